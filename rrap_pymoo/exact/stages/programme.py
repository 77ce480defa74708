"""The dynamic programme, which adds one stage at a time to its states."""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse, passes
from rrap_pymoo.exact.stages.grid import undominated_on_grid
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.exact.stages.slabs import unbeaten
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats, Ints

_PAIRS_AT_ONCE = 60_000
_MOST_STORED = 40_000_000
_FEW, _SLAB, _STAGES_A_TRIAL, _IN_VAIN = 150, 2000, 6, 0.8


class Programme:
    """`sums` are the states after `depth` stages. Nothing that was cut off is below `cut_off`.

    `prices` is (price, column), and without any, only dominance prunes. Each `debug` solution is
    (stage, column).
    """

    def __init__(
        self,
        stages: Sequence[Floats],
        budget: Floats,
        prices: Floats,
        clock: Clock,
        debug: Sequence[Floats] = (),
    ) -> None:
        self.stages, self.budget, self.prices, self.clock = stages, budget, prices, clock
        self.sums: Floats = np.zeros((1, len(budget)))
        self.depth, self.cut_off = 0, np.inf
        self._trail: list[Ints] = []
        self._debug, self._stored, self._sorted_in_vain = debug, 0, False
        self._rows = rows = Rows.of(stages)
        self.charge = prices[:, 1:] @ np.nan_to_num(budget[1:], posinf=0.0)
        self.least_after = sums_after(rows.least(rows.values))
        priced = sums_after(rows.least(rows.values @ prices.T))
        # Less a margin for rounding, since a bound is a difference of larger sums.
        self.priced_after = (
            priced - self.charge - SUM_ROUNDING * (np.abs(priced[0]) + np.abs(self.charge))
        )

    def advance(self, width: int) -> None:
        """Add the next stage, and keep at most `width` states."""
        self.sums, pairs, lost = self._extended(self.sums, self.depth, width)
        self.cut_off = min(self.cut_off, lost)
        for solution in self._debug:
            self._check(solution)
        self._trail.append(pairs.astype(np.min_scalar_type(pairs.max(initial=0))))
        self.depth, self._stored = self.depth + 1, self._stored + len(pairs)
        if self._stored > _MOST_STORED:
            raise StoppedError(Stop.TOO_LARGE)

    def finish(self, width: int) -> Ints:
        """Add all stages, and return the `picks` of every solution."""
        while self.depth < len(self.stages):
            self.advance(width)
        return self.picks(np.arange(len(self.sums)))

    def picks(self, states: Ints) -> Ints:
        """Return the rows that some states are made of, (state, stage)."""
        rows = np.empty((len(states), self.depth), dtype=np.int32)
        for depth in reversed(range(self.depth if len(states) else 0)):
            pairs = self._trail[depth][states].astype(int)
            states, rows[:, depth] = np.divmod(pairs, len(self.stages[depth]))
        return rows

    def _priced(self, grown: Floats, depth: int | Ints) -> Floats:
        """Return (price, state) bounds, for (column, state) sums of the stages up to `depth`.

        Within the budget, objective >= priced sum - charge >= this, for any later rows.
        """
        priced = self.prices @ grown
        priced += np.atleast_2d(self.priced_after[depth + 1]).T
        return priced

    def overshoot(self, picks: Ints) -> float:
        """Return the most by which bounds pass a solution's own priced sum, less the charge.

        The solutions are these, and the one that the first prices choose.
        """
        rows, most = self._rows, -np.inf
        chosen = np.vstack([rows.cheapest(rows.values @ self.prices[0]), rows.starts + picks])
        for solution in rows.values[chosen]:
            sums = solution.cumsum(axis=0)
            rounding = LAW_ROUNDING * (
                self.prices @ np.abs(solution).sum(axis=0) + np.abs(self.charge)
            )
            allowed = self.prices @ sums[-1] - self.charge + rounding
            bounds = self._priced(sums.T, np.arange(len(self.stages)))
            most = max(most, float((bounds - allowed[:, None]).max()))
        return most

    def _check(self, solution: Floats) -> None:
        """Require a state no worse than a debug solution's, unless `cut_off` is a bound on it."""
        depth = self.depth
        state, value = solution[: depth + 1].sum(axis=0), solution[:, 0].sum()
        bounds = self._priced(state[:, None], depth)
        if value <= self.budget[0] and passes(bounds, value).any():
            raise LostOptimumError(f"At stage {depth}, a bound passes the debug solution.")
        # An earlier pass may have found its equal, and then it need not be found again.
        is_wanted = not len(self.prices) or passes(min(self.budget[0], self.cut_off), value)
        if is_wanted and not no_worse(self.sums, state).any():
            raise LostOptimumError(f"At stage {depth}, no state is as good as the debug solution.")

    def _extended(self, sums: Floats, depth: int, width: int) -> tuple[Floats, Ints, float]:
        """Add one stage. A new state is known by `its parent * the stage's rows + its row`."""
        stage, lost = self.stages[depth], np.inf
        # Dropped: sum >= state + the least of each later stage > budget.
        room = self.budget - self.least_after[depth + 1]
        if not len(self.prices) and (on_grid := undominated_on_grid(sums, stage, room)) is not None:
            self.clock.tick(0.2 + 2e-5 * len(sums) * len(stage))
            return _grown(sums, stage, on_grid), on_grid, lost
        pairs: list[Ints] = [np.empty(0, dtype=int)]
        bounds: list[Floats] = []
        size = max(1, _PAIRS_AT_ONCE // len(stage))
        for start in range(0, len(sums), size):
            parents = sums[start : start + size]
            fits = np.ones((len(parents), len(stage)), dtype=bool)
            if len(self.prices):
                # The test of `survives` at the first prices alone, which is quick.
                first = (parents @ self.prices[0])[:, None] + stage @ self.prices[0]
                fits &= first + self.priced_after[depth + 1, 0] <= min(self.budget[0], lost)
            new = np.flatnonzero(fits) + start * len(stage)
            grown = np.ascontiguousarray(_grown(sums, stage, new).T)
            self.clock.tick(0.15 + 5e-6 * fits.size + 3e-4 * len(new))
            priced = self._priced(grown, depth)
            bound = np.maximum(
                priced.max(axis=0, initial=-np.inf), grown[0] + self.least_after[depth + 1, 0]
            )
            # Dropped: objective >= bound > budget; or > lost, which the pass's bound owns up to.
            survives = (bound <= min(self.budget[0], lost)) & (grown <= room[:, None]).all(axis=0)
            pairs.append(new[survives])
            bounds.append(bound[survives])
            if sum(map(len, pairs)) > max(1.5 * width, _PAIRS_AT_ONCE) or start + size >= len(sums):
                kept, least, newly_lost = self._thinned(
                    sums, stage, np.concatenate(pairs), np.concatenate(bounds), width
                )
                pairs, bounds, lost = [kept], [least], min(lost, newly_lost)
        return _grown(sums, stage, pairs[0]), pairs[0], lost

    def _thinned(
        self, sums: Floats, stage: Floats, pairs: Ints, bounds: Floats, width: int
    ) -> tuple[Ints, Floats, float]:
        lost = np.inf
        for most in (4 * width, width):
            if len(pairs) > most:
                if not len(self.prices):
                    raise StoppedError(Stop.TOO_LARGE)
                order = np.argpartition(bounds, most)
                # Cut off: objective >= its bound >= lost.
                lost = min(lost, bounds[order[most]])
                pairs, bounds = pairs[order[:most]], bounds[order[:most]]
            if most > width and len(stage) > 1 and self._is_worth_sorting(sums, stage, pairs):
                # Dropped: a kept state is <= in every column, so each of its completions is too.
                kept = unbeaten(_grown(sums, stage, pairs), self.clock)
                self._sorted_in_vain = len(kept) > _IN_VAIN * len(pairs) > _FEW
                pairs, bounds = pairs[kept], bounds[kept]
        return pairs, bounds, lost

    def _is_worth_sorting(self, sums: Floats, stage: Floats, pairs: Ints) -> bool:
        """With several real-valued limits, looking for dominated states is slow and finds few.

        So after a sort in vain, a slab of states that lie close together is tried now and then.
        """
        if not self._sorted_in_vain or len(pairs) < _FEW or not len(self.prices):
            return True
        if self.depth % _STAGES_A_TRIAL:
            return False
        grown = _grown(sums, stage, pairs)
        along = grown[:, (np.ptp(grown[:_SLAB], axis=0) * self.prices[0]).argmax()]
        slab = grown[np.abs(along - along.mean()).argpartition(min(_SLAB, len(along) - 1))[:_SLAB]]
        return len(unbeaten(slab, self.clock)) < _IN_VAIN * len(slab)


def _grown(sums: Floats, stage: Floats, pairs: Ints) -> Floats:
    parents, rows = np.divmod(pairs, len(stage))
    return sums.take(parents, axis=0) + stage.take(rows, axis=0)


def sums_after(values: Sequence[Floats] | Floats) -> Floats:
    """Return the sum of the values from each position on, with a last row of zeros."""
    return np.cumsum(np.vstack([0 * values[0], values[::-1]]), axis=0)[::-1]
