"""What each column of a parts list is, given its heading, its cells and the other columns."""

import re
from dataclasses import replace
from itertools import pairwise

from rrap_pymoo.errors import InputError, listing, misspelt, unknown
from rrap_pymoo.files.claims import FIRST_COLUMNS, LIVES, NOTE, REPAIRS, Claim, settle
from rrap_pymoo.files.column import Column, fault_of
from rrap_pymoo.files.headings import (
    ADDENDS,
    BETA,
    COLUMNS,
    NAMES,
    Rank,
    heading_of,
    is_timed,
    name_and_unit,
    words_of,
)
from rrap_pymoo.files.name_columns import NameColumns
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.safety_columns import sorted_out
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.unit_columns import attach_unit_columns
from rrap_pymoo.files.units import NONE, unit_among
from rrap_pymoo.files.words import strategy_in
from rrap_pymoo.inputs.devices import vote_in
from rrap_pymoo.inputs.fields import Quantity

_NEVER_RESOURCES = (*FIRST_COLUMNS, "availability", "unavailability")
_OTHER_UNITS = re.compile(
    r"(?i).*[°℃Ωµ²³].*|\w{1,3}/\w{1,4}|[cfu]|[km]?(bar[ga]?|psi[ga]?|nm|db[am]?|ohms?|btu|var)"
    r"|rpm|b?hp|gpm|lpm|cfm|ft|in|inch|kts?|mph|gal|tons?|deg ?[cf]?|v ?[ad]c|amps?|volts?|[km]w\w?"
)
_SHAPES = {
    "weibull_shape": "weibull_scale",
    "gamma_shape": "gamma_rate",
    "lognormal_sigma": "lognormal_mu",
}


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


