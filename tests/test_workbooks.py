"""The cells of workbooks: xlsx against openpyxl's reader, and what each kind of file shows."""

import datetime
import random
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from books import WRITERS, write_ods, write_xlsx
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.xml.constants import REL_NS, SHARED_STRINGS
from test_sheets import figures, said

from rrap_pymoo import InputError, TooLargeError, load_problem
from rrap_pymoo.files.workbooks import read_sheets
from rrap_pymoo.files.workbooks.cells import Formatted, Uncalculated

pytestmark = pytest.mark.filterwarnings("ignore::rrap_pymoo.InputWarning")
ROWS = [["subsystem", "reliability", "cost", "max"], ["a", 0.9, 42000, 1]]
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHOWN = {"0.0%": 100, '0 "h"': 1, '#,##0,"k€"': 1e-3, "[$€-407] #,##0.00": 1}
"""Number formats with a unit, and what each multiplies by."""


def rewrite(name, change):
    with zipfile.ZipFile(name) as archive:
        parts = {part: archive.read(part).decode() for part in archive.namelist()}
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part, xml in parts.items():
            archive.writestr(part, change(xml))


def _random_cell(chance):
    day = datetime.datetime(2020, 1, chance.randint(1, 28), chance.randrange(24))
    return chance.choice(
        [
            (chance.uniform(-1, 1) * 10 ** chance.randint(-12, 9), "0.00E+00"),
            (chance.randrange(99), "General"),
            (chance.uniform(0, 5e4), chance.choice(list(SHOWN))),
            (chance.choice(["a&b<c>", " pad ", "λ Kühler", "two\nlines", "007", "日本"]), "@"),
            (CellRichText("MT", TextBlock(InlineFont(b=True), "BF "), "(h)"), "General"),
            (chance.choice([True, False, "#REF!", "#N/A", "=1+1", "=A1", None]), "General"),
            (day, "yyyy-mm-dd"),
            (datetime.timedelta(minutes=chance.randrange(9999)), "[h]:mm"),
            (datetime.time(chance.randrange(24), 30), "h:mm"),
        ]
    )


def _write_random(name, chance):
    book = openpyxl.Workbook()
    if chance.random() < 0.5:
        book.epoch = MAC_EPOCH
    book.create_sheet("λ & more").sheet_state = chance.choice(["visible", "hidden", "veryHidden"])
    for sheet in book:
        for _ in range(60):
            cell = sheet.cell(chance.randint(1, 20), chance.randint(1, 30))
            cell.value, cell.number_format = _random_cell(chance)
        sheet.merge_cells(f"AF1:AG{chance.randint(1, 9)}")
        sheet["A21"], sheet.row_dimensions[21].hidden = "last", chance.random() < 0.5
    book.save(name)


def _restyle(name, chance):
    """Save the same cells as other programs do: with shared strings, or with a prefix."""
    if chance.random() < 0.6:
        strings = []

        def shared(match):
            strings.append(f'<si>{match[1]}<rPh sb="0" eb="1"><t>guide</t></rPh></si>')
            return f't="s"><v>{len(strings) - 1}</v>'

        rewrite(name, lambda xml: re.sub(r'(?s)t="inlineStr"><is>(.*?)</is>', shared, xml))
        assert strings
        with zipfile.ZipFile(name, "a") as archive:
            archive.writestr("xl/texts.xml", f'<sst xmlns="{MAIN}">{"".join(strings)}</sst>')
        kind = f'<Override PartName="/xl/texts.xml" ContentType="{SHARED_STRINGS}"/></Types>'
        link = f'<Relationship Id="texts" Type="{REL_NS}/sharedStrings" Target="texts.xml"/>'
        rewrite(name, lambda xml: xml.replace("</Types>", kind))
        rewrite(name, lambda xml: re.sub('<Relationship [^>]*"styles.xml"', rf"{link}\g<0>", xml))
    if chance.random() < 0.4:

        def prefixed(xml):
            if f'xmlns="{MAIN}"' not in xml:
                return xml
            xml = re.sub(r"<(/?)(\w+)(?=[ />])", r"<\1x:\2", xml)
            return xml.replace(f'xmlns="{MAIN}"', f'xmlns:x="{MAIN}"')

        rewrite(name, prefixed)


def _expected(cell):
    value = cell.value
    if isinstance(value, datetime.time):
        return pytest.approx(value.hour + value.minute / 60)
    if isinstance(value, datetime.timedelta):
        return pytest.approx(value.total_seconds() / 3600)
    if cell.data_type == "n":
        return pytest.approx(value * SHOWN.get(cell.number_format, 1), rel=1e-14, abs=0)
    return str(value).strip()


