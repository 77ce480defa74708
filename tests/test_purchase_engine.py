"""The parts of the multi-state proof, and what happens when one of them is wrong."""

import dataclasses
import itertools
import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from oracles import ROOT

from rrap_pymoo import MultiStateProblem, System, get_problem, load_problem, solve
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import LostOptimumError
from rrap_pymoo.exact.purchase import master, series, tree
from rrap_pymoo.exact.purchase.completion import Completion, Floor
from rrap_pymoo.exact.purchase.splits import Splits, Tariff, splits_within

PROOFS = ROOT / "tests/fixtures/proofs"


def without_activities(demand, systems=2, **goal):
    arguments = get_problem("multistate", demand=demand).arguments
    subsystems = [
        dataclasses.replace(
            s, activities=(), versions=[dataclasses.replace(v, activities=()) for v in s.versions]
        )
        for s in arguments["subsystems"]
    ]
    floors = [System(str(i), floor=[0.9, 0.8][i % 2]) for i in range(systems)]
    return MultiStateProblem(**arguments | {"subsystems": subsystems, "systems": floors} | goal)


def optimum_of(problem):
    return solver.solve(problem, Clock(), points=2).X[0]


@pytest.mark.parametrize("seed", range(10))
def test_splits_are_those_of_brute_force(seed):
    random = np.random.default_rng(seed)
    version, most = np.array([0, 0, 0, 1, 1]), random.integers(1, 5, 5)
    tariffs = [Tariff(random.uniform(0, 9, 5), random.uniform(0, 9, 5)) for _ in range(2)]
    splits = [Splits(version, most, 4, tariff) for tariff in tariffs]
    wanted, every = np.array([[3, 2]]), np.array(list(itertools.product(*map(range, most + 1))))
    every = every[(every[:, :3].sum(axis=1) == 3) & (every[:, 3:].sum(axis=1) == 2)]
    prices = np.column_stack([tariff.total(every) for tariff in tariffs])
    assert splits[0].least_price(wanted) == pytest.approx(prices[:, 0].min())
    assert tariffs[0].total(splits[0].cheapest(wanted)) == pytest.approx(prices[:, 0].min())
    limit = np.median(prices.max(axis=1)) + 1e-9
    for width in (1000, 2):
        _, bought, _, cut_off = splits_within(splits, wanted, np.zeros((1, 2)), limit, width)
        listed = np.array([row.tolist() in bought.tolist() for row in every])
        assert prices[listed].max(initial=0) <= limit
        assert (prices[~listed].max(axis=1) >= min(cut_off, limit) - 1e-9).all()


@pytest.mark.parametrize("levels", [1, 3])
@pytest.mark.parametrize("size", [4, 10_000])
def test_a_completion_is_never_dearer_than_a_real_one(levels, size):
    random = np.random.default_rng(levels)
    slots = []
    for _ in range(4):
        shortfall = np.sort(10 ** random.uniform(-3, -0.5, (9, levels)))
        slots.append((-np.log(shortfall).mean(axis=1) * random.uniform(1, 1.3, 9), shortfall))
    floor = Floor(np.full(levels, 1 / levels), 0.15)
    bounds = Completion(slots, floor, 1e3, size, Clock()).least_price(
        1, slots[0][1], np.full(9, 1e3)
    )
    least = np.full(9, np.inf)
    for rows in itertools.product(range(9), repeat=4):
        meets = np.prod([1 - f[row] for (_, f), row in zip(slots, rows, strict=True)], axis=0)
        if 1 - meets.mean() <= 0.15:
            price = sum(p[row] for (p, _), row in zip(slots[1:], rows[1:], strict=True))
            least[rows[0]] = min(least[rows[0]], price)
    assert np.isfinite(least).any() and (bounds <= least + 1e-9).all()
    assert np.allclose(bounds, least) == (size > 4)


