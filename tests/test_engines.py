"""Which engine takes which problem, why it stops, and measures that no engine knows by name."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import rrap_pymoo as rr
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.branch.engine import BranchAndBound
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.enumeration.engine import Enumeration
from rrap_pymoo.exact.stages.engine import StageProgramme
from rrap_pymoo.model.measures import FAILURE, Measure
from rrap_pymoo.problems.base import AllocationProblem, Gene
from rrap_pymoo.problems.goal import Goal
from rrap_pymoo.verify.search import Best, look


def with_total(seed):
    """Cost + loss × unreliability is minimised or limited, and some costs are below zero."""
    chance = np.random.default_rng(seed)
    subsystems = [
        rr.TunableSubsystem(name, max=5, r_min=r, r_max=r, constants={"c": chance.uniform(1, 4)})
        for name, r in zip("abcd", chance.uniform(0.5, 0.9, 4), strict=True)
    ]
    problem = rr.RedundancyProblem(
        subsystems,
        resources={"cost": f"c * n - {12 * (seed % 3 == 0)}"},
        structure=["series", "parallel(series(a, b), series(c, d))"][seed % 2],
        limits={"cost": 40},
    )
    weights = {"cost": 1.0, FAILURE: chance.uniform(30, 300)}
    problem.goal.measures["total"] = Measure("total", "total", "total", weights, 60.0)
    X = np.array(list(itertools.product(*map(np.arange, problem.xl, problem.xu + 0.5))))
    if seed % 4 < 2:
        problem.goal = replace(problem.goal, objectives=("total",))
    else:
        most = np.quantile(problem.measures(X)[0]["total"], 0.1)
        problem.goal = replace(problem.goal, ceilings={"total": most})
    F, G = problem.evaluate(X)
    F = np.where((G <= 0).all(axis=1), F[:, 0], np.inf)
    return problem, X[F.argmin()], F.min()


@pytest.mark.parametrize("engine", [BranchAndBound(), Enumeration(print)])
@pytest.mark.parametrize("seed", range(12))
def test_a_combined_measure_needs_no_change_to_an_engine(seed, engine, monkeypatch):
    problem, x, least = with_total(seed)
    assert StageProgramme().refusal(problem)
    monkeypatch.setattr(solver, "ENGINES", [engine])
    for debug in (None, x):
        outcome = solver.solve(problem, Clock(), points=0, debug=debug)
        assert (outcome.status, outcome.stop) == ("optimal", Stop.CLOSED)
        assert problem.evaluate(outcome.X)[0][0, 0] == pytest.approx(least, rel=1e-9, abs=0)
    second = Best(problem, lambda: None)
    look(second)
    assert second.found[1] == pytest.approx(least, rel=1e-6, abs=0)


def test_a_run_says_why_it_stopped():
    def interrupt(*_):
        raise KeyboardInterrupt

    def stop(clock, **options):
        return solver.solve(rr.get_problem("bridge"), clock, points=0, **options).stop

    assert stop(Clock(0)) is Stop.OUT_OF_TIME
    assert stop(Clock(work=1)) is Stop.OUT_OF_WORK
    assert stop(Clock(), report=interrupt) is Stop.INTERRUPTED


class Bowl(AllocationProblem):
    title, resource_names = "bowl", ()

    def __init__(self):
        self.goal = Goal.read(
            "reliability", [], objectives="reliability", limits=None, target=None, alpha=1
        )
        self._declare([Gene("a", 0, 1, 9), Gene("b", 1, 1, 9)], 0)

    def subsystem_failure(self, X):
        return 0.01 * (1 + (X - 4) ** 2)

    def measures(self, X):
        return {FAILURE: self.subsystem_failure(X).sum(axis=1)}, np.empty((len(X), 0))

    def encode(self, design):
        return np.array(design)

    def _designs(self, X):
        return X.tolist()


def test_a_problem_that_every_engine_refuses_is_searched_by_auto_alone():
    found = rr.solve(Bowl(), evals=300)
    assert (found.status, found.design) == ("feasible", [4, 4])
    assert "no options to tabulate" in found.message
    with pytest.raises(rr.InputError, match=r"no options to tabulate.*'auto'"):
        rr.solve(Bowl(), "exact")
