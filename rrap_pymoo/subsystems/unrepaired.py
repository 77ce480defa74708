"""Parts that are not repaired, under a redundancy law."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.model.laws import Active, ColdStandby, MixingLaw
from rrap_pymoo.subsystems.base import Context, Gene
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.strategies import law_index, laws_for

_WORTH_PRUNING = 2_000


class UnrepairedParts(CountedParts):
    """The extra gene, if there is a choice, picks the law. Only the first law may mix types."""

    def __init__(self, spec: Subsystem, context: Context) -> None:
        self.laws = laws = laws_for(spec.strategy or context.strategy, context.cold)
        _check_parts(spec, stands_by=any(isinstance(law, ColdStandby) for law in laws))
        mixing = context.mixing if spec.mixing is None else spec.mixing
        super().__init__(spec, context, mixed=mixing and isinstance(laws[0], MixingLaw))
        could_mix = mixing and self.n_types > 1 and self.most != 1
        self.law_stops_mixing = could_mix and not isinstance(laws[0], MixingLaw | ColdStandby)
        self.chooses = len(laws) > 1
        self.hazards = self.hazards  # A part with no mission_time is refused now, not later.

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
            main = self.main_type(like)
            total = np.minimum(self.total(like), self.most_of_type[main])
            genes[genes[:, -1] > 0, :-1] = total[:, None] * (main[:, None] == range(self.n_types))

    def failure(self, genes: Floats) -> Floats:
        return self._failure_given(genes, self.hazards)

    def _failure_given(self, genes: Floats, hazards: Floats) -> Floats:
        return self._failure(genes, hazards[..., None, :], hazards[..., self.main_type(genes)])

    def _failure_by_row(self, genes: Floats, hazards: Floats) -> Floats:
        return self._failure(genes, hazards, hazards[np.arange(len(genes)), self.main_type(genes)])

    def _failure(self, genes: Floats, of_each_type: Floats, of_main_type: Floats) -> Floats:
        by_law = []
        for law in self.laws:
            if self.mixed and isinstance(law, MixingLaw):
                by_law.append(law.failure_of_mix(self.counts(genes), self.k, of_each_type))
            else:
                by_law.append(law.failure_of_any_count(self.total(genes), self.k, of_main_type))
        return np.choose(genes[:, -1].astype(int), by_law) if self.chooses else by_law[0]

    def like_parts(self, part: int, counts: Floats) -> Floats:
        return self._with_law(self._like_counts(part, counts), 0)

    def enough(self, negligible: float) -> Floats:
        if not all(isinstance(law, Active | ColdStandby) for law in self.laws):
            return super().enough(negligible)
        # For m > n, failure(n) - failure(m) <= P(the n parts are used up) <= active failure(n),
        # whatever the switch. Nothing of the kind is known of a user's law.
        counts = np.ceil(np.geomspace(self.k, caps.PARTS_PER_SUBSYSTEM, 64))[:, None]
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
        counts: Floats = np.zeros((1, self.n_types))
        for part, most in enumerate(self.most_of_type):
            left, unit = room - counts @ self.part_use, self.part_use[part]
            # count * unit <= left, as later types use 0 or more. A little is added in case of
            # rounding: the caller checks the room again.
            fit = np.min(left[:, unit > 0] / unit[unit > 0] + 1e-6, axis=1, initial=most)
            fit = np.minimum(fit, (self.most or np.inf) - counts.sum(axis=1))
            choices = np.maximum(np.floor(fit), 0).astype(int) + 1
            self._check_table(int(choices.sum()), self.k)
            counts = np.repeat(counts, choices, axis=0)
            counts[:, part] = np.arange(len(counts)) - np.repeat(
                choices.cumsum() - choices, choices
            )
            if compared is not None and len(counts) > _WORTH_PRUNING and part < self.n_types - 1:
                counts = self._unbeaten(law, counts, compared)
        return counts[counts.sum(axis=1) >= self.least]

    def _unbeaten(self, law: MixingLaw, counts: Floats, compared: Ints) -> Floats:
        if (merits := law.merits(counts, self.k, self.hazards)) is None:
            return counts
        # If b <= a in every column, then b + rest <= a + rest for any parts added later: it fails
        # no more, by the law's merits, it uses no more, and max and min are met as well.
        total = counts.sum(axis=1)
        bounds = [total * (self.most is not None), -np.minimum(total, self.least)]
        use = counts @ self.part_use[:, compared]
        return counts[undominated(np.column_stack([merits, use, *bounds]))]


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
