"""The genes of a subsystem that takes whole numbers of parts from a list of types."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_whole
from rrap_pymoo.inputs.parts import Subsystem, count_range
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints, scaled_into_range
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.base import Context, Gene, SubsystemModel


class CountedParts(SubsystemModel):
    """Genes are a count per type if `mixed`, else a type (if there is a choice) and a count.

    A subclass may add genes after these. The problem sets `most_of_type` from its limits.
    """

    def __init__(self, spec: Subsystem, context: Context, *, mixed: bool) -> None:
        super().__init__(spec, context)
        self.k, self.part_names = int(spec.k), [part.name for part in spec.parts]
        self.least, self.most = count_range(spec.name, spec.k, spec.min, spec.max)
        self.n_types = len(spec.parts)
        self.mixed = mixed and self.n_types > 1
        self.width = self.n_types if self.mixed else min(self.n_types, 2)
        self.most_of_type: Ints = np.full(self.n_types, self.most or self.least)

    @abstractmethod
    def like_parts(self, part: int, counts: Floats) -> Floats:
        """Return sound genes for each count of one type."""

    def enough(self, negligible: float) -> Floats:
        """Return the count of each type past which more lowers failure by at most `negligible`."""
        return np.full(self.n_types, np.inf)

    @property
    def _has_count_rule(self) -> bool:
        return self.mixed

    def _bring_into_range(self, genes: Floats) -> None:
        if self.mixed:
            counts = genes[:, : self.width]
            counts[:] = scaled_into_range(counts, self.least, self.most or np.inf)

    def genes(self) -> list[Gene]:
        if self.mixed:
            return [
                self.gene(part, 0, most)
                for part, most in zip(self.part_names, self.most_of_type, strict=True)
            ]
        part = self.gene("part", 0, self.n_types - 1, "choice")
        count = self.gene("count", self.least, self.most_of_type.max())
        return [part, count][-self.width :]

    def _canonicalise(self, genes: Floats) -> None:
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

    def _least_use(self) -> Floats:
        return self.least * self.part_use.min(axis=0)

    def _breach(self, genes: Floats) -> Floats:
        total = self.total(genes)
        return np.abs(total - np.clip(total, self.least, self.most))

    def _violations(self, genes: Floats) -> list[Violation]:
        count = self.total(genes[None])[0]
        return outside_range(self.name, "count", count, self.least, self.most or math.inf)

    def describe(self, genes: Floats) -> dict[str, Any]:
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
