"""The names of a list's subsystems, with the slips that people make in them."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rrap_pymoo.errors import folded, listing, note, warn
from rrap_pymoo.files.column import DASHES, Column, fault_of
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.table import Table

_DITTO = {'"', "〃", "''", "”", "„", "^", "↑", "同上", "ditto", "do.", "dito", "idem", *DASHES}
_DITTO |= {"as above", "same as above", '-"-'}
_MOST_PAIRS_NOTED = 10


def checked_names(table: Table, column: Column) -> list[str]:
    for index, cell in enumerate(column.cells):
        if fault_of(cell):
            table.refuse_cell(index, column, "name", "")
    return column.texts()


def is_ditto(text: str) -> bool:
    return text.casefold() in _DITTO


def rows_by_subsystem(table: Table, column: Column, request: Request) -> dict[str, list[int]]:
    """Group the rows. Spellings of one name are one subsystem, unless the structure has both."""
    rows, name = defaultdict(list), ""
    for index, text in enumerate(checked_names(table, column)):
        if is_ditto(text):
            note(f"Under {column.heading!r}, {text!r} was read as the name above it.")
        elif text:
            name = text
        if name:
            rows[name].append(index)
        else:
            table.mistake(index, "The first row has no subsystem; name it.", column)
    spellings = defaultdict(list)
    for name in rows:
        if name.casefold().endswith((" total", " totals")):
            note(f"{name!r} was read as a subsystem. If it is a sum, start its row with '# '.")
        spellings[folded(name)].append(name)
    meant: dict[str, str] = {}
    for alike in (alike for alike in spellings.values() if len(alike) > 1):
        placed = [name for name in alike if request.places(name)] or alike[:1]
        if others := [name for name in alike if name not in placed]:
            meant |= dict.fromkeys(others, placed[0])
            warn(
                f"{table.path.name}, row {table.rows[rows[others[0]][0]]}: "
                f"{listing(map(repr, others))} and {placed[0]!r} were read as one subsystem. Name "
                "them apart if they are two."
            )
        if len(placed) > 1:
            warn(
                f"{' and '.join(map(repr, placed))} were read as two subsystems, since the "
                "structure names both."
            )
    merged: dict[str, list[int]] = defaultdict(list)
    for name, indices in rows.items():
        merged[meant.get(name, name)] += indices
    for first, second in _nearly_equal(merged)[:_MOST_PAIRS_NOTED]:
        is_punctuation = folded(first).rstrip(".,;:") == folded(second).rstrip(".,;:")
        (warn if is_punctuation else note)(
            f"{table.path.name}, row {table.rows[merged[second][0]]}: {second!r} and {first!r} "
            "were read as two subsystems. Spell them alike if they are one."
        )
    return {name: sorted(indices) for name, indices in merged.items()}


def _nearly_equal(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pair names that differ by punctuation, a plural, or one letter of a long word."""
    seen: dict[str, str] = {}
    pairs: dict[tuple[str, str], None] = {}
    for name in names:
        words = re.findall(r"[^\W\d_]+|\d+(?:\W\d+)*|[+#'′]", folded(name.replace(" ", "_")))[:12]
        words = [word.removesuffix("s") if len(word) > 3 else word for word in words]
        forms = ["".join(words)] + [
            "".join([*words[:place], word[:at] + word[at + 1 :], *words[place + 1 :]])
            for place, word in enumerate(words)
            if 4 <= len(word) < 30 and word.isalpha()
            # The last letter may tell siblings apart, as in "pumpA" and "pumpB".
            for at in range(len(word) - 1)
        ]
        for form in filter(None, forms):
            first = seen.setdefault(form, name)
            is_long = len(form) > 4 or form == forms[0]
            if first != name and is_long and folded(first) != folded(name):
                pairs[first, name] = None
    return list(pairs)
