"""Bounds a node, drops the cells that cannot be in a better design, and divides what is left."""

import math
from typing import NamedTuple

import numpy as np

from rrap_pymoo.exact.sweeps.compiling import inner
from rrap_pymoo.exact.sweeps.descent import Node, place, sweep
from rrap_pymoo.exact.sweeps.passes import Point, pass_down, pass_up
from rrap_pymoo.exact.sweeps.pieces import Layout
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.compiling import compiled

LEFT, RIGHT, LEAF = 1, 2, 4

_STIFFNESS = 0.1
_CONVERGED = 0.15
_HIGHEST_TOUCH = 0.999


class Ceilings(NamedTuple):
    """A better design is within `hazard` and `budget`.

    The objective is the `saved` resource, or if that is -1, the hazard. Each bound gives away
    `rounding` of the size of its terms, and `underflow`. Those are handed in, since numba's cache
    would not notice a change in another file's constants.
    """

    hazard: float
    budget: Floats
    saved: int
    rounding: float
    underflow: float


@inner
def drop_unaffordable(layout: Layout, node: Node, ceilings: Ceilings, scratch: Floats) -> bool:
    """Tell whether every piece has a cell left."""
    cells, use = node.cells, layout.use
    for k in range(len(ceilings.budget)):
        spare = ceilings.budget[k]
        for i in range(len(node.begin)):
            least = np.inf
            for at in range(node.begin[i], node.end[i]):
                least = min(least, use[cells[at], k])
            scratch[i] = least
            spare -= least - ceilings.rounding * abs(least)
        # Dropped: use >= this cell's + the least of every other piece > budget.
        if spare < 0:
            return False
        for i in range(len(node.begin)):
            end = node.begin[i]
            for at in range(node.begin[i], node.end[i]):
                cells[end] = cells[at]
                end += not use[cells[at], k] - scratch[i] > spare
            node.end[i] = end
    return True


@inner
def drop_too_weak(layout: Layout, node: Node, point: Point, ceilings: Ceilings) -> float:
    """Return the hazard with every piece at its soundest, which no design of the node is below."""
    cells, levels, series = node.cells, len(layout.starts) - 1, 0.0
    for i in range(len(node.begin)):
        point.q[i] = layout.q[cells[node.begin[i]]]
        point.p[i] = 1 - point.q[i]
        series += layout.hazard[cells[node.begin[i]]] * (i >= levels)
    pass_down(layout, point)
    eased = 1 - ceilings.rounding
    failure = pass_up(layout, point, 0.0) * eased
    least = (series - math.log1p(-failure)) * eased - ceilings.underflow
    if least > ceilings.hazard:
        return np.inf
    allowed = -math.expm1(series * eased - ceilings.hazard) / eased + ceilings.underflow
    for i in range(len(node.begin)):
        # F is linear in one piece's q, and never falls in the others'.
        importance, soundest = point.on_q[i] * eased - point.on_p[i], cells[node.begin[i]]
        while node.end[i] - node.begin[i] > 1:
            cell = cells[node.end[i] - 1]
            if i < levels:
                # Dropped: F >= failure + importance * the rise in q > what the ceiling allows.
                fits = not failure + importance * (layout.q[cell] - point.q[i]) > allowed
            else:
                # Dropped: H >= least + the rise in h > ceiling.
                rise = (layout.hazard[cell] - layout.hazard[soundest]) * eased
                fits = not least + rise > ceilings.hazard
            if fits:
                break
            node.end[i] -= 1
    return least


@inner
def take_floor(layout: Layout, node: Node, point: Point) -> float:
    """Return the floor: F if no piece that still has a choice could fail. Set `lift` to match.

    With floors c, such a piece's node has V - c = q (V_down - c_down + lift) + p (V_up - c_up),
    where lift = c_down - c_up >= 0. So F less its floor is a sum of products too. Its tangent gives
    less away, since the failures of settled pieces no longer pass through unsettled ones.
    """
    starts, values = layout.starts, point.values
    values[0], values[1] = 0.0, 1.0
    for i in range(len(starts) - 1):
        is_open = node.end[i] - node.begin[i] > 1
        q = 0.0 if is_open else layout.q[node.cells[node.begin[i]]]
        for at in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            failed, working = values[layout.down[at]], values[layout.up[at]]
            values[at] = q * failed + (1 - q) * working
            point.lift[at] = failed - working if is_open and failed > working else 0.0
    return values[-1] if len(starts) > 1 else 0.0


