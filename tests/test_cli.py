import base64
import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from oracles import ROOT

from rrap_pymoo.results.layout import format_dependability

HOSTILE_NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x>',
    "[bold red]x[/] y",
    "$\\frac{1}{$",
    "=cmd|' /C calc'!A0",
    "-2+3",
    "\x1b[2Jx",
    "{{ 7*7 }}",
    "_hidden",
    "ポンプ",
]


def test_help_and_import_load_nothing_heavy():
    code = (
        "import sys, rrap_pymoo, rrap_pymoo.cli as c; c.main(['--help'], standalone_mode=False);"
        "sys.exit(' '.join({'matplotlib', 'skfuzzy', 'scipy'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == ""


def test_flags_change_the_problem(rrap):
    assert rrap("solve fyffe --limit weight=170 --set mixing=false --json").json[
        "reliability"
    ] == pytest.approx(0.9700150023)
    cheapest = rrap("solve parts.csv --target 99.9% --minimize cost --json").json
    assert (cheapest["status"], cheapest["resources"]["cost"]) == ("optimal", 4950)
    either = rrap(
        "solve parts.csv --limit Cost=1500 --structure 'parallel(pump, valve)' --json"
    ).json
    assert either["unreliability"] == pytest.approx(0.1 * (1 - 0.95**2))


def test_exit_statuses_and_streams(rrap):
    none = rrap("solve fyffe --limit cost=5 --json", 1)
    assert none.json["status"] == "infeasible" and "least possible cost is 34" in none.stderr
    for line in (
        "solve nosuch",
        "solve missing.csv",
        "solve fyffe --limit cost",
        "solve fyffe --limit cost=1,200",
        "solve fyffe --set alpha=x",
        "front wing --algorithm ga",
        "solve fyffe --jobs 0",
        "sweep fyffe --over weight=9:1:1",
        "rules build fyffe",
        "front fyffe --weights 1",
    ):
        bad = rrap(line, 2)
        assert bad.stdout == "" and bad.stderr.startswith("error: ")


@pytest.mark.parametrize(
    "problem",
    [
        "fyffe",
        "repairable-3",
        "overspeed --set strategy=choose",
        "multistate --algorithm ica --evals 300",
    ],
)
@pytest.mark.parametrize("saved", ["out.json", "out.csv"])
def test_a_saved_result_scores_the_same(rrap, problem, saved):
    solved = rrap(f"solve {problem} --json --out {saved}").json
    scored = rrap(f"evaluate {problem} {saved} --json --no-compare").json
    assert scored["violations"] == [] and scored["resources"] == solved["resources"]
    assert scored.get("design", scored.get("systems")) == solved.get(
        "design", solved.get("systems")
    )


def test_evaluate_compares_with_the_optimum_and_flags_violations(rrap):
    Path("today.csv").write_text("subsystem,part,count\npump,standard,2\nvalve,gate,7\n")
    scored = rrap("evaluate parts.csv today.csv --limit cost=3000 --json", 1).json
    assert [violation["name"] for violation in scored["violations"]] == ["cost", "valve count"]
    scored = rrap("evaluate parts.csv today.csv --limit cost=6000 --json", 1).json
    best = scored["optimum"]["unreliability"]
    assert scored["mpi"] == pytest.approx(100 * (1 - best / scored["unreliability"]))
    assert scored["change"]["cost"] == 5700 - 3450


def test_outputs_are_checked_first_and_never_replace_an_input(rrap):
    before = Path("parts.csv").read_text()
    assert "never overwritten" in rrap("solve parts.csv --out ./parts.csv", 2).stderr
    assert "Cannot write" in rrap("front wing --plot nowhere/front.png", 2).stderr
    assert Path("parts.csv").read_text() == before
    rrap("new repairable-3 mine.toml")
    assert "exists already" in rrap("new bridge mine.toml", 2).stderr
    assert rrap("solve mine.toml --json").json["availability"] == pytest.approx(0.9234732323818)


@pytest.mark.parametrize("name", HOSTILE_NAMES)
def test_names_stay_text(rrap, name):
    with open("odd.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["subsystem", "part", "reliability", name, "max"], [name, name, 0.9, 1, 3]]
        )
    shown = rrap("front odd.csv --report r.html --plot p.svg --out front.csv").stdout
    assert "\x1b" not in shown and name.replace("\x1b", "\\x1b") in shown
    page = Path("r.html").read_text(encoding="utf-8")
    # The only scripts are the page's own: the front's designs, and the code that shows them.
    words, designs, code = page.split("<script")
    assert not re.search(r"<img src=x|(?<![\w./+])49(?![\w.%/+])", words + code)
    assert page.count("<table>") >= 5 and designs.count("<") == 1
    shown = json.loads(designs[designs.index(">") + 1 : designs.index("<")])
    assert {row[0] for row in shown["rows"]} == {name.replace("\x1b", "\\x1b")}
    pictures = [
        Path("p.svg").read_bytes(),
        *map(base64.b64decode, re.findall(r"base64,([^\"]+)", page)),
    ]
    for picture in map(ElementTree.fromstring, pictures):
        assert name.replace("\x1b", "\\x1b").lower()[:12] in "".join(picture.itertext()).lower()
    rrap("solve odd.csv --out design.csv")
    for saved in ("design.csv", "front.csv"):
        cells = [
            cell
            for row in csv.reader(Path(saved).read_text("utf-8-sig").splitlines())
            for cell in row
        ]
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    assert rrap("evaluate odd.csv design.csv --json").json["design"][0]["parts"] == {name: 3}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("front repairable-4 --objectives availability,cost", ["availability", "cost"]),
        ("front wing --algorithm nsga2 --evals 500", ["reliability", "risk"]),
        (
            "front repairable-4 --objectives availability,cost,weight,volume",
            ["availability", "volume", "0.657"],
        ),
        ("solve fuzzy-series", ["membership", "reliability"]),
        ("solve bridge --algorithm ica --evals 500", ["× r"]),
        ("sweep fyffe --over mixing=true,false", ["mixing", "reliability"]),
        (
            "compare overspeed --algorithms ica,cuckoo --runs 2 --evals 300",
            ["evaluations", "cuckoo"],
        ),
        (
            "compare wing --algorithms ica --runs 2 --evals 300 --reference-work 300",
            ["hypervolume", "median run"],
        ),
        ("rules build stochastic-5 --samples 100", ["optimal reliability"]),
        ("rules check rules-format-1.json --cases 50", ["deviation"]),
    ],
)
def test_pictures_have_named_axes_and_reports_load_nothing(rrap, line, words):
    font = list(matplotlib.rcParams["font.family"])
    rrap(f"{line} --plot p.svg --report r.html")
    text, page = (
        "".join(ElementTree.parse("p.svg").getroot().itertext()),
        Path("r.html").read_text(),
    )
    assert all(word in text for word in words) and matplotlib.rcParams["font.family"] == font
    assert f"rrap {line}" in page and set(re.findall(r"(?:src|href)=\"(\w+)", page)) == {"data"}


