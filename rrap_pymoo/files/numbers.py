"""Numbers as people write them: decimal commas, thousands separators, percentages, units."""

import re
from typing import NamedTuple

from rrap_pymoo.errors import InputError
from rrap_pymoo.files.units import NONE, Unit, unit_of, with_carets

_PLAIN = re.compile(r"[0-9]{1,15}|0\.[0-9]{1,30}|[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,30})")
_NAME = re.compile(r"[^\W\d]{5}|[^\W\d]{1,2}\d(?<!kr\d)")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_SPACES = "[ '’\u00a0\u2009\u202f]"
_CURRENCY = "[$€£¥₹]?"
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


class Readings(NamedTuple):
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


def readings(cell: str) -> Readings | None:
    """Return what a text may mean, or None if it is no number."""
    if _PLAIN.fullmatch(cell):
        return Readings(float(cell), None if "." in cell else float(cell))
    match = _WRAPPED.fullmatch(cell.strip().translate(_FULL_WIDTH))
    if match is None or not any(map(str.isdigit, match[2])):
        return None
    sign, body, exponent, per_cent = match.groups()
    power = int((exponent or "e0")[1:]) - 2 * bool(per_cent)
    values: list[float | None] = [None, None]
    for index, (mark, form) in enumerate(_FORMS.items()):
        # Nobody groups thousands in a percentage or before an exponent.
        is_grouped = ",."[index] in body
        if form.fullmatch(body) and not (is_grouped and (exponent or per_cent)):
            digits = re.sub(rf"[^0-9{mark}]", "", body).replace(",", ".")
            values[index] = float(f"{sign.replace('−', '-')}{digits}e{power}")
    return None if values == [None, None] else Readings(*values)


Amount = tuple[Readings, Unit]


def amount_in(text: str, heading: Unit = NONE) -> Amount | None:
    """Return the number in a text such as "4 y" or "$1,200", and its unit under that heading."""
    if _PLAIN.fullmatch(text):
        return Readings(value := float(text), None if "." in text else value), heading
    plain, _, word = text.partition(" ")
    if word.isalpha() and _PLAIN.fullmatch(plain) and unit_of(word).is_known:  # The usual case.
        value = float(plain)
        return Readings(value, None if "." in plain else value), unit_of(word).under(heading)
    if len(text) > 450 or _NAME.match(text):
        return None
    text = re.sub(r"(?<=\d) ?[x×*·] ?10 ?(?:\^|\*\*|(?=-))", "e", with_carets(text).strip())
    if clock := re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", text):
        hours = int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        is_hours = heading == NONE or heading == unit_of("h") or clock[3]
        return (Readings(hours, hours), unit_of("h")) if is_hours else None
    for number, written in _splits(text):
        unit = unit_of(written).under(heading)
        # Nobody groups thousands in a percentage.
        found = readings(f"{number}e0" if unit.label == "%" and "e" not in number else number)
        if found:
            return found, unit
    return None


def _splits(text: str) -> list[tuple[str, str]]:
    """Return the ways to part a text into a number and a unit."""
    # An accounting format shows 0 as a dash, and a negative in brackets.
    if (sign := text.strip("-–— ")) != text and unit_of(sign).is_money:
        return [("0", sign)]
    text = re.sub(r"^(\D{0,4})\((.*\d.*)\)$", r"-\1\2", text)
    text = re.sub(r"(?<=\d)[.,][-–]+(?!\d)", "", text)
    match = re.fullmatch(
        r"([-+]?)([^\d.,+-]{0,6})([-+]?[.,]?\d(?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?)(.*)", text
    )
    if match is None:
        return []
    sign, before, number, after = (part.strip() for part in match.groups())
    if before and not unit_of(before).is_money:
        return []
    first, _, rest = number.partition(" ")  # As in "0.2 1/y".
    before += " " * before.isalpha()
    splits = [(number, f"{before}{after}"), (first, f"{before} {rest}{after}")]
    return [
        (sign + digits.lower(), written.strip())
        for digits, written in splits
        if unit_of(written).is_known or re.fullmatch(r"[^\W\d][^\s,;-]*|°.", written.strip())
    ]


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
