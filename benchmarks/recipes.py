"""Each recipe in operators/, run to its own end on its study's problem, over seeds from 1."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import KNOWN, table
from rrap_pymoo import find_front, get_algorithm, get_problem, solve
from rrap_pymoo.studies.scores import front_quality

RECIPES = Path(__file__).parent.parent / "operators"


def _cases() -> Iterator[tuple[str, str, Any, int, str, Any]]:
    """Yield the recipe, the problem's name, the problem, the seeds, the published figure, and
    the best known one if none is proved."""
    yield "cuckoo", "wing", get_problem("wing"), 10, "-0.58992", None
    yield "ica", "repairable-3", get_problem("repairable-3"), 100, "", None
    four = get_problem("repairable-4")
    held = four.replace(subsystems=[replace(each, min=3, max=10) for each in four.subsystems])
    yield "ica-repairable-4", "repairable-4, 3 to 10 parts", held, 100, "mean 0.64031", None
    for name in ("fuzzy-series", "fuzzy-series-parallel", "fuzzy-bridge"):
        for selection in ("tournament", "roulette", "random"):
            yield f"ga-{selection}", name, get_problem(name), 10, "", None
    costs = {(case["kind"], case["demand"]): case["cost"] for case in KNOWN["multistate"]}
    for demand in (300, 500, 700):
        problem, published = get_problem("multistate", demand=demand), costs["reported", demand]
        known = costs["best_known", demand]
        yield "ga-multistate", f"multistate, {demand}", problem, 10, f"{published:.2f}", known


def _solutions() -> Iterator[dict[str, Any]]:
    for recipe, name, problem, seeds, published, known in _cases():
        runs = [solve(problem, RECIPES / f"{recipe}.toml", seed=1 + i) for i in range(seeds)]
        found = np.array([run.objective if run.design else np.inf for run in runs])
        optimum = solve(problem).objective if known is None else known
        figures = {"best": found.min(), "mean": found.mean(), "worst": found.max()}
        measure = problem.for_one_answer().objective_labels[0]
        figures["best known"] = optimum
        if measure == "unavailability":  # The studies give availability.
            measure, figures = "availability", {key: 1 - value for key, value in figures.items()}
        yield (
            {"recipe": recipe, "problem": name, "seeds": seeds, "measure": measure}
            | {"evaluations": round(np.mean([run.n_eval for run in runs]))}
            | {key: f"{value:.5g}" for key, value in figures.items()}
            | {"published": published}
        )


def _front() -> dict[str, Any]:
    wing, seeds = get_problem("wing"), 3
    reference = np.array(find_front(wing, get_algorithm("exact", time_limit=np.inf)).F)
    runs = [find_front(wing, RECIPES / "weighted-sum.toml", seed=1 + i) for i in range(seeds)]
    shares = [front_quality(np.array(run.F), reference)[0] for run in runs]
    return {
        "recipe": "weighted-sum",
        "problem": "wing",
        "seeds": seeds,
        "evaluations": runs[0].n_eval,
        "share of exact's hypervolume": f"{min(shares):.1%} to {max(shares):.1%}",
    }


def run() -> None:
    table(_solutions())
    table([_front()])
