"""The compiled search, against brute force and against the general branch and bound."""

import errno
import random
import threading

import numpy as np
import pytest
from oracles import SmallProblem

from benchmarks.allocation import grid
from benchmarks.soak.internals import compiled_search, tuned
from rrap_pymoo import CatalogProblem, Part, Subsystem
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.branch.engine import BranchAndBound
from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.debug_solution import LostOptimumError
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.progress import Progress
from rrap_pymoo.exact.sweeps import bounds, compiling, search
from rrap_pymoo.exact.sweeps.engine import Sweeps
from rrap_pymoo.exact.sweeps.greedy import upgrade_greedily


def solved(problem, engine, clock=None, merges=True, **options):
    with tuned(compiled_search(merges=merges) | {"exact.solver.ENGINES": [engine]}):
        return solver.solve(problem, clock or Clock(), points=0, **options)


def value_of(problem, outcome):
    return problem.measures(outcome.X)[0][problem.goal.objectives[0]][0]


@pytest.mark.parametrize("merges", [False, True])
def test_small_problems_match_brute_force(merges):
    tried = 0
    for seed in range(80):
        small = SmallProblem(random.Random(seed), per_unit=[1, 10][seed % 2])
        limits = small.limits()
        problem, allowed = small.built(limits), small.within(limits)
        if Sweeps().refusal(problem):
            continue
        tried += 1
        outcome = solved(problem, Sweeps(), merges=merges)
        assert outcome.status == ("optimal" if allowed else "infeasible"), seed
        if allowed:
            least = min(design["reliability"] for design in allowed)
            assert value_of(problem, outcome) == pytest.approx(least, rel=1e-9, abs=0), seed
            assert solved(problem, Sweeps(), merges=merges, debug=outcome.X).status == "optimal"
    assert tried > 20


def fault_tree(seed):
    """Rare events that several cut sets share, with some in series and some in modules."""
    chance, names = random.Random(seed), [f"e{i}" for i in range(18)]
    parts = [Part(name, unreliability=0.01, uses={"cost": chance.randint(1, 20)}) for name in names]
    shared = ["series(e0, e1, e2)", "parallel(e3, e4)", *names[5:15]]
    cuts = [f"parallel({own}, {', '.join(chance.sample(shared, 2))})" for own in shared]
    return CatalogProblem(
        [Subsystem(part.name, [part], max=3) for part in parts],
        structure=f"series({', '.join(cuts + names[15:])})",
        limits={"cost": round(1.7 * sum(part.uses["cost"] for part in parts))},
    )


@pytest.mark.parametrize("goal", ["failure", "cost"])
@pytest.mark.parametrize("seed", range(6))
def test_larger_problems_match_the_general_search(seed, goal):
    problem = grid(3, 3, seed) if seed % 2 else fault_tree(seed)
    if goal == "cost":
        problem = problem.replace(minimize="cost", target=0.99 if seed % 2 else 0.9995)
    known = solved(problem, BranchAndBound())
    assert known.status == "optimal"
    for debug in (None, known.X):
        outcome = solved(problem, Sweeps(), debug=debug)
        assert (outcome.status, outcome.stop) == ("optimal", Stop.CLOSED)
        assert value_of(problem, outcome) == pytest.approx(value_of(problem, known), 1e-9, 0)


def test_a_grid_of_31_links_is_proved_with_little_work():
    assert solver.solve(grid(4, 5, 4), Clock(work=2_000), points=0).status == "optimal"


@pytest.mark.parametrize("fault", ["bound", "cell", "ceiling"])
def test_the_test_mode_sees_a_planted_fault(fault, monkeypatch):
    problem, divide = grid(3, 3, 1), bounds.divide
    known = solved(problem, Sweeps())

    def faulty(layout, node, point, ceilings, *batch):
        if fault == "ceiling":
            ceilings = ceilings._replace(hazard=0.99 * ceilings.hazard)
        made = divide(layout, node, point, ceilings, *batch)
        found, sides = batch[4:6]
        found *= 1.5 if fault == "bound" else 1.0
        sides[:] = sides & bounds.LEFT if fault == "cell" else sides
        return made

    monkeypatch.setattr(bounds, "divide", faulty)
    monkeypatch.setattr(search, "load", lambda *_: None)
    with pytest.raises(LostOptimumError):
        solved(problem, Sweeps(), debug=known.X)


@pytest.mark.parametrize("stop", [Stop.OUT_OF_WORK, Stop.INTERRUPTED])
def test_a_stopped_search_keeps_a_design_and_a_true_bound(stop):
    problem, clock = grid(4, 4, 1), Clock(work=12 if stop is Stop.OUT_OF_WORK else np.inf)
    least = value_of(problem, solver.solve(problem, Clock(), points=0))

    def interrupt(*_):
        if clock.work_done > 12:
            raise KeyboardInterrupt

    with tuned({"exact.sweeps.engine._WORK_IF_LARGE": 0, "exact.sweeps.search._FIRST_GUESSING": 1}):
        outcome = solved(problem, Sweeps(), clock, report=interrupt)
    assert (outcome.status, outcome.stop) == ("feasible", stop)
    assert 0 < outcome.bound <= least <= value_of(problem, outcome) < 2 * least


def test_a_run_does_not_wait_past_its_limit_for_the_compiler():
    may_end = threading.Event()

    class Slow:
        signatures = ()

        def compile(self, _):
            assert may_end.wait(60)

    with pytest.raises(StoppedError):
        compiling.load([(Slow(), 1.0)], Clock(seconds=0))
    may_end.set()


@pytest.mark.parametrize("trouble", ["full", "damaged"])
def test_a_cache_that_cannot_be_used_is_done_without(trouble, tmp_path, monkeypatch):
    def doubled(x):
        return 2 * x

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    if trouble == "full":
        monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full)
    else:
        compiling.compiled(doubled)(1.0)
        (index,) = tmp_path.rglob("*.nbi")
        index.write_bytes(b"")
    kernel = compiling.compiled(doubled)
    compiling.load([(kernel, 1.0)], Clock())
    assert kernel(2.0) == 4.0


@pytest.mark.parametrize("goal", [{}, {"minimize": "cost", "target": 0.9995}])
@pytest.mark.parametrize("seed", [0, 2])
def test_the_greedy_start_is_feasible_and_near_the_optimum(seed, goal):
    problem = fault_tree(seed).replace(**goal)
    least = value_of(problem, solver.solve(problem, Clock(), points=0))
    incumbent = Incumbent(problem, Progress(Clock()))
    upgrade_greedily(problem, incumbent)
    assert least * (1 - 1e-9) <= incumbent.value < 1.5 * least
