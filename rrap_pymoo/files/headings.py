"""What a heading means by itself: "MTBF_hours" is the field `mtbf`, in hours."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from rrap_pymoo.files.units import NONE, unit_of, with_carets
from rrap_pymoo.inputs.fields import Quantity, fields_of
from rrap_pymoo.inputs.parts import Part, Subsystem

OF_PART, OF_SUBSYSTEM = (
    {name: field for name, field in fields_of(owner).items() if field.is_column}
    for owner in (Part, Subsystem)
)
COLUMNS = OF_PART | OF_SUBSYSTEM
NAMES = {
    "subsystem": (
        *("subsystem name", "function", "block", "assembly", "subassembly", "stage", "tier"),
        *("service", "equipment", "equipment name", "element", "lru", "asset", "item", "item name"),
    ),
    "part": (
        *("part name", "part type", "component", "component name", "component type", "model"),
        *("make model", "device", "option", "alternative", "variant"),
    ),
}
"""The columns of names, each with its other headings, the likeliest first."""
ADDENDS = {"lambda_sd": "lambda_s", "lambda_su": "lambda_s"}
"""Data sheets give these apart, and the model takes their sum."""
BETA = "beta"
"""A Weibull shape or a common-cause factor, as the other columns decide."""
BARE_AFR = "per annum"
"""The unit of an annualised failure rate that does not say whether it is in percent."""

_IMPLIED_UNITS = {"fit": "FIT", "fits": "FIT", "fitrate": "FIT", "fpmh": "FPMH", "afr": "per year"}
_GREEK = {"λ": " lambda ", "β": " beta ", "η": " eta ", "μ": " mu ", "σ": " sigma "}
_COUNTING = r"\b(qty|quantity|count|number|no|nr|of|units|parts|channels|allowed)\b"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_UNIT = re.compile(r"(.+?) ?(?:[(\[]([^()\[\]]*)[)\]]|(%))")
_WIDE_BRACKETS = str.maketrans("（）［］【】％", "()[][]%")
_LONGEST_HEADING = 120


class Rank(IntEnum):
    """Of two columns with one meaning, that of lower rank has it."""

    TOLD = 0
    EXACT = 1
    SYNONYM = 2


@dataclass(frozen=True)
class Heading:
    meaning: str
    unit: str
    rank: Rank
    order: int = 0
    """Its place among the meaning's synonyms."""


def words_of(text: str) -> str:
    """Return a heading's words in lower case, with Greek letters spelt out. A sign is a word."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.findall(r"[^\W_]+|[%‰$€£¥₹]", "".join(_GREEK.get(c, c) for c in text)))


def _key(text: str) -> str:
    return words_of(text).replace(" ", "")


def name_and_unit(heading: str) -> tuple[str, str]:
    """Return a heading in lower case without the brackets that end it, and what is in them."""
    tidy = " ".join(heading[:500].translate(_WIDE_BRACKETS).split())
    match = _LAST_UNIT.fullmatch(tidy)
    return (match[1].lower(), (match[2] or match[3] or "").strip()) if match else (tidy.lower(), "")


def stems(text: str) -> list[tuple[str, str]]:
    """Return each way to read a text as a name and then a unit: "cost_keur", "MTBF in hours"."""
    cuts = (match.start() for match in re.finditer(r"[\s_,:/%]", text) if match.start())
    pairs = ((text[:cut], text[cut:].replace("_", " ").strip(" ,:")) for cut in cuts)
    return [
        (name, unit) for name, unit in pairs if unit_of(unit).is_known and unit_of(unit) != NONE
    ]


_SYNONYMS = NAMES | {name: field.synonyms for name, field in COLUMNS.items()}
_SYNONYMS |= {name: () for name, total in ADDENDS.items() if total in COLUMNS} | {BETA: ()}
_KNOWN = {
    _key(word): (name, order)
    for name, words in _SYNONYMS.items()
    for order, word in enumerate((name, *words))
}


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading | None:
    """Recognise a heading. Its unit is as written, and may be no unit at all."""
    if len(text) > _LONGEST_HEADING:
        return None
    text = text.translate(_WIDE_BRACKETS)
    bare = " ".join(_BRACKETS.sub(" ", text).split()).rstrip("*:†¹²³ ")
    bare = re.split(r" (?:@|at \d)", bare)[0]  # The conditions, as in "FIT @ 40 °C".
    for name, suffix in [(bare, ""), *stems(bare)]:
        if (found := _named(name)) is None or not _may_follow(name, found[0], suffix):
            continue
        meaning, order, implied = found
        units = [suffix] if suffix else []
        for inside in map(str.strip, _BRACKETS.findall(text)):
            other = _named(inside)
            is_symbol = other and other[0] in (meaning, BETA) and not other[2]
            if inside and not is_symbol:
                units.append(inside)
        is_exact = re.sub("[ -]", "_", name_and_unit(text)[0]) == meaning != BETA
        unit = ", ".join({unit_of(text): text for text in units}.values())
        if _key(name) == "afr" and not unit:
            return Heading(meaning, BARE_AFR, Rank.SYNONYM, order)
        if _key(name) == "failures" and not unit_of(unit).per:
            continue  # A count of them is no rate.
        if implied and (not unit_of(unit).is_known or unit_of(unit).is_number):
            unit = f"{unit if unit_of(unit).is_known else ''} {implied}".strip()
        return Heading(meaning, unit, Rank.EXACT if is_exact else Rank.SYNONYM, order)
    return None


def is_timed(meaning: str) -> bool:
    field = COLUMNS.get(ADDENDS.get(meaning, meaning))
    return field is not None and field.quantity in (Quantity.TIME, Quantity.RATE)


def _named(text: str) -> tuple[str, int, str] | None:
    """Return the meaning, its order, and any unit that the word implies."""
    if (key := _key(text)) in _KNOWN:
        return *_KNOWN[key], _IMPLIED_UNITS.get(key, "")
    words = words_of(text).split()
    for cut in range(1, len(words)):  # Said twice, as in "Failure rate λ" or "MTBF / MTTF".
        halves = ["".join(words[:cut]), "".join(words[cut:])]
        meanings = {_KNOWN.get(half, ("",))[0] for half in halves} - {BETA}
        if len(meanings) == 1 and "" not in meanings and not meanings & {*NAMES}:
            return meanings.pop(), 1, "".join(_IMPLIED_UNITS.get(half, "") for half in halves[1:])
    name = _KNOWN.get(_key(re.sub(_COUNTING, "", " ".join(words))), ("",))[0]
    return (name, 1, "") if name in COLUMNS and COLUMNS[name].quantity is Quantity.COUNT else None


def _may_follow(name: str, meaning: str, suffix: str) -> bool:
    """Tell a unit from a qualifier: "MTBF min" is a least value, and "MTTF d" a dangerous one."""
    if not suffix:
        return True
    word = with_carets(suffix).casefold()
    if word in ("min", "s", "a", "w", "t", "m", "k") or meaning in NAMES:
        return False
    return word != "d" or _key(name) not in ("mttf", "lambda", "failurerate", BETA)
