"""Capacity against a demand: the twelve published optima, and choices among 30 generators."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import Part, RepairableProblem, Subsystem, get_problem, solve

_FIXTURE = Path(__file__).parent.parent / "tests/fixtures/capacity-optima.json"
PUBLISHED = json.loads(_FIXTURE.read_text())["optima"]


def generators(count: int = 30, seed: int = 1, places: int = 9, spread: float = 0.0) -> Subsystem:
    """One of each in stock, from 50 to 250 MW, for half of what they give together.

    A generator costs its capacity, give or take the share `spread`.
    """
    chance = np.random.default_rng(seed)
    sizes, outages = chance.uniform(50, 250, count).round(places), chance.uniform(0.02, 0.1, count)
    costs = sizes * chance.uniform(1 - spread, 1 + spread, count)
    parts = [
        Part(f"g{index}", unavailability=q, capacity=size, stock=1, uses={"cost": cost})
        for index, (q, size, cost) in enumerate(zip(outages, sizes, costs, strict=True))
    ]
    return Subsystem("generators", parts, demand=round(sizes.sum() / 2))


def _in_a_plant() -> list[Subsystem]:
    def pumps(name: str, *kinds: tuple[float, float]) -> Subsystem:
        parts = [Part(f"{a}", availability=a, uses={"cost": cost}) for a, cost in kinds]
        return Subsystem(name, parts, max=5)

    fuel, cooling = pumps("fuel", (0.95, 40), (0.98, 70)), pumps("cooling", (0.9, 25), (0.97, 55))
    return [fuel, generators(spread=0.1), cooling]


_LEAST = {"target": 0.999, "minimize": "capacity"}
_CHOICES = {
    "least capacity, whole MW": lambda: RepairableProblem([generators(places=0)], **_LEAST),
    "least capacity, real sizes": lambda: RepairableProblem([generators()], **_LEAST),
    "least cost, among 3 subsystems": lambda: RepairableProblem(
        _in_a_plant(), target=0.999, minimize="cost"
    ),
    "best availability in a budget, among 3": lambda: RepairableProblem(
        _in_a_plant(), limits={"cost": 3400}
    ),
}


def _published(case: dict[str, Any]) -> dict[str, Any]:
    settings = {key: case[key] for key in ("target", "mixing")}
    answer, seconds = timed(lambda: solve(get_problem(case["problem"], **settings)))
    found = {"cost": f"{answer.objective:.3f}", "published": f"{case['cost']:.3f}"}
    return {"instance": case["problem"], **settings, **found} | _ending(answer, seconds)


def _choice(name: str) -> dict[str, Any]:
    answer, seconds = timed(lambda: solve(_CHOICES[name]()))
    return {"30 generators": name, "optimum": f"{answer.objective:.7g}"} | _ending(answer, seconds)


def _ending(answer: Any, seconds: float) -> dict[str, Any]:
    return {"status": answer.status, "seconds": seconds}


def run() -> None:
    table(map(_published, PUBLISHED))
    table(isolated(_choice, name) for name in _CHOICES)
