"""Ways to divide a slot's parts among its offers, under a linear tariff."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.model.arrays import Floats, Ints

_VALUES_AT_ONCE = 1_000_000
_TIE_BREAK = 1e-6


@dataclass(frozen=True)
class Tariff(Columns):
    """What each offer charges for a part, and once for an order. More axes may follow the first."""

    per_part: Floats
    per_order: Floats

    def total(self, bought: Ints) -> Floats:
        return bought @ self.per_part + (bought > 0) @ self.per_order


class Splits:
    """`version` and `most` are by offer, in order of version; no charge is negative."""

    def __init__(self, version: Ints, most: Ints, most_parts: int, tariff: Tariff) -> None:
        self.version = version.tolist()
        limits = np.minimum(most, most_parts)
        self.charges = list(map(charges_up_to, tariff.per_part, tariff.per_order, limits))
        nothing = np.where(np.arange(most_parts + 1) > 0, np.inf, 0.0)
        # The least price of 0, 1, 2 ... parts: of a version, and from its offers after each one.
        self._least = [nothing] * (self.version[-1] + 1)
        self._later = [nothing] * len(most)
        for offer in reversed(range(len(most))):
            self._later[offer] = later = self._least[self.version[offer]]
            self._least[self.version[offer]] = with_offer(later, self.charges[offer])

    def least_price(self, counts: Ints, first: int = 0) -> Floats:
        """Return the least price of (row, version) counts, from the version `first` on."""
        prices = (self._least[v][counts[:, v]] for v in range(first, len(self._least)))
        return sum(prices, np.zeros(len(counts)))

    def cheapest(self, counts: Ints) -> Ints:
        """Return one split of least price for each row of counts, as (row, offer)."""
        left, bought = counts.copy(), np.empty((len(counts), len(self.version)), dtype=int)
        for offer, version in enumerate(self.version):
            bought[:, offer] = self.prices_with(offer, left[:, version]).argmin(axis=1)
            left[:, version] -= bought[:, offer]
        return bought

    def prices_with(self, offer: int, wanted: Ints) -> Floats:
        """Return the least price of the wanted parts if 0, 1, 2 ... come from this offer."""
        left = wanted[:, None] - np.arange(len(self.charges[offer]))
        return np.where(left >= 0, self.charges[offer] + self._later[offer][left], np.inf)


def splits_within(
    tariffs: Sequence[Splits], counts: Ints, besides: Floats, most: float, width: int
) -> tuple[Ints, Ints, Floats, float]:
    """List the splits with price + `besides` <= `most` under every tariff, in order of their rows.

    Return their rows, purchases and prices, and the least bound that `width` cut off. `besides`
    and the prices are (row, tariff).
    """
    rows, bought = np.arange(len(counts)), np.empty((len(counts), 0), dtype=np.int16)
    prices, cut_off, versions = np.zeros(besides.shape), np.inf, tariffs[0].version
    for offer, version in enumerate(versions):
        if offer == 0 or version != versions[offer - 1]:
            left = counts[rows, version]
            rest = besides + np.column_stack([t.least_price(counts, version + 1) for t in tariffs])
        so_far = zip(tariffs, (prices + rest[rows]).T, strict=True)
        bounds = np.stack(
            [paid[:, None] + t.prices_with(offer, left) for t, paid in so_far], axis=-1
        )
        viable = np.flatnonzero(bounds.max(axis=-1) <= min(most, cut_off))
        best, lost = lowest_bounds(bounds.reshape(-1, len(tariffs))[viable], width)
        parents, taken = np.divmod(viable[best], bounds.shape[1])
        rows, left, cut_off = rows[parents], left[parents] - taken, min(cut_off, lost)
        prices = prices[parents] + np.column_stack([t.charges[offer][taken] for t in tariffs])
        bought = np.column_stack([bought[parents], taken.astype(np.int16)])
    return rows, bought, prices, cut_off


def lowest_bounds(bounds: Floats, width: int) -> tuple[Ints, float]:
    """Return, in order, the rows whose greatest bound is least, and the least of the others'."""
    if len(bounds) <= width:
        return np.arange(len(bounds)), np.inf
    # Below a threshold many rows have the same bound, and their other bounds tell them apart.
    greatest = bounds.max(axis=1)
    order = np.argpartition(greatest + _TIE_BREAK * bounds.sum(axis=1), width)
    return np.sort(order[:width]), float(greatest[order[width:]].min())


def charges_up_to(per_part: float, per_order: float, most: int) -> Floats:
    """Return what one offer charges for 0, 1, 2 ... parts."""
    return np.arange(most + 1) * per_part + (np.arange(most + 1) > 0) * per_order


def with_offer(least: Floats, charges: Floats) -> Floats:
    """Return `min(charges[c] + least[n - c])` over c, for each n."""
    parts, size = np.arange(len(least)), max(1, _VALUES_AT_ONCE // len(charges))
    pieces = []
    for start in range(0, len(parts), size):
        left = parts[start : start + size, None] - np.arange(len(charges))
        pieces.append(np.where(left >= 0, charges + least[left], np.inf).min(axis=1))
    return np.concatenate(pieces)
