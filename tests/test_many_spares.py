"""The short cuts for long chains, against the whole chain."""

import itertools

import numpy as np
import pytest

import rrap_pymoo as rr
from rrap_pymoo.model.many_spares import enough_parts, long_unavailability
from rrap_pymoo.model.repairable import unavailability

LOADS, DORMANT, BETAS = (0, 1e-12, 1e-3, 0.05, 0.4, 3), (0, 0.1, 1), (0, 1e-6, 0.05, 1)


def _chains(*counts):
    return np.array(list(itertools.product(*counts, LOADS, DORMANT, BETAS)), dtype=float).T


@pytest.mark.parametrize("k", [1, 3])
def test_a_few_levels_give_what_the_whole_chain_does(k):
    n, *rest = _chains((k, 9, 36, 40, 150), (0, 1, 2, 7, 35, 150))
    whole = unavailability(n, k, *rest)
    np.testing.assert_allclose(long_unavailability(n, k, *rest), whole, rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("negligible", [0.0, 1e-9])
@pytest.mark.parametrize("k", [1, 3])
def test_parts_past_enough_gain_nothing(k, negligible):
    chains = _chains((1, 2, 7, 30))
    enough = enough_parts(k, *chains, negligible)
    assert enough[(chains[1] <= 1e-3) & (chains[3] > 0) & (chains[0] <= 2)].max() < 20
    chains, enough = chains[:, enough < np.inf], enough[enough < np.inf]
    at_enough, far_past = (unavailability(n, k, *chains) for n in (enough, enough + 300))
    np.testing.assert_allclose(at_enough, far_past, rtol=1e-13, atol=negligible + 1e-300)


def _pair(max_crew=None, **goal):
    pumps = rr.Part("pump", mtbf=2_000, mttr=40, common_cause=0.1, uses={"cost": 3})
    fans = rr.Part("fan", mtbf=900, mttr=30, common_cause=0.03, uses={"cost": 2})
    shared = {"crew_cost": 5, "max_crew": max_crew}
    subsystems = [
        rr.Subsystem("pumps", [pumps], k=2, strategy="cold", **shared),
        rr.Subsystem("fans", [fans], **shared),
    ]
    return rr.RepairableProblem(subsystems, **goal)


def _every_pair(most, max_crew):
    """Return each design's unavailability and cost, from whole tables of whole chains."""
    tables = []
    for k, load, dormant, beta, cost in ((2, 0.02, 0, 0.1, 3), (1, 30 / 900, 1, 0.03, 2)):
        n, crew = np.mgrid[k : most + 1, 1 : max_crew + 1].reshape(2, -1).astype(float)
        tables.append(
            (unavailability(n, k, crew, 0 * n + load, dormant, beta), cost * n + 5 * crew)
        )
    (a, cost_a), (b, cost_b) = tables
    return a[:, None] + b - a[:, None] * b, cost_a[:, None] + cost_b


def test_a_generous_budget_and_its_front_match_brute_force():
    failure, cost = _every_pair(48, 30)
    answer = rr.solve(_pair(limits={"cost": 150}))
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(failure[cost <= 150].min(), rel=1e-10)
    front = rr.find_front(_pair(limits={"cost": 150}, objectives=["availability", "cost"]))
    assert front.status == "optimal"
    points = [(p["resources"]["cost"], p["unavailability"]) for p in front.to_dict()["points"]]
    for budget in range(18, 151):
        best = min(q for spent, q in points if spent <= budget)
        assert best == pytest.approx(failure[cost <= budget].min(), rel=1e-8)


def test_a_target_just_past_what_a_crew_can_reach_is_infeasible():
    failure, cost = _every_pair(60, 2)
    within, past = (
        rr.solve(_pair(2, minimize="cost", target=1 - failure.min() * share))
        for share in (1 + 1e-6, 1 - 1e-6)
    )
    assert (within.status, past.status) == ("optimal", "infeasible")
    assert within.objective == cost[failure <= failure.min() * (1 + 1e-6)].min()


def test_a_target_that_takes_hundreds_of_repairers_is_proved():
    answer = rr.solve(_pair(minimize="cost", target=1 - 7e-6))
    assert answer.status == "optimal"
    # U is about Σ β ρ k / c, and Lagrange gives the least of 8 c₁ + 7 c₂ within the target.
    least = (np.sqrt(0.004 * 8) + np.sqrt(0.001 * 7)) ** 2 / 7e-6
    assert answer.objective == pytest.approx(least, rel=2e-3)


def test_a_type_that_draws_too_much_to_run_needs_no_bound_on_its_spares():
    small = rr.Part("small", mtbf=400, mttr=20, stock=1, uses={"cost": 2, "power": 1})
    large = rr.Part("large", mtbf=400, mttr=10, uses={"cost": 11, "power": 4.5})
    pumps = [rr.Subsystem("pumps", [small, large], strategy="cold")]
    goal = {"running": ["power"], "minimize": "cost", "target": 0.99}
    short, exact = (
        rr.solve(rr.RepairableProblem(pumps, limits={"power": most}, **goal)) for most in (4.4, 4.5)
    )
    assert short.status == "infeasible"
    assert (exact.status, exact.objective) == ("optimal", 22)
