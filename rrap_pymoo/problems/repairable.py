"""Model 5: repairable k-out-of-n subsystems with repair crews."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.problems.listed import ListedPartsProblem, resources_of
from rrap_pymoo.subsystems.counts import CrewCoding


class RepairableProblem(ListedPartsProblem):
    """Choose each subsystem's part type, count and repairers, for steady-state availability.

    Each part needs a `failure_rate` or `mtbf`, and a `repair_rate` or `mttr`. A subsystem's
    `crew_cost` is added to the resource `cost` for each repairer. `SystemProblem` lists the
    keywords.

    Examples
    --------
    >>> part = Part("pump", failure_rate=1, repair_rate=9, uses={"cost": 5})
    >>> problem = RepairableProblem([Subsystem("pumps", [part], crew_cost=1)], limits={"cost": 12})
    >>> round(problem.describe([2, 2]).availability, 6)
    0.99
    """

    dependability = "availability"

    def __init__(self, subsystems: Sequence[Subsystem], **shared: Any) -> None:
        self.resource_names = resources_of(subsystems)
        priced = any(s.crew_cost or part.crew_cost for s in subsystems for part in s.parts)
        if priced and "cost" not in self.resource_names:
            raise InputError(
                "crew_cost adds to the resource named 'cost', but no part uses that. "
                "Name the parts' price 'cost'."
            )
        super().__init__(subsystems, **shared)
        self.subsystems = tuple(subsystems)
        codings = []
        for spec in subsystems:
            if spec.strategy not in (None, "active") or spec.mixing:
                raise InputError(
                    f"Repairable subsystem {spec.name!r} holds active parts of one type; "
                    "remove its strategy and mixing."
                )
            rates = np.array([_rates(spec, part) for part in spec.parts]).T
            codings.append(CrewCoding(spec, self.resource_names, *rates))
        self._adopt(codings)


def _rates(spec: Subsystem, part: Part) -> tuple[float, float]:
    where = f"Part {part.name!r} in subsystem {spec.name!r}"
    if part.rate is None or part.rate.low != part.rate.high:
        raise InputError(f"{where} is repaired, so it needs a crisp failure_rate or an mtbf.")
    repair_rate = part.repair_rate if part.mttr is None else 1 / part.mttr
    if repair_rate is None:
        raise InputError(f"{where} needs a repair_rate or an mttr.")
    return part.rate.mode, repair_rate
