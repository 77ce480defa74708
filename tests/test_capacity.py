"""Capacities against a demand or a demand curve."""

import itertools
import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import rrap_pymoo as rr
from benchmarks.capacity import PUBLISHED, generators
from rrap_pymoo.cli import main
from rrap_pymoo.exact.capacity import listing
from rrap_pymoo.exact.capacity.relaxation import Relaxation, Types, Unmet, cells_in
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.model import capacity

PLANT = """subsystem,part,mtbf,mttr,capacity,demand,common_cause,cost,max
generator,500 kW,2000,40,500,1800,0.02,110,6
generator,800 kW,2500,60,800,1800,0.02,165,6
generator,1250 kW,3000,80,1250,1800,0.02,240,6
chiller,small,12000,48,300,750,0,70,5
chiller,large,15000,72,450,750,0,95,5
"""
CURVE = [(7, 0.25), (4, 0.75)]
LEAST_COST = {"target": 0.99, "minimize": "cost"}


def sized(name="s", sizes=(3, 5), q=0.1, of_part=None, **settings):
    life = of_part or {"unreliability": q}
    parts = [rr.Part(f"p{size}", capacity=size, uses={"cost": size + 1}, **life) for size in sizes]
    return rr.Subsystem(name, parts, **settings)


def proved(problem, **options):
    return rr.solve(problem, "exact", time_limit=math.inf, **options)


def loaded(tmp_path, text, **settings):
    (tmp_path / "parts.csv").write_text(text)
    return rr.load_problem(tmp_path / "parts.csv", **settings)


def of_every_subset(sizes, outages, demand):
    """Return the chance of falling short for all 2^n subsets, numbered by their bits."""
    totals = np.zeros(1)
    for size in sizes:
        totals = np.append(totals, totals + size)
    short = 1.0 * (totals < demand)
    for bit, q in enumerate(outages):
        halves = short.reshape(-1, 2, 2**bit)
        halves[:, 1] = q * halves[:, 0] + (1 - q) * halves[:, 1]
    return short


def sums_of_every_subset(amounts):
    totals = np.zeros(1)
    for amount in amounts:
        totals = np.append(totals, totals + amount)
    return totals


@pytest.fixture(params=["one generating function", "by halves"])
def either_way(request, monkeypatch):
    if request.param == "by halves":
        monkeypatch.setattr(capacity, "_FEW_LEVELS", 0)
        monkeypatch.setattr(capacity, "_WORTH_MERGING", 4)


@pytest.mark.parametrize("q", [0.2, 3e-8])
def test_shortfall_keeps_its_digits(either_way, q):
    sizes, counts = ["0.1", "0.7", "0.35"], [3, 2, 2]
    each = [Fraction(size) for size, n in zip(sizes, counts, strict=True) for _ in range(n)]
    exact = sum(
        math.prod(1 - Fraction(q) if works else Fraction(q) for works in state)
        for state in itertools.product([0, 1], repeat=len(each))
        if sum(itertools.compress(each, state)) < Fraction("0.8")
    )
    problem = rr.CatalogProblem([sized(sizes=map(float, sizes), q=q, demand=0.8, max=7)])
    assert problem.describe(counts).failure == pytest.approx(float(exact), rel=1e-12, abs=0)
    assert q > 0.1 or exact < 1e-20


@pytest.mark.parametrize(
    ("sizes", "counts", "demand"), [([0.1, 0.7], [1, 1], 0.8), ([1 / 3], [3], 1)]
)
def test_capacities_that_meet_the_demand_exactly_do_meet_it(either_way, sizes, counts, demand):
    problem = rr.CatalogProblem([sized(sizes=sizes, max=3)], demand=demand)
    assert problem.describe(counts).reliability == pytest.approx(0.9 ** sum(counts))
    assert problem.describe(counts).feasible
    short = problem.replace(demand=demand * (1 + 1e-7)).describe(counts)
    assert (short.failure, short.feasible) == (1, False)
    assert "under its demand" in short.violations[0].message


@pytest.mark.parametrize("model", [rr.CatalogProblem, rr.RepairableProblem])
def test_like_capacities_are_k_out_of_n(either_way, model):
    is_repaired = model is rr.RepairableProblem
    life = {"mtbf": 50, "common_cause": 0.1} | ({"mttr": 4} if is_repaired else {})
    settings = {"repair": "independent"} if is_repaired else {"mission_time": 5}
    by_size, by_count = (
        model([sized(sizes=[2], of_part=life, max=6, **rule)], **settings).describe([5])
        for rule in ({"demand": 5}, {"k": 3})
    )
    assert by_size.failure == pytest.approx(by_count.failure, rel=1e-12)
    times = [d.subsystems[0].mean_up_time if is_repaired else d.mttf for d in (by_size, by_count)]
    assert times[0] == pytest.approx(times[1], rel=1e-9) and times[0] > 0


