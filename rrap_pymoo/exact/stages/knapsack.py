"""The multiple-choice knapsack: one row of each stage, with every column's sum in its budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse, passes
from rrap_pymoo.exact.stages.grid import undominated_on_grid
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, LEAST_FAILURE, SUM_ROUNDING, TIE
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated

_PAIRS_AT_ONCE = 60_000
_MOST_STATES = 1_500_000
_MOST_STORED = 40_000_000
_FIRST_WIDTH = 150
_MULTIPLIER_SPREADS = (0.01, 0.04, 0.15, 0.6)
_FEW, _SORTS_SKIPPED = 1000, 25


@dataclass(frozen=True)
class Pass:
    """The rows that one pass ends with, (solution, stage), and a bound on all that it cut off.

    `overshoot` is the most by which its bounds passed what a solution allows: at most 0, if sound.
    """

    rows: Ints
    sums: Floats
    bound: float
    overshoot: float = -np.inf


def fitting_rows(stages: Sequence[Floats], budget: Floats) -> list[Ints] | None:
    """Return each stage's rows that leave room for the least of the rest, or None if none do."""
    kept: list[Ints] = [np.arange(len(stage)) for stage in stages]
    while all(map(len, kept)):
        least = np.array([s[rows].min(axis=0) for s, rows in zip(stages, kept, strict=True)])
        spare = budget - least.sum(axis=0) + SUM_ROUNDING * np.abs(least).sum(axis=0)
        # Dropped: sum >= this row + the least of every other stage > budget.
        before = sum(map(len, kept))
        kept = [
            rows[(stage[rows] - lowest <= spare).all(axis=1)]
            for stage, rows, lowest in zip(stages, kept, least, strict=True)
        ]
        if sum(map(len, kept)) == before:
            return kept
    return None


def all_undominated(
    stages: Sequence[Floats], budget: Floats, clock: Clock, debug: Sequence[Floats] = ()
) -> Pass:
    """Return every undominated solution. Each `debug` solution is (stage, column)."""
    programme = _Programme(stages, budget, np.empty((0, len(budget))), clock)
    return programme.run(_MOST_STATES, debug)


def improving_passes(
    stages: Sequence[Floats], budget: Floats, clock: Clock, debug: Sequence[Floats] = ()
) -> Iterator[Pass]:
    """Yield ever better passes at the least sum of column 0. The last has cut off nothing.

    No solution is below all of: a pass's bound, its sums, and the sums of the passes before it.
    """
    budget, width = budget.copy(), _FIRST_WIDTH
    while True:
        clock.tick(3 + 5e-3 * sum(map(len, stages)))
        programme = _Programme(stages, budget, _multipliers(stages, budget), clock)
        found = programme.run(width, debug)
        yield replace(found, overshoot=programme.overshoot(stages, found))
        best = found.sums[:, 0].min(initial=np.inf)
        budget[0] = min(budget[0], best + TIE * abs(best))
        if found.bound >= budget[0]:
            return
        if width >= _MOST_STATES:
            raise StoppedError(Stop.TOO_LARGE)
        width = min(width * 10, _MOST_STATES)


def _multipliers(stages: Sequence[Floats], budget: Floats) -> Floats:
    """Return the linear relaxation's prices first, then a spread round them, as rows (1, μ)."""
    prices = np.zeros(len(budget))
    prices[0] = 1.0
    limited = 1 + np.flatnonzero(np.isfinite(budget[1:]))
    kept = fitting_rows(stages, budget)
    if kept is None or not len(limited):
        return prices[None]
    fitting = [stage[rows] for stage, rows in zip(stages, kept, strict=True)]
    prices[limited] = relaxed_prices([s[:, [0, *limited]] for s in fitting], budget[limited])
    scales = np.abs(budget[limited]) + (budget[limited] == 0)
    typical = (prices[limited] @ scales) / scales
    # Any prices give a valid bound, so these only need to be varied, and the same every time.
    noise = np.random.default_rng(0).standard_normal((2 * len(limited), len(limited)))
    shifts = np.vstack([sign * s * noise for s in _MULTIPLIER_SPREADS for sign in (1, -1)])
    spread = np.tile(prices, (len(shifts), 1))
    spread[:, limited] = np.maximum(prices[limited] * np.exp(shifts), 0.1 * typical * shifts)
    return np.vstack([prices, spread])


