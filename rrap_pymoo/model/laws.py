"""Redundancy laws: the failure probability of `n` parts of which `k` are needed.

A part enters as its cumulative hazard over the mission, `-ln r`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rrap_pymoo.errors import InputError, check_choice, check_number
from rrap_pymoo.model.arrays import Floats, complement, failure_of

SWITCH_MODELS = ("once", "per-demand", "continuous")


class Law(ABC):
    """A redundancy law for like parts. Subclass it and pass an instance as a `strategy`.

    `failure` must not fall as the hazard rises: proofs rely on it.
    """

    name: str

    @abstractmethod
    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        """Return the failure probability, for arrays that broadcast and `n >= k`."""

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats | None:
        """Return the derivative of `failure` in the hazard, which speeds up proofs, or None.

        Give it only if `slope * exp(k * hazard)` never falls as the hazard rises.
        """
        return None

    def failure_of_any_count(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        """Return `failure`, or 1 where there are too few parts."""
        return np.where(n < k, 1.0, np.minimum(self.failure(np.maximum(n, k), k, hazard), 1.0))


class MixingLaw(Law):
    """A law for unlike parts too. `counts` and `hazards` broadcast, with the part type last."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "failure_of_mix" in vars(cls) and "merits" not in vars(cls):
            # Inherited merits speak of another formula, and pruning by them would lose optima.
            cls.merits = MixingLaw.merits  # type: ignore[method-assign]

    @abstractmethod
    def failure_of_mix(self, counts: Floats, k: int, hazards: Floats) -> Floats: ...

    def merits(self, counts: Floats, k: int, hazards: Floats) -> Floats | None:
        """Return columns by which partial mixes may be pruned, or None to prune nothing.

        A mix that is <= another in each must fail no more than it, whatever is added to both.
        """
        return None


class Active(MixingLaw):
    """Every part runs from the start."""

    name = "active"

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def failure_of_mix(self, counts: Floats, k: int, hazards: Floats) -> Floats:
        return too_few_working(counts, k, hazards)[..., -1]

    def merits(self, counts: Floats, k: int, hazards: Floats) -> Floats:
        # With more parts, failure = Σ_j P(j of those work) P(at most k - 1 - j of these do).
        return too_few_working(counts, k, hazards)

    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        q = failure_of(hazard)
        return q**n if np.all(k == 1) else special.betainc(n - k + 1, k, q)

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        spares = n - k
        log_density = special.xlogy(spares, failure_of(hazard)) - special.betaln(spares + 1, k)
        return np.exp(log_density - k * hazard)


class Standby(Law):
    """A law in which only `k` like parts run, and the rest wait."""


@dataclass(frozen=True)
class ColdStandby(Standby):
    """Spares wait unworn until a switch brings them in. Parts are exponential.

    The switch models differ only in the chance that the first j switchings all succeed.
    """

    switch_model: str = "once"
    switch_reliability: float = 1.0
    switch_rate: float | None = None
    mission_time: float | None = None
    name = "cold"

    def __post_init__(self) -> None:
        check_choice("switch_model", self.switch_model, SWITCH_MODELS)
        check_number("switch_reliability", self.switch_reliability, 0, 1)
        if self.switch_rate is None:
            return
        check_number("switch_rate", self.switch_rate, 0)
        if self.switch_model != "continuous":
            raise InputError(
                f"switch_rate has no effect on switch_model {self.switch_model!r}; "
                "set switch_model to 'continuous', or give switch_reliability instead."
            )
        if self.mission_time is None:
            raise InputError("switch_rate needs a mission_time; give one in the same time unit.")

    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        spares, shocks = n - k, k * hazard
        total = (1 - self._lost(spares)) * self._at_least(spares + 1, shocks)
        for j, step in self._steps(spares):
            total = total + np.where(j <= spares, step * self._at_least(j, shocks), 0.0)
        return total

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats | None:
        spares, shocks = n - k, k * hazard
        total = (1 - self._lost(spares)) * _poisson(spares, shocks)
        for j, step in self._steps(spares):
            total = total + np.where(j <= spares, step * _poisson(j - 1, shocks), 0.0)
        return k * total

    def _at_least(self, failures: Any, shocks: Floats) -> Floats:
        """Return the chance of at least that many failures in the mission, given endless spares."""
        return special.gammainc(failures, shocks)

    def _steps(self, spares: Floats) -> list[tuple[int, float]]:
        """List the chance that switching j is the first to fail, wherever it is not zero."""
        most = int(np.max(spares, initial=0))
        if self.switch_model == "once":
            most = min(most, 1)
        steps = np.diff(self._lost(np.arange(most + 1.0)))
        return [(j, step) for j, step in enumerate(steps.tolist(), start=1) if step > 0]

    def _lost(self, switchings: Floats) -> Floats:
        """Return the chance that one of that many switchings fails."""
        miss = complement(self.switch_reliability)
        if self.switch_model == "once":
            return np.where(switchings > 0, miss, 0.0)
        if self.switch_model == "per-demand":
            return failure_of(-special.xlog1py(switchings, -miss))
        if self.switch_rate is None or self.mission_time is None:
            wear = min(-special.log1p(-miss), 1e12)
        else:
            wear = min(self.switch_rate * self.mission_time, 1e12)
        # The switch must last until the latest of j failures, which fall evenly over the mission.
        j = switchings
        lost = failure_of(wear) - wear / (j + 1) * special.hyp1f1(j + 1, j + 2, -wear)
        return np.where(j > 0, lost, 0.0)


def _poisson(count: ArrayLike, mean: Floats) -> Floats:
    return np.exp(special.xlogy(count, mean) - mean - special.gammaln(np.add(count, 1)))


def too_few_working(counts: Floats, k: int, hazards: Floats) -> Floats:
    """Return the chance that at most 0, 1, ... k - 1 of a mix of active parts work.

    `counts` and `hazards` broadcast, with the part type on their last axis. The result's last
    axis is the number working, so its last entry is the subsystem's failure probability.
    """
    q = failure_of(hazards)
    if k == 1:
        return np.prod(q**counts, axis=-1, keepdims=True)
    working = np.arange(k)
    tail: Floats = np.ones(k)
    for part in range(counts.shape[-1]):
        n, chance, hazard = (array[..., part, None] for array in (counts, q, hazards))
        failed = np.maximum(n - working, 0)
        ways = special.binom(n, np.minimum(working, n))
        log_ways = np.where(
            np.isfinite(ways), np.log(ways), -np.log1p(n) - special.betaln(failed + 1, working + 1)
        )
        exactly = np.exp(log_ways + special.xlogy(failed, chance) - working * hazard) * (
            working <= n
        )
        grown = np.zeros(np.broadcast_shapes(tail.shape, exactly.shape))
        for count in range(min(k - 1, int(np.max(n, initial=0))) + 1):
            grown[..., count:] += exactly[..., count, None] * tail[..., : k - count]
        tail = grown
    return np.where(counts.sum(axis=-1, keepdims=True) <= working, 1.0, np.minimum(tail, 1.0))
