"""Mean lives against closed forms, and repairs that skip states against the matrix exponential."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import rrap_pymoo as rr
from rrap_pymoo.model.markov import dominating_rates

RATE = 2e-4


def mttf(count, life=None, *, k=1, mission_time=100, **settings):
    part = rr.Part("p", uses={"cost": 1}, **(life or {"failure_rate": RATE}))
    fixed = rr.Subsystem("s", [part], k=k, min=count, max=count)
    return rr.solve(rr.CatalogProblem([fixed], mission_time=mission_time, **settings)).design.mttf


@pytest.mark.parametrize("mission_time", [1e-9, 100, 1e9])
@pytest.mark.parametrize(("count", "k"), [(1, 1), (3, 2), (400, 1), (400, 200)])
def test_active_and_cold_parts(count, k, mission_time):
    active = sum(1 / (RATE * n) for n in range(k, count + 1))
    assert mttf(count, k=k, mission_time=mission_time) == pytest.approx(active, rel=1e-9)
    cold = mttf(count, k=k, mission_time=mission_time, strategy="cold")
    assert cold == pytest.approx((count - k + 1) / (k * RATE), rel=1e-9)


@pytest.mark.parametrize("shape", [0.3, 1.7, 25])
def test_parts_that_wear(shape):
    one = 900 * math.gamma(1 + 1 / shape)
    found = mttf(2, {"weibull": rr.Weibull(shape, 900)})
    assert found == pytest.approx(one * (2 - 2 ** (-1 / shape)), rel=1e-8)


@pytest.mark.parametrize(
    ("switch", "lives"),
    [
        ({"switch_reliability": 0.9}, 1 + 0.9 * 2),
        ({"switch_reliability": 0.9, "switch_model": "per-demand"}, 1 + 0.9 + 0.81),
        ({"switch_rate": RATE / 4, "switch_model": "continuous"}, 1 + 0.8 + 0.64),
        ({"switch_reliability": math.exp(-25 * RATE), "switch_model": "continuous"}, 2.44),
    ],
)
def test_switches(switch, lives):
    assert mttf(3, strategy="cold", **switch) == pytest.approx(lives / RATE, rel=1e-8)
    r = math.exp(-100 * RATE)
    tuned = rr.RedundancyProblem(
        [rr.TunableSubsystem("s")], resources={}, mission_time=100, strategy="cold", **switch
    )
    assert tuned.describe([3, r]).mttf == pytest.approx(lives / RATE, rel=1e-8)


def test_warm_spares_common_causes_and_spares_that_wear():
    warm = mttf(3, strategy="warm", dormant=0.5)
    assert warm == pytest.approx((1 / 2 + 1 / 1.5 + 1) / RATE, rel=1e-9)
    assert mttf(2, common_cause=0.1) == pytest.approx((2 - 1 / 1.9) / RATE, rel=1e-9)
    worn = mttf(3, {"weibull_shape": 2, "weibull_scale": 900}, strategy="cold")
    assert worn == pytest.approx(3 * 900 * math.gamma(1.5), rel=1e-6)


def test_a_bridge_and_each_point_of_a_front():
    part = rr.Part("p", mtbf=60, uses={"cost": 1})
    five = [rr.Subsystem(name, [part], max=1) for name in "abcde"]
    bridge = rr.CatalogProblem(five, structure="bridge(a, b, c, d, e)", mission_time=1)
    assert rr.solve(bridge).to_dict()["mttf"] == pytest.approx(49)
    front = rr.find_front(rr.CatalogProblem([rr.Subsystem("s", [part], max=3)], mission_time=1))
    assert [point.mttf for point in front.points] == pytest.approx([110, 90, 60])


def test_it_is_left_out_where_it_is_not_known_and_null_where_it_is_infinite():
    assert mttf(2, {"reliability": 0.9}) is None
    assert "mttf" not in rr.solve(rr.get_problem("repairable-3")).to_dict()
    lasting = rr.Subsystem("s", [rr.Part("p", failure_rate=0)], max=1)
    answer = rr.solve(rr.CatalogProblem([lasting], mission_time=1))
    assert answer.to_dict()["mttf"] is None
    assert "for ever" in " ".join(answer.notes)


def test_the_report_draws_the_curve_through_the_mission():
    from rrap_pymoo.views.pictures import pictures

    part = rr.Part("p", failure_rate=RATE)
    problem = rr.CatalogProblem([rr.Subsystem("s", [part], max=2)], mission_time=1000)
    figure = dict(pictures(problem, rr.solve(problem)))["Reliability against time"]
    times, drawn = figure.axes[0].lines[0].get_data()
    assert drawn == pytest.approx(1 - np.expm1(-RATE * times) ** 2)


def test_a_repair_may_skip_states(rrap):
    answer = rrap("solve total-cost/repair-to-new.toml --verify --json").json
    assert (answer["status"], answer["unavailability"]) == ("optimal", pytest.approx(0.375))


def test_the_bound_on_activities_holds_when_repairs_skip_states():
    def at_or_below(rates, time):
        return expm((rates - np.diag(rates.sum(axis=1))) * time)[-1].cumsum()

    chance = np.random.default_rng(0)
    for _ in range(200):
        best = chance.random((4, 4)) * (chance.random((4, 4)) < 0.6) * (1 - np.eye(4))
        worse = np.triu(best) * chance.random((4, 4)) ** 0.3 + np.tril(best) * 1.01
        for time in (1, 50):
            assert (
                at_or_below(dominating_rates(best), time) <= at_or_below(worse, time) + 1e-12
            ).all()
