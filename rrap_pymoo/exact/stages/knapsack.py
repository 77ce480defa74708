"""The multiple-choice knapsack: one row of each stage, with every column's sum in its budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.debug_solution import LostOptimumError, passes
from rrap_pymoo.exact.stages.core import Core, Relaxation
from rrap_pymoo.exact.stages.meeting import best_pairs
from rrap_pymoo.exact.stages.prices import spread_round
from rrap_pymoo.exact.stages.programme import Programme
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.exact.tolerances import TIE
from rrap_pymoo.model.arrays import Floats, Ints

_MOST_STATES = 1_500_000
_FIRST_WIDTH, _FIRST_CHOICES = 150, 100
_MOST_FIGURES_IN_A_HALF = 12_000_000
_TRIALS_A_STATE, _TRIALS_PAST, _FEW_TRIALS = 200, 15, 300_000
_FEW_CHOICES, _LEAST_STEP = 40, 1.1
_GROWTH, _LITTLE_GROWTH, _FEW_STATES, _MOST_FACTOR = 5.0, 1.5, 10, 100.0
_REACH = 2.0  # Pairs are sought up to this many times as far above the floor as the ceiling is.
_WORK_A_WIDTH = 1.0


@dataclass(frozen=True)
class Pass:
    """The rows that one pass ends with, (solution, stage), and a bound on all that it cut off.

    `overshoot` is the most by which its bounds passed what a solution allows: at most 0, if sound.
    """

    rows: Ints
    sums: Floats
    bound: float
    overshoot: float = -np.inf


def all_undominated(
    stages: Sequence[Floats], budget: Floats, clock: Clock, debug: Sequence[Floats] = ()
) -> Pass:
    """Return every undominated solution. Each `debug` solution is (stage, column)."""
    rows = Rows.of(stages).fitting(budget, len(stages))
    if rows is None:
        return _nothing(stages, np.inf)
    fitting = np.split(rows.values, rows.starts[1:])
    programme = Programme(fitting, budget, np.empty((0, len(budget))), clock, debug)
    picks = programme.finish(_MOST_STATES)
    return Pass(rows.number[rows.starts + picks], programme.sums, np.inf)


def improving_passes(
    stages: Sequence[Floats],
    budget: Floats,
    clock: Clock,
    debug: Sequence[Floats] = (),
    *,
    by_halves: bool = False,
) -> Iterator[Pass]:
    """Yield ever better passes at the least sum of column 0. The last has cut off nothing.

    No solution is below all of: a pass's bound, its sums, and the sums of the passes before it.
    Unless it works `by_halves` too, each pass is a beam ten times as wide as the last.
    """
    search = _Search(stages, budget.copy(), clock, debug)
    for found in search.all_passes(by_halves):
        yield found
        best = found.sums[:, 0].min(initial=np.inf)
        search.budget[0] = min(search.budget[0], best + TIE * abs(best))
        if found.bound >= search.budget[0]:
            return
    raise StoppedError(Stop.TOO_LARGE)


def _nothing(stages: Sequence[Floats], bound: float) -> Pass:
    return Pass(np.empty((0, len(stages)), dtype=int), stages[0][:0], bound)


class _Search:
    """Its caller lowers `budget[0]` to the best solution so far, between one pass and the next."""

    def __init__(
        self, stages: Sequence[Floats], budget: Floats, clock: Clock, debug: Sequence[Floats]
    ) -> None:
        self.budget, self._stages, self._clock, self._debug = budget, stages, clock, debug
        self._rows, self._bound, self._reach = Rows.of(stages), -np.inf, _REACH
        self._relaxation: Relaxation | None = None

    def all_passes(self, by_halves: bool) -> Iterator[Pass]:
        """A narrow beam finds a solution, and halves prove it. Where they fail, the beam widens."""
        width, choices = _FIRST_WIDTH, _FIRST_CHOICES
        while relaxation := self._relaxed():
            yield self._beam(relaxation, width, choices)
            if by_halves and np.isfinite(self.budget[0]) and (relaxation := self._relaxed()):
                by_halves = False
                yield from self._meetings(relaxation)
            if width >= _MOST_STATES:
                return
            width = min(width * 10, _MOST_STATES)
            choices = 10 * choices if width < _MOST_STATES else len(self._rows)
        yield _nothing(self._stages, np.inf)

    def _relaxed(self) -> Relaxation | None:
        """Price the rows that still fit. The answer is None if no solution is left."""
        self._clock.tick(0.5 + 2e-4 * len(self._rows))
        if (rows := self._rows.fitting(self.budget, len(self._stages))) is None:
            return None
        if self._relaxation is None or rows is not self._rows:
            self._rows, self._relaxation = rows, Relaxation(rows, self.budget, self._clock)
        return None if self._relaxation.is_infeasible else self._relaxation

    def _beam(self, relaxation: Relaxation, width: int, choices: int) -> Pass:
        core = Core(relaxation, min(self.budget[0], relaxation.ceiling_with(choices)))
        prices = spread_round(relaxation.prices, self.budget)
        debug = core.holding(self._debug, self.budget[0])
        programme = Programme(core.stages, self.budget, prices, self._clock, debug)
        picks = programme.finish(width)
        return self._pass(core, programme, picks, programme.sums, programme.cut_off)

    def _pass(
        self, core: Core, programme: Programme, picks: Ints, sums: Floats, cut_off: float
    ) -> Pass:
        assert self._relaxation is not None
        floor, best = self._relaxation.floor, sums[:, 0].min(initial=np.inf)
        tied = np.flatnonzero(sums[:, 0] <= best + TIE * abs(best))
        overshoot = max(programme.overshoot(picks[tied[:1]]), floor - best)
        self._bound = max(self._bound, floor, min(core.bound, cut_off))
        return Pass(core.whole(picks[tied]), sums[tied], self._bound, overshoot)

    def _meetings(self, relaxation: Relaxation) -> Iterator[Pass]:
        """Search all that is below a ceiling, and raise it. Each pass is a few times the last."""
        floor = relaxation.floor
        whole = self.budget[0] - floor
        gap = np.clip(relaxation.ceiling_with(_FEW_CHOICES) - floor, 1e-6 * whole, whole / 4)
        before, factor, width, start = 0, 1.0, 10 * _FIRST_WIDTH, self._clock.work_done
        while True:
            gap = max(gap, _LEAST_STEP * (self._bound - floor))
            try:
                found, states = self._meeting(relaxation, min(floor + gap, self.budget[0]))
            except StoppedError as error:
                if error.stop is not Stop.TOO_LARGE:
                    raise
                return
            yield found
            # The logarithm of the states grows about as the root of the gap.
            usual = (1 + np.log(_GROWTH) / np.log(max(states, _FEW_STATES))) ** 2
            # Where many stages are alike, their ties fill the halves whatever the gap.
            is_stuck = 30 * _FEW_STATES < states < _LITTLE_GROWTH * before
            factor = min(_GROWTH * factor, _MOST_FACTOR) if is_stuck else usual
            gap, before = gap * factor, states
            # With many limits, the halves may be long in finding any pair. A beam is surer.
            width = _MOST_STATES if len(found.rows) else width
            if _WORK_A_WIDTH * width < self._clock.work_done - start and width < _MOST_STATES:
                yield self._beam(relaxation, width, 2 * _FIRST_CHOICES)
                width *= 10
            if floor + gap * factor**0.5 >= self.budget[0]:
                gap = np.inf

    def _meeting(self, relaxation: Relaxation, ceiling: float) -> tuple[Pass, int]:
        """Work from both ends of the core. Return the pass, and the states that it ended with."""
        core, prices = Core(relaxation, ceiling), relaxation.prices
        budget, debug = np.append(ceiling, self.budget[1:]), core.holding(self._debug, ceiling)
        ahead = Programme(core.stages, budget, spread_round(prices, budget), self._clock, debug)
        behind = Programme(
            core.stages[::-1], budget, prices[None], self._clock, [rows[::-1] for rows in debug]
        )
        while ahead.depth + behind.depth < len(core.stages):
            shorter = min(ahead, behind, key=lambda half: len(half.sums))
            shorter.advance(_MOST_FIGURES_IN_A_HALF // len(budget))
            if shorter.cut_off < np.inf:
                raise StoppedError(Stop.TOO_LARGE)
        states = len(ahead.sums) + len(behind.sums)
        pairs = self._paired(behind.sums, ahead.sums, relaxation, ceiling)
        sums = behind.sums[pairs[:, 0]] + ahead.sums[pairs[:, 1]]
        for solution in debug:
            if passes(sums[:, 0].min(initial=ceiling), solution[:, 0].sum()):
                raise LostOptimumError("No pair of states is as good as the debug solution.")
        picks = np.hstack([ahead.picks(pairs[:, 1]), behind.picks(pairs[:, 0])[:, ::-1]])
        return self._pass(core, ahead, picks, sums, ceiling), states

    def _paired(
        self, behind: Floats, ahead: Floats, relaxation: Relaxation, ceiling: float
    ) -> Ints:
        """Look past the ceiling if that is cheap: it often finds the optimum a pass early."""
        states, floor = len(behind) + len(ahead), relaxation.floor
        while True:
            most = min(self.budget[0], ceiling + (self._reach - 1) * (ceiling - floor))
            trials = _FEW_TRIALS + states * (_TRIALS_PAST if most > ceiling else _TRIALS_A_STATE)
            budget = np.append(most, self.budget[1:])
            pairs = best_pairs(behind, ahead, budget, relaxation.prices, trials, self._clock)
            if pairs is not None:
                return pairs
            if most <= ceiling:
                raise StoppedError(Stop.TOO_LARGE)
            self._reach = self._reach**0.5 if self._reach > 1.1 else 1.0
