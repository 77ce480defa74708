"""Figures that are probably not meant as they would be read, mostly for want of a unit."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction

from rrap_pymoo.errors import note, warn
from rrap_pymoo.files.claims import settle
from rrap_pymoo.files.column import Column
from rrap_pymoo.files.headings import BARE_AFR
from rrap_pymoo.files.numbers import amount_in
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.units import NONE, unit_among, unit_of
from rrap_pymoo.inputs.fields import Field, Quantity

_SHORTEST_BARE_INTERVAL = 100
"""In hours. A smaller number is likelier months or years, and in hours would flatter a SIL."""
TIME_IN_A_REMARK = re.compile(
    r"\b(FITs?|FPMH)\b|(?i:\bper (million|billion|year|10\S* h)|\bin thousands"
    r"|(^|\bin |[:=(\[] ?)(years|months|weeks|days)\b)"
)
_MONEY_IN_A_REMARK = re.compile(
    r"\b[kKM](€|\$|£|EUR|USD|GBP)|[€$£] ?([kKmM]|'?000s?)\b|(?i:\bin (thousands|millions))"
)
_TOO_LONG = {"mttr": 8760, "mtbf": 10_000 * 8760}
_NOT_OF_ONE_PART = re.compile(r"(?i)/|\b(per|total|extended|lot|pack)\b")
_SETTING = re.compile(r"(?i)\b(mission( time| length| duration)?|budget|target)\b\W*(\d|$)")


def unapplied_remarks(table: Table, column: Column, meaning: str, unit: re.Pattern[str]) -> None:
    for text in filter(unit.search, table.remarks):
        warn(
            f"The title or remark {text[:80]!r} was not applied to any column. If it gives the "
            f"unit of {column.heading!r}, say so: {settle(column, f'{meaning} (UNIT)')}."
        )


def check_remarks(table: Table) -> None:
    if stated := next(filter(_SETTING.search, table.remarks), None):
        note(
            f"The title or remark {stated[:80]!r} sets nothing. A mission time, a limit or a "
            "target counts only if it is given as a setting."
        )


def check_amounts(table: Table, column: Column, name: str) -> None:
    """Doubt a resource that may not be that of one part, or not in its heading's multiple."""
    unit = column.stated_unit
    if name == "cost" and column.units == [NONE]:
        unapplied_remarks(table, column, name, _MONEY_IN_A_REMARK)
    is_priced = unit.is_money or (unit == NONE and name == "cost")
    if is_priced and not unit_of(column.unit).is_known and _NOT_OF_ONE_PART.search(column.unit):
        warn(f"Each number under {column.heading!r} was taken as the {name} of one whole part.")
    for text in column.texts() if unit.is_money and unit.scale > 1 else ():
        if (found := amount_in(text)) and found[1].is_money and found[1].scale == 1:
            warn(
                f"Under {column.heading!r}, {text} was read in {unit.label} too. If it is not, "
                "convert it."
            )
            break


def check_bare_figures(
    table: Table, column: Column, meaning: str, declared: Field, hours: Fraction | None
) -> None:
    """Refuse bare numbers that make no sense in the list's unit of time, `hours` long."""
    own = column.stated_unit
    is_afr = column.unit == BARE_AFR
    if not is_afr and (own != NONE or NONE not in column.units):
        return
    values = [a[0].value() for a in column.amounts if a and a[1] is own]
    largest, hours = max(values, default=0), hours or Fraction(1)
    if is_afr and largest >= 0.2:
        doubt, units = "may be a percentage or failures a year", ["%/y", "per year"]
    elif declared.unit == "/h" and largest >= 1e-3:
        doubt, units = "is far too high for a rate per hour", ["FIT", "per year"]
    elif declared.name == "test_interval" and 0 < largest < _SHORTEST_BARE_INTERVAL:
        doubt, units = "is far too short for hours", ["y", "months"]
    elif hours > 1 and largest * hours >= _TOO_LONG.get(declared.name, math.inf):
        doubt, units = "is far too long in the unit of the other columns", ["h"]
    else:
        if declared.name == "common_cause" and 0.5 <= largest <= 1:
            warn(
                f"Under {column.heading!r}, {largest:g} was read as {100 * largest:g}% of all "
                f"failures. If it is in percent, add {settle(column, f'{meaning} (%)')}."
            )
        if is_afr and values:
            warn(
                f"Under {column.heading!r}, {values[0]:g} was read as {100 * values[0]:.10g}% a "
                f"year. If it is in percent, add {settle(column, f'{meaning} (%/y)')}."
            )
        return
    flags = " or ".join(settle(column, f"{meaning} ({unit})") for unit in units)
    table.mistake(
        None, f"It has no unit, and {largest:g} {doubt}; give one, as in {flags}.", column
    )


def check_unknown_units(table: Table, fields: Mapping[Column, Field], quantity: Quantity) -> None:
    """Amounts that are added or compared must not differ by a unit that cannot be converted."""
    stated = [
        c
        for c, declared in fields.items()
        if declared.quantity is quantity and c.unit and c.given()
    ]
    for column in stated:
        others = [other for other in stated if unit_of(other.unit) != unit_of(column.unit)]
        if others and not unit_among(column.unit).is_known:
            warn(
                f"{column.unit!r} in {column.heading!r} is no unit that can be converted, so its "
                f"numbers were taken to be in the unit of {others[0].heading!r}. Convert them "
                "yourself if they are not."
            )
