"""Tables made to fit the width of a printed page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rrap_pymoo.results.layout import text_width

MOST_ROWS = 500
_LETTERS_ACROSS, _LETTERS_OF_PROSE, _PADDING = 132, 20, 2
_NUMBER = re.compile(
    r"[-+−<>]?[€$£¥₹]?[-+−]?(1 - )?\d[\d,.]*(e-?\+?\d+)?( ?[^\s\d×]{1,8})?|infinite"
)


@dataclass(frozen=True)
class PageTable:
    """`kinds` has each column's style: "number", "text", or "prose" if it may be broken."""

    headings: Sequence[str]
    kinds: Sequence[str]
    rows: Sequence[Sequence[str]]
    left_out: int = 0


def kinds_of(rows: Sequence[Sequence[str]]) -> list[str]:
    """Style each column by its cells. The first names the rows, even if by numbers."""
    kinds = []
    for index, (_, *cells) in enumerate(zip(*rows, strict=True)):
        is_number = index and all(_NUMBER.fullmatch(cell) for cell in cells if cell)
        is_long = max(map(text_width, cells), default=0) > _LETTERS_OF_PROSE
        kinds.append("number" if is_number else "prose" if is_long else "text")
    return kinds


def page_tables(rows: Sequence[Sequence[str]]) -> list[PageTable]:
    """Cut a table that is too wide into several, each with the columns that name the rows."""
    if len(rows) < 2:
        return []
    shown = rows[: MOST_ROWS + 1]
    kinds, widths = kinds_of(shown), []
    for heading, *cells in zip(*shown, strict=True):
        longest = max(map(text_width, [*heading.split(), *cells]), default=0)
        widths.append(min(longest, _LETTERS_OF_PROSE + 4) + _PADDING)
    is_named_by_one = len({row[0] for row in shown}) == len(shown)
    names = [0] if is_named_by_one or len(widths) < 2 else [0, 1]
    groups = [list(names)]
    for column in range(len(names), len(widths)):
        if sum(widths[index] for index in [*groups[-1], column]) > _LETTERS_ACROSS:
            groups.append(list(names))
        groups[-1].append(column)
    return [
        PageTable(
            [shown[0][index] for index in group],
            [kinds[index] for index in group],
            [[row[index] for index in group] for row in shown[1:]],
            len(rows) - len(shown),
        )
        for group in groups
    ]