@pytest.mark.parametrize("seed", range(16))
def test_xlsx_is_read_as_openpyxl_reads_it(seed, tmp_path):
    chance, path = random.Random(seed), tmp_path / "b.xlsx"
    _write_random(path, chance)
    _restyle(path, chance)
    for ours, theirs in zip(read_sheets(path), openpyxl.load_workbook(path), strict=True):
        assert (ours.name, ours.is_visible) == (theirs.title, theirs.sheet_state == "visible")
        assert ours.has_hidden_rows == theirs.row_dimensions[21].hidden
        ranges = theirs.merged_cells.ranges
        assert ours.merged == [(r.min_row - 1, r.min_col - 1, r.max_row, r.max_col) for r in ranges]
        cells = {(c.row, c.column): c for row in theirs for c in row if c.value is not None}
        found = {
            (r, c): cell
            for r, row in enumerate(ours.rows, 1)
            for c, cell in enumerate(row, 1)
            if cell != ""
        }
        assert found.keys() == cells.keys()
        for place, cell in found.items():
            assert (cell.value if isinstance(cell, Formatted) else cell) == _expected(cells[place])
            assert isinstance(cell, Uncalculated) == (cells[place].data_type == "f")


def test_formulas_are_read_by_their_saved_values_and_places_may_be_left_out(folder):
    cells = (
        '<c><f t="shared" ref="A3:B3" si="0">1+1</f><v>2</v></c><c><f t="shared" si="0"/><v>3</v>'
        '</c><c t="str"><f>""</f><v/></c><c t="str"><f>A1</f><v>a_x005F_x000D_</v></c>'
        '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>'
    )
    write_xlsx("b.xlsx", {"Data": ROWS})
    rewrite("b.xlsx", lambda xml: xml.replace("</sheetData>", f"<row>{cells}</row></sheetData>"))
    assert read_sheets(Path("b.xlsx"))[0].rows[2] == [2, 3, "", "a_x000D_", "#DIV/0!"]


def test_empty_rows_count_towards_no_limit_and_values_do(folder):
    def with_rows(rows):
        write_xlsx("b.xlsx", {"Data": ROWS})
        rewrite("b.xlsx", lambda xml: xml.replace("</sheetData>", f"{rows}</sheetData>"))
        return load_problem("b.xlsx")

    bordered = "".join(f'<row r="{r}"><c r="A{r}" s="0"/></row>' for r in range(3, 210_000))
    assert with_rows(bordered).subsystem_names == ("a",)
    with pytest.raises(TooLargeError, match="200,000 rows"):
        with_rows("<row><c><v>1</v></c></row>" * 210_000)
    with pytest.raises(TooLargeError, match="200 columns"):
        with_rows(f"<row>{'<c><v>1</v></c>' * 1000}<unclosed></row>")


def test_entities_are_not_expanded(folder):
    write_xlsx("b.xlsx", {"Data": ROWS})
    start = '<!DOCTYPE worksheet [<!ENTITY a "b">]><worksheet '
    rewrite("b.xlsx", lambda xml: xml.replace("<worksheet ", start))
    with pytest.raises(InputError, match="not a readable workbook"):
        load_problem("b.xlsx")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_life_that_is_shown_in_cycles_is_no_time(kind, folder):
    WRITERS[kind](f"b.{kind}", {"Data": [["subsystem", "mtbf"], ["a", (9000, '0 "cycles"')]]})
    with pytest.raises(InputError, match="'cycles' is not converted"):
        load_problem(f"b.{kind}", mission_time="1y")


@pytest.mark.parametrize(
    ("factor", "value", "text", "euros"),
    [
        (1000, 42000, "42", 42000),
        (1000, 42000, "42 k€", 42000),
        (1000, 400, "0", 400),
        (1000, 42, "42", 42000),
        (1000, 12510, "12.510", 12510000),
        (1, 0.004, "0.00 M€", 4000),
    ],
)
def test_ods_may_show_a_number_divided(factor, value, text, euros, folder):
    write_ods("b.ods", {"Data": [["subsystem", "reliability", "cost (k€)", "max"], ROWS[1]]})
    old = 'value="42000"><text:p>42000<'
    new = f'value="{value}" display-factor="{factor}"><text:p>{text}<'
    rewrite("b.ods", lambda xml: xml.replace(old, new))
    assert figures(load_problem("b.ods"), "cost") == pytest.approx([euros / 1000])


def test_cells_that_are_struck_through_get_a_note(folder):
    for kind, write in WRITERS.items():
        write(f"b.{kind}", {"Data": ROWS})
        assert "struck through" not in said(load_problem(f"b.{kind}"))
    book = openpyxl.load_workbook("b.xlsx")
    book.active["A2"].font = Font(strike=True)
    book.save("b.xlsx")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(ROWS):
        for c, value in enumerate(row):
            sheet.write(r, c, value, xlwt.easyxf(f"font: struck_out {r}"))
    book.save("b.xls")
    style = (
        '<s:style xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0" s:name="void">'
        '<s:text-properties s:text-line-through-style="solid"/></s:style><office:body>'
    )
    rewrite("b.ods", lambda xml: xml.replace("<office:body>", style))
    rewrite("b.ods", lambda xml: xml.replace('"0.9"', '"0.9" table:style-name="void"'))
    for kind in WRITERS:
        assert "struck through" in said(load_problem(f"b.{kind}"))
