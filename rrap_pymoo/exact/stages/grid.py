"""One step of the knapsack programme without sorting, where all columns but one are whole."""

import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints

_MOST_CELLS = 2_000_000
_MOST_PAIRS = 5_000_000


def undominated_on_grid(sums: Floats, stage: Floats, room: Floats) -> Ints | None:
    """Return the undominated pairs within `room`, each as `its sum * the stage's rows + its row`.

    The answer is None where a grid does not fit the numbers, or would be too sparse to pay.
    """
    pairs = len(sums) * len(stage)
    is_whole = (stage % 1 == 0).all(axis=0) & (sums % 1 == 0).all(axis=0)
    free = int(is_whole.argmin())
    axes = np.delete(np.arange(len(room)), free)
    if not 0 < pairs <= _MOST_PAIRS or not len(axes) or not is_whole[axes].all():
        return None
    lows = sums[:, axes].min(axis=0), stage[:, axes].min(axis=0)
    extent = np.ptp(sums[:, axes], axis=0) + np.ptp(stage[:, axes], axis=0) + 1
    if extent.prod() > min(_MOST_CELLS, 20 * pairs):
        return None
    shape = tuple(extent.astype(int))
    first, second = (
        np.ravel_multi_index(tuple((block[:, axes] - low).astype(int).T), shape)
        for block, low in zip((sums, stage), lows, strict=True)
    )
    cells, values = (
        np.add.outer(first, second).ravel(),
        np.add.outer(sums[:, free], stage[:, free]).ravel(),
    )
    best = np.full(np.prod(shape), np.inf)
    np.minimum.at(best, cells, values)
    least = best.reshape(shape)
    for axis in range(len(shape)):
        least = np.minimum.accumulate(least, axis=axis)
    # Dropped: a cell's best > room; or a cell that is <= on every axis has a best <= its own.
    stays = best.reshape(shape) <= min(room[free], 1e308)
    for axis, most in enumerate(room[axes] - sum(lows)):
        bests, rivals, flags = (
            np.moveaxis(a, axis, 0) for a in (best.reshape(shape), least, stays)
        )
        flags[1:] &= bests[1:] < rivals[:-1]
        flags[np.arange(len(flags)) > most] = False
    winners = np.flatnonzero(values == np.where(stays.ravel(), best, np.nan)[cells])
    return winners[np.unique(cells[winners], return_index=True)[1]]
