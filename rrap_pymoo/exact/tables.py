"""Tabulates a discrete system as independent stages in series, dropping dominated ways."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse
from rrap_pymoo.exact.search import Clock
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated
from rrap_pymoo.model.structure.builder import FAILS, WORKS
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.model.structure.diagram import Diagram
from rrap_pymoo.model.structure.expression import Bridge, Gate, Node, names_in
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.problems.system import Options, SystemProblem

_ROUNDING_OF_AN_OPTION = 1e-12


class TooManyStatesError(Exception):
    """A dynamic programme has outgrown its room, so another engine must take over."""


@dataclass(frozen=True)
class Table:
    """Ways to build a module. `picks` holds an option of each of its `subsystems`."""

    subsystems: tuple[int, ...]
    picks: Ints
    failure: Floats
    use: Floats

    def __getitem__(self, rows: Any) -> "Table":
        return Table(self.subsystems, self.picks[rows], self.failure[rows], self.use[rows])

    def __len__(self) -> int:
        return len(self.picks)


class OptionTables:
    """Every subsystem's options, with the resources that matter to the goal and their budget."""

    def __init__(self, problem: SystemProblem, clock: Clock) -> None:
        self.problem = problem
        self.compared = problem.compared_resources()
        self.names = [problem.resource_names[index] for index in self.compared]
        self.budget = np.array([with_allowance(problem.limits.get(n, np.inf)) for n in self.names])
        self.options: list[Options] = []
        for subsystem in range(len(problem.subsystem_names)):
            options = problem.options(subsystem)
            self.options.append(replace(options, use=options.use[:, self.compared]))
            clock.tick(0.5 + 2e-3 * len(options))

    @property
    def is_empty(self) -> bool:
        return not all(map(len, self.options))

    def designs(self, picks: Ints) -> Floats:
        """Return the rows of `X` for an option of each subsystem."""
        return np.hstack([own.genes[p] for own, p in zip(self.options, picks.T, strict=True)])

    def no_worse_than(self, x: Floats) -> Ints | None:
        """Return each subsystem's option in `x`, or one no worse; None if there is neither."""
        problem, picks = self.problem, []
        figures = np.column_stack(
            [
                problem.subsystem_failure(x[None])[0],
                problem.subsystem_use(x[None])[0][:, self.compared],
            ]
        )
        for options, own, row in zip(self.options, problem.gene_slices, figures, strict=True):
            serves = (options.genes == x[own]).all(axis=1)
            # A mean that is no worse says nothing of the draws.
            if not serves.any() and not isinstance(problem, StochasticProblem):
                table = np.column_stack([options.failure, options.use])
                serves = no_worse(table, row, _ROUNDING_OF_AN_OPTION)
            if not serves.any():
                return None
            picks.append(serves.argmax())
        return np.array(picks)

    def debug_picks(self, x: Floats) -> Ints:
        """Return `no_worse_than` for a design that the tables must not have lost."""
        if (picks := self.no_worse_than(x)) is None:
            raise LostOptimumError("An option table has nothing as good as the debug solution's.")
        return picks

    def only(self, picks: Ints) -> "OptionTables":
        """Return the tables of one design."""
        single = copy(self)
        single.options = [own[[pick]] for own, pick in zip(self.options, picks, strict=True)]
        return single


