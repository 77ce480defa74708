"""Problems on which release 1.0.0 claimed a proof that was false."""

import json
from pathlib import Path

import numpy as np
import pytest

from rrap_pymoo import find_front, load_problem, solve

FOLDER = Path(__file__).parent / "fixtures/proofs"
CASES = json.loads((FOLDER / "cases.json").read_text())


def cases_with(*keys):
    cases = [case for case in CASES if case.keys() & set(keys)]
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["file"])


@cases_with("failure", "cost")
def test_the_true_optimum_is_proved(case):
    best = case.get("failure", case.get("cost"))
    answer = solve(load_problem(FOLDER / case["file"]), "exact", time_limit=np.inf)
    assert answer.status == "optimal" and answer.design.feasible
    assert answer.objective == pytest.approx(best, rel=1e-9)
    assert answer.bound <= best * (1 + 1e-9)


@cases_with("cost_at_most")
def test_a_known_design_beats_neither_the_answer_nor_its_bound(case):
    answer = solve(load_problem(FOLDER / case["file"]), "exact", time_limit=np.inf)
    assert answer.design.feasible and answer.bound is not None
    assert answer.bound <= answer.objective <= case["cost_at_most"] * (1 + 1e-9)


@cases_with("front_has")
def test_a_complete_front_has_the_point_that_was_lost(case):
    problem = load_problem(FOLDER / case["file"])
    front = find_front(problem, "exact", time_limit=np.inf)
    point = [case["front_has"][key] for key in problem.goal.objectives]
    assert front.status == "optimal"
    assert np.isclose(front.F, point, rtol=1e-8, atol=0).all(axis=1).any()
