import itertools
import math
import random

import numpy as np
import pytest
from oracles import KNOWN, in_order, pareto

from rrap_pymoo import (
    Discount,
    InputError,
    MultiStateProblem,
    MultiStateSubsystem,
    Offer,
    PartActivity,
    Supplier,
    System,
    Version,
    find_front,
    get_problem,
    solve,
)
from rrap_pymoo.algorithms.exact import Auto


@pytest.mark.parametrize("case", KNOWN["multistate"], ids=lambda c: f"{c['demand']}-{c['kind']}")
def test_reference_designs_are_reproduced(case):
    design = get_problem("multistate", demand=case["demand"]).score(case)
    assert [1 - system.failure for system in design.systems] == pytest.approx(
        case["availability"], abs=1e-9
    )
    assert design.resources["cost"] == pytest.approx(case["cost"], abs=1e-5)
    is_over_stock = case["kind"] == "reported" and case["demand"] < 700
    assert [violation.name for violation in design.violations] == ["stock"] * is_over_stock


def test_auto_reaches_the_best_known_cost():
    auto = Auto(time_limit=math.inf)
    auto._work = 4_500
    answer = solve(get_problem("multistate"), auto)
    assert answer.status == "feasible" and answer.design.feasible
    assert 488.36 * 0.98 <= answer.bound <= answer.objective <= 488.36 * 1.001
    intensities = [
        use.intensity
        for s in answer.design.systems
        for own in s.subsystems
        for use in own.activities
    ]
    assert min(intensities) > 1e-9


@pytest.mark.parametrize("name", ["ga-max-min", "cuckoo", "ica", "nsga2"])
def test_searches_find_feasible_designs(name):
    assert solve(get_problem("multistate", demand=500), name, evals=700).design.feasible


class SmallMarket:
    """Two unlike systems that share stock and discounts, with every order listed."""

    def __init__(self, chance, currency=1):
        def version(name, suppliers):
            low = chance.choice([0.02, 0.1, 0.2])
            offers = [
                Offer(
                    s,
                    currency * chance.randint(4, 9),
                    currency * chance.randint(0, 4),
                    chance.randint(1, 4),
                )
                for s in suppliers
            ]
            return Version(
                name,
                [0, chance.choice([0.1, 0.2]), 0.3],
                probabilities=[low, 0.1, 0.9 - low],
                offers=offers,
            )

        self.x = MultiStateSubsystem("x", [version("1", "PQ"), version("2", "P")], max=3)
        self.y = MultiStateSubsystem("y", [version("1", "Q")], max=3)
        self.level = currency * chance.randint(15, 45)
        self.demand = chance.choice([[(0.3, 1.0)], [(0.1, 0.4), (0.5, 0.6)]])
        self.floors = chance.choice([0.5, 0.7, 0.9]), chance.choice([0.6, 0.8])
        self.orders = [
            o
            for ways in itertools.product(*map(self._ways, (self.x, self.y, self.x)))
            if (o := self._order(ways))
        ]

    def _ways(self, spec):
        offers = [(version, offer) for version in spec.versions for offer in version.offers]
        for counts in itertools.product(range(4), repeat=len(offers)):
            if sum(counts) <= spec.max:
                parts = [
                    list(zip(v.performance, v.probabilities, strict=True))
                    for (v, _), n in zip(offers, counts, strict=True)
                    for _ in range(n)
                ]
                states = [
                    (sum(g for g, _ in s), math.prod(p for _, p in s))
                    for s in itertools.product(*parts)
                ]
                meets = [
                    sum(p for total, p in states if total > level - 1e-9)
                    for level, _ in self.demand
                ]
                yield meets, [(offer, n) for (_, offer), n in zip(offers, counts, strict=True)]

    def _order(self, ways):
        (first, bought), (second, more), (third, again) = ways
        shares = [share for _, share in self.demand]
        available = np.dot(shares, np.multiply(first, second)), np.dot(shares, third)
        taken = [(o, n + m) for (o, n), (_, m) in zip(bought, again, strict=True)] + more
        if (
            any(n > offer.stock for offer, n in taken)
            or (np.add(available, 1e-12) < self.floors).any()
        ):
            return None
        totals = [
            sum(
                o.unit_price * n + o.order_price
                for o, n in bought + more + again
                if n and o.supplier == s
            )
            for s in "PQ"
        ]
        return 1 - min(available), totals[0] * (
            0.7 if totals[0] >= self.level * (1 - 1e-12) else 1
        ) + totals[1]

    def built(self, **goal):
        systems = [
            System("one", floor=self.floors[0]),
            System("two", subsystems=["x"], floor=self.floors[1]),
        ]
        suppliers = [Supplier("P", [Discount(self.level, 0.7)]), Supplier("Q")]
        return MultiStateProblem(
            [self.x, self.y], systems=systems, suppliers=suppliers, demand=self.demand, **goal
        )


