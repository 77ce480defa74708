"""A result as a workbook. Figures are numbers with all their digits, and names are only text."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

from rrap_pymoo.files.workbooks.cells import letters
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.decision import Decision
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Records, printable, text_width
from rrap_pymoo.results.wording import Wording, label

_NARROWEST, _WIDEST, _WIDEST_PROSE = 11, 48, 110
_MOST_COLUMNS = 16_384
_NEAR_ONE = ("reliability", "availability", "r")
_BOLD, _SHADE = Font(bold=True), PatternFill("solid", fgColor="DDE6F0")
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def result_workbook(
    result: Any,
    parts: Records,
    words: Wording,
    decision: Decision | None = None,
    chosen: int | None = None,
    opening: Sequence[str] = (),
) -> bytes:
    """`parts` are the rows of the design, or of the `chosen` point, as `load_design` reads them.

    `opening` takes the place of the result's headline.
    """
    book, design = _Book(words), result if isinstance(result, Design) else None
    if isinstance(result, Solution):
        design = result.design
    elif isinstance(result, Front) and chosen is not None:
        design = result.points[chosen]
    book.summary(result, design, decision, opening)
    if design is not None:
        # The headings stay the keys, so that the sheet can be changed and evaluated.
        book.table("Design", parts, {key: key.capitalize() for row in parts for key in row})
        for title, records in design.tables().items():
            book.table("Subsystems" if title == "Design" else title, records)
    if decision and decision.changes:
        book.table("After the changes", result.best.design.to_records())
    if isinstance(result, Solution) and not design and result._advice and result._advice.design:
        book.table("The nearest design", result._advice.design.to_records())
    if isinstance(result, Front):
        _front(book, result, chosen)
    elif not isinstance(result, Solution | Design):
        tables = result.tables() if hasattr(result, "tables") else {"Result": result.to_records()}
        for title, records in tables.items():
            book.table(title, records)
    if decision:
        shares = [{"subsystem": c.name, "share": c.percent / 100} for c in decision.contributions]
        book.table("Contributions", shares)
        for section in (decision.changes, decision.held_back, decision.firmness):
            if section and section.rows:
                book.sheet(section.title, section.rows)
    book.sheet("Notes", [["Notes"], *([note] for note in getattr(result, "notes", ()))])
    return book.content()


def _front(book: "_Book", front: Front, chosen: int | None) -> None:
    """Give each point a row: its figures, and then a column for each subsystem."""
    records, headings = [], {}
    for index, point in enumerate(front.points):
        record: dict[Any, Any] = {"point": index + 1}
        record |= {} if chosen is None else {"suggested": "yes" if index == chosen else None}
        record |= point.totals()
        for row in point.to_records():
            name = ": ".join(row[key] for key in ("system", "subsystem") if key in row)
            headings[key := ("subsystem", name)] = name
            record[key] = " + ".join(filter(None, [record.get(key), _makeup(row)]))
        records.append(record)
    book.table("Front", records, headings)


def _makeup(row: Mapping[str, Any]) -> str:
    if "version" in row:
        return f"{row['count']} × {row['version']} from {row['supplier']}"
    said = [row["parts"] or "none" if "parts" in row else str(row["count"])]
    said += [f"{key} {row[key]:.12g}" for key in ("r", "crew") if row.get(key) is not None]
    said += [row["strategy"]] if row.get("strategy") not in (None, "active") else []
    said += [f"{row['vote']}, tested every {row['test_interval']:g} h"] if "vote" in row else []
    return ", ".join(said)


class _Book:
    def __init__(self, words: Wording) -> None:
        self._words, self._book = words, Workbook()
        self._book.remove(self._book.active)

    def summary(
        self, result: Any, design: Design | None, decision: Decision | None, opening: Sequence[str]
    ) -> None:
        said = list(opening) or ([result.headline()] if hasattr(result, "headline") else [])
        said += decision.headline if decision else []
        if design and not decision:
            said += [violation.message for violation in design.violations]
        for section in (decision.held_back, decision.firmness) if decision else ():
            said += section.sentences if section else ()
        rows: list[list[Any]] = [["Summary", *["Value", "Limit"] * bool(design)]]
        keys = [""] * (1 + len(said))
        rows += [[text] for text in said]
        for key, value in design.totals().items() if design else ():
            assert design
            rows.append([self._words.heading(key), value, design.limits.get(key)])
            keys.append(key)
        if type(result) is Solution and result.status == "feasible" and result.gap:
            rows.append(["Gap to the proved bound", result.gap])
            keys.append("share")
        self.sheet("Summary", rows, keys_down=keys)

    def table(self, title: str, records: Records, headings: Mapping[Any, str] = {}) -> None:
        if not records:
            return
        keys = list(dict.fromkeys(key for record in records for key in record))[:_MOST_COLUMNS]
        first = [headings[key] if key in headings else self._words.heading(key) for key in keys]
        rows = ([_worded(key, record.get(key)) for key in keys] for record in records)
        self.sheet(title, [first, *rows], keys)

    def sheet(
        self,
        title: str,
        rows: Sequence[Sequence[Any]],
        keys: Sequence[Any] = (),
        keys_down: Sequence[str] = (),
    ) -> None:
        """The keys, of the columns or else of the rows, say how numbers are shown."""
        sheet = self._book.create_sheet(_sheet_name(title))
        is_prose = title in ("Summary", "Notes")
        widest = _WIDEST_PROSE if is_prose else _WIDEST
        widths = [_NARROWEST] * len(rows[0])
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                if value is None:
                    continue
                key = keys[across] if keys else keys_down[down] if keys_down else ""
                width = _fill(cell := sheet.cell(down + 1, across + 1), key, value)
                if not down:
                    cell.font, cell.fill, cell.alignment = _BOLD, _SHADE, _WRAPPED
                    width = min(width, 20)
                elif width > widest:
                    cell.alignment = _WRAPPED
                widths[across] = max(widths[across], min(width, widest))
        for across, width in enumerate(widths):
            sheet.column_dimensions[letters(across)].width = width + 2
        sheet.freeze_panes, sheet.print_title_rows = "A2" if is_prose else "B2", "1:1"
        sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
        if sum(widths) < 250:
            sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0

    def content(self) -> bytes:
        self._book.save(content := io.BytesIO())
        return content.getvalue()


def _worded(key: Any, value: Any) -> Any:
    return label(value) if key == "term" and isinstance(value, str) else value


def _sheet_name(title: str) -> str:
    return re.sub(r"[\[\]:*?/\\]", " ", printable(title))[:31].strip("' ") or "Table"


def _fill(cell: Any, key: Any, value: Any) -> int:
    """Set a cell, and return how many letters wide it shows."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        value = "yes" if value else "no"
    if isinstance(value, float) and not math.isfinite(value):
        value = "unknown" if math.isnan(value) else "infinite"
    if isinstance(value, int | float):
        cell.value = value
        cell.number_format, width = _number_format(key, value)
        return width
    cell.value = text = printable(str(value))
    # Text is stored as text even if it reads as a formula or an error, and stays so when edited.
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return text_width(text)


def _number_format(key: Any, value: float) -> tuple[str, int]:
    if key == "seed":
        return "0", len(str(value))
    if key == "share":
        return "0.00%", 8
    if key in _NEAR_ONE and 0 < value < 1:
        places = min(max(6, 3 - math.floor(math.log10(1 - value))), 15)
    elif value and not 1e-3 <= abs(value) < 1e15:
        return "0.00E+00", 9
    else:  # As many of six digits as it has.
        places = len(f"{value:.6g}".partition(".")[2]) if abs(value) < 1e5 else 0
    return "#,##0" + ("." + "0" * places) * bool(places), len(f"{value:,.{places}f}")