def test_a_curve_with_a_common_cause_against_a_simulation():
    plain = rr.Subsystem("c", [rr.Part("x", reliability=0.95)], max=1)
    subsystems = [sized("a", q=0.3, max=4, common_cause=0.2), sized("b", q=0.25, max=4), plain]
    problem = rr.CatalogProblem(subsystems, demand=[(5, 0.3), (3, 0.6), (0, 0.1)])
    design, random, n = problem.describe([2, 1, 1, 2, 1]), np.random.default_rng(0), 400_000
    level = random.choice([5, 3, 0], n, p=[0.3, 0.6, 0.1])
    a = (random.random((n, 3)) < 0.7**0.8) @ [3, 3, 5] * (random.random(n) < 0.7**0.2) >= level
    b, c = (random.random((n, 3)) < 0.75) @ [3, 5, 5] >= level, random.random(n) < 0.95
    assert design.reliability == pytest.approx(np.mean(a & b & c), abs=0.003)
    importance = [row["importance"] for row in rr.explain(problem, design).subsystems]
    assert importance == pytest.approx(np.mean([b & c, a & c, a & b], axis=1), abs=0.003)


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda c: f"{c['problem']}-{c['cost']}")
def test_published_optima_are_proved(case):
    answer = proved(rr.get_problem(case["problem"], target=case["target"], mixing=case["mixing"]))
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(case["cost"]))
    assert answer.design.availability == pytest.approx(case["availability"], rel=1e-12)


def test_a_plant_from_a_parts_list(tmp_path):
    problem = loaded(tmp_path, PLANT, target=0.999, minimize="cost", repair="independent")
    answer = proved(problem, verify=True)
    assert (answer.status, answer.verification) == ("optimal", "confirmed")
    assert answer.design.resources == {"cost": 920}
    assert answer.design.failure == pytest.approx(0.00059253368305063, rel=1e-9)
    assert [(own.capacity, own.demand) for own in answer.design.subsystems] == [
        (3000, 1800),
        (1200, 750),
    ]


@pytest.mark.parametrize("goal", ["least capacity", "least cost", "budget", "total cost"])
def test_a_choice_among_20_generators_against_every_subset(goal):
    fleet = generators(20, seed=len(goal), spread=0.1)
    sizes, outages = zip(*((p.capacity, p.unavailability) for p in fleet.parts), strict=True)
    short, total = of_every_subset(sizes, outages, fleet.demand), sums_of_every_subset(sizes)
    cost = sums_of_every_subset(part.uses["cost"] for part in fleet.parts)
    budget = 1.4 * fleet.demand
    settings, values = {
        "least capacity": ({"target": 0.999, "minimize": "capacity"}, total[short <= 1e-3]),
        "least cost": (LEAST_COST, cost[short <= 1e-2]),
        "budget": ({"limits": {"cost": budget}}, short[cost <= budget]),
        "total cost": (
            {"years": 1, "downtime_cost": 9, "minimize": "total_cost"},
            cost + 9 * 8760 * short,
        ),
    }[goal]
    answer = proved(rr.RepairableProblem([fleet], **settings))
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(values.min(), rel=1e-9))


def test_30_generators_are_proved_within_a_budget_of_work():
    from rrap_pymoo.exact.solver import solve

    problem = rr.RepairableProblem([generators()], target=0.999, minimize="capacity")
    assert solve(problem, Clock(work=3000), points=2).status == "optimal"


def test_30_copies_of_a_generator_are_proved_as_k_out_of_n():
    part = rr.Part("g", unavailability=0.05, capacity=97.3, stock=1)
    fleet = rr.Subsystem("g", [replace(part, name=f"g{i}") for i in range(30)], demand=1400)
    answer = proved(rr.RepairableProblem([fleet], target=0.999, minimize="capacity"))
    fewest = next(n for n in range(15, 31) if stats.binom.cdf(14, n, 0.95) <= 1e-3)
    assert (answer.status, answer.design.subsystems[0].count) == ("optimal", fewest)


