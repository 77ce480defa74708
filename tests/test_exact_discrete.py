"""The proving engines against brute force."""

import itertools
import random
from functools import partial

import numpy as np
import pytest
from oracles import KNOWN, SmallProblem, in_order, pareto
from pymoo.optimize import minimize

import rrap_pymoo
from rrap_pymoo import (
    CatalogProblem,
    InputError,
    NoDesignWarning,
    Part,
    RepairableProblem,
    Subsystem,
    find_front,
    get_algorithm,
    get_problem,
)
from rrap_pymoo.exact.stages import engine as programme
from rrap_pymoo.exact.stages import knapsack

# Whether a proof is reached must not depend on how busy the machine is.
solve = partial(rrap_pymoo.solve, time_limit=np.inf)


@pytest.fixture(params=["programme", "branching"])
def engine(request, monkeypatch):
    """Run with a narrow beam, or with no room for the programme, so that others take over."""
    monkeypatch.setattr(knapsack, "_FIRST_WIDTH", 1)
    if request.param == "branching":
        monkeypatch.setattr("rrap_pymoo.exact.stages.programme._MOST_STORED", -1)
        monkeypatch.setattr(programme, "_PAIRS_FOR_A_FRONT", 0)


def assert_solved(problem, values):
    answer = solve(problem, "exact")
    if not values:
        assert (answer.status, answer.design) == ("infeasible", None)
        return answer
    best = float(min(values))
    assert answer.status == "optimal" and answer.design.feasible
    assert answer.objective == pytest.approx(
        best, rel=1e-9, abs=1e-9 * (problem.tradeoff is not None)
    )
    assert answer.bound <= best + 1e-11 * abs(best)
    return answer


@pytest.mark.parametrize("seed", range(150))
def test_both_goals_match_brute_force(seed, engine):
    small = SmallProblem(random.Random(seed))
    limits = small.limits()
    assert_solved(small.built(limits), [design["reliability"] for design in small.within(limits)])
    allowed = float(f"{small.random.choice(small.designs)['reliability']:.2g}")
    if 1e-13 < allowed < 1:
        target = round(1 - allowed, 15)
        limits.pop("cost", None)
        enough = small.within(limits | {"reliability": allowed * (1 + 1e-9)})
        assert_solved(
            small.built(limits, target=target, minimize="cost"), [d["cost"] for d in enough]
        )


@pytest.mark.parametrize("seed", range(200, 250))
def test_risk_goals_match_brute_force(seed):
    small = SmallProblem(random.Random(seed), with_risk=True)
    limits = small.limits()
    z = [-0.3 * (1 - d["reliability"]) + 0.7 * (d["risk"] - 1) / 1019 for d in small.within(limits)]
    assert_solved(small.built(limits, tradeoff=0.3), z)
    limits["risk"] = small.random.choice(small.designs)["risk"]
    fitting = small.within(limits | {"risk": limits["risk"] * (1 + 1e-9)})
    assert_solved(
        small.built(limits, objectives="reliability"), [d["reliability"] for d in fitting]
    )


