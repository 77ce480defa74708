"""How near the search algorithms come to the optimum, and how fast they run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from benchmarks.measure import CLASSICS, KNOWN, table, timed
from rrap_pymoo import find_front, get_algorithm, get_problem, solve
from rrap_pymoo.algorithms.parallel import Workers
from rrap_pymoo.studies.runs import run_seeded
from rrap_pymoo.studies.scores import front_quality


def _objective(problem: Any, algorithm: Any, evals: int, seed: int) -> float:
    answer = solve(problem, algorithm, evals=evals, seed=seed)
    return answer.objective if answer.design else np.inf


def objectives(problem: Any, algorithm: Any, evals: int, runs: int) -> Any:
    tasks = [(problem, algorithm, evals, seed) for seed in range(1, runs + 1)]
    return np.array(list(Workers(-1).map(_objective, tasks)))


def _successes() -> Iterator[dict[str, Any]]:
    def optimum(name: str, margin: float) -> float:
        return solve(get_problem(name)).objective * (1 + margin)

    reported = [case for case in KNOWN["multistate"] if case["kind"] == "reported"]
    cases = [
        ("cuckoo", "wing", {}, 140_000, 10, -0.58992, "Z ≤ -0.58992"),
        ("ica", "repairable-3", {}, 7000, 100, optimum("repairable-3", 1e-9), "the optimum"),
        ("ica", "repairable-4", {}, 10_000, 100, optimum("repairable-4", 1e-9), "the optimum"),
        *(
            (
                "ga-max-min",
                name,
                {},
                60_000,
                10,
                optimum(name, margin),
                f"within {margin:.0%}",
            )
            for name, margin in (
                ("fuzzy-series", 0.05),
                ("fuzzy-series-parallel", 0.25),
                ("fuzzy-bridge", 0.25),
            )
        ),
        *(
            ("memetic", name, {}, 20_000, 30, optimum(name, 1e-4), "within 0.01%")
            for name in CLASSICS
        ),
        *(
            (
                "ga-max-min",
                "multistate",
                {"demand": c["demand"]},
                60_000,
                10,
                c["cost"],
                f"under {c['cost']:.2f}",
            )
            for c in reported
        ),
    ]
    for algorithm, name, settings, evals, runs, goal, words in cases:
        record = {"algorithm": algorithm, "problem": name, "evaluations": evals, "success": words}
        for title, repair in (("with repair", True), ("without", False)):
            record[title] = ""
            if repair or (algorithm != "memetic" and not settings):
                found = objectives(
                    get_problem(name, **settings),
                    get_algorithm(algorithm, repair=repair),
                    evals,
                    runs,
                )
                record[title] = f"{np.sum(found <= goal)} of {runs}; median {np.median(found):.6g}"
        yield record


def _fronts() -> Iterator[dict[str, Any]]:
    for name, budgets in (("wing", (500_000, 1_000_000)), ("repairable-4", (30_000, 30_000))):
        problem = get_problem(name).for_front()
        reference = find_front(problem, get_algorithm("exact", points=100, time_limit=300))
        for algorithm, evals in zip(("nsga2", "weighted-sum"), budgets, strict=True):
            find = partial(run_seeded, find_front, problem, algorithm, evals=evals)
            fronts = Workers(-1).map(find, [(seed,) for seed in range(1, 5)])
            shares = [
                front_quality(np.array(front.F), np.array(reference.F))[0] for front in fronts
            ]
            yield {
                "algorithm": algorithm,
                "front": name,
                "evaluations": evals,
                "share of hypervolume, 4 seeds": f"{min(shares):.2%} to {max(shares):.2%}",
            }


def _speeds() -> Iterator[dict[str, Any]]:
    algorithms = {"stock GA": GA(), "cuckoo": get_algorithm("cuckoo"), "ica": get_algorithm("ica")}
    speeds = {}
    for name, algorithm in algorithms.items():
        result, seconds = timed(
            minimize, get_problem("bridge"), algorithm, ("n_eval", 20_000), seed=1, repeats=5
        )
        speeds[name] = result.algorithm.evaluator.n_eval / seconds
        yield {
            "on bridge": name,
            "evaluations a second": speeds[name],
            "times stock GA": speeds[name] / speeds["stock GA"],
        }


def run() -> None:
    table(_speeds())
    table(_successes())
    table(_fronts())
