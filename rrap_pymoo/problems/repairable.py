"""Repairable k-out-of-n subsystems, with repair crews or repaired independently."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rrap_pymoo.errors import InputError, check_choice, check_flag, listing
from rrap_pymoo.inputs.demand import Demand
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.parts import REPAIRS, Subsystem
from rrap_pymoo.problems.demands import with_capacities
from rrap_pymoo.problems.listed import ListedPartsProblem, resources_of
from rrap_pymoo.subsystems.base import Context
from rrap_pymoo.subsystems.kinds import strategies
from rrap_pymoo.subsystems.strategies import running_resources


class RepairableProblem(ListedPartsProblem):
    """Choose each subsystem's part type, count and repairers, for steady-state availability.

    Each part needs a `failure_rate` or `mtbf`, and a `repair_rate` or `mttr`; or else an
    `availability`. A subsystem's `crew_cost` is added to the resource `cost` for each repairer.

    Parameters
    ----------
    repair
        "crews", or "independent" if every part is repaired at once. By default "crews", unless a
        part is given by its availability; then only standby subsystems have crews.
    max_crew
        The most repairers, for the subsystems that name none.
    strategy
        Likewise: "active", or with crews also "cold", "warm" or "choose". Switching is perfect.
    mixing
        Whether independently repaired parts may be of different types.
    common_cause
        β, the share of a part's failures that fail its whole subsystem, where none is given.
    dormant
        Likewise, a warm spare's failure rate over a running part's.
    running
        The resources that only running parts use. Standby is charged for `k` parts of those.
    demand
        What the working parts' capacities must add up to, in each subsystem that has capacities
        and no demand of its own: a level, or a curve of (level, share of time) pairs.

    Examples
    --------
    >>> from rrap_pymoo import Part
    >>> part = Part("pump", failure_rate=1, repair_rate=9, uses={"cost": 5})
    >>> problem = RepairableProblem([Subsystem("pumps", [part], crew_cost=1)], limits={"cost": 12})
    >>> round(problem.describe([2, 2]).availability, 6)
    0.99
    """

    dependability = "availability"
    _repair_notes: Sequence[str] = ()

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        *,
        repair: str | None = None,
        max_crew: int | None = None,
        strategy: str = "active",
        mixing: bool = True,
        common_cause: float | None = None,
        dormant: float | None = None,
        running: Sequence[str] | str = (),
        demand: Demand | None = None,
        **shared: Any,
    ) -> None:
        subsystems = with_capacities(subsystems, demand, shared)
        self.resource_names = resources_of(subsystems)
        priced = any(s.crew_cost or part.crew_cost for s in subsystems for part in s.parts)
        if priced and "cost" not in self.resource_names:
            raise InputError(
                "crew_cost adds to the resource named 'cost', but no part uses that. "
                "Name the parts' price 'cost'."
            )
        super().__init__(subsystems, **shared)
        unstated = [spec for spec in subsystems if spec.repair is None]
        if repair is None and any(map(_has_plain_figures, unstated)):
            repair = "independent"
            subsystems, self._repair_notes = _beside_plain_figures(subsystems, strategy)
        context = Context(
            self.resource_names,
            is_repaired=True,
            repair=check_choice("repair", "crews" if repair is None else repair, REPAIRS),
            max_crew=setting("max_crew", max_crew),
            strategy=check_choice("strategy", strategy, strategies()),
            mixing=check_flag("mixing", mixing),
            common_cause=setting("common_cause", common_cause),
            dormant=setting("dormant", dormant),
            running=running_resources(running, self.resource_names),
        )
        self._demand = demand
        self._adopt(subsystems, context)

    def _model_notes(self) -> list[str]:
        return [*super()._model_notes(), *self._repair_notes]


def _beside_plain_figures(
    subsystems: Sequence[Subsystem], strategy: str
) -> tuple[list[Subsystem], list[str]]:
    """Give crews to spares that wait, as independent repair has none, and say who has which."""
    rated = [s for s in subsystems if s.repair is None and not _has_plain_figures(s)]
    waiting, notes = [s.name for s in rated if (s.strategy or strategy) != "active"], []
    if active := [repr(s.name) for s in rated if s.name not in waiting and s.max != 1]:
        notes.append(
            f"The parts of subsystem {listing(active)} are each repaired at once, since another is "
            "given by its availability. For repair crews, give the subsystem repair = crews."
        )
    if waiting:
        notes.append(f"Crews repair subsystem {listing(map(repr, waiting))}, as its spares wait.")
    return [replace(s, repair="crews") if s.name in waiting else s for s in subsystems], notes


def _has_plain_figures(spec: Subsystem) -> bool:
    return any((part.availability, part.unavailability) != (None, None) for part in spec.parts)
