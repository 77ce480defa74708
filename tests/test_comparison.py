"""Comparisons that can be published."""

import csv
import itertools
import time
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.indicators.hv import HV

from rrap_pymoo import ICA, InputError, compare, get_problem, plot_comparison, solve


@pytest.fixture(scope="module")
def fronts():
    return compare(get_problem("wing"), ["nsga2", "ica"], runs=3, evals=600, reference_work=300)


def test_the_reference_depends_on_neither_the_time_limit_nor_the_machine(monkeypatch):
    def compared(**limit):
        return compare(get_problem("wing"), ["ica"], runs=1, evals=300, reference_work=300, **limit)

    fast, hours = compared(), itertools.count(step=3600)
    monkeypatch.setattr(time, "monotonic", lambda: next(hours))
    assert compared().reference.F == fast.reference.F
    slow = compared(time_limit=1)
    assert "time limit stopped 1 of the 1 runs" in str(slow) and "time limit" not in str(fast)
    assert max(slow.reference.F) != max(slow.runs["ica"][0].F) and "work ran out" in str(slow)
    assert set(slow.reference.F) - set(slow.runs["ica"][0].F) <= set(fast.reference.F)


def test_every_runs_points_join_the_reference_which_is_described(fronts):
    reference = np.array(fronts.reference.F)
    found = {point for runs in fronts.runs.values() for run in runs for point in run.F}
    assert all((reference <= point).all(axis=1).any() for point in found)
    assert all((reference <= point).all(axis=1).sum() == 1 for point in reference)
    assert [(p.failure, p.risk) for p in fronts.reference.points] == pytest.approx(reference)
    added = len(found & set(fronts.reference.F))
    assert added and f"{len(reference) - added} from auto, and {added} more" in fronts.headline()
    low, spread = reference.min(axis=0), np.ptp(reference, axis=0)
    volume = HV(ref_point=[1.1, 1.1])
    for record in fronts.summary:
        shares = [
            volume((np.array(run.F) - low) / spread) / volume((reference - low) / spread)
            for run in fronts.runs[record["algorithm"]]
        ]
        assert record["values"] == pytest.approx(shares)
        assert record["mean"] == pytest.approx(sum(shares) / 3)
    assert fronts.to_dict()["reference"]["F"] == reference.tolist()


def test_a_complete_reference_is_called_so_and_hypervolumes_of_0_are_pointed_out():
    near = compare(get_problem("repairable-3").for_front(), ["ica"], runs=2, evals=200)
    assert "is the complete front" in str(near) and "Every hypervolume" not in str(near)
    problem = get_problem("fyffe", objectives="reliability,cost", target=0.9)
    plain = {"name": "ica", "repair": False}
    nothing = compare(problem, [plain], runs=2, evals=70)
    assert "feasible_runs" in str(nothing) and nothing.summary[0]["feasible_runs"] == 0
    far = compare(get_problem("wing"), [plain], runs=2, evals=1500, reference_work=6000)
    assert far.summary[0]["best"] == 0 and "Every hypervolume is 0" in far.headline()
    assert "Every hypervolume is 0" in far.to_dict()["warnings"][0]


def test_the_median_fronts_are_overlaid(fronts):
    reference, *lines = plot_comparison(fronts).axes[0].lines
    assert len(reference.get_xdata()) == len(fronts.reference.F)
    for line, record in zip(lines, fronts.summary, strict=True):
        drawn = tuple(map(tuple, line.get_xydata()[:, ::-1]))
        run = [run.F for run in fronts.runs[record["algorithm"]]].index(drawn)
        assert record["values"][run] == record["median"]
    three = get_problem("repairable-3", objectives="cost,availability,weight")
    panels = plot_comparison(compare(three, ["ica"], runs=1, evals=100)).axes[:2]
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in panels] == [
        ("cost", "availability"),
        ("weight", "availability"),
    ]


