"""Repairable k-out-of-n subsystems with repair crews."""

from collections.abc import Sequence
from typing import Any

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.problems.listed import ListedPartsProblem, resources_of
from rrap_pymoo.subsystems.base import Context


class RepairableProblem(ListedPartsProblem):
    """Choose each subsystem's part type, count and repairers, for steady-state availability.

    Each part needs a `failure_rate` or `mtbf`, and a `repair_rate` or `mttr`. A subsystem's
    `crew_cost` is added to the resource `cost` for each repairer.

    Examples
    --------
    >>> from rrap_pymoo import Part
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
        self._adopt(subsystems, Context(self.resource_names, is_repaired=True))
