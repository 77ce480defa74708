"""Bounds a batch of nodes, and drops the cells that cannot be in a better design."""

from dataclasses import dataclass, replace

import numpy as np

from rrap_pymoo.exact.branch.cells import Cells
from rrap_pymoo.exact.branch.dual import Lagrangian
from rrap_pymoo.exact.branch.linear_form import LinearForm, Minorant, peak
from rrap_pymoo.exact.branch.nodes import Nodes
from rrap_pymoo.exact.tolerances import FAR, LEAST_FAILURE, SUM_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats, failure_of, hazard_of

_TURNS = 4
_SOFTNESS = 0.3
_LEAST_GAP = 1e-12


def propagated(nodes: Nodes, cells: Cells, form: LinearForm, cutoff: float) -> Nodes:
    """Test each cell with every other subsystem at its best, which is exact by monotonicity."""
    if not len(nodes):
        return nodes
    ceilings = form.ceilings(cutoff)
    q, use = failure_of(cells.hazard[0, nodes.cells]), cells.least_use.take(nodes.cells, axis=1)
    best_q, least_use = nodes.reduce(np.minimum, q), nodes.reduce(np.minimum, use)
    worst_q = failure_of(nodes.reduce(np.maximum, cells.hazard[-1, nodes.cells]))
    at_ends = form.term_hazards(np.concatenate([best_q, worst_q]))
    best_terms = at_ends[: len(nodes)]
    # Near 1 a probability has too few digits to give an upper end to its hazard.
    worst_terms = hazard_of(failure_of(at_ends[len(nodes) :]) * (1 + SUM_ROUNDING))
    lowest, highest = np.fmax(nodes.lowest, best_terms), np.fmin(nodes.highest, worst_terms)
    importance = np.array([term.importance(best_q) for term in form.terms])
    at_best = form.on_terms @ failure_of(best_terms).T + form.on_use @ least_use.sum(axis=-1)
    size = np.abs(at_best) + form.on_use @ np.abs(least_use).sum(axis=-1)
    rise = nodes.of_group(_combined(form.on_terms, importance)) * (q - nodes.of_group(best_q))
    rise += form.on_use @ (use - nodes.of_group(least_use))
    values = nodes.of_node(at_best - SUM_ROUNDING * size) + rise * (1 - SUM_ROUNDING)
    # A row is linear in one subsystem's q and use, and never falls in the others'. So with this
    # cell, row >= values. Dropped: values >= cutoff, or values > limit. A NaN proves nothing.
    kept = ~((values[0] >= ceilings[0]) | (values[1:] > ceilings[1:, None]).any(axis=0))
    used = form.on_use @ (least_use - 2 * SUM_ROUNDING * np.abs(least_use)).sum(axis=-1)
    for weights, ceiling, row_use in zip(form.on_terms, ceilings, used, strict=True):
        if weights.any() and np.isfinite(ceiling):
            # weight * (term - floor) <= ceiling - least use - Σ weight * floor, as no term < floor.
            floors = failure_of(lowest)
            spare = ceiling * (1 + SUM_ROUNDING) - row_use - floors @ weights
            most = floors + spare[:, None] / np.where(weights > 0, weights, np.nan)
            highest = np.fmin(highest, hazard_of(np.maximum(most, -1.0)))
    # Dropped: lowest <= hazard <= highest cannot hold for some term.
    kept &= ~nodes.of_node((lowest * (1 - SUM_ROUNDING) > highest).any(axis=1))
    # A design has a kept cell in each group, so objective >= each group's least value.
    least = nodes.reduce(np.minimum, np.where(kept, values[0], np.inf)).max(axis=1)
    bound = np.fmax(nodes.bound, form.objective(least, linear=False))
    return replace(nodes, bound=bound, lowest=lowest, highest=highest).keeping(kept)


@dataclass(frozen=True)
class Relaxed:
    """A solved relaxation. Rows are scaled so that the objective and each limit are about 1.

    `shares` and `excess` are by (end, cell); `gap` and `softness` by node; `scales` and `weights`,
    the prices over them, by (row, node); `spent`, the priced use of the limits, by (end, cell).
    `dual` is each node's Lagrangian at those prices, and `limits` what it takes from each row.
    `cell_bound` is the best bound found on the designs of a node that use each cell. `overrun`
    is the least by which each (limit, node) is passed. `points` is as in `_Batch`.
    """

    nodes: Nodes
    points: Floats
    cell_bound: Floats
    dual: Floats
    overrun: Floats
    limits: Floats
    kept: Flags
    shares: Floats
    excess: Floats
    gap: Floats
    softness: Floats
    scales: Floats
    weights: Floats
    spent: Floats
    terms: Minorant
    minorant: Minorant

    def mean(self, values: Floats | Flags) -> Floats:
        """Return each group's mean of (end, cell) values."""
        return self.nodes.reduce(np.add, (self.shares * values).sum(axis=0))


