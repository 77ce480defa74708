"""The search itself, and the ideal completions that bound it."""

from collections.abc import Callable

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.clock import Stop, StoppedError
from rrap_pymoo.exact.debug_solution import passes
from rrap_pymoo.exact.engine import Engine, why_no_tables
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.stages.prices import best_prices
from rrap_pymoo.exact.stages.programme import sums_after
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, SUM_ROUNDING
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Flags, Floats, Ints, failure_of, hazard_of
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_draws
from rrap_pymoo.problems.system import SystemProblem

_VALUES_AT_ONCE = 500_000
_MOST_VALUES_HELD = 20_000_000
_PRICE_FACTORS = (0.5, 0.75, 1.0, 1.3, 2.0)


class Enumeration(Engine):
    """`start` is to find a first design where there are draws."""

    def __init__(self, start: Callable[[Incumbent], None]) -> None:
        self._start = start

    def refusal(self, problem: AllocationProblem) -> str | None:
        return why_no_tables(problem)

    def _search(self, problem: SystemProblem, best: Incumbent | Archive) -> None:
        if isinstance(best, Incumbent) and best.uses_heuristics and has_draws(problem):
            self._start(best)
        if not best.is_withdrawn:
            _enumerate(best.tables, best)


def _enumerate(source: OptionTables, best: Incumbent | Archive) -> None:
    problem, goal = source.problem, source.problem.goal
    completion = _Completion(source, best)
    stack = [(np.empty((1, 0), dtype=int), np.full((1, problem.n_obj), -np.inf))]
    # The options and objectives of the designs that must not be lost, and of the one in hand.
    optima = zip(best.debug.X, best.debug.F, strict=True) if best.debug else ()
    debug = [(source.debug_picks(x), point) for x, point in optima]
    in_hand = _starting_design(source, best)
    while stack:
        if isinstance(best, Incumbent):
            best.raise_bound(min(best.cutoff, *(F.min() for _, F in stack)))
        for wanted, point in debug:
            _check_still_open(best, wanted, point, stack)
        picks, F = stack.pop()
        # Dropped: objectives >= F >= the cutoff, or a point of the front.
        is_open = ~best.covers(F)
        picks, F = picks[is_open], F[is_open]
        best.clock.tick(completion.work(picks))
        if not len(picks):
            continue
        if picks.shape[1] == len(source.options):
            _score_leaves(best, source.designs(picks), F)
            continue
        parents, picks, values = completion.children(picks)
        # A parent's bound holds for its children too, and so a leaf puts every one to the test.
        F = np.fmax(F[parents], np.column_stack([values[key] for key in goal.objectives]))
        for known, point in in_hand:
            if _passed(best, F[(picks == known[: picks.shape[1]]).all(axis=1)], point).any():
                best.withdraw("A partial design's bound passes one of its completions.")
        order = np.lexsort(F.T[::-1])
        for key, most in goal.ceilings.items():
            # Dropped: measure >= its bound > limit.
            order = order[~(values[key][order] * (1 - SUM_ROUNDING) > with_allowance(most))]
        size = completion.parents_at_once
        for start in reversed(range(0, len(order), size)):
            stack.append((picks[order[start : start + size]], F[order[start : start + size]]))
    best.declare_complete()


def _passed(best: Incumbent | Archive, bounds: Floats, F: Floats) -> Flags:
    columns = zip(bounds.T, F.T, best.problem.goal.in_play, strict=False)
    return np.any([passes(bound, value, m.has_scale) for bound, value, m in columns], axis=0)


def _score_leaves(best: Incumbent | Archive, X: Floats, bounds: Floats) -> None:
    if isinstance(best, Incumbent):
        objective, G = best.score(X)
        F = np.where((G <= 0).all(axis=1), objective, np.inf)[:, None]
    else:
        F = best.score(X)
    if _passed(best, bounds, F).any():
        best.withdraw("A partial design's bound passes one of its completions.")


def _starting_design(source: OptionTables, best: Incumbent | Archive) -> list[tuple[Ints, Floats]]:
    """Return the options and the objective of the design in hand, as a list of none or one."""
    if not isinstance(best, Incumbent) or best.x is None:
        return []
    picks = source.no_worse_than(best.x)
    return [] if picks is None else [(picks, np.array([best.value]))]


def _check_still_open(
    best: Incumbent | Archive, wanted: Ints, point: Floats, stack: list[tuple[Ints, Floats]]
) -> None:
    bounds = np.vstack([F[(picks == wanted[: picks.shape[1]]).all(axis=1)] for picks, F in stack])
    if _passed(best, bounds, point).any():
        best.withdraw("A partial design's bound passes the debug solution.")
    if not len(bounds) and best.lacks(point):
        best.withdraw("The debug solution was dropped.")


