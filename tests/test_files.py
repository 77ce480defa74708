"""Files as people save them, and as they should not."""

import csv
import json
import random
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from oracles import ROOT

from rrap_pymoo import (
    InputError,
    InputWarning,
    Part,
    RepairableProblem,
    Subsystem,
    TooLargeError,
    get_problem,
    list_problems,
    load_problem,
    save_result,
    solve,
)
from rrap_pymoo.files.problem_file import from_document, to_document
from rrap_pymoo.model.formula import Formula
from rrap_pymoo.model.structure.compiled import Structure

PLAIN = (ROOT / "tests/fixtures/parts.csv").read_text()
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
EXPECTED = (
    Subsystem(
        "pump",
        [
            Part("standard", reliability=0.9, uses={"cost": 1200, "weight": 30}),
            Part("premium", reliability=0.97, uses={"cost": 2100, "weight": 26}),
        ],
        max=4,
    ),
    Subsystem(
        "valve", [Part("gate", reliability=0.95, uses={"cost": 150, "weight": 4})], k=2, max=6
    ),
)
FORMS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons and decimal commas": EUROPEAN,
    "a separator line": f"sep=;\n{EUROPEAN}",
    "a title": f"Parts, by subsystem\nSubsystem\n\n{PLAIN}",
    "empty rows": PLAIN.replace("\n", "\n\n,,,,,,\n"),
    "headings in any case": PLAIN.replace(
        "subsystem,part,reliability,cost", " SubSystem ,PART, Reliability ,Cost ($)"
    ),
    "percentages": PLAIN.replace("0.90", "90%").replace("0.97", "97 %"),
    "a column of percentages": PLAIN.replace("reliability", "reliability (%)").replace("0.9", "9"),
    "thousands separators": PLAIN.replace("1200", '"$1,200.00"').replace("2100", "2 100"),
    "European thousands": EUROPEAN.replace("1200", "1.200,00"),
    "a name on its first row only": PLAIN.replace(
        "pump,premium,0.97,2100,26,1,4", ",premium,0.97,2100,26,,"
    ),
    "note columns": PLAIN.replace("max\n", "max,notes,vendor\n")
    .replace("4\n", '4,"see, later",Acme\n')
    .replace("6\n", "6,,\n"),
}


def loaded(folder, content, name="list.csv", **settings):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_problem(name, **settings)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_parts_list_reads_alike_and_silently(form, folder):
    with warnings.catch_warnings(action="error"):
        assert loaded(folder, FORMS[form]).subsystems == EXPECTED


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save("list.xlsx")
    return load_problem("list.xlsx", limits={"cost": 9000})


def test_a_workbook_reads_alike(folder):
    rows = [
        [float(c) if c[0].isdigit() else c for c in row] for row in csv.reader(PLAIN.splitlines())
    ]
    assert workbook([["Title"], [], *rows]).subsystems == EXPECTED
    rows[1][3] = "=600*2"
    with pytest.raises(InputError, match=r"row 2, column 'cost': '=600\*2' is not a number"):
        workbook(rows)


def test_code_pages_and_names_in_any_script(folder):
    with pytest.warns(InputWarning, match="read as Windows-1252"):
        assert (
            loaded(folder, PLAIN.replace("pump", "Kühl pumpe").encode("cp1252")).subsystem_names[0]
            == "Kühl pumpe"
        )
    assert (
        loaded(
            folder, PLAIN.replace("pump", "насос").encode("cp1251"), encoding="cp1251"
        ).subsystem_names[0]
        == "насос"
    )
    problem = loaded(
        folder, PLAIN.replace("pump", "主 ポンプ"), structure="parallel(主 ポンプ, valve)"
    )
    assert not len(problem.structure.singles)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.encode("utf-16"),
        lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda t: t.replace("[limits]", "[ Limits ]").replace(
            "reliability = 0.9,", 'Reliability = "90%",'
        ),
    ],
)
def test_each_form_of_a_problem_file_reads_alike(change, folder):
    problem = loaded(folder, change(get_problem("fyffe").sources[0].read_text()), "fyffe.toml")
    assert problem.arguments == get_problem("fyffe").arguments


