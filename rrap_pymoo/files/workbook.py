"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError, InputWarning, TooLargeError, warn
from rrap_pymoo.files.text import read_bytes
from rrap_pymoo.model import caps

Cell = str | float
Rows = list[list[Cell]]


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows > caps.TABLE_ROWS:
        raise TooLargeError(f"{path} is past the limit of {caps.TABLE_ROWS:,} rows.")
    if columns > caps.TABLE_COLUMNS:
        raise TooLargeError(f"{path} is past the limit of {caps.TABLE_COLUMNS} columns.")


def read_sheets(path: Path) -> dict[str, Rows]:
    """Return each visible sheet's rows. A formula gives its saved value, or else its text."""
    content = read_bytes(path)
    try:
        has_formulas = _inspect(path, content)
        sheets = _sheets(path, content, values=True)
        if has_formulas:
            for name, rows in _sheets(path, content, values=False).items():
                for row, written in zip(sheets[name], rows, strict=True):
                    row[:] = [b if a == "" else a for a, b in zip(row, written, strict=True)]
    except (InputError, InputWarning):
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl in too many ways to list.
        raise InputError(f"{path} is not a readable workbook ({error}); save it again.") from None
    return sheets


def _inspect(path: Path, content: bytes) -> bool:
    """Refuse an oversized workbook before it is parsed, and tell whether it has formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > caps.UNPACKED_WORKBOOK_BYTES:
            raise TooLargeError(
                f"{path} unpacks past the limit of {caps.UNPACKED_WORKBOOK_BYTES:,} bytes."
            )
        for name in archive.namelist():
            if "worksheets/" in name:
                xml = archive.read(name)
                check_size(path, xml.count(b"</row>"), 0)
                if re.search(rb'<row [^>]*hidden="(1|true)"', xml):
                    warn(f"{path} has hidden rows, which were read too; delete any that are void.")
                has_formulas |= any(tag in xml for tag in (b"<f>", b"<f ", b":f>"))
    return has_formulas


def _sheets(path: Path, content: bytes, *, values: bool) -> dict[str, Rows]:
    import openpyxl

    sheets: dict[str, Rows] = {}
    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, not values.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows():
                cells = [_cell(cell) for cell in row]
                if any(cell != "" for cell in cells[caps.TABLE_COLUMNS :]):
                    check_size(path, 0, len(cells))
                rows.append(cells[: caps.TABLE_COLUMNS])
                if any(cell != "" for cell in cells):
                    check_size(path, len(rows), 0)
    return sheets


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
