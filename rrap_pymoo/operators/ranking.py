"""One number per design: its place, with the feasible first."""

import moocore
import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints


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
        level[feasible] = moocore.pareto_rank(np.nan_to_num(F[feasible], nan=1e308))
        crowding[feasible] = _crowding(F[feasible], level[feasible])
    return np.lexsort([-crowding, level, violation])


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
