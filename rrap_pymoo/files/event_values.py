"""The numeric expressions of an Open-PSA file, which give basic events their probabilities."""

import math
from collections.abc import Callable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rrap_pymoo.errors import InputError, TooLargeError, check_number, listing
from rrap_pymoo.model import caps

_REMARKS = ("label", "attributes")
_ARITHMETIC: dict[str, Callable[[list[float]], float]] = {
    "add": math.fsum,
    "mul": math.prod,
    "sub": lambda terms: terms[0] - math.fsum(terms[1:]),
    "div": lambda terms: terms[0] / math.prod(terms[1:]),
    "neg": lambda terms: -math.fsum(terms),
}
_PLAIN_UNITS = ("", "bool", "int", "float", "demands")


class Definition(NamedTuple):
    kind: str
    scope: str
    body: Element | None
    unit: str = ""


class _Term(NamedTuple):
    """`factor * mission_time ** power`, or `1 - exp(-factor * mission_time)` if it `is_life`.

    The mission time stays open, so that a study may change it.
    """

    factor: float
    power: int = 0
    units: frozenset[str] = frozenset()
    is_life: bool = False


class EventValues:
    """`parameter` finds the name and the definition that a reference in a scope means."""

    def __init__(self, parameter: Callable[[Element, str], tuple[str, Definition]]) -> None:
        self._parameter = parameter
        self._known: dict[str, _Term] = {}

    def life(self, event: Definition) -> dict[str, float]:
        """Return the event's `unreliability` or its `failure_rate`, as a part's keyword."""
        if event.body is None:
            raise InputError("It has no probability; give it one, here or in a parts list.")
        term = self._term(event.body, event.scope, ())
        if term.is_life:
            return {"failure_rate": term.factor}
        if term.power:
            raise _misplaced_time()
        return {"unreliability": check_number("Its probability", term.factor, 0, 1)}

    def has_units(self, event: Definition) -> bool:
        """Tell whether a probability rests on figures whose units no `exponential` has checked."""
        assert event.body is not None
        return bool(_time_units(event.unit) or self._term(event.body, event.scope, ()).units)

    def _term(self, element: Element, scope: str, within: tuple[str, ...]) -> _Term:
        check_depth(len(within))
        if element.tag in ("float", "int"):
            return _Term(check_number(f"<{element.tag}>", attribute(element, "value")))
        if element.tag in ("system-mission-time", "mission-time"):
            return _Term(1.0, 1, _time_units(element.get("unit", "hours")))
        if element.tag == "parameter":
            name, own = self._parameter(element, scope)
            if name in within:
                raise InputError(f"Parameter {name!r} uses itself; break the cycle.")
            if name not in self._known:
                assert own.body is not None
                term = self._term(own.body, own.scope, (*within, name))
                # A stated unit is that of the result, so a parameter may convert another.
                self._known[name] = term._replace(units=_time_units(own.unit) or term.units)
            return self._known[name]
        if element.tag != "exponential" and element.tag not in _ARITHMETIC:
            raise InputError(
                f"<{element.tag}> is not supported; use float, exponential, parameter, "
                f"{listing(_ARITHMETIC)}."
            )
        terms = [self._term(child, scope, (*within, "")) for child in content(element)]
        if any(term.is_life for term in terms):
            raise _misplaced_time()
        return _exponential(terms) if element.tag == "exponential" else _worked(element.tag, terms)


def _exponential(terms: list[_Term]) -> _Term:
    if len(terms) != 2 or min(term.factor for term in terms) < 0:
        raise InputError("<exponential> takes a rate and a time, neither of them negative.")
    hazard, power, units, _ = _worked("mul", terms)
    if len(units) > 1 or "fit" in units or (power and units != {"hours"}):
        raise InputError(
            f"<exponential> has terms in {' and '.join(sorted(units))}, and units are not "
            "converted; give the rate per hour and the time in hours."
        )
    if power not in (0, 1):
        raise _misplaced_time()
    return _Term(hazard, is_life=True) if power else _Term(-math.expm1(-hazard))


def _worked(operation: str, terms: list[_Term]) -> _Term:
    factors, powers = [term.factor for term in terms], [term.power for term in terms]
    try:
        factor = check_number("", _ARITHMETIC[operation](factors))
        power = {"mul": sum(powers), "div": 2 * powers[0] - sum(powers)}.get(operation, powers[0])
    except (ArithmeticError, IndexError, ValueError):
        raise InputError(f"<{operation}> of {factors} has no value; correct it.") from None
    if operation not in ("mul", "div") and len(set(powers)) > 1:
        raise _misplaced_time()
    return _Term(factor, power, frozenset().union(*(term.units for term in terms)))


def _time_units(unit: str) -> frozenset[str]:
    unit = unit.strip().casefold().removesuffix("-1")
    return frozenset(() if unit in _PLAIN_UNITS else [unit])


def _misplaced_time() -> InputError:
    return InputError(
        "The mission time is supported only where the whole probability is an <exponential> of a "
        "rate and that time; write the time as a number."
    )


def content(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in _REMARKS]


def attribute(element: Element, key: str) -> float | str | None:
    """Return an attribute, as a number if it is one."""
    try:
        return float(element.get(key, ""))
    except ValueError:
        return element.get(key)


def check_depth(depth: int) -> None:
    if depth >= caps.NESTING:
        raise TooLargeError(f"Its nesting is past the limit of {caps.NESTING}.")
