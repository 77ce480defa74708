"""The advice beside an answer, held against every design of small problems."""

import csv
import itertools
import math
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import rrap_pymoo as rr
from rrap_pymoo.results import wording
from rrap_pymoo.studies import trials, variants
from rrap_pymoo.studies.advice import advised
from rrap_pymoo.views.contents import contents_of

WATER = "water-plant.csv --set repair=independent"


def random_plant(seed):
    """Rows of (max, [(unreliability, cost, stock)]), by subsystem."""
    random = np.random.default_rng(seed)
    return {
        name: (
            int(random.integers(1, 4)),
            [
                (float(random.uniform(0.01, 0.3)), int(random.integers(1, 9)), stock)
                for stock in (None, int(random.integers(0, 3)))
            ],
        )
        for name in "abcd"
    }


def built(plant, **goal):
    subsystems = [
        rr.Subsystem(
            name,
            [
                rr.Part(f"{name}{i}", unreliability=q, uses={"cost": cost}, stock=stock)
                for i, (q, cost, stock) in enumerate(parts)
            ],
            max=most,
        )
        for name, (most, parts) in plant.items()
    ]
    return rr.CatalogProblem(subsystems, **goal)


def every_design(plant, roomier=(), more=1):
    """Return the unreliability and the cost of each."""
    lasts, costs = np.ones(1), np.zeros(1)
    for name, (most, ((q0, c0, _), (q1, c1, stock))) in plant.items():
        extra = more * (name in roomier)
        counts = itertools.product(range(most + extra + 1), range(stock + extra + 1))
        ways = [(i, j) for i, j in counts if 1 <= i + j <= most + extra]
        lasts = np.outer(lasts, [1 - q0**i * q1**j for i, j in ways]).ravel()
        costs = np.add.outer(costs, [c0 * i + c1 * j for i, j in ways]).ravel()
    return 1 - lasts, costs


def least(plant, budget, allowed, **room):
    """With a target the cost is minimised, and otherwise the unreliability."""
    q, cost = every_design(plant, **room)
    fits = (cost <= budget + 1e-9) & (q <= (allowed or 1))
    return (cost if allowed else q)[fits].min(initial=np.inf)


def with_rates(plant, name, factor):
    most, parts = plant[name]
    return plant | {name: (most, [(1 - (1 - q) ** factor, *rest) for q, *rest in parts])}


def failure_of(plant, design):
    return 1 - math.prod(
        1 - math.prod(plant[own.subsystem][1][int(p[1])][0] ** n for p, n in own.parts.items())
        for own in design.subsystems
    )


