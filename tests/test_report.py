"""What reports, pictures and workbooks say."""

import base64
import csv
import html
import json
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from openpyxl import load_workbook

import rrap_pymoo as rr
from rrap_pymoo.views import fonts
from rrap_pymoo.views.contributions import standing_out
from rrap_pymoo.views.page_tables import page_tables
from rrap_pymoo.views.style import lines_of, tick

PROBLEMS = Path(__file__).parents[1] / "problems"
WATER = "water-works.csv --limit cost=2400000 --limit power=2200"
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@x", "$a$"]


def words_in(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())


def read(path):
    """Return a report's words, and those of each of its pictures."""
    page = Path(path).read_text("utf-8")
    pictures = [words_in(base64.b64decode(own)) for own in re.findall(r'base64,([^"]+)', page)]
    body = page[page.index("<main>") : page.index("</main>")]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split()), pictures


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def write_parts(names):
    with open("odd.csv", "w", newline="", encoding="utf-8") as file:
        rows = [[name, name, 0.9, 1 + i, 2] for i, name in enumerate(names)]
        csv.writer(file).writerows([["subsystem", "part", "reliability", "cost", "max"], *rows])


def test_a_plant_is_reported_in_words_with_whole_names(rrap):
    rrap(f"solve {WATER} --report r.html --plot c.svg --picture contributions")
    text, (diagram,) = read("r.html")
    assert not re.search(r"mean_up|Problem\b|n_eval|…", text + diagram)
    with open("water-works.csv", encoding="utf-8") as file:
        names = [row["Subsystem"] for row in csv.DictReader(file) if row["Subsystem"]]
    assert all(name.replace(" ", "") in diagram.replace(" ", "") for name in names)
    # Two pumps, each down 72 h in 18,072, against the plant's 1.679e-5.
    assert re.findall(r"(\S+) (\S+) of downtime", diagram) == [("1.59e-5", "95%")]
    order = "backwash pumps.*transformers.*Ultraviolet.*high-lift.*The other"
    assert re.search(order, words_in(Path("c.svg").read_bytes()))
    assert re.search(order.replace(".*", ".{,250}"), text)


@pytest.mark.parametrize(
    ("shares", "count"),
    [
        ([95, 4, 1], 1),
        ([8.3, 8.2, 8.2, 8.2], 0),
        ([40, 35, 25], 2),
        ([20] * 5, 0),
        ([100], 0),
        ([30, 20, 20, 20, 10], 1),
    ],
)
def test_only_shares_that_stand_out_are_marked(shares, count):
    assert sum(share > standing_out(shares) for share in shares) == count


def test_a_sweep_is_drawn_against_its_limit_in_plain_numbers(rrap):
    rrap("sweep water-works.csv --over cost=500000,1500000,2500000 --plot p.svg")
    said = words_in(Path("p.svg").read_bytes())
    assert all(own in said for own in ("cost limit (€)", "1,500,000", "power (kW)", "no design"))
    assert "downtime (hours a year)" in said and not re.search(r"\de[-+]?\d|cost \(€", said)


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.5e6, "2,500,000"), (1e-6, "10⁻⁶"), (2e-5, "2×10⁻⁵"), (0.1 + 0.2, "0.3"), (-0.0, "0")],
)
def test_ticks(value, text):
    assert tick(value) == text


def test_names_are_broken_and_never_cut():
    assert lines_of("Split-case pump 75 kW", 19) == ["Split-case pump", "75 kW"]
    assert lines_of("原水取水ポンプ場", 6) == ["原水取", "水ポン", "プ場"]
    assert "".join(lines_of("x" * 50, 7)) == "x" * 50


def test_a_wide_table_is_cut_into_tables_that_keep_the_names():
    rows = [["name", *(f"c{i}" for i in range(30))], ["a", *["1,234.5"] * 30]]
    tables = page_tables(rows)
    assert len(tables) == 3 and all(own.rows[0][0] == "a" for own in tables)
    assert [heading for own in tables for heading in own.headings[1:]] == rows[0][1:]


