"""The tables and pictures that the source studies have, and the figures that do not reproduce."""

import html
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import ROOT
from scipy import stats

from rrap_pymoo import (
    FailureMode,
    InputError,
    RuleBase,
    get_problem,
    plot_convergence,
    plot_fault_trees,
    plot_inference,
    solve,
    solve_scenarios,
)
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.solver import solve as prove

OBSERVED = [0.66, 0.55, 0.65, 0.75, 0.62]
WIDE = [(0.63, 0.048), (0.6, 0.075), (0.65, 0.039), (0.75, 0.033), (0.6, 0.042)]


@pytest.fixture(scope="module")
def scenarios():
    return solve_scenarios(get_problem("stochastic-5-wide"), 600, reach=0.985)


@pytest.fixture(scope="module")
def rules(scenarios):
    return RuleBase.from_scenarios(get_problem("stochastic-5-wide"), scenarios)


def test_expected_counts_chances_and_correlations(scenarios):
    found = scenarios.to_dict()
    reliability = np.prod(1 - (1 - scenarios.reliabilities) ** scenarios.X, axis=1)
    for record in found["expected_counts"]:
        table = [row for row in found["counts"] if row["output"] == record["output"]]
        assert record["mean"] == pytest.approx(sum(r["value"] * r["probability"] for r in table))
    assert found["chances"][0]["probability"] == np.mean(reliability >= 0.985)
    assert [scenarios.chance_of_reaching(p) for p in (0, reliability.max(), 1)] == [1, 1 / 600, 0]
    assert replace(scenarios, drawn=1200).chance_of_reaching(0) == 0.5
    expected = np.corrcoef([*scenarios.X.T, reliability], scenarios.reliabilities.T)[:6, 6:]
    assert [row["correlation"] for row in found["correlations"]] == pytest.approx(expected.ravel())
    with pytest.raises(InputError, match="reliability to reach is 98"):
        solve_scenarios(get_problem("stochastic-5"), reach=[98])


def test_the_json_and_the_report_hold_the_rules(rrap):
    line = "rules build stochastic-5 --samples 60 --operator cba --reach 0.987 --reach 0.9"
    found = rrap(f"{line} --json --out rules.json --report r.html").json
    assert found["rules"] == RuleBase.load("rules.json").lines()
    assert [row["at_least"] for row in found["chances"]] == [0.987, 0.9]
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert all(text in page for text in (*found["rules"], "Correlations", "Expected counts"))


def test_a_goal_that_rules_cannot_serve_gets_none():
    cheapest = get_problem("stochastic-5", target=0.9, minimize="cost")
    assert solve_scenarios(cheapest, 3).to_dict()["rules"] == []


def test_the_wide_instance_nears_the_sources_spread(rules):
    drawn = [(each.distribution.mean(), each.distribution.std()) for each in rules.problem.inputs]
    assert np.array(drawn) == pytest.approx(np.array(WIDE))
    errors = rules.check(600).deviations["reliability"]
    assert errors.mean() == pytest.approx(0.36, abs=0.06)
    assert np.mean(errors < 1) == pytest.approx(0.93, abs=0.05)


@pytest.mark.parametrize("operator", ["mac", "mean", "min"])
def test_the_picture_of_an_inference_ends_at_what_was_inferred(rules, operator):
    base = replace(rules, operator=operator)
    inference, counts = base.infer(OBSERVED), base.infer_many([OBSERVED]).inferred[0]
    panels = plot_inference(inference).axes
    ends = [axes.lines[-1].get_xdata()[-1] for axes in panels[1::2]]
    assert ends == [inference.inferred_failure, *counts]
    p = [stats.norm(*both).cdf(r) for both, r in zip(WIDE, OBSERVED, strict=True)]
    state = {"mac": p[0], "mean": np.mean(p), "min": min(p)}[operator]
    assert panels[0].lines[-1].get_ydata() == pytest.approx([state] * 2, abs=1e-6)
    assert len(plot_inference(inference, "2.count").axes) == 2


def test_one_solves_convergence():
    found = solve(get_problem("wing"), "ica", evals=1000)
    (axes,) = plot_convergence(found).axes
    spent, best = axes.lines[0].get_data()
    assert axes.get_ylabel() == "Z" and (np.diff(best) <= 0).all() and best[0] > best[-1]
    assert (spent[-1], best[-1]) == pytest.approx((1000, found.objective))
    with pytest.raises(InputError, match="no history"):
        plot_convergence(solve(get_problem("fyffe", limits={"cost": 1})))


def test_fault_trees_show_their_gates_and_probabilities():
    when = "or(1, and(2, 3), kofn(2, 3, 4, 5, 1))"
    problem = get_problem("series", failure_modes=[FailureMode("$Trip$", 2, 5, when)])
    texts = [
        text.get_text()
        for text in plot_fault_trees(problem, problem.describe([1, 0.5] * 5)).axes[0].texts
    ]
    # With 1 working, 3 fails with any of 2, 4 and 5, or else 4 and 5 both fail.
    chance = 0.5 + 0.5 * (0.5 * 7 / 8 + 0.5 / 4)
    assert texts[:2] == ["$Trip$", f"P {chance:.3g}, risk {100 * chance:.3g}"]
    assert " ".join(text for text in texts[2:] if text != "0.5") == "OR 1 AND 2 3 2/4 3 4 5 1"
    assert plot_fault_trees(problem).axes[0].texts[1].get_text() == "severity 2, detection 5"
    with pytest.raises(InputError, match="no failure mode"):
        plot_fault_trees(get_problem("series"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve repairable-3 --picture convergence", "proved bound"),
        ("solve wing --algorithm ica --evals 100 --picture fault-tree", "Cannot climb"),
        ("rules infer rules-format-1.json --reliabilities 0.63,0.6,0.65,0.75,0.6", "an inference"),
    ],
)
def test_the_command_line_saves_each_picture(rrap, line, words):
    rrap(f"{line} --plot p.svg")
    assert words in Path("p.svg").read_text("utf-8")


def test_a_picture_that_cannot_be_saved_is_reported(rrap):
    assert "add --plot" in rrap("solve fyffe --picture diagram", 2).stderr
    said = rrap("solve fyffe --picture fault-tree --plot p.svg").stderr
    assert "no fault-tree picture" in said and not Path("p.svg").exists()


def test_the_catalogue_gives_the_wings_own_design_its_true_figures():
    n = "30 40 40 14 36 41 39 41 47 46 32 32 38 29 42 41 46 48"
    r = "120 163 163 140 161 153 120 117 162 162 162 159 147 159 160 109 160 151"
    genes = np.array([n.split(), r.split()], dtype=float).T / [1, 1000]
    design = get_problem("wing").describe(genes.ravel())
    page = (ROOT / "docs/catalog.md").read_text("utf-8")
    assert f"R {design.reliability:.4f} and S {design.risk:.2f}" in page
    assert "R 0.9902 and S 29.341" in page and "Σ w v² n²" in page


def test_no_wing_design_keeps_the_sources_reliability_at_the_tightest_limits():
    tightest = get_problem("wing", alpha=1, objectives="reliability")
    assert 1 - prove(tightest, Clock(work=1000), points=0).bound < 0.99


def test_rules_are_not_learnt_from_another_problems_scenarios(scenarios):
    problem = get_problem("stochastic-5-wide")
    with pytest.raises(InputError, match="the same problem"):
        RuleBase.from_scenarios(problem.replace(subsystems=problem.subsystems[:4]), scenarios)


def test_an_inference_states_its_assumptions(rules):
    assert "fail independently" in " ".join(rules.infer(OBSERVED).notes)
