"""Runs a search to its end, and stands in for a proof that would not hold."""

import warnings
from dataclasses import replace
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from rrap_pymoo.algorithms.contract import FOUND_BY_SEARCH
from rrap_pymoo.algorithms.memetic import Memetic
from rrap_pymoo.errors import NoDesignWarning
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.progress import Outcome, Report
from rrap_pymoo.exact.solver import refusal
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.repair import LimitRepair, Rounding
from rrap_pymoo.problems.base import AllocationProblem


class _HalfRepair(LimitRepair):
    """Repairs half the designs: the repair knows the model's limits, and not the user's changes."""

    def _do(self, problem: Problem, X: Floats, **kwargs: Any) -> Floats:
        X = Rounding()._do(problem, X)
        X[::2] = Rounding()._do(problem, super()._do(problem, X[::2]))
        # Bringing dependent genes into line can cross a bound that the user has narrowed.
        inside = _within_bounds(problem, X)
        return X[inside] if inside.any() else X[:1]


def _within_bounds(problem: Problem, X: Floats) -> Any:
    return ((problem.xl <= X) & (problem.xu >= X)).all(axis=1)


def search_instead(
    problem: AllocationProblem, *, evals: int, seed: int, seconds: float, report: Report | None
) -> Outcome:
    """Search through pymoo's `evaluate`, and say why there is no proof."""
    changed, refused = problem._why_unprovable(), refusal(problem)
    why = f"{refused} So it was searched instead." if refused else changed
    repair = _HalfRepair() if changed else LimitRepair()
    memetic = Memetic(evals=evals, repair=repair).setup(problem, seed=seed)
    found = searched(memetic, seconds, report, why)
    X = found.X[_within_bounds(problem, found.X)]
    outcome = (
        found if len(X) or not len(found.X) else Outcome.without_design(problem, why, proved=False)
    )
    return replace(outcome, X=X, stop=found.stop, n_eval=memetic.evaluator.n_eval)


def searched(algorithm: Algorithm, seconds: float, report: Report | None, why: str = "") -> Outcome:
    """Run an algorithm that is set up. `why` is added to the message."""
    clock = Clock(seconds)
    history, stop = _stepped(algorithm, clock, report)
    stopped = f"{clock.explain(stop)} {why}".strip()
    problem, best = algorithm.problem, algorithm.opt
    if best is None or not best.get("FEAS").any():
        return replace(Outcome.without_design(problem, stopped, proved=False), stop=stop)
    message = f"{FOUND_BY_SEARCH} {stopped}".strip()
    return Outcome(problem.matrix(best.get("X")), "feasible", message, history=history, stop=stop)


def _stepped(
    algorithm: Algorithm, clock: Clock, report: Report | None
) -> tuple[list[tuple[int, float]], Stop]:
    """Run an algorithm. Return its improvements, and why it stopped."""
    history = list[tuple[int, float]]()
    try:
        with warnings.catch_warnings(action="ignore", category=NoDesignWarning):
            while algorithm.has_next():
                if clock.elapsed > clock.seconds and algorithm.opt is not None:
                    return history, Stop.OUT_OF_TIME
                algorithm.next()
                if algorithm.opt is None:
                    continue
                best, spent = algorithm.opt[0], algorithm.evaluator.n_eval
                is_scalar = best.feas and len(best.F) == 1
                if is_scalar and (not history or best.f < history[-1][1]):
                    history.append((spent, float(best.f)))
                if report:
                    found = f", best {history[-1][1]:.6g}" if history else ""
                    report(clock.elapsed, f"{spent:,} evaluations{found}")
    except KeyboardInterrupt:
        return history, Stop.INTERRUPTED
    return history, Stop.OPEN
