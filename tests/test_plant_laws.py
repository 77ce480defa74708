"""Common cause, standby and repair, against chains, integrals and simulations of their own."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import rrap_pymoo as rr
from rrap_pymoo.model.common_cause import CommonCause
from rrap_pymoo.model.laws import Active, ColdStandby
from rrap_pymoo.model.lives import Weibull
from rrap_pymoo.model.standby import WarmStandby


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(90):
        yield


def close(value, rel=1e-11):
    return pytest.approx(float(value), rel=rel, abs=0)


def scored(counts, parts, *, k=1, model=rr.CatalogProblem, crew=None, **settings):
    """Return one subsystem's design, from a count and the fields of each type."""
    listed = [rr.Part(f"p{index}", **fields) for index, fields in enumerate(parts)]
    timed = {"mission_time": 1} if model is rr.CatalogProblem else {}
    problem = model([rr.Subsystem("s", listed, k=k, max=12)], **timed, **settings)
    entry = {"subsystem": "s", "parts": {f"p{i}": n for i, n in enumerate(counts)}, "crew": crew}
    return problem.score([entry]).subsystems[0]


def generator(size, moves):
    rates = mp.zeros(size)
    for start, end, rate in moves:
        rates[start, end] += rate
        rates[start, start] -= rate
    return rates


def steady(rates):
    balance = rates.T
    balance[0, :] = mp.ones(1, rates.rows)
    return list(mp.lu_solve(balance, mp.eye(rates.rows)[:, 0]))


@pytest.mark.parametrize("scale", [0.4, 1e-19])
@pytest.mark.parametrize(("k", "counts"), [(1, [1, 0]), (1, [2, 1]), (2, [3, 2]), (3, [2, 1])])
def test_common_cause_against_every_state(k, counts, scale):
    hazards, betas = [scale, scale / 3], [0.02, 0.5]
    each = [
        (mp.mpf(h), b) for h, b, n in zip(hazards, betas, counts, strict=True) for _ in range(n)
    ]

    def failure(share):
        shock = max(share * beta * hazard for hazard, beta in each)
        works = [mp.exp(-(1 - share * mp.mpf(beta)) * hazard) for hazard, beta in each]
        return 1 - mp.exp(-shock) * mp.fsum(
            mp.fprod(r if up else 1 - r for r, up in zip(works, state, strict=True))
            for state in itertools.product([0, 1], repeat=len(each))
            if sum(state) >= k
        )

    parts = [{"failure_rate": h, "common_cause": b} for h, b in zip(hazards, betas, strict=True)]
    assert scored(counts, parts, k=k).failure == close(max(failure(0), failure(1)))


@pytest.mark.parametrize("switch", ["once", "per-demand"])
@pytest.mark.parametrize(
    ("rate", "dormant", "rho", "beta"),
    [
        (0.7, 0.3, 0.9, 0),
        (0.7, 1, 0, 0),
        (0.7, 0, 0.9, 0.1),
        (2.5, 1e-9, 1, 0),
        (1e-5, 0.2, 1, 0),
        (1e-19, 0.2, 0.99, 0.05),
    ],
)
def test_warm_standby_against_its_chain(rate, dormant, rho, beta, switch):
    k, spares, down = 2, 3, 4
    alone, rho = (1 - mp.mpf(beta)) * rate, mp.mpf(str(rho))

    def failure(switches):
        moves = [(j, down, mp.mpf(beta) * rate) for j in range(down)] + [(0, down, k * alone)]
        for j in range(1, down):
            moves += [(j, j - 1, (k * switches + j * mp.mpf(dormant)) * alone)]
            moves += [(j, down, k * (1 - switches) * alone)]
        return mp.expm(generator(down + 1, moves))[spares, down]

    true = failure(rho) if switch == "per-demand" else rho * failure(1) + (1 - rho) * failure(0)
    part = {"failure_rate": rate, "dormant": dormant, "common_cause": beta}
    settings = {"switch_model": switch, "switch_reliability": float(rho)}
    assert scored([k + spares], [part], k=k, strategy="warm", **settings).failure == close(true)


