"""The options that the source studies' algorithms have, and their recipes."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from oracles import ROOT
from pymoo.algorithms.soo.nonconvex.ga import comp_by_cv_and_fitness
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from rrap_pymoo import InputError, InputWarning, get_algorithm, get_problem, solve
from rrap_pymoo.operators import RouletteSelection


class Slope(Problem):
    """Least x, with x >= 0.5. A penalty under 1 makes 0 look best."""

    def __init__(self):
        super().__init__(n_var=1, n_ieq_constr=1, xl=0.0, xu=1.0)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = X[:, 0], 0.5 - X[:, 0]


class Unchanged(Mutation):
    def _do(self, problem, X, **kwargs):
        self.parents = X.copy()
        return X


class Counting(Crossover):
    def __init__(self, parents=2, children=2):
        super().__init__(parents, children, prob=1.0)
        self.matings = []

    def _do(self, problem, X, **kwargs):
        self.matings.append(X.shape[1])
        self.parents = X.copy()
        return X[: self.n_offsprings]


def ga_after(generations, **settings):
    algorithm = get_algorithm("ga-max-min", mutation=Unchanged(), **settings)
    return minimize(Slope(), algorithm, ("n_gen", generations), seed=1).algorithm


def test_mutants_parents_are_drawn_uniformly_and_childrens_are_selected():
    ga = ga_after(2, pop_size=2000, crossover=Counting())
    assert ga.mutation.parents.mean() == pytest.approx(0.5, abs=0.04)
    assert np.mean(ga.crossover.parents >= 0.5) == pytest.approx(1 - 0.5**5, abs=0.02)


def test_a_crossover_is_drawn_for_each_mating():
    ga = ga_after(11, pop_size=300, crossover=[Counting(), Counting(3, 1)], mutation_share=0)
    first, second = (np.array(each.matings) for each in ga.crossover)
    assert set(2 * first + second) <= {240, 241} and len(set(first)) > 1
    assert first.sum() / (first + second).sum() == pytest.approx(0.5, abs=0.04)
    assert ga.evaluator.n_eval == 300 + 10 * 240


@pytest.mark.parametrize(
    ("f", "violation", "shares"),
    [
        ([1, 2, 4, 10], [0, 0, 0, 0], [0.1, 0.2, 0.4, 1]),
        ([1e-12, 2e-12, 4e-12, 1e-11], [0, 0, 0, 0], [0.1, 0.2, 0.4, 1]),
        ([-10, -9, -8, -5], [0, 0, 0, 0], [0, 0.2, 0.4, 1]),
        ([1, 4, 0, 0], [0, 0, 0.5, 1], [1 / 8, 4 / 8, 6 / 8, 1]),
        ([9, 4, 0, 0], [1, 2, 3, 4], [0.25, 0.5, 0.75, 1]),
        ([0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]),
        ([1, 2, np.inf, np.nan], [0, 0, 0, 0], [0.5, 1, 1, 1]),
    ],
)
def test_the_roulette_wheel_on_objective_values(f, violation, shares):
    population = Population.new(F=np.c_[f].astype(float), G=np.c_[violation].astype(float))
    picked = RouletteSelection(on="objective").do(
        Slope(), population, 40_000, 1, to_pop=False, random_state=np.random.default_rng(0)
    )
    weights = np.exp(-5 * np.array(shares))
    assert np.bincount(picked.ravel()) / 40_000 == pytest.approx(weights / weights.sum(), abs=0.008)


def test_the_genetic_algorithm_spins_the_wheel_on_penalised_values():
    wheel = {"name": "roulette", "on": "objective"}
    ga = ga_after(2, pop_size=4000, crossover=Counting(), selection=wheel, penalty=3)
    x = np.linspace(0, 1, 10_001)
    weights = np.exp(-5 * (x + 3 * np.maximum(0.5 - x, 0)) / 1.5)
    assert ga.crossover.parents.mean() == pytest.approx(np.average(x, weights=weights), abs=0.015)


def test_the_wheel_says_that_it_goes_by_rank_with_several_objectives():
    ga = get_algorithm("ga-max-min", pop_size=20, selection={"name": "roulette", "on": "objective"})
    with pytest.warns(InputWarning, match="goes by rank"):
        minimize(get_problem("wing"), ga, ("n_gen", 2), seed=1)


@pytest.mark.parametrize("name", ["ga-max-min", "ica", "cuckoo"])
@pytest.mark.parametrize(("penalty", "settles_at"), [(None, 0.5), (0.5, 0), (3, 0.5)])
def test_a_penalty_steers_the_search_but_the_answer_is_feasible(name, penalty, settles_at):
    own = {"pop_size": 40, "mutation": "revolution", "mutation_share": 4} if "ga" in name else {}
    result = minimize(Slope(), get_algorithm(name, penalty=penalty, **own), ("n_gen", 25), seed=1)
    assert np.median(result.pop.get("X")) == pytest.approx(settles_at, abs=0.06)
    assert 0.5 <= result.X[0] == result.F[0] < 0.6
    np.testing.assert_array_equal(result.pop.get("F"), result.pop.get("X"))


def test_pymoos_own_selection_sees_the_penalty():
    stock = TournamentSelection(comp_by_cv_and_fitness)
    ga = ga_after(2, pop_size=600, crossover=Counting(), selection=stock, penalty=0.5)
    assert ga.crossover.parents.mean() == pytest.approx(1 / 3, abs=0.04)


@pytest.mark.parametrize(
    ("pressure", "weights"),
    [(None, [4, 3, 2, 1]), (0, [1] * 4), (4, np.exp(-np.arange(4))), (1e6, [1, 0, 0, 0])],
)
def test_selection_pressure_shares_out_the_colonies(pressure, weights):
    ica = get_algorithm("ica", pop_size=3000, empires=4, pressure=pressure)
    ruler = minimize(pymoo_problem("sphere"), ica, ("n_gen", 1), seed=1).algorithm.ruler
    assert np.bincount(ruler) / 3000 == pytest.approx(weights / np.sum(weights), abs=0.025)


def test_under_great_pressure_one_empire_takes_all():
    ica = get_algorithm("ica", pressure=1e6, iterations=3)
    assert len(set(minimize(pymoo_problem("sphere"), ica, seed=1).algorithm.ruler)) == 1


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ga-max-min", {"crossover": []}, "empty list"),
        ("ga-max-min", {"crossover": ["uniform", "random"]}, "give a pymoo Crossover"),
        ("ga-max-min", {"selection": {"name": "roulette", "on": "cost"}}, "rank, objective"),
        ("ica", {"penalty": 0}, "penalty is 0"),
        ("ica", {"pressure": -1}, "pressure is -1"),
        ("memetic", {"penalty": 1}, "Unknown setting"),
    ],
)
def test_senseless_options_are_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        get_algorithm(name, **settings)


def test_every_recipe_is_measured_and_each_studys_has_no_repair():
    measured = (ROOT / "docs/benchmarks.md").read_text("utf-8")
    for path in (ROOT / "operators").glob("*.toml"):
        assert f"| {path.stem} |" in measured.partition("## Recipes")[2]
        assert tomllib.loads(path.read_text()).get("repair", True) == (path.stem == "weighted-sum")


def test_the_recipe_for_four_repairable_subsystems_nears_its_published_mean():
    problem = get_problem("repairable-4")
    held = problem.replace(subsystems=[replace(s, min=3, max=10) for s in problem.subsystems])
    runs = [solve(held, ROOT / "operators/ica-repairable-4.toml", seed=seed) for seed in range(8)]
    assert {(run.n_eval, run.n_partial_eval) for run in runs} == {(50 * 200, 0)}
    assert np.mean([run.design.availability for run in runs]) == pytest.approx(0.64031, abs=0.017)


def test_the_multistate_recipe_beats_its_studys_design_at_the_highest_demand():
    found = solve(get_problem("multistate", demand=700), ROOT / "operators/ga-multistate.toml")
    assert found.design.feasible and found.objective == found.design.resources["cost"] < 1381.18
