import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from rrap_pymoo import get_problem, operators
from rrap_pymoo.operators.ranking import ranks
from rrap_pymoo.operators.space import drawn

SPHERE = pymoo_problem("sphere", n_var=40)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_ranks_put_the_feasible_first_then_fronts_then_room():
    F = np.array([[0, 0], [1, 9], [2, 8.5], [9, 1], [5, 5], [6, 6], [0, 0]])
    assert ranks(F, np.array([2, 0, 0, 0, 0, 0, 1])).tolist() == [6, 0, 3, 1, 2, 4, 5]


def test_eggs_lie_within_a_radius_set_by_the_share(random):
    shares = np.repeat([0.01, 0.1], 500)
    eggs = operators.EggLaying(coefficient=2)._do(
        SPHERE, np.full((1000, 40), 0.5), random_state=random, shares=shares
    )
    reach = np.linalg.norm(eggs - 0.5, axis=1) / (2 * shares)
    assert 0.9 < reach[:500].max() <= 1 and 0.9 < reach[500:].max() <= 1


def test_the_goal_group_has_the_best_mean_not_the_best_member(random):
    X = np.repeat([0.1, 0.9], 5)[:, None] + 0.01 * random.random((10, 40))
    group = operators.KMeansGrouping(groups=2).goal_group(
        SPHERE, X, np.array([0, 6, 7, 8, 9, 1, 2, 3, 4, 5]), random
    )
    assert group.tolist() == [False] * 5 + [True] * 5


def test_migration_flies_part_of_the_way(random):
    parents = np.stack([np.full((500, 40), 0.2), np.full((500, 40), 0.6)])
    (straight,) = operators.Migration(deviation=0)._do(SPHERE, parents, random_state=random)
    assert (
        np.ptp(straight, axis=1).max() == 0
        and straight.min() >= 0.2
        and 0.59 < straight.max() <= 0.6
    )
    assert (
        np.ptp(operators.Migration()._do(SPHERE, parents, random_state=random)[0], axis=1).min() > 0
    )


def test_assimilation_may_overshoot_and_differs_by_variable(random):
    parents = np.stack([np.full((500, 40), 0.2), np.full((500, 40), 0.5)])
    (moved,) = operators.Assimilation()._do(SPHERE, parents, random_state=random)
    assert (moved.min(), moved.mean(), moved.max()) == pytest.approx((0.2, 0.5, 0.8), abs=0.01)
    assert np.ptp(moved, axis=1).min() > 0.3


def test_revolution_shakes_its_share_of_variables(random):
    noise = operators.Revolution()._do(SPHERE, np.full((2000, 40), 0.5), random_state=random) - 0.5
    assert set(np.count_nonzero(noise, axis=1)) == {2}
    assert noise[noise != 0].std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("name", ["bridge", "fyffe"])
def test_max_min_changes_only_the_extreme_subsystems_and_always_something(name, random):
    problem = get_problem(name)
    X = drawn(problem, 300, random)
    changed = operators.MaxMinMutation()._do(problem, X.copy(), random_state=random) != X
    q = problem.subsystem_failure(X)
    for row, own in zip(changed, q, strict=True):
        assert row.any() and set(problem.gene_subsystem[row]) <= {own.argmin(), own.argmax()}


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        (operators.TournamentSelection(size=5), -np.diff((1 - np.arange(11) / 10) ** 5)),
        (
            operators.RouletteSelection(),
            np.exp(-np.arange(10) / 2) / np.exp(-np.arange(10) / 2).sum(),
        ),
        (operators.RandomSelection(), np.full(10, 0.1)),
    ],
)
def test_selection_frequencies(selection, expected, random):
    population = Population.new(F=-np.arange(10.0)[:, None])
    picked = selection.do(SPHERE, population, 30_000, 2, to_pop=False, random_state=random)
    assert np.bincount(picked.ravel(), minlength=10)[::-1] / picked.size == pytest.approx(
        expected, abs=0.01
    )


@pytest.mark.parametrize(
    ("crossover", "most_cuts"),
    [(operators.TwoPointSubsystemCrossover(), 2), (operators.UniformSubsystemCrossover(), 4)],
)
def test_a_subsystems_genes_travel_together(crossover, most_cuts, random):
    parents = np.stack([np.zeros((300, 10)), np.ones((300, 10))])
    first, second = crossover._do(get_problem("bridge"), parents, random_state=random)
    assert (first + second == 1).all() and (first[:, ::2] == first[:, 1::2]).all()
    assert np.count_nonzero(np.diff(first), axis=1).max() == most_cuts


@pytest.mark.parametrize("name", ["fyffe", "repairable-4", "bridge", "wing", "stochastic-5"])
def test_repair_brings_designs_within_limits_and_spends_the_rest(name, random):
    problem = get_problem(name)
    X = operators.LimitRepair()._do(problem, np.vstack([drawn(problem, 60, random), problem.xu]))
    assert (problem.evaluate(X)[1] <= 0).all()
    totals = problem.subsystem_use(X).sum(axis=1) / [
        problem.limits[n] for n in problem.resource_names
    ]
    assert totals.max() <= 1 + 1e-9 * problem.is_discrete
    assert np.median(totals.max(axis=1)) > (0.97 if problem.is_discrete else 0.9999)


def test_repair_spends_nothing_of_an_objective():
    problem = get_problem("repairable-4", objectives="availability,cost")
    np.testing.assert_array_equal(
        operators.LimitRepair()._do(problem, problem.xl[None]), [problem.xl]
    )


@pytest.mark.parametrize(
    ("selection", "crossover", "mutation"),
    [
        ("KMeansGrouping", "Migration", "EggLaying"),
        ("RouletteSelection", "Assimilation", "Revolution"),
        ("TournamentSelection", "UniformSubsystemCrossover", "MaxMinMutation"),
        ("RandomSelection", "TwoPointSubsystemCrossover", "CountMoves"),
    ],
)
def test_operators_work_inside_a_stock_ga(selection, crossover, mutation):
    chosen = {
        "selection": selection,
        "crossover": crossover,
        "mutation": mutation,
        "repair": "LimitRepair",
        "sampling": "UniformSampling",
    }
    algorithm = GA(
        pop_size=30, **{role: getattr(operators, name)() for role, name in chosen.items()}
    )
    result = minimize(get_problem("series"), algorithm, ("n_gen", 10), seed=1, save_history=True)
    assert result.F[0] < result.history[0].opt[0].f
