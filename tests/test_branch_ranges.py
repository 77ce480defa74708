"""Branch and bound's minorants, narrowed ranges, and searches that an allowance keeps open."""

from itertools import product
from random import Random

import numpy as np
import pytest
from oracles import ROOT

from benchmarks.soak import systems
from rrap_pymoo import get_problem, load_problem
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.branch import allowance, engine, products, ranges
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.debug_solution import LostOptimumError


def run(problem, work=float("inf"), **options):
    return solver.solve(problem, Clock(work=work), points=0, **options)


@pytest.mark.parametrize("most", [0, 64], ids=["traced", "written out"])
def test_a_bridges_sums_of_products_agree_with_its_states(most, monkeypatch):
    monkeypatch.setattr(products, "_MOST_PRODUCTS", most)
    (block,) = get_problem("bridge").structure.blocks
    q = np.array([0.3, 1e-9, 0.02, 0.9, 1e-4])
    down = np.array(list(product([False, True], repeat=5)))
    paths = [[0, 1], [2, 3], [0, 4, 3], [2, 4, 1]]
    cut = down[np.all([down[:, path].any(axis=1) for path in paths], axis=0)]
    chances = np.where(cut, q, 1 - q).prod(axis=1)
    slopes = chances @ np.where(cut, 1 / q, -1 / (1 - q))
    total, failed, working = products.sums_of(block)(np.log(q)[:, None], -np.log1p(-q)[:, None])
    own = q[block.subsystems]
    assert total[0] == pytest.approx(chances.sum(), rel=1e-12, abs=0)
    found = failed[:, 0] / own - working[:, 0] / (1 - own)
    np.testing.assert_allclose(found, slopes[block.subsystems], rtol=1e-6)


def test_narrowed_ranges_keep_the_optimum_and_a_planted_fault_does_not(monkeypatch):
    problem = load_problem(ROOT / "tests/fixtures/proofs/risk-front.toml").for_one_answer()
    with monkeypatch.context() as patch:
        patch.setattr(engine, "narrowed", lambda found, *_: found)
        known = run(problem)
    assert known.status == run(problem, debug=known.X).status == "optimal"
    monkeypatch.setattr(ranges, "LAW_ROUNDING", -0.3)
    with pytest.raises(LostOptimumError):
        run(problem, debug=known.X)


def test_narrowed_ranges_raise_the_bound(monkeypatch):
    problem = get_problem("wing-tight").for_one_answer()
    narrow = run(problem, 2_000)
    monkeypatch.setattr(engine, "narrowed", lambda found, *_: found)
    assert run(problem, 2_000).bound < narrow.bound


@pytest.mark.parametrize("seed", [371, 980, 2404])
def test_a_search_that_turns_on_the_allowance_ends(seed, monkeypatch):
    monkeypatch.setattr(allowance, "_WORK_OF_PATIENCE", 100.0)
    case = systems.continuous(Random(seed))
    outcome = run(case.build(), 10_000)
    assert outcome.stop is Stop.OPEN
    assert outcome.status == "optimal" or "last digits" in outcome.message
    assert outcome.bound <= case.best.points.min(initial=float("inf"))