def test_a_fault_tree_is_drawn_with_its_gates(rrap):
    rrap(["solve", str(PROBLEMS / "feedwater.toml"), "--report", "r.html"])
    text, (tree,) = read("r.html")
    stated = ElementTree.parse(PROBLEMS / "feedwater.xml")
    for kind in ("define-gate", "define-basic-event"):
        assert all(own.get("name") in tree for own in stated.iter(kind))
    for kind, word in (("or", "OR"), ("and", "AND"), ("atleast", "2/3")):
        assert tree.split().count(word) == len(list(stated.iter(kind))) > 0
    assert "Block diagram" not in text and "diamond" not in tree


def test_a_large_tree_is_followed_to_its_largest_contributor(folder):
    def gate(name, kind, inputs):
        events = "".join(f'<event name="{own}"/>' for own in inputs)
        return f'<define-gate name="{name}"><{kind}>{events}</{kind}></define-gate>'

    parts = [gate("top", "or", [f"g{i}" for i in range(40)])]
    for i in range(40):
        parts.append(gate(f"g{i}", "and", names := [f"event{i}-{j}" for j in range(8)]))
        chance = f'<float value="{0.5 if i == 31 else 0.1}"/>'
        parts += [f'<define-basic-event name="{n}">{chance}</define-basic-event>' for n in names]
    Path("big.xml").write_text(f"<opsa-mef>{''.join(parts)}</opsa-mef>")
    problem = rr.load_problem("big.xml")
    figure = rr.plot_fault_trees(problem, rr.solve(problem).design)
    said = " ".join(texts(figure))
    assert "event31-7" in said and "32 more inputs" in said and "320 basic events" in said
    assert said.split().count("OR") == 1 and figure.get_figwidth() < 12


def grid_network(size):
    steps = [(i, j, a, b) for i, j in np.ndindex(size, size) for a, b in ((i + 1, j), (i, j + 1))]
    edges = [
        (f"{i},{j}", f"{a},{b}", f"link {i}{j}{a}{b}") for i, j, a, b in steps if max(a, b) < size
    ]
    links = [rr.Subsystem(name, [rr.Part("p", reliability=0.9)], max=1) for *_, name in edges]
    network = rr.Network(edges, "0,0", f"{size - 1},{size - 1}")
    return rr.CatalogProblem(links, structure=network), edges


@pytest.mark.parametrize("size", [3, 5])
def test_a_networks_links_join_their_own_nodes(size):
    problem, edges = grid_network(size)
    (axes,) = rr.plot_diagram(problem, problem.describe(problem.xu)).axes
    at = {text.get_text(): text.xy for text in axes.texts if hasattr(text, "xy")}
    for (start, end, name), line in zip(edges, axes.lines, strict=True):
        assert line.get_xydata()[[0, -1]] == pytest.approx(np.array([at[start], at[end]]))
        assert (name in at) == (size == 3)
    nodes = np.array([at[node] for node in {node for edge in edges for node in edge[:2]}])
    assert np.sort(np.hypot(*(nodes - nodes[:, None]).T), axis=0)[1].min() > 0.7  # inches


def test_a_structure_too_large_for_a_page_is_summarised(folder):
    names = [f"s{i}" for i in range(70)]
    subsystems = [rr.Subsystem(name, [rr.Part("p", reliability=0.99)], max=1) for name in names]
    problem = rr.CatalogProblem(subsystems, structure="series(parallel(s0, s1, s2), ...)")
    rr.save_report(problem, rr.solve(problem), "r.html")
    text, pictures = read("r.html")
    assert not pictures and re.search("70 subsystems.*alone stops it: 67.*must work: 1", text)


def test_the_advice_is_not_buried_under_a_long_list(folder):
    parts = [rr.Part("p", reliability=0.9, uses={"cost": 1})]
    subsystems = [rr.Subsystem(f"s{index}", parts, max=2) for index in range(31)]
    problem = rr.CatalogProblem(subsystems, limits={"cost": 61})
    rr.save_report(problem, rr.solve(problem), "r.html")
    text, _ = read("r.html")
    assert text.index("What holds it back") < text.index("What to buy")


