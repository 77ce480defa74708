"""How the genes of one subsystem stand for a choice from its list of part types."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError, check_choice, check_whole
from rrap_pymoo.inputs.parts import Subsystem, count_range, law_index
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.model.laws import Active, ColdStandby, Law, too_few_working
from rrap_pymoo.model.repairable import mean_times, unavailability
from rrap_pymoo.problems.base import Gene
from rrap_pymoo.results.design import Violation, outside_range

_WORTH_PRUNING = 2_000
_MOST_PARTS_TABULATED_WITH_CREWS = 700


class Coding(ABC):
    """Genes are a count per type if `mixed`, else a type (if there is a choice) and a count.

    A subclass may add one gene after these. `most_of_type` is set once the limits are known.
    """

    def __init__(self, spec: Subsystem, resources: Sequence[str], *, mixed: bool) -> None:
        self.name, self.k = spec.name, int(spec.k)
        self.part_names = [part.name for part in spec.parts]
        self.least, self.most = count_range(spec.name, spec.k, spec.min, spec.max)
        self.n_types = len(spec.parts)
        self.mixed = mixed and self.n_types > 1
        self.width = self.n_types if self.mixed else min(self.n_types, 2)
        self.part_use = np.array(
            [[part.uses.get(name, 0.0) for name in resources] for part in spec.parts], dtype=float
        )
        self.most_of_type: Ints = np.full(self.n_types, self.most or self.least)

    @abstractmethod
    def failure(self, genes: Floats) -> Floats: ...

    @abstractmethod
    def candidates(self, room: Floats, compared: Ints | None) -> Floats:
        """List genes that fit in `room`, and may drop those beaten on the `compared` resources."""

    @abstractmethod
    def like_parts(self, part: int, counts: Floats) -> Floats:
        """Return sound genes for each count of one type."""

    def genes(self, subsystem: int) -> list[Gene]:
        if self.mixed:
            return [
                Gene(f"{self.name}.{part}", subsystem, 0, most)
                for part, most in zip(self.part_names, self.most_of_type, strict=True)
            ]
        part = Gene(f"{self.name}.part", subsystem, 0, self.n_types - 1, "choice")
        count = Gene(f"{self.name}.count", subsystem, self.least, self.most_of_type.max())
        return [part, count][-self.width :]

    def canonicalise(self, genes: Floats) -> None:
        """Bring whole genes in line with one another, in place."""
        if not self.mixed and self.width == 2:
            np.clip(genes[:, 0], 0, self.n_types - 1, out=genes[:, 0])

    def total(self, genes: Floats) -> Floats:
        return genes[:, : self.width].sum(axis=1) if self.mixed else genes[:, self.width - 1]

    def main_type(self, genes: Floats) -> Ints:
        if self.mixed:
            return genes[:, : self.width].argmax(axis=1)
        return genes[:, 0].astype(int) * (self.width - 1)

    def counts(self, genes: Floats) -> Floats:
        if self.mixed:
            return genes[:, : self.width]
        return self.total(genes)[:, None] * (self.main_type(genes)[:, None] == range(self.n_types))

    def use(self, genes: Floats) -> Floats:
        if self.mixed:
            return genes[:, : self.width] @ self.part_use
        return self.total(genes)[:, None] * self.part_use[self.main_type(genes)]

    def least_use(self) -> Floats:
        return self.least * self.part_use.min(axis=0)

    def breach(self, genes: Floats) -> Floats:
        total = self.total(genes)
        return np.abs(total - np.clip(total, self.least, self.most))

    def broken_rules(self, genes: Floats) -> list[Violation]:
        count = self.total(genes[None])[0]
        return outside_range(self.name, "count", count, self.least, self.most or math.inf)

    def details(self, genes: Floats) -> dict[str, Any]:
        counts = zip(self.part_names, self.counts(genes[None])[0].tolist(), strict=True)
        parts = {name: int(count) for name, count in counts if count}
        return {"count": sum(parts.values()), "parts": parts}

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        counts = self._read_counts(entry)
        if self.mixed:
            return counts.tolist()
        if np.count_nonzero(counts) > 1:
            raise self._mixed_error()
        return [float(counts.argmax()), float(counts.sum())][-self.width :]

    def _mixed_error(self) -> InputError:
        return InputError(
            f"The design mixes part types in subsystem {self.name!r}, which takes one type. "
            "Only active, unrepaired subsystems mix, and only with mixing=true."
        )

    def _read_counts(self, entry: Mapping[str, Any]) -> Floats:
        where = f"in subsystem {self.name!r}"
        parts = entry.get("parts")
        if parts is None and self.n_types == 1:
            parts = {self.part_names[0]: entry.get("count")}
        if not isinstance(parts, Mapping):
            raise InputError(f"The design needs 'parts' {where}: a count for each type used.")
        counts = np.zeros(self.n_types)
        for name, count in parts.items():
            part = self.part_names.index(check_choice(f"part {where}:", name, self.part_names))
            what = f"The count of {name!r} {where}"
            counts[part] = check_whole(what, count, 0, caps.PARTS_PER_SUBSYSTEM)
        if entry.get("count") not in (None, counts.sum()):
            raise InputError(
                f"The count {where} is {entry['count']!r} but its parts add up to "
                f"{counts.sum():g}; make them agree."
            )
        return counts

    def _like_counts(self, part: int, counts: Floats) -> Floats:
        if self.mixed:
            return np.outer(counts, np.arange(self.n_types) == part)
        return np.column_stack([np.full(len(counts), part), counts])[:, -self.width :]

    def _all_like_counts(self) -> Floats:
        self._check_table(int(self.most_of_type.sum()))
        return np.vstack(
            [
                self._like_counts(part, np.arange(self.least, most + 1.0))
                for part, most in enumerate(self.most_of_type)
            ]
        )

    def _check_table(self, rows: int, cells_a_row: int = 0) -> None:
        if rows * (self.width + self.part_use.shape[1] + cells_a_row) > caps.OPTION_TABLE_CELLS:
            raise self._too_many_options(f"{caps.OPTION_TABLE_CELLS:,} cells")

    def _too_many_options(self, limit: str) -> TooLargeError:
        return TooLargeError(
            f"The option table of subsystem {self.name!r} is past the limit of {limit}. "
            "Give it a lower max or fewer part types."
        )


class MissionCoding(Coding):
    """Parts that are not repaired. The extra gene, if there is a choice, picks the law."""

    def __init__(
        self,
        spec: Subsystem,
        resources: Sequence[str],
        hazards: Floats,
        laws: Sequence[Law],
        *,
        mixing: bool,
    ) -> None:
        super().__init__(spec, resources, mixed=mixing and isinstance(laws[0], Active))
        self.hazards, self.laws = hazards, laws
        could_mix = mixing and self.n_types > 1 and self.most != 1
        self.law_stops_mixing = could_mix and not isinstance(laws[0], Active | ColdStandby)
        self.chooses = len(laws) > 1

    def genes(self, subsystem: int) -> list[Gene]:
        law = Gene(f"{self.name}.strategy", subsystem, 0, len(self.laws) - 1, "choice")
        return super().genes(subsystem) + [law] * self.chooses

    def canonicalise(self, genes: Floats) -> None:
        super().canonicalise(genes)
        if self.chooses:
            np.clip(genes[:, -1], 0, len(self.laws) - 1, out=genes[:, -1])
        if self.chooses and self.mixed:
            like = genes[genes[:, -1] > 0]
            main = self.main_type(like)
            total = np.minimum(self.total(like), self.most_of_type[main])
            genes[genes[:, -1] > 0, :-1] = total[:, None] * (main[:, None] == range(self.n_types))

    def failure(self, genes: Floats, hazards: Floats | None = None) -> Floats:
        """Take other `hazards` as (..., types), to give failure probabilities as (..., designs)."""
        hazards = self.hazards if hazards is None else hazards
        return self._failure(genes, hazards[..., None, :], hazards[..., self.main_type(genes)])

    def failure_by_row(self, genes: Floats, hazards: Floats) -> Floats:
        """Take hazards as (design, type)."""
        return self._failure(genes, hazards, hazards[np.arange(len(genes)), self.main_type(genes)])

    def _failure(self, genes: Floats, of_each_type: Floats, of_main_type: Floats) -> Floats:
        by_law = []
        for law in self.laws:
            if self.mixed and isinstance(law, Active):
                tail = too_few_working(self.counts(genes), self.k, of_each_type)
                by_law.append(tail[..., -1])
            else:
                by_law.append(law.failure_of_any_count(self.total(genes), self.k, of_main_type))
        return np.choose(genes[:, -1].astype(int), by_law) if self.chooses else by_law[0]

    def like_parts(self, part: int, counts: Floats) -> Floats:
        return self._with_law(self._like_counts(part, counts), 0)

    def candidates(self, room: Floats, compared: Ints | None) -> Floats:
        return np.vstack(
            [
                self._with_law(
                    self._mixes(room, compared)
                    if self.mixed and isinstance(law, Active)
                    else self._all_like_counts(),
                    index,
                )
                for index, law in enumerate(self.laws)
            ]
        )

    def details(self, genes: Floats) -> dict[str, Any]:
        law = self.laws[int(genes[-1]) if self.chooses else 0]
        return super().details(genes) | {"strategy": law.name}

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        genes, law = super().encode(entry), law_index(self.name, self.laws, entry)
        if self.mixed and law > 0 and np.count_nonzero(genes) > 1:
            raise self._mixed_error()
        return genes + [float(law)] * self.chooses

    def _with_law(self, genes: Floats, law: int) -> Floats:
        return np.column_stack([genes, np.full(len(genes), law)]) if self.chooses else genes

    def _mixes(self, room: Floats, compared: Ints | None) -> Floats:
        """Add one type at a time, dropping each partial mix that another beats however it ends."""
        counts = np.zeros((1, self.n_types))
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
                counts = counts[undominated(self._merits(counts, compared))]
        return counts[counts.sum(axis=1) >= self.least]

    def _merits(self, counts: Floats, compared: Ints) -> Floats:
        # If b <= a in every column, then b + rest <= a + rest for any parts added later: for each
        # j < k, P(at most j work) is no greater, nor is the use, and max and min are met as well.
        total = counts.sum(axis=1)
        return np.column_stack(
            [
                too_few_working(counts, self.k, self.hazards),
                counts @ self.part_use[:, compared],
                total * (self.most is not None),
                -np.minimum(total, self.least),
            ]
        )


class CrewCoding(Coding):
    """Like parts that are repaired. The extra gene is the number of repairers."""

    def __init__(
        self, spec: Subsystem, resources: Sequence[str], rates: Floats, repair_rates: Floats
    ) -> None:
        super().__init__(spec, resources, mixed=False)
        if self.least < self.k:
            raise InputError(f"Repairable subsystem {spec.name!r} has min below k; raise min.")
        self.rates, self.repair_rates = rates, repair_rates
        costs = [spec.crew_cost if p.crew_cost is None else p.crew_cost for p in spec.parts]
        self.crew_use = np.outer([cost or 0.0 for cost in costs], [n == "cost" for n in resources])

    def genes(self, subsystem: int) -> list[Gene]:
        most = self.most_of_type.max() - self.k + 1
        return [*super().genes(subsystem), Gene(f"{self.name}.crew", subsystem, 1, most)]

    def canonicalise(self, genes: Floats) -> None:
        super().canonicalise(genes)
        genes[:, -1] = np.clip(genes[:, -1], 1, self._most_crew(genes))

    def failure(self, genes: Floats) -> Floats:
        load = (self.rates / self.repair_rates)[self.main_type(genes)]
        return unavailability(self.total(genes), self.k, genes[:, -1], load)

    def use(self, genes: Floats) -> Floats:
        return super().use(genes) + genes[:, -1:] * self.crew_use[self.main_type(genes)]

    def least_use(self) -> Floats:
        return (self.least * self.part_use + self.crew_use).min(axis=0)

    def like_parts(self, part: int, counts: Floats) -> Floats:
        return np.column_stack([self._like_counts(part, counts), counts - self.k + 1])

    def candidates(self, room: Floats, compared: Ints | None) -> Floats:
        if self.most_of_type.max() - self.k > _MOST_PARTS_TABULATED_WITH_CREWS:
            raise self._too_many_options(f"{_MOST_PARTS_TABULATED_WITH_CREWS} repairable spares")
        parts = self._all_like_counts()
        crews = self._most_crew(parts).astype(int)
        self._check_table(int(crews.sum()), 1)
        crew = np.concatenate([np.arange(1, most + 1) for most in crews])
        return np.column_stack([np.repeat(parts, crews, axis=0), crew])

    def broken_rules(self, genes: Floats) -> list[Violation]:
        most = self._most_crew(genes[None])[0]
        return super().broken_rules(genes) + outside_range(self.name, "crew", genes[-1], 1, most)

    def details(self, genes: Floats) -> dict[str, Any]:
        details, crew = super().details(genes), int(genes[-1])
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
