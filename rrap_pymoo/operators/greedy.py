"""Drops the parts that give least for what they use, and adds those that give most."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.problems.system import SystemProblem

Look = Callable[[Floats, Ints], tuple[Floats, Floats]]
"""Takes designs and the rows that they stem from. Returns each subsystem's hazard, (design,
subsystem), and its use of the limited resources, (design, subsystem, resource)."""

_GENES_TRIED_AT_ONCE = 8
_MOST_ROUNDS = 200
_FAR_OVER = 1.5


class GreedyCounts:
    """Changes whole genes by one step at a time. It looks only at subsystems, never the system."""

    def __init__(self, problem: SystemProblem) -> None:
        self.problem = problem
        self.limited = np.flatnonzero([name in problem.limits for name in problem.resource_names])
        self.budget = np.array(
            [with_allowance(problem.limits[problem.resource_names[i]]) for i in self.limited]
        )
        self._per_budget = 1 / np.maximum(self.budget, 1e-100)
        kinds = np.array([gene.kind for gene in problem.genes])
        self._is_count, self._is_choice = kinds == "count", kinds == "choice"
        columns = [
            span.start + np.flatnonzero(problem.is_integer[span]) for span in problem.gene_slices
        ]
        # Subsystems are independent, so one trial can move a gene in each of them.
        self._trials = np.zeros((max(map(len, columns)), problem.n_var))
        for whole in columns:
            self._trials[np.arange(len(whole)), whole] = 1.0

    def trimmed(
        self, X: Floats, look: Look, fits: Callable[[Floats], Flags] | None = None
    ) -> Floats:
        """Return the designs brought within the limits, where single steps can do that.

        `fits` is a quick test that spares a design the `look`.
        """
        X, problem = X.copy(), self.problem
        rows: Ints = np.arange(len(X))
        for turn in range(_MOST_ROUNDS):
            if fits and not len(rows := rows[~fits(X[rows])]):
                break
            hazard, use = look(X[rows], rows)
            total = use.sum(axis=1)
            is_over = (total > self.budget).any(axis=1)
            rows, hazard, use, total = rows[is_over], hazard[is_over], use[is_over], total[is_over]
            if not len(rows):
                break
            load = (total * self._per_budget).max(axis=1, keepdims=True)
            if turn < 3 and (load > _FAR_OVER).any():
                factor = np.where(
                    (load > _FAR_OVER) & self._is_count, np.maximum(1.25 / load, 0.3), 1.0
                )
                fewer = np.where(self._is_count, np.rint(X[rows] * factor), X[rows])
                X[rows] = problem.counts_in_range(np.maximum(fewer, problem.xl))
                continue
            moved, harm, change = self._moves(X[rows], rows, -1.0, turn, look, hazard, use)
            saving = -np.einsum("tdsr,dr->tds", change, (total > self.budget) * self._per_budget)
            value = np.where(saving > 0, -harm / np.maximum(saving, 1e-200), -np.inf)

            def needed(before: Floats, _: Floats, total: Floats = total) -> Any:
                return (total[:, None] + before > self.budget).any(axis=-1)

            rows = self._apply(X, rows, moved, value, change, needed)
        return X

    def filled(self, X: Floats, look: Look) -> Floats:
        """Return the designs with what is left of the limits spent."""
        X = X.copy()
        rows: Ints = np.arange(len(X))
        for turn in range(_MOST_ROUNDS):
            if not len(rows):
                break
            hazard, use = look(X[rows], rows)
            room = self.budget - use.sum(axis=1)
            moved, harm, change = self._moves(X[rows], rows, 1.0, turn, look, hazard, use)
            fits = (change <= room[:, None]).all(axis=-1) & (harm < -1e-12 * hazard)
            value = np.where(fits, -harm / np.maximum(change @ self._per_budget, 1e-200), -np.inf)

            def affordable(_: Floats, after: Floats, room: Floats = room) -> Any:
                return (after <= room[:, None]).all(axis=-1)

            rows = self._apply(X, rows, moved, value, change, affordable)
        return X

    def _moves(
        self, X: Floats, rows: Ints, sign: float, turn: int, look: Look, hazard: Floats, use: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the designs after each trial, and each (trial, design, subsystem)'s changes."""
        problem = self.problem
        tried = turn * _GENES_TRIED_AT_ONCE + np.arange(len(self._trials))[:_GENES_TRIED_AT_ONCE]
        trials = self._trials[tried % len(self._trials)]
        both_ways = trials * self._is_choice
        steps = sign * np.vstack([trials, -both_ways[both_ways.any(axis=1)]])
        moved: Floats = np.minimum(np.maximum(X + steps[:, None], problem.xl), problem.xu)
        moved = problem.canonical(moved.reshape(-1, problem.n_var))
        if problem.has_count_rule:
            breaks = problem.count_breach(moved)[:, problem.gene_subsystem] > 0
            moved = np.where(breaks, np.tile(X, (len(steps), 1)), moved)
        new_hazard, new_use = look(moved, np.tile(rows, len(steps)))
        return (
            moved.reshape(len(steps), *X.shape),
            new_hazard.reshape(len(steps), *hazard.shape) - hazard,
            new_use.reshape(len(steps), *use.shape) - use,
        )

    def _apply(
        self,
        X: Floats,
        rows: Ints,
        moved: Floats,
        value: Floats,
        change: Floats,
        wanted: Callable[[Floats, Floats], Flags],
    ) -> Ints:
        """Make each design's best moves while they are `wanted`, and return the rows that moved."""
        each, owner = np.arange(len(rows))[:, None], self.problem.gene_subsystem
        trial, best = value.argmax(axis=0), value.max(axis=0)
        order = np.argsort(-best, axis=1)[:, : (best.shape[1] + 2) // 3]
        steps = change[trial[each, order], each, order]
        after = steps.cumsum(axis=1)
        made = np.zeros(best.shape, dtype=bool)
        is_wanted = wanted(after - steps, after) & (best[each, order] > -np.inf)
        made[each, order] = np.logical_and.accumulate(is_wanted, axis=1)
        genes = moved[trial[:, owner], each, np.arange(len(owner))]
        X[rows] = np.where(made[:, owner], genes, X[rows])
        return rows[made.any(axis=1)]
