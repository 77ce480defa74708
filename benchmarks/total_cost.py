"""Total cost on a long series, with no budget and no max."""

from typing import Any

import numpy as np

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import CatalogProblem, Part, Subsystem, solve

GOALS: dict[str, dict[str, Any]] = {
    "alone": {},
    "with a weight limit": {"limits": {"weight": 1500}},
    "with a target": {"target": 0.9999},
    "as a limit": {"objectives": "reliability", "minimize": None, "limits": {"total_cost": 1850}},
}


def long_series(subsystems: int, **goal: Any) -> CatalogProblem:
    """Four types to mix in each subsystem, with prices in cents."""
    chance = np.random.default_rng(1)

    def part(name: int) -> Part:
        uses = {"cost": round(chance.uniform(1, 10), 2), "weight": round(chance.uniform(1, 10), 1)}
        return Part(str(name), failure_rate=chance.uniform(2e-5, 3e-4), uses=uses)

    listed = [Subsystem(str(i), [part(j) for j in range(4)]) for i in range(subsystems)]
    return CatalogProblem(listed, mission_time=1000, loss=1e5, **{"minimize": "total_cost"} | goal)


def _least(goal: str) -> dict[str, Any]:
    answer, seconds = timed(lambda: solve(long_series(100, **GOALS[goal])))
    return {"total cost of 100 subsystems": goal, "status": answer.status, "seconds": seconds}


def run() -> None:
    table(isolated(_least, goal) for goal in GOALS)
