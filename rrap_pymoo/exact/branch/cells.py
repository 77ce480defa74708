"""The pieces into which branch and bound divides each subsystem's choices.

A cell is known by its ends in the hazard `h`, and by a line in `h` below each resource's use.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import (
    CHORD_ROUNDING,
    FAR,
    LAW_ROUNDING,
    LEAST_FAILURE,
    LEAST_LOG,
    NEAR_CERTAIN,
)
from rrap_pymoo.model.arrays import Flags, Floats, Ints, failure_of, hazard_of
from rrap_pymoo.model.formula import Formula
from rrap_pymoo.model.intervals import Interval, enclose, exactly, hull
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.system import SystemProblem

KINDS_PER_LAW = 1_000_000
_NARROWEST, _FEW_DIGITS = 1e-12, 2e-15
_MOST_CELLS = 1_500_000

Holds = Callable[[Ints], Flags]
"""Tells which of some cells hold a design."""


def log_failure(q: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(q), LEAST_LOG)


class Cells(ABC):
    """Arrays with the cell on their last axis.

    `log_q` and `hazard` are (end, cell), with the soundest end first; `use` is (resource, end,
    cell). `least_use` and `looseness`, the most by which the line may fall short, are (resource,
    cell). Cells of one `kind` differ only in `r`. The first cells, `roots`, cover every choice.
    """

    problem: SystemProblem
    subsystem: Ints
    kind: Ints
    log_q: Floats
    hazard: Floats
    use: Floats
    least_use: Floats
    looseness: Floats
    roots: Ints

    @abstractmethod
    def designs(self, cells: Ints, positions: Floats) -> Floats:
        """Return rows of `X` for (design, subsystem) cells, at those positions if `r` is free."""

    @abstractmethod
    def holding(self, x: Floats) -> tuple[Holds, Floats] | None:
        """Return the test for `x`, or for a design no worse, and its subsystems' failures."""

    def positions(self, cells: Ints) -> Floats:
        """Return the ends' unfolded `r`."""
        return np.zeros((1, len(cells)))

    def can_split(self, cells: Ints) -> Flags:
        return np.zeros(len(cells), dtype=bool)

    def split(self, cells: Ints, chosen: Flags, pieces: int) -> tuple[Ints, Ints]:
        """Return the first of each cell's consecutive pieces, and how many there are.

        A cell that is not `chosen` is its own piece. One that was split before keeps its pieces.
        """
        return cells, np.ones(len(cells), dtype=int)


class OptionCells(Cells):
    """A discrete problem's options."""

    def __init__(self, source: OptionTables) -> None:
        self.source, self.problem = source, source.problem
        sizes = [len(options) for options in source.options]
        self.subsystem = np.repeat(np.arange(len(sizes)), sizes)
        self.kind = np.concatenate([np.arange(size) for size in sizes])
        q = np.concatenate([options.failure for options in source.options])[None]
        self.log_q, self.hazard = log_failure(q), hazard_of(q)
        self.least_use = np.vstack([options.use for options in source.options]).T.copy()
        self.use, self.looseness = self.least_use[:, None], 0 * self.least_use
        self.roots = np.arange(len(self.kind))

    def designs(self, cells: Ints, positions: Floats) -> Floats:
        return self.source.designs(self.kind[cells])

    def holding(self, x: Floats) -> tuple[Holds, Floats] | None:
        if (picks := self.source.no_worse_than(x)) is None:
            return None
        holds = self.kind == picks[self.subsystem]
        return holds.take, failure_of(self.hazard[0, holds])


