"""One slot's intensities, divided into boxes with a bound on each.

A *cell* is a mix with a range for each intensity. No price is negative, so its activities cost at
least what they do at the low ends, and `shortfall_within` bounds its shortfall. Both bounds close
as the ranges do. A range is kept as a node of a binary tree: 1 is [0, 1], and the halves of n are
2n and 2n + 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.exact.purchase.plans import Mixes, Plans
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, LEAST_LOG, SUM_ROUNDING, TINY
from rrap_pymoo.model.arrays import Flags, Floats, Ints

_NARROWEST = 2.0**-30
_VALUES_AT_ONCE = 400_000
_LEAST_SHARE = 1e-3
_NEAR = 1e-5
_WITHIN_A_STEP = 0.5


@dataclass(frozen=True)
class Cells(Columns):
    """`cost` and `shortfall` are the bounds. The high ends really cost `dearest`.

    `reached` is the logarithm of their shortfall over the demand curve, and `is_attained` tells
    that this is the bound's.
    """

    mix: Ints
    ranges: Any
    shortfall: Floats
    is_attained: Flags
    reached: Floats
    dearest: Floats
    cost: Floats


def ends(ranges: Any) -> tuple[Floats, Floats]:
    """Return the low and the high ends, which are exact."""
    fraction, exponent = np.frexp(ranges.astype(float))
    low = 2 * fraction - 1
    return low, low + np.ldexp(2.0, -exponent)


class Partition:
    """The cells that cover whatever a slot may still take in a better design.

    `blame` tells, by mix, how lately it kept the bound down. It steers the work and proves nothing.
    """

    def __init__(self, mixes: Mixes, shares: Floats, clock: Clock) -> None:
        self.mixes, self._shares, self._clock = mixes, shares, clock
        slot, ideal = mixes.slot, mixes.ideal
        self._useful = ideal.intensities
        self._is_open: Flags = self._useful.sum(axis=1) > 0
        self._prices = slot.activity_prices(mixes.counts) * self._useful
        self._weights = np.zeros(self._prices.shape)
        self.cells = Cells(
            ideal.mix,
            np.ones(self._prices.shape, dtype=np.uint32),
            ideal.shortfall,
            ~self._is_open,
            self._log(ideal.shortfall),
            self._prices.sum(axis=1),
            ideal.cost,
        )
        self.blame, self._focus = np.zeros(len(ideal)), np.zeros(len(ideal))

    @property
    def size(self) -> int:
        """The bytes that the cells take."""
        return sum(column.nbytes for column in vars(self.cells).values())

    def _log(self, shortfall: Floats) -> Floats:
        return np.log(shortfall @ self._shares + TINY)

    def holds(self, counts: Ints, intensities: Floats) -> bool:
        cells = self.cells[(self.mixes.counts == counts).all(axis=1)[self.cells.mix]]
        low, high = ends(cells.ranges)
        return bool(((low <= intensities) & (intensities <= high)).all(axis=1).any())

    def envelope(self, size: int) -> Plans:
        """Merge each mix's cells of like cost into the least of each figure, in about `size` steps.

        A step has the high ends of its most available cell, as intensities to try.
        """
        cells = self.cells
        step = np.arange(len(cells))
        if len(cells) > size:
            step = (self._places()[0] * size).astype(int)
            steps = _greatest(cells.mix, step + 1.0, len(self.blame)).astype(int)
            step += (steps.cumsum() - steps)[cells.mix]
        count = int(step.max()) + 1
        is_best = cells.reached == _least(step, cells.reached, count)[step]
        used, first = np.unique(step[is_best], return_index=True)
        best = cells[np.flatnonzero(is_best)[first]]
        shortfall = np.column_stack([_least(step, f, count)[used] for f in cells.shortfall.T])
        self._clock.tick(0.1 + cells.shortfall.size / 3e4)
        return Plans(
            best.mix,
            ends(best.ranges)[1] * self._useful[best.mix],
            shortfall * (1 - LAW_ROUNDING),
            _least(step, cells.cost, count)[used] * (1 - SUM_ROUNDING),
        )

    def suspect(self, mix: int, cost: float) -> None:
        """Note a plan of an order that keeps the bound down."""
        self.blame[mix], self._focus[mix] = 1.0, cost

    def _places(self) -> tuple[Floats, Floats]:
        """Return each cell's place along its mix's share of a scale, and the scale's slope there.

        Half of the scale follows cost evenly. The rest crowds round the suspected plans.
        """
        mix, cost = self.cells.mix, self.cells.cost
        least = _least(mix, cost, len(self.blame))
        spans = _greatest(mix, cost - least[mix], len(least))
        total = spans.sum() or 1.0
        place, slope = (cost - least[mix]) / (2 * total), np.full(len(mix), 1 / (2 * total))
        blame = self.blame * (spans > 0)
        rows = np.flatnonzero(blame[mix])
        mix, near = mix[rows], _NEAR * spans[mix[rows]]
        weight = blame[mix] / (max(blame.sum(), 1) * 4 * np.arcsinh(1 / _NEAR))
        away, first = (cost[rows] - self._focus[mix]) / near, (least[mix] - self._focus[mix]) / near
        place[rows] += weight * np.maximum(np.arcsinh(away) - np.arcsinh(first), 0)
        slope[rows] += weight / (near * np.hypot(away, 1))
        return place, slope

    def looseness(self, size: int) -> Floats:
        """Return how much more than each cell's bound it is known to cost to fall short as little.

        It only chooses the cells to halve. It is inf where nothing known falls short so little,
        and 0 where it would be lost in a step of an envelope of this size.
        """
        cells = self.cells
        rank = np.cumsum(np.bincount(cells.mix) > 0)[cells.mix]
        # Each mix has its own stretch of one scale, so that one sort serves for all.
        offset, unit = -2 * LEAST_LOG * rank, 2 * cells.dearest.max() + TINY
        keys = cells.reached + offset
        order = np.argsort(keys)
        cheapest = np.minimum.accumulate((cells.dearest / unit - rank)[order])
        known = np.empty(len(order))
        known[order] = cheapest
        rows = np.flatnonzero(~cells.is_attained)
        wanted = self._log(cells.shortfall[rows]) + offset[rows]
        known[rows] = np.append(np.inf, cheapest)[np.searchsorted(keys[order], wanted, "right")]
        known += rank
        self._clock.tick(0.1 + len(order) / 1e4)
        loose = np.where(known < 0.75, known * unit - cells.cost, np.inf)
        is_seen = (len(cells) <= size) | (loose * self._places()[1] * size > _WITHIN_A_STEP)
        return np.where(self._is_open[cells.mix] & is_seen, loose, 0.0)

    def halve(self, chosen: Flags, kept: Flags) -> int:
        """Halve the chosen cells and keep those others. Return how many could be halved."""
        rows, slot = np.flatnonzero(chosen), self.mixes.slot
        each = slot.n_levels + len(slot.activities) + max(c.rates.size for c in slot.chains)
        size, found = max(1, _VALUES_AT_ONCE // each), [self.cells[kept & ~chosen]]
        for start in range(0, len(rows), size):
            found += self._halves(self.cells[rows[start : start + size]])
        self.cells = Cells.joined(found)
        self._clock.tick(0.1 + self.cells.ranges.size / 2e5)
        return len(self.cells) - len(found[0]) - len(rows)

    def _halves(self, cells: Cells) -> list[Cells]:
        low, high = ends(cells.ranges)
        merit = self._weighed(cells.mix) * (high - low) * (high - low > _NARROWEST)
        whole, is_wide = cells[~merit.any(axis=1)], merit.any(axis=1)
        cells, low, high = cells[is_wide], low[is_wide], high[is_wide]
        at = np.arange(len(cells)), merit[is_wide].argmax(axis=1)
        lower, upper = cells.ranges.copy(), cells.ranges.copy()
        lower[at], upper[at] = 2 * lower[at], 2 * upper[at] + 1
        middle_low, middle_high = low.copy(), high.copy()
        middle_low[at] = middle_high[at] = (low[at] + high[at]) / 2
        prices = self._prices[cells.mix]

        shortfall, is_attained = self._bound(cells.mix, low, middle_high)
        reached, rows = self._log(shortfall), np.flatnonzero(~is_attained)
        if len(rows):
            reached[rows] = self._log(self._real(cells.mix[rows], middle_high[rows]))
        shortfall = np.maximum(shortfall, cells.shortfall)
        dearest = (prices * middle_high).sum(axis=1)
        first = Cells(cells.mix, lower, shortfall, is_attained, reached, dearest, cells.cost)

        # The upper half has the same high ends, so a bound that they attain cannot rise.
        shortfall, is_attained = cells.shortfall.copy(), cells.is_attained.copy()
        reached = cells.reached.copy()
        if len(rows := np.flatnonzero(~is_attained)):
            bound, is_attained[rows] = self._bound(cells.mix[rows], middle_low[rows], high[rows])
            shortfall[rows] = np.maximum(shortfall[rows], bound)
            fresh = rows[(cells.ranges[rows] == 1).all(axis=1)]
            reached[fresh] = self._log(self._real(cells.mix[fresh], high[fresh]))
        cost = (prices * middle_low).sum(axis=1)
        second = Cells(cells.mix, upper, shortfall, is_attained, reached, cells.dearest, cost)
        return [whole, first, second]

    def _bound(self, mix: Ints, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        self._clock.tick(self._work(mix))
        return self.mixes.slot.shortfall_within(self.mixes.counts[mix], low, high)

    def _real(self, mix: Ints, intensities: Floats) -> Floats:
        self._clock.tick(self._work(mix))
        return self.mixes.plans(mix, intensities).shortfall

    def _work(self, mix: Ints) -> float:
        slot, counts = self.mixes.slot, self.mixes.counts[mix]
        sizes = [len(c.rates) ** 3 * (1 if c.time else 2) * bool(c.changes) for c in slot.chains]
        return float(1 + ((counts > 0) @ sizes).sum() / 1e4 + counts.sum() * slot.n_levels / 3e5)

    def _weighed(self, mix: Ints) -> Floats:
        """Return how much each intensity's width matters: both its price and its effect must."""
        new = np.unique(mix[~(self._weights.sum(axis=1) > 0)[mix]])
        if len(new):
            useful = self._useful[new]
            rows, activity = np.nonzero(useful)
            tried = np.tile(useful[rows] / 2, (2, 1, 1))
            tried[:, np.arange(len(rows)), activity] = [[0.0], [1.0]]
            without, full = (self._log(self._real(new[rows], each)) for each in tried)
            effects = np.zeros(useful.shape)
            effects[rows, activity] = np.abs(without - full)
            price, effect = (
                values / (values.max(axis=1, keepdims=True) + TINY) + _LEAST_SHARE
                for values in (self._prices[new], effects)
            )
            self._weights[new] = np.sqrt(price * effect) * useful
        return self._weights[mix]


def _least(groups: Ints, values: Floats, count: int) -> Floats:
    least = np.full(count, np.inf)
    np.minimum.at(least, groups, values)
    return least


def _greatest(groups: Ints, values: Floats, count: int) -> Floats:
    greatest = np.zeros(count)
    np.maximum.at(greatest, groups, values)
    return greatest
