"""Random multi-state problems: demand curves, suppliers, discounts and shared stock."""

import math
from functools import partial
from random import Random

import numpy as np

from benchmarks.soak.case import Case, digits, floor_for, goal_keywords, near, weighted
from benchmarks.soak.oracle.multistate import Purchases, count_of_entries
from benchmarks.soak.oracle.search import FAILURE, Goal, Json, search, undominated
from rrap_pymoo import (
    Discount,
    MultiStateProblem,
    MultiStateSubsystem,
    Offer,
    PartActivity,
    SubsystemActivity,
    Supplier,
    System,
    Version,
)

_MOST_DESIGNS = {"cost": 150_000, FAILURE: 150_000, "front": 1_500, "activities": 20_000}


def multistate(random: Random) -> Case:
    return _case(random, weighted(random, {"cost": 64, FAILURE: 32, "front": 4}), False)


def with_activities(random: Random) -> Case:
    return _case(random, weighted(random, {"cost": 3, FAILURE: 1}), True)


def _case(random: Random, aim: str, has_activities: bool) -> Case:
    suppliers = "ABC"[: weighted(random, {1: 1, 2: 7, 3: 2})]
    count = weighted(random, {1: 7, 2: 2, 3: 1 - has_activities})
    size = random.choice({1: (2, 3, 4, 4, 5, 5), 2: (2, 3), 3: (1, 2)}[count])
    size = min(size, 3 if count == 1 else 2) if aim == "front" or has_activities else size
    style = {
        "coin": 10.0 ** random.randint(-3, 5),
        "spread": weighted(random, {0: 8, 2: 1, 9: 1}),
        "frailty": weighted(random, {0.015: 12, 0.1: 5, 1e-3: 2, 1e-6: 1}),
        "markov": 1 if has_activities else weighted(random, {0: 3, 0.6: 1}),
        "unit": weighted(random, {1: 4, 0.01: 1}),
    }
    subsystems = [_subsystem(random, f"s{i}", suppliers, style) for i in range(size)]
    if has_activities:
        _add_activities(random, subsystems)
    names = [subsystem["name"] for subsystem in subsystems]
    systems = [
        {
            "name": f"y{i}",
            "subsystems": random.sample(names, random.randint(1, size)) if i else names,
            "demand": _demand(random, style["unit"]),
        }
        for i in range(count)
    ]
    _shrink(random, subsystems, systems, _MOST_DESIGNS["activities" if has_activities else aim])
    time = random.choice([None, 2.0, 30.0])
    space = Purchases(subsystems, systems, time)
    anchor = _anchor(random, space)
    if random.random() < 0.9:
        space.discounts = {name: _discounts(random, anchor, name) for name in suppliers}
    goal = _goal(random, aim, space, anchor)
    return Case(space, goal, partial(_built, subsystems, systems, space.discounts, time, goal))


def _subsystem(random: Random, name: str, suppliers: str, style: Json) -> Json:
    count = weighted(random, {1: 10, 2: 9, 3: 1})
    versions = [_version(random, f"v{i}", suppliers, style) for i in range(count)]
    return {"name": name, "max": random.randint(2, 6), "versions": versions, "activities": []}


def _version(random: Random, name: str, suppliers: str, style: Json) -> Json:
    peak, states = 10 * random.randint(5, 12), weighted(random, {2: 5, 3: 4, 4: 1})
    performance = [digits(style["unit"] * peak * i / (states - 1), 3) for i in range(states)]
    version = {"name": name, "performance": performance, "activities": []}
    lows = [digits(style["frailty"] * random.uniform(0.1, 1), 6) for _ in range(states - 1)]
    if random.random() < style["markov"]:
        version["rates"] = {}
        for low, rate in enumerate(lows):
            version["rates"][f"{low}->{low + 1}"] = digits(random.uniform(0.3, 2), 2)
            version["rates"][f"{low + 1}->{low}"] = rate
            if low and random.random() < 0.5:
                version["rates"][f"{low + 1}->0"] = rate / 2
    else:
        version["probabilities"] = [*lows, 1 - sum(lows)]
    price, version["offers"] = peak * random.uniform(0.8, 1.3), []
    for supplier in [name for name in suppliers if random.random() < 0.9] or suppliers[:1]:
        coin = style["coin"] * 10 ** (style["spread"] * random.uniform(-1, 1) ** 3)
        offer = {
            "supplier": supplier,
            "unit_price": digits(min(max(coin * price * random.uniform(0.9, 1.1), 0.01), 1e7), 3),
            "order_price": digits(min(coin * max(random.randint(-6, 40), 0), 1e7), 2),
        }
        stock = {"stock": random.randint(1, 4)} if random.random() < 0.35 else {}
        version["offers"].append(offer | stock)
    return version


def _add_activities(random: Random, subsystems: list[Json]) -> None:
    """Some parts get jumps of several states, after which more of an activity can do harm."""
    chosen = random.sample(subsystems, random.randint(1, 2))
    for index, subsystem in enumerate(chosen + chosen[: random.random() < 0.4]):
        version = random.choice(subsystem["versions"])
        rates, top = version["rates"], len(version["performance"]) - 1
        if top > 1 and random.random() < 0.5:
            rates[f"0->{top}"] = digits(random.uniform(0.3, 6), 2)
            rates[f"{top}->0"] = digits(rates["1->0"] * random.uniform(0.3, 4), 2)
        price = digits(version["offers"][0]["unit_price"] * 10 ** random.uniform(-1.5, 1), 2)
        price *= random.random() < 0.95
        effects = {text: round(min(max(random.uniform(-0.3, 1), 0), 0.9), 2) for text in rates}
        if random.random() < 0.5:
            own = {"effects": effects, "fixed_cost": price, "unit_cost": price / 4}
            version["activities"].append({"name": f"tune {index}", **own})
        else:
            own = {"effects": {version["name"]: effects}, "cost": price}
            subsystem["activities"].append({"name": f"inspect {index}", **own})


