"""The problem in the form that the engine works on: plans by slot, and uses with budgets.

The *uses* are minus each supplier's total, and then the parts taken from each shelf that could run
out. Money is before discount, unless it is called cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rrap_pymoo.exact.purchase.completion import Floor, in_series
from rrap_pymoo.exact.purchase.plans import Mixes, Plans
from rrap_pymoo.exact.purchase.series import SlotChoices
from rrap_pymoo.exact.purchase.splits import Tariff
from rrap_pymoo.exact.tolerances import STAGE_ROUNDING, SUM_ROUNDING
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.multistate.problem import MultiStateProblem

_EASED = 1 - STAGE_ROUNDING


@dataclass(frozen=True)
class SystemChoices:
    """What stands for all the systems that are alike. `offers` are those of the first."""

    slots: list[SlotChoices]
    floor: Floor
    offers: slice
    members: list[int]


@dataclass(frozen=True)
class Order:
    """A design of every system, with its cost after the discounts that it really earns.

    `mixes`, and the costs of the `activities`, are by slot.
    """

    x: Floats
    mixes: tuple[int, ...]
    activities: tuple[float, ...]
    use: Floats
    cost: float
    failure: float


@dataclass(frozen=True)
class Terms:
    """A linear problem: a factor on each supplier's total, and a budget for each use."""

    factors: Floats
    budget: Floats


def plans_within(
    problem: MultiStateProblem,
    mixes: Sequence[Mixes],
    plans: Sequence[Plans],
    allowed: Sequence[float],
    most: float,
) -> list[Plans] | None:
    """Drop each plan that breaks a floor, or costs over `most`, with all other slots at their best.

    The answer is None if that leaves some slot without a plan.
    """
    plans = list(plans)
    for system, most_failure in zip(problem.systems, allowed, strict=True):
        floor = Floor(system.shares, most_failure)
        best = {i: plans[i].shortfall.min(axis=0, initial=1.0) for i in system.slots}
        for index in system.slots:
            shortfall = 0 * system.shares
            for other in best.keys() - {index}:
                shortfall = in_series(shortfall, best[other])
            fits = floor.room(in_series(shortfall, plans[index].shortfall)) >= 0
            plans[index] = plans[index][fits]
    if not all(len(table.mix) for table in plans):
        return None
    discounts = [level for supplier in problem.market.suppliers for level in supplier.discounts]
    factor = min((level.factor for level in discounts), default=1.0)
    costs = [m.price[p.mix] * factor + p.cost for m, p in zip(mixes, plans, strict=True)]
    spare = most * (1 + SUM_ROUNDING) - sum(cost.min() for cost in costs)
    if spare < 0:
        return None
    return [p[cost - cost.min() <= spare] for p, cost in zip(plans, costs, strict=True)]


