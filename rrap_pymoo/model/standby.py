"""Standby laws beyond cold spares with a constant rate: warm spares, and parts that wear."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from rrap_pymoo.model.arrays import Floats, complement, failure_of
from rrap_pymoo.model.laws import ColdStandby, Standby
from rrap_pymoo.model.lives import Gamma, Weibull

_AS_GOOD_AS_COLD = 1e-18


@dataclass(frozen=True)
class WarmStandby(Standby):
    """A waiting spare fails at `dormant` times the rate of a running part.

    With j spares left and a perfect switch, the chain moves on at (k + j d) λ. So do k / d + j
    active parts of rate d λ, which makes the failure probability an incomplete beta function.

    A switch that fails `per-demand` splits the running parts' rate: k ρ λ moves the chain on, and
    k (1 - ρ) λ fails the subsystem from any state. One that must last (`once`) is, with
    probability 1 - ρ, no switch at all.
    """

    dormant: float
    switch_model: str = "once"
    switch_reliability: float = 1.0
    name = "warm"

    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        rho, miss = self.switch_reliability, complement(self.switch_reliability)
        if self.switch_model == "once" or not rho:
            return miss * failure_of(k * hazard) + rho * self._used_up(n - k, k, hazard)
        missed = k * miss * hazard
        return failure_of(missed) + np.exp(-missed) * self._used_up(n - k, k * rho, hazard)

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        rho, miss = self.switch_reliability, complement(self.switch_reliability)
        if self.switch_model == "once" or not rho:
            return miss * k * np.exp(-k * hazard) + rho * self._density(n - k, k, hazard)
        lasts = 1 - self._used_up(n - k, k * rho, hazard)
        density = self._density(n - k, k * rho, hazard)
        return np.exp(-k * miss * hazard) * (k * miss * lasts + density)

    def _used_up(self, spares: Floats, running: Any, hazard: Floats) -> Floats:
        if self.dormant < _AS_GOOD_AS_COLD:
            return special.gammainc(spares + 1, running * hazard)
        return special.betainc(
            spares + 1, running / self.dormant, failure_of(self.dormant * hazard)
        )

    def _density(self, spares: Floats, running: Any, hazard: Floats) -> Floats:
        """Return exp(-k h) Π(k + j d) w^s / s!, over j = 0 … s, where w = (1 - exp(-d h)) / d."""
        waited = hazard * special.exprel(-self.dormant * hazard)
        density = running * np.exp(-running * hazard)
        for j in range(1, int(np.max(spares, initial=0)) + 1):
            density = density * np.where(j <= spares, (running + j * self.dormant) * waited / j, 1)
        return density * np.ones(np.shape(spares))


@dataclass(frozen=True)
class WearingStandby(ColdStandby):
    """Cold spares for one running part that wears. The j-th failure comes after a sum of j lives.

    It reads the `life` at `mission_time`, since a hazard cannot tell how many lives fit in that.
    That may be an array of times, which broadcasts with the hazard.
    """

    life: Weibull | Gamma = field(kw_only=True)
    mission_time: Any = None

    def _at_least(self, failures: Any, shocks: Floats) -> Floats:
        return self.life.used_up(failures, self.mission_time) * np.ones(np.shape(shocks))

    def slope(self, n: Floats, k: Any, hazard: Floats) -> None:
        return None
