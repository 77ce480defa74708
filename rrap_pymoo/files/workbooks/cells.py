"""What a cell holds, whichever kind of file it is in."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.files.units import NONE, Unit, times, unit_of
from rrap_pymoo.model import caps

_MOST_MERGED_CELLS = 2_000_000


@dataclass(frozen=True)
class Formatted:
    """A number that its format shows with a unit: 0.005 shown as 0.5% is 0.5 and "%"."""

    value: float
    unit: Unit

    def __str__(self) -> str:
        return f"{self.value:.15g}{'' if self.unit.label == '%' else ' '}{self.unit.label}"


class Uncalculated(str):
    """The text of a formula whose value was never saved."""


Cell = str | float | Formatted
Rows = list[list[Cell]]


@dataclass(eq=False)
class Sheet:
    """`merged` has each range's first row and column, and those just past it, from 0."""

    name: str
    is_visible: bool = True
    has_hidden_rows: bool = False
    has_struck_cells: bool = False
    rows: Rows = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)

    def add(self, path: Path, cells: list[Cell]) -> None:
        while cells and cells[-1] == "":
            cells.pop()
        self.rows.append(cells)
        if cells:
            check_size(path, len(self.rows), len(cells))

    def filled(self, path: Path) -> Rows:
        """Return the rows, with a merged cell's value in every cell that it covers."""
        width, covered = max(map(len, self.rows), default=0), 0
        for top, left, bottom, right in self.merged:
            rows, right = self.rows[top:bottom], min(right, width)
            if not rows or left >= len(rows[0]):
                continue
            if (covered := covered + len(rows) * (right - left)) > _MOST_MERGED_CELLS:
                raise TooLargeError(
                    f"{path} is past the limit of {_MOST_MERGED_CELLS:,} merged cells."
                )
            for row in filter(None, rows):
                row += [""] * (right - len(row))
                row[left:right] = [rows[0][left]] * (right - left)
        return self.rows


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows > caps.TABLE_ROWS:
        raise TooLargeError(f"{path} is past the limit of {caps.TABLE_ROWS:,} rows.")
    if columns > caps.TABLE_COLUMNS:
        raise TooLargeError(f"{path} is past the limit of {caps.TABLE_COLUMNS} columns.")


def check_counts(path: Path, rows: int, values: int) -> None:
    """Refuse a sheet by its numbers of rows and values, which are known before it is parsed."""
    check_size(path, rows, values // max(rows, 1))


def opened_archive(path: Path, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > caps.UNPACKED_WORKBOOK_BYTES:
        raise TooLargeError(
            f"{path} unpacks past the limit of {caps.UNPACKED_WORKBOOK_BYTES:,} bytes."
        )
    return archive


def letters(position: int) -> str:
    """Name a column as a spreadsheet does, from 0."""
    return (letters(position // 26 - 1) if position > 25 else "") + chr(65 + position % 26)


def shown(value: float, number_format: str) -> Cell:
    """Return a number with the unit that its format shows. Rounding for display is not applied."""
    factor, unit = _format(number_format)
    return value if unit is NONE else Formatted(times(value, factor), unit)


def is_other_life(word: str) -> bool:
    """Tell a measure of life that is no time, and must not pass for hours."""
    return bool(
        re.search(r"(?i)\b(cyc(les?)?|miles?|op(eration)?s|starts|demands|landings)\b", word)
    )


def duration(hours: float) -> Cell:
    return Formatted(hours, unit_of("h"))


@lru_cache(maxsize=1024)
def _format(code: str) -> tuple[Fraction, Unit]:
    literal, digits = "", ""
    for token in re.findall(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[eE][-+]|.', code):
        if token == ";":
            break
        if token.startswith("[$"):
            literal += token[2:-1].partition("-")[0]
        elif token[0] in '"\\':
            literal += token[1:].removesuffix('"')
        elif token in "0#?.,%":
            digits += token
        elif len(token) == 1 and token != "@":
            literal += token
    unit = unit_of(literal)
    if not (unit.is_known or re.search(r"\[\$[^-]", code) or is_other_life(literal)):
        unit = NONE  # It is mere decoration.
    if "%" in digits:
        return Fraction(100), unit_of("%").under(unit)
    # Each comma after the last digit shows the number in thousands.
    if (thousands := len(digits) - len(digits.rstrip(","))) and unit.scale == 1:
        unit = unit_of(f"1e{3 * thousands}").under(unit if unit.is_money else NONE)
    return Fraction(1, 1000**thousands), NONE if unit == NONE else unit
