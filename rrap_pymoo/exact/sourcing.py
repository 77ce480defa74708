"""Solves the multi-state model: proved without activities, and bounded with them."""

import numpy as np

from rrap_pymoo.exact.plans import Mixes, Plans
from rrap_pymoo.exact.purchasing import Purchasing
from rrap_pymoo.exact.search import OPTIMAL_GAP, Clock, Search
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.problems.goal import FAILURE, AllowedFailure, with_allowance
from rrap_pymoo.problems.multistate import MultiStateProblem
from rrap_pymoo.problems.refinement import refine

_SHORTLISTS = (25, 200)
_MOST_TRACED = 250
_SECONDS_FOR_THE_FIRST, _SECONDS_AT_A_GLANCE = 15.0, 2.0
_LOOSE_GAP = 0.03
_FAR_BELOW = 0.01
_WORTH_REFINING = 1.003
_SHARES_OF_A_FLOOR = np.geomspace(1, 0.03, 12)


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
        market, most = problem.market, problem.xu[None, problem.is_integer]
        factors = [level.factor for supplier in market.suppliers for level in supplier.discounts]
        self._best_factor = min(factors, default=1.0)
        self._prices_add_up = not factors and bool((market.taken(most) <= market.stock).all())

    def solve(self, search: Search, refinements: int = 8, *, bounds: bool = True) -> None:
        problem = search.problem
        assert isinstance(problem, MultiStateProblem)
        if search.key == FAILURE:
            search.raise_bound(0.0)
        while True:
            unit = min(search.value, 1.0) if search.key == FAILURE else 1.0
            if unit < 1e-200:
                return
            if not self._prices_add_up or not problem.is_discrete:
                for size in _SHORTLISTS:
                    if self._search_shortlist(problem, search, unit, size, refinements):
                        break
            # Tolerances would hide an optimum far below the unit, so close in on it first.
            if search.key != FAILURE or not search.value < _FAR_BELOW * unit:
                if problem.is_discrete or bounds or search.x is None:
                    self._prove(problem, search, unit)
                if search.key != FAILURE or not search.value < _FAR_BELOW * unit:
                    return

    def _allowed(self, problem: MultiStateProblem, unit: float) -> list[tuple[float, Floats]]:
        """Return each slot's most unavailability, and its demand's shares."""
        return [
            (min(with_allowance(s.allowed), unit), s.shares)
            for s in problem.systems
            for _ in s.slots
        ]

    def _hopeful(
        self, problem: MultiStateProblem, search: Search, unit: float
    ) -> list[Plans] | None:
        """Return the ideal plans of the mixes that could be in a better design."""
        pairs = zip(self.mixes, self._allowed(problem, unit), strict=True)
        plans = [
            m.ideal[m.ideal.shortfall @ shares <= most * (1 + 1e-12)] for m, (most, shares) in pairs
        ]
        if not all(len(own.mix) for own in plans):
            return None
        prices = [
            m.price[own.mix] * self._best_factor for m, own in zip(self.mixes, plans, strict=True)
        ]
        most = min(
            problem.limits.get("cost", np.inf), search.value if search.key == "cost" else np.inf
        )
        spare = with_allowance(most) - sum(own.min() for own in prices)
        if spare < 0:
            return None
        return [own[price - price.min() <= spare] for own, price in zip(plans, prices, strict=True)]

    def _prove(self, problem: MultiStateProblem, search: Search, unit: float) -> None:
        plans = self._hopeful(problem, search, unit)
        if plans is None:
            search.raise_bound(search.value)
            return
        if self._prices_add_up:
            pairs = zip(self.mixes, plans, strict=True)
            plans = [
                p[undominated(np.column_stack([m.price[p.mix], p.shortfall]))] for m, p in pairs
            ]
        programme = Purchasing(problem, self.mixes, plans, unit)
        if problem.is_discrete:
            # HiGHS has been seen to miss an optimum, so a proof needs two different runs to agree.
            bound = min(
                _settled(problem, search, programme, presolve) for presolve in (False, True)
            )
        else:
            bound = programme.solve(search.clock, _LOOSE_GAP, seconds=_SECONDS_AT_A_GLANCE).bound
        if search.key == "cost" and bound > with_allowance(problem.limits.get("cost", np.inf)) * (
            1 + 1e-7
        ):
            bound = np.inf
        if search.key != FAILURE or bound > _FAR_BELOW * unit / 2:
            search.raise_bound(min(bound, search.value))
        if (
            search.key == FAILURE
            and problem.is_discrete
            and search.outcome().status == "feasible"
            and search.value >= _FAR_BELOW * unit
        ):
            self._rule_out_better(problem, search)

    def _rule_out_better(self, problem: MultiStateProblem, search: Search) -> None:
        """Close what gap the tolerances left, by showing that a little better costs too much."""
        if search.x is None or search.value <= 0:
            return
        allowed = search.value * (1 - OPTIMAL_GAP / 2)
        stricter = problem.replace(objectives="cost", target=AllowedFailure(allowed))
        better = Search(stricter, search.clock)
        self._prove(stricter, better, 1.0)
        if better.x is not None:
            search.score(better.x[None])
        elif better.is_closed:
            search.raise_bound(allowed)

    def _search_shortlist(
        self, problem: MultiStateProblem, search: Search, unit: float, size: int, refinements: int
    ) -> bool:
        """Look for good designs among the likeliest mixes, and tell whether there were any."""
        hopeful = self._hopeful(problem, search, unit)
        if hopeful is None:
            return True
        plans = [
            _shortlist(mixes, own, most, shares, size, by_price=search.key == "cost")
            for mixes, own, (most, shares) in zip(
                self.mixes, hopeful, self._allowed(problem, unit), strict=True
            )
        ]
        if not all(len(own.mix) for own in plans):
            return False
        programme = Purchasing(problem, self.mixes, plans, unit)
        for turn in range(1 if problem.is_discrete else refinements):
            is_first = not turn and refinements > 1
            choice = programme.solve(
                search.clock,
                2e-4,
                seconds=_SECONDS_FOR_THE_FIRST if is_first else _SECONDS_AT_A_GLANCE,
            )
            if choice.x is None or choice.value > search.value * _WORTH_REFINING:
                break
            _refine(problem, search, choice.x)
            if search.key == FAILURE:
                break
            programme.exclude(range(len(plans)), choice.mixes)
        return search.x is not None


