"""The genes of a subsystem that takes whole numbers of parts from a list of types."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_whole
from rrap_pymoo.inputs.parts import Subsystem, count_range
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Flags, Floats, Ints, scaled_into_range
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.base import Context, Gene, SubsystemModel, stated


class CountedParts(SubsystemModel):
    """Genes are a count per type if `mixed`, else a type (if there is a choice) and a count.

    Counts include the installed parts. A subclass may add genes after these. The problem sets
    `most_of_type` from its limits, by `allow`.

    Attributes
    ----------
    betas, installed, obtainable
        By type: the common cause, the parts that are there, and those with all that is in stock.
    usable
        The types that a design may hold.
    """

    def __init__(
        self, spec: Subsystem, context: Context, *, mixed: bool, may_stand_by: bool = False
    ) -> None:
        super().__init__(spec, context)
        parts = spec.parts
        self.k, self.part_names = int(spec.k), [part.name for part in parts]
        self.least, self.most = count_range(spec.name, spec.k, spec.min, spec.max)
        self.n_types, self.may_stand_by = len(parts), may_stand_by
        self.mixed = mixed and self.n_types > 1
        self.width = self.n_types if self.mixed else min(self.n_types, 2)
        self.betas = np.array([stated("common_cause", p, spec, context) or 0.0 for p in parts])
        self.installed = np.array([part.installed or 0 for part in parts], dtype=float)
        self.obtainable = self.installed + [np.inf if p.stock is None else p.stock for p in parts]
        self.has_installed = any(part.installed for part in parts)
        self.has_stock = any(part.stock is not None for part in parts)
        self._is_cost = np.array([name == "cost" for name in context.resources], dtype=bool)
        self._is_running = np.array([n in context.running for n in context.resources], dtype=bool)
        self._spares_use_less = may_stand_by and bool(context.running)
        self.usable = self._usable_types()
        self.most_of_type: Ints
        self.allow(np.full(self.n_types, self.most or self.fewest))

    @property
    def fewest(self) -> int:
        """The least count in all, given what is installed."""
        return max(self.least, int(self.installed.sum())) if self.has_installed else self.least

    def _usable_types(self) -> Flags:
        if not (self.has_installed or self.has_stock):
            return np.ones(self.n_types, dtype=bool)
        if not self.mixed and np.count_nonzero(self.installed) > 1:
            raise InputError(
                f"Subsystem {self.name!r} has more than one type installed, but takes one type. "
                "Only active parts mix, with mixing=true and without repair crews."
            )
        usable = self.obtainable > 0 if self.mixed else self._types_that_serve_alone()
        most = self.obtainable.sum() if self.mixed else self._obtainable_alone().max()
        if most < self.least:
            raise InputError(
                f"Subsystem {self.name!r} needs {self.least} parts"
                + " of one type" * (not self.mixed and self.n_types > 1)
                + f", but only {most:g} are installed or in stock. Raise the stock."
            )
        return usable if usable.any() else ~usable

    def _obtainable_alone(self) -> Floats:
        """Return the most of each type in a design that has no other, or -1 if none can."""
        return np.where(self.installed == self.installed.sum(), self.obtainable, -1.0)

    def _types_that_serve_alone(self) -> Flags:
        return self._obtainable_alone() >= self.least

    def allow(self, most: Floats) -> None:
        """Set the most of each type. It stays within the stock, and leaves some design."""
        most = np.minimum(np.maximum(most, self.fewest), caps.PARTS_PER_SUBSYSTEM)
        self.most_of_type = (np.minimum(most, self.obtainable) * self.usable).astype(int)

    def most_within(self, room: Floats) -> Floats:
        """Return the most of each type that the stock, `max` and that room allow."""
        # count * one part's use <= the subsystem's use <= room, as nothing uses less than 0. Cost
        # counts only the parts added, and what only running parts use does not count spares.
        unit = self.unit_use()
        with np.errstate(divide="ignore", invalid="ignore"):
            fits = np.where(unit > 0, room / unit, np.inf) + np.outer(self.installed, self._is_cost)
        most = np.floor(fits.min(axis=1, initial=self.most or np.inf) + 1e-9)
        if self._spares_use_less:
            # Of a type that is present at least one part runs, so its use <= room.
            most[(self._is_running & (self.part_use > room * (1 + 1e-9))).any(axis=1)] = 0
        return np.where(self.usable, np.minimum(most, self.obtainable), 0.0)

    def unit_use(self) -> Floats:
        """Return the least that one more spare uses, (type, resource)."""
        return self.part_use * ~self._is_running if self._spares_use_less else self.part_use

    @abstractmethod
    def completed(self, parts: Floats) -> Floats:
        """Add sound values of a subclass's genes to those of the parts."""

    def variants(self, genes: Floats) -> Floats:
        """Return designs of the same parts, with a few values of a subclass's genes."""
        return genes

    def like_parts(self, part: int, counts: Floats) -> Floats:
        """Return sound genes for each count of one type."""
        return self.completed(self._like_counts(part, counts))

    def favouring(self, part: int, totals: Floats) -> Floats:
        """Return sound genes for about those counts in all, with as many of one type as can be."""
        totals = np.clip(totals, self.fewest, self.most or np.inf)
        if not self.mixed:
            return self.like_parts(part, np.minimum(totals, self.obtainable[part]))
        order = np.argsort(np.arange(self.n_types) != part, kind="stable")
        return self.completed(
            self._topped_up(np.tile(self.installed, (len(totals), 1)), totals, order)
        )

    def installed_only(self) -> Floats:
        """Return sound genes for the installed parts alone, as one row."""
        if self.mixed:
            return self.completed(self.installed[None])
        return self.like_parts(int(self.installed.argmax()), self.installed.sum(keepdims=True))

    def _topped_up(self, counts: Floats, totals: Floats | int, order: Ints) -> Floats:
        """Add parts from stock, type by type in that order, until there are so many in all."""
        for part in order:
            short = np.maximum(totals - counts.sum(axis=1), 0)
            counts[:, part] = np.minimum(counts[:, part] + short, self.obtainable[part])
        return counts

    def enough(self, negligible: float) -> Floats:
        """Return the count of each type past which more lowers failure by at most `negligible`."""
        return np.full(self.n_types, np.inf)

    def least_failure(self) -> float:
        """Return a floor under the failure probability of any number of parts."""
        return 0.0

    def _least_failure(self) -> float:
        # A random part's hazard is here that of its worst draw, which gives no floor.
        return 0.0 if self.context.hazards else self.least_failure() * (1 - 1e-12)

    def stands_by(self, genes: Floats) -> Flags:
        """Tell in which designs the spares wait."""
        return np.zeros(len(genes), dtype=bool)

    @property
    def _has_count_rule(self) -> bool:
        return self.mixed or (self.has_stock and self.n_types > 1)

    def _bring_into_range(self, genes: Floats) -> None:
        counts = genes[:, : self.width]
        if self.mixed and (self.has_installed or self.has_stock):
            added = np.clip(counts, self.installed, self.most_of_type) - self.installed
            room = (self.most or np.inf) - self.installed.sum()
            kept = self.installed + scaled_into_range(added, 0, room)
            counts[:] = self._topped_up(kept, self.least, np.arange(self.n_types))
        elif self.mixed:
            counts[:] = scaled_into_range(counts, self.least, self.most or np.inf)
        elif self._has_count_rule:
            usable = np.flatnonzero(self.usable)
            counts[:, 0] = usable[np.abs(counts[:, :1] - usable).argmin(axis=1)]
            counts[:, 1] = np.clip(
                counts[:, 1], self.fewest, self.obtainable[self.main_type(genes)]
            )

    def genes(self) -> list[Gene]:
        if self.mixed:
            ranges = zip(self.part_names, self.installed, self.most_of_type, strict=True)
            return [self.gene(part, int(least), most) for part, least, most in ranges]
        part = self.gene("part", *self._type_range(), "choice")
        count = self.gene("count", self.fewest, self.most_of_type.max())
        return [part, count][-self.width :]

    def _type_range(self) -> tuple[int, int]:
        return (int(self.installed.argmax()),) * 2 if self.has_installed else (0, self.n_types - 1)

    def _canonicalise(self, genes: Floats) -> None:
        if not self.mixed and self.width == 2:
            np.clip(genes[:, 0], *self._type_range(), out=genes[:, 0])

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
            use = genes[:, : self.width] @ self.part_use
        else:
            use = self.total(genes)[:, None] * self.part_use[self.main_type(genes)]
        if self.has_installed:
            added = np.maximum(self.counts(genes) - self.installed, 0)
            use[:, self._is_cost] = added @ self.part_use[:, self._is_cost]
        if self._spares_use_less:
            of_k = self.k * self.part_use[self.main_type(genes)]
            waits = np.outer(self.stands_by(genes) & (self.total(genes) > self.k), self._is_running)
            use = np.where(waits, of_k, use)
        return use

    def _least_use(self) -> Floats:
        return self._least_use_by_type()[self.usable].min(axis=0)

    def _least_use_by_type(self) -> Floats:
        """Return the use of the fewest parts, if all that are added are of one type."""
        use = self.least * self.part_use
        if self.has_installed:
            use = (self.fewest - self.installed.sum()) * self.part_use
            use += self.installed @ self.part_use * ~self._is_cost
        if self._spares_use_less:
            of_k = min(self.fewest, self.k) * self.part_use
            use = np.where(self._is_running, np.minimum(use, of_k), use)
        return use

    def _breach(self, genes: Floats) -> Floats:
        total = self.total(genes)
        breach = np.abs(total - np.clip(total, self.least, self.most))
        if self.has_installed or self.has_stock:
            counts = self.counts(genes)
            breach += np.abs(counts - np.clip(counts, self.installed, self.obtainable)).sum(axis=1)
        return breach

    def _violations(self, genes: Floats) -> list[Violation]:
        count = self.total(genes[None])[0]
        broken = outside_range(self.name, "count", count, self.least, self.most or math.inf)
        if not (self.has_installed or self.has_stock):
            return broken
        ranges = self.counts(genes[None])[0], self.installed, self.obtainable
        for part, n, least, most in zip(
            self.part_names, *map(np.ndarray.tolist, ranges), strict=True
        ):
            has = f"Subsystem {self.name!r} has {n:g} of {part!r}, but"
            if n < least:
                message = f"{has} {least:g} are installed, and they stay."
                broken.append(Violation(f"{self.name} {part} installed", n, least, message))
            elif n > most:
                message = f"{has} only {most:g} are installed or in stock."
                broken.append(Violation(f"{self.name} {part} stock", n, most, message))
        return broken

    def describe(self, genes: Floats) -> dict[str, Any]:
        counts = self.counts(genes[None])[0]
        details = {"count": int(counts.sum()), "parts": self._named(counts)}
        if self.context.has_installed:
            details["added"] = self._named(counts - self.installed)
        return details

    def _named(self, counts: Floats) -> dict[str, int]:
        pairs = zip(self.part_names, counts.tolist(), strict=True)
        return {name: int(count) for name, count in pairs if count > 0}

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        counts = self._read_counts(entry)
        if self.mixed:
            return counts.tolist()
        if np.count_nonzero(counts) > 1:
            raise self._mixed_error()
        part = counts.argmax() if counts.any() else self._type_range()[0]
        return [float(part), float(counts.sum())][-self.width :]

    def _mixed_error(self) -> InputError:
        return InputError(
            f"The design mixes part types in subsystem {self.name!r}, which takes one type. "
            "Only active parts mix, with mixing=true and without repair crews."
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
                self._like_counts(part, np.arange(self.fewest, most + 1.0))
                for part, most in enumerate(np.minimum(self.most_of_type, self._obtainable_alone()))
            ]
        )

    def _check_table(self, rows: int, cells_a_row: int = 0) -> None:
        if rows * (self.width + self.part_use.shape[1] + cells_a_row) > caps.OPTION_TABLE_CELLS:
            raise self._too_many_options(f"{caps.OPTION_TABLE_CELLS:,} cells")
