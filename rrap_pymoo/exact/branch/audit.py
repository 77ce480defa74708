"""Checks of branch and bound against designs that it has in hand. They never prune."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from rrap_pymoo.exact.branch.cells import Cells, Holds
from rrap_pymoo.exact.branch.linear_form import LinearForm
from rrap_pymoo.exact.branch.nodes import Nodes
from rrap_pymoo.exact.branch.relaxation import Relaxed
from rrap_pymoo.exact.debug_solution import passes
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.tolerances import MOST_CHECKED_HAZARD, ROW_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats, failure_of


class Place(NamedTuple):
    """The test for a design's cells, its terms' hazards, and its subsystems' failures."""

    holds: Holds
    hazards: Floats
    failures: Floats


class Audit:
    def __init__(self, incumbent: Incumbent, cells: Cells, form: LinearForm) -> None:
        self.incumbent, self.cells, self.form = incumbent, cells, form
        self._located: tuple[Floats | None, Place | None] = (None, None)

    def check_relaxation(self, found: Relaxed) -> None:
        self._check_lagrangian(found)
        if self.incumbent.x is not None:
            self._check_cells(found, self.incumbent.x, self.incumbent.value)

    def check_open_nodes(
        self, cutoff: float, still_open: Sequence[Iterable[Nodes]], newest: Sequence[Nodes]
    ) -> None:
        """Look for the designs that a batch, pruned at `cutoff`, cannot rightly have lost.

        `newest` is what that batch left, with the leaves that it scored.
        """
        incumbent = self.incumbent
        if incumbent.debug is not None and incumbent.lacks(incumbent.debug.F[0]):
            self._check_held(incumbent.debug.x, incumbent.debug.value, chain(*still_open))
        if incumbent.x is not None and incumbent.passes(cutoff, incumbent.value):
            self._check_held(incumbent.x, incumbent.value, chain(newest, *still_open))

    def _check_lagrangian(self, found: Relaxed) -> None:
        """Hold each node's Lagrangian against the true rows at the point that it picks.

        At any point of a node, feasible or not, bound <= objective + Σ price * (row - limit).
        """
        nodes, cells, form = found.nodes, self.cells, self.form
        is_least = found.excess.min(axis=0) <= 0
        picked = nodes.reduce(np.maximum, is_least * np.arange(1, len(nodes.cells) + 1)) - 1
        end, cell = found.excess[:, picked].argmin(axis=0), nodes.cells[picked]
        hazards = form.term_hazards(failure_of(cells.hazard[end, cell]))
        values = np.where(
            form.is_failure[:, None], hazards[:, 0], form.on_terms @ failure_of(hazards).T
        )
        use, limits = cells.use[:, end, cell], found.limits[:, None]
        priced = (found.weights * (values + form.on_use @ use.sum(axis=-1) - limits)).sum(axis=0)
        size = found.weights * (values + form.on_use @ np.abs(use).sum(axis=-1) + np.abs(limits))
        applies = (picked >= 0).all(axis=1) & (hazards < MOST_CHECKED_HAZARD).all(axis=1)
        applies &= self._chords_apply(nodes, hazards)
        if (applies & (found.dual > priced + ROW_ROUNDING * (1 + size.sum(axis=0)))).any():
            self.incumbent.withdraw("A Lagrangian bound passes a design in its node.")

    def _check_cells(self, found: Relaxed, x: Floats, value: float) -> None:
        """In a node that holds the feasible `x`, each of its cells has bound <= value."""
        if (place := self.place(x)) is None:
            return
        nodes, (holds, hazards, _) = found.nodes, place
        held = holds(nodes.cells)
        inside = nodes.reduce(np.logical_or, held).all(axis=1)
        if inside.any():
            held &= nodes.of_node(inside & self._chords_apply(nodes, hazards))
            bounds = found.cell_bound[held] * nodes.of_node(found.scales[0])[held]
            highest = self.form.objective(bounds, linear=True).max(initial=-np.inf)
            self.incumbent.check_bound(highest, value)

    def _check_held(self, x: Floats, value: float, batches: Iterable[Nodes]) -> None:
        """Require a node that holds `x`, with bound <= value.

        `x` must be feasible, and below every cutoff by which anything has been dropped.
        """
        if (place := self.place(x)) is None:
            return
        holds, terms = place.holds, failure_of(place.hazards)
        for nodes in batches:
            inside = nodes.reduce(np.logical_or, holds(nodes.cells)).all(axis=1)
            below, above = failure_of(nodes.lowest[inside]), failure_of(nodes.highest[inside])
            in_range = ~(passes(below, terms) | passes(terms, above)).any(axis=1)
            if not self.incumbent.passes(nodes.bound[inside][in_range], value).all():
                return
        self.incumbent.withdraw(f"No open node holds a design of {value!r} with a bound below it.")

    def _chords_apply(self, nodes: Nodes, hazards: Floats) -> Flags:
        """A chord is below its curve only in the node's range."""
        in_range = ((nodes.lowest <= hazards) & (hazards <= nodes.highest)).all(axis=1)
        return np.asarray(in_range | ~self.form.on_chords.any())

    def place(self, x: Floats) -> Place | None:
        if x is not self._located[0]:
            found = self.cells.holding(x)
            self._located = (
                x,
                found and Place(found[0], self.form.term_hazards(found[1][None]), found[1]),
            )
        return self._located[1]
