"""What each column of a parts list is, given its heading, its cells and the other columns."""

import re
from dataclasses import dataclass

from rrap_pymoo.errors import InputError, listing, misspelt, note, unknown
from rrap_pymoo.files.column import Column, fault_of
from rrap_pymoo.files.headings import (
    ADDENDS,
    BETA,
    COLUMNS,
    NAMES,
    Rank,
    heading_of,
    name_and_unit,
    words_of,
)
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.units import NONE, unit_among, unit_of
from rrap_pymoo.files.words import strategy_in, vote_in
from rrap_pymoo.inputs.fields import Quantity

LIVES = tuple(name for name, field in COLUMNS.items() if field.is_life)
NOTE = "note"
_FIRST_LIVES = ("reliability", "unreliability", "failure_rate", "mtbf")
_REPAIRS = ("mttr", "repair_rate")
FIRST_COLUMNS = (*NAMES, *_FIRST_LIVES, *_REPAIRS, "crew_cost", "k", "min", "max", "strategy")
"""Release 1.0.0 knew these, and read any other column of numbers as a resource."""
_NEVER_RESOURCES = (*FIRST_COLUMNS, "availability", "unavailability")
_PARTNERS = {"capacity": "demand", "demand": "capacity"}


@dataclass
class Claim:
    column: Column
    meaning: str
    rank: Rank
    order: int = 0


def recognise(heading: str, request: Request) -> tuple[str, int] | None:
    """Return a heading's meaning, for finding the header row."""
    for told, meaning in request.columns.items():
        if _is_called(heading, told):
            meant = heading_of(meaning)
            return meant.meaning if meant else meaning, -1
    meant = heading_of(heading)
    return (meant.meaning, meant.order) if meant else None


def _is_called(heading: str, name: str) -> bool:
    return " ".join(name.lower().split()) in (
        " ".join(heading.lower().split()),
        name_and_unit(heading)[0],
    )


def settle(column: Column, meaning: str) -> str:
    """Return the flag that would give a column a meaning."""
    text = f"{column.heading}={meaning}"
    return f"--column {text}" if re.fullmatch(r"[\w=.]+", text) else f'--column "{text}"'