def _demand(random: Random, unit: float) -> list[tuple[float, float]]:
    shape = weighted(random, {"level": 3, "curve": 3, "rare peak": 14})
    if shape == "level":
        levels, shares = [random.randint(3, 12)], []
    elif shape == "curve":
        levels = sorted(random.sample(range(2, 14), random.randint(2, 4)))
        shares = [round(random.uniform(0.05, 0.3), 2) for _ in levels[1:]]
    else:
        levels = [*sorted(random.sample(range(2, 8), 2)), random.randint(13, 22)]
        shares = [round(random.uniform(0.2, 0.48), 2), random.randint(1, 30) / 1000]
    pairs = zip(levels, [1 - sum(shares), *shares], strict=True)
    return [(digits(10 * level * unit, 3), digits(share, 6)) for level, share in pairs]


def _shrink(random: Random, subsystems: list[Json], systems: list[Json], most: int) -> None:
    """Take choices away from the largest subsystem until all designs can be listed."""
    uses = [sum(s["name"] in system["subsystems"] for system in systems) for s in subsystems]
    sizes = [count_of_entries(subsystem) for subsystem in subsystems]
    while math.prod(map(pow, sizes, uses)) > most:
        index = max(range(len(sizes)), key=lambda i: (subsystems[i]["max"] > 1, sizes[i]))
        subsystem = subsystems[index]
        offers = max((version["offers"] for version in subsystem["versions"]), key=len)
        if subsystem["max"] <= 2 and len(offers) > 1:
            offers.pop(random.randrange(len(offers)))
        elif subsystem["max"] > 1:
            subsystem["max"] -= 1
        else:
            return
        sizes[index] = count_of_entries(subsystem)


def _anchor(random: Random, space: Purchases) -> dict[str, float]:
    """Return the measures of a design that is the cheapest for its availability at list prices."""
    ((numbers, measures),) = space.blocks({})
    failure = measures[FAILURE]
    least = max(failure.min(), 1e-14)
    allowed = min(least * (1 + 10 ** random.uniform(-2, 1.5)), max(least, 0.5))
    if random.random() < 0.8:
        front = failure[undominated(np.column_stack([failure, measures["cost"]]))]
        # Most of these give up the highest demand level, which is often the cheaper course.
        missed = space.systems[0]["demand"][-1][1] * (random.random() < 0.75)
        allowed = random.choice([*front[(missed <= front) & (front < 0.06)]] or [allowed])
    row = np.where(failure <= allowed, measures["cost"], np.inf).argmin()
    return space.score(space.design(numbers[row]))


def _discounts(random: Random, anchor: Json, supplier: str) -> list[tuple[float, float]]:
    """Put the thresholds where buying a little more, or elsewhere, would reach them."""
    starts = set()
    for _ in range(weighted(random, {0: 1, 1: 2, 2: 6, 3: 1})):
        if anchor.get(f"bill {supplier}") and random.random() < 0.25:
            starts.add(near(random, anchor[f"bill {supplier}"], 0.2))
        else:
            starts.add(digits(anchor["cost"] * random.uniform(0.3, 2), 2))
    factors = sorted((random.randint(55, 97) / 100 for _ in starts), reverse=True)
    return list(zip(sorted(starts), factors, strict=True))


def _goal(random: Random, aim: str, space: Purchases, anchor: Json) -> Goal:
    keys = [system["name"] for system in space.systems] if random.random() < 0.4 else [FAILURE]
    floors = {key: floor_for(near(random, anchor[key], 0.2)) for key in keys}
    if aim == "front":
        limits = {"cost": near(random, anchor["cost"], 0.3)} if random.random() < 0.5 else {}
        return Goal((FAILURE, "cost"), limits, floors if random.random() < 0.5 else {})
    if aim == "cost" and random.random() < 0.85:
        return Goal(("cost",), {}, floors)
    cheapest = search(space, Goal(("cost",), {}, floors)).points.min(initial=anchor["cost"])
    limits = {"cost": near(random, cheapest, 0.15)}
    return Goal((aim,), limits, floors if aim == "cost" or random.random() < 0.2 else {})


def _built(
    subsystems: list[Json], systems: list[Json], discounts: Json, time: float | None, goal: Goal
) -> MultiStateProblem:
    def version(spec: Json) -> Version:
        offers = [Offer(**offer) for offer in spec["offers"]]
        activities = [PartActivity(**activity) for activity in spec["activities"]]
        return Version(**spec | {"offers": offers, "activities": activities})

    def subsystem(spec: Json) -> MultiStateSubsystem:
        versions = [version(each) for each in spec["versions"]]
        activities = [SubsystemActivity(**activity) for activity in spec["activities"]]
        return MultiStateSubsystem(**spec | {"versions": versions, "activities": activities})

    return MultiStateProblem(
        [subsystem(own) for own in subsystems],
        systems=[System(**system, floor=goal.floors.get(system["name"])) for system in systems],
        suppliers=[
            Supplier(name, [Discount(*level) for level in levels])
            for name, levels in discounts.items()
        ],
        mission_time=time,
        **goal_keywords(goal, "availability"),
    )
