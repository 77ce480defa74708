"""Total cost over stages in series, as a few knapsacks.

Over stages the hazards add, to H, and so does the spending, to S. Then

    total cost = S + W f(H),    with f(H) = 1 - exp(-H), which is concave.

On a range of H, f lies on or above its chord, and outside it, below. With the chord in f's place,
total cost is one more column that adds, whether it is minimised or limited. That knapsack relaxes
the problem within the range, so its optimum bounds every design there. If its solution lies
outside the range, the chord has overcharged it, so nothing in the range is better. Otherwise the
range is cut at the solution's H, where both new chords are exact. There are finitely many designs,
so that ends: as a rule after three knapsacks. (Falk and Soland, Management Science 15(9), 1969.)

No figure falls as H, S or a resource rises. So a front lies among the undominated sums of those.
"""

import heapq
from typing import Any

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.engine import Engine, WithOutline, why_no_tables
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.stages.knapsack import all_undominated, improving_passes
from rrap_pymoo.exact.stages.modules import Stages
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, STAGE_ROUNDING, TIE, TINY, UNDERFLOW
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, Ints, failure_of, hazard_of
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.model.measures import FAILURE, TOTAL_COST
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_draws
from rrap_pymoo.problems.system import SystemProblem

_PAIRS_FOR_ONE_ANSWER = 300_000
_PAIRS_FOR_A_FRONT = 10_000_000


class Chords(Engine):
    def refusal(self, problem: AllocationProblem) -> str | None:
        if why := why_no_tables(problem):
            return why
        if has_draws(problem):
            return "its reliabilities are random"
        if problem.goal.rests_on("risk"):
            return "a measure does not add over stages"
        is_priced = any(m.key == TOTAL_COST and not m.is_basic for m in problem.goal.in_play)
        return None if is_priced else "it has no total cost"

    def _search(self, problem: SystemProblem, incumbent: Incumbent) -> None:
        series = _Series(incumbent.tables, incumbent.clock, _PAIRS_FOR_ONE_ANSWER)
        ranges, settled = [(-np.inf, *series.hazard_range())], np.inf
        while ranges and (series.breaks_ties or not incumbent.is_closed):
            _, low, high = heapq.heappop(ranges)
            elsewhere = min([settled, *(bound for bound, _, _ in ranges)])
            # Dropped: a design with a greater H costs more than the incumbent, or than the limit.
            if (high := min(high, series.most_hazard(incumbent))) >= low:
                bound, cut = _relaxed(series, incumbent, low, high, elsewhere)
                may_tie = series.breaks_ties and bound <= incumbent.value * (1 + TIE)
                if (bound < incumbent.cutoff or may_tie) and low < cut < high:
                    heapq.heappush(ranges, (bound, low, cut))
                    heapq.heappush(ranges, (bound, cut, high))
                else:
                    settled = min(settled, bound)
            incumbent.raise_bound(min(settled, incumbent.value, *(r[0] for r in ranges)))


class ChordsFront(WithOutline, Chords):
    def _search(self, problem: SystemProblem, archive: Any) -> None:
        series, goal = _Series(archive.tables, archive.clock, _PAIRS_FOR_A_FRONT), problem.goal
        keys = list(dict.fromkeys([FAILURE, *series.keys]))
        # Spending that is just one resource needs no column of its own.
        same = next((key for key in keys if series.on_use == {key: 1.0}), TOTAL_COST)
        budget = dict(zip(keys, series.budget(keys), strict=True))
        # S <= limit - W f(least H).
        least_loss = series.on_failure * float(failure_of(series.hazard_range()[0]))
        most = budget.pop(TOTAL_COST) - least_loss * (1 - STAGE_ROUNDING)
        budget[same] = min(budget.get(same, np.inf), most)
        columns = series.columns(list(budget), slope=0.0)
        found = all_undominated(columns, np.array(list(budget.values())), archive.clock)
        figures = dict(zip(budget, found.sums.T, strict=True))
        figures[FAILURE] = failure_of(figures[FAILURE])
        figures[TOTAL_COST] = figures[same] + series.on_failure * figures[FAILURE]
        fits = figures[TOTAL_COST] <= series.budget([TOTAL_COST])[0]
        F = np.column_stack([figures[key][fits] for key in goal.objectives])
        known, rows = archive.F, found.rows[fits][distinct_front(F)]
        front = archive.score(series.stages.designs(rows))
        # A design over a limit by its last digit may have displaced feasible ones.
        if np.isfinite(front).all():
            archive.check_front(front, known)
            archive.declare_complete()


