"""Designs scored a second, in populations of 1000 drawn uniformly."""

from typing import Any

import numpy as np

from benchmarks.measure import table, timed
from rrap_pymoo import System, get_problem


def _speed(title: str, problem: Any) -> dict[str, Any]:
    X = np.random.default_rng(0).uniform(problem.xl, problem.xu, (1000, problem.n_var))
    return {
        "problem": title,
        "designs a second": 1000 / timed(problem.evaluate, X, repeats=25)[1],
    }


def run() -> None:
    systems = [System(str(index), floor=0.9) for index in range(20)]
    cases = [
        ("bridge", get_problem("bridge")),
        ("wing", get_problem("wing")),
        ("multistate", get_problem("multistate")),
        ("multistate, demand 700", get_problem("multistate", demand=700)),
        ("multistate, ten times the systems", get_problem("multistate", systems=systems)),
    ]
    table(_speed(*case) for case in cases)
