"""Models written as release 1.0.0's docs/architecture.md says to write them.

That release names no module to import from but `rrap_pymoo` and `rrap_pymoo.operators`, so the
classes that these models need are reached through public objects.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import rrap_pymoo as rr

FAILURES, PRICES, MOST = np.array([0.3, 0.1]), np.array([2.0, 1.0]), 5
NAMES = ("pump", "valve")


def sample():
    part = rr.Part("a", reliability=0.9, uses={"cost": 1})
    return rr.CatalogProblem([rr.Subsystem("a", [part], max=2)])


def genes():
    Gene = type(sample().genes[0])
    return [Gene(name, index, 1, MOST) for index, name in enumerate(NAMES)]


def two_state_model():
    SystemProblem = next(c for c in rr.CatalogProblem.__mro__ if c.__name__ == "SystemProblem")
    Options = type(sample().options(0))

    class Spares(SystemProblem):
        resource_names = ("cost",)

        def __init__(self, **shared):
            super().__init__([SimpleNamespace(name=name) for name in NAMES], **shared)
            self._declare_genes(genes())

        def subsystem_failure(self, X):
            return FAILURES**X

        def subsystem_use(self, X):
            return (PRICES * X)[..., None]

        def options(self, subsystem):
            n = np.arange(1.0, MOST + 1)[:, None]
            return Options(n, FAILURES[subsystem] ** n[:, 0], PRICES[subsystem] * n)

        def least_use(self):
            return PRICES.sum(keepdims=True)

        def _details(self, subsystem, genes):
            return {"count": int(genes[0])}

        def _broken_rules(self, subsystem, genes):
            return []

        def _genes(self, subsystem, entry):
            return [entry["count"]]

    return Spares


class Direct(rr.AllocationProblem):
    title, description, resource_names = "direct", "", ("cost",)

    def __init__(self, *, limits):
        self.goal = type(sample().goal).read(
            "reliability", ["cost"], objectives="reliability", limits=limits, target=None, alpha=1
        )
        self._declare(genes(), 1)

    def subsystem_failure(self, X):
        return FAILURES**X

    def measures(self, X):
        failure, cost = 1 - (1 - self.subsystem_failure(X)).prod(axis=1), X @ PRICES
        return {"failure": failure, "cost": cost}, cost[:, None] - self.limits["cost"]

    def encode(self, design):
        return np.array([entry["count"] for entry in design["design"]], dtype=float)

    def _designs(self, X):
        SubsystemDesign = type(sample().describe([1]).subsystems[0])
        values = self.measures(X)[0]
        return [
            rr.Design(
                dependability=self.dependability,
                failure=float(failure),
                resources={"cost": float(cost)},
                limits=self.limits,
                subsystems=tuple(
                    SubsystemDesign(name, int(n), float(q**n), {"cost": float(price * n)})
                    for name, n, q, price in zip(NAMES, x, FAILURES, PRICES, strict=True)
                ),
            )
            for x, failure, cost in zip(X, values["failure"], values["cost"], strict=True)
        ]


def assert_best(problem, design):
    assert [own.count for own in design.subsystems] == [4, 3]
    assert design.failure == pytest.approx(1 - (1 - 0.3**4) * (1 - 0.1**3), rel=1e-12)
    assert problem.score(design.to_dict()) == design


def test_a_two_state_model_is_proved():
    problem = two_state_model()(limits={"cost": 11})
    found = rr.solve(problem, time_limit=math.inf)
    assert found.status == "optimal"
    assert_best(problem, found.design)
    front = rr.find_front(problem, time_limit=math.inf)
    assert front.status == "optimal"
    assert_best(problem, min(front.points, key=lambda point: point.failure))
    assert rr.solve(problem.with_value("cost", 2), time_limit=math.inf).status == "infeasible"


@pytest.mark.parametrize("algorithm", ["memetic", "cuckoo", "ica", "ga-max-min", "ga"])
def test_a_two_state_model_is_searched_and_repaired(algorithm):
    problem = two_state_model()(limits={"cost": 11})
    assert_best(problem, rr.solve(problem, algorithm, evals=300).design)


def test_a_model_of_another_kind_works_with_pymoo():
    problem = Direct(limits={"cost": 11})
    assert_best(problem, problem.describe(minimize(problem, GA(), ("n_gen", 3), seed=1).X))
    assert problem.with_value("cost", 7).limits == {"cost": 7}


@pytest.mark.parametrize("algorithm", ["memetic", "cuckoo", "ica", "ga-max-min", "ga"])
def test_a_model_of_another_kind_is_searched(algorithm):
    problem = Direct(limits={"cost": 11})
    assert_best(problem, rr.solve(problem, algorithm, evals=300).design)
