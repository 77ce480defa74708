"""pymoo's contract, for every named algorithm."""

import pickle

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from rrap_pymoo import (
    InputError,
    NoDesignWarning,
    find_front,
    get_algorithm,
    get_problem,
    list_algorithms,
    solve,
)
from rrap_pymoo.studies.scores import front_quality

FOR_FRONTS = ("weighted-sum", "nsga2", "nsga3", "sms-emoa")
SEARCHES = [name for name in list_algorithms() if name not in ("auto", "exact")]
OWN = ["cuckoo", "ica", "ga-max-min", "memetic"]


def problem_for(name):
    return get_problem(
        "overspeed", objectives="reliability,cost" if name in FOR_FRONTS else "reliability"
    )


def set_up(name):
    return get_algorithm(name).setup(problem_for(name), termination=("n_gen", 5), seed=3)


@pytest.mark.parametrize("name", list_algorithms())
def test_the_same_seed_gives_the_same_answer_however_it_is_run(name, capsys):
    seen = []
    first = minimize(
        problem_for(name),
        get_algorithm(name),
        ("n_gen", 5),
        seed=3,
        verbose=True,
        save_history=True,
        callback=lambda a: seen.append(len(a.pop)),
    )
    assert first.status in ("feasible", "optimal") and "n_eval" in capsys.readouterr().out
    assert len(first.history) == len(seen) == (5 if name in SEARCHES else 1)
    asked = set_up(name)
    while asked.has_next():
        designs = asked.ask()
        asked.evaluator.eval(asked.problem, designs)
        asked.tell(infills=designs)
    np.testing.assert_array_equal(asked.result().X, first.X)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(asked.result())).X, first.X)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_pickle_taken_mid_run_resumes_to_the_same_answer(name):
    algorithm = set_up(name)
    for _ in range(3):
        algorithm.next()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(algorithm)).run().X, algorithm.run().X)


@pytest.mark.parametrize("name", [*OWN, "weighted-sum"])
def test_every_evaluation_is_counted_and_the_budget_is_kept(name, monkeypatch):
    problem, counted = problem_for(name), []
    measures = problem.measures
    monkeypatch.setattr(problem, "measures", lambda X: counted.append(len(X)) or measures(X))
    result = minimize(problem, get_algorithm(name), ("n_eval", 1777), seed=1)
    assert sum(counted) == result.algorithm.evaluator.n_eval == 1777 and result.n_partial_eval > 0


@pytest.mark.parametrize("name", ["cuckoo", "ica"])
@pytest.mark.parametrize(("title", "within"), [("sphere", 1e-4), ("ackley", 1e-2), ("g24", 1e-2)])
def test_pymoo_problems_are_solved(name, title, within):
    problem = pymoo_problem(title)
    result = minimize(problem, get_algorithm(name), ("n_eval", 20_000), seed=1)
    assert result.F[0] == pytest.approx(problem.pareto_front().item(), abs=within)


class Point(Problem):
    def __init__(self):
        super().__init__(n_var=2, xl=1.0, xu=1.0)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = -X.sum(axis=1)


@pytest.mark.parametrize("name", ["cuckoo", "ica"])
def test_a_collapsed_population_goes_on(name):
    assert minimize(Point(), get_algorithm(name), ("n_gen", 30), seed=1).F == [-2]


@pytest.mark.parametrize("name", OWN)
@pytest.mark.parametrize("repair", [True, False])
def test_the_best_design_is_never_lost(name, repair):
    best = []
    algorithm = get_algorithm(name, repair=repair)
    minimize(
        get_problem("bridge"),
        algorithm,
        ("n_gen", 12),
        seed=2,
        callback=lambda a: best.append((a.opt[0].cv, a.opt[0].f)),
    )
    assert best == sorted(best, reverse=True) and best[-1] < best[0]


@pytest.mark.parametrize("name", [*OWN, *FOR_FRONTS])
def test_searches_find_much_of_a_front(name):
    problem = get_problem("repairable-4", objectives="availability,cost")
    found, complete = find_front(problem, name, evals=10_000), find_front(problem)
    share, _ = front_quality(np.array(found.F), np.array(complete.F))
    assert 0.85 < share <= 1 + 1e-12 and all(point.feasible for point in found.points)


def test_memetic_reaches_the_optimum():
    assert solve(get_problem("bridge"), "memetic").objective == pytest.approx(
        1.1036244977e-4, rel=1e-6
    )


def test_the_stopping_rule_is_free_of_scale():
    result = minimize(get_problem("fuzzy-bridge"), get_algorithm("ga", pop_size=20), seed=1)
    assert result.algorithm.n_gen > 70


def test_empires_fall_and_each_is_ruled_by_a_country_of_its_own():
    algorithm = minimize(pymoo_problem("sphere"), get_algorithm("ica"), seed=1).algorithm
    assert (
        len(set(algorithm.ruler)) < 10
        and (algorithm.ruler[algorithm.ruler] == algorithm.ruler).all()
    )


def test_weighted_sums_do_not_depend_on_the_number_of_workers():
    fronts = [
        find_front(
            problem_for("nsga2"), get_algorithm("weighted-sum", jobs=jobs, weights=4), evals=3000
        ).F
        for jobs in (1, 2)
    ]
    assert fronts[0] == fronts[1]


def test_a_search_without_a_design_says_what_is_in_the_way():
    with pytest.warns(NoDesignWarning, match="least possible cost is 34"):
        result = minimize(
            get_problem("fyffe", limits={"cost": 20}), get_algorithm("ica"), ("n_gen", 2)
        )
    assert result.status == "unknown"


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ica", {"empires": 80}, "empires is 80"),
        ("cuckoo", {"groups": 60}, "groups is 60"),
        ("cuckoo", {"popsize": 9}, "Did you mean 'pop_size'"),
        ("nsga2", {"sead": 1}, "Did you mean 'seed'"),
        ("auto", {"time_limit": -1}, "time_limit is -1"),
        ("ga-max-min", {"selection": {"name": "tournament", "sise": 2}}, "Did you mean 'size'"),
        ("ga-max-min", {"selection": "uniform"}, "give a pymoo Selection"),
        ("cukoo", {}, "Did you mean 'cuckoo'"),
    ],
)
def test_senseless_settings_are_refused_by_name(name, settings, message):
    with pytest.raises(InputError, match=message):
        get_algorithm(name, **settings)


@pytest.mark.parametrize("name", ["ga", "de", "pso"])
def test_one_objective_algorithms_refuse_two(name):
    with pytest.raises(InputError, match=r"takes one objective.*nsga2"):
        minimize(get_problem("wing"), get_algorithm(name))
