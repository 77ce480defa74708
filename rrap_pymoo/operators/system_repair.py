"""Repair for the two-state models."""

from functools import partial

import numpy as np

from rrap_pymoo.model.arrays import Flags, Floats, Ints, hazard_of
from rrap_pymoo.operators.greedy import GreedyCounts
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.refinement import furthest_shift
from rrap_pymoo.problems.system import SystemProblem

_FIT_PRECISION = 1e-6
_FIT_STEPS = 14


class SystemRepair:
    """Spends what is left unless an objective weighs a resource. `n_calls` counts designs seen."""

    def __init__(self, problem: SystemProblem) -> None:
        self.problem, self.greedy = problem, GreedyCounts(problem)
        weighed = {key for m in problem.goal.in_play[: problem.n_obj] for key in m.weights}
        # The greedy steps do not see a limit on total cost, and so would spend past it.
        weighed |= {key for m in problem.goal.in_play if not m.is_basic for key in m.weights}
        self.spends = weighed.isdisjoint(problem.resource_names)
        self.n_calls = 0

    def __call__(self, X: Floats) -> Floats:
        X = self.problem.counts_in_range(X)
        if not len(self.greedy.limited):
            return X
        return self._spent(self._trimmed(X))

    def _trimmed(self, X: Floats) -> Floats:
        return self.greedy.trimmed(X, self._look)

    def _spent(self, X: Floats) -> Floats:
        return self.greedy.filled(X, self._look) if self.spends else X

    def _look(self, X: Floats, rows: Ints) -> tuple[Floats, Floats]:
        self.n_calls += len(X)
        use = self.problem.subsystem_use(X)[..., self.greedy.limited]
        return hazard_of(self.problem.typical_failure(X)), use


class TuningRepair(SystemRepair):
    """Drops parts only where no `r` would do. Then every `r` moves together to meet the limits."""

    problem: RedundancyProblem

    def __init__(self, problem: RedundancyProblem) -> None:
        super().__init__(problem)
        formulas, limited = problem.formulas, self.greedy.limited
        self._tunable = [index for index in limited.tolist() if formulas.uses_r[index]]
        self._limits = np.array([problem.limits[problem.resource_names[i]] for i in self._tunable])
        self._range = problem.xl[problem.r_columns], problem.xu[problem.r_columns]
        self._ends = [problem.unfolded(end) for end in self._range]
        counts = np.arange(problem.xu[problem.n_columns].max() + 1)[:, None]
        counts = np.clip(counts, problem.xl[problem.n_columns], problem.xu[problem.n_columns])
        self._subsystems = every = np.arange(len(problem.n_columns))
        at_least_r = partial(formulas.of_all, r=self._range[0] + 0 * counts)
        by_law = [problem._use_by(at_least_r, every, counts, 0 * every + law) for law in (0, 1)]
        self._least_use = np.array(by_law)[..., limited]

    def _look(self, X: Floats, rows: Ints) -> tuple[Floats, Floats]:
        self.n_calls += len(X)
        return hazard_of(self.problem.subsystem_failure(X)), self._use(X)

    def _use(self, X: Floats) -> Floats:
        counts = X[:, self.problem.n_columns].astype(int)
        return self._least_use[self.problem._choices(X), counts, self._subsystems]

    def _trimmed(self, X: Floats) -> Floats:
        return self.greedy.trimmed(X, self._look, self._fits)

    def _fits(self, X: Floats) -> Flags:
        fits = (self._use(X).sum(axis=1) <= self.greedy.budget).all(axis=1)
        self.n_calls += int(np.count_nonzero(fits))  # `_look` counts the others.
        return fits

    def _spent(self, X: Floats) -> Floats:
        if not self._tunable:
            return super()._spent(X)
        problem, (low, high) = self.problem, self._ends
        n, start = X[:, problem.n_columns], problem.unfolded(X[:, problem.r_columns])
        laws = problem._choices(X)
        charged = {i: problem._charged(i, self._subsystems, n, laws) for i in self._tunable}

        def reliabilities(shift: Floats) -> Floats:
            r = problem.folded(start + shift[:, None])
            return np.minimum(np.maximum(r, self._range[0]), self._range[1])

        def overshoot(shift: Floats) -> Floats:
            self.n_calls += len(X)
            r = reliabilities(shift)
            load = np.full(len(X), 1e-300)
            for (i, n), limit in zip(charged.items(), self._limits + 1e-300, strict=True):
                load = np.maximum(load, problem.formulas.totals([i], n, r)[:, 0] / limit)
            return np.log(load)

        least, most = (low - start).min(axis=1), (high - start).max(axis=1) * self.spends
        shift = furthest_shift(overshoot, least, most, _FIT_PRECISION, _FIT_STEPS)
        X[:, problem.r_columns] = reliabilities(shift)
        return X
