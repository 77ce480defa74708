"""Each failure mode's fault tree, in the usual symbols."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.model.structure.expression import Gate, Node, names_in
from rrap_pymoo.model.structure.parser import parse_fault_tree
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, Figure, label, styled

MOST_EVENTS = 250
_INCHES = 0.8  # for one unit, which is the room of one basic event
_LEAST_WIDTH, _PAGE_WIDTH, _GAP = 2.4, 12.0, 0.3
_TOP_HEIGHT, _RADIUS = 0.85, 0.24
_SHAPE: dict[str, Any] = {"facecolor": "#eef4fa", "edgecolor": BLUE, "zorder": 2}
_WIRE: dict[str, Any] = {"color": GREY, "linewidth": 1.1, "zorder": 1}
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7.5, "zorder": 3}


def plot_fault_trees(problem: AllocationProblem, design: Design | None = None) -> Figure:
    """Draw the failure modes. A design adds each event's probability, and each mode's risk."""
    modes = getattr(problem, "arguments", {}).get("failure_modes")
    if not modes:
        raise InputError("The problem has no failure mode, so no fault tree; add failure_modes.")
    if design and set(design.mode_risks) != {mode.name for mode in modes}:
        raise InputError(
            "The design has other failure modes than the problem; give one of its own."
        )
    trees = [parse_fault_tree(mode.when) for mode in modes]
    if sum(map(_leaves, trees)) > MOST_EVENTS:
        raise TooLargeError(f"The fault trees are past the limit of {MOST_EVENTS} events.")
    places, width, height = _packed(trees)
    failures = {each.subsystem: each.failure for each in design.subsystems} if design else {}
    with styled():
        figure = Figure(figsize=(_INCHES * width, _INCHES * height), constrained_layout=False)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        for mode, tree, (x, y) in zip(modes, trees, places, strict=True):
            figures = f"severity {mode.severity:g}, detection {mode.detection:g}"
            if design:
                risk = design.mode_risks[mode.name]
                figures = f"P {risk / (10 * mode.severity * mode.detection):.3g}, risk {risk:.3g}"
            _top_event(axes, x, y, mode.name, figures)
            axes.plot([x, x], [y + _TOP_HEIGHT, y + _TOP_HEIGHT + 0.45], **_WIRE)
            _branch(axes, tree, x, y + _TOP_HEIGHT + 0.45, failures)
    return figure


def _leaves(node: Node) -> int:
    return sum(1 for _ in names_in(node))


def _depth(node: Node) -> int:
    return 1 + max(map(_depth, node.children)) if isinstance(node, Gate) else 0


def _packed(trees: list[Node]) -> tuple[list[tuple[float, float]], float, float]:
    """Set the trees in rows. Return the middle of each one's top, and the page's size."""
    widths = [max(_leaves(tree), _LEAST_WIDTH) + _GAP for tree in trees]
    page = max(_PAGE_WIDTH, *widths, 2 * sum(widths) ** 0.5)
    places, x, top, right, bottom = [], 0.0, _GAP / 2, 0.0, 0.0
    for tree, width in zip(trees, widths, strict=True):
        if x + width > page:
            x, top = 0.0, bottom
        places.append((x + width / 2, top))
        x += width
        right, bottom = max(right, x), max(bottom, top + _TOP_HEIGHT + _depth(tree) + 1.5)
    return places, right, bottom


def _top_event(axes: Any, x: float, y: float, name: str, figures: str) -> None:
    corner = x - _LEAST_WIDTH / 2, y
    axes.add_patch(Rectangle(corner, _LEAST_WIDTH, _TOP_HEIGHT, fc="#fff3e8", ec=ORANGE))
    axes.text(x, y + 0.29, _wrapped(name, 26, 2), weight="bold", **_TEXT)
    axes.text(x, y + 0.68, figures, **_TEXT)


def _wrapped(text: str, width: int, lines: int) -> str:
    return textwrap.fill(label(text, 200), width, max_lines=lines, placeholder="…")


def _branch(axes: Any, node: Node, x: float, y: float, failures: Mapping[str, float]) -> None:
    if not isinstance(node, Gate):
        name = str(node)
        axes.add_patch(Circle((x, y), _RADIUS, **_SHAPE))
        is_short = len(name) <= 3
        if is_short:
            axes.text(x, y, label(name), weight="bold", **_TEXT)
        below = [] if is_short else [_wrapped(name, 12, 3)]
        below += [f"{failures[name]:.3g}"] if name in failures else []
        axes.text(x, y + _RADIUS + 0.06, "\n".join(below), **_TEXT | {"va": "top"})
        return
    # The gate is stored as what must work: it fails once this many of its inputs have failed.
    inputs = len(node.children)
    needed = inputs - node.k + 1
    is_and = needed == inputs > 1
    axes.add_patch(Polygon(_gate_outline(is_and) + np.array([x, y]), **_SHAPE))
    word = "AND" if is_and else "OR" if needed == 1 else f"{needed}/{inputs}"
    axes.text(x, y + 0.02, word, **_TEXT)
    left = x - _leaves(node) / 2
    for child in node.children:
        middle, left = left + _leaves(child) / 2, left + _leaves(child)
        axes.plot([x, x, middle, middle], [y, y + 0.5, y + 0.5, y + 1], **_WIRE)
        _branch(axes, child, middle, y + 1, failures)


def _gate_outline(is_and: bool) -> Any:
    """An AND gate has a round top and a flat foot; an OR or voting gate, a point and a hollow."""
    across = np.linspace(-1, 1, 41)
    top = -np.sqrt(1 - across**2) if is_and else 1 - np.sqrt(4 - 4 * np.abs(across) ** 1.25) * 1.1
    foot = np.ones(41) if is_and else 0.65 + 0.35 * across**2
    return 0.28 * np.column_stack([np.append(across, across[::-1]), np.append(top, foot)])