@inner
def drop_by_prices(
    layout: Layout, node: Node, point: Point, failure: float, ceilings: Ceilings, excess: Floats
) -> float:
    """Return the Lagrangian at the reference, where F is `failure`: a bound on a design's H."""
    cells, use, prices, levels = node.cells, layout.use, node.prices, len(layout.starts) - 1
    # -ln(1 - F) >= its tangent at `touch`, and F >= its tangent plane.
    touch = min(failure, _HIGHEST_TOUCH)
    slope = 1 / (1 - touch)
    total = -math.log1p(-touch) + slope * (failure - touch)
    size = total + slope * failure * levels * 1e-3  # F's own rounding grows with each level.
    for k in range(len(prices)):
        total -= prices[k] * ceilings.budget[k]
        size += prices[k] * abs(ceilings.budget[k])
    for i in range(len(node.begin)):
        by_y, by_h, y, h, peak, summit = 0.0, 1.0, 0.0, 0.0, 2.0, 0.0
        if i < levels:
            by_y, by_h = slope * point.on_q[i] * point.q[i], -slope * point.on_p[i] * point.p[i]
            y, h = node.log_q[i], node.hazard[i]
            if by_y > 0 and by_h < 0 and node.end[i] - node.begin[i] > 1:
                # F never falls as q rises, so past its peak the plane may be held level.
                peak = by_y / (by_y - by_h)
                if layout.q[cells[node.end[i] - 1]] > peak:
                    summit = by_y * (math.log(peak) - y) + by_h * (-math.log1p(-peak) - h)
        least = np.inf
        for at in range(node.begin[i], node.end[i]):
            cell = cells[at]
            value = by_y * (layout.log_q[cell] - y) + by_h * (layout.hazard[cell] - h)
            value = summit if layout.q[cell] > peak else value
            for k in range(len(prices)):
                value += prices[k] * use[cell, k]
            excess[at], least = value, min(least, value)
        for at in range(node.begin[i], node.end[i]):
            excess[at] -= least
        total += least
        size += abs(least) + by_y * abs(y) + abs(by_h) * h
    total -= ceilings.rounding * size + ceilings.underflow
    spare = (ceilings.hazard - total) / (1 - ceilings.rounding)
    for i in range(len(node.begin) if spare >= 0 else 0):
        end = node.begin[i]
        for at in range(node.begin[i], node.end[i]):
            # Dropped: with this cell, H >= the Lagrangian + its excess > ceiling.
            cells[end] = cells[at]
            end += not excess[at] > spare
        node.end[i] = end
    return total


@inner
def bound_node(
    layout: Layout, node: Node, point: Point, ceilings: Ceilings, excess: Floats, sweeps: int
) -> tuple[float, int]:
    """Return a bound on the objective, infinite if no design is better, and the passes made."""
    if not drop_unaffordable(layout, node, ceilings, excess):
        return np.inf, 0
    least = drop_too_weak(layout, node, point, ceilings)
    if least == np.inf:
        return np.inf, 2
    bound, levels = least if ceilings.saved < 0 else -np.inf, len(layout.starts) - 1
    place(layout, node, point)
    floor = take_floor(layout, node, point)
    failure, turn = floor + pass_up(layout, point, 1.0), 0
    while turn < sweeps:
        turn += 1
        worth = 0.0
        for k in range(len(node.prices)):
            worth += node.prices[k] * layout.step[k]
        hazard = failure
        for i in range(levels, len(node.begin)):
            hazard += node.hazard[i]
        for k in range(len(node.prices)):
            node.stiffness[k] = (
                _STIFFNESS * max(worth, 0.01 * (hazard - floor)) / layout.step[k] ** 2
            )
        sweep(layout, node, point, ceilings.budget, 1 / (1 - min(failure, _HIGHEST_TOUCH)))
        failure = floor + pass_up(layout, point, 1.0)
        total = drop_by_prices(layout, node, point, failure, ceilings, excess)
        if total > ceilings.hazard:
            return np.inf, 4 + 2 * turn
        if ceilings.saved < 0:
            bound = max(bound, total)
        elif node.prices[ceilings.saved] > 0:
            # ceiling >= H >= total + price * (budget - use), so use is at least this.
            short = (ceilings.hazard - total) / node.prices[ceilings.saved]
            bound = max(bound, ceilings.budget[ceilings.saved] - short * (1 + ceilings.rounding))
        # The relaxation's optimum is about `primal` at most. Stop once the bound is near that.
        primal = -math.log1p(-min(failure, _HIGHEST_TOUCH))
        for i in range(levels, len(node.begin)):
            primal += node.hazard[i]
        for k in range(len(node.prices)):
            over = node.spent[k] - ceilings.budget[k]
            primal += node.prices[k] * (over + abs(over))
        if primal - total < _CONVERGED * (ceilings.hazard - primal):
            break
        place(layout, node, point)
    return bound, 4 + 2 * turn


