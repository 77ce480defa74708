"""Like parts that are repaired by a crew."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_whole
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.repairable import mean_times, unavailability
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.base import Context, Gene
from rrap_pymoo.subsystems.counts import CountedParts

_MOST_PARTS_TABULATED_WITH_CREWS = 700


class CrewedParts(CountedParts):
    """The extra gene is the number of repairers."""

    def __init__(self, spec: Subsystem, context: Context) -> None:
        if spec.strategy not in (None, "active") or spec.mixing:
            raise InputError(
                f"Repairable subsystem {spec.name!r} holds active parts of one type; "
                "remove its strategy and mixing."
            )
        self.rates, self.repair_rates = np.array([_rates(spec, part) for part in spec.parts]).T
        super().__init__(spec, context, mixed=False)
        if self.least < self.k:
            raise InputError(f"Repairable subsystem {spec.name!r} has min below k; raise min.")
        costs = [spec.crew_cost if p.crew_cost is None else p.crew_cost for p in spec.parts]
        is_cost = [name == "cost" for name in context.resources]
        self.crew_use = np.outer([cost or 0.0 for cost in costs], is_cost)

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return context.is_repaired

    def genes(self) -> list[Gene]:
        most = self.most_of_type.max() - self.k + 1
        return [*super().genes(), self.gene("crew", 1, most)]

    def _canonicalise(self, genes: Floats) -> None:
        super()._canonicalise(genes)
        genes[:, -1] = np.clip(genes[:, -1], 1, self._most_crew(genes))

    def failure(self, genes: Floats) -> Floats:
        load = (self.rates / self.repair_rates)[self.main_type(genes)]
        return unavailability(self.total(genes), self.k, genes[:, -1], load)

    def use(self, genes: Floats) -> Floats:
        return super().use(genes) + genes[:, -1:] * self.crew_use[self.main_type(genes)]

    def _least_use(self) -> Floats:
        return (self.least * self.part_use + self.crew_use).min(axis=0)

    def like_parts(self, part: int, counts: Floats) -> Floats:
        return np.column_stack([self._like_counts(part, counts), counts - self.k + 1])

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        if self.most_of_type.max() - self.k > _MOST_PARTS_TABULATED_WITH_CREWS:
            raise self._too_many_options(f"{_MOST_PARTS_TABULATED_WITH_CREWS} repairable spares")
        parts = self._all_like_counts()
        crews = self._most_crew(parts).astype(int)
        self._check_table(int(crews.sum()), 1)
        crew = np.concatenate([np.arange(1, most + 1) for most in crews])
        return np.column_stack([np.repeat(parts, crews, axis=0), crew])

    def _violations(self, genes: Floats) -> list[Violation]:
        most = self._most_crew(genes[None])[0]
        return super()._violations(genes) + outside_range(self.name, "crew", genes[-1], 1, most)

    def describe(self, genes: Floats) -> dict[str, Any]:
        details, crew = super().describe(genes), int(genes[-1])
        part = self.main_type(genes[None])[0]
        rates = float(self.rates[part]), float(self.repair_rates[part])
        up, down = mean_times(details["count"], self.k, crew, *rates)
        return details | {"crew": crew, "mean_up_time": up, "mean_down_time": down}

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        what = f"The crew of subsystem {self.name!r}"
        crew = check_whole(what, entry.get("crew"), 0, caps.PARTS_PER_SUBSYSTEM)
        return [*super().encode(entry), float(crew)]

    def _most_crew(self, genes: Floats) -> Floats:
        return np.maximum(self.total(genes) - self.k + 1, 1)


def _rates(spec: Subsystem, part: Part) -> tuple[float, float]:
    where = f"Part {part.name!r} in subsystem {spec.name!r}"
    if part.rate is None or part.rate.low != part.rate.high:
        raise InputError(f"{where} is repaired, so it needs a crisp failure_rate or an mtbf.")
    repair_rate = part.repair_rate if part.mttr is None else 1 / part.mttr
    if repair_rate is None:
        raise InputError(f"{where} needs a repair_rate or an mttr.")
    return part.rate.mode, repair_rate
