"""Non-dominated rows, all columns minimised."""

import moocore
import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints

_SAME = 1e-12
_MOST_COLUMNS = 32  # The most that every release of moocore takes.
_LARGEST = np.finfo(float).max


def finite_in_order(points: Floats) -> Floats:
    """Put places for values if any is infinite, on which moocore crashes or goes wrong."""
    if not points.size or (points.min() > -_LARGEST and points.max() < _LARGEST):
        return points
    return np.column_stack([np.unique(v, return_inverse=True)[1] for v in points.T]).astype(float)


def undominated(points: Floats) -> Ints:
    """Return the rows that no other row beats, one of each set of equals."""
    if len(points) < 2:
        return np.arange(len(points))
    points = finite_in_order(points)
    varying = points[:, points.min(axis=0) < points.max(axis=0)]
    if varying.shape[1] < 2:
        return np.array([np.argmin(varying.sum(axis=1))])
    if varying.shape[1] <= _MOST_COLUMNS:
        return np.flatnonzero(moocore.is_nondominated(varying))
    rows, kept = np.lexsort(varying.T[::-1]), []
    while len(rows):
        kept.append(rows[0])
        rows = rows[(varying[rows] < varying[rows[0]]).any(axis=1)]
    return np.sort(kept)


def distinct_front(points: Floats) -> Ints:
    """Return the undominated rows in order, taking values equal but for rounding as equal."""
    ranks = np.zeros(points.shape)
    for column, values in enumerate(points.T):
        order = np.argsort(values)
        ordered = values[order]
        with np.errstate(invalid="ignore"):  # Equal infinities are no step.
            steps = np.diff(ordered) > np.minimum(_SAME * np.abs(ordered[1:]), _LARGEST)
        ranks[order[1:], column] = np.cumsum(steps)
    rows = undominated(ranks)
    return rows[np.lexsort(ranks[rows].T[::-1])]


def coarsened(values: Floats) -> Floats:
    """Round off the last bits, so that sums taken in different orders mostly compare equal."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(mantissa * 2.0**44), exponent - 44)
