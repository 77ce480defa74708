"""The best designs so far for a problem with several objectives."""

import numpy as np

from rrap_pymoo.exact.search import Clock, Outcome
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.problems.base import AllocationProblem

_COMPARISONS_AT_ONCE = 4_000_000


class Archive:
    """Feasible, undominated designs, one for each objective vector, judged by the problem."""

    def __init__(self, problem: AllocationProblem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self._kept: tuple[Floats, Floats] = (
            np.empty((0, problem.n_var)),
            np.empty((0, problem.n_obj)),
        )
        self.is_complete = False
        self.caveat = ""

    @property
    def X(self) -> Floats:
        return self._kept[0]

    @property
    def F(self) -> Floats:
        return self._kept[1]

    def score(self, X: Floats) -> None:
        if not len(X):
            return
        X = self.problem.canonical(X)
        values, G = self.problem.measures(X)
        self.clock.n_eval += len(X)
        F = np.column_stack([values[key] for key in self.problem.goal.objectives])
        feasible = (G <= 0).all(axis=1) & np.isfinite(F).all(axis=1)
        X, F = np.vstack([self.X, X[feasible]]), np.vstack([self.F, F[feasible]])
        rows = distinct_front(F)
        self._kept = X[rows], F[rows]

    def covers(self, F: Floats) -> Flags:
        """Tell which objective vectors are no better than some design's."""
        chunks = np.array_split(F, len(F) * len(self.F) // _COMPARISONS_AT_ONCE + 1)
        return np.concatenate(
            [np.any((own[:, None] >= self.F).all(axis=2), axis=1) for own in chunks]
        )

    def standing(self) -> str:
        return f"{len(self.X)} points"

    def outcome(self, stopped: str = "") -> Outcome:
        why = f"{stopped} {self.caveat}".strip()
        if not len(self.X):
            return Outcome.without_design(self.problem, why, proved=self.is_complete)
        if self.is_complete:
            return Outcome(self.X, "optimal", f"The front of {len(self.X)} points is complete.")
        message = f"The front of {len(self.X)} points is not proved complete. {why}"
        return Outcome(self.X, "feasible", message.strip())