class Roles:
    """`of` has the column of each field, `named` the resources that the user has named, and
    `refused` why a column does not have the meaning that its heading suggests."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table, self.request = table, request
        self.named: dict[Column, str] = {}
        self.refused: dict[Column, str] = {}
        self.kept: dict[Column, str] = {}
        """Columns with a field's name that stay resources, and why."""
        self.capacity: Column | None = None
        """A resource that also gives the capacities, if there is a demand."""
        self.aside: dict[Column, str] = {}
        self.claims: dict[str, Claim] = {}
        claims = self._told()
        self.aside |= attach_unit_columns(table, self.named)
        taken = {*self.named, *self.aside, *(claim.column for claim in claims)}
        claims += filter(None, (self._claim(c) for c in table.all_columns if c not in taken))
        taken |= {claim.column for claim in claims}
        claims, idle = sorted_out(claims, [c for c in table.all_columns if c not in taken], request)
        self.aside |= idle
        claims.sort(key=lambda claim: (claim.rank, _is_bound(claim.column), claim.order))
        self._choose_fields([claim for claim in claims if claim.meaning not in NAMES])
        named = [claim for claim in claims if claim.meaning in NAMES]
        for first, other in pairwise(sorted(named, key=lambda claim: claim.meaning)):
            if (
                (first.meaning, first.rank)
                == (other.meaning, other.rank)
                != (other.meaning, Rank.SYNONYM)
            ):
                self._rivals(first, other)
        self.claims |= NameColumns(table, self.claims, {*self.aside}).chosen(named)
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
                if meant.meaning in COLUMNS and COLUMNS[meant.meaning].quantity is Quantity.COUNT:
                    column.unit = ""
                claims.append(Claim(column, meant.meaning, Rank.TOLD))
                continue
            close = None if name in self.request.asked else misspelt(name, [*NAMES, *COLUMNS])
            if close and name not in close and close not in name:
                raise InputError(f"Unknown meaning {meaning!r}. Did you mean {close!r}?")
            self.named[column], column.unit = name, unit or column.unit
        return claims

    def _stays_resource(self, name: str) -> bool:
        if name == "demand" and any(c.name == "capacity" for c in self.table.all_columns):
            # Beside capacities, a sweep over demand is not one over a limit.
            return name in replace(self.request, also_asked=()).asked
        return name in self.request.asked and re.sub("[ -]", "_", name) not in _NEVER_RESOURCES

    def _claim(self, column: Column) -> Claim | None:
        meant = heading_of(column.heading)
        if _holds_votes(column) and not self._stays_resource(column.name):
            return Claim(column, "k", Rank.SYNONYM, len(COLUMNS["k"].synonyms) + 1)
        if meant is None:
            return None
        words = COLUMNS[meant.meaning].words if meant.meaning in COLUMNS else ()
        if words and not any(text.casefold() in words for text in column.texts()):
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
            if _is_physical(column.unit):
                return f"is in {column.unit}, so it is no count"
            column.unit = ""
            if column.units and all(u.is_known and not u.is_number for u in column.units):
                return f"is in {column.units[0].label}, so it is no count"
        if claim.rank is Rank.EXACT and claim.meaning in FIRST_COLUMNS:
            return ""
        if claim.meaning == "installed" and _holds_years(column):
            return "holds years, so it is no count"
        if claim.meaning == "k" and any(map(vote_in, set(texts))):
            return ""  # To drop it for its other cells would lose these votes.
        if claim.meaning == "strategy":
            fit = sum(strategy_in(texts[index]) is not None for index in given)
        elif field and field.quantity in (Quantity.WORD, Quantity.FLAG):
            fit = len(given)
        else:
            amounts, cells = column.amounts, column.cells
            fit = sum(bool(amounts[i] or fault_of(cells[i]) or vote_in(texts[i])) for i in given)
        if 2 * fit > len(given) or (fit and (claim.rank is Rank.EXACT or is_timed(claim.meaning))):
            return ""
        return f"does not hold values of {claim.meaning}" if given else "is empty"

    def _choose_fields(self, claims: list[Claim]) -> None:
        meanings = {claim.meaning for claim in claims}
        # What goes with a life is judged by the lives that are left.
        for claim in sorted(claims, key=lambda claim: claim.meaning not in LIVES):
            claims = [other for other in claims if other.column not in self.refused]
            if claim.meaning == BETA:
                claim.meaning = self._beta(claim.column, meanings)
            if why := self._overruled(claim, claims):
                self.refused[claim.column] = why
            elif (first := self.claims.setdefault(claim.meaning, claim)) is not claim:
                self._rivals(first, claim)
        self._pair_capacity_with_demand()

    def _pair_capacity_with_demand(self) -> None:
        """Each has its meaning only beside the other. A capacity may be a resource as well."""
        demand = self.claims.get("demand")
        has_demand = demand is not None or self.request.has("demand")
        self.capacity = next((column for column in self.kept if column.name == "capacity"), None)
        if "capacity" in self.claims:
            if not has_demand:
                self.capacity = self.claims.pop("capacity").column
                self.kept[self.capacity] = "there is no demand"
            return
        # Release 1.0.0 ran a list that has nothing newer, and took both for resources.
        is_newer = {*self.claims} - {*FIRST_COLUMNS, "demand"} or self.request.has("repair")
        if demand is None or (self.capacity and (is_newer or demand.rank is Rank.TOLD)):
            if self.capacity and has_demand:
                del self.kept[self.capacity]
            return
        self.kept[self.claims.pop("demand").column] = (
            f"capacity is one. For capacities to meet it, add {settle(demand.column, 'demand')}"
            if self.capacity
            else "there is no capacity. With both, a subsystem works while its parts' capacities "
            "add up to its demand"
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
        if claim.meaning in REPAIRS and "lambda_du" not in meanings:
            if self.request.has("mission_time"):
                return "is about repair, and there is none during a mission_time"
            if not meanings & {"failure_rate", "mtbf"}:
                return "is about repair, which needs a failure rate or an MTBF"
        rows = set(claim.column.given())
        for group in (LIVES, REPAIRS):
            for other in claims if claim.meaning in group else ():
                is_surer = other.rank < claim.rank or (
                    other.rank is claim.rank
                    and other.meaning in FIRST_COLUMNS
                    and claim.meaning not in FIRST_COLUMNS
                )
                if other.meaning in group and is_surer and rows <= set(other.column.given()):
                    return f"gives way to {other.column.heading!r}"
        is_shapeless = claim.meaning == "weibull_scale" and not meanings & {"weibull_shape", BETA}
        if is_shapeless and len(meanings.intersection(LIVES)) > 1:
            return "needs weibull_shape beside it"
        if claim.meaning in _SHAPES and not meanings & {"mtbf", _SHAPES[claim.meaning]}:
            return f"needs {_SHAPES[claim.meaning]} or mtbf beside it"
        return ""

    def _rivals(self, first: Claim, second: Claim) -> None:
        one, other = first.column, second.column
        is_loose = first.meaning == "k" and _holds_votes(other)
        is_loose |= _is_bound(other) and not _is_bound(one)
        if first.rank < second.rank or one.cells == other.cells or is_loose:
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
        return "weibull_shape" if is_shape and not is_whole and not meanings & {*REPAIRS} else BETA


def _holds_votes(column: Column) -> bool:
    """Tell whether a column under a loose heading, such as "Architecture", has 2oo3 throughout."""
    texts = column.texts()
    return (
        words_of(column.name) in ("architecture", "configuration", "arrangement", "redundancy")
        and bool(given := column.given())
        and all("/" not in texts[index] and vote_in(texts[index]) for index in given)
    )


def _is_bound(column: Column) -> bool:
    """Tell an end of a range, which data books give beside the mean."""
    return bool(re.search(r"(?i)[(\[](low(er)?|high|upper)( bound| limit)?[)\]]", column.heading))


def _holds_years(column: Column) -> bool:
    values = [amount[0].value() for amount in column.amounts if amount]
    return bool(values) and min(values) >= 1900 and max(values) <= 2100


def _is_physical(written: str) -> bool:
    """Tell a unit, as in "Max (kW)", from a remark, as in "Max (N)" or "k (min)"."""
    unit = unit_among(written)
    if unit.is_known:
        return unit != NONE and written not in ("N", "k", "min", "Min")
    return bool(_OTHER_UNITS.fullmatch(written))


def _agree(one: Column, other: Column) -> bool:
    """Tell whether two columns give the same amounts in two units, but for rounding."""
    for a, b in zip(one.amounts, other.amounts, strict=True):
        factor = a and b and b[1].in_units_of(a[1])
        if b and not (
            a and factor and abs(b[0].value() * factor - a[0].value()) <= 0.02 * a[0].value()
        ):
            return False
    return True
