"""A front from runs of a one-objective algorithm at a series of weights."""

import copy
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.decomposition.weighted_sum import WeightedSum as Decomposition
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from rrap_pymoo.algorithms.array_search import ArraySearch
from rrap_pymoo.algorithms.contract import even_weights
from rrap_pymoo.algorithms.cuckoo import Cuckoo
from rrap_pymoo.algorithms.designs import Designs
from rrap_pymoo.algorithms.exact import Exact
from rrap_pymoo.algorithms.parallel import Scheduler, Workers, seeds_from
from rrap_pymoo.errors import InputError, NoDesignWarning, check_kind, check_whole
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.ranking import stand_ins
from rrap_pymoo.operators.space import allocation_of, typed

_TIE_WEIGHT = 1e-9
_SHARE_FOR_THE_ENDS = 0.25
_ROUNDS = 8
_FARTHEST = 1e100  # An infinite objective times a weight of 0 would be NaN.


class Weighted(Problem):
    """One weighted sum of a problem's normalised objectives. `met` is the front of all it saw."""

    def __init__(self, problem: Problem, weights: Floats, known: Designs) -> None:
        sizes = {
            key: getattr(problem, key) for key in ("n_var", "n_ieq_constr", "n_eq_constr", "vtype")
        }
        super().__init__(n_obj=1, xl=problem.xl, xu=problem.xu, requires_kwargs=True, **sizes)
        self.problem, self.weights, self.met = problem, weights, known
        is_finite = np.isfinite(known.F).all(axis=1)
        F = known.F[is_finite] if is_finite.any() else stand_ins(known.F)
        self._ideal, spread = F.min(axis=0), np.ptp(F, axis=0)
        if hasattr(problem, "vars"):
            self.vars = problem.vars
        self._spread = np.where(spread > 0, spread, np.abs(self._ideal) + (self._ideal == 0))

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = typed(self.problem, X)
        found = self.problem.evaluate(
            X, return_values_of=["F", "G", "H"], return_as_dictionary=True, **kwargs
        )
        self.met = (self.met + Designs.from_outputs(X, found)).optimum()
        out.update({key: found[key] for key in "XFGH" if key in found})
        F, inner = found["F"], allocation_of(self.problem)
        with np.errstate(over="ignore"):
            normalised = np.clip((F - self._ideal) / self._spread, -_FARTHEST, _FARTHEST)
        if self.weights.max() < 1:
            out["F"] = Decomposition()._do(normalised, self.weights)
            return
        # At an end, the other objectives only break ties. Ratios keep a tiny objective on top.
        main = inner.loss(F) if inner and inner is self.problem else normalised
        out["F"] = main @ self.weights + _TIE_WEIGHT * np.arcsinh(normalised) @ (1 - self.weights)


def _advanced(run: Algorithm, evaluations: float) -> Algorithm:
    """Run one generation, or as many as those evaluations pay for."""
    start = run.evaluator.n_eval
    with warnings.catch_warnings(action="ignore", category=NoDesignWarning):
        while run.has_next():
            run.next()
            if run.evaluator.n_eval - start >= evaluations:
                break
    return run


class WeightedSum(ArraySearch):
    """Returns the non-dominated union of all that the runs meet.

    The runs at the end weights go first, for a quarter of the budget. Their results normalise
    the objectives for the rest.

    Parameters
    ----------
    algorithm
        Any one-objective search. By default `Cuckoo()`.
    weights
        About how many weights to use.
    evals_per_weight
        When to stop, unless `minimize` is given a termination.
    jobs, scheduler
        Processes, or a Dask client or address, to share the runs. The result is the same.
    """

    name = "weighted-sum"
    takes_one_objective = False

    def __init__(
        self,
        *,
        algorithm: Algorithm | None = None,
        weights: int = 11,
        evals_per_weight: int = 20_000,
        jobs: int = 1,
        scheduler: Scheduler = None,
        **options: Any,
    ) -> None:
        self.n_weights = check_whole("weights", weights, 2)
        budget = self.n_weights * check_whole("evals_per_weight", evals_per_weight, 1)
        options.setdefault("termination", ("n_eval", budget))
        self.algorithm = algorithm or Cuckoo(
            repair=options.get("repair", True), sampling=options.get("sampling")
        )
        check_kind("algorithm", self.algorithm, Algorithm)
        if isinstance(self.algorithm, Exact):
            raise InputError(f"{self.algorithm.name!r} finds fronts by itself; use it directly.")
        super().__init__(50, **{"repair": getattr(self.algorithm, "repair", True)} | options)
        self.repair = copy.deepcopy(self.repair)
        self.workers, self._ends_budget = Workers(jobs, scheduler), _SHARE_FOR_THE_ENDS * budget
        self._runs: list[Algorithm] = []
        self._allowances: list[float] = []
        self._at_ends = True

    @property
    def n_partial_eval(self) -> int:
        return sum(getattr(owner, "n_partial_eval", 0) for owner in [self.repair, *self._runs])

    def _add_runs(self, weights: Floats, share: float) -> None:
        # Beside another criterion, a budget may be a mere backstop, and says nothing of the pace.
        is_paced = isinstance(self.termination, MaximumFunctionCallTermination)
        budget = share * self.evals_left / max(len(weights), 1) if is_paced else np.inf
        self._stride = budget / _ROUNDS if np.isfinite(budget) else 0
        seeds = seeds_from(int(self.random_state.integers(2**32)), len(weights))
        for weighting, seed in zip(weights, seeds, strict=True):
            problem = Weighted(self.problem, weighting, self.members)
            run = copy.deepcopy(self.algorithm)
            self._runs.append(run.setup(problem, termination=NoTermination(), seed=seed))
            self._allowances.append(max(np.floor(budget), 1))

    def _active(self) -> list[int]:
        return [
            index
            for index, run in enumerate(self._runs)
            if run.evaluator.n_eval < self._allowances[index]
            and not run.termination.force_termination
        ]

    def _propose(self) -> Floats:
        if not self._runs:
            self._add_runs(np.eye(self.problem.n_obj), _SHARE_FOR_THE_ENDS)
        is_due = (
            self.termination.perc >= _SHARE_FOR_THE_ENDS
            or self.evaluator.n_eval >= self._ends_budget
        )
        if not self._active() or (self._at_ends and is_due and not self._stride):
            self._at_ends = False
            self._add_runs(self._inner_weights(), 0.99)
        # One evaluation is kept for what this step returns.
        room, active = self.evals_left - 1, self._active()
        if not (active := active[: int(min(len(active), max(room, 0)))]):
            return self.members.X[:1]
        for index in active:
            run = self._runs[index]
            most = run.evaluator.n_eval + np.floor(room / len(active))
            run.termination = MaximumFunctionCallTermination(min(most, self._allowances[index]))
        tasks = [(self._runs[index], self._stride) for index in active]
        self.evaluator.n_eval -= sum(run.evaluator.n_eval for run, _ in tasks)
        for index, run in zip(active, list(self.workers.map(_advanced, tasks)), strict=True):
            self._runs[index] = run
            self.evaluator.n_eval += run.evaluator.n_eval
            self._remember(run.problem.met)
            if self.archive is not None:
                self.archive = self.archive.add(run.problem.met.population(self.problem))
        return np.array([self._runs[index].opt.get("X")[0] for index in active], dtype=float)

    def _absorb(self, new: Designs) -> bool:
        assert self.best is not None
        self.members = self.best
        return True

    def _inner_weights(self) -> Floats:
        weights = even_weights(self.problem.n_obj, self.n_weights)
        inner = weights[weights.max(axis=1) < 1]
        return inner if len(inner) else weights
