"""A parts list: one row per part type."""

import difflib
import re
import unicodedata
from collections import defaultdict
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError, check_number, find_name, listing, warn
from rrap_pymoo.files.links import end_columns, links_of
from rrap_pymoo.files.table import Column, Table
from rrap_pymoo.inputs.fields import Quantity, fields_of
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.subsystems.kinds import strategies

_OF_PART, _OF_SUBSYSTEM = (
    {name: field for name, field in fields_of(owner).items() if field.is_column}
    for owner in (Part, Subsystem)
)
COLUMNS = _OF_PART | _OF_SUBSYSTEM
_SYNONYMS = {synonym: name for name, field in COLUMNS.items() for synonym in field.synonyms}
_LIVES = tuple(name for name, field in COLUMNS.items() if field.is_life)
_KNOWN = ("subsystem", "part", *COLUMNS)
_NOTES = re.compile(r"(note|comment|remark|description)s?\b.*")
_DESCRIPTIVE = re.compile(
    r"vendor|supplier|manufacturer|maker|model|source|location|tag|number|link"
)
_USUAL_RESOURCES = ("cost", "price", "weight", "mass", "volume", "power")
_RELATED = {"repair": "mttr", "required": "k", "standby": "strategy", "redundancy": "strategy"}
_NUMBER_WITH_TEXT = re.compile(
    r"(\D{0,4}\s|[~<>≈≤≥])[0-9][0-9.,]*|[0-9][0-9.,]*\s?[^\d\s-]{1,6}[23]?|=.*|#.*[!?A]"
)
_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec second",
        "minutes": "min minute",
        "hours": "h hr hour",
        "days": "d day",
        "weeks": "wk week",
        "months": "month",
        "years": "a y yr year",
    }.items()
    for word in spellings.split()
    for spelling in (word, f"{word}s")
}


def read_parts_list(
    path: Path, encoding: str | None = None, links: dict[str, tuple[str, str]] | None = None
) -> list[Subsystem]:
    """Read a parts list, and report all its mistakes together. `from` and `to` go in `links`."""
    table = Table(path, "subsystem", encoding)
    known, others = _sort_columns(table)
    ends = end_columns(others)
    others = [column for column in others if not any(column is end for end in ends)]
    resources = [column for column in others if _is_resource(table, column)]
    numeric = [c for name, c in known.items() if name in COLUMNS and name != "strategy"]
    numeric += resources
    values: dict[str, list[Any]] = {c.name: table.numbers(c, numeric) for c in numeric}
    values |= {name: values[c.name] for name, c in known.items() if c.name in values}
    if "strategy" in known:
        values["strategy"] = _strategies(table, known["strategy"])
    for column in _holding(known, Quantity.PROBABILITY):
        if re.search(r"ppm|ppb|fit|[e^]-?\d|‰|per |/|nines", column.unit):
            table.note(
                None, f"The unit {column.unit!r} is not converted; give a probability.", column
            )
    _check_time_units(table, _holding(known, Quantity.RATE, Quantity.TIME))
    if not any(name in known for name in _LIVES):
        near = [(c, _near(c.name, _LIVES, 0.6)) for c in others]
        hint = next((f" Did you mean {to!r} by {c.heading!r}?" for c, to in near if to), "")
        table.note(None, f"It needs one of the columns {listing(_LIVES)}.{hint}")
        table.check()
    for column in resources:
        _check_resource(table, column, values[column.name])
    names = known.get("part", known["subsystem"]).texts()
    subsystems = []
    by_subsystem = _rows_by_subsystem(table, known["subsystem"])
    if links is not None:
        links |= links_of(table, ends, by_subsystem)
    for name, rows in by_subsystem.items():
        parts = _parts(table, {i: names[i] for i in rows}, values, known, resources)
        settings = {
            key: _agreed(table, known[key], values[key], rows)
            for key in _OF_SUBSYSTEM
            if key in known
        }
        crew_costs = {part.crew_cost for part in parts} - {None}
        if len(crew_costs) == 1:
            settings["crew_cost"] = crew_costs.pop()
        elif crew_costs and any(part.crew_cost is None for part in parts):
            table.note(rows[0], f"crew_cost varies in subsystem {name!r}; give it on every row.")
        try:
            given = {key: value for key, value in settings.items() if value is not None}
            subsystems.append(Subsystem(name, parts or [Part(name, reliability=1)], **given))
        except InputError as error:
            table.note(rows[0], str(error))
    table.check()
    return subsystems


def _holding(known: dict[str, Column], *quantities: Quantity) -> list[Column]:
    return [known[n] for n, field in COLUMNS.items() if n in known and field.quantity in quantities]


def _sort_columns(table: Table) -> tuple[dict[str, Column], list[Column]]:
    known, others = {}, []
    for column in table.columns.values():
        name = re.sub("[ -]", "_", column.name)
        name = _SYNONYMS.get(name, name)
        if name in known:
            table.note(None, f"Two columns are headed {name!r}; remove one.")
        elif name in _KNOWN:
            known[name] = column
        else:
            others.append(column)
    return known, others


