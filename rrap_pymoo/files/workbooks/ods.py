"""OpenDocument spreadsheets. Each cell is saved with its value, and with the text that it shows."""

import io
import math
import re
from fractions import Fraction
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.files.numbers import amount_in
from rrap_pymoo.files.units import NONE, times, unit_of
from rrap_pymoo.files.workbooks.cells import (
    Cell,
    Formatted,
    Sheet,
    Uncalculated,
    check_counts,
    check_size,
    duration,
    is_other_life,
    opened_archive,
)

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_MOST_REPEATED_CELLS = 2_000_000
_DISPLAY_FACTOR = re.compile(rb'display-factor="(1(?:000){1,4})"')


def sheets_of(path: Path, content: bytes) -> list[Sheet]:
    with opened_archive(path, content) as archive:
        xml = archive.read("content.xml")
        styles = archive.read("styles.xml") if "styles.xml" in archive.namelist() else b""
    check_counts(path, xml.count(b"</table:table-row>"), xml.count(b" office:value-type="))
    factors = {1.0, *(float(f) for part in (xml, styles) for f in _DISPLAY_FACTOR.findall(part))}
    divisors, struck = sorted(factors)[:10], set[str | None]()
    sheets: list[Sheet] = []
    hidden_styles, empty_rows, repeated = set(), 0, 0
    for event, element in iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start":
            if element.tag == f"{_TABLE}table":
                is_visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                sheets.append(Sheet(element.get(f"{_TABLE}name", ""), is_visible))
                empty_rows = 0
        elif element.tag == f"{_STYLE}style":
            if any(child.get(f"{_TABLE}display") == "false" for child in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
            if any(c.get(f"{_STYLE}text-line-through-style", "none") != "none" for c in element):
                struck.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            sheet, count = sheets[-1], _count(element, "rows-repeated")
            if cells := _row(path, element, sheet, len(sheet.rows) + empty_rows, divisors):
                check_size(path, len(sheet.rows) + empty_rows + count, 0)
                if (repeated := repeated + empty_rows + (count - 1) * len(cells)) > (
                    _MOST_REPEATED_CELLS
                ):
                    raise TooLargeError(
                        f"{path} is past the limit of {_MOST_REPEATED_CELLS:,} repeated cells."
                    )
                sheet.has_hidden_rows |= element.get(f"{_TABLE}visibility", "visible") != "visible"
                sheet.has_struck_cells |= bool(struck) and any(
                    len(cell) and cell.get(f"{_TABLE}style-name") in struck for cell in element
                )
                sheet.rows += [[] for _ in range(empty_rows)] + [cells[:] for _ in range(count)]
            empty_rows = 0 if cells else empty_rows + count
            element.clear()
    return sheets


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _row(path: Path, row: Element, sheet: Sheet, index: int, divisors: list[float]) -> list[Cell]:
    cells: list[Cell] = []
    position = 0
    for element in row:
        count = _count(element, "columns-repeated")
        if element.tag == f"{_TABLE}table-cell" and (cell := _cell(element, divisors)) != "":
            check_size(path, 0, position + count)
            cells += [""] * (position - len(cells))
            cells += [cell] * count
            down, across = _count(element, "rows-spanned"), _count(element, "columns-spanned")
            if down * across > 1:
                sheet.merged.append((index, position, index + down, position + across))
        position += count
    return cells


def _cell(element: Element, divisors: list[float]) -> Cell:
    kind, paragraphs = element.get(f"{_OFFICE}value-type"), element.findall(f"{_TEXT}p")
    text = "\n".join(map(_text, paragraphs)).strip()
    if kind is None and not paragraphs and (formula := element.get(f"{_TABLE}formula")):
        return Uncalculated(formula.removeprefix("of:"))
    if kind == "time":
        written = element.get(f"{_OFFICE}time-value", "")
        hours = {"D": 24, "H": 1, "M": 1 / 60, "S": 1 / 3600}
        return duration(sum(float(n) * hours[u] for n, u in re.findall(r"([\d.]+)(\D)", written)))
    if kind not in ("float", "percentage", "currency") or re.match(r"#[A-Z]|Err:", text):
        return element.get(f"{_OFFICE}date-value", text)
    value = float(element.get(f"{_OFFICE}value", "nan"))
    if kind == "percentage":
        return Formatted(times(value, Fraction(100)), unit_of("%"))
    found, unit = amount_in(text) or (None, NONE)
    if found is None or not (unit.is_known or kind == "currency" or is_other_life(unit.label)):
        return value
    # A format may show 42000 as "42 k€", or as "42". The file lists the divisors that it uses.
    fitting = [
        divisor
        for divisor in divisors
        if any(
            math.isclose(abs(value) / divisor, abs(shown), rel_tol=0.05, abs_tol=0.5)
            for shown in found
            if shown is not None
        )
    ]
    if len(fitting) > 1 and found.is_ambiguous and unit.scale > 1:
        return text  # Only the decimal mark can tell what 1.200 k€ is.
    divisor = round(fitting[0]) if fitting else 1
    if divisor > 1 and unit.scale == 1:
        unit = unit_of(f"{divisor}").under(unit if unit.is_money else NONE)
    return value if unit == NONE else Formatted(times(value, Fraction(1, divisor)), unit)


def _text(element: Element) -> str:
    spaces = {f"{_TEXT}s": " ", f"{_TEXT}tab": " ", f"{_TEXT}line-break": "\n"}
    inner = (spaces.get(child.tag, _text(child)) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)
