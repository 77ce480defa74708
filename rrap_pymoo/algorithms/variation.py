"""Any of pymoo's operators, applied to arrays.

One that only fills in `_do` is called on the arrays. One that replaces `do` gets a Population.
Either way it sees the problem's type of variable, and its own `vtype` and `repair` hold.
"""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.variable import get

from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.space import typed


def repaired(repair: Repair, run: Algorithm, X: Floats) -> Floats:
    given = typed(run.problem, X)
    if given is not X and not np.array_equal(given, X):
        given = X  # How to round is the repair's own business.
    if not _is_plain(repair, Repair):
        return _genes(repair(run.problem, Population.new(X=given), **_context(run)))
    return _finished(repair, run, repair._do(run.problem, _cast(repair, given), **_context(run)))


def mutated(mutation: Mutation, run: Algorithm, X: Floats, always: Any, **extra: Any) -> Floats:
    """Rows that `always` marks are mutated whatever the mutation's `prob`, where that can be."""
    given, context = typed(run.problem, X).copy(), _context(run) | extra
    if not _is_plain(mutation, Mutation):
        return _genes(mutation(run.problem, Population.new(X=given), **context))
    changed = mutation._do(run.problem, given, **context)
    chosen = always | (run.random_state.random(len(X)) < get(mutation.prob))
    return _finished(mutation, run, np.where(chosen[:, None], changed, X))


def crossed(crossover: Crossover, run: Algorithm, parents: Floats) -> Floats:
    """Take (parent, mating, gene), and return (child, mating, gene)."""
    given = typed(run.problem, parents)
    if not _is_plain(crossover, Crossover):
        # One mating a call, since such crossovers differ in how they order the children.
        matings = ([Population.new(X=mates)] for mates in given.swapaxes(0, 1))
        broods = [_genes(crossover(run.problem, mating, **_context(run))) for mating in matings]
        return np.stack(broods, axis=1)
    children = crossover._do(run.problem, _cast(crossover, given).copy(), **_context(run))
    chosen = run.random_state.random((parents.shape[1], 1)) < get(crossover.prob)
    children = np.where(chosen, children, parents[np.arange(len(children)) % len(parents)])
    return _finished(crossover, run, children.reshape(-1, parents.shape[2])).reshape(children.shape)


def _is_plain(operator: Operator, kind: type[Operator]) -> bool:
    return type(operator).do is kind.do and type(operator).__call__ is kind.__call__


def _context(run: Algorithm) -> dict[str, Any]:
    return {"random_state": run.random_state, "algorithm": run}


def _genes(population: Population) -> Floats:
    return population.get("X").astype(float)


def _cast(operator: Operator, X: Any) -> Any:
    vtype = getattr(operator, "vtype", None)
    return X if vtype is None else X.astype(vtype)


def _finished(operator: Operator, run: Algorithm, X: Any) -> Floats:
    X, repair = np.asarray(_cast(operator, X), dtype=float), getattr(operator, "repair", None)
    return X if repair is None else repaired(repair, run, X)
