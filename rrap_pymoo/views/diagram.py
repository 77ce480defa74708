"""The block diagram, with the chosen redundancy."""

import textwrap
from collections import Counter

from matplotlib.patches import Rectangle

from rrap_pymoo.errors import TooLargeError, listing
from rrap_pymoo.model.structure.expression import Network, Node
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.design import Design, SubsystemDesign
from rrap_pymoo.results.layout import cell, format_dependability, text_width
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.views.blocks import Drawing, boxes_in, drawing_of, in_series, stacked, wrapped
from rrap_pymoo.views.style import BLUE, GREY, Figure, label, styled

MOST_BOXES = 250
_BOX_WIDTH, _BOX_HEIGHT = 0.84, 0.74
_CHARACTERS = 20
_LEGEND_LINE = 0.17


def plot_diagram(problem: AllocationProblem, design: Design) -> Figure:
    """Draw the structure. Each box gives a subsystem's parts, and is a stack if it has spares."""
    tree = problem.structure.tree if isinstance(problem, SystemProblem) else None
    if (len(problem.gene_slices) if tree is None else boxes_in(tree)) > MOST_BOXES:
        raise TooLargeError(f"The block diagram is past the limit of {MOST_BOXES} boxes.")
    drawing, captions = _laid_out(problem, design)
    uses = Counter(key for _, key in drawing.boxes)
    legend = _legend(tree, max(uses.values()) > 1, drawing.width)
    foot = _LEGEND_LINE * len(legend)
    with styled():
        figure = Figure(
            figsize=(1.55 * (drawing.width + 0.2), 1.05 * (drawing.height + 0.3 + foot)),
            constrained_layout=False,
        )
        axes = figure.add_axes((0, 0, 1, 1))
        half = drawing.height / 2 + 0.15
        axes.set(xlim=(-0.1, drawing.width + 0.1), ylim=(-half - foot, half))
        axes.set_axis_off()
        for row, line in enumerate(legend):
            axes.text(0, -half - _LEGEND_LINE * row, line, va="center", fontsize=8)
        for wire in drawing.wires:
            axes.plot(*zip(*wire, strict=True), color=GREY, linewidth=1.2, zorder=1)
        for start, end in drawing.arrows:
            middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
            axes.annotate("", middle, start, arrowprops={"arrowstyle": "-|>", "color": GREY})
        for (x, y), text in drawing.notes:
            axes.text(
                x,
                y,
                label(text, 12),
                ha="center",
                va="center",
                fontsize=8,
                bbox={"color": "white", "pad": 1},
            )
        for (x, y), key in drawing.boxes:
            count, lines = captions[key]
            for depth in reversed(range(min(max(count, 1), 4))):
                corner = x - _BOX_WIDTH / 2 + 0.018 * depth, y - _BOX_HEIGHT / 2 + 0.03 * depth
                axes.add_patch(
                    Rectangle(
                        corner,
                        _BOX_WIDTH,
                        _BOX_HEIGHT,
                        facecolor="#eef4fa",
                        edgecolor=BLUE,
                        linestyle="--" if uses[key] > 1 else "-",
                        zorder=2,
                    )
                )
            for row, line in enumerate(lines):
                height, weight = (
                    y + 0.165 * ((len(lines) - 1) / 2 - row),
                    "normal" if row else "bold",
                )
                axes.text(
                    x, height, _fitted(line), ha="center", va="center", fontsize=7.5, weight=weight
                )
    return figure


def _legend(tree: Node | None, has_repeats: bool, width: float) -> list[str]:
    """Say what the wires alone would let a reader get wrong."""
    lines = ["Dashed boxes of one name are one subsystem, drawn more than once."] * has_repeats
    if isinstance(tree, Network) and tree.terminals:
        names = listing(label(name, _CHARACTERS) for name in tree.terminals)
        lines.append(f"These nodes must all stay joined: {names}.")
    return [part for line in lines for part in textwrap.wrap(line, int(22 * width))]


def _fitted(text: str) -> str:
    most = _CHARACTERS
    while text_width(label(text, most)) > _CHARACTERS:
        most -= 1
    return label(text, most)


def _laid_out(
    problem: AllocationProblem, design: Design
) -> tuple[Drawing, dict[str, tuple[int, list[str]]]]:
    """Return the drawing, and each box's count of parts and lines of text."""
    if isinstance(design, PurchaseOrder):
        captions: dict[str, tuple[int, list[str]]] = {}
        rows = []
        for system in design.systems:
            keys = [str(len(captions) + index) for index in range(len(system.subsystems))]
            for key, own in zip(keys, system.subsystems, strict=True):
                parts = {
                    p.version: sum(o.count for o in own.purchases if o.version == p.version)
                    for p in own.purchases
                }
                lines = [
                    f"{system.system}: {own.subsystem}",
                    *_parts(parts),
                    format_dependability(own.failure),
                ]
                captions[key] = own.count, lines
            rows.append(in_series([drawing_of(key) for key in keys]))
        return stacked(rows), captions
    assert isinstance(problem, SystemProblem)
    pairs = zip(design.subsystems, problem.arguments["subsystems"], strict=True)
    captions = {
        own.subsystem: (
            own.count,
            _voted(own, design._failure_name)
            if isinstance(design, SafetyDesign)
            else _caption(own, spec.k),
        )
        for own, spec in pairs
    }
    return wrapped(problem.structure.tree, max(5.0, len(captions) ** 0.5)), captions


def _parts(parts: dict[str, int]) -> list[str]:
    lines = [f"{count} × {name}" for name, count in parts.items()]
    return lines if len(lines) <= 2 else [f"{sum(parts.values())} of {len(parts)} types"]


def _voted(own: SubsystemDesign, figure: str) -> list[str]:
    facts = "{vote}, every {test_interval:.6g} h".format(**(own.others or {}))
    return [own.subsystem, *_parts(own.parts or {}), facts, f"{figure} {own.failure:.3g}"]


def _caption(own: SubsystemDesign, k: int) -> list[str]:
    parts = (
        _parts(own.parts) if own.parts is not None else [f"{own.count} × r {cell(vars(own), 'r')}"]
    )
    facts = [f"needs {k}"] * (k > 1) + [f"crew {own.crew}"] * bool(own.crew)
    facts += [str(own.strategy)] * (own.strategy not in (None, "active"))
    if facts and len(parts) > 1:
        parts = [", ".join(parts)]
    return [
        own.subsystem,
        *parts,
        *([", ".join(facts)] if facts else []),
        format_dependability(own.failure),
    ]
