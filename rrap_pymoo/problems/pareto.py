"""pymoo's `pareto_front` and `pareto_set`, answered by proof."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from rrap_pymoo.introspection import depth_of
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.wrappers import is_relaxed, unwrapped


class WithProvedFront(Problem):
    """As with pymoo's own problems, a wrapper that relaxes the limits has the front within them."""

    _proved_set: Floats | None = None

    def pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        """Return the objectives of the proved optimum, or of the whole front, a row each.

        Where none is proved within `time_limit=60` seconds, it warns of why and returns None.
        """
        fresh = depth_of(self, "_calc_pareto_front") == np.inf  # pymoo would keep a None for good.
        return super().pareto_front(*args, **kwargs | ({"use_cache": False} if fresh else {}))

    def pareto_set(self, *args: Any, **kwargs: Any) -> Floats | None:
        """Return the designs of `pareto_front`, row for row."""
        fresh = depth_of(self, "_calc_pareto_set") == np.inf
        return super().pareto_set(*args, **kwargs | ({"use_cache": False} if fresh else {}))

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        problem = unwrapped(self) if is_relaxed(self) else self
        X = problem.pareto_set(*args, **kwargs)
        return None if X is None else problem.evaluate(X, return_values_of=["F"])

    def _calc_pareto_set(self, *_: Any, time_limit: float = 60.0, **__: Any) -> Floats | None:
        from rrap_pymoo.exact.pareto_set import proved_set

        problem = unwrapped(self) if is_relaxed(self) else self
        if problem._proved_set is None or problem._why_unprovable():
            problem._proved_set = proved_set(problem, time_limit)
        return None if problem._proved_set is None else problem._proved_set.copy()
