"""What a release promises. Names and keys may be added here, but never removed."""

import inspect
import json
import shlex

import click
import pytest
from oracles import ROOT

import rrap_pymoo
from rrap_pymoo import RuleBase, get_algorithm, load_design, load_problem, operators
from rrap_pymoo.cli import main
from rrap_pymoo.problems.base import keywords_of

PINNED = json.loads((ROOT / "tests/fixtures/public-interface.json").read_text())
JSON_COMMANDS = [
    "list",
    "solve fyffe",
    "solve repairable-3",
    "solve fuzzy-series",
    "solve wing --algorithm ica --evals 200",
    "solve multistate --algorithm ica --evals 200",
    "solve fyffe --limit cost=1",
    "front repairable-3",
    "evaluate problem-format-1.toml result-format-1.json",
    "compare repairable-3 --algorithms ica --runs 2 --evals 100",
    "sweep fyffe --over weight=170,180",
    "rules build stochastic-5 --samples 50",
    "rules infer rules-format-1.json --reliabilities 0.63,0.6,0.65,0.75,0.6",
    "rules check rules-format-1.json --cases 20",
]


def python_names():
    def parameters(item):
        return (
            keywords_of(item)
            if inspect.isclass(item) and not issubclass(item, Exception)
            else list(inspect.signature(item).parameters)
            if inspect.isfunction(item)
            else []
        )

    return {
        name: " ".join(parameters(getattr(module, name)))
        for module in (rrap_pymoo, operators)
        for name in module.__all__
    }


def flags(command=main, path="rrap"):
    found = {path: " ".join(own for parameter in command.params for own in parameter.opts)}
    for name, own in command.commands.items() if isinstance(command, click.Group) else ():
        found |= flags(own, f"{path} {name}")
    return found


def json_keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, path)}
    named_by_user = path.endswith(
        ("parts.", "activities.", "failure_modes.", "resources.", "fit.", "optimum.")
    )
    if not isinstance(value, dict) or (named_by_user and "explanation" not in path):
        return set()
    return {
        key
        for name, item in value.items()
        for key in {path + name, *json_keys(item, f"{path}{name}.")}
    }


def test_public_names_and_their_parameters():
    assert python_names() == PINNED["python"]
    assert " ".join(rrap_pymoo.list_algorithms()) == PINNED["algorithms"]
    assert " ".join(rrap_pymoo.list_problems()) == PINNED["problems"]


def test_command_line_flags():
    assert flags() == PINNED["flags"]


@pytest.mark.parametrize("line", JSON_COMMANDS)
def test_json_keys(rrap, line):
    found = rrap([*shlex.split(line), "--json"], int("cost=1" in line)).json
    assert " ".join(sorted(json_keys(found))) == PINNED["json"][line]


def test_files_of_format_1_still_open(folder):
    problem, saved = load_problem("problem-format-1.toml"), load_design("result-format-1.json")
    assert problem.score(saved).failure == pytest.approx(saved["unreliability"], rel=1e-12)
    assert problem.score(load_design("result-format-1.csv")) == problem.score(saved)
    inference = RuleBase.load("rules-format-1.json").infer([0.63, 0.6, 0.65, 0.75, 0.6])
    assert inference.design.reliability == pytest.approx(0.98702981)
    assert get_algorithm("recipe-format-1.toml").selection.pressure == 5
