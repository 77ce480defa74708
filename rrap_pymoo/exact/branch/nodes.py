"""Batches of branch-and-bound nodes, and the pool of those still open."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.exact.columns import Columns, spans
from rrap_pymoo.model.arrays import Flags, Floats, Ints

_CELLS_AT_ONCE = 30_000
_MOST_CELLS_OPEN = 25_000_000


@dataclass(frozen=True)
class Nodes(Columns):
    """Each node allows some cells of every subsystem. Arrays but `cells` have a row per node.

    `cells` lists them by node, then subsystem, in groups of the given `sizes`. `prices` and
    `reference` are where the relaxation starts from, and `stride` how far it moves the latter.
    `lowest` and `highest` confine the hazard of each term.
    """

    cells: Ints
    sizes: Ints
    bound: Floats
    prices: Floats
    reference: Floats
    stride: Floats
    lowest: Floats
    highest: Floats

    def __len__(self) -> int:
        return len(self.bound)

    @cached_property
    def starts(self) -> Ints:
        return self.sizes.cumsum() - self.sizes.ravel()

    @cached_property
    def totals(self) -> Ints:
        return self.sizes.sum(axis=1)

    def reduce(self, operation: np.ufunc, values: Any) -> Any:
        """Reduce (..., cell) values over each group, to (..., node, subsystem)."""
        reduced = operation.reduceat(values, self.starts, axis=-1)
        return reduced.reshape(*values.shape[:-1], *self.sizes.shape)

    def of_group(self, values: Any) -> Any:
        """Spread (..., node, subsystem) values over the cells."""
        flat = values.reshape(*values.shape[:-2], self.sizes.size)
        return flat.repeat(self.sizes.ravel(), axis=-1)

    def of_node(self, values: Any) -> Any:
        """Spread (..., node) values over the cells."""
        return values.repeat(self.totals, axis=-1)

    def take(self, rows: Ints) -> "Nodes":
        counts, firsts = self.totals[rows], (self.totals.cumsum() - self.totals)[rows]
        cells = self.cells[spans(firsts, counts)]
        return Nodes(cells, *(getattr(self, field.name)[rows] for field in fields(self)[1:]))

    def with_pieces(self, firsts: Ints, counts: Ints) -> "Nodes":
        """Replace each cell by so many consecutive ones, and drop nodes as `keeping` does."""
        return self._holding(spans(firsts, counts), counts)

    def keeping(self, kept: Flags) -> "Nodes":
        """Drop cells, and with them any node that is left without a choice for some subsystem."""
        return self if kept.all() else self._holding(self.cells[kept], kept.astype(np.int32))

    def _holding(self, cells: Ints, counts: Ints) -> "Nodes":
        sizes = self.reduce(np.add, counts)
        thinned = replace(self, cells=cells, sizes=sizes)
        return thinned if sizes.all() else thinned.take(np.flatnonzero(sizes.all(axis=1)))


class Pool:
    """Hands out the nodes of lowest bound first, or the newest once memory grows short."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Nodes]] = []
        self._stack: list[Nodes] = []
        self._serial = itertools.count()
        self._held = 0

    def __bool__(self) -> bool:
        return bool(self._heap or self._stack)

    def __iter__(self) -> Iterator[Nodes]:
        return itertools.chain((nodes for _, _, nodes in self._heap), self._stack)

    @property
    def is_full(self) -> bool:
        return self._held > _MOST_CELLS_OPEN

    @property
    def bound(self) -> float:
        stacked = (float(nodes.bound[0]) for nodes in self._stack)
        return min([self._heap[0][0] if self._heap else np.inf, *stacked])

    def add(self, nodes: Nodes) -> None:
        if not len(nodes):
            return
        order = np.argsort(nodes.bound)
        batch = nodes.totals[order].cumsum() // (_CELLS_AT_ONCE // 2)
        for rows in reversed(np.split(order, 1 + np.flatnonzero(np.diff(batch)))):
            piece = nodes.take(rows)
            if self.is_full:
                self._stack.append(piece)
            else:
                self._held += _weight(piece)
                heapq.heappush(self._heap, (float(piece.bound[0]), next(self._serial), piece))

    def pop(self) -> Nodes:
        batches: list[Nodes] = []
        while self and sum(len(nodes.cells) for nodes in batches) < 0.7 * _CELLS_AT_ONCE:
            if self._stack:
                batches.append(self._stack.pop())
            else:
                batches.append(heapq.heappop(self._heap)[2])
                self._held -= _weight(batches[-1])
        return batches[0] if len(batches) == 1 else Nodes.joined(batches)


def _weight(nodes: Nodes) -> int:
    """Return a batch's memory, in cells."""
    return len(nodes.cells) + 2 * nodes.sizes.size + 2 * nodes.lowest.size
