"""What each subsystem can spend in the cheapest design that meets a target.

A bound from one trial design lets any one subsystem spend all that the others might save, which is
too loose for a long list of repaired subsystems with no `max`. This one puts a price on failure.

The objective is `w·use + W·failure`, with weights of 0 or more. Let S be the sum of the hazards
h_i of the subsystems whose failure alone is the system's. A feasible design has S <= H, the
target's hazard, and so failure >= S F / H by the chord, where F is the target. For any λ >= 0,

    objective >= Σ_i (w·use_i + (λ + W F / H) h_i) - λ H.

Let m_i be a floor under the term of subsystem i, and U the objective of a feasible design. Then in
a best design, w·use_i <= m_i + U - (Σ m - λ H). More parts need not be better.
"""

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, hazard_of
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.subsystems.base import SubsystemModel
from rrap_pymoo.subsystems.counts import CountedParts

_SPARES_TABULATED, _SPARES_OF_A_MIXED_TYPE = 16, 6
_PRICES = np.append(0.0, np.geomspace(1e-5, 1e3, 400))
"""λ H, over the least that can be spent."""


def rooms_at_a_target(problem: SystemProblem) -> Floats | None:
    """Return the most of each resource in a best design, (subsystem, resource), if known."""
    goal, models = problem.goal, problem.models
    if len(goal.objectives) > 1 or FAILURE not in goal.ceilings or goal.rests_on("risk"):
        return None
    weights = goal.measures[goal.objectives[0]].weights
    on_use = np.array([weights.get(name, 0.0) for name in problem.resource_names])
    if not on_use.any() or (target := with_allowance(goal.ceilings[FAILURE])) >= 1:
        return None
    try:
        tables = [_first_options(problem, model, on_use) for model in models]
    except TooLargeError:
        return None
    if not all(len(q) for q, _, _ in tables):
        return None
    most_hazard = float(hazard_of(target))
    prices = _PRICES * sum((use @ on_use).mean() for _, use, _ in tables) / most_hazard
    on_hazard = prices + weights.get(FAILURE, 0.0) * target / most_hazard
    floors, failures, used = [], [], 0.0
    for index, (q, use, beyond) in enumerate(tables):
        terms = use @ on_use + np.outer(on_hazard, hazard_of(q))
        counted = terms if index in problem.structure.singles else use @ on_use + 0 * terms
        floors.append(np.minimum(counted.min(axis=1), beyond))
        picks = terms.argmin(axis=1)
        failures.append(q[picks])
        used = used + use[picks]
    values = problem.completed(problem.measures_of(np.column_stack(failures)), np.asarray(used))
    fits = [excess(key, values[key], most) <= 0 for key, most in goal.ceilings.items()]
    best = values[goal.objectives[0]][np.all(fits, axis=0)].min(initial=np.inf)
    lower = np.sum(floors, axis=0) - prices * most_hazard
    rounding = 1e-9 * (np.sum(floors, axis=0) + prices * most_hazard + best)
    spend = (floors + (best - lower + rounding)).min(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(on_use > 0, spend[:, None] / on_use, np.inf)


def _first_options(
    problem: SystemProblem, model: SubsystemModel, on_use: Floats
) -> tuple[Floats, Floats, float]:
    """Return the failure and use of options with few spares, and the least w·use of others."""
    beyond = np.inf
    if isinstance(model, CountedParts):
        most = model.fewest + (_SPARES_OF_A_MIXED_TYPE if model.mixed else _SPARES_TABULATED)
        model.allow(np.full(model.n_types, min(most, model.most or most)))
        can_pass = model.usable & (np.minimum(model.obtainable, model.most or np.inf) > most)
        each = (most + 1 - model.installed) * (model.unit_use() @ on_use)
        beyond = each[can_pass].min(initial=np.inf)
    genes = model.options(np.full(len(on_use), np.inf), problem.compared_resources())
    return model.failure(genes), model.use(genes), beyond
