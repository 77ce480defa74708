"""Random problems in which capacities meet a demand, or a demand curve."""

import math
from collections import Counter
from functools import partial
from random import Random
from typing import Any

import numpy as np

from benchmarks.soak import systems, total_cost
from benchmarks.soak.case import Case, digits, goal_keywords, near, weighted
from benchmarks.soak.goals import RISK_AIMS, goal_for
from benchmarks.soak.oracle.capacity import Sized
from benchmarks.soak.oracle.search import Goal, Json
from benchmarks.soak.oracle.structures import AtLeast, Tree, holds
from benchmarks.soak.oracle.system import Designs, worth_listing
from benchmarks.soak.structures import any_structure, failure_modes, stated
from rrap_pymoo import (
    AllocationProblem,
    CatalogProblem,
    FailureMode,
    Part,
    RepairableProblem,
    Subsystem,
)

_AIMS = {"failure": 25, "resource": 30, "too tight": 6, "front": 12, "front of 3": 3, "total": 16}
_MOST_MIXES = 300


def capacity(random: Random) -> Case:
    has_curve, is_repaired = random.random() < 0.45, random.random() < 0.5
    aim = weighted(random, _AIMS | ({} if has_curve else {"risk": 2, "z": 4, "risk limit": 3}))
    names = systems._names(random.randint(1, 4 if has_curve or "front" in aim else 5))
    structure = AtLeast(len(names), names) if has_curve else any_structure(random, names)
    unit, places = random.choice([1, 0.1, 250]), weighted(random, {0: 2, 1: 1, 7: 2})
    peak = random.randint(4, 14)
    curve = [peak, *(random.randint(0, peak) for _ in range(random.randint(1, 5) * has_curve))]
    curve = [digits(unit * level, 9) for level in curve]
    scale = weighted(random, {1: 6, 0.1: 3, 1e-5: 1})
    while True:
        choices = [_sized(random, name, curve, unit, places, scale) for name in names]
        for choice in choices:
            choice.is_vital = _fails_alone(structure, names, choice.spec["name"])
        if all(map(_has_some_mixes, choices)):
            sizes = (len(worth_listing(choice)[0]) for choice in choices)
            if math.prod(sizes) <= systems._most_designs(aim, 200_000):
                break
    modes = failure_modes(random, names) if aim in RISK_AIMS else []
    space = Designs(choices, structure, modes)
    goal = _goal(random, aim, space, is_repaired)
    keywords = goal_keywords(goal, "availability" if is_repaired else "reliability") | space.prices
    if goal.objectives == ("z",):
        keywords |= {"objectives": None, "tradeoff": space.tradeoff}
    keywords["demand"] = [(level, n / len(curve)) for level, n in Counter(curve).items()]
    keywords["structure"] = stated(structure)
    keywords["failure_modes"] = [
        FailureMode(f"m{index}", severity, detection, stated(tree, "and", "or"))
        for index, (severity, detection, tree) in enumerate(modes)
    ]
    build = partial(_build, [choice.spec for choice in choices], is_repaired, keywords)
    return Case(space, goal, build, _tuning(random))


def _sized(
    random: Random, name: str, curve: list[float], unit: float, places: int, scale: float
) -> Sized:
    """Many types with one of each in stock, or a few with more. Some are copies or useless."""
    is_fleet, money = random.random() < 0.4, random.choice([0, 1, 5])
    betas = weighted(random, {(0,): 3, (0.05,): 1, (0, 0.02, 0.3): 1})
    spec: Json = {"name": name, "parts": [], "mixing": is_fleet or random.random() < 0.8}
    for index in range(random.randint(4, 8) if is_fleet else random.randint(1, 4)):
        size = round(random.uniform(0.4, 9), places)
        cost = round(size * random.uniform(0.7, 1.3), money) if money != 1 else size
        part = {
            "capacity": digits(unit * size, 12),
            "q": digits(scale * random.choice([0.1, random.uniform(0.01, 0.3)]), 3),
            "uses": {"cost": cost, "weight": random.randint(0, 9), "yearly_cost": index % 3 / 4},
            "common_cause": random.choice(betas),
        }
        if is_fleet or random.random() < 0.2:
            part["stock"] = 1 if is_fleet else random.randint(0, 3)
        if random.random() < 0.1 and (spec["mixing"] or not index):
            part["installed"] = 1
        copied = spec["parts"][-1] if index and spec["mixing"] and random.random() < 0.15 else part
        spec["parts"].append(copied | {"name": f"p{index}"})
    spec["min"], spec["max"] = weighted(random, {1: 8, 0: 1, 3: 1}), random.randint(3, 8)
    if random.random() < 0.25:
        spec["demand"] = digits(unit * random.randint(2, 12), 9)
    return Sized(spec, [spec["demand"]] * len(curve) if "demand" in spec else curve)


def _fails_alone(structure: Tree, names: list[str], name: str) -> bool:
    return not holds(structure, {own: np.array([own != name]) for own in names})[0]


def _has_some_mixes(parts: Sized) -> bool:
    mixes = list(parts.mixes())
    return len(mixes) <= _MOST_MIXES and any(map(parts.can_work, mixes))


def _goal(random: Random, aim: str, space: Designs, is_repaired: bool) -> Goal:
    design = space.design(random.randrange(space.size))
    some = space.score(design)
    if aim != "total":
        keys = random.choice([["cost"], ["cost"], ["weight"], ["cost", "weight"]])
        return goal_for(random, aim, space, {key: near(random, some[key], 0.2) for key in keys})
    worth = digits((some["cost"] or 1) * 10 ** random.uniform(-1, 4), 3)
    lasting = {"years": 10, "discount_rate": 0.05, "downtime_cost": worth / 1e4}
    space.prices = lasting if is_repaired else {"loss": worth}
    return total_cost._goal(random, weighted(random, total_cost._AIMS), space, space.score(design))


def _tuning(random: Random) -> Json:
    """Branch however few the mixes are, often on very coarse grids and ladders."""
    tuning: Json = {"exact.capacity.listing._FEW_MIXES": weighted(random, {0: 6, 30: 1, 1000: 1})}
    if random.random() < 0.5:
        tuning["exact.capacity.listing._ROUNDS"] = ((16, 1.0), (random.randint(17, 60), math.inf))
        tuning["exact.capacity.listing._MOST_BEAMS"] = random.randint(0, 1)
        tuning["exact.capacity.ladders._RUNGS"] = random.choice([4, 10])
        tuning["exact.capacity.mixes._MOST_CORNERS"] = random.choice([2, 5])
        tuning["exact.capacity.curve._WIDTHS"] = (2, 100_000)
        tuning["model.capacity._FEW_LEVELS"] = 0
    return tuning


def _build(specs: list[Json], is_repaired: bool, keywords: Json) -> AllocationProblem:
    def part(spec: Json) -> Part:
        fields: dict[str, Any] = {key: value for key, value in spec.items() if key != "q"}
        return Part(**fields, **{"unavailability" if is_repaired else "unreliability": spec["q"]})

    subsystems = [Subsystem(**spec | {"parts": list(map(part, spec["parts"]))}) for spec in specs]
    return (RepairableProblem if is_repaired else CatalogProblem)(subsystems, **keywords)
