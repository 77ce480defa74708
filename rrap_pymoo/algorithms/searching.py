"""Runs a search to its end, and stands in for a proof that would not hold."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from rrap_pymoo.algorithms.contract import FOUND_BY_SEARCH
from rrap_pymoo.algorithms.memetic import Memetic
from rrap_pymoo.errors import NoDesignWarning
from rrap_pymoo.exact.search import Outcome
from rrap_pymoo.exact.solver import INTERRUPTED
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.repair import LimitRepair, Rounding
from rrap_pymoo.problems.base import AllocationProblem

Report = Callable[[float, str], None]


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
) -> tuple[Outcome, int]:
    """Search through pymoo's `evaluate`. Return the outcome and the evaluations spent."""
    memetic = Memetic(evals=evals, repair=_HalfRepair()).setup(problem, seed=seed)
    found = searched(memetic, seconds, report, problem._why_unprovable())
    X = found.X[_within_bounds(problem, found.X)]
    if len(X) or not len(found.X):
        return replace(found, X=X), memetic.evaluator.n_eval
    nothing = Outcome.without_design(problem, problem._why_unprovable(), proved=False)
    return nothing, memetic.evaluator.n_eval


def searched(algorithm: Algorithm, seconds: float, report: Report | None, why: str = "") -> Outcome:
    """Run an algorithm that is set up. `why` is added to the message."""
    history, stopped = _stepped(algorithm, seconds, report)
    stopped = f"{stopped} {why}".strip()
    problem, best = algorithm.problem, algorithm.opt
    if best is None or not best.get("FEAS").any():
        return Outcome.without_design(problem, stopped, proved=False)
    message = f"{FOUND_BY_SEARCH} {stopped}".strip()
    return Outcome(problem.matrix(best.get("X")), "feasible", message, history=history)


def _stepped(
    algorithm: Algorithm, seconds: float, report: Report | None
) -> tuple[list[tuple[int, float]], str]:
    """Run an algorithm. Return its improvements, and why it stopped if that was early."""
    start, history = time.monotonic(), list[tuple[int, float]]()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NoDesignWarning)
            while algorithm.has_next():
                if time.monotonic() - start > seconds and algorithm.opt is not None:
                    return history, f"The time limit of {seconds:g} s was reached."
                algorithm.next()
                if algorithm.opt is None:
                    continue
                best, spent = algorithm.opt[0], algorithm.evaluator.n_eval
                is_scalar = best.feas and len(best.F) == 1
                if is_scalar and (not history or best.f < history[-1][1]):
                    history.append((spent, float(best.f)))
                if report:
                    found = f", best {history[-1][1]:.6g}" if history else ""
                    report(time.monotonic() - start, f"{spent:,} evaluations{found}")
    except KeyboardInterrupt:
        return history, INTERRUPTED
    return history, ""
