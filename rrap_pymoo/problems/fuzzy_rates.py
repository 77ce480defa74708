"""Counts and fuzzy failure rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.tunable import TunableSubsystem
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.fuzzy import Triangle, check_defuzzifier
from rrap_pymoo.problems.redundancy import RedundancyProblem


class FuzzyRateProblem(RedundancyProblem):
    """A `RedundancyProblem` whose failure rates are triangular fuzzy numbers.

    The gene `r` is `exp(-m T)` for the modal rate `m`. Resources are charged on it, and the
    objective uses the crisp rate.

    Parameters
    ----------
    rate_factors
        The triangle's corners over the modal rate, such as `(0.8, 1, 1.3)`.
    defuzzifier
        "max-mean" (the greatest of three weighted means), or scikit-fuzzy's "centroid",
        "bisector", "mom", "som" or "lom".
    rate_alpha
        Use the pessimistic end of this α-cut instead.
    """

    def __init__(
        self,
        subsystems: Sequence[TunableSubsystem],
        *,
        rate_factors: Sequence[float] | Triangle,
        defuzzifier: str = "max-mean",
        rate_alpha: float | None = None,
        **shared: Any,
    ) -> None:
        if isinstance(rate_factors, Sequence) and len(rate_factors) == 3:
            rate_factors = Triangle(*rate_factors)
        if not isinstance(rate_factors, Triangle) or rate_factors.mode != 1:
            raise InputError(f"rate_factors is {rate_factors!r}; give (low, 1, high).")
        check_defuzzifier(defuzzifier, rate_alpha)
        self.rate_factors = rate_factors
        self.hazard_factor = rate_factors.crisp(defuzzifier, rate_alpha)
        super().__init__(subsystems, **shared)

    def cut_failures(self, x: Floats, levels: Floats) -> Floats:
        hazards = self.rate_factors.cut(levels)[..., None] * -np.log(x[self.r_columns])
        return self._failure_with(x[None], hazards)
