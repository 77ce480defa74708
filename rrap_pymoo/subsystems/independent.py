"""Parts that are each repaired at once, whatever the others do.

A part's availability A = μ / (λ + μ) takes the place of its reliability in the formulas for active
parts. A common cause is one more element in series, whose outage lasts one repair time.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.inputs.repair import availability_hazard, repair_rate_of
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.common_cause import shock_of, shocked
from rrap_pymoo.model.repairable import SteadyState, independent_states
from rrap_pymoo.subsystems.base import Context
from rrap_pymoo.subsystems.strategies import ACTIVE
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts

_ROUNDING = 1e-12


class IndependentParts(UnrepairedParts):
    """The genes are those of active parts that are not repaired."""

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return context.is_repaired and (spec.repair or context.repair) == "independent"

    def _check_parts(self, spec: Subsystem, context: Context) -> None:
        if (strategy := spec.strategy or context.strategy) != "active":
            raise InputError(
                f"Subsystem {spec.name!r} has the strategy {strategy!r}, but independent repair "
                "has no standby. Make it active, or give it rates and repair = crews."
            )

    @cached_property
    def hazards(self) -> Floats:
        """Each part type's `-ln A`."""
        return np.array([availability_hazard(part, self.name) for part in self.spec.parts])

    def describe(self, genes: Floats) -> dict[str, Any]:
        details, steady = super().describe(genes), self._steady_state(self.counts(genes[None])[0])
        del details["strategy"]
        return details | {
            "mean_up_time": steady.mean_up_time,
            "mean_down_time": steady.mean_down_time,
            "state_probabilities": steady.states,
        }

    def _independent_failure(self, counts: Floats, hazards: Floats) -> Floats:
        """Return the unavailability of mixes of parts that have no common cause."""
        return ACTIVE.failure_of_mix(counts, self.k, hazards)

    def _steady_state(self, counts: Floats) -> SteadyState:
        hazards, shock = self.hazards, float(shock_of(counts, self.hazards, self.betas))
        mixes = np.maximum(counts - np.eye(self.n_types + 1, self.n_types), 0)
        *with_one_down, alone = self._independent_failure(mixes, hazards)
        if shock:
            reduced = self._independent_failure(mixes, (1 - self.betas) * hazards)
            if shocked(reduced[-1], np.array(shock)) > alone * (1 + _ROUNDING):
                hazards, (*with_one_down, alone) = (1 - self.betas) * hazards, reduced
            else:
                shock = 0.0
        states = independent_states(counts, hazards, shock)
        repair_rates = np.array([repair_rate_of(part) or np.nan for part in self.spec.parts])
        if np.isnan(repair_rates[counts > 0]).any():
            return SteadyState(states)
        # An element with availability exp(-h) fails at μ (exp(h) - 1) while it works. It then takes
        # the subsystem down with the chance that it is critical.
        with np.errstate(over="ignore", invalid="ignore"):
            each = counts * repair_rates * np.expm1(hazards) * (np.array(with_one_down) - alone)
        frequency = float(each[counts > 0].sum())
        if shock:
            striking = (self.betas * self.hazards * (counts > 0)).argmax()
            frequency += repair_rates[striking] * np.expm1(shock) * (1 - alone)
        down = float(shocked(alone, np.array(shock)))
        frequency = float(frequency * math.exp(-shock))
        if not frequency > 0:
            return SteadyState(states, *((0.0, math.inf) if down == 1 else (math.inf, None)))
        return SteadyState(states, (1 - down) / frequency, down / frequency)
