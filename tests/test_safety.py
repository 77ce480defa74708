"""Safety functions, against published cells, a time-stepped calculation and reference optima."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom

import rrap_pymoo as rr
from benchmarks.safety import large_function
from rrap_pymoo.files.problem_file import from_document, to_document

KNOWN = json.loads((Path(__file__).parent / "fixtures/safety/known.json").read_text())
TRIP = "safety/trip.csv --set test_intervals=4380,8760,17520,35040 --set years=15"
DEVICE = {"lambda_du": 1e-7, "lambda_dd": 0, "lambda_s": 1e-6, "mttr": 8, "common_cause": 0.1}


def function(of_device=(), of_subsystem=(), **settings):
    device = rr.Part("d", uses={"cost": 1}, **DEVICE | dict(of_device))
    return rr.SafetyProblem([rr.Subsystem("s", [device], **dict(of_subsystem))], **settings)


def scored(vote, interval, device, **settings):
    entry = {"subsystem": "s", "vote": vote, "test_interval": interval}
    return function(device, **settings).score([entry])


def as_published(coverage, beta, beta_detected, rate, mttr=8):
    rates = {"lambda_du": (1 - coverage) * rate, "lambda_dd": coverage * rate, "mttr": mttr}
    return rates | {"common_cause": beta, "common_cause_detected": beta_detected}


def two_digits(value):
    return float(f"{value * (1 + 1e-12):.1e}")


def of_cell(cell, figure):
    _, vote, *device, interval, mttr, _ = cell
    return two_digits(getattr(scored(vote, interval, as_published(*device, mttr)), figure))


@pytest.mark.parametrize("figure", ["pfd", "pfh"])
def test_published_cells(figure):
    cells = KNOWN[f"{figure}_cells"]
    assert [of_cell(cell, figure) for cell in cells] == [cell[-1] for cell in cells]


def test_the_cells_that_differ_are_as_the_manual_says():
    found = [of_cell(cell, "pfh") for cell in KNOWN["pfh_cells_that_differ"]]
    assert found == [5.0e-8, 1.6e-6, 4.1e-8, 2.7e-7]


@pytest.mark.parametrize("case", KNOWN["worked_example"]["cases"])
def test_the_worked_example(case):
    subsystems, entries = [], []
    for name, vote, rate, *shares in KNOWN["worked_example"]["groups"]:
        device = rr.Part("d", lambda_s=0, **as_published(*shares, rate))
        subsystems.append(rr.Subsystem(name, [device]))
        entries.append({"subsystem": name, "vote": vote[:4], "test_interval": case["T1"]})
    design = rr.SafetyProblem(subsystems).score(entries)
    assert (two_digits(design.pfd), design.sil) == (case["published_total"], case["sil"])
    for own, published in zip(design.subsystems, case["published_by_group"], strict=True):
        if own.subsystem == "logic":  # It is 1oo2D, and is scored here as 1oo2.
            assert own.failure == pytest.approx(published, rel=0.02)
        else:
            assert two_digits(own.failure) == published


def stepped(du, dd, mttr, coverage, interval, tests, steps=400):
    """Return the chance that a channel is down, at each step through its life."""
    # The states: working, failed until a test, failed until replaced, and under repair.
    rates = np.zeros((4, 4))
    rates[0, 1:], rates[3, 0] = (coverage * du, (1 - coverage) * du, dd), 1 / mttr
    step = expm((rates - np.diag(rates.sum(axis=1))) * interval / steps / 2)
    state, down = np.array([1.0, 0, 0, 0]), []
    for _ in range(tests):
        for _ in range(steps):
            state = state @ step
            down.append(state[1:].sum())
            state = state @ step
        state = np.array([state[0], 0, state[2], state[3] + state[1]])
    return np.array(down)


@pytest.mark.parametrize("coverage", [1, 0.8])
@pytest.mark.parametrize("beta", [0, 0.05])
def test_a_time_stepped_calculation_agrees_where_failures_are_rare(beta, coverage):
    du, dd, life = 1e-7, 2e-7, (4, coverage, 8760, 5)
    alone = stepped((1 - beta) * du, (1 - beta / 2) * dd, *life)
    shared = stepped(beta * du, beta / 2 * dd, *life)
    device = {"lambda_du": du, "lambda_dd": dd, "mttr": 4}
    device |= {"common_cause": beta, "test_coverage": coverage}
    for k, n in [(1, 1), (2, 2), (1, 2), (2, 3), (1, 3), (2, 4), (3, 4)]:
        design = scored(f"{k}oo{n}", 8760, device, years=5)
        pfd = np.mean(shared + (1 - shared) * binom.sf(n - k, n, alone))
        pfh = beta * du + np.mean(binom.pmf(n - k, n, alone)) * k * (1 - beta) * du
        # The equations take partial tests, and a common cause with no redundancy, cautiously.
        most = 1.3 if coverage < 1 and n > k else 1.04 if beta and k == n else 1.015
        assert 0.998 < design.pfd / pfd < most, (k, n)
        assert 0.998 < design.pfh / pfh < most, (k, n)


@pytest.mark.parametrize("case", KNOWN["optima"], ids=lambda case: case["arguments"][-18:])
def test_reference_optima(rrap, case):
    answer = rrap(f"solve safety/trip.csv {case['arguments']} --verify --json").json
    assert (answer["status"], answer["verification"]) == ("optimal", "confirmed")
    figures = answer | answer["resources"]
    for key in ("pfd", "pfh", "spurious_trips", "cost", "yearly_cost", "total_cost"):
        assert figures[key] == pytest.approx(case[key], rel=1e-9, abs=0), key
    assert case["design"] == {
        own["subsystem"]: {"part": next(iter(own["parts"]))}
        | {key: own[key] for key in ("vote", "test_interval")}
        for own in answer["design"]
    }
    assert sum(own["share"] for own in answer["design"]) == pytest.approx(1)
    assert sum(answer["total_cost_terms"].values()) == pytest.approx(case["total_cost"])


def test_fault_tolerance_follows_the_published_tables():
    for fraction, *by_type in KNOWN["route_1H"]["rows"]:
        rates = {"lambda_du": (1 - fraction) * 1e-9, "lambda_s": fraction * 1e-9}
        for kind, levels in zip("AB", by_type, strict=True):
            votes = ("1oo1", "2oo3", "1oo3", "1oo4")
            found = [scored(v, 100, rates | {"device_type": kind}, route="1H").sil for v in votes]
            assert found == [*levels, levels[-1]]
    for sil, *by_mode in KNOWN["iec_61511_least_fault_tolerance"]["rows"]:
        for mode, tolerance in zip(("low", "high"), by_mode, strict=True):
            problem = function({"lambda_du": 1e-11}, sil=sil, demand_mode=mode, test_intervals=100)
            assert rr.solve(problem).design.subsystems[0].count == 1 + tolerance


def test_a_figure_on_the_edge_of_a_band_does_not_reach_it():
    settings = {"demand_mode": "high", "route": "none", "test_intervals": 8760, "sil": 3}
    on_edge = scored("1oo1", 8760, {}, **settings)
    assert (on_edge.pfh, on_edge.sil, on_edge.feasible) == (1e-7, 2, False)
    assert on_edge.availability == 1 - on_edge.pfd == pytest.approx(1 - 1e-7 * 8760 / 2, abs=2e-6)
    assert rr.solve(function(**settings)).design.resources["cost"] == 2
    assert rr.solve(function({"lambda_du": 0.9999999e-7}, **settings)).design.resources["cost"] == 1


def test_what_holds_the_level():
    assert scored("1oo1", 8760, {}).sil_limited_by == ["fault tolerance"]
    assert scored("1oo3", 8760, {"lambda_du": 1e-6}).sil_limited_by == ["probability"]
    assert scored("1oo3", 8760, {}).sil_limited_by == []


def test_every_caveat_is_a_note():
    with_gaps = 3e-6 * ((0.9 * 43800 + 0.1 * 87600) / 2 + 8)
    problem = function({"lambda_du": 3e-6}, {"max": 1}, test_intervals=43800, years=10)
    said = " ".join(rr.solve(problem).notes)
    for words in (
        *("random hardware failures only", "systematic capability", "no certificate"),
        *("route 61511", "trips the plant", "lapses after 10 years", "cautious but poor"),
        *("Perfect proof tests", f"pfd would be {with_gaps:.3g}"),
    ):
        assert words in said
    assert "cautious but poor" in " ".join(rr.find_front(problem).notes)
    quiet = " ".join(rr.solve(function({"test_coverage": 1}, test_intervals=8760)).notes)
    assert not any(words in quiet for words in ("poor", "erfect", "lapses"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--set sil=4", ["'logic' lacks the fault tolerance", "'valve' has", "SIL 3 can be"]),
        ("--set sil=3 --limit cost=9000", ["SIL 3 can be reached, but", "least possible cost"]),
    ],
)
def test_an_unreachable_level_says_what_is_in_the_way(rrap, flags, words):
    answer = rrap(f"solve {TRIP} {flags} --json", status=1).json
    assert answer["status"] == "infeasible"
    assert [phrase for phrase in words if phrase not in answer["message"]] == []


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: function({"common_cause": None}), "no common_cause"),
        (lambda: function({"lambda_dd": None}), "no lambda_dd"),
        (lambda: function({"lambda_s": None}), "no lambda_s"),
        (lambda: function({"lambda_du": None}), "no lambda_du"),
        (lambda: function({"mttr": None}), "no mttr"),
        (lambda: function({"lambda_s": 300}, sil=3, route="1H"), "in FIT, give 3e-07"),
        (lambda: function({"lambda_dd": 0.5}), "lambda_dd of 0.5 an hour"),
        (lambda: function({"test_coverage": 0.9}), "Set years"),
        (lambda: function({"device_type": "C"}), "device_type"),
        (lambda: function({"stock": 2}), "has stock"),
        (lambda: function((), {"strategy": "cold"}), "has strategy"),
        (lambda: function(target=0.99), "target is not defined"),
        (lambda: function(sil=5), "sil"),
        (lambda: function(route="2H"), "route"),
        (lambda: function(trip_cost=1), "needs years"),
        (lambda: function(minimize="total_cost"), "needs years"),
        (lambda: function(objectives="safety"), "objective"),
        (lambda: rr.solve(function()), "no test interval"),
        (lambda: rr.solve(function(test_intervals=9000, years=1)), "longer than years"),
        (lambda: rr.CatalogProblem(function().subsystems), "safety model"),
        (lambda: function().score([{"subsystem": "s", "count": 2, "test_interval": 9}]), "vote"),
        (lambda: function().score([{"subsystem": "s", "vote": "1oo2"}]), "test_interval"),
        (lambda: function().score([{"subsystem": "s", "vote": "1oo2", "k": 2}]), "disagree"),
    ],
)
def test_what_is_missing_or_undefined_is_refused_by_name(build, words):
    with pytest.raises(rr.InputError, match=words):
        build()


def test_a_structure_must_be_a_series(rrap):
    line = f"solve {TRIP} --structure series(logic,parallel(pressure,valve))"
    assert "must be a series" in " ".join(rrap(line, status=2).output.split())


def test_a_given_vote_is_kept_and_an_open_one_stays_open_when_saved():
    settings = {"test_intervals": [8760], "minimize": "spurious_trips", "route": None}
    for given, k in [({}, 4), ({"k": 1}, 1), ({"k": 2}, 2)]:
        problem = function((), given | {"min": 4}, **settings)
        reread = from_document(to_document(problem), Path("saved.toml"))
        for own in (problem, reread, pickle.loads(pickle.dumps(problem))):
            answer = rr.solve(own).to_dict()
            assert (answer["design"][0]["k"], answer["route"]) == (k, "none")


def test_a_saved_design_and_a_written_one_are_evaluated(rrap, folder):
    best = rrap(f"solve {TRIP} --set sil=2 --json --out best.csv").json
    again = rrap(f"evaluate {TRIP} --set sil=2 best.csv --json").json
    assert (again["status"], again["design"]) == ("optimal", best["design"])
    rows = ["pressure,switch,1oo2,6", "logic,relay,1oo1,12", "valve,ball,1oo1,5"]
    (folder / "today.csv").write_text(
        "\n".join(["subsystem,part,vote,test interval (months)", *rows])
    )
    today = rrap(f"evaluate {TRIP} --set sil=3 today.csv --json", status=1).json
    assert [own["test_interval"] for own in today["design"]] == [4380, 8760, 3650]
    assert today["design"][2]["pfd"] == pytest.approx(1.1e-6 * ((3285 + 13140) / 2 + 24))
    assert [own["name"] for own in today["violations"]] == ["pfd", "logic sil", "valve sil"]


@pytest.mark.parametrize("algorithm", ["memetic", "ga-max-min", "cuckoo", "ica"])
def test_searches_come_near_the_optimum(folder, algorithm):
    problem = rr.load_problem("safety/trip.csv", sil=3, test_intervals=[4380, 17520], years=10)
    least, found = rr.solve(problem).objective, rr.solve(problem, algorithm, evals=1200)
    assert found.design.sil >= 3
    assert least * (1 - 1e-12) <= found.objective <= 1.1 * least


def test_a_large_function_is_proved_and_confirmed():
    answer = rr.solve(large_function(sil=3, limits={"spurious_trips": 0.02}), verify=True)
    assert (answer.status, answer.verification) == ("optimal", "confirmed")


def test_fronts_sweeps_and_reports(rrap, folder):
    front = rrap(f"front {TRIP} --objectives pfd,spurious_trips,cost --json").json
    assert front["status"] == "optimal"
    assert min(own["resources"]["cost"] for own in front["points"]) == 450 + 700 + 9000
    swept = rrap(f"sweep {TRIP} --over sil=2,3 --json --plot sweep.png").json
    assert [own["sil"] for own in swept["points"]] == [2, 3]
    rrap(f"solve {TRIP} --set sil=2 --report trip.html")
    assert "Safety integrity level" in (folder / "trip.html").read_text()


def test_a_data_sheet_is_read_as_it_is_written(folder):
    (folder / "sheet.csv").write_text(
        "Subsystem,Device,λDU (FIT),λDD (FIT),λSD (FIT),λSU (FIT),MTTR (h),β (%),βD (%),"
        "Proof test coverage (%),Proof test interval (months),Device type,Cost,Test cost\n"
        "s,d,100,250,400,600,8,10,2,90,18,Type A,1,7\n",
        encoding="utf-8",
    )
    stated = {"lambda_dd": 2.5e-7, "common_cause_detected": 0.02, "test_coverage": 0.9}
    stated |= {"test_interval": 13140, "device_type": "A", "test_cost": 7}
    settings = {"sil": 3, "route": "1H", "years": 10}
    read = rr.solve(rr.load_problem("sheet.csv", **settings)).design
    assert read.totals() == pytest.approx(rr.solve(function(stated, **settings)).design.totals())


def test_a_list_with_no_lambda_du_keeps_its_resources(folder):
    (folder / "old.csv").write_text("subsystem,part,reliability,test_cost,max\na,b,0.9,5,2\n")
    assert rr.solve(rr.load_problem("old.csv")).design.resources == {"test_cost": 10}


def test_a_problem_file_needs_no_model_and_a_sheet_may_hold_more_than_is_used(folder):
    (folder / "sheet.csv").write_text(
        "Element,Model,Type,λDU (FIT),λDD (FIT),λS (FIT),MTBF (years),MTTR,Beta,Price\n"
        "s,d,A,100,0,1000,80,8,10%,1\n",
        encoding="utf-8",
    )
    keys = "format = 1\nparts_list = 'sheet.csv'\nsil = 3\nroute = 61511\ntest_intervals = 8760\n"
    (folder / "trip.toml").write_text(keys)
    read = rr.solve(rr.load_problem("trip.toml")).design
    stated = rr.solve(function(sil=3, test_intervals=8760)).design
    assert read.totals() == pytest.approx(stated.totals())


def test_slips_of_unit_that_flatter_the_level_are_pointed_out():
    def said(problem, study=rr.solve):
        return " ".join(study(problem).notes)

    assert "12 hours is less than a week" in said(function(test_intervals=12))
    assert "12 hours is less than a week" in said(function(test_intervals=12), rr.find_front)
    design = [{"subsystem": "s", "vote": "1oo1", "test_interval": 6}]
    usual = function(test_intervals=730)
    assert "6 hours is less than a week" in said(usual, lambda p: rr.assess(p, p.score(design)))
    assert "'d' in 's' (0.05%)" in said(function({"common_cause": 5e-4}, test_intervals=730))
    assert not any(words in said(usual) for words in ("week", "flatters"))


def test_a_sheets_ratings_are_set_aside_and_its_doubtful_columns_explained(folder):
    (folder / "sheet.csv").write_text(
        "Subsystem,λDU (FIT),λDD (FIT),λS (FIT),MTTR (h),β (%),SIL,Proof test effectiveness (%),"
        "Inspection (months)\ns,100,0,1000,8,10,2,70,60\n",
        encoding="utf-8",
    )
    with pytest.warns(rr.InputWarning, match="Did you mean 'test_interval'"):
        answer = rr.solve(rr.load_problem("sheet.csv", test_intervals=8760, years=10))
    assert "'SIL' is a device's own rating" in " ".join(answer.notes)
    stated = function({"test_coverage": 0.7}, test_intervals=8760, years=10)
    assert answer.design.pfd == pytest.approx(rr.solve(stated).design.pfd)
