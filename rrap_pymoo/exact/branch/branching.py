"""Divides nodes where their relaxation is furthest from the truth."""

from dataclasses import replace

import numpy as np

from rrap_pymoo.exact.branch.cells import KINDS_PER_LAW, PIECES, Cells
from rrap_pymoo.exact.branch.linear_form import LinearForm, chords
from rrap_pymoo.exact.branch.nodes import Nodes
from rrap_pymoo.exact.branch.relaxation import Relaxed
from rrap_pymoo.exact.columns import spans
from rrap_pymoo.exact.tolerances import NO_BOUND, TINY
from rrap_pymoo.model.arrays import Flags, Floats, Ints, failure_of, hazard_of

_WORTH_MENDING = 0.25
_NEAR = 0.25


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

    Between them they hold every kept cell: a node's two sides part one group, or one term's range.
    A node is left whole if it has just `advanced`, or if finer cells are what it needs most.
    """
    nodes, ids = found.nodes, found.nodes.cells
    splittable = cells.can_split(ids) & found.kept
    # A limit may lack a price only because its cells are so loose, so each counts for something.
    on_use = form.on_use.T @ (found.weights + np.minimum(found.gap, 1) / found.scales)
    looseness = (nodes.of_node(on_use) * cells.looseness[:, ids]).sum(axis=0) * splittable
    needed = nodes.of_node(found.gap / nodes.sizes.shape[1]) + found.excess.min(axis=0)
    too_loose = looseness > _WORTH_MENDING * needed
    # Far from the best cell, only a split that could drop pieces is of any use.
    excess, gap = found.excess.min(axis=0), nodes.of_node(found.gap)
    is_near = excess < nodes.of_group(found.mean(looseness)) + _NEAR * gap / nodes.sizes.shape[1]
    too_loose &= is_near | (excess + looseness > gap)
    too_loose |= splittable & (cells.looseness[:, ids] > NO_BOUND).any(axis=0)
    waits = advanced | (found.mean(looseness * too_loose).sum(axis=1) > _WORTH_MENDING * found.gap)

    term_error, term_cut = _term_errors(found, cells, form)
    scores, by_count = _subsystem_scores(found, cells, form, splittable)
    by_term = ~waits & (term_error.max(axis=1) > np.maximum(scores.max(axis=1), 0.03 * found.gap))
    by_subsystem = ~waits & ~by_term & (scores.max(axis=1) > 0)
    alive = nodes.reduce(np.logical_or, found.kept).all(axis=1)
    stuck = alive & ~waits & ~by_term & ~by_subsystem

    chosen = by_subsystem[:, None] & (scores.argmax(axis=1)[:, None] == range(scores.shape[1]))
    left = _left_side(found, cells, by_count)
    is_alone = nodes.reduce(np.add, 1 * found.kept) == 1
    for ends in (cells.log_q[:, ids], cells.hazard[:, ids]):
        extent = _extent(nodes, ends[-1], found.kept, ends[0])
        is_wide = 4 * (ends[-1] - ends[0]) >= nodes.of_group(extent)
        too_loose |= splittable & is_wide & nodes.of_group(chosen & ~by_count)
    halved = nodes.of_group(chosen & ~is_alone)
    at_term = by_term[:, None] & (term_error.argmax(axis=1)[:, None] == range(term_error.shape[1]))
    first = replace(nodes, highest=np.where(at_term, term_cut, nodes.highest))
    second = replace(nodes, lowest=np.where(at_term, term_cut, nodes.lowest))
    has_two = by_term | (chosen & ~is_alone).any(axis=1)
    pieces = np.where(too_loose, 0, ids)
    pieces[too_loose] = cells.split(ids[too_loose])
    counts = np.where(too_loose, PIECES, 1) * found.kept
    sides = [
        _with_pieces(first, pieces, counts * (~halved | left) * nodes.of_node(~stuck)),
        _with_pieces(second, pieces, counts * (~halved | ~left) * nodes.of_node(has_two)),
    ]
    return Nodes.joined(sides), _with_pieces(nodes, ids, found.kept * nodes.of_node(1 * stuck))


def _with_pieces(nodes: Nodes, firsts: Ints, counts: Ints) -> Nodes:
    cells, sizes = spans(firsts, counts), nodes.reduce(np.add, counts)
    return replace(nodes, cells=cells, sizes=sizes).take(np.flatnonzero(sizes.all(axis=1)))


def _term_errors(found: Relaxed, cells: Cells, form: LinearForm) -> tuple[Floats, Floats]:
    """Return what each (node, term)'s chord gives away, and where to cut its range."""
    nodes, terms = found.nodes, found.terms
    log_q, hazard = (found.mean(ends[:, nodes.cells]) for ends in (cells.log_q, cells.hazard))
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
    log_q, hazard = cells.log_q[:, nodes.cells], cells.hazard[:, nodes.cells]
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
    key = cells.log_q[:, nodes.cells].mean(axis=0)
    if len(cells.log_q) > 1:
        key = np.where(nodes.of_group(by_count), cells.kind[nodes.cells], key)
    key = np.where(nodes.of_group(_extent(nodes, key, kept) > 0), key, np.arange(len(key)))
    top = nodes.reduce(np.maximum, np.where(kept, key, -np.inf))
    bottom = nodes.reduce(np.minimum, np.where(kept, key, np.inf))
    return (key <= nodes.of_group(np.fmax(found.mean(key), bottom))) & (key < nodes.of_group(top))
