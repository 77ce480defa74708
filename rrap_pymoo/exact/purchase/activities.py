"""Good designs with activities: likely mixes at many intensities, then a local search."""

import numpy as np

from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.purchase.plans import Mixes, Plans
from rrap_pymoo.exact.tolerances import TINY
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.refinement import refine

_MOST_TRACED = 250
_SHARES_OF_A_FLOOR = np.geomspace(1, 0.03, 12)
_PLANS_A_STEP = 4


def shortlist(
    mixes: Mixes, viable: Plans, allowed: float, shares: Floats, size: int, *, by_cost: bool
) -> Plans:
    """Keep the mixes that are nearest the cheapest at some share of the allowed unavailability."""
    least = (viable.shortfall @ shares).min() + TINY
    levels = allowed * _SHARES_OF_A_FLOOR if by_cost else np.geomspace(allowed + least, least, 12)
    plans = viable
    if mixes.slot.useful(mixes.counts[viable.mix]).any():
        untouched = mixes.plans(viable.mix, 0 * viable.intensities)
        count = min(4 * size, _MOST_TRACED) // 2
        likely = [
            _nearest_cheapest(mixes, table, shares, levels, count) for table in (viable, untouched)
        ]
        plans = mixes.traced(np.union1d(*likely), shares)
    plans = plans[np.isin(plans.mix, _nearest_cheapest(mixes, plans, shares, levels, size))]
    return _filled_in(plans)


def _nearest_cheapest(
    mixes: Mixes, plans: Plans, shares: Floats, levels: Floats, size: int
) -> Ints:
    meets = plans.shortfall @ shares <= levels[:, None] * (1 + ALLOWANCE)
    cost = np.where(meets, mixes.price[plans.mix] + plans.cost, np.inf)
    regret = (cost - cost.min(axis=1, initial=1e300, keepdims=True)).min(axis=0)
    order = plans.mix[np.argsort(regret)[: np.isfinite(regret).sum()]]
    return order[np.sort(np.unique(order, return_index=True)[1])][:size]


def _filled_in(plans: Plans) -> Plans:
    """Add plans between each two of a mix, with their shortfalls estimated."""
    plans = plans[np.argsort(plans.mix, kind="stable")]
    steps = np.flatnonzero(np.diff(plans.mix) == 0)
    start, end = plans[steps], plans[steps + 1]
    between = [
        Plans(
            start.mix,
            start.intensities + share * (end.intensities - start.intensities),
            start.shortfall ** (1 - share) * end.shortfall**share,
            start.cost + share * (end.cost - start.cost),
        )
        for share in np.arange(1, _PLANS_A_STEP) / _PLANS_A_STEP
    ]
    return Plans.joined([plans, *between])


def refined(problem: MultiStateProblem, incumbent: Incumbent, x: Floats) -> None:
    """Hand the search the best intensities near `x` for its purchases."""

    def score(X: Floats) -> tuple[Floats, Floats]:
        scored = incumbent.score(X)
        incumbent.clock.tick(len(problem.slots) * (0.5 + len(X) / 100))
        return scored

    useful = np.zeros(problem.n_var, dtype=bool)
    for slot, genes in zip(problem.slots, problem.gene_slices, strict=True):
        useful[genes][len(slot.offers) :] = slot.useful(slot.split(x[None, genes])[0])[0]
    refine(problem, x, score, columns=np.flatnonzero(useful), precision=1e-8)
