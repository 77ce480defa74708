"""Meets each goal of a multi-state problem by searches for the cheapest order.

The least unavailability within a cost limit is found by bisection: if no order within the limit
keeps every system at or below u, then u is a bound.

With activities, each mix's intensities are divided into `cells`, and each cell is a plan that has
its least cost and its least shortfall at once. That relaxes the problem, so the bounds hold.
`envelopes` halves the cells that keep the bound down, and `activities` finds the designs.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.engine import FOR_ANOTHER_MODEL, Engine
from rrap_pymoo.exact.epsilon import EpsilonFront
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.purchase.activities import refined, shortlist
from rrap_pymoo.exact.purchase.envelopes import Envelopes
from rrap_pymoo.exact.purchase.formulation import Formulation, Order, plans_within
from rrap_pymoo.exact.purchase.plans import Mixes, Plans
from rrap_pymoo.exact.purchase.tree import Tree
from rrap_pymoo.exact.tolerances import COST_GAP, LAW_ROUNDING, STAGE_ROUNDING, TINY
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.offers import has_market

_SHORTLISTS = (25, 200)
_WORK_FOR_A_BOUND, _WORK_FOR_A_DESIGN = 3_000.0, 500.0
_WORK_FOR_A_START, _WORK_FOR_A_TURN = 300.0, 100.0
_FIRST_TOLERANCE, _SHARE_OF_THE_GAP = 0.02, 0.02
_GAP_PAST_SEARCHING = 0.05
_FEW_PLANS = 50
_USUAL_EFFORT = 8
_DESIGN_TOLERANCE = 2e-4
_WORTH_REFINING = 1.003


class Purchase(Engine):
    def refusal(self, problem: AllocationProblem) -> str | None:
        if not has_market(problem):
            return FOR_ANOTHER_MODEL
        is_basic = all(measure.is_basic for measure in problem.goal.in_play)
        return None if is_basic else "a measure is neither cost nor availability"

    def _search(self, problem: MultiStateProblem, incumbent: Any) -> None:
        _solve(_mixes(problem, incumbent.clock), incumbent)


class PurchaseFront(Purchase):
    def _search(self, problem: MultiStateProblem, archive: Archive) -> None:
        front = EpsilonFront(archive, partial(_solve, _mixes(problem, archive.clock)), "cost", None)
        front.fill(np.inf if problem.is_discrete else archive.points // 2)


def _mixes(problem: MultiStateProblem, clock: Clock) -> list[Mixes]:
    """Return each slot's mixes, which all goals over one set of parts and demands share."""
    known: dict[tuple[str, bytes], Mixes] = {}
    keys = [(slot.spec.name, slot.demands.tobytes()) for slot in problem.slots]
    for key, slot, genes in zip(keys, problem.slots, problem.gene_slices, strict=True):
        if key not in known:
            known[key] = Mixes(slot, problem.xu[genes][: len(slot.offers)], clock)
    return [known[key] for key in keys]


def _solve(mixes: list[Mixes], incumbent: Incumbent) -> None:
    """Prove the optimum. With activities and a limited effort, only find a good design."""
    problem = incumbent.problem
    assert has_market(problem)
    orders = _Orders(problem, mixes, incumbent)
    incumbent.raise_bound(0.0)
    if problem.is_discrete:
        orders.prove(orders.ideal, np.inf)
        return
    is_brief = incumbent.effort is not None
    if not is_brief:
        if incumbent.uses_heuristics and incumbent.x is None:
            orders.find_plain_design()
        orders.prove(orders.ideal, _WORK_FOR_A_START, _FIRST_TOLERANCE)
    for size in _SHORTLISTS if incumbent.uses_heuristics and not incumbent.is_closed else ():
        has_found = orders.find_designs(size, incumbent.effort or _USUAL_EFFORT)
        if has_found or (is_brief and incumbent.x is not None):
            break
    if not (is_brief or incumbent.is_closed):
        orders.close_gap()
    elif is_brief and incumbent.x is None:
        orders.prove(orders.ideal, _WORK_FOR_A_BOUND)


