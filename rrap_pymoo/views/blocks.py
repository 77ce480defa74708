"""Lays a structure out as boxes and wires, on a grid whose unit is one box."""

import math
from collections import Counter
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
    terminals_of,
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
    arrows: list[tuple[Point, Point]] = field(default_factory=list)

    def put(self, other: "Drawing", x: float, y: float) -> None:
        self.boxes += [((a + x, b + y), name) for (a, b), name in other.boxes]
        self.notes += [((a + x, b + y), text) for (a, b), text in other.notes]
        self.arrows += [((a + x, b + y), (c + x, d + y)) for (a, b), (c, d) in other.arrows]
        self.wires += [[(a + x, b + y) for a, b in wire] for wire in other.wires]


def boxes_in(tree: Node) -> int:
    """Count what would be drawn: a shared block at each use, and a link even if it has no box."""
    counts: dict[int, int] = {}
    for node in nodes_in(tree):
        if isinstance(node, Gate | Bridge):
            counts[id(node)] = sum(counts[id(child)] for child in node.children)
        elif isinstance(node, Network):
            counts[id(node)] = len(node.edges) + len(node.nodes)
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
    if isinstance(node, Network):
        return _network(node)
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
        if rows[-1] and sum(own.width for own in rows[-1]) + part.width > width:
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


def _network(network: Network) -> Drawing:
    """Put nodes in columns by their distance from the first terminal, and subsystems on edges."""
    first, sink = terminals_of(network)[0], network.sink
    depth, queue = {first: 0}, [first]
    for here in queue:
        for start, end, *_ in network.edges:
            there = end if start == here else start if end == here else None
            if there is not None and there not in depth:
                depth[there] = depth[here] + 1
                queue += [there] * (there != sink)
    depth = {node: depth.get(node, 0) for edge in network.edges for node in edge[:2]}
    if sink is not None:
        depth[sink] = 1 + max(level for node, level in depth.items() if node != sink)
    # A node that can fail is a box, so it takes more room than a label does.
    margin, lead = (0.5, 1.1) if network.nodes else (0.2, 0.6)
    sizes, placed, at, column = Counter(depth.values()), Counter[int](), {}, 1 + 2 * lead
    for node, level in depth.items():
        at[node] = (margin + column * level, 2.6 * ((sizes[level] - 1) / 2 - placed[level]))
        placed[level] += 1
    whole = Drawing(2 * margin + column * max(sizes), 0)
    for node, place in at.items():
        (whole.boxes if node in network.nodes else whole.notes).append((place, node))
    taken = list(at.values())
    for start, end, *own in sorted(network.edges, key=lambda e: abs(depth[e[0]] - depth[e[1]])):
        others = [place for place in taken if place not in (at[start], at[end])]
        centre, wire = _route(at[start], at[end], others, whole.wires, lead)
        taken.append(centre)
        whole.boxes += [(centre, name) for name in own]
        whole.wires.append(wire)
        if network.directed:
            whole.arrows.append((wire[-2], wire[-1]))
    heights = [y for _, y in taken]
    centred = Drawing(whole.width, max(heights) - min(heights) + 1)
    centred.put(whole, 0, -(max(heights) + min(heights)) / 2)
    return centred


def _route(
    start: Point, end: Point, obstacles: list[Point], wires: list[list[Point]], lead: float
) -> tuple[Point, list[Point]]:
    """Return the nearest place for an edge's box where no wire runs behind a box, and its wire."""
    x, middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    is_upright = start[0] == end[0]
    dx, dy = (
        (end[0] - start[0]) / 2 - math.copysign(lead * (not is_upright), end[0] - start[0]),
        math.copysign(0.45 * is_upright, end[1] - start[1]),
    )

    def routed(shift: float) -> tuple[Point, list[Point]]:
        a, b = (x + shift, middle) if is_upright else (x, middle + shift)
        return (a, b), [start, (a - dx, b - dy), (a + dx, b + dy), end]

    def clashes(route: tuple[Point, list[Point]]) -> int:
        centre, wire = route
        overlaps = sum(abs(centre[0] - a) < 0.95 and abs(centre[1] - b) < 0.9 for a, b in obstacles)
        return (
            9 * overlaps
            + sum(_crosses(wire, place) for place in obstacles)
            + sum(_crosses(own, centre) for own in wires)
        )

    best = routed(0)
    for shift in (0.3 * side * step for step in range(1, 12) for side in (1, -1)):
        if not clashes(best):
            break
        best = min(best, routed(shift), key=clashes)
    return best


def _crosses(wire: list[Point], box: Point) -> bool:
    return any(
        abs(x0 + (x1 - x0) * t / 16 - box[0]) < 0.5 and abs(y0 + (y1 - y0) * t / 16 - box[1]) < 0.48
        for (x0, y0), (x1, y1) in pairwise(wire)
        if min(x0, x1) - 0.5 < box[0] < max(x0, x1) + 0.5
        for t in range(17)
    )
