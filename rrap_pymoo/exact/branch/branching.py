"""Divides nodes where their relaxation is furthest from the truth."""

from dataclasses import replace

import numpy as np

from rrap_pymoo.exact.branch.cells import KINDS_PER_LAW, Cells
from rrap_pymoo.exact.branch.linear_form import LinearForm, chords
from rrap_pymoo.exact.branch.nodes import Nodes
from rrap_pymoo.exact.branch.relaxation import Relaxed
from rrap_pymoo.exact.tolerances import NO_BOUND, TINY
from rrap_pymoo.model.arrays import Flags, Floats, Ints, failure_of, hazard_of

_WORTH_MENDING = 0.25
_NEAR = 0.25
# A small batch costs nearly as much as one of these sizes, so it is divided until it has grown.
_CELLS_IF_SPLIT, _FEWEST_PIECES, _MOST_PIECES = 1_500, 4, 32
_CELLS_IF_PARTED, _MOST_GROUPS_PARTED = 6_000, 3


def top_kind(found: Relaxed, cells: Cells) -> tuple[Ints, Flags]:
    """Return each group's best cell, and which cells are of its kind."""
    nodes = found.nodes
    ties = np.where(found.excess.min(axis=0) <= 0, nodes.cells, -1)
    best = nodes.reduce(np.maximum, ties)
    best = np.where(best < 0, nodes.cells[nodes.starts].reshape(best.shape), best)
    return best, cells.kind[nodes.cells] == nodes.of_group(cells.kind[best])


def children(
    found: Relaxed, cells: Cells, form: LinearForm, advanced: Flags
) -> tuple[Nodes, Nodes]:
    """Return the nodes to go on with, and those that cannot be divided.

    Between them they hold every kept cell: a node's sides part some groups, or one term's range.
    A node is left whole if it has just `advanced`, or if finer cells are what it needs most.
    """
    nodes, ids = found.nodes, found.nodes.cells
    splittable = cells.can_split(ids) & found.kept
    # A limit may lack a price only because its cells are so loose, so each counts for something.
    slack, excess = cells.looseness.take(ids, axis=1), found.excess.min(axis=0)
    on_use = form.on_use.T @ (found.weights + np.minimum(found.gap, 1) / found.scales)
    looseness = (nodes.of_node(on_use) * slack).sum(axis=0) * splittable
    needed = nodes.of_node(found.gap / nodes.sizes.shape[1]) + excess
    too_loose = looseness > _WORTH_MENDING * needed
    # Far from the best cell, only a split that could drop pieces is of any use.
    gap = nodes.of_node(found.gap)
    is_near = excess < nodes.of_group(found.mean(looseness)) + _NEAR * gap / nodes.sizes.shape[1]
    too_loose &= is_near | (excess + looseness > gap)
    too_loose |= splittable & (slack > NO_BOUND).any(axis=0)
    waits = advanced | (found.mean(looseness * too_loose).sum(axis=1) > _WORTH_MENDING * found.gap)

    if waits.all():
        return nodes.with_pieces(*_pieces(found, cells, too_loose)), nodes.take(np.arange(0))

    term_error, term_cut = _term_errors(found, form)
    scores, by_count = _subsystem_scores(found, cells, form, splittable)
    by_term = ~waits & (term_error.max(axis=1) > np.maximum(scores.max(axis=1), 0.03 * found.gap))
    by_subsystem = ~waits & ~by_term & (scores.max(axis=1) > 0)
    stuck = ~waits & ~by_term & ~by_subsystem

    doublings = np.log2(_CELLS_IF_PARTED / max(int(found.kept.sum()), 1))
    ways = int(np.clip(doublings, 1, _MOST_GROUPS_PARTED))
    order = np.argsort(-scores, axis=1, kind="stable")[:, :ways]
    choices = [
        by_subsystem[:, None] & (scores > 0) & (column[:, None] == np.arange(scores.shape[1]))
        for column in order.T
    ]
    left = _left_side(found, cells, by_count)
    is_alone = nodes.reduce(np.add, 1 * found.kept) == 1
    for ends in found.points:
        extent = _extent(nodes, ends[-1], found.kept, ends[0])
        is_wide = 4 * (ends[-1] - ends[0]) >= nodes.of_group(extent)
        too_loose |= splittable & is_wide & nodes.of_group(choices[0] & ~by_count)
    pieces, counts = _pieces(found, cells, too_loose)
    sides = [counts * nodes.of_node(by_subsystem | waits)]
    for chosen in choices:
        halved = nodes.of_group(chosen & ~is_alone)
        has_two = nodes.of_node((chosen & ~is_alone).any(axis=1))
        halves = (~halved | left, (~halved | ~left) & has_two)
        sides = [side * half for side in sides for half in halves]
    divided = [nodes.with_pieces(pieces, side) for side in sides]
    if by_term.any():
        at_term = term_error.argmax(axis=1)[:, None] == range(term_error.shape[1])
        below = replace(nodes, highest=np.where(at_term, term_cut, nodes.highest))
        above = replace(nodes, lowest=np.where(at_term, term_cut, nodes.lowest))
        divided += [
            side.with_pieces(pieces, counts * nodes.of_node(by_term)) for side in (below, above)
        ]
    return Nodes.joined(divided), nodes.keeping(found.kept & nodes.of_node(stuck))


