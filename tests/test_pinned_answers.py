"""The catalogue and the files in problems/ keep their genes, their figures and their answers.

Run this file to record them anew, once a change to them is known to be right.
"""

import functools
import json
import math

import pytest
from oracles import ROOT
from pins import differences, plain, seeded_rows, write_fixture

import rrap_pymoo as rr

FIXTURE = ROOT / "tests/fixtures/pinned-answers.json"
PINNED = json.loads(FIXTURE.read_text())
FILES = sorted(
    path.name for path in (ROOT / "problems").iterdir() if path.suffix in (".toml", ".csv")
)
SLOW_TO_PROVE = ("multistate", "wing-tight")
QUICK_FRONTS = (
    "fyffe",
    "repairable-3",
    "repairable-4",
    "data-centre-power.csv",
    "data-centre-power.toml",
    "island-generators.toml",
    "pumping-station.csv",
    "pumping-station.toml",
    "telemetry-network.toml",
)


@functools.cache
def problem_named(name):
    return rr.load_problem(ROOT / "problems" / name) if name in FILES else rr.get_problem(name)


def evaluation(name):
    problem = problem_named(name)
    X = seeded_rows(problem, powers=(9, 3, 1))
    F, G = problem.evaluate(X.copy(), return_values_of=["F", "G"])
    genes = {"genes": [gene.name for gene in problem.genes], "xl": problem.xl, "xu": problem.xu}
    return plain(genes | {"F": F, "G": G, "described": problem.describe(X[1]).to_dict()})


def answer(name):
    problem = problem_named(name)
    found = rr.solve(problem, time_limit=math.inf)
    return plain(
        {
            "status": found.status,
            "objective": found.objective,
            "bound": found.bound,
            "x": problem.encode(found.to_dict()),
            "resources": found.design.resources,
        }
    )


def front(name):
    found = rr.find_front(problem_named(name), time_limit=math.inf)
    return plain({"status": found.status, "labels": found.labels, "F": found.F})


@pytest.mark.parametrize("name", PINNED["evaluations"])
def test_genes_and_figures(name):
    assert differences(evaluation(name), PINNED["evaluations"][name]) == []


@pytest.mark.parametrize("name", PINNED["answers"])
def test_answers(name):
    found, pinned = answer(name), PINNED["answers"][name]
    if problem_named(name).is_discrete:
        assert differences(found, pinned) == []
    else:
        # An optimum is flat, so rounding moves a continuous gene further than the objective.
        assert found["objective"] == pytest.approx(pinned["objective"], rel=1e-8, abs=0)
        assert differences(found, pinned, rel=1e-5) == []


@pytest.mark.parametrize("name", PINNED["fronts"])
def test_fronts(name):
    assert differences(front(name), PINNED["fronts"][name]) == []


if __name__ == "__main__":
    names = [*rr.list_problems(), *FILES]
    sections = {
        "evaluations": {name: evaluation(name) for name in names},
        "answers": {name: answer(name) for name in names if name not in SLOW_TO_PROVE},
        "fronts": {name: front(name) for name in QUICK_FRONTS},
    }
    write_fixture(FIXTURE, sections)
