"""A structure as a tree of modules: groups of subsystems that share none with the rest.

A module acts on the system only through whether it works. So its failure probability can be found
alone, and stands in for it in its parent.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.structure.diagram import (
    FAILS,
    WORKS,
    Diagram,
    Flows,
    Level,
    cut,
    too_large,
    vote,
)

_DEEPEST_CUTS = 20
# Passing through one more diagram costs about as much as this many nodes.
_NODES_A_MODULE = 100


@dataclass(frozen=True, eq=False)
class Module:
    """Independent `children`, and how they combine.

    With `n` subsystems, a child below `n` is a subsystem, and `n + i` is the structure's module
    `i`. A gate works when `k` of its children do. Any other module has a `k` of None.
    """

    children: tuple[int, ...]
    k: int | None
    _diagram: Diagram | None = None

    @property
    def is_series(self) -> bool:
        return self.k == len(self.children)

    @property
    def is_parallel(self) -> bool:
        return self.k == 1

    @cached_property
    def diagram(self) -> Diagram:
        """Its diagram, whose `subsystems` are the children's numbers, last child first."""
        plain = self._diagram or vote(self.k or 0, len(self.children))
        return plain.testing(self.children[::-1])


class Assembly:
    """Collects modules, children first. Each method returns the number of what it adds."""

    def __init__(self, subsystems: int) -> None:
        self._first = subsystems
        self._modules: list[Module] = []
        self.room = caps.DIAGRAM_NODES

    def spend(self, nodes: int) -> None:
        """Count nodes against the limit, whether or not they are kept."""
        self.room -= nodes
        if self.room < 0:
            raise too_large()

    def gate(self, k: int, children: Sequence[int]) -> int:
        self.spend(k * (len(children) - k + 1))
        return children[0] if len(children) == 1 else self._add(Module(tuple(children), k))

    def series(self, children: Sequence[int]) -> int:
        return self.gate(len(children), children)

    def diagram(self, diagram: Diagram, depth: int = 0) -> int:
        """Add a diagram over subsystems and earlier modules, as any pieces that it falls into."""
        if len(diagram.subsystems) == 1:
            return diagram.subsystems[0]
        for deciding in (FAILS, WORKS) if depth < _DEEPEST_CUTS else ():
            if len(pieces := cut(diagram, deciding)) > 1:
                children = [self.diagram(piece, depth + 1) for piece in pieces]
                return self.gate(len(children) if deciding == FAILS else 1, children)
        return self._add(Module(tuple(diagram.subsystems[::-1]), None, diagram))

    def finished(self, root: int) -> tuple[Module, ...]:
        """Return the modules under `root`, which is last, with no series directly in a series."""
        if root < self._first:
            return (Module((root,), 1),)
        merged, waiting = {}, [root]
        for own in waiting:
            merged[own] = self._merged(self._modules[own - self._first])
            waiting += [child for child in merged[own].children if child >= self._first]
        number = {old: self._first + index for index, old in enumerate(sorted(merged))}
        return tuple(
            Module(tuple(number.get(child, child) for child in old.children), old.k, old._diagram)
            for old in map(merged.__getitem__, number)
        )

    def _merged(self, module: Module) -> Module:
        if not (module.is_series or module.is_parallel):
            return module
        children, waiting = [], list(module.children[::-1])
        while waiting:
            child = waiting.pop()
            inner = self._modules[child - self._first] if child >= self._first else None
            if inner and (inner.is_series if module.is_series else inner.is_parallel):
                waiting += inner.children[::-1]
            else:
                children.append(child)
        return Module(tuple(children), len(children) if module.is_series else 1)

    def _add(self, module: Module) -> int:
        self._modules.append(module)
        return self._first + len(self._modules) - 1


