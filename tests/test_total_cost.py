"""Total cost, against reference optima and plain enumeration."""

import itertools
import math

import numpy as np
import pytest

import rrap_pymoo as rr
from benchmarks.total_cost import long_series
from rrap_pymoo.exact import chords
from rrap_pymoo.exact.branch.engine import BranchAndBound

LIFE_CYCLE = "total-cost/life-cycle.csv --set downtime_cost=900 --set years=15"
PARTS = [
    [(0.6, 2, 5), (0.9, 7, 1)],
    [(0.7, 3, 2), (0.8, 4, 4)],
    [(0.5, 1, 3), (0.95, 11, 2)],
]
STRUCTURES = {
    "series": lambda a, b, c: 1 - (1 - a) * (1 - b) * (1 - c),
    "series(s0, parallel(s1, s2))": lambda a, b, c: 1 - (1 - a) * (1 - b * c),
}


def small(**settings):
    listed = [
        rr.Subsystem(
            f"s{i}",
            [rr.Part(str(r), reliability=r, uses={"cost": c, "weight": w}) for r, c, w in types],
        )
        for i, types in enumerate(PARTS)
    ]
    return rr.CatalogProblem(listed, **settings)


def every_design(structure, loss):
    """Up to 14 of the first type and 7 of the second, which is past anything worth buying."""
    counts = np.array(list(itertools.product(range(15), range(8)))[1:])
    q, cost, weight = (
        np.meshgrid(*[figure(np.array(types).T) for types in PARTS], sparse=True)
        for figure in (
            lambda t: ((1 - t[0]) ** counts).prod(axis=1),
            lambda t: counts @ t[1],
            lambda t: counts @ t[2],
        )
    )
    failure = STRUCTURES[structure](*q)
    return {"failure": failure, "weight": sum(weight), "total": sum(cost) + loss * failure}


def test_a_loss_gives_the_reference_optimum(rrap):
    line = "solve total-cost/worth-buying.csv --minimize total_cost --set loss=2000000"
    answer = rrap(f"{line} --verify --json").json
    assert (answer["status"], answer["verification"]) == ("optimal", "confirmed")
    assert answer["resources"] == pytest.approx({"cost": 11000, "total_cost": 12999.82})
    assert answer["total_cost_terms"] == pytest.approx({"cost": 11000, "loss": 1999.82})
    assert [own["parts"] for own in answer["design"]] == [{"standard": 2}, {"steel": 2}]


def test_a_life_cycle_gives_the_reference_optimum_and_is_evaluated_alike(rrap):
    given = f"{LIFE_CYCLE} --set discount_rate=0.06 --minimize total_cost"
    answer = rrap(f"solve {given} --verify --json --out best.json").json
    assert (answer["status"], answer["verification"]) == ("optimal", "confirmed")
    assert answer["resources"]["total_cost"] == pytest.approx(121311.24280205584, rel=1e-12)
    assert answer["unavailability"] == pytest.approx(5.88858957905371e-05, rel=1e-9)
    assert sum(answer["total_cost_terms"].values()) == pytest.approx(121311.24280205584)
    assert [(own["count"], own["crew"]) for own in answer["design"]] == [(3, 2), (2, 1)]
    scored = rrap(f"evaluate {given} best.json --json").json
    assert (scored["status"], scored["resources"]) == ("optimal", answer["resources"])


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("loss", [0, 30, 90, 3000])
def test_no_budget_and_no_max_are_needed(structure, loss):
    known, problem = every_design(structure, loss), small(structure=structure, loss=loss)
    least = known["total"].min()
    goals = [
        ({"minimize": "total_cost"}, least),
        (
            {"minimize": "total_cost", "limits": {"weight": 17}},
            known["total"][known["weight"] <= 17].min(),
        ),
        (
            {"minimize": "total_cost", "target": 0.99},
            known["total"][known["failure"] <= 0.01 * (1 + 1e-9)].min(),
        ),
        (
            {"minimize": "weight", "limits": {"total_cost": 1.1 * least}},
            known["weight"][known["total"] <= 1.1 * least].min(),
        ),
        (
            {"limits": {"total_cost": 1.02 * least}},
            known["failure"][known["total"] <= 1.02 * least].min(),
        ),
    ]
    for goal, best in goals:
        answer = rr.solve(problem.replace(**goal), "exact", verify=True)
        assert (answer.status, answer.verification) == ("optimal", "confirmed"), goal
        assert answer.objective == pytest.approx(best, rel=1e-9), goal


def test_a_front_against_weight_ends_by_itself():
    known = every_design("series", 500)
    front = rr.find_front(small(loss=500, objectives="weight,total_cost"))
    best = [known["total"][known["weight"] <= weight].min() for weight in range(5, 80)]
    assert front.status == "optimal"
    assert [total for _, total in front.F] == pytest.approx(sorted(set(best), reverse=True))