class RangeCells(Cells):
    """Counts with ranges of `r`. A cell is split once, however many nodes hold it."""

    problem: RedundancyProblem
    _ends: Floats
    _first_piece: Ints
    _pieces: Ints

    def __init__(self, problem: RedundancyProblem) -> None:
        self.problem, self._compared = problem, problem.compared_resources()
        self._size = 0
        kinds = [
            (subsystem, law * KINDS_PER_LAW + count)
            for subsystem, column in enumerate(problem.n_columns)
            for law in range(len(problem.laws[subsystem]))
            for count in range(int(problem.xl[column]), int(problem.xu[column]) + 1)
        ]
        subsystem, kind = np.array(kinds).T
        ends = np.array([problem.xu[problem.r_columns], problem.xl[problem.r_columns]])
        self._add(subsystem, kind, ends[:, subsystem])
        self.roots = np.arange(self._size)

    def designs(self, cells: Ints, positions: Floats) -> Floats:
        problem = self.problem
        X = np.zeros((len(cells), problem.n_var))
        law, count = np.divmod(self.kind[cells], KINDS_PER_LAW)
        X[:, [genes.stop - 1 for genes in problem.gene_slices]] = law
        X[:, problem.n_columns], X[:, problem.r_columns] = count, problem.folded(positions)
        return np.clip(X, problem.xl, problem.xu)

    def holding(self, x: Floats) -> tuple[Holds, Floats] | None:
        problem = self.problem
        pairs = zip(problem.gene_slices, problem.laws, strict=True)
        law = np.array([x[genes][-1] * (len(laws) > 1) for genes, laws in pairs])
        kind = law * KINDS_PER_LAW + x[problem.n_columns]

        def holds(cells: Ints) -> Flags:
            subsystem, (high, low) = self.subsystem[cells], self._ends.take(cells, axis=1)
            r = x[problem.r_columns][subsystem]
            return (self.kind[cells] == kind[subsystem]) & (low <= r) & (r <= high)

        if holds(self.roots).sum() < len(kind):
            return None
        return holds, problem.subsystem_failure(x[None])[0]

    def positions(self, cells: Ints) -> Floats:
        return self.problem.unfolded(self._ends.take(cells, axis=1))

    def can_split(self, cells: Ints) -> Flags:
        high, low = self._ends.take(cells, axis=1)
        is_wide = high - low > np.maximum(_NARROWEST * np.minimum(low, 1 - low), _FEW_DIGITS * high)
        return is_wide & ((self._first_piece[cells] > 0) | (self._size < _MOST_CELLS))

    def split(self, cells: Ints, chosen: Flags, pieces: int) -> tuple[Ints, Ints]:
        new = np.unique(cells[chosen & (self._first_piece[cells] == 0)])
        if len(new):
            high, low = self._ends[:, new]
            first, last = self.positions(new)
            cuts = self.problem.folded(np.linspace(first, last, pieces + 1, axis=1))
            cuts[:, 0], cuts[:, -1] = high, low
            cuts = np.minimum.accumulate(np.maximum(cuts, low[:, None]), axis=1)
            self._first_piece[new] = self._size + pieces * np.arange(len(new))
            self._pieces[new], owners = pieces, new.repeat(pieces)
            ends = np.array([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
            self._add(self.subsystem[owners], self.kind[owners], ends)
        firsts = np.where(chosen, self._first_piece[cells], cells)
        return firsts, np.where(chosen, self._pieces[cells], 1)

    def _add(self, subsystem: Ints, kind: Ints, ends: Floats) -> None:
        problem = self.problem
        law, count = np.divmod(kind, KINDS_PER_LAW)
        n, wear = count.astype(float), problem._hazard_in(subsystem, ends)
        q = problem.failure_at(subsystem, n, wear, law)
        hazard = hazard_of(q)
        at_ends = (partial(problem.formulas.at, subsystem, r=r) for r in ends)
        use = np.array([problem._use_by(at, subsystem, n, law).T[self._compared] for at in at_ends])
        use = np.nan_to_num(use.swapaxes(0, 1), nan=-FAR, posinf=FAR, neginf=-FAR)
        least, looseness = use.min(axis=1), np.zeros((len(use), len(n)))
        with np.errstate(all="ignore"):
            r_slope = self._slope_of_r(subsystem, n, law, ends, wear, q)
            for row, rule in enumerate(problem.formulas.rules[i] for i in self._compared):
                if "r" not in rule.names:
                    continue
                sag = np.full(len(n), np.inf)
                if isinstance(rule, Formula):
                    charged = problem._charged(self._compared[row], subsystem, n, law)
                    values = problem.formulas.values_at(subsystem, charged, None)
                    found = enclose(rule, values, "r", Interval(ends[1], ends[0]))
                    # use >= its enclosure's low end, or if it is monotone, the lesser of its ends.
                    turns = (found.slope.low < 0) & (found.slope.high > 0)
                    least[row] = np.where(turns, np.maximum(found.value.low, -FAR), least[row])
                    sag = _sag(found.slope * r_slope, use[row], hazard)
                flat_error = use[row].max(axis=0) - least[row]
                # use >= chord - sag, and use >= least: the line is whichever gives away less.
                slopes = sag < np.minimum(flat_error, np.abs(least[row])) / 2
                looseness[row] = np.where(slopes, sag, flat_error)
                use[row] = np.where(slopes, use[row] - sag, least[row])
        self._append(
            subsystem=subsystem,
            kind=kind,
            log_q=log_failure(q),
            hazard=hazard,
            use=use,
            least_use=least,
            looseness=looseness,
            _ends=ends,
            _first_piece=np.zeros(len(n), dtype=int),
            _pieces=np.zeros(len(n), dtype=int),
        )

    def _slope_of_r(
        self, subsystem: Ints, n: Floats, law: Ints, ends: Floats, wear: Floats, q: Floats
    ) -> Interval:
        """Enclose dr/dh over each cell."""
        k, slopes = self.problem.k[subsystem], np.full(wear.shape, np.nan)
        for rule, where in self.problem.laws_at(subsystem, law):
            where = where & (n >= k)
            if (slope := rule.slope(n[where], k[where], wear[:, where])) is not None:
                slopes[:, where] = slope
        # slope * exp(k * wear) never falls, so slopes[0] / growth <= slope <= slopes[1] * growth.
        growth = np.exp(k * (wear[1] - wear[0]))
        q_slope = hull(
            slopes[0] / growth * (1 - LAW_ROUNDING), slopes[1] * growth * (1 + LAW_ROUNDING)
        )
        factor = self.problem.hazard_factor * self.problem._relative_hazards[subsystem]
        r_slope = hull(*ends) * exactly(-1 / factor)
        working = hull(*(1 - failure_of(hazard_of(q))))
        # Near certain failure or certain success, h has too few digits to draw a line through.
        return (r_slope * q_slope.inverse() * working).unless(
            (q[1] > NEAR_CERTAIN) | (q[0] < LEAST_FAILURE)
        )

    def _append(self, **arrays: Any) -> None:
        end = self._size + len(arrays["kind"])
        for name, new in arrays.items():
            held = getattr(self, name, new[..., :0])
            if held.shape[-1] < end:
                roomier = np.empty((*new.shape[:-1], end + end // 2), dtype=new.dtype)
                roomier[..., : self._size] = held[..., : self._size]
                held = roomier
            held[..., self._size : end] = new
            setattr(self, name, held)
        self._size = end


def _sag(slope: Interval, use: Floats, hazard: Floats) -> Floats:
    """Return the most by which a curve whose slope is in that range can fall below its chord."""
    width, spread = hazard[1] - hazard[0], slope.high - slope.low
    rounding = CHORD_ROUNDING * (
        np.abs(use).max(axis=0) + hazard[1] * np.maximum(-slope.low, slope.high)
    )
    return np.fmin(width * spread / 4 + rounding, np.inf)
