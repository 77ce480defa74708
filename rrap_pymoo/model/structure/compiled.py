"""A coherent structure: subsystem failure probabilities in, the system's out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rrap_pymoo.errors import InputError, listing, unknown
from rrap_pymoo.model.arrays import Floats, failure_of, hazard_of
from rrap_pymoo.model.structure.builder import FAILS, WORKS, DiagramBuilder
from rrap_pymoo.model.structure.diagram import Diagram, Level
from rrap_pymoo.model.structure.expression import Network, Node, Paths, names_in, parse_structure


class Structure:
    """An arrangement compiled into independent pieces in series.

    `singles` are the subsystems whose failure alone is the system's, and `blocks` the diagrams of
    the rest. Arrays of probabilities have the subsystem on their last axis.
    """

    def __init__(self, tree: Node, names: Sequence[str]) -> None:
        index = {name: position for position, name in enumerate(names)}
        for name in names_in(tree):
            if name not in index:
                raise unknown("subsystem", name, names)
        self.tree = tree
        self.names = tuple(names)
        builder = DiagramBuilder(tree, names)
        pieces = list(_series_pieces(builder, [index[name] for name in builder.order]))
        self.singles = np.array([p.subsystems[0] for p in pieces if len(p.levels) == 1], dtype=int)
        self.blocks = tuple(piece for piece in pieces if len(piece.levels) > 1)

    @classmethod
    def of_system(cls, arrangement: str | Network | Paths, names: Sequence[str]) -> "Structure":
        """Compile a system's structure, which must place every subsystem."""
        if not isinstance(arrangement, str | Network | Paths):
            raise InputError(f"The structure is {arrangement!r}; give text, a Network or Paths.")
        tree = parse_structure(arrangement, names) if isinstance(arrangement, str) else arrangement
        structure = cls(tree, names)
        placed = set(names_in(tree))
        if left_out := [repr(name) for name in names if name not in placed]:
            raise InputError(
                f"The structure leaves out subsystem {listing(left_out)}; place it or remove it."
            )
        return structure

    def failure(self, q: Floats) -> Floats:
        """Return the system's failure probability."""
        columns = _by_subsystem(q)
        pieces = self._pieces(columns)
        total = pieces[0] if len(pieces) == 1 else failure_of(hazard_of(pieces).sum(axis=0))
        return total.reshape(q.shape[:-1])

    def importance(self, q: Floats) -> Floats:
        """Return each subsystem's Birnbaum importance: the slope of `failure` in its `q`."""
        columns = _by_subsystem(q)
        working = 1 - self._pieces(columns)
        others = np.ones_like(working)
        others[1:] = np.cumprod(working[:-1], axis=0)
        others[:-1] *= np.cumprod(working[:0:-1], axis=0)[::-1]
        importance = np.zeros_like(columns)
        importance[self.singles] = others[: len(self.singles)]
        for block, rest in zip(self.blocks, others[len(self.singles) :], strict=True):
            importance[block.subsystems] = block.flows(columns, 1 - columns).importance * rest
        return importance.T.reshape(q.shape)

    def _pieces(self, columns: Floats) -> Floats:
        return np.vstack([columns[self.singles], *(b.failure(columns) for b in self.blocks)])


def _by_subsystem(q: Floats) -> Floats:
    return np.ascontiguousarray(q.reshape(-1, q.shape[-1]).T, dtype=float)


def _series_pieces(builder: DiagramBuilder, subsystems: list[int]) -> Iterator[Diagram]:
    """Cut the diagram at each node that every working route passes through."""
    waiting: dict[int, dict[int, None]] = defaultdict(dict)
    waiting[builder.nodes[builder.root][0]][builder.root] = None
    piece: list[tuple[int, list[int]]] = []
    for level, subsystem in enumerate(subsystems):
        if level not in waiting:
            continue
        nodes = list(waiting.pop(level))
        if piece and len(nodes) == 1 and not waiting:
            yield _diagram(builder, piece, exit_node=nodes[0])
            piece = []
        piece.append((subsystem, nodes))
        for node in nodes:
            for child in builder.nodes[node][1:]:
                if child != FAILS:
                    waiting[builder.nodes[child][0]][child] = None
    yield _diagram(builder, piece, exit_node=WORKS)


def _diagram(
    builder: DiagramBuilder, piece: list[tuple[int, list[int]]], exit_node: int
) -> Diagram:
    ids = {exit_node: WORKS, FAILS: FAILS}
    levels = []
    for subsystem, nodes in reversed(piece):
        start = len(ids)
        up, down = (np.array([ids[builder.nodes[n][side]] for n in nodes]) for side in (1, 2))
        ids.update({node: start + offset for offset, node in enumerate(nodes)})
        levels.append(Level(subsystem, slice(start, len(ids)), up, down))
    return Diagram(tuple(levels))