def relaxed(nodes: Nodes, cells: Cells, form: LinearForm, cutoff: float) -> Relaxed:
    """Improve the prices and the reference point in turn, and keep the best bound on each cell."""
    batch = _Batch(nodes, cells, form, cutoff)
    target, prices, stride = batch.limits[0] / batch.scales[0], nodes.prices, nodes.stride
    reference = np.clip(nodes.reference, *batch.box)
    lagrangian = batch.lagrangian(reference)
    priced = lagrangian.at(prices)
    cell_bound = priced.by_cell(nodes)
    for turn in range(_TURNS):
        gap = (target - priced.bound).clip(_LEAST_GAP, 1.0)
        softness = _SOFTNESS * gap / nodes.sizes.shape[1]
        here = lagrangian.smoothed(priced, softness)
        if turn and form.in_block.any():
            mean = nodes.reduce(np.add, (here.shares * batch.points).sum(axis=1)).swapaxes(0, 1)
            trial = reference + stride[:, None, None] * (mean - reference)
            moved = batch.lagrangian(trial)
            there = moved.smoothed(moved.at(prices), softness)
            rose = there.dual >= here.dual
            stride = np.minimum(stride * np.where(rose, 1.3, 0.35), 0.5)
            reference = np.where(rose[:, None, None], trial, reference)
            lagrangian, here = moved.where(rose, lagrangian), there.where(nodes, rose, here)
        if not turn:
            radius = (np.linalg.norm(prices, axis=1) + 0.2) * np.minimum(0.5, 3 * np.sqrt(gap))
        prices, here = lagrangian.improved(prices, here, softness, radius)
        priced = here.priced
        cell_bound = np.maximum(cell_bound, priced.by_cell(nodes))
    # Dropped: Σ price * (row - limit) >= this Lagrangian > 0, so some row is over its limit.
    unfit = lagrangian.at(prices, on_objective=0.0).by_cell(nodes) > 0
    least = nodes.reduce(np.minimum, cell_bound).max(axis=1)
    bound = np.fmax(nodes.bound, form.objective(least * batch.scales[0], linear=True))
    terms = form.term_minorants(reference, nodes.highest)
    stride = np.maximum(stride, 0.05)
    return Relaxed(
        nodes=replace(nodes, bound=bound, prices=prices, reference=reference, stride=stride),
        points=batch.points,
        cell_bound=cell_bound,
        dual=priced.bound,
        overrun=lagrangian.overrun(),
        limits=batch.allowed,
        # Dropped: objective >= cell_bound >= cutoff.
        kept=~unfit & ~(cell_bound >= nodes.of_node(target)),
        shares=here.shares,
        excess=priced.excess,
        gap=np.clip(target - least, _LEAST_GAP, 10.0),
        softness=softness,
        scales=batch.scales,
        weights=np.vstack([np.ones(len(nodes)), prices.T]) / batch.scales,
        spent=(nodes.of_node(prices.T)[:, None] * lagrangian.values[1:]).sum(axis=0),
        terms=terms,
        minorant=form.row_minorants(terms, nodes.lowest, nodes.highest),
    )


class _Batch:
    """The nodes' cells, gathered once. `points` holds `ln q` and `h`, each by (end, cell)."""

    def __init__(self, nodes: Nodes, cells: Cells, form: LinearForm, cutoff: float) -> None:
        self.nodes, self.form = nodes, form
        self.points = np.array(
            [column.take(nodes.cells, axis=1) for column in (cells.log_q, cells.hazard)]
        )
        self.box = [
            nodes.reduce(side, self.points[:, end]).swapaxes(0, 1)
            for side, end in ((np.minimum, 0), (np.maximum, -1))
        ]
        use = _combined(form.on_use, cells.use.take(nodes.cells, axis=-1))
        self.limits = form.linear(form.ceilings(cutoff))
        self.allowed = np.where(self.limits == np.inf, FAR, self.limits)
        self.allowed[0] = 0.0
        self.scales = _scales(nodes, form, self.limits, use)
        self._rows_of_terms = np.flatnonzero(form.on_terms.any(axis=1)).tolist()
        self._use = use / nodes.of_node(self.scales)[:, None]

    def lagrangian(self, reference: Floats) -> Lagrangian:
        nodes, form, (log_q, hazard) = self.nodes, self.form, self.points
        terms = form.term_minorants(reference, nodes.highest)
        minorant = form.row_minorants(terms, nodes.lowest, nodes.highest)
        values = self._use.copy()
        for row in self._rows_of_terms:
            factors = np.array([minorant.on_log_q, minorant.on_log_p, minorant.on_hazard])[:, row]
            on_log_q, on_log_p, on_hazard = nodes.of_group(factors / self.scales[row, :, None])
            values[row] += np.minimum(on_hazard * hazard, FAR)
            if form.in_block.any():
                top_log_q, top_hazard = nodes.of_group(np.array(peak(*factors[:2])))
                values[row] += on_log_q * np.minimum(log_q, top_log_q)
                values[row] -= on_log_p * np.minimum(hazard, top_hazard)
        return Lagrangian(nodes, values, (minorant.constant - self.allowed[:, None]) / self.scales)


def _combined(weights: Floats, arrays: Floats) -> Floats:
    """Return a weighted sum of the arrays for each row of weights."""
    _, height, width = arrays.shape
    return (weights @ arrays.reshape(len(arrays), height * width)).reshape(-1, height, width)


def _scales(nodes: Nodes, form: LinearForm, limits: Floats, use: Floats) -> Floats:
    """Return each (row, node)'s unit: its limit, or where that is no guide, a typical value."""
    usable = np.isfinite(limits) & (np.abs(limits) > LEAST_FAILURE)
    scales = np.repeat(np.abs(limits)[:, None], len(nodes), axis=1)
    if not usable.all():
        typical = form.on_terms @ np.minimum(nodes.highest, 1.0).T
        typical += np.abs(nodes.reduce(np.minimum, use[:, 0])).sum(axis=-1)
        scales[~usable] = np.where(typical > LEAST_FAILURE, typical, 1.0)[~usable]
    return scales
