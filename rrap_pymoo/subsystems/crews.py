"""Like parts that are repaired by a crew."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_whole
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.inputs.repair import rates_of
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.model.many_spares import enough_parts, long_unavailability
from rrap_pymoo.model.repairable import least_unavailability, with_crews
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.base import Context, Gene
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.strategies import STRATEGIES, dormant_of, strategy_index

_MOST_PARTS_TABULATED_WITH_CREWS = 700
_SHORT_TABLE = 16
_TRIAL_CREWS = np.array([1, 2, 3, 5, 8, np.inf])


class CrewedParts(CountedParts):
    """The extra genes are the strategy, if there is a choice, and the number of repairers."""

    def __init__(self, spec: Subsystem, context: Context) -> None:
        strategy = spec.strategy or context.strategy
        if not isinstance(strategy, str) or strategy not in STRATEGIES:
            raise InputError(
                f"Subsystem {spec.name!r} is repaired by crews, so its strategy is one of "
                f"{', '.join(STRATEGIES)}; it has {strategy!r}."
            )
        if spec.mixing:
            raise InputError(
                f"Repairable subsystem {spec.name!r} has crews, so it holds parts of one type; "
                "remove its mixing, or set repair = independent."
            )
        self.rates, self.repair_rates = np.array([_rates(spec, part) for part in spec.parts]).T
        self.strategies = STRATEGIES[strategy]
        self.chooses = len(self.strategies) > 1
        super().__init__(spec, context, mixed=False, may_stand_by=strategy != "active")
        if self.least < self.k:
            raise InputError(f"Repairable subsystem {spec.name!r} has min below k; raise min.")
        self._dormant = np.array(
            [[_dormant(name, spec, p, context) for p in spec.parts] for name in self.strategies]
        )
        self.max_crew = spec.max_crew or context.max_crew or np.inf
        costs = [spec.crew_cost if p.crew_cost is None else p.crew_cost for p in spec.parts]
        is_cost = [name == "cost" for name in context.resources]
        self.crew_use = np.outer([cost or 0.0 for cost in costs], is_cost)
        self._enough: dict[float, Floats] = {}

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return context.is_repaired

    def genes(self) -> list[Gene]:
        most = self._useful_crew(self.most_of_type, self.betas).max()
        strategy = self.gene("strategy", 0, 1, "choice")
        return [*super().genes(), *[strategy] * self.chooses, self.gene("crew", 1, most)]

    def _canonicalise(self, genes: Floats) -> None:
        super()._canonicalise(genes)
        if self.chooses:
            np.clip(genes[:, -2], 0, 1, out=genes[:, -2])
        genes[:, -1] = np.clip(genes[:, -1], 1, self._most_crew(genes))

    def failure(self, genes: Floats) -> Floats:
        part = self.main_type(genes)
        load, dormant = self.rates / self.repair_rates, self._dormant[self._strategy(genes), part]
        return long_unavailability(
            self.total(genes), self.k, genes[:, -1], load[part], dormant, self.betas[part]
        )

    def use(self, genes: Floats) -> Floats:
        return super().use(genes) + genes[:, -1:] * self.crew_use[self.main_type(genes)]

    def _least_use(self) -> Floats:
        return (self._least_use_by_type() + self.crew_use)[self.usable].min(axis=0)

    def least_failure(self) -> float:
        return self._floor

    @cached_property
    def _floor(self) -> float:
        if np.isinf(self.max_crew):
            return 0.0
        each = zip(
            self.rates / self.repair_rates, self._dormant.min(axis=0), self.betas, strict=True
        )
        floors = np.array([least_unavailability(self.k, self.max_crew, *own) for own in each])
        if self.most is None and self.max_crew <= _MOST_PARTS_TABULATED_WITH_CREWS:
            # With the whole crew, no count does better than one that is enough.
            crew = np.array([float(self.max_crew)])
            counts = self._enough_with(crew, 0.0, self.betas > 0)[..., 0]
            for part in np.flatnonzero(np.isfinite(counts).all(axis=0)).tolist():
                like = self._like_counts(part, counts[:, part].max(keepdims=True))
                floors[part] = self.failure(self._with_crews(like, crew)).min()
        return float(floors[self.usable].min())

    def enough(self, negligible: float) -> Floats:
        if self.max_crew > _MOST_PARTS_TABULATED_WITH_CREWS:
            return super().enough(negligible)
        if negligible not in self._enough:
            each = self._enough_with(np.arange(1.0, self.max_crew + 1), negligible, self.usable)
            self._enough[negligible] = each.max(axis=(0, 2))
        return self._enough[negligible]

    def _enough_with(self, crews: Floats, negligible: float, types: Flags) -> Floats:
        """Return `enough` for each (strategy, type, crew), and inf for the other types."""
        enough = np.full((*self._dormant.shape, len(crews)), np.inf)
        of_type = self.rates / self.repair_rates, self._dormant, self.betas
        load, dormant, beta = (own[..., types, None] for own in of_type)
        enough[:, types] = enough_parts(self.k, crews, load, dormant, beta, negligible)
        return enough

    def _with_crews(self, parts: Floats, crews: Floats) -> Floats:
        """Return those parts under each strategy and with each crew, as far as it is of use."""
        parts = np.vstack([self._with_strategy(parts, i) for i in range(len(self.strategies))])
        useful = np.minimum.outer(crews, self._most_crew(parts))
        return np.vstack([np.column_stack([parts, crew]) for crew in useful])

    def stands_by(self, genes: Floats) -> Flags:
        return np.not_equal(self.strategies, "active")[self._strategy(genes)]

    def completed(self, parts: Floats) -> Floats:
        return np.column_stack([self._with_strategy(parts, 0), self._most_crew(parts)])

    def variants(self, genes: Floats) -> Floats:
        return np.unique(self._with_crews(genes[:, : self.width], _TRIAL_CREWS), axis=0)

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        like = self._all_like_counts()
        parts = np.vstack([self._with_strategy(like, i) for i in range(len(self.strategies))])
        most = self._most_crew(parts).astype(int)
        is_whole = compared is None or self.most_of_type.max() - self.k <= _SHORT_TABLE
        least = np.ones_like(most) if is_whole else self._least_crew(parts, most.max(initial=1))
        crews = np.maximum(most - least + 1, 0)
        is_long = self.total(parts) - self.k > _MOST_PARTS_TABULATED_WITH_CREWS
        if np.any(is_long & (least == 1)):
            raise self._too_many_options(f"{_MOST_PARTS_TABULATED_WITH_CREWS} repairable spares")
        self._check_table(int(crews.sum()), 1)
        crew = np.arange(crews.sum()) + np.repeat(least - crews.cumsum() + crews, crews)
        return np.column_stack([np.repeat(parts, crews, axis=0), crew])

    def _least_crew(self, parts: Floats, most: int) -> Ints:
        """Return the first crew for which those parts are not more than enough."""
        # If n > enough(c), that count with the same crew uses no more, and fails as often.
        enough = self._enough_with(np.arange(1.0, most + 1), 0.0, self.usable & (self.betas > 0))
        enough = np.maximum.accumulate(np.maximum(enough, self.fewest), axis=2)
        strategy = parts[:, -1].astype(int) * self.chooses
        least, part = np.ones(len(parts), dtype=int), self.main_type(parts)
        for own in np.ndindex(self._dormant.shape):
            rows = (strategy == own[0]) & (part == own[1])
            least[rows] += np.searchsorted(enough[own], self.total(parts)[rows])
        return least

    def _violations(self, genes: Floats) -> list[Violation]:
        # An idle repairer is paid for, but breaks no rule.
        crew = outside_range(self.name, "crew", genes[-1], 1, self.max_crew)
        return super()._violations(genes) + crew

    def describe(self, genes: Floats) -> dict[str, Any]:
        details, crew = super().describe(genes), int(genes[-1])
        part, strategy = self.main_type(genes[None])[0], self._strategy(genes[None])[0]
        of_type = self.rates, self.repair_rates, self._dormant[strategy], self.betas
        steady = with_crews(details["count"], self.k, crew, *(float(own[part]) for own in of_type))
        is_stated = self.may_stand_by or self.spec.strategy
        return details | {
            "strategy": self.strategies[strategy] if is_stated else None,
            "crew": crew,
            "mean_up_time": steady.mean_up_time,
            "mean_down_time": steady.mean_down_time,
            "state_probabilities": steady.states,
        }

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        """Without a crew, there are as many repairers as could be kept busy."""
        parts, crew = super().encode(entry), entry.get("crew")
        if crew is None:
            crew = self._most_crew(np.array([parts]))[0]
        crew = check_whole(
            f"The crew of subsystem {self.name!r}", crew, 0, caps.PARTS_PER_SUBSYSTEM
        )
        strategy = strategy_index(self.name, self.strategies, entry)
        return [*parts, *[float(strategy)] * self.chooses, float(crew)]

    def _strategy(self, genes: Floats) -> Ints:
        return genes[:, -2].astype(int) * self.chooses

    def _with_strategy(self, parts: Floats, index: int) -> Floats:
        return np.column_stack([parts, np.full(len(parts), index)]) if self.chooses else parts

    def _most_crew(self, genes: Floats) -> Floats:
        return self._useful_crew(self.total(genes), self.betas[self.main_type(genes)])

    def _useful_crew(self, n: Floats | Ints, beta: Floats) -> Floats:
        """Only a common cause can fail more than n - k + 1 parts."""
        return np.clip(np.where(beta > 0, n, n - self.k + 1), 1, self.max_crew)


def _rates(spec: Subsystem, part: Part) -> tuple[float, float]:
    if part.availability is not None or part.unavailability is not None:
        raise InputError(
            f"Part {part.name!r} in subsystem {spec.name!r} is given by its availability, which "
            "has no crews. Set repair = independent, or give an mtbf and an mttr."
        )
    return rates_of(part, spec.name)


def _dormant(strategy: str, spec: Subsystem, part: Part, context: Context) -> float:
    return dormant_of(spec, context, part) if strategy == "warm" else float(strategy == "active")
