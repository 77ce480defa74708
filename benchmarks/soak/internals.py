"""All that the soak needs from outside the package's public interface."""

import contextlib
import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any
from unittest import mock

import numpy as np

from rrap_pymoo import AllocationProblem, StochasticProblem
from rrap_pymoo.algorithms.exact import Exact
from rrap_pymoo.exact.solver import Clock, Outcome, solve

try:
    from rrap_pymoo.exact.branch.nodes import Pool
except ModuleNotFoundError:  # Release 1.0.0.
    from rrap_pymoo.exact.nodes import Pool

# The soak also runs on release 1.0.0, to show that it finds that release's faults.
HAS_TEST_MODE = "debug" in inspect.signature(solve).parameters
_LAST_DIGITS = 1e-14


def exact_within(work: float) -> Exact:
    """Return `exact` with a budget of work, so that it stops at the same point on any machine."""
    algorithm = Exact(time_limit=math.inf)
    algorithm._work = work
    return algorithm


def solve_in_test_mode(problem: AllocationProblem, optimal: list[Any]) -> Outcome:
    """Solve with heuristics off, raising if an engine drops one of these designs."""
    rows = np.array([problem.encode(design) for design in optimal])
    if problem.n_obj == 1:
        return solve(problem, Clock(), points=40, debug=rows[0])
    # A design that leads another only in its last digits need not be kept.
    F = problem.evaluate(rows, return_values_of=["F"])
    is_no_worse = (F[:, None] <= F + _LAST_DIGITS * np.abs(F)).all(axis=2)
    is_beaten = (is_no_worse & ~is_no_worse.T).any(axis=0)
    return solve(problem, Clock(), points=40, debug=rows[~is_beaten])


def draws_of(problem: StochasticProblem) -> np.ndarray:
    """Return the random parts' reliabilities, as (draw, part)."""
    return problem._drawn


def narrow_beams() -> contextlib.AbstractContextManager[Any]:
    """Have a series that is short enough to list go the way of a long one: by cores and halves."""
    if not HAS_TEST_MODE:
        return contextlib.nullcontext()
    return mock.patch.multiple(
        "rrap_pymoo.exact.stages.knapsack", _FIRST_WIDTH=1, _FIRST_CHOICES=8, _FEW_CHOICES=2
    )


@contextlib.contextmanager
def tuned(constants: Mapping[str, Any]) -> Iterator[None]:
    """Make a small problem take the path of a large one."""
    with contextlib.ExitStack() as patches:
        for name, value in constants.items():
            patches.enter_context(mock.patch(f"rrap_pymoo.{name}", value))
        yield


def compiled_search(*, merges: bool) -> dict[str, Any]:
    """Return the tuning that sends a small structure to the compiled search."""
    tuning = {
        "exact.stages.engine._PAIRS_FOR_ONE_ANSWER": 0,
        "exact.sweeps.engine._WORK_IF_SMALL": 0,
        "exact.sweeps.pieces._MOST_PAIRS": 3_000 * merges,
    }
    return tuning if HAS_TEST_MODE else {}


@contextlib.contextmanager
def compiled_searches() -> Iterator[list[bool]]:
    """Record, for each run of the compiled search, whether it is in the test mode."""
    runs: list[bool] = []
    if not HAS_TEST_MODE:
        yield runs
        return
    from rrap_pymoo.exact.sweeps.search import Search

    run = Search.run

    def noted_run(search: Search) -> None:
        runs.append(search.incumbent.debug is not None)
        run(search)

    with mock.patch.object(Search, "run", noted_run):
        yield runs


@contextlib.contextmanager
def branchings() -> Iterator[list[bool]]:
    """Record, for each step of either branch and bound, whether it has branched.

    A meeting of a series' halves counts too.
    """
    steps, add = [], Pool.add

    def noted_add(pool: Pool, nodes: Any) -> None:
        steps.append(len(nodes) > 1)
        add(pool, nodes)

    with contextlib.ExitStack() as patches:
        patches.enter_context(mock.patch.object(Pool, "add", noted_add))
        if HAS_TEST_MODE:  # Release 1.0.0 has no tree of discount levels either.
            from rrap_pymoo.exact.purchase.tree import Tree
            from rrap_pymoo.exact.stages import knapsack

            divided, best_pairs = Tree._divided, knapsack.best_pairs

            def noted_pairs(*arguments: Any) -> Any:
                steps.append(True)
                return best_pairs(*arguments)

            def noted_divided(*arguments: Any) -> bool:
                steps.append(divided(*arguments))
                return steps[-1]

            patches.enter_context(mock.patch.object(Tree, "_divided", noted_divided))
            patches.enter_context(mock.patch.object(knapsack, "best_pairs", noted_pairs))
        yield steps