@pytest.mark.parametrize(
    "law",
    [
        WarmStandby(0.3, "once", 0.9),
        WarmStandby(0.7, "per-demand", 0.8),
        WarmStandby(0.0, "per-demand", 0.8),
        CommonCause(Active(), 0.3),
        CommonCause(ColdStandby("per-demand", 0.9), 0.6),
        CommonCause(WarmStandby(0.5), 1.0),
    ],
    ids=repr,
)
def test_slopes_are_derivatives_of_the_shape_that_proofs_rely_on(law):
    hazard, step = np.geomspace(1e-3, 2.5, 200), 1e-6
    for n, k in [(1, 1), (4, 1), (3, 3), (4, 3), (6, 2)]:
        count = np.full(200, float(n))
        low, high = (law.failure(count, k, hazard * (1 + side * step)) for side in (-1, 1))
        slope = law.slope(count, k, hazard)
        assert slope == pytest.approx((high - low) / (2 * step * hazard), rel=1e-5, abs=0)
        grown = slope * np.exp(k * hazard)
        assert (np.diff(grown) >= -1e-12 * grown[1:]).all()


@pytest.mark.parametrize("shape", [0.3, 1.7, 9])
@pytest.mark.parametrize("hazard", [1e-20, 1e-4, 0.8, 3])
def test_weibull_sums_against_their_power_series(shape, hazard):
    b, u = mp.mpf(shape), mp.mpf(hazard)
    one = [(-1) ** m * mp.gamma(b * (m + 1) + 1) / mp.factorial(m + 1) for m in range(60)]
    terms, found = one, Weibull(shape, 2.0).used_up(range(1, 6), 2 * hazard ** (1 / shape))
    for lives, chance in enumerate(found, start=1):
        powers = (u ** (m + lives) / mp.gamma(b * (m + lives) + 1) for m in range(60))
        assert chance == close(mp.fdot(terms, powers), 1e-8)
        terms = [mp.fdot(terms[: m + 1], one[m::-1]) for m in range(60)]


def test_many_weibull_lives_keep_their_digits():
    lives = np.arange(1, 41)
    for time in (0.01, 12):
        true = stats.gamma.cdf(time, lives)
        assert Weibull(1, 1).used_up(lives, time) == pytest.approx(true, rel=1e-7, abs=0)


@pytest.mark.parametrize("switch", ["once", "per-demand"])
@pytest.mark.parametrize(
    ("part", "life"),
    [
        ({"weibull_shape": 12, "weibull_scale": 0.27}, stats.weibull_min(12, scale=0.27)),
        ({"weibull_shape": 0.5, "mtbf": 0.6}, stats.weibull_min(0.5, scale=0.3)),
        ({"gamma_shape": 2.5, "gamma_rate": 8}, stats.gamma(2.5, scale=1 / 8)),
    ],
)
def test_wearing_spares_against_a_simulation(part, life, switch):
    random, runs = np.random.default_rng(0), 100_000
    switched = random.random((runs, 1 if switch == "once" else 3)) < 0.8
    lives = life.rvs((runs, 4), random)
    lives[:, 1:] *= switched.cumprod(axis=1)
    settings = {"strategy": "cold", "switch_model": switch, "switch_reliability": 0.8}
    failure = scored([4], [part], **settings).failure
    assert failure == pytest.approx((lives.sum(axis=1) < 1).mean(), abs=4 * 0.5 / runs**0.5)


def test_gamma_and_lognormal_lives_keep_their_digits():
    gamma = {"gamma_shape": 2.5, "gamma_rate": 0.01}
    assert scored([3], [gamma], strategy="cold").failure == close(mp.gammainc(7.5, 0, 0.01, True))
    assert scored([4], [gamma]).failure == close(mp.gammainc(2.5, 0, 0.01, True) ** 4)
    lognormal = {"lognormal_mu": 4.6, "lognormal_sigma": 0.5}
    assert scored([1], [lognormal]).failure == close(mp.ncdf(-9.2))
    by_mean = {"mtbf": math.exp(-0.5 + 2), "lognormal_sigma": 2}
    assert scored([1], [by_mean]).failure == close(mp.ncdf(0.25))


def test_cold_spares_may_fail_more_often_than_a_hazard_of_certainty():
    subsystem = rr.Subsystem("s", [rr.Part("a", failure_rate=1000)], max=2000, strategy="cold")
    failure = rr.CatalogProblem([subsystem], mission_time=1).describe([1000]).failure
    assert failure == close(stats.poisson.sf(999, 1000), 1e-9)