def _settled(
    problem: MultiStateProblem, search: Search, programme: Purchasing, presolve: bool
) -> float:
    """Solve until the choice is truly feasible, not just within a tolerance. Return the bound."""
    while True:
        choice = programme.solve(search.clock, 1e-9, presolve=presolve)
        if choice.x is None:
            return choice.bound
        _, G = search.score(choice.x[None])
        missed = [system for system, over in zip(problem.systems, G[0], strict=False) if over > 0]
        for system in missed:
            programme.exclude(system.slots, choice.mixes)
        if not missed:
            return choice.bound


def _shortlist(
    mixes: Mixes, hopeful: Plans, most: float, shares: Floats, size: int, *, by_price: bool
) -> Plans:
    """Keep the mixes that are nearest the cheapest at some share of the allowed unavailability."""
    failure = hopeful.shortfall @ shares
    levels = (
        most * _SHARES_OF_A_FLOOR if by_price else np.geomspace(most, failure.min() + 1e-300, 12)
    )
    plans = hopeful
    if mixes.slot.useful(mixes.counts[hopeful.mix]).any():
        untouched = mixes.plans(hopeful.mix, hopeful.intensities)
        count = min(4 * size, _MOST_TRACED) // 2
        likely = [
            _nearest_cheapest(mixes, own, shares, levels, count) for own in (hopeful, untouched)
        ]
        plans = mixes.traced(np.union1d(*likely), shares)
        plans = plans[plans.shortfall @ shares <= 2 * most]
    return plans[np.isin(plans.mix, _nearest_cheapest(mixes, plans, shares, levels, size))]


def _nearest_cheapest(
    mixes: Mixes, plans: Plans, shares: Floats, levels: Floats, size: int
) -> Ints:
    meets = plans.shortfall @ shares <= levels[:, None] * (1 + 1e-9)
    cost = np.where(meets, mixes.price[plans.mix] + plans.cost, np.inf)
    regret = (cost - cost.min(axis=1, initial=1e300, keepdims=True)).min(axis=0)
    order = plans.mix[np.argsort(regret)[: np.isfinite(regret).sum()]]
    return order[np.sort(np.unique(order, return_index=True)[1])][:size]


def _refine(problem: MultiStateProblem, search: Search, x: Floats) -> None:
    def score(X: Floats) -> tuple[Floats, Floats]:
        scored = search.score(X)
        search.clock.tick()
        return scored

    score(x[None])
    useful = np.zeros(problem.n_var, dtype=bool)
    for slot, own in zip(problem.slots, problem.gene_slices, strict=True):
        useful[own][len(slot.offers) :] = slot.useful(slot.split(x[None, own])[0])[0]
    refine(problem, x, score, columns=np.flatnonzero(useful), precision=1e-8)
