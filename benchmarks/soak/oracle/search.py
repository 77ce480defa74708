"""Exhaustive search over any set of designs, for one objective or a front."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

Json = dict[str, Any]
Measures = dict[str, np.ndarray]

FAILURE = "failure"
ALLOWANCE = 1e-9

# On the very edge of the allowance rounding decides, so there either answer is accepted.
SURELY_IN, SURELY_OUT = 1 + 0.99 * ALLOWANCE, 1 + 1.01 * ALLOWANCE


@dataclass(frozen=True)
class Goal:
    """The measures to minimise, the most of each amount, and the least of each dependability."""

    objectives: tuple[str, ...]
    limits: Mapping[str, float] = field(default_factory=dict)
    floors: Mapping[str, float] = field(default_factory=dict)

    @property
    def ceilings(self) -> dict[str, float]:
        # A floor means its decimal digits: 0.9999 allows exactly 1e-4.
        allowed = {key: float(1 - Fraction(repr(floor))) for key, floor in self.floors.items()}
        return {**self.limits, **allowed}


class Space(Protocol):
    """Every design of a problem, or a grid of them if it is not `is_exhaustive`."""

    is_exhaustive: bool

    def blocks(self, ceilings: Mapping[str, float]) -> Iterator[tuple[np.ndarray, Measures]]:
        """Yield designs' numbers and measures. Those over a ceiling may be left out.

        The caller may lower the ceilings between blocks.
        """

    def design(self, number: int) -> Json:
        """Return a design in the JSON form of a result."""

    def score(self, design: Json) -> dict[str, float]:
        """Measure any design, or raise `BrokenRuleError`."""


class BrokenRuleError(Exception):
    """A design is not one that the model allows, whatever the limits."""


@dataclass(frozen=True)
class Best:
    """The optimum or the front: designs' numbers, and their objectives as (design, objective)."""

    numbers: np.ndarray
    points: np.ndarray


def search(space: Space, goal: Goal) -> Best:
    ceilings, wanted = goal.ceilings, goal.ceilings
    numbers, points = np.empty(0, dtype=np.int64), np.empty((0, len(goal.objectives)))
    for found, measures in space.blocks(wanted):
        fits = np.ones(found.shape, dtype=bool)
        for key, most in ceilings.items():
            fits &= measures[key] <= most * SURELY_IN
        # Only for speed: what one known design beats need not be sorted.
        for point in points[:: len(points) // 4 + 1]:
            columns = zip(goal.objectives, point, strict=True)
            fits &= np.logical_or.reduce([measures[key] < value for key, value in columns])
        numbers = np.concatenate([numbers, found[fits]])
        points = np.vstack([points, np.column_stack([measures[k][fits] for k in goal.objectives])])
        rows = undominated(points)
        numbers, points = numbers[rows], points[rows]
        if points.size == 1:
            wanted[goal.objectives[0]] = points.item()
    return Best(numbers, points)


def undominated(points: np.ndarray) -> np.ndarray:
    """Return the rows that no other beats, one of each set of equals."""
    if points.shape[1] == 1 and len(points):
        return points.argmin(axis=0)
    rows, kept = np.lexsort(points.T[::-1]), []
    if points.shape[1] == 2:
        second = points[rows, 1]
        return rows[second < np.minimum.accumulate(np.append(np.inf, second))[:-1]]
    while len(rows):
        kept.append(rows[0])
        rows = rows[(points[rows] < points[rows[0]]).any(axis=1)]
    return np.array(kept, dtype=int)
