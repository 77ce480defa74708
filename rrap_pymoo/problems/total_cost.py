"""Total cost: what a design costs to buy, to keep, and when it fails.

    with `loss`:   cost + loss × unreliability
    with `years`:  cost + A × (yearly_cost + 8760 × downtime_cost × unavailability)
    for safety:    cost + A × (yearly_cost + trip_cost × spurious_trips)

A is today's worth of 1 paid at the end of each year.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.model.measures import FAILURE, HOURS_A_YEAR, TOTAL_COST, Measure

WAYS_TO_DEFINE = (
    "set loss, the cost of a failed mission; or years, with a downtime_cost an hour where parts "
    "are repaired"
)


def annuity(years: float, discount_rate: float) -> float:
    if discount_rate == 0:
        return years
    return -math.expm1(-years * math.log1p(discount_rate)) / discount_rate


@dataclass(frozen=True)
class TotalCost:
    """`terms` gives, by each term's name, the figure that it weighs and the weight."""

    terms: Mapping[str, tuple[str, float]]
    notes: tuple[str, ...] = ()

    @property
    def measure(self) -> Measure:
        weights = {figure: weight for figure, weight in self.terms.values() if weight > 0}
        return Measure(TOTAL_COST, TOTAL_COST, TOTAL_COST, weights)

    def apart(self, figures: Mapping[str, float]) -> dict[str, float]:
        return {name: weight * figures[figure] for name, (figure, weight) in self.terms.items()}

    @classmethod
    def read(
        cls,
        dependability: str,
        resources: Sequence[str],
        *,
        loss: float | None = None,
        downtime_cost: float | None = None,
        years: float | None = None,
        discount_rate: float | None = None,
    ) -> "TotalCost | None":
        """Check the settings. Without any, there is no total cost."""
        loss, downtime_cost = setting("loss", loss), setting("downtime_cost", downtime_cost)
        years, discount_rate = setting("years", years), setting("discount_rate", discount_rate)
        _check_combination(dependability, loss, downtime_cost, years, discount_rate)
        if loss is None and years is None:
            return None
        given = "years" if loss is None else "loss"
        if TOTAL_COST in resources:
            raise InputError(f"{given} defines total_cost, but so does a resource; rename that.")
        if "cost" not in resources:
            raise InputError(
                f"{given} defines total_cost from the resource named 'cost', but nothing uses "
                "that. Name the parts' price 'cost'."
            )
        terms, notes = {"cost": ("cost", 1.0)}, []
        if years is None:
            if "yearly_cost" in resources:
                notes.append("yearly_cost is not part of total_cost, which here is one mission's.")
            return cls(terms | {"loss": (FAILURE, loss or 0.0)}, tuple(notes))
        worth = annuity(years, discount_rate or 0.0)
        if "yearly_cost" in resources:
            terms["yearly_cost"] = "yearly_cost", worth
        if downtime_cost is not None:
            terms["downtime"] = FAILURE, worth * HOURS_A_YEAR * downtime_cost
        elif dependability == "availability":
            notes.append("No downtime_cost was given, so total_cost charges nothing for downtime.")
        if len(terms) == 1:
            notes.append("Nothing is paid by the year, so years has no effect on total_cost.")
        else:
            notes.append(_discounting(years, discount_rate))
        return cls(terms, tuple(notes))

    @classmethod
    def of_trips(
        cls,
        resources: Sequence[str],
        years: float | None,
        discount_rate: float | None,
        trip_cost: float | None,
    ) -> "TotalCost | None":
        """Read a safety function's, which pays for its tests and its spurious trips."""
        rate, trip_cost = setting("discount_rate", discount_rate), setting("trip_cost", trip_cost)
        _check_years(years, discount_rate=rate, trip_cost=trip_cost)
        if years is None:
            return None
        worth, notes = annuity(years, rate or 0.0), [_discounting(years, rate)]
        terms = {"cost": ("cost", 1.0)} if "cost" in resources else {}
        terms["yearly_cost"] = "yearly_cost", worth
        if trip_cost is None:
            notes.append(
                "No trip_cost was given, so total_cost charges nothing for spurious trips."
            )
        else:
            terms["trips"] = "spurious_trips", worth * trip_cost
        return cls(terms, tuple(notes))


def _discounting(years: float, rate: float | None) -> str:
    if not rate:
        return f"total_cost counts {years:g} years' costs in full, with no discounting."
    return (
        f"total_cost counts each year's costs at its end, discounted at {100 * rate:g}% a year: "
        f"{years:g} years weigh as {annuity(years, rate):.6g}."
    )


def _check_combination(
    dependability: str,
    loss: float | None,
    downtime_cost: float | None,
    years: float | None,
    discount_rate: float | None,
) -> None:
    if loss is not None and years is not None:
        raise InputError(
            "loss prices one mission and years a life in service; give only one of them."
        )
    if loss is not None and dependability == "availability":
        raise InputError(
            "loss is the cost of a failed mission, but these parts are repaired; give "
            "downtime_cost and years instead."
        )
    if downtime_cost is not None and dependability != "availability":
        raise InputError(
            "downtime_cost needs an availability, but these parts are not repaired; give their "
            "mttr, or give loss, the cost of a failed mission, instead."
        )
    _check_years(years, downtime_cost=downtime_cost, discount_rate=discount_rate)


def _check_years(years: float | None, **settings: float | None) -> None:
    for name, value in settings.items():
        if value is not None and years is None:
            raise InputError(f"{name} needs years, the time in service; give that too.")
