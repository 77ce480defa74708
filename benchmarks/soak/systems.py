"""Random problems of the two-state models."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from typing import Any

from scipy import stats

from benchmarks.soak.case import Case, digits, goal_keywords, near, weighted
from benchmarks.soak.goals import RISK_AIMS, goal_for
from benchmarks.soak.internals import draws_of
from benchmarks.soak.oracle.search import Goal, Json
from benchmarks.soak.oracle.structures import AtLeast, Tree
from benchmarks.soak.oracle.subsystems import FORMULAS, Choices, Listed, Repaired, Tunable
from benchmarks.soak.oracle.system import Designs, worth_listing
from benchmarks.soak.structures import any_structure, failure_modes, graph, paths, stated
from rrap_pymoo import (
    AllocationProblem,
    CatalogProblem,
    FailureMode,
    FuzzyLimit,
    FuzzyRateProblem,
    Part,
    RedundancyProblem,
    RepairableProblem,
    StochasticProblem,
    Subsystem,
    Triangle,
    TunableSubsystem,
    Weibull,
)

_AIMS = {"failure": 30, "resource": 25, "too tight": 8, "front": 10, "front of 3": 5}
_AIMS |= {"risk": 4, "z": 8, "risk limit": 7, "risk front": 3}
_NETWORK_AIMS = {"failure": 62, "resource": 22, "too tight": 1, "z": 8, "risk limit": 6}
_NETWORK_AIMS |= {"risk": 1}
_CONTINUOUS_AIMS = {key: weight for key, weight in _AIMS.items() if "front" not in key}
_MOST_NETWORK_DESIGNS, _MOST_SERIES_DESIGNS = 15_000_000, 3_000_000
_RESOURCES = ("cost", "weight")
_TIME = 100.0


def network(random: Random, drawn: Callable[[Random, list[str]], Tree] | None = None) -> Case:
    """Parts so alike that bounds tell designs apart badly, and a budget for about two of each."""
    aim, names = (
        weighted(random, _NETWORK_AIMS),
        _names(weighted(random, {7: 3, 8: 4, 9: 2, 10: 1})),
    )
    typical, places = weighted(random, {0.65: 6, 0.85: 3, 0.93: 1}), weighted(random, {2: 3, 1: 1})

    def part(name: str) -> Json:
        uses = {key: round(random.uniform(1.8, 3.4), places) for key in _RESOURCES}
        q = (1 - typical) * random.uniform(0.8, 1.2)
        return {"name": name, "uses": uses, "reliability": round(1 - q, 3)}

    plain = {"k": 1, "min": 1, "max": 4, "strategy": "active", "mixing": True}
    specs = [{"name": name, "parts": [part(p) for p in "abc"], **plain} for name in names]
    choices = [Listed(spec, {}) for spec in specs]
    _shrink(choices, _MOST_NETWORK_DESIGNS)
    each = 2.6 * len(names) * random.uniform(1.6, 2.0)
    budgets = {key: round(each * random.uniform(0.95, 1.05), places - 1) for key in _RESOURCES}
    build = partial(_listed, CatalogProblem, specs)
    if drawn:
        return _case(random, aim, choices, drawn(random, names), build, budgets=budgets)
    # A dynamic programme settles a sparse network unless risk counts, so the rest have many paths.
    is_sparse = random.random() < (0.7 if aim in RISK_AIMS else 0.03)
    structure = graph(random, names) if is_sparse else paths(random, names, random.randint(11, 15))
    return _case(random, aim, choices, structure, build, budgets=budgets)


def series(random: Random) -> Case:
    """As long a series as can be listed, with limits that bind and uses that seldom tie."""
    aim = weighted(random, {"failure": 65, "resource": 30, "too tight": 5})
    places, scale = weighted(random, {2: 3, 1: 1, 0: 1}), weighted(random, {1: 4, 1e-4: 1})

    def part(name: str) -> Json:
        uses = {key: round(random.uniform(1, 6), places) for key in _RESOURCES}
        return {"name": name, "uses": uses, "unreliability": scale * random.uniform(0.1, 0.3)}

    plain = {"k": 1, "min": 1, "max": 3, "strategy": "active", "mixing": True}
    names = _names(random.randint(8, 13))
    specs = [{"name": name, "parts": [part(p) for p in "ab"], **plain} for name in names]
    choices = [Listed(spec, {}) for spec in specs]
    _shrink(choices, _MOST_SERIES_DESIGNS)
    budgets = {key: round(len(names) * random.uniform(5, 7), places) for key in _RESOURCES}
    build = partial(_listed, CatalogProblem, specs)
    return _case(random, aim, choices, AtLeast(len(names), names), build, budgets=budgets)


def catalog(random: Random) -> Case:
    aim, settings = weighted(random, _AIMS), _switch(random) | _defuzzifier(random)
    scale = weighted(random, {1: 6, 1e-2: 2, 1e-5: 1, 1e-10: 1})
    specs = _specs(random, _count(random, aim, 7), partial(_life, random, scale))
    choices = [Listed(spec, settings) for spec in specs]
    _shrink(choices, _most_designs(aim, 300_000))
    return _any_case(random, aim, choices, partial(_listed, CatalogProblem, specs, **settings))


def repairable(random: Random) -> Case:
    aim, load = weighted(random, _AIMS), weighted(random, {1: 2, 0.1: 3, 1e-4: 1})

    def life(spec: Json) -> Json:
        rate, repair_rate = (digits(random.uniform(0.3, 1.5), 2) for _ in range(2))
        return {"failure_rate": load * rate, "repair_rate": repair_rate}

    specs = _specs(random, _count(random, aim, 6), life)
    for spec in specs:
        del spec["strategy"], spec["mixing"]
        spec["min"] = max(spec["min"], spec["k"])
        spec["crew_cost"] = spec["parts"][0]["uses"]["cost"] * random.randint(0, 3) / 4
    choices = [Repaired(spec) for spec in specs]
    _shrink(choices, _most_designs(aim, 300_000))
    return _any_case(random, aim, choices, partial(_listed, RepairableProblem, specs))


def stochastic(random: Random) -> Case:
    aim, settings = weighted(random, _AIMS | {"front of 3": 1}), _switch(random)
    settings |= {"draws": random.choice([8, 20, 50]), "draw_seed": random.randrange(100)}
    quantile = settings["quantile"] = random.choice([None, None, 0.05, 0.25])
    specs = _specs(random, _count(random, aim, 4), lambda spec: {"reliability": 0.8})
    _shrink([Listed(spec, settings) for spec in specs], 60 if "front" in aim else 600)
    parts = [part for spec in specs for part in spec["parts"]]
    drawn = [part for part in parts if part is parts[0] or random.random() < 0.8]
    for part in drawn:
        mean, sharpness = random.uniform(0.6, 0.95), random.choice([25, 60, 400])
        part["distribution"] = stats.beta(mean * sharpness, (1 - mean) * sharpness)
        del part["reliability"]
    build = partial(_listed, StochasticProblem, specs, **settings)
    for part, draws in zip(drawn, draws_of(build()).T, strict=True):
        part["draws"] = draws
    return _any_case(random, aim, [Listed(spec, settings) for spec in specs], build, quantile)


def continuous(random: Random) -> Case:
    """Counts and reliabilities together, with crisp or fuzzy rates. Some have every `r` fixed."""
    is_fixed, model, settings = random.random() < 0.25, RedundancyProblem, _switch(random)
    aim = weighted(random, _AIMS if is_fixed else _CONTINUOUS_AIMS | {"front": 0.5})
    texts = list(FORMULAS)
    settings["resources"] = {"cost": random.choice(texts[:5]), "weight": random.choice(texts[2:])}
    if random.random() < 0.4:
        factors = (round(random.uniform(0.5, 1), 2), 1, round(random.uniform(1, 2), 2))
        model, settings = FuzzyRateProblem, settings | _defuzzifier(random)
        settings["rate_factors"] = factors
    specs = [_rules(random, name) for name in _names(_count(random, aim, 5 if is_fixed else 3))]
    for spec in specs:
        low = round(random.uniform(0.4, 0.85), 2)
        high = low if is_fixed else random.choice([0.9, 0.99, 0.9999])
        spec |= {"r_min": low, "r_max": high, "constants": {"a": random.randint(1, 9) / 2}}
        spec["min"] = max(spec["min"], spec["k"])
        if model is FuzzyRateProblem and spec["constants"]["a"] % 1:  # About half have their own.
            spec["rate_factors"] = (low, 1, 1 + spec["constants"]["a"])
    choices = [Tunable(spec, settings, 40 if len(specs) < 3 else 14) for spec in specs]

    def build(**goal: Any) -> AllocationProblem:
        return model([TunableSubsystem(**spec) for spec in specs], **settings, **goal)

    return _any_case(random, aim, choices, build)


def _names(count: int) -> list[str]:
    return [f"s{index}" for index in range(count)]


def _count(random: Random, aim: str, most: int) -> int:
    most = min(most, 5) if "front" in aim else most
    return 1 if random.random() < 0.05 else random.randint(2, most)


def _most_designs(aim: str, for_one_answer: int) -> int:
    return {"front": 20_000, "front of 3": 2_000, "risk front": 300}.get(aim, for_one_answer)


def _switch(random: Random) -> Json:
    model = random.choice(["once", "per-demand", "continuous"])
    settings = {"mission_time": _TIME, "switch_model": model}
    if model == "continuous":
        return settings | {"switch_rate": random.choice([1e-7, 1e-4, 3e-3])}
    return settings | {"switch_reliability": random.choice([1.0, 0.999, 0.95, 0.7])}


def _defuzzifier(random: Random) -> Json:
    return random.choice([{}, {}, {}, {"defuzzifier": "centroid"}, {"rate_alpha": 0.4}])


def _rules(random: Random, name: str) -> Json:
    k = weighted(random, {1: 6, 2: 3, 3: 1})
    return {
        "name": name,
        "k": k,
        "min": weighted(random, {k: 8, 0: 1, k + 1: 1}),
        "max": k + random.randint(1, 4),
        "strategy": weighted(random, {"active": 3, "cold": 1, "choose": 1}),
    }


def _specs(random: Random, count: int, life: Callable[[Json], Json]) -> list[Json]:
    """Uses are few multiples of one unit, so that many designs tie. Some are free."""
    unit, most = random.choice([1, 1, 0.1, 0.01, 1e5]), random.choice([5, 9, 300])
    specs = [_rules(random, name) | {"mixing": random.random() < 0.7} for name in _names(count)]
    for spec in specs:
        spec["parts"] = []
        for name in "abc"[: random.randint(1, 3)]:
            least = random.random() > 0.15
            uses = {key: digits(unit * random.randint(least, most), 6) for key in _RESOURCES}
            spec["parts"].append({"name": name, "uses": uses, **life(spec)})
    return specs


def _life(random: Random, scale: float, spec: Json) -> Json:
    q = scale * random.choice([0.1, 0.2, random.uniform(0.01, 0.6), random.uniform(0.01, 0.3)])
    kind = weighted(random, {"chance": 6, "rate": 2, "fuzzy": 1, "weibull": 1})
    if kind == "weibull" and spec["strategy"] == "active":
        return {"weibull": (1.7, _TIME / q ** (1 / 1.7))}
    if kind == "fuzzy":
        return {"failure_rate": tuple(q / _TIME * f for f in (0.6, 1, random.uniform(1, 2)))}
    return {"failure_rate": q / _TIME} if kind == "rate" else {"unreliability": q}


def _shrink(choices: Sequence[Choices], most: int) -> None:
    """Take choices away from the largest subsystem until all designs can be listed."""
    sizes = [len(worth_listing(choice)[0]) for choice in choices]
    while math.prod(sizes) > most:
        index = sizes.index(max(sizes))
        spec = choices[index].spec
        if len(spec["parts"]) > 1 and spec["max"] - spec["k"] < len(spec["parts"]) + 1:
            spec["parts"].pop()
        elif spec["max"] > max(spec["k"], spec["min"]):
            spec["max"] -= 1
        else:
            return
        sizes[index] = len(worth_listing(choices[index])[0])


def _any_case(
    random: Random,
    aim: str,
    choices: Sequence[Choices],
    build: Callable[..., AllocationProblem],
    quantile: float | None = None,
) -> Case:
    structure = any_structure(random, [choice.spec["name"] for choice in choices])
    return _case(random, aim, choices, structure, build, quantile=quantile)


def _case(
    random: Random,
    aim: str,
    choices: Sequence[Choices],
    structure: Tree,
    build: Callable[..., AllocationProblem],
    *,
    budgets: Json | None = None,
    quantile: float | None = None,
) -> Case:
    names = [choice.spec["name"] for choice in choices]
    modes = failure_modes(random, names) if aim in RISK_AIMS else []
    space = Designs(choices, structure, modes, quantile)
    if budgets is None:
        some = space.score(space.design(random.randrange(space.size)))
        keys = random.choice([["cost"], ["weight"], _RESOURCES, _RESOURCES])
        budgets = {key: near(random, some[key], 0.2) for key in keys}
    goal = goal_for(random, aim, space, budgets)
    keywords = _keywords(random, goal, space) | {
        "structure": stated(structure),
        "failure_modes": [
            FailureMode(f"m{index}", severity, detection, stated(tree, "and", "or"))
            for index, (severity, detection, tree) in enumerate(modes)
        ],
    }
    return Case(space, goal, partial(build, **keywords))


def _keywords(random: Random, goal: Goal, space: Designs) -> Json:
    first = space.subsystems[0]
    is_repaired = isinstance(first, Repaired) or "repair" in first.spec
    keywords = goal_keywords(goal, "availability" if is_repaired else "reliability")
    if goal.objectives == ("z",):
        keywords |= {"objectives": None, "tradeoff": space.tradeoff}
    if random.random() < 0.1:
        limits = {key: FuzzyLimit(most / 2, most) for key, most in goal.limits.items()}
        keywords |= {"limits": limits, "alpha": 0.5}
    return keywords


def _listed(model: type, specs: list[Json], **keywords: Any) -> AllocationProblem:
    # Where the limits already imply a max, the package is left to work it out.
    limits = keywords.get("limits", {})
    opened = [spec | {"max": None} if _implies_max(specs, spec, limits) else spec for spec in specs]
    return model([_subsystem(spec) for spec in opened], **keywords)


def _subsystem(spec: Json) -> Subsystem:
    def part(spec: Json) -> Part:
        fields = {key: value for key, value in spec.items() if key != "draws"}
        if "weibull" in spec:
            fields["weibull"] = Weibull(*spec["weibull"])
        if isinstance(spec.get("failure_rate"), tuple):
            fields["failure_rate"] = Triangle(*spec["failure_rate"])
        return Part(**fields)

    return Subsystem(**spec | {"parts": [part(own) for own in spec["parts"]]})


def _implies_max(specs: list[Json], spec: Json, limits: Json) -> bool:
    def least(own: Json, key: str) -> float:
        count = own["max"] + 1 if own is spec else own["min"]
        return count * min(part["uses"][key] for part in own["parts"])

    return any(
        least(spec, key) > 0 and sum(least(spec, key) for spec in specs) > 1.001 * limits[key]
        for key in _RESOURCES
        if isinstance(limits.get(key), float | int)
    )
