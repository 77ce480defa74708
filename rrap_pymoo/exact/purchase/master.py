"""The Lagrangian bound, and prices for it by column generation.

The master programme mixes the system designs seen so far so as to meet the budgets at least cost.
Its duals are the next prices to try. They need not be right: the bound is worked out from them.
"""

from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.purchase.formulation import Formulation, Order, Terms
from rrap_pymoo.exact.purchase.series import Guide, Series
from rrap_pymoo.exact.purchase.splits import Tariff
from rrap_pymoo.exact.tolerances import PRICE_ROUNDING, SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints

_SAME_PRICE = 1 + PRICE_ROUNDING


@dataclass(frozen=True)
class Dual:
    """The Lagrangian at some `prices`. `least` bounds each kind of system's minimum from below."""

    prices: Floats
    least: Floats
    bound: float


@dataclass(frozen=True)
class MasterSolution:
    """The master programme's solution. It `lacks_stock` if it pays to take more than there is."""

    value: float
    prices: Floats
    use: Floats
    lacks_stock: bool


class Master:
    def __init__(self, formulation: Formulation, clock: Clock) -> None:
        self._formulation, self._clock = formulation, clock
        # For each kind of system, the designs seen so far: the activities' cost, then each use.
        width = 1 + formulation.use.per_part.shape[1]
        self._columns = [np.empty((0, width)) for _ in formulation.systems]
        self._copies = np.array([len(system.members) for system in formulation.systems])

    def dual(
        self, terms: Terms, prices: Floats, most: float, width: int, size: int
    ) -> tuple[Dual, Order | None]:
        """Return the bound at these prices, inf if it is over `most`, and the order behind it."""
        formulation, charge = self._formulation, float(prices @ terms.budget)
        rounding = SUM_ROUNDING * float(prices @ abs(terms.budget))
        tariff, least = formulation.tariff(terms, prices), np.full(len(self._copies), np.inf)
        designs: dict[int, tuple[Ints, Ints]] = {}
        for kind, system in enumerate(formulation.systems):
            # No minimum is negative, so any that is past this puts the bound over `most`.
            hopeless = (most * _SAME_PRICE + charge + rounding) / self._copies[kind]
            known = self._priced(kind, terms, prices).min(initial=np.inf) * _SAME_PRICE
            limit, charges = min(hopeless, known), tariff[system.offers]
            guide = Guide(
                system.slots, system.floor, charges, np.ones(1), 0, limit, size, self._clock
            )
            found, cut_off = Series(
                system.slots,
                system.floor,
                Tariff(charges.per_part[:, None], charges.per_order[:, None]),
                np.full((len(system.slots), 1), np.inf),
                np.full(1, -np.inf),
                [guide],
                self._clock,
            ).designs(limit, width)
            least[kind] = min(found.sums.min(initial=cut_off), known)
            if least[kind] > hopeless:
                return Dual(prices, least, np.inf), None
            if len(found):
                rows, bought = found.plans[0], found.bought[0]
                designs |= dict.fromkeys(system.members, (rows, bought))
                extra = sum(s.plans.cost[row] for s, row in zip(system.slots, rows, strict=True))
                column = np.append(extra, formulation.use[system.offers].total(bought))
                self._columns[kind] = np.vstack([self._columns[kind], column])
        least *= 1 - SUM_ROUNDING
        is_whole = len(designs) == self._copies.sum()
        return (
            Dual(prices, least, float(least @ self._copies) - charge - rounding),
            formulation.order(designs) if is_whole else None,
        )

    def _priced(self, kind: int, terms: Terms, prices: Floats) -> Floats:
        weights = np.append(1.0, prices)
        weights[1 : 1 + len(terms.factors)] -= terms.factors
        return self._columns[kind] @ weights

    def blend(self, terms: Terms, penalty: float) -> MasterSolution | None:
        """Solve the master programme, where a part out of stock costs `penalty` whole orders."""
        from scipy.optimize import linprog

        if not all(map(len, self._columns)):
            return None
        costs = [self._priced(k, terms, 0 * terms.budget) for k in range(len(self._columns))]
        unit = (
            float(self._copies @ [cost.min() for cost in costs] - terms.budget.min(initial=0)) or 1
        )
        use = np.vstack(self._columns)[:, 1:]
        rows = np.flatnonzero((terms.budget < 0) | (np.arange(use.shape[1]) >= len(terms.factors)))
        is_shelf = rows >= len(terms.factors)
        # Paying for what a total lacks keeps its price within its factor: no tariff is negative.
        highest = np.append(terms.factors, np.full(len(self._formulation.stock), penalty * unit))
        scale = np.where(is_shelf, 1.0, -terms.budget[rows])
        kinds = np.repeat(np.arange(len(costs)), list(map(len, costs)))
        self._clock.tick(3 + use.size / 2e3)
        solved = linprog(
            np.concatenate([*costs, highest[rows] * scale]) / unit,
            A_ub=np.hstack([(use[:, rows] / scale).T, -np.eye(len(rows))]),
            b_ub=terms.budget[rows] / scale,
            A_eq=np.append(kinds, np.full(len(rows), -1)) == np.arange(len(costs))[:, None],
            b_eq=self._copies,
            options={"presolve": False},
        )
        if solved.status != 0:
            return None
        prices = np.zeros(use.shape[1])
        prices[rows] = np.clip(-solved.ineqlin.marginals * unit / scale, 0, highest[rows])
        shares, lacking = np.split(solved.x, [len(use)])
        return MasterSolution(
            solved.fun * unit, prices, shares @ use, bool(lacking[is_shelf].sum() > 1e-6)
        )
