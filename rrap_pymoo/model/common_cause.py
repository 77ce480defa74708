"""Common cause, by the beta-factor model.

β is the share of a part's failures that take its whole subsystem down at once. Each part fails
alone with hazard (1 - β) h. One shock fails them all, with hazard H: the greatest β h among the
types present. With q₀ the subsystem's failure probability at the reduced hazards,

    q = max(1 - exp(-H) (1 - q₀), its value at β = 0).

Without the second term, a common cause would improve a subsystem that has no redundancy. A part
with a large β h raises H for all, so more parts can be worse. No hazard's rise lowers q.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.model.arrays import Floats, failure_of
from rrap_pymoo.model.laws import Law


def shocked(alone: Floats, shock: Floats) -> Floats:
    """Return the chance of failing either alone or by a shock of that hazard."""
    return np.minimum(failure_of(shock) + np.exp(-shock) * alone, 1.0)


def shock_of(counts: Floats, hazards: Floats, betas: Floats) -> Floats:
    """Return H. The arrays broadcast, with the part type last."""
    return np.max(np.where(counts > 0, betas * hazards, 0.0), axis=-1)


def failure_of_mix(
    independent: Callable[[Floats], Floats], counts: Floats, hazards: Floats, betas: Floats
) -> Floats:
    """Return q, where `independent` gives the same mixes' failure from their types' hazards."""
    if not betas.any():
        return independent(hazards)
    alone = independent((1 - betas) * hazards)
    return np.maximum(shocked(alone, shock_of(counts, hazards, betas)), independent(hazards))


def merits_of_mix(
    independent: Callable[[Floats], Floats | None], counts: Floats, hazards: Floats, betas: Floats
) -> Floats | None:
    """Extend a `MixingLaw`'s merits, which `independent` gives from the types' hazards."""
    merits = independent(hazards)
    if merits is None or not betas.any() or (alone := independent((1 - betas) * hazards)) is None:
        return merits
    # q never falls as q₀, H or the value at β = 0 rises. Parts added to two mixes keep their order
    # in the first and last by the law's merits, and in H since it is a maximum.
    return np.column_stack([merits, alone, shock_of(counts, hazards, betas)])


@dataclass
class CommonCause(Law):
    """Another law for like parts, with a common cause."""

    law: Law
    beta: float

    def __post_init__(self) -> None:
        self.name = self.law.name

    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        alone = self.law.failure_of_any_count(n, k, (1 - self.beta) * hazard)
        independent = self.law.failure_of_any_count(n, k, hazard)
        return np.maximum(shocked(alone, self.beta * hazard), independent)

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats | None:
        # If the law's slope * exp(k h) never falls, nor does its (1 - q) exp(k h), and so nor does
        # this slope * exp(k h), as β <= k β. Where two branches cross, the steeper takes over.
        law, beta, reduced = self.law, self.beta, (1 - self.beta) * hazard
        independent, of_alone = law.slope(n, k, hazard), law.slope(n, k, reduced)
        if independent is None or of_alone is None:
            return None
        alone = law.failure(n, k, reduced)
        with_shock = np.exp(-beta * hazard) * (beta * (1 - alone) + (1 - beta) * of_alone)
        has_shock = (n > k) & (shocked(alone, beta * hazard) > law.failure(n, k, hazard))
        return np.where(has_shock, with_shock, independent)


def with_common_cause(law: Law, beta: float) -> Law:
    return CommonCause(law, beta) if beta else law
