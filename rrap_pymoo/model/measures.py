"""The figures that can be limited, minimised or put on a front.

The *basic* figures are the system's failure probability, its risk, and each resource, which adds
over subsystems. Every measure is `constant + Σ weight × basic figure`, with no weight below 0. So
no measure falls as a subsystem fails more or uses more, and that is all that engines assume.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rrap_pymoo.model.arrays import Floats

FAILURE = "failure"
"""The key of unreliability or unavailability."""

TOTAL_COST = "total_cost"
HOURS_A_YEAR = 8760.0


@dataclass(frozen=True)
class Measure:
    """Users ask for it by `name`, such as "reliability". `label` says what is minimised.

    A gap in a measure that `has_scale` is relative. In one whose zero is arbitrary, it is absolute.
    """

    key: str
    name: str
    label: str
    weights: Mapping[str, float]
    constant: float = 0.0
    has_scale: bool = True

    @property
    def is_basic(self) -> bool:
        return self.key in self.weights

    def value(self, figures: Mapping[str, Floats]) -> Floats:
        terms = [weight * figures[key] for key, weight in self.weights.items()]
        return sum(terms[1:], self.constant + terms[0])


def failure_label(dependability: str) -> str:
    """Name the complement of reliability or availability."""
    return f"un{dependability}"


def basic_measures(dependability: str, amounts: Iterable[str]) -> dict[str, Measure]:
    failure = Measure(FAILURE, dependability, failure_label(dependability), {FAILURE: 1.0})
    return {FAILURE: failure} | {key: Measure(key, key, key, {key: 1.0}) for key in amounts}


def tradeoff_measure(constant: float, per_failure: float, per_risk: float) -> Measure:
    """Return Z, which weighs reliability against risk."""
    return Measure("z", "z", "Z", {FAILURE: per_failure, "risk": per_risk}, constant, False)
