"""Counts with no `max`: what bounds them must lose no best design."""

import itertools
import math
import random

import numpy as np
import pytest

import rrap_pymoo as rr
from rrap_pymoo.model.repairable import least_unavailability, unavailability
from rrap_pymoo.problems import count_bounds
from rrap_pymoo.subsystems.capacity import CapacityParts


def plant(seed, size, *, repaired, most=None):
    """Return a maker of problems with common cause, standby, installed parts and a total cost."""
    draw, subsystems = random.Random(seed), []
    for index in range(size):
        k, own = draw.choice([1, 1, 2]), {"strategy": draw.choice(["active", "cold", "choose"])}
        if repaired:
            own |= {"crew_cost": draw.uniform(2, 9), "max_crew": draw.choice([None, 1, 2])}
        parts = [
            rr.Part(
                f"p{j}",
                mtbf=draw.uniform(3e3, 3e4),
                mttr=draw.uniform(50, 400) if repaired else None,
                common_cause=draw.choice([0, 0.02, 0.1]),
                installed=draw.choice([0, 0, k]) * (j == 0),
                stock=draw.choice([None, 3]) if j else None,
                uses={"cost": round(draw.uniform(5, 20), 1), "weight": draw.randint(1, 9)},
            )
            for j in range(3)
        ]
        subsystems.append(rr.Subsystem(f"s{index}", parts, k=k, max=most, **own))
    if repaired:
        return lambda **goal: rr.RepairableProblem(subsystems, years=5, downtime_cost=0.5, **goal)
    return lambda **goal: rr.CatalogProblem(subsystems, mission_time=1000, loss=1e4, **goal)


def goals_round(design):
    cost, weight, total = (design.resources[name] for name in ("cost", "weight", "total_cost"))
    return [
        {"limits": {"cost": cost}},
        {"limits": {"cost": cost, "weight": 0.9 * weight}},
        {"limits": {"total_cost": 1.03 * total}},
        {"target": 1 - 1.1 * design.failure, "minimize": "cost"},
        {"limits": {"weight": 0.9 * weight}, "minimize": "total_cost"},
        {"limits": {"total_cost": 1.03 * total}, "minimize": "weight"},
    ]


@pytest.mark.parametrize("repaired", [False, True])
@pytest.mark.parametrize("structure", ["series", "series(s0, s1, parallel(s2, s3))"])
def test_a_price_on_failure_loses_no_optimum(monkeypatch, repaired, structure):
    monkeypatch.setattr(count_bounds, "_LOOSE", -1)
    free, capped = (plant(3, 4, repaired=repaired, most=most) for most in (None, 12))
    cheapest = rr.solve(capped(minimize="total_cost", structure=structure)).design
    for goal in goals_round(cheapest):
        answer, known = (rr.solve(make(structure=structure, **goal)) for make in (free, capped))
        assert answer.status == known.status
        assert answer.objective == pytest.approx(known.objective, rel=1e-6)


@pytest.mark.parametrize("repaired", [False, True])
def test_a_long_list_needs_no_max(repaired):
    make = plant(1, 40, repaired=repaired)
    for goal in goals_round(rr.solve(make(minimize="total_cost")).design)[:3]:
        problem = make(**goal)
        assert problem.xu.max() <= 45  # The limits alone allow hundreds.
        assert rr.solve(problem).status == "optimal"


def test_the_floor_under_a_small_crew_is_one():
    counts = np.arange(3.0, 60)
    for crew, load, dormant, beta in itertools.product([1, 3], [0.02, 0.9], [0, 0.3, 1], [0, 0.2]):
        every = [np.full(len(counts), own) for own in (crew, load, dormant, beta)]
        least = unavailability(counts, 3, *every).min()
        assert least_unavailability(3, crew, load, dormant, beta) <= least * (1 + 1e-12)
    # One repairer and endless active parts: the number that work is Poisson, with mean μ / λ.
    assert least_unavailability(1, 1, 0.25, 1, 0) == pytest.approx(math.exp(-4), rel=1e-12)


def test_a_target_beyond_a_small_crew_is_infeasible():
    pumps = rr.Subsystem("pumps", [rr.Part("p", mtbf=40, mttr=10, uses={"cost": 1})], max_crew=1)
    answer = rr.solve(rr.RepairableProblem([pumps], target=0.99, minimize="cost"))
    assert answer.status == "infeasible"
    assert "max_crew in subsystem 'pumps' keeps unavailability at 0.0183156" in answer.message