@pytest.mark.parametrize(
    ("failure", "text"), [(3e-10, "0.9999999997000"), (0.25, "0.750000"), (2e-30, "1 - 2.000e-30")]
)
def test_a_near_miss_never_reads_as_one(failure, text):
    assert format_dependability(failure) == text


@pytest.mark.parametrize("path", sorted((ROOT / "problems").iterdir()), ids=lambda path: path.name)
def test_every_worked_example_is_solved_and_proved(rrap, path):
    text = path.read_text(encoding="utf-8")
    flags = re.search(r"Try: rrap solve \S+ (.*)", text)
    answer = rrap(
        ["solve", str(path), *(flags[1].split() if flags else []), "--json", "--report", "r.html"]
    )
    assert (
        answer.json["status"] == "optimal"
        and "Illustrative data" in text
        and "warning" not in answer.stderr
    )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "operators").glob("*.*")), ids=lambda path: path.name
)
def test_every_recipe_and_example_operator_runs(rrap, path):
    if path.suffix == ".py":
        assert "reliability 0.98" in subprocess.check_output([sys.executable, path], text=True)
        return
    found = rrap(
        ["front", "repairable-3", "--algorithm", str(path), "--evals", "1500", "--json"]
    ).json
    assert len(found["points"]) > 10 and found["n_eval"] == 1500
