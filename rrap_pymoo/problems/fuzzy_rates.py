"""Counts and fuzzy failure rates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.tunable import TunableSubsystem
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.fuzzy import Triangle, as_factors, check_defuzzifier
from rrap_pymoo.problems.redundancy import RedundancyProblem


class FuzzyRateProblem(RedundancyProblem):
    """A `RedundancyProblem` whose failure rates are triangular fuzzy numbers.

    The gene `r` is `exp(-m T)` for the modal rate `m`. Resources are charged on it, and the
    objective uses the crisp rate.

    Parameters
    ----------
    rate_factors
        The triangle's corners over the modal rate, such as `(0.8, 1, 1.3)`. They serve each
        subsystem that has none of its own; give None if there is no such subsystem.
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
        rate_factors: Sequence[float] | Triangle | None,
        defuzzifier: str = "max-mean",
        rate_alpha: float | None = None,
        **shared: Any,
    ) -> None:
        check_defuzzifier(defuzzifier, rate_alpha)
        self._crisp = partial(Triangle.crisp, defuzzifier=defuzzifier, rate_alpha=rate_alpha)
        self.rate_factors = (
            None if rate_factors is None else as_factors("rate_factors", rate_factors)
        )
        self.hazard_factor = self._crisp(self.rate_factors) if self.rate_factors else 1.0
        super().__init__(subsystems, **shared)

    def _factors_of(self, spec: TunableSubsystem) -> Triangle:
        if spec.rate_factors is not None:
            return as_factors("rate_factors", spec.rate_factors)
        if self.rate_factors is None:
            raise InputError(
                f"Subsystem {spec.name!r} has no rate_factors; give (low, 1, high), "
                "for it or for the whole problem."
            )
        return self.rate_factors

    def _relative_hazards_of(self, subsystems: Sequence[TunableSubsystem]) -> Floats:
        self._triangles = list(map(self._factors_of, subsystems))
        crisp = {triangle: self._crisp(triangle) for triangle in set(self._triangles)}
        return np.array([crisp[triangle] for triangle in self._triangles]) / self.hazard_factor

    def _model_notes(self) -> list[str]:
        notes = super()._model_notes()
        if self.rate_factors and all(spec.rate_factors is not None for spec in self.subsystems):
            notes.append("The problem's rate_factors have no effect: every subsystem has its own.")
        return notes

    def cut_failures(self, x: Floats, levels: Floats) -> Floats:
        cuts = {triangle: triangle.cut(levels) for triangle in set(self._triangles)}
        factors = np.stack([cuts[triangle] for triangle in self._triangles], axis=-1)
        return self._failure_with(x[None], factors * -np.log(x[self.r_columns]))
