"""Random goals for two-state systems, with limits that good designs just meet or just miss."""

from collections.abc import Mapping
from random import Random

from benchmarks.soak.case import floor_for, near, weighted
from benchmarks.soak.oracle.search import FAILURE, Goal, Json, search
from benchmarks.soak.oracle.system import Designs

RISK_AIMS = ("risk", "z", "risk limit", "risk front")


def goal_for(random: Random, aim: str, space: Designs, budgets: Mapping[str, float]) -> Goal:
    """Return a goal of the kind `aim`, near to the most dependable design within the budgets."""
    if aim == "z":
        space.tradeoff = weighted(random, {0.0: 1, 1.0: 1, round(random.random(), 2): 8})
    first = aim if aim in ("z", "risk") else FAILURE
    if aim == first and random.random() < 0.6:
        return Goal((aim,), budgets)
    found = search(space, Goal(("risk" if aim == "risk limit" else first,), budgets)).numbers
    anchor = space.score(space.design(found[0] if len(found) else random.randrange(space.size)))
    limits = {key: near(random, anchor[key], 0.1) for key in budgets}
    floors = {FAILURE: floor_for(near(random, anchor[FAILURE], 0.3))}
    if aim == first:
        return Goal((aim,), limits, floors if random.random() < 0.15 else {})
    if aim == "resource":
        key = random.choice(["cost", "cost", "weight"])
        kept = {k: most for k, most in budgets.items() if random.random() < 0.2 + 0.6 * (k != key)}
        return Goal((key,), kept, floors)
    if aim == "risk limit":
        risk = near(random, anchor["risk"] * random.choice([1, 1.2, 2, 5]), 0.1)
        return Goal((random.choice([FAILURE, FAILURE, "cost"]),), {**budgets, "risk": risk})
    if aim == "too tight":
        return _too_tight(random, space, anchor, limits)
    objectives = {
        "front": [(FAILURE, "cost"), (FAILURE, "cost"), ("weight", FAILURE), ("cost", "weight")],
        "risk front": [(FAILURE, "risk")] * 3 + [("risk", "cost"), (FAILURE, "risk", "cost")],
        "front of 3": [(FAILURE, "cost", "weight")],
    }
    chosen = random.choice(objectives[aim])
    has_floor = chosen == ("cost", "weight") or random.random() < 0.3
    return Goal(chosen, limits, {FAILURE: floor_for(3 * anchor[FAILURE])} if has_floor else {})


def _too_tight(random: Random, space: Designs, anchor: Json, limits: Mapping[str, float]) -> Goal:
    """Ask for a little more than can be had, so that only a search shows it."""
    short = 1 - 10 ** random.uniform(-7, -1)
    floors = {FAILURE: floor_for(anchor[FAILURE] * short)}
    if random.random() < 0.6:
        return Goal((random.choice([FAILURE, "cost"]),), limits, floors)
    others = {key: most for key, most in limits.items() if key != "cost"}
    least = search(space, Goal(("cost",), others)).points.min(initial=anchor["cost"])
    return Goal((FAILURE,), others | {"cost": float(least) * short})