class _Series:
    """The stages, with a column for each measure in play. Failure's holds the hazard."""

    def __init__(self, source: OptionTables, clock: Clock, most_pairs: int) -> None:
        self.stages, self._goal = Stages(source, clock, most_pairs), source.problem.goal
        self.keys = list(dict.fromkeys(measure.key for measure in self._goal.in_play))
        self.on_use = dict(self._goal.measures[TOTAL_COST].weights)
        self.on_failure = self.on_use.pop(FAILURE, 0.0)
        # Of designs that tie in an objective that ignores failure, the soundest must be kept.
        self.breaks_ties = FAILURE not in self._goal.in_play[0].weights
        if self.breaks_ties and FAILURE not in self.keys:
            self.keys.append(FAILURE)
        weights = np.array([self.on_use.get(name, 0.0) for name in source.names])
        self._figures = [
            dict(zip(source.names, table.use.T, strict=True))
            | {FAILURE: hazard_of(table.failure), TOTAL_COST: table.use @ weights}
            for table in self.stages.tables
        ]
        self._least_spent = sum(each[TOTAL_COST].min(initial=np.inf) for each in self._figures)

    def columns(self, keys: list[str], slope: float) -> list[Floats]:
        """Total cost's column is `S + slope × H`."""
        priced = (f | {TOTAL_COST: f[TOTAL_COST] + slope * f[FAILURE]} for f in self._figures)
        return [np.column_stack([each[key] for key in keys]) for each in priced]

    def budget(self, keys: list[str]) -> Floats:
        most = [with_allowance(self._goal.ceilings.get(key, np.inf)) for key in keys]
        pairs = zip(keys, most, strict=True)
        return np.array([_hazard_within(m) if key == FAILURE else m for key, m in pairs])

    def hazard(self, rows: Ints) -> float:
        return float(sum(f[FAILURE][row] for f, row in zip(self._figures, rows, strict=True)))

    def hazard_range(self) -> tuple[float, float]:
        least = sum(each[FAILURE].min(initial=np.inf) for each in self._figures)
        most = sum(each[FAILURE].max(initial=0.0) for each in self._figures)
        return float(least) * (1 - LAW_ROUNDING), float(most) * (1 + LAW_ROUNDING)

    def most_hazard(self, incumbent: Incumbent) -> float:
        """Return the greatest H of a feasible design that is no worse than the incumbent."""
        hazard, total = self.budget([FAILURE, TOTAL_COST]).tolist()
        if incumbent.key == TOTAL_COST:
            total = min(total, incumbent.value)
        if self.on_failure and total < np.inf:
            # W f(H) <= total - least S.
            left = total - self._least_spent + STAGE_ROUNDING * abs(total)
            hazard = min(hazard, _hazard_within(left / self.on_failure))
        return hazard


def _hazard_within(failure: float) -> float:
    return float(hazard_of(failure)) if failure < 1 else np.inf


def _relaxed(
    series: _Series, incumbent: Incumbent, low: float, high: float, elsewhere: float
) -> tuple[float, float]:
    """Return a bound on the designs with H in a range, and the H at which to cut it, or NaN.

    `elsewhere` is a bound on all other designs.
    """
    width, key = max(high - low, TINY), incumbent.key
    slope = series.on_failure * np.exp(-low) * float(failure_of(width)) / width
    intercept = series.on_failure * float(failure_of(low)) - slope * low
    budget = series.budget(series.keys)
    # Dropped: objective >= its relaxation > the incumbent's, with room for ties.
    to_beat = incumbent.value + STAGE_ROUNDING * abs(incumbent.value)
    budget[0] = min(budget[0], _hazard_within(to_beat) if key == FAILURE else to_beat)
    budget[series.keys.index(TOTAL_COST)] -= intercept
    least, bound, cut = np.inf, -np.inf, np.nan
    columns = series.columns(series.keys, slope)
    for found in improving_passes(columns, budget, incumbent.clock, by_halves=True):
        values = found.sums[:, 0]
        if values.min(initial=np.inf) < least:
            least, cut = values.min(), series.hazard(found.rows[values.argmin()])
        if len(rows := found.rows[values <= least + TIE * abs(least)]):
            if series.breaks_ties:
                cut = min(cut, *map(series.hazard, rows))
            incumbent.score(series.stages.designs(rows))
        if found.overshoot > UNDERFLOW:
            incumbent.withdraw("A knapsack bound passes the priced value of a design.")
        bound = min(found.bound, least) + intercept * (key == TOTAL_COST)
        if key == FAILURE and np.isfinite(bound):
            bound = float(failure_of(bound))
        incumbent.raise_bound(min(bound, elsewhere, incumbent.value))
    return bound, cut
