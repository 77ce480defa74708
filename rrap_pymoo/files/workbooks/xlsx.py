"""Excel's present format.

openpyxl knows its number formats and dates. The cells are read here, in one pass: its own reader
is four times slower, and in its fast mode tells nothing of merged cells or hidden rows.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

from defusedxml import ElementTree as defused
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from rrap_pymoo.files.workbooks.cells import (
    Cell,
    Sheet,
    Uncalculated,
    check_counts,
    check_size,
    duration,
    opened_archive,
    shown,
)
from rrap_pymoo.model import caps

_TRUE = ("1", "true")
_EMPTY_ROWS = re.compile(rb'<row r="[^<>]*+>(?:<c [^<>/]*+/>)++</row>')
Formulas = dict[int, list[tuple[int, str, str | None]]]
"""For each column, its formulas' rows, texts and saved values."""


def sheets_of(path: Path, content: bytes) -> list[Sheet]:
    with opened_archive(path, content) as archive:
        return list(_Book(path, archive).sheets())


def _checked_sheet(path: Path, xml: bytes) -> bytes:
    if xml.count(b"</row>") > caps.TABLE_ROWS:  # Borders often run to the very last row.
        xml = _EMPTY_ROWS.sub(b"", xml)
    rows = xml.count(b"</row>") or xml.count(b":row>")
    check_counts(path, rows, xml.count(b"</v>") + xml.count(b"</is>"))
    return xml


class _Book:
    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path, self.archive = path, archive
        main = next(name for kind, name in self._links("").values() if kind == "officeDocument")
        self.links, self.root = self._links(main), self._tree(main)
        self.space = self.root.tag.removesuffix("workbook")
        parts = dict(self.links.values())
        self.xml = {
            name: _checked_sheet(path, archive.read(name))
            for kind, name in self.links.values()
            if kind == "worksheet"
        }
        shared = parts.get("sharedStrings")
        self.strings = [*map(self._text, self._each(archive.read(shared), "si"))] if shared else []
        styles = self._tree(parts["styles"]) if "styles" in parts else Element("styleSheet")
        self.formats, self.struck = _formats(styles), _struck(styles)
        self.epoch = MAC_EPOCH if self._is_set("workbookPr", "date1904") else WINDOWS_EPOCH

    def sheets(self) -> Iterator[Sheet]:
        for entry in self.root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in entry.items() if key.endswith("}id")), "")
            kind, name = self.links.get(link, ("", ""))
            if kind == "worksheet":
                sheet = Sheet(entry.get("name", ""), entry.get("state", "visible") == "visible")
                self._mark_uncalculated(sheet, self._fill(sheet, name))
                yield sheet

    def _tree(self, name: str) -> Element:
        root: Element = defused.fromstring(self.archive.read(name), forbid_dtd=True)
        return root

    def _each(self, xml: bytes, *tags: str) -> Iterator[Element]:
        """Yield a long file's elements with those tags, and forget each once it is used."""
        wanted = {self.space + tag for tag in tags}
        # Entities are declared before the root, so past it the fast parser is safe.
        next(defused.iterparse(io.BytesIO(xml), ("start",), forbid_dtd=True))
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag in wanted:
                yield element
                element.clear()

    def _links(self, name: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each file that one refers to."""
        folder, base = posixpath.split(name)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._tree(posixpath.join(folder, "_rels", f"{base}.rels"))
        }

    def _is_set(self, tag: str, flag: str) -> bool:
        return any(element.get(flag) in _TRUE for element in self.root.iterfind(self.space + tag))

    def _fill(self, sheet: Sheet, name: str) -> Formulas:
        formulas: Formulas = defaultdict(list)
        index, value_tag, formula_tag = -1, f"{self.space}v", f"{self.space}f"
        for row in self._each(self.xml[name], "row", "mergeCell"):
            if span := row.get("ref"):
                left, top, right, bottom = range_boundaries(span)
                sheet.merged.append((top - 1, left - 1, bottom, right))
                continue
            index, position = int(float(row.get("r", index + 2))) - 1, -1
            cells: list[Cell] = []
            for element in row:
                place = element.get("r")
                position = _position(place.rstrip("0123456789")) if place else position + 1
                cell = self._cell(element, value := element.findtext(value_tag))
                if (formula := element.findtext(formula_tag)) is not None:
                    # A formula that gave the empty text is saved with the type "str".
                    if value or element.get("t") in ("str", "inlineStr"):
                        formulas[position].append((index, f"={formula}", value))
                    else:
                        cell = Uncalculated(f"={formula}")
                if cell != "":
                    if self.struck and element.get("s") in self.struck:
                        sheet.has_struck_cells = True
                    if position != len(cells):
                        check_size(self.path, 0, position + 1)
                        cells += [""] * (position - len(cells))
                    cells[position : position + 1] = [cell]
            if cells:
                check_size(self.path, index + 1, len(cells))
                sheet.has_hidden_rows |= row.get("hidden") in _TRUE
                sheet.rows += [[] for _ in range(index + 1 - len(sheet.rows))]
                sheet.rows[index] = cells
        return formulas

    def _mark_uncalculated(self, sheet: Sheet, formulas: Formulas) -> None:
        """Some programs save 0 for every formula, and ask for a calculation on opening."""
        if not self._is_set("calcPr", "fullCalcOnLoad"):
            return
        for position, column in formulas.items():
            if all(value == "0" for _, _, value in column):
                for index, text, _ in column:
                    sheet.rows[index][position] = Uncalculated(text)

    def _cell(self, element: Element, value: str | None) -> Cell:
        kind = element.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(self._text, element.findall(f"{self.space}is")))
        if not value:
            return ""
        if kind == "s":
            return self.strings[int(value)]
        if kind != "n":
            return str(value in _TRUE) if kind == "b" else _unescaped(value)
        code = self.formats.get(element.get("s", "0"), "General")
        if code == "General":
            return float(value)
        return self._time(float(value), code) if _is_time(code) else shown(float(value), code)

    def _time(self, days: float, code: str) -> Cell:
        if is_timedelta_format(code) or 0 <= days < 1:
            return duration(round(24 * days, 10))
        try:
            moment: datetime.datetime = from_excel(days, self.epoch)
        except (OverflowError, ValueError):
            return "#VALUE!"
        return str(moment)

    def _text(self, element: Element) -> str:
        """Join a text's runs, without the phonetic guide that Japanese may have."""
        tag, run = f"{self.space}t", f"{self.space}r"
        pieces = [element.findtext(tag, ""), *(r.findtext(tag, "") for r in element.findall(run))]
        return _unescaped("".join(pieces))


def _formats(styles: Element) -> dict[str, str]:
    codes = BUILTIN_FORMATS | {
        int(entry.attrib["numFmtId"]): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(index): codes.get(int(style.get("numFmtId", 0)), "General")
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _struck(styles: Element) -> set[str]:
    fonts = {
        str(index)
        for index, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
    }
    numbered = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index) for index, style in numbered if style.get("fontId") in fonts}


_is_time = lru_cache(maxsize=1024)(is_date_format)


@lru_cache(maxsize=1024)
def _position(letters: str) -> int:
    return int(column_index_from_string(letters.strip("$"))) - 1


def _unescaped(text: str) -> str:
    if "_x" in text:
        text = re.sub("_x(00[01][0-9A-Fa-f]|005F)_", lambda match: chr(int(match[1], 16)), text)
    return text.replace("\r\n", "\n").strip()
