"""Drops dominated rows from a table too large to sort between two looks at the clock."""

from itertools import count

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated

_ROWS_OF_FEW_COLUMNS, _ROWS_OF_MANY_COLUMNS = 500_000, 50_000
_WORTH_ANOTHER_ROUND = 0.9


def unbeaten(points: Floats, clock: Clock) -> Ints:
    """Return rows such that each other row is, but for rounding, >= one of them in every column.

    A large table is sorted in slabs, cut along each column in turn, so a few dominated rows stay.
    """
    is_narrow = points.shape[1] <= 3
    size = _ROWS_OF_FEW_COLUMNS if is_narrow else _ROWS_OF_MANY_COLUMNS
    if len(points) <= size:
        return undominated(coarsened(points))
    rows: Ints = np.arange(len(points))
    for turn in count():
        slabs, before = -(-len(rows) // size), len(rows)
        order = points[rows, turn % points.shape[1]].argsort()
        kept = []
        for slab in np.array_split(rows[order], slabs):
            clock.tick(len(slab) * (5e-4 if is_narrow else 2e-3))
            kept.append(slab[undominated(coarsened(points[slab]))])
        rows = np.concatenate(kept)
        if slabs == 1 or (turn and len(rows) > _WORTH_ANOTHER_ROUND * before):
            break
    return rows