class Roles:
    """`of` has the column of each field, `named` the resources that the user has named, and
    `refused` why a column does not have the meaning that its heading suggests."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table, self.request = table, request
        self.named: dict[Column, str] = {}
        self.refused: dict[Column, str] = {}
        self.kept: dict[Column, str] = {}
        """Columns with a field's name that stay resources, and why."""
        self.aside: dict[Column, str] = {}
        self.claims: dict[str, Claim] = {}
        claims = self._told()
        self._attach_unit_columns()
        taken = {*self.named, *self.aside, *(claim.column for claim in claims)}
        claims += filter(None, (self._claim(c) for c in table.all_columns if c not in taken))
        claims.sort(key=lambda claim: (claim.rank, claim.order))
        self._choose_fields([claim for claim in claims if claim.meaning not in NAMES])
        self._choose_names([claim for claim in claims if claim.meaning in NAMES])
        self.of = {meaning: claim.column for meaning, claim in self.claims.items()}

    def _told(self) -> list[Claim]:
        claims = []
        for heading, meaning in self.request.columns.items():
            columns = [c for c in self.table.all_columns if _is_called(c.heading, heading)]
            columns = [c for c in columns if c.heading.lower() == heading.lower()] or columns
            if not columns:
                headings = [c.heading for c in self.table.all_columns if c.heading]
                raise unknown(f"column of {self.table.path}:", heading, headings)
            if meaning.strip().lower() in (NOTE, "notes"):
                self.aside |= dict.fromkeys(columns, "was set aside")
                continue
            if len(columns) > 1:
                found = listing(repr(column.heading) for column in columns)
                raise InputError(
                    f"{heading!r} may mean the columns {found}; make it tell them apart."
                )
            column, meant, (name, unit) = columns[0], heading_of(meaning), name_and_unit(meaning)
            if meant and not self._stays_resource(name):
                own = heading_of(column.heading)
                column.unit = meant.unit or (own.unit if own else column.unit)
                if not meant.unit and not unit_among(column.unit).is_known:
                    column.unit = ""
                claims.append(Claim(column, meant.meaning, Rank.TOLD))
                continue
            if name not in self.request.asked and (close := misspelt(name, [*NAMES, *COLUMNS])):
                if name not in close and close not in name:
                    raise InputError(f"Unknown meaning {meaning!r}. Did you mean {close!r}?")
            self.named[column], column.unit = name, unit or column.unit
        return claims

    def _attach_unit_columns(self) -> None:
        """A column may hold the units of the one before it, or of the one that it names."""
        columns = self.table.all_columns
        for before, column in zip(columns, columns[1:], strict=False):
            words = words_of(column.heading)
            match = re.fullmatch(r"(.*?) ?\b(?:units?|uom|currency)(?: of measure)?", words)
            if not (match or words in ("", words_of(before.heading))) or column in self.named:
                continue
            units = [unit_of(text) for text in set(column.texts())]
            owners = [c for c in columns if match and match[1] and match[1] in words_of(c.name)]
            if match and match[1] == "time":
                meanings = ((c, heading_of(c.heading)) for c in columns)
                owners = [c for c, h in meanings if h and _is_timed(h.meaning)]
            owners = [c for c in owners if c is not column] or [before]
            if any(u.is_known and u != NONE for u in units) and all(any(c.amounts) for c in owners):
                if any(column.amounts) and not all(unit.is_known for unit in units):
                    continue
                for owner in owners:
                    owner.row_units = column.texts()
                self.aside[column] = (
                    f"gives the units of {listing(repr(c.heading) for c in owners)}"
                )

    def _stays_resource(self, name: str) -> bool:
        return name in self.request.asked and re.sub("[ -]", "_", name) not in _NEVER_RESOURCES

    def _claim(self, column: Column) -> Claim | None:
        meant = heading_of(column.heading)
        if meant is None:
            return None
        if self._stays_resource(column.name):
            self.kept[column] = "it is limited, minimised or an objective"
            return None
        claim = Claim(column, meant.meaning, meant.rank, meant.order)
        if meant.meaning in NAMES:
            return claim
        written, column.unit = column.unit, meant.unit
        if why := self._misfit(claim):
            self.refused[column], column.unit = why, written
            return None
        return claim

    def _misfit(self, claim: Claim) -> str:
        """Say why a column's cells are not what its heading suggests, if they are not."""
        column, field = claim.column, COLUMNS.get(claim.meaning)
        given, texts = column.given(), column.texts()
        if field and field.quantity is Quantity.COUNT:
            stated = unit_among(column.unit)
            is_symbol = not stated.is_known and not re.fullmatch(r"[^\W\d]{4,}[\w ]*", column.unit)
            if stated.is_known != (stated == NONE) or is_symbol or column.unit in ("mbar", "barg"):
                return f"is in {column.unit}, so it is no count"
            if column.units and all(u.is_known and not u.is_number for u in column.units):
                return f"is in {column.units[0].label}, so it is no count"
        if claim.rank is Rank.EXACT and claim.meaning in FIRST_COLUMNS:
            return ""
        if claim.meaning == "strategy":
            fit = sum(strategy_in(texts[index]) is not None for index in given)
        elif field and field.quantity in (Quantity.WORD, Quantity.FLAG):
            fit = len(given)
        else:
            amounts, cells = column.amounts, column.cells
            fit = sum(bool(amounts[i] or fault_of(cells[i]) or vote_in(texts[i])) for i in given)
        if 2 * fit > len(given) or (fit and (claim.rank is Rank.EXACT or _is_timed(claim.meaning))):
            return ""
        return f"does not hold values of {claim.meaning}" if given else "is empty"

    def _choose_fields(self, claims: list[Claim]) -> None:
        meanings = {claim.meaning for claim in claims}
        for claim in claims:
            if claim.meaning == BETA:
                claim.meaning = self._beta(claim.column, meanings)
            if why := self._overruled(claim, claims):
                self.refused[claim.column] = why
            elif (first := self.claims.setdefault(claim.meaning, claim)) is not claim:
                self._rivals(first, claim)
        for name, partner in _PARTNERS.items():
            if name in self.claims and partner not in self.claims and not self.request.has(partner):
                self.kept[self.claims.pop(name).column] = (
                    f"there is no {partner}. With both, a subsystem works while its parts' "
                    "capacities add up to its demand"
                )

    def _overruled(self, claim: Claim, claims: list[Claim]) -> str:
        """Say why another column, or a setting, leaves this one no part to play."""
        if claim.meaning not in COLUMNS and claim.meaning not in ADDENDS:
            return "may be a Weibull shape or a common-cause factor"
        if claim.rank is Rank.TOLD or (claim.rank is Rank.EXACT and claim.meaning in FIRST_COLUMNS):
            return ""
        meanings = {other.meaning for other in claims}
        if ADDENDS.get(claim.meaning) in meanings:
            return f"is part of {ADDENDS[claim.meaning]}, which is given"
        if claim.meaning in _REPAIRS and "lambda_du" not in meanings:
            if self.request.has("mission_time"):
                return "is about repair, and there is none during a mission_time"
            if not meanings & {"failure_rate", "mtbf"}:
                return "is about repair, which needs a failure rate or an MTBF"
        rows = set(claim.column.given())
        for group in (LIVES, _REPAIRS):
            for other in claims if claim.meaning in group else ():
                is_surer = other.rank < claim.rank or (
                    other.rank is claim.rank
                    and other.meaning in FIRST_COLUMNS
                    and claim.meaning not in FIRST_COLUMNS
                )
                if other.meaning in group and is_surer and rows <= set(other.column.given()):
                    if not {claim.meaning, other.meaning} & {"weibull_shape"} or (
                        other.meaning in ("reliability", "unreliability", claim.meaning)
                    ):
                        return f"gives way to {other.column.heading!r}"
        return ""

    def _rivals(self, first: Claim, second: Claim) -> None:
        one, other = first.column, second.column
        if first.rank < second.rank or one.cells == other.cells:
            self.refused[other] = f"gives way to {one.heading!r}"
        elif first.meaning in ("mtbf", "mttr", "failure_rate") and _agree(one, other):
            self.refused[other] = f"repeats {one.heading!r}"
        else:
            self.table.mistake(
                None,
                f"Two columns are headed {first.meaning!r}, or mean that: {one.heading!r} and "
                f"{other.heading!r}. Remove one, or set it aside: {settle(other, NOTE)}.",
            )

    def _beta(self, column: Column, meanings: set[str]) -> str:
        values = [a[0].value() * a[1].scale for a in column.amounts if a]
        is_share = any(unit.scale < 1 for unit in column.units)
        if is_share or "lambda_du" in meanings or "weibull_shape" in meanings:
            return "common_cause"
        if "weibull_scale" in meanings or ("common_cause" in meanings and "mtbf" in meanings):
            return "weibull_shape"
        # No part wears with a shape so low, and no design is built on a common cause so high.
        if values and max(values) <= 0.3:
            return "common_cause"
        is_shape = values and min(values) >= 0.5 and 1 < max(values) < 5 and "mtbf" in meanings
        is_whole = all(value == int(value) for value in values if value < 1e15)
        return "weibull_shape" if is_shape and not is_whole and not meanings & {*_REPAIRS} else BETA

    def _choose_names(self, claims: list[Claim]) -> None:
        claims = [c for c in claims if c.rank < Rank.SYNONYM or _holds_names(c, claims)]
        groups, parts = ([c for c in claims if c.meaning == name] for name in NAMES)
        for first, *others in filter(None, (groups, parts)):
            for other in others:
                if other.rank is first.rank is not Rank.SYNONYM:
                    self._rivals(first, other)
        if not groups:
            groups = [self._parts_as_subsystems(parts)]
            parts = parts[1:]
        elif groups[0].rank is Rank.SYNONYM:
            groups, parts = self._coarsest(groups, parts)
        self.claims["subsystem"] = groups[0]
        labels = [Claim(c.column, "part", Rank.SYNONYM) for c in groups[1:]]
        grouping = _grouping(groups[0].column)
        has_choices = len(set(grouping)) < len(grouping)
        if parts and parts[0].rank < Rank.SYNONYM:
            self.claims["part"] = parts[0]
        elif has_choices:
            self._name_the_choices(grouping, [*parts, *labels])
        elif parts and not self._was_read_by_first_release():
            self.claims["part"] = parts[0]

    def _was_read_by_first_release(self) -> bool:
        """Such a list keeps its answer, in which each part has its subsystem's name."""
        exact = {meaning for meaning, claim in self.claims.items() if claim.rank is Rank.EXACT}
        return "subsystem" in exact and bool(exact.intersection(_FIRST_LIVES))

    def _name_the_choices(self, grouping: list[int], claims: list[Claim]) -> None:
        numbers = (
            Claim(column, "part", Rank.SYNONYM)
            for column in self.table.all_columns
            if re.fullmatch(r"(part|model) (no|nr|number)|p n|pn|mpn|type", words_of(column.name))
        )
        candidates = [*claims, *numbers]
        distinct = (
            claim
            for claim in candidates
            if len(set(zip(grouping, claim.column.texts(), strict=True))) == len(grouping)
        )
        if chosen := next(distinct, candidates[0] if candidates else None):
            self.claims["part"] = chosen
            note(
                f"The rows of one subsystem, named in {chosen.column.heading!r}, were read as part "
                "types to choose among. If each of them is needed, make each a subsystem: "
                f"{settle(chosen.column, 'subsystem')}."
            )

    def _parts_as_subsystems(self, parts: list[Claim]) -> Claim:
        """With no other column that could group the rows, each part is a subsystem."""
        taken = {claim.column for claim in (*self.claims.values(), *parts)} | {*self.aside}
        others = [column for column in self.table.all_columns if column not in taken]
        if close := misspelt("subsystem", [column.heading for column in others]):
            raise InputError(
                f"{self.table.path} has no header row with a column 'subsystem'; did you mean "
                f"that by {close!r}?"
            )
        first = parts[0].column if parts else self.table.key_column
        grouping = [
            column
            for column in others
            if column.given() and len(set(_grouping(column))) < len(column.cells)
            if column.position < first.position or not any(column.amounts)
        ]
        if grouping or not parts:
            raise InputError(
                f"{self.table.path} has no column 'subsystem'; say which it is, as in "
                + " or ".join(settle(column, "subsystem") for column in [*grouping[:1], first])
                + "."
            )
        return Claim(first, "subsystem", Rank.SYNONYM)

    def _coarsest(self, groups: list[Claim], parts: list[Claim]) -> tuple[list[Claim], list[Claim]]:
        """Of several columns that may be the subsystem, take one only if the choice is plain."""
        if parts:  # A serial number, such as an item "A1", groups nothing.
            groups = [
                claim
                for claim in groups
                if claim is groups[0] or not all(re.search(r"\d", t) for t in claim.column.texts())
            ]
        first = _grouping(groups[0].column)
        for other in groups[1:]:
            second = _grouping(other.column)
            is_within = len(set(zip(first, second, strict=True))) == len(first) > len(set(first))
            if second != first and (parts or not is_within):
                one, two = groups[0].column, other.column
                raise InputError(
                    f"{self.table.path}: either {one.heading!r} or {two.heading!r} may be the "
                    f"subsystem, whose rows are part types to choose among. Say which: "
                    f"{settle(one, 'subsystem')} or {settle(two, 'subsystem')}."
                )
        return groups, parts


