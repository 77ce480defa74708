"""Active parts whose capacities must add up to a demand."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from rrap_pymoo.errors import InputError, listing
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, Ints, failure_of
from rrap_pymoo.model.capacity import Shortfall
from rrap_pymoo.model.common_cause import shock_of, shocked
from rrap_pymoo.model.repairable import SteadyState
from rrap_pymoo.results.design import Violation
from rrap_pymoo.subsystems.base import Context
from rrap_pymoo.subsystems.independent import IndependentParts
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts


def has_demand(spec: Subsystem, context: Context) -> bool:
    has_capacities = any(part.capacity is not None for part in spec.parts)
    return spec.demand is not None or (bool(context.demands) and has_capacities)


class CapacityParts(UnrepairedParts):
    """The genes are those of active parts. `failure` is the mean over the demand's levels.

    Attributes
    ----------
    demands, shares
        A level and its share of time for each level of the problem's demand.
    needed
        The capacity that a design must hold, as it must otherwise hold `k` parts. It is 0 where
        the system could work without this subsystem, or `min` is 0.
    """

    def __init__(self, spec: Subsystem, context: Context) -> None:
        _check(spec, context)
        self.capacities = np.array([part.capacity for part in spec.parts], dtype=float)
        self.shares = np.array(context.shares)
        self.demands: Floats = np.ones(len(self.shares)) * (spec.demand or context.demands)
        super().__init__(spec, context)
        self.shocks, self.own_hazards = self.betas * self.hazards, (1 - self.betas) * self.hazards
        lowest = float(self.demands.min())
        is_hopeless = self.most_capacity() < lowest * (1 - ALLOWANCE)
        self.needed = lowest * (self.least > 0 and (self.name in context.in_series or is_hopeless))

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return has_demand(spec, context) and not context.is_repaired

    @cached_property
    def _shortfall(self) -> Shortfall:
        return Shortfall(self.capacities, self.demands)

    def shortfall(self, genes: Floats) -> Floats:
        """Return the chance of missing each level, (design, level)."""
        return self._by_level(self.counts(genes), self.hazards)

    def _by_level(self, counts: Floats, hazards: Floats) -> Floats:
        """The arrays broadcast, with the type last. The level takes its place."""
        counts, hazards = np.broadcast_arrays(counts, hazards)
        shape = (*counts.shape[:-1], len(self.demands))
        counts, hazards = (values.reshape(-1, self.n_types) for values in (counts, hazards))
        of = partial(self._shortfall.of, counts)
        short = of(hazards)
        if self.betas.any():
            # A shock leaves no capacity, which still meets a demand of 0.
            shock = np.outer(shock_of(counts, hazards, self.betas), self.demands > 0)
            short = np.maximum(short, shocked(of((1 - self.betas) * hazards), shock))
        return short.reshape(shape)

    def _failure(self, genes: Floats, of_each_type: Floats, of_main_type: Floats) -> Floats:
        return np.minimum(self._by_level(self.counts(genes), of_each_type) @ self.shares, 1.0)

    def least_failure(self) -> float:
        return super().least_failure() * float(self.shares @ (self.demands > 0))

    def capacity(self, genes: Floats) -> Floats:
        return self.counts(genes) @ self.capacities

    def most_capacity(self) -> float:
        """Return the most that the stock and `max` allow."""
        most, gives = self.most or np.inf, self.capacities > 0
        if not self.mixed:
            counts = np.minimum(self.obtainable, most)[gives & self.usable]
            return float((counts * self.capacities[gives & self.usable]).max(initial=0))
        total, left = float(self.installed @ self.capacities), most - self.installed.sum()
        for part in np.argsort(-self.capacities)[: gives.sum()]:
            added = min(self.obtainable[part] - self.installed[part], left)
            if np.isinf(added):
                return np.inf
            total, left = total + added * self.capacities[part], left - added
        return total

    def _fewest_working(self, demand: float) -> Floats:
        """Return how many of each type meet a demand alone, or inf."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.ceil(demand * (1 - ALLOWANCE) / self.capacities)

    def has_spare(self, genes: Floats) -> bool:
        """Tell whether one design meets some level with one of its parts failed."""
        counts = self.counts(genes[None])[0]
        left = counts @ self.capacities - self.capacities[counts > 0].min(initial=np.inf)
        return bool(left >= self.demands[self.demands > 0].min() * (1 - ALLOWANCE))

    def enough(self, negligible: float) -> Floats:
        # For m > n, failure(n) - failure(m) <= P(the n parts alone miss the highest level). A
        # common cause only lowers that: its shock is the same for both, and the hazards are less.
        k = np.minimum(self._fewest_working(self.demands.max()), caps.PARTS_PER_SUBSYSTEM + 1)
        spares = np.ceil(np.geomspace(1, caps.PARTS_PER_SUBSYSTEM, 64))[:, None] - 1
        settled = special.betainc(spares + 1, k, failure_of(self.hazards)) <= negligible
        return np.where(self.capacities > 0, np.where(settled, k + spares, np.inf).min(axis=0), 0)

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        cells = caps.OPTION_TABLE_CELLS
        genes = self.few_options(room, cells // (self.width + len(room) + len(self.demands)))
        if genes is None:
            raise self._too_many_options(f"{cells:,} cells")
        return genes

    def few_options(self, room: Floats, most_rows: int) -> Floats | None:
        """List every design within `room`, or return None if the mixes pass that many."""
        if not self.mixed:
            genes = self._all_like_counts()
            return genes[self._breach(genes) == 0]
        genes = self.installed[None].copy()
        for part, most in enumerate(self.most_of_type - self.installed):
            choices = self._counts_that_fit(genes, part, most, room)
            if choices.sum() > most_rows:
                return None
            genes = self._with_each_count(genes, part, choices)
        return genes[self._breach(genes) == 0]

    def one_type_options(self, most_rows: int) -> Floats:
        """List some mixes that add parts of one type only."""
        each = max(most_rows // self.n_types, 1)
        rows = []
        for part, most in enumerate(self.most_of_type):
            genes = np.tile(self.installed, (each, 1))
            genes[:, part] = np.rint(np.geomspace(max(most, 1), 1, each)).clip(genes[0, part], most)
            rows.append(genes)
        genes = np.unique(np.vstack(rows), axis=0)
        return genes[self._breach(genes) == 0]

    def _least_use(self) -> Floats:
        least, gives = super()._least_use(), self.usable & (self.capacities > 0)
        if not gives.any():
            return least
        # What is added uses at least the capacity that it brings, at the best rate of any type.
        lacking = max(self.needed * (1 - 2 * ALLOWANCE) - self.installed @ self.capacities, 0)
        rate = (self.part_use[gives] / self.capacities[gives, None]).min(axis=0)
        return np.maximum(least, self.use(self.installed_only())[0] + lacking * rate)

    @property
    def _has_count_rule(self) -> bool:
        return super()._has_count_rule or self.needed > 0

    def _lacking(self, genes: Floats) -> Floats:
        return np.maximum(self.needed * (1 - ALLOWANCE) - self.capacity(genes), 0)

    def _breach(self, genes: Floats) -> Floats:
        return super()._breach(genes) + self._lacking(genes) / (self.capacities.max() or 1.0)

    def _bring_into_range(self, genes: Floats) -> None:
        if super()._has_count_rule:
            super()._bring_into_range(genes)
        # A subsystem that is too small fails whatever one part is added, so no search would climb.
        types = np.argsort(-self.capacities)[: self.n_types * self.mixed]
        for part in (self.main_type(genes), *types):
            if not (lacking := self._lacking(genes)).any():
                return
            column = np.arange(len(genes)), part if self.mixed else self.width - 1
            each = self.capacities[part]
            added = np.ceil(lacking / np.where(each > 0, each, np.inf))
            added = np.minimum(added, self.most_of_type[part] - genes[column])
            genes[column] += np.clip((self.most or np.inf) - self.total(genes), 0, added.clip(0))

    def _violations(self, genes: Floats) -> list[Violation]:
        broken, capacity = super()._violations(genes), float(self.capacity(genes[None])[0])
        if self._lacking(genes[None])[0] > 0:
            message = (
                f"Subsystem {self.name!r} has a capacity of {capacity:.10g}, under its "
                f"{self.demand_text()}."
            )
            broken.append(Violation(f"{self.name} capacity", capacity, self.needed, message))
        return broken

    def demand_text(self) -> str:
        return f"{'lowest ' * bool(np.ptp(self.demands))}demand of {self.demands.min():.10g}"

    def describe(self, genes: Floats) -> dict[str, Any]:
        return super().describe(genes) | {
            "capacity": float(f"{self.capacity(genes[None])[0]:.13g}"),
            "demand": float(self.demands.max()),
        }


class RepairedCapacityParts(CapacityParts, IndependentParts):
    """The same, with each part repaired at once."""

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return has_demand(spec, context) and context.is_repaired

    def _independent_failure(self, counts: Floats, hazards: Floats) -> Floats:
        return self._shortfall.of(counts, np.broadcast_to(hazards, counts.shape)) @ self.shares

    def _steady_state(self, counts: Floats) -> SteadyState:
        steady = super()._steady_state(counts)
        # A curve does not say how often the demand changes, which also starts and ends outages.
        if np.ptp(self.demands):
            return replace(steady, mean_up_time=None, mean_down_time=None)
        return steady


def _check(spec: Subsystem, context: Context) -> None:
    has = f"Subsystem {spec.name!r} has a demand"
    if lacking := [repr(part.name) for part in spec.parts if part.capacity is None]:
        raise InputError(f"{has}, but no capacity for part {listing(lacking)}; give each one.")
    if spec.k not in (None, 1):
        raise InputError(
            f"{has} and k = {spec.k:g}. Its parts' capacities decide how many must work; remove k."
        )
    if (strategy := spec.strategy or context.strategy) != "active":
        raise InputError(
            f"{has} and the strategy {getattr(strategy, 'name', strategy)!r}, but capacity is "
            "defined only for active parts. Make it active."
        )
    if context.is_repaired and (spec.repair or context.repair) != "independent":
        raise InputError(
            f"{has}, but capacity is not defined with repair crews. Set repair=independent."
        )
    if context.hazards:
        raise InputError(
            f"{has}, but capacity is not defined where reliabilities are random. Use the catalog "
            "model, with a reliability for each part."
        )
