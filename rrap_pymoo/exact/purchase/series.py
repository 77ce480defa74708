"""Lists one system's designs, slot by slot, by a dynamic programme in a beam.

A state is a design of the first slots, known by its *sums* (cost, then each use that is tracked)
and its shortfall at each level. It is dropped if another is no worse in all of these, or if for
some prices

    cost + prices · use + least price of the remaining slots + offset > most,

where the offset stands for the other systems and the budgets. What the beam cuts off is accounted
for by the least bound among it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.columns import Columns, spans
from rrap_pymoo.exact.purchase.completion import Completion, Floor, in_series
from rrap_pymoo.exact.purchase.plans import Plans
from rrap_pymoo.exact.purchase.splits import Splits, Tariff, lowest_bounds, splits_within
from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated

_VALUES_AT_ONCE = 200_000
_FEWEST_CANDIDATES = 3_000


@dataclass(frozen=True)
class SlotChoices:
    """A slot's plans with their (plan, version) counts, and its offers among the system's."""

    plans: Plans
    counts: Ints
    offers: slice
    version: Ints
    most: Ints


@dataclass(frozen=True)
class States(Columns):
    """A row each. `bounds` are by guide, and `plans` by slot and `bought` by offer, so far."""

    sums: Floats
    shortfall: Floats
    bounds: Floats
    plans: Ints
    bought: Ints


class Guide:
    """A system under one set of prices: `weights` on the sums, which `tariff` charges by offer."""

    def __init__(
        self,
        slots: Sequence[SlotChoices],
        floor: Floor,
        tariff: Tariff,
        weights: Floats,
        offset: float,
        most: float,
        size: int,
        clock: Clock,
    ) -> None:
        self.weights, self.offset = weights, offset
        self.splits = [
            Splits(slot.version, slot.most, int(slot.counts.max()), tariff[slot.offers])
            for slot in slots
        ]
        self.prices = [
            splits.least_price(slot.counts) + slot.plans.cost
            for splits, slot in zip(self.splits, slots, strict=True)
        ]
        tables = [(p, slot.plans.shortfall) for p, slot in zip(self.prices, slots, strict=True)]
        self.completion = Completion(tables, floor, most - offset, size, clock)

    def spent(self, sums: Floats) -> Floats:
        return sums @ self.weights - SUM_ROUNDING * (np.abs(sums) @ self.weights) + self.offset


class Series:
    """`sums` charges each offer to the sums, as (offer, sum).

    `room` is the most that the sums may be after each slot, as (slot, sum), and below `enough` a
    sum gains nothing.
    """

    def __init__(
        self,
        slots: Sequence[SlotChoices],
        floor: Floor,
        sums: Tariff,
        room: Floats,
        enough: Floats,
        guides: Sequence[Guide],
        clock: Clock,
    ) -> None:
        self._slots, self._floor, self._sums, self._room = slots, floor, sums, room
        self._enough, self._guides, self._clock = enough, guides, clock
        self._tracks_use = len(enough) > 1
        self._most = self._cut_off = np.inf

    def designs(self, most: float, width: int) -> tuple[States, float]:
        """Return the designs whose bound is within `most`, and the least bound cut off."""
        self._most, self._cut_off = most, np.inf
        sums, none = np.zeros((1, len(self._enough))), np.empty((1, 0), dtype=np.int16)
        states = States(sums, 0 * self._floor.shares[None], sums[:, :0], none, none)
        for depth in range(len(self._slots)):
            if not len(states):
                break
            found: list[States] = []
            for grown in self._grown(states, depth, max(8 * width, _FEWEST_CANDIDATES)):
                found.append(grown)
                if sum(map(len, found)) > max(4 * width, _FEWEST_CANDIDATES):
                    found = [self._thinned(States.joined(found), depth, width)]
            states = self._thinned(States.joined(found), depth, width) if found else states[:0]
        return states, self._cut_off

    @property
    def _limit(self) -> float:
        return min(self._most, self._cut_off)

    def _grown(self, states: States, depth: int, width: int) -> Iterator[States]:
        slot = self._slots[depth]
        parent, plan, besides = self._pairs(states, depth, width)
        used, position = np.unique(plan, return_inverse=True)
        splits, counts = [guide.splits[depth] for guide in self._guides], slot.counts[used]
        if self._tracks_use:
            least = np.full((len(used), len(splits)), np.inf)
            np.minimum.at(least, position, besides)
            owner, bought, prices, lost = splits_within(splits, counts, least, self._limit, width)
            self._cut_off = min(self._cut_off, lost)
        else:
            owner, bought = np.arange(len(used)), splits[0].cheapest(counts).astype(np.int16)
            prices = splits[0].least_price(counts)[:, None]
        sums, shortfall = self._sums[slot.offers].total(bought), slot.plans.shortfall[used[owner]]
        sums[:, 0] += slot.plans.cost[used[owner]]
        kept: Ints = np.arange(len(owner))
        if self._tracks_use:
            kept = undominated(np.hstack([coarsened(np.maximum(sums, self._enough)), shortfall]))
        self._clock.tick(0.5 + sums.size / 1e3)
        for pair, option in _matches(position, owner[kept], sums.shape[1] + shortfall.shape[1]):
            self._clock.tick(0.1 + len(pair) / 5e3)
            option = kept[option]
            bounds = besides[pair] + prices[option]
            grown = np.maximum(states.sums[parent[pair]] + sums[option], self._enough)
            fits = (bounds <= self._limit).all(axis=1) & (grown <= self._room[depth]).all(axis=1)
            old, pair, option = parent[pair[fits]], pair[fits], option[fits]
            yield States(
                grown[fits],
                in_series(states.shortfall[old], shortfall[option]),
                bounds[fits],
                np.column_stack([states.plans[old], plan[pair].astype(np.int32)]),
                np.hstack([states.bought[old], bought[option]]),
            )

    def _pairs(self, states: States, depth: int, width: int) -> tuple[Ints, Ints, Floats]:
        """Return the surviving states and plans, and each guide's bound less the parts' price."""
        slot, table = self._slots[depth], self._slots[depth].plans
        spent = np.column_stack([guide.spent(states.sums) for guide in self._guides])
        prices = np.column_stack([guide.prices[depth] for guide in self._guides])
        # First against a state that is better than all.
        at_best = in_series(states.shortfall.min(axis=0), table.shortfall)
        plans, _ = self._surviving(depth, spent.min(axis=0) + prices, at_best)
        if not self._tracks_use:
            plans = plans[undominated(np.hstack([prices[plans], table.shortfall[plans]]))]
        # A total must be able to reach its threshold with all that the plan could buy there.
        at_most = np.minimum(slot.counts[plans][:, slot.version], slot.most)
        room = self._room[depth] - np.minimum(self._sums[slot.offers].total(at_most), 0)
        parent, plan, rests = plans[:0], plans[:0], spent[:0]
        step = max(1, _VALUES_AT_ONCE // max(table.shortfall[plans].size, 1))
        for start in range(0, len(states), step):
            so_far = spent[start : start + step, None] + prices[plans]
            fits = (so_far <= self._limit).all(axis=-1)
            for total in np.flatnonzero(np.isfinite(self._enough)):
                fits &= states.sums[start : start + step, total, None] <= room[:, total]
            new, added = np.nonzero(fits)
            both = in_series(states.shortfall[start + new], table.shortfall[plans[added]])
            self._clock.tick(0.2 + (so_far.size + both.size) / 2e4)
            rows, rest = self._surviving(depth, so_far[new, added], both)
            parent, plan = np.append(parent, start + new[rows]), np.append(plan, plans[added[rows]])
            rests = np.vstack([rests, rest])
            if len(parent) > width:
                best = self._best(spent[parent] + prices[plan] + rests, width)
                parent, plan, rests = parent[best], plan[best], rests[best]
        return parent, plan, spent[parent] + table.cost[plan, None] + rests

    def _surviving(self, depth: int, so_far: Floats, shortfall: Floats) -> tuple[Ints, Floats]:
        """Return the rows that every guide lets through, with its bound on their later slots."""
        rows, rests = np.arange(len(so_far)), np.empty(so_far.shape)
        for index, guide in enumerate(self._guides):
            spare = self._limit - so_far[rows, index]
            rests[rows, index] = guide.completion.least_price(depth + 1, shortfall[rows], spare)
            rows = rows[rests[rows, index] <= spare]
        return rows, rests[rows]

    def _thinned(self, states: States, depth: int, width: int) -> States:
        states = states[self._best(states.bounds, max(4 * width, _FEWEST_CANDIDATES))]
        self._clock.tick(0.2 + states.sums.size / 1e3)
        merits = coarsened(states.sums)
        if depth + 1 < len(self._slots):
            states = states[undominated(np.hstack([merits, states.shortfall]))]
        else:  # All meet the floor. Of equals the first stays: let that be the most available.
            order = np.argsort(states.shortfall @ self._floor.shares)
            states = states[order[undominated(merits[order])]]
        return states[self._best(states.bounds, width)]

    def _best(self, bounds: Floats, width: int) -> Ints:
        rows, lost = lowest_bounds(bounds, width)
        self._cut_off = min(self._cut_off, lost)
        return rows


def _matches(keys: Ints, sorted_keys: Ints, values_each: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield, in pieces, the positions of every two equal keys."""
    firsts = np.searchsorted(sorted_keys, keys)
    counts = np.searchsorted(sorted_keys, keys, "right") - firsts
    piece = counts.cumsum() * values_each // _VALUES_AT_ONCE
    for rows in np.split(np.arange(len(keys)), 1 + np.flatnonzero(np.diff(piece))):
        yield np.repeat(rows, counts[rows]), spans(firsts[rows], counts[rows])
