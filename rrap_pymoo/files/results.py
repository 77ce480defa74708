"""Results out as JSON, CSV or a workbook, and designs back in."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from rrap_pymoo.errors import InputError, note, warn
from rrap_pymoo.files.headings import NAMES, heading_of, name_and_unit
from rrap_pymoo.files.names import checked_names, is_ditto
from rrap_pymoo.files.output import check_output, csv_text, json_text, without_quote, write_whole
from rrap_pymoo.files.safety_columns import decisions_in
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.text import check_format, read_json
from rrap_pymoo.files.workbooks import read_sheets
from rrap_pymoo.problems.goal import RESERVED
from rrap_pymoo.results.answers import RESULT_FORMAT, Front
from rrap_pymoo.results.decision import Decision
from rrap_pymoo.results.design import SubsystemDesign
from rrap_pymoo.results.wording import Wording

RESULT_SUFFIXES = (".json", ".csv", ".xlsx")
_TEXTS = ("system", "subsystem", "part", "version", "supplier", "activity", "strategy")
_NUMBERS = ("count", "r", "crew", "intensity")
_OTHER_HEADINGS = {
    "count": ("qty", "quantity", "installed", "fitted"),
    "crew": ("crews", "repairers"),
}
_OF_SUBSYSTEM = ("r", "strategy", "crew")
# Any other key of a subsystem is its kind's, and may be a decision.
_NO_DECISION = {*SubsystemDesign.__dataclass_fields__, *RESERVED}.difference(_OF_SUBSYSTEM)


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...

    def to_records(self) -> list[dict[str, Any]]: ...


def save_result(result: Result, path: str | PathLike[str]) -> None:
    """Write a design, a solution, a front or a study as `.json`, `.csv` or `.xlsx`."""
    if is_workbook(path := Path(path)):
        save_workbook(result, path, Wording())
    else:
        save_document({"format": RESULT_FORMAT} | result.to_dict(), result.to_records(), path)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def save_workbook(
    result: Result,
    path: Path,
    words: Wording,
    decision: Decision | None = None,
    chosen: int | None = None,
    opening: Sequence[str] = (),
) -> None:
    from rrap_pymoo.files.result_workbook import result_workbook

    check_output(path)
    one = result.points[chosen] if isinstance(result, Front) and chosen is not None else result
    parts = [] if isinstance(one, Front) else list(_design_rows(one.to_dict()))
    write_whole(path, result_workbook(result, parts, words, decision, chosen, opening))


def save_document(document: dict[str, Any], records: list[dict[str, Any]], path: Path) -> None:
    check_output(path, RESULT_SUFFIXES)
    if path.suffix.lower() == ".json":
        write_whole(path, json_text(document))
        return
    records = list(_design_rows(document)) or records
    for record, point in zip(records, document.get("points", ()), strict=False):
        record["design"] = "; ".join(map(_in_brief, _design_rows(point)))
    write_whole(
        path, csv_text(records or [{key: document.get(key) for key in ("status", "message")}])
    )


def load_design(path: str | PathLike[str]) -> dict[str, Any]:
    """Read a saved result, or a table of counts, in the form that `problem.score` takes."""
    path = Path(path)
    if path.suffix.lower() != ".json":
        return _read_design_table(path)
    document = read_json(path)
    if isinstance(document, list):
        return {"design": document}
    if not isinstance(document, dict) or not (document.get("design") or document.get("systems")):
        raise InputError(f"{path} holds no single design; give the result of a solve.")
    check_format(path, {"format": RESULT_FORMAT} | document, RESULT_FORMAT)
    return document


def _design_rows(document: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield one row for each part type, purchase or activity of a design."""
    for entry in document.get("design") or ():
        name = {"subsystem": entry["subsystem"]}
        shared = {key: value for key, value in entry.items() if key not in _NO_DECISION}
        if not entry.get("parts"):
            yield name | {"count": entry["count"]} | shared
        for part, count in entry.get("parts", {}).items():
            yield name | {"part": part, "count": count} | shared
    for system in document.get("systems", ()):
        for entry in system["design"]:
            name = {"system": system["system"], "subsystem": entry["subsystem"]}
            for purchase in entry["purchases"]:
                yield name | {key: purchase[key] for key in ("version", "supplier", "count")}
            groups = {None: entry["subsystem_activities"], **entry["part_activities"]}
            for version, activities in groups.items():
                for activity, intensity in activities.items():
                    yield name | {"version": version, "activity": activity, "intensity": intensity}


def _in_brief(row: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in row.items() if value is not None)


def _meaning(heading: str) -> tuple[str, int] | None:
    name, meant = name_and_unit(heading)[0], heading_of(heading)
    for meaning, words in _OTHER_HEADINGS.items():
        if name in (meaning, *words):
            return meaning, (meaning, *words).index(name)
    return (meant.meaning, meant.order) if meant and meant.meaning in NAMES else None


