"""Each law against something independent."""

import itertools
import math
import random

import mpmath
import numpy as np
import pytest
from oracles import chance_of, failing_states, random_structure, too_few
from scipy import integrate, linalg

from rrap_pymoo import CatalogProblem, Part, RepairableProblem, Subsystem, Triangle, Weibull, mpi
from rrap_pymoo.model.formula import Formula
from rrap_pymoo.model.generating import GeneratingFunction
from rrap_pymoo.model.intervals import Interval, enclose
from rrap_pymoo.model.laws import Active, ColdStandby
from rrap_pymoo.model.markov import dominating_rates, state_probabilities
from rrap_pymoo.model.structure.compiled import Structure

SWITCHES = ["once", "per-demand", "continuous"]


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def one_subsystem(parts, counts, k=1, **settings):
    problem = CatalogProblem([Subsystem("s", parts, k=k, max=60)], **settings)
    return problem.score(
        [{"subsystem": "s", "parts": {p.name: n for p, n in zip(parts, counts, strict=True)}}]
    )


def test_small_cases_that_other_tools_get_wrong():
    assert one_subsystem([Part("p", reliability=0.8)], [3], k=2).failure == close(0.104)
    unlike = [Part(str(r), reliability=r) for r in (0.9, 0.8, 0.7, 0.6)]
    assert one_subsystem(unlike, [1] * 4, k=2).reliability == close(0.9572)
    shared = Structure.of_system("parallel(series(a, b), series(a, c))", "abc")
    assert shared.failure(np.full(3, 0.1)) == close(0.109)
    assert Structure.of_system("series", "ab").failure(np.full(2, 1e-20)) == close(2e-20)
    cold = one_subsystem([Part("p", failure_rate=0.001)], [3], strategy="cold", mission_time=1000)
    assert cold.reliability == close(0.919698603, 1e-9)
    assert mpi(1 - 0.96473798, 1 - 0.94682595) == close(33.6856, 1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_structures_match_state_enumeration(seed):
    chance = random.Random(seed)
    names = list("abcdefg"[: chance.randint(1, 7)])
    arrangement, works = random_structure(chance, names)
    structure, states = Structure.of_system(arrangement, names), failing_states(names, works)
    for scale in (1, 1e-10):
        q = [scale * chance.random() for _ in names]
        assert structure.failure(np.array(q)) == close(chance_of(states, q))
        ends = [
            [chance_of(states, [*q[:i], end, *q[i + 1 :]]) for end in (1, 0)] for i in range(len(q))
        ]
        assert structure.importance(np.array(q)) == pytest.approx(
            [a - b for a, b in ends], abs=1e-12
        )


@pytest.mark.parametrize("seed", range(30))
def test_a_better_or_added_active_part_never_lowers_reliability(seed):
    chance = random.Random(seed)
    q, counts, k = (
        [chance.random() for _ in range(3)],
        [chance.randint(0, 3) for _ in range(3)],
        chance.randint(1, 4),
    )

    def failure(q, counts):
        return one_subsystem(
            [Part(str(i), unreliability=v) for i, v in enumerate(q)], counts, k
        ).failure

    base = failure(q, counts)
    assert base == close(too_few(k, np.repeat(q, counts).tolist()))
    assert failure([q[0] / 2, *q[1:]], counts) <= base * (1 + 1e-14)
    assert failure(q, [counts[0] + 1, *counts[1:]]) <= base * (1 + 1e-14)


@pytest.mark.parametrize(
    ("k", "n", "q"), [(1, 3, 1e-10), (2, 7, 1e-5), (3, 40, 0.1), (5, 5, 1e-31)]
)
def test_active_redundancy_keeps_its_digits(k, n, q):
    with mpmath.workdps(80):
        exact = sum(
            mpmath.binomial(n, j) * (1 - mpmath.mpf(q)) ** j * mpmath.mpf(q) ** (n - j)
            for j in range(k)
        )
    twins = [Part(name, unreliability=q) for name in "ab"]
    assert one_subsystem(twins[:1], [n], k).failure == close(float(exact))
    assert one_subsystem(twins, [1, n - 1], k).failure == close(float(exact))


@pytest.mark.parametrize("model", SWITCHES)
@pytest.mark.parametrize(
    ("hazard", "switch"), [(0.7, "0.9"), (1e-8, "1"), (1e-18, "0.999999999999")]
)
def test_standby_matches_high_precision(model, hazard, switch):
    k, spares = 2, 3
    with mpmath.workdps(80):
        x, rho = k * mpmath.mpf(hazard), mpmath.mpf(switch)

        def term(j):
            if model == "continuous":
                return mpmath.quad(lambda u: rho**u * j * u ** (j - 1), [0, 1])
            return rho if model == "once" else rho**j

        exact = 1 - mpmath.exp(-x) * (
            1 + sum(term(j) * x**j / mpmath.factorial(j) for j in range(1, spares + 1))
        )
    law = ColdStandby(model, float(switch))
    assert law.failure(np.array(k + spares), k, np.array(hazard)) == close(float(exact), 1e-9)


@pytest.mark.parametrize("model", SWITCHES)
def test_standby_matches_simulation(model):
    chance, runs, k, spares, rate, rho = np.random.default_rng(1), 400_000, 2, 2, 0.6, 0.8
    failures = chance.exponential(1 / (k * rate), (runs, spares + 1)).cumsum(axis=1)
    switched = {
        "once": np.repeat(chance.random((runs, 1)) < rho, spares, axis=1),
        "per-demand": chance.random((runs, spares)) < rho,
        "continuous": chance.exponential(-1 / math.log(rho), (runs, 1)) > failures[:, :spares],
    }[model]
    failed = (failures[:, -1] < 1) | ((failures[:, :spares] < 1) & ~switched).any(axis=1)
    switch = (
        {"switch_rate": -math.log(rho)} if model == "continuous" else {"switch_reliability": rho}
    )
    design = one_subsystem(
        [Part("p", failure_rate=rate)],
        [k + spares],
        k,
        strategy="cold",
        mission_time=1,
        switch_model=model,
        **switch,
    )
    assert design.failure == pytest.approx(failed.mean(), abs=0.003)


@pytest.mark.parametrize("law", [Active(), *(ColdStandby(model, 0.9) for model in SWITCHES)])
def test_a_law_has_the_slope_that_proofs_rely_on(law):
    hazard, n, k = np.geomspace(1e-3, 3, 40), np.array(5.0), 2
    measured = (law.failure(n, k, hazard * 1.000001) - law.failure(n, k, hazard * 0.999999)) / (
        2e-6 * hazard
    )
    assert law.slope(n, k, hazard) == close(measured, 1e-6)
    assert (np.diff(law.slope(n, k, hazard) * np.exp(k * hazard)) >= 0).all()


@pytest.mark.parametrize(
    ("k", "n", "crew", "rate"), [(1, 1, 1, 0.5), (2, 9, 3, 1.4), (3, 8, 6, 1e-5), (2, 40, 2, 0.01)]
)
def test_repair_matches_a_linear_solve_of_the_chain(k, n, crew, rate):
    last, repair = n - k + 1, 1.1
    with mpmath.workdps(120):
        flows = mpmath.zeros(last + 1)
        for failed in range(last):
            for start, end, speed in (
                (failed, failed + 1, (n - failed) * mpmath.mpf(rate)),
                (failed + 1, failed, min(failed + 1, crew) * mpmath.mpf(repair)),
            ):
                flows[end, start] += speed
                flows[start, start] -= speed
        flows[0, :] = mpmath.ones(1, last + 1)
        down = mpmath.lu_solve(flows, [1] + [0] * last)[last]
    part = Part("p", failure_rate=rate, repair_rate=repair)
    (own,) = RepairableProblem([Subsystem("s", [part], k=k, max=n)]).describe([n, crew]).subsystems
    assert own.failure == close(float(down))
    assert own.mean_down_time == close(1 / (crew * repair))
    assert own.mean_down_time / (own.mean_up_time + own.mean_down_time) == close(float(down))


def test_each_way_to_state_a_part():
    def failure(**life):
        return one_subsystem([Part("p", **life)], [1], mission_time=100).failure

    assert failure(mtbf=1000) == failure(failure_rate=0.001) == close(1 - math.exp(-0.1))
    assert failure(weibull=Weibull(2, 500)) == close(1 - math.exp(-0.04))
    assert failure(failure_rate=Triangle(0.001, 0.002, 0.006)) == close(1 - math.exp(-0.3))
    assert failure(reliability=0.999999999999) == close(1e-12)


@pytest.mark.parametrize(
    ("corners", "defuzzifier", "crisp"),
    [
        ((1, 2, 6), "centroid", 3),
        ((1, 2, 6), "mom", 2),
        ((1, 5, 6), "max-mean", 4.5),
        ((2, 2, 2), "centroid", 2),
        ((0, 0, 2), "bisector", 2 - 2**0.5),
    ],
)
def test_defuzzifiers_at_a_tiny_scale(corners, defuzzifier, crisp):
    assert Triangle(*(1e-17 * c for c in corners)).crisp(defuzzifier) == close(1e-17 * crisp, 1e-9)


def random_chain(chance, states):
    return np.tril(chance.random((states, states)), -1) * 0.3 + np.diag(
        chance.random(states - 1), 1
    )


@pytest.mark.parametrize("states", [2, 3, 5])
def test_markov_chains_match_an_ode_solution_and_the_null_space(states):
    rates = random_chain(np.random.default_rng(states), states)
    generator, fastest = rates - np.diag(rates.sum(axis=1)), rates.sum(axis=1).max()
    for time in (0.01, 3.0):
        ode = integrate.solve_ivp(
            lambda _, p: p @ generator, (0, time), np.eye(states)[-1], rtol=1e-11, atol=1e-14
        )
        assert state_probabilities(rates[..., None], time, fastest)[:, 0] == close(
            ode.y[:, -1], 1e-7
        )
    steady = linalg.null_space(generator.T)[:, 0]
    assert state_probabilities(rates[..., None], None, fastest)[:, 0] == close(
        steady / steady.sum(), 1e-9
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_dominating_chain_is_never_worse_than_one_with_more_failures(seed):
    chance = np.random.default_rng(seed)
    best = random_chain(chance, 4)
    worse = (
        np.tril(best) * (1 + 5 * (chance.random((4, 4)) < 0.3)) + np.triu(best) * chance.random()
    )
    ideal, actual = (
        state_probabilities(r[..., None], 5.0, 20.0)[:, 0].cumsum()
        for r in (dominating_rates(best), worse)
    )
    assert (ideal <= actual + 1e-12).all()


def test_the_generating_function_matches_enumeration_of_states():
    performances, chances = (
        [[0, 0.1, 0.3], [0, 0.2]],
        [np.array([0.1, 0.3, 0.6]), np.array([0.25, 0.75])],
    )
    counts, demands = np.array(list(itertools.product(range(4), repeat=2))), np.array([0.3, 0.7])
    function = GeneratingFunction(performances, demands * (1 - 1e-9), 6)
    found = function.shortfall(counts, [np.tile(own[:, None], len(counts)) for own in chances])
    for own, row in zip(counts, found, strict=True):
        parts = [
            list(zip(performances[v], chances[v], strict=True)) for v in np.repeat([0, 1], own)
        ]
        states = [
            (round(sum(g for g, _ in s), 9), math.prod(p for _, p in s))
            for s in itertools.product(*parts)
        ]
        assert row == close([sum(p for total, p in states if total < demand) for demand in demands])


@pytest.mark.parametrize(
    "text",
    [
        "(-9 / ln(r))^1.5",
        "abs(r - 0.5) * r",
        "(r - 0.4)^2 / sqrt(r)",
        "min(r, 0.6) - max(r^2, 0.3)",
        "tan(pi / 2 * r)",
        "ceil(7 * r) + floor(3 * r)",
        "2^r * log10(r)",
        "r^r - exp(-r)",
        "1 / (r - 0.5)",
        "(r - 0.5)^3",
    ],
)
def test_intervals_hold_every_value_and_slope(text):
    chance, formula = np.random.default_rng(0), Formula(text, ["r"])
    low = chance.uniform(0.02, 0.7, 200)
    r = np.linspace(low, low + 0.25 * chance.random(200) ** 2 + 1e-3, 30)
    found, values = enclose(formula, {}, "r", Interval(r[0], r[-1])), formula({"r": r})
    slopes = np.diff(values, axis=0) / np.diff(r, axis=0)
    assert ((found.value.low <= values) & (values <= found.value.high)).all()
    assert ((found.slope.low - 1e-7 <= slopes) & (slopes <= found.slope.high + 1e-7)).all()
    assert np.isfinite(found.slope.low).mean() > 0.3
