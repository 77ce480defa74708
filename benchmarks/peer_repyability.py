"""Our problems in RePyability's terms, for its exact methods with their default settings."""

import math
from itertools import pairwise
from typing import Any

from repyability import ComponentOption, NonRepairableRBD
from surpyval import FixedEventProbability

_PATHS = {"bridge": ["12", "34", "154", "352"], "series-parallel": ["12", "35", "45"]}


def _uses(a: float, v: float, w: float) -> Any:
    """The standard formulas as plain Python, which is quickest for its one-design calls."""
    return lambda r, n: {
        "volume": v * n**2,
        "cost": a * (-1000 / math.log(r)) ** 1.5 * (n + math.exp(n / 4)),
        "weight": w * n * math.exp(n / 4),
    }


def designs(problem: Any) -> list[list[dict[str, Any]]]:
    names = problem.subsystem_names
    edges = {
        edge
        for path in _PATHS.get(problem.title, [names])
        for edge in pairwise(["in", *path, "out"])
    }
    models: dict[str, Any] = {name: FixedEventProbability.from_params(0.1) for name in names}
    if problem.title == "bridge":
        # Its diagrams are directed, so the second crossing goes through a repeat of node 5.
        edges = edges - {("3", "5"), ("5", "2")} | {("3", "5 again"), ("5 again", "2")}
        models["5 again"] = "5"
    diagram = NonRepairableRBD(sorted(edges), models)
    if not problem.is_discrete:
        uses = {subsystem.name: _uses(**subsystem.constants) for subsystem in problem.subsystems}
        best = diagram.allocate_reliability_redundancy(
            uses, budget=problem.limits, bounds=(0.5, 0.999999), max_units=10
        )
        return [
            [
                {"subsystem": n, "count": best.units[n], "r": best.component_reliability[n]}
                for n in names
            ]
        ]
    options = {
        s.name: [ComponentOption(p.name, p.reliability, dict(p.uses)) for p in s.parts]
        for s in problem.subsystems
    }
    settings = {"budget": problem.limits, "max_units": 8}
    found = (
        diagram.redundancy_front(options, **settings)
        if problem.n_obj > 1
        else [diagram.allocate_redundancy(options, **settings)]
    )
    return [
        [{"subsystem": name, "parts": allocation.mix[name]} for name in names]
        for allocation in found
    ]
