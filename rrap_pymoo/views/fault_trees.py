"""Fault trees in the usual symbols: each failure mode's, or the system's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.model.structure.expression import Node, names_in
from rrap_pymoo.model.structure.parser import parse_fault_tree
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.wording import chance
from rrap_pymoo.views.captions import LINE_INCHES, Line, write
from rrap_pymoo.views.events import Event, has_fault_tree, plain_event, system_trees
from rrap_pymoo.views.style import GREY, Figure, box_colours, label, lines_of, styled

MOST_EVENTS = 250
# Lengths are in inches.
_PAGE_WIDTH, _GAP, _RADIUS, _STEP = 9.0, 0.25, 0.19, 0.75
_TOP_WIDTH, _NARROW, _WIDE = 1.9, 0.6, 1.08
_WIRE: dict[str, Any] = {"color": GREY, "linewidth": 1.1, "zorder": 1}


def plot_fault_trees(problem: AllocationProblem, design: Design | None = None) -> Figure:
    """Draw the failure modes, or if there are none, the tree that the problem was read from.

    A design adds each event's probability, and each mode's risk.
    """
    modes = getattr(problem, "arguments", {}).get("failure_modes")
    if not modes and has_fault_tree(problem):
        return plot_system_tree(problem, design)
    if not modes:
        raise InputError("The problem has no failure mode, so no fault tree; add failure_modes.")
    if design and set(design.mode_risks) != {mode.name for mode in modes}:
        raise InputError(
            "The design has other failure modes than the problem; give one of its own."
        )
    trees: list[Node] = [parse_fault_tree(mode.when) for mode in modes]
    if sum(1 for tree in trees for _ in names_in(tree)) > MOST_EVENTS:
        raise TooLargeError(f"The fault trees are past the limit of {MOST_EVENTS} events.")
    failures: Mapping[str, float] = (
        {each.subsystem: each.failure for each in design.subsystems} if design else {}
    )
    tops = []
    for mode, tree in zip(modes, trees, strict=True):
        figures = f"severity {mode.severity:g}, detection {mode.detection:g}"
        if design:
            risk = design.mode_risks[mode.name]
            figures = f"P {chance(risk / (10 * mode.severity * mode.detection))}, risk {risk:.3g}"
        tops.append(Event("top", mode.name, [figures], [plain_event(tree, failures)]))
    return _drawn(tops, [])


def plot_system_tree(problem: AllocationProblem, design: Design | None) -> Figure:
    return _drawn(*system_trees(problem, design))


def _drawn(tops: list[Event], said: list[str]) -> Figure:
    places, width, height = _packed(tops)
    legend = [line for text in said for line in lines_of(text, int(16 * width))]
    with styled():
        size = width, height + LINE_INCHES * len(legend)
        figure = Figure(figsize=size, constrained_layout=False)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(0, size[0]), ylim=(size[1], 0))
        axes.set_axis_off()
        for top, (x, y) in zip(tops, places, strict=True):
            _branch(axes, top, x, y)
        for row, text in enumerate(legend):
            axes.text(0.05, height + LINE_INCHES * row, text, va="center", fontsize=7.5, color=GREY)
    return figure


def _is_inside(event: Event) -> bool:
    """Tell whether a basic event's name fits in its circle."""
    return event.kind == "basic" and len(event.name) <= 3


def _lines(event: Event) -> list[Line]:
    letters = 30 if event.kind == "top" else 16
    name = [] if _is_inside(event) or not event.name else lines_of(event.name, letters - 2)
    facts = [line for fact in event.facts for line in lines_of(fact, letters)]
    return [*((line, {"weight": "bold"}) for line in name), *((line, {}) for line in facts)]


def _text_height(event: Event) -> float:
    return LINE_INCHES * len(lines) + 0.08 if (lines := _lines(event)) else 0.0


