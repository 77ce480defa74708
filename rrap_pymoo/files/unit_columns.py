"""Columns that hold, row by row, the units of other columns."""

import re
from collections.abc import Container
from itertools import pairwise

from rrap_pymoo.errors import listing
from rrap_pymoo.files.claims import settle
from rrap_pymoo.files.column import Column
from rrap_pymoo.files.headings import COLUMNS, heading_of, is_timed, words_of
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.units import NONE, Unit, unit_of
from rrap_pymoo.inputs.fields import Quantity

_HEADING = re.compile(r"(.*?) ?\b(?:units?|uom|currency)(?: of measure)?")
_PRICED = re.compile(r"(?i)cost|price|capex|opex")


def attach_unit_columns(table: Table, resources: Container[Column]) -> dict[Column, str]:
    """Give each such column's units to their owners, and say of it whose they are."""
    said, columns = {}, table.all_columns
    for before, column in pairwise(columns):
        words = words_of(column.heading)
        match = _HEADING.fullmatch(words)
        if not (match or words in ("", words_of(before.heading))) or column in resources:
            continue
        units = [unit_of(text) for text in set(column.texts())]
        known = [unit for unit in units if unit.is_known and unit != NONE]
        if not known or (any(column.amounts) and not all(unit.is_known for unit in units)):
            continue
        owners = [c for c in columns if match and match[1] and match[1] in words_of(c.name)]
        if match and match[1] == "time":
            owners = [c for c in columns if is_timed(_meaning(c))]
        owners = [c for c in owners if c is not column]
        if not owners and match and not match[1]:
            owners = _owners(table, column, known)
        owners = owners or [before] * _may_be_in(before, known)
        if owners and all(any(owner.amounts) for owner in owners):
            for owner in owners:
                owner.row_units = column.texts()
            said[column] = f"gives the units of {listing(repr(c.heading) for c in owners)}"
    return said


def _owners(table: Table, column: Column, units: list[Unit]) -> list[Column]:
    """Choose by the kind of unit, where the heading does not say whose they are."""
    columns = table.all_columns
    before = columns[column.position - 1]
    followed = {one for one, two in pairwise(columns) if _HEADING.fullmatch(words_of(two.heading))}
    bare = [c for c in columns if (c is before or c not in followed) and _is_bare(c)]
    if all(unit.is_money for unit in units):
        return [c for c in bare if _PRICED.search(c.heading) and (c is before or not c.row_units)]
    if not all(unit.is_time or (unit.per and not unit.base) for unit in units):
        return []
    timed = [c for c in bare if is_timed(_meaning(c))]
    if before in timed:
        timed = [c for c in timed if c.position in (before.position - 1, before.position)]
    elif any(before.amounts) and (_meaning(before) not in COLUMNS or is_timed(_meaning(before))):
        return []
    elif any(re.fullmatch("[A-Z]", text) for text in column.texts()):
        return []  # A plant's unit D is no day.
    kinds = {Quantity.TIME if unit.is_time else Quantity.RATE for unit in units}
    timed = [c for c in timed if COLUMNS.get(_meaning(c), COLUMNS["lambda_s"]).quantity in kinds]
    if len(timed) > 1 and any((unit.per or unit.size) * unit.scale != 1 for unit in units):
        table.mistake(
            None,
            f"It may hold the units of {listing(repr(c.heading) for c in timed)}. Head it "
            f"'Time unit' if it is for all, or give the others theirs, as in "
            f"{settle(timed[0], f'{_meaning(timed[0])} (h)')}.",
            column,
        )
    return timed


def _may_be_in(column: Column, units: list[Unit]) -> bool:
    """A count or a life that happens to stand before "Currency" is not in dollars."""
    field = COLUMNS.get(_meaning(column))
    if field is None or field.quantity is Quantity.MONEY:
        return True
    if field.quantity is Quantity.COUNT and any(u.is_time or u.per for u in units):
        return False
    return not all(unit.is_money for unit in units)


def _meaning(column: Column) -> str:
    meant = heading_of(column.heading)
    return meant.meaning if meant else ""


def _is_bare(column: Column) -> bool:
    meant = heading_of(column.heading)
    return column.units == [NONE] and not (meant and meant.unit)