def test_a_long_series_takes_a_few_knapsacks(monkeypatch):
    calls, passes = [], chords.improving_passes
    monkeypatch.setattr(
        chords, "improving_passes", lambda *a, **k: calls.append(1) or passes(*a, **k)
    )
    monkeypatch.setattr(BranchAndBound, "run", None)
    answer = rr.solve(long_series(60), verify=True, time_limit=math.inf)
    assert (answer.status, answer.verification) == ("optimal", "confirmed")
    assert 1 < len(calls) < 10


def test_a_limit_on_it_bounds_the_counts_of_a_long_series():
    problem = long_series(40).replace(objectives="reliability", limits={"total_cost": 800})
    assert problem.xu.max() < 100  # The limit alone would allow hundreds.
    assert rr.solve(problem, time_limit=math.inf).status == "optimal"


def test_the_second_opinion_refutes_a_near_miss():
    from rrap_pymoo.verify.opinion import verified

    problem = small(loss=3000, minimize="total_cost")
    best, other = rr.solve(problem), rr.solve(problem.replace(loss=1000))
    assert other.design.subsystems != best.design.subsystems
    checked = verified(problem, other, problem.encode(other.to_dict()), math.inf)
    assert checked.verification == "refuted"
    assert checked.objective == pytest.approx(best.objective)


@pytest.mark.parametrize("algorithm", ["memetic", "ga-max-min", "cuckoo", "ica"])
def test_searches_minimise_it_and_keep_within_it(algorithm):
    least = every_design("series", 500)["total"].min()
    found = rr.solve(small(loss=500, minimize="total_cost"), algorithm, evals=2000)
    assert least * (1 - 1e-12) <= found.objective <= 1.05 * least
    limits = {"total_cost": 1.5 * least, "weight": 200}
    assert rr.solve(small(loss=500, limits=limits), algorithm, evals=2000).design.feasible


def test_a_continuous_r_is_priced():
    valve = rr.TunableSubsystem("valve", max=1)
    problem = rr.RedundancyProblem(
        [valve], resources={"cost": "4 / (1 - r)"}, loss=1e4, minimize="total_cost"
    )
    answer = rr.solve(problem)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(2 * math.sqrt(4e4)))


def test_random_reliabilities_are_priced_at_their_mean():
    from scipy import stats

    part = rr.Part("p", distribution=stats.uniform(0.6, 0.3), uses={"cost": 1})
    problem = rr.StochasticProblem([rr.Subsystem("s", [part])], loss=500, minimize="total_cost")
    means = [(0.4 ** (n + 1) - 0.1 ** (n + 1)) / (0.3 * (n + 1)) for n in range(1, 20)]
    answer = rr.solve(problem)
    least = min(n + 500 * q for n, q in enumerate(means, 1))
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(least, rel=1e-5))


def test_a_sweep_over_the_loss():
    found = rr.sweep(small(loss=1, minimize="total_cost"), "loss", [30, 3000])
    best = [every_design("series", loss)["total"].min() for loss in (30, 3000)]
    assert [answer.objective for answer in found.solutions] == pytest.approx(best)


def test_a_resource_keeps_a_name_that_is_now_a_setting():
    cable = rr.Subsystem(
        "cable", [rr.Part("a", reliability=0.9, uses={"loss": 2, "total_cost": 1})]
    )
    problem = rr.CatalogProblem([cable], limits={"loss": 4, "total_cost": 9})
    assert problem.with_value("loss", 6).limits == {"loss": 6, "total_cost": 9}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fyffe --minimize total_cost", "set loss"),
        ("fyffe --limit total_cost=9", "set loss"),
        ("fyffe --set loss=1 --set years=2", "only one"),
        ("fyffe --set loss=-1", "loss"),
        ("fyffe --set years=2 --set downtime_cost=1", "not repaired"),
        ("fyffe --set loss=1 --set discount_rate=0.1", "needs years"),
        ("repairable-3 --set loss=1", "downtime_cost and years"),
        ("repairable-3 --set downtime_cost=1", "needs years"),
        ("repairable-3 --set years=5 --set discount_rate=6", "discount_rate"),
        ("multistate --set years=1", "has no years"),
        ("multistate --minimize total_cost", "total_cost"),
    ],
)
def test_what_is_undefined_is_refused_by_name(rrap, line, words):
    assert words in " ".join(rrap(f"solve {line}", status=2).output.split())


def test_a_cost_that_is_infinite_at_r_max_rules_out_only_that_point(folder):
    problem = rr.load_problem("total-cost/cost-pole.toml")
    answer = rr.solve(problem)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(9.956437675461908))
    at_pole = problem.score([{"subsystem": name, "count": 1, "r": 0.995} for name in "ab"])
    assert "infinite" in at_pole.violations[0].message
    gentle = problem.replace(resources={"cost": "1 / (0.995 - r)"}, target=None, minimize=None)
    best = rr.solve(gentle.replace(limits={"cost": 2e6}))
    assert (best.status, best.design.reliability) == ("optimal", pytest.approx(0.994999**2))
    with pytest.raises(rr.InputError, match="inf"):
        problem.replace(resources={"cost": "exp(1e4 * r)"})