def test_means_complements_and_each_runs_design_are_kept(rrap):
    line = "compare fyffe --algorithms ica,cuckoo --runs 3 --evals 150"
    found, problem = rrap(f"{line} --json --out table.csv").json, get_problem("fyffe")
    rows = csv.DictReader(Path("table.csv").read_text().splitlines())
    shown = rrap(line).stdout.partition("\nReliability\n")[2]
    for record, row in zip(found["algorithms"], rows, strict=True):
        runs = [run for run in found["runs"] if run["algorithm"] == record["algorithm"]]
        scored = [problem.score(run).reliability for run in runs]
        assert record["mean"] == pytest.approx(1 - sum(scored) / 3) and len(set(scored)) == 3
        assert record["mean_reliability"] == float(row["mean_reliability"])
        assert record["mean_reliability"] == pytest.approx(sum(scored) / 3)
        assert record["best_reliability"] == pytest.approx(max(scored))
        assert f"{min(scored):.6f}" in shown
        again = solve(problem, record["algorithm"], seed=runs[1]["seed"], evals=150)
        assert again.objective == runs[1]["objective"]
    assert problem.score(found["reference"]).reliability == pytest.approx(0.986811, abs=1e-6)


def test_the_convergence_ends_at_the_tables_median():
    found = compare(
        get_problem("repairable-4"), [{"name": "ica", "repair": False}], runs=4, evals=500
    )
    (record,) = found.summary
    assert record["median"] not in record["values"]
    assert plot_comparison(found).axes[0].lines[0].get_ydata()[-1] == record["median"]


def test_an_algorithm_that_overspends_is_pointed_out():
    given = [ICA, RandomSearch(n_points_per_iteration=80)]
    found = compare(get_problem("repairable-3"), given, runs=1, evals=100)
    assert "some spent more: RandomSearch up to 160." in found.headline()


def test_a_recipe_may_be_set_beside_the_algorithm_of_its_name(rrap):
    Path("ica.toml").write_text('format = 1\nname = "ica"\nrepair = false')
    found = rrap("compare repairable-3 --algorithms ica,ica.toml --runs 1 --evals 100 --json").json
    assert [record["algorithm"] for record in found["algorithms"]] == ["ica", "ica.toml"]


def test_mpi_is_only_for_a_failure_probability():
    cheapest = get_problem("fyffe", target=0.95, minimize="cost")
    found = compare(cheapest, ["ica"], runs=2, evals=200)
    assert found.summary[0]["mpi"] is None and "mpi" not in str(found)
    assert "mpi" in str(compare(get_problem("repairable-3"), ["ica"], runs=2, evals=100))


def test_classes_and_recipes_are_accepted(folder):
    class Mine(ICA):
        pass

    given = [ICA, Mine, RandomSearch, {"name": "cuckoo", "pop_size": 9}, "recipe-format-1.toml"]
    found = compare(get_problem("repairable-3"), given, runs=2, evals=100)
    assert list(found.runs) == ["ica", "Mine", "RandomSearch", "cuckoo", "recipe-format-1"]
    assert found.summary[0]["values"] == found.summary[1]["values"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([NSGA3], "give an object"),
        ([dict], "give a name, a recipe"),
        ([{"pop_size": 3}], "has no name"),
        ([ICA, "ica"], "a dict gives each its own label"),
        ({}, "There is no algorithm"),
    ],
)
def test_what_is_no_algorithm_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        compare(get_problem("repairable-3"), given)


@pytest.mark.parametrize("wrap", [ConstraintsAsPenalty, ConstraintsAsObjective])
def test_runs_in_a_wrapper_are_set_beside_the_problems_proved_optimum(wrap):
    problem = get_problem("repairable-3")
    found = compare(wrap(problem), ["ica"], runs=2, evals=100)
    assert found.reference.objective == solve(problem).objective
    assert "proved optimum" in found.headline() and "searched instead" not in found.headline()
