"""Model 1: how many of each part type from a catalogue."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_flag, check_number, listing
from rrap_pymoo.inputs.parts import Subsystem, laws_for
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import CERTAIN_HAZARD, Floats
from rrap_pymoo.model.fuzzy import Triangle, check_defuzzifier
from rrap_pymoo.model.laws import Active, ColdStandby, Law
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.listed import ListedPartsProblem, resources_of
from rrap_pymoo.subsystems.counts import MissionCoding


class CatalogProblem(ListedPartsProblem):
    """Choose how many of each part type to put in each subsystem.

    Parameters
    ----------
    mission_time
        Needed by parts given by a failure rate, an MTBF or a Weibull life.
    mixing
        Whether an active subsystem may hold parts of different types.
    strategy
        "active", "cold", "choose" or a `Law`, for the subsystems that name none.
    switch_model, switch_reliability, switch_rate
        The cold-standby switch: "once", "per-demand" or "continuous".
    defuzzifier, rate_alpha
        How a fuzzy rate is made crisp. `rate_alpha` takes the pessimistic end of that α-cut.
    **shared
        `structure`, `limits`, `target`, `minimize`, `objectives` and the rest: see
        `SystemProblem`.

    Examples
    --------
    >>> from rrap_pymoo import Part
    >>> pump = Subsystem("pump", [Part("standard", reliability=0.9, uses={"cost": 2})])
    >>> problem = CatalogProblem([pump], limits={"cost": 6})
    >>> round(problem.describe([3]).reliability, 6)
    0.999
    """

    codings: Sequence[MissionCoding]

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
        **shared: Any,
    ) -> None:
        self.resource_names = resources_of(subsystems)
        super().__init__(subsystems, **shared)
        self.subsystems = tuple(subsystems)
        if mission_time is not None:
            mission_time = check_number("mission_time", mission_time, 0, exclusive=True)
        check_defuzzifier(defuzzifier, rate_alpha)
        check_flag("mixing", mixing)
        self._is_fuzzy = any(
            isinstance(p.failure_rate, Triangle) for s in subsystems for p in s.parts
        )
        self._life_settings = (mission_time, defuzzifier, rate_alpha)
        cold = ColdStandby(switch_model, switch_reliability, switch_rate, mission_time)
        laws_for(strategy, cold)
        codings = []
        for index, spec in enumerate(subsystems):
            laws = laws_for(spec.strategy or strategy, cold)
            _check_parts(spec, stands_by=any(isinstance(law, ColdStandby) for law in laws))
            mixes = mixing if spec.mixing is None else spec.mixing
            hazards = self._hazards(index)
            codings.append(MissionCoding(spec, self.resource_names, hazards, laws, mixing=mixes))
        self._adopt(codings)

    def _left_out(self) -> str:
        names = [repr(coding.name) for coding in self.codings if coding.law_stops_mixing]
        if not names:
            return ""
        return (
            f"Designs that mix part types in subsystem {listing(names)} were not considered, "
            "since a Law describes like parts. Set mixing=False if that is meant."
        )

    def _hazards(self, subsystem: int) -> Floats:
        return np.array([p.hazard(*self._life_settings) for p in self.subsystems[subsystem].parts])

    def _enough(self, coding: MissionCoding) -> Floats:
        if not all(isinstance(law, Active | ColdStandby) for law in coding.laws):
            return super()._enough(coding)
        # For m > n, failure(n) - failure(m) <= P(the n parts are used up) <= active failure(n),
        # whatever the switch, and use(n) <= use(m). Nothing of the kind is known of a user's law.
        negligible = 1e-20 * self.goal.ceilings[FAILURE] if self._minimised() else 0.0
        counts = np.ceil(np.geomspace(coding.k, caps.PARTS_PER_SUBSYSTEM, 64))[:, None]
        settled = Active().failure(counts, coding.k, coding.hazards) <= negligible
        return np.where(settled, counts, np.inf).min(axis=0)

    def cut_failures(self, x: Floats, levels: Floats) -> Floats | None:
        if not self._is_fuzzy:
            return None
        columns = []
        for spec, coding, own in zip(self.subsystems, self.codings, self.gene_slices, strict=True):
            hazards = np.tile(coding.hazards, (len(levels), 2, 1))
            for index, part in enumerate(spec.parts):
                if isinstance(part.failure_rate, Triangle):
                    hazards[..., index] = part.failure_rate.cut(levels) * (
                        self._life_settings[0] or 0.0
                    )
            columns.append(coding.failure(x[None, own], np.minimum(hazards, CERTAIN_HAZARD)))
        return np.concatenate(columns, axis=-1)


def _check_parts(spec: Subsystem, *, stands_by: bool) -> None:
    if spec.crew_cost is not None or any(p.is_repaired or p.crew_cost for p in spec.parts):
        raise InputError(
            f"Subsystem {spec.name!r} has repair data; use the repairable model, or remove it."
        )
    for part in spec.parts:
        if stands_by and part.weibull is not None and part.weibull.shape != 1:
            raise InputError(
                f"Cold standby needs a constant failure rate, but part {part.name!r} in subsystem "
                f"{spec.name!r} has Weibull shape {part.weibull.shape}; make the subsystem active."
            )
