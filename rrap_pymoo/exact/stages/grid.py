"""One step of the knapsack programme without sorting, where all columns but one are whole."""

import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints

_MOST_CELLS = 2_000_000
_MOST_PAIRS, _PAIRS_AT_ONCE = 5_000_000, 30_000
_CELLS_A_STATE_IF_DENSE = 8


def undominated_on_grid(sums: Floats, stage: Floats, room: Floats) -> Ints | None:
    """Return the undominated pairs within `room`, each as `its sum * the stage's rows + its row`.

    The answer is None where a grid does not fit the numbers, or would be too sparse to pay.
    """
    pairs = len(sums) * len(stage)
    if not 0 < pairs <= _MOST_PAIRS:
        return None
    states, rows = np.ascontiguousarray(sums.T), np.ascontiguousarray(stage.T)
    is_whole = (rows == np.rint(rows)).all(axis=1) & (states == np.rint(states)).all(axis=1)
    free = int(is_whole.argmin())
    axes = np.delete(np.arange(len(room)), free)
    if not len(axes) or not is_whole[axes].all():
        return None
    lows = states[axes].min(axis=1), rows[axes].min(axis=1)
    extent = np.ptp(states[axes], axis=1) + np.ptp(rows[axes], axis=1) + 1
    if not extent.prod() <= min(_MOST_CELLS, 20 * pairs):
        return None
    shape = tuple(extent.astype(int))
    first, second = (
        np.ravel_multi_index(tuple((block[axes] - low[:, None]).astype(int)), shape)
        for block, low in zip((states, rows), lows, strict=True)
    )
    # The best state in each cell. No axis overflows, so a row moves every state by as many cells.
    held, owner = np.full(np.prod(shape), np.inf), np.empty(np.prod(shape), dtype=int)
    np.minimum.at(held, first, states[free])
    is_held = np.flatnonzero(held[first] == states[free])
    owner[first[is_held]] = is_held
    best = _best_in_cells(held, first[is_held], second, rows[free])
    cells = _undominated_cells(best.reshape(shape), room[axes] - sum(lows), room[free])
    picks = [
        # A difference below 0 comes round to a cell whose state would overflow, so there is none.
        (held.take(some[:, None] - second) + rows[free]).argmin(axis=1)
        for some in np.array_split(cells, len(cells) * len(stage) // _PAIRS_AT_ONCE + 1)
    ]
    row = np.concatenate(picks)
    return owner[cells - second[row]] * len(stage) + row


def _best_in_cells(held: Floats, cells: Ints, shifts: Ints, values: Floats) -> Floats:
    """Add each row to the states in those cells, and return the least that comes to each cell."""
    best, end = np.full(len(held), np.inf), cells.max() + 1
    if end > _CELLS_A_STATE_IF_DENSE * len(cells) + 1000:
        moved, sums = np.add.outer(cells, shifts), np.add.outer(held[cells], values)
        np.minimum.at(best, moved.ravel(), sums.ravel())
        return best
    for shift, value in zip(shifts.tolist(), values.tolist(), strict=True):
        reached = best[shift : shift + end]
        np.minimum(reached, held[:end] + value, out=reached)
    return best


def _undominated_cells(best: Floats, last_cells: Floats, most: float) -> Ints:
    least = best
    for axis in range(best.ndim):
        least = np.minimum.accumulate(least, axis=axis)
    # Dropped: a cell's best > room; or a cell that is <= on every axis has a best <= its own.
    stays = best <= min(most, 1e308)
    for axis, last in enumerate(last_cells):
        bests, rivals = np.moveaxis(best, axis, 0), np.moveaxis(least, axis, 0)
        flags = np.moveaxis(stays, axis, 0)
        flags[1:] &= bests[1:] < rivals[:-1]
        flags[np.arange(len(flags)) > last] = False
    return np.flatnonzero(stays)
