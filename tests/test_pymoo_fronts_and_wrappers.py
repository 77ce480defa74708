"""`pareto_front`, and pymoo's wrappers of constraints, against a listing of every design."""

import itertools
import warnings

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.problem import Problem
from pymoo.indicators.hv import Hypervolume
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from rrap_pymoo import (
    CatalogProblem,
    InputError,
    InputWarning,
    NoDesignWarning,
    Part,
    Subsystem,
    find_front,
    get_algorithm,
    get_problem,
    list_algorithms,
    solve,
    sweep,
)
from rrap_pymoo.exact import pareto_set

FOR_FRONTS = ["weighted-sum", "nsga3", "sms-emoa"]
FOR_ONE = [name for name in list_algorithms() if name not in FOR_FRONTS]
FOR_SEVERAL = [name for name in list_algorithms() if name not in ("ga", "de", "pso")]
WEAK, STRONG = 0.01, 100.0


def station(model=CatalogProblem, cost=23, **settings):
    parts = [Part("p", reliability=r, uses={"cost": c}) for r, c in [(0.7, 2), (0.8, 3), (0.9, 5)]]
    subsystems = [Subsystem(f"s{index}", [part], max=4) for index, part in enumerate(parts)]
    return model(subsystems, limits={"cost": cost}, **settings)


X = np.array(list(itertools.product(range(1, 5), repeat=3)), dtype=float)
FAILURE, COST = 1 - (1 - np.array([0.3, 0.2, 0.1]) ** X).prod(axis=1), X @ [2, 3, 5]
EXCESS, OPTIMUM = np.maximum(COST / 23 - 1, 0), FAILURE[COST <= 23].min()


def front_of(F):
    beaten = ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    return np.unique(F[~beaten], axis=0)


FRONT = front_of(np.column_stack([FAILURE, COST])[COST <= 23])


def small(name):
    algorithm = get_algorithm(name, **{"weights": 3} if name == "weighted-sum" else {})
    algorithm.evals = 300  # What `exact` and `auto` spend on a search.
    return algorithm


def test_the_pareto_front_is_the_true_one():
    problem = station(objectives="reliability,cost")
    np.testing.assert_allclose(problem.pareto_front(), FRONT)
    np.testing.assert_allclose(problem.evaluate(problem.pareto_set())[0], FRONT)
    np.testing.assert_allclose(problem.nadir_point(), FRONT.max(axis=0))
    np.testing.assert_allclose(station().pareto_front(), [[OPTIMUM]])
    np.testing.assert_allclose(ConstraintsAsObjective(station()).pareto_front(), [[0, OPTIMUM]])
    found = minimize(problem, small("nsga2"), ("n_gen", 3), seed=1).F
    assert IGD(problem.pareto_front())(found) == pytest.approx(0, abs=1e-12)
    assert Hypervolume(pf=problem.pareto_front(), zero_to_one=True)(found) > 0


def test_a_front_that_is_not_proved_is_not_given():
    with pytest.warns(InputWarning, match="continuous.*find_front"):
        assert get_problem("overspeed").for_front().pareto_front() is None
    with pytest.warns(InputWarning, match="no design is feasible"):
        assert station(cost=9).pareto_front() is None
    problem = station().for_front()
    with pytest.warns(InputWarning, match="longer time_limit"):
        assert problem.pareto_front(time_limit=1e-12) is None
    assert len(problem.pareto_front()) == len(FRONT)
    problem.xu[0] = 1
    with pytest.warns(InputWarning, match="changed"):
        assert problem.pareto_front() is None


def test_a_subclass_may_state_its_own_front():
    class Known(CatalogProblem):
        def _calc_pareto_front(self):
            return np.array([0.25])

    assert station(Known).pareto_front() == 0.25


def test_a_verbose_run_does_not_wait_for_a_proof(monkeypatch, capsys):
    def shows_igd(problem):
        with warnings.catch_warnings(action="error"):
            minimize(problem, small("ica"), ("n_gen", 1), verbose=True)
        return "igd" in capsys.readouterr().out

    assert shows_igd(station().for_front())
    monkeypatch.setattr(pareto_set, "_WORK_FOR_A_DISPLAY", 0.0)
    problem = station().for_front()
    assert not shows_igd(problem)
    problem.pareto_front()
    assert shows_igd(problem)


