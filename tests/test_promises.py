"""What a release promises. Names and keys may be added here, but never removed."""

import dataclasses
import functools
import inspect
import json
import math
import shlex
from collections import defaultdict
from collections.abc import Sized

import click
import numpy as np
import pytest
from oracles import ROOT
from pins import differences, plain, seeded_rows, write_fixture
from pymoo.core.algorithm import Algorithm
from scipy import stats

import rrap_pymoo
from rrap_pymoo import RuleBase, get_algorithm, load_design, load_problem, operators
from rrap_pymoo.cli import main
from rrap_pymoo.introspection import keywords_of

PINNED = json.loads((ROOT / "tests/fixtures/public-interface.json").read_text())
MEMBERS_FILE = ROOT / "tests/fixtures/public-members.json"
MEMBERS = json.loads(MEMBERS_FILE.read_text())
CLASSES = {
    name: getattr(module, name)
    for module in (rrap_pymoo, operators)
    for name in module.__all__
    if inspect.isclass(getattr(module, name))
}
# These attributes hold objects whose own members are not promised.
INTERNAL = {
    "codings",
    "formulas",
    "goal",
    "inputs",
    "laws",
    "risk",
    "slots",
    "structure",
    "subsystems",
    "systems",
    "market",
}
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
        name: " ".join(p for p in parameters(getattr(module, name)) if p[0] != "_")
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


def parameters_of(function):
    """List the parameters as `name`, `name=default`, `*args` or `**kwargs`, by kind."""
    found = {"positional": [], "keyword": [], "rest": []}
    for own in inspect.signature(function).parameters.values():
        if own.kind in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            found["rest"].append("*" if own.kind == own.VAR_POSITIONAL else "**")
        elif own.name != "self":
            text = own.name + "/" * (own.kind == own.POSITIONAL_ONLY)
            text += "" if own.default is own.empty else f"={own.default!r}"
            found["keyword" if own.kind == own.KEYWORD_ONLY else "positional"].append(text)
    return found


def own_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("rrap_pymoo")]


def constructor_of(cls):
    """Include the keywords passed on to a base, so that spelling them out changes nothing."""
    found, *inherited = [
        parameters_of(base.__init__) for base in own_bases(cls) if "__init__" in vars(base)
    ]
    for base in inherited:
        if "**" not in found["rest"]:
            break
        named = {text.split("=")[0] for text in found["positional"] + found["keyword"]}
        passed = [text for text in base["positional"] if "=" in text] + base["keyword"]
        found["keyword"] += [text for text in passed if text.split("=")[0] not in named]
        found["rest"] = base["rest"]
    return found


def members_of(cls):
    """Describe a class's public members, but for those that are pymoo's or Python's."""
    found = {}
    if any("__init__" in vars(base) for base in own_bases(cls)):
        found["__init__"] = constructor_of(cls)
    for name in sorted({name for base in own_bases(cls) for name in vars(base) if name[0] != "_"}):
        member = getattr(cls, name)
        if inspect.isroutine(member) and not isinstance(member, functools.cached_property):
            found[name] = parameters_of(member) | {"on_class": inspect.ismethod(member)}
        elif hasattr(member, "__get__"):
            found[name] = {"property": True}
        else:
            found[name] = {"value": plain(member)}
    if dataclasses.is_dataclass(cls):
        found["fields"] = {"fields": [own.name for own in dataclasses.fields(cls)]}
    return {
        name: {key: value for key, value in own.items() if value or key == "value"}
        for name, own in found.items()
    }


def breaks_callers(found, pinned):
    """Tell whether a call that suited the pinned parameters could now fail or mean another."""
    old, new = (own.get("positional", []) for own in (pinned, found))
    # Every old call gave a required parameter, so a default for it changes none of them.
    new = [name if (name := text.partition("=")[0]) in old else text for text in new]
    found = found | {"positional": new}
    before, now = ({*own.get("positional", []), *own.get("keyword", [])} for own in (pinned, found))
    return (
        new[: len(old)] != old
        or not before <= now
        or any("=" not in text for text in now - before)
        or not set(pinned.get("rest", [])) <= set(found.get("rest", []))
        or pinned.get("on_class", False) > found.get("on_class", False)
    )


