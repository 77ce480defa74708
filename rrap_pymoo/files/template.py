"""A workbook to fill in with a parts list."""

import io

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

from rrap_pymoo.files.headings import COLUMNS
from rrap_pymoo.files.workbooks.cells import letters

_ROWS = (
    ("Subsystem", "Part", "MTBF (h)", "MTTR (h)", "Cost", "k", "Max", "Notes"),
    ("pump", "standard", 20000, 24, 1200, 1, 4, "Replace these examples with your own rows."),
    ("pump", "premium", 45000, 24, 2100, 1, 4, "Rows of one subsystem are types to choose among."),
    ("valve", "gate", 90000, 8, 150, 2, 6, "k of the parts must work, and Max may be fitted."),
)
_GUIDE = (
    ("To solve it", "rrap solve FILE --limit cost=6000"),
    ("To see how it is read", "rrap check FILE"),
    ("Without repair", "Delete the column MTTR, and add --set mission_time=1y."),
    ("Units", "Change them in the headings: MTBF (years), Failure rate (FIT), Cost (k€)."),
    ("Resources", "Any other column of numbers, such as Weight (kg), can be limited too."),
    ("", ""),
    ("Columns you may add", "What they mean"),
)


def template(name: str) -> bytes:
    book = Workbook()
    parts, guide = book.active, book.create_sheet("Guide")
    parts.title, parts.freeze_panes = "Parts", "A2"
    for row in _ROWS:
        parts.append(row)
    for topic, text in _GUIDE:
        guide.append((topic, text.replace("FILE", name)))
    for column, field in COLUMNS.items():
        guide.append((column, field.meaning.replace("`", "")))
    for sheet, widths in ((parts, (18, 18, 12, 12, 12, 6, 6, 50)), (guide, (24, 100))):
        for position, width in enumerate(widths):
            sheet.column_dimensions[letters(position)].width = width
    for cell in (*parts[1], *guide[len(_GUIDE)]):
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
    for _, cell in guide.iter_rows():
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    book.save(content := io.BytesIO())
    return content.getvalue()
