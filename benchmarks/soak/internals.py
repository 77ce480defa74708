"""All that the soak needs from outside the package's public interface."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from rrap_pymoo import AllocationProblem, StochasticProblem
from rrap_pymoo.exact.nodes import Pool
from rrap_pymoo.exact.search import Clock, Outcome
from rrap_pymoo.exact.solver import solve

# The soak also runs on release 1.0.0, to show that it finds that release's faults.
HAS_TEST_MODE = "debug" in inspect.signature(solve).parameters


def solve_in_test_mode(problem: AllocationProblem, optimal: list[Any]) -> Outcome:
    """Solve with heuristics off, raising if an engine drops one of these designs."""
    rows = np.array([problem.encode(design) for design in optimal])
    return solve(problem, Clock(), points=40, debug=rows if problem.n_obj > 1 else rows[0])


def draws_of(problem: StochasticProblem) -> np.ndarray:
    """Return the random parts' reliabilities, as (draw, part)."""
    return problem._drawn


@contextlib.contextmanager
def open_nodes() -> Iterator[list[int]]:
    """Record how many nodes branch and bound opens at each step. Over one, it has branched."""
    counts, add = [], Pool.add

    def counted(pool: Pool, nodes: Any) -> None:
        counts.append(len(nodes))
        add(pool, nodes)

    with mock.patch.object(Pool, "add", counted):
        yield counts
