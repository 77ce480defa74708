"""A table in CSV, TSV or xlsx, found below whatever stands above it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from rrap_pymoo.errors import InputError, listing, raise_together, unknown, warn
from rrap_pymoo.files.numbers import CURRENCIES, Readings, ambiguity, readings
from rrap_pymoo.files.text import read_text
from rrap_pymoo.files.workbook import Cell, Rows, check_size, read_sheets

_HEADER_WITHIN = 200
_UNIT = re.compile(r"(.+?) ?(?:[(\[]([^()\[\]]*)[)\]]|(%))")


@dataclass
class Column:
    """`name` is the heading in lower case, without its `unit`."""

    heading: str
    name: str
    unit: str
    cells: list[Cell]

    @cached_property
    def readings(self) -> list[Readings | None]:
        # A spreadsheet holds a cell shown as 95% as 0.95 already.
        scaled = all(isinstance(c, str) or c <= 1 for c in self.cells)
        known = {
            cell: readings(cell, percent=self.unit == "%" and (isinstance(cell, str) or not scaled))
            for cell in set(self.cells)
        }
        return [known[cell] for cell in self.cells]

    @cached_property
    def marks(self) -> set[str]:
        return {found.mark for found in self.readings if found and found.mark}

    def texts(self) -> list[str]:
        return [_text(cell) for cell in self.cells]


class Table:
    """The columns below the header row, which is the row that has the heading `key`.

    Readers add to `mistakes` as they go, and then call `check`.
    """

    def __init__(self, path: Path, key: str, encoding: str | None = None) -> None:
        self.path = path
        self.mistakes: list[tuple[int, str]] = []
        self._delimiter = ""
        key = _split(key)[0]
        is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
        rows = self._sheet_rows(key) if is_workbook else self._text_rows(key, encoding)
        start = _header_row(rows, key)
        assert start is not None
        header = rows[start]
        self.header_row = start + 1
        body = {}
        for number, row in enumerate(rows[start + 1 :], start + 2):
            if not any(cell != "" for cell in row) or row == header:
                continue
            if not _is_comment(row) and not _is_total(row):
                body[number] = row
            elif any(map(readings, row[1:])):
                warn(
                    f"{path}, row {number}: {row[0]!r} starts a comment or a sum, and was left out."
                )
        if not body:
            raise InputError(f"{path} has a header but no rows; add one row for each entry.")
        self.rows = list(body)
        self._check_lengths(header, body)
        self.columns = self._columns(header, list(body.values()))
        self.key_column = self.columns[key]

    def note(self, index: int | None, message: str, column: Column | None = None) -> None:
        """Record a mistake in the row at `index`, or in the header."""
        row = self.header_row if index is None else self.rows[index]
        place = f"row {row}" + (f", column {column.heading!r}" if column else "")
        self.mistakes.append((row, f"{place}: {message}"))

    def check(self) -> None:
        raise_together(self.path, [text for _, text in sorted(self.mistakes, key=lambda m: m[0])])

    def numbers(self, column: Column, beside: Collection[Column] = ()) -> list[float | None]:
        """Read a column, None where blank or wrong. Those `beside` it may show the decimal mark."""
        marks = column.marks or {mark for other in beside for mark in other.marks}
        signs = sorted(
            set("".join(cell for cell in column.cells if isinstance(cell, str))) & set(CURRENCIES)
        )
        if len(signs) > 1:
            self.note(None, f"It mixes {listing(signs)}; use one currency.", column)
        values: list[float | None] = []
        said = False
        for index, (cell, found) in enumerate(zip(column.cells, column.readings, strict=True)):
            values.append(found.value() if found else None)
            if found is None and cell != "":
                is_formula = str(cell).startswith("=")
                remedy = (
                    "recalculate and save the workbook" if is_formula else "write one such as 12.5"
                )
                self.note(index, f"{cell!r} is not a number; {remedy}.", column)
            if found is None or not found.is_ambiguous:
                continue
            if "." in str(cell) and (marks == {"."} or (not marks and self._delimiter != ";")):
                continue
            if len(marks) != 1:
                remedy = "write it without a thousands separator, or with other than 3 decimals."
                self.note(index, f"{ambiguity(cell, found)}; {remedy}", column)
                continue
            values[-1] = found.value(*marks)
            if not said:
                said = True
                warn(
                    f"{self.path}, row {self.rows[index]}, column {column.heading!r}: "
                    f"{ambiguity(cell, found)}. It and those like it were read as "
                    f"{values[-1]:.15g}, since the file's decimal mark is {next(iter(marks))!r}."
                )
        return values

    def _sheet_rows(self, key: str) -> Rows:
        sheets = read_sheets(self.path)
        fitting = [name for name, rows in sheets.items() if _header_row(rows, key) is not None]
        if not fitting:
            raise self._no_header(key, (row for rows in sheets.values() for row in rows[:20]))
        if len(fitting) > 1:
            warn(f"{self.path} has tables on sheets {listing(fitting)}; only the first was read.")
        return sheets[fitting[0]]

    def _text_rows(self, key: str, encoding: str | None) -> Rows:
        text = read_text(self.path, encoding)
        check_size(self.path, text.count("\n"), 0)
        tops = {d: list(islice(self._parsed(text, d), _HEADER_WITHIN)) for d in ",;\t|"}
        widths = {
            delimiter: sum(cell != "" for cell in rows[start])
            for delimiter, rows in tops.items()
            if (start := _header_row(rows, key)) is not None
        }
        if not widths:
            raise self._no_header(key, (row for rows in tops.values() for row in rows[:20]))
        self._delimiter = max(widths, key=widths.__getitem__)
        return list(self._parsed(text, self._delimiter))

    def _parsed(self, text: str, delimiter: str) -> Iterator[list[Cell]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                check_size(self.path, 0, len(row))
                yield [cell.strip() for cell in row]
        except csv.Error as error:
            raise InputError(
                f"{self.path}, row {reader.line_num}: {error}; look for a quote that is not closed."
            ) from None

    def _no_header(self, key: str, rows: Iterable[list[Cell]]) -> InputError:
        seen = dict.fromkeys(_text(cell)[:40] for row in rows for cell in row)
        hint = re.search(r"Did you mean (.*)\? Valid", str(unknown("", key, seen)))
        return InputError(
            f"{self.path} has no header row with a column {key!r}; "
            + (f"did you mean that by {hint[1]}?" if hint else "add one above the data.")
        )

    def _check_lengths(self, header: list[Cell], body: dict[int, list[Cell]]) -> None:
        if not self._delimiter:
            return
        ragged = len({len(row) for row in body.values()}) > 1
        for index, row in enumerate(body.values()):
            for cell in row:
                if str(cell).count(self._delimiter) >= len(header) - 1 > 0 and "\n" in str(cell):
                    self.note(index, "A cell swallows the rows below it; close its quote.")
            if len(row) > len(header) and (ragged or any(row[len(header) :])):
                self.note(
                    index,
                    f"It has {len(row)} cells but the header has {len(header)}; remove the extra "
                    f"ones, or put quotes round a value that holds {self._delimiter!r}.",
                )

    def _columns(self, header: list[Cell], body: Rows) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        width = len(header) if self._delimiter else max(map(len, [header, *body]))
        for position in range(width):
            heading = _text(header[position]) if position < len(header) else ""
            cells = [row[position] if position < len(row) else "" for row in body]
            column = Column(heading, *_split(heading), cells)
            if column.name in columns:
                self.note(None, f"Two columns are headed {column.name!r}; rename one.")
            elif column.name:
                columns[column.name] = column
            elif any(column.readings) and not (position == 0 and _is_row_count(column)):
                self.note(None, f"Column {position + 1} has numbers but no heading; give it one.")
        return columns


def _is_row_count(column: Column) -> bool:
    numbers = [found and found.value() for found in column.readings]
    return numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))


def _text(cell: Cell) -> str:
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else f"{cell:.15g}"


def _split(heading: str) -> tuple[str, str]:
    """Return a heading's name and unit."""
    folded = " ".join(heading[:500].lower().split())
    match = _UNIT.fullmatch(folded)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (folded, "")


def _header_row(rows: Rows, key: str) -> int | None:
    """Return the widest row that has the key, since a title may be that word too."""
    widths = {
        index: sum(cell != "" for cell in row)
        for index, row in enumerate(rows[:_HEADER_WITHIN])
        if any(_split(_text(cell))[0] == key for cell in row) and not _is_comment(row)
    }
    wide = [index for index, width in widths.items() if width > 2]
    return wide[0] if wide else max(widths, key=widths.__getitem__, default=None)


def _is_comment(row: list[Cell]) -> bool:
    return bool(row) and str(row[0]).startswith("# ")


def _is_total(row: list[Cell]) -> bool:
    """A sum has a label in its first cell, and none in the next."""
    return _text(row[0]).casefold().rstrip(":") in ("total", "totals", "sum") and not any(row[1:2])
