"""A quick slice of the soak, and proof that its judge would notice a wrong answer."""

import dataclasses
import itertools
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks.soak import internals, trial
from benchmarks.soak.__main__ import main
from benchmarks.soak.families import FAMILIES, case_of, family_of
from benchmarks.soak.judge import Claim, judge
from benchmarks.soak.oracle.search import FAILURE, Goal, search

# Release 1.0.0 gives a false proof for each of these. A change to a family's maker changes its
# problems: run the soak on that release, and choose anew. The optima show when that is due.
ONCE_FALSE = {
    496: 36.2,  # A network: 36.5 was called optimal.
    654: 40.58,  # A network, called infeasible.
    750: 3.763859,  # Multi-state: 3.8366 was called optimal.
    1448: 10408.0,  # Multi-state: 11418 was called optimal.
    1956: 3.7554981e-13,  # Multi-state, called infeasible.
}

SLICE = {
    "network": 12,
    "multistate": 30,
    "activities": 1,
    "catalog": 60,
    "series": 12,
    "repairable": 20,
    "stochastic": 10,
    "continuous": 8,
    "capacity": 24,
    "total cost": 30,
    "plant": 40,
    "fault tree": 16,
    "terminals": 16,
    "safety": 25,
}


def seeds_of(family):
    return (seed for seed in itertools.count() if family_of(seed) == family)


def first_case(family, is_wanted):
    return next(filter(is_wanted, map(case_of, itertools.islice(seeds_of(family), 200))))


def designs_of(case, numbers):
    problem = case.build()
    return tuple(problem.describe(problem.encode(case.space.design(n))) for n in numbers)


def kinds(case, claim):
    return [fault.kind for fault in judge(case, claim)]


@pytest.mark.parametrize("seed", ONCE_FALSE)
def test_proofs_that_were_once_false_are_true(seed):
    assert case_of(seed).best.points.min() == pytest.approx(ONCE_FALSE[seed], rel=1e-6, abs=0)
    result = trial.run(seed)
    assert result.faults == []
    assert not result.is_unproved


@pytest.mark.parametrize("seed", [1020692, 1025163])
def test_fronts_whose_points_differ_in_their_last_digits(seed):
    failures = case_of(seed).best.points[:, 0]
    assert min(failures[1:] / failures[:-1]) < 1 + 1e-10
    result = trial.run(seed)
    assert result.faults == []
    assert not result.is_unproved


