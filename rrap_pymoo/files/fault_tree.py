"""Reads a coherent fault tree in the Open-PSA Model Exchange Format.

Each gate becomes a named block, which works while the gate's event has not happened.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from rrap_pymoo.errors import (
    InputError,
    check_choice,
    check_whole,
    listing,
    unknown,
)
from rrap_pymoo.files.event_values import Definition, EventValues, attribute, check_depth, content
from rrap_pymoo.files.text import read_bytes, read_text
from rrap_pymoo.model.structure.expression import Blocks
from rrap_pymoo.model.structure.parser import inner_first, quoted

_CONTAINERS = ("opsa-mef", "open-psa", "define-fault-tree", "define-component", "model-data")
_EVENTS = ("gate", "basic-event", "house-event")
_NOT_COHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")


class FaultTree:
    """`structure` is that of the top event, and `events` are the basic events under it."""

    def __init__(self, path: Path, top: str | None = None, encoding: str | None = None) -> None:
        self.path = path
        self._switches: dict[str, bool] = {}
        self._with_units: dict[str, None] = {}
        self._events: dict[str, Definition] = {}
        self._parameters: dict[str, Definition] = {}
        self._paths: dict[tuple[bool, str], str] = {}
        self._values = EventValues(self._parameter)
        root = _parsed(path, encoding)
        try:
            if root.tag not in _CONTAINERS[:2]:
                raise InputError(f"It starts with <{root.tag}>; give an Open-PSA file, <opsa-mef>.")
            self._collect(root, "", False, 0)
            self.structure, self.events = self._structure(top)
        except InputError as error:
            raise type(error)(f"{path.name}: {error}") from None

    def check_event(self, name: str) -> None:
        """Require a basic event of the file, though the top event need not rest on it."""
        if name not in self._events or self._events[name].kind != "basic-event":
            raise unknown(f"basic event of {self.path.name}:", name, self.events)

    @property
    def notes(self) -> list[str]:
        states = [f"{name} is {str(is_on).lower()}" for name, is_on in self._switches.items()]
        notes = [f"House events stay as the tree sets them: {listing(states)}."] * bool(states)
        if self._with_units:
            notes.append(
                f"The figure for {listing(self._with_units)} rests on a rate or a time, and was "
                "read as a probability with no unit converted. For a rate, use <exponential>."
            )
        return notes

    def life(self, event: str) -> dict[str, float]:
        """Return how the file has a basic event happen, as a part's keyword."""
        try:
            life = self._values.life(self._events[event])
        except InputError as error:
            raise type(error)(f"{self.path.name}, basic event {event!r}: {error}") from None
        if self._values.has_units(self._events[event]):
            self._with_units[event] = None
        return life

    def _collect(self, container: Element, scope: str, is_private: bool, depth: int) -> None:
        check_depth(depth)
        for element in content(container):
            kind, name = element.tag.removeprefix("define-"), element.get("name", "").strip()
            private = element.get("role", "private" if is_private else "public") == "private"
            path = f"{scope}.{name}".strip(".")
            if element.tag in _CONTAINERS:
                self._collect(element, path, private, depth + 1)
                continue
            if element.tag == kind or kind not in (*_EVENTS, "parameter"):
                raise InputError(
                    f"<{element.tag}> is not supported, and may change the result. Keep only "
                    "gates, basic events, house events and parameters."
                )
            if not name:
                raise InputError(f"A <{element.tag}> has no name; give it one.")
            defined = self._parameters if kind == "parameter" else self._events
            name, body = path if private else name, content(element)
            if name in defined:
                raise InputError(f"{name!r} is defined twice; rename or remove one.")
            if len(body) > 1 or (not body and kind in ("gate", "parameter")):
                raise InputError(f"The {kind} {name!r} has {len(body)} formulas; give it one.")
            defined[name] = Definition(
                kind, scope, body[0] if body else None, element.get("unit", "")
            )
            self._paths[kind == "parameter", path] = name

    def _named(self, reference: Element, scope: str) -> str:
        """Return the definition that a reference means: the one beside it, before a public one."""
        kind, name = reference.get("type", reference.tag), reference.get("name", "").strip()
        is_parameter = kind == "parameter"
        defined = self._parameters if is_parameter else self._events
        found = self._paths.get((is_parameter, f"{scope}.{name}"))
        found = found or self._paths.get((is_parameter, name), name)
        if found not in defined and kind == "basic-event" and name:
            defined[found] = Definition(kind, scope, None)
        if found not in defined or kind not in ("event", defined[found].kind):
            alike = [
                other for other, definition in defined.items() if kind in ("event", definition.kind)
            ]
            raise unknown(kind.replace("-", " "), name, alike)
        return found

    def _structure(self, top: str | None) -> tuple[Blocks, list[str]]:
        gates = {name: event for name, event in self._events.items() if event.kind == "gate"}
        inputs = {name: list(self._inputs(gate)) for name, gate in gates.items()}
        order = inner_first("Gate", inputs)
        if top is None:
            used = {child for children in inputs.values() for child in children}
            if len(tops := [name for name in gates if name not in used]) != 1:
                raise InputError(
                    f"It has the top events {listing(tops)}; choose one: --set top={tops[0]}."
                    if tops
                    else "It has no gate; define at least one."
                )
            top = tops[0]
        under = _below(check_choice("top gate", top, gates), inputs)
        formulas: dict[str, str | bool] = {}
        needs: dict[str, list[str]] = {}
        for name in order:
            if name in gates and name in under:
                try:
                    formulas[name], needs[name] = self._formula(
                        gates[name].body, gates[name].scope, formulas, 0
                    )
                except InputError as error:
                    raise type(error)(f"Gate {name!r}: {error}") from None
        if isinstance(formulas[top], bool):
            when = "always" if formulas[top] else "never"
            raise InputError(
                f"With its house events as they are, {top!r} {when} happens; change one of them."
            )
        kept = _below(top, needs)
        blocks = {name: str(formulas[name]) for name in gates if name in kept}
        events = [name for name in self._events if name in kept and name not in gates]
        return Blocks(quoted(top), blocks), events

    def _inputs(self, gate: Definition) -> Iterator[str]:
        for element in gate.body.iter() if gate.body is not None else ():
            if element.tag in (*_EVENTS, "event"):
                yield self._named(element, gate.scope)

    def _formula(
        self, element: Any, scope: str, gates: dict[str, str | bool], depth: int
    ) -> tuple[str | bool, list[str]]:
        """Return an expression and the names in it, or whether the event is certain."""
        check_depth(depth)
        if element.tag == "constant":
            return _truth(element), []
        if element.tag in (*_EVENTS, "event"):
            own = self._events[name := self._named(element, scope)]
            if own.kind == "house-event":
                self._switches[name] = own.body is not None and _truth(own.body)
                return self._switches[name], []
            return (
                (gates[name], []) if isinstance(gates.get(name), bool) else (quoted(name), [name])
            )
        terms = [self._formula(child, scope, gates, depth + 1) for child in content(element)]
        # A switch may be negated, since that leaves the tree coherent.
        if element.tag == "not" and len(terms) == 1 and isinstance(terms[0][0], bool):
            return not terms[0][0], []
        if element.tag in _NOT_COHERENT:
            raise InputError(
                f"<{element.tag}> makes the tree not coherent: a failure could mend the system. "
                "Use only and, or and atleast."
            )
        if element.tag not in ("and", "or", "atleast"):
            raise InputError(f"<{element.tag}> is not supported; use and, or and atleast.")
        if not terms:
            raise InputError(f"<{element.tag}> is empty; give it inputs.")
        least = len(terms) if element.tag == "and" else 1
        if element.tag == "atleast":
            least = check_whole("min of <atleast>", attribute(element, "min"), 1, len(terms))
        least -= sum(text is True for text, _ in terms)
        texts = [text for text, _ in terms if isinstance(text, str)]
        if not 0 < least <= len(texts):
            return least <= 0, []
        k = len(texts) - least + 1
        opening = "series(" if least == 1 else "parallel(" if k == 1 else f"kofn({k}, "
        return f"{opening}{', '.join(texts)})", [name for _, names in terms for name in names]

    def _parameter(self, reference: Element, scope: str) -> tuple[str, Definition]:
        name = self._named(reference, scope)
        return name, self._parameters[name]


def _parsed(path: Path, encoding: str | None) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    written = read_bytes(path)
    try:
        try:
            root = fromstring(written)
        except (ParseError, LookupError, ValueError):
            # An editor may have saved it in another encoding than the one that it declares.
            root = fromstring(read_text(path, encoding).lstrip())
    except DefusedXmlException:
        raise InputError(f"{path} declares an XML entity; write its text out in place.") from None
    except ParseError as error:
        raise InputError(f"{path} is not well-formed XML: {error}. Correct it.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.tag == "include":
            raise InputError(f"{path} has an <include>; put the whole tree in one file.")
    return root


def _below(top: str, inputs: dict[str, list[str]]) -> set[str]:
    seen, waiting = {top}, [top]
    for name in waiting:
        fresh = set(inputs.get(name, ())) - seen
        seen |= fresh
        waiting += fresh
    return seen


def _truth(element: Element) -> bool:
    value = element.get("value", "").strip().casefold()
    if element.tag not in ("constant", "bool") or value not in ("true", "false", "1", "0"):
        raise InputError(f'<{element.tag}> is {value!r}; give <constant value="true"/> or "false".')
    return value in ("true", "1")
