"""Proofs with a continuous r, against known values and dense grids."""

import itertools
import random
from functools import partial

import numpy as np
import pytest
from oracles import KNOWN, random_structure

import rrap_pymoo
from rrap_pymoo import (
    FailureMode,
    Monotone,
    RedundancyProblem,
    TunableSubsystem,
    find_front,
    get_algorithm,
    get_problem,
)
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock

# Whether a proof is reached must not depend on how busy the machine is.
solve = partial(rrap_pymoo.solve, time_limit=np.inf)

COSTS = [
    "n * a * (-1 / ln(r))^1.5",
    "n * a * sqrt(r) * 10",
    "n * a * (3 + 40 * (r - 0.7)^2)",
    "n * a * ceil(10 * r)",
    "n * a * (2 + 10 * abs(r - 0.8)) + max(5 * r, 4)",
    "a * (n + 1) * tan(pi / 2 * r)",
]


@pytest.mark.parametrize("case", KNOWN["redundancy"], ids=lambda c: f"{c['name']}-{c['strategy']}")
def test_best_known_designs_are_reproduced_and_proved(case):
    problem, best = get_problem(case["name"], strategy=case["strategy"]), case["unreliability"]
    given = problem.describe(np.column_stack([case["n"], case["r"]]).ravel())
    assert given.failure == pytest.approx(best, rel=1e-7)
    answer = solve(problem, "exact")
    assert answer.status == "optimal" and answer.gap <= 1e-6
    assert answer.bound <= best and answer.objective <= best * (1 + 1e-6)
    assert answer.design.resources["cost"] <= problem.limits["cost"]


@pytest.mark.parametrize(
    ("name", "alpha", "tradeoff", "z"), [KNOWN["wing"][i] for i in (0, 2, 3, 4)]
)
def test_wing(name, alpha, tradeoff, z):
    answer = solve(get_problem(name, alpha=alpha, tradeoff=tradeoff), "exact")
    assert answer.status == "optimal" and answer.objective == pytest.approx(z, abs=1e-6)


@pytest.mark.parametrize("seed", range(48))
def test_no_point_of_a_grid_beats_the_answer_or_its_bound(seed):
    chance = random.Random(seed)
    names = list("abc"[: chance.randint(2, 3)])
    subsystems = [
        TunableSubsystem(
            name,
            k=chance.choice([1, 1, 2]),
            max=3,
            r_min=0.3,
            r_max=0.99,
            strategy=chance.choice(["active", "cold", "choose"]),
            constants={"a": chance.uniform(0.5, 2)},
        )
        for name in names
    ]
    modes = [FailureMode("both", 8, 5, "and(a, b)"), FailureMode("last", 3, 2, names[-1])]
    free = RedundancyProblem(
        subsystems,
        resources={"cost": COSTS[seed % len(COSTS)], "weight": "n^2"},
        structure=random_structure(chance, names)[0],
        switch_reliability=0.95,
        switch_model=chance.choice(["once", "per-demand", "continuous"]),
        failure_modes=modes,
    )
    draws = np.random.default_rng(seed).random((60_000, free.n_var))
    X = free.canonical(
        np.clip(free.xl + (1.2 * draws - 0.1) * (free.xu - free.xl), free.xl, free.xu)
    )
    values, _ = free.measures(X)
    limits = {"cost": float(np.quantile(values["cost"], 0.3)), "weight": 17}
    target = round(1 - float(np.quantile(values["failure"], 0.3)), 6)
    goal = chance.choice(
        [
            {"limits": limits, "objectives": "reliability"},
            {"limits": limits, "tradeoff": 0.4},
            {"limits": {"weight": 22}, "target": target, "minimize": "cost"},
            {
                "limits": limits | {"risk": float(np.median(values["risk"]))},
                "objectives": "reliability",
            },
        ]
    )
    problem = free.replace(**goal)
    F, G = problem.evaluate(X)
    best, answer = F[(G <= 0).all(axis=1)].min(), solve(problem, "exact")
    assert answer.status == "optimal" and answer.design.feasible
    assert answer.bound <= best and answer.objective <= best + 1e-6 * max(
        abs(best), "tradeoff" in goal
    )


def test_tiny_unreliability_does_not_end_the_search_early():
    twins = [TunableSubsystem(name, min=10, max=10) for name in "ab"]
    answer = solve(
        RedundancyProblem(twins, resources={"cost": "1 / (1 - r)"}, limits={"cost": 2000})
    )
    assert answer.status == "optimal" and answer.objective == pytest.approx(2e-30, rel=1e-6, abs=0)


def price(n, r):
    return n / (1 - r)


@pytest.mark.parametrize(("rule", "status"), [(price, "feasible"), (Monotone(price), "optimal")])
def test_a_python_function_is_trusted_only_as_far_as_it_is_declared(rule, status):
    parts = [TunableSubsystem(name, max=4) for name in "ab"]
    proved = solve(RedundancyProblem(parts, resources={"cost": "n / (1 - r)"}, limits={"cost": 50}))
    answer = solve(
        RedundancyProblem(parts, resources={"cost": rule}, limits={"cost": 50}), evals=2000
    )
    assert answer.status == status and (answer.bound is None) == (status == "feasible")
    assert answer.objective == pytest.approx(proved.objective, rel=1e-5)


def test_an_impossible_target_is_proved_so():
    assert solve(get_problem("bridge", target=0.99999, minimize="cost")).status == "infeasible"


@pytest.mark.parametrize("stop", ["time limit", "work", "interrupted"])
def test_a_stopped_search_keeps_its_design_and_a_true_bound(stop):
    name, alpha, tradeoff, z = KNOWN["wing"][-1]
    problem = get_problem(name, alpha=alpha, tradeoff=tradeoff)

    def report(_, standing):
        if "gap" in standing and stop == "interrupted":
            raise KeyboardInterrupt
        if "gap" in standing and stop == "time limit":
            clock.seconds = 0.0

    clock = Clock(work=500)
    outcome = solver.solve(problem, clock, points=0, report=report)
    assert outcome.status == "feasible" and problem.describe(outcome.X).feasible
    assert outcome.bound <= z and stop in outcome.message


def test_a_continuous_front_has_optimal_points_in_its_hollows():
    problem = get_problem("overspeed", objectives=["reliability", "cost"])
    front = find_front(problem, get_algorithm("exact", points=8, time_limit=np.inf))
    assert front.status == "feasible" and len(front.F) >= 8
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in itertools.pairwise(front.F))
    for failure, cost in front.F[2::3]:
        assert failure <= solve(get_problem("overspeed", limits={"cost": cost})).objective * 1.001


def test_a_design_exactly_on_the_target_at_the_highest_r_is_found():
    part = TunableSubsystem("s", max=2, r_max=0.99)
    answer = solve(
        RedundancyProblem([part], resources={"cost": "n * r"}, target=0.9999, minimize="cost")
    )
    assert answer.status == "optimal" and answer.objective == pytest.approx(1.98)
