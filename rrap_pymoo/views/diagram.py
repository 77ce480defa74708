"""The block diagram, with the chosen redundancy."""

from collections import Counter

from matplotlib.patches import Rectangle

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.structure.expression import Network
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.results.wording import in_a_sentence
from rrap_pymoo.views.blocks import Drawing, boxes_in, drawing_of, in_series, stacked, wrapped
from rrap_pymoo.views.captions import LINE_INCHES, captions_of, write
from rrap_pymoo.views.networks import plot_network
from rrap_pymoo.views.style import GREY, Figure, box_colours, lines_of, styled

MOST_BOXES = 250
_BOX_WIDTH, _BOX_HEIGHT = 0.86, 0.8
_INCHES, _LETTERS = 1.7, 24


def plot_diagram(problem: AllocationProblem, design: Design) -> Figure:
    """Draw the structure. Each box gives a subsystem's parts, and is a stack if it has spares.

    The subsystems behind most failures are in orange. A network is drawn as nodes and links.
    """
    tree = problem.structure.tree if isinstance(problem, SystemProblem) else None
    if isinstance(tree, Network):
        return plot_network(tree, captions_of(problem, design), design._failure_name)
    if (len(problem.gene_slices) if tree is None else boxes_in(tree)) > MOST_BOXES:
        raise TooLargeError(f"The block diagram is past the limit of {MOST_BOXES} boxes.")
    captions = captions_of(problem, design)
    drawing = _rows(design) if tree is None else wrapped(tree, max(5.0, len(captions) ** 0.5))
    texts = {key: caption.lines(_LETTERS) for key, caption in captions.items()}
    uses = Counter(key for _, key in drawing.boxes)
    said = [f"The figure in grey is the subsystem's {in_a_sentence(design._failure_name)}."]
    if max(uses.values()) > 1:
        said.append("Dashed boxes of one name are one subsystem, drawn more than once.")
    legend = [line for text in said for line in lines_of(text, int(27 * drawing.width))]
    # Every box is as tall as the fullest.
    inches = (LINE_INCHES * max(map(len, texts.values())) + 0.12) / _BOX_HEIGHT
    half, line = drawing.height / 2 + 0.1 / inches, LINE_INCHES / inches
    foot = line * len(legend)
    with styled():
        size = _INCHES * (drawing.width + 0.1), inches * (2 * half + foot)
        figure = Figure(figsize=size, constrained_layout=False)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(-0.05, drawing.width + 0.05), ylim=(-half - foot, half))
        axes.set_axis_off()
        for row, text in enumerate(legend):
            axes.text(0, -half - line * row, text, va="center", fontsize=7.5, color=GREY)
        for wire in drawing.wires:
            axes.plot(*zip(*wire, strict=True), color=GREY, linewidth=1.2, zorder=1)
        for (x, y), text in drawing.notes:
            axes.text(x, y, text, ha="center", va="center", fontsize=8)
        for (x, y), key in drawing.boxes:
            style = box_colours(bool(captions[key].mark))
            style["ls"] = "--" if uses[key] > 1 else "-"
            for depth in reversed(range(min(max(captions[key].count, 1), 4))):
                corner = (
                    x - _BOX_WIDTH / 2 + 0.026 * depth / _INCHES,
                    y - _BOX_HEIGHT / 2 + 0.026 * depth / inches,
                )
                axes.add_artist(Rectangle(corner, _BOX_WIDTH, _BOX_HEIGHT, **style))
            write(axes, x, y, texts[key])
    return figure


def _rows(design: Design) -> Drawing:
    """Give each of several systems a row."""
    assert isinstance(design, PurchaseOrder)
    keys = map(str, range(sum(len(system.subsystems) for system in design.systems)))
    return stacked(
        [
            in_series([drawing_of(next(keys)) for _ in system.subsystems])
            for system in design.systems
        ]
    )
