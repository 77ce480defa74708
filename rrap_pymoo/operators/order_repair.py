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
        genes = [X[:, span] for span in problem.gene_slices]
        counts = [slot.split(block)[0] for slot, block in zip(problem.slots, genes, strict=True)]
        for system in problem.systems:
            self._meet_floor(system, genes, counts)
        stock = np.tile(problem.market.stock, (len(X), 1))
        shelves = iter(problem.market.shelf)
        for slot, block, wanted in zip(problem.slots, genes, counts, strict=True):
            shelf = np.array([next(shelves) for _ in slot.offers])
            for version, count in enumerate(wanted.T):
                offers = np.flatnonzero(slot.offer_version == version)
                block[:, offers] = _bought(count, block[:, offers], stock[:, shelf[offers]])
            stock[:, shelf] -= block[:, : len(slot.offers)]
            block[:, len(slot.offers) :] *= slot.useful(slot.split(block)[0])
        return X

    def _meet_floor(self, system: Series, genes: list[Floats], counts: list[Ints]) -> None:
        def shortfall(index: int, rows: Ints, parts: Ints) -> Floats:
            self.n_calls += len(rows)
            slot = self.problem.slots[index]
            return slot.shortfall(parts, genes[index][rows, len(slot.offers) :])

        rows = everyone = np.arange(len(genes[0]))
        known = {index: shortfall(index, rows, counts[index]) for index in system.slots}
        while len(rows):
            rows = rows[system.failure([f[rows] for f in known.values()]) > system.allowed]
            has_room = [counts[i][rows].sum(axis=1) < self.problem.slots[i].most for i in known]
            weakness = np.where(
                has_room, [hazard_of(f[rows]) @ system.shares for f in known.values()], -1
            )
            for position, index in enumerate(known):
                weakest = rows[(weakness.argmax(axis=0) == position) & has_room[position]]
                counts[index][weakest, counts[index][weakest].argmax(axis=1)] += 1
                known[index][weakest] = shortfall(index, weakest, counts[index][weakest])
            rows = rows[np.any(has_room, axis=0)]
        for index in system.slots if self._saves else ():
            rows = everyone[counts[index].any(axis=1)]
            for _ in range(_DROPS):
                fewer = counts[index][rows]
                fewer[np.arange(len(rows)), np.where(fewer > 0, fewer, np.inf).argmin(axis=1)] -= 1
                tried = {i: f[rows] for i, f in known.items()}
                tried[index] = shortfall(index, rows, fewer)
                holds = system.failure(list(tried.values())) <= system.allowed
                counts[index][rows[holds]] = fewer[holds]
                known[index][rows[holds]] = tried[index][holds]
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
