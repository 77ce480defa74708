"""Random problems in which total cost is minimised, limited or on a front."""

from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from benchmarks.soak import systems
from benchmarks.soak.case import Case, digits, floor_for, goal_keywords, near, weighted
from benchmarks.soak.oracle.search import FAILURE, Goal, Json, search
from benchmarks.soak.oracle.subsystems import Listed, Repaired
from benchmarks.soak.oracle.system import TOTAL, Designs
from benchmarks.soak.structures import any_structure, stated
from rrap_pymoo import AllocationProblem, CatalogProblem, RepairableProblem

_AIMS = {"least": 8, "within limits": 4, "with a target": 3, "limited": 5, "front": 3}


def total_cost(random: Random) -> Case:
    aim, is_repaired = weighted(random, _AIMS), random.random() < 0.4
    settings, specs = _system(random, 4 if aim == "front" else 6, is_repaired)
    choices = [Repaired(spec) if is_repaired else Listed(spec, settings) for spec in specs]
    systems._shrink(choices, 10_000 if aim == "front" else 100_000)
    structure = any_structure(random, [spec["name"] for spec in specs])
    space = Designs(choices, structure)
    some = space.design(random.randrange(space.size))
    # From a failure that is worth less than any part, to one that is worth them all.
    worth = digits((space.score(some)["cost"] or 1) * 10 ** random.uniform(-1, 4), 3)
    if is_repaired:
        years, rate = random.randint(1, 30), random.choice([0, 0.03, 0.12])
        space.prices = {"years": years, "discount_rate": rate, "downtime_cost": worth / 1e4}
    else:
        space.prices = {"loss": worth}
    case = Case(space, _goal(random, aim, space, space.score(some)), build=lambda: None)
    keywords = goal_keywords(case.goal, "availability" if is_repaired else "reliability")
    keywords |= settings | space.prices | {"structure": stated(structure)}
    model = RepairableProblem if is_repaired else CatalogProblem
    case.build = partial(_build, model, specs, _most_spent(case), keywords)
    return case


def _system(random: Random, most: int, is_repaired: bool) -> tuple[Json, list[Json]]:
    count = random.randint(1, most)
    if not is_repaired:
        life = partial(systems._life, random, weighted(random, {1: 6, 1e-2: 2}))
        return systems._switch(random), systems._specs(random, count, life)

    def rates(spec: Json) -> Json:
        return {"failure_rate": digits(random.uniform(0.01, 0.6), 2), "repair_rate": 1.0}

    specs = systems._specs(random, count, rates)
    for spec in specs:
        del spec["strategy"], spec["mixing"]
        spec["min"] = max(spec["min"], spec["k"])
        spec["crew_cost"] = spec["parts"][0]["uses"]["cost"] * random.randint(0, 3) / 4
        for part in spec["parts"]:
            part["uses"]["yearly_cost"] = part["uses"]["weight"] * random.randint(0, 2) / 8
    return {}, specs


def _goal(random: Random, aim: str, space: Designs, some: Json) -> Goal:
    best = space.score(space.design(search(space, Goal((TOTAL,))).numbers[0]))
    keys = random.choice([["cost"], ["weight"], ["cost", "weight"]])
    limits = {key: near(random, min(some[key], best[key]), 0.4) for key in keys}
    floors = {FAILURE: floor_for(near(random, min(some[FAILURE], best[FAILURE] / 2), 0.3))}
    dearer = near(random, random.choice([best[TOTAL], 1.2 * best[TOTAL], some[TOTAL]]), 0.1)
    if aim == "least":
        return Goal((TOTAL,))
    if aim == "within limits":
        return Goal((TOTAL,), limits)
    if aim == "with a target":
        return Goal((TOTAL,), limits if random.random() < 0.2 else {}, floors)
    limits = limits if random.random() < 0.3 else {}
    if aim == "limited":
        return Goal(
            (random.choice([FAILURE, FAILURE, "cost", "weight"]),), limits | {TOTAL: dearer}
        )
    pairs = [(FAILURE, TOTAL), ("cost", TOTAL), (TOTAL, "weight"), (FAILURE, "cost")]
    objectives = random.choice([*pairs, (TOTAL, FAILURE, "weight")])
    is_limited = TOTAL not in objectives or random.random() < 0.4
    return Goal(objectives, limits | ({TOTAL: dearer} if is_limited else {}))


def _most_spent(case: Case) -> float:
    """Return a cost that no best design passes, however many parts are allowed."""
    most = case.goal.limits.get(TOTAL, float("inf"))
    return min([most, *case.best.points[:, 0]]) if case.goal.objectives == (TOTAL,) else most


def _build(model: Any, specs: list[Json], most: float, keywords: Json) -> AllocationProblem:
    """Where one part more than the max would cost too much, the package must find its own bound."""
    is_open = [systems._implies_max(specs, spec, {"cost": float(most)}) for spec in specs]
    problem = systems._listed(model, specs, **keywords)
    pairs = zip(problem.subsystems, is_open, strict=True)
    return problem.replace(
        subsystems=[replace(s, max=None) if choices else s for s, choices in pairs]
    )
