"""A reduced, ordered binary decision diagram, summed towards failure over whole arrays.

A node tests one subsystem, and its value is `q * value(down) + p * value(up)`. No term is
negative, so a failure probability keeps its digits however small it is.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints

WORKS, FAILS = 0, 1

_MOST_VALUES_AT_ONCE = 4_000_000
_LANES = 32
# Loading numba takes about this long, so it is loaded once numpy has spent as much.
_SECONDS_TO_LOAD = 0.7
_LEAST_NODES_COMPILED = 200


@dataclass(frozen=True)
class Level:
    """The nodes that test one subsystem, and where each leads if it works or fails."""

    subsystem: int
    nodes: slice
    up: Ints
    down: Ints


@dataclass(frozen=True)
class Flows:
    """How a failure probability passes through the tests of each subsystem, a row for each."""

    failure: Floats
    through_failed: Floats
    through_working: Floats
    importance: Floats

    @classmethod
    def of(cls, failure: Floats, q: Floats, p: Floats, on_q: Floats, on_p: Floats) -> "Flows":
        return cls(failure, q * on_q, p * on_p, np.maximum(on_q - on_p, 0.0))


@dataclass(frozen=True, eq=False)
class Diagram:
    """Levels from the terminals up; the last node is the root. Arrays are (subsystem, design).

    Level `i` tests `subsystems[i]` in the nodes from `starts[i]` to `starts[i + 1]`.
    """

    subsystems: list[int]
    starts: Ints
    up: Ints
    down: Ints

    @classmethod
    def of(cls, levels: Iterable[tuple[int, Any, Any]]) -> "Diagram":
        """Join `(subsystem, up, down)` of each level, whose nodes are numbered on from 2."""
        subsystems, ups, downs = zip(*levels, strict=True)
        up, down = (np.concatenate([[WORKS, FAILS], *side], dtype=np.intp) for side in (ups, downs))
        return cls(list(subsystems), np.cumsum([2, *map(len, ups)], dtype=np.intp), up, down)

    @property
    def size(self) -> int:
        return len(self.up)

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        return tuple(
            Level(subsystem, slice(start, stop), self.up[start:stop], self.down[start:stop])
            for subsystem, (start, stop) in zip(
                self.subsystems, pairwise(self.starts.tolist()), strict=True
            )
        )

    def testing(self, subsystems: Iterable[int]) -> "Diagram":
        """Return the same diagram with other subsystems at its levels."""
        return Diagram(list(subsystems), self.starts, self.up, self.down)

    def failure(self, q: Floats) -> Floats:
        own = q[self.subsystems]
        return self.total(own, 1 - own)

    def flows(self, q: Floats, p: Floats) -> Flows:
        """Trace the sum of products, in which `p` stands for `1 - q` but need not equal it."""
        q, p = q[self.subsystems], p[self.subsystems]
        failure, on_q, on_p = self.slopes(q, p)
        return Flows.of(failure, q, p, on_q, on_p)

    def total(self, q: Floats, p: Floats, ends: tuple[Any, Any] = (0.0, 1.0)) -> Floats:
        """Return the root's value. Arrays are (level, design); `ends` are the terminals' values."""
        if self._repays_compiling(q, passes=1):
            return self._compiled(q, p, ends, slopes=False)[0]
        return np.concatenate([self._values(*chunk)[-1] for chunk in self._chunks(q, p, *ends)])

    def slopes(self, q: Floats, p: Floats, ends: tuple[Any, Any] = (0.0, 1.0)) -> Sequence[Floats]:
        """Return `total`, and its slopes in each level's `q` and in each level's `p`."""
        if self._repays_compiling(q, passes=4):
            return self._compiled(q, p, ends, slopes=True)
        chunks = zip(*(self._slopes(*chunk) for chunk in self._chunks(q, p, *ends)), strict=True)
        return [np.concatenate(arrays, axis=-1) for arrays in chunks]

    def _repays_compiling(self, q: Floats, passes: int) -> bool:
        """The kernel adds in the same order as numpy does here, so the switch changes no digit."""
        global _numpy_seconds
        if self.size < _LEAST_NODES_COMPILED:
            return False
        _numpy_seconds += passes * (6e-6 * len(q) + 6e-9 * self.size * (q.shape[1] + 1))
        return _numpy_seconds > _SECONDS_TO_LOAD

    def _compiled(self, q: Floats, p: Floats, ends: Any, *, slopes: bool) -> Sequence[Floats]:
        from rrap_pymoo.model.structure.kernel import passes

        q, p = (np.ascontiguousarray(chances, dtype=float) for chances in (q, p))
        terminals, total = np.empty((2, q.shape[1])), np.empty(q.shape[1])
        terminals[WORKS], terminals[FAILS] = ends
        lanes = max(1, min(_LANES, q.shape[1], 2 * _MOST_VALUES_AT_ONCE // self.size))
        values, reach = np.empty((self.size, lanes)), np.empty((self.size * slopes, lanes))
        on_q, on_p = np.empty((2, len(q) * slopes, q.shape[1]))
        passes(self.starts, self.up, self.down, q, p, terminals, values, reach, total, on_q, on_p)
        return total, on_q, on_p

    def _chunks(self, *arrays: Any) -> Iterator[Sequence[Any]]:
        step, designs = max(1, _MOST_VALUES_AT_ONCE // self.size), arrays[0].shape[1]
        if designs <= step:
            yield arrays
            return
        for start in range(0, designs, step):
            yield [
                array[..., start : start + step] if np.ndim(array) else array for array in arrays
            ]

    def _values(self, q: Floats, p: Floats, works: Any, fails: Any) -> Floats:
        values = np.empty((self.size, q.shape[1]))
        values[WORKS], values[FAILS] = works, fails
        for row, level in enumerate(self.levels):
            down, up = values.take(level.down, axis=0), values.take(level.up, axis=0)
            values[level.nodes] = q[row] * down + p[row] * up
        return values

    def _slopes(self, q: Floats, p: Floats, works: Any, fails: Any) -> tuple[Floats, ...]:
        values = self._values(q, p, works, fails)
        reach = np.zeros_like(values)
        reach[-1] = 1.0
        on_q, on_p = np.empty((2, *q.shape))
        for row, level in reversed(list(enumerate(self.levels))):
            here = reach[level.nodes]
            for slope, targets, chance in ((on_q, level.down, q), (on_p, level.up, p)):
                slope[row] = _sum_in_order(here * values[targets])
                _add_rows(reach, targets, here * chance[row])
        return values[-1].copy(), on_q, on_p


_numpy_seconds = 0.0


def _sum_in_order(terms: Floats) -> Floats:
    # numpy sums a lone column pairwise.
    return terms.cumsum(axis=0)[-1] if terms.shape[1] == 1 else terms.sum(axis=0)


def _add_rows(table: Floats, rows: Ints, terms: Floats) -> None:
    width = table.shape[1]
    if len(rows) < 8 or width > 200:
        for row, term in zip(rows.tolist(), terms, strict=True):
            table[row] += term
    else:
        cells = rows[:, None] * width + np.arange(width)
        np.add.at(table.reshape(-1), cells.reshape(-1), terms.reshape(-1))


def too_large() -> TooLargeError:
    return TooLargeError(
        f"Building the structure's decision diagram is past the limit of {caps.DIAGRAM_NODES:,} "
        "nodes. Merge subsystems, or study its branches or regions one at a time."
    )


@lru_cache(maxsize=32)
def vote(k: int, n: int) -> Diagram:
    """Return the diagram of `k` of `n`, whose level `i` tests subsystem `i`."""
    levels, start = [], 2
    # The node for each number still needed among the levels below, from `least` on.
    least, below = 0, np.array([WORKS, FAILS])
    for level in range(n):
        needed = np.arange(max(1, k - (n - 1 - level)), min(k, level + 1) + 1)
        levels.append((level, below[needed - 1 - least], below[needed - least]))
        below = np.concatenate([[WORKS], start + np.arange(len(needed)), [FAILS]])
        least, start = needed[0] - 1, start + len(needed)
    return Diagram.of(levels)


def from_nodes(depth: Ints, up: Ints, down: Ints, order: Sequence[int]) -> Diagram:
    """Sort reduced nodes into levels. The first two are the terminals; `order` is top down."""
    ranked = np.concatenate([[WORKS, FAILS], 2 + np.argsort(-depth[2:], kind="stable")])
    number = np.empty(len(ranked), dtype=np.intp)
    number[ranked] = np.arange(len(ranked))
    widths = np.bincount(depth[2:])
    used = np.flatnonzero(widths)[::-1]
    starts = np.cumsum([2, *widths[used]], dtype=np.intp)
    return Diagram([order[d] for d in used], starts, number[up[ranked]], number[down[ranked]])


def cut(diagram: Diagram, deciding: int) -> list[Diagram]:
    """Cut at each node that every route passes, unless it has ended at `deciding`.

    The pieces, from the top down, are in series for `FAILS` and in parallel for `WORKS`.
    """
    starts, size = diagram.starts, diagram.size
    up, down = (np.where(side == deciding, size, side) for side in (diagram.up, diagram.down))
    lowest = np.minimum.accumulate(np.minimum.reduceat(np.minimum(up, down), starts[:-1])[::-1])
    is_passed = (lowest[::-1][1:] == starts[:-2]) & (np.diff(starts)[:-1] == 1)
    if not is_passed.any():
        return [diagram]
    pieces = []
    for low, high in pairwise([0, *(np.flatnonzero(is_passed) + 1), len(starts) - 1]):
        nodes, shift = slice(starts[low], starts[high]), starts[low] - 2
        up, down = (
            np.where(
                side == deciding, side, np.where(side < nodes.start, 1 - deciding, side - shift)
            )
            for side in (diagram.up[nodes], diagram.down[nodes])
        )
        sides = (np.concatenate([[WORKS, FAILS], side]) for side in (up, down))
        pieces.append(Diagram(diagram.subsystems[low:high], starts[low : high + 1] - shift, *sides))
    return pieces[::-1]
