"""What operators need to know of any bounded pymoo problem."""

import numpy as np
from pymoo.core.problem import Problem

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.problems.base import AllocationProblem


def allocation_of(problem: Problem) -> AllocationProblem | None:
    """Return the allocation problem that this is or wraps, if any."""
    inner = getattr(problem, "problem", problem)
    return inner if isinstance(inner, AllocationProblem) else None


def needs_allocation(user: str, problem: Problem) -> AllocationProblem:
    if (inner := allocation_of(problem)) is None:
        raise InputError(
            f"{user} needs one of rrap_pymoo's problems, not a {type(problem).__name__}; "
            "'cuckoo' and 'ica' run on any bounded problem."
        )
    return inner


def span(problem: Problem) -> Floats:
    return problem.xu - problem.xl


def whole_columns(problem: Problem) -> Flags:
    inner = allocation_of(problem)
    return inner.is_integer if inner else np.full(problem.n_var, problem.vtype is int)


def gene_groups(problem: Problem) -> Ints:
    """Return each gene's subsystem. In another kind of problem, each gene stands alone."""
    inner = allocation_of(problem)
    return inner.gene_subsystem if inner else np.arange(problem.n_var)


def landed(problem: Problem, X: Floats, random: np.random.Generator) -> Floats:
    """Bring points within bounds. Counts are rounded at random, so that short moves add up."""
    whole = whole_columns(problem)
    if whole.any():
        X = np.where(whole, np.floor(X + random.random(X.shape)), X)
    return np.minimum(np.maximum(X, problem.xl), problem.xu)


def drawn(problem: Problem, count: int, random: np.random.Generator) -> Floats:
    """Draw uniformly, with each whole value as likely as the next."""
    whole = whole_columns(problem)
    X = problem.xl + random.random((count, problem.n_var)) * (span(problem) + whole)
    return np.minimum(np.where(whole, np.floor(X), X), problem.xu)
