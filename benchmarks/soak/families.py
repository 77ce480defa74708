"""Which problem a seed stands for."""

from collections.abc import Callable
from random import Random

from benchmarks.soak import multistate
from benchmarks.soak.case import Case, weighted

FAMILIES: dict[str, tuple[float, Callable[[Random], Case]]] = {
    "multistate": (29.4, multistate.multistate),
    "activities": (0.6, multistate.with_activities),
}
"""Each family's weight among the seeds, and its maker."""


def family_of(seed: int) -> str:
    return weighted(Random(f"family {seed}"), {name: own[0] for name, own in FAMILIES.items()})


def case_of(seed: int) -> Case:
    return FAMILIES[family_of(seed)][1](Random(seed))
