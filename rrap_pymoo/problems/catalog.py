"""How many of each part type from a catalogue."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import check_choice, check_flag, listing
from rrap_pymoo.inputs.demand import Demand
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model.arrays import LONGEST_HAZARD, Floats
from rrap_pymoo.model.fuzzy import Triangle, check_defuzzifier
from rrap_pymoo.model.laws import ColdStandby, Law
from rrap_pymoo.problems.demands import with_capacities
from rrap_pymoo.problems.listed import ListedPartsProblem, resources_of
from rrap_pymoo.subsystems.base import Context
from rrap_pymoo.subsystems.kinds import strategies
from rrap_pymoo.subsystems.strategies import running_resources


class CatalogProblem(ListedPartsProblem):
    """Choose how many of each part type to put in each subsystem.

    Parameters
    ----------
    mission_time
        Needed by parts given by a failure rate, an MTBF or a life.
    mixing
        Whether an active subsystem may hold parts of different types.
    strategy
        "active", "cold", "warm", "choose" or a `Law`, for the subsystems that name none.
    switch_model, switch_reliability, switch_rate
        The standby switch: "once", "per-demand" or "continuous".
    defuzzifier, rate_alpha
        How a fuzzy rate is made crisp. `rate_alpha` takes the pessimistic end of that α-cut.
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
    >>> pump = Subsystem("pump", [Part("standard", reliability=0.9, uses={"cost": 2})])
    >>> problem = CatalogProblem([pump], limits={"cost": 6})
    >>> round(problem.describe([3]).reliability, 6)
    0.999
    """

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        *,
        mission_time: float | None = None,
        mixing: bool = True,
        strategy: str | Law = "active",
        switch_model: str = "once",
        switch_reliability: float = 1.0,
        switch_rate: float | None = None,
        defuzzifier: str = "max-mean",
        rate_alpha: float | None = None,
        common_cause: float | None = None,
        dormant: float | None = None,
        running: Sequence[str] | str = (),
        demand: Demand | None = None,
        **shared: Any,
    ) -> None:
        subsystems = with_capacities(subsystems, demand, shared)
        self.resource_names = resources_of(subsystems)
        super().__init__(subsystems, **shared)
        mission_time = setting("mission_time", mission_time)
        check_defuzzifier(defuzzifier, rate_alpha)
        for given in (strategy, *(spec.strategy or strategy for spec in subsystems)):
            if not isinstance(given, Law):
                check_choice("strategy", given, strategies())
        context = Context(
            self.resource_names,
            mission_time=mission_time,
            strategy=strategy,
            mixing=check_flag("mixing", mixing),
            cold=ColdStandby(switch_model, switch_reliability, switch_rate, mission_time),
            defuzzifier=defuzzifier,
            rate_alpha=rate_alpha,
            common_cause=setting("common_cause", common_cause),
            dormant=setting("dormant", dormant),
            running=running_resources(running, self.resource_names),
        )
        self._demand = demand
        self._adopt(subsystems, context)
        self._is_fuzzy = any(
            isinstance(p.failure_rate, Triangle) for s in subsystems for p in s.parts
        )

    def _left_out(self) -> str:
        names = [repr(m.name) for m in self.models if getattr(m, "law_stops_mixing", False)]
        if not names:
            return ""
        return (
            f"Designs that mix part types in subsystem {listing(names)} were not considered, "
            "since a Law describes like parts. Set mixing=False if that is meant."
        )

    def cut_failures(self, x: Floats, levels: Floats) -> Floats | None:
        if not self._is_fuzzy:
            return None
        columns, time = [], self._context.mission_time or 0.0
        for model, columns_of_x in zip(self.models, self.gene_slices, strict=True):
            hazards = np.tile(model.hazards, (len(levels), 2, 1))
            for index, part in enumerate(model.spec.parts):
                if isinstance(part.failure_rate, Triangle):
                    hazards[..., index] = part.failure_rate.cut(levels) * time
            hazards = np.minimum(hazards, LONGEST_HAZARD)
            columns.append(model._failure_given(x[None, columns_of_x], hazards))
        return np.concatenate(columns, axis=-1)