@pytest.mark.parametrize("has_target", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_every_claim_is_true_of_all_designs(seed, has_target):
    plant = random_plant(seed)
    q, cost = every_design(plant)
    budget, allowed = float(np.quantile(cost, 0.8)), None
    goal = {"limits": {"cost": budget}}
    if has_target:
        budget, allowed = np.inf, 1.3 * q.min()
        goal = {"target": 1 - allowed, "minimize": "cost"}
    problem = built(plant, **goal)
    answer = advised(problem, rr.solve(problem))
    advice = answer._advice
    assert len(advice.held_back) >= 2 and len(advice.firmness) >= 2
    for relief in advice.held_back:
        if relief.limit == "cost":
            truths = [least(plant, np.inf if "lifting" in relief.change else 1.1 * budget, None)]
        elif relief.limit:
            truths = [least(plant, budget, 1.1 * allowed)]
        elif relief.subsystems:
            room = {"roomier": relief.subsystems}
            truths = [least(plant, budget, allowed, **room, more=more) for more in (1, 3)]
        else:
            truths = [least(plant, budget, allowed, roomier=plant, more=int(relief.change[-1]))]
        assert relief.proved and any(relief.objective == pytest.approx(t) for t in truths)
        assert relief.gain == pytest.approx(1 - relief.objective / answer.objective)
    if least(plant, budget, allowed, roomier=plant) < 0.9999 * answer.objective:
        assert any("aising the max of" in n or "aising the stock of" in n for n in answer.notes)
    for case in advice.firmness:
        changed = with_rates(plant, case.subsystem, case.rate_factor)
        best, kept = least(changed, budget, allowed), failure_of(changed, answer.design)
        if has_target:
            kept = answer.objective if kept <= allowed else None
        assert case.objective == pytest.approx(kept)
        assert case.best_objective == (None if best == np.inf else pytest.approx(best))
        assert case.stays_best == (kept == pytest.approx(best))


@pytest.mark.parametrize("seed", range(4))
def test_an_unreachable_target_gives_the_best_attainable(seed):
    plant = random_plant(seed)
    budget = float(np.median(every_design(plant)[1]))
    best = least(plant, budget, None)
    problem = built(plant, limits={"cost": budget}, target=1 - best / 2, minimize="cost")
    answer = rr.solve(problem)
    assert answer.status == "infeasible"
    assert f"best attainable reliability is {1 - best:.6f}" in answer.message
    nearest = rr.solve(built(plant, limits={"cost": budget})).design
    worst = max(nearest.subsystems, key=lambda own: own.failure)
    assert f"capped by {worst.subsystem!r}" in answer.message


def test_a_target_beyond_one_max_is_infeasible_though_others_have_none():
    part = rr.Part("p", reliability=0.9, uses={"cost": 1})
    subsystems = [rr.Subsystem("open", [part]), rr.Subsystem("tight", [part], max=2)]
    problem = rr.CatalogProblem(subsystems, target=0.995, minimize="cost")
    answer = rr.solve(problem)
    assert answer.status == "infeasible"
    assert "best attainable reliability is 0.990000" in answer.message
    assert "'tight' (>99.99% of the chance of failure, at its max of 2)." in answer.message
    assert "'tight' from 2 to 3" in advised(problem, answer).notes[-1]
    assert rr.solve(problem.replace(target=0.9899)).status == "optimal"


def test_claims_that_were_not_proved_say_so(monkeypatch):
    problem = rr.get_problem("lev4")
    answer = rr.solve(problem)
    monkeypatch.setattr(trials, "LEAST_BUDGET", 30.0)
    short = advised(problem, replace(answer, _work=10.0))
    assert short._advice.held_back and not any(own.proved for own in short._advice.held_back)
    assert not any(own.stays_best for own in short._advice.firmness)
    shown = str(contents_of(problem, short))
    assert "not proved" in shown and "Nothing is gained" not in shown and "left out" in shown


def test_solving_alone_does_no_more_solves(monkeypatch):
    monkeypatch.setattr(trials.Trials, "run", None)
    problem = rr.get_problem("repairable-3")
    assert rr.sweep(problem, "cost", [problem.limits["cost"]]).solutions[0].design
    assert rr.explain(problem, rr.solve(problem).design).held_back == []


@pytest.mark.parametrize(
    ("life", "doubled"),
    [
        ({"failure_rate": 0.01}, -math.expm1(-0.2)),
        ({"mtbf": 100}, -math.expm1(-0.2)),
        ({"reliability": 0.9}, 0.19),
        ({"weibull_shape": 2, "weibull_scale": 50}, -math.expm1(-0.08)),
        ({"weibull": rr.Weibull(2, 50)}, -math.expm1(-0.08)),
        ({"gamma_shape": 2, "mtbf": 100}, stats.gamma(2, scale=25).cdf(10)),
        ({"lognormal_mu": 4, "lognormal_sigma": 1}, stats.lognorm(1, scale=math.e**4).cdf(20)),
        ({"mtbf": 90, "mttr": 10}, 10 / 55),
        ({"availability": 0.9}, 10 / 55),
        ({"unavailability": 0.1}, 10 / 55),
    ],
)
def test_a_doubled_rate_for_each_way_to_fail(life, doubled):
    part = rr.Part("p", **life)
    subsystems = [rr.Subsystem("s", [part], max=1)]
    problem = rr.RepairableProblem(subsystems) if part.is_repaired else None
    problem = problem or rr.CatalogProblem(subsystems, mission_time=10)
    changed = variants.with_rates(problem, "s", 2.0)
    assert rr.solve(changed).design.failure == pytest.approx(doubled)


def test_continuous_claims():
    subsystems = [rr.TunableSubsystem(name, max=1) for name in "ab"]
    problem = rr.RedundancyProblem(
        subsystems, resources={"cost": "n / (1 - r)"}, limits={"cost": 40}
    )
    found = rr.explain(problem, rr.solve(problem))
    reliefs = {own["limit"]: own["objective"] for own in found.held_back if own["limit"]}
    assert reliefs["cost"] == pytest.approx(1 - (1 - 1 / 22) ** 2, rel=1e-5)
    best = optimize.minimize_scalar(
        lambda spent: 1 - (1 - 1 / spent) ** 2 * (1 - 1 / (40 - spent)), bounds=(3, 37)
    )
    doubled = found.firmness[0]
    assert doubled["rate_factor"] == 2 and doubled["stays_best"] is False
    assert doubled["objective"] == pytest.approx(1 - 0.95**3, rel=1e-4)
    assert doubled["best_objective"] == pytest.approx(best.fun, rel=1e-5)


def test_multi_state_claims():
    def problem(stock, target=0.99):
        cheap = rr.Version("cheap", [0, 50], probabilities=[0.1, 0.9], price=10, stock=stock)
        dear = rr.Version("dear", [0, 50], rates={"1->0": 1, "0->1": 9}, price=25)
        power = rr.MultiStateSubsystem("power", [cheap, dear], max=5)
        return rr.MultiStateProblem([power], demand=100, target=target)

    # Two of four work with 0.9963, and with the rate doubled, two of five with 0.9953.
    found = rr.explain(problem(3), rr.solve(problem(3)))
    room, doubled = found.held_back[0], found.firmness[0]
    assert (room["objective"], room["subsystems"]) == (40, ["power"])
    assert "stock of 'cheap' for 'power' from 3 to 4" in room["change"]
    assert (doubled["objective"], doubled["best_objective"]) == (None, 80)
    message = rr.solve(problem(3, 0.9999)).message
    assert f"attainable availability is {stats.binom.sf(1, 5, 0.9):.7f}" in message


def test_safety_claims():
    def problem(scale=1, most=2, **goal):
        rates = {"lambda_du": 1e-6 * scale, "lambda_dd": 0, "lambda_s": 1e-6 * scale, "mttr": 8}
        valve = rr.Part("ball", **rates, common_cause=0.02, uses={"cost": 9})
        subsystems = [rr.Subsystem("valve", [valve], max=most)]
        return rr.SafetyProblem(subsystems, test_intervals=[8760], **goal)

    found = rr.explain(problem(), rr.solve(problem()))
    assert found.held_back[0]["objective"] == pytest.approx(rr.solve(problem(most=3)).design.pfd)
    assert found.firmness[0]["objective"] == pytest.approx(rr.solve(problem(2)).design.pfd)
    message = rr.solve(problem(sil=3, limits={"cost": 10})).message
    assert f"attainable PFDavg is {1e-6 * (4380 + 8):.3g}" in message


def test_a_fault_trees_own_events_are_not_for_sale(rrap):
    tree = Path(__file__).parents[1] / "problems/feedwater.toml"
    found = rrap(["solve", str(tree), "--json"]).json
    listed = {entry["subsystem"] for entry in found["design"] if entry["resources"]["cost"]}
    raised = {name for own in found["explanation"]["held_back"] for name in own["subsystems"]}
    assert raised and raised <= listed


def test_the_water_plant_is_told_what_to_do(rrap):
    line = f"solve {WATER} --limit cost=1650000"
    shown, found = rrap(line).stdout, rrap(f"{line} --json").json
    lead = shown.partition("\n\n")[0]
    minutes = 60 * 8760 * found["unavailability"]
    assert "Proved" in lead and "€1,610,300" in lead and f"{minutes:.3g} minutes a year" in lead
    assert "mean_up_time" not in shown and "Mean up time (hours)" in shown
    assert all(shown.count(note) == 1 for note in found["notes"])
    (note,) = (note for note in found["notes"] if note.startswith("Raising the max"))
    assert "'Ozone generator and power supply unit' from 2 to 3" in note and "backwash" in note
    assert "Nothing is gained by lifting the limit on cost." in found["notes"]


def test_evaluate_leads_with_the_changes(rrap):
    Path("today.csv").write_text("subsystem,part,count,crew\npump,p,1,1\nfan,f,2,\nvalve,v,1,")
    rows = "pump,p,90,10,5,3\nfan,f,95,5,1,2\nvalve,v,99,1,1,2"
    Path("plant.csv").write_text(f"subsystem,part,mtbf,mttr,cost,max\n{rows}")
    line = "evaluate plant.csv today.csv --limit cost=14 --set repair=independent"
    shown, found = rrap(line).stdout, rrap(f"{line} --json").json
    assert "may exist" not in shown and "a better one exists" in shown
    assert shown.split("\n")[1].startswith("Changing 2 subsystems takes downtime")
    today, pump = 1 - 0.9 * 0.9975 * 0.99, 1 - 0.99 * 0.9975 * 0.99
    first, second = found["changes"]
    assert (first["before"], first["after"], second["subsystem"]) == ("1 × p", "2 × p", "valve")
    assert first["failure_percent"] == pytest.approx(100 * (pump / today - 1))
    assert first["resources"] == {"cost": 5}
    assert any("crew given for subsystem 'pump' has no effect" in n for n in found["notes"])


def test_a_near_miss_never_reads_as_its_limit(rrap):
    Path("a.csv").write_text(
        "subsystem,part,unreliability,cost (€),max\np,x,1.0000004e-4,1000000.4,1"
    )
    Path("today.csv").write_text("subsystem,part,count\np,x,1")
    shown = rrap("solve a.csv --target 0.9999 --minimize cost", 1).stdout
    assert "attainable reliability is 0.99989999996." in shown and "was found" not in shown
    shown = rrap("evaluate a.csv today.csv --target 0.9999 --limit cost=1e6", 1).stdout
    assert "€1,000,000.4, over the cost limit of €1,000,000." in shown
    assert "0.9999000" not in shown and "0.00010000004" in shown
    assert wording.Wording().number("risk_reduction_factor", 999.6) == "999.6"


def test_free_repairers_are_shown_only_where_a_design_is_short_of_them(rrap):
    Path("a.csv").write_text("subsystem,part,mtbf,mttr,cost,max\npump,p,90,10,5,2\nfan,f,9,1,1,2")
    Path("today.csv").write_text("subsystem,part,count,crew\npump,p,2,1\nfan,f,2,2")
    decision, _, notes = rrap("solve a.csv").stdout.partition("Notes")
    assert "epairer" not in decision and "repairers are free" in notes
    (change,) = rrap("evaluate a.csv today.csv --json").json["changes"]
    assert (change["before"], change["after"]) == ("2 × p, 1 repairer", "2 × p, 2 repairers")
    assert "with 2 repairers" in rrap("solve a.csv --set max_crew=1").stdout


def test_firmness_says_when_the_best_design_falls_from_its_sil():
    valve = rr.Part("ball", lambda_du=2e-7, lambda_dd=0, lambda_s=0, mttr=8)
    subsystems = [rr.Subsystem("valve", [valve], max=1)]
    problem = rr.SafetyProblem(subsystems, test_intervals=[8760], route="none")
    answer = advised(problem, rr.solve(problem))
    doubled = rr.explain(problem, answer).firmness[0]
    assert doubled["stays_best"] and doubled["failure"] == pytest.approx(4e-7 * (4380 + 8))
    shown = str(contents_of(problem, answer))
    assert "Its SIL falls if the rate of 'valve' is doubled." in shown
    assert "0.00176 (SIL 2)" in shown and "0.000439 (SIL 3)" in shown


def test_an_availability_at_one_moment_gives_no_downtime_a_year():
    version = rr.Version("v", [0, 50], rates={"1->0": 0.1, "0->1": 0.9}, price=1)
    power = rr.MultiStateSubsystem("power", [version], max=1)
    steady = rr.MultiStateProblem([power], demand=50, target=0.5)
    assert rr.solve(steady).to_dict()["downtime_hours_per_year"] == pytest.approx(876)
    early = steady.replace(mission_time=0.1)
    answer = rr.solve(early)
    assert "downtime" not in f"{answer.to_dict()}{contents_of(early, answer)}".casefold()


def test_a_sweep_keeps_budgets_apart_from_spends(rrap):
    rrap("sweep fyffe --over cost=1,100 --out sweep.csv")
    with open("sweep.csv", encoding="utf-8-sig") as file:
        first, second = csv.DictReader(file)
    assert next(iter(first)) == "cost limit"
    assert (first["cost limit"], first["cost"], second["cost limit"]) == ("1", "", "100")


def test_files_are_saved_though_the_reader_has_left(folder):
    reader, writer = os.pipe()
    os.close(reader)
    line = ["front", "repairable-3", "--json", "--out", "f.json"]
    subprocess.run([sys.executable, "-m", "rrap_pymoo", *line], stdout=writer, check=False)
    os.close(writer)
    assert Path("f.json").stat().st_size > 1000


def test_numbers_never_flatter():
    words = wording.Wording("hour", {"cost": "€", "power": "kW"})
    assert words.amount("cost", 1234567.0) == "€1,234,567"
    assert words.amount("mean_up_time", 11384735352.0) == "11,400,000,000 hours"
    assert wording.chance(0.00099996) == "0.00099996"
    for gap in 10.0 ** -np.arange(2, 16):
        assert float(wording.chance(1 - gap)) < 1 and float(words.number("r", 1 - gap)) < 1
        assert wording.percent(1 - gap) != "100%" and wording.percent(gap) != "0%"
