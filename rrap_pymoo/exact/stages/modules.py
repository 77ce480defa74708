"""Tabulates a discrete system as independent stages in series, dropping dominated ways."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.stages.slabs import unbeaten
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.model.structure.diagram import FAILS, WORKS, Diagram


@dataclass(frozen=True)
class Module:
    """Ways to build a module. `picks` holds an option of each of its `subsystems`."""

    subsystems: tuple[int, ...]
    picks: Ints
    failure: Floats
    use: Floats

    def __getitem__(self, rows: Any) -> "Module":
        return Module(self.subsystems, self.picks[rows], self.failure[rows], self.use[rows])

    def __len__(self) -> int:
        return len(self.picks)


class Stages:
    """`tables` are the system's independent pieces in series."""

    def __init__(self, source: OptionTables, clock: Clock, most_pairs: int) -> None:
        self.source, self._clock, self._most_pairs = source, clock, most_pairs
        least = sum(options.use.min(axis=0) for options in source.options)
        self._spare = source.budget - least + SUM_ROUNDING * np.abs(least)
        self._leaves = [
            Module((i,), np.arange(len(ways))[:, None], ways.failure, ways.use)
            for i, ways in enumerate(source.options)
        ]
        self.tables = self._pieces(source.problem.structure)

    def designs(self, rows: Ints) -> Floats:
        """Return the rows of `X` for a row of each table."""
        picks = np.empty((len(rows), len(self._leaves)), dtype=int)
        for table, chosen in zip(self.tables, rows.T, strict=True):
            picks[:, table.subsystems] = table.picks[chosen]
        return self.source.designs(picks)

    def _pieces(self, structure: Structure) -> list[Module]:
        pieces = {number: [leaf] for number, leaf in enumerate(self._leaves)}
        for number, module in enumerate(structure.modules, len(self._leaves)):
            inner = {child: pieces.pop(child) for child in module.children}
            if module.is_series:
                pieces[number] = [table for tables in inner.values() for table in tables]
            else:
                each = {child: self._in_series(tables) for child, tables in inner.items()}
                pieces[number] = [self._block(module.diagram, each)]
        idle = (self._leaves[index] for index in structure.idle)
        return pieces[number] + [replace(leaf, failure=0 * leaf.failure) for leaf in idle]

    def _in_series(self, tables: Sequence[Module]) -> Module:
        whole = tables[0]
        for table in tables[1:]:
            left, right = self._pairs(whole, table)
            a, b = whole.failure[left], table.failure[right]
            whole = self._joined(whole, table, left, right, a + b * (1 - a))
        return whole

    def _block(self, diagram: Diagram, modules: Mapping[int, Module]) -> Module:
        """Work up the diagram. A partial design is known by the values of the live nodes."""
        if np.diff(diagram.starts).max() ** 2 > self._most_pairs:
            raise StoppedError(Stop.TOO_LARGE)
        last_needed = {diagram.size - 1: len(diagram.levels)}
        for height, level in enumerate(diagram.levels):
            last_needed |= dict.fromkeys([*level.up.tolist(), *level.down.tolist()], height)
        nothing = np.zeros((1, len(self._spare)))
        state = Module((), np.empty((1, 0), dtype=int), np.empty((1, 0)), nothing)
        live: list[int] = []
        for height, level in enumerate(diagram.levels):
            module = modules[level.subsystem]
            left, right = self._pairs(state, module, len(live))
            q = module.failure[right]
            values: dict[int, Any] = {WORKS: 0.0, FAILS: 1.0}
            values |= zip(live, state.failure[left].T, strict=True)
            edges = zip(level.up, level.down, strict=True)
            for node, (up, down) in enumerate(edges, level.nodes.start):
                values[node] = q * values[down] + (1 - q) * values[up]
            live = [node for node in values if node > FAILS and last_needed[node] > height]
            failure = np.column_stack([values[n] for n in live])
            state = self._joined(state, module, left, right, failure)
        return replace(state, failure=state.failure[:, 0])

    def _pairs(self, first: Module, second: Module, width: int = 1) -> tuple[Ints, ...]:
        # Sorting out dominated rows gets much slower with each column.
        if len(first) * len(second) * max(1, width) ** 2 > self._most_pairs:
            raise StoppedError(Stop.TOO_LARGE)
        self._clock.tick(0.3 + 3e-4 * len(first) * len(second) * max(1, width))
        # Dropped: the system's use >= this pair's + the least of all the rest > budget.
        extra = [table.use - self._least(table) for table in (first, second)]
        return np.nonzero((extra[0][:, None] + extra[1] <= self._spare).all(axis=-1))

    def _least(self, table: Module) -> Floats:
        each = (self.source.options[index].use.min(axis=0) for index in table.subsystems)
        return sum(each, np.zeros(len(self._spare)))

    def _joined(
        self, first: Module, second: Module, left: Ints, right: Ints, failure: Floats
    ) -> Module:
        use = first.use[left] + second.use[right]
        # Dropped: a kept row is <= in every column, and no figure of the system falls as one rises.
        kept = unbeaten(np.column_stack([failure, use]), self._clock)
        picks = np.hstack([first.picks[left[kept]], second.picks[right[kept]]])
        return Module(first.subsystems + second.subsystems, picks, failure[kept], use[kept])