def _near(name: str, valid: tuple[str, ...], cutoff: float) -> str | None:
    words = re.split("[ _-]", name)
    related = [_RELATED.get(word, word) for word in words] + [name[:3]]
    close = difflib.get_close_matches(name, valid, 1, cutoff)
    return next((known for known in [*close, *related] if known in valid and known != "part"), None)


def _is_resource(table: Table, column: Column) -> bool:
    """A column with any number in it is a resource, so that none is dropped for one bad cell."""
    texts, where = [t for t in column.texts() if t], f"{table.path}, column {column.heading!r}"
    numbers = sum(map(bool, column.readings))
    if _NOTES.fullmatch(column.name):
        if numbers:
            warn(f"{where} has numbers but was read as notes; rename it if it is a resource.")
        return False
    looks_numeric = column.name in _USUAL_RESOURCES or all(map(_NUMBER_WITH_TEXT.fullmatch, texts))
    is_resource = numbers > 0 or (bool(texts) and looks_numeric)
    meant = _near(column.name, _KNOWN, 0.75)
    hint = f"Did you mean {meant!r}?" if meant else "If it is notes, start its heading with 'note'."
    if is_resource and numbers < len(texts):
        table.note(
            None,
            "It is partly numeric. Make every cell a number, with any unit in the heading, or "
            "start the heading with 'note' if it is no resource.",
            column,
        )
    elif is_resource and meant:
        warn(f"{where} was read as a resource. {hint}")
    elif not is_resource and (meant or not texts or not _DESCRIPTIVE.search(column.name)):
        warn(f"{where} has no numbers, and was left out. {hint}")
    return is_resource


def _check_resource(table: Table, column: Column, amounts: list[float | None]) -> None:
    for index, (cell, amount) in enumerate(zip(column.cells, amounts, strict=True)):
        if cell == "":
            table.note(index, "The cell is empty; write 0 if the part uses none.", column)
        elif amount is not None and not 0 <= amount < 1e308:
            try:
                check_number("The value", amount, 0)
            except InputError as error:
                table.note(index, str(error), column)
                amounts[index] = None


def _check_time_units(table: Table, columns: list[Column]) -> None:
    units = set()
    for column in (column for column in columns if column.unit):
        word = re.sub(r"^(failures|repairs|1)? ?(/|per) ?", "", column.unit)
        if word not in _TIME_UNITS:
            message = (
                f"The unit {column.unit!r} is not converted; use a plain time unit, such as h."
            )
            table.note(None, message, column)
        units.add(_TIME_UNITS.get(word))
    if len(units - {None}) > 1:
        found = listing(sorted(unit for unit in units if unit))
        table.note(None, f"Times are given in {found}; use one unit throughout.")


def _strategies(table: Table, column: Column) -> list[str | None]:
    found: list[str | None] = [None] * len(column.cells)
    for index, text in enumerate(column.texts()):
        word = text.casefold().removesuffix(" standby")
        try:
            found[index] = find_name("strategy", word, strategies()) if text else None
        except InputError as error:
            table.note(index, str(error), column)
    return found


def _rows_by_subsystem(table: Table, column: Column) -> dict[str, list[int]]:
    rows, name = defaultdict(list), ""
    for index, text in enumerate(column.texts()):
        name = text or name
        if name:
            rows[name].append(index)
        else:
            table.note(index, "The first row has no subsystem; name it.", column)
    spellings: dict[str, str] = {}
    for name, indices in rows.items():
        folded = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
        if (first := spellings.setdefault(folded, name)) != name:
            warn(
                f"{table.path}, row {table.rows[indices[0]]}: {name!r} and {first!r} were read as "
                "two subsystems. Spell them alike if they are one."
            )
    return rows


def _parts(
    table: Table,
    names: dict[int, str],
    values: dict[str, list[Any]],
    known: dict[str, Column],
    resources: list[Column],
) -> list[Part]:
    parts: dict[str, Part] = {}
    fields = [key for key in _OF_PART if key in known]
    for index, name in names.items():
        given = {key: values[key][index] for key in fields}
        if any(value is None and known[key].cells[index] != "" for key, value in given.items()):
            continue  # Reported already, as no number.
        try:
            if not name or name in parts:
                found = f"Part {name!r} is listed twice" if name else "The part has no name"
                raise InputError(f"{found}; give each row of a subsystem its own 'part'.")
            uses = {column.name: values[column.name][index] or 0.0 for column in resources}
            parts[name] = Part(name, uses=uses, **given)
        except InputError as error:
            table.note(index, str(error))
    return list(parts.values())


def _agreed(table: Table, column: Column, values: list[Any], rows: list[int]) -> Any:
    """Return the one value that a subsystem's rows give for a setting."""
    given = [index for index in rows if values[index] is not None]
    for index in given:
        if values[index] != values[given[0]]:
            table.note(
                index,
                f"{column.cells[index]!r} disagrees with {column.cells[given[0]]!r} in row "
                f"{table.rows[given[0]]}. It describes the whole subsystem; give one value.",
                column,
            )
    value = values[given[0]] if given else None
    return int(value) if isinstance(value, float) and value.is_integer() else value