def test_a_name_that_no_font_can_draw_is_warned_of(rrap, monkeypatch):
    ours = [f for f in fonts.font_manager.fontManager.ttflist if "mpl-data" in f.fname]
    monkeypatch.setattr(fonts, "_installed", lambda: iter(ours))
    monkeypatch.setattr(fonts, "_cover", fonts._cover.__wrapped__)
    write_parts(["水泵", "Насос"])
    for output in ("--plot p.png", "--report r.html"):
        said = rrap(f"solve odd.csv {output}").stderr
        assert said.count("No installed font can draw '水泵'") == 1 and "Насос" not in said
    # This sign is not in the usual font, but is in another that comes with matplotlib.
    write_parts(["pump ⌖"])
    figure = rr.plot_diagram(problem := rr.load_problem("odd.csv"), rr.solve(problem).design)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rr.save_plot(figure, "p.png")
        figure.savefig("own.png")


def rows_of(sheet):
    headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_a_workbook_has_the_design_in_numbers_and_is_read_back(rrap):
    answer = rrap(f"solve {WATER} --json --out d.xlsx").json
    book = load_workbook("d.xlsx")
    summary = {row[0]: row[1:] for row in book["Summary"].values}
    assert summary["Cost (€)"] == (answer["resources"]["cost"], 2_400_000)
    assert summary["Unavailability"][0] == pytest.approx(answer["unavailability"], rel=1e-14)
    assert [(row["Subsystem"], {row["Part"]: row["Count"]}) for row in rows_of(book["Design"])] == [
        (own["subsystem"], own["parts"]) for own in answer["design"]
    ]
    assert [row["Notes"] for row in rows_of(book["Notes"])] == answer["notes"]
    again = rrap(f"evaluate {WATER} d.xlsx --no-compare --json").json
    assert again["design"] == answer["design"]


@pytest.mark.parametrize("name", ["bridge", "lev4", "standby-choose", "overpressure-trip.toml"])
def test_each_models_workbook_is_read_back(name, folder):
    problem = rr.load_problem(PROBLEMS / name) if "." in name else rr.get_problem(name)
    design = rr.solve(problem, "ica", evals=300).design
    rr.save_result(design, "d.xlsx")
    assert problem.score(rr.load_design("d.xlsx")).failure == pytest.approx(design.failure)


def test_a_fronts_workbook_has_every_point_and_no_formula(rrap):
    write_parts(FORMULAS)
    found = rrap("front odd.csv --json --out f.xlsx --report r.html").json
    book = load_workbook("f.xlsx")
    rows = rows_of(book["Front"])
    for row, point in zip(rows, found["points"], strict=True):
        assert row["Cost"] == point["resources"]["cost"]
        assert [row[n] for n in FORMULAS] == [
            f"{own['count']} × {own['subsystem']}" for own in point["design"]
        ]
    assert [row["Point"] - 1 for row in rows if row["Suggested"]] == [found["suggested"]]
    assert [row["Subsystem"] for row in rows_of(book["Design"])] == FORMULAS
    kinds = {cell.data_type for sheet in book for row in sheet.rows for cell in row}
    assert kinds == {"s", "n"}
    page = Path("r.html").read_text("utf-8")
    shown = json.loads(re.search(r'id="designs">(.*?)</script>', page)[1])
    for point in shown["points"]:
        counts = [own["count"] for own in found["points"][point["number"] - 1]["design"]]
        assert [int(shown["rows"][row][1][0]) for row in point["rows"]] == counts


def test_a_study_and_a_failure_have_workbooks_too(rrap):
    rrap("sweep fyffe --over cost=1,130 --out s.xlsx")
    assert [row[0] for row in load_workbook("s.xlsx")["Sweep"].values][1:] == [1, 130]
    rrap("solve fyffe --limit cost=1 --out n.xlsx", 1)
    assert "infeasible" in load_workbook("n.xlsx")["Summary"]["A2"].value
    assert "is an input" in rrap("evaluate fyffe n.xlsx --out n.xlsx", 2).stderr
