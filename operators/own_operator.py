"""A mutation of your own, used in one of the algorithms here. Run: python own_operator.py"""

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.optimize import minimize

from rrap_pymoo import get_algorithm, get_problem


class StrengthenWeakest(Mutation):
    """Adds one part to the subsystem that fails most. The repair then makes room for it."""

    def _do(self, problem, X, *, random_state, **kwargs):
        weakest = problem.subsystem_failure(X).argmax(axis=1)
        candidates = (problem.gene_subsystem == weakest[:, None]) & problem.is_integer
        gene = (random_state.random(X.shape) * candidates).argmax(axis=1)
        X[np.arange(len(X)), gene] += 1
        return np.minimum(X, problem.xu)


problem = get_problem("fyffe")
algorithm = get_algorithm("ga-max-min", pop_size=100, mutation=StrengthenWeakest())
result = minimize(problem, algorithm, ("n_gen", 20), seed=1)
print(problem.describe(result.X))