@pytest.mark.parametrize("name", FOR_ONE)
def test_a_penalised_problem_is_minimised_and_judged_by_its_limits(name):
    result = minimize(ConstraintsAsPenalty(station(), STRONG), small(name), ("n_eval", 200), seed=1)
    assert result.status == "feasible" and result.F[0] == pytest.approx(OPTIMUM)
    weak = ConstraintsAsPenalty(station(), WEAK)
    with pytest.warns(NoDesignWarning, match="Raise the penalty"):
        result = minimize(weak, small(name), ("n_eval", 200), seed=1)
    assert (result.status, result.success, result.bound) == ("unknown", False, None)
    np.testing.assert_allclose(result.F, (FAILURE + WEAK * EXCESS)[(result.X == X).all(axis=1)])
    assert result.F[0] < OPTIMUM / 2
    assert weak.evaluate(result.X) == result.F


@pytest.mark.parametrize("name", FOR_SEVERAL)
def test_the_violation_may_be_an_objective(name):
    result = minimize(ConstraintsAsObjective(station()), small(name), ("n_eval", 1100), seed=1)
    truth = front_of(np.column_stack([EXCESS, FAILURE])[(station().xu >= X).all(axis=1)])
    assert result.status == "feasible" and len(result.F) > len(truth) / 2
    assert IGD(truth[[0, -1]])(result.F) < 1e-8 and IGD(result.F)(truth) < 1e-8


@pytest.mark.parametrize(
    ("name", "is_penalty"),
    [*((name, True) for name in FOR_ONE), *((name, False) for name in FOR_SEVERAL)],
)
def test_solve_keeps_the_limits_inside_a_wrapper_and_claims_no_proof(name, is_penalty):
    problem = station()
    wrapper = ConstraintsAsPenalty(problem, WEAK) if is_penalty else ConstraintsAsObjective(problem)
    answer = solve(wrapper, small(name), evals=250)
    assert (answer.status, answer.bound, answer.gap) == ("feasible", None, None)
    assert answer.design.feasible and answer.objective == pytest.approx(OPTIMUM)
    if name in ("auto", "exact"):
        assert "set aside" in answer.message
    else:
        assert ("Raise the penalty" in answer.message) == is_penalty
        assert answer.history[-1][1] == answer.objective


def test_a_wrapper_does_not_make_an_infeasible_problem_feasible():
    wrapper = ConstraintsAsPenalty(station(cost=9), WEAK)
    answers = solve(wrapper), solve(wrapper, "ica", evals=200)
    assert [(own.status, own.design) for own in answers] == [
        ("infeasible", None),
        ("unknown", None),
    ]


def test_studies_build_a_wrapper_again():
    wrapper = ConstraintsAsPenalty(station(cost=15), STRONG)
    assert sweep(wrapper, "cost", [23]).to_records()[0]["unreliability"] == pytest.approx(OPTIMUM)
    front = find_front(ConstraintsAsObjective(station().for_front()), "nsga2", evals=300)
    np.testing.assert_allclose(front.F, FRONT)
    with pytest.raises(InputError, match="minimize"):
        find_front(wrapper)
    wrapper.xu[0] = 1
    narrowed = FAILURE[(COST <= 15) & (X[:, 0] == 1)].min()
    assert solve(wrapper, evals=200).objective == pytest.approx(narrowed)


def test_a_wrapper_that_does_not_fit_is_refused():
    class Squared(ConstraintsAsPenalty):
        pass

    with pytest.raises(InputError, match="minimize"):
        solve(Squared(station()))
    with pytest.raises(InputError, match="ConstraintsAsPenalty"):
        solve(ConstraintsAsObjective(station()), "ga")
    with pytest.raises(InputError, match="ConstraintsAsObjective"):
        minimize(ConstraintsAsPenalty(station().for_front()), small("ica"))


class Negated(Problem):
    def __init__(self, problem):
        super().__init__(n_var=problem.n_var, xl=problem.xl, xu=problem.xu)
        self.problem = problem

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = -self.problem.evaluate(X, return_values_of=["F"])


def test_other_wrappers_are_searched_and_never_proved():
    problem = get_problem("overspeed")
    for wrapper in (
        ConstraintsFromBounds(problem),
        ConstraintsAsPenalty(problem),
        Negated(problem),
    ):
        result = minimize(wrapper, small("memetic"), ("n_eval", 400), seed=1)
        assert wrapper.evaluate(result.X, return_values_of=["F"]) == result.F
    assert solve(ConstraintsFromBounds(station()), evals=200).status == "feasible"
    with pytest.raises(InputError, match="cannot see inside a Negated"):
        minimize(Negated(problem), small("auto"))


def test_pymoos_problems_may_be_wrapped_too():
    wrapper = ConstraintsAsPenalty(pymoo_problem("g8"), 1000)
    result = minimize(wrapper, small("cuckoo"), ("n_eval", 3000), seed=1)
    assert result.F[0] == pytest.approx(pymoo_problem("g8").pareto_front().item(), rel=0.01)