class _Completion:
    """Bounds a partial design by giving each later subsystem the best that could still fit."""

    def __init__(self, source: OptionTables, best: Incumbent | Archive) -> None:
        self.source, self.best, problem = source, best, source.problem
        self._is_random, draws = has_draws(problem), source.draws
        sizes = [len(options) for options in source.options]
        if sum(sizes) * draws * (len(source.names) + 1) > _MOST_VALUES_HELD:
            raise StoppedError(Stop.TOO_LARGE)
        self.failures = [
            problem.drawn_failures(index, options.genes)
            if has_draws(problem)
            else options.failure[:, None]
            for index, options in enumerate(source.options)
        ]
        self.parents_at_once = max(1, _VALUES_AT_ONCE // (draws * len(sizes) * max(sizes)))
        self._least = np.array([options.use.min(axis=0) for options in source.options])
        self._ladders = [
            [(np.sort(use), np.minimum.accumulate(q[np.argsort(use)])) for use in options.use.T]
            for q, options in zip(self.failures, source.options, strict=True)
        ]
        self._priced = self._price_series()

    def _budget(self) -> Floats:
        """A resource that is itself the objective may not pass the incumbent's use."""
        most = {self.best.key: self.best.value} if isinstance(self.best, Incumbent) else {}
        return np.minimum(self.source.budget, [most.get(n, np.inf) for n in self.source.names])

    def _price_series(self) -> list[tuple[Floats, Floats]]:
        """Return prices, each with every draw's least priced hazard from each subsystem on."""
        problem, budget = self.source.problem, self._budget()
        limited = np.isfinite(budget)
        if problem.risk or len(problem.structure.singles) < len(self.failures) or not limited.any():
            return []
        tables = self.source.options
        stages = [np.column_stack([hazard_of(o.failure), o.use]) for o in tables]
        prices = best_prices(Rows.of(stages), np.append(np.inf, budget), self.best.clock)[1:]
        pairs = [(hazard_of(q), o.use) for q, o in zip(self.failures, tables, strict=True)]
        return [
            (trial, sums_after([(h + (use @ trial)[:, None]).min(axis=0) for h, use in pairs]))
            for trial in np.outer(_PRICE_FACTORS, prices)
        ]

    def work(self, picks: Ints) -> float:
        """Estimate the milliseconds that it takes to extend these partial designs."""
        ways, draws = self.failures[min(picks.shape[1], len(self.failures) - 1)].shape
        return 0.5 + 2e-5 * len(picks) * ways * draws * len(self.failures)

    def children(self, picks: Ints) -> tuple[Ints, Ints, dict[str, Floats]]:
        """Add one more subsystem in every way that fits.

        Return each child's parent, its picks, and the best that it could reach.
        """
        source, problem, depth = self.source, self.source.problem, picks.shape[1] + 1
        count = len(source.options[depth - 1])
        parents, added = np.divmod(np.arange(len(picks) * count), count)
        picks = np.column_stack([picks[parents], added])
        used = np.sum([o.use[p] for o, p in zip(source.options, picks.T, strict=False)], axis=0)
        least = used + self._least[depth:].sum(axis=0)
        spare = self._budget() - least + SUM_ROUNDING * np.abs(least)
        # Dropped: use >= least > budget, in which a minimised resource has the best design's use.
        fits = (spare >= 0).all(axis=1)
        picks, used, least, spare = picks[fits], used[fits], least[fits], spare[fits]
        q = [failures[pick] for failures, pick in zip(self.failures, picks.T, strict=False)]
        # A later subsystem has use <= room, so q >= the least q of its options within that room.
        for index in range(depth, len(source.options)):
            soundest = np.tile(self.failures[index].min(axis=0), (len(picks), 1))
            rooms = (spare + self._least[index]).T
            for room, (uses, ladder) in zip(rooms, self._ladders[index], strict=True):
                soundest = np.maximum(soundest, ladder[np.searchsorted(uses, room, "right") - 1])
            q.append(soundest)
        if self._priced and depth < len(q):
            left = np.nan_to_num(self._budget(), posinf=0.0) - used
            rest = hazard_of(q[depth:]).sum(axis=0)
            # Later use <= left, so later hazard >= Σ least (hazard + prices·use) - prices·left.
            for prices, after in self._priced:
                rest = np.maximum(
                    rest, after[depth] * (1 - LAW_ROUNDING) - (left @ prices)[:, None]
                )
            q[depth:] = [failure_of(rest), *[0 * rest] * (len(q) - depth - 1)]
        by_draw = np.stack(q, axis=-1)
        use = np.zeros((len(picks), len(problem.resource_names)))
        use[:, source.compared] = least
        values = problem.measures_of(by_draw if self._is_random else by_draw[:, 0])
        return parents[fits], picks, problem.completed(values, use)
