"""The most that a design may fail, at each price, and still be worth looking for.

A measure is `constant + price + w × failure + a term in risk`, where its price is a weighted sum of
resources and no weight is below 0. So a design whose measure is under some cap has

    price + w × failure < cap - constant.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.tolerances import CHECK_ROUNDING, DENORMAL, DISCRETE_GAP, SUM_ROUNDING, TIE
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE, Measure
from rrap_pymoo.problems.system import SystemProblem

Cap = TypeVar("Cap", float, Floats)

ANY_FAILURE = 2.0
"""Above every probability, since a wanted design fails strictly less than the most."""


@dataclass(frozen=True)
class Account:
    """The price of one `measure`, as `weights` on the resources. It follows `best` as that moves.

    In the test mode it wants whatever comes near the debug solution, so that the cuts are tight.
    """

    best: Incumbent | Archive
    measure: Measure
    weights: Floats

    def most_failure(self, price: Floats) -> Floats:
        """Return what a wanted design at that price or more fails less than. It never rises."""
        best, price = self.best, price * (1 - SUM_ROUNDING)
        goal = best.problem.goal
        caps = [(goal.measures[key], _over(with_allowance(c))) for key, c in goal.ceilings.items()]
        most = np.full(price.shape, ANY_FAILURE)
        if isinstance(best, Archive):
            most = self._off_the_front(best, price)
        elif best.debug is not None:
            unit = abs(best.debug.value) if best.measure.has_scale else 1.0
            caps.append((best.measure, _over(best.debug.value + CHECK_ROUNDING * unit)))
        elif best.x is not None and best.measure.is_basic and best.key not in (FAILURE, "risk"):
            caps.append((best.measure, _over(best.value * (1 + TIE))))
            if best.measure is self.measure:
                # At the incumbent's own price, only a design that fails less is wanted.
                most[price >= best.cutoff] = best.failure * (1 - DISCRETE_GAP)
        else:
            caps.append((best.measure, best.cutoff))
        for measure, cap in caps:
            left = cap - measure.constant - price * (measure is self.measure)
            weight = measure.weights.get(FAILURE, 0.0)
            most = np.minimum(most, left / weight if weight else np.where(left > 0, np.inf, 0.0))
        return np.maximum(most, 0.0)

    def _off_the_front(self, archive: Archive, price: Floats) -> Floats:
        keys = archive.problem.goal.objectives
        if set(keys) != {FAILURE, self.measure.key} or len(keys) != 2:
            return np.full(price.shape, ANY_FAILURE)
        F = archive.F if archive.debug is None else _over(archive.debug.F * (1 + CHECK_ROUNDING))
        failure, value = F.T if keys[0] == FAILURE else F.T[::-1]
        order = np.argsort(value)
        # Dropped: a point of the front has measure <= price + constant, and fails no more.
        least = np.minimum.accumulate(np.append(ANY_FAILURE, failure[order]))
        reach = price * (1 + TIE) + self.measure.constant
        return least[np.searchsorted(value[order], reach, "right")]

    def least_objective(self, price: Floats, failure: Floats) -> float:
        """Bound the one objective, given points of which every wanted design is above one."""
        best = self.best
        assert isinstance(best, Incumbent)
        values = best.measure.weights.get(FAILURE, 0.0) * failure
        values = (values + price * (best.measure is self.measure)) * (1 - CHECK_ROUNDING)
        is_wanted = failure * (1 - SUM_ROUNDING) < self.most_failure(price)
        return min(
            best.measure.constant + float(values[is_wanted].min(initial=np.inf)), best.cutoff
        )


def accounts_of(problem: SystemProblem, best: Incumbent | Archive) -> list[Account]:
    """Return an account for each measure that has a price, or else one in which all is free."""
    every = [
        Account(best, m, np.array([m.weights.get(name, 0.0) for name in problem.resource_names]))
        for m in {measure.key: measure for measure in problem.goal.in_play}.values()
    ]
    return [account for account in every if account.weights.any()] or every[:1]


def _over(cap: Cap) -> Cap:
    """Return a strict cap that lets `cap` itself through."""
    return cap + SUM_ROUNDING * abs(cap) + DENORMAL
