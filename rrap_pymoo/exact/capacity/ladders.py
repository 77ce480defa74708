"""Lower bounds on how several subsystems together fall short, at each price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.capacity.accounts import Account
from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.exact.purchase.completion import in_series
from rrap_pymoo.exact.tolerances import SUM_ROUNDING, TINY
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.model.structure.compiled import Structure

_RUNGS = 300
_VALUES_JOINED = 500_000
_PAIRS_AT_ONCE = 60_000


@dataclass(frozen=True)
class Ladder(Columns):
    """Every wanted choice has a rung that is no dearer, and falls short no more at any level."""

    shortfall: Floats
    price: Floats

    def steps(self, rungs: float = np.inf) -> "Ladder":
        """Give each price the least shortfall up to it. Too many neighbours merge into one."""
        order = np.argsort(self.price)
        lowest = np.minimum.accumulate(self.shortfall[order])
        falls = np.flatnonzero((np.diff(lowest, axis=0, prepend=np.inf) < 0).any(axis=1))
        lowest, price = lowest[falls], self.price[order[falls]]
        if len(price) <= rungs:
            return Ladder(lowest, price)
        by_price = np.searchsorted(price, np.linspace(price[0], price[-1], int(rungs) // 2))
        by_rank = np.linspace(0, len(price) - 1, int(rungs) // 2).astype(int)
        firsts = np.union1d(by_rank, by_price)
        return Ladder(np.minimum.reduceat(lowest, firsts), price[firsts])

    def merged(self, shares: Floats, most: Floats, rungs: int) -> "Ladder":
        """Merge rungs whose shortfalls are alike beside the `most` that each may fail.

        With several levels that is tighter than `steps`, which joins one choice's best level with
        another's. Any merging is valid.
        """
        scale = np.floor(np.log2(most))
        parts = np.column_stack([self.shortfall * shares / most[:, None], scale])
        points, cells = np.column_stack([self.shortfall, self.price]), 512
        while len(points) > rungs:
            keys = np.floor(parts * cells) @ np.pi ** -np.arange(parts.shape[1])
            order = np.argsort(keys)
            starts = np.flatnonzero(np.diff(keys[order], prepend=-np.inf))
            points, parts = np.minimum.reduceat(points[order], starts), parts[order[starts]]
            if len(points) < 10 * rungs:
                points, parts = points[rows := undominated(points)], parts[rows]
            cells //= 2
        return Ladder(points[:, :-1], points[:, -1])


class Surroundings:
    """Joins subsystems' ladders in one account. No ladder is empty."""

    def __init__(
        self, account: Account, shares: Floats, structure: Structure, ladders: Sequence[Ladder]
    ) -> None:
        self.account, self._shares, self._structure = account, shares, structure
        self._ladders = list(ladders)
        self._least = np.array([ladder.price.min() for ladder in ladders])
        self._singles = np.sort(structure.singles).tolist()
        self._in_blocks = sorted(set(range(len(ladders))) - set(self._singles))
        nothing = Ladder(np.zeros((1, len(shares))), np.zeros(1))
        self._heads, self._tails = [nothing], [nothing]

    def update(self, subsystem: int, ladder: Ladder) -> None:
        """Take a tighter ladder. What was joined from the old one stays valid."""
        self._ladders[subsystem] = ladder

    def after(self, count: int) -> Ladder:
        """Return the ladder of the subsystems in series, less the first `count`."""
        return self._chain(self._tails, self._singles[::-1], len(self._singles) - count)

    def whole(self) -> Ladder:
        series = self.after(0)
        return self._joined(series, self._blocks(None)) if self._in_blocks else series

    def around(self, subsystem: int) -> "Allowed":
        if subsystem in self._in_blocks:
            series = self.after(0)
            both = self._joined(series, self._blocks(subsystem)).steps(_RUNGS)
            # Failure = (1 - q) × failure if it works + q × failure if it does not.
            works, fails = both.shortfall.T
            return Allowed(self.account, both.price, works, fails - works, is_single=False)
        place = self._singles.index(subsystem)
        rest = self._joined(self._chain(self._heads, self._singles, place), self.after(place + 1))
        rest = self._thinned(rest, self._singles[:place] + self._singles[place + 1 :])
        if self._in_blocks:
            rest = self._joined(rest, self._blocks(None)).steps(_RUNGS)
        return self.beside(rest)

    def beside(self, rest: Ladder) -> "Allowed":
        """Return what is allowed to whatever stands in series with the rest."""
        # Failure = Σ share (f + (1 - f) q) >= Σ share f + (1 - max f) Σ share q.
        slope = 1 - rest.shortfall.max(axis=1)
        return Allowed(self.account, rest.price, rest.shortfall @ self._shares, slope)

    def _chain(self, joined: list[Ladder], members: list[int], count: int) -> Ladder:
        while len(joined) <= count:
            member, inside = members[len(joined) - 1], members[: len(joined)]
            own = self._thinned(self._ladders[member], [member])
            joined.append(self._thinned(self._joined(joined[-1], own), inside))
        return joined[count]

    def _joined(self, first: Ladder, second: Ladder) -> Ladder:
        self.account.best.clock.tick(0.2 + first.shortfall.size * len(second) / 2e4)
        both = in_series(first.shortfall[:, None], second.shortfall)
        price = np.add.outer(first.price, second.price).ravel()
        return Ladder(both.reshape(len(price), both.shape[-1]), price)

    def _thinned(self, ladder: Ladder, inside: Sequence[int]) -> Ladder:
        """Shorten the ladder of some subsystems that are in series with the rest."""
        others = np.delete(self._least, inside).sum() * (1 - SUM_ROUNDING)
        most = self.account.most_failure(ladder.price + others)
        # Dropped: a system fails no less than a part of its series, and costs the others' least.
        stays = ladder.shortfall @ self._shares * (1 - SUM_ROUNDING) < most
        if len(self._shares) == 1:
            return ladder[stays].steps(_RUNGS)
        rungs = min(_RUNGS, int((_VALUES_JOINED / len(self._shares)) ** 0.5))
        return ladder[stays].merged(self._shares, most[stays], rungs)

    def _blocks(self, pivot: int | None) -> Ladder:
        """Bound the rest of the structure, with the pivot working and failed if there is one."""
        members = {i: self._ladders[i].steps() for i in self._in_blocks if i != pivot}
        extras = np.unique(np.hstack([0.0, *(m.price - m.price[0] for m in members.values())]))
        extras = extras[:: len(extras) // _RUNGS + 1]
        # If all together spend less than the next extra above their least, so does each.
        q = np.zeros((len(extras), 1 + (pivot is not None), len(self._ladders)))
        for index, member in members.items():
            rungs = np.searchsorted(member.price - member.price[0], np.append(extras[1:], np.inf))
            q[:, :, index] = member.shortfall[rungs - 1]
        if pivot is not None:
            q[:, 1, pivot] = 1.0
        least = sum(member.price[0] for member in members.values())
        return Ladder(self._structure.failure(q), least + extras).steps()


@dataclass(frozen=True)
class Allowed:
    """For some rung, the system costs `price` more than one subsystem, and fails at least

    `base + slope × q`, where q is that subsystem's failure; and at least q if it `is_single`.
    """

    account: Account
    price: Floats
    base: Floats
    slope: Floats
    is_single: bool = True

    def most_failure(self, price: Floats) -> Floats:
        """Return what the subsystem must fail less than, at each of its own prices."""
        pieces = np.array_split(price, len(price) * len(self.price) // _PAIRS_AT_ONCE + 1)
        return np.concatenate([self._most_failure(piece) for piece in pieces])

    def _most_failure(self, price: Floats) -> Floats:
        most = self.account.most_failure(price[:, None] + self.price)
        left = np.maximum(most - self.base * (1 - SUM_ROUNDING), 0.0)
        own = left / np.maximum(self.slope, TINY)
        return (np.minimum(own, most) if self.is_single else own).max(axis=1, initial=0.0)
