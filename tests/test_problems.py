"""The models as pymoo problems."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize

from rrap_pymoo import (
    CatalogProblem,
    FuzzyLimit,
    InputError,
    Part,
    Subsystem,
    Triangle,
    find_front,
    get_problem,
    list_problems,
    solve,
)

WING_N = [30, 40, 40, 14, 36, 41, 39, 41, 47, 46, 32, 32, 38, 29, 42, 41, 46, 48]
WING_R = [120, 163, 163, 140, 161, 153, 120, 117, 162, 162, 162, 159, 147, 159, 160, 109, 160, 151]


def test_the_wing_check_design():
    design = get_problem("wing", tradeoff=0.6).describe(
        np.column_stack([WING_N, np.divide(WING_R, 1000)]).ravel()
    )
    assert (design.reliability, design.risk, design.z) == pytest.approx(
        (0.946996061468, 57.357304792, -0.559845313), abs=1e-9
    )
    assert design.resources == pytest.approx({"weight": 22987.5967, "cost": 14407.6623}, abs=1e-4)
    assert design.feasible and design.limits == {"weight": 23100, "cost": 14475}


def test_fuzzy_limits_follow_alpha_and_a_given_limit_is_crisp():
    problem = get_problem("wing", alpha=0, limits={"cost": 9000})
    assert problem.limits == {"weight": 30800, "cost": 9000} and problem.xu[1] == 0.546
    floor = get_problem("fyffe", target=FuzzyLimit(0.98, 0.02), alpha=0.5, minimize="cost")
    assert solve(floor).design.target == 0.97


@pytest.mark.parametrize("name", list_problems())
def test_problems_survive_pickling_and_score_their_own_designs(name):
    problem = get_problem(name)
    X = problem.xl + np.random.default_rng(0).random((5, problem.n_var)) * (problem.xu - problem.xl)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(problem)).evaluate(X)[0], problem.evaluate(X)[0]
    )
    design = problem.describe(X[0])
    assert problem.score(design.to_dict()) == design


@pytest.mark.parametrize("name", ["fyffe", "standby-choose"])
def test_designs_described_in_bulk_are_those_described_alone(name):
    problem = get_problem(name, target=0.9, minimize="cost")
    X = problem.xl + np.random.default_rng(0).random((120, problem.n_var)) * (
        problem.xu - problem.xl
    )
    designs = problem.describe_all(X)
    for design, x in zip(designs[::10], X[::10], strict=True):
        alone = problem.describe(x)
        assert design.failure == pytest.approx(alone.failure, rel=1e-12, abs=0)
        assert replace(design, failure=alone.failure, mttf=alone.mttf, violations=()) == replace(
            alone, violations=()
        )
        assert [v.message for v in design.violations] == [v.message for v in alone.violations]
    assert any(design.violations for design in designs)
    assert designs[0].limits is not designs[1].limits


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [("bridge", GA), ("bridge", MixedVariableGA), ("wing", NSGA2), ("repairable-3", GA)],
)
def test_unconfigured_pymoo_algorithms_return_whole_counts(name, algorithm):
    problem = get_problem(name)
    result = minimize(problem, algorithm(), ("n_gen", 25), seed=1)
    X = problem.matrix(result.X)
    assert (X[:, problem.is_integer] % 1 == 0).all() and problem.describe(X[0]).feasible


def test_alpha_cuts_come_from_the_rates_cut_ends():
    part = Part("p", failure_rate=Triangle(1e-4, 2e-4, 5e-4))
    problem = CatalogProblem([Subsystem("s", [part], max=2)], mission_time=1000)
    for cut, (high, low) in zip(
        problem.membership([2], [0, 0.5, 1]), [(0.5, 0.1), (0.35, 0.15), (0.2, 0.2)], strict=True
    ):
        assert (cut.most_failure, cut.least_failure) == pytest.approx(np.expm1([-high, -low]) ** 2)
    assert problem.replace(rate_alpha=0.5).describe([2]).failure == pytest.approx(
        np.expm1(-0.35) ** 2
    )


def test_a_fuzzy_design_is_crisp_at_the_top_of_its_membership():
    x = [3, 0.8] * 5
    cuts = get_problem("fuzzy-bridge").describe(x).membership
    assert cuts[-1].most_failure == pytest.approx(get_problem("bridge").describe(x).failure)
    assert cuts[0].most_failure == pytest.approx(
        get_problem("bridge").describe([3, 0.8**1.3] * 5).failure
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: Part("p", reliability=1.2),
            "reliability of part 'p' is 1.2; give a number from 0 to 1",
        ),
        (lambda: Part("p", reliability=float("nan")), "is nan"),
        (lambda: Subsystem("s", [Part("p", reliability=0.9)], k=5, max=3), "k = 5 above max = 3"),
        (lambda: Triangle(3, 2, 4), r"\(3, 2, 4\) is out of order"),
        (lambda: get_problem("brige"), "Did you mean 'bridge'"),
        (lambda: get_problem("wing", alfa=0.5), "Did you mean 'alpha'"),
        (lambda: get_problem("wing", alpha=1.5), "alpha is 1.5"),
        (lambda: get_problem("fyffe", limits={"mass": 3}), "Valid: cost, weight"),
        (lambda: get_problem("fyffe", minimize="cost"), "needs a target"),
        (lambda: get_problem("bridge", structure="series(1, 2, 3, 4, 9)"), "Unknown subsystem '9'"),
        (lambda: get_problem("bridge", structure="series(1, 2, 3, 4)"), "leaves out subsystem '5'"),
        (lambda: CatalogProblem([], limit={}), "Did you mean 'limits'"),
    ],
)
def test_bad_input_names_the_value_and_the_way_out(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_caller_may_reuse_the_containers_that_it_passed():
    limits, uses = {"cost": 10}, {"cost": 2}
    parts = [Part("a", reliability=0.9, uses=uses)]
    problem = CatalogProblem([Subsystem("pump", parts)], limits=limits)
    limits["cost"], uses["cost"] = 4, 3
    parts.append(Part("b", reliability=0.99, uses={"cost": 1}))
    assert [point.resources["cost"] for point in find_front(problem).points] == [10, 8, 6, 4, 2]
