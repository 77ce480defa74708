"""Which problem a seed stands for."""

from collections.abc import Callable
from random import Random

from benchmarks.soak import multistate, systems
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
}
"""Each family's percentage of the seeds, and its maker."""


def family_of(seed: int) -> str:
    return weighted(Random(f"family {seed}"), {name: own[0] for name, own in FAMILIES.items()})


def case_of(seed: int) -> Case:
    return FAMILIES[family_of(seed)][1](Random(seed))
