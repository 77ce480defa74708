"""Picks the engine that fits a problem, and runs it against the clock."""

import contextlib
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rrap_pymoo.errors import InputError, TooLargeError, listing
from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.branch_and_bound import branch_and_bound
from rrap_pymoo.exact.cells import OptionCells, RangeCells
from rrap_pymoo.exact.debug_solution import DebugFront, DebugSolution
from rrap_pymoo.exact.enumeration import enumerate_designs
from rrap_pymoo.exact.epsilon import EpsilonFront
from rrap_pymoo.exact.programme import front_by_stages, solve_by_stages
from rrap_pymoo.exact.purchase.sourcing import Sourcing
from rrap_pymoo.exact.search import Clock, Outcome, OutOfTimeError, Search
from rrap_pymoo.exact.tables import OptionTables, TooManyStatesError
from rrap_pymoo.model.formula import Function
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.problems.system import SystemProblem

Heuristic = Callable[[Search | Archive], None]
"""Looks for good designs without a proof, and hands them to `score`."""

INTERRUPTED = "The search was interrupted."
_SHARE_BEFORE_HEURISTIC = 0.4
_WORK_OF_A_LAST_RESORT = 300.0
_BATCHES_WITHOUT_PROOF = 40
_BATCHES_FOR_A_FRONT_POINT = 10
_FRONT_TOLERANCE = 1e-4


def solve(
    problem: AllocationProblem,
    clock: Clock,
    *,
    points: int,
    heuristic: Heuristic | None = None,
    debug: ArrayLike | None = None,
) -> Outcome:
    """Return the optimum or the front, or else the best found when time ran out or on Ctrl-C.

    A front that cannot be complete gets about `points` points. `debug` is a true optimum, or the
    whole true front, as rows of `X`. It turns on the test mode of `debug_solution`.
    """
    problem.check_solvable()
    best: Search | Archive
    if problem.n_obj == 1:
        best = Search(
            problem, clock, debug=None if debug is None else DebugSolution(problem, debug)
        )
    else:
        best = Archive(problem, clock, None if debug is None else DebugFront(problem, debug))
    clock.standing = best.standing
    heuristic = heuristic if best.uses_heuristics else None
    if heuristic and problem.n_obj == 1:
        clock.alarm = (_SHARE_BEFORE_HEURISTIC * clock.nominal_work, partial(heuristic, best))
    try:
        try:
            _optimum(best) if isinstance(best, Search) else _front(best, points)
        except (TooLargeError, TooManyStatesError) as error:
            best.caveat = str(error) or "The problem has too many options to list for a proof."
            if heuristic is None:
                raise TooLargeError(f"{best.caveat} Or use the algorithm 'auto'.") from None
        lacks_proof = best.caveat or best.is_withdrawn
        if heuristic and lacks_proof and best.outcome().status in ("feasible", "unknown"):
            clock.alarm = None
            heuristic(best)
    except OutOfTimeError as error:
        if best.outcome().status == "unknown":
            _last_resort(clock)
        return best.outcome(str(error))
    except KeyboardInterrupt:
        return best.outcome(INTERRUPTED)
    return best.outcome()


def _last_resort(clock: Clock) -> None:
    """On a slow machine time can run out before the alarm's work is done. Act on it briefly."""
    if clock.alarm is None:
        return
    (_, action), clock.alarm = clock.alarm, None
    limits = clock.seconds, clock.work
    clock.seconds, clock.work = np.inf, min(clock.work, clock.work_done + _WORK_OF_A_LAST_RESORT)
    with contextlib.suppress(OutOfTimeError, KeyboardInterrupt, TooLargeError, TooManyStatesError):
        action()
    clock.seconds, clock.work = limits