@inner
def chosen_cut(layout: Layout, node: Node, point: Point) -> tuple[int, int]:
    """Return the piece whose mixing gives most away, or -1 at a leaf, and where to part it."""
    cells, levels = node.cells, len(layout.starts) - 1
    piece, most = -1, -1.0
    for i in range(len(node.begin)):
        if node.end[i] - node.begin[i] < 2:
            continue
        sound, weak, share = node.sound[i], node.weak[i], node.share[i]
        width = layout.q[cells[node.end[i] - 1]] - layout.q[cells[node.begin[i]]]
        q = layout.q[sound] + share * (layout.q[weak] - layout.q[sound])
        if i < levels:
            loss = point.on_q[i] * (q - point.q[i]) + point.on_p[i] * (1 - q - point.p[i])
            score = max(loss, 0.0) ** 0.7 * (point.on_q[i] * point.q[i]) ** 0.3
            score += 1e-4 * max(point.on_q[i] - point.on_p[i], 0.0) * width
        else:
            score = 1e-4 * width
        for k in range(len(node.prices)):
            jump = abs(layout.use[weak, k] - layout.use[sound, k])
            score += 0.1 * node.prices[k] * jump * share * (1 - share)
        if piece < 0 or score > most:
            piece, most = i, score
    if piece < 0:
        return -1, 0
    cut = node.begin[piece] + 1
    while cut < node.end[piece] - 1 and (
        cells[cut] <= node.sound[piece]
        or (cells[cut] < node.weak[piece] and layout.log_q[cells[cut]] < node.log_q[piece])
    ):
        cut += 1
    return piece, cut


@compiled
def divide(
    layout: Layout,
    node: Node,
    point: Point,
    ceilings: Ceilings,
    cells: Ints,
    sizes: Ints,
    reference: Floats,
    prices: Floats,
    bounds: Floats,
    sides: Ints,
    excess: Floats,
    sweeps: int,
) -> int:
    """Bound a batch of nodes in place, and return the passes made.

    `sides` comes as zeros. It gets the children that each cell goes to, or `LEAF`.
    """
    first = passes = 0
    for row in range(len(sizes)):
        count = 0
        for i in range(sizes.shape[1]):
            node.begin[i], node.end[i] = count, count + sizes[row, i]
            count += sizes[row, i]
            node.sound[i], node.weak[i] = int(reference[row, 0, i]), int(reference[row, 1, i])
            node.share[i] = reference[row, 2, i]
        for at in range(count):
            node.cells[at] = cells[first + at]
        for k in range(len(node.prices)):
            node.prices[k] = prices[row, k]
        bounds[row], made = bound_node(layout, node, point, ceilings, excess, sweeps)
        passes += made
        if bounds[row] < np.inf:
            place(layout, node, point)
            piece, cut = chosen_cut(layout, node, point)
            for i in range(sizes.shape[1]):
                reference[row, 0, i], reference[row, 1, i] = node.sound[i], node.weak[i]
                reference[row, 2, i] = node.share[i]
                for at in range(node.begin[i], node.end[i]):
                    cells[first + at] = node.cells[at]
                    side = LEFT + RIGHT if i != piece else LEFT if at < cut else RIGHT
                    sides[first + at] = LEAF if piece < 0 else side
            for k in range(len(node.prices)):
                prices[row, k] = node.prices[k]
        first += count
    return passes
