"""Repair for the multi-state model."""

import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints, hazard_of
from rrap_pymoo.problems.multistate.problem import MultiStateProblem, Series

_DROPS = 2


class OrderRepair:
    """Adds parts to the weakest subsystem of a system under its floor, and drops needless ones.

    Each version's parts then go to as few suppliers as the stock allows, favouring those that
    the design buys most from. `n_calls` counts the subsystems looked at.
    """

    def __init__(self, problem: MultiStateProblem) -> None:
        self.problem, self.n_calls = problem, 0
        self._saves = problem.goal.objectives == ("cost",)

    def __call__(self, X: Floats) -> Floats:
        problem = self.problem
        genes = [X[:, own] for own in problem.gene_slices]
        counts = [slot.split(own)[0] for slot, own in zip(problem.slots, genes, strict=True)]
        for system in problem.systems:
            self._meet_floor(system, genes, counts)
        stock = np.tile(problem.market.stock, (len(X), 1))
        shelves = iter(problem.market.shelf)
        for slot, own, wanted in zip(problem.slots, genes, counts, strict=True):
            shelf = np.array([next(shelves) for _ in slot.offers])
            for version, count in enumerate(wanted.T):
                offers = np.flatnonzero(slot.offer_version == version)
                own[:, offers] = _bought(count, own[:, offers], stock[:, shelf[offers]])
            stock[:, shelf] -= own[:, : len(slot.offers)]
            own[:, len(slot.offers) :] *= slot.useful(slot.split(own)[0])
        return X

    def _meet_floor(self, system: Series, genes: list[Floats], counts: list[Ints]) -> None:
        def shortfall(index: int, rows: Ints, parts: Ints) -> Floats:
            self.n_calls += len(rows)
            slot = self.problem.slots[index]
            return slot.shortfall(parts, genes[index][rows, len(slot.offers) :])

        rows = everyone = np.arange(len(genes[0]))
        known = {index: shortfall(index, rows, counts[index]) for index in system.slots}
        while len(rows):
            rows = rows[system.failure([own[rows] for own in known.values()]) > system.allowed]
            has_room = [counts[i][rows].sum(axis=1) < self.problem.slots[i].most for i in known]
            weakness = np.where(
                has_room, [hazard_of(own[rows]) @ system.shares for own in known.values()], -1
            )
            for position, index in enumerate(known):
                own = rows[(weakness.argmax(axis=0) == position) & has_room[position]]
                counts[index][own, counts[index][own].argmax(axis=1)] += 1
                known[index][own] = shortfall(index, own, counts[index][own])
            rows = rows[np.any(has_room, axis=0)]
        for index in system.slots if self._saves else ():
            rows = everyone[counts[index].any(axis=1)]
            for _ in range(_DROPS):
                fewer = counts[index][rows]
                fewer[np.arange(len(rows)), np.where(fewer > 0, fewer, np.inf).argmin(axis=1)] -= 1
                tried = {i: own[rows] for i, own in known.items()} | {
                    index: shortfall(index, rows, fewer)
                }
                holds = system.failure(list(tried.values())) <= system.allowed
                counts[index][rows[holds]], known[index][rows[holds]] = (
                    fewer[holds],
                    tried[index][holds],
                )
                rows = rows[holds & fewer.any(axis=1)]


def _bought(count: Ints, liking: Floats, stock: Floats) -> Floats:
    """Share each design's count among suppliers, the most liked first, as far as stock goes."""
    each, order = np.arange(len(count))[:, None], np.argsort(-liking, axis=1, kind="stable")
    running = np.minimum(
        np.minimum(stock, count[:, None])[each, order].cumsum(axis=1), count[:, None]
    )
    bought = np.empty_like(liking)
    bought[each, order] = np.diff(running, axis=1, prepend=0.0)
    return bought