class Formulation:
    """`starts` and `factors` are by supplier and level, where level 0 has no discount."""

    def __init__(
        self,
        problem: MultiStateProblem,
        mixes: Sequence[Mixes],
        plans: Sequence[Plans],
        allowed: Sequence[float],
    ) -> None:
        self.problem, market = problem, problem.market
        self._plans, self.n_suppliers = plans, len(market.suppliers)
        most = problem.xu[problem.is_integer].astype(int)
        ends = np.cumsum([0, *(len(slot.offers) for slot in problem.slots)])
        for index, slot in enumerate(problem.slots):
            wanted = mixes[index].counts[plans[index].mix].max(axis=0)
            offers = slice(ends[index], ends[index + 1])
            most[offers] = np.minimum(most[offers], wanted[slot.offer_version])
        shelves = np.flatnonzero(market.taken(most[None])[0] > market.stock)
        self.stock = market.stock[shelves]
        sells = -1.0 * (market.supplier[:, None] == np.arange(self.n_suppliers))
        holds = market.shelf[:, None] == shelves
        self.use = Tariff(
            np.hstack([sells * market.unit_price[:, None], holds]),
            np.hstack([sells * market.order_price[:, None], 0 * holds]),
        )
        self.least_use = np.minimum([self.use[a:b].total(most[a:b]) for a, b in pairwise(ends)], 0)
        self.dearest = float(market.prices(most).sum() + sum(p.cost.max() for p in plans))
        self.starts = [
            np.array([0, *(level.from_total * (1 - ALLOWANCE) for level in supplier.discounts)])
            for supplier in market.suppliers
        ]
        self.factors = [
            np.array([1, *(level.factor for level in supplier.discounts)], dtype=float)
            for supplier in market.suppliers
        ]
        alike: dict[object, SystemChoices] = {}
        for number, system in enumerate(problem.systems):
            first, last = ends[system.slots.start], ends[system.slots.stop]
            key = (*(id(mixes[i]) for i in system.slots), system.shares.tobytes(), allowed[number])
            if not problem.is_discrete:  # Cells may have been cut under floors that differed.
                tables = [plans[i] for i in system.slots]
                key += tuple(a.tobytes() for t in tables for a in (t.mix, t.cost, t.shortfall))
            if key not in alike:
                slots = [
                    SlotChoices(
                        plans[i],
                        mixes[i].counts[plans[i].mix],
                        slice(ends[i] - first, ends[i + 1] - first),
                        problem.slots[i].offer_version,
                        most[ends[i] : ends[i + 1]],
                    )
                    for i in system.slots
                ]
                floor = Floor(system.shares, allowed[number])
                alike[key] = SystemChoices(slots, floor, slice(first, last), [])
            alike[key].members.append(number)
        self.systems = list(alike.values())

    def levels(self, use: Floats) -> Ints:
        """Return the discount level that each supplier's total earns."""
        pairs = zip(self.starts, -use, strict=False)
        return np.array(
            [max(np.searchsorted(starts, total, "right") - 1, 0) for starts, total in pairs]
        )

    def highest_levels(self) -> Ints:
        return self.levels(self.least_use.sum(axis=0) / _EASED)

    def factors_at(self, levels: Ints) -> Floats:
        return np.array(
            [factors[level] for factors, level in zip(self.factors, levels, strict=True)]
        )

    def terms(self, lowest: Ints, highest: Ints) -> Terms:
        """Relax the orders whose levels lie in these ranges. Factors never rise with the level."""
        starts = np.array(
            [totals[level] for totals, level in zip(self.starts, lowest, strict=True)]
        )
        return Terms(self.factors_at(highest), np.append(-starts * _EASED, self.stock))

    def tariff(self, terms: Terms, prices: Floats) -> Tariff:
        """Return `cost + prices · use` by offer. No supplier's price may be above its factor."""
        weights = prices.copy()
        weights[: self.n_suppliers] -= terms.factors
        return Tariff(self.use.per_part @ weights, self.use.per_order @ weights)

    def order(self, designs: dict[int, tuple[Ints, Ints]]) -> Order:
        """Join each system's plans and purchases, given by its number."""
        problem = self.problem
        rows, bought = map(np.concatenate, zip(*(designs[n] for n in sorted(designs)), strict=True))
        chosen = [table[row] for table, row in zip(self._plans, rows, strict=True)]
        x = np.zeros(problem.n_var)
        x[problem.is_integer] = bought
        x[~problem.is_integer] = np.concatenate([plan.intensities for plan in chosen])
        use = self.use.total(bought)
        paid = -use[: self.n_suppliers] @ self.factors_at(self.levels(use))
        cost = float(paid + sum(plan.cost for plan in chosen))
        failure = max(s.failure([chosen[i].shortfall for i in s.slots]) for s in problem.systems)
        mixes, activities = zip(*((int(p.mix), float(p.cost)) for p in chosen), strict=True)
        return Order(x, mixes, activities, use, cost, float(failure))

    def order_at(self, x: Floats) -> Order:
        """Return any design as an order, with the figures that the problem gives it."""
        values, _ = self.problem.measures(x[None])
        use = self.use.total(x[self.problem.is_integer].astype(int))
        return Order(x, (), (), use, float(values["cost"][0]), float(values[FAILURE][0]))

    def linear_cost(self, order: Order, terms: Terms) -> float:
        """Return what the order would cost at the terms' factors."""
        earned = self.factors_at(self.levels(order.use))
        return order.cost + float((earned - terms.factors) @ order.use[: self.n_suppliers])

    def is_in_stock(self, order: Order) -> bool:
        return bool((order.use[self.n_suppliers :] <= self.stock).all())