def _pieces(found: Relaxed, cells: Cells, too_loose: Flags) -> tuple[Ints, Ints]:
    """Return each cell's first piece, and how many it has: none unless it is kept."""
    room = (_CELLS_IF_SPLIT - int(found.kept.sum())) // max(int(too_loose.sum()), 1)
    pieces = min(max(room, _FEWEST_PIECES), _MOST_PIECES)
    firsts, counts = cells.split(found.nodes.cells, too_loose, pieces)
    return firsts, counts * found.kept


def _term_errors(found: Relaxed, form: LinearForm) -> tuple[Floats, Floats]:
    """Return what each (node, term)'s chord gives away, and where to cut its range."""
    nodes, terms = found.nodes, found.terms
    if not form.on_chords.any():
        return np.zeros(nodes.lowest.shape), nodes.lowest
    log_q, hazard = map(found.mean, found.points)
    at = np.clip(terms.at(log_q, hazard).T, nodes.lowest, nodes.highest)
    width = nodes.highest - nodes.lowest
    intercept, slope = chords(nodes.lowest, nodes.highest)
    weights = found.weights.T @ form.on_chords
    cut = np.clip(at, nodes.lowest + 0.1 * np.minimum(width, 2), nodes.highest - 0.1 * width)
    return weights * (failure_of(at) - intercept - slope * at) * (width > 1e-9), cut


def _subsystem_scores(
    found: Relaxed, cells: Cells, form: LinearForm, splittable: Flags
) -> tuple[Floats, Flags]:
    """Estimate what each group gives away by mixing its points; 0 if it cannot be divided.

    The flags say where that is mainly for mixing counts, and not for a structure's curvature.
    """
    nodes = found.nodes
    log_q, hazard = found.points
    _, of_top_kind = top_kind(found, cells)
    spread = _variance(found, found.spent) + TINY
    mixing = spread / spread.sum(axis=1, keepdims=True) * found.mean(~of_top_kind)
    mixing *= found.softness[:, None]
    scores = mixing.copy()
    if form.in_block.any():
        on_log_q = np.einsum("kn,knm->nm", found.weights, found.minorant.on_log_q)
        on_log_p = np.einsum("kn,knm->nm", found.weights, found.minorant.on_log_p)
        distance = log_q - nodes.of_group(nodes.reference[:, 0])
        bend = found.mean(hazard) - hazard_of(np.exp(found.mean(log_q)))
        scores += on_log_q * found.mean(distance**2) / 2 + on_log_p * np.maximum(bend, 0)
    kinds = cells.kind[nodes.cells].astype(float)
    has_kinds = _extent(nodes, kinds, found.kept) > 0
    # Among many near-equal counts, ruling some out changes little.
    by_count = has_kinds & (_variance(found, kinds % KINDS_PER_LAW) < 2)
    width = _extent(nodes, log_q[-1], found.kept, log_q[0])
    tie_break = np.where(has_kinds | form.in_block, 1e-4, 1e-8)
    scores += found.softness[:, None] * tie_break * (width + 1e-9 + has_kinds)
    divisible = (nodes.reduce(np.add, 1 * found.kept) > 1) | nodes.reduce(np.logical_or, splittable)
    return np.where(divisible, np.fmax(scores, TINY), 0.0), by_count


def _variance(found: Relaxed, values: Floats) -> Floats:
    return found.mean((values - found.nodes.of_group(found.mean(values))) ** 2)


def _extent(nodes: Nodes, highs: Floats, kept: Flags, lows: Floats | None = None) -> Floats:
    top = nodes.reduce(np.maximum, np.where(kept, highs, -np.inf))
    bottom = nodes.reduce(np.minimum, np.where(kept, highs if lows is None else lows, np.inf))
    return np.maximum(top - bottom, 0)


def _left_side(found: Relaxed, cells: Cells, by_count: Flags) -> Flags:
    """Part each group's kept cells in two at its mean: by count, or else by q."""
    nodes, kept = found.nodes, found.kept
    key = found.points[0].mean(axis=0)
    if len(cells.log_q) > 1:
        key = np.where(nodes.of_group(by_count), cells.kind[nodes.cells], key)
    key = np.where(nodes.of_group(_extent(nodes, key, kept) > 0), key, np.arange(len(key)))
    top = nodes.reduce(np.maximum, np.where(kept, key, -np.inf))
    bottom = nodes.reduce(np.minimum, np.where(kept, key, np.inf))
    return (key <= nodes.of_group(np.fmax(found.mean(key), bottom))) & (key < nodes.of_group(top))