@pytest.mark.parametrize("cells", [7, 40, 400])
@pytest.mark.parametrize("is_proportional", [False, True])
def test_the_relaxation_is_below_every_mix_and_near_the_best(cells, is_proportional):
    random = np.random.default_rng(cells)
    sizes, prices = np.sort(random.uniform(1, 9, 10))[::-1], random.uniform(1, 9, 10)
    outages, demand = random.uniform(0.02, 0.2, 10), 17.0
    prices = 3 * sizes if is_proportional else prices
    unmet = Unmet(sizes, np.array([demand]), cells)
    types = Types(sizes, -np.log1p(-outages), np.ones(10, dtype=int))
    relaxation = Relaxation(types, prices, prices.sum(), 2 * cells, unmet, Clock())
    rows = cells_in(sums_of_every_subset(prices), relaxation.step)
    table = relaxation.tables[0]
    bounds, short = (
        table[np.minimum(rows, len(table) - 1), -1],
        of_every_subset(sizes, outages, demand),
    )
    assert (bounds <= short * (1 + 1e-12)).all()
    assert cells < 400 or bounds[-1] > 0.7 * short[-1]


@pytest.mark.parametrize("demand", [7, CURVE])
@pytest.mark.parametrize(
    "goal", [LEAST_COST, {"limits": {"cost": 40}}, {"loss": 900, "minimize": "total_cost"}]
)
def test_counts_without_a_max_are_bounded_soundly(demand, goal, monkeypatch):
    def problem(most):
        subsystems = [sized("a", (1, 2.5, 6), max=most), sized("b", (0, 4), q=0.2, max=most)]
        return rr.CatalogProblem(subsystems, demand=demand, **goal)

    listed = proved(problem(12), verify=True)
    monkeypatch.setattr(listing, "_FEW_MIXES", 0)
    branched = proved(problem(None))
    assert (listed.verification, branched.status) == ("confirmed", "optimal")
    assert branched.objective == pytest.approx(listed.objective, rel=1e-9)


def test_searches_fronts_and_sweeps_take_a_curve():
    subsystems = [sized("a", max=4), sized("b", (2, 4), max=5)]
    problem = rr.CatalogProblem(subsystems, demand=CURVE, limits={"cost": 36})
    X = np.array(list(itertools.product(*(range(int(most) + 1) for most in problem.xu))))
    every = {(d.resources["cost"], d.failure) for d in problem.describe_all(X) if d.feasible}
    best = [p for p in every if not any(o != p and o[0] <= p[0] and o[1] <= p[1] for o in every)]
    front = rr.find_front(problem, "exact", time_limit=math.inf)
    found = [(point.resources["cost"], point.failure) for point in front.points]
    assert front.status == "optimal" and np.allclose(
        sorted(found), sorted(best), rtol=1e-12, atol=0
    )
    least = min(failure for _, failure in every)
    assert rr.solve(problem, "memetic", evals=400).objective == pytest.approx(least)
    statuses = [answer.status for answer in rr.sweep(problem, "demand", [4, 21]).solutions]
    assert statuses == ["optimal", "infeasible"]


def test_the_second_opinion_refutes_a_false_proof_under_a_curve(monkeypatch):
    def of_one_type(self, room, most_rows):
        return self.one_type_options(40)

    problem = rr.get_problem("lev4", target=0.96)
    problem = problem.replace(subsystems=[replace(own, max=4) for own in problem.subsystems])
    monkeypatch.setattr(type(problem.models[0]), "few_options", of_one_type)
    answer = proved(problem, verify=True)
    assert (answer.verification, answer.objective) == ("refuted", pytest.approx(7.009))


@pytest.mark.parametrize(
    ("subsystem", "settings", "cause"),
    [
        (sized(max=3), {"demand": 16}, "capacity of at most 15, under the demand of 16"),
        (sized(of_part={"reliability": 0.9, "stock": 1}), {"demand": 9}, "at most 8, under"),
        (sized(), {"demand": 20, "limits": {"cost": 9}}, "'s' its demand of 20"),
        (sized(max=1), {"demand": CURVE, **LEAST_COST}, "demand of 7 for 0.25 of the time"),
    ],
)
def test_a_demand_that_cannot_be_met_is_named(subsystem, settings, cause):
    answer = proved(rr.CatalogProblem([subsystem], **settings), verify=True)
    assert (answer.status, answer.verification) == ("infeasible", "confirmed")
    assert cause in answer.message


