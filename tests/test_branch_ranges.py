"""Ranges narrowed by reduced costs, and searches that only a limit's allowance keeps open."""

from random import Random

import pytest
from oracles import ROOT

from benchmarks.soak import systems
from rrap_pymoo import get_problem, load_problem
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.branch import allowance, engine, ranges
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.debug_solution import LostOptimumError


def run(problem, work=float("inf"), **options):
    return solver.solve(problem, Clock(work=work), points=0, **options)


def test_narrowed_ranges_keep_the_optimum_and_a_planted_fault_does_not(monkeypatch):
    problem = load_problem(ROOT / "tests/fixtures/proofs/risk-front.toml").for_one_answer()
    with monkeypatch.context() as patch:
        patch.setattr(engine, "narrowed", lambda found, *_: found)
        known = run(problem)
    assert known.status == run(problem, debug=known.X).status == "optimal"
    monkeypatch.setattr(ranges, "LAW_ROUNDING", -0.3)
    with pytest.raises(LostOptimumError):
        run(problem, debug=known.X)


def test_narrowed_ranges_raise_the_bound(monkeypatch):
    problem = get_problem("wing-tight").for_one_answer()
    narrow = run(problem, 2_000)
    monkeypatch.setattr(engine, "narrowed", lambda found, *_: found)
    assert run(problem, 2_000).bound < narrow.bound


@pytest.mark.parametrize("seed", [371, 980, 2404])
def test_a_search_that_turns_on_the_allowance_ends(seed, monkeypatch):
    monkeypatch.setattr(allowance, "_WORK_OF_PATIENCE", 100.0)
    case = systems.continuous(Random(seed))
    outcome = run(case.build(), 10_000)
    assert outcome.stop is Stop.OPEN
    assert outcome.status == "optimal" or "last digits" in outcome.message
    assert outcome.bound <= case.best.points.min(initial=float("inf"))
