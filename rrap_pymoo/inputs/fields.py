"""A field: one name that is a keyword, a key of a problem file and perhaps a column of a list.

It is declared once, as the default of its attribute. The readers, the checks, `help` and the
manual's table of columns all follow from that.
"""

import dataclasses
import math
from collections.abc import Mapping
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, TypeVar

from rrap_pymoo.errors import check_flag, check_number, check_whole
from rrap_pymoo.introspection import add_parameters, parameter_entry
from rrap_pymoo.model.fuzzy import Triangle

Stated = TypeVar("Stated", bound=type)


class Quantity(Enum):
    """What a field holds, and so which units it may have."""

    PROBABILITY = auto()
    RATE = auto()
    TIME = auto()
    LOG_TIME = auto()
    """The natural logarithm of a time, which a change of unit shifts."""
    MONEY = auto()
    """An amount that is added to `cost`, and so is brought to its unit."""
    SIZE = auto()
    """A physical amount, such as a capacity. All such fields are brought to one unit."""
    NUMBER = auto()
    COUNT = auto()
    FLAG = auto()
    WORD = auto()
    OBJECT = auto()


@dataclasses.dataclass(frozen=True)
class Field:
    """A number lies from `least` up, or up to 1 if it is a probability; strictly if `exclusive`.

    A part has exactly one field that `is_life`. `synonyms` are other headings for a column, in
    lower case; spaces, punctuation and a unit make no difference.

    Readers bring every time and rate to one unit of time, unless a field states its own `unit`:
    "h" or "y" for a time, and "/h" or "/y" for a rate or for money that recurs. A setting may be
    a list of such values.
    """

    quantity: Quantity
    meaning: str = ""
    least: float = 0.0
    exclusive: bool = False
    is_life: bool = False
    is_column: bool = True
    synonyms: tuple[str, ...] = ()
    unit: str = ""
    words: tuple[str, ...] = ()
    """If given, a column has this meaning only if it holds one of these."""
    name: str = ""

    def default(self, value: Any = None) -> Any:
        """Declare the attribute that holds this field."""
        return dataclasses.field(default=value, metadata={"field": self})

    @cached_property
    def surely_below(self) -> float:
        """A float between `least` and this needs no further check, which speeds long lists."""
        if self.quantity in (Quantity.COUNT, Quantity.FLAG):
            return self.least
        return 1.0 if self.quantity is Quantity.PROBABILITY else 1e308

    def checked(self, what: str, value: Any) -> Any:
        """Return the value, which may be None. Words and objects are checked where used."""
        quantity = self.quantity
        if value is None or quantity in (Quantity.WORD, Quantity.OBJECT):
            return value
        if quantity is Quantity.FLAG:
            return check_flag(what, value)
        if quantity is Quantity.COUNT:
            return check_whole(what, value, int(self.least))
        if self.is_life and quantity is Quantity.RATE and isinstance(value, Triangle):
            return value
        most = 1.0 if quantity is Quantity.PROBABILITY else math.inf
        least = -math.inf if quantity is Quantity.LOG_TIME else self.least
        return check_number(what, value, least, most, exclusive=self.exclusive)


@cache
def fields_of(cls: Any) -> Mapping[str, Field]:
    return {
        attribute.name: dataclasses.replace(attribute.metadata["field"], name=attribute.name)
        for attribute in dataclasses.fields(cls)
        if "field" in attribute.metadata
    }


def check_fields(stated: Any, owner: str, may_be_zero: tuple[str, ...] = ()) -> None:
    fields = _fields_to_check(stated.__class__, may_be_zero)
    for name in fields:
        if (value := getattr(stated, name)) is not None:
            field = fields[name]
            if not (type(value) is float and field.least < value < field.surely_below):
                field.checked(f"The {name} of {owner}", value)


@cache
def _fields_to_check(cls: Any, may_be_zero: tuple[str, ...]) -> Mapping[str, Field]:
    return {
        name: dataclasses.replace(field, exclusive=False) if name in may_be_zero else field
        for name, field in fields_of(cls).items()
    }


def documented(cls: Stated) -> Stated:
    """Add the fields' meanings to a class's docstring."""
    entries = (parameter_entry(name, field.meaning) for name, field in fields_of(cls).items())
    add_parameters(cls, "\n".join(entries))
    return cls


SETTINGS = {
    field.name: field
    for field in (
        Field(Quantity.TIME, name="mission_time", exclusive=True),
        Field(Quantity.PROBABILITY, name="switch_reliability"),
        Field(Quantity.RATE, name="switch_rate"),
        Field(Quantity.PROBABILITY, name="common_cause"),
        Field(Quantity.PROBABILITY, name="dormant"),
        Field(Quantity.SIZE, name="demand"),
        Field(Quantity.COUNT, name="max_crew", least=1),
        Field(Quantity.PROBABILITY, name="tradeoff"),
        Field(Quantity.NUMBER, name="risk_scale", least=1, exclusive=True),
        Field(Quantity.PROBABILITY, name="quantile", exclusive=True),
        Field(Quantity.MONEY, name="loss"),
        Field(Quantity.MONEY, name="downtime_cost", unit="/h"),
        Field(Quantity.TIME, name="years", unit="y", exclusive=True),
        Field(Quantity.PROBABILITY, name="discount_rate", unit="/y"),
        Field(Quantity.MONEY, name="trip_cost"),
        Field(Quantity.TIME, name="test_intervals", exclusive=True, unit="h"),
        Field(Quantity.PROBABILITY, name="test_coverage"),
    )
}
"""The keywords of a whole problem that are optional numbers or have a unit.

A file or `--set` may give those listed here with a unit: `mission_time=5y`.
"""


def setting(name: str, value: Any) -> Any:
    """Return the checked value of one of those."""
    return SETTINGS[name].checked(name, value)
