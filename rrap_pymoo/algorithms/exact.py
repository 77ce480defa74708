"""The proving solvers as pymoo algorithms."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.termination.max_time import TimeBasedTermination

from rrap_pymoo.algorithms.contract import Checked
from rrap_pymoo.algorithms.designs import Designs
from rrap_pymoo.algorithms.memetic import Memetic
from rrap_pymoo.algorithms.searching import search_instead
from rrap_pymoo.errors import InputError, NoDesignWarning, check_number, check_whole
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.progress import Best, Outcome, Report
from rrap_pymoo.exact.sketch import sketch
from rrap_pymoo.exact.solver import Heuristic, refusal, solve
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.repair import LimitRepair
from rrap_pymoo.operators.space import drawn, needs_allocation
from rrap_pymoo.problems.base import AllocationProblem

_GUESSES = 20
# Past this, one repair of a population takes seconds, and would overrun a time limit.
_MOST_SUBSYSTEMS_SEARCHED = 300


def _is_too_long_to_search(best: Best) -> bool:
    return len(best.problem.gene_slices) > _MOST_SUBSYSTEMS_SEARCHED


def _guess(best: Best) -> None:
    """Repair a few random designs."""
    if not _is_too_long_to_search(best):
        X = drawn(best.problem, _GUESSES, np.random.default_rng(0))
        best.score(LimitRepair()._do(best.problem, X))


class Exact(Checked):
    """Finds the optimum, or the front, and proves it where it can.

    The result has `status`, `bound`, `gap` and `message`. At the time limit, or on Ctrl-C, it
    holds the best design so far and its bound. Where a subclass has changed the problem's
    evaluation no proof would hold, so it searches instead, and says so.

    Parameters
    ----------
    time_limit
        In seconds. A termination by time, given to `minimize`, replaces it.
    points
        About how many points to give a front that cannot be complete.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from rrap_pymoo import get_problem
    >>> minimize(get_problem("repairable-3"), Exact()).status
    'optimal'
    """

    name = "exact"
    evals = 20_000
    _work: float = np.inf
    _work_done: float | None = None
    outcome: Outcome

    def __init__(self, *, time_limit: float = 60.0, points: int = 40, **options: Any) -> None:
        super().__init__(**options)
        self.time_limit = (
            time_limit
            if time_limit == np.inf
            else check_number("time_limit", time_limit, 0, exclusive=True)
        )
        self.points = check_whole("points", points, 2)
        self.report: Report | None = None

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if isinstance(self.termination, TimeBasedTermination):
            self.time_limit = self.termination.max_time

    def _prepare(self, problem: Problem) -> None:
        needs_allocation(repr(self.name), problem)
        if not isinstance(problem, AllocationProblem):
            raise InputError(
                f"{self.name!r} cannot see inside a {type(problem).__name__}. Give it the problem "
                "within, or use 'memetic'."
            )
        self._shown = 0

    def _heuristic(self) -> Heuristic | None:
        return None

    def _show(self, seconds: float, standing: str) -> None:
        if seconds >= self._shown + 1:
            self._shown = int(seconds)
            print(f"{self._shown:4d} s  {standing}")

    def find_outcome(self) -> Outcome:
        """Do the whole search, once set up, without building a pymoo population."""
        report = self.report or (self._show if self.display.verbose else None)
        problem, heuristic, refused = self.problem, self._heuristic(), refusal(self.problem)
        if (refused and heuristic) or (not refused and problem._why_unprovable()):
            seed = int(self.random_state.integers(2**32))
            self.outcome = search_instead(
                problem, evals=self.evals, seed=seed, seconds=self.time_limit, report=report
            )
        else:
            clock = Clock(self.time_limit, self._work)
            self.outcome = solve(
                problem,
                clock,
                points=self.points,
                heuristic=heuristic,
                guess=_guess,
                report=report,
            )
            self._work_done = clock.work_done
        self.evaluator.n_eval += self.outcome.n_eval
        return self.outcome

    def _initialize_infill(self) -> Population:
        self.find_outcome()
        # pymoo's display needs a row even where there is no design.
        return Population.new(X=self.outcome.X if len(self.outcome.X) else self.problem.xl[None])

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self.termination.terminate()

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        self.termination.terminate()  # A finished run has been given a new termination.

    def _set_optimum(self) -> None:
        self.opt = self.pop

    def _verdict(self) -> dict[str, Any]:
        return {key: getattr(self.outcome, key) for key in ("status", "message", "bound", "gap")}

    def result(self) -> Any:
        result = super().result()
        if not len(self.outcome.X) and not self.return_least_infeasible:
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
        return result


class Auto(Exact):
    """Proves where it can, and searches where it cannot.

    It is `Exact`, which calls on `Memetic` if no proof is to be had or one is slow to come.

    Parameters
    ----------
    evals
        The budget of that search.
    """

    name = "auto"

    def __init__(self, *, evals: int = 20_000, **options: Any) -> None:
        super().__init__(**options)
        self.evals = check_whole("evals", evals, 1)

    def _heuristic(self) -> Heuristic:
        return self._search

    def _search(self, best: Best) -> None:
        may_be_proved = not (best.caveat or best.is_withdrawn)
        if may_be_proved and _is_too_long_to_search(best):
            sketch(best)
            return
        memetic, clock = _TimedMemetic(best, self.evals), best.clock
        memetic.setup(best.problem, seed=int(self.random_state.integers(2**32)))
        # While a proof may yet come, leave it most of the work that remains.
        share = 0.4 * (clock.nominal_work - clock.work_done)
        until = clock.work_done + share if may_be_proved else np.inf
        with warnings.catch_warnings(action="ignore", category=NoDesignWarning):
            while memetic.has_next() and (not memetic.counted or clock.work_done < until):
                memetic.next()
                assert memetic.best is not None
                best.score(memetic.best.X)
                memetic.tick(5.0)


class _TimedMemetic(Memetic):
    """Looks at the run's clock within a generation too, since its local search can take seconds."""

    def __init__(self, best: Best, evals: int) -> None:
        super().__init__(evals=evals)
        self._progress, self.counted = best.progress, 0

    def tick(self, work: float = 0.0) -> None:
        spent, self.counted = self.evaluator.n_eval - self.counted, self.evaluator.n_eval
        self._progress.n_eval += spent
        self._progress.clock.tick(work + spent * (0.1 + 0.01 * self.problem.n_var))

    def _evaluated(self, X: Floats) -> Designs:
        self.tick()
        return super()._evaluated(X)