@pytest.mark.parametrize("seed", range(300, 380))
def test_fronts_match_brute_force(seed, engine):
    chance = random.Random(seed)
    objectives = chance.choice(
        [
            ["reliability", "cost"],
            ["weight", "reliability", "cost"],
            ["cost", "weight"],
            ["risk", "cost"],
        ]
    )
    small = SmallProblem(chance, with_risk="risk" in objectives, per_unit=10 if seed % 2 else 1)
    limits = small.limits()
    front = find_front(
        small.built(limits, objectives=objectives),
        get_algorithm("exact", points=2, time_limit=np.inf),
    )
    expected = pareto([design[name] for name in objectives] for design in small.within(limits))
    assert front.status == ("optimal" if expected else "infeasible")
    np.testing.assert_allclose(in_order(front.F), in_order(expected), rtol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_repairable_systems_without_a_max_match_enumeration(seed):
    chance = random.Random(seed)
    subsystems = [
        Subsystem(
            name,
            [
                Part(
                    str(i),
                    failure_rate=chance.random(),
                    repair_rate=2,
                    uses={"cost": chance.randint(3, 5)},
                )
                for i in range(2)
            ],
            k=k,
            crew_cost=1,
        )
        for name, k in (("a", 1), ("b", 2))
    ]
    problem = RepairableProblem(
        subsystems, limits={"cost": 26}, structure=chance.choice(["series", "parallel"])
    )
    F, G = problem.evaluate(
        np.array(
            list(
                itertools.product(
                    range(2), range(1, 9), range(1, 9), range(2), range(2, 9), range(1, 8)
                )
            )
        )
    )
    assert_solved(problem, F[G[:, 0] <= 0, 0].tolist())


@pytest.mark.parametrize(("weight", "mixed", "unmixed"), KNOWN["fyffe"])
def test_fyffe(weight, mixed, unmixed):
    for mixing, reliability in ((True, mixed), (False, unmixed)):
        assert_solved(
            get_problem("fyffe", limits={"weight": weight}, mixing=mixing), [1 - reliability]
        )


@pytest.mark.parametrize(
    ("name", "counts", "crews", "availability"),
    [
        ("repairable-3", [12, 6, 9], [11, 6, 8], 0.9234732323818),
        ("repairable-4", [8, 5, 7, 8], [7, 5, 6, 6], 0.6570914640984),
    ],
)
def test_repairable_instances(name, counts, crews, availability):
    design = assert_solved(get_problem(name), [1 - availability]).design
    assert [(own.count, own.crew) for own in design.subsystems] == list(
        zip(counts, crews, strict=True)
    )


def in_series(reliabilities, costs, **goal):
    parts = [
        Part("p", reliability=r, uses={"cost": c})
        for r, c in zip(reliabilities, costs, strict=True)
    ]
    return CatalogProblem([Subsystem(str(i), [part]) for i, part in enumerate(parts)], **goal)


@pytest.mark.parametrize(
    ("reliabilities", "costs", "limit", "counts", "failure"),
    [
        ([0.999, 0.999], [1, 1], 20, [10, 10], 2e-30),
        ([0.9, 0.8, 0.7], [2, 3, 4], 20, [3, 2, 2], 1 - 0.8727264),
        ([0.9, 0.8], [0.1, 0.2], 0.3, [1, 1], 0.28),
    ],
)
def test_small_cases(reliabilities, costs, limit, counts, failure):
    design = assert_solved(
        in_series(reliabilities, costs, limits={"cost": limit}), [failure]
    ).design
    assert [own.count for own in design.subsystems] == counts


def test_a_target_met_exactly_needs_no_further_part():
    assert_solved(in_series([0.9], [1], target=0.999999999999, minimize="cost"), [12])


def test_an_infeasible_problem_names_the_limit_in_the_way():
    problem = in_series([0.9, 0.8, 0.7], [2, 3, 4], limits={"cost": 5})
    with pytest.warns(NoDesignWarning, match="least possible cost is 9"):
        result = minimize(problem, get_algorithm("exact"), verbose=True)
    assert (result.X, result.status) == (None, "infeasible")
    with pytest.raises(InputError, match="least possible cost is 9"):
        problem.describe(result.X)


def test_an_unbounded_problem_is_refused():
    with pytest.raises(InputError, match="unbounded: part 'p' in subsystem '1'"):
        solve(in_series([0.9, 0.8], [2, 0], limits={"cost": 5}))


def test_a_long_series_matches_a_milp():
    from scipy.optimize import LinearConstraint, milp

    chance, counts = np.random.default_rng(3), np.arange(1, 7)
    r, uses = chance.uniform(0.7, 0.95, 40), chance.uniform(1, 10, (40, 3))
    subsystems = [
        Subsystem(
            str(i),
            [Part("p", reliability=r[i], uses=dict(zip("abc", uses[i], strict=True)))],
            max=6,
        )
        for i in range(40)
    ]
    hazards = -np.log1p(-((1 - r[:, None]) ** counts)).ravel()
    rules = [
        LinearConstraint(np.kron(uses.T, counts), ub=650),
        LinearConstraint(np.kron(np.eye(40), np.ones(6)), 1, 1),
    ]
    found = milp(1e4 * hazards, constraints=rules, integrality=1, options={"mip_rel_gap": 0})
    assert_solved(
        CatalogProblem(subsystems, limits=dict.fromkeys("abc", 650)),
        [-np.expm1(-hazards @ found.x.round())],
    )


def test_a_front_of_four_objectives_matches_enumeration():
    problem = get_problem(
        "repairable-3", objectives="availability,cost,weight,volume", limits={"volume": 17}
    )
    ranges = [
        range(int(low), int(high) + 1) for low, high in zip(problem.xl, problem.xu, strict=True)
    ]
    F, G = problem.evaluate(np.array(list(itertools.product(*ranges))))
    expected = pareto(F[(G <= 0).all(axis=1)].tolist())
    front = find_front(problem, time_limit=np.inf)
    np.testing.assert_allclose(in_order(front.F), in_order(expected), rtol=1e-9)
