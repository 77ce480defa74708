"""Solves a discrete system as a knapsack over its stages, in which hazards add."""

import math
from typing import Any

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse
from rrap_pymoo.exact.engine import Engine, WithOutline, why_no_tables
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.stages.knapsack import all_undominated, improving_passes
from rrap_pymoo.exact.stages.modules import Stages
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import STAGE_ROUNDING, TIE, UNDERFLOW
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, failure_of, hazard_of
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_draws
from rrap_pymoo.problems.system import SystemProblem

# Branch and bound is quicker than a large table for one answer, but cannot give a front.
_PAIRS_FOR_ONE_ANSWER = 300_000
_PAIRS_FOR_A_FRONT = 10_000_000


class StageProgramme(Engine):
    def refusal(self, problem: AllocationProblem) -> str | None:
        if why := why_no_tables(problem):
            return why
        if has_draws(problem):
            return "its reliabilities are random"
        adds = all(m.is_basic for m in problem.goal.in_play) and not problem.goal.rests_on("risk")
        return None if adds else "a measure does not add over stages"

    def _search(self, problem: SystemProblem, incumbent: Incumbent) -> None:
        source = incumbent.tables
        stages = Stages(source, incumbent.clock, _PAIRS_FOR_ONE_ANSWER)
        columns, budget = _knapsack(stages)
        debug = [] if incumbent.debug is None else [_debug_rows(source, columns, incumbent.debug.x)]
        least = np.inf
        for found in improving_passes(columns, budget, incumbent.clock, debug, by_halves=True):
            least = min(least, found.sums[:, 0].min(initial=np.inf))
            if len(rows := found.rows[found.sums[:, 0] <= least + TIE * abs(least)]):
                incumbent.score(stages.designs(rows))
            if found.overshoot > UNDERFLOW:
                incumbent.withdraw("A knapsack bound passes the priced value of a design.")
            bound, best = found.bound, least
            if incumbent.key == FAILURE and np.isfinite(min(bound, best)):
                bound, best = failure_of([bound, best]).tolist()
            # The programme's sum and the evaluator's differ in their last digits.
            agrees = math.isclose(incumbent.value, best, rel_tol=STAGE_ROUNDING)
            incumbent.raise_bound(min(bound, incumbent.value if agrees else best))
            if incumbent.is_closed and incumbent.key == FAILURE:
                return


class StageFront(WithOutline, StageProgramme):
    def _search(self, problem: SystemProblem, archive: Any) -> None:
        source = archive.tables
        stages = Stages(source, archive.clock, _PAIRS_FOR_A_FRONT)
        columns, budget = _knapsack(stages)
        debug = [_debug_rows(source, columns, x) for x in archive.debug.X] if archive.debug else []
        found = all_undominated(columns, budget, archive.clock, debug)
        known, rows = archive.F, found.rows[distinct_front(found.sums[:, : problem.n_obj])]
        front = archive.score(stages.designs(rows))
        # A design over a limit by its last digit may have displaced feasible ones.
        if np.isfinite(front).all():
            archive.check_front(front, known)
            archive.declare_complete()


def _debug_rows(source: OptionTables, columns: list[Floats], x: Floats) -> Floats:
    """Return a row of each stage that is no worse than that piece of a debug solution."""
    alone, _ = _knapsack(Stages(source.only(source.debug_picks(x)), Clock(), _PAIRS_FOR_A_FRONT))
    rows = []
    for stage, piece in zip(columns, alone, strict=True):
        serves = no_worse(stage, piece[0], STAGE_ROUNDING) if len(piece) else np.array([False])
        if not serves.any():
            raise LostOptimumError("A stage has no row as good as the debug solution's.")
        rows.append(stage[serves.argmax()])
    return np.array(rows)


def _knapsack(stages: Stages) -> tuple[list[Floats], Floats]:
    """Return each stage's columns, with the objectives first, and the columns' budget."""
    source, goal = stages.source, stages.source.problem.goal
    keys = [FAILURE, *source.names]
    order = [keys.index(key) for key in dict.fromkeys([*goal.objectives, *keys])]
    allowed = with_allowance(goal.ceilings.get(FAILURE, 1.0))
    budget = np.append(hazard_of(allowed) if allowed < 1 else np.inf, source.budget)
    columns = [np.column_stack([hazard_of(t.failure), t.use])[:, order] for t in stages.tables]
    return columns, budget[order]