def small_problems():
    rr = rrap_pymoo

    def listed(*lives, **settings):
        a, b, c = (
            rr.Part(name, uses={"cost": cost}, **life)
            for name, cost, life in zip("abc", (2, 3, 1), lives, strict=True)
        )
        return [
            rr.Subsystem("pump", [a, b], max=2, **settings),
            rr.Subsystem("valve", [c], k=2, max=3, **settings),
        ]

    def tunable(**settings):
        return [
            rr.TunableSubsystem("pump", max=2, constants={"price": 2}, **settings),
            rr.TunableSubsystem("valve", k=2, max=3, r_min=0.6, constants={"price": 1}),
        ]

    limits = {"limits": {"cost": 9}}
    formulas = {"resources": {"cost": "n * price * r"}, **limits}
    rates = [{"failure_rate": rate} for rate in (0.2, rr.Triangle(0.05, 0.1, 0.2), 0.3)]
    repaired = [{"failure_rate": rate, "mttr": 0.5} for rate in (0.2, 0.1, 0.3)]
    drawn = [{"distribution": stats.uniform(low, 0.1)} for low in (0.6, 0.8, 0.7)]
    versions = [
        rr.Version("diesel", [0, 50], probabilities=[0.1, 0.9], price=2),
        rr.Version("gas", [0, 40, 80], probabilities=[0.05, 0.15, 0.8], price=3),
    ]
    modes = [rr.FailureMode("leak", 7, 3, "valve"), rr.FailureMode("stop", 4, 2, "pump")]
    return [
        rr.CatalogProblem(listed(*rates), mission_time=1, **limits),
        rr.RedundancyProblem(tunable(strategy="choose"), **formulas),
        rr.FuzzyRateProblem(tunable(), rate_factors=(0.5, 1, 2), **formulas),
        rr.RiskProblem(tunable(), failure_modes=modes, **formulas),
        rr.RepairableProblem(listed(*repaired, crew_cost=1), **limits),
        rr.StochasticProblem(listed(*drawn), draws=3, **limits),
        rr.MultiStateProblem(
            [rr.MultiStateSubsystem("power", versions, max=4)], demand=100, target=0.9
        ),
    ]


@functools.cache
def instances():
    """Return an instance of every exported class that can have one, by the name of the class."""
    rr, problems = rrap_pymoo, small_problems()
    solution = rr.solve(problems[0], time_limit=math.inf)
    built = [
        *problems,
        solution,
        solution.design,
        rr.find_front(problems[0], time_limit=math.inf),
        rr.RuleBase.load(ROOT / "tests/fixtures/rules-format-1.json"),
        part := rr.Part("a", failure_rate=0.1),
        rr.Subsystem("a", [part]),
        rr.TunableSubsystem("a"),
        version := rr.Version("a", [0, 1], rates={"1->0": 0.1, "0->1": 0.9}, price=1),
        rr.MultiStateSubsystem("a", [version]),
        rr.System("a"),
        rr.Supplier("a"),
        rr.Discount(10, 0.9),
        rr.Offer("a", 1),
        rr.PartActivity("a", {"1->0": 0.5}),
        rr.SubsystemActivity("a", 1, {"a": {"1->0": 0.5}}),
        rr.FailureMode("a", 2, 3, "a"),
        rr.FuzzyLimit(10, 2),
        rr.Triangle(1, 2, 4),
        rr.Weibull(2, 10),
        rr.Monotone(abs),
        rr.Network([("in", "out", "a")], "in", "out"),
        rr.Paths([["a"]]),
        *(CLASSES[name]() for name in operators.__all__),
        *(cls() for cls in CLASSES.values() if issubclass(cls, Algorithm)),
    ]
    return {type(own).__name__: own for own in built}


def attributes_of(instance):
    """List an instance's public attributes, but for those that pymoo gives every one."""
    base = next(own for own in type(instance).__mro__ if own not in own_bases(type(instance)))
    inherited = []
    if base.__module__.startswith("pymoo"):
        inherited = dir(base(2, 2) if base.__name__ == "Crossover" else base())
    return sorted(name for name in vars(instance) if name[0] != "_" and name not in inherited)


def calls(problem):
    """Return the arguments with which to call each method that needs any."""
    raw = seeded_rows(problem)
    X, key = problem.canonical(raw), "cost" if problem.limits else "failure"
    design, levels = problem.describe(X[1]).to_dict(), np.array([0.0, 0.5])
    both, q = np.arange(2), np.array([[0.1, 0.2], [0.03, 0.4]])
    reliabilities = np.array([[0.65, 0.85, 0.75], [0.6, 0.9, 0.7]])
    on_rows = (
        "cost count_breach counts_in_range dependability_measures measures shortfalls "
        "subsystem_failure subsystem_use system_failures typical_failure"
    )
    return dict.fromkeys(on_rows.split(), (X,)) | {
        "canonical": (raw,),
        "ceiling_text": (key,),
        "completed": ({"failure": q[0], "risk": 9 * q[1]}, np.array([[3.0], [5.0]])),
        "cut_failures": (X[1], levels),
        "describe": (raw[1],),
        "describe_all": (raw[:1],),
        "drawn_failures": (0, X[:, problem.gene_slices[0]]),
        "encode": (design,),
        "failure_at": (both, np.array([2.0, 3.0]), q[0], np.zeros(2, int)),
        "failure_given": (X, reliabilities),
        "fitting_options": (0,),
        "folded": (q[0],),
        "hazard_at": (1 - q[0],),
        "hazards_at": (0, reliabilities),
        "laws_at": (both, np.zeros(2, int)),
        "least_conceivable": ("z" if problem.n_obj > 1 else key,),
        "loss": (q[:, : problem.n_obj],),
        "matrix": (dict(zip(problem.vars, raw[0], strict=True)),),
        "measures_of": (q,),
        "membership": (X[1], levels),
        "options": (0,),
        "reliabilities_at": (reliabilities,),
        "scenario": (reliabilities[0],),
        "score": (design,),
        "unfolded": (1 - q[0],),
        "with_value": ("cost", 7) if problem.limits else ("target", 0.8),
    }


