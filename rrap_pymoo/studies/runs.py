"""One run of an algorithm, as a typed answer."""

import copy
import time
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm

from rrap_pymoo.algorithms.exact import Exact
from rrap_pymoo.algorithms.relaxed import Witness, without_claim
from rrap_pymoo.algorithms.searching import searched
from rrap_pymoo.errors import InputError, check_flag, check_number, check_whole
from rrap_pymoo.exact.clock import Stop
from rrap_pymoo.exact.progress import Outcome, Report
from rrap_pymoo.files.recipes import get_algorithm
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.wrappers import is_relaxed, unwrapped
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.studies.reach import how_near, is_beyond_any_count, nearest
from rrap_pymoo.studies.trials import Trials
from rrap_pymoo.verify.opinion import not_checked, verified

AlgorithmLike: TypeAlias = str | PathLike[str] | Algorithm | type[Algorithm] | Mapping[str, Any]
_SECONDS_TO_VERIFY = 60.0


def solve(
    problem: AllocationProblem,
    algorithm: AlgorithmLike = "auto",
    *,
    seed: int | None = 1,
    evals: int | None = None,
    time_limit: float | None = None,
    report: Report | None = None,
    verify: bool = False,
) -> Solution:
    """Find one best design.

    A problem with several objectives is solved at its default trade-off, or else for its first
    objective. At the time limit, or on Ctrl-C, the answer is the best so far.

    Parameters
    ----------
    algorithm
        A name, a recipe (its path, or a dict), or a pymoo algorithm or its class.
    evals, time_limit
        By default, the algorithm's own stopping rule. A proof does not stop for `evals`.
    report
        Called now and then with the seconds spent and how the search stands.
    verify
        Have a second, plain solver look for a better design. It gets `time_limit`, or 60 s, to
        itself. Its verdict is the answer's `verification`, and the `message` explains it.

    Examples
    --------
    >>> from rrap_pymoo import get_problem
    >>> answer = solve(get_problem("fyffe"))
    >>> answer.status, round(answer.design.reliability, 6)
    ('optimal', 0.986811)
    """
    problem, wrapper = _apart(problem)
    problem = problem.for_one_answer()
    check_flag("verify", verify)
    X, F, shared, (bound, gap) = _run(problem, wrapper, algorithm, seed, evals, time_limit, report)
    answer, x = Solution(design=None, bound=bound, **shared), None
    if len(X):
        x, objective = X[F[:, 0].argmin()], float(F[:, 0].min())
        answer = replace(answer, design=problem.describe(x), objective=objective, gap=gap)
    answer = replace(answer, notes=problem._notes(answer.design))
    if not verify:
        return answer
    if problem.unsolvable:
        return not_checked(answer, "some count has no bound")
    if answer._interrupted:
        return not_checked(answer, "the run was interrupted")
    seconds = _SECONDS_TO_VERIFY if time_limit is None else time_limit
    return verified(problem, answer, x, seconds, report)


def find_front(
    problem: AllocationProblem,
    algorithm: AlgorithmLike = "auto",
    *,
    seed: int | None = 1,
    evals: int | None = None,
    time_limit: float | None = None,
    report: Report | None = None,
) -> Front:
    """Find the non-dominated designs. The parameters are those of `solve`, but for `verify`.

    A problem with one objective gets risk, or else cost, as its second.
    """
    problem, wrapper = _apart(problem)
    if wrapper and problem.n_obj == 1:
        raise InputError(
            "find_front gives designs that keep the limits, and the wrapped problem has one "
            "objective. Give it more, or for a front against the violation, call pymoo's minimize."
        )
    problem = problem.for_front()
    X, F, shared, _ = _run(problem, wrapper, algorithm, seed, evals, time_limit, report)
    rows = distinct_front(F)
    return Front(
        objectives=problem.objectives,
        labels=tuple(problem.objective_labels),
        points=tuple(problem.describe_all(X[rows])),
        F=tuple(zip(*F[rows].T.tolist(), strict=True)),
        notes=problem._notes(),
        **shared,
    )


def checked_problem(problem: object) -> AllocationProblem:
    if not isinstance(problem, AllocationProblem):
        raise InputError(
            f"The problem is {problem!r}; build one with get_problem, load_problem or a problem "
            "class. For any other pymoo problem, call pymoo's minimize."
        )
    return problem


