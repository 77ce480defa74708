"""A block's failure probability as a sum of products, and each subsystem's share in them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.structure.diagram import Diagram
from rrap_pymoo.model.structure.modules import Nested

_MOST_PRODUCTS = 64

Sums = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]
"""Takes `ln q` and `h` by (subsystem, node). Returns the sum of all products, and by (member,
node), the sum of those in which a member has failed, and of those in which it works."""


def sums_of(block: Diagram | Nested) -> Sums:
    """A few products are quicker written out than traced through the diagram, level by level."""
    if isinstance(block, Diagram) and (powers := _powers(block)) is not None:
        return partial(_written_out, np.array(block.subsystems), *powers)
    return partial(_traced, block)


def _powers(diagram: Diagram) -> tuple[Floats, Floats] | None:
    """Return the powers of `q` and of `1 - q` by (path to failure, level), if the paths are few."""
    if diagram.size > _MOST_PRODUCTS:
        return None
    levels = len(diagram.levels)
    paths = [np.zeros((count, 2, levels)) for count in (0, 1)]  # From the two terminals.
    for row, level in enumerate(diagram.levels):
        for down, up in zip(level.down.tolist(), level.up.tolist(), strict=True):
            rows, failing = np.concatenate([paths[down], paths[up]]), len(paths[down])
            if len(rows) > _MOST_PRODUCTS:
                return None
            rows[:failing, 0, row] = rows[failing:, 1, row] = 1.0
            paths.append(rows)
    return paths[-1][:, 0].copy(), paths[-1][:, 1].copy()


def _written_out(
    members: Ints, failed: Floats, working: Floats, log_q: Floats, hazard: Floats
) -> tuple[Floats, Floats, Floats]:
    products = np.exp(failed @ log_q[members] - working @ hazard[members])
    return products.sum(axis=0), failed.T @ products, working.T @ products


def _traced(
    block: Diagram | Nested, log_q: Floats, hazard: Floats
) -> tuple[Floats, Floats, Floats]:
    flows = block.flows(np.exp(log_q), np.exp(-hazard))
    return flows.failure, flows.through_failed, flows.through_working
