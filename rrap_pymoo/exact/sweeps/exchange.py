"""Local search, which supplies designs but never a bound."""

import math

import numpy as np

from rrap_pymoo.exact.sweeps.bounds import Ceilings
from rrap_pymoo.exact.sweeps.compiling import inner
from rrap_pymoo.exact.sweeps.passes import Point, pass_down, pass_up
from rrap_pymoo.exact.sweeps.pieces import Layout
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.compiling import compiled


@inner
def settle(
    layout: Layout,
    point: Point,
    ceilings: Ceilings,
    picks: Ints,
    held: int,
    room: Floats,
    most_passes: int,
) -> tuple[float, int]:
    """Change one piece at a time: first to fit the budget, and then to fail less within it.

    Return the hazard, which is infinite if the design does not fit, and the passes made.
    """
    use, levels, passes = layout.use, len(layout.starts) - 1, 0
    while True:
        series, over = 0.0, 0.0
        for i in range(len(picks)):
            point.q[i], point.p[i] = layout.q[picks[i]], 1 - layout.q[picks[i]]
            series += layout.hazard[picks[i]] * (i >= levels)
        for k in range(len(room)):
            room[k] = ceilings.budget[k]
            for i in range(len(picks)):
                room[k] -= use[picks[i], k]
            over += max(-room[k], 0.0) / layout.step[k]
        pass_down(layout, point)
        failure, passes = min(pass_up(layout, point, 0.0), 1 - 1e-16), passes + 2
        hazard = series - math.log1p(-failure)
        piece, best, most = -1, -1, -np.inf
        for i in range(len(picks)):
            old = picks[i]
            importance = max(point.on_q[i] - point.on_p[i], 0.0) / (1 - failure)
            # Cells are in order of q, so only earlier ones can fail less.
            for cell in range(layout.firsts[i], layout.firsts[i + 1] if over > 0 else old):
                if i < levels:
                    gain = importance * (layout.q[old] - layout.q[cell])
                else:
                    gain = layout.hazard[old] - layout.hazard[cell]
                left, outlay = 0.0, 1e-6
                for k in range(len(room)):
                    extra = use[cell, k] - use[old, k]
                    left += max(extra - room[k], 0.0) / layout.step[k]
                    outlay += max(extra, 0.0) / (room[k] + layout.step[k])
                if over > 0:
                    if i == held or not left < over * (1 - 1e-9):
                        continue
                    merit = gain / (over - left)
                elif left > 0 or not gain > 1e-12 * hazard:
                    continue
                else:
                    merit = gain / outlay
                if merit > most:
                    piece, best, most = i, cell, merit
        if piece < 0 or passes > most_passes:
            return np.inf if over > 0 else hazard, passes
        picks[piece] = best


@compiled
def explore(
    layout: Layout,
    point: Point,
    ceilings: Ceilings,
    picks: Ints,
    kicks: Ints,
    trial: Ints,
    room: Floats,
    most_passes: int,
) -> tuple[float, int]:
    """Settle `picks`. Then force each row of `kicks` on it, settle, and keep what is no worse."""
    best, passes = np.inf, 0
    for row in range(-1, len(kicks)):
        held = len(picks)
        for i in range(len(picks)):
            trial[i] = picks[i]
            for cell in kicks[max(row, 0)]:
                if row >= 0 and layout.firsts[i] <= cell < layout.firsts[i + 1]:
                    trial[i], held = cell, i
        hazard, made = settle(layout, point, ceilings, trial, held, room, most_passes)
        passes += made
        if hazard <= best:
            best = hazard
            for i in range(len(picks)):
                picks[i] = trial[i]
        if passes > most_passes:
            break
    return best, passes
