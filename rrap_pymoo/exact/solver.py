"""The list of engines, and how they are run in turn against the clock."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.branch.engine import BranchAndBound, start_from_the_means
from rrap_pymoo.exact.capacity.curve import CurveProgramme
from rrap_pymoo.exact.capacity.listing import MixListing
from rrap_pymoo.exact.chords import Chords, ChordsFront
from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.debug_solution import DebugSolution
from rrap_pymoo.exact.engine import Engine, cut_short, why_no_tables
from rrap_pymoo.exact.enumeration.engine import Enumeration
from rrap_pymoo.exact.epsilon import EpsilonConstraint
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.progress import Best, Outcome, Progress, Report
from rrap_pymoo.exact.purchase.engine import Purchase, PurchaseFront
from rrap_pymoo.exact.sketch import sketch
from rrap_pymoo.exact.stages.engine import StageFront, StageProgramme
from rrap_pymoo.exact.sweeps.engine import Sweeps
from rrap_pymoo.exact.tolerances import NO_BOUND
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_curve, has_demands, has_draws

Heuristic = Callable[[Best], None]
"""Looks for good designs without a proof, and hands them to `score`."""

_WORK_OF_A_LAST_RESORT, _SECONDS_FOR_AN_ORDER = 300.0, 0.5


def _prove(best: Incumbent | Archive) -> None:
    """Give the problem to each engine that takes it, until it is closed or the run is stopped."""
    problem = best.problem
    if has_demands(problem) and not MixListing(problem, best, _try).tabulate():
        return
    if not why_no_tables(problem) and best.tables.is_empty:
        best.declare_infeasible()
        return
    if isinstance(best, Incumbent) and not why_no_tables(problem):
        options = best.tables.options
        if max(map(len, options)) == 1:  # There is one design, as in a bare fault tree.
            best.score(best.tables.designs(np.zeros((1, len(options)), dtype=int)))
            best.raise_bound(best.value)
            return
    _run(_engines(problem), best)


def _run(engines: Sequence[Engine], best: Best) -> None:
    problem, stop = best.problem, Stop.OPEN
    for engine in engines:
        if stop in (Stop.OPEN, Stop.TOO_LARGE) and engine.refusal(problem) is None:
            stop = engine.run(problem, best)
    if stop not in (Stop.OPEN, Stop.CLOSED):
        raise StoppedError(stop)


def _try(trial: Best) -> None:
    """Look for good designs in tables that are not yet complete."""
    engines = ENGINES if trial.problem.n_obj == 1 else [StageFront(lambda archive: None)]
    _run([CurveProgramme(is_brief=True)] if has_curve(trial.problem) else engines, trial)


_ENUMERATION, _EPSILON = Enumeration(start_from_the_means), EpsilonConstraint(_prove)
ENGINES = (
    Purchase(),
    CurveProgramme(),
    StageProgramme(),
    Chords(),
    Sweeps(),
    BranchAndBound(),
    _ENUMERATION,
)
FRONT_ENGINES = (
    PurchaseFront(),
    CurveProgramme(),
    StageFront(_EPSILON.outline),
    ChordsFront(_EPSILON.outline),
    _EPSILON,
    _ENUMERATION,
)


def _engines(problem: AllocationProblem) -> Sequence[Engine]:
    return ENGINES if problem.n_obj == 1 else FRONT_ENGINES


def refusal(problem: AllocationProblem) -> str | None:
    """Say why no engine takes the problem, if none does."""
    reasons = dict.fromkeys(engine.refusal(problem) for engine in _engines(problem))
    if None in reasons:
        return None
    return f"No engine proves this {type(problem).__name__}: {'; '.join(filter(None, reasons))}."


def solve(
    problem: AllocationProblem,
    clock: Clock,
    *,
    points: int,
    heuristic: Heuristic | None = None,
    guess: Heuristic | None = None,
    report: Report | None = None,
    debug: ArrayLike | None = None,
) -> Outcome:
    """Return the optimum or the front, or else the best found when time ran out or on Ctrl-C.

    A front that cannot be complete gets about `points` points. `guess` is quick, and is for a run
    that is stopped before it has a design. `debug` is a true optimum, or the whole true front, as
    rows of `X`. It turns on the test mode of `debug_solution`.
    """
    problem.check_solvable()
    if why := refusal(problem):
        raise InputError(f"{why} Use the algorithm 'auto', which searches instead.")
    progress = Progress(clock, report)
    known = None if debug is None else DebugSolution(problem, debug)
    is_front = problem.n_obj > 1
    best = (
        Archive(problem, progress, points, known)
        if is_front
        else Incumbent(problem, progress, known)
    )
    progress.standing = best.standing
    heuristic = heuristic if best.uses_heuristics else None
    if heuristic and not is_front:
        progress.fallback = partial(heuristic, best)
    if is_front and best.uses_heuristics:
        progress.first_look = lambda: None if best.has_design else sketch(best)
    try:
        stop = cut_short(partial(_prove, best))
    except TooLargeError as error:
        stop, best.caveat = Stop.TOO_LARGE, str(error)
    if stop is Stop.TOO_LARGE:
        best.caveat = best.caveat or "The problem has too many options to list for a proof."
        if heuristic is None:
            raise TooLargeError(f"{best.caveat} Or use the algorithm 'auto'.")
    lacks_proof = stop in (None, Stop.TOO_LARGE) and (best.caveat or best.is_withdrawn)
    if heuristic and lacks_proof and best.outcome().status in ("feasible", "unknown"):
        progress.fallback = None
        stop = cut_short(partial(heuristic, best)) or stop
    if stop in (Stop.OUT_OF_TIME, Stop.OUT_OF_WORK, Stop.INTERRUPTED) and best.uses_heuristics:
        cut_short(partial(_last_resort, best, guess))
    stop = stop or (Stop.CLOSED if best.is_closed and not best.is_withdrawn else Stop.OPEN)
    return replace(best.outcome(clock.explain(stop)), stop=stop, n_eval=progress.n_eval)


def _last_resort(best: Archive | Incumbent, guess: Heuristic | None) -> None:
    """Give a run that was stopped early a design and a bound, by a little more work."""
    progress, clock = best.progress, best.clock
    limits = clock.seconds, clock.work, clock.on_tick
    clock.seconds, clock.on_tick = np.inf, lambda: None
    try:
        lacks_much = isinstance(best, Incumbent) and (best.bound <= 0 or not best.has_design)
        if lacks_much and Purchase().refusal(best.problem) is None:
            # That engine's first steps are its quickest way to both.
            clock.seconds = clock.elapsed + _SECONDS_FOR_AN_ORDER
            clock.work = min(limits[1], clock.work_done + _WORK_OF_A_LAST_RESORT / 2)
            with contextlib.suppress(TooLargeError):
                if Purchase().run(best.problem, best) is Stop.INTERRUPTED:
                    return
            clock.seconds = np.inf
        for turn in (sketch, guess, lambda _: progress.fall_back()):
            # Before it has a bound, an engine has tried little but the corners.
            is_early = turn is sketch and isinstance(best, Incumbent) and best.bound <= -NO_BOUND
            if turn and (is_early or not best.has_design) and not best.is_closed:
                clock.work = min(limits[1], clock.work_done + _WORK_OF_A_LAST_RESORT)
                with contextlib.suppress(TooLargeError, StoppedError):
                    turn(best)
    finally:
        clock.seconds, clock.work, clock.on_tick = limits
    # A mean says nothing of the draws, and a table of capacities lists only the mixes of interest.
    is_whole = best.has_tables and not (has_draws(best.problem) or has_demands(best.problem))
    if isinstance(best, Incumbent) and is_whole:
        best.raise_bound(best.tables.ideal(best.key))
