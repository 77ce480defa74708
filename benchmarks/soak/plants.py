"""Random plants: common cause, standby of every kind, either repair, installed parts and stock."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from scipy import stats

from benchmarks.soak import systems, total_cost
from benchmarks.soak.case import Case, digits, goal_keywords, weighted
from benchmarks.soak.internals import draws_of
from benchmarks.soak.oracle.plants import Plant, TunablePlant
from benchmarks.soak.oracle.search import Json
from benchmarks.soak.oracle.subsystems import FORMULAS
from benchmarks.soak.oracle.system import TOTAL, Designs, worth_listing
from benchmarks.soak.structures import any_structure, stated
from rrap_pymoo import (
    AllocationProblem,
    CatalogProblem,
    FuzzyRateProblem,
    RedundancyProblem,
    RepairableProblem,
    StochasticProblem,
    TunableSubsystem,
)

_STRATEGIES = {"active": 4, "cold": 2, "warm": 2, "choose": 2}
_TIME = systems._TIME


def plant(random: Random) -> Case:
    return weighted(random, {_unrepaired: 10, _repaired: 7, _stochastic: 1.5, _tunable: 1.5})(
        random
    )


def _unrepaired(random: Random) -> Case:
    aim, settings = weighted(random, systems._AIMS), _settings(random)
    settings |= systems._defuzzifier(random)
    life = partial(_life, random, weighted(random, {1: 6, 1e-2: 2, 1e-7: 1}), settings)
    specs = _specs(random, systems._count(random, aim, 6), settings, life)
    choices = _choices(random, specs, settings, systems._most_designs(aim, 100_000))
    if "front" not in aim and random.random() < 0.15:
        return _priced(random, choices, CatalogProblem, settings)
    return _case(random, aim, choices, partial(_build, CatalogProblem, specs, settings))


def _repaired(random: Random) -> Case:
    aim, load = weighted(random, systems._AIMS), weighted(random, {1: 2, 0.1: 3, 1e-4: 1})
    settings = _shared(random) | random.choice([{}, {}, {"max_crew": 2}])

    def life(spec: Json) -> Json:
        rate, repair_rate = (digits(random.uniform(0.3, 1.5), 2) for _ in range(2))
        spec.setdefault("repair", weighted(random, {"crews": 2, "independent": 1}))
        if spec["repair"] == "independent" and random.random() < 0.3:
            return {"unavailability": load * rate / 3}
        return {"failure_rate": load * rate, "repair_rate": repair_rate}

    specs = _specs(random, systems._count(random, aim, 5), settings, life)
    for spec in specs:
        if spec["repair"] == "independent":
            spec["strategy"] = "active"
        else:
            spec |= {"mixing": False, "min": max(spec["min"], spec["k"])}
            spec |= random.choice([{}, {}, {"max_crew": random.randint(1, 3)}])
            spec["crew_cost"] = spec["parts"][0]["uses"]["cost"] * random.randint(0, 3) / 4
    choices = _choices(random, specs, settings, systems._most_designs(aim, 100_000))
    if "front" not in aim and random.random() < 0.2:
        return _priced(random, choices, RepairableProblem, settings)
    return _case(random, aim, choices, partial(_build, RepairableProblem, specs, settings))


def _stochastic(random: Random) -> Case:
    aim, settings = weighted(random, systems._AIMS | {"front of 3": 1}), _settings(random)
    quantile = random.choice([None, None, 0.25])
    specs = _specs(random, systems._count(random, aim, 4), settings, lambda _: {"reliability": 0.8})
    _choices(random, specs, settings, 60 if "front" in aim else 400)
    parts = [part for spec in specs for part in spec["parts"]]
    for part in parts:
        mean = random.uniform(0.6, 0.95)
        part["distribution"] = stats.beta(mean * 40, (1 - mean) * 40)
        del part["reliability"]
    drawn = settings | {"draws": 12, "quantile": quantile}
    build = partial(_build, StochasticProblem, specs, drawn)
    for part, draws in zip(parts, draws_of(build({})).T, strict=True):
        part["draws"] = draws
    return _case(random, aim, [Plant(spec, settings) for spec in specs], build, quantile)


def _tunable(random: Random) -> Case:
    is_fixed, model, settings = random.random() < 0.25, RedundancyProblem, _settings(random)
    aim = weighted(random, systems._AIMS if is_fixed else systems._CONTINUOUS_AIMS)
    texts = list(FORMULAS)
    settings["resources"] = {"cost": random.choice(texts[:5]), "weight": random.choice(texts[2:])}
    if random.random() < 0.4:
        model, settings["rate_factors"] = FuzzyRateProblem, (0.7, 1, 1.6)
    names = systems._names(systems._count(random, aim, 4 if is_fixed else 3))
    specs = [_rules(random, systems._rules(random, name), settings) for name in names]
    for spec in specs:
        low = round(random.uniform(0.4, 0.85), 2)
        high = low if is_fixed else random.choice([0.9, 0.99, 0.9999])
        spec |= {"r_min": low, "r_max": high, "constants": {"a": random.randint(1, 9) / 2}}
        spec["min"] = max(spec["min"], spec["k"])
    choices = [TunablePlant(spec, settings, 30 if len(specs) < 3 else 12) for spec in specs]

    def build(**goal: Any) -> AllocationProblem:
        return model([TunableSubsystem(**spec) for spec in specs], **settings, **goal)

    return systems._any_case(random, aim, choices, build)


def _beta(random: Random, none: int) -> Json:
    beta = weighted(random, {None: none, 0.0: 1, 0.02: 2, 0.1: 2, 0.5: 2, 1.0: 0.3})
    return {} if beta is None else {"common_cause": beta}


def _shared(random: Random) -> Json:
    running = random.choice([{}, {"running": ["weight"]}])
    return _beta(random, 15) | running | {"dormant": random.choice([0.0, 0.1, 0.6, 1.0])}


def _settings(random: Random) -> Json:
    return systems._switch(random) | _shared(random)


def _rules(random: Random, spec: Json, settings: Json) -> Json:
    is_clocked = settings.get("switch_model") == "continuous"
    strategy = weighted(random, _STRATEGIES | {"warm": 2 * (not is_clocked)})
    dormant = random.choice([{}, {"dormant": round(random.random(), 2)}])
    return spec | {"strategy": strategy} | dormant | _beta(random, 8)


def _specs(random: Random, count: int, settings: Json, life: Callable[[Json], Json]) -> list[Json]:
    specs = [_rules(random, spec, settings) for spec in systems._specs(random, count, lambda _: {})]
    for spec in specs:
        for part in spec["parts"]:
            part |= _beta(random, 7) | random.choice([{}, {}, {"dormant": 0.3}]) | life(spec)
    return specs


def _life(random: Random, scale: float, settings: Json, spec: Json) -> Json:
    q, shape = scale * random.uniform(0.02, 0.5), random.choice([0.6, 1.5, 2, 3.2])
    is_active = spec["strategy"] == "active"
    may_wait = spec["k"] == 1 and spec["strategy"] != "warm" and "switch_rate" not in settings
    if random.random() < 0.5 or not (is_active or may_wait):
        return systems._life(random, scale, spec)
    lives = [
        {"weibull_shape": shape, "weibull_scale": _TIME / q ** (1 / shape)},
        {"gamma_shape": shape, "gamma_rate": stats.gamma.ppf(q, shape) / _TIME},
        {"lognormal_sigma": shape, "lognormal_mu": math.log(_TIME) - shape * stats.norm.ppf(q)},
    ]
    return random.choice(lives) if is_active else random.choice(lives[:2]) | {"common_cause": 0.0}


def _choices(random: Random, specs: list[Json], settings: Json, most: int) -> list[Plant]:
    """Install and stock some parts, always leaving a design, and keep all designs listable."""
    systems._shrink([Plant(spec, settings) for spec in specs], 5 * most)
    for spec in specs:
        for _ in range(random.choice([0, 3, 3, 6])):
            part, key = random.choice(spec["parts"]), random.choice(["installed", "stock", "stock"])
            before = dict(part)
            part[key] = random.randint(0, 2 + (key == "stock"))
            if not any(entry["parts"] for entry in Plant(spec, settings).entries()):
                part.clear()
                part |= before
    while math.prod(len(worth_listing(Plant(spec, settings))[0]) for spec in specs) > most:
        specs.pop()
    return [Plant(spec, settings) for spec in specs]


def _case(
    random: Random,
    aim: str,
    choices: list[Plant],
    build: Callable[..., AllocationProblem],
    quantile: float | None = None,
) -> Case:
    def built(**goal: Any) -> AllocationProblem:
        return build(_most_used(case), **goal)

    case = systems._any_case(random, aim, choices, built, quantile)
    return case


def _priced(random: Random, choices: list[Plant], model: type, settings: Json) -> Case:
    specs = [choice.spec for choice in choices]
    for part in (part for spec in specs for part in spec["parts"]):
        part["uses"]["yearly_cost"] = part["uses"]["weight"] / 8
    structure = any_structure(random, [spec["name"] for spec in specs])
    space = Designs([Plant(spec, settings) for spec in specs], structure)
    some = space.design(random.randrange(space.size))
    worth = digits((space.score(some)["cost"] or 1) * 10 ** random.uniform(0, 4), 3)
    over_years = {"years": 12, "discount_rate": 0.05, "downtime_cost": worth / 1e4}
    space.prices = over_years if model is RepairableProblem else {"loss": worth}
    goal = total_cost._goal(random, weighted(random, total_cost._AIMS), space, space.score(some))
    keywords = goal_keywords(goal, model.dependability) | {"structure": stated(structure)}
    settings = settings | space.prices
    case = Case(space, goal, lambda: _build(model, specs, settings, _most_used(case), **keywords))
    return case


def _most_used(case: Case) -> Json:
    """Return amounts that no best design passes, however many parts are allowed."""
    most, (objective, *others) = dict(case.goal.limits), case.goal.objectives
    # The package bounds a minimised amount by a trial design, which needs a plain goal.
    is_plain = set(most) <= {"cost", "weight"} and (objective == TOTAL or not most)
    if is_plain and not others and len(case.best.points):
        most[objective] = case.best.points[0, 0]
    return most | {"cost": min(most.get("cost", math.inf), most.get(TOTAL, math.inf))}


def _build(model: Any, specs: list[Json], settings: Json, most: Json, **goal: Any) -> Any:
    """Where one part more than the max would use too much, the package must find its own bound."""

    def least(spec: Json, key: str, count: int) -> float:
        parts = spec["parts"]
        added = max(count - sum(part.get("installed", 0) for part in parts), 0)
        there = sum(part.get("installed", 0) * part["uses"][key] for part in parts)
        return added * min(part["uses"][key] for part in parts) + there * (key != "cost")

    def is_open(spec: Json) -> bool:
        return any(
            min(part["uses"][key] for part in spec["parts"]) > 0
            and sum(least(own, key, own["max"] + 1 if own is spec else own["min"]) for own in specs)
            > 1.001 * most.get(key, math.inf)
            for key in {"cost", "weight"} - set(settings.get("running", ()))
        )

    subsystems = [systems._subsystem(spec) for spec in specs]
    pairs = zip(subsystems, map(is_open, specs), strict=True)
    return model(
        [replace(spec, max=None) if drop else spec for spec, drop in pairs], **settings, **goal
    )
