"""Excel's format until 2003, through xlrd."""

import io
from pathlib import Path
from typing import Any

import xlrd

from rrap_pymoo.files.workbooks.cells import Cell, Sheet, duration, shown


def sheets_of(path: Path, content: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    sheets = []
    struck = {
        style.xf_index for style in book.xf_list if book.font_list[style.font_index].struck_out
    }
    for source in book.sheets():
        sheet = Sheet(source.name, source.visibility == 0)
        sheet.has_hidden_rows = any(row.hidden for row in source.rowinfo_map.values())
        sheet.merged = [(top, left, end, right) for top, end, left, right in source.merged_cells]
        for row in source.get_rows():
            sheet.add(path, [_cell(book, cell) for cell in row])
            sheet.has_struck_cells |= any(c.xf_index in struck and c.value != "" for c in row)
        sheets.append(sheet)
    return sheets


def _cell(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(cell.value).strip()
    code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    is_elapsed = code.lower().startswith(("[h]", "[hh]", "[m]", "[mm]", "[s]", "[ss]"))
    if cell.ctype == xlrd.XL_CELL_NUMBER and not is_elapsed:
        return shown(float(cell.value), code)
    if is_elapsed or cell.value < 1:
        return duration(round(24 * cell.value, 10))
    return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
