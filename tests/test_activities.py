"""Bounds and proofs with activities, against scipy's `expm` and a local optimiser."""

import copy
import functools
from random import Random

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import rrap_pymoo as rr
from benchmarks.soak import internals
from benchmarks.soak.multistate import with_activities
from rrap_pymoo.exact.debug_solution import LostOptimumError
from rrap_pymoo.exact.purchase import cells, envelopes
from rrap_pymoo.model.markov import utmost_probabilities
from rrap_pymoo.subsystems.multistate import MultiStateParts


def at_or_below(rates, time):
    return expm((rates - np.diag(rates.sum(axis=1))) * (time or 3e3))[-1].cumsum()


@pytest.mark.parametrize("time", [0.3, 5.0, None])
def test_a_range_of_rates_is_bounded_and_the_bound_closes(time):
    random, harmed = np.random.default_rng(1), 0
    for states in [2, 3, 3, 4, 5] * 4:
        rates = 10 ** random.uniform(-1.5, 0.5, (states, states)) * (1 - np.eye(states))
        signs = np.where(np.tri(states), -1, 1) * (random.random(rates.shape) < 0.5)
        for width in (0.9, 0.05, 1e-6):
            best = rates * (1 + width * signs)
            fastest = np.maximum(rates, best).sum(axis=1).max()
            chances, _ = utmost_probabilities(rates[..., None], best[..., None], time, fastest)
            bound, at_best = chances[:, 0].cumsum(), at_or_below(best, time)
            for shares in random.random((10, states, states)).round():
                real = at_or_below(rates * (1 + width * signs * shares), time)
                assert (bound <= real * (1 + 1e-10)).all()
                harmed += (real < at_best * 0.99).any()
        assert bound == pytest.approx(at_best, rel=1e-4)
    assert harmed  # So the best rates alone would have been no bound.


def polished(case, starts=3):
    """Return the best value and design that SLSQP finds on the oracle, from its best purchases."""
    space, (key,), ceilings = case.space, case.goal.objectives, case.goal.ceilings
    ((numbers, measures),) = space.blocks({})
    fits = np.all([measures[name] <= most for name, most in ceilings.items()], axis=0)
    designs = {}
    for number in numbers[fits][np.argsort(measures[key][fits])][:500]:
        design = copy.deepcopy(space.design(number))
        entries = [entry for system in design["systems"] for entry in system["design"]]
        designs.setdefault(str([entry["purchases"] for entry in entries]), design)
    found = [descended(space, d, key, ceilings) for d in list(designs.values())[:starts]]
    return min(found, key=lambda pair: pair[0], default=(np.inf, None))


def descended(space, design, key, ceilings):
    entries = [entry for system in design["systems"] for entry in system["design"]]
    owners = [
        o for e in entries for o in (e["subsystem_activities"], *e["part_activities"].values())
    ]
    places, best = [(owner, name) for owner in owners for name in owner], [np.inf, None]

    @functools.cache
    def figures(levels):
        for (owner, name), level in zip(places, levels, strict=True):
            owner[name] = float(np.clip(level, 0, 1))
        scored = space.score(design)
        room = [1 - scored[name] / most for name, most in ceilings.items()]
        if min(room) >= 0 and scored[key] < best[0]:
            best[:] = scored[key], copy.deepcopy(design)
        return np.log(scored[key] + 1e-300), np.array(room) - 1e-9

    minimize(
        lambda z: figures(tuple(z))[0],
        [owner[name] for owner, name in places],
        bounds=[(0, 1)] * len(places),
        constraints={"type": "ineq", "fun": lambda z: figures(tuple(z))[1]},
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 30},
    )
    return tuple(best)


@functools.cache
def case_and_optimum(seed):
    case = with_activities(Random(seed))
    return case, *polished(case)


def prove_in_test_mode(seed):
    case, value, design = case_and_optimum(seed)
    outcome = internals.solve_in_test_mode(case.build(), [design])
    assert outcome.bound <= value * (1 + 1e-9)
    return outcome


SEEDS = [28, 4, 11, 25]


@pytest.mark.parametrize("seed", SEEDS)
def test_proofs_agree_with_a_local_optimiser(seed):
    case, value, _ = case_and_optimum(seed)
    assert value < case.best.points.min() * (1 - 1e-5)  # It lies between the grid's points.
    answer = rr.solve(case.build(), internals.exact_within(10_000))
    (key,) = case.goal.objectives
    assert answer.status == "optimal" and answer.bound <= value * (1 + 1e-9)
    assert case.space.score(answer.design.to_dict())[key] == pytest.approx(value, rel=2e-6)
    assert prove_in_test_mode(seed).bound >= value * (1 - 1e-4)


def bound_at_the_middle(monkeypatch):
    sound = MultiStateParts.shortfall_within
    monkeypatch.setattr(
        MultiStateParts,
        "shortfall_within",
        lambda self, counts, low, high: sound(self, counts, low, (low + high) / 2),
    )


def step_at_its_dearest(monkeypatch):
    monkeypatch.setattr(cells, "SUM_ROUNDING", -1e-2)


def drop_too_soon(monkeypatch):
    monkeypatch.setattr(envelopes, "STAGE_ROUNDING", -0.3)


@pytest.mark.parametrize("plant", [bound_at_the_middle, step_at_its_dearest, drop_too_soon])
def test_planted_faults_are_caught(plant, monkeypatch):
    plant(monkeypatch)
    with pytest.raises(LostOptimumError):
        prove_in_test_mode(SEEDS[0])


def pumps(rates, effects, **goal):
    overhaul = rr.PartActivity("overhaul", effects, fixed_cost=2, unit_cost=1)
    oil = rr.PartActivity("oil", {"1->0": 0.5}, fixed_cost=1)
    pump = rr.Version("pump", [0, 40, 100], rates=rates, price=10, activities=[overhaul, oil])
    return rr.MultiStateProblem(
        [rr.MultiStateSubsystem("pumps", [pump], max=2)], demand=150, **goal
    )


RATES = {"2->1": 0.1, "1->0": 0.1, "0->1": 0.5, "1->2": 0.2}


def test_the_best_reachable_availability_is_a_target_that_can_be_met():
    best = pumps(RATES, {"1->2": 1.0}).describe([2, 1, 1]).availability
    answer = rr.solve(pumps(RATES, {"1->2": 1.0}, target=best))
    assert answer.status == "optimal" and answer.objective == pytest.approx(25)
    assert rr.solve(pumps(RATES, {"1->2": 1.0}, target=best + 1e-6)).status == "infeasible"


def test_activities_that_do_harm_are_left_out():
    # A failed pump is replaced at once, so it is better failed than patched up or nursed.
    rates, effects = RATES | {"0->2": 5.0}, {"0->1": 3.0}
    chain = np.array([[0, 0.5, 5.0], [0.1, 0, 0.2], [0, 0.1, 0]])
    best = (1 - at_or_below(chain, None)[1]) ** 2
    answer = rr.solve(pumps(rates, effects), internals.exact_within(5_000))
    assert answer.status == "optimal" and answer.design.availability == pytest.approx(best)
    answer = rr.solve(pumps(rates, effects, target=best), internals.exact_within(5_000))
    assert answer.status == "optimal" and answer.objective == pytest.approx(20)
