import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rrap_pymoo import (
    InputError,
    Part,
    RuleBase,
    StochasticProblem,
    Subsystem,
    compare,
    compromise,
    explain,
    find_front,
    get_problem,
    load_problem,
    solve,
    solve_scenarios,
    sweep,
)
from rrap_pymoo.model.rules import Rule

MEANS = [0.63, 0.6, 0.65, 0.75, 0.6]


@pytest.fixture(scope="module")
def scenarios():
    return solve_scenarios(get_problem("stochastic-5"), 4000)


@pytest.fixture(scope="module")
def rules(scenarios):
    return RuleBase.from_scenarios(get_problem("stochastic-5"), scenarios)


def mixed_problem(**settings):
    def part(name, distribution, cost):
        return Part(name, distribution=distribution, uses={"cost": cost})

    subsystems = [
        Subsystem(
            "a",
            [part("wild", stats.uniform(0.6, 0.4), 2), part("tame", stats.norm(0.78, 0), 2)],
            max=3,
        ),
        Subsystem("b", [part("p", stats.beta(20, 3), 3)], max=3),
        Subsystem("c", [Part("p", reliability=0.9, uses={"cost": 1})], max=3),
    ]
    return StochasticProblem(subsystems, limits={"cost": 14}, draws=200, **settings)


@pytest.mark.parametrize("quantile", [None, 0.1])
@pytest.mark.parametrize("structure", ["series", "parallel(series(a, b), c)"])
def test_deciding_now_matches_enumeration(quantile, structure):
    problem = mixed_problem(quantile=quantile, structure=structure)
    F, G = problem.evaluate(
        np.array(list(itertools.product(range(4), range(4), range(1, 4), range(1, 4))))
    )
    answer = solve(problem, "exact")
    assert answer.status == "optimal" and answer.objective == pytest.approx(
        F[(G <= 0).all(axis=1)].min()
    )


def test_the_mean_and_quantile_match_closed_forms_and_parts_share_a_draw():
    subsystem = Subsystem("s", [Part("p", distribution=stats.uniform(0.5, 1.0))], max=2)
    assert StochasticProblem([subsystem]).describe([2]).failure == pytest.approx(1 / 12, rel=1e-5)
    assert StochasticProblem([subsystem], quantile=0.1).describe([2]).failure == pytest.approx(
        0.45**2, rel=3e-3
    )


def test_the_distribution_of_the_optimum(scenarios):
    at_means = solve(get_problem("stochastic-5").scenario(MEANS)).design
    assert [own.count for own in at_means.subsystems] == [5, 7, 6, 5, 7]
    assert at_means.reliability == pytest.approx(0.98702981, abs=1e-8)
    assert (1 - scenarios.failure.mean(), scenarios.failure.std()) == pytest.approx(
        (0.98698, 0.0017), abs=1.2e-4
    )
    assert np.mean(scenarios.X[:, 0] == 5) == pytest.approx(0.61, abs=0.03)
    assert scenarios.proved.all() and scenarios.fit.ks_statistic < 0.03


@pytest.mark.parametrize(
    "problem",
    [get_problem("stochastic-5"), mixed_problem(), mixed_problem(target=0.9, minimize="cost")],
)
def test_each_scenario_has_the_optimum_of_its_own_problem(problem):
    found = solve_scenarios(problem, 15)
    expected = [solve(problem.scenario(own)).design.failure for own in found.reliabilities]
    assert found.failure == pytest.approx(expected)


def test_the_rules_are_near_the_optimum_and_always_feasible(rules):
    check = rules.check(1000)
    assert (
        check.deviations["reliability"].mean() <= 0.2
        and np.mean(check.deviations["reliability"] < 1) >= 0.99
    )
    assert (
        0.15 < check.repaired.mean() < 0.35 and check.loss.min() >= -1e-15 and check.loss.mean() > 0
    )
    for operator in ("mac", "product", "min", "mean", "cba"):
        found = replace(rules, operator=operator).infer_many(
            np.random.default_rng(0).normal(MEANS, 0.03, (300, 5))
        )
        assert (rules.problem.evaluate(found.X)[1] <= 0).all()
        assert (found.repaired == (found.inferred != found.X).any(axis=1)).all()


@pytest.mark.parametrize(
    ("operator", "level"),
    [("mac", 0.8), ("product", 0.94), ("min", 0.8), ("mean", 0.75), ("cba", 1 - 0.18 / 0.8)],
)
def test_each_operator_by_its_definition(operator, level):
    rule = Rule("y", np.array([-0.6, 0.2]), np.array([4.0, 5.0]), np.array([0.8, 1.0]))
    assert rule.level(operator, np.array([[0.2, 0.3]]), np.array([True, True])) == pytest.approx(
        [level]
    )
    assert rule.at(np.array([0.0, 0.8, 0.81])).tolist() == [4, 4, 5]


