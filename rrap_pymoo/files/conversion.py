"""The units that a problem is worked in, and the way from any other to them.

They are the list's own, so that a bare setting or limit, and the answer, are in them too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from rrap_pymoo.errors import InputError
from rrap_pymoo.files.headings import words_of
from rrap_pymoo.files.units import NONE, Unit, clock_name, times, unit_of
from rrap_pymoo.inputs.fields import Field, Quantity
from rrap_pymoo.results.wording import Wording

TIMED = (Quantity.TIME, Quantity.RATE, Quantity.LOG_TIME)
_HOUR = Fraction(1)
_WANTED = {
    Quantity.TIME: "use h, d, weeks, months or y",
    Quantity.LOG_TIME: "use h, d, weeks, months or y",
    Quantity.RATE: "use one such as per hour, per year, FIT or per 1e6 h",
    Quantity.PROBABILITY: "give a probability or a percentage",
    Quantity.MONEY: "give it in the currency of cost",
    Quantity.SIZE: "give capacities and demands in units of one kind",
}


@dataclass(frozen=True)
class Resource:
    """It is added up in `unit`, and its column is `written` in that or another.

    `total` is the column's sum, if only its cells say that it is in thousands or millions.
    """

    unit: Unit = NONE
    written: Unit | None = NONE
    total: float | None = None


@dataclass
class Units:
    """`hours` is the length of the unit of time, or None if the file states none."""

    hours: Fraction | None = None
    money: Unit = NONE
    size: Unit = NONE
    resources: dict[str, Resource] = field(default_factory=dict)
    mark: str | None = None
    """The list's decimal mark, if it shows one."""

    def of(self, declared: Field) -> Unit:
        """Return the unit in which a model takes a field."""
        own, quantity = unit_of(declared.unit), declared.quantity
        if quantity in TIMED and own == NONE:
            hours = self.hours or _HOUR
            is_rate = quantity is Quantity.RATE
            return unit_of(f"per {clock_name(hours)}" if is_rate else f"{clock_name(hours)}s")
        if quantity is Quantity.MONEY:
            per = f" per {clock_name(own.per)}" if own.per else ""
            return replace(self.money, per=own.per, label=f"{self.money.label}{per}".strip())
        if quantity is Quantity.RATE and own.per:
            return unit_of(f"per {clock_name(own.per)}")
        if own.is_time:
            return unit_of(f"{clock_name(own.size)}s")
        return self.size if quantity is Quantity.SIZE else own

    def factor(self, declared: Field, unit: Unit) -> Fraction:
        """Return what a field's value in `unit` is multiplied by."""
        wanted, quantity, found = self.of(declared), declared.quantity, None
        if unit == NONE:
            return Fraction(1)
        if quantity is Quantity.RATE and unit.is_time:  # "Failure rate (1e6 h)" is per that.
            unit = Unit(size=1 / unit.scale, per=unit.size, label=unit.label)
        if quantity is Quantity.MONEY or (quantity is Quantity.PROBABILITY and wanted.per):
            found = replace(unit, per=unit.per or wanted.per).in_units_of(wanted)
        elif unit.is_number:
            # "λ × 1e6" may be a million times the rate, or a millionth.
            is_small = quantity in (Quantity.RATE, Quantity.PROBABILITY)
            found = None if is_small and unit.scale > 1 else unit.scale
        elif quantity is Quantity.SIZE and wanted == NONE:
            found = Fraction(1)
        elif not (quantity is Quantity.RATE and unit.scale > 1000):
            found = unit.in_units_of(wanted)
        if found is None:
            remedy = _WANTED.get(quantity, "give a plain number")
            raise InputError(f"The unit {unit.label!r} is not converted; {remedy}.")
        return found

    def converted(self, declared: Field, value: float, unit: Unit) -> float:
        return applied(declared, value, self.factor(declared, unit))

    def wording(self) -> Wording:
        labels = {name: resource.unit.label for name, resource in self.resources.items()}
        return Wording(clock_name(self.hours) if self.hours else "", labels, self.size.label)

    def summary(self) -> str:
        """Say what the answer's figures are in."""
        said = [f"times in {clock_name(self.hours)}s"] if self.hours else []
        said += [
            f"{name} in {r.unit.label}"
            for name, r in self.resources.items()
            if not set(words_of(r.unit.label).split()) <= set(words_of(name).split())
        ]
        return f"Units: {', '.join(said)}." if said else ""


def applied(declared: Field, value: float, factor: Fraction) -> float:
    if declared.quantity is Quantity.LOG_TIME:
        return value + math.log(factor)
    return times(value, factor)


def clock_of(stated: Mapping[Field, Sequence[Unit]]) -> Fraction | None:
    """Choose the unit of time: the one that all columns share, or else hours."""
    timed = [(declared, units) for declared, units in stated.items() if declared.quantity in TIMED]
    if any(declared.unit in ("h", "/h") for declared, _ in timed):
        return _HOUR
    found = {
        unit.per or unit.size
        for declared, units in timed
        for unit in units
        if not declared.unit and (unit.is_time or (unit.per and not unit.base))
    }
    return found.pop() if len(found) == 1 else _HOUR if found else None


def shared_unit(heading: Unit, cells: Sequence[Unit]) -> Unit:
    """Choose the unit of a column of amounts: its heading's, or else what its cells show."""
    first = next((unit for unit in cells if not unit.is_number), cells[0] if cells else NONE)
    if heading != NONE and not (heading.is_number and first.is_money):
        return heading
    if heading != NONE:
        return replace(first, scale=heading.scale, label=f"{heading.label} {first.base}")
    if len({unit.scale for unit in cells}) == 1 and first.scale >= 1:
        return first
    if first.is_number or first.is_money:
        return replace(first, scale=Fraction(1), label=first.base)
    return first