# These costs were also reached by a mixed-integer programme. Each needs shared stock or a
# discount's threshold to be priced.
@pytest.mark.parametrize(
    ("demand", "systems", "cost"),
    [(300, 2, 540.9), (500, 2, 894.6), (700, 2, 1212.3), (300, 4, 1087.2), (300, 6, 1632.6)],
)
def test_several_systems_with_discounts_and_shared_stock_are_proved(demand, systems, cost):
    problem = without_activities(demand, systems)
    x = optimum_of(problem)
    outcome = solver.solve(problem, Clock(), points=2, debug=x)
    assert outcome.status == "optimal" and outcome.bound == pytest.approx(cost, rel=1e-8)
    assert problem.describe(x).resources["cost"] == pytest.approx(cost)


def test_the_narrowest_beams_lose_nothing(monkeypatch):
    problem = without_activities(300, 4)
    x = optimum_of(problem)
    for name in ("_PRICING_WIDTH", "_FIRST_WIDTH", "_FEWEST_TAILS"):
        monkeypatch.setattr(tree, name, 1)
    monkeypatch.setattr(series, "_FEWEST_CANDIDATES", 1)
    outcome = solver.solve(problem, Clock(), points=2, debug=x)
    assert outcome.status == "optimal" and outcome.bound == pytest.approx(1087.2, rel=1e-8)


def test_wrong_prices_cost_time_but_not_the_optimum(monkeypatch):
    blend, random = master.Master.blend, np.random.default_rng(0)

    def misleading(self, terms, penalty):
        found = blend(self, terms, penalty)
        return found and dataclasses.replace(found, value=0, prices=found.prices * random.random())

    monkeypatch.setattr(master.Master, "blend", misleading)
    answer = solve(load_problem(PROOFS / "discounts-1.toml"), "exact", time_limit=np.inf)
    assert answer.status == "optimal" and answer.objective == pytest.approx(50034.6)


def inflate_the_lagrangian(monkeypatch):
    dual = master.Master.dual

    def inflated(*arguments):
        found, order = dual(*arguments)
        return dataclasses.replace(found, bound=found.bound * (1 + 1e-3)), order

    monkeypatch.setattr(master.Master, "dual", inflated)


def lose_a_split(monkeypatch):
    def fewer(*arguments):
        *listed, cut_off = splits_within(*arguments)
        return (*(own[1::2] for own in listed), cut_off)

    monkeypatch.setattr(series, "splits_within", fewer)


def tighten_the_floor(monkeypatch):
    monkeypatch.setattr(Floor, "room", lambda self, f: 0.7 * self.allowed - f @ self.shares)


@pytest.mark.parametrize("plant", [inflate_the_lagrangian, lose_a_split, tighten_the_floor])
def test_the_test_mode_catches_a_planted_fault(plant, monkeypatch):
    problem = without_activities(300, 4 if plant is lose_a_split else 2)
    x = optimum_of(problem)
    plant(monkeypatch)
    with pytest.raises(LostOptimumError):
        solver.solve(problem, Clock(), points=2, debug=x)


def test_a_bound_past_an_order_withdraws_the_proof(monkeypatch):
    inflate_the_lagrangian(monkeypatch)
    answer = solve(load_problem(PROOFS / "dear-offer.toml"), "exact", time_limit=np.inf)
    assert (answer.status, answer.bound) == ("feasible", None) and "withdrawn" in answer.message


def test_a_search_that_is_cut_short_has_a_true_bound():
    problem = without_activities(300, 4)
    outcomes = [solver.solve(problem, Clock(work=work), points=2) for work in (50, 150, 300)]
    assert any(outcome.status == "feasible" for outcome in outcomes)
    assert all(outcome.bound <= 1087.2 for outcome in outcomes)


def test_buffered_output_is_json_alone():
    flags = ["--json", "--time-limit", "3600"]
    printed = subprocess.run(
        [sys.executable, "-m", "rrap_pymoo", "solve", PROOFS / "clean-json.toml", *flags],
        env={key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"},
        capture_output=True,
        check=True,
    )
    assert json.loads(printed.stdout)["status"] == "optimal"


def test_what_another_thread_prints_during_a_solve_arrives(capfd):
    done, written = threading.Event(), []

    def chatter():
        while not written or not done.wait(0.001):
            written.append(os.write(1, b"."))

    thread = threading.Thread(target=chatter)
    thread.start()
    try:
        solve(load_problem(PROOFS / "clean-json.toml"), time_limit=np.inf)
    finally:
        done.set()
        thread.join()
    assert capfd.readouterr().out == "." * len(written)
