"""The published standby optima, and a long list that uses the plant models together."""

import csv
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import get_problem, load_problem, solve

PUBLISHED = {"standby-cold": 0.9863, "standby-choose": 0.9875, "standby-k-out-of-n": 0.4466}
PRICES = {"minimize": "total_cost", "downtime_cost": 4000, "years": 20, "discount_rate": 0.06}
GOALS: dict[str, dict[str, Any]] = {
    "alone": {},
    "within a budget": {"limits": {"cost": 2_500_000}},
    "with a target": {"target": 0.996},
}


def write_plant(path: Path, subsystems: int, most: int | None, seed: int = 1) -> None:
    """Three types each, with common causes, standby and crews. A third have parts installed."""
    chance, rows = np.random.default_rng(seed), []
    for index in range(subsystems):
        k, strategy = int(chance.integers(1, 4)), chance.choice(["active", "cold", "warm"])
        shared = {"k": k, "max": most, "strategy": strategy, "crew_cost": 3000}
        rows += [
            {
                "subsystem": f"unit {index}",
                "part": part,
                "mtbf": round(chance.uniform(4000, 40000)),
                "mttr": round(chance.uniform(8, 72)),
                "common_cause": round(chance.uniform(0.01, 0.08), 3),
                "dormant": 0.2 if strategy == "warm" else None,
                "installed": k if part == "a" and index % 3 == 0 else 0,
                "cost": round(chance.uniform(2000, 20000)),
                "yearly_cost": round(chance.uniform(100, 1500)),
                **shared,
            }
            for part in "abc"
        ]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _standby(name: str) -> dict[str, Any]:
    answer, seconds = timed(lambda: solve(get_problem(name)), repeats=3)
    return {
        "problem": name,
        "status": answer.status,
        "reliability": f"{answer.design.reliability:.7f}",
        "published": str(PUBLISHED[name]),
        "seconds": seconds,
    }


def _long_list(goal: str, most: int | None) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        write_plant(path := Path(folder, "plant.csv"), 100, most)
        answer, seconds = timed(lambda: solve(load_problem(path, **PRICES, **GOALS[goal])))
    return {
        "total cost of 100 repaired subsystems": goal,
        "max": most,
        "status": answer.status,
        "seconds": seconds,
    }


def run() -> None:
    table(isolated(_standby, name) for name in PUBLISHED)
    table(isolated(_long_list, goal, most) for goal in GOALS for most in (8, None))
