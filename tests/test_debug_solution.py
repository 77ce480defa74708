"""The engines' test mode, their checks in normal runs, and their budget of work.

Faults are planted to show that the checks can see them.
"""

import itertools
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracles import KNOWN, ROOT, SmallProblem, in_order

import rrap_pymoo
from rrap_pymoo import get_problem, load_problem
from rrap_pymoo.exact import epsilon, progress, solver
from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.branch import cells, dual
from rrap_pymoo.exact.branch import engine as branch_and_bound
from rrap_pymoo.exact.branch.candidates import Candidates
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import DebugSolution, LostOptimumError
from rrap_pymoo.exact.enumeration import engine as enumeration
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.progress import Progress
from rrap_pymoo.exact.stages import engine as stages
from rrap_pymoo.exact.stages import knapsack, modules, programme
from rrap_pymoo.problems import listed

PROOFS = ROOT / "tests/fixtures/proofs"
BUILDERS = {
    "network": lambda: load_problem(PROOFS / "network-1.toml"),
    "network-34": lambda: problem_of("network").replace(limits={"cost": 34}),
    "least-cost": lambda: load_problem(PROOFS / "network-least-cost.toml"),
    "z": lambda: load_problem(PROOFS / "risk-front.toml").for_one_answer(),
    "wing-z": lambda: get_problem("wing").for_one_answer(),
    "risk-front": lambda: load_problem(PROOFS / "risk-front.toml").replace(limits={"cost": 19.5}),
    "fyffe-front": lambda: get_problem("fyffe").for_front(),
    "repairable-front": lambda: get_problem("repairable-4").for_front(),
    "modules": lambda: get_problem(
        "repairable-3", structure=in_modules(get_problem("repairable-3"))
    ),
    "three-objectives": lambda: problem_of("risk-front").replace(
        objectives="reliability,risk,cost"
    ),
}


def in_modules(problem):
    return "parallel(series({}, {}), {})".format(*problem.subsystem_names)


@cache
def problem_of(name):
    return BUILDERS[name]() if name in BUILDERS else get_problem(name)


def run(problem, clock=None, **options):
    return solver.solve(problem, clock or Clock(), points=4, **options)


@cache
def sound(name):
    """Ask for this before planting a fault."""
    outcome = run(problem_of(name))
    assert outcome.status == "optimal"
    return outcome


def assert_same_figures(problem, X, expected):
    found, wanted = (in_order(problem.evaluate(own)[0]) for own in (X, expected))
    np.testing.assert_allclose(found, wanted, rtol=1e-9 if problem.is_discrete else 1e-6)


@pytest.mark.parametrize("name", [*BUILDERS, "fyffe", "stochastic-5", "bridge", "overspeed"])
def test_sound_engines_prove_the_same_without_heuristics(name, monkeypatch):
    problem, best = problem_of(name), sound(name).X

    def forbidden(*_, **__):
        pytest.fail("A heuristic ran in the test mode.")

    monkeypatch.setattr(Candidates, "_exchange", forbidden)
    monkeypatch.setattr("rrap_pymoo.exact.branch.candidates.refine", forbidden)
    monkeypatch.setattr(solver._ENUMERATION, "_start", forbidden)
    monkeypatch.setattr(progress, "_SHARE_BEFORE_FALLBACK", 0)
    outcome = run(problem, Clock(work=1e9), debug=best, heuristic=forbidden)
    assert outcome.status == "optimal"
    assert_same_figures(problem, outcome.X, best)


@pytest.mark.parametrize("engine", ["programme", "branching"])
@pytest.mark.parametrize("seed", range(40))
def test_any_of_several_equal_optima_serves_as_the_debug_solution(seed, engine, monkeypatch):
    monkeypatch.setattr(knapsack, "_FIRST_WIDTH", 1)
    if engine == "branching":
        monkeypatch.setattr(programme, "_MOST_STORED", -1)
    for chance in map(random.Random, itertools.count(1000 * seed)):
        small = SmallProblem(chance)
        limits = small.limits()
        problem = small.built(limits)
        if small.within(limits) and np.prod(problem.xu - problem.xl + 1) < 20_000:
            break
    X = np.array(list(itertools.product(*map(np.arange, problem.xl, problem.xu + 1))))
    F, G = problem.evaluate(X)
    F = np.where((G <= 0).all(axis=1), F[:, 0], np.inf)
    outcome = run(problem, debug=X[np.flatnonzero(F.min() == F)[-1]])
    assert outcome.status == "optimal"
    assert problem.evaluate(outcome.X)[0][0, 0] == pytest.approx(F.min(), rel=1e-9, abs=0)


def altering(owner, name, change):
    """Return a fault that passes what a function returns through `change`."""

    def plant(monkeypatch):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **kw: change(function(*args, **kw)))

    return plant


def unscored_leaves(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "_score_leaves", lambda *_: None)


def inflated_lines(monkeypatch):
    append = cells.RangeCells._append

    def inflated(self, use, **arrays):
        append(self, use=use * 1.001, **arrays)

    monkeypatch.setattr(cells.RangeCells, "_append", inflated)


def silent_beam(monkeypatch):
    monkeypatch.setattr(knapsack, "_FIRST_WIDTH", 1)
    altering(programme.Programme, "_thinned", lambda found: (*found[:2], np.inf))(monkeypatch)


def long_steps(monkeypatch):
    monkeypatch.setattr(epsilon, "FRONT_STEP", 0.05)


def inflated_completion(found):
    return *found[:2], {key: values * 1.001 for key, values in found[2].items()}


def every_other(rows):
    return None if rows is None else rows[::2]


