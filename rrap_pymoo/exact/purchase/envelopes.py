"""Branches on intensities, so that each mix's envelope of cost against shortfall rises.

Under the root's Lagrangian the systems are apart, and an order with some cell in it costs at least

    its mix's price + its cost + the least price of the system's other slots, given its shortfall,
    + the least price of each other system - the charge for the stock.

A cell is dropped if that is over `most`. Of the rest, those are halved first that are both far
under `most` and far under what is known to be possible for their mix. This bound grants every
discount, so it is `tree` that tells which mixes really matter, and they get most of the work.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.purchase.cells import Partition
from rrap_pymoo.exact.purchase.completion import Completion, Floor
from rrap_pymoo.exact.purchase.formulation import Order
from rrap_pymoo.exact.purchase.plans import Mixes, Plans
from rrap_pymoo.exact.purchase.splits import Splits, Tariff
from rrap_pymoo.exact.tolerances import FAR, LAW_ROUNDING, STAGE_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.problems.multistate.problem import MultiStateProblem

_MOST_BYTES = 150e6
_SHARE_HALVED, _FEWEST_HALVED = 0.25, 400
_FEWEST_STEPS, _MOST_STEPS = 100, 3_000
_MOST_TAILS = 300
_MOST_IDLE_TURNS = 10
_LEAST_BLAME = 0.05


class Envelopes:
    """Systems that are alike share their cells, as they share their plans."""

    def __init__(self, problem: MultiStateProblem, mixes: Sequence[Mixes], clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        alike: dict[object, list[int]] = {}
        for number, system in enumerate(problem.systems):
            key = (*(id(mixes[i]) for i in system.slots), system.shares.tobytes(), system.allowed)
            alike.setdefault(key, []).append(number)
        self._kinds = list(alike.values())
        self._of_slot: dict[int, Partition] = {}
        for members in self._kinds:
            systems = [problem.systems[number] for number in members]
            for places in zip(*(system.slots for system in systems), strict=True):
                partition = Partition(mixes[places[0]], systems[0].shares, clock)
                self._of_slot |= dict.fromkeys(places, partition)
        self._all = list(dict.fromkeys(self._of_slot.values()))
        self._prices: dict[Partition, Floats] = {}
        self._charge = 0.0
        self._steps, self._idle_turns = _FEWEST_STEPS, 0

    @property
    def is_empty(self) -> bool:
        return not all(len(partition.cells) for partition in self._all)

    def holds(self, x: Floats) -> bool:
        for index, genes in enumerate(self._problem.gene_slices):
            slot = self._problem.slots[index]
            counts, intensities = slot.split(x[None, genes])
            if not self._of_slot[index].holds(counts, intensities * slot.useful(counts)):
                return False
        return True

    def plans(self, size: int | None = None) -> list[Plans]:
        """Return each slot's envelopes. For every design left, they have one that is no worse."""
        tables = {p: p.envelope(size or self._steps) for p in self._all}
        return [tables[self._of_slot[index]] for index in range(len(self._of_slot))]

    def charge(self, tariff: Tariff, charge: float) -> None:
        """Take a Lagrangian that holds for every order that is still looked for."""
        self._charge, first = charge, 0
        for index, slot in enumerate(self._problem.slots):
            partition, count = self._of_slot[index], len(slot.offers)
            most = self._problem.xu[self._problem.gene_slices[index]][:count].astype(int)
            splits = Splits(slot.offer_version, most, slot.most, tariff[first : first + count])
            self._prices[partition] = splits.least_price(partition.mixes.counts)
            first += count

    def tighten(self, allowed: Sequence[float], most: float, work: float) -> bool:
        """Drop and halve cells for about so much work. Tell whether more could be halved."""
        until = self._clock.work_done + work
        most = (most + self._charge) * (1 + STAGE_ROUNDING)
        while self._clock.work_done < until:
            bounds = self._bounds(allowed, most)
            # Dropped: the Lagrangian of every order with the cell in it is over `most`.
            kept = {p: (bound <= most) & (bound < np.inf) for p, bound in bounds.items()}
            urgency = {p: self._urgency(p, bounds[p], kept[p], most) for p in self._all}
            wanted = np.concatenate([scores[scores > 0] for scores in urgency.values()])
            count = min(max(int(_SHARE_HALVED * len(wanted)), _FEWEST_HALVED), len(wanted))
            least = np.partition(wanted, -count)[-count] if count else np.inf
            halved = sum(p.halve(urgency[p] >= least, kept[p]) for p in self._all)
            if self.is_empty or sum(p.size for p in self._all) > _MOST_BYTES:
                return False
            if not halved:
                self._idle_turns += self._steps == _MOST_STEPS
                self._steps = min(3 * self._steps, _MOST_STEPS)
                break
        cells = sum(len(partition.cells) for partition in self._all)
        self._steps = max(self._steps, min(int(2 * np.sqrt(cells)), _MOST_STEPS))
        return self._idle_turns < _MOST_IDLE_TURNS

    def _urgency(self, partition: Partition, bounds: Floats, kept: Flags, most: float) -> Floats:
        """Return what halving each cell may gain, for the work that its mix takes to gain it."""
        mix, room = partition.cells.mix, min(most, FAR) - np.where(kept, bounds, 0)
        gain = np.minimum(room, len(self._of_slot) * partition.looseness(self._steps)) * kept
        crowd = np.bincount(mix, gain > 0)[mix] + _FEWEST_HALVED / 4
        return gain * (partition.blame[mix] + _LEAST_BLAME) / crowd

    def blame(self, order: Order) -> None:
        """Note the mixes of an order that keeps the bound down."""
        for partition in self._all:
            partition.blame /= 2
        for index, (mix, cost) in enumerate(zip(order.mixes, order.activities, strict=True)):
            self._of_slot[index].suspect(mix, cost)

    def _bounds(self, allowed: Sequence[float], most: float) -> dict[Partition, Floats]:
        """Return the least Lagrangian, before its charge, of an order with each cell in it."""
        kinds = [self._in_system(members[0], allowed[members[0]], most) for members in self._kinds]
        least = np.array([max(found.min() for found in kind.values()) for kind in kinds])
        others = np.array([len(members) for members in self._kinds]) - np.eye(len(kinds))
        return {
            partition: own + least[copies > 0] @ copies[copies > 0]
            for kind, copies in zip(kinds, others, strict=True)
            for partition, own in kind.items()
        }

    def _in_system(self, number: int, allowed: float, most: float) -> dict[Partition, Floats]:
        """Return the least price of one system with each cell in it."""
        system = self._problem.systems[number]
        floor, partitions = Floor(system.shares, allowed), [self._of_slot[i] for i in system.slots]
        tables = []
        for partition in partitions:
            plans = partition.envelope(self._steps)
            tables.append((self._prices[partition][plans.mix] + plans.cost, plans.shortfall))
        is_simple = len(tables) <= 2 and len(system.shares) == 1
        size = _MOST_STEPS if is_simple else _MOST_TAILS
        bounds: dict[Partition, Floats] = {}
        for place, partition in enumerate(partitions):
            turned = tables[place:] + tables[:place]
            others, cells = Completion(turned, floor, most, size, self._clock), partition.cells
            own = self._prices[partition][cells.mix] + cells.cost
            rest = others.least_price(1, cells.shortfall * (1 - LAW_ROUNDING), most - own)
            bounds[partition] = own + rest
            self._clock.tick(cells.shortfall.size / 1e4)
        return bounds
