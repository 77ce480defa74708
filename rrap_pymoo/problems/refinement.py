"""Local improvement of a design's continuous genes, with its counts held."""

import warnings
from collections.abc import Callable

import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.formula import Formula
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.redundancy import RedundancyProblem

Scorer = Callable[[Floats], tuple[Floats, Floats]]
"""Takes rows of `X`, and returns one objective and `G`. It is where evaluations are counted."""

_STEP = 1e-7
_AT_BOUND = 1e-11
_INSIDE = 1e-11
_FEW_PARTS = 20


def margins_of(problem: AllocationProblem) -> Floats:
    """Return `margins` for every column of `G`, with none for those that a subclass adds."""
    return np.append(problem.margins(), np.zeros(problem.n_ieq_constr))[: problem.n_ieq_constr]


def refine(
    problem: AllocationProblem,
    x: Floats,
    score: Scorer,
    *,
    iterations: int = 60,
    precision: float = 1e-10,
    columns: Ints | None = None,
    sparing: bool = True,
) -> Floats:
    """Return the point at which SLSQP stops. `score` sees every point tried, the last included.

    `columns` are by default the continuous genes. Any counts among them move as real numbers.
    Unless it is `sparing` of evaluations, each point is scored in one call with its differences.
    """
    from scipy.optimize import minimize

    if columns is None:
        columns = np.flatnonzero(~problem.is_integer & (problem.xl < problem.xu))
    if not len(columns):
        return x
    is_count, margins = problem.is_integer[columns], margins_of(problem)
    movable = (margins > 0) | is_count.any()

    def unfolded(row: Floats) -> Floats:
        own = row[columns]
        return np.where(is_count, np.log1p(own), problem.unfolded(np.where(is_count, 0.5, own)))

    low, high = unfolded(problem.xl), unfolded(problem.xu)
    unit: list[float] = []
    if problem.n_ieq_constr != len(problem.margins()):
        # Nothing is known of added constraints, so see which of them these genes move.
        ends = np.tile(x, (3, 1))
        ends[1, columns], ends[2, columns] = problem.xl[columns], problem.xu[columns]
        movable = movable | (np.ptp(score(ends)[1], axis=0) > 0)

    def designs(points: Floats) -> Floats:
        X = x[None].repeat(len(points), axis=0)
        # SLSQP meets an active bound only to within rounding error, so snap to it.
        points = np.where(
            points < low + _AT_BOUND, low, np.where(points > high - _AT_BOUND, high, points)
        )
        X[:, columns] = np.where(is_count, np.expm1(points), problem.folded(points))
        return X.clip(problem.xl, problem.xu)

    def outcomes(points: Floats) -> Floats:
        objective, G = score(designs(points))
        room = -(G + margins + 2 * precision)[:, movable]
        if not unit:  # Far below the start, but not so far that differences lose their digits.
            unit.append(
                1e-15 * np.exp(abs(problem.loss(objective[:1, None])[0, 0]) + np.log(1e-300))
            )
        found = np.concatenate([problem.loss(objective[:, None], unit[0]), room], axis=1)
        return found if np.isfinite(found).all() else np.nan_to_num(found)

    known: dict[bytes, Floats] = {}
    known_slopes: dict[bytes, Floats] = {}

    def steps_at(z: Floats) -> Floats:
        return np.where(high - z < z - low, -_STEP, _STEP)

    def values(z: Floats) -> Floats:
        if z.tobytes() not in known:
            if sparing:
                known[z.tobytes()] = outcomes(z[None])[0]
            else:
                steps = steps_at(z)
                found = outcomes(np.vstack([z, z + np.diag(steps)]))
                known[z.tobytes()] = found[0]
                known_slopes[z.tobytes()] = (found[1:] - found[0]).T / steps
        return known[z.tobytes()]

    def slopes(z: Floats) -> Floats:
        if z.tobytes() not in known_slopes:
            steps = steps_at(z)
            known_slopes[z.tobytes()] = (outcomes(z + np.diag(steps)) - values(z)).T / steps
        return known_slopes[z.tobytes()]

    start = np.clip(unfolded(x), low, high)
    first = values(start)[0]
    limits = {"type": "ineq", "fun": lambda z: values(z)[1:], "jac": lambda z: slopes(z)[1:]}
    with warnings.catch_warnings(action="ignore"):  # About steps that it clips to the bounds.
        result = minimize(
            lambda z: values(z)[0] - first,
            start,
            jac=lambda z: slopes(z)[0].copy(),
            bounds=list(zip(low, high, strict=True)),
            constraints=[limits] if movable.any() else [],
            method="SLSQP",
            options={"maxiter": iterations, "ftol": precision},
        )
    return designs(np.nan_to_num(result.x)[None])[0]


def with_counts_relaxed(problem: RedundancyProblem, x: Floats, measure: Scorer) -> Floats:
    """Move counts and reliabilities together as real numbers, and return the counts rounded.

    That helps only where counts are large, so others are returned as they are. `measure` must
    take rows as they come, without rounding.
    """
    columns = np.sort(np.append(problem.n_columns, problem.r_columns))
    takes_fractions = all(isinstance(rule, Formula) for rule in problem.formulas.rules)
    if not takes_fractions or problem.xu[problem.n_columns].max() <= _FEW_PARTS:
        return x
    columns = columns[problem.xl[columns] < problem.xu[columns]]
    relaxed = refine(problem, x, measure, iterations=80, precision=1e-5, columns=columns)
    return problem.canonical(relaxed[None])[0]


def furthest_shift(
    overshoot: Callable[[Floats], Floats], low: Floats, high: Floats, precision: float, steps: int
) -> Floats:
    """Return, for each row, about the greatest shift at which `overshoot` is below zero.

    `overshoot` should rise with the shift, best about linearly, and zero should lie between `low`
    and `high`. Where no shift tried is below zero, the answer is `low`.
    """
    best, beyond = low.copy(), high.copy()
    shift, slope = np.zeros_like(low), np.ones_like(low)
    previous = None
    for _ in range(steps):
        over = overshoot(shift) + _INSIDE
        fits = over <= 0
        best, beyond = np.where(fits, shift, best), np.where(fits, beyond, shift)
        settled = (fits & (over > -2 * precision)) | (beyond <= best)
        if settled.all():
            break
        with np.errstate(all="ignore"):
            if previous is not None:
                slope = (over - previous[1]) / (shift - previous[0])
            aim = np.minimum(np.maximum(shift - (over + precision) / slope, low), high)
        # The ends are worth one try each; after that, only what lies strictly between.
        inside = ((aim > best) | (aim == low)) & ((aim < beyond) | (aim == high)) & (aim != shift)
        previous = shift, over
        shift = np.where(settled, shift, np.where(inside, aim, (best + beyond) / 2))
    return best