class _Orders:
    def __init__(
        self, problem: MultiStateProblem, mixes: list[Mixes], incumbent: Incumbent
    ) -> None:
        self._problem, self._mixes, self._incumbent = problem, mixes, incumbent
        self.ideal = [slot.ideal for slot in mixes]
        self._limit = with_allowance(problem.limits.get("cost", np.inf))
        self._clock = incumbent.clock

    def prove(self, plans: Sequence[Plans], work: float, tolerance: float = 0.0) -> Order | None:
        """Bound the orders of these plans, to within `tolerance`. Return the best one found."""
        incumbent, until = self._incumbent, self._clock.work_done + work
        orders: list[Order] = []

        def score(order: Order) -> None:
            orders.append(order)
            # Where only the very best will do, intensities must be at their ends exactly.
            ends = [] if self._problem.is_discrete else [order.x.round()]
            incumbent.score(np.array([order.x, *ends]))

        def claim(bound: float) -> None:
            # Cells are dropped at the cutoff, so their plans tell nothing of what lies above.
            is_whole = plans is self.ideal
            incumbent.raise_bound(bound if is_whole else min(bound, incumbent.cutoff))

        if incumbent.key == FAILURE:
            tolerance = max(tolerance, incumbent.tolerance)
            self._bisect(plans, tolerance, until, score, claim, incumbent.bound)
            return orders[-1] if orders else None
        cutoff = incumbent.cutoff
        tree = self._tree(plans, 1.0, min(self._limit, cutoff), tolerance or COST_GAP, score)
        # The tree looks only below the cutoff, so it tells nothing of what lies above.
        while tree and tree.is_open and self._clock.work_done < until:
            tree.step()
            incumbent.raise_bound(min(tree.bound, cutoff))
        incumbent.raise_bound(min(tree.bound if tree else np.inf, cutoff))
        self._explain(tree)
        return orders[-1] if orders else None

    def close_gap(self) -> None:
        """Halve cells and bound their envelopes by turns, while there are any that can be."""
        problem, incumbent, clock = self._problem, self._incumbent, self._clock
        envelopes, start = Envelopes(problem, self._mixes, clock), clock.work_done
        work, can_go_on = max(_WORK_FOR_A_TURN, start / 3), True
        while can_go_on and not (incumbent.is_closed or incumbent.is_withdrawn):
            can_go_on = self._tightened(envelopes, work)
            if incumbent.is_closed:
                return
            gap = 1.0 if incumbent.x is None else 1 - incumbent.bound / incumbent.value
            if gap < _GAP_PAST_SEARCHING:
                incumbent.progress.fallback = None
            # A wide gap closes slowly, and a narrow one may fall many times in a turn.
            tolerance = min(gap * _SHARE_OF_THE_GAP + 2 * gap**2, gap / 10, _FIRST_TOLERANCE)
            before = clock.work_done
            if order := self.prove(envelopes.plans(), max(_WORK_FOR_A_BOUND, 2 * work), tolerance):
                envelopes.blame(order)
                if incumbent.uses_heuristics and not incumbent.is_closed:
                    refined(problem, incumbent, order.x)
            work = max(work, clock.work_done - before, (clock.work_done - start) / 4)

    def _tightened(self, envelopes: Envelopes, work: float) -> bool:
        """Work on the cells that may hold a better design. Tell whether there is more to do."""
        incumbent, by_cost = self._incumbent, self._incumbent.key == "cost"
        failure = 1.0 if by_cost else min(incumbent.cutoff, 1.0)
        most = min(self._limit, incumbent.cutoff) if by_cost else self._limit
        root = self._tree(envelopes.plans(_FEW_PLANS), failure, most, 0.0, lambda _: None)
        can_go_on = False
        if root:
            envelopes.charge(*root.tariff())
            can_go_on = envelopes.tighten(self._allowed(failure), most, work)
        debug = self._debug_within(failure, most)
        if debug is not None and not envelopes.holds(debug):
            incumbent.withdraw("No cell is left for the debug solution.")
        if root is None or envelopes.is_empty:
            incumbent.declare_complete()
        return can_go_on

    def _explain(self, tree: Tree | None) -> None:
        if tree and tree.gave_up and self._problem.is_discrete:
            self._incumbent.caveat = "The problem has too many orders of like cost for a proof."

    def _bisect(
        self,
        plans: Sequence[Plans],
        tolerance: float,
        until: float,
        found: Callable[[Order], None],
        proved: Callable[[float], None],
        known: float = 0.0,
    ) -> None:
        """Narrow the range of the least unavailability. No order is below `low`, or `known`."""
        systems = self._problem.systems
        best = [table.shortfall.min(axis=0, initial=1.0) for table in plans]
        low = max(float(system.failure([best[i] for i in system.slots])) for system in systems)
        low, high, closes = max(low * (1 - LAW_ROUNDING), known), self._incumbent.value, True
        for turn in range(10_000):
            top = high * (1 - tolerance / 2) if high <= 1 else 1.0
            proved(min(low, top))
            if (high <= 1 and low >= top) or self._clock.work_done >= until:
                return
            middle = np.sqrt(max(low, TINY)) * np.sqrt(top)
            allowed = top if closes else min(middle, top)
            if turn == 1 and self._limit == np.inf:  # Only stock can keep the best plans apart.
                allowed = min(low * (1 + STAGE_ROUNDING), top)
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
                low, closes = allowed, high < 1.2 * allowed or allowed < TINY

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
        problem, incumbent, allowed = self._problem, self._incumbent, self._allowed(failure)
        viable = plans_within(problem, self._mixes, plans, allowed, most)
        debug = self._debug_within(failure, most)
        if viable is None:
            if debug is not None:
                incumbent.withdraw("No plan is left for the debug solution.")
            return None
        formulation = Formulation(problem, self._mixes, viable, allowed)
        known = None if debug is None else formulation.order_at(debug)
        return Tree(formulation, most, tolerance, self._clock, found, incumbent.withdraw, known)

    def _debug_within(self, failure: float, most: float) -> Floats | None:
        if self._incumbent.debug is None:
            return None
        x = self._incumbent.debug.x
        values, _ = self._problem.measures(x[None])
        return x if values[FAILURE][0] <= failure and values["cost"][0] <= most else None

    def find_plain_design(self) -> None:
        """Look briefly for a cheap order without activities, so that there is a design at once."""
        pairs = zip(self._mixes, self.ideal, strict=True)
        plans = [mixes.plans(table.mix, 0 * table.intensities) for mixes, table in pairs]
        until = self._clock.work_done + _WORK_FOR_A_TURN
        tree = self._tree(plans, 1.0, self._limit, 0.0, lambda _: None)
        while tree and tree.is_open and tree.best is None and self._clock.work_done < until:
            tree.step()
        if tree and tree.best:
            self._incumbent.score(tree.best.x[None])

    def find_designs(self, size: int, effort: int) -> bool:
        """Look for designs among `size` likely mixes a slot, refine them, and tell if any came."""
        problem, incumbent = self._problem, self._incumbent
        by_cost = incumbent.key == "cost"
        most = min(self._limit, incumbent.value * _WORTH_REFINING) if by_cost else self._limit
        allowed = self._allowed(1.0 if by_cost else incumbent.value)
        viable = plans_within(problem, self._mixes, self.ideal, allowed, most)
        if viable is None:
            return False
        plans = [
            shortlist(self._mixes[i], viable[i], floor, system.shares, size, by_cost=by_cost)
            for system, floor in zip(problem.systems, allowed, strict=True)
            for i in system.slots
        ]
        orders: list[Order] = []

        def keep(order: Order) -> None:
            orders.append(order)
            incumbent.score(order.x[None])

        until = self._clock.work_done + _WORK_FOR_A_DESIGN * effort
        if by_cost:
            tree = self._tree(plans, 1.0, most, _DESIGN_TOLERANCE, keep)
            while tree and tree.is_open and self._clock.work_done < until:
                tree.step()
        else:
            self._bisect(plans, 50 * _DESIGN_TOLERANCE, until, keep, lambda _: None)
        best_of_mixes = {order.mixes: order for order in orders}
        for order in list(best_of_mixes.values())[::-1][:effort]:
            if order is orders[-1] or (by_cost and order.cost <= incumbent.value * _WORTH_REFINING):
                refined(problem, incumbent, order.x)
        return bool(orders)