def relaxed_prices(stages: Sequence[Floats], budget: Floats) -> Floats:
    """Return the linear relaxation's price of each column after the first, which is minimised."""
    from scipy.optimize import linprog

    rows = np.vstack(stages)
    stage = np.repeat(np.arange(len(stages)), [len(table) for table in stages])
    values = rows[:, 0] - np.array([table[:, 0].min() for table in stages])[stage]
    scales = np.abs(budget) + (budget == 0)
    one_each = sparse.csr_array((np.ones(len(rows)), (stage, np.arange(len(rows)))))
    unit = values.max()
    prices = np.zeros(len(budget))
    # The optimum may be 1e-30 of the largest value, so close in on its scale.
    while unit > LEAST_FAILURE:
        relaxed = linprog(
            np.minimum(values, 1e3 * unit) / unit * 1e3,
            A_ub=(rows[:, 1:] / scales).T,
            b_ub=budget / scales,
            A_eq=one_each,
            b_eq=np.ones(len(stages)),
            options={"presolve": False},
        )
        if relaxed.status != 0:
            break
        prices = np.maximum(-relaxed.ineqlin.marginals, 0) * unit / 1e3 / scales
        reached = values @ np.maximum(relaxed.x, 0)
        if reached > 1e-4 * unit:
            break
        unit = reached
    return prices


