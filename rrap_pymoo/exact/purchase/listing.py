"""Solves one linear problem exactly, or as far as a beam's width allows.

Each system's designs are listed, as far as the Lagrangian bounds leave them a chance. Choosing one
from each list within the budgets is then a multiple-choice knapsack.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.purchase.formulation import Formulation, Order, Terms
from rrap_pymoo.exact.purchase.master import Dual
from rrap_pymoo.exact.purchase.series import Guide, Series, States
from rrap_pymoo.exact.purchase.splits import Tariff
from rrap_pymoo.exact.stages.knapsack import improving_passes
from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints


def cheapest_order(
    formulation: Formulation,
    terms: Terms,
    tracked: Ints,
    duals: Sequence[Dual],
    most: float,
    width: int,
    size: int,
    clock: Clock,
) -> tuple[Order | None, float]:
    """Return the best order found that keeps the `tracked` budgets, and a bound on all that do.

    The bound is inf if they all cost over `most`. The duals may price only tracked uses.
    """
    lists: dict[int, States] = {}
    cut_off = np.inf
    for kind, system in enumerate(formulation.systems):
        series = _series(formulation, kind, terms, tracked, duals, most, size, clock)
        designs, lost = series.designs(most, width)
        if not len(designs):
            return None, lost
        lists |= dict.fromkeys(system.members, designs)
        cut_off = min(cut_off, lost)
    stages = [designs.sums for designs in lists.values()]
    rows, bound = _one_of_each(
        stages, np.append(most, terms.budget[tracked]), cut_off, width, clock
    )
    if rows is None:
        return None, bound
    chosen = {n: (lists[n].plans[r], lists[n].bought[r]) for n, r in zip(lists, rows, strict=True)}
    return formulation.order(chosen), bound


def _series(
    formulation: Formulation,
    kind: int,
    terms: Terms,
    tracked: Ints,
    duals: Sequence[Dual],
    most: float,
    size: int,
    clock: Clock,
) -> Series:
    system, budget = formulation.systems[kind], terms.budget[tracked]
    others = [len(other.members) - (other is system) for other in formulation.systems]
    eased = terms.budget + SUM_ROUNDING * abs(terms.budget)
    guides = [
        Guide(
            system.slots,
            system.floor,
            formulation.tariff(terms, dual.prices)[system.offers],
            np.append(1.0, dual.prices[tracked]),
            float(dual.least @ others - dual.prices @ eased),
            most,
            size,
            clock,
        )
        for dual in duals
    ]
    cost, use = formulation.tariff(terms, 0 * terms.budget), formulation.use
    sums = Tariff(
        np.column_stack([cost.per_part, use.per_part[:, tracked]]),
        np.column_stack([cost.per_order, use.per_order[:, tracked]]),
    )
    # A state must keep each budget with every undecided slot at its least use.
    undecided = np.ones(len(formulation.least_use))
    room = []
    for slot in formulation.problem.systems[system.members[0]].slots:
        undecided[slot] = 0
        room.append(np.append(most, budget - undecided @ formulation.least_use[:, tracked]))
    enough = np.append(-np.inf, np.where(budget < 0, budget, -np.inf))
    return Series(
        system.slots, system.floor, sums[system.offers], np.array(room), enough, guides, clock
    )


def _one_of_each(
    stages: list[Floats], budget: Floats, cut_off: float, width: int, clock: Clock
) -> tuple[Ints | None, float]:
    """Return the best rows found, and a bound that also holds for the designs left unlisted."""
    cheapest = np.array([stage[:, 0].argmin() for stage in stages])
    sums = np.sum([stage[row] for stage, row in zip(stages, cheapest, strict=True)], axis=0)
    if sums[0] > budget[0]:
        return None, cut_off
    if (sums <= budget).all():
        return cheapest, min(sums[0], cut_off)
    rows, best, bound = None, np.inf, float(sums[0])
    try:
        for turn, found in enumerate(improving_passes(stages, budget, clock)):
            if len(found.rows) and found.sums[:, 0].min() < best:
                rows, best = found.rows[found.sums[:, 0].argmin()], found.sums[:, 0].min()
            bound = max(bound, min(found.bound, best))
            # Each pass is ten times as wide as the last.
            if bound >= cut_off or 10**turn * 100 > width:
                break
    except StoppedError as error:
        if error.stop is not Stop.TOO_LARGE:
            raise
    return rows, min(bound, cut_off)
