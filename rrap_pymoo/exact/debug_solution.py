"""The engines' test mode, after SCIP's debug solution.

An engine is told a true optimum, or the true front, and runs with its heuristics off. It raises
`LostOptimumError` the moment it drops that design unscored, or gives it a bound above its value.
"""

import numpy as np
from numpy.typing import ArrayLike

from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.problems.base import AllocationProblem

ROUNDING = 1e-9
"""How far two computations of one figure may differ, as a share of it."""

_UNDERFLOW = 1e-280
_DENORMAL = 1e-315


class LostOptimumError(AssertionError):
    """An engine has ruled out a design that is known to be best."""


class DebugSolution:
    """A true optimum `x` of a problem with one objective, and its `value`."""

    def __init__(self, problem: AllocationProblem, x: ArrayLike) -> None:
        X, F = _scored(problem, x)
        if F.shape != (1, 1):
            raise ValueError("A debug solution is one design of a problem with one objective.")
        self.x: Floats = X[0]
        self.value = float(F[0, 0])


class DebugFront:
    """The designs `X` of a true front, and their objectives `F`."""

    def __init__(self, problem: AllocationProblem, X: ArrayLike) -> None:
        self.X, self.F = _scored(problem, X)


def _scored(problem: AllocationProblem, designs: ArrayLike) -> tuple[Floats, Floats]:
    X = problem.canonical(problem.matrix(designs))
    values, G = problem.measures(X)
    if not (G <= 0).all():
        raise ValueError("A debug solution must be feasible.")
    return X, np.column_stack([values[key] for key in problem.goal.objectives])


def passes(key: str, bound: Floats | float, value: Floats | float) -> Flags:
    """Tell where a bound on the measure `key` is above its value by more than rounding."""
    unit = 1.0 if key == "z" else np.abs(value)
    return np.greater(bound, value + ROUNDING * unit + _UNDERFLOW)


def no_worse(rows: Floats, row: Floats, rounding: float = ROUNDING) -> Flags:
    """Tell which rows are, but for rounding, at most `row` in every column."""
    return np.asarray((rows <= row + rounding * np.abs(row) + _DENORMAL).all(axis=-1))