class Nested:
    """A module and those within it, which answer as one diagram over their subsystems would."""

    def __init__(self, modules: Sequence[Module], root: int, subsystems: int) -> None:
        inside, self.subsystems, waiting = [], [], [root]
        while waiting:
            if (number := waiting.pop()) < subsystems:
                self.subsystems.append(number)
            else:
                inside.append(number)
                waiting += modules[number - subsystems].children
        self._diagrams = {number: modules[number - subsystems].diagram for number in sorted(inside)}
        self._row = {number: row for row, number in enumerate([*self.subsystems, *self._diagrams])}
        self._steps = [
            (self._row[number], diagram, [self._row[child] for child in diagram.subsystems])
            for number, diagram in self._diagrams.items()
        ]
        self._root = root
        self.size = sum(diagram.size for diagram in self._diagrams.values())
        self._nodes = dict.fromkeys(self.subsystems, 1)
        for number, diagram in self._diagrams.items():
            widths = zip(diagram.subsystems, np.diff(diagram.starts).tolist(), strict=True)
            self._nodes[number] = sum(self._nodes[child] * width for child, width in widths)

    def quickest(self) -> "Nested | Diagram":
        """Return itself, or the one diagram if that is no more work to pass through."""
        if len(self._steps) == 1:
            return self._diagrams[self._root]
        most = min(self.size + _NODES_A_MODULE * len(self._steps), caps.DIAGRAM_NODES)
        return self._flat if self._nodes[self._root] <= most else self

    @property
    def levels(self) -> tuple[Level, ...]:
        """The levels of the one diagram, which has more nodes than `size`."""
        return self._flat.levels

    def failure(self, q: Floats) -> Floats:
        q = self._with_room(q)
        for row, diagram, children in self._steps:
            q[row] = diagram.total(q[children], 1 - q[children])
        return q[-1]

    def flows(self, q: Floats, p: Floats) -> Flows:
        q, p = self._with_room(q), self._with_room(p)
        for row, diagram, children in self._steps[:-1]:
            q[row] = diagram.total(q[children], p[children])
            p[row] = diagram.total(q[children], p[children], (1.0, 0.0))
        on_q, on_p = np.zeros((2, *q.shape))
        on_q[-1] = 1.0
        # The chain rule: a module's terminals take the slopes of the whole in its own p and q.
        for row, diagram, children in reversed(self._steps):
            q[row], on_q[children], on_p[children] = diagram.slopes(
                q[children], p[children], (on_p[row], on_q[row])
            )
        own = slice(len(self.subsystems))
        return Flows.of(q[-1], q[own], p[own], on_q[own], on_p[own])

    def _with_room(self, chances: Floats) -> Floats:
        return np.vstack([chances[self.subsystems], np.empty((len(self._steps), chances.shape[1]))])

    @cached_property
    def _flat(self) -> Diagram:
        if self._nodes[self._root] > caps.DIAGRAM_NODES:
            raise too_large()
        return Diagram.of(self._flat_levels())

    def _flat_levels(self) -> Iterable[tuple[int, np.ndarray, np.ndarray]]:
        """Give each node a copy of the module that it tests, whose terminals are its branches."""
        count, stack = 2, []

        def enter(number: int, up: np.ndarray, down: np.ndarray) -> None:
            diagram = self._diagrams[number]
            numbers = np.empty((diagram.size, len(up)), dtype=np.intp)
            numbers[WORKS], numbers[FAILS] = up, down
            stack.append((numbers, list(diagram.levels[::-1])))

        enter(self._root, np.array([WORKS]), np.array([FAILS]))
        while True:
            numbers, levels = stack[-1]
            if levels:
                level = levels[-1]
                up, down = numbers[level.up].ravel(), numbers[level.down].ravel()
                if level.subsystem in self._diagrams:
                    enter(level.subsystem, up, down)
                    continue
                yield level.subsystem, up, down
                made, count = np.arange(count, count + len(up)), count + len(up)
            else:
                made = stack.pop()[0][-1]
                if not stack:
                    return
            numbers, levels = stack[-1]
            numbers[levels.pop().nodes] = made.reshape(-1, numbers.shape[1])
