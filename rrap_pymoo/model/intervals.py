"""Interval arithmetic on a parsed formula, carrying the derivative in one variable."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from rrap_pymoo.model.formula import OPERATIONS, Formula, evaluate

_ROUNDING = 2e-15


@dataclass(frozen=True)
class Interval:
    """Arrays of lower and upper ends. What is undefined is the whole line."""

    low: Any
    high: Any

    def __add__(self, other: "Interval") -> "Interval":
        return hull(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __mul__(self, other: "Interval") -> "Interval":
        return hull(*[a * b for a in self._ends() for b in other._ends()])

    def _ends(self) -> tuple[Any, ...]:
        return (self.low,) if self.low is self.high else (self.low, self.high)

    def inverse(self) -> "Interval":
        return self.through(np.reciprocal).unless(self.holds_zero())

    def through(self, monotone: Any) -> "Interval":
        return hull(monotone(self.low), monotone(self.high))

    def holds_zero(self) -> Any:
        return (self.low <= 0) & (self.high >= 0)

    def unless(self, undefined: Any) -> "Interval":
        return Interval(
            np.where(undefined, -np.inf, self.low), np.where(undefined, np.inf, self.high)
        )

    def power(self, exponent: Any) -> "Interval":
        ends = self.through(lambda base: np.power(base, exponent))
        low = np.where(self.holds_zero(), np.minimum(ends.low, 0.0), ends.low)
        return Interval(low, ends.high).unless(self.holds_zero() & (exponent < 0))


def hull(*values: Any) -> Interval:
    """Return the interval round the values, widened for their rounding."""
    low, high = reduce(np.minimum, values), reduce(np.maximum, values)
    low, high = low - _ROUNDING * np.abs(low), high + _ROUNDING * np.abs(high)
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))


def exactly(value: Any) -> Interval:
    return Interval(value, value)


@dataclass(frozen=True)
class Enclosure:
    """Holds every value that a term takes over a range of the variable, and every slope."""

    value: Interval
    slope: Interval


def enclose(
    formula: Formula, values: Mapping[str, Any], variable: str, span: Interval
) -> Enclosure:
    """Enclose a formula that uses `variable`, as that runs over `span`."""
    with np.errstate(all="ignore"):
        return evaluate(formula.root, {**values, variable: Enclosure(span, exactly(1.0))}, _apply)


def _apply(name: str, *operands: Any) -> Any:
    varies = [isinstance(operand, Enclosure) for operand in operands]
    if not any(varies):
        return OPERATIONS[name](*operands)
    if len(operands) == 1:
        value, factor = _function(name, operands[0].value)
        return Enclosure(value, factor * operands[0].slope)
    first, second = operands
    if name == "**" and not varies[1]:
        factor = exactly(second) * first.value.power(second - 1)
        return Enclosure(first.value.power(second), factor * first.slope)
    if name == "**":
        return _apply("exp", _apply("*", second, _apply("ln", first)))
    if name == "/":
        return _apply("*", first, _apply("1/", second) if varies[1] else np.divide(1.0, second))
    if name == "*" and not all(varies):
        term, factor = (first, exactly(second)) if varies[0] else (second, exactly(first))
        return Enclosure(term.value * factor, term.slope * factor)
    a, b = (
        o if isinstance(o, Enclosure) else Enclosure(exactly(o), exactly(0.0)) for o in operands
    )
    if name == "*":
        return Enclosure(a.value * b.value, a.slope * b.value + a.value * b.slope)
    if name == "+":
        return Enclosure(a.value + b.value, a.slope + b.slope)
    if name == "-":
        return Enclosure(a.value + -b.value, a.slope + -b.slope)
    return _least(a, b) if name == "min" else _negative(_least(_negative(a), _negative(b)))


def _negative(term: Enclosure) -> Enclosure:
    return Enclosure(-term.value, -term.slope)


def _least(a: Enclosure, b: Enclosure) -> Enclosure:
    value = Interval(np.minimum(a.value.low, b.value.low), np.minimum(a.value.high, b.value.high))
    sides = [a.value.high <= b.value.low, b.value.high <= a.value.low]
    low = np.select(sides, [a.slope.low, b.slope.low], np.minimum(a.slope.low, b.slope.low))
    high = np.select(sides, [a.slope.high, b.slope.high], np.maximum(a.slope.high, b.slope.high))
    return Enclosure(value, Interval(low, high))


def _function(name: str, x: Interval) -> tuple[Interval, Interval]:
    """Return a function's range, and its derivative's."""
    if name == "1/":
        return x.inverse(), -x.inverse().power(2.0)
    value = x.through(OPERATIONS[name])
    if name == "exp":
        return value, value
    if name in ("ln", "log", "log10"):
        return value, x.inverse() * exactly(1 / math.log(10) if name == "log10" else 1.0)
    if name == "sqrt":
        return value, value.inverse() * exactly(0.5)
    if name == "tan":
        value = value.unless(np.floor(x.low / np.pi + 0.5) != np.floor(x.high / np.pi + 0.5))
        return value, exactly(1.0) + value.power(2.0)
    if name == "abs":
        low = np.where(x.holds_zero(), 0.0, value.low)
        return Interval(low, value.high), Interval(np.sign(x.low), np.sign(x.high))
    assert name in ("ceil", "floor")
    return value, exactly(0.0).unless(OPERATIONS[name](x.low) != OPERATIONS[name](x.high))
