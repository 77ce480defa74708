"""Turns relaxed solutions into designs, and improves on the best."""

import numpy as np

from rrap_pymoo.exact.branch.branching import top_kind
from rrap_pymoo.exact.branch.cells import Cells, OptionCells
from rrap_pymoo.exact.branch.relaxation import Relaxed
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import TINY
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.problems.offers import has_draws, has_ranges
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.refinement import furthest_shift, refine, with_counts_relaxed

_FITTED_AT_ONCE = 40
_MOST_EXCHANGED = 447  # About 100,000 pairs of options.
_MOST_WORK_SCORED = 200.0


class Candidates:
    def __init__(self, cells: Cells, incumbent: Incumbent, until: float = np.inf) -> None:
        self.cells, self.incumbent, self._until = cells, incumbent, until
        self._calls = self._next_effort = 0
        problem = cells.problem
        nodes = sum(block.size for block in problem.structure.blocks)
        draws = problem.draws if has_draws(problem) else 1
        self._work_a_design = draws * max(1e-4 * problem.n_var, 3e-6 * nodes)

    def offer(self, found: Relaxed) -> None:
        """Score every node's best point, and work on one of them now and then."""
        if isinstance(self.cells, OptionCells):
            if self.incumbent.uses_heuristics:
                self._offer_options(self.cells.source, top_kind(found, self.cells)[0])
        elif found.kept.any():
            assert has_ranges(self.cells.problem)
            self._offer_ranges(self.cells.problem, found)

    def _offer_options(self, source: OptionTables, best: Ints) -> None:
        before, picks = self.incumbent.cutoff, self.cells.kind[best]
        row = self._worth_effort(*self.incumbent.score(source.designs(picks)), before)[0]
        if row is not None:
            self._exchange(source, picks[row])

    def _offer_ranges(self, problem: RedundancyProblem, found: Relaxed) -> None:
        cells, incumbent, before = self.cells, self.incumbent, self.incumbent.cutoff
        best, of_top_kind = top_kind(found, cells)
        positions = cells.positions(found.nodes.cells)
        mean = found.mean(of_top_kind * positions) / np.maximum(found.mean(of_top_kind), TINY)
        # Where a formula jumps, the best design sits at the very end of a cell.
        ends = cells.positions(best.ravel()).reshape(-1, best.shape[1])
        points = cells.designs(np.tile(best, (3, 1)), np.vstack([mean, ends]))
        promising = np.argsort(found.nodes.bound)[:_FITTED_AT_ONCE]
        X = self._fitted(problem, points[promising])
        objective, G = (value[: len(X)] for value in incumbent.score(np.vstack([X, points])))
        if not incumbent.uses_heuristics:  # With no leaves, a proof needs those points to end.
            return
        row, is_due = self._worth_effort(objective, G, before)
        if row is None:
            return
        self._refine(problem, X[row])
        if is_due:
            moved = with_counts_relaxed(problem, X[row], self._measure)
            if (moved != X[row]).any():
                self._refine(problem, moved)

    def _worth_effort(self, objective: Floats, G: Floats, before: float) -> tuple[int | None, bool]:
        """Return the design to work on, if any, and whether it is time for a regular effort."""
        self._calls += 1
        if is_due := self._calls > self._next_effort:
            self._next_effort = self._calls + 10 + self._calls // 4
        if self.incumbent.value < before:
            return int(np.where((G <= 0).all(axis=1), objective, np.inf).argmin()), is_due
        if not is_due:
            return None, False
        loss = self.incumbent.problem.loss(objective[:, None])[:, 0]
        return int(np.argmin(loss + 10 * G.clip(0).sum(axis=1))), True

    def _refine(self, problem: RedundancyProblem, x: Floats) -> None:
        precision = 2e-4 * self.incumbent.tolerance
        refine(problem, x, self._score_in_time, iterations=40, precision=precision, sparing=False)

    def _measure(self, X: Floats) -> tuple[Floats, Floats]:
        self.incumbent.clock.tick(self._work(X))
        self.incumbent.progress.n_eval += len(X)
        values, G = self.incumbent.problem.measures(X)
        return values[self.incumbent.key], G

    def _score_in_time(self, X: Floats) -> tuple[Floats, Floats]:
        scored = self.incumbent.score(X)
        self.incumbent.clock.tick(self._work(X))
        return scored

    def _work(self, X: Floats) -> float:
        return 1 + len(X) * self._work_a_design

    def _fitted(self, problem: RedundancyProblem, X: Floats) -> Floats:
        """Raise or lower every `r` together, until the limits that oppose the goal are just met."""
        saves, *is_use = (
            m.weights.keys() <= {*problem.resource_names} for m in problem.goal.in_play
        )
        opposing = np.array(is_use, dtype=bool) != saves
        margins, columns = problem.margins(), problem.r_columns
        opposing &= margins > 0
        start, sign = problem.unfolded(X[:, columns]), -1.0 if saves else 1.0

        def shifted(shift: Floats) -> Floats:
            moved = X.copy()
            moved[:, columns] = problem.folded(start + sign * shift[:, None])
            return np.clip(moved, problem.xl, problem.xu)

        def overshoot(shift: Floats) -> Floats:
            G = self.incumbent.score(shifted(shift))[1]
            worst = (G + margins)[:, opposing].max(axis=1, initial=-0.5)
            return worst if saves else np.log1p(worst)

        reach = np.full(len(X), 20.0)
        return shifted(furthest_shift(overshoot, -reach, reach, 1e-10, 10))

    def _exchange(self, source: OptionTables, picks: Ints) -> None:
        """Change one or two subsystems at a time, for as long as that helps."""
        subsystem, option = self.cells.subsystem, self.cells.kind
        firsts = np.flatnonzero(option == 0)
        use = self.cells.least_use.T
        standing = np.inf, np.inf
        most_tried = 1 + int(_MOST_WORK_SCORED / self._work_a_design)
        while self.incumbent.clock.work_done < self._until:
            change = use - use[(firsts + picks)[subsystem]]
            scale = np.where(np.isfinite(source.budget), np.abs(source.budget), np.inf) + TINY
            near = np.argsort((np.abs(change) / scale).sum(axis=1))[:_MOST_EXCHANGED]
            a, b = (near[side] for side in np.triu_indices(len(near)))
            room = source.budget - use[firsts + picks].sum(axis=0)
            over = ((change[a] + change[b] - room).clip(0) / scale).sum(axis=1)
            over[subsystem[a] == subsystem[b]] = np.inf
            tried = np.argsort(over)[: min(max(np.count_nonzero(over == 0), 1), most_tried)]
            moved, each = np.tile(picks, (len(tried), 1)), np.arange(len(tried))
            for side in (a[tried], b[tried]):
                moved[each, subsystem[side]] = option[side]
            objective, G = self._score_in_time(source.designs(moved))
            violation = G.clip(0).sum(axis=1)
            row = np.lexsort([objective, violation])[0]
            if not (violation[row], objective[row]) < standing:
                return
            standing, picks = (violation[row], objective[row]), moved[row]
