"""Sheets as engineers keep them: the reference cases, ten industries, and each rule by itself."""

import json
import math
import warnings
import zipfile

import pytest
from books import WRITERS, write_xlsx
from oracles import ROOT

from rrap_pymoo import InputError, InputWarning, TooLargeError, load_problem, solve
from rrap_pymoo.errors import misspelt
from rrap_pymoo.files.units import unit_of

pytestmark = pytest.mark.filterwarnings("ignore::rrap_pymoo.InputWarning")
CASES = json.loads((ROOT / "tests/fixtures/sheets/cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_reference_cases(case, rrap, folder, monkeypatch):
    monkeypatch.chdir(folder / "sheets")
    line = f"{case.get('command', 'solve')} {case['file']} {case.get('arguments', '')} --json"
    result = rrap(line, 2 if case.get("refused") else 0)
    said = result.stderr if case.get("refused") else " ".join(result.json["notes"])
    assert all(name in said for name in case.get("message_names", ()))
    if "failure" in case:
        failure = result.json.get("unreliability", result.json.get("unavailability"))
        assert failure == pytest.approx(case["failure"], rel=1e-9)
    for name, expected in case.get("design", {}).items():
        (entry,) = (entry for entry in result.json["design"] if entry["subsystem"] == name)
        assert entry["parts"] | {key: entry[key] for key in {"crew"} & {*expected}} == expected


def read(text, name="list.csv", **settings):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return load_problem(name, **settings)


def figures(problem, *keys):
    """List some fields or resources of every part, or of its subsystem."""
    return [
        getattr(part, key, None) or part.uses.get(key, getattr(own, key, None))
        for own in problem.subsystems
        for part in own.parts
        for key in keys
    ]


def said(problem):
    return " ".join(solve(problem).notes)


INDUSTRIES = {
    "data-centre.csv": (
        {"limits": {"cost": "$2M"}},
        "mtbf mttr cost max",
        [250_000, 6, 185, 3, 9500, 36, 640, 3],
        "'Redundancy' was not used",
    ),
    "offshore.csv": (
        {"limits": {"cost": 120}},
        "failure_rate mttr cost",
        [166.07e-6, 60, 48.5, 0.57 / 8760, 39, 7.25],
        "cost in MNOK",
    ),
    "avionics.csv": (
        {"limits": {"mass": "12 kg"}, "mission_time": "10 h"},
        "failure_rate mass",
        [38.5e-6, 1450, 112e-6, 3900],
        "'Environment factor' was not used",
    ),
    "spacecraft.csv": (
        {"mission_time": "15 years"},
        "failure_rate strategy power",
        [4.5e-7, "cold", 5.5, 1.2e-6, "active", 28],
        "131400 hours",
    ),
    "water-works.csv": (
        {"limits": {"cost": "£70k"}},
        "name k failure_rate mttr cost",
        [
            *("Submersible pump", 2, 0.8 / 8760, 72, 12400),
            *("Dry-well pump", 2, 0.35 / 8760, 36, 21000),
            *("Diaphragm pump", 1, 2 / 8760, 4, 1850),
            *("Existing pipe", 1, 0.01 / 8760, 168, 0),
        ],
        "part types to choose among",
    ),
    "storage.tsv": (
        {"limits": {"price": 9000}, "mission_time": "3 months"},
        "k failure_rate price",
        [4, 0.012, 310, 4, 0.0044, 1100, 1, 0.02, 2400],
        "0.25 years",
    ),
    "wind-turbine.csv": (
        {"limits": {"cost": 50}, "mission_time": 2},
        "name weibull_shape weibull_scale cost",
        ["Pitch drive", 1.8, 9, 14.5, "Yaw motor", 1.3, 22, 3.2],
        "mission_time is 2 years",
    ),
    "railway.csv": (
        {"mission_time": 200_000, "columns": {"MTBF (km)": "mtbf (-)"}},
        "mtbf",
        [1.2e6, 8e5],
        "'Item' as subsystem",
    ),
    "mine.csv": (
        {"columns": {"Equipment": "subsystem"}},
        "name availability",
        ["C160", 0.925, "HP500", 0.94, "B1200", 0.982],
        "'Equipment' as subsystem",
    ),
    "medical-device.csv": (
        {"mission_time": "1y", "columns": {"Failure rate (FIT)": "note"}},
        "mtbf",
        [5e4, 4e5],
        "'Duty cycle' was not used",
    ),
}
REFUSALS = {
    "railway.csv": r"'km' is not converted.*--column \"MTBF \(km\)=mtbf \(-\)\"",
    "mine.csv": "either 'Assembly' or 'Equipment'.*--column Equipment=subsystem",
    "medical-device.csv": r"row 3: .* disagree.*--column",
}


@pytest.mark.parametrize("name", INDUSTRIES)
def test_each_industry_is_read_rightly_or_refused_with_the_remedy(name):
    settings, keys, expected, words = INDUSTRIES[name]
    path = ROOT / "tests/fixtures/industries" / name
    if name in REFUSALS:
        with pytest.raises(InputError, match=REFUSALS[name]):
            load_problem(path, **settings | {"columns": None})
    problem = load_problem(path, **settings)
    close = [own if isinstance(own, str) else pytest.approx(own, rel=1e-12) for own in expected]
    assert figures(problem, *keys.split()) == close
    assert words in said(problem)


@pytest.mark.parametrize(
    ("unit", "other", "factor"),
    [
        ("FIT", "per hour", 1e-9),
        ("x10^-6/h", "FPMH", 1),
        ("10⁻⁶ h⁻¹", "FIT", 1000),
        ("failures per 1,000,000 operating hours", "FPMH", 1),
        ("%/1000 h", "FIT", 1e4),
        ("1/a", "per day", 1 / 365),
        ("months", "years", 1 / 12),
        ("hours x 1000", "h", 1000),
        ("£'000", "GBP", 1000),
        ("€m", "TEUR", 1000),
        ("MW", "kW", 1000),
        ("t", "kg", 1000),
        ("per 106 h", "FPMH", None),
        ("m", "months", None),
        ("k$", "€", None),
        ("kW", "kVA", None),
    ],
)
def test_units(unit, other, factor):
    found = unit_of(unit).in_units_of(unit_of(other))
    assert found is factor is None or float(found) == pytest.approx(factor, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("mtbf,mttr\na,9000,2 d\nb,9000,48", {}, "'48' has no unit, while others have"),
        ("Failures per year,MDT\na,0.5,8", {}, "It has no unit, and the others are not in hours"),
        ("Failures,Hours run\na,3,9000", {}, "It needs one of the columns"),
        ("reliability,mtbf\na,0.9,900", {}, "--column reliability=note"),
        ("λ (×10^6)\na,3", {}, "is not converted"),
        ("failure_rate (%)\na,3", {}, "'%' is not converted"),
        ("mtbf,mttr,cost ($),crew cost (€)\na,900,2,5,1", {}, "in the currency of cost"),
        ("mtbf,size\na,9,500 GB\nb,9,1 TB", {"limits": {"size": 3}}, "give its limit one"),
        ("reliability,cost (€)\na,0.9,2", {"limits": {"cost": "$5"}}, "cost is in €"),
        ("mtbf\na,9", {"mission_time": "5 m"}, "'m' is not converted"),
        ("mtbf,mttr\na,900,2", {"mission_time": 5}, "add --column mttr=note"),
        ("mtbf,Qty\na,9,2", {"columns": {"Qyt": "k"}}, "Did you mean 'Qty'"),
        ("mtbf,x\na,9,2", {"columns": {"x": "mtrr"}}, "Did you mean 'mttr'"),
        ("MTTF,Mean life\na,900,200", {}, "Two columns are headed 'mtbf'"),
        ("reliability,Installed,max\na,0.9,15,3", {}, "add --column Installed=note"),
        ("reliability,strategy\na,0.9,active/standby", {}, "Unknown strategy"),
        ("reliability,cost\na,0.9,1\nb,,", {}, "'b' has no reliability"),
        ("reliability\na,0.9", {"sheet": "Data"}, "is no workbook"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, settings, message, folder):
    with pytest.raises(InputError, match=message):
        read(f"subsystem,{text}", **settings)


def test_parts_are_subsystems_only_if_nothing_else_could_group_them(folder):
    assert read("Component,reliability\nfan,0.9\npump,0.8").subsystem_names == ("fan", "pump")
    with pytest.raises(InputError, match="--column Baugruppe=subsystem"):
        read("Baugruppe,Component,reliability\nfan,a,0.9\nfan,b,0.8")


def test_what_the_first_release_read_rightly_is_read_alike(folder):
    text = "subsystem,model,reliability,MTTF,MDT,stock,Voting,k,max\nfan,X1,0.9,5,3,2,2oo3,1,3"
    problem = read(text, limits={"stock": 4})
    assert figures(problem, "name", "reliability", "k") == ["fan", 0.9, 1]
    assert solve(problem).design.failure == pytest.approx(0.01)
    assert "'stock' was read as a plain resource" in said(problem)
    assert "'MTTF' was not used, since it gives way to 'reliability'" in said(problem)
    problem = read("subsystem,mtbf (years),Repair time,max\nfan,10,3,1", mission_time=2)
    assert solve(problem).design.failure == pytest.approx(-math.expm1(-0.2))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beta,eta\na,0.2,900", [0.2, None]),
        ("mtbf,β (%)\na,900,2", [None, 0.02]),
        ("mtbf,beta\na,900,0.05", [None, 0.05]),
        ("mtbf,beta\na,900,2.5", [2.5, None]),
        ("mtbf,beta\na,900,2", [None, None]),
    ],
)
def test_beta_is_read_by_its_neighbours(text, expected, folder):
    problem = read(f"max,subsystem,{text}".replace("\n", "\n2,"), mission_time=10)
    assert figures(problem, "weibull_shape", "common_cause") == expected
    assert any(expected) or "--column beta=common_cause" in said(problem)


def test_a_safety_data_sheet_is_brought_to_hours(folder):
    header = (
        "Function,Device,λDU (FIT),λDD (FIT),λSD (FIT),λSU (FIT),β,Proof test interval,MTTR,Max"
    )
    problem = read(f"{header}\nsensor,radar,60,340,100,50,0.5,6 months,8,1")
    keys = "lambda_du lambda_dd lambda_s common_cause test_interval mttr"
    assert figures(problem, *keys.split()) == pytest.approx([6e-8, 34e-8, 15e-8, 0.5, 4380, 8])
    text = "subsystem,λDU (per year),λDD,λS,β (%),MTTR (d),max\nvalve,0.00876,0,0,10,1,1"
    pfd = solve(read(text, test_intervals="1y, 24 months")).design.failure
    assert pfd == pytest.approx(1e-6 * (8760 / 2 + 24))
    with pytest.raises(InputError, match="give each its unit"):
        read(text, test_intervals="6,12 months")


def test_a_unit_is_named_though_its_letter_is_in_the_heading(folder):
    problem = read("subsystem,reliability,Power (W),Weight (t),max\na,0.9,5,2,2")
    assert "Units: power in W, weight in t." in said(problem)


def test_the_plant_models_take_units(folder):
    text = "subsystem,MTBF (y),MTTR (d),capacity (kW),demand (MW),cost (k€),Annual cost (€),max\n"
    settings = {"repair": "independent", "minimize": "total_cost", "discount_rate": "6%"}
    problem = read(
        text + "set,2,3,500,0.9,100,4000,4", years="120 months", downtime_cost="€900/h", **settings
    )
    q, annuity = 72 / (17520 + 72), (1 - 1.06**-10) / 0.06
    down = 3 * q**2 * (1 - q) + q**3  # Of three sets, two must work.
    total = 300 + annuity * (12 + 8760 * 0.9 * down)
    assert solve(problem).design.resources["total_cost"] == pytest.approx(total, rel=1e-9)
    assert "there is no demand" in said(read("subsystem,reliability,capacity,max\na,0.9,5,1"))
    text = "subsystem,lognormal_mu (years),lognormal_sigma,MTBF (h),max\na,0,1,,1\nb,,,1e30,1"
    assert solve(read(text, mission_time="1y")).design.failure == pytest.approx(0.5)


def test_a_problem_file_takes_units_and_the_readers_keys(folder):
    write_xlsx("b.xlsx", {n: [["Pos", "MTBF (y)", "Max"], ["fan", m, 1]] for n, m in ["A1", "B4"]})
    head = 'format = 1\nmission_time = "2 years"\n'
    listed = 'parts_list = "b.xlsx"\nsheet = "B"\ncolumns = { Pos = "subsystem" }'
    inline = '[[subsystems]]\nname = "fan"\nmax = 1\nparts = [{ name = "a", mtbf = "48 months" }]'
    for text in (listed, inline):
        failure = solve(read(head + text, "p.toml")).design.failure
        assert failure == pytest.approx(-math.expm1(-0.5))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cell_is_what_it_shows_in_each_kind_of_workbook(kind, folder):
    rows = [
        ["Subsystem", "Unreliability (%)", "Cost", "k", "Max"],
        ["fan", (0.005, "0.0%"), (2, '0 "€"'), 2, 5],
        ["pump", 0.8, 3, "", ""],
    ]
    name, merged = f"b.{kind}", [(1, 2, 3, 3), (1, 2, 4, 4)]
    WRITERS[kind](name, {"Old": [rows[0], ["old", 1, 1, 1, 1]], "2024": rows}, merged)
    expected = [0.005, 2, 2, 5, 0.008, 3, 2, 5]
    assert figures(load_problem(name, sheet=2024), "unreliability", "cost", "k", "max") == expected
    assert "--set sheet=NAME" in said(load_problem(name))
    rows[2][1] = "#REF!"
    WRITERS[kind](name, {"Data": rows})
    with pytest.raises(InputError, match="'#REF!' is not a number; cell B3"):
        load_problem(name)
    (folder / name).write_bytes((folder / name).read_bytes()[:300])
    with pytest.raises(InputError, match="not a readable workbook"):
        load_problem(name)


def test_formats_and_escapes(folder):
    accounting = '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)'
    rows = [
        ["Subsystem", "MTBF_x000D_\n(h)", "MTTR", "Cost (k$)", "Max"],
        ["fan_x000D_", 9000, (1.5, "[h]:mm"), (42000, "#,##0,"), 2],
        ["pump", 9000, (0.25, "h:mm"), (5.2, accounting), 2],
    ]
    write_xlsx("b.xlsx", {"Data": rows})
    found = figures(load_problem("b.xlsx"), "name", "mttr", "cost")
    assert found == ["fan", 36, 42, "pump", 6, 5.2]


def test_a_small_workbook_cannot_stand_for_a_huge_one(folder):
    WRITERS["ods"]("b.ods", {"Data": [["subsystem", "reliability"], ["a", 0.9]]})
    with zipfile.ZipFile("b.ods") as archive:
        xml = archive.read("content.xml").decode()
    for old, new in [
        ("<table:table-row>", '<table:table-row table:number-rows-repeated="999999999">'),
        ('office:value="0.9"', 'office:value="0.9" table:number-columns-repeated="999999999"'),
    ]:
        with zipfile.ZipFile("b.ods", "w") as archive:
            archive.writestr("content.xml", xml.replace(old, new))
        with pytest.raises(TooLargeError):
            load_problem("b.ods")


def test_spellings_are_one_subsystem_unless_the_structure_names_both(folder):
    text = "subsystem,part,reliability,max\nRaw pump,a,0.9,1\nraw  PUMP,b,0.8,1\nRaw pumps,c,0.5,1"
    problem = read(text)
    assert problem.subsystem_names == ("Raw pump", "Raw pumps")
    assert "'Raw pumps' and 'Raw pump' were read as two" in said(problem)
    assert read(text, structure="series(raw  PUMP, Raw pumps)").subsystem_names[0] == "raw  PUMP"
    problem = read(text, structure="parallel(Raw pump, raw  PUMP, Raw pumps)")
    assert solve(problem).design.failure == pytest.approx(0.01)
    siblings = "".join(f"\n{name},0.9,1" for name in ("pump A", "pump B", "fan1", "fan2", "fan12"))
    assert "two subsystems" not in said(read(f"subsystem,reliability,max{siblings}"))


def test_no_subsystem_is_taken_for_a_total_or_a_remark(folder):
    rows = (
        "flow total,a,0.9,2,3\nFeed: main,,,,\n,b,0.9,1,2\nFeed: main total,,0.9,,\nSource: tests"
    )
    problem = read(f"subsystem,part,reliability,k (min),max (N)\n{rows}")
    assert problem.subsystem_names == ("flow total", "Feed: main")
    assert figures(problem, "k", "max") == [2, 3, 1, 2]
    assert "If it is a sum" in said(problem)
    problem = read("subsystem,MTBF（years）,Max (bar),Max\n,years,,-\na,2,16,1", mission_time="1y")
    assert figures(problem, "mtbf", "max") == [2, 1]


def test_slips_get_a_note(folder):
    assert "MTTR is above the MTBF" in said(read("subsystem,mtbf,mttr,max\na,8,9000,1"))
    assert "nothing to minimise" in said(load_problem("parts.csv", target=0.9))
    assert "nothing to minimise" not in said(load_problem("parts.csv", target=0.9, minimize="cost"))
    shared = "parallel(series(pump, valve), pump)"
    assert "more than once" not in said(load_problem("parts.csv", structure=shared))
    assert "8760 years" in said(load_problem("sheets/mtbf-in-years.csv", mission_time=8760))
    assert "title" in said(read("Rates in FIT\nsubsystem,failure_rate,max\na,1,1", mission_time=1))


@pytest.mark.parametrize(
    ("word", "valid", "meant"),
    [
        ("passive", ["active", "cold"], "cold"),
        ("passive", ["active"], None),
        ("mttf", ["mttr"], None),
        ("maximize", ["minimize"], None),
        ("unreliabilty", ["reliability"], None),
        ("activ", ["active", "cold"], "active"),
    ],
)
def test_no_word_of_another_meaning_is_suggested(word, valid, meant):
    assert misspelt(word, valid) == meant


def test_a_doubt_is_said_once_and_reaches_every_output(rrap, folder):
    line = "solve sheets/quantity.csv --limit cost=6000"
    assert rrap(f"{line} --report r.html").output.count("'Qty' was not used") == 1
    assert "--column Qty=k" in (folder / "r.html").read_text()
    assert "'Qty' was not used" in rrap(f"{line} --limit mass=1", 2).stderr
    with warnings.catch_warnings(action="error"), pytest.raises(InputWarning, match="Qty"):
        load_problem("sheets/quantity.csv")


def test_a_sweep_takes_units_and_keeps_no_stale_note(rrap):
    line = (
        "sweep sheets/mtbf-in-years.csv --limit cost=420 --json --over mission_time=365d:730d:365d"
    )
    points = rrap(line).json["points"]
    expected = [-math.expm1(-years * (1 / 12 + 1 / 7)) for years in (1, 2)]
    assert [point["unreliability"] for point in points] == pytest.approx(expected)
    problem = load_problem("sheets/mtbf-in-years.csv", mission_time=3)
    assert "3 years" not in said(problem.replace(mission_time=1))


def test_a_design_may_have_everyday_headings(rrap, folder):
    (folder / "today.csv").write_text("Equipment,Model,Qty\npump,standard,2\nvalve,gate,2")
    scored = rrap("evaluate parts.csv today.csv --no-compare --json").json
    assert scored["reliability"] == pytest.approx(0.99 * 0.95**2)
    assert "In today.csv, 'Qty' was read as count." in scored["notes"]


def test_check_shows_each_column_and_solves_nothing(rrap, monkeypatch):
    monkeypatch.setattr("rrap_pymoo.studies.runs.solve", None)
    found = rrap("check sheets/fit.csv --json").json
    assert found["columns"][2] == {
        "heading": "FIT",
        "read_as": "failure_rate",
        "first_cell": "850",
        "value": 8.5e-7,
        "unit": "per hour",
    }
    assert "set mission_time" in found["notes"][-1]
    assert "not used: it is a label" in rrap("check sheets/ratings.csv").stdout
    assert "Subsystems" in rrap("check multistate").stdout
    assert "#REF!" in rrap("check sheets/error-cells.xlsx", 2).stderr


def test_the_template_solves_as_it_is(rrap):
    rrap("new --template mine.xlsx")
    answer = rrap("solve mine.xlsx --limit cost=6000 --json")
    assert (answer.json["status"], answer.stderr) == ("optimal", "")
    assert "exists already" in rrap("new --template mine.xlsx", 2).stderr
    assert "Give either" in rrap("new bridge", 2).stderr
