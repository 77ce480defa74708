"""A large safety function: ten subsystems, each with five devices, four channels, six intervals."""

from typing import Any

import numpy as np

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import Part, SafetyProblem, Subsystem, find_front, solve

GOALS: dict[str, dict[str, Any]] = {
    "least total cost for SIL 2": {"sil": 2},
    "least total cost for SIL 3": {"sil": 3},
    "SIL 3, with few trips": {"sil": 3, "limits": {"spurious_trips": 0.02}},
    "SIL 3 in high demand, route 1H": {"sil": 3, "demand_mode": "high", "route": "1H"},
    "least pfd, two limits": {"limits": {"cost": 60_000, "spurious_trips": 0.05}},
}
FRONTS = ("pfd,total_cost", "pfd,spurious_trips")


def large_function(seed: int = 1, **goal: Any) -> SafetyProblem:
    chance = np.random.default_rng(seed)

    def device(name: int) -> Part:
        quality = chance.uniform(0, 1)
        return Part(
            str(name),
            lambda_du=10 ** (-6.3 - 1.5 * quality + chance.uniform(-0.2, 0.2)),
            lambda_dd=chance.uniform(0, 1e-6),
            lambda_s=chance.uniform(1e-7, 1.5e-6),
            mttr=8,
            common_cause=chance.choice([0.02, 0.05, 0.1]),
            test_coverage=chance.choice([0.9, 0.95, 1]),
            test_cost=round(chance.uniform(50, 600)),
            device_type=chance.choice(["A", "B"]),
            uses={"cost": round(500 + 6000 * quality * chance.uniform(0.6, 1.4))},
        )

    listed = [Subsystem(str(i), [device(j) for j in range(5)]) for i in range(10)]
    intervals = [730 * months for months in (3, 6, 12, 24, 36, 48)]
    return SafetyProblem(listed, test_intervals=intervals, years=15, trip_cost=20_000, **goal)


def _best(goal: str) -> dict[str, Any]:
    answer, seconds = timed(lambda: solve(large_function(**GOALS[goal])))
    return {"safety function": goal, "status": answer.status, "seconds": seconds}


def _front(objectives: str) -> dict[str, Any]:
    front, seconds = timed(lambda: find_front(large_function(objectives=objectives)))
    return {"front": objectives, "status": front.status, "points": len(front.F), "seconds": seconds}


def run() -> None:
    table(isolated(_best, goal) for goal in GOALS)
    table(isolated(_front, objectives) for objectives in FRONTS)
