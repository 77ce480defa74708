"""Which rows of a sheet are its header, its units, its totals and its remarks."""

import re
from collections.abc import Callable, Container

from rrap_pymoo.files.column import amount_of, text_of
from rrap_pymoo.files.headings import heading_of, name_and_unit
from rrap_pymoo.files.units import NONE, unit_of
from rrap_pymoo.files.workbooks.cells import Cell, Rows

HEADER_WITHIN = 200
Rating = Callable[[list[str]], int]
"""How many headings a row has that a reader knows, or 0 if it cannot be the header."""

_TOTAL = re.compile(
    r"(?:(?:grand|system|overall|plant) )?(?:totals?|summe|gesamt|σ)"
    r"(?: ?\(.*\)| (?:system|cost|costs|plant|for .*))?|.*\bsub-? ?totals?\b.*"
)
_SUBTOTAL = re.compile(r"(?i)sub-? ?total:?")
_REMARK = re.compile(r"(?i)\W{3,}|[*†¹²³].*|\(?\d\) .*|notes?:?|legend:?|n\.?b\b.*|.*\w: .*")


def header_row(rows: Rows, rate: Rating) -> tuple[tuple[int, int], int] | None:
    """Return the header's merit and index. A title may hold a heading too, but no more of them."""
    best = None
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        if is_comment(row) or not (known := rate([text_of(cell) for cell in row])):
            continue
        merit = known, min(len({cell for cell in row if cell != ""}), 3)
        if best is None or merit > best[0]:
            best = merit, index
        if known > 2:
            break
    return best


def joined_header(header: list[str], below: list[Cell], key: int) -> list[str] | None:
    """Return the headings with the row below, if that row has units or the rest of them."""
    texts = [text_of(cell) for cell in below]
    if key < len(texts) and texts[key] != header[key] and unit_of(texts[key].strip("[]()")) != NONE:
        return None
    joined, is_evident = list(header), False
    if any(text[:1].isdigit() and not re.match("1[0/eE ]", text) for text in texts):
        return None
    for position, text in enumerate(texts[: len(header)]):
        if position == key or text in ("", header[position]):
            continue
        unit, lower = unit_of(text[1:-1] if text[0] in "([" else text), heading_of(text)
        is_unit = (unit.is_known and not unit.is_number) or re.fullmatch(r"(?i)(1e|10\^)-?\d", text)
        if amount_of(below[position]) and not is_unit:
            return None
        if lower and not (unit.is_known and heading_of(header[position])):
            joined[position], is_evident = text, True
        elif unit == NONE or unit == unit_of(name_and_unit(header[position])[1]):
            is_evident = True
        else:
            is_own_heading = not header[position] or header.count(header[position]) > 1
            is_own_heading = is_own_heading and not unit.is_known
            joined[position] = text if is_own_heading else f"{header[position]} ({unit.label})"
            is_evident |= unit.is_known
    return joined if is_evident else None


def heads(above: list[Cell], row: list[Cell], key: int) -> bool:
    """Tell whether a name stands on a line of its own, over rows that leave it blank."""
    if key >= min(len(above), len(row)) or row[key] != "":
        return False
    return above[key] != "" and above.count("") == len(above) - 1


def is_comment(row: list[Cell]) -> bool:
    return bool(row) and str(row[0]).startswith("# ")


def is_remark(row: list[Cell]) -> bool:
    """Tell a banner merged across the table, or a footnote, from a row that lacks its data."""
    filled = [cell for cell in row if cell != ""]
    if not isinstance(filled[0], str) or any(cell != filled[0] for cell in filled):
        return False
    return len(filled) > 2 or bool(_REMARK.fullmatch(filled[0].replace("\n", " ")))


def total_label(row: list[Cell], key: int, names: Container[str]) -> str | None:
    """Return the label of a row of totals: its name, or what stands where it has none.

    "Pumps total" is one if "pumps" is among the `names` above it, in lower case.
    """
    labels = [row[key]] if key < len(row) and row[key] != "" else []
    if not labels:  # Beside other words, "Total" may be a vendor.
        words = {cell for cell in row if isinstance(cell, str) and cell and not amount_of(cell)}
        labels = [*words] if len(words) == 1 else [row[0]] * (key > 0)
    elif key and not str(row[key])[0].isalpha():
        labels.append(row[0])
    following = row[key + 1] if key + 1 < len(row) else ""
    for label in labels:
        if not isinstance(label, str) or not (word := label.casefold().rstrip(": ")):
            continue
        if _TOTAL.fullmatch(word) or (word.endswith(" total") and word[:-6] in names):
            return label
        # "Sum" may be a subsystem, and is if it has a part.
        if word == "sum" and not (isinstance(following, str) and following[:1].isalpha()):
            return label
    is_subtotal = isinstance(following, str) and _SUBTOTAL.fullmatch(following)
    return str(following) if is_subtotal else None