@pytest.mark.parametrize("seed", range(25))
def test_orders_without_activities_match_brute_force(seed):
    small = SmallMarket(random.Random(seed))
    answer = solve(small.built(), "exact")
    assert answer.status == ("optimal" if small.orders else "infeasible")
    if not small.orders:
        return
    cheapest = min(cost for _, cost in small.orders)
    assert answer.objective == pytest.approx(cheapest) and answer.bound <= cheapest + 1e-9
    best = solve(small.built(objectives="availability", limits={"cost": cheapest + 10}), "exact")
    assert best.status == "optimal"
    assert best.objective == pytest.approx(
        min(u for u, cost in small.orders if cost <= cheapest + 10)
    )
    if seed % 3 == 0:
        front = find_front(small.built(objectives="availability,cost"), "exact")
        assert front.status == "optimal"
        np.testing.assert_allclose(in_order(front.F), in_order(pareto(small.orders)), rtol=1e-8)


def test_a_demand_that_no_stock_can_meet_is_named():
    answer = solve(get_problem("multistate", demand=5000))
    assert answer.status == "infeasible" and "under the demand of 5000" in answer.message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rates": {"1->0": -0.1}}, "rate 1->0 of version 'v' is -0.1"),
        ({"rates": {"1->0": 0.1}, "activities": [PartActivity("oil", {"1->0": 1.5})]}, "negative"),
        ({"probabilities": [0.1, 0.8]}, "sum of the probabilities of version 'v' is 0.9"),
        ({"rates": {"0->2": 0.1}}, "transition '0->2'"),
    ],
)
def test_bad_versions_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Version("v", [0, 10], price=1, **settings)


def test_unordered_discounts_are_refused():
    with pytest.raises(InputError, match="out of order"):
        Supplier("s", [Discount(400, 0.9), Discount(200, 0.95)])


def generators(failure, output=100, price=1, most=12, **settings):
    version = Version("v", [0, output], probabilities=[failure, 1 - failure], price=price)
    return MultiStateProblem(
        [MultiStateSubsystem("s", [version], max=most)], **{"demand": output} | settings
    )


@pytest.mark.parametrize("demand", [0.3, 3, 5, 10, 50, 100, 1e-7, 1e9, 1 / 3])
@pytest.mark.parametrize("surplus", [1, 7])
def test_a_part_that_meets_the_demand_alone_counts(demand, surplus):
    assert generators(0.1, demand * surplus, demand=demand).describe([1]).failure == pytest.approx(
        0.1
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("currency", [1e-6, 1e8])
def test_the_currency_does_not_matter(seed, currency):
    small = SmallMarket(random.Random(seed), currency)
    answer = solve(small.built(), "exact")
    cheapest = min((cost for _, cost in small.orders), default=0)
    assert (answer.objective or 0) == pytest.approx(cheapest, abs=0, rel=1e-9)
    assert answer.status == ("optimal" if small.orders else "infeasible")


def test_a_front_is_complete_beyond_sixteen_nines():
    front = find_front(generators(0.01, target=0.5, objectives="cost,availability"))
    assert front.status == "optimal" and [cost for cost, _ in front.F] == list(range(1, 13))


@pytest.mark.parametrize(("limit", "failure"), [(2, 0.01), (3 - 1e-7, 0.01), (9, 1e-9)])
def test_the_most_available_order_within_a_cost_limit(limit, failure):
    answer = solve(generators(0.1, limits={"cost": limit}), "exact")
    assert answer.status == "optimal" and answer.objective == pytest.approx(
        failure, abs=0, rel=1e-9
    )


def test_shares_whose_sum_passes_1_in_its_last_digit():
    version = Version("v", [0, 50], probabilities=[0.1, 0.9], price=20)
    problem = MultiStateProblem(
        [MultiStateSubsystem("s", [version])],
        demand=[(50, 0.2), (60, 0.7), (70, 0.1)],
        limits={"cost": 60},
    )
    answer = solve(problem, "exact")
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(0.2 * 0.001 + 0.8 * 0.028, rel=1e-12)
    assert problem.describe([0]).unavailability == 1
