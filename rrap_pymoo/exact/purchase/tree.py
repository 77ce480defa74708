"""Branch and bound on the suppliers' discount levels, for the cheapest order.

A node is first priced, and then solved with only those budgets that have a price or have been
broken. Leaving out a budget relaxes the problem, so each of these gives a bound on the node.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import passes
from rrap_pymoo.exact.purchase.formulation import Formulation, Order, Terms
from rrap_pymoo.exact.purchase.listing import cheapest_order
from rrap_pymoo.exact.purchase.master import Dual, Master
from rrap_pymoo.exact.purchase.splits import Tariff
from rrap_pymoo.exact.tolerances import PRICE_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats, Ints

_PRICING_WIDTH = 20
_FIRST_WIDTH, _WIDER, _MOST_WIDTH = 64, 8, 300_000
_FEWEST_TAILS, _MOST_TAILS = 200, 3_000
_MOST_PRICINGS = 200
_PRICED_WELL = 1e-4
_BETWEEN = (0.6, 0.93)


@dataclass(frozen=True)
class _Node:
    """The orders whose discount levels lie in these ranges. None within `most` is below `bound`."""

    lowest: Ints
    highest: Ints
    bound: float
    tracked: Flags
    prices: Floats | None = None
    width: int = _FIRST_WIDTH


class Tree:
    """Looks for orders that cost at most `most`, each cheaper than the last by `tolerance`.

    They go to `found`. `refuted` is told if a node's bound passes the cost of an order in it,
    which is one of those found, or the `debug` solution.
    """

    def __init__(
        self,
        formulation: Formulation,
        most: float,
        tolerance: float,
        clock: Clock,
        found: Callable[[Order], None],
        refuted: Callable[[str], None],
        debug: Order | None = None,
    ) -> None:
        self._formulation, self._tolerance, self._clock = formulation, tolerance, clock
        self._found, self._refuted, self._debug = found, refuted, debug
        self._master = Master(formulation, clock)
        self._most = min(most, formulation.dearest * (1 + PRICE_ROUNDING))
        self.best: Order | None = None
        self._open: list[tuple[float, int, _Node]] = []
        self._seen: list[_Node] = []
        self._serial = itertools.count()
        self._too_wide = np.inf
        highest = formulation.highest_levels()
        untracked = np.zeros(formulation.use.per_part.shape[1], dtype=bool)
        self._add(_Node(0 * highest, highest, 0.0, untracked))

    @property
    def is_open(self) -> bool:
        return bool(self._open) and self._open[0][0] <= self._most

    @property
    def gave_up(self) -> bool:
        """Whether some node that still matters was too large to solve."""
        return self._too_wide <= self._most

    @property
    def bound(self) -> float:
        """No order within the first `most` costs less. It is inf once there is known to be none."""
        least = min(self._open[0][0] if self._open else np.inf, self._too_wide)
        if least <= self._most:
            return least
        return np.inf if self.best is None else max(self._most, 0.0)

    def tariff(self) -> tuple[Tariff, float]:
        """Return the root's Lagrangian: cost >= price by the tariff + activities - the charge."""
        highest = self._formulation.highest_levels()
        terms = self._formulation.terms(0 * highest, highest)
        prices = self._best_dual(terms)[0].prices
        return self._formulation.tariff(terms, prices), float(prices @ terms.budget)

    def step(self) -> None:
        """Work on the node of least bound."""
        node = heapq.heappop(self._open)[2]
        terms = self._formulation.terms(node.lowest, node.highest)
        self._price(node, terms) if node.prices is None else self._solve(node, terms, node.prices)

    def _price(self, node: _Node, terms: Terms) -> None:
        best, use = self._best_dual(terms)
        node = replace(
            node,
            bound=max(node.bound, best.bound),
            tracked=node.tracked | (best.prices > 0),
            prices=best.prices,
        )
        # The root is solved once before it is divided, so that there is an order early.
        is_early = self.best is None and len(self._seen) == 1
        if node.bound > self._most or is_early or not self._divided(node, terms, use):
            self._add(node)

    def _best_dual(self, terms: Terms) -> tuple[Dual, Floats | None]:
        """Return the best bound that column generation finds, and the uses of its solution."""
        master, penalty = self._master, 1.0
        has_budgets = len(self._formulation.stock) > 0 or terms.budget.any()
        blend = master.blend(terms, penalty) if has_budgets else None
        prices = 0 * terms.budget if blend is None else blend.prices
        best, use = self._dual(terms, prices, _PRICING_WIDTH)
        for _ in range(_MOST_PRICINGS * has_budgets):
            if best.bound > self._most or (blend := master.blend(terms, penalty)) is None:
                break
            use = blend.use
            is_settled = blend.value - best.bound <= _PRICED_WELL * blend.value
            if not is_settled and (blend.prices != prices).any():
                prices = blend.prices
                dual, _ = self._dual(terms, prices, _PRICING_WIDTH)
                best = max(best, dual, key=lambda tried: tried.bound)
            elif blend.lacks_stock:
                penalty *= 30
            else:
                break
        return best, use

    def _dual(self, terms: Terms, prices: Floats, width: int) -> tuple[Dual, Floats | None]:
        dual, order = self._master.dual(terms, prices, self._most, width, _tails(width))
        if order is None:
            return dual, None
        # The Lagrangian is a minimum over all orders that meet their floors, such as this one.
        priced = self._formulation.linear_cost(order, terms) + prices @ (order.use - terms.budget)
        size = prices @ (abs(order.use) + abs(terms.budget)) + order.cost
        if passes(dual.bound + size, priced + size):
            self._refuted(f"A Lagrangian of {dual.bound!r} passes its own order's {priced!r}.")
        if self._debug is None:
            self._offer(order)
        return dual, order.use

    def _guides(self, node: _Node, terms: Terms, prices: Floats) -> list[Floats]:
        """Return prices to bound partial designs by.

        A total past its threshold is still paid for, which only a bound without its price knows.
        """
        priced = np.flatnonzero(prices[: len(terms.factors)])
        if node.width == _FIRST_WIDTH or not len(priced):
            return [prices, 0 * prices][: 1 + prices.any()]
        guides = [prices]
        for freed in [*priced[:, None], priced][: len(priced) + (len(priced) > 1)]:
            budget = terms.budget * node.tracked
            budget[freed], budget[len(terms.factors) :] = 0, self._formulation.stock
            guides.append(self._best_dual(replace(terms, budget=budget))[0].prices * node.tracked)
        return guides + [share * prices + (1 - share) * guides[-1] for share in _BETWEEN]

    def _solve(self, node: _Node, terms: Terms, prices: Floats) -> None:
        duals = [
            self._dual(terms, guide, node.width)[0] for guide in self._guides(node, terms, prices)
        ]
        node = replace(node, bound=max(node.bound, *(dual.bound for dual in duals)))
        if node.bound > self._most:
            self._add(node)
            return
        order, bound = cheapest_order(
            self._formulation,
            terms,
            np.flatnonzero(node.tracked),
            duals,
            self._most,
            node.width,
            _tails(node.width),
            self._clock,
        )
        node = replace(node, bound=max(node.bound, bound))
        self._offer(order)
        broken = node.tracked if order is None else node.tracked | (order.use > terms.budget)
        if node.bound > self._most or (broken != node.tracked).any():
            self._add(replace(node, tracked=broken))
        elif order is not None and self._divided(node, terms, order.use):
            return
        elif node.width * _WIDER <= _MOST_WIDTH:
            self._add(replace(node, width=node.width * _WIDER))
        else:
            self._too_wide = min(self._too_wide, node.bound)

    def _divided(self, node: _Node, terms: Terms, use: Floats | None) -> bool:
        """Divide the node at the supplier whose unearned discount is greatest, if any has one."""
        if use is None:
            return False
        earned = np.maximum(self._formulation.levels(use), node.lowest)
        unearned = (terms.factors - self._formulation.factors_at(earned)) * use[: len(earned)]
        supplier = int(unearned.argmax())
        if unearned[supplier] <= 0:
            return False
        here = np.arange(len(earned)) == supplier
        node = replace(node, prices=None, width=_FIRST_WIDTH)
        self._add(replace(node, highest=np.where(here, earned, node.highest)))
        self._add(replace(node, lowest=np.where(here, earned + 1, node.lowest)))
        return True

    def _add(self, node: _Node) -> None:
        self._seen.append(node)
        if self._debug is not None:
            self._check(node, self._debug)
        # Dropped: every order in it costs at least its bound, which is over `most`.
        if node.bound <= self._most:
            heapq.heappush(self._open, (node.bound, next(self._serial), node))

    def _offer(self, order: Order | None) -> None:
        if order is None or order.cost > self._most or not self._formulation.is_in_stock(order):
            return
        for node in self._seen:
            self._check(node, order)
        self.best = order
        self._most = min(order.cost * (1 - self._tolerance), np.nextafter(order.cost, -1))
        self._found(order)

    def _check(self, node: _Node, order: Order) -> None:
        if order.cost <= self._most and passes(node.bound, order.cost):
            levels = self._formulation.levels(order.use)
            if ((node.lowest <= levels) & (levels <= node.highest)).all():
                self._refuted(f"A bound of {node.bound!r} passes an order of {order.cost!r}.")


def _tails(width: int) -> int:
    return min(max(width, _FEWEST_TAILS), _MOST_TAILS)
