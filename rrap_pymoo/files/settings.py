"""Settings, limits and a problem file's keys that carry a unit: `mission_time=5y`, `cost=120k`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rrap_pymoo.errors import InputError, note
from rrap_pymoo.files.conversion import TIMED, Resource, Units
from rrap_pymoo.files.figures import in_unit, with_unit
from rrap_pymoo.files.headings import COLUMNS
from rrap_pymoo.files.numbers import ambiguity, amount_in, read_number
from rrap_pymoo.files.units import NONE, Unit, times
from rrap_pymoo.files.validation import tidy_key
from rrap_pymoo.files.words import strategy_in
from rrap_pymoo.inputs.fields import SETTINGS, Field, Quantity, fields_of
from rrap_pymoo.inputs.parts import Subsystem

_OF_AN_ENTRY = {**fields_of(Subsystem), **COLUMNS, "scale": Field(Quantity.TIME, name="scale")}
_WITHOUT_UNITS = (Quantity.WORD, Quantity.FLAG, Quantity.OBJECT)


class Settings:
    """Brings values to a problem's units. `notes` says how, by the name of each."""

    def __init__(self, units: Units) -> None:
        self.units = units
        self.notes: dict[str, str] = {}

    def converted(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self.value(key, value) for key, value in settings.items()}

    def constants(self, constants: Any) -> Any:
        """A formula's constant may have a setting's name, and so arrive as text."""
        if not isinstance(constants, Mapping):
            return constants
        return {
            key: read_number(value) if key in SETTINGS and isinstance(value, str) else value
            for key, value in constants.items()
        }

    def value(self, key: str, value: Any) -> Any:
        """Return a setting as the problem takes it."""
        name = tidy_key(key)
        if name == "limits" and isinstance(value, Mapping):
            return {resource: self.limit(resource, limit) for resource, limit in value.items()}
        if name == "strategy" and isinstance(value, str):
            if (meant := strategy_in(value) or value).casefold() not in value.casefold():
                self.notes[name] = f"The strategy {value!r} was read as {meant}."
            return meant
        declared = SETTINGS.get(name)
        if declared is None or declared.quantity in _WITHOUT_UNITS:
            return value
        said: list[str] = []
        result = self._field(declared, value, said)
        if said:
            self.notes[name] = f"{name} is {'; '.join(dict.fromkeys(said))}."
        return result

    def swept(self, key: str, values: list[Any]) -> tuple[list[Any], tuple[str, ...]]:
        """Return the values of a sweep over a setting or a limit, and how the first was read."""
        is_limit = key.casefold() in self.units.resources or key.casefold() == "total_cost"
        read = self.limit if is_limit and tidy_key(key) not in SETTINGS else self.value
        converted = [read(key, value) for value in reversed(values)][::-1]
        return converted, tuple(f"At the first point: {said}" for said in self.notes.values())

    def _field(self, declared: Field, value: Any, said: list[str]) -> Any:
        if isinstance(value, str) and declared.name.endswith("intervals") and "," in value:
            value = [item.strip() for item in value.strip("[]").split(",")]
        if isinstance(value, list | tuple):
            units = [found[1] for v in value if (found := self._amount(declared.name, v, []))]
            if NONE in units and any(not unit.is_number for unit in units):
                raise InputError(
                    f"{declared.name} is {value!r}; give each its unit, or none of them."
                )
            # Of a demand's level and share, only the level has a unit.
            return [self._level(declared, item, said) for item in value]
        found = self._amount(declared.name, value, said)
        if found is None:
            return value
        wanted, (number, unit) = self.units.of(declared), found
        try:
            result = self.units.converted(declared, number, unit)
        except InputError as error:
            raise InputError(f"{declared.name} is {value!r}. {error}") from None
        shown = with_unit(result, wanted)
        is_timed = declared.quantity in TIMED and not declared.unit
        if unit == NONE:
            if (is_timed and self.units.hours) or (not is_timed and wanted.scale != 1):
                said.append(f"{shown}, in the list's unit, since it was given none")
            return number if isinstance(value, str) else value
        if declared.quantity is Quantity.SIZE and wanted == NONE and not unit.is_number:
            said.append(f"{value}. The capacities state no known unit, and were taken in that one")
        elif is_timed and self.units.hours is None:
            said.append(f"{value}, or {shown}. Times and rates with no unit were taken in hours")
        elif result != number and unit.label != "%":
            said.append(f"{value}, or {shown}")
        return result

    def _level(self, declared: Field, item: Any, said: list[str]) -> Any:
        if isinstance(item, list | tuple) and item:
            return [self._level(declared, item[0], said), *item[1:]]
        if isinstance(item, Mapping):
            return {
                k: self._field(declared, v, said) if k == "level" else v for k, v in item.items()
            }
        return self._field(declared, item, said)

    def _amount(self, name: str, value: Any, said: list[str]) -> tuple[float, Unit] | None:
        if type(value) in (int, float):
            return (float(value), NONE) if abs(value) < 1e308 else None
        if not isinstance(value, str) or (amount := amount_in(value)) is None:
            return None
        found, unit = amount
        if found.is_ambiguous and ("," in value or self.units.mark == ","):
            if "," in value and self.units.mark != ".":
                raise InputError(f"{name}: {ambiguity(value, found)}; write it without the comma.")
            said.append(f"{value}, read as {found.value():.15g}")
        return found.value(), unit

    def limit(self, name: Any, value: Any) -> Any:
        """Return a limit in its resource's unit. A bare one is in its column's."""
        key, money = str(name).strip().casefold(), self.units.money
        resource = Resource(money, money) if key == "total_cost" else Resource()
        resource = self.units.resources.get(key, resource)
        said: list[str] = []
        if (found := self._amount(f"The limit on {name}", value, said)) is None:
            if isinstance(value, str):
                raise InputError(f"{value!r} is not a number; write a limit such as 130 or 1.2k.")
            return value
        (number, unit), wanted = found, resource.unit
        if unit == NONE:
            if resource.written is None:
                raise InputError(
                    f"The cells of {name} are in several units; give its limit one, such as "
                    f"{number:g}{wanted.label}."
                )
            unit = resource.written
            # Where only the cells say "k", a limit of their size is in thousands too.
            if resource.total and number > resource.total * math.sqrt(unit.scale):
                unit = replace(unit, scale=NONE.scale, label=unit.base)
        elif unit.is_number and not (wanted.is_money or wanted.is_number):
            unit = unit.under(wanted)
        factor = replace(unit, per=unit.per or wanted.per).in_units_of(wanted)
        if factor is None:
            known = f"{name} is {in_unit(wanted)}" if wanted.label else f"{name} has no known unit"
            raise InputError(f"The limit {value!r} cannot be converted, as {known}; give a number.")
        result = times(number, factor)
        if factor != 1:
            said.append(f"{value}, or {result:.10g} {wanted.label}".strip())
        if said:
            self.notes[str(name)] = f"The limit on {name} is {'; '.join(said)}."
        return result if factor != 1 or isinstance(value, str) else value


def without_units(entry: Any, units: Units, depth: int = 0) -> Any:
    """Convert the values in a problem file's subsystems that are texts such as "4 y"."""
    if isinstance(entry, list) and depth < 8:
        return [without_units(item, units, depth + 1) for item in entry]
    if not isinstance(entry, dict) or depth >= 8:
        return entry
    converted = {}
    for key, value in entry.items():
        name, amount = tidy_key(key), isinstance(value, str) and amount_in(value)
        declared = _OF_AN_ENTRY.get(name)
        if name == "strategy" and isinstance(value, str):
            reader = Settings(units)
            value = reader.value(name, value)
            for said in reader.notes.values():
                note(said)
        elif amount and declared and declared.quantity in TIMED and amount[1] != NONE:
            if not (amount[0].is_ambiguous and "," in value) and not amount[1].is_number:
                try:
                    value = units.converted(declared, amount[0].value(), amount[1])
                except InputError as error:
                    raise InputError(f"{key} is {value!r}. {error}") from None
                units.hours = units.hours or NONE.scale
                note("Times and rates were brought to hours, and any with no unit taken in them.")
        elif name in ("parts", "weibull"):
            value = without_units(value, units, depth + 1)
        converted[key] = value
    return converted
