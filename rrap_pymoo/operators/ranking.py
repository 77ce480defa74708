"""One number per design: its place, with the feasible first."""

import moocore
import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints

_HUGE = 1e150  # Its square is still finite.


def ranks(F: Floats, violation: Floats) -> Ints:
    """Return each design's place from 0: by objective, or by non-domination and then crowding.

    Infeasible designs follow, by their violation.
    """
    places = np.empty(len(F), dtype=int)
    places[best_first(F, violation)] = np.arange(len(F))
    return places


def best_first(F: Floats, violation: Floats) -> Ints:
    if F.shape[1] == 1:
        return np.lexsort([F[:, 0], violation])
    level, crowding = np.zeros((2, len(F)))
    feasible = np.flatnonzero(violation <= 0)
    if len(feasible):
        level[feasible] = moocore.pareto_rank(F := stand_ins(F[feasible]))
        crowding[feasible] = _crowding(F, level[feasible])
    return np.lexsort([-crowding, level, violation])


def stand_ins(F: Floats) -> Floats:
    """Put finite values, in the same order, for infinite ones. A row with NaN is the worst."""
    is_usual = np.abs(F) <= _HUGE
    if is_usual.all():
        return F
    F, is_void = F.copy(), np.isnan(F).any(axis=1)
    for values, usual in zip(F.T, is_usual.T, strict=True):
        low, high = (values[usual].min(), values[usual].max()) if usual.any() else (0.0, 0.0)
        step = max(high - low, 1e-6 * abs(high), 1e-6 * abs(low)) or 1.0
        for sign, end in ((-1, low), (1, high)):
            beyond = sign * values > _HUGE
            places = np.unique(sign * values[beyond], return_inverse=True)[1]
            values[beyond] = end + sign * step * (places + 1)
        values[is_void] = np.nanmax(values, initial=high) + step
    return F


def _crowding(F: Floats, level: Floats) -> Floats:
    """Return the room round each point within its level. A repeat of a point has the least."""
    room = np.zeros(len(F))
    _, first = np.unique(F, axis=0, return_index=True)
    for values in F.T:
        order = first[np.lexsort([values[first], level[first]])]
        ordered, levels = values[order], level[order]
        gaps = np.diff(ordered) / (np.ptp(ordered[levels == levels[0]]) or np.ptp(ordered) or 1.0)
        gaps = np.concatenate([[np.inf], np.where(np.diff(levels) == 0, gaps, np.inf), [np.inf]])
        room[order] += gaps[:-1] + gaps[1:]
    return room