def test_an_input_that_never_varies_causes_no_nan_and_supports_are_checked(folder):
    problem = mixed_problem()
    RuleBase.from_scenarios(problem, solve_scenarios(problem, 100), "cba").save("mixed.json")
    base = RuleBase.load("mixed.json")
    assert base.infer([0.7, 0.78, 0.9]).design.feasible and "nan" not in str(base).lower()
    with pytest.raises(
        InputError, match=r"0\.5 of 'a\.wild' is outside its distribution's support"
    ):
        base.infer([0.5, 0.78, 0.9])
    with pytest.raises(InputError, match="2 reliabilities were given; give 3"):
        base.infer([0.7, 0.78])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(format=2), "newer than this release"),
        (lambda d: d["rules"].pop(), "damaged"),
        (lambda d: d["rules"][0]["cumulative"].reverse(), "damaged"),
        (lambda d: d.pop("problem"), "damaged"),
    ],
)
def test_a_damaged_or_newer_rule_file_is_refused(rules, damage, message, folder):
    rules.save("new.json")
    assert RuleBase.load("new.json").infer(MEANS).design == rules.infer(MEANS).design
    document = json.loads((folder / "new.json").read_text())
    damage(document)
    (folder / "new.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        RuleBase.load("new.json")


def test_the_alpha_sweep_of_the_wing_is_monotone():
    z = [
        solution.design.z
        for solution in sweep(get_problem("wing"), "alpha", np.linspace(0, 1, 5)).solutions
    ]
    assert all(a < b for a, b in itertools.pairwise(z))


def test_a_formulas_constant_can_be_swept():
    first, second = sweep(get_problem("overspeed"), "beta", [1.5, 1.6]).solutions
    assert (
        first.objective == pytest.approx(4.53253e-5, rel=1e-5)
        and second.objective > first.objective
    )


def studied(**workers):
    runs = compare(get_problem("overspeed"), ["ica", "cuckoo"], runs=3, evals=500, **workers)
    return [record["values"] for record in runs.summary], solve_scenarios(
        get_problem("stochastic-5"), 2500, **workers
    ).X.tolist()


def test_results_do_not_depend_on_the_workers():
    from distributed import LocalCluster

    serial = studied()
    assert studied(jobs=2) == serial
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert studied(scheduler=cluster.scheduler_address) == serial
        assert cluster.scheduler.n_tasks > 0


def test_an_interrupted_study_keeps_its_finished_runs():
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    found = sweep(get_problem("fyffe"), "weight", range(160, 170), progress=interrupt)
    assert found.interrupted and found.values == (160, 161) and "interrupted" in str(found)


def test_a_comparison_ranks_a_proof_above_a_short_search():
    found = compare(get_problem("fyffe"), ["exact", "ica"], runs=6, evals=200)
    exact, ica = found.summary
    assert (exact["hit_rate"], exact["distance"], ica["hit_rate"]) == (1, 0, 0)
    assert ica["median"] == np.median([run.objective for run in found.runs["ica"]])
    assert (
        ica["mpi"] == pytest.approx(100 * (1 - exact["best"] / ica["median"]))
        and ica["p_value"] < 0.01
    )
    exact, ica = compare(
        get_problem("repairable-3", objectives="availability,cost"),
        ["exact", "ica"],
        runs=2,
        evals=200,
    ).summary
    assert (
        (exact["median"], exact["igd"]) == pytest.approx((1, 0))
        and ica["median"] < 1
        and ica["igd"] > 0
    )


def test_the_explanation_of_a_series_system():
    problem = get_problem("stochastic-5").scenario(MEANS)
    design = solve(problem).design
    found = explain(problem, design)
    assert [(row["slack"], row["binds"]) for row in found.limits] == [(550, True), (115.5, False)]
    assert found.subsystems[0]["importance"] == pytest.approx(design.reliability / (1 - 0.37**5))
    assert sum(row["share"] for row in found.subsystems) == pytest.approx(1)
    wing = get_problem("wing")
    design = wing.describe([40, 0.16] * 18)
    assert explain(wing, design).failure_modes[0]["risk"] == pytest.approx(900 * 0.84**40)


@pytest.mark.parametrize(("limit", "binds"), [(7000, True), (9300, True), (9400, False)])
def test_a_limit_binds_if_it_rules_out_an_upgrade(limit, binds, folder):
    problem = load_problem("parts.csv", limits={"cost": limit})
    assert explain(problem, solve(problem).design).limits[0]["binds"] == binds


@pytest.mark.parametrize(("target", "binds"), [(0.999, True), (0.5, False)])
def test_a_target_binds_if_it_costs_something(target, binds, folder):
    problem = load_problem("parts.csv", target=target, minimize="cost")
    assert explain(problem, solve(problem).design).limits[0]["binds"] == binds


def test_a_front_suggests_a_point_and_converts_to_records():
    front = find_front(get_problem("fyffe"))
    assert (compromise(front, [1, 0]), compromise(front, [0, 1])) == (0, len(front.F) - 1)
    assert 10 < compromise(front) < len(front.F) - 10
    assert pd.DataFrame(front.to_records())["cost"].max() == 130
    assert pd.DataFrame(front.points[0].to_records())["weight"].sum() == 191
    assert front._repr_html_().count("<tr>") == len(front.F) + 1