def _design_table(path: Path) -> Table:
    """Read the table, and file its columns under their meanings."""
    # A saved result has other sheets that list the subsystems.
    names = [sheet.name for sheet in read_sheets(path) or ()] if is_workbook(path) else []
    sheet = "Design" if names[:2] == ["Summary", "Design"] else None
    table = Table(path, "subsystem", recognise=_meaning, sheet=sheet)
    table.check_headings()
    meanings = [(meant, c) for c in table.all_columns if (meant := _meaning(c.heading))]
    # Beside the exact headings, a model is only a remark on the part.
    is_exact = {"subsystem", "count"} <= table.columns.keys()
    for (meaning, _), column in sorted(meanings, key=lambda pair: pair[0]):
        if meaning not in table.columns and not (is_exact and meaning == "part"):
            del table.columns[column.name]
            table.columns[meaning], column.name = column, meaning
            note(f"In {path.name}, {column.heading!r} was read as {meaning}.")
    for name in (*_OTHER_HEADINGS["count"], "spare", "spares", "standby"):
        if (other := table.columns.get(name)) and "count" in table.columns and any(other.amounts):
            warn(
                f"In {path.name}, {other.heading!r} was not used. The numbers of parts, spares "
                f"included, are those under {table.columns['count'].heading!r}."
            )
    return table


def _read_design_table(path: Path) -> dict[str, Any]:
    table = _design_table(path)
    voted = decisions_in(table)
    if "count" not in (*table.columns, *voted):
        raise InputError(f"{path} has no column 'count'; a design gives subsystem, part and count.")
    numeric = [table.columns[name] for name in _NUMBERS if name in table.columns]
    columns: dict[str, Sequence[Any]] = {c.name: table.numbers(c, numeric) for c in numeric}
    # Beside a part type, a rate is the part's and no decision.
    if (rates := table.columns.get("failure_rate")) and not {"part", "version"} & {*table.columns}:
        if not rates.unit:
            columns[rates.name] = table.numbers(rates, numeric)
        elif "r" not in columns:
            remedy = "give rates per unit of the problem's mission_time, under a plain heading."
            table.mistake(None, f"A design's rates are not converted; {remedy}", rates)
    for name in set(_TEXTS) & set(table.columns):
        columns[name] = [
            without_quote(t) or None for t in checked_names(table, table.columns[name])
        ]
    for name in set(table.columns).difference(columns, _NO_DECISION):
        columns[name] = list(map(_any_value, table.columns[name].texts()))
    columns |= voted
    is_multistate = "version" in columns
    entries: dict[tuple[Any, Any], dict[str, Any]] = {}
    system = subsystem = None
    refused = {row for row, _ in table.mistakes}
    for index in range(len(table.rows)):
        row = {name: cells[index] for name, cells in columns.items() if cells[index] is not None}
        if subsystem and is_ditto(row.get("subsystem", "")):
            del row["subsystem"]
        system, subsystem = row.get("system", system), row.get("subsystem", subsystem)
        entry = entries.setdefault((system, subsystem), {"subsystem": subsystem})
        mistake = (_add_order if is_multistate else _add_parts)(entry, row)
        if subsystem is None:
            mistake = "It has no subsystem; name it."
        if mistake and table.rows[index] not in refused:
            table.mistake(index, mistake)
    table.check()
    if not is_multistate:
        return {"design": list(entries.values())}
    systems = dict.fromkeys(system for system, _ in entries)
    return {
        "systems": [
            {"system": name, "design": [e for (owner, _), e in entries.items() if owner == name]}
            for name in systems
        ]
    }


def _any_value(text: str) -> Any:
    with contextlib.suppress(ValueError):
        return float(text)
    return {"true": True, "false": False, "": None}.get(text.casefold(), without_quote(text))


def _add_parts(entry: dict[str, Any], row: Mapping[str, Any]) -> str | None:
    for key in set(row).difference(_TEXTS, _NUMBERS):
        entry.setdefault(key, row[key])
    for key in set(_OF_SUBSYSTEM) & set(row):
        if entry.setdefault(key, row[key]) != row[key]:
            return f"{key} is {row[key]!r}, but {entry[key]!r} above; give one value."
    if "count" not in row:
        return "It has no count; give one."
    counts, key = (
        (entry.setdefault("parts", {}), row["part"]) if "part" in row else (entry, "count")
    )
    if key in counts:
        return "It repeats an earlier row; add their counts into one."
    counts[key] = row["count"]
    if row["count"] == 0 and "part" not in row and "r" not in row:
        entry["parts"] = {}
    return None


def _add_order(entry: dict[str, Any], row: Mapping[str, Any]) -> None:
    if "activity" not in row:
        purchase = {key: row.get(key) for key in ("supplier", "version", "count")}
        entry.setdefault("purchases", []).append(purchase)
        return
    if "version" in row:
        activities = entry.setdefault("part_activities", {}).setdefault(row["version"], {})
    else:
        activities = entry.setdefault("subsystem_activities", {})
    activities[row["activity"]] = row.get("intensity")