def test_the_mean_life_of_wearing_spares_is_the_sum_of_theirs():
    part = rr.Part("a", weibull_shape=3, mtbf=700)
    problem = rr.CatalogProblem([rr.Subsystem("s", [part], max=4)], strategy="cold", mission_time=9)
    assert problem.describe([4]).mttf == close(2800, 1e-6)


@pytest.mark.parametrize(("strategy", "dormant"), [("active", 1), ("warm", 0.25), ("cold", 0)])
@pytest.mark.parametrize(
    ("n", "k", "crew", "rate", "beta"),
    [
        (5, 2, 2, 0.6, 0),
        (5, 2, 5, 0.6, 0.3),
        (4, 3, 1, 3, 1),
        (3, 3, 3, 0.1, 0.5),
        (5, 2, 1, 1e-5, 0),
        (4, 2, 3, 1e-19, 0.1),
    ],
)
def test_crews_against_their_whole_chain(n, k, crew, rate, beta, strategy, dormant):
    def solved(beta):
        moves = [(i, i - 1, 2 * min(i, crew)) for i in range(1, n + 1)]
        for i in range(n - k + 1):
            alone = (k + (n - k - i) * dormant) * (1 - beta) * rate
            moves += [(i, i + 1, alone), (i, n, beta * rate)]
        states = steady(generator(n + 1, moves))
        failures = mp.fsum(states[i] * flow for i, j, flow in moves if i <= n - k < j)
        return mp.fsum(states[n - k + 1 :]), failures, states

    down, failures, states = max(solved(mp.mpf(0)), solved(mp.mpf(beta)))
    part = {"failure_rate": rate, "mttr": 0.5, "common_cause": beta, "dormant": dormant}
    own = scored([n], [part], k=k, crew=crew, model=rr.RepairableProblem, strategy=strategy)
    assert own.failure == close(down)
    assert own.mean_down_time == close(down / failures)
    assert own.mean_up_time == close((1 - down) / failures)
    assert list(own.state_probabilities) == list(map(close, states[: len(own.state_probabilities)]))
    assert sum(own.state_probabilities) == close(1)


@pytest.mark.parametrize(("scale", "beta"), [(0.3, 0), (0.3, 0.4), (1e-10, 0), (1e-19, 0.1)])
def test_independent_repair_against_the_chain_of_all_its_elements(scale, beta):
    types = [(mp.mpf(scale), 2), (mp.mpf(scale), 2), (mp.mpf(scale) / 4, 5)]
    # Each element keeps its repair rate, and has the availability that its share of -ln A gives.
    shares = [(1 - mp.mpf(beta), *own) for own in types] + [(mp.mpf(beta), *types[0])]
    elements = [(mu * ((1 + rate / mu) ** share - 1), mu) for share, rate, mu in shares]
    moves = [
        (state, state ^ 1 << index, rates[state >> index & 1])
        for state in range(16)
        for index, rates in enumerate(elements)
    ]
    states = steady(generator(16, moves))
    failed = [3 if state & 8 else state.bit_count() for state in range(16)]
    shares = [
        mp.fsum(p for p, own in zip(states, failed, strict=True) if own == i) for i in range(4)
    ]
    failures = mp.fsum(states[i] * flow for i, j, flow in moves if failed[i] < 2 <= failed[j])
    parts = [{"failure_rate": float(rate), "repair_rate": mu} for rate, mu in types[1:]]
    settings = {"model": rr.RepairableProblem, "repair": "independent", "common_cause": beta}
    own = scored([2, 1], parts, k=2, **settings)
    assert own.failure == close(shares[2] + shares[3])
    assert own.mean_down_time == close((shares[2] + shares[3]) / failures)
    assert own.mean_up_time == close((shares[0] + shares[1]) / failures)
    assert list(own.state_probabilities) == list(map(close, shares))


@pytest.mark.parametrize("mtbf", [61.0, 82.6, 140.5, 332.2, 1e4])
def test_a_shock_lengthens_the_outages_of_one_repairer_with_no_spare(mtbf):
    """Unavailability ties with that at β = 0. A shock needs three repairs, and any other one."""
    part = {"mtbf": mtbf, "mttr": 3, "common_cause": 0.1}
    own = scored([3], [part], k=3, crew=1, model=rr.RepairableProblem)
    assert own.mean_down_time == close(3 * (2.7 + 0.1 * 3) / 2.8)
    assert own.mean_up_time == close(mtbf / 2.8)