def behaviour(problem, name):
    """Read an attribute or call a method, and return what a user can rely on in the result."""
    value = getattr(problem, name)
    if name in INTERNAL:
        return {"length": len(value)} if isinstance(value, Sized) else {}
    if inspect.isroutine(value):
        changes = {"title": "other", "target": 0.5} if name == "replace" else {}
        value = value(*calls(problem).get(name, ()), **changes)
    if isinstance(value, rrap_pymoo.AllocationProblem):
        F, G = value.evaluate(seeded_rows(value), return_values_of=["F", "G"])
        value = {"class": type(value).__name__, "title": value.title, "F": F, "G": G}
    elif name in ("describe", "score"):
        value = value.to_dict()
    elif name == "describe_all":
        value = [design.totals() for design in value]
    elif name == "measures":
        value = {"values": value[0], "G": value[1]}
    elif name in ("options", "fitting_options"):
        value = {key: getattr(value, key) for key in ("genes", "failure", "use")}
    elif name == "genes":
        value = [[own.name, own.subsystem, own.low, own.high, own.kind] for own in value]
    elif name == "laws_at":
        value = [[law.name, where] for law, where in value]
    elif name == "vars":
        value = [[key, type(own).__name__, own.bounds] for key, own in value.items()]
    elif name in ("arguments", "keywords"):
        value = dict.fromkeys(value)
    return plain(value)


def helper_behaviour():
    """Call the methods of the small classes that problems are built from."""
    own, law = (
        instances(),
        type("Parallel", (rrap_pymoo.Law,), {"failure": lambda _, n, k, h: h**n})(),
    )
    n, design = np.array([1.0, 3.0]), own["Design"]
    return plain(
        {
            "FuzzyLimit": own["FuzzyLimit"].ceiling(0.25),
            "Triangle": [own["Triangle"].cut(0.25), own["Triangle"].crisp("centroid", 0.5)],
            "TunableSubsystem": own["TunableSubsystem"].r_range(0.5),
            "Part": [own["Part"].rate, own["Part"].hazard(2, "centroid", 0.5)],
            "Law": [law.failure_of_any_count(n, 2, 0.5), law.slope(n, 2, 0.5)],
            "Design": [design.totals(), design.lines(), design.tables(), design.to_records()],
            "Front": own["Front"].to_records(),
        }
    )


@pytest.mark.parametrize("name", MEMBERS["instances"])
def test_members_and_their_parameters(name):
    cls, instance = CLASSES[name], instances().get(name)
    for group, members in MEMBERS["classes"].items():
        for member, pinned in members.items() if name in group.split() else ():
            if "fields" in pinned:
                fields = [own.name for own in dataclasses.fields(cls)]
                assert [own for own in fields if own in pinned["fields"]] == pinned["fields"]
            elif "property" in pinned:
                assert not inspect.isroutine(getattr(instance or cls, member)), member
            elif "value" in pinned:
                assert plain(getattr(cls, member)) == pinned["value"], member
            else:
                assert hasattr(cls, member), member
                found = members_of(cls)[member]
                assert not breaks_callers(found, pinned), f"{member} takes {found}, not {pinned}"
    assert [own for own in MEMBERS["instances"][name].split() if not hasattr(instance, own)] == []


@pytest.mark.parametrize("name", MEMBERS["problems"])
def test_members_of_problems_give_what_they_gave(name):
    problem, pinned = instances()[name], MEMBERS["problems"][name]
    assert differences({member: behaviour(problem, member) for member in pinned}, pinned) == []


def test_members_of_other_classes_give_what_they_gave():
    assert differences(helper_behaviour(), MEMBERS["helpers"]) == []


def record():
    """Write the fixture. Run this file with the release to pin first on the path."""
    holders, groups, problems = defaultdict(list), defaultdict(dict), {}
    for name, cls in CLASSES.items():
        for member in members_of(cls).items():
            holders[json.dumps(member)].append(name)
    for member, names in holders.items():
        groups[" ".join(names)].update([json.loads(member)])
    attributes = dict.fromkeys(CLASSES, "")
    for name, own in instances().items():
        attributes[name] = " ".join(attributes_of(own))
        if isinstance(own, rrap_pymoo.AllocationProblem):
            members = {*members_of(type(own)), *attributes_of(own), "vars", "xl", "xu"}
            problems[name] = {key: behaviour(own, key) for key in sorted(members - {"__init__"})}
    sections = {"classes": groups, "instances": attributes, "problems": problems}
    write_fixture(MEMBERS_FILE, sections | {"helpers": helper_behaviour()})


if __name__ == "__main__":
    record()