def test_a_target_beyond_another_subsystems_stock_is_infeasible():
    def part(**more):
        return [rr.Part("p", mtbf=990, mttr=10, uses={"cost": 1}, **more)]

    listed = [rr.Subsystem("a", part(stock=1)), rr.Subsystem("b", part())]
    answer = rr.solve(rr.RepairableProblem(listed, target=0.995, minimize="cost"))
    assert answer.status == "infeasible"
    assert "The stock limits the parts in subsystem 'a'" in answer.message


def test_downtime_that_no_part_can_save_buys_no_parts():
    part = rr.Part("p", mtbf=80, mttr=4, common_cause=0.7, uses={"cost": 2})
    problem, capped = (
        rr.RepairableProblem(
            [rr.Subsystem("a", [part], max_crew=1, max=most)],
            minimize="total_cost",
            years=20,
            downtime_cost=3,
        )
        for most in (None, 60)
    )
    assert problem.xu.max() < 700
    assert rr.solve(problem).objective == pytest.approx(rr.solve(capped).objective)


def test_a_front_of_total_cost_needs_no_budget():
    part = rr.Part("p", reliability=0.9, uses={"cost": 10})
    problem = rr.CatalogProblem([rr.Subsystem("a", [part])], loss=1e4, minimize="total_cost")
    front = rr.find_front(problem)
    # Three parts cost least in all, 30 + 10. Spending 30 more allows 70, which seven parts pass.
    assert front.status == "optimal"
    totals = sorted(point.resources["total_cost"] for point in front.points)
    assert totals[:4] == pytest.approx([40, 41, 50.1, 60.01])
    assert totals[-1] < 71
    assert any("stops at a total_cost of 70" in note for note in front.notes)


@pytest.mark.parametrize("most", [None, 9])
def test_of_equally_light_designs_within_a_total_cost_the_soundest_is_best(most):
    def subsystem(name, reliability, weight):
        part = rr.Part("p", reliability=reliability, uses={"cost": 10, "weight": weight})
        return rr.Subsystem(name, [part], max=most)

    listed = [subsystem("heavy", 0.99, 5), subsystem("x", 0.9, 0), subsystem("y", 0.8, 0)]
    problem = rr.CatalogProblem(listed, loss=100, limits={"total_cost": 95}, minimize="weight")
    failures = {
        (x, y): 1 - 0.99 * (1 - 0.1**x) * (1 - 0.2**y) for x in range(1, 9) for y in range(1, 9)
    }
    best = min(q for (x, y), q in failures.items() if 10 * (1 + x + y) + 100 * q <= 95)
    assert rr.solve(problem).design.failure == pytest.approx(best)


def test_a_list_in_which_dozens_of_spares_pay_needs_no_max():
    """After a shock every repairer works at once, so with dear downtime large crews pay."""

    def subsystem(index, price):
        part = rr.Part("p", mtbf=1000, mttr=10, common_cause=0.1, uses={"cost": price})
        return rr.Subsystem(f"s{index}", [part], crew_cost=4 * price)

    listed = [subsystem(index, 1 + index / 10) for index in range(10)]
    problem = rr.RepairableProblem(listed, limits={"cost": 2000})
    # The limit alone allows 1,932. The best design has 34 of the cheapest.
    assert 34 <= problem.models[0].most_of_type[0] < 700


def test_a_wide_total_cost_lists_few_mixes_of_capacities(monkeypatch):
    scored, failure = [], CapacityParts.failure
    monkeypatch.setattr(
        CapacityParts, "failure", lambda self, x: scored.append(len(x)) or failure(self, x)
    )
    parts = [rr.Part(f"p{n}", reliability=0.8, capacity=n, uses={"cost": n}) for n in (3, 4)]
    rr.CatalogProblem([rr.Subsystem("a", parts, demand=6)], loss=1e4, limits={"total_cost": 1500})
    assert 0 < max(scored) < 10_000  # Some 90,000 fit.


def test_total_cost_bounds_counts_where_only_the_dear_and_poor_type_fits():
    def part(name, reliability, cost, power):
        return rr.Part(name, reliability=reliability, uses={"cost": cost, "power": power})

    listed = [
        rr.Subsystem("a", [part("p", 0.9, 3, 0)]),
        rr.Subsystem("b", [part("good", 0.9, 5, 3), part("frugal", 0.5, 7, 2)], min=2),
    ]
    goal = {"loss": 1e4, "limits": {"power": 4}, "minimize": "total_cost"}
    best = min(3 * n + 14 + 1e4 * (1 - 0.75 * (1 - 0.1**n)) for n in range(1, 20))
    assert rr.solve(rr.CatalogProblem(listed, **goal)).objective == pytest.approx(best)
