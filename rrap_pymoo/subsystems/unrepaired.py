"""Parts that are not repaired, under a redundancy law."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cache, partial
from typing import Any, Self

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model import caps, common_cause
from rrap_pymoo.model.arrays import Flags, Floats, Ints, failure_of
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.model.laws import Active, Law, MixingLaw, Standby
from rrap_pymoo.model.standby import WearingStandby
from rrap_pymoo.subsystems.base import Context, Gene
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.strategies import law_index, laws_for

_WORTH_PRUNING = 2_000


@cache
def _rising_counts(k: int) -> Floats:
    return np.ceil(np.geomspace(k, caps.PARTS_PER_SUBSYSTEM, 64))[:, None]


class UnrepairedParts(CountedParts):
    """The extra gene, if there is a choice, picks the law. Only the first law may mix types."""

    def __init__(self, spec: Subsystem, context: Context) -> None:
        self._check_parts(spec, context)
        by_type = [laws_for(spec, context, part) for part in spec.parts]
        laws = by_type[0]
        mixing = context.mixing if spec.mixing is None else spec.mixing
        super().__init__(
            spec,
            context,
            mixed=mixing and isinstance(laws[0], MixingLaw),
            may_stand_by=isinstance(laws[-1], Standby),
        )
        if self.mixed and not self._types_that_serve_alone().any():
            laws = laws[:1]  # What is installed or in stock leaves only mixes.
        self.laws = laws
        self._like_laws = [
            self._grouped([own[index] for own in by_type]) for index in range(len(laws))
        ]
        could_mix = mixing and self.n_types > 1 and self.most != 1
        self.law_stops_mixing = could_mix and not isinstance(laws[0], MixingLaw | Standby)
        self.chooses = len(laws) > 1
        self.hazards = self.hazards  # A part with no mission_time is refused now, not later.

    def _check_parts(self, spec: Subsystem, context: Context) -> None:
        of_subsystem = spec.crew_cost, spec.max_crew, spec.repair
        if any(own is not None for own in of_subsystem) or any(
            part.is_repaired or part.crew_cost for part in spec.parts
        ):
            raise InputError(
                f"Subsystem {spec.name!r} has repair data; use the repairable model, or remove it."
            )

    def _grouped(self, by_type: list[Law]) -> list[tuple[Law, Flags]]:
        """Give each type's law its common cause, and pair each distinct law with its types."""
        laws = list(map(common_cause.with_common_cause, by_type, self.betas.tolist()))
        firsts = np.array([laws.index(law) for law in laws])
        return [(laws[first], firsts == first) for first in set(firsts.tolist())]

    def with_common_cause(self, context: Context) -> Self:
        """Copy a model of active parts, which is far quicker than building it in that context."""
        twin = copy(self)
        twin.context, twin.betas = context, np.full(self.n_types, context.common_cause)
        law = common_cause.with_common_cause(self.laws[0], context.common_cause or 0.0)
        twin._like_laws = [[(law, self._like_laws[0][0][1])]]
        return twin

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return not context.is_repaired

    def genes(self) -> list[Gene]:
        law = self.gene("strategy", 0, len(self.laws) - 1, "choice")
        return super().genes() + [law] * self.chooses

    def _canonicalise(self, genes: Floats) -> None:
        super()._canonicalise(genes)
        if self.chooses:
            np.clip(genes[:, -1], 0, len(self.laws) - 1, out=genes[:, -1])
        if self.chooses and self.mixed:
            like = genes[genes[:, -1] > 0]
            # A standby subsystem holds one type: of those that could serve alone, its commonest.
            main = np.where(self._types_that_serve_alone(), self.counts(like), -1).argmax(axis=1)
            total = np.minimum(self.total(like), self.most_of_type[main])
            genes[genes[:, -1] > 0, :-1] = total[:, None] * (main[:, None] == range(self.n_types))

    def failure(self, genes: Floats) -> Floats:
        return self._failure_given(genes, self.hazards)

    def _failure_given(self, genes: Floats, hazards: Floats) -> Floats:
        return self._failure(genes, hazards[..., None, :], hazards[..., self.main_type(genes)])

    def failure_at_times(self, genes: Floats, hazards: Floats, times: Floats) -> Floats:
        """Take the `hazards` at those times, (time, type). A continuous switch is not moved."""

        def moved(law: Law) -> Law:
            if isinstance(law, WearingStandby):
                return replace(law, mission_time=times[:, None])
            return law

        twin = copy(self)
        twin._like_laws = [[(moved(law), types) for law, types in own] for own in self._like_laws]
        return twin._failure_given(genes, hazards)

    def _failure_by_row(self, genes: Floats, hazards: Floats) -> Floats:
        return self._failure(genes, hazards, hazards[np.arange(len(genes)), self.main_type(genes)])

    def _failure(self, genes: Floats, of_each_type: Floats, of_main_type: Floats) -> Floats:
        by_law = []
        for law, like_laws in zip(self.laws, self._like_laws, strict=True):
            if self.mixed and isinstance(law, MixingLaw):
                counts = self.counts(genes)
                of_mix = partial(law.failure_of_mix, counts, self.k)
                by_law.append(common_cause.failure_of_mix(of_mix, counts, of_each_type, self.betas))
            else:
                by_law.append(self._failure_of_like_parts(like_laws, genes, of_main_type))
        return np.choose(genes[:, -1].astype(int), by_law) if self.chooses else by_law[0]

    def _failure_of_like_parts(
        self, laws: list[tuple[Law, Flags]], genes: Floats, hazard: Floats
    ) -> Floats:
        total = self.total(genes)
        if len(laws) == 1:
            return laws[0][0].failure_of_any_count(total, self.k, hazard)
        failure, main = np.empty(hazard.shape), self.main_type(genes)
        for law, types in laws:
            if (rows := types[main]).any():
                failure[..., rows] = law.failure_of_any_count(
                    total[rows], self.k, hazard[..., rows]
                )
        return failure

    def least_failure(self) -> float:
        # q >= the chance of the shock, whose hazard >= β h of any type that is present.
        shocks = self.betas * self.hazards
        return float(
            failure_of(max(shocks[self.usable].min(), (shocks * (self.installed > 0)).max()))
        )

    def stands_by(self, genes: Floats) -> Flags:
        if self.chooses:
            return genes[:, -1] > 0
        return np.full(len(genes), isinstance(self.laws[0], Standby))

    def completed(self, parts: Floats) -> Floats:
        return self._with_law(parts, 0)

    def variants(self, genes: Floats) -> Floats:
        like = genes[np.count_nonzero(self.counts(genes), axis=1) <= 1, : self.width]
        return np.vstack([genes, *(self._with_law(like, i) for i in range(1, len(self.laws)))])

    def enough(self, negligible: float) -> Floats:
        if not all(isinstance(law, Active | Standby) for law in self.laws):
            return super().enough(negligible)
        # For m > n, failure(n) - failure(m) <= P(the n parts are used up) <= active failure(n),
        # whatever the switch. A common cause only lowers that: its shock is the same for n and m,
        # and the hazards are less. Nothing of the kind is known of a user's law.
        counts = _rising_counts(self.k)
        settled = Active().failure(counts, self.k, self.hazards) <= negligible
        return np.where(settled, counts, np.inf).min(axis=0)

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        return np.vstack(
            [
                self._with_law(
                    self._mixes(law, room, compared)
                    if self.mixed and isinstance(law, MixingLaw)
                    else self._all_like_counts(),
                    index,
                )
                for index, law in enumerate(self.laws)
            ]
        )

    def describe(self, genes: Floats) -> dict[str, Any]:
        law = self.laws[int(genes[-1]) if self.chooses else 0]
        return super().describe(genes) | {"strategy": law.name}

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        genes, law = super().encode(entry), law_index(self.name, self.laws, entry)
        if self.mixed and law > 0 and np.count_nonzero(genes) > 1:
            raise self._mixed_error()
        return genes + [float(law)] * self.chooses

    def _with_law(self, genes: Floats, law: int) -> Floats:
        return np.column_stack([genes, np.full(len(genes), law)]) if self.chooses else genes

    def _mixes(self, law: MixingLaw, room: Floats, compared: Ints | None) -> Floats:
        """Add one type at a time, dropping each partial mix that another beats however it ends."""
        counts: Floats = self.installed[None].copy()
        for part, most in enumerate(self.most_of_type - self.installed):
            choices = self._counts_that_fit(counts, part, most, room)
            self._check_table(int(choices.sum()), self.k)
            counts = self._with_each_count(counts, part, choices)
            if compared is not None and len(counts) > _WORTH_PRUNING and part < self.n_types - 1:
                counts = self._unbeaten(law, counts, compared)
        return counts[counts.sum(axis=1) >= self.least]

    def _counts_that_fit(self, counts: Floats, part: int, most: float, room: Floats) -> Ints:
        """Return in how many ways, from 0 parts to `most`, each partial mix can take one type."""
        left, unit = room - self.use(self.completed(counts)), self.part_use[part]
        # count * unit <= left, as later types use 0 or more. A little is added in case of
        # rounding: the caller checks the room again.
        fit = np.min(left[:, unit > 0] / unit[unit > 0] + 1e-6, axis=1, initial=most)
        fit = np.minimum(fit, (self.most or np.inf) - counts.sum(axis=1))
        return np.maximum(np.floor(fit), 0).astype(int) + 1

    def _with_each_count(self, counts: Floats, part: int, choices: Ints) -> Floats:
        counts = np.repeat(counts, choices, axis=0)
        counts[:, part] += np.arange(len(counts)) - np.repeat(choices.cumsum() - choices, choices)
        return counts

    def _unbeaten(self, law: MixingLaw, counts: Floats, compared: Ints) -> Floats:
        of_mix = partial(law.merits, counts, self.k)
        if (merits := common_cause.merits_of_mix(of_mix, counts, self.hazards, self.betas)) is None:
            return counts
        # If b <= a in every column, then b + rest <= a + rest for any parts added later: it fails
        # no more, by the law's merits, it uses no more, and max and min are met as well.
        total = counts.sum(axis=1)
        bounds = [total * (self.most is not None), -np.minimum(total, self.least)]
        use = counts @ self.part_use[:, compared]
        return counts[undominated(np.column_stack([merits, use, *bounds]))]
