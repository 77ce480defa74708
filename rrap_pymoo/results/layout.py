"""Records laid out for people, as text or HTML. Names stay text, and no near miss reads as 1."""

import html
import math
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from typing import Any

from rrap_pymoo.model.arrays import complement
from rrap_pymoo.model.measures import failure_label

Records = list[dict[str, Any]]
Tables = dict[str, Records]


def format_dependability(failure: float, digits: int = 4) -> str:
    """Write `1 - failure` with enough decimals that a near miss never reads as 1."""
    if failure <= 0:
        return "1"
    nines = max(0, -math.floor(math.log10(failure)) - 1)
    if nines > 14:
        return f"1 - {failure:.{digits - 1}e}"
    with localcontext(prec=40):
        return f"{1 - Decimal(repr(float(failure))):.{max(6, nines + digits)}f}"


def cell(record: Mapping[str, Any], column: str) -> str:
    """Write one value of a record."""
    value = record.get(column)
    if column in ("reliability", "availability") and record.get(failure_label(column)) is not None:
        return format_dependability(record[failure_label(column)])
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if 0.9999 < value < 1:
        return format_dependability(complement(value), 2).rstrip("0")
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


def without(record: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in record.items() if key not in keys}


def grid(records: Records) -> list[list[str]]:
    """Return the headings, then each record's cells."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    return [columns, *([cell(record, column) for column in columns] for record in records)]


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(map(_shown, text))


def _shown(character: str) -> str:
    is_harmless = unicodedata.category(character) == "Zs" or character in "\u200c\u200d"
    return character if character.isprintable() or is_harmless else repr(character)[1:-1]


def text_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(c) in "WF") - bool(unicodedata.combining(c)) for c in text
    )


def text_tables(lines: Sequence[str], tables: Tables, notes: Sequence[str] = ()) -> str:
    """Lay out some lines, each table under its title, and the notes."""
    return text_blocks(lines, [(title, (), grid(rows)) for title, rows in tables.items()], notes)


def text_blocks(
    lines: Sequence[str],
    sections: Sequence[tuple[str, Sequence[str], Sequence[Sequence[str]]]],
    notes: Sequence[str],
) -> str:
    """Each section is a title, sentences and rows of cells. No cell is cut short."""
    blocks = ["\n".join(map(printable, lines))] if lines else []
    for title, sentences, cells in (*sections, ("Notes", notes, ())):
        rows = [[printable(text) for text in row] for row in cells]
        widths = [max(map(text_width, column)) for column in zip(*rows, strict=True)]
        padded = [
            "  ".join(
                text + " " * (width - text_width(text))
                for text, width in zip(row, widths, strict=True)
            )
            for row in rows
        ]
        body = [f"- {printable(text)}" for text in sentences]
        if body := body + [""] * bool(body and padded) + padded:
            blocks.append("\n".join([printable(title), *(f"  {line}".rstrip() for line in body)]))
    return "\n\n".join(blocks)


def html_tables(lines: Sequence[str], tables: Tables, notes: Sequence[str] = ()) -> str:
    """Lay the same out for a notebook."""
    parts = [f"<p>{html.escape(line)}</p>" for line in lines]
    for title, records in tables.items():
        rows = (
            "".join(
                f"<t{'d' if index else 'h'}>{html.escape(text)}</t{'d' if index else 'h'}>"
                for text in row
            )
            for index, row in enumerate(grid(records))
        )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        parts.append(f"<table><caption>{html.escape(title)}</caption>{body}</table>")
    if notes:
        parts += ["<ul>", *(f"<li>{html.escape(note)}</li>" for note in notes), "</ul>"]
    # The classes keep a notebook's MathJax from reading dollar signs in names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Tabulated:
    """Prints as its `lines` and then its `tables`, in a notebook too."""

    def lines(self) -> list[str]:
        return []

    def tables(self) -> Tables:
        return {}

    def _notes(self) -> tuple[str, ...]:
        return ()

    def __str__(self) -> str:
        return text_tables(self.lines(), self.tables(), self._notes())

    def _repr_html_(self) -> str:
        return html_tables(self.lines(), self.tables(), self._notes())
