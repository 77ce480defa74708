"""One column of a table, and the amounts in its cells."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property

from rrap_pymoo.files.numbers import Amount, Readings, amount_in
from rrap_pymoo.files.units import NONE, Unit, unit_among, unit_of
from rrap_pymoo.files.workbooks.cells import Cell, Formatted, Uncalculated

_ERROR_VALUE = re.compile(r"#[A-ZÄÖÜ/0_¡¿]+[!?]|#N/[AD]|#NV|#{3,}|Err:\d{3}")
DASHES = ("-", "--", "–", "—")
NOT_GIVEN = {"", *DASHES, "n/a", "N/A", "n.a.", "NA"}


@dataclass(eq=False)
class Column:
    """`name` is the heading in lower case, without its `unit`. `position` counts from 0.

    `row_units` are those that a column beside it gives.
    """

    heading: str
    name: str
    unit: str
    cells: list[Cell]
    position: int = 0
    row_units: list[str] | None = None
    _amounts: dict[tuple[str, bool], list[Amount | None]] = field(default_factory=dict, repr=False)
    _units: dict[tuple[str, bool], list[Unit]] = field(default_factory=dict, repr=False)

    @property
    def stated_unit(self) -> Unit:
        unit = unit_among(self.unit)
        return unit if unit.is_known else NONE

    @property
    def amounts(self) -> list[Amount | None]:
        """Each cell's number and unit, or None if it has no number."""
        if (key := (self.unit, self.row_units is None)) not in self._amounts:
            heading = self.stated_unit
            if self.row_units is None:
                known = {cell: amount_of(cell, heading) for cell in set(self.cells)}
                self._amounts[key] = [known[cell] for cell in self.cells]
            else:
                units = {unit: unit_of(unit).under(heading) for unit in set(self.row_units)}
                pairs = zip(self.cells, self.row_units, strict=True)
                self._amounts[key] = [amount_of(cell, units[unit]) for cell, unit in pairs]
        return self._amounts[key]

    @property
    def units(self) -> list[Unit]:
        """The cells' units, each once, in order."""
        if (key := (self.unit, self.row_units is None)) not in self._units:
            by_identity = {id(amount[1]): amount[1] for amount in self.amounts if amount}
            self._units[key] = list(dict.fromkeys(by_identity.values()))
        return self._units[key]

    @property
    def marks(self) -> set[str]:
        return {mark for found in {a[0] for a in self.amounts if a} if (mark := found.mark)}

    def given(self) -> list[int]:
        """Return the rows whose cells are not blank, a dash or n/a."""
        return [index for index, cell in enumerate(self.cells) if cell not in NOT_GIVEN]

    def texts(self) -> list[str]:
        return self._texts

    @cached_property
    def _texts(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]


def amount_of(cell: Cell, heading: Unit = NONE) -> Amount | None:
    if isinstance(cell, str):
        return amount_in(cell, heading) if cell else None
    if isinstance(cell, Formatted):
        return Readings(cell.value, cell.value), cell.unit.under(heading)
    return Readings(cell, cell), heading


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell)
    return str(cell) if isinstance(cell, Formatted) else f"{cell:.15g}"


def fault_of(cell: Cell) -> str:
    """Say why a cell can stand for nothing, if that is so."""
    if isinstance(cell, Uncalculated):
        return "was never calculated, so open the workbook, recalculate it and save it"
    if isinstance(cell, str) and cell[:1] in "#E" and _ERROR_VALUE.fullmatch(cell):
        return "holds an error value, so mend its formula"
    return ""
