"""What a part's fields say of its repair."""

import math

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Part, wearing_life
from rrap_pymoo.model.arrays import CERTAIN_HAZARD, complement, hazard_of


def repair_rate_of(part: Part) -> float | None:
    return part.repair_rate if part.mttr is None else 1 / part.mttr


def rates_of(part: Part, subsystem: str) -> tuple[float, float]:
    """Return the failure rate and the repair rate, which a repaired part must have."""
    where, rate = f"Part {part.name!r} in subsystem {subsystem!r}", part.rate
    if wearing_life(part) is not None:
        raise InputError(
            f"{where} wears, but repair needs a constant failure rate. Remove its shape and give "
            "an mtbf, or remove the repair data."
        )
    if rate is None or rate.low != rate.high:
        raise InputError(f"{where} is repaired, so it needs a crisp failure_rate or an mtbf.")
    if (repair_rate := repair_rate_of(part)) is None:
        raise InputError(f"{where} needs a repair_rate or an mttr.")
    return rate.mode, repair_rate


def availability_hazard(part: Part, subsystem: str) -> float:
    """Return `-ln A`, for a part that is repaired as soon as it fails."""
    if part.availability is not None:
        return float(hazard_of(complement(part.availability)))
    if part.unavailability is not None:
        return float(hazard_of(part.unavailability))
    rate, repair_rate = rates_of(part, subsystem)
    return min(math.log1p(rate / repair_rate), CERTAIN_HAZARD)
