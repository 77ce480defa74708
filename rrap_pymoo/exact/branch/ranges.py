"""Narrows the terms' ranges by reduced costs, so that their chords give less away.

A design of the node that is below the cutoff has Σ_subsystems excess <= gap, where each excess is
its subsystem's rise above the Lagrangian. So for a term that is a sum of hazards, and any μ >= 0,

    ±Σ h <= Σ max(±h - μ excess) + μ gap.

The excess is concave in h over a cell, so each maximum is at the end of one.
"""

from dataclasses import replace

import numpy as np

from rrap_pymoo.exact.branch.cells import Cells
from rrap_pymoo.exact.branch.linear_form import LinearForm
from rrap_pymoo.exact.branch.relaxation import Relaxed
from rrap_pymoo.exact.columns import spans
from rrap_pymoo.exact.tolerances import CHECK_ROUNDING, LAW_ROUNDING, TINY
from rrap_pymoo.model.arrays import CERTAIN_HAZARD

_SHARES_OF_A_RANGE = np.array([0.03, 0.12, 0.4])


def narrowed(found: Relaxed, cells: Cells, form: LinearForm, cutoff: float) -> Relaxed:
    nodes, target = found.nodes, form.linear(form.ceilings(cutoff))[0] / found.scales[0]
    sums = [t for t in np.flatnonzero(form.on_chords.any(axis=0)) if not form.terms[t].blocks]
    gap = np.maximum(target - found.dual, 0) + LAW_ROUNDING * (1 + np.abs(target))
    if not sums or not np.isfinite(gap).all():
        return found
    lowest, highest = nodes.lowest.copy(), nodes.highest.copy()
    kept, starts = found.kept.copy(), nodes.starts.reshape(nodes.sizes.shape)
    for term in sums:
        members = form.terms[term].singles
        sizes = nodes.sizes[:, members]
        positions, firsts = (
            spans(starts[:, members].ravel(), sizes.ravel()),
            sizes.cumsum() - sizes.ravel(),
        )
        # μ gap is tried at some shares of the range's width.
        width = np.clip(highest[:, term] - lowest[:, term], TINY, 10.0)
        allowance = np.outer(_SHARES_OF_A_RANGE, width)
        rate = np.repeat(allowance / gap, sizes.sum(axis=1), axis=1)
        charge, hazard = (
            rate[:, None] * found.excess[:, positions],
            cells.hazard[:, nodes.cells[positions]],
        )
        # A hazard at its cap may stand for a larger sum.
        top = np.where(highest[:, term] < CERTAIN_HAZARD, highest[:, term], np.inf)
        ends = []
        for signed, end in ((hazard, top), (-hazard, -lowest[:, term])):
            each = signed.min(axis=0)
            least = np.minimum.reduceat(each, firsts).reshape(sizes.shape)
            spare = end - least.sum(axis=1) + CHECK_ROUNDING * (np.abs(least).sum(axis=1) + 1)
            # Dropped: ±Σ h >= this cell's least + the other subsystems' least > that end.
            kept[positions] &= ~(each > np.repeat((least + spare[:, None]).ravel(), sizes.ravel()))
            most = np.maximum.reduceat((signed - charge).max(axis=1), firsts, axis=1)
            most = most.reshape(-1, *sizes.shape)
            rounding = LAW_ROUNDING * (np.abs(most).sum(axis=-1) + allowance)
            ends.append((most.sum(axis=-1) + allowance + rounding).min(axis=0))
        highest[:, term] = np.fmin(highest[:, term], ends[0])
        lowest[:, term] = np.fmax(lowest[:, term], np.minimum(-ends[1], CERTAIN_HAZARD))
    return replace(found, kept=kept, nodes=replace(nodes, lowest=lowest, highest=highest))
