"""Numbers as people write them: decimal commas, thousands separators, percentages, currency."""

import re
from dataclasses import dataclass
from decimal import Decimal

from rrap_pymoo.errors import InputError

_PLAIN = re.compile(r"[0-9]{1,15}")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SPACES = "[ '’\u00a0\u2009\u202f]"
CURRENCIES = "$€£¥₹"
_CURRENCY = f"[{CURRENCIES}]?"
_WRAPPED = re.compile(
    rf"([-+−]?){_CURRENCY}\s?([0-9.,][0-9.,'’\s]{{0,400}}?)([eE][-+]?[0-9]{{1,4}})?\s?(%?){_CURRENCY}"
)
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:(?:[{other}]|{_SPACES})[0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, slots=True)
class Readings:
    """A text's value if the decimal mark is a point, and if it is a comma. None if it has none."""

    point: float | None
    comma: float | None

    @property
    def is_ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that the text shows its writer to use."""
        return "." if self.comma is None else "," if self.point is None else None

    def value(self, mark: str = ".") -> float:
        value = (
            self.comma if self.point is None or (mark == "," and self.is_ambiguous) else self.point
        )
        assert value is not None
        return value


def readings(cell: str | float, *, percent: bool = False) -> Readings | None:
    """Return what a cell may mean, or None if it is no number. `percent` is its column's unit."""
    if not isinstance(cell, str):
        value = float(Decimal(repr(cell)) / 100) if percent else float(cell)
        return Readings(value, value)
    if not percent and _PLAIN.fullmatch(cell):
        return Readings(float(cell), float(cell))
    match = _WRAPPED.fullmatch(cell.strip().translate(_FULL_WIDTH))
    if match is None or not any(map(str.isdigit, match[2])):
        return None
    sign, body, exponent, per_cent = match.groups()
    power = int((exponent or "e0")[1:]) - 2 * bool(per_cent or percent)
    values: list[float | None] = [None, None]
    for index, (mark, form) in enumerate(_FORMS.items()):
        # Nobody groups thousands in a percentage or before an exponent.
        is_grouped = ",."[index] in body
        if form.fullmatch(body) and not (is_grouped and (exponent or per_cent or percent)):
            digits = re.sub(rf"[^0-9{mark}]", "", body).replace(",", ".")
            values[index] = float(f"{sign.replace('−', '-')}{digits}e{power}")
    return None if values == [None, None] else Readings(*values)


def ambiguity(text: object, found: Readings) -> str:
    return f"{text!r} can mean {found.point:.15g} or {found.comma:.15g}"


def read_number(text: str) -> float:
    """Read one number that stands alone, where a point is a decimal point."""
    found = readings(text)
    if found is None:
        raise InputError(f"{text!r} is not a number; write one such as 0.95, 95% or 1e-4.")
    if found.is_ambiguous and "," in text:
        raise InputError(f"{ambiguity(text, found)}; write it without the comma.")
    return found.value()
