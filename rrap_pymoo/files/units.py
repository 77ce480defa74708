"""Units as people write them: h, years, FIT, per 1e6 h, %, k€, kW."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

_ONE = Fraction(1)
_CLOCKS = {
    "second": (Fraction(1, 3600), "s sec"),
    "minute": (Fraction(1, 60), "min"),
    "hour": (_ONE, "h hr fh heure stunde stunden std hora ore uur ч 小时 時間"),
    "day": (Fraction(24), "d jour tage tagen día dia giorni"),
    "week": (Fraction(168), "w wk semaine woche wochen semana"),
    "month": (Fraction(730), "mo mth mois monat monate meses mesi"),
    "year": (Fraction(8760), "a y yr annum an année jahr jahre jahren año ano anni jaar лет 年"),
}
_HOURS_IN = {
    word + plural: hours
    for name, (hours, words) in _CLOCKS.items()
    for word in (name, *words.split())
    for plural in ("", "s")[: 1 + (len(word) > 1)]
}
_SIGNS = {
    "€": "eur euro euros",
    "$": "dollar dollars",
    "USD": "usd us$",
    "£": "gbp",
    "¥": "",
    "JPY": "jpy yen 円",
    "CNY": "cny rmb 元",
    "₹": "inr rs",
    "₽": "rub руб",
    "PLN": "zł",
    "BRL": "r$",
    "AUD": "a$ au$",
    "CAD": "c$ ca$",
}
_CODES = "chf cad aud nzd sgd hkd mxn sek nok dkk kr pln czk brl zar krw aed"
_CURRENCIES = {word: sign for sign, words in _SIGNS.items() for word in (sign, *words.split())}
_CURRENCIES |= {code: code.upper() for code in _CODES.split()}
_ALSO_WRITTEN = {"$": "USD CAD AUD NZD SGD HKD MXN", "¥": "JPY CNY", "KR": "SEK NOK DKK"}
_POWERS = {
    word: power
    for power, words in {
        -9: "ppb",
        -6: "ppm",
        -3: "‰",
        -2: "% percent pct",
        3: "k thousand thousands 000 000s '000 '000s tsd тыс 千",
        4: "万",
        5: "lakh lakhs",
        6: "million millions mio mn mln млн 百万",
        7: "crore crores",
        8: "億 亿",
        9: "billion billions bn mrd",
    }.items()
    for word in words.split()
}
_PREFIXES = {"m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_PHYSICAL = {
    prefix + base: (base, Fraction(10) ** power)
    for base in ("W", "VA", "Wh", "V", "A", "Ah", "g", "m", "B", "J", "N", "Pa", "Hz", "bps")
    for prefix, power in _PREFIXES.items()
} | {
    word: (base, Fraction(size))
    for words, base, size in (
        ("kw KW kilowatt kilowatts", "W", "1000"),
        ("watt watts", "W", "1"),
        ("kva KVA", "VA", "1000"),
        ("KG kgs kilogram kilograms", "g", "1000"),
        ("gram grams", "g", "1"),
        ("t tonne tonnes", "g", "1000000"),
        ("lb lbs", "g", "453.59237"),
        ("cm", "m", "0.01"),
        ("l L litre litres liter liters", "l", "1"),
        ("ml mL cm3 cm^3", "l", "0.001"),
        ("m3 m^3", "l", "1000"),
        ("m2 m^2", "m2", "1"),
        ("bar", "Pa", "100000"),
    )
    for word in words.split()
}
_COUNTED = re.compile(
    r"|-|–|—|#|1|n|nos?|nr|qty|count|number|pcs?|pieces?|ea|each|off|units?|parts?|items?"
    r"|channels?|fraction|0-1|f|fail(ure)?s?|faults?|repairs?|events?"
)
_EACH = r"ea|each|unit|part|item|pc|piece|device|channel|crew|repairer|test|demand|mission|trip"
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−’", "0123456789-+-'")


@dataclass(frozen=True)
class Unit:
    """`scale` times `size` of a `base`, in each `per` hours if that is given.

    `scale` is a multiplier such as k or %. The base of times is "h"; a plain number has none.
    """

    scale: Fraction = _ONE
    base: str = ""
    size: Fraction = _ONE
    per: Fraction | None = None
    label: str = field(default="", compare=False)
    is_known: bool = True

    def __hash__(self) -> int:
        return hash((self.base, self.scale.numerator, self.size.numerator))

    @property
    def is_number(self) -> bool:
        return not self.base and self.per is None

    @property
    def is_time(self) -> bool:
        return self.base == "h" and self.per is None

    @property
    def is_money(self) -> bool:
        return self.is_known and self.base in _CURRENCIES.values()

    def under(self, heading: "Unit") -> "Unit":
        """Complete a cell's unit from its heading's: 1.2% under "per year", €42 under "k€"."""
        if heading is NONE:
            return self
        if self.base and not self.is_money:  # The usual case, and comparing units is slow.
            return self
        if self == NONE or heading == NONE:
            return heading if self == NONE else self
        if self.is_number:
            return replace(heading, scale=self.scale, label=self.label)
        if self.is_money:
            scale = heading.scale if self.scale == 1 else self.scale
            return replace(self, scale=scale, per=self.per or heading.per)
        return self

    def in_units_of(self, other: "Unit") -> Fraction | None:
        """Return how many of `other` this is, or None if they measure different things."""
        bases = {self.base, other.base}
        is_alike = (
            len(bases) == 1
            or ("" in bases and (self.is_money or other.is_money))
            or any(bases <= {sign, code} for sign, c in _ALSO_WRITTEN.items() for code in c.split())
        )
        if not is_alike or (self.per is None) != (other.per is None):
            return None
        ours, theirs = (unit.scale * unit.size / (unit.per or 1) for unit in (self, other))
        return ours / theirs


NONE = Unit()


def clock_name(hours: Fraction) -> str:
    return next(name for name, (size, _) in _CLOCKS.items() if size == hours)


def times(value: float, factor: Fraction) -> float:
    """Multiply in decimal, so that 97% is the same float as 0.97."""
    numerator, denominator = factor.as_integer_ratio()
    if numerator == denominator:
        return value
    return float(Decimal(repr(value)) * numerator / denominator)


def with_carets(text: str) -> str:
    """Write 10⁻⁶ as 10^-6, before normalising can make it 10-6."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", r"^\g<0>", text).translate(_SUPERSCRIPTS)
    return unicodedata.normalize("NFKC", text)


