"""Real plants from end to end: their optima, their notes and their mistakes."""

import json

import numpy as np
import pytest
from oracles import ROOT

import rrap_pymoo as rr
from benchmarks import plants
from rrap_pymoo.files.problem_file import from_document, to_document
from rrap_pymoo.operators.system_repair import SystemRepair

CASES = json.loads((ROOT / "tests/fixtures/plant/cases.json").read_text())
RATE = {"failure_rate": 0.1}
WEARS = {"weibull_shape": 2, "weibull_scale": 3}
REPAIRED = {"mtbf": 10, "mttr": 1}


def problem_of(*parts, of_subsystem=None, **settings):
    listed = [
        rr.Part(name, **{"uses": {"cost": 1, "power": 2}} | own)
        for name, own in zip("abc", parts, strict=False)
    ]
    subsystems = [rr.Subsystem("s", listed, **{"max": 4} | (of_subsystem or {}))]
    if listed[0].is_repaired:
        return rr.RepairableProblem(subsystems, **settings)
    return rr.CatalogProblem(subsystems, **{"mission_time": 1} | settings)


def notes_of(problem):
    return " ".join(rr.solve(problem).notes)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_known_optima_are_proved_confirmed_and_read_back(case, rrap):
    problem = f"plant/{case['file']} {case.get('arguments', '')}"
    answer = rrap(f"solve {problem} --verify --json --out best.csv").json
    assert (answer["status"], answer["verification"]) == ("optimal", "confirmed")
    label = "unreliability" if "reliability" in answer else "unavailability"
    assert answer[label] == pytest.approx(case["failure"], rel=1e-9, abs=0)
    assert answer["resources"] == pytest.approx(case.get("resources", answer["resources"]))
    for own in answer["design"] * ("design" in case):
        crew = {"crew": own["crew"]} if "crew" in own else {}
        assert own["parts"] | crew == case["design"][own["subsystem"]]
    again = rrap(f"evaluate {problem} best.csv --json").json
    assert (again["status"], again[label]) == ("optimal", answer[label])


@pytest.mark.parametrize(
    ("name", "settings", "reliability"),
    [
        ("standby-cold", {}, 0.9863431726159221),
        ("standby-choose", {}, 0.9875197975111091),
        ("standby-choose", {"switch_model": "per-demand"}, 0.9874178582705748),
        ("standby-k-out-of-n", {}, 0.44661307876092354),
    ],
)
def test_the_published_standby_optima(name, settings, reliability):
    answer = rr.solve(rr.get_problem(name, **settings), time_limit=np.inf)
    assert answer.status == "optimal"
    assert answer.design.reliability == pytest.approx(reliability, rel=1e-12)
    assert round(reliability, 4) == plants.PUBLISHED[name] or settings


def test_a_poor_part_can_make_a_subsystem_worse_and_is_left_out():
    sound, poor = {"reliability": 0.99, "stock": 2}, {"reliability": 0.7, "common_cause": 0.3}
    problem = problem_of(sound, poor, limits={"cost": 4}, mission_time=None)
    assert problem.describe([2, 2]).failure > 100 * problem.describe([2, 0]).failure
    assert rr.solve(problem, verify=True).design.subsystems[0].parts == {"a": 2}
    assert SystemRepair(problem)(np.array([[1.0, 0.0]])).tolist() == [[2, 0]]


@pytest.mark.parametrize("settings", [{}, {"mixing": False}, {"strategy": "choose"}])
@pytest.mark.parametrize("installed", [0, 1])
def test_repair_keeps_installed_parts_and_stays_within_the_stock(installed, settings):
    parts = RATE | {"stock": 1}, RATE | {"installed": installed, "stock": 2}, RATE | {"stock": 0}
    problem = problem_of(*parts, of_subsystem={"k": 2}, limits={"power": 7}, **settings)
    X = np.random.default_rng(0).uniform(problem.xl, problem.xu, (60, problem.n_var))
    designs = problem.describe_all(SystemRepair(problem)(problem.canonical(X)))
    assert [design.violations for design in designs if design.violations] == []


@pytest.mark.parametrize("goal", [{"minimize": "cost"}, plants.PRICES])
def test_bounds_found_without_a_max_lose_no_optimum(goal, tmp_path):
    answers = []
    for most in (None, 40):
        plants.write_plant(tmp_path / "plant.csv", 8, most)
        problem = rr.load_problem(tmp_path / "plant.csv", target=0.9997, **goal)
        answers.append(rr.solve(problem, time_limit=np.inf))
        assert answers[-1].status == "optimal" and problem.xu.max() <= 60
    assert answers[0].objective == pytest.approx(answers[1].objective, rel=1e-9)


def test_a_trial_design_over_the_total_cost_bounds_nothing():
    part = {"reliability": 0.5}
    goal = {"target": 0.6, "minimize": "cost", "loss": 1000, "limits": {"total_cost": 25}}
    problem = problem_of(part, of_subsystem={"max": None}, mission_time=None, **goal)
    assert rr.solve(problem).objective == min(n for n in range(1, 25) if n + 1000 / 2**n <= 25)


