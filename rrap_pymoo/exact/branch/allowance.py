"""Gives up on nodes that only the limits' allowance keeps open.

A bound covers designs that pass a limit by the allowance, but the incumbent takes none that does
so with a free `r`. Where a limit's price is in the thousands, the difference is more than the gap
of a proof, and no division would close it. Such nodes are set aside with their bounds, not dropped.
"""

from dataclasses import replace

import numpy as np

from rrap_pymoo.exact.branch.nodes import Nodes
from rrap_pymoo.exact.branch.relaxation import Relaxed
from rrap_pymoo.exact.incumbent import Incumbent

# Prices also soar in nodes that are about to be dropped, so those get some time.
_WORK_OF_PATIENCE = 1_000.0

CAVEAT = (
    "The answer turns on the last digits of a limit or the target, which no proof can settle. "
    "Ease the limits or the target a little."
)


class Stalls:
    def __init__(self, incumbent: Incumbent) -> None:
        goal = incumbent.problem.goal
        self._margins = incumbent.problem.margins()[: len(goal.ceilings)]
        self._incumbent, self._value, self._since = incumbent, np.inf, incumbent.clock.work_done
        self._tolerance, self._patience = incumbent.tolerance, _WORK_OF_PATIENCE

    @property
    def has_given_up(self) -> bool:
        return self._patience <= 0

    def is_futile(self, least_aside: float, least_open: float) -> bool:
        """Tell whether the bound can rise no more, and better designs have ceased to turn up."""
        incumbent, now = self._incumbent, self._incumbent.clock.work_done
        if not least_aside <= least_open < np.inf or incumbent.value < self._value:
            self._value, self._since = incumbent.cutoff, now
        return now - self._since > _WORK_OF_PATIENCE

    def parted(self, found: Relaxed, work: float) -> tuple[Relaxed, list[Nodes]]:
        """Return the relaxation with the stalled nodes' cells no longer kept, and those nodes."""
        nodes = found.nodes
        worth = nodes.prices @ self._margins
        # Without the allowance, the Lagrangian would be higher by its worth.
        stalled = (found.gap < worth) & (worth > self._tolerance / 2)
        stalled |= (-self._margins < found.overrun.T)[:, self._margins > 0].any(axis=1)
        stalled &= nodes.reduce(np.logical_or, found.kept).all(axis=1)
        self._patience -= work * stalled.any()
        if not (self.has_given_up and stalled.any()):
            return found, []
        aside = nodes.of_node(stalled)
        return replace(found, kept=found.kept & ~aside), [nodes.keeping(found.kept & aside)]
