"""Lays a structure out as boxes and wires, on a grid whose unit is one box."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from rrap_pymoo.model.structure.expression import (
    Bridge,
    Gate,
    Network,
    Node,
    Paths,
    names_in,
    nodes_in,
)

Point = tuple[float, float]
_LEAD = 0.15


@dataclass
class Drawing:
    """It is entered at (0, 0) and left at (width, 0), and reaches `height / 2` up and down."""

    width: float
    height: float
    boxes: list[tuple[Point, str]] = field(default_factory=list)
    wires: list[list[Point]] = field(default_factory=list)
    notes: list[tuple[Point, str]] = field(default_factory=list)

    def put(self, other: "Drawing", x: float, y: float) -> None:
        self.boxes += [((a + x, b + y), name) for (a, b), name in other.boxes]
        self.notes += [((a + x, b + y), text) for (a, b), text in other.notes]
        self.wires += [[(a + x, b + y) for a, b in wire] for wire in other.wires]


def boxes_in(tree: Node) -> int:
    """Count what would be drawn: a shared block counts at each use."""
    counts: dict[int, int] = {}
    for node in nodes_in(tree):
        if isinstance(node, Gate | Bridge):
            counts[id(node)] = sum(counts[id(child)] for child in node.children)
        else:
            counts[id(node)] = len(list(names_in(node)))
    return counts[id(tree)]


def _unwrapped(node: Node) -> Node:
    while isinstance(node, Gate) and len(node.children) == 1:
        node = node.children[0]
    return node


def drawing_of(node: Node) -> Drawing:
    node = _unwrapped(node)
    if isinstance(node, str):
        return Drawing(1, 1, [((0.5, 0), node)], [[(0, 0), (1, 0)]])
    assert not isinstance(node, Network)
    if isinstance(node, Paths):
        return drawing_of(Gate(1, tuple(Gate(len(path), tuple(path)) for path in node.paths)))
    parts = [drawing_of(child) for child in node.children]
    if isinstance(node, Bridge):
        return _bridge(*parts)
    if node.k == len(parts):
        return in_series(parts)
    drawing = _in_parallel(parts)
    if node.k > 1:
        drawing.notes.append(((drawing.width + 0.2, 0.2), f"{node.k} of {len(parts)}"))
        drawing.wires.append([(drawing.width, 0), (drawing.width + 0.4, 0)])
        drawing.width += 0.4
    return drawing


def in_series(parts: Sequence[Drawing]) -> Drawing:
    whole = Drawing(0, max(part.height for part in parts))
    for part in parts:
        whole.put(part, whole.width, 0)
        whole.width += part.width
    return whole


def wrapped(tree: Node, width: float) -> Drawing:
    """Break a long series into rows, joined end to start."""
    rows: list[list[Drawing]] = [[]]
    for part in map(drawing_of, _pieces_in_series(tree)):
        if rows[-1] and sum(placed.width for placed in rows[-1]) + part.width > width:
            rows.append([])
        rows[-1].append(part)
    lines = [in_series(row) for row in rows]
    whole = stacked(lines)
    top = whole.height / 2
    for line, below in pairwise(lines):
        y, turn = top - line.height / 2, top - line.height - _LEAD
        top = turn - _LEAD
        whole.wires.append(
            [(line.width, y), (line.width, turn), (0, turn), (0, top - below.height / 2)]
        )
    return whole


def _pieces_in_series(node: Node) -> list[Node]:
    node = _unwrapped(node)
    if isinstance(node, Gate) and node.k == len(node.children):
        return [piece for child in node.children for piece in _pieces_in_series(child)]
    return [node]


def stacked(rows: Sequence[Drawing]) -> Drawing:
    whole = Drawing(
        max(row.width for row in rows), sum(row.height + 2 * _LEAD for row in rows) - 2 * _LEAD
    )
    top = whole.height / 2
    for row in rows:
        whole.put(row, 0, top - row.height / 2)
        top -= row.height + 2 * _LEAD
    return whole


def _in_parallel(parts: Sequence[Drawing]) -> Drawing:
    whole = Drawing(
        max(part.width for part in parts) + 2 * _LEAD, sum(part.height for part in parts)
    )
    top, end = whole.height / 2, whole.width
    for part in parts:
        x, y = (end - part.width) / 2, top - part.height / 2
        whole.put(part, x, y)
        whole.wires.append([(0, 0), (_LEAD, 0), (_LEAD, y), (x, y)])
        whole.wires.append([(end - x, y), (end - _LEAD, y), (end - _LEAD, 0), (end, 0)])
        top -= part.height
    return whole


def _bridge(a: Drawing, b: Drawing, c: Drawing, d: Drawing, e: Drawing) -> Drawing:
    left, right = max(a.width, c.width), max(b.width, d.width)
    reach = max(part.height for part in (a, b, c, d))
    y, end = (reach + e.height) / 2, left + e.width + right + 2 * _LEAD
    whole = Drawing(end, 2 * reach + e.height)
    start = _LEAD + left
    for first, second, side in ((a, b, y), (c, d, -y)):
        whole.put(first, _LEAD, side)
        whole.put(second, end - _LEAD - second.width, side)
        whole.wires.append([(_LEAD + first.width, side), (end - _LEAD - second.width, side)])
        whole.wires.append([(0, 0), (_LEAD, 0), (_LEAD, side)])
        whole.wires.append([(end, 0), (end - _LEAD, 0), (end - _LEAD, side)])
    whole.put(e, start, 0)
    whole.wires += [[(start, y), (start, 0)], [(start + e.width, 0), (start + e.width, -y)]]
    return whole
