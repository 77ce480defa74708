"""Solves one seed's problem and judges the answer."""

import math
import time
import traceback
from dataclasses import dataclass

from benchmarks.soak.case import Case
from benchmarks.soak.families import case_of, family_of
from benchmarks.soak.judge import Claim, Fault, judge
from rrap_pymoo import find_front, solve


@dataclass(frozen=True)
class Trial:
    seed: int
    family: str
    goal: str
    faults: tuple[Fault, ...]
    is_unproved: bool
    seconds: float


def claim_of(case: Case) -> Claim:
    if case.is_front:
        front = find_front(case.build(), "exact", time_limit=math.inf)
        return Claim(front.status, front.points, None, front.message)
    answer = solve(case.build(), "exact", time_limit=math.inf)
    designs = (answer.design,) if answer.design else ()
    return Claim(answer.status, designs, answer.bound, answer.message)


def run(seed: int) -> Trial:
    start, case = time.process_time(), case_of(seed)
    try:
        claim = claim_of(case)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        faults, is_unproved = [Fault("crash", f"{error!r} in {place.name}")], False
    else:
        faults, is_unproved = judge(case, claim), case.space.is_exhaustive and not claim.is_proof
    goal = case.goal_name
    return Trial(
        seed, family_of(seed), goal, tuple(faults), is_unproved, time.process_time() - start
    )