def _width(event: Event) -> float:
    width = _WIDE if any(len(text) > 8 for text, _ in _lines(event)) else _NARROW
    return max(_TOP_WIDTH if event.kind == "top" else width, sum(map(_width, event.inputs)))


def _drop(event: Event) -> float:
    """Return how far below an event's top its inputs begin."""
    if event.kind == "top":
        return _text_height(event) + 0.15
    return _text_height(event) + (_STEP if event.inputs else 2 * _RADIUS)


def _height(event: Event) -> float:
    return _drop(event) + max(map(_height, event.inputs), default=0)


def _packed(tops: list[Event]) -> tuple[list[tuple[float, float]], float, float]:
    """Set the trees in rows. Return the middle of each one's top, and the page's size."""
    widths = [_width(top) + _GAP for top in tops]
    page = max(_PAGE_WIDTH, *widths, 1.8 * sum(widths) ** 0.5)
    places, x, y, right, bottom = [], 0.0, _GAP / 2, 0.0, 0.0
    for top, width in zip(tops, widths, strict=True):
        if x + width > page:
            x, y = 0.0, bottom
        places.append((x + width / 2, y))
        x += width
        right, bottom = max(right, x), max(bottom, y + _height(top) + _GAP)
    return places, right, bottom


def _branch(axes: Any, event: Event, x: float, y: float) -> None:
    """Draw an event from its top down, and then its inputs."""
    style, lines, tall = box_colours(event.is_marked), _lines(event), _text_height(event)
    if not event.inputs:
        _leaf(axes, event, x, y + _RADIUS, style)
        write(axes, x, y + 2 * _RADIUS + tall / 2, lines)
        return
    if lines:
        wide = _TOP_WIDTH if event.kind == "top" else min(_WIDE, _width(event))
        plain: dict[str, Any] = style | {"fc": "white"}
        axes.add_artist(Rectangle((x - wide / 2, y), wide, tall, **plain))
        write(axes, x, y + tall / 2, lines)
    if event.kind == "gate":
        inputs, needed = event.out_of or len(event.inputs), event.needed
        is_and = needed == inputs > 1
        middle = y + tall + 0.3
        axes.add_artist(Polygon(_gate_outline(is_and) + np.array([x, middle]), **style))
        word = "AND" if is_and else "OR" if needed == 1 else f"{needed}/{inputs}"
        write(axes, x, middle + 0.02, [(word, {})])
    left, below = x - sum(map(_width, event.inputs)) / 2, y + _drop(event)
    for child in event.inputs:
        centre, left = left + _width(child) / 2, left + _width(child)
        axes.plot([x, x, centre, centre], [y, below - 0.12, below - 0.12, below + 0.1], **_WIRE)
        _branch(axes, child, centre, below)


def _leaf(axes: Any, event: Event, x: float, y: float, style: dict[str, Any]) -> None:
    """A basic event is a circle, a transfer a triangle, and what is not developed a diamond."""
    if event.kind == "basic":
        axes.add_artist(Circle((x, y), _RADIUS, **style))
        write(axes, x, y, [(label(event.name), {"weight": "bold"})] * _is_inside(event))
        return
    triangle, diamond = [(0, -1), (1, 1), (-1, 1)], [(0, -1), (1.3, 0), (0, 1), (-1.3, 0)]
    corners = np.array(triangle if event.kind == "transfer" else diamond)
    axes.add_artist(Polygon(_RADIUS * corners + [x, y], **style))


def _gate_outline(is_and: bool) -> Any:
    """An AND gate has a round top and a flat foot; an OR or voting gate, a point and a hollow."""
    across = np.linspace(-1, 1, 41)
    top = -np.sqrt(1 - across**2) if is_and else 1 - np.sqrt(4 - 4 * np.abs(across) ** 1.25) * 1.1
    foot = np.ones(41) if is_and else 0.65 + 0.35 * across**2
    return 0.21 * np.column_stack([np.append(across, across[::-1]), np.append(top, foot)])
