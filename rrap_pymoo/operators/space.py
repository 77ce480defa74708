"""What operators need to know of any bounded pymoo problem."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Integer

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.wrappers import is_relaxed


def allocation_of(problem: Problem) -> AllocationProblem | None:
    """Return the allocation problem that this is or wraps, if any."""
    # pymoo's own wrappers pose as what they wrap, and keep the real thing in `__object__`.
    inner = getattr(problem, "__object__", None) or getattr(problem, "problem", None)
    if isinstance(inner, Problem) and inner is not problem and inner.n_var == problem.n_var:
        return allocation_of(inner) or (problem if isinstance(problem, AllocationProblem) else None)
    return problem if isinstance(problem, AllocationProblem) else None


def relaxes_limits(problem: Problem) -> bool:
    return is_relaxed(problem) or is_relaxed(getattr(problem, "problem", None))


def needs_allocation(user: str, problem: Problem) -> AllocationProblem:
    if (inner := allocation_of(problem)) is None:
        raise InputError(
            f"{user} needs one of rrap_pymoo's problems, not a {type(problem).__name__}; "
            "'cuckoo' and 'ica' run on any bounded problem."
        )
    return inner


def span(problem: Problem) -> Floats:
    return problem.xu - problem.xl


def has_bounds(problem: Problem) -> bool:
    ends = problem.xl, problem.xu
    return all(isinstance(end, np.ndarray) and np.isfinite(end).all() for end in ends)


def whole_type(problem: Problem) -> np.dtype | None:
    """Return the problem's `vtype`, if it is boolean or any kind of integer."""
    if problem.vtype is None:
        return None
    try:
        dtype = np.dtype(problem.vtype)
    except (TypeError, ValueError):  # To pymoo it is only a hint, and may be anything.
        return None
    return dtype if dtype.kind in "biu" else None


def typed(problem: Problem, X: Any) -> Any:
    """Return designs in the type that the problem asks for."""
    dtype = whole_type(problem)
    if dtype is None or X.dtype == dtype or X.dtype == object:
        return X
    return X > 0.5 if dtype.kind == "b" else np.rint(X.astype(float)).astype(dtype)


def whole_columns(problem: Problem) -> Flags:
    if inner := allocation_of(problem):
        return inner.is_integer
    if variables := getattr(problem, "vars", None):
        return np.array([isinstance(variable, Integer | Binary) for variable in variables.values()])
    return np.full(problem.n_var, whole_type(problem) is not None)


def rounded(problem: Problem, X: Any) -> Any:
    """Bring points within bounds, with counts whole. Booleans and integers keep their type."""
    if not isinstance(problem.xl, np.ndarray) or problem.xu is None or X.dtype == object:
        return X
    inside = np.minimum(np.maximum(X, problem.xl), problem.xu)
    if inner := allocation_of(problem):
        return inner.canonical(inside)
    if X.dtype.kind in "biu":
        return inside.astype(X.dtype)
    return typed(problem, np.where(whole_columns(problem), np.rint(inside), inside))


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