def test_the_second_opinion_does_not_count_repairers_as_parts():
    problem = problem_of(REPAIRED | {"stock": 1}, REPAIRED)
    answer = rr.solve(problem, "cuckoo", evals=2, verify=True)
    assert (answer.design.subsystems[0].count, answer.design.subsystems[0].crew) == (4, 4)


def test_an_upgrade_says_what_to_add_and_what_today_gives(rrap):
    answer = rrap("solve plant/upgrade.csv --limit cost=50 --limit weight=1400 --json").json
    assert [own["added"] for own in answer["design"]] == [{"new": 1}, {"new": 1}, {"unit": 1}]
    assert answer["today"]["reliability"] == pytest.approx((1 - 0.18**2) * 0.9 * 0.95)
    assert "1 × new to dryer" in " ".join(answer["notes"])
    short = rr.solve(problem_of(RATE | {"installed": 1}, of_subsystem={"k": 2}))
    assert "today" not in short.to_dict() and "not a working design" in " ".join(short.notes)


def test_a_design_that_drops_an_installed_part_or_passes_the_stock_breaks_a_rule():
    problem = problem_of(RATE | {"installed": 2}, RATE | {"stock": 1})
    design = problem.score([{"subsystem": "s", "parts": {"a": 1, "b": 2}}])
    assert [own.name for own in design.violations] == ["s a installed", "s b stock"]
    assert design.resources == {"cost": 2, "power": 6}


def test_a_repaired_design_gives_its_downtime_and_its_states(rrap, folder):
    line = "solve plant/duty-standby.csv --target 0.9995 --minimize cost --json --report r.html"
    answer = rrap(line).json
    assert answer["downtime_hours_per_year"] == pytest.approx(8760 * answer["unavailability"])
    pump = answer["design"][0]
    assert sum(pump["state_probabilities"][3:]) == pytest.approx(pump["unavailability"])
    assert "State probabilities" in (folder / "r.html").read_text()


def test_a_crew_may_be_left_out_or_idle_but_not_past_its_most():
    problem = problem_of(REPAIRED, of_subsystem={"k": 2}, max_crew=3)
    unstated, idle, over = (
        problem.score([{"subsystem": "s", "count": 3, "crew": crew}]) for crew in (None, 3, 4)
    )
    assert (unstated.subsystems[0].crew, unstated.failure) == (2, idle.failure)
    assert (idle.feasible, over.feasible) == (True, False)


@pytest.mark.parametrize("name", ["repairable-3", "overspeed", "fuzzy-series", "stochastic-5"])
def test_the_illustration_is_the_same_design_with_a_common_cause(name):
    problem = rr.get_problem(name)
    design = problem.describe(np.minimum(problem.xl + 2 * problem.is_integer, problem.xu))
    shared = problem.replace(common_cause=0.05)
    figure = f"would be {shared.score(design.to_dict()).failure:.3g}, against"
    assert figure in " ".join(problem._notes(design))
    assert problem.score(design.to_dict()) == design
    assert "illustration" not in " ".join(shared._notes(design))


def test_a_design_with_no_spares_has_no_illustration():
    assert notes_of(problem_of(RATE, limits={"cost": 1})) == ""


@pytest.mark.parametrize(
    ("part", "settings", "said"),
    [
        (RATE, {"switch_reliability": 0.9}, "switch_reliability has no effect"),
        (RATE, {"running": "power"}, "running has no effect"),
        (RATE, {"dormant": 0.1, "strategy": "cold"}, "dormant has no effect"),
        (RATE | {"dormant": 0.1}, {}, "dormant of subsystem 's' has no effect"),
        (RATE | {"common_cause": 0}, {"common_cause": 0.1}, "common_cause has no effect"),
        ({"reliability": 0.9}, {}, "mission_time has no effect"),
        (RATE, {"strategy": "cold", "limits": {"power": 6}}, "set running=power"),
        (REPAIRED | {"crew_cost": 2}, {"repair": "independent"}, "crew_cost has no effect"),
        (REPAIRED, {"mixing": True}, "mixing has no effect"),
    ],
)
def test_a_setting_with_no_effect_is_noted(part, settings, said):
    assert said in notes_of(problem_of(part, **settings))


def test_settings_that_take_effect_are_not_noted():
    settings = {"dormant": 0.1, "common_cause": 0.1, "switch_reliability": 0.9, "running": "power"}
    problem = problem_of(RATE, strategy="warm", limits={"power": 2}, **settings)
    assert notes_of(problem) == notes_of(from_document(to_document(problem), ROOT)) == ""


