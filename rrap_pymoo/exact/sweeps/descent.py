"""Moves a node's reference point towards the optimum of its convex relaxation.

Nothing here bears on whether a bound holds, only on how high it is.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rrap_pymoo.exact.sweeps.compiling import inner
from rrap_pymoo.exact.sweeps.passes import Point
from rrap_pymoo.exact.sweeps.pieces import Layout
from rrap_pymoo.model.arrays import Floats, Ints

_MOVES = 3


class Node(NamedTuple):
    """Piece `i` may use `cells[begin[i]:end[i]]`.

    Its reference is a `share` of the way from its cell `sound` to its cell `weak`, and has that
    `log_q` and `hazard`. `spent` is the reference's use of each resource.
    """

    cells: Ints
    begin: Ints
    end: Ints
    sound: Ints
    weak: Ints
    share: Floats
    log_q: Floats
    hazard: Floats
    spent: Floats
    prices: Floats
    stiffness: Floats
    marginal: Floats

    @classmethod
    def for_(cls, layout: Layout) -> "Node":
        n, (cells, resources) = len(layout.firsts) - 1, layout.use.shape
        whole: Any = (np.zeros(length, dtype=np.intp) for length in (cells, n, n, n, n))
        return cls(*whole, *np.zeros((3, n)), *np.zeros((4, resources)))


@inner
def sweep(layout: Layout, node: Node, point: Point, budget: Floats, slope: float) -> None:
    """Minimise `slope * F + Σ h` and a penalty on overspending, over each piece in turn.

    `values` must be up to date, and `reach` is left so. Going down, the values below a level and
    the reach above it are both current, so each piece sees the moves of all before it.
    """
    starts, up, down, values, reach = (
        layout.starts,
        layout.up,
        layout.down,
        point.values,
        point.reach,
    )
    log_qs, hazards, use = layout.log_q, layout.hazard, layout.use
    cells, spent, stiffness, marginal = node.cells, node.spent, node.stiffness, node.marginal
    levels, resources = len(starts) - 1, len(budget)
    for at in range(len(reach)):
        reach[at] = 0.0
    reach[-1] = 1.0
    for i in range(len(node.begin) - 1, -1, -1):
        q, p = point.q[i], point.p[i]
        if node.end[i] - node.begin[i] > 1:
            on_q, on_p, on_h = 0.0, 0.0, 1.0
            if i < levels:
                for at in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                    on_q += reach[at] * (values[down[at]] + point.lift[at])
                    on_p += reach[at] * values[up[at]]
                on_q, on_p, on_h = on_q * slope, on_p * slope, 0.0
            sound, weak, share = node.sound[i], node.weak[i], node.share[i]
            y, h = node.log_q[i], node.hazard[i]
            for move in range(_MOVES):
                by_y, by_h = on_q * q, on_h - on_p * p
                for k in range(resources):
                    marginal[k] = max(0.0, node.prices[k] + stiffness[k] * (spent[k] - budget[k]))
                if sound == weak or move:
                    # Look for a cell that promises more than the pair in hand.
                    best, most = -1, 0.0
                    for place in range(node.begin[i], node.end[i]):
                        cell = cells[place]
                        dy, dh = log_qs[cell] - y, hazards[cell] - h
                        rise, bend = by_y * dy + by_h * dh, by_y * dy * dy + on_p * p * dh * dh
                        for k in range(resources):
                            du = (
                                use[cell, k]
                                - use[sound, k]
                                - share * (use[weak, k] - use[sound, k])
                            )
                            rise += marginal[k] * du
                            bend += stiffness[k] * du * du
                        if rise < 0 and rise * rise > most * bend:
                            best, most = cell, rise * rise / bend
                    if best < 0 or (sound != weak and (best - sound) * (best - weak) == 0):
                        break
                    for k in range(resources):
                        spent[k] -= use[sound, k] + share * (use[weak, k] - use[sound, k])
                    if (best < sound) if sound == weak else (log_qs[best] < y):
                        sound, share = best, 1.0
                    else:
                        weak, share = best, 0.0
                    if log_qs[weak] > log_qs[sound]:
                        share = (y - log_qs[sound]) / (log_qs[weak] - log_qs[sound])
                    for k in range(resources):
                        spent[k] += use[sound, k] + share * (use[weak, k] - use[sound, k])
                # A Newton step along the pair, bent to be exact for an exponential.
                dy, dh = log_qs[weak] - log_qs[sound], hazards[weak] - hazards[sound]
                rise, bend = by_y * dy + by_h * dh, by_y * dy * dy + on_p * p * dh * dh + 1e-300
                for k in range(resources):
                    du = use[weak, k] - use[sound, k]
                    rise += marginal[k] * du
                    bend += stiffness[k] * du * du
                step, growth = -rise / bend, by_y * dy * dy / bend * dy
                if abs(growth * step) > 0.05:
                    step = math.log(max(1 + growth * step, 0.01)) / growth
                step = min(step, 1 - share) if step > 0 else max(step, -share) if step < 0 else 0.0
                share += step
                for k in range(resources):
                    spent[k] += step * (use[weak, k] - use[sound, k])
                if share < 1e-9:
                    weak, share = sound, 0.0
                elif share > 1 - 1e-9:
                    sound, share = weak, 0.0
                y, h = log_qs[sound] + share * dy, hazards[sound] + share * dh
                q, p = math.exp(y), math.exp(-h)
            node.sound[i], node.weak[i], node.share[i] = sound, weak, share
            node.log_q[i], node.hazard[i], point.q[i], point.p[i] = y, h, q, p
        if i < levels:
            for at in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                here = reach[at]
                reach[down[at]] += here * q
                reach[up[at]] += here * p
    for k in range(resources):
        node.prices[k] = max(0.0, node.prices[k] + stiffness[k] * (spent[k] - budget[k]))


@inner
def place(layout: Layout, node: Node, point: Point) -> None:
    """Move the reference onto cells that the node still has, and work out its figures."""
    use, cells = layout.use, node.cells
    for k in range(len(node.spent)):
        node.spent[k] = 0.0
    for i in range(len(node.begin)):
        sound, weak, share = node.sound[i], node.weak[i], node.share[i]
        y = layout.log_q[sound] + share * (layout.log_q[weak] - layout.log_q[sound])
        above, below, found = cells[node.begin[i]], cells[node.end[i] - 1], 0
        for at in range(node.end[i] - 1, node.begin[i] - 1, -1):
            found += (cells[at] == sound) + (cells[at] == weak)
            if cells[at] >= weak:
                below = cells[at]
            if above < cells[at] <= sound:
                above = cells[at]
        if found < 2:
            sound, weak, span = above, below, layout.log_q[below] - layout.log_q[above]
            share = (y - layout.log_q[sound]) / span if span > 0 else 0.0
            if not 0 < share < 1:
                sound = weak = weak if share >= 1 else sound
                share = 0.0
            node.sound[i], node.weak[i], node.share[i] = sound, weak, share
        node.log_q[i] = layout.log_q[sound] + share * (layout.log_q[weak] - layout.log_q[sound])
        node.hazard[i] = layout.hazard[sound] + share * (layout.hazard[weak] - layout.hazard[sound])
        point.q[i], point.p[i] = math.exp(node.log_q[i]), math.exp(-node.hazard[i])
        for k in range(len(node.spent)):
            node.spent[k] += use[sound, k] + share * (use[weak, k] - use[sound, k])
