"""Branch and bound over one subsystem's mixes, a part type at a time, the largest first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.capacity.ladders import Ladder
from rrap_pymoo.exact.capacity.relaxation import Relaxation, Types, Unmet, cells_in
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints, failure_of
from rrap_pymoo.subsystems.capacity import CapacityParts

MostFailure = Callable[[Floats], Floats]
"""What a wanted mix fails less than, at each price. It never rises."""

_CELLS_HELD = 30_000_000
_CELLS_COMPUTED = 150_000_000
_VALUES_AT_ONCE = 250_000
_MOST_CORNERS = 96
_BEAM_PRICES = 24


@dataclass(frozen=True)
class Nodes(Columns):
    """Partial mixes: the parts added, their whole capacity and shock, and what is left unmet."""

    added: Ints
    capacity: Floats
    shock: Floats
    mass: Floats


@dataclass
class _Purse:
    """One way to price a mix. A mix is wanted only if, at some corner, it is within that price
    cell and fails less than `most`.
    """

    base: float
    prices: Floats
    most_failure: MostFailure
    relaxation: Relaxation
    corners: Ints
    most: Floats


class MixSearch:
    """`wanted` pairs weights on the resources with a `MostFailure`. `side` sizes the grids."""

    def __init__(
        self,
        model: CapacityParts,
        compared: Ints,
        wanted: Sequence[tuple[Floats, MostFailure]],
        side: int,
        clock: Clock,
    ) -> None:
        self._model, self._clock = model, clock
        self._installed = np.asarray(model.installed, dtype=float)
        self._exposed = model.demands > 0
        capacity = np.minimum(model.capacities, 2 * model.demands.max())
        merits = np.column_stack(
            [-capacity, model.own_hazards, model.shocks, model.part_use[:, compared]]
        )
        self._order = order = np.lexsort(merits.T[::-1])
        self._better = np.tril((merits[order] <= merits[order, None]).all(axis=-1), -1)
        self._shocks = model.shocks[order]

        base = model.use(self._installed[None])[0]
        priced = [(float(base @ w), (model.part_use @ w)[order], most) for w, most in wanted]
        most = (model.most_of_type - self._installed).astype(int)[order]
        if model.most is not None and model.most < model.most_of_type.sum():
            priced.append((self._installed.sum(), np.ones(len(order)), self._within_max))
        tops = [_top(base, prices @ most, limit) for base, prices, limit in priced]
        for (base, prices, limit), top in zip(priced, tops, strict=True):
            # Dropped: count × price > top.
            fits = cells_in(top / prices[prices > 0], 1.0)
            most[prices > 0] = np.minimum(most[prices > 0], fits)
            # Dropped: failure >= the type's shock >= the most, at the price of one such part.
            most[self._with_shock(self._shocks, np.zeros(len(order))) >= limit(base + prices)] = 0
        self._types = Types(capacity[order], model.own_hazards[order], most)

        cells = min(_CELLS_HELD / len(order), _CELLS_COMPUTED / (most.sum() + 1)) / len(priced)
        cells = min(side * side, int(cells))
        self._unmet = Unmet(capacity, model.demands, max(int(cells**0.5), 16))
        rows = max(min(cells // self._unmet.size, 4 * side), 16)
        self._by_level, total = self._installed_by_level(capacity)
        self._root = Nodes(
            np.zeros((1, len(order)), dtype=np.int16),
            np.array([total]),
            # A mix has at least the least shock, or else no parts, and then it fails.
            np.array([model.shocks[self._installed > 0].max(initial=model.shocks.min())]),
            model.shares[None] @ self._by_level,
        )
        self._purses = []
        for (base, prices, limit), top in zip(priced, tops, strict=True):
            relaxation = Relaxation(self._types, prices, top, rows, self._unmet, clock)
            self._purses.append(_Purse(base, prices, limit, relaxation, most[:0], prices[:0]))
        self._n_wanted = len(wanted)
        self.refresh()

    def refresh(self) -> None:
        """Read again what is wanted, which may have become less."""
        highest = np.inf
        for purse in self._purses:
            most = np.minimum(self._open_cells(purse), highest)
            highest = most.max()
            later = np.append(np.maximum.accumulate(most[:0:-1])[::-1], 0.0)
            corners = np.flatnonzero(most > later)
            # Neighbours merge into the price of the last and the failure of the first.
            groups = np.array_split(corners, min(len(corners), _MOST_CORNERS) or 1)
            purse.corners = np.array([group[-1] for group in groups if len(group)], dtype=int)
            purse.most = np.array([most[group[0]] for group in groups if len(group)])

    def ladders(self, *, by_level: bool) -> list[Ladder]:
        """Bound the wanted mixes, for each set of weights: at each level, or in the mean."""
        found, starts = [], self._by_level if by_level else self._root.mass
        exposed = self._exposed if by_level else self._model.shares @ self._exposed
        for purse in self._purses[: self._n_wanted]:
            table, cells = purse.relaxation.tables[0], np.flatnonzero(self._open_cells(purse))
            alone = (table @ starts.T)[np.minimum(cells, len(table) - 1)]
            shock = failure_of(self._root.shock)
            price = purse.base + cells * purse.relaxation.step
            found.append(
                Ladder((shock * exposed + (1 - shock) * alone) * (1 - SUM_ROUNDING), price)
            )
        return found

    def beam(self, width: int) -> Floats:
        """Return some good mixes, spread over the prices at which one may be wanted."""
        purse, nodes = self._purses[0], self._root
        most = self._open_cells(purse)
        if len(cells := np.flatnonzero(most)) == 0:
            return self._genes(nodes[:0])
        cells = np.unique(cells[np.linspace(0, len(cells) - 1, _BEAM_PRICES).astype(int)])
        for depth in range(len(self._types)):
            nodes = self._children(nodes, depth)
            bounds = self._bounds(purse, nodes, depth + 1, cells)
            ranks = np.where(bounds < most[cells], bounds.argsort(axis=0).argsort(axis=0), np.inf)
            rank = ranks.min(axis=1)
            nodes = nodes[np.argsort(rank)[: min(width, np.isfinite(rank).sum())]]
        return self._genes(nodes)

    def every(self) -> Iterator[Floats]:
        """Yield, depth first, every mix that may be wanted, and between them often none."""
        stack = [(0, self._root)]
        while stack:
            depth, nodes = stack.pop()
            if depth == len(self._types):
                yield self._genes(self._wanted(nodes))
                continue
            nodes = self._children(nodes, depth)
            ways = 1 + self._types.most[depth + 1 : depth + 2].sum()
            size = max(_VALUES_AT_ONCE // (self._unmet.size * ways), 1)
            size = min(size, 100) if depth + 1 == len(self._types) else size
            stack += [(depth + 1, nodes[s : s + size]) for s in range(0, len(nodes), size)][::-1]
            yield self._genes(nodes[:0])

    def _children(self, nodes: Nodes, depth: int) -> Nodes:
        part, found = self._types[depth], [self._open(nodes, depth + 1)]
        # Dropped: a type that is no worse in any way has room, and could take this one's place.
        better = self._better[depth]
        if not (is_full := (nodes.added[:, better] == self._types.most[better]).all(axis=1)).all():
            nodes = nodes[is_full]
        shock = np.maximum(nodes.shock, self._shocks[depth])
        for count, mass in enumerate(self._unmet.with_parts(nodes.mass, nodes.capacity, part), 1):
            added = nodes.added.copy()
            added[:, depth] = count
            found.append(Nodes(added, nodes.capacity + count * part.capacity, shock, mass))
        self._clock.tick(0.05 * len(found) + len(found) * nodes.mass.size / 1e5)
        if len(found) > 1:
            found[1:] = [self._open(Nodes.joined(found[1:]) if found[2:] else found[1], depth + 1)]
        return Nodes.joined(found)

    def _open(self, nodes: Nodes, depth: int) -> Nodes:
        """Keep the nodes that may lead to a wanted mix, the most promising first."""
        for purse in reversed(self._purses):
            if not len(nodes) or not len(purse.corners):
                return nodes[:0]
            # Dropped: at every corner, failure >= bound >= the most.
            bounds = self._bounds(purse, nodes, depth, purse.corners)
            rows = np.flatnonzero((bounds < purse.most).any(axis=1))
            promise = (np.minimum(bounds[rows], purse.most) / purse.most).min(axis=1)
            nodes = nodes[rows[np.argsort(promise)]]
        return nodes

    def _wanted(self, leaves: Nodes) -> Nodes:
        """A whole mix is dear to score, so it is first bounded once more, at its exact price."""
        least = self._with_shock(leaves.shock, leaves.mass[:, 1:].sum(axis=1))
        most = [
            purse.most_failure(purse.base + leaves.added @ purse.prices) for purse in self._purses
        ]
        return leaves[least < np.min(most, axis=0)]

    def _bounds(self, purse: _Purse, nodes: Nodes, depth: int, cells: Ints) -> Floats:
        """Bound each node's completions that are within each price cell."""
        left = cells - cells_in(nodes.added @ purse.prices, purse.relaxation.step)[:, None]
        self._clock.tick(0.1 + nodes.mass.size * min(len(cells), 6) / 3e5)
        alone = purse.relaxation.bounds(depth, nodes.mass, np.maximum(left, 0))
        return np.where(left >= 0, self._with_shock(nodes.shock[:, None], alone), np.inf)

    def _with_shock(self, hazard: Floats, alone: Floats) -> Floats:
        shock = failure_of(hazard)
        exposed = self._model.shares @ self._exposed
        return (shock * exposed + (1 - shock) * alone) * (1 - SUM_ROUNDING)

    def _open_cells(self, purse: _Purse) -> Floats:
        """Return the most failure in each price cell, or 0 where no mix can fail less."""
        cells = np.arange(purse.relaxation.size)
        most = purse.most_failure(purse.base + cells * purse.relaxation.step)
        table = purse.relaxation.tables[0]
        alone = (table @ self._root.mass[0])[np.minimum(cells, len(table) - 1)]
        return np.where(self._with_shock(self._root.shock, alone) < most, most, 0.0)

    def _installed_by_level(self, capacity: Floats) -> tuple[Floats, float]:
        """Return what the installed parts leave unmet of each level, and their capacity."""
        mass = (self._unmet.cell_of_level[:, None] == np.arange(self._unmet.size)).astype(float)
        there, total = Types(capacity, self._model.own_hazards, self._installed.astype(int)), 0.0
        for index in np.flatnonzero(there.most):
            *_, mass = self._unmet.with_parts(mass, np.full(len(mass), total), there[index])
            total += there.most[index] * capacity[index]
        return mass, total

    def _within_max(self, count: Floats) -> Floats:
        return np.where(count < (self._model.most or np.inf) + 1e-6, np.inf, 0.0)

    def _genes(self, nodes: Nodes) -> Floats:
        genes = self._installed + nodes.added[:, np.argsort(self._order)]
        return genes[self._model._breach(genes) == 0]


def _top(base: float, most_added: float, most_failure: MostFailure) -> float:
    """Return a price that no wanted mix adds more than."""
    low, high = 0.0, most_added * (1 + SUM_ROUNDING)
    for _ in range(4):
        prices = np.linspace(low, high, 17)
        wanted = int(np.count_nonzero(most_failure(base + prices)))
        low, high = prices[max(wanted - 1, 0)], prices[min(wanted, 16)]
    return float(high)
