"""Ways to build one multi-state subsystem: mixes of versions, each with some intensities."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from rrap_pymoo.exact.search import Clock
from rrap_pymoo.exact.tables import TooManyStatesError
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.subsystems.multistate import Slot

_MOST_MIXES = 400_000
_LEVELS_AT_ONCE = 500_000
_STEP = 0.25


@dataclass(frozen=True)
class Plans:
    """A row each. `mix` indexes the slot's mixes, and `cost` is that of the activities."""

    mix: Ints
    intensities: Floats
    shortfall: Floats
    cost: Floats

    def __getitem__(self, rows: Any) -> "Plans":
        return Plans(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: list["Plans"]) -> "Plans":
        return Plans(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Plans)))


class Mixes:
    """Every mix that a slot's stock and max allow.

    `ideal` gives each the least shortfall that any intensities could, at no cost. `price` is the
    least that it could be bought for before discounts.
    """

    def __init__(self, slot: Slot, most_of_offers: Floats, clock: Clock) -> None:
        self.slot, self._clock = slot, clock
        self.counts = np.zeros((1, 0), dtype=int)
        self.price = np.zeros(1)
        self.least_prices = [
            _least_prices(slot, v, most_of_offers) for v in range(len(slot.chains))
        ]
        for least in self.least_prices:
            if len(self.counts) * len(least) > 20 * _MOST_MIXES or len(self.counts) > _MOST_MIXES:
                raise TooManyStatesError
            rows, added = np.nonzero(
                self.counts.sum(axis=1)[:, None] + np.arange(len(least)) <= slot.most
            )
            self.counts = np.column_stack([self.counts[rows], added])
            self.price = self.price[rows] + least[added]
        shortfall = self._in_time(slot.least_shortfall, self.counts)
        none = np.zeros((len(self.counts), len(slot.activities)))
        self.ideal = Plans(np.arange(len(none)), none, shortfall, 0 * self.price)
        self._traced = self.ideal[:0]

    def plans(self, mix: Ints, intensities: Floats) -> Plans:
        counts = self.counts[mix]
        cost = (self.slot.activity_prices(counts) * intensities).sum(axis=1)
        return Plans(
            mix, intensities, self._in_time(self.slot.shortfall, counts, intensities), cost
        )

    def _in_time(self, shortfall: Callable[..., Floats], *arrays: Any) -> Floats:
        """Work in pieces small enough to keep an eye on the clock."""
        size, pieces = max(1, _LEVELS_AT_ONCE // self.slot.n_levels), []
        for start in range(0, max(len(arrays[0]), 1), size):
            self._clock.tick()
            pieces.append(shortfall(*(own[start : start + size] for own in arrays)))
        return np.vstack(pieces)

    def traced(self, mixes: Ints, shares: Floats) -> Plans:
        """Return, for each mix, plans from no activity to all, buying the best value first."""
        current = self.plans(
            new := np.setdiff1d(mixes, self._traced.mix), self.ideal.intensities[new]
        )
        found = [self._traced, current]
        while len(current.mix):
            self._clock.tick()
            rows, activity = np.nonzero(
                self.slot.useful(self.counts[current.mix]) > current.intensities
            )
            if not len(rows):
                break
            # Returns can grow with intensity, so an activity is judged at its fullest too.
            tried = np.tile(current.intensities[rows], (2, 1, 1))
            tried[0, np.arange(len(rows)), activity] += _STEP
            tried[1, np.arange(len(rows)), activity] = 1.0
            trials = self.plans(np.tile(current.mix[rows], 2), np.vstack(list(tried)))
            before = current[np.tile(rows, 2)]
            gain = np.log(
                (before.shortfall @ shares + 1e-300) / (trials.shortfall @ shares + 1e-300)
            )
            value = (gain / (trials.cost - before.cost + 1e-12)).reshape(2, -1).max(axis=0)
            order = np.lexsort([-value, rows])
            best = order[np.unique(rows[order], return_index=True)[1]]
            current = trials[best[value[best] > 0]]
            found.append(current)
        self._traced = Plans.joined(found)
        return self._traced[np.isin(self._traced.mix, mixes)]


def _least_prices(slot: Slot, version: int, most_of_offers: Floats) -> Floats:
    """Return the least price of 0, 1, 2 ... parts of a version, as far as its stock goes."""
    least = np.zeros(1)
    for (owner, offer), most in zip(slot.offers, most_of_offers.astype(int), strict=True):
        if owner != version:
            continue
        grown = np.full(len(least) + most, np.inf)
        for count in range(most + 1):
            price = count * offer.unit_price + (count > 0) * offer.order_price
            grown[count : count + len(least)] = np.minimum(
                grown[count : count + len(least)], least + price
            )
        least = grown[: slot.most + 1]
    return least
