"""Fixes most stages by their reduced costs, which leaves a core to search.

At prices p, a row's *reduced cost* is p · row less the least of its stage. Within the budget,

    objective >= floor + Σ_s row_s's reduced cost,   floor = Σ_s min(p · row) - p[1:] · budget[1:].

So a solution within some gap of the floor has no row whose reduced cost is above that gap.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse, passes
from rrap_pymoo.exact.stages.prices import best_prices
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.exact.tolerances import LAW_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints


class Relaxation:
    """No solution is below the `floor`, nor below the `bounds` of any of its rows."""

    def __init__(self, rows: Rows, budget: Floats, clock: Clock) -> None:
        self.rows, self.prices = rows, best_prices(rows, budget, clock)
        costs = rows.values @ self.prices
        charge = self.prices[1:] @ np.nan_to_num(budget[1:], posinf=0.0)
        # Less a margin for rounding, since a bound is a difference of larger sums.
        size = (np.abs(rows.values[rows.cheapest(costs)]) @ self.prices).sum() + abs(charge)
        self.floor = float(rows.least(costs).sum() - charge - LAW_ROUNDING * size)
        self._reduced = rows.above_least(costs)
        self.bounds = self.floor + self._reduced * (1 - LAW_ROUNDING)
        self._rounding = LAW_ROUNDING * size
        # Then there is no solution: floor <= objective <= the sum of each stage's greatest.
        greatest = -rows.least(-rows.values[:, 0]).sum()
        self.is_infeasible = bool(passes(self.floor, greatest))

    def ceiling_with(self, choices: float) -> float:
        """Return the ceiling that leaves so many rows beyond one a stage, and all that tie."""
        last = len(self.rows.starts) + choices
        if last >= len(self.rows):
            return np.inf
        return float(np.partition(self.bounds, int(last))[int(last)] + 1e3 * self._rounding)


class Core:
    """What is left open below a ceiling. No solution that is left out is below `bound`.

    `stages` has the sum of the settled stages first. Then come the most open ones, since the
    stiffer those that remain, the better their bounds foresee what slack will be left.
    """

    def __init__(self, relaxation: Relaxation, ceiling: float) -> None:
        # Dropped: objective >= this row's bound > ceiling. Each stage keeps its cheapest.
        kept = relaxation.bounds <= max(ceiling, relaxation.floor)
        self.bound = float(relaxation.bounds[~kept].min(initial=np.inf))
        self._rows = rows = relaxation.rows[kept]
        others = relaxation.bounds[kept]
        others[rows.cheapest(others)] = np.inf
        sizes = np.diff(rows.starts, append=len(rows))
        self._settled = sizes == 1
        self._open = np.argsort(rows.least(others), kind="stable")[: np.count_nonzero(sizes > 1)]
        spans = zip(rows.starts[self._open].tolist(), sizes[self._open].tolist(), strict=True)
        self.stages = [self._settled_sum(rows.values[rows.starts])]
        self.stages += [rows.values[start : start + size] for start, size in spans]

    def _settled_sum(self, solution: Floats) -> Floats:
        # Along a contiguous axis numpy sums in pairs, which rounds far less.
        return np.ascontiguousarray(solution[self._settled].T).sum(axis=1)[None]

    def whole(self, picks: Ints) -> Ints:
        """Return the rows of all the knapsack's stages, for a row of each of these `stages`."""
        rows = np.tile(self._rows.starts, (len(picks), 1))
        rows[:, self._open] += picks[:, 1:]
        return self._rows.number[rows]

    def holding(self, debug: Sequence[Floats], most: float) -> list[Floats]:
        """Return the debug solutions in the core. The rest must be bounded, or over `most`."""
        rows, held = self._rows, []
        for solution in debug:
            serves = no_worse(rows.values, solution[rows.stage], 0.0)
            if np.logical_or.reduceat(serves, rows.starts).all():
                held.append(np.vstack([self._settled_sum(solution), solution[self._open]]))
            elif passes(min(self.bound, most), solution[:, 0].sum()):
                raise LostOptimumError("A bound passes the debug solution, outside the core.")
        return held