def _apart(problem: AllocationProblem) -> tuple[AllocationProblem, AllocationProblem | None]:
    """Return the problem, and any wrapper of pymoo's that relaxes its limits."""
    checked_problem(problem)
    return (unwrapped(problem), problem) if is_relaxed(problem) else (problem, None)


def run_seeded(
    find: Any, problem: AllocationProblem, algorithm: Algorithm, seed: int, **budget: Any
) -> Any:
    """Call `solve` or `find_front` with the seed as a plain argument, as workers pass it."""
    return find(problem, algorithm, seed=seed, **budget)


def as_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    if isinstance(algorithm, Algorithm):
        return copy.deepcopy(algorithm)
    if isinstance(algorithm, Mapping):
        settings = copy.deepcopy(dict(algorithm))
        if "name" not in settings:
            raise InputError("The recipe has no name; give one, such as 'name': 'ica'.")
        return get_algorithm(settings.pop("name"), **settings)
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        try:
            return algorithm()
        except TypeError as error:
            raise InputError(
                f"{algorithm.__name__} cannot be built without settings ({error}); give an object."
            ) from None
    if not isinstance(algorithm, str | PathLike):
        raise InputError(
            f"The algorithm is {algorithm!r}; give a name, a recipe, or a pymoo Algorithm."
        )
    return get_algorithm(algorithm)


def _run(
    problem: AllocationProblem,
    wrapper: AllocationProblem | None,
    given: AlgorithmLike,
    seed: int | None,
    evals: int | None,
    time_limit: float | None,
    report: Report | None,
) -> tuple[Floats, Floats, dict[str, Any], tuple[float | None, float | None]]:
    algorithm = as_algorithm(given)
    options: dict[str, Any] = {"seed": seed if seed is None else check_whole("seed", seed)}
    seconds = (
        np.inf
        if time_limit in (None, np.inf)
        else check_number("time_limit", time_limit, 0, exclusive=True)
    )
    if evals is not None:
        options["termination"] = ("n_eval", check_whole("evals", evals, 1))
    if isinstance(algorithm, Exact) and evals is not None:
        algorithm.evals = evals
    start = time.perf_counter()
    witness = Witness(wrapper, problem) if wrapper and not isinstance(algorithm, Exact) else None
    # With no design to bound the counts by, the engines would refuse what is plainly infeasible.
    is_hopeless = bool(problem.unsolvable) and not wrapper and is_beyond_any_count(problem)
    work = None
    if not is_hopeless:
        algorithm.setup(witness.wrapper if witness else problem, **options)
    if is_hopeless:
        outcome, work = Outcome.without_design(problem, "", proved=True), 0.0
    elif isinstance(algorithm, Exact):
        algorithm.report = report
        algorithm.time_limit = algorithm.time_limit if time_limit is None else seconds
        outcome = algorithm.find_outcome()
        outcome = without_claim(outcome, wrapper) if wrapper else outcome
        work = None if wrapper else algorithm._work_done
    else:
        outcome = searched(algorithm, seconds, report)
        outcome = witness.within_limits(outcome) if witness else outcome
    said = [outcome.message, problem._left_out()]
    is_short = not len(outcome.X) and outcome.stop not in (Stop.INTERRUPTED, Stop.OUT_OF_TIME)
    if is_short and work is not None and (near := nearest(problem, Trials(work))):
        said = [
            outcome.message.removesuffix(" Relax what you can."),
            how_near(problem, near),
            said[1],
        ]
    shared = {
        "problem": problem.title,
        "algorithm": getattr(algorithm, "name", type(algorithm).__name__),
        "seed": seed,
        "status": outcome.status,
        "message": " ".join(filter(None, said)),
        "n_eval": algorithm.evaluator.n_eval,
        "n_partial_eval": getattr(algorithm, "n_partial_eval", 0),
        "seconds": time.perf_counter() - start,
        "history": tuple(outcome.history),
        "_interrupted": outcome.stop is Stop.INTERRUPTED,
        "_work": work,
    }
    F: Floats = np.empty((0, problem.n_obj))
    if outcome.F is not None:
        F = outcome.F
    elif len(outcome.X):
        F = problem.evaluate(outcome.X, return_values_of=["F"])
    return outcome.X, F, shared, (outcome.bound, outcome.gap)
