"""The engines' test mode, after SCIP's debug solution.

An engine is told a true optimum, or the true front, and runs with its heuristics off. It raises
`LostOptimumError` the moment it drops that design unscored, or gives it a bound above its value.
"""

import numpy as np
from numpy.typing import ArrayLike

from rrap_pymoo.exact.tolerances import CHECK_ROUNDING, DENORMAL, UNDERFLOW
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.problems.base import AllocationProblem


class LostOptimumError(AssertionError):
    """An engine has ruled out a design that is known to be best."""


class DebugSolution:
    """True optima `X` and their objectives `F`. With one objective, they are `x` and `value`."""

    def __init__(self, problem: AllocationProblem, designs: ArrayLike) -> None:
        self.X = problem.canonical(problem.matrix(designs))
        values, G = problem.measures(self.X)
        if not (G <= 0).all() or (problem.n_obj == 1 and len(self.X) > 1):
            raise ValueError("A debug solution must be one feasible design, or a feasible front.")
        self.F = np.column_stack([values[key] for key in problem.goal.objectives])
        self.x, self.value = self.X[0], float(self.F[0, 0])


def passes(bound: Floats | float, value: Floats | float, has_scale: bool = True) -> Flags:
    """Tell where a bound on a measure is above its value by more than rounding."""
    unit = np.abs(value) if has_scale else 1.0
    return np.greater(bound, value + CHECK_ROUNDING * unit + UNDERFLOW)


def no_worse(rows: Floats, row: Floats, rounding: float = CHECK_ROUNDING) -> Flags:
    """Tell which rows are, but for rounding, at most `row` in every column."""
    return np.asarray((rows <= row + rounding * np.abs(row) + DENORMAL).all(axis=-1))