class _Programme:
    def __init__(
        self, stages: Sequence[Floats], budget: Floats, prices: Floats, clock: Clock
    ) -> None:
        self.budget, self.prices, self.clock = budget, prices, clock
        self.n_stages, self._sorts_to_skip = len(stages), 0
        self.kept = fitting_rows(stages, budget)
        if self.kept is None:
            return
        self.order = np.arange(len(stages))
        self.charge = prices[:, 1:] @ np.nan_to_num(budget[1:], posinf=0.0)
        if len(prices):
            self._drop_and_order_by_reduced_cost(stages, self.kept)
        self.stages = [stages[index][self.kept[index]] for index in self.order.tolist()]
        self.least_after = sums_after([stage.min(axis=0) for stage in self.stages])
        priced = sums_after([(stage @ prices.T).min(axis=0) for stage in self.stages])
        # Less a margin for rounding, since a bound is a difference of larger sums.
        self.priced_after = (
            priced - self.charge - SUM_ROUNDING * (np.abs(priced[0]) + np.abs(self.charge))
        )

    def _drop_and_order_by_reduced_cost(self, stages: Sequence[Floats], kept: list[Ints]) -> None:
        priced = [stage[rows] @ self.prices[0] for stage, rows in zip(stages, kept, strict=True)]
        total = sum(costs.min() for costs in priced)
        gap = (
            self.budget[0]
            - total
            + self.charge[0]
            + LAW_ROUNDING * (abs(total) + abs(self.charge[0]))
        )
        regrets = []
        # Dropped: objective >= total - charge + this row's reduced cost > budget.
        for index, costs in enumerate(priced):
            kept[index] = kept[index][costs - costs.min() <= max(gap, 0.0)]
            regrets.append(
                np.partition(costs, 1)[1] - costs.min() if len(kept[index]) > 1 else np.inf
            )
        # Settled stages go first, where they cost nothing. Then come the most open ones, since the
        # stiffer those that remain, the better their bounds foresee what slack will be left.
        self.order = np.argsort(np.nan_to_num(regrets, posinf=-1.0))

    def _priced(self, grown: Floats, depth: int | Ints) -> Floats:
        """Return (price, state) bounds, for (column, state) sums of the stages up to `depth`.

        Within the budget, objective >= priced sum - charge >= this, for any later rows.
        """
        priced = self.prices @ grown
        priced += np.atleast_2d(self.priced_after[depth + 1]).T
        return priced

    def overshoot(self, stages: Sequence[Floats], found: Pass) -> float:
        """Hold the bounds on a solution's states against its own priced sum, less the charge.

        The solutions are the best one found, and the one that the first prices choose.
        """
        if self.kept is None:
            return -np.inf
        solutions = [[stage[(stage @ self.prices[0]).argmin()] for stage in self.stages]]
        if len(found.rows):
            rows = found.rows[found.sums[:, 0].argmin()]
            solutions.append([stages[index][rows[index]] for index in self.order.tolist()])
        most = -np.inf
        for solution in np.array(solutions):
            sums = solution.cumsum(axis=0)
            rounding = LAW_ROUNDING * (
                self.prices @ np.abs(solution).sum(axis=0) + np.abs(self.charge)
            )
            allowed = self.prices @ sums[-1] - self.charge + rounding
            bounds = self._priced(sums.T, np.arange(self.n_stages))
            most = max(most, float((bounds - allowed[:, None]).max()))
        return most

    def _check(self, solution: Floats, depth: int, sums: Floats, cut_off: float) -> None:
        """Require a state no worse than a debug solution's, unless `cut_off` is a bound on it."""
        state, value = solution[self.order[: depth + 1]].sum(axis=0), solution[:, 0].sum()
        bounds = self._priced(state[:, None], depth)
        if value <= self.budget[0] and passes(bounds, value).any():
            raise LostOptimumError(f"At stage {depth}, a bound passes the debug solution.")
        # An earlier pass may have found its equal, and then it need not be found again.
        is_wanted = not len(self.prices) or passes(min(self.budget[0], cut_off), value)
        if is_wanted and not no_worse(sums, state).any():
            raise LostOptimumError(f"At stage {depth}, no state is as good as the debug solution.")

    def run(self, width: int, debug: Sequence[Floats] = ()) -> Pass:
        sums: Floats = np.zeros((1, len(self.budget)))
        cut_off = np.inf
        trail: list[Ints] = []
        if self.kept is None:
            return Pass(np.empty((0, self.n_stages), dtype=int), sums[:0], cut_off)
        for depth in range(self.n_stages):
            sums, pairs, lost = self._extended(sums, depth, width)
            cut_off = min(cut_off, lost)
            for solution in debug:
                self._check(solution, depth, sums, cut_off)
            trail.append(pairs.astype(np.min_scalar_type(pairs.max(initial=0))))
            if sum(map(len, trail)) > _MOST_STORED:
                raise StoppedError(Stop.TOO_LARGE)
        rows, state = np.empty((len(sums), self.n_stages), dtype=np.int32), np.arange(len(sums))
        for depth in reversed(range(self.n_stages)):
            state, row = np.divmod(trail[depth][state].astype(int), len(self.stages[depth]))
            rows[:, self.order[depth]] = self.kept[self.order[depth]][row]
        return Pass(rows, sums, cut_off)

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
            if most > width and len(stage) > 1 and self._is_worth_sorting(len(pairs)):
                # Dropped: a kept state is <= in every column, so each of its completions is too.
                kept = undominated(coarsened(_grown(sums, stage, pairs)))
                self._sorts_to_skip = _SORTS_SKIPPED * (len(kept) > 0.7 * len(pairs) > _FEW)
                pairs, bounds = pairs[kept], bounds[kept]
        return pairs, bounds, lost

    def _is_worth_sorting(self, states: int) -> bool:
        """With several real-valued limits, looking for dominated states is slow and finds few."""
        self._sorts_to_skip -= 1
        return self._sorts_to_skip < 0 or states < _FEW or not len(self.prices)


def _grown(sums: Floats, stage: Floats, pairs: Ints) -> Floats:
    parents, rows = np.divmod(pairs, len(stage))
    return sums.take(parents, axis=0) + stage.take(rows, axis=0)


def sums_after(values: Sequence[Floats]) -> Floats:
    """Return the sum of the values from each position on, with a last row of zeros."""
    return np.cumsum([0 * values[0], *values[::-1]], axis=0)[::-1]
