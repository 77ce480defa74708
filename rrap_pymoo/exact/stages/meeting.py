"""Pairs the states of two programmes that have met in the middle of the stages.

For states a and b, with slack = budget - a - b >= 0 and the charge p[1:] · budget[1:],

    objective = p · a + p · b - charge + Σ_j p_j slack_j.

So below a ceiling, each p_j slack_j <= ceiling + charge - p · a - min(p · b): a's *leeway*.
That puts b in a small box, and the boxes are looked up in a grid. Two lists of n states then stand
for n² solutions, at little more than the cost of sorting them.
"""

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.columns import spans
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, TIE
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import undominated

_MOST_AXES, _MOST_CELLS_AN_AXIS = 4, 30_000
_BOXES_AT_ONCE, _PAIRS_AT_ONCE = 20_000, 200_000


def best_pairs(
    first: Floats, second: Floats, budget: Floats, prices: Floats, most_tried: float, clock: Clock
) -> Ints | None:
    """Return the pairs of states within the budget that tie for the least objective, as (pair, 2).

    The answer is None if that would take more than `most_tried` trials.
    """
    found = np.empty((0, 2), dtype=int)
    if not len(first) or not len(second):
        return found
    budget, finite = budget.copy(), np.nan_to_num(budget, posinf=0.0)
    size = prices @ np.abs(finite) + sum((np.abs(half) @ prices).max() for half in (first, second))
    charge = prices[1:] @ finite[1:]
    least = first @ prices + (second @ prices).min() - charge - LAW_ROUNDING * size
    clock.tick(2e-5 * len(first))
    grid = _Grid(second, prices, max(float(budget[0] - least.min()), 0.0))
    clock.tick(1e-4 * len(second))
    # Near boxes come together, which makes their look-ups several times as quick.
    order = np.argsort(grid.keys(budget - first))
    clock.tick(1e-4 * len(first))
    ordered = [values.take(grid.order) for values in second.T]
    for start in range(0, len(first), _BOXES_AT_ONCE):
        states = order[start : start + _BOXES_AT_ONCE]
        # Dropped: objective >= least > ceiling.
        states = states[least[states] <= budget[0]]
        box, starts, counts = grid.runs(budget - first[states], budget[0] - least[states])
        clock.tick(0.3 + 2e-4 * len(states) + 1e-4 * len(box))
        if (most_tried := most_tried - counts.sum()) < 0:
            return None
        cuts = np.searchsorted(counts.cumsum(), range(_PAIRS_AT_ONCE, counts.sum(), _PAIRS_AT_ONCE))
        for runs in np.split(np.arange(len(box)), np.unique(cuts)):
            a, b = np.repeat(states[box[runs]], counts[runs]), spans(starts[runs], counts[runs])
            clock.tick(3e-5 * len(a))
            for column, values in enumerate(ordered):
                fits = np.flatnonzero(first[a, column] + values[b] <= budget[column])
                a, b = a[fits], b[fits]
            if len(a):
                found = np.vstack([found, np.column_stack([a, grid.order[b]])])
                sums = first[found[:, 0]] + second[found[:, 1]]
                best = sums[:, 0].min()
                budget[0] = min(budget[0], best + TIE * abs(best))
                tied = np.flatnonzero(sums[:, 0] <= budget[0])
                found = found[tied[undominated(sums[tied])]]
    return found


class _Grid:
    """Points in the `order` of their cells, along the columns that are widest at the prices.

    A cell's number never falls as a coordinate rises, so a box's corners bracket all of its points.
    """

    def __init__(self, points: Floats, prices: Floats, leeway: float) -> None:
        lows = np.array([values.min() for values in points.T])
        extents = np.array([values.max() for values in points.T]) - lows
        widths = np.append(0.0, (prices * extents)[1:])
        axes = np.argsort(widths)[-_MOST_AXES:]
        self._axes = axes = axes[widths[axes] > leeway]
        self._prices, self._low = prices[axes], lows[axes]
        # Along the last axis a box is one run of points, so there the cells may be fine.
        steps = np.where(np.arange(len(axes)) < len(axes) - 1, leeway / 2, 0.0) / self._prices
        self._steps = np.maximum(steps, extents[axes] / (_MOST_CELLS_AN_AXIS - 1))
        self._strides = _MOST_CELLS_AN_AXIS ** np.arange(len(axes), dtype=np.int64)[::-1]
        keys = self.keys(points)
        self.order = np.argsort(keys)
        self._keys = keys[self.order]

    def _cells(self, coordinates: Floats) -> Ints:
        cells = (coordinates - self._low) / self._steps
        return np.clip(cells, 0, _MOST_CELLS_AN_AXIS - 1).astype(np.int64)

    def keys(self, points: Floats) -> Ints:
        return self._cells(points[:, self._axes]) @ self._strides

    def runs(self, room: Floats, leeway: Floats) -> tuple[Ints, Ints, Ints]:
        """Return runs of the `order` that cover the boxes: each run's box, start and length."""
        top = room[:, self._axes]
        # Left out: b_j > room_j, or p_j (room_j - b_j) > leeway. The margin is for the subtraction.
        margin = LAW_ROUNDING * (np.abs(top) + np.abs(self._low))
        lows = self._cells(top - leeway[:, None] / self._prices - margin)
        sizes = self._cells(top + margin) - lows + 1
        box, keys = np.arange(len(room)), lows @ self._strides
        for axis, stride in enumerate(self._strides[:-1]):
            counts = sizes[box, axis]
            keys = np.repeat(keys, counts) + stride * spans(0 * counts, counts)
            box = np.repeat(box, counts)
        starts = np.searchsorted(self._keys, keys)
        ends = np.searchsorted(self._keys, keys + (sizes[box, -1] if len(self._axes) else 1))
        return box, starts, ends - starts
