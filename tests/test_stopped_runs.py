"""A run that is stopped has a design to show, and never works long between looks at the clock."""

from functools import cache

import numpy as np
import pytest

import rrap_pymoo as rr
from benchmarks.long_series import long_series
from rrap_pymoo.exact import progress, solver
from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.stages import slabs
from rrap_pymoo.model.dominance import undominated

BUILDERS = {
    "long series": lambda: long_series(320, 1),
    "least cost": lambda: long_series(40, 1).replace(minimize="cost", target=0.99),
    "three objectives": lambda: long_series(20, 1).replace(objectives="reliability,cost,weight"),
    "multistate": lambda: rr.get_problem("multistate").for_one_answer(),
    "multistate front": lambda: rr.get_problem("multistate").for_front(),
    "stochastic": lambda: rr.get_problem("stochastic-5"),
    "repairable": lambda: rr.get_problem("repairable-4"),
}


@cache
def problem_of(name):
    return BUILDERS[name]()


def interrupt_at(count):
    calls = iter(range(count))

    def report(*_):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    return report


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize("how", ["Ctrl-C", "time"])
def test_a_run_stopped_at_once_has_a_feasible_design(name, how):
    problem = problem_of(name)
    stop = {"report": interrupt_at(0)} if how == "Ctrl-C" else {"time_limit": 1e-9}
    answer = (rr.solve if problem.n_obj == 1 else rr.find_front)(problem, "exact", **stop)
    designs = [answer.design] if problem.n_obj == 1 else answer.points
    assert answer.status == "feasible" and designs and all(own.feasible for own in designs)
    assert ("interrupted" if how == "Ctrl-C" else "time limit") in answer.message


def test_a_long_series_has_a_good_design_and_a_true_bound_wherever_it_is_stopped():
    problem, clock = problem_of("long series"), Clock()
    ticks = []
    best = solver.solve(problem, clock, points=0, report=lambda *_: ticks.append(0)).bound
    tabulated = len(problem.subsystem_names)
    for count in (5, tabulated, tabulated + 30, (tabulated + len(ticks)) // 2):
        outcome = solver.solve(problem, Clock(), points=0, report=interrupt_at(count))
        assert (outcome.status, outcome.stop) == ("feasible", Stop.INTERRUPTED)
        assert problem.evaluate(outcome.X[0])[0] < best * (1.01 if count >= tabulated else 1.5)
        assert count < tabulated or 0 < outcome.bound <= best


def test_a_sketch_spans_a_front_and_does_not_spoil_its_proof(monkeypatch):
    problem = long_series(6, 1).replace(objectives="reliability,cost,weight")
    whole = np.array(rr.find_front(problem, time_limit=np.inf).F)
    sketched = np.array(rr.find_front(problem, report=interrupt_at(6)).F)
    assert len(sketched) > 10
    np.testing.assert_allclose(sketched.min(axis=0), whole.min(axis=0), rtol=0.01)
    monkeypatch.setattr(progress, "_WORK_BEFORE_A_LOOK", 3)
    again = rr.find_front(problem, time_limit=np.inf)
    assert again.status == "optimal"
    np.testing.assert_allclose(again.F, whole, rtol=1e-12)


@pytest.mark.parametrize("columns", [2, 4])
def test_slabs_keep_every_undominated_row_and_few_others(columns, monkeypatch):
    for name in ("_ROWS_OF_FEW_COLUMNS", "_ROWS_OF_MANY_COLUMNS"):
        monkeypatch.setattr(slabs, name, 300)
    points = np.random.default_rng(0).random((20_000, columns))
    points[:, 0] = 0.3 * points[:, 0] - points[:, 1:].sum(axis=1)
    clock, needed = Clock(), set(undominated(points))
    kept = set(slabs.unbeaten(points, clock))
    assert needed <= kept and len(kept) < 3 * len(needed) and clock.work_done > 0


@pytest.mark.parametrize("count", [0, 60])
def test_a_stopped_order_within_a_tight_budget_has_a_design_and_a_bound(count, monkeypatch):
    monkeypatch.setattr(solver, "_SECONDS_FOR_AN_ORDER", np.inf)
    problem = rr.get_problem("multistate", objectives="availability", limits={"cost": 600})
    answer = rr.solve(problem, "exact", report=interrupt_at(count))
    # A long run finds a design of 0.02472.
    assert answer.status == "feasible" and answer.design.feasible and 0 < answer.bound < 0.0247


def test_the_search_that_stands_in_looks_at_the_clock_within_a_generation():
    problem, clock = problem_of("multistate"), Clock(work=500)
    best = Incumbent(problem, progress.Progress(clock))
    best.caveat = "No proof will come."
    with pytest.raises(StoppedError):
        rr.Auto().setup(problem, seed=1)._search(best)
    assert best.has_design and clock.work_done < 800