def test_a_level_that_a_design_never_meets_is_noted():
    answer = proved(rr.CatalogProblem([sized(max=1)], demand=CURVE))
    assert answer.design.reliability == pytest.approx(0.75 * 0.9)
    assert any("never meets a demand of 7" in note for note in answer.notes)


FUZZY = {"failure_rate": rr.Triangle(1, 2, 3)}
PLAIN = rr.Subsystem("t", [rr.Part("x", reliability=0.9)], max=2)


@pytest.mark.parametrize(
    ("model", "subsystems", "settings", "cause"),
    [
        (rr.CatalogProblem, [sized(k=2)], {}, "remove k"),
        (rr.CatalogProblem, [sized()], {"strategy": "cold"}, "only for active parts"),
        (rr.RepairableProblem, [sized(of_part={"mtbf": 9, "mttr": 1})], {}, "repair=independent"),
        (rr.StochasticProblem, [sized(of_part={"distribution": stats.beta(9, 1)})], {}, "random"),
        (rr.CatalogProblem, [PLAIN], {}, "no part has a capacity"),
        (rr.CatalogProblem, [replace(PLAIN, demand=3)], {"demand": None}, "no capacity for part"),
        (rr.CatalogProblem, [sized()], {"demand": 0}, "demand is 0"),
        (rr.CatalogProblem, [sized()], {"demand": [(3, 0.5)]}, "make it 1"),
        (rr.CatalogProblem, [sized(), PLAIN], {"structure": "parallel(s, t)"}, "than a series"),
        (rr.CatalogProblem, [sized(of_part=FUZZY)], {"mission_time": 1}, "fuzzy rates"),
        (
            rr.CatalogProblem,
            [sized()],
            {"failure_modes": [rr.FailureMode("m", 2, 2, "s")]},
            "modes",
        ),
    ],
)
def test_undefined_combinations_are_refused_by_name(model, subsystems, settings, cause):
    with pytest.raises(rr.InputError, match=cause):
        model(subsystems, **{"demand": CURVE} | settings)


@pytest.mark.parametrize("name", ["capacity", "demand"])
def test_either_column_alone_is_a_resource_with_a_note(tmp_path, name):
    text = f"subsystem,part,reliability,cost,{name}\ns,a,0.9,1,5\ns,b,0.8,2,0\n"
    answer = proved(loaded(tmp_path, text, limits={"cost": 2}))
    assert answer.design.resources == {"cost": 2, name: 10}
    assert sum("capacities add up" in note for note in answer.notes) == 1


def test_the_keyword_alone_is_a_resource_with_a_note():
    answer = proved(rr.CatalogProblem([sized()], limits={"capacity": 6}))
    assert answer.design.resources == {"cost": 8, "capacity": 6}
    assert any("plain resource" in note for note in answer.notes)


def test_a_minimised_capacity_column_meets_a_demand_in_any_unit(tmp_path):
    def least(headings="", cells="", **settings):
        text = f"subsystem,part,reliability,capacity (MW){headings}\n"
        text += f"s,a,0.9,2{cells}\ns,b,0.9,5{cells}\n"
        return proved(loaded(tmp_path, text, target=0.95, minimize="capacity", **settings))

    assert least(demand="4000 kW").objective == 6
    assert least(",demand (kW),stock", ",4000,5").objective == 6
    assert least(",demand (kW)", ",4000", columns={"demand": "demand"}).objective == 6
    # Release 1.0.0 took both for resources, and such a list keeps its answer.
    as_before = least(",demand (kW)", ",4000")
    assert as_before.objective == 4
    assert any("For capacities to meet it" in note for note in as_before.notes)


def test_a_sweep_over_demand_is_over_a_limit_only_without_capacities(tmp_path):
    def swept(headings, cells):
        path = tmp_path / "parts.csv"
        path.write_text(f"subsystem,reliability,cost,{headings}\ns,0.9,1,{cells}\n")
        line = ["sweep", str(path), "--limit", "cost=3", "--over", "demand=5,10", "--json"]
        result = json.loads(CliRunner().invoke(main, line).stdout)
        return [round(point["reliability"], 9) for point in result["points"]], result["notes"]

    assert swept("demand", "5")[0] == [0.9, 0.99]
    assert swept("capacity", "5")[0] == [0.999, 0.972]
    reliabilities, notes = swept("capacity,demand", "5,15")
    assert reliabilities == [0.729, 0.729]
    assert any("demand has no effect" in note for note in notes)
