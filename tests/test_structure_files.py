"""Fault trees, named blocks and networks, from their files to their answers."""

import itertools
import json
import math
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from oracles import ROOT

import rrap_pymoo as rr
from rrap_pymoo import InputError, load_problem, solve
from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.files.problem_file import from_document, to_document

PUMP = -math.expm1(-4e-5 * 720)


def close(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def failure(path, **settings):
    return rr.solve(load_problem(path, **settings)).design.failure


def feedwater(a=PUMP, b=PUMP, diesel=0.05, sensor=0.008):
    """The example tree by hand."""
    trains = (1 - (1 - a) * 0.996) * (1 - (1 - b) * 0.996)
    signal = sensor * (1 - 0.992**2) + (1 - sensor) * 0.008**2
    return 1 - (1 - 2e-5) * (1 - signal) * (1 - 0.02 * diesel) * (1 - trains)


@pytest.fixture
def example(folder):
    for name in ("feedwater.xml", "feedwater.toml"):
        shutil.copy(ROOT / "problems" / name, name)
    return Path("feedwater.xml")


def tree(top, a='<float value="0.1"/>', more=""):
    Path("tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="top">{top}</define-gate>{more}'
        f'</define-fault-tree><model-data><define-basic-event name="a">{a}</define-basic-event>'
        '<define-basic-event name="b"><float value="0.2"/></define-basic-event>'
        "</model-data></opsa-mef>"
    )
    return "tree.xml"


def parameter(name, value, unit="float"):
    return f'<define-parameter name="{name}" unit="{unit}">{value}</define-parameter>'


A, B = '<basic-event name="a"/>', '<event name="b"/>'
BOTH = f"<and>{A}{B}</and>"
ONE, TIME, P = '<float value="1"/>', "<system-mission-time/>", '<parameter name="p"/>'


def test_a_tree_is_a_problem(example, rrap):
    answer = rrap("solve feedwater.xml --json --verify").json
    assert answer["unreliability"] == close(feedwater())
    assert answer["verification"] == "confirmed" and "overhaul is false" in answer["notes"][0]
    example.write_text(example.read_text().replace('value="false"', 'value="true"'))
    problem = load_problem(example)
    assert "pump-b" not in problem.subsystem_names
    assert rr.solve(problem).design.failure == close(feedwater(b=1))


def test_the_only_design_is_scored_once_and_held_to_the_target(example):
    assert rr.solve(load_problem(example)).n_eval == 1
    for share, status in ((1.001, "optimal"), (0.999, "infeasible")):
        assert rr.solve(load_problem(example, target=1 - share * feedwater())).status == status


def test_the_best_events_to_duplicate_are_those_of_a_search_by_hand(example, rrap):
    pumps = [(0.028, 9), (0.009, 14), (0.028**2, 18), (0.028 * 0.009, 23), (0.009**2, 28)]
    diesels, sensors = [(0.05**n, 26 * n) for n in (1, 2, 3)], [(0.008, 1.5), (0.008**2, 3)]
    best = min(
        feedwater(*(q for q, _ in design))
        for design in itertools.product(pumps, pumps, diesels, sensors)
        if sum(cost for _, cost in design) <= 90
    )
    answer = rrap("solve feedwater.toml --json --verify --out found.json").json
    assert answer["unreliability"] == close(best) and answer["verification"] == "confirmed"
    assert rrap("evaluate feedwater.toml found.json --json").json["unreliability"] == close(best)


def test_rows_give_options_and_other_events_stay(example, rrap):
    Path("lists").mkdir()
    Path("lists/parts.csv").write_text("subsystem,unreliability,cost\ndiesel,0.05,2\n")
    answer = rrap("solve lists/parts.csv --structure feedwater.xml --limit cost=6 --json").json
    assert answer["unreliability"] == close(feedwater(diesel=0.05**3))
    assert any("9 of the 10" in note for note in answer["notes"])
    # Two diesels with one repairer are down for 2x² / (1 + 2x + 2x²) of the time, at x = λ / μ.
    Path("repaired.csv").write_text("subsystem,mtbf,mttr,max\ndiesel,100,10,2\n")
    found = failure("repaired.csv", structure=example, max_crew=1)
    assert found == close(feedwater(diesel=0.02 / 1.22))
    Path("wrong.csv").write_text("subsystem,unreliability,max\ndeisel,0.05,2\n")
    with pytest.raises(InputError, match="Did you mean 'diesel'"):
        load_problem("wrong.csv", structure=example)


@pytest.mark.parametrize(
    ("rows", "diesel"),
    [
        ("subsystem,cost\ndiesel,2\n", 0.05**3),
        ("subsystem,part,unreliability,cost\ndiesel,as built,,2\ndiesel,new,0.001,4\n", 0.05e-3),
    ],
)
def test_a_row_with_no_probability_takes_the_trees(rows, diesel, example):
    Path("parts.csv").write_text(rows)
    answer = rr.solve(load_problem("parts.csv", structure=example, limits={"cost": 6}))
    assert answer.design.failure == close(feedwater(diesel=diesel))
    assert any("take that from feedwater.xml: diesel" in note for note in answer.notes)
    Path("parts.csv").write_text("subsystem,unreliabilty,cost\ndiesel,0.5,2\n")
    with pytest.raises(InputError, match="Did you mean 'unreliability'"):
        load_problem("parts.csv", structure=example)


@pytest.mark.parametrize("settings", [{"common_cause": 0.1}, {"strategy": "cold"}])
def test_settings_for_redundancy_leave_a_trees_events_alone(settings, example):
    assert failure(example, **settings) == close(feedwater())


def test_a_problem_keeps_its_tree_when_saved_or_pickled(example):
    modes = [rr.FailureMode("blackout", 9, 2, "and(grid, diesel)")]
    problem = load_problem("feedwater.toml", failure_modes=modes, objectives="reliability")
    design = rr.solve(problem).design
    assert design.risk == close(180 * 0.02 * 0.05**2)
    example.unlink()
    saved = from_document(json.loads(json.dumps(to_document(problem))), Path("saved.json"))
    for twin in (saved, pickle.loads(pickle.dumps(problem))):
        assert rr.solve(twin).design.failure == close(design.failure)


def test_the_mission_time_can_be_changed_after_reading(folder):
    rate = parameter("p", '<div><float value="3"/><int value="1000"/></div>', "hours-1")
    problem = load_problem(
        tree(BOTH, f"<exponential>{P}{TIME}</exponential>", rate), mission_time=10
    )
    for own, time in ((problem, 10), (problem.replace(mission_time=500), 500)):
        assert rr.solve(own).design.failure == close(-0.2 * math.expm1(-0.003 * time))


def test_one_of_several_top_events_is_chosen(folder):
    path = tree(BOTH, more=f'<define-gate name="other"><or>{A}{B}</or></define-gate>')
    with pytest.raises(InputError, match="top events top, other"):
        load_problem(path)
    assert [failure(path, top=top) for top in ("top", "other")] == close([0.02, 0.28])


def test_a_private_name_hides_a_public_one(folder):
    inner = (
        f'<define-component name="c" role="private"><define-gate name="g">{BOTH}</define-gate>'
        '<define-basic-event name="a"><float value="0.5"/></define-basic-event></define-component>'
    )
    assert failure(tree(f'<or>{A}<gate name="t.c.g"/></or>', more=inner)) == close(1 - 0.9 * 0.9)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([f"<and>{A}<not>{B}</not></and>"], "<not> makes the tree not coherent"),
        ([f"<xor>{A}{B}</xor>"], "<xor> makes the tree not coherent"),
        ([f'<or>{A}<gate name="top"/></or>'], "cycle"),
        ([f'<or>{A}<gate name="tap"/></or>'], "Unknown gate 'tap'"),
        ([f'<atleast min="3">{A}{B}</atleast>'], "min of <atleast>"),
        ([f'<or>{A}<basic-event name="c"/></or>'], "'c': It has no probability"),
        ([f'<or>{A}<constant value="true"/></or>'], "always happens"),
        ([BOTH, '<float value="1.5"/>'], "from 0 to 1"),
        ([BOTH, "<lognormal-deviate/>"], "<lognormal-deviate> is not supported"),
        ([BOTH, f'<div>{ONE}<int value="0"/></div>'], "has no value"),
        ([BOTH, f"<mul>{ONE}{TIME}</mul>"], "mission time is supported only"),
        ([BOTH, f"<exponential>{ONE}{TIME}</exponential>"], "set mission_time"),
        ([BOTH, f"<exponential>{P}{TIME}</exponential>", parameter("p", ONE, "years-1")], "years"),
        ([BOTH, f"<exponential>{P}{ONE}</exponential>", parameter("p", ONE, "fit")], "in fit"),
        ([BOTH, P, parameter("p", P)], "'p' uses itself"),
        ([BOTH, ONE, '<define-CCF-group name="g"/>'], "<define-CCF-group> is not supported"),
        ([BOTH, ONE, '<include file="more.xml"/>'], "<include>"),
        ([BOTH, ONE, f'<define-gate name="a">{B}</define-gate>'], "defined twice"),
        (["<or>" * 200 + A + "</or>" * 200], "nesting"),
        (["<or>"], "not well-formed"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(parts, words, folder):
    with pytest.raises(InputError, match=words):
        load_problem(tree(*parts))


def test_a_rate_that_stands_as_a_probability_is_noted(folder):
    rate = parameter("p", '<float value="0.01"/>', "hours-1")
    for figure, is_noted in [(P, True), (f"<exponential>{P}{ONE}</exponential>", False)]:
        notes = solve(load_problem(tree(BOTH, figure, rate))).notes
        assert any("no unit converted" in note for note in notes) == is_noted


def test_entities_are_refused(folder):
    path = Path(tree(BOTH, '<float value="&q;"/>'))
    path.write_text('<!DOCTYPE opsa-mef [<!ENTITY q "0.1">]>' + path.read_text())
    with pytest.raises(InputError, match="entity"):
        load_problem(path)


def stated(structure, names, **settings):
    rows = "".join(f"{name},0.9,1\n" for name in names)
    Path("parts.csv").write_text(f"subsystem,reliability,max\n{rows}")
    Path("p.toml").write_text(f'format = 1\nparts_list = "parts.csv"\nstructure = {structure}\n')
    return load_problem("p.toml", **settings)


RING = 'edges = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]], nodes = ["a", "b", "c", "d"]'
TRIANGLE = 'edges = [[1, 2, "a"], [2, 3, "b"], [1, 3, "c"]]'
SHARED = 'top = "parallel(series(x, c), series(x, d))", blocks = { x = "parallel(a, b)" }'


@pytest.mark.parametrize(
    ("keys", "names", "settings", "expected"),
    [
        (SHARED, "abcd", {}, 1 - 0.99**2),
        (f'{RING}, source = "a", sink = "c"', "abcd", {}, 1 - 0.81 * 0.99),
        (f"{TRIANGLE}, terminals = [1, 2, 3]", "abc", {}, 0.028),
        (f"{TRIANGLE}, terminals = [1, 2, 3]", "abc", {"source": 1, "sink": 2}, 0.019),
        (f"{TRIANGLE}, source = 1, sink = 2", "abc", {"terminals": "1, 2, 3"}, 0.028),
    ],
)
def test_each_form_is_read_saved_and_drawn(keys, names, settings, expected, folder):
    problem = stated(f"{{ {keys} }}", names, **settings)
    for own in (from_document(to_document(problem), Path("saved.json")), problem):
        design = rr.solve(own).design
        assert design.failure == close(expected)
    texts = [text.get_text() for text in rr.plot_diagram(problem, design).axes[0].texts]
    assert set(names) <= set(texts)
    assert any("one subsystem" in text for text in texts) == (keys == SHARED)
    assert any("stay joined" in text for text in texts) == (expected == 0.028)


def test_a_picture_that_doubles_at_each_block_is_refused():
    blocks = {f"g{i}": f"parallel(g{i + 1}, g{i + 1})" for i in range(60)} | {"g60": "a"}
    only = rr.Subsystem("a", [rr.Part("a", reliability=0.9)], max=1)
    problem = rr.CatalogProblem([only], structure=rr.Blocks("g0", blocks))
    with pytest.raises(TooLargeError, match="boxes"):
        rr.plot_diagram(problem, rr.solve(problem).design)


LINKS = """subsystem,part,From,To,reliability,max
a,x,1.10,2,0.5,1
a,y,,,0.9,1
b,x,2,3,0.9,1
c,x,1.10,3,0.9,1
spur,x,3,9,0.9,1
"""


def test_a_parts_list_may_be_a_network(rrap):
    def solved(flags, more=""):
        Path("links.csv").write_text(LINKS + more)
        return rrap(f"solve links.csv --json {flags}").json

    ends = "--set source=1.10 --set sink=3"
    answer = solved(ends)
    assert answer["unreliability"] == close(0.019) and answer["resources"] == {}
    assert any("'spur' makes no difference" in note for note in answer["notes"])
    assert solved(ends, "2,x,,,0.5,1\n")["unreliability"] == close(0.1 * (1 - 0.405))
    assert solved("--set terminals=2,3")["unreliability"] == close(0.019)
    assert solved("--set source=2 --set sink=3 --set directed=true")["unreliability"] == close(0.1)
    assert solved("--structure series")["unreliability"] == close(1 - 0.9**4)


@pytest.mark.parametrize(
    ("more", "settings", "words"),
    [
        ("", {}, "say what must stay joined"),
        ("", {"source": 2}, "no sink"),
        ("", {"source": 2, "sink": 4}, "Unknown sink node '4'"),
        ("", {"source": 2, "structure": "series"}, "setting of a network"),
        ("", {"terminals": [2, 3], "top": "g"}, "setting of a fault tree"),
        ("d,x,2,,0.9,1\n", {"terminals": [2, 3]}, "only one end"),
        ("d,x,2,N/A,0.9,1\n", {"terminals": [2, 3]}, "only one end"),
        ("2,x,2,2,0.9,1\n", {"terminals": [2, 3]}, "Both ends are '2'"),
        ("d,x,,,0.9,1\n", {"terminals": [2, 3]}, "'d' has no from and to"),
        ("b,y,2,9,0.9,1\n", {"terminals": [2, 3]}, "already runs from '2' to '3'"),
    ],
)
def test_mistakes_in_a_listed_network_are_named(more, settings, words, folder):
    Path("links.csv").write_text(LINKS + more)
    with pytest.raises(InputError, match=words):
        load_problem("links.csv", **settings)


def test_nodes_are_read_as_tables_write_them(folder):
    head = "subsystem,from,to,reliability,max\n"
    Path("links.csv").write_text(f"{head}a,1.0,2.0,0.9,1\nb,2.0,3.0,0.9,1\n2,-,-,0.5,1\n")
    assert failure("links.csv", source=1, sink=3) == close(1 - 0.405)
    Path("links.csv").write_text(f"{head}a,s,Hill,0.9,1\nb,hill,t,0.9,1\nc,s,t,0.9,1\n")
    with pytest.warns(rr.InputWarning, match="two nodes"):
        load_problem("links.csv", source="s", sink="t")


def test_small_structures_load_no_heavy_library():
    script = (
        "import sys, rrap_pymoo as rr\n"
        "for name in ('feedwater.toml', 'telemetry-network.toml'):\n"
        "    rr.solve(rr.load_problem('problems/' + name))\n"
        "sys.exit(sorted({'oxidd', 'numba'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
