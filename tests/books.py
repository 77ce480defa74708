"""Writes rows as each kind of file. A cell may be a pair: its number, and its number format."""

import csv
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def _pair(cell):
    return cell if isinstance(cell, tuple) else (cell, "General")


def write_csv(path, rows, delimiter=",", encoding="utf-8"):
    with open(path, "w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


def write_xlsx(path, sheets, merged=()):
    """`merged` has ranges of the last sheet, as first and last row and column, from 0."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1):
            for c, (value, code) in enumerate(map(_pair, row), 1):
                if value != "":
                    sheet.cell(r, c, value).number_format = code
    for top, bottom, left, right in merged:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def write_xls(path, sheets, merged=()):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, (value, code) in enumerate(map(_pair, row)):
                if value == "#REF!":
                    sheet.row(r).set_cell_error(c, value)
                elif value != "":
                    sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
    sheet.merged_ranges.extend(merged)
    book.save(str(path))


def _ods_cell(cell, span):
    value, code = _pair(cell)
    if value == "":
        return "<table:table-cell/>"
    kind, text = 'office:value-type="string"', value
    if not isinstance(value, str):
        is_share = code.endswith("%")
        kind = f'office:value-type="{"percentage" if is_share else "float"}" office:value="{value}"'
        text = f"{100 * value:g}%" if is_share else " ".join([f"{value:g}", *code.split('"')[1:2]])
    return f"<table:table-cell {kind}{span}><text:p>{escape(text)}</text:p></table:table-cell>"


def write_ods(path, sheets, merged=()):
    """Like LibreOffice, it pads each sheet out to a million rows."""
    spans = {
        (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
        f' table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }
    padding = '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
    tables = ""
    for name, rows in sheets.items():
        own = spans if name == list(sheets)[-1] else {}
        tables += f'<table:table table:name="{name}">'
        for r, row in enumerate(rows):
            cells = (_ods_cell(cell, own.get((r, c), "")) for c, cell in enumerate(row))
            tables += f"<table:table-row>{''.join(cells)}{padding}"
        tables += f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:document-content>"
        )


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}
