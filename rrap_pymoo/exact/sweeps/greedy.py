"""A first design by Birnbaum importance, which needs no compiler. It proves nothing."""

import numpy as np

from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.exact.tolerances import TINY
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.system import SystemProblem

_ROUNDS = 60
_NEAR_THE_BEST = 0.5


def upgrade_greedily(problem: SystemProblem, incumbent: Incumbent) -> None:
    """From the cheapest options, buy what gains most for its use, to the limits or the target."""
    tables, structure = incumbent.tables, problem.structure
    rows = Rows.of([np.column_stack([ways.failure, ways.use]) for ways in tables.options])
    q, use = rows.values[:, 0], rows.values[:, 1:]
    enough = 0.0 if incumbent.key == FAILURE else problem.goal.ceilings.get(FAILURE, 1.0)
    # Where a resource has no limit, the most that could be used sets its scale.
    budget = np.minimum(tables.budget, 1 - 2 * rows.least(-use).sum(axis=0))
    picks = rows.cheapest(use @ (1 / (budget + TINY)))
    work = 0.5 + 1e-5 * sum(module.diagram.size for module in structure.modules) + 1e-4 * len(rows)
    try:
        for _ in range(_ROUNDS):
            if structure.failure(q[picks]) <= enough:
                break
            room, extra = budget - use[picks].sum(axis=0), use - use[picks][rows.stage]
            gain = structure.importance(q[picks])[rows.stage] * (q[picks][rows.stage] - q)
            outlay = np.maximum(extra, 0) / np.maximum(room, 1e-9 * budget + TINY)
            merit = np.where((extra <= room).all(axis=1), gain / (outlay.sum(axis=1) + 1e-9), 0.0)
            moves = rows.cheapest(-merit)
            moves = moves[np.argsort(-merit[moves], kind="stable")[: (merit[moves] > 0).sum()]]
            if not len(moves):
                break
            # One move changes the importance of the others, so each round makes only the best.
            count = (merit[moves] >= _NEAR_THE_BEST * merit[moves[0]]).sum()
            moves = moves[: max(count, len(picks) // _ROUNDS)]
            fits = (extra[moves].cumsum(axis=0) <= room).all(axis=1)
            moves = moves[np.logical_and.accumulate(fits)]
            picks[rows.stage[moves]] = moves
            incumbent.clock.tick(work)
    finally:
        incumbent.score(tables.designs(rows.number[picks][None]))