@pytest.mark.parametrize(
    ("parts", "settings", "cause"),
    [
        ([RATE | {"common_cause": 1.2}], {}, "common_cause.*from 0 to 1"),
        ([RATE], {"common_cause": -0.1}, "common_cause.*from 0 to 1"),
        ([RATE], {"strategy": "warm"}, "no dormant"),
        ([RATE], {"strategy": "warm", "dormant": 0, "switch_model": "continuous"}, "continuous"),
        ([RATE | {"installed": 5}], {}, "5 parts installed, above max"),
        ([RATE | {"installed": 1}] * 2, {"strategy": "cold"}, "more than one type installed"),
        ([RATE | {"stock": 1}], {"of_subsystem": {"k": 2}}, "only 1 are installed or in stock"),
        ([RATE], {"running": "fuel"}, "running.*'fuel'"),
        ([RATE], {"running": "cost"}, "paid for"),
        ([RATE], {"of_subsystem": {"max_crew": 1}}, "repair data"),
        ([{"weibull_shape": 2}], {}, "no weibull_scale"),
        ([{"gamma_rate": 2}], {}, "no gamma_shape"),
        ([WEARS], {"strategy": "warm", "dormant": 0.1}, "wears.*warm"),
        ([WEARS], {"strategy": "cold", "of_subsystem": {"k": 2}}, "wears.*k = 2"),
        ([WEARS], {"strategy": "choose", "common_cause": 0.1}, "wears.*common_cause"),
        ([WEARS], {"strategy": "cold", "switch_model": "continuous"}, "wears.*continuous"),
        ([{"lognormal_mu": 1, "lognormal_sigma": 1}], {"strategy": "cold"}, "lognormal"),
        ([WEARS | {"mttr": 1}], {}, "wears.*repair"),
        ([REPAIRED], {"repair": "independent", "strategy": "cold"}, "no standby"),
        ([REPAIRED], {"repair": "later"}, "Unknown repair"),
        ([{"availability": 0.9}], {"repair": "crews"}, "availability.*no crews"),
        ([RATE, {"availability": 0.9}], {}, "repairable model"),
    ],
)
def test_what_is_not_defined_is_refused_by_name(parts, settings, cause):
    with pytest.raises(rr.InputError, match=cause):
        problem_of(*parts, **settings)


@pytest.mark.filterwarnings("ignore::rrap_pymoo.NoDesignWarning")
def test_a_target_beyond_the_common_cause_says_so():
    goal = {"target": 0.999, "minimize": "cost", "common_cause": 0.1}
    answer = rr.solve(problem_of(RATE, of_subsystem={"max": None}, **goal))
    assert answer.status == "infeasible"
    assert "common cause" in answer.message and f"{-np.expm1(-0.01):.6g}" in answer.message


@pytest.mark.parametrize("name", ["plant-upgrade", "spacecraft"])
def test_the_examples_are_proved_searched_and_saved(name):
    problem = rr.load_problem(path := ROOT / "problems" / f"{name}.toml")
    answer = rr.solve(problem, verify=True, time_limit=np.inf)
    assert (answer.status, answer.verification) == ("optimal", "confirmed")
    assert rr.solve(problem, "ica", evals=1500).objective == pytest.approx(answer.objective)
    assert from_document(to_document(problem), path).score(answer.to_dict()) == answer.design


def test_a_list_may_give_each_subsystem_its_kind_of_repair(tmp_path):
    path = tmp_path / "parts.csv"
    path.write_text("subsystem,mtbf,mttr,repair,max\ns,40,3,Independent,2\nt,40,3,crews,2\n")
    assert [own.crew for own in rr.solve(rr.load_problem(path)).design.subsystems] == [None, 2]
    path.write_text("subsystem,reliability,repair,max\ns,0.9,swap the card,2\n")
    with pytest.warns(rr.InputWarning, match="not used"):
        assert rr.solve(rr.load_problem(path)).objective == pytest.approx(0.01)


def test_a_grid_feed_of_known_availability_beside_diesels_in_standby():
    def one(name, strategy=None, most=2, **fields):
        part = rr.Part("p", uses={"cost": 1}, **fields)
        return rr.Subsystem(name, [part], min=most, max=most, strategy=strategy)

    listed = [
        one("grid", most=1, availability=0.99),
        one("diesels", "cold", mtbf=100, mttr=10),
        one("pumps", mtbf=900, mttr=100),
    ]
    structure = "series(parallel(grid, diesels), pumps)"
    answer = rr.solve(rr.RepairableProblem(listed, structure=structure))
    # With two repairers, 0, 1 and 2 diesels are down in the ratio 1 : 0.1 : 0.005.
    assert answer.design.availability == pytest.approx((1 - 0.01 * 0.005 / 1.105) * 0.99, rel=1e-12)
    notes = " ".join(answer.notes)
    assert "Crews repair subsystem 'diesels'" in notes
    assert "subsystem 'pumps' are each repaired at once" in notes


def test_the_least_cost_of_a_demand_is_given_without_its_margin():
    part = rr.Part("p", reliability=0.9, capacity=5, uses={"cost": 10})
    problem = rr.CatalogProblem([rr.Subsystem("a", [part], demand=20)], limits={"cost": 30})
    assert "The least possible cost is 40," in rr.solve(problem).message


def test_a_loss_with_no_goal_points_to_total_cost():
    part = rr.Part("p", reliability=0.9, uses={"cost": 10})
    with pytest.raises(rr.InputError, match="Or minimize total_cost"):
        rr.solve(rr.CatalogProblem([rr.Subsystem("a", [part])], loss=100))
