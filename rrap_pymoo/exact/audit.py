"""Checks of branch and bound against designs that it has in hand. They never prune."""

from collections.abc import Iterable

import numpy as np

from rrap_pymoo.exact.cells import Cells
from rrap_pymoo.exact.debug_solution import passes
from rrap_pymoo.exact.nodes import Nodes
from rrap_pymoo.exact.relaxation import Relaxed
from rrap_pymoo.exact.rows import Rows
from rrap_pymoo.exact.search import Search
from rrap_pymoo.model.arrays import Floats, failure_of

# Rows are scaled to about 1, and a minorant is a sum of logarithms of up to 800.
_ROUNDING_OF_A_ROW = 1e-7
# Above this, a probability has too few digits to give its hazard.
_MOST_HAZARD = 7.0


def check_lagrangian(search: Search, found: Relaxed, cells: Cells, rows: Rows) -> None:
    """Hold each node's Lagrangian against the true rows at the point that it picks.

    At any point of a node, feasible or not, bound <= objective + Σ price * (row - limit).
    """
    nodes = found.nodes
    is_least = found.excess.min(axis=0) <= 0
    picked = nodes.reduce(np.maximum, is_least * np.arange(1, len(nodes.cells) + 1)) - 1
    end, cell = found.excess[:, picked].argmin(axis=0), nodes.cells[picked]
    hazards = rows.term_hazards(failure_of(cells.hazard[end, cell]))
    values = np.where(
        rows.is_failure[:, None], hazards[:, 0], rows.on_terms @ failure_of(hazards).T
    )
    use, limits = cells.use[:, end, cell], found.limits[:, None]
    priced = (found.weights * (values + rows.on_use @ use.sum(axis=-1) - limits)).sum(axis=0)
    size = found.weights * (values + rows.on_use @ np.abs(use).sum(axis=-1) + np.abs(limits))
    applies = (picked >= 0).all(axis=1) & (hazards < _MOST_HAZARD).all(axis=1)
    if len(rows.terms) > 1:  # A chord is below its curve only within the node's range.
        applies &= ((nodes.lowest <= hazards) & (hazards <= nodes.highest)).all(axis=1)
    if (applies & (found.dual > priced + _ROUNDING_OF_A_ROW * (1 + size.sum(axis=0)))).any():
        search.withdraw("A Lagrangian bound passes the priced value of a design in its node.")


def check_still_open(
    search: Search, x: Floats, value: float, batches: Iterable[Nodes], cells: Cells, rows: Rows
) -> None:
    """Require a node that holds `x`, with a bound of at most its value.

    `x` must be feasible, and below every cutoff by which anything has been dropped.
    """
    if (place := cells.holding(x)) is None:
        return
    holds, q = place
    terms = failure_of(rows.term_hazards(q[None]))
    for nodes in batches:
        inside = nodes.reduce(np.logical_or, holds[nodes.cells]).all(axis=1)
        below, above = failure_of(nodes.lowest[inside]), failure_of(nodes.highest[inside])
        in_range = ~(passes("", below, terms) | passes("", terms, above)).any(axis=1)
        if not passes(search.key, nodes.bound[inside][in_range], value).all():
            return
    search.withdraw(f"A design of {value!r} is in no open node, or its node's bound passes it.")
