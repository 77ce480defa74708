"""The core search, the meeting of halves and grouped subsystems, at sizes where they act."""

import random
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

import rrap_pymoo as rr
from benchmarks import peer_highs
from benchmarks.long_series import long_series
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import LostOptimumError
from rrap_pymoo.exact.stages import core, knapsack, meeting
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.problems.plant_notes import ILLUSTRATIVE_BETA


def random_knapsack(seed, stages, limits):
    """Whole uses, so that a table over every amount can solve it. Some stages are alike."""
    chance = np.random.default_rng(seed)
    most, scale = {1: 300, 2: 9, 3: 4}[limits], 10.0 ** -chance.choice([0, 3, 30])
    tables = []
    for _ in range(stages // chance.choice([1, 1, 4])):
        use = chance.integers(0, most + 1, (chance.integers(1, 7), limits))
        worth = use.mean(axis=1) / most + chance.normal(0, 0.03, len(use))
        tables.append(np.column_stack([scale * np.exp(-3 * worth), use]))
    tables = [tables[index % len(tables)] for index in range(stages)]
    share = chance.uniform(0.3, 0.55, limits)
    return tables, np.append(np.inf, np.floor(share * most * stages))


def least_by_table(tables, budget):
    least = np.zeros((budget[1:] + 1).astype(int))
    for table in tables:
        new = np.full(least.shape, np.inf)
        for value, *use in table:
            to = tuple(slice(int(amount), None) for amount in use)
            np.minimum(new[to], least[tuple(map(slice, new[to].shape))] + value, out=new[to])
        least = new
    return least.flat[-1]


@pytest.fixture
def narrow(monkeypatch):
    """Leave the optimum for the halves to find."""
    monkeypatch.setattr(knapsack, "_FIRST_WIDTH", 2)
    monkeypatch.setattr(knapsack, "_FEW_CHOICES", 4)


@pytest.mark.parametrize(("stages", "limits"), [(150, 1), (50, 2), (24, 3)])
@pytest.mark.parametrize("seed", range(12))
def test_every_pass_agrees_with_a_table_of_all_amounts(seed, stages, limits, narrow):
    tables, budget = random_knapsack(seed, stages, limits)
    least, best = least_by_table(tables, budget), np.inf
    for found in knapsack.improving_passes(tables, budget, Clock(), by_halves=True):
        for rows, sums in zip(found.rows, found.sums, strict=True):
            total = np.sum([table[row] for table, row in zip(tables, rows, strict=True)], axis=0)
            assert total == pytest.approx(sums, rel=1e-12, abs=0) and (total <= budget).all()
            best = min(best, total[0])
        assert min(found.bound, best) <= least * (1 + 1e-11) and found.overshoot <= 0
    assert best == pytest.approx(least, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_floor_is_the_linear_relaxation(seed):
    tables, budget = random_knapsack(seed, 40, 1 + seed % 3)
    rows = Rows.of(tables)
    unit, one_each = rows.values[:, 0].max(), rows.stage == np.arange(len(tables))[:, None]
    relaxed = linprog(
        rows.values[:, 0] / unit, rows.values[:, 1:].T, budget[1:], one_each, np.ones(len(tables))
    )
    relaxation = core.Relaxation(rows, budget, Clock())
    assert relaxation.is_infeasible == (relaxed.status == 2)
    if not relaxation.is_infeasible:
        assert relaxation.floor / unit == pytest.approx(relaxed.fun, rel=1e-7)


def test_limits_that_clash_only_together_are_proved_to_at_once():
    chance = np.random.default_rng(0)
    tables = [np.array([[1, a, 1 - a], [2, 1 - a, a]]) for a in chance.uniform(0, 0.2, 500)]
    (found,) = knapsack.improving_passes(tables, np.array([np.inf, 249, 249]), Clock(work=100))
    assert found.bound == np.inf and not len(found.rows)


@pytest.mark.parametrize("seed", range(30))
def test_the_grid_finds_the_best_of_all_pairs(seed, monkeypatch):
    monkeypatch.setattr(meeting, "_BOXES_AT_ONCE", 100)
    monkeypatch.setattr(meeting, "_PAIRS_AT_ONCE", 50)
    chance, limits = np.random.default_rng(seed), 1 + seed % 6
    prices = np.append(1, chance.uniform(0.5, 2, limits) * (chance.random(limits) < 0.85))

    def states():
        use = chance.uniform(0, 1, (400, limits)).round(chance.choice([1, 9]))
        return np.column_stack([20 - use @ prices[1:] + chance.uniform(0, 0.01, 400), use])

    first, second = states(), states()
    sums = first[:, None] + second
    least = sums[(sums[..., 1:] <= 1).all(axis=-1), 0].min()
    for ceiling in (least - 1e-9, least, least + 0.05):
        budget = np.append(ceiling, np.ones(limits))
        pairs = meeting.best_pairs(first, second, budget, prices, np.inf, Clock())
        assert sums[*pairs.T, 0].min(initial=np.inf) == (least if ceiling >= least else np.inf)
    assert meeting.best_pairs(first, second, budget, prices, 0, Clock()) is None


@cache
def solved_by_highs(seed):
    problem = long_series(30, seed)
    return problem, peer_highs.design_and_bound(problem, np.inf, 1e-9)[0]


@pytest.mark.parametrize("seed", range(3))
def test_real_valued_limits_agree_with_highs(seed, narrow):
    problem, x = solved_by_highs(seed)
    for debug in (None, x):
        outcome = solver.solve(problem, Clock(), points=0, debug=debug)
        assert outcome.status == "optimal"
        assert problem.evaluate(outcome.X[0])[0] == pytest.approx(problem.evaluate(x)[0], rel=1e-9)


def inflated_reduced_costs(monkeypatch):
    start = core.Relaxation.__init__

    def inflated(self, *arguments):
        start(self, *arguments)
        self.bounds = self.floor + 30 * (self.bounds - self.floor)

    monkeypatch.setattr(core.Relaxation, "__init__", inflated)


def small_boxes(monkeypatch):
    runs = meeting._Grid.runs
    monkeypatch.setattr(meeting._Grid, "runs", lambda grid, room, gap: runs(grid, room, 0 * gap))


@pytest.mark.parametrize(
    ("plant", "message"), [(inflated_reduced_costs, "outside the core"), (small_boxes, "No pair")]
)
def test_the_test_mode_sees_what_is_dropped(plant, message, narrow, monkeypatch):
    plant(monkeypatch)
    with pytest.raises(LostOptimumError, match=message):
        for problem, x in map(solved_by_highs, range(3)):
            solver.solve(problem, Clock(), points=0, debug=x)


def test_a_thousand_subsystems_are_proved_with_little_work():
    assert solver.solve(long_series(1000, 1), Clock(work=4000), points=0).status == "optimal"


@pytest.mark.parametrize("seed", range(6))
def test_subsystems_evaluated_together_have_the_figures_of_each_alone(seed):
    chance = random.Random(seed)

    def part(name):
        uses = {"cost": chance.uniform(1, 5), "weight": chance.randint(0, 4)}
        extra = chance.choice([{}] * 12 + [{"stock": 3}])
        return rr.Part(name, failure_rate=chance.uniform(0.01, 0.3), uses=uses, **extra)

    rules = [{}, {"k": 2}, {"min": 2}, {"mixing": False}, {"common_cause": 0.1}, {"max": 3}]
    subsystems = [
        rr.Subsystem(
            f"s{index}",
            [part(name) for name in chance.choice(["a", "ab"])],
            **{"max": 4, "strategy": chance.choice(["active"] * 5 + ["cold"])}
            | chance.choice(rules),
        )
        for index in range(60)
    ]
    problem = rr.CatalogProblem(subsystems, mission_time=1, limits={"cost": 500})
    X = problem.canonical(np.random.default_rng(seed).uniform(0, 4, (30, problem.n_var)))
    groups, shared = problem._alike(), 0
    together = problem.subsystem_failure(X), problem.subsystem_use(X), problem.count_breach(X)
    for index, (model, genes) in enumerate(zip(problem.models, problem.gene_slices, strict=True)):
        for figures, alone in zip(together, (model.failure, model.use, model._breach), strict=True):
            np.testing.assert_allclose(figures[:, index], alone(X[:, genes]), rtol=1e-14)
        if table := groups.table(index):
            shared += 1
            np.testing.assert_array_equal(table[0], model._all_options())
            np.testing.assert_allclose(table[1], model.failure(table[0]), rtol=1e-14)
            np.testing.assert_allclose(table[2], model.use(table[0]), rtol=1e-14)
    assert shared > 20


def test_the_note_on_common_cause_has_the_figure_of_a_problem_that_states_it():
    problem = long_series(12, 1)
    answer = rr.solve(problem)
    stated = problem.replace(common_cause=ILLUSTRATIVE_BETA).score(answer.design.to_dict())
    assert any(f"would be {stated.failure:.3g}," in note for note in answer.notes)
