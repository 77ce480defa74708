"""The best designs so far for a problem with several objectives."""

import numpy as np

from rrap_pymoo.exact.debug_solution import DebugFront, LostOptimumError, no_worse
from rrap_pymoo.exact.search import WITHDRAWN, Clock, Outcome
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.problems.base import AllocationProblem

_COMPARISONS_AT_ONCE = 4_000_000
# Wider than the step by which an ε-constraint passes a point.
_SAME_POINT = 1e-8


class Archive:
    """Feasible, undominated designs, one for each objective vector, judged by the problem."""

    def __init__(
        self, problem: AllocationProblem, clock: Clock, debug: DebugFront | None = None
    ) -> None:
        self.problem, self.clock, self.debug = problem, clock, debug
        self._kept: tuple[Floats, Floats] = (
            np.empty((0, problem.n_var)),
            np.empty((0, problem.n_obj)),
        )
        self.is_complete = self.is_withdrawn = False
        self.caveat = ""

    @property
    def uses_heuristics(self) -> bool:
        return self.debug is None

    @property
    def X(self) -> Floats:
        return self._kept[0]

    @property
    def F(self) -> Floats:
        return self._kept[1]

    def score(self, X: Floats) -> Floats:
        """Keep the undominated designs. Return each one's objectives, inf if infeasible."""
        if not len(X):
            return self.F[:0]
        X = self.problem.canonical(X)
        values, G = self.problem.measures(X)
        self.clock.n_eval += len(X)
        F = np.column_stack([values[key] for key in self.problem.goal.objectives])
        feasible = (G <= 0).all(axis=1) & np.isfinite(F).all(axis=1)
        scored = np.where(np.reshape(feasible, (-1, 1)), F, np.inf)
        X, F = np.vstack([self.X, X[feasible]]), np.vstack([self.F, F[feasible]])
        rows = distinct_front(F)
        self._kept = X[rows], F[rows]
        return scored

    def declare_complete(self) -> None:
        """Claim that every feasible design is no better than one of these."""
        if self.debug is not None:
            self.check_front(self.F, self.debug.F)
        self.is_complete = True

    def check_front(self, front: Floats, known: Floats) -> None:
        """Hold a front that is said to be complete against the objectives of feasible designs."""
        for point in known:
            if self.lacks(point, front):
                self.withdraw(f"A complete front lacks the point {point.tolist()}.")

    def lacks(self, point: Floats, front: Floats | None = None) -> bool:
        """Tell whether nothing on this front, or the one given, is as good as a point."""
        return not no_worse(self.F if front is None else front, point, _SAME_POINT).any()

    def withdraw(self, why: str) -> None:
        if self.debug is not None:
            raise LostOptimumError(why)
        self.is_withdrawn = True

    def covers(self, F: Floats) -> Flags:
        """Tell which objective vectors are no better than some design's."""
        chunks = np.array_split(F, len(F) * len(self.F) // _COMPARISONS_AT_ONCE + 1)
        return np.concatenate(
            [np.any((own[:, None] >= self.F).all(axis=2), axis=1) for own in chunks]
        )

    def standing(self) -> str:
        return f"{len(self.X)} points"

    def outcome(self, stopped: str = "") -> Outcome:
        why = " ".join(filter(None, [WITHDRAWN * self.is_withdrawn, stopped, self.caveat]))
        is_proved = self.is_complete and not self.is_withdrawn
        if not len(self.X):
            return Outcome.without_design(self.problem, why, proved=is_proved)
        if is_proved:
            return Outcome(self.X, "optimal", f"The front of {len(self.X)} points is complete.")
        message = f"The front of {len(self.X)} points is not proved complete. {why}"
        return Outcome(self.X, "feasible", message.strip())
