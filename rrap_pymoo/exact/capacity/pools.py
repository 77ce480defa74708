"""The best ways found so far to build one subsystem."""

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.dominance import coarsened, undominated
from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.problems.system import Options

_AT_ONCE = 500


class Pool:
    """Options within `room`, of which none uses more than another and falls short more as well."""

    def __init__(self, problem: ListedPartsProblem, subsystem: int, clock: Clock) -> None:
        self._problem, self._subsystem, self._clock = problem, subsystem, clock
        self._model, self.room = problem.models[subsystem], problem._bounds.room(subsystem)
        self._compared = problem.compared_resources()
        self.genes: Floats = np.empty((0, len(self._model.genes())))
        self.shortfall: Floats = np.empty((0, len(problem._shares)))
        self.use: Floats = np.empty((0, len(self.room)))

    @property
    def options(self) -> Options:
        return Options(self.genes, self.shortfall @ self._problem._shares, self.use)

    def add(self, genes: Floats) -> bool:
        """Tell whether any of these has joined."""
        if len(genes):
            genes = genes[(self._model.use(genes) <= self.room).all(axis=1)]
        if not len(genes):
            return False
        pieces, known = [self.shortfall], {row.tobytes() for row in self.genes}
        for start in range(0, len(genes), _AT_ONCE):
            piece = genes[start : start + _AT_ONCE]
            pieces.append(self._problem._shortfall(self._subsystem, piece))
            self._clock.tick(0.3 + piece.size * len(self._model.context.shares) ** 0.5 / 150)
        shortfall, use = np.vstack(pieces), np.vstack([self.use, self._model.use(genes)])
        genes = np.vstack([self.genes, genes])
        # Of options that tie, the first stays: let that be the one using least of the rest.
        rows = np.lexsort([genes.sum(axis=1), *use.T[::-1]])
        # No measure falls as a subsystem uses more, or falls short more at some level.
        rows = rows[undominated(np.hstack([shortfall, coarsened(use[:, self._compared])])[rows])]
        self.genes, self.shortfall, self.use = genes[rows], shortfall[rows], use[rows]
        return any(row.tobytes() not in known for row in self.genes)
