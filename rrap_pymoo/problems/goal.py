"""What is minimised, and within which limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from rrap_pymoo.errors import InputError, check_names, check_number, find_name
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.fuzzy import FuzzyLimit, Limit
from rrap_pymoo.model.measures import FAILURE, TOTAL_COST, Measure, basic_measures
from rrap_pymoo.problems.total_cost import WAYS_TO_DEFINE

RESERVED = (FAILURE, "reliability", "unreliability", "availability", "unavailability", "risk", "z")


@dataclass(frozen=True)
class AllowedFailure:
    """A target stated by its complement, which keeps its digits however near 1 it is."""

    value: float


def excess(key: str, values: Floats, ceiling: float) -> Floats:
    """Return how far a measure is over its ceiling, free of scale: a column of pymoo's `G`."""
    if key == FAILURE:
        return np.log(np.maximum(values / with_allowance(ceiling), 1e-300))
    return (values - with_allowance(ceiling)) / (abs(ceiling) or 1.0)


def allowed_failure(what: str, floor: Limit | AllowedFailure, alpha: float) -> float:
    """Return `1 - floor` in decimal, for a crisp or fuzzy reliability or availability floor."""
    if isinstance(floor, AllowedFailure):
        return floor.value
    nominal, give = (
        (floor.nominal, floor.tolerance) if isinstance(floor, FuzzyLimit) else (floor, 0)
    )
    nominal = check_number(what, nominal, 0, 1, exclusive=True)
    level = Decimal(repr(nominal)) - Decimal(repr(float(give))) * (1 - Decimal(repr(alpha)))
    return min(float(1 - level), 1.0)


@dataclass(frozen=True)
class Goal:
    """Objectives and ceilings, both by the keys of the problem's `measures`."""

    objectives: tuple[str, ...]
    ceilings: dict[str, float]
    alpha: float
    measures: dict[str, Measure]

    @property
    def in_play(self) -> list[Measure]:
        """The objectives, then the measures that are limited."""
        return [self.measures[key] for key in (*self.objectives, *self.ceilings)]

    def rests_on(self, figure: str) -> bool:
        """Tell whether failure, risk or a resource counts towards an objective or a limit."""
        return any(figure in measure.weights for measure in self.in_play)

    @classmethod
    def read(
        cls,
        dependability: str,
        amounts: Sequence[str],
        *,
        objectives: Sequence[str] | str,
        limits: Mapping[str, Limit | None] | None,
        target: Limit | None,
        alpha: float,
        derived: Sequence[Measure] = (),
    ) -> "Goal":
        """Check a user's goal. `amounts` names all that can be limited, the `derived` too."""
        alpha = check_number("alpha", alpha, 0, 1)
        if not isinstance(limits, Mapping | None):
            raise InputError(f"limits is {limits!r}; give names and values: {{'cost': 130}}.")
        ceilings = {}
        named = {_found("limit", name, amounts): limit for name, limit in (limits or {}).items()}
        for name, limit in named.items():
            if isinstance(limit, FuzzyLimit):
                limit = limit.ceiling(alpha)
            if limit is not None and limit != math.inf:
                ceilings[name] = check_number(f"The limit on {name}", limit, 0)
        if target is not None:
            ceilings[FAILURE] = allowed_failure("The target", target, alpha)
        measures = basic_measures(dependability, amounts) | {m.key: m for m in derived}
        if isinstance(objectives, str):
            objectives = [name.strip() for name in objectives.split(",")]
        if not isinstance(objectives, Sequence):
            raise InputError(f"objectives is {objectives!r}; give a list of names.")
        keys = [
            FAILURE
            if name in (dependability, measures[FAILURE].label)
            else _found("objective", name, [dependability, *amounts])
            for name in objectives
        ]
        return cls(check_names("objective", keys), ceilings, alpha, measures)


def _found(kind: str, name: str, valid: Sequence[str]) -> str:
    try:
        return find_name(kind, name, valid)
    except InputError:
        if str(name).strip().casefold() != TOTAL_COST:
            raise
    raise InputError(
        f"The {kind} total_cost is not defined here. For one system of parts that work or fail, "
        f"{WAYS_TO_DEFINE}."
    )
