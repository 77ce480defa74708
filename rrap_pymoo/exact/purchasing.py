"""A mixed-integer programme that chooses plans, suppliers and discount levels together."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from rrap_pymoo.exact.plans import Mixes, Plans
from rrap_pymoo.exact.search import Clock
from rrap_pymoo.model.arrays import Floats, Ints, hazard_of
from rrap_pymoo.problems.goal import ALLOWANCE, FAILURE, with_allowance
from rrap_pymoo.problems.multistate import MultiStateProblem, Series

# HiGHS's tolerances are absolute, so money, rows and the objective are scaled to about this size.
_SIZE = 1e4
_ROOM = 1 + 1e-7
_FIRST_SECONDS = 4.0


@dataclass(frozen=True)
class Choice:
    """A solution, if there is one, with its objective and the programme's bound on that."""

    x: Floats | None
    mixes: list[int]
    value: float
    bound: float


@contextlib.contextmanager
def _stray_output_dropped() -> Iterator[None]:
    """HiGHS writes a debugging line to standard output, which would corrupt a JSON result."""
    if sys.__stdout__ is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    sys.__stdout__.flush()
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


class Purchasing:
    """Every floor is eased a little, so that no feasible design is lost to a tolerance.

    The lowest unavailability is minimised in units of `unit`, which no system may exceed.
    """

    def __init__(
        self,
        problem: MultiStateProblem,
        mixes: Sequence[Mixes],
        plans: Sequence[Plans],
        unit: float,
    ) -> None:
        self.problem, self._plans = problem, plans
        typical = sum(own.price[table.mix].min() for own, table in zip(mixes, plans, strict=True))
        self._coin = (typical or problem.market.unit_price.max() or 1.0) / _SIZE
        self._upper: list[float] = []
        self._whole: list[bool] = []
        self._rows: list[tuple[Ints, Floats, float, float]] = []
        self._bought = self._variables(problem.xu[problem.is_integer], whole=True)
        self._ordered = self._variables(np.ones(len(self._bought)), whole=True)
        self._shares: list[Ints] = []
        self._chosen: list[dict[int, int]] = []
        offers = np.cumsum([0, *(len(slot.offers) for slot in problem.slots)])
        for index, (own, table) in enumerate(zip(mixes, plans, strict=True)):
            self._add_slot(own, table, np.arange(offers[index], offers[index + 1]))
        cost = [
            *self._add_market(),
            *((s, p.cost / self._coin) for s, p in zip(self._shares, plans, strict=True)),
        ]
        self._worst = self._variables([1.0]) if problem.goal.objectives == (FAILURE,) else None
        for system in problem.systems:
            self._add_floor(system, unit)
        self._cost = cost
        self._unit, self._objective = self._coin, cost
        if self._worst is not None:
            self.limit_cost(with_allowance(problem.limits.get("cost", np.inf)))
            self._unit, self._objective = unit / _SIZE, [(self._worst, _SIZE)]

    def limit_cost(self, most: float) -> None:
        self._row(self._cost, high=most / self._coin)

    def exclude(self, slots: Sequence[int], mixes: Sequence[int]) -> None:
        """Rule out those slots' having those mixes together."""
        self._row(
            [(np.array([self._chosen[i][mixes[i]] for i in slots]), 1.0)], high=len(slots) - 1
        )

    def solve(
        self, clock: Clock, gap: float, *, seconds: float | None = None, presolve: bool = False
    ) -> Choice:
        """Solve to a relative gap, or for at most `seconds`."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        objective = np.zeros(len(self._upper))
        for own, factors in self._objective:
            objective[own] += factors
        columns, weights, low, high = zip(*self._rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        matrix = sparse.csr_array(
            (np.concatenate(weights), np.concatenate(columns), starts), (len(low), len(objective))
        )
        patient, seconds = seconds is None, seconds or _FIRST_SECONDS
        while True:  # In ever longer runs, since HiGHS cannot be interrupted.
            clock.tick()
            options = {
                "time_limit": max(min(seconds, clock.left), 0.01),
                "mip_rel_gap": gap,
                "presolve": presolve,
            }
            with _stray_output_dropped():
                result = milp(
                    objective,
                    constraints=LinearConstraint(matrix, low, high),
                    integrality=self._whole,
                    bounds=Bounds(0, self._upper),
                    options=options,
                )
            if result.status != 1 or seconds >= clock.left or not patient:
                break
            seconds *= 4
        if result.x is None:
            return Choice(None, [], np.inf, np.inf if result.status == 2 else -np.inf)
        x = np.zeros(self.problem.n_var)
        x[self.problem.is_integer] = np.rint(result.x[self._bought])
        pairs = zip(self._shares, self._plans, strict=True)
        x[~self.problem.is_integer] = np.concatenate(
            [result.x[s] @ p.intensities for s, p in pairs]
        )
        x = x.round(9).clip(self.problem.xl, self.problem.xu)
        mixes = [max(own, key=lambda mix: result.x[own[mix]]) for own in self._chosen]
        return Choice(x, mixes, result.fun * self._unit, result.mip_dual_bound * self._unit)

    def _variables(self, upper: Any, *, whole: bool = False) -> Ints:
        self._upper += list(upper)
        self._whole += [whole] * len(upper)
        return np.arange(len(self._upper) - len(upper), len(self._upper))

    def _row(
        self, terms: Sequence[tuple[Any, Any]], low: float = -np.inf, high: float = np.inf
    ) -> None:
        pairs = [np.broadcast_arrays(np.atleast_1d(columns), weights) for columns, weights in terms]
        columns, weights = map(np.concatenate, zip(*pairs, strict=True))
        self._rows.append((columns, weights.astype(float), low, high))

    def _add_slot(self, mixes: Mixes, plans: Plans, offers: Ints) -> None:
        used = np.unique(plans.mix)
        chosen = self._variables(np.ones(len(used)), whole=True)
        self._chosen.append(dict(zip(used.tolist(), chosen.tolist(), strict=True)))
        self._row([(chosen, 1.0)], 1, 1)
        if len(used) == len(plans.mix):
            self._shares.append(chosen[np.searchsorted(used, plans.mix)])
        else:  # A mix's intensities may lie between those of its plans.
            self._shares.append(self._variables(np.ones(len(plans.mix))))
            for mix, column in self._chosen[-1].items():
                self._row([(self._shares[-1][plans.mix == mix], 1.0), (column, -1.0)], 0, 0)
        for version, counts in enumerate(mixes.counts[used].T):
            own = offers[mixes.slot.offer_version == version]
            bought, ordered = self._bought[own], self._ordered[own]
            self._row([(bought, 1.0), (chosen, -counts)], 0, 0)
            for count, order in zip(bought, ordered, strict=True):
                self._row([(count, 1.0), (order, -min(counts.max(), self._upper[count]))], high=0)
                self._row([(count, 1.0), (order, -1.0)], low=0)
            # These two follow from the rest, but make the relaxation much tighter.
            self._row([(ordered, 1.0), (chosen, -1.0 * (counts > 0))], low=0)
            least = mixes.least_prices[version][counts] / self._coin
            self._row([*self._price(own), (chosen, -least)], low=-1e-4)

    def _price(self, offers: Any) -> list[tuple[Ints, Any]]:
        market = self.problem.market
        return [
            (self._bought[offers], market.unit_price[offers] / self._coin),
            (self._ordered[offers], market.order_price[offers] / self._coin),
        ]

    def _add_market(self) -> list[tuple[Ints, Any]]:
        """Add stock and discounts, and return the terms of what is paid."""
        market, most = self.problem.market, self.problem.xu[self.problem.is_integer]
        for shelf in np.flatnonzero(np.isfinite(market.stock)):
            self._row([(self._bought[market.shelf == shelf], 1.0)], high=market.stock[shelf])
        paid: list[tuple[Ints, Any]] = []
        for index, supplier in enumerate(market.suppliers):
            own = market.supplier == index
            price = self._price(own)
            if not supplier.discounts:
                paid += price
                continue
            starts = [
                0.0,
                *(level.from_total * (1 - ALLOWANCE) / self._coin for level in supplier.discounts),
            ]
            ends = np.minimum(
                [*starts[1:], np.inf], market.prices(most)[own].sum() / self._coin + 1
            )
            totals, reached = self._variables(ends), self._variables(np.ones(len(ends)), whole=True)
            self._row([*price, (totals, -1.0)], 0, 0)
            self._row([(reached, 1.0)], 1, 1)
            for total, level, start, end in zip(totals, reached, starts, ends, strict=True):
                self._row([(total, 1.0), (level, -start)], low=0)
                self._row([(total, 1.0), (level, -end)], high=0)
            paid.append((totals, np.array([1.0, *(level.factor for level in supplier.discounts)])))
        return paid

    def _add_floor(self, system: Series, unit: float) -> None:
        allowed = min(with_allowance(system.allowed), unit)
        if self._worst is None and allowed >= 1:
            return
        if self._worst is None and len(system.shares) == 1:
            scale = _SIZE / hazard_of(allowed)
            hazards = [
                (self._shares[i], hazard_of(self._plans[i].shortfall[:, 0]) * scale)
                for i in system.slots
            ]
            self._row(hazards, high=_SIZE * _ROOM)
            return
        failure = [
            (self._failure_at(system, level, allowed), _SIZE) for level in range(len(system.shares))
        ]
        self._row(failure, high=_SIZE * _ROOM)
        if self._worst is not None:
            self._row([*failure, (self._worst, -_SIZE * _ROOM * unit / allowed)], high=0)

    def _failure_at(self, system: Series, level: int, allowed: float) -> Ints:
        """Return a variable for what one demand level adds to unavailability, over `allowed`.

        Each slot adds `f * (1 - so far)`. The product is made linear by passing the failure so
        far through the chosen plan alone.
        """
        weight = system.shares[level] / allowed
        most = _ROOM * min(weight, 1.0)
        so_far = None
        for index in system.slots:
            shares, shortfall = self._shares[index], self._plans[index].shortfall[:, level]
            terms = [(shares, shortfall * weight)]
            if so_far is not None:
                through = self._variables(np.full(len(shares), most))
                self._row([(through, 1.0), (so_far, -1.0)], 0, 0)
                for flow, share in zip(through, shares, strict=True):
                    self._row([(flow, 1.0), (share, -most)], high=0)
                terms.append((through, 1 - shortfall))
            so_far = self._variables([most])
            self._row([*terms, (so_far, -1.0)], 0, 0)
        assert so_far is not None
        return so_far