def _optimum(search: Search, most_batches: float = np.inf) -> None:
    problem = search.problem
    if isinstance(problem, MultiStateProblem):
        Sourcing(problem, search.clock).solve(search)
    elif isinstance(problem, SystemProblem) and problem.is_discrete:
        _discrete_optimum(OptionTables(problem, search.clock), search)
    elif isinstance(problem, RedundancyProblem):
        if opaque := _opaque_resources(problem):
            search.caveat = (
                f"A proof cannot look inside the Python function for {listing(opaque)}: "
                "write it as a formula, or declare it Monotone."
            )
            most_batches = min(most_batches, _BATCHES_WITHOUT_PROOF)
        branch_and_bound(
            problem, RangeCells(problem), search, proves=not opaque, most_batches=most_batches
        )
    else:
        raise InputError(f"No engine proves a {type(problem).__name__}; use a search algorithm.")


def _opaque_resources(problem: RedundancyProblem) -> list[str]:
    rules = {
        problem.resource_names[i]: problem.formulas.rules[i] for i in problem.compared_resources()
    }
    return [
        name
        for name, rule in rules.items()
        if isinstance(rule, Function) and "r" in rule.names and not rule.is_monotone
    ]


def _discrete_optimum(source: OptionTables, search: Search) -> None:
    problem = source.problem
    if search.debug is not None:
        source.debug_picks(search.debug.x)
    if source.is_empty:
        search.raise_bound(np.inf)
        return
    if isinstance(problem, StochasticProblem):
        if search.uses_heuristics:
            _start_from_the_means(source, search)
        enumerate_designs(source, search)
        return
    if not _has_risk(problem):
        with contextlib.suppress(TooManyStatesError):
            solve_by_stages(source, search)
    if not search.is_closed:
        branch_and_bound(problem, OptionCells(source), search)


def _start_from_the_means(source: OptionTables, search: Search) -> None:
    """The means give a good start, though their bounds prove nothing about the draws."""
    guide = Search(source.problem, search.clock, tolerance=1e-3)
    try:
        branch_and_bound(
            source.problem,
            OptionCells(source),
            guide,
            proves=False,
            most_batches=_BATCHES_WITHOUT_PROOF,
        )
    finally:
        if guide.x is not None:
            search.score(guide.x[None])


def _has_risk(problem: SystemProblem) -> bool:
    return bool({"risk", "z"} & {*problem.goal.objectives, *problem.goal.ceilings})


def _front(archive: Archive, points: int) -> None:
    problem, clock = archive.problem, archive.clock
    if isinstance(problem, MultiStateProblem):
        sourcing = Sourcing(problem, clock)
        front = EpsilonFront(
            archive, lambda s, effort: sourcing.solve(s, effort, bounds=False), "cost", None
        )
        front.fill(np.inf if problem.is_discrete else points // 2)
        return
    keys = problem.goal.objectives
    minimised = next((key for key in (FAILURE, "risk") if key in keys), keys[0])
    if not (isinstance(problem, SystemProblem) and problem.is_discrete):
        EpsilonFront(
            archive,
            lambda s, effort: _optimum(s, effort * _BATCHES_FOR_A_FRONT_POINT),
            minimised,
            _FRONT_TOLERANCE,
        ).fill(points)
        return
    source = OptionTables(problem, clock)
    if source.is_empty:
        archive.declare_complete()
        return

    def outline(points: float = points) -> None:
        EpsilonFront(archive, lambda search, _: _optimum(search), minimised, None).fill(points)

    if not _has_risk(problem) and not isinstance(problem, StochasticProblem):
        if archive.uses_heuristics:
            # If the whole front takes too long, there should be some of it to show.
            clock.alarm = (_SHARE_BEFORE_HEURISTIC * clock.nominal_work, outline)
        with contextlib.suppress(TooManyStatesError):
            front_by_stages(source, archive)
        clock.alarm = None
    if not archive.is_complete and archive.uses_heuristics:
        outline()
    if (
        not archive.is_complete
        and problem.n_obj == 2
        and not isinstance(problem, StochasticProblem)
    ):
        outline(np.inf)
    if not archive.is_complete and not archive.is_withdrawn:
        enumerate_designs(source, archive)
