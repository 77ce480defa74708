"""A first population."""

from typing import Any

from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.space import drawn


class UniformSampling(Sampling):
    """Draws every gene uniformly within its bounds, with counts whole."""

    def _do(self, problem: Problem, n_samples: int, *, random_state: Any, **kwargs: Any) -> Floats:
        return drawn(problem, n_samples, random_state)
