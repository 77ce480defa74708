"""What the proving engines share: the clock, and the best design so far with its bound."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.answers import Status
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.goal import FAILURE

OPTIMAL_GAP = 1e-6
_CONTINUOUS_TOLERANCE = 5e-7
_DISCRETE_TOLERANCE = 1e-10
_TIE = 1e-12
_NO_BOUND = 1e50


class OutOfTimeError(Exception):
    """The time limit has passed. Whatever was found by then stands."""


class Clock:
    """Engines call `tick` often. `report` is told the seconds spent and how the search stands.

    An `alarm` is an action to take once, after that many seconds.
    """

    def __init__(
        self, seconds: float = np.inf, report: Callable[[float, str], None] | None = None
    ) -> None:
        self.seconds, self.report = seconds, report
        self._start = time.monotonic()
        self.standing: Callable[[], str] = str
        self.n_eval = 0
        self.alarm: tuple[float, Callable[[], None]] | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return self.seconds - self.elapsed

    def tick(self) -> None:
        if self.report:
            self.report(self.elapsed, self.standing())
        if self.alarm and self.elapsed > self.alarm[0]:
            (_, action), self.alarm = self.alarm, None
            action()
        if self.left <= 0:
            raise OutOfTimeError


@dataclass
class Outcome:
    """The designs found, one row each, and what is proved about them."""

    X: Floats
    status: Status
    message: str
    bound: float | None = None
    gap: float | None = None
    history: list[tuple[int, float]] = field(default_factory=list)

    @classmethod
    def without_design(cls, problem: AllocationProblem, why: str, *, proved: bool) -> "Outcome":
        none, reason = np.empty((0, problem.n_var)), problem.why_infeasible()
        if proved:
            return cls(none, "infeasible", f"It is proved that no design is feasible. {reason}")
        return cls(
            none, "unknown", f"{why} No design was found, though one may exist." if why else reason
        )


def gap_of(key: str, objective: float, bound: float) -> float:
    return (objective - bound) / (1.0 if key == "z" or objective == 0 else abs(objective))


class Search:
    """The best design so far for a problem with one objective, and a proved bound on it.

    Every design enters through `score`, so it is the problem's own evaluator that judges it.
    """

    def __init__(
        self, problem: AllocationProblem, clock: Clock, tolerance: float | None = None
    ) -> None:
        self.problem, self.clock = problem, clock
        (self.key,) = problem.goal.objectives
        default = _DISCRETE_TOLERANCE if problem.is_discrete else _CONTINUOUS_TOLERANCE
        self.tolerance = default if tolerance is None else tolerance
        self._margins = problem.margins() * (1 - 1e-6)
        self._best: tuple[float, float, Floats | None] = (np.inf, np.inf, None)
        self._bound = -np.inf
        self.history: list[tuple[int, float]] = []
        self.caveat = ""

    @property
    def x(self) -> Floats | None:
        return self._best[2]

    @property
    def value(self) -> float:
        return self._best[0]

    @property
    def bound(self) -> float:
        return min(self._bound, self.value)

    @property
    def cutoff(self) -> float:
        """Only a design below this is worth looking for."""
        if self.x is None:
            return np.inf
        return self.value - self.tolerance * (1.0 if self.key == "z" else abs(self.value))

    @property
    def is_closed(self) -> bool:
        return self._bound >= self.cutoff

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, float(bound))

    def score(self, X: Floats) -> tuple[Floats, Floats]:
        """Evaluate designs and keep the best: of equally cheap ones, the most dependable."""
        X = self.problem.canonical(X)
        values, G = self.problem.measures(X)
        self.clock.n_eval += len(X)
        objective, failure = values[self.key], values[FAILURE]
        problem = self.problem
        # A gene that sits on its bound spends no allowance, though rounding may need some.
        is_free = (~problem.is_integer & (problem.xl < X) & (problem.xu > X)).any(
            axis=1, keepdims=True
        )
        rows = np.flatnonzero(
            (G + self._margins * is_free <= 0).all(axis=1) & np.isfinite(objective)
        )
        if len(rows):
            least = min(objective[rows].min(), self.value)
            tied = least + _TIE * abs(least) * self.problem.is_discrete
            rows = rows[objective[rows] <= tied]
        if len(rows):
            row = rows[failure[rows].argmin()]
            if self.value > tied or failure[row] < self._best[1]:
                self._best = (float(objective[row]), float(failure[row]), X[row].copy())
                self.history.append((self.clock.n_eval, self.value))
        return objective, G

    def standing(self) -> str:
        if self.x is None:
            return "no design yet"
        gap = gap_of(self.key, self.value, self.bound)
        return f"best {self.value:.6g}" + (f", gap {gap:.1e}" if np.isfinite(gap) else "")

    def outcome(self, stopped: str = "") -> Outcome:
        why = f"{stopped} {self.caveat}".strip()
        bound = self.bound if -_NO_BOUND < self.bound < np.inf else None
        if self.x is None:
            nothing = Outcome.without_design(self.problem, why, proved=self._bound == np.inf)
            return replace(nothing, bound=bound)
        if bound is None:
            return Outcome(
                self.x[None], "feasible", f"Not proved best. {why}", history=self.history
            )
        gap = gap_of(self.key, self.value, bound)
        if gap <= OPTIMAL_GAP:
            return Outcome(self.x[None], "optimal", "Proved best.", bound, gap, self.history)
        message = f"Not proved best: the gap to the bound is {gap:.2g}. {why}".strip()
        return Outcome(self.x[None], "feasible", message, bound, gap, self.history)