def test_an_ambiguous_number_is_never_read_silently(folder):
    text = PLAIN.replace("1200", '"1,200"')
    with pytest.warns(InputWarning, match=r"'1,200' can mean 1200 or 1\.2"):
        assert loaded(folder, text).subsystems == EXPECTED
    with pytest.raises(InputError, match=r"row 2, column 'cost': '1,200' can mean"):
        text = PLAIN.replace(",", ";").replace("1200", "1,200").replace("0.9", "9")
        loaded(folder, text.replace("reliability", "reliability (%)"), limits={"cost": 9000})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2100", "ask", "row 3, column 'cost': 'ask' is not a number"),
        ("1200,30,1,4\npump,premium,0.97,2100", "$12,30,1,4\npump,premium,0.97,¥21", "mixes"),
        ("reliability", "reliability (nines)", "'nines' is not converted"),
        ("2100", "", "row 3, column 'cost': The cell is empty"),
        ("2100", "2,100", "row 3: It has 8 cells"),
        ("26,1,4", "26,1,5", "'5' disagrees with '4' in row 2"),
        ("reliability", "reliabilty", "Did you mean 'reliability'"),
        ("subsystem", "subsytem", "did you mean that by 'subsytem'"),
        ("premium", "standard", "'standard' is listed twice"),
        ("weight", "cost", "Two columns are headed 'cost'"),
        ("reliability", "mtbf", "set mission_time"),
        ("reliability,cost", "mtbf (cycles),cost", "'cycles' is not converted"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_mistakes_in_a_parts_list(old, new, message, folder):
    with pytest.raises(InputError, match=message):
        loaded(folder, PLAIN.replace(old, new), limits={"cost": 9000})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "# spare,old,0.5,1,1,1,2\n", "row 5: '# spare' starts a comment"),
        (PLAIN + "Total,,,3450,60,,\n", "row 5: 'Total' starts"),
        (PLAIN.replace("\n", ",cold\n").replace("max,cold", "max,Standby type"), "mean 'strategy'"),
        (PLAIN.replace("\n", ",big\n").replace("max,big", "max,size"), "'size' has no numbers"),
    ],
)
def test_nothing_is_left_out_silently(text, message, folder):
    with pytest.warns(InputWarning, match=message):
        assert loaded(folder, text).subsystems == EXPECTED


def test_mistakes_are_reported_together(folder):
    with pytest.raises(InputError) as error:
        loaded(folder, PLAIN.replace("0.90", "1.9").replace("150", "-150"), limits={"cost": 9})
    first, second = str(error.value).split("\n")
    assert first.startswith("list.csv, row 2") and "1.9; give a number from 0 to 1" in first
    assert second.startswith("list.csv, row 4, column 'cost'") and "-150" in second
    text = get_problem("fyffe").sources[0].read_text()
    with pytest.raises(InputError) as error:
        loaded(folder, text.replace("mixing", "mixng").replace("= 0.85,", "= 8.5,", 1), "p.toml")
    assert "key mixng" in str(error.value) and "Did you mean 'mixing'" in str(error.value)
    assert "p.toml, key subsystems[3].parts[1]" in str(error.value)


def test_repair_columns_make_the_repairable_model(folder):
    problem = loaded(
        folder,
        "subsystem,part,mtbf,mttr,cost,crew_cost\ns,a,9,1,5,2\n,b,9,1,4,7\n",
        limits={"cost": 9},
    )
    assert isinstance(problem, RepairableProblem) and solve(problem).design.resources == {"cost": 7}


def test_distributions_are_fitted_from_a_column(folder):
    (folder / "seen.csv").write_text("year;pump\n1;0,90\n2;0,92\n3;0,94\n")
    text = 'format = 1\nmodel = "stochastic"\n[[subsystems]]\nname = "s"\nmax = 1\n'
    text += '[[subsystems.parts]]\nname = "p"\n'
    problem = loaded(
        folder,
        text + 'distribution = { file = "seen.csv", column = "Pump", family = "normal" }',
        "p.toml",
    )
    assert problem.describe([1]).reliability == pytest.approx(0.92, abs=1e-5)


