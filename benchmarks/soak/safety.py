"""Random safety functions."""

from random import Random

import rrap_pymoo  # Release 1.0.0, on which the soak also runs, has no SafetyProblem.
from benchmarks.soak.case import Case, digits, near, weighted
from benchmarks.soak.oracle.safety import Functions
from benchmarks.soak.oracle.search import Goal, Json, search
from rrap_pymoo import Part, Subsystem

_BELOW = 1 - 2e-9  # A figure on a band's edge does not reach it.


def safety(random: Random) -> Case:
    is_front, mode = random.random() < 0.3, random.choice(["low", "low", "high"])
    figure = "pfd" if mode == "low" else "pfh"
    settings = {
        "demand_mode": mode,
        "route": random.choice(["61511", "61511", "1H", "none"]),
        "sil": weighted(random, {None: 2, 1: 1, 2: 4, 3: 4, 4: 1}),
        "test_intervals": [2190.0, *random.sample([4380.0, 8760.0, 26280.0, 52560.0], 2)],
        "years": random.choice([4, 10, 15]),
        "discount_rate": random.choice([0, 0.05]),
        "trip_cost": random.choice([0, 2e4, 5e5]),
    }
    specs = [_subsystem(random, f"s{index}") for index in range(random.randint(1, 5))]
    while (space := Functions(specs, settings)).size > (20_000 if is_front else 400_000):
        specs.pop()
    band = {figure: 10.0 ** -(settings["sil"] + 4 * (mode == "high"))} if settings["sil"] else {}
    band, limits = {key: edge * _BELOW for key, edge in band.items()}, {}
    others = [figure, "spurious_trips", "cost", "total_cost"]
    best = search(space, Goal((random.choice(others),), band)).numbers
    if len(best):
        some, other = (
            space.score(space.design(n)) for n in (best[0], random.randrange(space.size))
        )
        for key in random.sample([*others, "yearly_cost"], weighted(random, {0: 3, 1: 4, 2: 2})):
            limits[key] = near(random, random.choice([some[key], max(some[key], other[key])]), 0.5)
    objectives = tuple(random.sample(others, random.choice([2, 2, 3]) if is_front else 1))
    ceilings = limits | {key: min(most, limits.get(key, most)) for key, most in band.items()}

    def build() -> rrap_pymoo.SafetyProblem:
        listed = [
            Subsystem(**s | {"parts": [Part(**device) for device in s["parts"]]}) for s in specs
        ]
        return rrap_pymoo.SafetyProblem(listed, objectives=objectives, limits=limits, **settings)

    return Case(space, Goal(objectives, ceilings), build)


def _subsystem(random: Random, name: str) -> Json:
    parts = [_device(random, letter) for letter in "abc"[: random.randint(1, 3)]]
    vote = {"k": random.randint(1, 2)} if random.random() < 0.2 else {}
    return {"name": name, "parts": parts, "max": weighted(random, {2: 2, 3: 4, 4: 2})} | vote


def _device(random: Random, name: str) -> Json:
    """Rates have one digit, so that figures and safe fractions often fall on an edge."""
    du = digits(10 ** random.uniform(-8.5, -5.7), 1)
    device = {
        "name": name,
        "uses": {"cost": 100.0 * random.randint(1, 30)},
        "lambda_du": du,
        "lambda_dd": digits(du * random.choice([0, 0.5, 4, 49]), 4),
        "lambda_s": digits(du * random.choice([0, 1, 5, 50]), 4),
        "mttr": random.choice([0, 8, 72]),
        "common_cause": random.choice([0, 0.02, 0.1]),
        "test_coverage": random.choice([1, 1, 0.95, 0.7]),
        "test_cost": 20.0 * random.randint(0, 9),
        "device_type": random.choice("AB"),
    }
    rare = {"common_cause_detected": 0.04, "test_interval": random.choice([730.0, 17520.0])}
    return device | {key: value for key, value in rare.items() if random.random() < 0.15}