FAULTS = {
    "lagrangian": altering(
        dual.Lagrangian, "at", lambda p: replace(p, bound=p.bound + 1e-3 * abs(p.bound))
    ),
    "unscored leaves": unscored_leaves,
    "lost nodes": altering(
        branch_and_bound,
        "children",
        lambda both: (both[0].take(np.arange(0, len(both[0]), 2)), both[1]),
    ),
    "lines": inflated_lines,
    "knapsack bound": altering(programme.Programme, "_priced", lambda bounds: bounds * 1.001),
    "silent beam": silent_beam,
    "states": altering(programme, "unbeaten", every_other),
    "grid": altering(programme, "undominated_on_grid", every_other),
    "modules": altering(modules, "unbeaten", every_other),
    "options": altering(listed, "undominated", every_other),
    "front": altering(stages, "distinct_front", every_other),
    "completion": altering(enumeration._Completion, "children", inflated_completion),
    "enumerated": altering(Archive, "covers", lambda flags: flags | ((~flags).cumsum() >= 2)),
    "steps": long_steps,
}


@pytest.mark.parametrize(
    ("fault", "name", "message"),
    [
        *(("lagrangian", name, "bound") for name in ("network", "least-cost", "z", "bridge")),
        *(
            ("unscored leaves", n, "No open node")
            for n in ("network", "least-cost", "z", "risk-front")
        ),
        ("lost nodes", "network", "No open node"),
        ("lines", "overspeed", "bound"),
        ("knapsack bound", "fyffe", "bound passes"),
        ("silent beam", "fyffe", "no state"),
        ("states", "fyffe", "no state"),
        ("grid", "fyffe-front", "no state"),
        ("modules", "modules", "no row"),
        ("options", "fyffe", "option table"),
        ("options", "network", "option table"),
        ("front", "fyffe-front", "lacks the point"),
        ("completion", "stochastic-5", "passes"),
        ("completion", "three-objectives", "bound passes"),
        ("enumerated", "three-objectives", "was dropped"),
        ("steps", "risk-front", "lacks the point"),
    ],
)
def test_the_test_mode_catches_a_planted_fault(fault, name, message, monkeypatch):
    best = sound(name).X
    FAULTS[fault](monkeypatch)
    with pytest.raises(LostOptimumError, match=message):
        run(problem_of(name), debug=best)


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        *(("lagrangian", name) for name in ("network-34", "least-cost", "wing-z", "risk-front")),
        *(("lagrangian", name) for name in dict.fromkeys(c["name"] for c in KNOWN["redundancy"])),
        ("lines", "overspeed"),
        ("knapsack bound", "fyffe"),
        ("knapsack bound", "repairable-4"),
        ("completion", "stochastic-5"),
        ("completion", "three-objectives"),
    ],
)
def test_a_normal_run_withdraws_a_proof_whose_bound_overshoots(fault, name, monkeypatch):
    FAULTS[fault](monkeypatch)
    outcome = run(problem_of(name))
    assert (outcome.status, outcome.bound, outcome.gap) == ("feasible", None, None)
    assert "withdrawn" in outcome.message and "report" in outcome.message


def test_a_front_that_lacks_a_point_of_its_outline_is_not_called_complete(monkeypatch):
    FAULTS["front"](monkeypatch)
    monkeypatch.setattr(progress, "_SHARE_BEFORE_FALLBACK", 0)
    outcome = run(problem_of("fyffe-front"), Clock(work=1e9))
    assert outcome.status == "feasible" and "withdrawn" in outcome.message


@pytest.mark.parametrize(
    ("factor", "status"), [(1 + 1e-12, "optimal"), (1 + 1e-7, "feasible"), (np.inf, "feasible")]
)
@pytest.mark.parametrize("bound_first", [True, False])
def test_only_rounding_is_forgiven_in_a_bound(factor, status, bound_first):
    problem, best = problem_of("fyffe"), sound("fyffe").X
    search, debug = Incumbent(problem, Progress(Clock())), DebugSolution(problem, best)
    steps = [lambda: search.score(best), lambda: search.raise_bound(debug.value * factor)]
    for step in reversed(steps) if bound_first else steps:
        step()
    assert search.outcome().status == status
    if status == "feasible":
        with pytest.raises(LostOptimumError):
            Incumbent(problem, Progress(Clock()), debug=debug).raise_bound(debug.value * factor)


def test_a_debug_solution_must_be_feasible():
    with pytest.raises(ValueError, match="feasible"):
        DebugSolution(problem_of("fyffe"), problem_of("fyffe").xu)


def test_a_budget_of_work_gives_one_answer_on_any_machine(monkeypatch):
    def answer(seconds_a_reading):
        readings, alarms = itertools.count(), []
        monkeypatch.setattr(
            Clock, "elapsed", property(lambda _: seconds_a_reading * next(readings))
        )
        clock = Clock(1e3, work=100)
        outcome = run(
            problem_of("network"), clock, heuristic=lambda _: alarms.append(clock.work_done)
        )
        assert outcome.status == "feasible" and "work was spent" in outcome.message
        assert len(alarms) == 1
        return outcome.X.tolist(), outcome.bound, clock.work_done, alarms

    assert answer(0.0) == answer(1.0)


@pytest.mark.parametrize("name", ["network", "fyffe-front"])
def test_a_machine_too_slow_to_reach_the_alarm_still_has_something_to_show(name, monkeypatch):
    readings = itertools.count()
    last = len(problem_of(name).subsystem_names) + 1
    monkeypatch.setattr(Clock, "elapsed", property(lambda _: 1e6 * (next(readings) >= last)))
    monkeypatch.setattr(Candidates, "offer", lambda *_: None)
    runner = rrap_pymoo.solve if name == "network" else rrap_pymoo.find_front
    answer = runner(problem_of(name), "auto", time_limit=5, seed=0)
    assert answer.status == "feasible" and "time limit of 5 s" in answer.message
