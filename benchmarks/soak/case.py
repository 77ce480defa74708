"""One random problem, as the package takes it and as the oracle sees it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Any

from benchmarks.soak.oracle.search import FAILURE, Best, Goal, Space, search
from rrap_pymoo import AllocationProblem


@dataclass
class Case:
    """`build` is put off until the run, so that a crash in it counts against the package."""

    space: Space
    goal: Goal
    build: Callable[[], AllocationProblem]
    tuning: Mapping[str, Any] = field(default_factory=dict)
    """Constants of the engines to replace, by their dotted names."""

    @cached_property
    def best(self) -> Best:
        return search(self.space, self.goal)

    @property
    def is_front(self) -> bool:
        return len(self.goal.objectives) > 1

    @property
    def goal_name(self) -> str:
        objectives = self.goal.objectives
        if not len(self.best.numbers):
            return "infeasible"
        if self.is_front:
            return f"front of {len(objectives)}"
        return "most dependable" if objectives == (FAILURE,) else f"least {objectives[0]}"


def weighted(random: Random, weights: dict[Any, float]) -> Any:
    return random.choices(list(weights), list(weights.values()))[0]


def digits(value: float, count: int) -> float:
    return float(f"{value:.{count}g}")


def near(random: Random, value: float, spread: float) -> float:
    """Return a ceiling that `value` meets exactly, misses by a hair, or is within `spread` of."""
    loose = 1 + random.uniform(-spread / 2, spread)
    return digits(value * weighted(random, {1.0: 9, 1 - 1e-7: 2, loose: 9}), 13)


def floor_for(failure: float) -> float:
    """Return the dependability floor that allows this failure, as nearly as a float can."""
    return min(max(1 - failure, 1e-3), 1 - 1e-15)


def goal_keywords(goal: Goal, dependability: str) -> dict[str, Any]:
    names = [dependability if key == FAILURE else key for key in goal.objectives]
    return {"objectives": names, "limits": dict(goal.limits), "target": goal.floors.get(FAILURE)}
