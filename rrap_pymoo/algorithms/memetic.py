"""Moves between counts, with local refinement of the continuous variables."""

import contextlib
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from rrap_pymoo.algorithms.array_search import ArraySearch
from rrap_pymoo.algorithms.designs import Designs, distinct
from rrap_pymoo.errors import check_kind, check_whole
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.crossover import UniformSubsystemCrossover
from rrap_pymoo.operators.mutation import CountMoves
from rrap_pymoo.operators.selection import TournamentSelection
from rrap_pymoo.operators.space import drawn, needs_allocation
from rrap_pymoo.problems.offers import has_ranges
from rrap_pymoo.problems.refinement import margins_of, refine, with_counts_relaxed
from rrap_pymoo.problems.wrappers import is_relaxed

_ROUGHLY, _FINELY = 1e-4, 1e-9
_REFINING_SHARE = 0.7
_STALE_AFTER = 15


class _SpentError(Exception):
    """The budget of evaluations ran out within a local search."""


class Memetic(ArraySearch):
    """The search to use where no proof is to be had.

    The population holds the best design for each of several sets of counts. Each generation
    recombines them and moves parts about, then refines the continuous variables of the best
    design with new counts, by SLSQP. When nothing has improved for a while, it starts afresh.

    Parameters
    ----------
    evals
        When to stop, unless `minimize` is given a termination.
    crossover, mutation, sampling, repair
        The operators.
    """

    name = "memetic"

    def __init__(
        self,
        *,
        pop_size: int = 60,
        evals: int = 20_000,
        crossover: Crossover | None = None,
        mutation: Mutation | None = None,
        **options: Any,
    ) -> None:
        options.setdefault("termination", ("n_eval", check_whole("evals", evals, 1)))
        super().__init__(check_whole("pop_size", pop_size, 2), **options)
        self.crossover = crossover or UniformSubsystemCrossover(prob=0.5)
        self.mutation = mutation or CountMoves(prob=0.8)
        check_kind("crossover", self.crossover, Crossover)
        check_kind("mutation", self.mutation, Mutation)
        self._refined: dict[bytes, float] = {}
        self._spent_refining = self._stale = 0

    def _prepare(self, problem: Problem) -> None:
        self._inner = needs_allocation("'memetic'", problem)
        # The local search must know what each column of G is.
        is_known = problem.n_ieq_constr == self._inner.n_ieq_constr or is_relaxed(problem)
        self._refines = problem.n_obj == 1 and not self._inner.is_discrete and is_known
        self._is_as_declared = self._inner is problem and not self._inner._why_unprovable()

    def _propose(self) -> Floats:
        if self._stale >= _STALE_AFTER:
            return self._repaired(drawn(self.problem, self.pop_size, self.random_state))
        shape = self.crossover.n_parents, self.pop_size, -1
        parents = self._selected(TournamentSelection(size=3), shape[0] * shape[1]).reshape(shape)
        X = self._repaired(self._mutated(self.mutation, self._crossed(self.crossover, parents)[0]))
        return X[distinct(X)]

    def _absorb(self, new: Designs) -> bool:
        if self._stale >= _STALE_AFTER:
            self.members, self._stale = new, 0
            return True
        before = self.members.best(max(1, self.pop_size // 10))
        self._keep(new)
        if self._refines and self._spent_refining < _REFINING_SHARE * self.evaluator.n_eval:
            self._refine_one()
        after = self.members[: len(before)]
        is_same = len(after) == len(before) and np.allclose(after.F, before.F, rtol=1e-6, atol=0)
        has_stalled = (
            is_same and self.problem.n_obj == 1 and np.allclose(after.violation, before.violation)
        )
        self._stale = self._stale + 1 if has_stalled else 0
        return True

    def _keep(self, new: Designs) -> None:
        everyone = self.members + new
        if self._refines:
            everyone = everyone.best(len(everyone))
        kinds = everyone.X[:, self._inner.is_integer] if self._refines else everyone.X
        self.members = everyone[distinct(kinds)].best(self.pop_size)

    def _refine_one(self) -> None:
        for row, x in enumerate(self.members.X):
            if (
                self._loss(self.members[row, None])
                < self._refined.get(self._counts(x), np.inf) - 1e-3
            ):
                break
        else:
            return
        found = self._searched(self.members[row, None], _ROUGHLY)
        assert self.best is not None
        if self._loss(found) <= self._loss(self.best) + 30 * _ROUGHLY:
            found = self._searched(found, _FINELY)
        self._refined[self._counts(x)] = self._loss(found)
        self._keep(found)

    def _searched(self, start: Designs, precision: float) -> Designs:
        """Return the best design that a local search meets."""
        inner, met, margins = self._inner, [start], margins_of(self._inner)

        def score(X: Floats) -> tuple[Floats, Floats]:
            self._pay(len(X))
            new = self._evaluated(X)
            F, G = new.F, new.G
            if "__G__" in new.extra:  # A penalty has a kink, so steer by what it was made from.
                F, G = (np.array(list(new.extra[key])) for key in ("__F__", "__G__"))
            is_safe = (new.G + margins[: new.G.shape[1]] <= 0).all(axis=1)
            met.append((met.pop() + new[is_safe]).best(1))
            return F[:, 0], G

        def measure(X: Floats) -> tuple[Floats, Floats]:
            self._pay(len(X))
            self.evaluator.n_eval += len(X)
            values, G = inner.measures(X)
            return values[inner.goal.objectives[0]], G

        with contextlib.suppress(_SpentError):
            x = start.X[0]
            if precision == _ROUGHLY and self._is_as_declared and has_ranges(inner):
                x = with_counts_relaxed(inner, x, measure)
            refine(inner, x, score, iterations=30, precision=precision)
        self._remember(met[0])
        return met[0]

    def _pay(self, evaluations: int) -> None:
        if evaluations > self.evals_left:
            raise _SpentError
        self._spent_refining += evaluations

    def _loss(self, one: Designs) -> float:
        return float(self._inner.loss(one.F)[0, 0] + 1e3 * min(one.violation[0], 1e9))

    def _counts(self, x: Floats) -> bytes:
        return x[self._inner.is_integer].tobytes()
