"""A parts list: one row per part type."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError, listing, misspelt, note
from rrap_pymoo.files.claims import FIRST_COLUMNS, LIVES, NOTE, settle
from rrap_pymoo.files.column import Column, text_of
from rrap_pymoo.files.conversion import Units
from rrap_pymoo.files.doubts import check_remarks
from rrap_pymoo.files.figures import Figures
from rrap_pymoo.files.headings import ADDENDS, OF_PART, OF_SUBSYSTEM, Rank, words_of
from rrap_pymoo.files.headings import COLUMNS as COLUMNS
from rrap_pymoo.files.links import end_columns, links_of
from rrap_pymoo.files.names import checked_names, rows_by_subsystem
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.resources import Resources
from rrap_pymoo.files.roles import Roles, recognise
from rrap_pymoo.files.table import Table
from rrap_pymoo.inputs.parts import Part, Subsystem

_RESTATEMENTS = {
    ("failure_rate", "mtbf"): lambda row: 1 / row["failure_rate"],
    ("mttr", "repair_rate"): lambda row: 1 / row["mttr"],
    ("unreliability", "reliability"): lambda row: 1 - row["unreliability"],
    ("unavailability", "availability"): lambda row: 1 - row["unavailability"],
}
"""Pairs of fields that say one thing, and the second as it follows from the first."""
_ROUNDING = 0.02


class PartsList:
    """Reads a list, and reports all of its mistakes together."""

    def __init__(self, path: Path, request: Request) -> None:
        self._table = table = Table(
            path,
            "subsystem",
            request.encoding,
            sheet=request.sheet,
            recognise=partial(recognise, request=request),
            stand_in="part",
        )
        self._life_of = request.life_of
        self._roles = roles = Roles(table, request)
        others = [column for column in table.all_columns if column not in roles.of.values()]
        self._ends = end_columns([c for c in others if c not in roles.aside], request)
        self._resources = Resources(table, roles, [c for c in others if c not in self._ends])
        self._check_life(others)
        self._note_headings()
        check_remarks(table)
        self.units = Units()
        self._uses = self._resources.read(self.units)
        self._values = Figures(table, roles, self.units, [*self._resources.of.values()]).values
        self._drop_restatements()
        self._resources.report()
        rows = rows_by_subsystem(table, roles.of["subsystem"], request)
        self.links = links_of(table, self._ends, rows)
        self.subsystems = list(self._subsystems(rows))
        table.check()
        used = [column for name, column in roles.of.items() if name in self._values]
        used += self._resources.of.values()
        marks = {mark for column in used for mark in column.marks}
        self.units.mark = table.mark or (marks.pop() if len(marks) == 1 else None)

    def columns(self) -> list[dict[str, Any]]:
        """Say how each column was read, with its first cell as written and as used."""
        meanings = {column: meaning for meaning, column in self._roles.of.items()}
        resources = {column: name for name, column in self._resources.of.items()}
        records = []
        for column in self._table.all_columns:
            first = next(iter(column.given()), 0)
            meaning, unit, value = meanings.get(column, column.name), "", None
            if column in resources:
                name = resources[column]
                meaning, value = f"resource {name}", self._uses[name][first]
                unit = self.units.resources[name].unit.label
            elif column not in meanings and column not in self._ends:
                meaning = f"not used: it {self._resources.unused[column]}"
            elif (name := ADDENDS.get(meaning, meaning)) in self._values:
                value, declared = self._values[name][first], COLUMNS[name]
                is_stated = any(not unit.is_number for unit in column.units) or declared.unit
                unit = self.units.of(declared).label if is_stated else ""
            if column.heading or column.given():
                record = {"heading": column.heading, "read as": meaning}
                written = text_of(column.cells[first])[:40]
                records.append(record | {"first cell": written, "value": value, "unit": unit})
        return records

    def remedies(self, message: str) -> Iterator[str]:
        """Say how to set aside each column that a later error is about."""
        words = f" {words_of(message)} "
        for meaning, claim in self._roles.claims.items():
            is_new = meaning not in FIRST_COLUMNS or claim.rank is Rank.SYNONYM
            if is_new and meaning in COLUMNS and f" {words_of(meaning)} " in words:
                column = claim.column
                yield f"If {column.heading!r} is not {meaning}, add {settle(column, NOTE)}."
            if re.search(rf"The {meaning} of .* is [1-9]\d?(\.\d+)?; .* from 0 to 1", message):
                yield f"If it is in percent, add {settle(claim.column, f'{meaning} (%)')}."

        lives = [self._roles.of[name] for name in LIVES if name in self._roles.of]
        if "give exactly one" in message and " and " in message and len(lives) > 1:
            yield f"Or set a column aside, as in {settle(lives[0], NOTE)}."

    def flags_without_repair(self) -> str:
        names = [name for name in ("mttr", "repair_rate", "crew_cost") if name in self._roles.of]
        return " ".join(settle(self._roles.of[name], NOTE) for name in names)

    def _check_life(self, others: list[Column]) -> None:
        if any(name in self._roles.of for name in LIVES):
            return
        near = ((column, misspelt(column.name, LIVES)) for column in others)
        hint = next((f"Did you mean {to!r} by {c.heading!r}?" for c, to in near if to), "")
        if self._life_of and not hint:
            return
        self._table.mistake(
            None,
            f"It needs one of the columns {listing(LIVES)}. "
            + (hint or "Say which column is one, as in --column HEADING=mtbf."),
        )
        self._table.check()

    def _note_headings(self) -> None:
        claims = sorted(self._roles.claims.items(), key=lambda pair: pair[1].column.position)
        if read := [
            f"{claim.column.heading!r} as {ADDENDS.get(meaning, meaning)}"
            for meaning, claim in claims
            if meaning not in FIRST_COLUMNS or words_of(claim.column.name) != words_of(meaning)
        ]:
            note(f"Columns were read so: {listing(read)}.")

    def _drop_restatements(self) -> None:
        """A sheet often works one figure out from another. They must agree, but for rounding."""
        for (kept, restated), derive in _RESTATEMENTS.items():
            if kept not in self._values or restated not in self._values:
                continue
            one, other = self._roles.of[kept], self._roles.of[restated]
            for index, pair in enumerate(
                zip(self._values[kept], self._values[restated], strict=True)
            ):
                if None in pair or not pair[0]:
                    continue
                derived = derive({kept: pair[0]})
                slack = max(_ROUNDING * min(derived, pair[0]), 0) if kept.startswith("un") else 0
                if not math.isclose(
                    derived, pair[1], rel_tol=0 if slack else _ROUNDING, abs_tol=slack
                ):
                    self._table.mistake(
                        index,
                        f"{one.heading!r} and {other.heading!r} disagree. Check their units, and "
                        f"give exactly one, or set one aside: {settle(other, NOTE)}.",
                    )
                self._values[restated][index] = None
                note(f"{other.heading!r} restates {one.heading!r}, which was used.")

    def _subsystems(self, by_name: dict[str, list[int]]) -> Iterator[Subsystem]:
        table, column = self._table, self._roles.of.get("part")
        names = checked_names(table, column) if column else [""] * len(table.rows)
        is_optional = column is None or self._roles.claims["part"].rank is Rank.SYNONYM
        refused = {row for row, _ in table.mistakes}
        for name, rows in by_name.items():
            named = {index: names[index] or name * is_optional for index in rows}
            parts = self._parts(name, named, refused)
            settings = {key: self._agreed(key, rows) for key in OF_SUBSYSTEM if key in self._values}
            crew_costs = {part.crew_cost for part in parts} - {None}
            if len(crew_costs) == 1:
                settings["crew_cost"] = crew_costs.pop()
            elif crew_costs and any(part.crew_cost is None for part in parts):
                table.mistake(
                    rows[0], f"crew_cost varies in subsystem {name!r}; give it on every row."
                )
            try:
                given = {key: value for key, value in settings.items() if value is not None}
                yield Subsystem(name, parts or [Part(name, reliability=1)], **given)
            except InputError as error:
                table.mistake(rows[0], " ".join([str(error), *self.remedies(str(error))]))

    def _parts(self, subsystem: str, names: dict[int, str], refused: set[int]) -> list[Part]:
        parts: dict[str, Part] = {}
        fields = [key for key in self._values if key in OF_PART]
        for index, name in names.items():
            given = {key: self._values[key][index] for key in fields}
            if (
                refused
                and None in given.values()
                and {self._table.rows[index], self._table.header_row} & refused
            ):
                continue  # Reported already.
            try:
                if not name or name in parts:
                    found = f"Part {name!r} is listed twice" if name else "The part has no name"
                    raise InputError(
                        f"{found}; give each row of a subsystem its own 'part', or say which "
                        "column names it: --column HEADING=part."
                    )
                uses = {resource: amounts[index] for resource, amounts in self._uses.items()}
                if self._life_of and all(given.get(key) is None for key in LIVES):
                    given |= self._life_of(subsystem)
                parts[name] = Part(name, uses=uses, **given)
            except InputError as error:
                self._table.mistake(index, " ".join([str(error), *self.remedies(str(error))]))
        return list(parts.values())

    def _agreed(self, key: str, rows: list[int]) -> Any:
        """Return the one value that a subsystem's rows give for a setting."""
        column, values = self._roles.of[key], self._values[key]
        given = [index for index in rows if values[index] is not None]
        for index in given:
            if values[index] != values[given[0]]:
                self._table.mistake(
                    index,
                    f"{text_of(column.cells[index])!r} disagrees with "
                    f"{text_of(column.cells[given[0]])!r} in row {self._table.rows[given[0]]}. "
                    "It describes the whole subsystem; give one value.",
                    column,
                )
        return values[given[0]] if given else None
