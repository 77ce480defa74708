"""A first population."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.space import allocation_of, drawn

Start: TypeAlias = Sampling | Population | Floats | Sequence[Any]


class UniformSampling(Sampling):
    """Draws every gene uniformly within its bounds, with counts whole."""

    def _do(self, problem: Problem, n_samples: int, *, random_state: Any, **kwargs: Any) -> Floats:
        return drawn(problem, n_samples, random_state)


class GivenDesigns(Sampling):
    """Starts from copies of the user's designs. Those with figures that fit are not evaluated."""

    def __init__(self, designs: Population) -> None:
        super().__init__()
        self.designs = designs

    def do(self, problem: Problem, n_samples: int, *args: Any, **kwargs: Any) -> Population:
        first = Population([design.copy() for design in self.designs])
        if isinstance(problem.xl, np.ndarray):
            X = genes_of(problem, first, "sampling")
            if allocation_of(problem):
                first.set("X", X)
        for row in np.flatnonzero(~_still_holds(problem, first)):
            x, data = first[row].X, {} if first[row].evaluated else first[row].data
            first[row] = Individual(X=x)
            first[row].data = data
        return first


def sampling_from(setting: Start | None) -> Sampling:
    if setting is None:
        return UniformSampling()
    if callable(setting):  # pymoo asks no more of a Sampling.
        return setting
    rows: Any = [setting] if isinstance(setting, Individual | Mapping) else setting
    rows = list(rows) if isinstance(rows, np.ndarray) and rows.ndim else rows
    if not isinstance(rows, list | tuple) or not rows:
        raise InputError(
            f"sampling is {setting!r}; give a pymoo Sampling, a Population, or an array with a "
            "row for each design."
        )
    if np.ndim(rows[0]) == 0 and not isinstance(rows[0], Individual | Mapping):
        rows = [rows]
    return GivenDesigns(Population([_individual(row) for row in rows]))


def _individual(row: Any) -> Individual:
    if isinstance(row, Individual):
        return row
    return Individual(X=row if isinstance(row, Mapping) else np.array(row))


def genes_of(problem: Problem, designs: Population, name: str) -> Floats:
    """Return the user's designs as a matrix, or say what is wrong with them."""
    names = getattr(problem, "vars", None) or ()
    try:
        rows = [design.X for design in designs]
        X = np.array([[x[n] for n in names] if isinstance(x, Mapping) else x for x in rows], float)
    except (KeyError, TypeError, ValueError):
        X = np.empty(0)
    if X.shape != (len(designs), problem.n_var) or not np.isfinite(X).all():
        raise InputError(
            f"Each design in {name} needs {problem.n_var} finite numbers, one for each of the "
            "problem's variables."
        )
    return X


def _still_holds(problem: Problem, designs: Population) -> Any:
    """Mark the designs whose figures can be this problem's, and not some earlier one's."""
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    holds = np.array(
        [
            all(
                key in design.evaluated and np.size(design.get(key)) == n
                for key, n in sizes.items()
            )
            for design in designs
        ]
    )
    inner = allocation_of(problem)
    if inner is None or not holds.any():
        return holds
    X = designs.get("X")
    holds &= ((problem.xl <= X) & (problem.xu >= X)).all(axis=1)
    if holds.any() and not inner._why_unprovable():
        # Our own figures are cheap to check. pymoo takes a user's, which may be dear, on trust.
        now = problem.evaluate(X[holds], return_values_of=["F", "G", "H"])[:2]
        then = designs[holds].get("F", "G")
        same = np.isclose(np.hstack(now), np.hstack(then), rtol=1e-12, atol=0)
        holds[holds] = same.all(axis=1)
    return holds
