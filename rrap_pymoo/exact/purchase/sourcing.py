"""Meets each goal of a multi-state problem by searches for the cheapest order.

The least unavailability within a cost limit is found by bisection: if no order within the limit
keeps every system at or below u, then u is a bound.

With activities, each mix is given the least shortfall that any intensities could, at no cost. That
relaxes the problem, so the bounds hold; `activities` finds the designs.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rrap_pymoo.exact.purchase.activities import refined, shortlist
from rrap_pymoo.exact.purchase.formulation import Formulation, Order, plans_within
from rrap_pymoo.exact.purchase.plans import Mixes, Plans
from rrap_pymoo.exact.purchase.tree import Tree
from rrap_pymoo.exact.search import Clock, Search
from rrap_pymoo.model.allowance import ALLOWANCE, with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.multistate.problem import MultiStateProblem

_SHORTLISTS = (25, 200)
_WORK_FOR_A_BOUND, _WORK_FOR_A_DESIGN = 3_000.0, 500.0
# A total may earn its discount with the allowance, so a bound can be that far under an optimum.
_COST_TOLERANCE = 2 * ALLOWANCE
_DESIGN_TOLERANCE = 2e-4
_WORTH_REFINING = 1.003
_LEAST_FAILURE = 1e-300


class Sourcing:
    """Holds the mixes, which all goals over one set of parts and demands share."""

    def __init__(self, problem: MultiStateProblem, clock: Clock) -> None:
        known: dict[tuple[str, bytes], Mixes] = {}
        self.mixes: list[Mixes] = []
        for slot, own in zip(problem.slots, problem.gene_slices, strict=True):
            key = slot.spec.name, slot.demands.tobytes()
            if key not in known:
                known[key] = Mixes(slot, problem.xu[own][: len(slot.offers)], clock)
            self.mixes.append(known[key])

    def solve(self, search: Search, effort: int = 8, *, bounds: bool = True) -> None:
        """Prove the optimum. With activities, spend `effort` on designs, and bound if asked."""
        problem = search.problem
        assert isinstance(problem, MultiStateProblem)
        orders = _Orders(problem, self.mixes, search)
        search.raise_bound(0.0)
        if not problem.is_discrete and search.uses_heuristics:
            for size in _SHORTLISTS:
                orders.find_designs(size, effort)
                if search.x is not None:
                    break
        if problem.is_discrete or bounds or search.x is None:
            orders.prove(np.inf if problem.is_discrete else _WORK_FOR_A_BOUND)


class _Orders:
    def __init__(self, problem: MultiStateProblem, mixes: list[Mixes], search: Search) -> None:
        self._problem, self._mixes, self._search = problem, mixes, search
        self._ideal = [own.ideal for own in mixes]
        self._limit = with_allowance(problem.limits.get("cost", np.inf))
        self._clock = search.clock

    def prove(self, work: float) -> None:
        search, until = self._search, self._clock.work_done + work

        def score(order: Order) -> None:
            search.score(order.x[None])

        if search.key == FAILURE:
            self._bisect(self._ideal, search.tolerance, until, score, search.raise_bound)
            return
        cutoff = search.cutoff
        tree = self._tree(self._ideal, 1.0, min(self._limit, cutoff), _COST_TOLERANCE, score)
        # The tree looks only below the cutoff, so it tells nothing of what lies above.
        while tree and tree.is_open and self._clock.work_done < until:
            tree.step()
            search.raise_bound(min(tree.bound, cutoff))
        search.raise_bound(min(tree.bound if tree else np.inf, cutoff))
        self._explain(tree)

    def _explain(self, tree: Tree | None) -> None:
        if tree and tree.gave_up and self._problem.is_discrete:
            self._search.caveat = "The problem has too many orders of like cost for a proof."

    def _bisect(
        self,
        plans: Sequence[Plans],
        tolerance: float,
        until: float,
        found: Callable[[Order], None],
        proved: Callable[[float], None],
    ) -> None:
        """Narrow the range of the least unavailability. No order of these plans is below `low`."""
        systems = self._problem.systems
        best = [own.shortfall.min(axis=0, initial=1.0) for own in plans]
        low = max(float(system.failure([best[i] for i in system.slots])) for system in systems)
        low, high, closes = low * (1 - 1e-12), self._search.value, True
        for turn in range(10_000):
            top = high * (1 - tolerance / 2) if high <= 1 else 1.0
            proved(min(low, top))
            if (high <= 1 and low >= top) or self._clock.work_done >= until:
                return
            middle = np.sqrt(max(low, _LEAST_FAILURE)) * np.sqrt(top)
            allowed = top if closes else min(middle, top)
            if turn == 1 and self._limit == np.inf:  # Only stock can keep the best plans apart.
                allowed = min(low * (1 + 1e-11), top)
            tree = self._tree(plans, allowed, self._limit, 0.0, found)
            while tree and tree.is_open and tree.best is None and self._clock.work_done < until:
                tree.step()
            if tree and tree.best:
                high = min(tree.best.failure, np.nextafter(high, 0))
                closes = False
            elif tree and tree.bound < np.inf:
                self._explain(tree)
                return
            elif high > 1:
                proved(np.inf)
                return
            else:
                low, closes = allowed, high < 1.2 * allowed or allowed < _LEAST_FAILURE

    def _allowed(self, failure: float) -> list[float]:
        return [min(with_allowance(system.allowed), failure) for system in self._problem.systems]

    def _tree(
        self,
        plans: Sequence[Plans],
        failure: float,
        most: float,
        tolerance: float,
        found: Callable[[Order], None],
    ) -> Tree | None:
        """Set up the search for orders within `most` that keep all systems within `failure`."""
        problem, search, allowed = self._problem, self._search, self._allowed(failure)
        hopeful = plans_within(problem, self._mixes, plans, allowed, most)
        debug = self._debug_within(failure, most)
        if hopeful is None:
            if debug is not None:
                search.withdraw("No plan is left for the debug solution.")
            return None
        formulation = Formulation(problem, self._mixes, hopeful, allowed)
        known = None if debug is None else formulation.order_at(debug)
        return Tree(formulation, most, tolerance, self._clock, found, search.withdraw, known)

    def _debug_within(self, failure: float, most: float) -> Floats | None:
        if self._search.debug is None:
            return None
        x = self._search.debug.x
        values, _ = self._problem.measures(x[None])
        return x if values[FAILURE][0] <= failure and values["cost"][0] <= most else None

    def find_designs(self, size: int, effort: int) -> None:
        """Look for good designs among `size` likely mixes a slot, and refine their intensities."""
        problem, search = self._problem, self._search
        by_cost = search.key == "cost"
        most = min(self._limit, search.value * _WORTH_REFINING) if by_cost else self._limit
        allowed = self._allowed(1.0 if by_cost else search.value)
        hopeful = plans_within(problem, self._mixes, self._ideal, allowed, most)
        if hopeful is None:
            return
        plans = [
            shortlist(self._mixes[i], hopeful[i], own, system.shares, size, by_cost=by_cost)
            for system, own in zip(problem.systems, allowed, strict=True)
            for i in system.slots
        ]
        orders: list[Order] = []

        def keep(order: Order) -> None:
            orders.append(order)
            search.score(order.x[None])

        until = self._clock.work_done + _WORK_FOR_A_DESIGN * effort
        if by_cost:
            tree = self._tree(plans, 1.0, most, _DESIGN_TOLERANCE, keep)
            while tree and tree.is_open and self._clock.work_done < until:
                tree.step()
        else:
            self._bisect(plans, 50 * _DESIGN_TOLERANCE, until, keep, lambda _: None)
        best_of_mixes = {order.mixes: order for order in orders}
        for order in list(best_of_mixes.values())[::-1][:effort]:
            if order is orders[-1] or (by_cost and order.cost <= search.value * _WORTH_REFINING):
                refined(problem, search, order.x)
