"""A table in a text file or a workbook, found below whatever stands above it."""

import contextlib
import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path

from rrap_pymoo.errors import (
    InputError,
    find_name,
    listing,
    misspelt,
    note,
    raise_together,
    unheard,
    warn,
)
from rrap_pymoo.files.claims import flag
from rrap_pymoo.files.column import DASHES, NOT_GIVEN, Column, amount_of, fault_of, text_of
from rrap_pymoo.files.headings import name_and_unit
from rrap_pymoo.files.layout import (
    HEADER_WITHIN,
    drop_summary,
    header_row,
    heads,
    is_comment,
    is_remark,
    joined_header,
    total_label,
)
from rrap_pymoo.files.numbers import Readings, ambiguity
from rrap_pymoo.files.text import read_text
from rrap_pymoo.files.units import NONE, Unit, times
from rrap_pymoo.files.workbooks import read_sheets
from rrap_pymoo.files.workbooks.cells import Cell, Rows, Sheet, check_size, letters

Recogniser = Callable[[str], tuple[str, int] | None]
"""Gives a heading's meaning, and how unlikely it is beside others of that meaning."""


class Table:
    """The columns below the header row, which is the row that has the heading `key`.

    A reader that knows other headings passes `recognise`, and `stand_in` if that meaning may take
    the place of the key. Readers add to `mistakes` as they go, and then call `check`.
    """

    def __init__(
        self,
        path: Path,
        key: str,
        encoding: str | None = None,
        *,
        sheet: str | None = None,
        recognise: Recogniser | None = None,
        stand_in: str = "",
    ) -> None:
        self.path, self.mistakes = path, list[tuple[int, str]]()
        self.mark: str | None = None
        """The decimal mark, once the numbers read have shown it."""
        self._key, self._stand_in, self._delimiter = name_and_unit(key)[0], stand_in, ""
        self._recognise = recognise or (lambda heading: (name_and_unit(heading)[0], 0))
        sheets = read_sheets(path)
        if sheets is None and sheet is not None:
            raise InputError(f"{path} is no workbook, and has no sheet {sheet!r}; omit sheet.")
        rows = self._text_rows(encoding) if sheets is None else self._sheet_rows(sheets, sheet)
        found = header_row(rows, self._rate)
        assert found is not None
        start = found[1]
        self.header_row = start + 1
        self.remarks = [text_of(cell) for row in rows[:start] for cell in row if cell != ""]
        """The titles above the table, and the comments and footnotes within it."""
        header = [text_of(cell) for cell in rows[start]]
        position = self._key_position(header)
        assert position is not None
        repeats = [rows[start]]
        for below in rows[start + 1 : start + 3]:
            if (joined := joined_header(header, below, position)) is None:
                break
            header, repeats = joined, [*repeats, below]
        body = self._body(rows, start, repeats, position)
        self.rows = list(body)
        self._check_lengths(header, body)
        self.all_columns = self._columns(header, list(body.values()))
        self.key_column = self.all_columns[position]
        self.columns = {c.name: c for c in reversed(self.all_columns) if c.name}
        if recognise is None:
            self.check_headings()

    def mistake(self, index: int | None, message: str, column: Column | None = None) -> None:
        """Record a mistake in the row at `index`, or in the header."""
        row = self.header_row if index is None else self.rows[index]
        place = f"row {row}" + (f", column {column.heading!r}" if column else "")
        self.mistakes.append((row, f"{place}: {message}"))

    def check(self) -> None:
        found = sorted(dict.fromkeys(self.mistakes), key=lambda mistake: mistake[0])
        raise_together(self.path, [text for _, text in found])

    @contextlib.contextmanager
    def trial(self) -> Iterator[list[str]]:
        """Collect the mistakes that some reading would find, with nothing recorded or noted."""
        found, before = list[str](), (self.mistakes, self.mark)
        self.mistakes = []
        with unheard():
            yield found
        found += [re.sub(r", column .*?['\"]:", ":", text, count=1) for _, text in self.mistakes]
        self.mistakes, self.mark = before

    def check_headings(self) -> None:
        """Refuse what would keep `columns` from holding every number."""
        for column in self.all_columns:
            if column.name and self.columns[column.name] is not column:
                self.mistake(None, f"Two columns are headed {column.name!r}; rename one.")
            elif not column.name and any(column.amounts) and not is_row_count(column):
                place = f"Column {column.position + 1}"
                self.mistake(None, f"{place} has numbers but no heading; give it one.")

    def refuse_cell(self, index: int, column: Column, kind: str, remedy: str) -> None:
        """Record that a cell is not a `kind`."""
        cell = column.cells[index]
        if fault := fault_of(cell):
            remedy = f"cell {letters(column.position)}{self.rows[index]} {fault}"
        self.mistake(index, f"{text_of(cell)!r} is not a {kind}; {remedy}.", column)

    def numbers(self, column: Column, beside: Collection[Column] = ()) -> list[float | None]:
        """Read a column of plain numbers or percentages, None where blank or wrong."""
        values: list[float | None] = []
        for index, found in enumerate(self.measured(column, beside)):
            is_plain = found and (found[1].is_number or found[1] == column.stated_unit)
            if found and not is_plain:
                self.refuse_cell(index, column, "plain number", "write it without its unit")
            scale = found[1].scale if found and found[1].is_number else NONE.scale
            values.append(times(found[0], scale) if found and is_plain else None)
        return values

    def measured(
        self, column: Column, beside: Collection[Column] = ()
    ) -> list[tuple[float, Unit] | None]:
        """Read each cell's number and unit. The columns `beside` it may show the decimal mark."""
        values: list[tuple[float, Unit] | None] = [None] * len(column.cells)
        amounts, doubtful = column.amounts, []
        for word in sorted(NOT_GIVEN.intersection(column.cells) - {"", *DASHES}):
            note(f"Under {column.heading!r}, {word!r} was read as a blank cell.")
        for index in column.given():
            if (amount := amounts[index]) is None:
                self.refuse_cell(index, column, "number", "write one such as 12.5")
                continue
            (point, comma), unit = amount
            values[index] = amount[0].value() if point is None else point, unit
            if point != comma and point is not None and comma is not None:
                doubtful.append((index, *amount))
        if doubtful:
            marks = column.marks or {mark for other in beside for mark in other.marks}
            for (index, _, unit), value in zip(
                doubtful, self._settled(column, doubtful, marks), strict=True
            ):
                values[index] = value, unit
        return values

    def _settled(
        self, column: Column, doubtful: list[tuple[int, Readings, Unit]], marks: set[str]
    ) -> Iterator[float]:
        """Read those cells, such as 1,200, that depend on the decimal mark."""
        why = f"the file's decimal mark is {next(iter(marks), '')!r}"
        is_point_usual = marks == {"."} or (not marks and self._delimiter != ";")
        if not marks and self._delimiter not in (",", ";"):
            why = "nothing in the file shows its decimal mark"
        if not marks and self._delimiter == ",":
            marks, why = {"."}, "a comma in a comma-separated file is taken to separate thousands"
        for index, found, _ in doubtful:
            cell = column.cells[index]
            if "." in str(cell) and is_point_usual:
                yield found.value()
                if marks:
                    continue
            elif len(marks) != 1:
                remedy = "write it without a thousands separator, or with other than 3 decimals."
                self.mistake(index, f"{ambiguity(cell, found)}; {remedy}", column)
                yield found.value()
                continue
            else:
                self.mark = next(iter(marks))
                yield found.value(self.mark)
            if why:
                warn(
                    f"{self.path.name}, row {self.rows[index]}, column {column.heading!r}: "
                    f"{ambiguity(cell, found)}. It and those like it were read as "
                    f"{found.value(next(iter(marks), '.')):.15g}, since {why}."
                )
                why = ""

    def _key_position(self, headings: list[str]) -> int | None:
        found = [
            (meant[0] != self._key, meant[1], position)
            for position, heading in enumerate(headings)
            if heading and (meant := self._recognise(heading))
            if meant[0] == self._key or meant[0] == self._stand_in != ""
        ]
        return min(found)[2] if found else None

    def _rate(self, headings: list[str]) -> int:
        if self._key_position(headings) is None:
            return 0
        return len({meant[0] for text in headings if text and (meant := self._recognise(text))})

    def _sheet_rows(self, sheets: list[Sheet], wanted: str | None) -> Rows:
        if wanted is None:
            sheets = [sheet for sheet in sheets if sheet.is_visible]
        else:
            name = find_name(f"sheet of {self.path}:", wanted, [sheet.name for sheet in sheets])
            sheets = [sheet for sheet in sheets if sheet.name == name]
        tables = [
            (s, found) for s in sheets if (found := header_row(s.filled(self.path), self._rate))
        ]
        if not tables:
            raise self._no_header(row for sheet in sheets for row in sheet.rows[:20])
        # A cover sheet may hold a heading too. The key itself beats another word for it.
        fitting = [sheet for sheet, (merit, _) in tables if merit[0] > 1] or [tables[0][0]]
        with_key = (
            sheet
            for sheet, (_, start) in tables
            if sheet in fitting
            and any(name_and_unit(text_of(cell))[0] == self._key for cell in sheet.rows[start])
        )
        chosen = next(with_key, fitting[0])
        if len(fitting) > 1:
            warn(
                f"{self.path.name} has tables on sheets {listing(s.name for s in fitting)}; only "
                f"{'the first' if chosen is fitting[0] else chosen.name} was read. Choose another "
                "with --set sheet=NAME."
            )
        if chosen.has_hidden_rows:
            warn(
                f"{self.path.name} has hidden rows, which were read too; delete any that are void."
            )
        if chosen.has_struck_cells:
            warn(
                f"{self.path.name} has cells that are struck through, which were read too; delete "
                "any that are void."
            )
        start = dict(tables)[chosen][1]
        if any(end - top > 1 and top > start for top, _, end, _ in chosen.merged):
            note("A merged cell's value was taken for every row that it covers.")
        return chosen.rows

    def _text_rows(self, encoding: str | None) -> Rows:
        text = read_text(self.path, encoding)
        check_size(self.path, text.count("\n"), 0)
        tops, merits = {}, {}
        for delimiter in sorted(",;\t|", key=lambda mark: -text.count(mark, 0, 20_000)):
            rows = tops[delimiter] = list(islice(self._parsed(text, delimiter), HEADER_WITHIN))
            if found := header_row(rows, self._rate):
                merits[delimiter] = (
                    found[0],
                    sum(cell != "" for cell in rows[found[1]]),
                    -",;\t|".index(delimiter),
                )
                if found[0][0] > 2:
                    break
        if not merits:
            raise self._no_header(row for rows in tops.values() for row in rows[:20])
        self._delimiter = max(merits, key=merits.__getitem__)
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

    def _no_header(self, rows: Iterable[list[Cell]]) -> InputError:
        rows = list(rows)
        close = misspelt(self._key, dict.fromkeys(text_of(c)[:40] for row in rows for c in row))
        remedy = "add one above the data"
        if self._stand_in:
            remedy += f", or say which it is: {flag(self._likeliest_key(rows), self._key)}"
        return InputError(
            f"{self.path} has no header row with a column {self._key!r}; "
            + (f"did you mean that by {close!r}?" if close else f"{remedy}.")
        )

    def _likeliest_key(self, rows: Rows) -> str:
        """Return the first unknown heading in the row that has the most known ones."""
        texts = ([text_of(cell) for cell in row if cell != ""] for row in rows)
        best = max(texts, key=lambda row: sum(map(bool, map(self._recognise, row))), default=[])
        strange = [text for text in best if not self._recognise(text) and not amount_of(text)]
        return strange[0] if strange and len(strange) < len(best) else "HEADING"

    def _body(self, rows: Rows, start: int, headers: Rows, key: int) -> dict[int, list[Cell]]:
        body, remarks, names = dict[int, list[Cell]](), list[int](), set[str]()
        for number, row in enumerate(rows[start + 1 :], start + 2):
            if row.count("") == len(row) or row in headers:
                continue
            if (label := row[0] if is_comment(row) else total_label(row, key, names)) is not None:
                self.remarks.append(str(label))
                if any(map(amount_of, row[1:])):
                    warn(
                        f"{self.path.name}, row {number}: {label!r} starts a comment or a sum, "
                        "and was left out."
                    )
            elif len(headers[0]) > 1 and is_remark(row):
                remarks.append(number)
                self.remarks.append(text_of(next(filter(None, row))))
                names.add(text_of(next(filter(None, row))).casefold())
            else:
                last = next(reversed(body), 0)
                if last and heads(body[last], row, key):
                    row = [*row[:key], body.pop(last)[key], *row[key + 1 :]]
                elif remarks and remarks[-1] > last and row[key : key + 1] == [""]:
                    name = rows[remarks[-1] - 1][key : key + 1]
                    if name not in ([], [""]):  # No remark after all: it names the rows below it.
                        row = [*row[:key], *name, *row[key + 1 :]]
                        remarks.pop()
                body[number] = row
                names.add(str(row[key]).casefold() if key < len(row) else "")
        if self._stand_in:
            drop_summary(self.path, body, key)
        if remarks:
            note(f"These rows of {self.path.name} were taken for remarks: {listing(remarks)}.")
        if not body:
            raise InputError(f"{self.path} has a header but no rows; add one row for each entry.")
        return body

    def _check_lengths(self, header: list[str], body: dict[int, list[Cell]]) -> None:
        if not self._delimiter:
            return
        ragged = len({len(row) for row in body.values()}) > 1
        for index, row in enumerate(body.values()):
            for cell in row if "\n" in "".join(map(str, row)) else ():
                if "\n" in str(cell) and str(cell).count(self._delimiter) >= len(header) - 1 > 0:
                    self.mistake(index, "A cell swallows the rows below it; close its quote.")
            if len(row) > len(header) and (ragged or any(row[len(header) :])):
                self.mistake(
                    index,
                    f"It has {len(row)} cells but the header has {len(header)}; remove the extra "
                    f"ones, or put quotes round a value that holds {self._delimiter!r}.",
                )

    def _columns(self, header: list[str], body: Rows) -> list[Column]:
        columns = []
        for position in range(
            len(header) if self._delimiter else max(len(header), *map(len, body))
        ):
            heading = " ".join(header[position].split()) if position < len(header) else ""
            cells = [row[position] if position < len(row) else "" for row in body]
            columns.append(Column(heading, *name_and_unit(heading), cells, position))
        return columns


def is_row_count(column: Column) -> bool:
    numbers = [amount and amount[0].value() for amount in column.amounts]
    counts = (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return column.position == 0 and numbers in counts
