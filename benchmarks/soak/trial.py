"""Solves one seed's problem and judges the answer."""

import contextlib
import math
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field

from benchmarks.soak import internals
from benchmarks.soak.case import Case
from benchmarks.soak.families import case_of, family_of
from benchmarks.soak.judge import Claim, Fault, judge
from rrap_pymoo import find_front, solve

_WORK_WITH_RANGES = 10_000.0


@dataclass
class Trial:
    """`is_unproved` is for discrete problems only. `seconds` are CPU time, with the oracle's."""

    seed: int
    family: str
    goal: str
    faults: list[Fault] = field(default_factory=list)
    is_unproved: bool = False
    branched: bool = False
    ran_test_mode: bool = False
    compiled: bool = False
    compiled_in_test_mode: bool = False
    seconds: float = 0.0


def claim_of(case: Case) -> Claim:
    # A search of continuous variables need not end, so it gets a budget.
    exact = internals.exact_within(math.inf if case.space.is_exhaustive else _WORK_WITH_RANGES)
    if case.is_front:
        front = find_front(case.build(), exact)
        return Claim(front.status, front.points, None, front.message)
    answer = solve(case.build(), exact)
    designs = (answer.design,) if answer.design else ()
    return Claim(answer.status, designs, answer.bound, answer.message)


def claim_in_test_mode(case: Case) -> Claim:
    problem = case.build()
    optimal = [case.space.design(number) for number in case.best.numbers]
    outcome = internals.solve_in_test_mode(problem, optimal)
    designs = tuple(problem.describe(x) for x in outcome.X)
    return Claim(outcome.status, designs, outcome.bound, outcome.message)


def run(seed: int) -> Trial:
    start, case = time.process_time(), case_of(seed)
    trial = Trial(seed, family_of(seed), case.goal_name)
    if seed % 5 in (2, 3):
        case.tuning = {**internals.compiled_search(merges=seed % 5 == 2), **case.tuning}
    is_narrow = trial.family == "series" or (trial.family != "multistate" and seed % 2)
    beams = internals.narrow_beams if is_narrow else contextlib.nullcontext
    with beams(), internals.branchings() as steps:
        _hear(trial, case, claim_of, "")
    trial.branched = any(steps)
    has_optimum = case.space.is_exhaustive and len(case.best.numbers) > 0
    if internals.HAS_TEST_MODE and has_optimum and seed % 3 == 0:
        trial.ran_test_mode = True
        with beams():
            _hear(trial, case, claim_in_test_mode, "in test mode, ")
    trial.seconds = time.process_time() - start
    return trial


def _hear(trial: Trial, case: Case, solver: Callable[[Case], Claim], mode: str) -> None:
    try:
        with internals.tuned(case.tuning), internals.compiled_searches() as searches:
            claim = solver(case)
    except Exception as error:
        kind = "lost optimum" if type(error).__name__ == "LostOptimumError" else "crash"
        calls = " > ".join(frame.name for frame in traceback.extract_tb(error.__traceback__)[-3:])
        faults = [Fault(kind, f"{error!r} from {calls}")]
    else:
        faults = judge(case, claim)
        trial.compiled |= bool(searches)
        trial.compiled_in_test_mode |= any(searches)
        trial.is_unproved |= case.space.is_exhaustive and not claim.is_proof
    trial.faults += [Fault(kind, mode + detail) for kind, detail in faults]