@lru_cache(maxsize=4096)
def unit_of(written: str) -> Unit:
    """Read a unit. One that is not known converts only to itself."""
    label = " ".join(written.split()).removeprefix("in ")
    if not label:
        return NONE
    known = _quotient(with_carets(label)) if len(label) < 60 else None
    if known is None:
        return Unit(base=label.casefold().removesuffix("s"), label=label, is_known=False)
    return replace(known, label=label)


def unit_among(words: str) -> Unit:
    """Read a heading's unit, which may stand among remarks: "h, from vendor", "k€ excl. VAT"."""
    whole = unit_of(words)
    if whole.is_known:
        return whole
    pieces = re.split(r"[,;] ", words)
    if (joined := unit_of(" ".join(pieces))).is_known:
        return joined
    known = [unit for unit in map(unit_of, pieces) if unit.is_known and unit != NONE]
    single = words.split()[:8]
    runs = (" ".join(single[at : at + n]) for n in (2, 1) for at in range(len(single)))
    money = next((unit for unit in map(unit_of, runs) if unit.is_money), whole)
    return known[0] if len(known) == 1 else money


def _quotient(text: str) -> Unit | None:
    text = re.sub(r"(?i)\b(operating|calendar|running|flight|flying|of)\b", "", text)
    text = re.sub(r"(?i)\bp\.a\.?$", "/y", text)
    text = re.sub(r"(?i)\bfits?$", "/1e9 h", text)
    text = re.sub(r"(?i)\bfpmh$", "/1e6 h", text)
    text = re.sub(r"(?i)\b([a-df-z]|[a-z]{2,}) ?\^?-1$", r"/\1", text)
    top, *bottoms = (part.strip(" .") for part in re.split(r"(?i)/|\bper\b", text))
    bottoms = [bottom for bottom in bottoms if not re.fullmatch(_EACH, bottom.lower())]
    unit = _term(top)
    if unit is None or not bottoms:
        return unit
    period = _term(bottoms[0])
    if len(bottoms) > 1 or period is None or not period.is_time:
        return None
    return replace(unit, size=unit.size / period.scale, per=period.size)


def _term(text: str) -> Unit | None:
    """Read a unit with perhaps a multiplier before it, or after it as in "$k" or "h × 1000"."""
    if (unit := _word(text)) is not None:
        return unit
    if re.search(r"[;|\t]|,(?!000)", text):
        return None
    for cut in range(len(text), 0, -1):
        left, right = text[:cut].strip(), text[cut:].strip()
        for multiplier, word, may_stand_there in (
            (left, right, True),
            (right, left, right.startswith(("x", "×"))),
        ):
            unit = _word(word)
            if unit is None or not (may_stand_there or unit.is_money):
                continue
            if scale := _multiplier(multiplier, is_money=unit.is_money):
                return replace(unit, scale=scale)
    return None


def _word(text: str) -> Unit | None:
    lower = text.lower()
    if text in _PHYSICAL:
        base, size = _PHYSICAL[text]
        return Unit(base=base, size=size)
    if lower in _HOURS_IN:
        return Unit(base="h", size=_HOURS_IN[lower])
    if lower in _CURRENCIES:
        return Unit(base=_CURRENCIES[lower])
    return NONE if _COUNTED.fullmatch(lower) else None


def _multiplier(text: str, *, is_money: bool) -> Fraction | None:
    text = text.lstrip("x×*· ").rstrip(". ")
    power = 6 if text == "M" else _POWERS.get(text.lower())
    if is_money and power is None:
        power = {"m": 6, "mm": 6, "t": 3}.get(text.lower())
    # Engineers write 10E-6 for a millionth.
    if match := re.fullmatch(r"(?i)(?:(?:10?)?e|10 ?(?:\^|\*\*)|10(?=-))([-+]?\d\d?)", text):
        power = int(match[1])
    elif re.fullmatch(r"10{0,2}([, ]?000)+|100", text):
        power = text.count("0")
    return None if power is None else Fraction(10) ** power
