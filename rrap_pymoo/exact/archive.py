"""The best designs so far for a problem with several objectives."""

import numpy as np

from rrap_pymoo.exact.debug_solution import DebugSolution, no_worse
from rrap_pymoo.exact.progress import Best, Outcome, Progress
from rrap_pymoo.exact.tolerances import SAME_POINT
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.problems.base import AllocationProblem

_COMPARISONS_AT_ONCE = 4_000_000


class Archive(Best):
    """Undominated designs `X`, one for each row of `F`; about `points` if it cannot be complete."""

    def __init__(
        self,
        problem: AllocationProblem,
        progress: Progress,
        points: int,
        debug: DebugSolution | None,
    ) -> None:
        super().__init__(problem, progress, debug)
        self.points, self.is_closed = points, False
        self.X: Floats = np.empty((0, problem.n_var))
        self.F: Floats = np.empty((0, problem.n_obj))

    @property
    def has_design(self) -> bool:
        return len(self.X) > 0

    def score(self, X: Floats) -> Floats:
        """Keep the undominated designs. Return each one's objectives, inf if infeasible."""
        if not len(X):
            return self.F[:0]
        X = self.problem.canonical(X)
        values, G = self.problem.measures(X)
        self.progress.n_eval += len(X)
        F = np.column_stack([values[key] for key in self.problem.goal.objectives])
        feasible = (G <= 0).all(axis=1) & np.isfinite(F).all(axis=1)
        scored = np.where(np.reshape(feasible, (-1, 1)), F, np.inf)
        X, F = np.vstack([self.X, X[feasible]]), np.vstack([self.F, F[feasible]])
        rows = distinct_front(F)
        self.X, self.F = X[rows], F[rows]
        return scored

    def thin(self, column: int, share: float) -> None:
        """Of two objectives, drop each point whose lead in that one is at most `share`."""
        values, kept = self.F[:, column], list[int]()
        for row in np.argsort(-values).tolist():
            # Dropped: the last kept is better in the other, and within `share` in this one.
            if not kept or values[kept[-1]] > values[row] + share * abs(values[row]):
                kept.append(row)
        self.X, self.F = self.X[sorted(kept)], self.F[sorted(kept)]

    def declare_complete(self) -> None:
        """Claim that every feasible design is no better than one of these."""
        if self.debug is not None:
            self.check_front(self.F, self.debug.F)
        self.is_closed = True

    declare_infeasible = declare_complete

    def check_front(self, front: Floats, known: Floats) -> None:
        """Hold a front that is said to be complete against the objectives of feasible designs."""
        for point in known:
            if self.lacks(point, front):
                self.withdraw(f"A complete front lacks the point {point.tolist()}.")

    def lacks(self, point: Floats, front: Floats | None = None) -> bool:
        """Tell whether nothing on this front, or the one given, is as good as a point."""
        return not no_worse(self.F if front is None else front, point, SAME_POINT).any()

    def covers(self, F: Floats) -> Flags:
        """Tell which objective vectors are no better than some design's."""
        chunks = np.array_split(F, len(F) * len(self.F) // _COMPARISONS_AT_ONCE + 1)
        return np.concatenate([np.any((c[:, None] >= self.F).all(2), axis=1) for c in chunks])

    def standing(self) -> str:
        return f"{len(self.X)} points"

    def outcome(self, stopped: str = "") -> Outcome:
        why = self._why_unproved(stopped)
        is_proved = self.is_closed and not self.is_withdrawn
        if not len(self.X):
            return Outcome.without_design(self.problem, why, proved=is_proved)
        if is_proved:
            message = f"The front of {len(self.X)} points is complete."
            return Outcome(self.X, "optimal", message, F=self.F)
        message = f"The front of {len(self.X)} points is not proved complete. {why}"
        return Outcome(self.X, "feasible", message.strip(), F=self.F)
