"""A dynamic programme for a series under a demand curve.

Unavailability is Σ_d share_d (1 - Π_j (1 - q_jd)), which does not add over subsystems. So a *state*
is a design of the first ones, known by its use and its shortfall at each level. It is dropped if
another is no worse in all of these, or if no rung of the later subsystems' ladder completes it to a
wanted design. A beam widens until nothing is cut off.
"""

from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.capacity.accounts import accounts_of
from rrap_pymoo.exact.capacity.ladders import Ladder, Surroundings
from rrap_pymoo.exact.clock import Stop, StoppedError
from rrap_pymoo.exact.columns import Columns
from rrap_pymoo.exact.engine import FOR_ANOTHER_MODEL, Engine
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.purchase.completion import in_series
from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.problems.offers import has_curve

_WIDTHS = (100, 1_000, 10_000, 200_000)
_VALUES_AT_ONCE = 400_000
_SAMPLED_PRICES = 512


@dataclass(frozen=True)
class States(Columns):
    picks: Ints
    shortfall: Floats
    use: Floats


class CurveProgramme(Engine):
    """If it `is_brief`, it only looks for good designs, in the narrowest beam."""

    def __init__(self, *, is_brief: bool = False) -> None:
        self._widths = _WIDTHS[:1] if is_brief else _WIDTHS

    def refusal(self, problem: AllocationProblem) -> str | None:
        return None if has_curve(problem) else FOR_ANOTHER_MODEL

    def _search(self, problem: ListedPartsProblem, best: Incumbent | Archive) -> None:
        stages = [
            States(
                np.arange(len(options))[:, None],
                problem._shortfall(index, options.genes),
                options.use,
            )
            for index, options in enumerate(best.tables.options)
        ]
        for width in self._widths:
            states, is_whole = _Pass(problem, best, stages).designs(width)
            if len(states):
                best.score(best.tables.designs(states.picks))
            if is_whole:
                best.declare_complete()
                return
        raise StoppedError(Stop.TOO_LARGE)


class _Pass:
    def __init__(
        self, problem: ListedPartsProblem, best: Incumbent | Archive, stages: list[States]
    ) -> None:
        self._shares, self._clock, self._stages = problem._shares, best.clock, stages
        self._accounts = []
        for account in accounts_of(problem, best):
            weights = account.weights[best.tables.compared]
            ladders = [Ladder(stage.shortfall, stage.use @ weights) for stage in stages]
            surroundings = Surroundings(account, self._shares, problem.structure, ladders)
            self._accounts.append((weights, surroundings))
            if isinstance(best, Incumbent):
                whole = surroundings.whole()
                best.raise_bound(
                    account.least_objective(whole.price, whole.shortfall @ self._shares)
                )

    def designs(self, width: int) -> tuple[States, bool]:
        """Return wanted designs, and whether every other is no better than one of them."""
        first, is_whole = self._stages[0], True
        states = States(first.picks[:1, :0], 0 * first.shortfall[:1], 0 * first.use[:1])
        for depth, stage in enumerate(self._stages, 1):
            found = [States(np.empty((0, depth), dtype=int), stage.shortfall[:0], stage.use[:0])]
            size = max(_VALUES_AT_ONCE // stage.shortfall.size, 1)
            for start in range(0, len(states), size):
                found.append(self._grown(states[start : start + size], stage, depth))
                if sum(map(len, found)) > 2 * _WIDTHS[-1]:
                    held = States.joined(found)
                    is_whole &= len(held := self._unbeaten(held, depth)) <= width
                    found = [self._spread(held, width)]
            states = self._unbeaten(States.joined(found), depth)
            states = states[self._can_be_completed(states, depth)]
            if depth < len(self._stages):
                is_whole &= len(states) <= width
                states = self._spread(states, width)
        return states, is_whole

    def _grown(self, states: States, stage: States, depth: int) -> States:
        both = in_series(states.shortfall[:, None], stage.shortfall)
        self._clock.tick(0.3 + both.size / 3e4)
        failure = both @ self._shares * (1 - SUM_ROUNDING)
        fits = np.ones(failure.shape, dtype=bool)
        for weights, surroundings in self._accounts:
            price = np.add.outer(states.use @ weights, stage.use @ weights)
            samples = np.linspace(price.min(), price.max(), _SAMPLED_PRICES)
            most = surroundings.beside(surroundings.after(depth)).most_failure(samples)
            # Dropped: failure >= the most at a price that is no higher.
            fits &= failure < most[np.searchsorted(samples, price, "right") - 1]
        old, new = np.nonzero(fits)
        picks = np.hstack([states.picks[old], stage.picks[new]])
        return States(picks, both[old, new], states.use[old] + stage.use[new])

    def _unbeaten(self, states: States, depth: int) -> States:
        self._clock.tick(states.shortfall.size / 2e3)
        is_last = depth == len(self._stages)
        merits = states.shortfall @ self._shares if is_last else states.shortfall
        return states[undominated(np.column_stack([coarsened(states.use), merits]))]

    def _can_be_completed(self, states: States, depth: int) -> Flags:
        is_open = np.ones(len(states), dtype=bool)
        for weights, surroundings in self._accounts:
            tail = surroundings.after(depth)
            size = _VALUES_AT_ONCE // (len(tail) + 1)
            for start in range(0, len(states), size):
                some = states[start : start + size]
                self._clock.tick(len(some) * len(tail) / 5e4)
                later = (self._shares * (1 - some.shortfall)) @ tail.shortfall.T
                failure = ((some.shortfall @ self._shares)[:, None] + later) * (1 - SUM_ROUNDING)
                most = surroundings.account.most_failure((some.use @ weights)[:, None] + tail.price)
                is_open[start : start + size] &= (failure < most).any(axis=1)
        return is_open

    def _spread(self, states: States, width: int) -> States:
        """Keep the state that fails least of each run of like prices."""
        if len(states) <= width:
            return states
        by_price = np.argsort(states.use @ self._accounts[0][0])
        runs = np.arange(len(states)) * width // len(states)
        order = np.lexsort([states.shortfall[by_price] @ self._shares, runs])
        return states[by_price[order[np.flatnonzero(np.diff(runs, prepend=-1))]]]
