"""Depth-first search of a discrete system, for any objectives that never fall as a part worsens.

It serves where nothing separates by subsystem: random reliabilities, and fronts with risk.
"""

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.debug_solution import passes
from rrap_pymoo.exact.knapsack import relaxed_prices, sums_after
from rrap_pymoo.exact.search import Search
from rrap_pymoo.exact.tables import OptionTables, TooManyStatesError
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Flags, Floats, Ints, failure_of, hazard_of
from rrap_pymoo.problems.stochastic import StochasticProblem

_VALUES_AT_ONCE = 500_000
_MOST_VALUES_HELD = 20_000_000
_PRICE_FACTORS = (0.5, 0.75, 1.0, 1.3, 2.0)
_ROUNDING = 1e-13


def enumerate_designs(source: OptionTables, best: Search | Archive) -> None:
    problem, goal = source.problem, source.problem.goal
    completion = _Completion(source, best)
    stack: list[tuple[Ints, Floats]] = [
        (np.empty((1, 0), dtype=int), np.full((1, problem.n_obj), -np.inf))
    ]
    debug = _debug_designs(source, best)
    in_hand = _starting_design(source, best)
    while stack:
        if isinstance(best, Search):
            best.raise_bound(min(best.cutoff, *(F.min() for _, F in stack)))
        for wanted, point in debug:
            _check_still_open(best, wanted, point, stack)
        picks, F = stack.pop()
        is_open = _is_wanted(best, F)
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
            order = order[~(values[key][order] * (1 - _ROUNDING) > with_allowance(most))]
        size = completion.parents_at_once
        for start in reversed(range(0, len(order), size)):
            stack.append((picks[order[start : start + size]], F[order[start : start + size]]))
    if isinstance(best, Search):
        best.raise_bound(best.cutoff)
    else:
        best.declare_complete()


def _is_wanted(best: Search | Archive, F: Floats) -> Flags:
    """The rest are dropped: objectives >= F >= the cutoff, or a point of the front."""
    return F[:, 0] < best.cutoff if isinstance(best, Search) else ~best.covers(F)


def _passed(best: Search | Archive, bounds: Floats, F: Floats) -> Flags:
    keys = best.problem.goal.objectives
    return np.any([passes(*each) for each in zip(keys, bounds.T, F.T, strict=True)], axis=0)


def _score_leaves(best: Search | Archive, X: Floats, bounds: Floats) -> None:
    if isinstance(best, Search):
        objective, G = best.score(X)
        F = np.where((G <= 0).all(axis=1), objective, np.inf)[:, None]
    else:
        F = best.score(X)
    if _passed(best, bounds, F).any():
        best.withdraw("A partial design's bound passes one of its completions.")


def _starting_design(source: OptionTables, best: Search | Archive) -> list[tuple[Ints, Floats]]:
    """Return the options and the objective of the design in hand, as a list of none or one."""
    if not isinstance(best, Search) or best.x is None:
        return []
    picks = source.no_worse_than(best.x)
    return [] if picks is None else [(picks, np.array([best.value]))]


def _debug_designs(source: OptionTables, best: Search | Archive) -> list[tuple[Ints, Floats]]:
    """Return the options and the objectives of each design that must not be lost."""
    if best.debug is None:
        return []
    if isinstance(best, Search):
        return [(source.debug_picks(best.debug.x), np.array([best.debug.value]))]
    return [(source.debug_picks(x), F) for x, F in zip(best.debug.X, best.debug.F, strict=True)]


def _check_still_open(
    best: Search | Archive, wanted: Ints, point: Floats, stack: list[tuple[Ints, Floats]]
) -> None:
    bounds = np.vstack([F[(picks == wanted[: picks.shape[1]]).all(axis=1)] for picks, F in stack])
    if _passed(best, bounds, point).any():
        best.withdraw("A partial design's bound passes the debug solution.")
    if not len(bounds) and (
        best.wants_debug_solution if isinstance(best, Search) else best.lacks(point)
    ):
        best.withdraw("The debug solution was dropped.")


class _Completion:
    """Bounds a partial design by giving each later subsystem the best that could still fit."""

    def __init__(self, source: OptionTables, best: Search | Archive) -> None:
        self.source, self.best, problem = source, best, source.problem
        self._is_random = isinstance(problem, StochasticProblem)
        draws = getattr(problem, "draws", 1)
        sizes = [len(options) for options in source.options]
        if sum(sizes) * draws * (len(source.names) + 1) > _MOST_VALUES_HELD:
            raise TooManyStatesError
        self.failures = [
            problem.drawn_failures(index, options.genes)
            if isinstance(problem, StochasticProblem)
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
        best = self.best
        is_minimised = [isinstance(best, Search) and name == best.key for name in self.source.names]
        return np.minimum(
            self.source.budget, np.where(is_minimised, getattr(best, "value", 0), np.inf)
        )

    def _price_series(self) -> list[tuple[Floats, Floats]]:
        """Return prices, each with every draw's least priced hazard from each subsystem on."""
        problem, budget = self.source.problem, self._budget()
        limited = np.isfinite(budget)
        if problem.risk or len(problem.structure.singles) < len(self.failures) or not limited.any():
            return []
        stages = [
            np.column_stack([hazard_of(o.failure), o.use[:, limited]]) for o in self.source.options
        ]
        prices = np.zeros(len(budget))
        prices[limited] = relaxed_prices(stages, budget[limited])
        pairs = list(zip(self.failures, self.source.options, strict=True))
        return [
            (
                own,
                sums_after([(hazard_of(q) + (o.use @ own)[:, None]).min(axis=0) for q, o in pairs]),
            )
            for own in np.outer(_PRICE_FACTORS, prices)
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
        picks = np.column_stack(
            [np.repeat(picks, count, axis=0), np.tile(np.arange(count), len(picks))]
        )
        used = np.sum(
            [options.use[own] for options, own in zip(source.options, picks.T, strict=False)],
            axis=0,
        )
        least = used + self._least[depth:].sum(axis=0)
        spare = self._budget() - least + _ROUNDING * np.abs(least)
        # Dropped: use >= least > budget, in which a minimised resource has the best design's use.
        fits = (spare >= 0).all(axis=1)
        picks, used, least, spare = picks[fits], used[fits], least[fits], spare[fits]
        q = [failures[own] for failures, own in zip(self.failures, picks.T, strict=False)]
        # A later subsystem has use <= room, so q >= the least q of its options within that room.
        for index in range(depth, len(source.options)):
            soundest = np.tile(self.failures[index].min(axis=0), (len(picks), 1))
            for room, (uses, ladder) in zip(
                (spare + self._least[index]).T, self._ladders[index], strict=True
            ):
                soundest = np.maximum(soundest, ladder[np.searchsorted(uses, room, "right") - 1])
            q.append(soundest)
        if self._priced and depth < len(q):
            left = np.nan_to_num(self._budget(), posinf=0.0) - used
            rest = hazard_of(q[depth:]).sum(axis=0)
            # Later use <= left, so later hazard >= Σ least (hazard + prices·use) - prices·left.
            for prices, after in self._priced:
                rest = np.maximum(rest, after[depth] * (1 - 1e-12) - (left @ prices)[:, None])
            q[depth:] = [failure_of(rest), *[0 * rest] * (len(q) - depth - 1)]
        by_draw = np.stack(q, axis=-1)
        use = np.zeros((len(picks), len(problem.resource_names)))
        use[:, source.compared] = least
        return (
            np.flatnonzero(fits) // count,
            picks,
            problem.completed(
                problem.measures_of(by_draw if self._is_random else by_draw[:, 0]), use
            ),
        )
