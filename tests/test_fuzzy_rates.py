"""Triangles that differ by subsystem, and designs that are given by their failure rates."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import rrap_pymoo as rr
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.solver import solve as prove
from rrap_pymoo.files.problem_file import from_document, to_document

FACTORS = np.array([(0.5, 1, 6), (0.1, 1, 1.1), (0.8, 1, 2)])
CRISP = np.array([7.5 / 3, 5.2 / 6, 3.8 / 3])  # The greatest of the three weighted means.


def three(r_min=0.5, r_max=0.999, **settings):
    subsystems = [
        rr.TunableSubsystem(name, max=4, r_min=r_min, r_max=r_max, rate_factors=own)
        for name, own in zip("abc", [tuple(FACTORS[0]), FACTORS[1], None], strict=True)
    ]
    shared = {"rate_factors": (0.8, 1, 2), "resources": {"cost": "n / (1 - r)"}}
    return rr.FuzzyRateProblem(subsystems, **shared | settings)


def failure(n, r, factors):
    return 1 - np.prod(1 - (1 - r**factors) ** n, axis=-1)


def test_each_subsystem_is_scored_and_cut_by_its_own_triangle():
    n, r = np.array([2, 3, 1]), np.array([0.9, 0.7, 0.95])
    x = np.column_stack([n, r]).ravel()
    design = three().describe(x)
    assert design.failure == pytest.approx(failure(n, r, CRISP))
    assert three()._each("failure", x[None]) == pytest.approx(three().subsystem_failure(x[None]))
    for cut in design.membership:
        low, _, high = (1 + (1 - cut.alpha) * (FACTORS - 1)).T
        assert cut.least_failure == pytest.approx(failure(n, r, low))
        assert cut.most_failure == pytest.approx(failure(n, r, high))
    assert three(rate_alpha=0).describe(x).failure == pytest.approx(failure(n, r, FACTORS[:, 2]))


def test_the_optimum_of_fixed_rates_is_that_of_every_design():
    counts = np.array([n for n in itertools.product(range(1, 5), repeat=3) if sum(n) <= 8])
    found = rr.solve(three(0.9, 0.9, limits={"cost": 85}), verify=True)
    assert (found.status, found.verification) == ("optimal", "confirmed")
    assert found.objective == pytest.approx(failure(counts, 0.9, CRISP).min())


@pytest.mark.parametrize("common", [(0.8, 1, 2), (1, 1, 40), None])
def test_no_bound_passes_the_optimum_of_continuous_rates(common):
    problem = three(limits={"cost": 90})
    pair = problem.replace(subsystems=problem.subsystems[:2], rate_factors=common)
    designs = []
    for n, m in itertools.product(range(1, 5), repeat=2):
        spent = np.linspace(2 * n, 90 - 2 * m, 20_001)
        r = 1 - np.column_stack([n / spent, m / (90 - spent)])
        q = failure(np.array([n, m]), r, CRISP[:2])
        designs.append((q.min(), [n, r[q.argmin(), 0], m, r[q.argmin(), 1]]))
    least, x = min(designs)
    outcome = prove(pair, Clock(), points=0, debug=[x])
    assert outcome.status == "optimal" and least * (1 - 2e-6) <= outcome.bound <= least


def test_a_file_needs_no_common_factors_and_unused_ones_are_noted():
    problem = three(limits={"cost": 40})
    document = to_document(problem)
    assert from_document(document, Path("p.toml")).describe([2, 0.9] * 3) == problem.describe(
        [2, 0.9] * 3
    )
    del document["rate_factors"]
    with pytest.raises(rr.InputError, match="Subsystem 'c' has no rate_factors"):
        from_document(document, Path("p.toml"))
    document["subsystems"][2]["rate_factors"] = [0.8, 1, 2]
    own = from_document(document, Path("p.toml"))
    assert own.describe([2, 0.9] * 3).failure == pytest.approx(failure(2, 0.9, CRISP))
    said = [
        any("rate_factors have no effect" in note for note in each._notes())
        for each in (problem, own, own.replace(rate_factors=(1, 1, 2)))
    ]
    assert said == [False, False, True]


@pytest.mark.parametrize("factors", [(0.5, 2, 3), (2, 1, 0.5), (1, 2), 1.3, "abc", (-1, 1, 2)])
def test_senseless_factors_are_refused(factors):
    with pytest.raises(rr.InputError, match="rate_factors of subsystem 'a'"):
        rr.TunableSubsystem("a", rate_factors=factors)


def test_crisp_models_refuse_factors():
    with pytest.raises(rr.InputError, match="rates are crisp"):
        rr.RedundancyProblem(three().subsystems, resources={"cost": 1})


def write_design(heading, cells):
    rows = [f"{index + 1},2,{own}" for index, own in enumerate(cells)]
    Path("design.csv").write_text("\n".join([f"subsystem,count,{heading}", *rows]))


@pytest.mark.parametrize(("name", "factor"), [("fuzzy-series", 3.1 / 3), ("series", 1)])
def test_a_design_is_read_from_its_failure_rates(rrap, name, factor):
    rates = [3e-4, 4e-4, 2.5e-4, 5e-4, 6e-4]
    write_design("failure_rate", rates)
    found = rrap(f"evaluate {name} design.csv --no-compare --json").json
    r = np.exp(-1000 * np.array(rates))
    assert found["unreliability"] == pytest.approx(failure(2, r, factor))
    entries = [{k: v for k, v in entry.items() if k != "r"} for entry in found["design"]]
    Path("design.json").write_text(json.dumps(entries))
    again = rrap(f"evaluate {name} design.json --no-compare --json").json
    assert again["unreliability"] == pytest.approx(found["unreliability"], rel=1e-12)
    assert not any("disagree" in note for note in found["notes"] + again["notes"])


def test_rates_at_the_ends_of_their_range_stay_inside_it():
    for end in np.linspace(0.05, 0.99, 40):
        problem = three(end, end, mission_time=730)
        entries = problem.describe([1, end] * 3).to_dict()["design"]
        assert problem.score([entry | {"r": None} for entry in entries]).feasible


def test_r_overrules_a_rate_and_that_is_said(rrap):
    write_design("r,failure_rate", [f"0.7,{-math.log(0.7) / 1000:.6g}"] * 4 + ["0.7,1e-5"])
    found = rrap("evaluate fuzzy-series design.csv --no-compare --json").json
    assert [entry["r"] for entry in found["design"]] == [0.7] * 5
    assert any("of subsystem '5' disagree" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("failure_rate (FIT)", "300", "not converted"),
        ("failure_rate", "300", "same unit of time"),
        ("failure_rate", "0", "failure_rate of subsystem '1'"),
        ("failure_rate", "low", "not a number"),
        ("failure_rate", "", "no r or failure_rate"),
    ],
)
def test_senseless_rates_are_refused(rrap, heading, cell, words):
    write_design(heading, [cell] * 5)
    assert words in " ".join(rrap("evaluate fuzzy-series design.csv", 2).stderr.split())


def test_a_rate_needs_a_mission_time():
    with pytest.raises(rr.InputError, match="needs a mission_time"):
        three().score([{"subsystem": name, "count": 1, "failure_rate": 0.1} for name in "abc"])