def test_the_oracle_keeps_the_digits_of_a_rare_state():
    assert case_of(2007462).best.points.min() == pytest.approx(4.8391024915e-14, rel=1e-10, abs=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_first_problems_of_each_family_are_solved_truly(family):
    trials = [trial.run(seed) for seed in itertools.islice(seeds_of(family), SLICE[family])]
    assert [own for own in trials if own.faults or own.is_unproved] == []
    if family == "network":
        assert sum(own.branched for own in trials) >= 0.7 * len(trials)
        assert any(own.compiled for own in trials)
    if family in ("multistate", "series"):
        assert any(own.branched for own in trials)
    if family not in ("activities", "continuous"):
        assert any(own.ran_test_mode for own in trials)


@pytest.fixture(scope="module", params=["catalog", "multistate"])
def planted(request):
    """A problem with a cost limit, its best design, and a cheaper one that is clearly worse."""

    def trade_offs(case):
        return search(case.space, dataclasses.replace(case.goal, objectives=(FAILURE, "cost")))

    def is_wanted(case):
        if case.goal.objectives != (FAILURE,) or "cost" not in case.goal.limits:
            return False
        failures = trade_offs(case).points[:, 0]
        return len(failures) > 2 and failures[1] > 1.001 * failures[0]

    case = first_case(request.param, is_wanted)
    return case, *designs_of(case, trade_offs(case).numbers[:2])


def test_judge_catches_a_false_status(planted):
    case, best, worse = planted
    assert kinds(case, Claim("optimal", (best,))) == kinds(case, Claim("feasible", (worse,))) == []
    assert kinds(case, Claim("optimal", (worse,))) == ["false status"]
    assert kinds(case, Claim("infeasible", ())) == ["false status"]
    assert kinds(case, Claim("feasible", ())) == ["false status"]


def test_judge_catches_a_false_bound(planted):
    case, best, worse = planted
    assert kinds(case, Claim("feasible", (worse,), best.failure)) == []
    assert kinds(case, Claim("feasible", (worse,), best.failure * (1 + 1e-8))) == ["false bound"]


def test_judge_catches_a_design_that_is_misjudged(planted):
    case, best, _ = planted
    flattered = dataclasses.replace(best, failure=best.failure * (1 - 1e-8))
    assert kinds(case, Claim("optimal", (flattered,))) == ["wrong design"]
    for share, expected in [(1, []), (1 - 1e-8, ["wrong design"])]:
        goal = Goal((FAILURE,), {"cost": best.resources["cost"] * share})
        assert kinds(dataclasses.replace(case, goal=goal), Claim("feasible", (best,))) == expected


def test_judge_catches_an_oracle_that_missed_a_design(planted):
    case, best, worse = planted
    blind = dataclasses.replace(case)
    blind.best = search(case.space, Goal((FAILURE,), {"cost": worse.resources["cost"]}))
    assert kinds(blind, Claim("optimal", (best,))) == ["oracle beaten"]


def test_judge_catches_a_false_front():
    case = first_case("catalog", lambda case: case.is_front and len(case.best.numbers) > 5)
    front = designs_of(case, case.best.numbers)
    assert kinds(case, Claim("optimal", front)) == kinds(case, Claim("feasible", front[1:])) == []
    assert kinds(case, Claim("optimal", front[1:])) == ["false status"]
    allowed = (n for numbers, _ in case.space.blocks(case.goal.ceilings) for n in numbers)
    others = (designs_of(case, [n]) for n in allowed if n not in case.best.numbers)
    dominated = next(
        own
        for own in others
        if own[0].feasible and all(own[0].totals() != point.totals() for point in front)
    )
    (fault,) = judge(case, Claim("optimal", front + dominated))
    assert "dominated" in fault.detail


def test_a_withdrawn_proof_is_a_fault(planted):
    from rrap_pymoo.exact.progress import _WITHDRAWN

    case, best, _ = planted
    assert kinds(case, Claim("feasible", (best,), None, _WITHDRAWN)) == ["withdrawn proof"]


def test_an_optimum_lost_in_test_mode_is_a_fault(monkeypatch):
    from rrap_pymoo.exact.debug_solution import LostOptimumError

    def lose(problem, optimal):
        raise LostOptimumError

    monkeypatch.setattr(internals, "solve_in_test_mode", lose)
    seeds = itertools.islice(seeds_of("catalog"), 30)
    tested = next(own for own in map(trial.run, seeds) if own.ran_test_mode)
    assert [fault.kind for fault in tested.faults] == ["lost optimum"]


def test_command_names_the_faulty_seed_and_exits_with_1(monkeypatch):
    seed = next(seeds_of("catalog"))
    arguments = ["--seeds", f"0:{seed + 1}", "--family", "catalog"]
    assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
    monkeypatch.setattr(trial, "claim_of", lambda case: 1 / 0)
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 1
    assert "crash: ZeroDivisionError" in result.output
    assert f"| 1: {seed} |" in result.output


def test_oracle_loads_nothing_of_the_package():
    root = Path(__file__).parent.parent
    modules = [path.stem for path in (root / "benchmarks/soak/oracle").glob("[a-z]*.py")]
    script = f"from benchmarks.soak.oracle import {', '.join(modules)}\n"
    script += "import sys; sys.exit('rrap_pymoo' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=root, check=True)


def test_the_test_mode_reaches_the_compiled_search():
    seeds = (seed for seed in seeds_of("network") if seed % 15 == 3)
    assert any(trial.run(seed).compiled_in_test_mode for seed in itertools.islice(seeds, 5))
