"""Good designs at once, for a run that would otherwise have none to show. They prove nothing.

The system is taken for a series, and a narrow beam picks an option of each subsystem. Where the
options are not tabulated, those of a few sample designs stand in for them.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.progress import Best
from rrap_pymoo.exact.stages.knapsack import improving_passes
from rrap_pymoo.exact.tolerances import TINY
from rrap_pymoo.model.arrays import Floats, Ints, hazard_of
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.offers import has_options
from rrap_pymoo.problems.system import Options, SystemProblem

_SAMPLES, _MOST_POINTS, _BEAMS = 60, 20, 2


def sketch(best: Best) -> None:
    problem = best.problem
    if not has_options(problem):
        return
    tables = best.tables.options if best.has_tables else _sampled(problem)
    points = min(best.points, _MOST_POINTS) if isinstance(best, Archive) else 0
    found: list[Ints] = []
    try:
        # Where the clock stops this, what was found by then is kept.
        found.extend(_picks(problem, tables, points, best.clock))
    finally:
        if found:
            picks = np.array(found).T
            best.score(np.hstack([ways.genes[p] for ways, p in zip(tables, picks, strict=True)]))


def _sampled(problem: SystemProblem) -> list[Options]:
    """Return the options of random designs, from sparse ones to lavish ones."""
    shares = np.random.default_rng(0).random((_SAMPLES, problem.n_var))
    is_count = np.array([gene.kind == "count" for gene in problem.genes])
    # Each subsystem gets so many more parts, mostly of one type, as good designs do.
    weights, starts = is_count * shares**6 + TINY, [genes.start for genes in problem.gene_slices]
    weights /= np.add.reduceat(weights, starts, axis=1)[:, problem.gene_subsystem]
    added = np.rint(weights * np.geomspace(0.8, 8, _SAMPLES)[:, None])
    counts = np.minimum(problem.xl + added, problem.xu)
    X = np.where(is_count, counts, problem.xl + shares * (problem.xu - problem.xl))
    X = problem.counts_in_range(problem.canonical(np.vstack([problem.xl, X, problem.xu])))
    q, use = problem.typical_failure(X), problem.subsystem_use(X)[..., problem.compared_resources()]
    # Copies of an option would tie, and keep its subsystem from being settled.
    keys = q + use.sum(axis=-1)
    order = keys.argsort(axis=0)
    is_new = np.empty(keys.shape, dtype=bool)
    ordered = [np.take_along_axis(figure, order, axis=0) for figure in (keys, q)]
    differs = np.any([np.diff(figure, axis=0, prepend=np.nan) != 0 for figure in ordered], axis=0)
    np.put_along_axis(is_new, order, differs, axis=0)
    kept = is_new & np.isfinite(keys)
    return [
        Options(X[:, genes], q[:, index], use[:, index])[kept[:, index]]
        for index, genes in enumerate(problem.gene_slices)
    ]


def _picks(
    problem: SystemProblem, tables: Sequence[Options], points: int, clock: Clock
) -> Iterator[Ints]:
    """Yield the best for each objective, then for the first within ceilings on the others."""
    goal, n_obj = problem.goal, problem.n_obj
    names = [problem.resource_names[index] for index in problem.compared_resources()]
    # Failure and risk are both taken to go as the sum of the hazards.
    weights = np.array(
        [
            [m.weights.get(FAILURE, 0) + m.weights.get("risk", 0)]
            + [m.weights.get(name, 0) for name in names]
            for m in (*goal.in_play, goal.measures[FAILURE])
        ],
        dtype=float,
    )
    stages = [np.column_stack([hazard_of(t.failure), t.use]) @ weights.T for t in tables]
    limits = [hazard_of(most) if key == FAILURE else most for key, most in goal.ceilings.items()]
    budget = np.array([*[np.inf] * n_obj, *limits, np.inf])
    ends = []
    for column in range(n_obj):
        for picks in _least(stages, column, budget, clock):
            ends.append(sum(stage[row, :n_obj] for stage, row in zip(stages, picks, strict=True)))
            yield picks
    if not ends:
        # A series fails more than any other structure, so the soundest may yet meet a target.
        yield from _least(stages, -1, np.where(weights[:, 0] > 0, np.inf, budget), clock)
        return
    low, high = np.min(ends, axis=0)[1:], np.max(ends, axis=0)[1:]
    # Multiples of irrational numbers fill the box evenly, wherever they are cut short.
    steps = np.sqrt(np.arange(n_obj - 1) * 5 + 2)
    for shares in (0.5 + np.outer(np.arange(points), steps)) % 1:
        budget[1:n_obj] = low + shares * (high - low)
        yield from _least(stages, 0, budget, clock)


def _least(stages: Sequence[Floats], column: int, budget: Floats, clock: Clock) -> list[Ints]:
    """Return a good solution for one column, as a list of none or one."""
    order = [column, *np.flatnonzero(np.isfinite(budget))]
    limits = np.append(np.inf, budget[order[1:]])
    for found in islice(improving_passes([s[:, order] for s in stages], limits, clock), _BEAMS):
        if len(found.rows):
            return [found.rows[0]]
    return []