class Stages:
    """`tables` are the system's independent pieces in series."""

    def __init__(self, source: OptionTables, clock: Clock, most_pairs: int) -> None:
        self.source, self._clock, self._most_pairs = source, clock, most_pairs
        least = sum(options.use.min(axis=0) for options in source.options)
        self._spare = source.budget - least + 1e-13 * np.abs(least)
        self._leaves = {
            name: Table((index,), np.arange(len(options))[:, None], options.failure, options.use)
            for index, (name, options) in enumerate(
                zip(source.problem.subsystem_names, source.options, strict=True)
            )
        }
        self.tables = self._pieces(source.problem.structure.tree)

    def designs(self, rows: Ints) -> Floats:
        """Return the rows of `X` for a row of each table."""
        picks = np.empty((len(rows), len(self._leaves)), dtype=int)
        for table, own in zip(self.tables, rows.T, strict=True):
            picks[:, table.subsystems] = table.picks[own]
        return self.source.designs(picks)

    def _pieces(self, node: Node) -> list[Table]:
        if isinstance(node, str):
            return [self._leaves[node]]
        if isinstance(node, Gate | Bridge) and _share_nothing(node.children):
            pieces = [self._pieces(child) for child in node.children]
            if isinstance(node, Gate) and node.k == len(pieces):
                return [table for own in pieces for table in own]
            modules = [self._in_series(own) for own in pieces]
            names = [str(index) for index in range(len(modules))]
            node = replace(node, children=tuple(names))
        else:
            names = list(dict.fromkeys(names_in(node)))
            modules = [self._leaves[name] for name in names]
        structure = Structure(node, names)
        tables = [modules[index] for index in structure.singles]
        tables += [self._block(block, modules) for block in structure.blocks]
        placed = {*structure.singles.tolist(), *(i for b in structure.blocks for i in b.subsystems)}
        idle = [module for index, module in enumerate(modules) if index not in placed]
        return tables + [replace(module, failure=0 * module.failure) for module in idle]

    def _in_series(self, tables: Sequence[Table]) -> Table:
        whole = tables[0]
        for table in tables[1:]:
            left, right = self._pairs(whole, table)
            a, b = whole.failure[left], table.failure[right]
            whole = self._joined(whole, table, left, right, a + b * (1 - a))
        return whole

    def _block(self, diagram: Diagram, modules: Sequence[Table]) -> Table:
        """Work up the diagram. A partial design is known by the values of the live nodes."""
        last_needed = {diagram.size - 1: len(diagram.levels)}
        for height, level in enumerate(diagram.levels):
            last_needed |= dict.fromkeys([*level.up.tolist(), *level.down.tolist()], height)
        nothing = np.zeros((1, len(self._spare)))
        state = Table((), np.empty((1, 0), dtype=int), np.empty((1, 0)), nothing)
        live: list[int] = []
        for height, level in enumerate(diagram.levels):
            module = modules[level.subsystem]
            left, right = self._pairs(state, module, len(live))
            q = module.failure[right]
            values: dict[int, Any] = {WORKS: 0.0, FAILS: 1.0}
            values |= zip(live, state.failure[left].T, strict=True)
            for node, (up, down) in enumerate(
                zip(level.up, level.down, strict=True), level.nodes.start
            ):
                values[node] = q * values[down] + (1 - q) * values[up]
            live = [node for node in values if node > FAILS and last_needed[node] > height]
            state = self._joined(
                state, module, left, right, np.column_stack([values[n] for n in live])
            )
        return replace(state, failure=state.failure[:, 0])

    def _pairs(self, first: Table, second: Table, width: int = 1) -> tuple[Ints, ...]:
        # Sorting out dominated rows gets much slower with each column.
        if len(first) * len(second) * max(1, width) ** 2 > self._most_pairs:
            raise TooManyStatesError
        self._clock.tick(0.3 + 3e-4 * len(first) * len(second) * max(1, width))
        # Dropped: the system's use >= this pair's + the least of all the rest > budget.
        extra = [table.use - self._least(table) for table in (first, second)]
        return np.nonzero((extra[0][:, None] + extra[1] <= self._spare).all(axis=-1))

    def _least(self, table: Table) -> Floats:
        each = (self.source.options[index].use.min(axis=0) for index in table.subsystems)
        return sum(each, np.zeros(len(self._spare)))

    @staticmethod
    def _joined(first: Table, second: Table, left: Ints, right: Ints, failure: Floats) -> Table:
        use = first.use[left] + second.use[right]
        # Dropped: a kept row is <= in every column, and no figure of the system falls as one rises.
        kept = undominated(coarsened(np.column_stack([failure, use])))
        picks = np.hstack([first.picks[left[kept]], second.picks[right[kept]]])
        return Table(first.subsystems + second.subsystems, picks, failure[kept], use[kept])


def _share_nothing(children: Sequence[Node]) -> bool:
    each = [set(names_in(child)) for child in children]
    return sum(map(len, each)) == len(set().union(*each))
