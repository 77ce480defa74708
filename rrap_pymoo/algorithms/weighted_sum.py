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

from rrap_pymoo.algorithms.array_search import ArraySearch, Designs
from rrap_pymoo.algorithms.contract import even_weights
from rrap_pymoo.algorithms.cuckoo import Cuckoo
from rrap_pymoo.algorithms.exact import Exact
from rrap_pymoo.algorithms.parallel import Workers, seeds_from
from rrap_pymoo.errors import InputError, NoDesignWarning, check_kind, check_whole
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.space import allocation_of

_TIE_WEIGHT = 1e-9
_SHARE_FOR_THE_ENDS = 0.25
_ROUNDS = 8


class Weighted(Problem):
    """One weighted sum of a problem's normalised objectives. `met` is the front of all it saw."""

    def __init__(self, problem: Problem, weights: Floats, known: Designs) -> None:
        sizes = {
            key: getattr(problem, key) for key in ("n_var", "n_ieq_constr", "n_eq_constr", "vtype")
        }
        super().__init__(n_obj=1, xl=problem.xl, xu=problem.xu, **sizes)
        self.problem, self.weights, self.met = problem, weights, known
        self._ideal, spread = known.F.min(axis=0), np.ptp(known.F, axis=0)
        self._spread = np.where(spread > 0, spread, np.abs(self._ideal) + (self._ideal == 0))

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update(
            self.problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        )
        F = out["F"]
        self.met = (self.met + Designs.of(out.get("X", X), F, out["G"], out["H"])).optimum()
        normalised, inner = (F - self._ideal) / self._spread, allocation_of(self.problem)
        if self.weights.max() < 1:
            out["F"] = Decomposition()._do(normalised, self.weights)
            return
        # At an end, the other objectives only break ties. Ratios keep a tiny objective on top.
        main = inner.loss(F) if inner else normalised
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
        Processes, or a Dask scheduler's address, to share the runs. The result is the same.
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
        scheduler: str | None = None,
        **options: Any,
    ) -> None:
        self.n_weights = check_whole("weights", weights, 2)
        budget = self.n_weights * check_whole("evals_per_weight", evals_per_weight, 1)
        options.setdefault("termination", ("n_eval", budget))
        self.algorithm = algorithm or Cuckoo(repair=options.get("repair", True))
        check_kind("algorithm", self.algorithm, Algorithm)
        if isinstance(self.algorithm, Exact):
            raise InputError(f"{self.algorithm.name!r} finds fronts by itself; use it directly.")
        super().__init__(50, **{"repair": getattr(self.algorithm, "repair", True)} | options)
        self.repair = copy.deepcopy(self.repair)
        self.workers, self._ends_budget = Workers(jobs, scheduler), _SHARE_FOR_THE_ENDS * budget
        self._runs: list[Algorithm] = []
        self._at_ends = True

    @property
    def n_partial_eval(self) -> int:
        return sum(getattr(own, "n_partial_eval", 0) for own in [self.repair, *self._runs])

    def _start(self, first: Designs) -> None:
        self.members = first
        self._add_runs(np.eye(self.problem.n_obj), _SHARE_FOR_THE_ENDS)

    def _add_runs(self, weights: Floats, share: float) -> None:
        budget = share * self.evals_left / max(len(weights), 1)
        self._stride = budget / _ROUNDS if np.isfinite(budget) else 0
        known = self.members[np.isfinite(self.members.F).all(axis=1)]
        for own, seed in zip(
            weights, seeds_from(int(self.random_state.integers(2**32)), len(weights)), strict=True
        ):
            ending = (
                MaximumFunctionCallTermination(max(int(budget), 1))
                if self._stride
                else NoTermination()
            )
            run = copy.deepcopy(self.algorithm)
            self._runs.append(
                run.setup(Weighted(self.problem, own, known), termination=ending, seed=seed)
            )

    def _propose(self) -> Floats:
        is_due = (
            self.termination.perc >= _SHARE_FOR_THE_ENDS
            or self.evaluator.n_eval >= self._ends_budget
        )
        if not any(run.has_next() for run in self._runs) or (
            self._at_ends and is_due and not self._stride
        ):
            self._at_ends = False
            self._add_runs(self._inner_weights(), 0.99)
        active = [index for index, run in enumerate(self._runs) if run.has_next()]
        tasks = [(self._runs[index], self._stride) for index in active]
        self.evaluator.n_eval -= sum(run.evaluator.n_eval for run, _ in tasks)
        for index, run in zip(active, list(self.workers.map(_advanced, tasks)), strict=True):
            self._runs[index] = run
            self.evaluator.n_eval += run.evaluator.n_eval
            self._remember(run.problem.met)
        return np.array([self._runs[index].opt.get("X")[0] for index in active], dtype=float)

    def _absorb(self, new: Designs) -> bool:
        assert self.best is not None
        self.members = self.best
        return True

    def _inner_weights(self) -> Floats:
        weights = even_weights(self.problem.n_obj, self.n_weights)
        inner = weights[weights.max(axis=1) < 1]
        return inner if len(inner) else weights
