"""A lower bound on the failure of every completion of a partial mix, at each price.

Part types are decided in turn. Let the buyer of the later ones see, before each choice, how much
demand the working parts so far leave unmet. That buyer does no worse than any fixed mix. With `b`
to spend and `x` unmet before type i, the least chance of falling short is

    V_i(b, x) = min over counts n of  E[ V_i+1(b - n × price, x - capacity of those that work) ],

where the last V is 1 if x > 0, and otherwise 0. A partial mix leaves a random demand X unmet, in
which the demand's own levels are mixed by their shares. So

    failure(any completion that adds at most b) >= E[ V_i(b, X) ].

Both axes are grids. Prices are rounded down and capacities up, which can only lower V; where they
have a common measure that is not too fine, nothing is rounded.

Where price is in proportion to capacity, that rounding would give away a cell with every part. So
the axes then share a step, and each type is rounded down or up on both at once, as the buyer likes.
Some such choice adds up to the mix's whole capacity rounded down, so one free cell covers the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.exact.tolerances import GRID_ROUNDING
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, Ints, failure_of
from rrap_pymoo.model.generating import unit_of


@dataclass(frozen=True)
class Types(Columns):
    """A row for each part type: its capacity, a part's own hazard, and how many may be added."""

    capacity: Floats
    hazard: Floats
    most: Ints


def grid_step(amounts: Floats, top: float, cells: int) -> float:
    """Return the amounts' common measure if at most `cells` of it reach `top`, or else a share."""
    if top <= 0:
        return float(amounts[amounts > 0].min(initial=1.0))
    unit = 1000 * unit_of(top)
    measure = unit * np.gcd.reduce(np.rint(amounts[amounts <= top] / unit).astype(int))
    return float(measure if measure * cells >= top else top / cells)


def cells_in(amount: Floats, step: float) -> Ints:
    """Round down to whole steps, but not an amount that is whole except for its last digits."""
    return np.floor(np.minimum(amount / step * (1 + GRID_ROUNDING), 1e15)).astype(int)


class Unmet:
    """The grid of unmet demand. A distribution has a column for each cell; in cell 0, all is met.

    Parts are credited with their total capacity rounded up, less that of each failed one rounded
    down. That is never below what works, and errs by about a cell for each failure, not each part.
    """

    def __init__(self, capacities: Floats, demands: Floats, cells: int) -> None:
        self.step = grid_step(capacities, float(demands.max()), cells)
        # Twice the allowance, so that the evaluator's own rounding is covered.
        self.cell_of_level = np.ceil(demands * (1 - 2 * ALLOWANCE) / self.step).astype(int)
        self.size = int(self.cell_of_level.max()) + 1

    def credit(self, capacity: Floats) -> Ints:
        return np.ceil(np.minimum(capacity / self.step * (1 - GRID_ROUNDING), 1e15)).astype(int)

    def with_parts(self, mass: Floats, total: Floats, part: Types) -> Iterator[Floats]:
        """Yield the distributions with 1, 2 ... more of one type, where `total` is there now."""
        cells = int(cells_in(part.capacity, self.step))
        for count in range(1, int(part.most) + 1):
            working = mass[:, cells:] * np.exp(-part.hazard)
            mass = failure_of(part.hazard) * mass
            mass[:, : working.shape[1]] += working
            extra = self.credit(total + count * part.capacity) - self.credit(total) - count * cells
            credited = mass.copy() if extra.any() and count < part.most else mass
            for shift in np.unique(extra[extra > 0]):
                credited[extra == shift] = _lowered(mass[extra == shift], shift)
            yield credited


class Relaxation:
    """`tables[i]` is V_i, by price cell and unmet cell. Past its last row, more money is no use."""

    def __init__(
        self, types: Types, prices: Floats, top: float, cells: int, unmet: Unmet, clock: Clock
    ) -> None:
        shared = _shared_step(types, prices, top, cells, unmet)
        self.step = shared or grid_step(prices, top, cells)
        self.size = int(cells_in(np.array(top), self.step)) + 1
        table = np.ones((1, unmet.size))
        table[0, : 2 if shared else 1] = 0.0
        self.tables = [table]
        for index in reversed(range(len(types))):
            part = types[index]
            counts = np.arange(1, int(part.most) + 1)
            if shared:
                costs = cells_in(counts * part.capacity, unmet.step)
                ways = np.array([[costs, costs], [costs + 1, costs + 1]])
            else:
                costs = cells_in(counts * prices[index], self.step)
                ways = np.array([[costs, unmet.credit(counts * part.capacity)]])
            rows = min(len(table) + ways[:, 0].max(initial=0), self.size)
            expected, table = table, table[np.minimum(np.arange(rows), len(table) - 1)]
            each = int(cells_in(part.capacity, unmet.step))
            for count in counts[costs < self.size]:
                clock.tick(0.02 + expected.size / 1e5)
                expected = expected[: rows - costs[count - 1]]
                working = expected[:, : max(unmet.size - each, 0)] * np.exp(-part.hazard)
                expected = failure_of(part.hazard) * expected
                expected[:, each:] += working
                for cost, credit in ways[:, :, count - 1]:
                    _lower(table[cost:], expected, max(credit - count * each, 0))
            self.tables.insert(0, table)

    def bounds(self, depth: int, mass: Floats, cells: Ints) -> Floats:
        """Return E[V] for each distribution and each of its (row, column) price cells, from 0."""
        table = self.tables[depth]
        cells = np.minimum(cells, len(table) - 1)
        if cells.shape[1] <= 3:
            return np.column_stack(
                [np.einsum("ij,ij->i", mass, table[column]) for column in cells.T]
            )
        rows, place = np.unique(cells, return_inverse=True)
        return np.take_along_axis(mass @ table[rows].T, place.reshape(cells.shape), axis=1)


def _lowered(mass: Floats, cells: int) -> Floats:
    """Meet that much more of the demand. Only what is unmet is ever summed, so the rest goes."""
    moved = np.zeros(mass.shape)
    moved[:, : max(mass.shape[1] - cells, 0)] = mass[:, cells:]
    return moved


def _lower(table: Floats, other: Floats, credit: int) -> None:
    """Take the less of the two, in place, where `other` has that much more of the demand met."""
    table[:, :credit] = 0.0
    other = other[: len(table), : max(table.shape[1] - credit, 0)]
    if len(other):
        within, beyond = np.split(table[:, credit:], [len(other)])
        np.minimum(within, other, out=within)
        np.minimum(beyond, other[-1], out=beyond)


def _shared_step(types: Types, prices: Floats, top: float, cells: int, unmet: Unmet) -> float:
    """Return the price of a cell of capacity, if both axes should be rounded alike, or else 0."""
    capacity, prices = types.capacity[types.most > 0], prices[types.most > 0]
    is_whole = unmet.credit(capacity) == cells_in(capacity, unmet.step)
    if is_whole.all() or not capacity.all() or not prices.all():
        return 0.0
    rates = prices / capacity
    step = float(rates.min() * unmet.step)
    is_proportional = rates.max() <= rates.min() * (1 + 0.5 / cells)
    return step if is_proportional and top <= 2.5 * cells * step else 0.0
