"""The best design so far for a problem with one objective, and a proved bound on it."""

from dataclasses import replace

import numpy as np

from rrap_pymoo.exact.debug_solution import DebugSolution, passes
from rrap_pymoo.exact.progress import Best, Outcome, Progress
from rrap_pymoo.exact.tolerances import (
    CONTINUOUS_GAP,
    DISCRETE_GAP,
    NO_BOUND,
    OPTIMAL_GAP,
    TIE,
    UNSPENT,
)
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.measures import FAILURE, Measure
from rrap_pymoo.problems.base import AllocationProblem


def gap_of(measure: Measure, objective: float, bound: float) -> float:
    return (objective - bound) / (abs(objective) if measure.has_scale and objective else 1.0)


class Incumbent(Best):
    """An `effort` limits the work on one point of a continuous front, which needs no proof."""

    def __init__(
        self,
        problem: AllocationProblem,
        progress: Progress,
        debug: DebugSolution | None = None,
        tolerance: float | None = None,
        effort: int | None = None,
    ) -> None:
        super().__init__(problem, progress, debug)
        (self.key,), self.effort = problem.goal.objectives, effort
        self.measure = problem.goal.measures[self.key]
        self.tolerance = tolerance or (DISCRETE_GAP if problem.is_discrete else CONTINUOUS_GAP)
        self._margins = problem.margins() * UNSPENT
        self._tie = TIE * problem.is_discrete
        self.x: Floats | None = None
        self.value, self.failure, self._bound = np.inf, np.inf, -np.inf
        self.history: list[tuple[int, float]] = []

    @property
    def bound(self) -> float:
        """No feasible design is below this. It is -inf once the proof is withdrawn."""
        # The two can differ the wrong way only by rounding, since `check_bound` has seen them.
        return -np.inf if self.is_withdrawn else min(self._bound, self.value)

    @property
    def cutoff(self) -> float:
        """Only a design below this is worth looking for."""
        if self.x is None:
            return np.inf
        return self.value - self.tolerance * (abs(self.value) if self.measure.has_scale else 1.0)

    @property
    def has_design(self) -> bool:
        return self.x is not None

    @property
    def is_closed(self) -> bool:
        return self._bound >= self.cutoff

    def passes(self, bound: Floats | float, value: float) -> Flags:
        return passes(bound, value, self.measure.has_scale)

    def covers(self, F: Floats) -> Flags:
        """Tell which rows of one objective are not worth looking for."""
        return ~(F[:, 0] < self.cutoff)

    def lacks(self, point: Floats) -> bool:
        """Tell whether it would be a fault to drop a design with this objective now."""
        return bool(self.passes(self.cutoff, point[0]))

    def declare_complete(self) -> None:
        self.raise_bound(self.cutoff)

    def declare_infeasible(self) -> None:
        self.raise_bound(np.inf)

    def raise_bound(self, bound: float) -> None:
        """Claim that no feasible design at all is below `bound`."""
        if self.debug is not None:
            self.check_bound(bound, self.debug.value)
        self._bound = max(self._bound, float(bound))
        self.check_bound(self._bound, self.value)

    def check_bound(self, bound: float, value: float) -> None:
        """Hold a bound on some region against the value of a design in that region."""
        if self.passes(bound, value):
            self.withdraw(f"A bound of {float(bound)!r} passes a design of {float(value)!r}.")

    def score(self, X: Floats) -> tuple[Floats, Floats]:
        """Evaluate designs and keep the best: of equally cheap ones, the most dependable."""
        problem = self.problem
        X = problem.canonical(X)
        values, G = problem.measures(X)
        self.progress.n_eval += len(X)
        objective, failure = values[self.key], values[FAILURE]
        # A gene that sits on its bound spends no allowance, though rounding may need some.
        is_free = (~problem.is_integer & (problem.xl < X) & (problem.xu > X)).any(axis=1)
        fits = (G + self._margins * is_free[:, None] <= 0).all(axis=1)
        (rows,) = (fits & np.isfinite(objective)).nonzero()
        if len(rows):
            least = min(objective[rows].min(), self.value)
            tied = least + self._tie * abs(least)
            rows = rows[objective[rows] <= tied]
        if len(rows):
            row = rows[failure[rows].argmin()]
            if self.value > tied or failure[row] < self.failure:
                self.x, self.value, self.failure = (
                    X[row].copy(),
                    float(objective[row]),
                    failure[row],
                )
                self.history.append((self.progress.n_eval, self.value))
                self.check_bound(self._bound, self.value)
        return objective, G

    def standing(self) -> str:
        if self.x is None:
            return "no design yet"
        gap = gap_of(self.measure, self.value, self.bound)
        return f"best {self.value:.6g}" + (f", gap {gap:.1e}" if np.isfinite(gap) else "")

    def outcome(self, stopped: str = "") -> Outcome:
        why = self._why_unproved(stopped)
        bound = self.bound if -NO_BOUND < self.bound < np.inf else None
        if self.x is None:
            nothing = Outcome.without_design(self.problem, why, proved=self.bound == np.inf)
            return replace(nothing, bound=bound)
        if bound is None:
            message = f"Not proved best. {why}"
            return Outcome(self.x[None], "feasible", message, history=self.history)
        gap = gap_of(self.measure, self.value, bound)
        if gap <= OPTIMAL_GAP:
            return Outcome(self.x[None], "optimal", "Proved best.", bound, gap, self.history)
        message = f"Not proved best: the gap to the bound is {gap:.2g}. {why}".strip()
        return Outcome(self.x[None], "feasible", message, bound, gap, self.history)
