"""The columns of a safety function, in a parts list and in a design."""

import re
from collections.abc import Sequence
from typing import Any

from rrap_pymoo.errors import InputError
from rrap_pymoo.files.claims import LIVES, Claim
from rrap_pymoo.files.column import Column
from rrap_pymoo.files.conversion import Units
from rrap_pymoo.files.headings import ADDENDS, Rank, heading_of, words_of
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.units import unit_among
from rrap_pymoo.inputs.devices import DEVICE_FIELDS, TEST_INTERVAL, vote_in

ONLY_FOR_SAFETY = ("sil", "test_intervals", "demand_mode", "route", "trip_cost")
"""Settings that show which model is meant."""
_OF_A_CERTIFICATE = re.compile(r"(max(imum)? )?sil( .*)?|sc|systematic capability")


def sorted_out(
    claims: Sequence[Claim], free: Sequence[Column], request: Request
) -> tuple[list[Claim], dict[Column, str]]:
    """Decide whether a list is a safety function's. Return the claims that hold, and what is idle.

    In any other list, a device's columns are ordinary ones, as they were in release 1.0.0.
    """
    lives = [claim for claim in claims if claim.meaning in LIVES]
    others = [claim for claim in lives if claim.meaning != "lambda_du"]
    is_meant = request.settings.get("model") == "safety" or any(map(request.has, ONLY_FOR_SAFETY))
    is_meant |= any(c.rank is Rank.TOLD for c in lives if c.meaning == "lambda_du")
    if len(others) == len(lives) or (others and not is_meant):
        is_kin = (ADDENDS.get(claim.meaning, claim.meaning) in DEVICE_FIELDS for claim in claims)
        pairs = zip(claims, is_kin, strict=True)
        return [claim for claim, kin in pairs if not kin or claim.rank is Rank.TOLD], {}
    kept = [claim for claim in claims if claim not in others]
    if all(claim.meaning != "device_type" for claim in claims):
        kept += [Claim(c, "device_type", Rank.SYNONYM) for c in free if _holds_types(c)]
    idle = {claim.column: "plays no part in a safety function" for claim in others}
    certified = [c for c in free if _OF_A_CERTIFICATE.fullmatch(words_of(c.heading))]
    why = "is a device's own rating, and is unchecked: list only devices rated for the level"
    return kept, idle | dict.fromkeys(certified, why)


def _holds_types(column: Column) -> bool:
    cells = {words_of(text).removeprefix("type ") for text in column.texts() if text}
    return "type" in words_of(column.heading).split() and bool(cells) and cells <= {"a", "b"}


def decisions_in(table: Table) -> dict[str, Sequence[Any]]:
    """Return a design's votes, the counts that they imply, and its test intervals in hours."""
    found: dict[str, Sequence[Any]] = {}
    for column in table.all_columns:
        meant = heading_of(column.heading)
        votes = [vote_in(text) for text in column.texts()]
        if meant and meant.meaning == "test_interval":
            column.unit = meant.unit
            found["test_interval"] = found[column.name] = _hours(table, column)
        elif any(votes) and (column.name == "architecture" or (meant and meant.meaning == "k")):
            found[column.name] = [None] * len(votes)
            found["vote"] = [text or None for text in column.texts()]
            if "count" not in table.columns:
                found["count"] = [vote and vote[1] for vote in votes]
    return found


def _hours(table: Table, column: Column) -> list[float | None]:
    try:
        Units().factor(TEST_INTERVAL, unit_among(column.unit))
        return [cell and Units().converted(TEST_INTERVAL, *cell) for cell in table.measured(column)]
    except InputError as error:
        table.mistake(None, str(error), column)
        return [None] * len(column.cells)
