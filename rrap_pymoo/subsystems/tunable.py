"""Like parts whose reliability `r` is a decision, and is paid for by formulas."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_number, check_whole
from rrap_pymoo.inputs.parts import count_range
from rrap_pymoo.inputs.tunable import TunableSubsystem
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.common_cause import with_common_cause
from rrap_pymoo.model.laws import Law, Standby
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.base import Context, Gene, SubsystemModel, stated
from rrap_pymoo.subsystems.resource_formulas import ResourceFormulas
from rrap_pymoo.subsystems.strategies import law_index, laws_for


class TunableParts(SubsystemModel):
    """Genes are the count, `r`, and the law if there is a choice.

    `hazard_factor` is the hazard that counts, over `-ln r`. A fuzzy `r_max` is read at `alpha`.
    """

    def __init__(
        self,
        spec: TunableSubsystem,
        context: Context,
        formulas: ResourceFormulas,
        hazard_factor: float,
        alpha: float,
    ) -> None:
        super().__init__(spec, context)
        self.laws = self.laws_in(context)
        laws = laws_for(spec, context)
        self.may_stand_by = isinstance(laws[-1], Standby)
        self.most_running = np.array([spec.k if isinstance(L, Standby) else np.inf for L in laws])
        self._formulas, self._factor, self._r_range = formulas, hazard_factor, spec.r_range(alpha)
        count, (low, high) = self.genes()[0], self._r_range
        counts = np.arange(count.low, count.high + 1.0)
        self._r_range = low, formulas.highest_r(self.name, counts, low, high)

    def laws_in(self, context: Context) -> Sequence[Law]:
        beta = stated("common_cause", self.spec, context) or 0.0
        return tuple(with_common_cause(law, beta) for law in laws_for(self.spec, context))

    def genes(self) -> list[Gene]:
        least, _ = count_range(self.name, self.spec.k, self.spec.min, self.spec.max)
        genes = [self.gene("count", least, self.spec.max), self.gene("r", *self._r_range, "real")]
        return genes + [self.gene("strategy", 0, 1, "choice")] * (len(self.laws) > 1)

    def failure(self, genes: Floats) -> Floats:
        return self.failure_after(genes, 1.0)

    def failure_after(self, genes: Floats, missions: Floats | float) -> Floats:
        n, hazard = genes[:, 0], -self._factor * np.log(genes[:, 1]) * missions
        by_law = [law.failure_of_any_count(n, self.spec.k, hazard) for law in self.laws]
        return np.choose(genes[:, -1].astype(int), by_law) if len(by_law) > 1 else by_law[0]

    def use(self, genes: Floats) -> Floats:
        subsystem = np.full(len(genes), self._formulas.subsystems.index(self.name))
        n, r = genes[:, 0], genes[:, 1]
        use = self._formulas.at(subsystem, n, r)
        if not (self.context.running and self.may_stand_by):
            return use
        law = genes[:, -1].astype(int) * (len(self.laws) > 1)
        of_running = self._formulas.at(subsystem, np.minimum(n, self.most_running[law]), r)
        return np.where(np.isin(self.context.resources, self.context.running), of_running, use)

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        return self.grid(1)

    def grid(self, r_points: int) -> Floats:
        """Return every count and law, with so many values of `r` from its least."""
        count, r, *laws = self.genes()
        axes = [np.arange(count.low, count.high + 1), np.linspace(r.low, r.high, r_points)]
        grid = np.meshgrid(*axes, *[np.arange(2)] * len(laws), indexing="ij")
        return np.column_stack([axis.ravel() for axis in grid])

    def describe(self, genes: Floats) -> dict[str, Any]:
        time, law = self.context.mission_time, self.laws[int(genes[2]) if len(genes) > 2 else 0]
        return {
            "count": int(genes[0]),
            "r": float(genes[1]),
            "failure_rate": float(-np.log(genes[1]) / time) if time else None,
            "strategy": law.name,
        }

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        where = f"of subsystem {self.name!r}"
        genes = [
            check_whole(f"The count {where}", entry.get("count"), 0, caps.PARTS_PER_SUBSYSTEM),
            self._r_of(entry),
            law_index(self.name, self.laws, entry),
        ]
        return genes[: 2 + (len(self.laws) > 1)]

    def _r_of(self, entry: Mapping[str, Any]) -> float:
        """Read `r`, or else the failure rate that `describe` gives beside it."""
        r, rate, time = entry.get("r"), entry.get("failure_rate"), self.context.mission_time
        if r is not None:
            return check_number(f"The r of subsystem {self.name!r}", r, 0, 1, exclusive=True)
        if rate is None:
            raise InputError(f"The design of {self.name!r} has no r or failure_rate; give one.")
        what = f"The failure_rate of subsystem {self.name!r}"
        if not time:
            raise InputError(f"{what} needs a mission_time; set one, or give r instead.")
        r = math.exp(-check_number(what, rate, 0, exclusive=True) * time)
        if not 0 < r < 1:
            raise InputError(
                f"{what} is {rate:g}, so r is {r:g} at the mission_time of {time:g}; "
                "give both in the same unit of time."
            )
        # The rate of an r at an end of its range may come back a rounding beyond that end.
        return next((end for end in self._r_range if math.isclose(r, end, rel_tol=1e-15)), r)

    def outside(self, genes: Floats, low: Floats, high: Floats) -> list[Violation]:
        """Return one design's violations of the problem's bounds."""
        # A fuzzy bound is a sum, whose last digit is rounding.
        r = min(genes[1], high[1]) if abs(genes[1] - high[1]) < 1e-15 else genes[1]
        count = outside_range(self.name, "count", genes[0], low[0], high[0])
        if genes[1] > high[1] and np.isposinf(self.use(genes[None])).any():
            message = f"At r = {genes[1]:.15g}, what subsystem {self.name!r} uses is infinite."
            return [*count, Violation(f"{self.name} r", float(genes[1]), float(high[1]), message)]
        return count + outside_range(self.name, "r", r, low[1], high[1])

    def _least_use(self) -> Floats:
        return self.use(self.grid(65)).min(axis=0)
