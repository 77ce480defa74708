"""Which rows of a sheet are its header, its units, its totals and its remarks."""

import math
import re
from collections.abc import Callable, Container
from pathlib import Path

from rrap_pymoo.errors import warn
from rrap_pymoo.files.column import NOT_GIVEN, amount_of, text_of
from rrap_pymoo.files.headings import NAMES, heading_of, name_and_unit
from rrap_pymoo.files.units import NONE, unit_of
from rrap_pymoo.files.workbooks.cells import Cell, Rows

HEADER_WITHIN = 200
Rating = Callable[[list[str]], int]
"""How many headings a row has that a reader knows, or 0 if it cannot be the header."""

_TOTALS = "total[est]?|totaal|summ[ae]|gesamt|gesamtsumme|razem|toplam|итого|всего|合計|合计|总计|σ"
_TOTAL = re.compile(
    rf"(?:(?:grand|system|overall|plant) |sous-|zwischen)?(?:{_TOTALS})"
    r"(?: ?\(.*\)| (?:system|cost|costs|plant|for .*))?|.*\bsub-? ?totals?\b.*"
)
_MAY_BE_TOTAL = re.compile(f"sum|{_TOTALS}")
_MEAN = re.compile(r"average|avg\.?|mean")
_WHOLE = re.compile(
    rf"total\b.*|sum\b.*|all|{_MEAN.pattern}"
    r"|(?:(?:whole|complete|overall|series) )?(?:system|plant|overall|series)"
    r"(?: ?\(.*\)| mt[bt]f| fit| failure rate| (?:un)?(?:reliability|availability))?"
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
        if (group := _group_of(header, texts, position)) and not (lower or unit.is_known):
            joined[position], is_evident = f"{group} ({text})", True
        elif lower and not (unit.is_known and heading_of(header[position])):
            joined[position], is_evident = text, True
        elif unit == NONE or unit == unit_of(name_and_unit(header[position])[1]):
            is_evident = True
        else:
            is_own_heading = not header[position] or header.count(header[position]) > 1
            is_own_heading = is_own_heading and not unit.is_known
            joined[position] = text if is_own_heading else f"{header[position]} ({unit.label})"
            is_evident |= unit.is_known
    return joined if is_evident else None


def _group_of(header: list[str], below: list[str], position: int) -> str:
    """Return the figure's heading that spans this column and others, such as its Low and Mean."""
    first = position
    while first and header[first] in ("", header[first - 1]):
        first -= 1
    after = first + 1
    is_spread = after < min(len(header), len(below)) and header[after] in ("", header[first])
    if not (is_spread and below[first] and below[after] and below[first] != below[after]):
        return ""
    meant = heading_of(header[first])
    has_units = below[after].casefold() in ("unit", "units", "uom")
    return header[first] if meant and meant.meaning not in NAMES and not has_units else ""


def heads(above: list[Cell], row: list[Cell], key: int) -> bool:
    """Tell whether a name stands on a line of its own, over rows that leave it blank."""
    if key >= min(len(above), len(row)) or row[key] != "":
        return False
    return above[key] != "" and above.count("") == len(above) - 1


def is_comment(row: list[Cell]) -> bool:
    return bool(row) and str(row[0]).startswith("# ")


def is_remark(row: list[Cell]) -> bool:
    """Tell a banner merged across the table, or a footnote, from a row that lacks its data."""
    if len({*row, ""}) > 2:
        return False
    filled = [cell for cell in row if cell != ""]
    if not isinstance(filled[0], str):
        return False
    return len(filled) > 2 or bool(_REMARK.fullmatch(filled[0].replace("\n", " ")))


def drop_summary(path: Path, body: dict[int, list[Cell]], key: int) -> None:
    """Leave out a last row whose every number sums up the rows above, if its name agrees."""
    if len(body) < 3:
        return
    *above, (number, last) = body.items()
    name = text_of(last[key]).casefold().rstrip(": ") if key < len(last) else ""
    others = [*last[:key], *last[key + 1 :]]
    has_words = any(cell not in NOT_GIVEN and not amount_of(cell) for cell in others)
    is_whole = bool(_WHOLE.fullmatch(name)) or not (name or has_words)
    columns = (
        (found[0].value(), [amount_of(row[at]) for _, row in above if at < len(row)])
        for at, cell in enumerate(last)
        if at != key and (found := amount_of(cell)) and is_whole
    )
    ways = [_ways(total, [a[0].value() for a in figures if a], name) for total, figures in columns]
    if not has_words and all(ways) and any(way - {"alike"} for way in ways):
        warn(f"{path.name}, row {number}: it sums up the rows above, and was left out.")
        del body[number]
    elif name and ways:
        warn(
            f"{path.name}, row {number}: {text_of(last[key])!r} was read as a subsystem. If it "
            "sums up the rows above, delete it or start it with '# '."
        )


def _ways(total: float, terms: list[float], name: str) -> set[str]:
    """Return how a number may sum up others: as those of a series do, or as their mean."""
    terms = [term for term in terms if 0 < term < math.inf]
    if len(terms) < 2:
        return set()
    results = {"sum": sum(terms), "mtbf": 1 / sum(1 / term for term in terms)}
    if max(terms) < 0.5:
        results["unreliability"] = 1 - math.prod(1 - term for term in terms)
    if _MEAN.fullmatch(name) and len({*terms}) > 1:
        results["mean"] = sum(terms) / len(terms)
    ways = {way for way, result in results.items() if math.isclose(result, total, rel_tol=5e-3)}
    # Near 1, any two reliabilities are close, so it is their complements that must agree.
    if max(terms) <= 1 and math.isclose(1 - math.prod(terms), 1 - total, rel_tol=0.02):
        ways.add("reliability")
    return ways or ({"alike"} if {total} == {*terms} else set())


def total_label(row: list[Cell], key: int, names: Container[str]) -> str | None:
    """Return the label of a row of totals: its name, or what stands where it has none.

    "Pumps total" is one if "pumps" is among the `names` above it, in lower case.
    """
    if not _MAY_BE_TOTAL.search(str(row).casefold()):
        return None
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
