"""The moves of the imperialist competitive algorithm."""

import math
from typing import Any

from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from rrap_pymoo.errors import check_number
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.space import landed, span


class Assimilation(Crossover):
    """Moves the first parent by `coefficient * U(0, 1) * (second - first)`, drawn per variable."""

    def __init__(self, *, coefficient: float = 2.0, prob: float = 1.0) -> None:
        super().__init__(2, 1, prob=check_number("The assimilation's prob", prob, 0, 1))
        self.coefficient = check_number(
            "The assimilation coefficient", coefficient, 0, exclusive=True
        )

    def _do(self, problem: Problem, X: Floats, *, random_state: Any, **kwargs: Any) -> Floats:
        colony, imperialist = X.astype(float)
        step = self.coefficient * random_state.random(colony.shape) * (imperialist - colony)
        return landed(problem, colony + step, random_state)[None]


class Revolution(Mutation):
    """With probability `prob`, adds normal noise to `ceil(rate * variables)` variables.

    The noise's deviation is `scale` times each variable's range.
    """

    def __init__(self, *, prob: float = 0.1, rate: float = 0.05, scale: float = 0.1) -> None:
        super().__init__(prob=check_number("The revolution's prob", prob, 0, 1))
        self.rate = check_number("The revolution's rate", rate, 0, 1)
        self.scale = check_number("The revolution's scale", scale, 0)

    def _do(self, problem: Problem, X: Floats, *, random_state: Any, **kwargs: Any) -> Floats:
        count = math.ceil(round(self.rate * problem.n_var, 9))
        chosen = random_state.random(X.shape).argsort(axis=1) < count
        noise = self.scale * span(problem) * random_state.standard_normal(X.shape)
        return landed(problem, X + chosen * noise, random_state)
