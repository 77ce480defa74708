"""A lower bound on the price of a system's remaining slots, given how its first ones fall short.

Working backwards, each tail of slots keeps its undominated pairs of price and shortfall by level.
Where those are too many, near ones are merged into the least of each coordinate. So for every real
tail some kept point is no dearer and falls short no more, which is all that the bound needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.tolerances import SUM_ROUNDING, TINY
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.dominance import undominated

_VALUES_AT_ONCE = 300_000


def in_series(first: Floats, second: Floats) -> Floats:
    """Return the chance that either falls short, without losing small digits."""
    return first + second * (1 - first)


@dataclass(frozen=True)
class Floor:
    """A system's demand levels' shares of time, and the most unavailability that it may have."""

    shares: Floats
    allowed: float

    def room(self, shortfall: Floats) -> Floats:
        return self.allowed * (1 + SUM_ROUNDING) - shortfall @ self.shares


class Completion:
    """Takes each slot's prices and (plan, level) shortfalls. No system may cost over `most`."""

    def __init__(
        self,
        slots: Sequence[tuple[Floats, Floats]],
        floor: Floor,
        most: float,
        size: int,
        clock: Clock,
    ) -> None:
        self._floor, self._size, self._clock = floor, size, clock
        heads = [(0.0, 0 * floor.shares)]
        for price, shortfall in slots:
            heads.append(
                (heads[-1][0] + price.min(), in_series(heads[-1][1], shortfall.min(axis=0)))
            )
        self._tails: dict[int, tuple[Floats, Floats]] = {}
        self._tails[len(slots)] = np.zeros(1), 0 * floor.shares[None]
        for depth in range(len(slots) - 1, 0, -1):
            price, shortfall = slots[depth]
            later_price, later_shortfall = self._tails[depth + 1]
            spare = most * (1 + SUM_ROUNDING) - heads[depth][0]
            fits = price + later_price.min(initial=np.inf) <= spare
            price, shortfall = self._merged(price[fits], shortfall[fits])
            found = [(price[:0], shortfall[:0])]
            step = max(1, _VALUES_AT_ONCE // max(later_shortfall.size, 1))
            for start in range(0, len(price), step):
                # Dropped: tails that break `most` or the floor even after the best of heads.
                first, later = np.nonzero(price[start : start + step, None] + later_price <= spare)
                both = in_series(shortfall[start + first], later_shortfall[later])
                fits = floor.room(in_series(heads[depth][1], both)) >= 0
                found.append(
                    self._merged((price[start + first] + later_price[later])[fits], both[fits])
                )
            self._tails[depth] = self._merged(*map(np.concatenate, zip(*found, strict=True)))

    def least_price(self, depth: int, shortfall: Floats, spare: Floats) -> Floats:
        """Bound the slots from `depth` on, for (row, level) shortfalls of those before them.

        The bound is worked out less finely where it is over `spare` anyway.
        """
        price, tail = self._tails[depth]
        price = np.append(price, np.inf)
        shares, room = self._floor.shares, self._floor.room(shortfall)
        # A tail g must have Σ share (1 - f) g <= room, and so min(1 - f) Σ share g <= room.
        ladder = np.minimum.accumulate(tail @ shares)
        with np.errstate(over="ignore"):
            rungs = np.searchsorted(-ladder, -room / np.maximum(1 - shortfall.max(axis=1), TINY))
        if len(shares) == 1 or len(tail) < 2:
            return price[rungs]
        open_rows = np.flatnonzero((price[rungs] <= spare) & (rungs < len(tail)))
        step = max(1, _VALUES_AT_ONCE // len(tail))
        for start in range(0, len(open_rows), step):
            rows = open_rows[start : start + step]
            self._clock.tick(len(rows) * len(tail) / 1e6)
            first, last = rungs[rows].min(), np.searchsorted(price[:-1], spare[rows].max(), "right")
            fits = (shares * (1 - shortfall[rows])) @ tail[first:last].T <= room[rows, None]
            rungs[rows] = np.where(fits.any(axis=1), first + fits.argmax(axis=1), last)
        return price[rungs]

    def _merged(self, price: Floats, shortfall: Floats) -> tuple[Floats, Floats]:
        """Return at most `size` points that are together no worse than these, cheapest first."""
        self._clock.tick(0.05 + shortfall.size / 1e4)
        points, steps = np.column_stack([price, shortfall]), self._size
        if len(points) <= 4 * self._size or len(self._floor.shares) == 1:
            points = points[undominated(points)]
        while len(points) > self._size:
            parts = points[:, 1:] * self._floor.shares / max(self._floor.allowed, TINY)
            # Cells that happen to share a key are merged too, which is as valid.
            keys = np.floor(parts * steps) @ np.pi ** -np.arange(parts.shape[1])
            order = np.argsort(keys)
            starts = np.flatnonzero(np.diff(keys[order], prepend=-1.0))
            points = np.minimum.reduceat(points[order], starts)
            points, steps = points[undominated(points)], steps // 2
        points = points[np.argsort(points[:, 0])]
        return points[:, 0], points[:, 1:]
