"""Solves a discrete system as a knapsack over its stages, in which hazards add."""

import math

import numpy as np

from rrap_pymoo.exact.knapsack import all_undominated, improving_passes
from rrap_pymoo.exact.search import Clock, Search
from rrap_pymoo.exact.tables import OptionTables, Stages
from rrap_pymoo.model.arrays import Floats, failure_of, hazard_of
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.problems.goal import FAILURE, with_allowance

# Branch and bound is quicker than a large table for one answer, but cannot give a front.
_PAIRS_FOR_ONE_ANSWER = 300_000
_PAIRS_FOR_A_FRONT = 10_000_000


def solve_by_stages(source: OptionTables, search: Search) -> None:
    stages = Stages(source, search.clock, _PAIRS_FOR_ONE_ANSWER)
    for found in improving_passes(*_knapsack(stages), search.clock):
        best = found.sums[:, 0].min(initial=np.inf)
        if len(found.rows):
            search.score(stages.designs(found.rows[found.sums[:, 0] <= best + 1e-12 * abs(best)]))
        if search.key == FAILURE and np.isfinite(min(found.bound, best)):
            bound, best = failure_of([found.bound, best]).tolist()
        else:
            bound = found.bound
        # The programme's sum and the evaluator's differ in their last digits.
        agrees = math.isclose(search.value, best, rel_tol=1e-11)
        search.raise_bound(min(bound, search.value if agrees else best))
        if search.is_closed and search.key == FAILURE:
            return


def front_by_stages(source: OptionTables, clock: Clock) -> Floats:
    stages = Stages(source, clock, _PAIRS_FOR_A_FRONT)
    found = all_undominated(*_knapsack(stages), clock)
    return stages.designs(found.rows[distinct_front(found.sums[:, : source.problem.n_obj])])


def _knapsack(stages: Stages) -> tuple[list[Floats], Floats]:
    """Return each stage's columns, with the objectives first, and the columns' budget."""
    source, goal = stages.source, stages.source.problem.goal
    keys = [FAILURE, *source.names]
    order = [keys.index(key) for key in dict.fromkeys([*goal.objectives, *keys])]
    allowed = with_allowance(goal.ceilings.get(FAILURE, 1.0))
    budget = np.append(hazard_of(allowed) if allowed < 1 else np.inf, source.budget)
    columns = [np.column_stack([hazard_of(t.failure), t.use])[:, order] for t in stages.tables]
    return columns, budget[order]
