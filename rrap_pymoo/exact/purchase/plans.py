"""Ways to build one multi-state subsystem: mixes of versions, each with some intensities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.exact.purchase.splits import charges_up_to, with_offer
from rrap_pymoo.exact.tolerances import TINY
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.subsystems.multistate import MultiStateParts

_MOST_MIXES = 400_000
_LEVELS_AT_ONCE = 500_000
_STEP = 0.25


@dataclass(frozen=True)
class Plans(Columns):
    """A row each. `mix` indexes the slot's mixes, and `cost` is that of the activities."""

    mix: Ints
    intensities: Floats
    shortfall: Floats
    cost: Floats


class Mixes:
    """Every mix that a slot's stock and max allow.

    `ideal` gives each the least shortfall that any intensities could, at no cost, and has
    them all at their fullest. `price` is the least that it could be bought for before discounts.
    """

    def __init__(self, slot: MultiStateParts, most_of_offers: Floats, clock: Clock) -> None:
        self.slot, self._clock = slot, clock
        self.counts = np.zeros((1, 0), dtype=int)
        self.price = np.zeros(1)
        self.least_prices = [
            _least_prices(slot, v, most_of_offers) for v in range(len(slot.chains))
        ]
        for least in self.least_prices:
            if len(self.counts) * len(least) > 20 * _MOST_MIXES or len(self.counts) > _MOST_MIXES:
                raise StoppedError(Stop.TOO_LARGE)
            rows, added = np.nonzero(
                self.counts.sum(axis=1)[:, None] + np.arange(len(least)) <= slot.most
            )
            self.counts = np.column_stack([self.counts[rows], added])
            self.price = self.price[rows] + least[added]
        shortfall = self._in_time(slot.least_shortfall, self.counts)
        self.ideal = Plans(
            np.arange(len(shortfall)), slot.useful(self.counts), shortfall, 0 * self.price
        )
        self._traced = self.ideal[:0]

    def plans(self, mix: Ints, intensities: Floats) -> Plans:
        counts = self.counts[mix]
        cost = (self.slot.activity_prices(counts) * intensities).sum(axis=1)
        shortfall = self._in_time(self.slot.shortfall, counts, intensities)
        return Plans(mix, intensities, shortfall, cost)

    def _in_time(self, shortfall: Callable[..., Floats], *arrays: Any) -> Floats:
        """Work in pieces small enough to keep an eye on the clock."""
        size, pieces = max(1, _LEVELS_AT_ONCE // self.slot.n_levels), []
        for start in range(0, max(len(arrays[0]), 1), size):
            self._clock.tick()
            pieces.append(shortfall(*(array[start : start + size] for array in arrays)))
        return np.vstack(pieces)

    def traced(self, mixes: Ints, shares: Floats) -> Plans:
        """Return, for each mix, plans from no activity to all, buying the best value first."""
        new = np.setdiff1d(mixes, self._traced.mix)
        current = self.plans(new, 0 * self.ideal.intensities[new])
        found = [self._traced, current]
        while len(current.mix):
            self._clock.tick()
            useful = self.slot.useful(self.counts[current.mix])
            rows, activity = np.nonzero(useful > current.intensities)
            if not len(rows):
                break
            # Returns can grow with intensity, so an activity is judged at its fullest too.
            tried = np.tile(current.intensities[rows], (2, 1, 1))
            tried[0, np.arange(len(rows)), activity] += _STEP
            tried[1, np.arange(len(rows)), activity] = 1.0
            trials = self.plans(np.tile(current.mix[rows], 2), np.vstack(list(tried)))
            before = current[np.tile(rows, 2)]
            gain = np.log((before.shortfall @ shares + TINY) / (trials.shortfall @ shares + TINY))
            value = (gain / (trials.cost - before.cost + 1e-12)).reshape(2, -1).max(axis=0)
            order = np.lexsort([-value, rows])
            best = order[np.unique(rows[order], return_index=True)[1]]
            current = trials[best[value[best] > 0]]
            found.append(current)
        self._traced = Plans.joined(found)
        return self._traced[np.isin(self._traced.mix, mixes)]


def _least_prices(slot: MultiStateParts, version: int, most_of_offers: Floats) -> Floats:
    """Return the least price of 0, 1, 2 ... parts of a version, as far as its stock goes."""
    least: Floats = np.zeros(1)
    for (owner, offer), most in zip(slot.offers, most_of_offers.astype(int), strict=True):
        if owner != version:
            continue
        charges = charges_up_to(offer.unit_price, offer.order_price, most)
        least = with_offer(np.append(least, np.full(most, np.inf))[: slot.most + 1], charges)
    return least