@pytest.mark.parametrize("name", list_problems())
def test_a_problem_can_be_stated_as_plain_data(name):
    problem = get_problem(name)
    copy = from_document(json.loads(json.dumps(to_document(problem))), Path("copy.json"))
    assert copy.describe(problem.xu) == problem.describe(problem.xu)


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("big.csv", lambda: b"x" * 21_000_000, "file size limit"),
        ("long.csv", lambda: PLAIN + "a\n" * 200_001, "200,000 rows"),
        ("wide.csv", lambda: "," * 500 + PLAIN, "200 columns"),
        ("deep.toml", lambda: "a = " + "[" * 5000, "nesting limit"),
    ],
)
def test_oversized_files_are_refused_by_name(name, content, limit, folder):
    with pytest.raises(TooLargeError, match=limit):
        loaded(folder, content(), name)


def test_other_stated_limits(folder):
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 101_000_000)
    with pytest.raises(TooLargeError, match="unpacks past"):
        load_problem("bomb.xlsx")
    with pytest.raises(TooLargeError, match="nesting"):
        Structure.of_system("series(" * 200 + "a" + ")" * 200, ["a"])
    names = [f"a{i}" for i in range(6000)]
    with pytest.raises(TooLargeError, match="decision diagram"):
        Structure.of_system(f"kofn(3000, {', '.join(names)})", names)
    rows = "".join(f"s,{i},{0.5 + i / 100},{1 + i / 50},{2 - i / 50},40,5000\n" for i in range(30))
    with pytest.raises(TooLargeError, match="option table"):
        solve(loaded(folder, f"subsystem,part,reliability,cost,weight,k,max\n{rows}"), "exact")


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9",
        "__import__('os')",
        "n.real",
        "[n]",
        "(lambda: 1)()",
        "n if r else 1",
        "'a' * 9",
        "n < r",
    ],
)
def test_a_formula_can_do_nothing_but_arithmetic(text):
    with pytest.raises(InputError):
        Formula(text, ["n", "r"])


def test_a_failed_write_leaves_the_old_file_whole(folder, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (folder / "out.json").write_text("old")
    before = set(folder.iterdir())
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_result(solve(get_problem("repairable-3")), "out.json")
    assert (folder / "out.json").read_text() == "old" and set(folder.iterdir()) == before


def garbled(chance, text):
    pieces = [
        *"(),;\"'\n\t.%-=[]{}^*09e \0é",
        "1e999",
        "nan",
        "true",
        "kofn(",
        "**",
        "[]",
        "-1",
        "9" * 30,
    ]
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(text) + 1)
        text = (
            text[:at] + chance.choice(["", *pieces]) + text[at + chance.choice([0, 0, 1, 3, 9]) :]
        )
    return text


def retyped(chance, document):
    """Replace one value, anywhere in a document, with one of some other kind."""
    key = chance.choice(list(document) if isinstance(document, dict) else range(len(document)))
    if isinstance(document[key], dict | list) and document[key] and chance.random() < 0.8:
        retyped(chance, document[key])
    else:
        document[key] = chance.choice(
            [0, -1, 0.5, 1e308, float("nan"), True, "", "x", [], [[]], [1, 2], {}, {"a": 1}]
        )
    return document


@pytest.mark.parametrize("kind", ["structure", "formula", "table", "toml", "document"])
@pytest.mark.filterwarnings("ignore::rrap_pymoo.InputWarning")
def test_parsers_succeed_or_raise_the_products_own_error(kind, folder):
    chance, outcomes = random.Random(kind), set()
    examples = sorted((ROOT / "problems").glob("*.toml"))
    documents = [
        json.dumps(to_document(p))
        for p in [get_problem("multistate"), *map(load_problem, examples)]
    ]
    parse = {
        "structure": lambda: Structure.of_system(
            garbled(chance, "series(a, kofn(2, a, b, 'c'), bridge(a, b, c, a, b))"), "abc"
        ),
        "formula": lambda: Formula(garbled(chance, "2 * (-9 / ln(r))^1.5 + max(n, 3)"), "nr")(
            {"n": 2.0, "r": 0.5}
        ),
        "table": lambda: loaded(folder, garbled(chance, chance.choice([PLAIN, EUROPEAN]))),
        "toml": lambda: loaded(
            folder, garbled(chance, chance.choice(examples).read_text()), "p.toml"
        ),
        "document": lambda: from_document(
            retyped(chance, json.loads(chance.choice(documents))), Path("p")
        ),
    }[kind]
    for _ in range(800):
        try:
            parse()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
