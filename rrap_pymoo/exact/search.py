"""What the proving engines share: the clock, and the best design so far with its bound."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rrap_pymoo.exact.debug_solution import DebugSolution, LostOptimumError, passes
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Status

OPTIMAL_GAP = 1e-6
_CONTINUOUS_TOLERANCE = 5e-7
_DISCRETE_TOLERANCE = 1e-10
_TIE = 1e-12
_NO_BOUND = 1e50
_WORK_A_SECOND = 1000.0

WITHDRAWN = (
    "The proof is withdrawn, because one of its bounds passed the value of a design. Unless a Law "
    "or a Monotone function of yours is not monotone, that is a bug: please report it, with this "
    "problem."
)


class OutOfTimeError(Exception):
    """The time limit has passed, or the budget of work is spent. What was found by then stands."""


class Clock:
    """Engines call `tick` often. `report` is told the seconds spent and how the search stands.

    `work` is a budget that is the same on every machine, in units of about a millisecond on an
    ordinary core. An `alarm` is an action to take once, after that much work. Engines decide by
    work alone, so the seconds change an answer only by ending the search.
    """

    def __init__(
        self,
        seconds: float = np.inf,
        report: Callable[[float, str], None] | None = None,
        work: float = np.inf,
    ) -> None:
        self.seconds, self.report, self.work = seconds, report, work
        self.work_done = 0.0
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

    @property
    def nominal_work(self) -> float:
        """The work that the limits would allow an ordinary core."""
        return min(self.work, _WORK_A_SECOND * self.seconds)

    def tick(self, work: float = 1.0) -> None:
        self.work_done += work
        if self.report:
            self.report(self.elapsed, self.standing())
        if self.work_done > self.work:
            raise OutOfTimeError(f"The budget of {self.work:g} units of work was spent.")
        if self.left <= 0:
            raise OutOfTimeError(f"The time limit of {self.seconds:g} s was reached.")
        if self.alarm and self.work_done > self.alarm[0]:
            (_, action), self.alarm = self.alarm, None
            action()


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
    A bound that passes a design's value withdraws the proof, or with a `debug` solution, raises.
    """

    def __init__(
        self,
        problem: AllocationProblem,
        clock: Clock,
        tolerance: float | None = None,
        debug: DebugSolution | None = None,
    ) -> None:
        self.problem, self.clock, self.debug = problem, clock, debug
        (self.key,) = problem.goal.objectives
        default = _DISCRETE_TOLERANCE if problem.is_discrete else _CONTINUOUS_TOLERANCE
        self.tolerance = default if tolerance is None else tolerance
        self._margins = problem.margins() * (1 - 1e-6)
        self._best: tuple[float, float, Floats | None] = (np.inf, np.inf, None)
        self._bound = -np.inf
        self.history: list[tuple[int, float]] = []
        self.caveat = ""
        self.is_withdrawn = False

    @property
    def x(self) -> Floats | None:
        return self._best[2]

    @property
    def value(self) -> float:
        return self._best[0]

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
        return self.value - self.tolerance * (1.0 if self.key == "z" else abs(self.value))

    @property
    def is_closed(self) -> bool:
        return self._bound >= self.cutoff

    @property
    def uses_heuristics(self) -> bool:
        return self.debug is None

    @property
    def wants_debug_solution(self) -> bool:
        """Whether it would be a fault to drop the debug solution now."""
        return self.debug is not None and bool(passes(self.key, self.cutoff, self.debug.value))

    def raise_bound(self, bound: float) -> None:
        """Claim that no feasible design at all is below `bound`."""
        if self.debug is not None:
            self.check_bound(bound, self.debug.value)
        self._bound = max(self._bound, float(bound))
        self.check_bound(self._bound, self.value)

    def check_bound(self, bound: float, value: float) -> None:
        """Hold a bound on some region against the value of a design in that region."""
        if passes(self.key, bound, value):
            self.withdraw(f"A bound of {float(bound)!r} passes a design of {float(value)!r}.")

    def withdraw(self, why: str) -> None:
        if self.debug is not None:
            raise LostOptimumError(why)
        self.is_withdrawn = True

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
                self.check_bound(self._bound, self.value)
        return objective, G

    def standing(self) -> str:
        if self.x is None:
            return "no design yet"
        gap = gap_of(self.key, self.value, self.bound)
        return f"best {self.value:.6g}" + (f", gap {gap:.1e}" if np.isfinite(gap) else "")

    def outcome(self, stopped: str = "") -> Outcome:
        why = " ".join(filter(None, [WITHDRAWN * self.is_withdrawn, stopped, self.caveat]))
        bound = self.bound if -_NO_BOUND < self.bound < np.inf else None
        if self.x is None:
            nothing = Outcome.without_design(self.problem, why, proved=self.bound == np.inf)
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
