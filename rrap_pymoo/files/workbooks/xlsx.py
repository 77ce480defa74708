"""Excel's present format, through openpyxl."""

import datetime
import io
import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from rrap_pymoo.files.workbooks.cells import (
    Cell,
    Sheet,
    Uncalculated,
    check_size,
    duration,
    opened_archive,
    shown,
)

Place = tuple[int, int]


def sheets_of(path: Path, content: bytes) -> list[Sheet]:
    with opened_archive(path, content) as archive, warnings.catch_warnings(action="ignore"):
        names = archive.namelist()
        xml = {name: archive.read(name) for name in names if "worksheets/" in name}
        for text in xml.values():
            check_size(path, text.count(b"</row>"), 0)
        settings = b"".join(archive.read(name) for name in names if name.endswith("workbook.xml"))
        awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        sheets = []
        for source in _opened(content, values=True).worksheets:
            # In its fast mode, openpyxl tells nothing of merged cells or hidden rows.
            text = xml.get(source._worksheet_path, b"")
            sheet = Sheet(source.title, source.sheet_state == "visible")
            sheet.has_hidden_rows = bool(re.search(rb'row [^<>]*hidden="(1|true)"', text))
            for span in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', text):
                left, top, right, bottom = range_boundaries(span.decode())
                sheet.merged.append((top - 1, left - 1, bottom, right))
            has_formulas = any(tag in text for tag in (b"<f>", b"<f ", b":f>"))
            doubtful = _read(path, source, sheet, has_formulas, awaits_calculation)
            if doubtful:
                _mark_uncalculated(_opened(content, values=False)[source.title], sheet, doubtful)
            sheets.append(sheet)
    return sheets


def _opened(content: bytes, *, values: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _read(
    path: Path, source: Any, sheet: Sheet, has_formulas: bool, zeros_too: bool
) -> dict[Place, bool]:
    """Fill the sheet. Return the cells that may lack a calculation, and which of them hold 0."""
    source.reset_dimensions()
    doubtful = {}
    for index, row in enumerate(source.iter_rows()):
        sheet.add(path, [_cell(cell) for cell in row])
        for position, cell in enumerate(row if has_formulas else ()):
            # A formula that gave the empty text is saved with the type "str".
            is_missing = cell.value is None and cell.data_type != "str" and hasattr(cell, "row")
            if is_missing or (zeros_too and cell.value == 0):
                doubtful[index, position] = not is_missing
    return doubtful


def _mark_uncalculated(source: Any, sheet: Sheet, doubtful: dict[Place, bool]) -> None:
    """Some programs save no value for a formula, and others save 0 for every one."""
    source.reset_dimensions()
    formulas: dict[int, dict[Place, str]] = defaultdict(dict)
    for index, row in enumerate(source.iter_rows()):
        for position, cell in enumerate(row):
            if cell.data_type == "f":
                formulas[position][index, position] = str(getattr(cell.value, "text", cell.value))
    for column in formulas.values():
        has_no_value = all(place in doubtful for place in column)
        for (index, position), text in column.items():
            if has_no_value or doubtful.get((index, position)) is False:
                row = sheet.rows[index]
                row += [""] * (position + 1 - len(row))
                row[position] = Uncalculated(text)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        return shown(float(value), cell.number_format)
    if isinstance(value, datetime.timedelta):
        return duration(value.total_seconds() / 3600)
    if isinstance(value, datetime.time):
        return duration(value.hour + value.minute / 60 + value.second / 3600)
    text = str(value)
    if "_x" in text:
        text = re.sub("_x(00[01][0-9A-Fa-f])_", lambda match: chr(int(match[1], 16)), text)
    return text.replace("\r\n", "\n").strip()
