"""Which problem a seed stands for."""

from collections.abc import Callable
from functools import partial
from random import Random

from benchmarks.soak import capacity, multistate, plants, safety, structures, systems, total_cost
from benchmarks.soak.case import Case, weighted

FAMILIES: dict[str, tuple[float, Callable[[Random], Case]]] = {
    "network": (32, systems.network),
    "multistate": (27.7, multistate.multistate),
    "activities": (0.3, multistate.with_activities),
    "catalog": (18, systems.catalog),
    "series": (5, systems.series),
    "repairable": (8, systems.repairable),
    "stochastic": (5, systems.stochastic),
    "continuous": (4, systems.continuous),
    "total cost": (20, total_cost.total_cost),
    "fault tree": (20, partial(systems.network, drawn=structures.fault_gates)),
    "terminals": (20, partial(systems.network, drawn=structures.mesh)),
    "plant": (40, plants.plant),
    "capacity": (20, capacity.capacity),
    "safety": (20, safety.safety),
}
"""Each family's weight among the seeds, and its maker. Add a new one at the end."""

_FIRST_FAMILIES = 8
"""Only these have even seeds, so that a new family leaves those seeds' problems as they were."""


def family_of(seed: int) -> str:
    names = list(FAMILIES)[: None if seed % 2 else _FIRST_FAMILIES]
    return weighted(Random(f"family {seed}"), {name: FAMILIES[name][0] for name in names})


def case_of(seed: int) -> Case:
    return FAMILIES[family_of(seed)][1](Random(seed))
