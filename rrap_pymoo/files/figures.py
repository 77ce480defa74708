"""The values in the columns that are fields, each in the unit that the model takes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from rrap_pymoo.errors import InputError, listing, note, unknown, warn
from rrap_pymoo.files import doubts
from rrap_pymoo.files.claims import settle
from rrap_pymoo.files.column import Column, fault_of, text_of
from rrap_pymoo.files.conversion import TIMED, Units, applied, clock_of, shared_unit
from rrap_pymoo.files.headings import ADDENDS, COLUMNS, Rank
from rrap_pymoo.files.roles import Roles
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.units import NONE, Unit, unit_among, unit_of
from rrap_pymoo.files.words import strategy_in
from rrap_pymoo.inputs.devices import vote_in
from rrap_pymoo.inputs.fields import Field, Quantity
from rrap_pymoo.subsystems.kinds import strategies

_NEAR_ONE = ("reliability", "availability")
_PER_USE = re.compile(r"(?i)\b(demand|test|mission|trip)s?$")
_PERIOD = re.compile(r"(?i)\d[ -]?(h|hrs?|hours?|d|days?|weeks?|months?|y|yrs?|years?)\b")


class Figures:
    """`values` has each field's value in each row, None where it is blank or wrong."""

    def __init__(self, table: Table, roles: Roles, units: Units, beside: Sequence[Column]) -> None:
        self.table, self.units, self._refused = table, units, set[Column]()
        self._fields = {
            column: COLUMNS[ADDENDS.get(meaning, meaning)]
            for meaning, column in roles.of.items()
            if ADDENDS.get(meaning, meaning) in COLUMNS
        }
        self._beside = [
            *beside,
            *(c for c, f in self._fields.items() if f.quantity != Quantity.WORD),
        ]
        for column, declared in self._fields.items():
            self._check_heading(column, declared)
        stated: dict[Field, list[Unit]] = {}
        for column, declared in self._fields.items():
            own = column.stated_unit
            stated.setdefault(declared, []).extend(column.units if own.is_number else [own])
        units.hours = clock_of(stated)
        if units.hours and roles.request.in_hours:
            units.hours = NONE.scale
        self._check_bare_times(roles)
        self._check_doubts(roles, beside)
        sizes = (c for c, declared in self._fields.items() if declared.quantity is Quantity.SIZE)
        sized = (shared_unit(c.stated_unit, c.units) for c in (roles.capacity, *sizes) if c)
        units.size = next((unit for unit in sized if unit != NONE), NONE)
        self.values: dict[str, list[Any]] = {}
        for column, declared in self._fields.items():
            values = self._read(column, declared)
            if earlier := self.values.get(declared.name):
                pairs = zip(earlier, values, strict=True)
                values = [None if None in pair else sum(pair) for pair in pairs]
            self.values[declared.name] = values
        for addend, total in ADDENDS.items():
            others = {name for name in ADDENDS if ADDENDS[name] == total} - {*roles.of}
            if addend in roles.of and others:
                table.mistake(
                    None, f"It is part of {total}; add {listing(others)}.", roles.of[addend]
                )

    def _check_doubts(self, roles: Roles, resources: Sequence[Column]) -> None:
        refused = " ".join(text for _, text in self.table.mistakes)
        for meaning, column in roles.of.items():
            if column in self._fields and f"column {column.heading!r}" not in refused:
                declared = self._fields[column]
                doubts.check_bare_figures(self.table, column, meaning, declared, self.units.hours)
        costs = [c for c in resources if re.search("(?i)cost|price|capex", c.heading)][:1]
        amounts = dict.fromkeys(costs, COLUMNS["crew_cost"]) | self._fields
        if roles.capacity:
            amounts[roles.capacity] = COLUMNS["capacity"]
        for quantity in (Quantity.MONEY, Quantity.SIZE):
            doubts.check_unknown_units(self.table, amounts, quantity)

    def _check_bare_times(self, roles: Roles) -> None:
        """Beside a rate per year, a bare repair time is seldom in years.

        Release 1.0.0 took it so under exact headings, and such a list keeps its answer.
        """
        timed = [c for c in roles.claims.values() if c.column in self._fields]
        timed = [c for c in timed if self._fields[c.column].quantity in TIMED]
        if self.units.hours in (None, 1) or all(
            claim.rank is Rank.EXACT and claim.column.units in ([], [claim.column.stated_unit])
            for claim in timed
        ):
            return
        for claim in timed:
            if claim.column.units == [NONE]:
                unit = "per hour" if self._fields[claim.column].quantity is Quantity.RATE else "h"
                flag = settle(claim.column, f"{claim.meaning} ({unit})")
                message = (
                    f"It has no unit, and the others are not in hours; give one, as in {flag}."
                )
                self.table.mistake(None, message, claim.column)

    def _check_heading(self, column: Column, declared: Field) -> None:
        """Refuse a unit that cannot be converted, and drop brackets that hold a remark."""
        if re.fullmatch(r"(?i)h+:mm(:ss)?", column.unit) and not any(
            a and a[1] is NONE for a in column.amounts
        ):
            column.unit = "h"
        unit, quantity = unit_among(column.unit), declared.quantity
        remedy = f"If that is only a remark, add {settle(column, declared.name)}."
        if quantity is Quantity.RATE and not unit.per and _PER_USE.search(column.unit):
            remedy = f"If it is a chance of failing, add {settle(column, 'unreliability (-)')}."
            self._refuse(column, declared, replace(unit, base="?"), remedy)
        elif quantity in TIMED and (unit.base not in ("", "h") or unit.label in ("%", "ppm")):
            flag = settle(column, f"{declared.name} (-)")
            remedy = (
                f"Name the unit, as in {settle(column, f'{declared.name} (UNIT)')}. If every time "
                f"and rate is in {unit.label}, add {flag}."
            )
            self._refuse(column, declared, replace(unit, base="?"), remedy)
        elif quantity is Quantity.PROBABILITY and re.search(r"nines|[e^]-?\d|per |/", column.unit):
            if not unit.is_known:
                self._refuse(column, declared, unit, remedy)
        elif quantity is Quantity.PROBABILITY and unit.is_time:
            column.unit = ""
        if declared.name in ("reliability", "unreliability") and (
            unit.is_time or _PERIOD.search(column.heading)
        ):
            note(f"{column.heading!r} was taken to hold for the mission, whatever its length.")
        if declared.name in _NEAR_ONE and column.stated_unit.label == "%":
            plain = [a[0].value() for a in column.amounts if a and a[1] is column.stated_unit]
            is_marked = any("%" in text for text in column.texts())
            if plain and not is_marked and min(plain) >= 0.5 and max(plain) <= 1:
                column.unit = ""
                warn(
                    f"Under {column.heading!r}, {plain[0]:g} was read as {100 * plain[0]:.10g}%, "
                    "and the others likewise. If less than 1% is meant, write % in the cells."
                )
            elif fractions := [value for value in plain if 0.5 <= value <= 1]:
                self.table.mistake(
                    None,
                    f"Among percentages, {fractions[0]:g} may be {100 * fractions[0]:.10g}% or "
                    f"{fractions[0]:g}%; write % in its cell.",
                    column,
                )

    def _refuse(self, column: Column, declared: Field, unit: Unit, remedy: str) -> None:
        try:
            self.units.factor(declared, unit)
        except InputError as error:
            self.table.mistake(None, f"{error} {remedy}", column)
            self._refused.add(column)

    def _read(self, column: Column, declared: Field) -> list[Any]:
        if declared.quantity in (Quantity.WORD, Quantity.FLAG):
            return self._words(column, declared)
        if declared.name == "k":
            column = self._without_votes(column)
        measured = self.table.measured(column, self._beside)
        factors = {}
        for unit in column.units:
            try:
                factors[unit] = self.units.factor(declared, unit)
            except InputError as error:
                rows = (i for i, found in enumerate(measured) if found and found[1] == unit)
                is_heading = unit == column.stated_unit
                if not (is_heading and column in self._refused):
                    self.table.mistake(None if is_heading else next(rows), str(error), column)
        if list(factors) == [NONE] == column.units:
            values = [found and found[0] for found in measured]
        else:
            known: dict[int, Fraction | None] = {}  # Comparing units in every row is slow.
            values = []
            for found in measured:
                if found and id(found[1]) not in known:
                    known[id(found[1])] = factors.get(found[1])
                factor = found and known[id(found[1])]
                values.append(applied(declared, found[0], factor) if found and factor else None)
        self._account_for(column, declared, measured, values)
        if declared.quantity is Quantity.COUNT:
            return [
                int(value) if value is not None and value % 1 == 0 else value for value in values
            ]
        return values

    def _account_for(
        self,
        column: Column,
        declared: Field,
        measured: Sequence[tuple[float, Unit] | None],
        values: Sequence[float | None],
    ) -> None:
        """Note what was converted and what was assumed, and refuse what would be a guess."""
        wanted, units = self.units.of(declared), column.units
        is_dimensioned = declared.quantity in (*TIMED, Quantity.SIZE)
        bare = [unit for unit in units if unit.is_number]
        usual = (unit_of("h"), unit_of("per hour"))
        if is_dimensioned and bare and any(unit not in (*bare, *usual) for unit in units):
            index = next(i for i, found in enumerate(measured) if found and found[1].is_number)
            self.table.mistake(
                index,
                f"{text_of(column.cells[index])!r} has no unit, while others have; give it one, "
                "or put the usual unit in the heading.",
                column,
            )
        is_stated = (
            self.units.hours if declared.quantity in TIMED else wanted.base or wanted.scale != 1
        )
        if (
            NONE in units
            and is_stated
            and declared.quantity in (*TIMED, Quantity.MONEY, Quantity.SIZE)
        ):
            is_doubtful = declared.quantity in TIMED and self.units.hours != 1
            (warn if is_doubtful else note)(
                f"{column.heading!r} gives no unit, and was read {in_unit(wanted)}. For another, "
                f"add it as in {settle(column, f'{declared.name} (UNIT)')}."
            )
        if NONE in units and declared.quantity in TIMED:
            doubts.unapplied_remarks(self.table, column, declared.name, doubts.TIME_IN_A_REMARK)
        for cell, found, value in zip(column.cells, measured, values, strict=True):
            if found and value is not None and value != found[0]:
                is_in_cell = not isinstance(cell, float) and not text_of(cell)[-1].isdigit()
                if not (is_in_cell and found[1].label == "%"):
                    unit = "" if is_in_cell else f" {found[1].label}"
                    note(
                        f"{column.heading!r} was converted: {text_of(cell)}{unit} is "
                        + with_unit(value, wanted)
                        + "."
                    )
                    break

    def _without_votes(self, column: Column) -> Column:
        known = {cell: vote_in(cell) for cell in set(column.cells) if isinstance(cell, str)}
        votes = [known.get(cell) if isinstance(cell, str) else None for cell in column.cells]
        if not any(votes):
            return column
        text, (k, _) = next((t, v) for t, v in zip(column.texts(), votes, strict=True) if v)
        note(
            f"A vote such as {text} gives k = {k}. Its n, the number of parts, was left to the "
            "optimiser; to fix that, give min and max."
        )
        cells = [float(v[0]) if v else cell for cell, v in zip(column.cells, votes, strict=True)]
        return Column(column.heading, column.name, "", cells, column.position)

    def _words(self, column: Column, declared: Field) -> list[Any]:
        words: list[Any] = [None] * len(column.cells)
        texts, renamed = column.texts(), dict[str, None]()
        for index in column.given():
            words[index] = text = texts[index]
            if fault_of(column.cells[index]):
                self.table.refuse_cell(index, column, declared.name, "")
            elif declared.quantity is Quantity.FLAG:
                flags = {"yes": True, "true": True, "no": False, "false": False}
                words[index] = flags.get(text.casefold(), text)
            elif declared.words:
                words[index] = text.casefold()
            elif declared.name == "strategy":
                words[index] = meant = strategy_in(text)
                if meant is None:
                    message = str(unknown("strategy", text, strategies()))
                    if text.casefold() in ("none", "no", "single", "simplex"):
                        message += " For no redundancy, leave it blank and give a max of 1."
                    self.table.mistake(index, message, column)
                elif meant.casefold() not in text.casefold():
                    renamed[f"{text!r} as {meant}"] = None
        if renamed:
            note(f"Strategies were read so: {listing(renamed)}.")
        return words


def with_unit(value: float, unit: Unit) -> str:
    label = unit.label.removesuffix("s") if value == 1 and unit.is_time else unit.label
    return f"{value:.10g} {label}".strip()


def in_unit(unit: Unit) -> str:
    return unit.label if unit.label.startswith(("per ", "/")) else f"in {unit.label}"