def _is_timed(meaning: str) -> bool:
    field = COLUMNS.get(ADDENDS.get(meaning, meaning))
    return field is not None and field.quantity in (Quantity.TIME, Quantity.RATE)


def _holds_names(claim: Claim, claims: list[Claim]) -> bool:
    """Under "Item" there may be only serial numbers."""
    column = claim.column
    texts = [text for text in column.texts() if text]
    is_numbered = all(re.fullmatch(r"[\d.]+", text) for text in texts)
    is_serial = is_numbered and len(set(texts)) == len(column.cells) and claim.meaning != "part"
    return bool(texts) and not (is_serial and len(claims) > 1)


def _grouping(column: Column) -> list[int]:
    """Number the rows by name, where a blank repeats the name above."""
    numbers: dict[str, int] = {}
    grouping, name = [], ""
    for text in column.texts():
        name = "".join(text.casefold().split()) or name
        grouping.append(numbers.setdefault(name, len(numbers)))
    return grouping


def _agree(one: Column, other: Column) -> bool:
    """Tell whether two columns give the same amounts in two units, but for rounding."""
    for a, b in zip(one.amounts, other.amounts, strict=True):
        factor = a and b and b[1].in_units_of(a[1])
        if b and not (
            a and factor and abs(b[0].value() * factor - a[0].value()) <= 0.02 * a[0].value()
        ):
            return False
    return True
