"""A decision diagram, summed towards failure over whole arrays."""

from dataclasses import dataclass

import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.structure.builder import FAILS, WORKS

_MOST_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Level:
    """The nodes that test one subsystem, and where each leads if it works or fails."""

    subsystem: int
    nodes: slice
    up: Ints
    down: Ints


@dataclass(frozen=True)
class Flows:
    """How a diagram's failure probability passes through the tests of each level."""

    failure: Floats
    through_failed: Floats
    through_working: Floats
    importance: Floats


@dataclass(frozen=True)
class Diagram:
    """Levels from the terminals up; the last node is the root. Arrays are (subsystem, design)."""

    levels: tuple[Level, ...]

    @property
    def size(self) -> int:
        return self.levels[-1].nodes.stop

    @property
    def subsystems(self) -> list[int]:
        return [level.subsystem for level in self.levels]

    def failure(self, q: Floats) -> Floats:
        return np.concatenate([self._values(chunk, 1 - chunk)[-1] for chunk in self._chunks(q)])

    def flows(self, q: Floats, p: Floats) -> Flows:
        """Trace the sum of products, in which `p` stands for `1 - q` but need not equal it."""
        chunks = zip(*map(self._flows, self._chunks(q), self._chunks(p)), strict=True)
        return Flows(*(np.concatenate(arrays, axis=-1) for arrays in chunks))

    def _chunks(self, q: Floats) -> list[Floats]:
        step = max(1, _MOST_VALUES_AT_ONCE // self.size)
        return [q[:, start : start + step] for start in range(0, max(q.shape[1], 1), step)]

    def _values(self, q: Floats, p: Floats) -> Floats:
        values = np.empty((self.size, q.shape[1]))
        values[WORKS], values[FAILS] = 0.0, 1.0
        for level in self.levels:
            own = level.subsystem
            values[level.nodes] = q[own] * values[level.down] + p[own] * values[level.up]
        return values

    def _flows(self, q: Floats, p: Floats) -> tuple[Floats, ...]:
        values = self._values(q, p)
        reach = np.zeros_like(values)
        reach[-1] = 1.0
        if_failed, if_working = np.empty((2, len(self.levels), q.shape[1]))
        for row, level in reversed(list(enumerate(self.levels))):
            own, here = level.subsystem, reach[level.nodes]
            if_failed[row] = (here * values[level.down]).sum(axis=0)
            if_working[row] = (here * values[level.up]).sum(axis=0)
            for targets, shares in ((level.down, here * q[own]), (level.up, here * p[own])):
                for target, share in zip(targets.tolist(), shares, strict=True):
                    reach[target] += share
        rows = self.subsystems
        importance = np.maximum(if_failed - if_working, 0.0)
        return values[-1], q[rows] * if_failed, p[rows] * if_working, importance
