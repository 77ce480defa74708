"""A discrete system as pieces: its modules, merged by dominance for as long as they stay small."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.exact.branch.cells import log_failure
from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse
from rrap_pymoo.exact.stages.modules import Module, Stages
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import STAGE_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints, hazard_of
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.model.structure.diagram import FAILS, WORKS, Diagram, Level
from rrap_pymoo.model.structure.modules import Assembly, Nested

_MOST_PAIRS = 300_000
# With several resources, few ways are dominated, so merging only multiplies the cells.
_MOST_CELLS_FOR_ONE_RESOURCE, _MOST_CELLS = 2_000, 100
_MOST_ENTANGLED_MERGED = 8
_MOST_NODES = 1_000_000

Merge = Callable[[Sequence[Module]], Module]


class Layout(NamedTuple):
    """What the kernels know. Piece `i` is the diagram's level `i`, or in series if it has none.

    Its cells run from `firsts[i]` to `firsts[i + 1]`, the soundest first. `use` is (cell,
    resource), and `step` is about what one more part takes of each resource.
    """

    starts: Ints
    up: Ints
    down: Ints
    firsts: Ints
    q: Floats
    log_q: Floats
    hazard: Floats
    use: Floats
    step: Floats


class Pieces(Stages):
    """`tables` are the pieces, in the order of the `layout`."""

    def __init__(self, source: OptionTables, clock: Clock) -> None:
        self._most_cells = _MOST_CELLS if len(source.names) > 1 else _MOST_CELLS_FOR_ONE_RESOURCE
        self._made: list[Module] = []
        # How each table after the subsystems' own was merged, and from which, for the test mode.
        self._recipes: list[tuple[Merge, Sequence[int]]] = []
        super().__init__(source, clock, _MOST_PAIRS)
        self.tables = [table[np.argsort(table.failure, kind="stable")] for table in self.tables]
        q = np.minimum(np.concatenate([table.failure for table in self.tables]), 1.0)
        starts, up, down = self._diagram
        self.layout = Layout(
            starts=starts,
            up=up,
            down=down,
            firsts=np.cumsum([0, *map(len, self.tables)], dtype=np.intp),
            q=q,
            log_q=log_failure(q),
            hazard=hazard_of(q),
            use=np.ascontiguousarray(np.vstack([table.use for table in self.tables])),
            step=np.array([_step(source, column) for column in range(len(source.names))]),
        )

    def designs_of(self, cells: Ints) -> Floats:
        return self.designs(cells - self.layout.firsts[:-1])

    def debug_cells(self, x: Floats) -> Ints:
        """Return a cell of each piece that is no worse than that part of a debug solution."""
        picks = self.source.debug_picks(x)
        alone = [leaf[[pick]] for leaf, pick in zip(self._leaves, picks, strict=True)]
        for merge, inputs in self._recipes:
            alone.append(merge([alone[number] for number in inputs]))
        cells = []
        for table, number in zip(self.tables, self._numbers, strict=True):
            own = np.append(alone[number].failure, alone[number].use)
            serves = no_worse(np.column_stack([table.failure, table.use]), own, STAGE_ROUNDING)
            if not serves.any():
                raise LostOptimumError("A piece has no cell as good as the debug solution's.")
            cells.append(serves.argmax())
        return self.layout.firsts[:-1] + cells

    def _pieces(self, structure: Structure) -> list[Module]:
        """Numbers below `first` stand for tables, and the rest for modules that stay unmerged."""
        self._made = list(self._leaves)
        first = 4 * len(self._leaves)
        assembly, number = Assembly(first), list(range(len(self._leaves)))
        idle = [self._kept(_without_effect, [index]) for index in structure.idle]
        whole: list[int] = []
        own: int | None
        for module in structure.modules:
            children = [number[child] for child in module.children]
            if module.is_series or module.is_parallel:
                join = self._in_series if module.is_series else self._in_parallel
                children = self._gathered(join, children, first)
                if module is structure.modules[-1] and module.is_series:
                    whole = children
                    break
                own = assembly.gate(len(children) if module.is_series else 1, children)
            else:
                own = None
                if max(children) < first and (module.k or len(children) <= _MOST_ENTANGLED_MERGED):
                    merge = partial(self._by_diagram, module.diagram, module.children)
                    own = self._merged(merge, children)
                if own is None:
                    levels = [number[child] for child in module.diagram.subsystems]
                    own = assembly.diagram(module.diagram.testing(levels))
            number.append(own)
            whole = [own]
        in_diagram = self._flattened(assembly, [piece for piece in whole if piece >= first], first)
        self._numbers = [*in_diagram, *(piece for piece in [*whole, *idle] if piece < first)]
        return [self._made[piece] for piece in self._numbers]

    def _flattened(self, assembly: Assembly, blocks: list[int], first: int) -> list[int]:
        """Make one diagram of the blocks in series, and return the tables of its levels."""
        levels: Sequence[Level] = ()
        if blocks:
            modules = assembly.finished(assembly.series(blocks))
            try:
                levels = Nested(modules, first + len(modules) - 1, first).levels
            except TooLargeError:
                raise StoppedError(Stop.TOO_LARGE) from None
        starts = np.array([2, *(level.nodes.stop for level in levels)], dtype=np.intp)
        if starts[-1] > _MOST_NODES:
            raise StoppedError(Stop.TOO_LARGE)
        # Unsigned numbers spare the kernels a test for negative indices.
        up, down = (
            np.concatenate([[WORKS, FAILS], *side]).astype(np.uint32)
            for side in ([level.up for level in levels], [level.down for level in levels])
        )
        self._diagram = starts, up, down
        return [level.subsystem for level in levels]

    def _gathered(self, join: Merge, children: list[int], first: int) -> list[int]:
        """Merge a gate's tables, the smallest first, and return the children that it has left."""
        tables = sorted(
            (child for child in children if child < first), key=lambda n: len(self._made[n])
        )
        left = tables[:1]
        for table in tables[1:]:
            if (merged := self._merged(join, [left[-1], table])) is None:
                left.append(table)
            else:
                left[-1] = merged
        return left + [child for child in children if child >= first]

    def _merged(self, merge: Merge, inputs: list[int]) -> int | None:
        try:
            table = merge([self._made[child] for child in inputs])
        except StoppedError as error:
            if error.stop is not Stop.TOO_LARGE:
                raise
            return None
        return self._kept(merge, inputs, table) if len(table) <= self._most_cells else None

    def _kept(self, merge: Merge, inputs: list[int], table: Module | None = None) -> int:
        self._made.append(
            merge([self._made[child] for child in inputs]) if table is None else table
        )
        self._recipes.append((merge, inputs))
        return len(self._made) - 1

    def _in_parallel(self, tables: Sequence[Module]) -> Module:
        a, b = tables
        left, right = self._pairs(a, b)
        return self._joined(a, b, left, right, a.failure[left] * b.failure[right])

    def _by_diagram(
        self, diagram: Diagram, children: Sequence[int], tables: Sequence[Module]
    ) -> Module:
        return self._block(diagram, dict(zip(children, tables, strict=True)))


def _without_effect(tables: Sequence[Module]) -> Module:
    return replace(tables[0], failure=0 * tables[0].failure)


def _step(source: OptionTables, column: int) -> float:
    spans = [np.ptp(ways.use[:, column]) / np.sqrt(len(ways)) for ways in source.options]
    return float(np.mean([span for span in spans if span > 0] or [1.0]))
