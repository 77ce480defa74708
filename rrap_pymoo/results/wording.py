"""Keys as words, and numbers as their reader would write them, in the units of the user's list."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from rrap_pymoo.model.arrays import complement
from rrap_pymoo.model.measures import HOURS_A_YEAR, failure_label
from rrap_pymoo.results.layout import Records, format_dependability

_LABELS = {
    "CatalogProblem": "Parts from a list, over one mission",
    "RepairableProblem": "Repaired parts from a list",
    "RedundancyProblem": "Counts and part reliabilities",
    "FuzzyRateProblem": "Counts and fuzzy failure rates",
    "RiskProblem": "Reliability against risk",
    "StochasticProblem": "Parts of uncertain reliability",
    "MultiStateProblem": "Multi-state systems and their suppliers",
    "SafetyProblem": "Safety function",
    "unreliability": "Chance of failure",
    "downtime_hours_per_year": "Downtime",
    "mttf": "Mean time to failure",
    "crew": "Repairers",
    "max_crew": "Most repairers",
    "k": "Parts needed",
    "min": "Fewest parts",
    "max": "Most parts",
    "r": "Part reliability",
    "z": "Trade-off Z",
    "added": "To add",
    "pfd": "PFDavg",
    "lambda_du": "λDU",
    "lambda_dd": "λDD",
    "lambda_s": "λS",
    "alpha": "α",
    "n_eval": "Evaluations",
    "n_partial_eval": "Partial evaluations",
    "most": "Allowed",
    "slack": "To spare",
    "binds": "Binding",
    "importance": "Birnbaum importance",
    "minimize": "Minimise",
    "sil limit": "SIL asked for",
    "r_min": "Least part reliability",
    "r_max": "Most part reliability",
    "tradeoff": "Trade-off",
    "default_tradeoff": "Default trade-off",
    "floor": "Least availability allowed",
    "p_value": "p-value",
    "loc": "Location",
}
_CAPITALS = re.compile(r"\b(sil|pfd|pfh|mtbf|mttr|mttf|mpi|igd|ks)\b")
_NEAR_ONE = ("reliability", "availability", "r", "target", "floor", "switch_reliability")
_CHANCES = ("unreliability", "unavailability", "failure", "pfd", "pfh", "importance", "gap")
_BANDED = (*_CHANCES, "risk_reduction_factor")
_PERCENTS = ("share", "common_cause", "common_cause_detected", "test_coverage", "discount_rate")
_ESTIMATES = (
    *("downtime_hours_per_year", "mttf", "mean_up_time", "mean_down_time", "seconds"),
    "spurious_trips",
)
_TIMES = ("mttf", "mean_up_time", "mean_down_time", "mission_time", "mtbf", "mttr", "weibull_scale")
_RATES = ("failure_rate", "repair_rate", "switch_rate", "gamma_rate")
_MONEY = ("cost", "total_cost", "crew_cost", "test_cost", "trip_cost", "loss", "adds")
_FIXED_UNITS = {
    "downtime_hours_per_year": "hours a year",
    "spurious_trips": "a year",
    **dict.fromkeys(["test_interval", "test_intervals"], "hours"),
    **dict.fromkeys(["pfh", "lambda_du", "lambda_dd", "lambda_s"], "per hour"),
}
_NAMED_BY_KEY = ("limit", "term", "figure", "setting", "output")
_SIGNS = ("€", "$", "£", "¥", "₹")
_SPANS = ((HOURS_A_YEAR, "years"), (24.0, "days"), (1.0, "hours"), (1 / 60, "minutes"))
_PERIODS = ((HOURS_A_YEAR, "year"), (HOURS_A_YEAR / 12, "month"))


def label(key: str) -> str:
    """Put a key or a class's name into words. What a user wrote keeps its letters."""
    if key in _LABELS:
        return _LABELS[key]
    if key.endswith(".count"):
        return f"Count of {key.removesuffix('.count')}"
    words = _CAPITALS.sub(lambda match: match[0].upper(), key.replace("_", " "))
    first = words.partition(" ")[0]
    return words[:1].upper() + words[1:] if first.isascii() and first.islower() else words


def in_a_sentence(key: str) -> str:
    """Return the label as it reads after other words."""
    words = label(key)
    is_ours = key in _LABELS or words[:1] != key[:1]
    return words[:1].lower() + words[1:] if is_ours and words[1:2].islower() else words


def number(value: float, digits: int = 6, *, exact_units: bool = True) -> str:
    """Write `digits` significant digits, with separators, and with `exact_units` all whole ones."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infinite"
    if 0.99 < value < 1 and float(f"{value:.{digits}g}") == 1:
        return format_dependability(complement(value), 2).rstrip("0")
    if value and not 1e-4 <= abs(value) < 1e15:
        mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
        return f"{float(mantissa):.{digits}g}e{int(power)}"
    if exact_units and abs(value) >= 10**digits:
        return f"{value:,.0f}"
    return f"{Decimal(f'{value + 0.0:.{digits}g}'):,f}"


def chance(value: float, digits: int = 3) -> str:
    """Write a probability. It is never rounded up to 1, or to the edge of a SIL's band."""
    while value > 0 and digits < 7:
        rounded = f"{value:.{digits - 1}e}"
        if float(rounded.partition("e")[0]) != 1 or float(rounded) <= value * (1 + 1e-12):
            break
        digits += 1
    return number(value, digits)


def percent(share: float, digits: int = 2) -> str:
    """Write a share of 1. Only all reads as 100%, and only none as 0%."""
    if 0 < abs(share) < 1e-4:
        return "<0.01%"
    if 0.9999 < abs(share) < 1:
        return ">99.99%"
    while abs(share) != 1 and abs(float(f"{share:.{digits}g}")) == 1 and digits < 4:
        digits += 1
    return f"{number(100 * share, digits)}%"


def period(hours: float) -> str:
    """Write a time that someone chose, exactly: "4 years", "6 months", "1,000 hours"."""
    size, name = next((s for s in _PERIODS if hours > 0 and hours % s[0] == 0), (1.0, "hour"))
    return f"{number(hours / size)} {name}{'s' * (hours != size)}"


def duration(hours: float, digits: int = 3) -> str:
    """Write a time in the unit that suits its size."""
    if not math.isfinite(hours):
        return number(hours)
    if 0 < hours < 0.01 / 3600:
        return "under 0.01 seconds"
    size, name = next((s for s in _SPANS if hours >= 2 * s[0]), (1 / 3600, "seconds"))
    text = number(hours / size, digits, exact_units=False)
    return f"{text} {name.removesuffix('s') if text == '1' else name}"


def downtime(unavailability: float, digits: int = 3) -> str:
    """Write the time down in a year: in hours at the most, as plants count it."""
    hours = HOURS_A_YEAR * unavailability
    return f"{f'{number(hours, digits)} hours' if hours >= 2 else duration(hours, digits)} a year"


def odds(failure: float, digits: int = 3) -> str:
    """Write a chance as "0.13% (1 in 760)"."""
    text = percent(failure, digits) if failure >= 1e-4 else chance(failure, digits)
    if not 1e-12 < failure < 0.2:
        return text
    return f"{text} (1 in {number(1 / failure, digits, exact_units=False)})"


@dataclass(frozen=True)
class Wording:
    """Writes one problem's figures. A problem has its own as `_wording`.

    `clock` is the unit of time, as "hour", and `units` has each resource's. Either may be unknown.
    """

    clock: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    size: str = ""
    """The unit of capacities and demands."""

    def unit(self, key: str) -> str:
        money = self.units.get("cost", "")
        key = key if key in self.units else key.removesuffix(" limit")
        if self.units.get(key):
            return self.units[key]
        if key in _MONEY:
            return money
        if key in ("yearly_cost", "downtime_cost") and key not in self.units and money:
            return f"{money} {'a year' if key == 'yearly_cost' else 'an hour'}"
        if self.clock and key in (*_TIMES, *_RATES) and key not in self.units:
            return f"{self.clock}s" if key in _TIMES else f"per {self.clock}"
        return self.size if key in ("capacity", "demand") else _FIXED_UNITS.get(key, "")

    def heading(self, key: str) -> str:
        """Name a column or an axis: "Cost (k€)"."""
        return f"{label(key)} ({unit})" if (unit := self.unit(key)) else label(key)

    def number(self, key: str, value: float, digits: int = 0) -> str:
        """Write a figure without its unit, with what digits its kind deserves, or `digits`."""
        if key in _NEAR_ONE and 0 < value < 1:
            return format_dependability(complement(value), max(digits, 4)).rstrip("0")
        if key in _BANDED or key.startswith(("unavailability of ", "share of time")):
            return chance(value, max(digits, 3))
        if key in _PERCENTS and key not in self.units:
            return percent(value, max(digits, 3))
        if key in ("total_cost", "adds") and abs(value) >= 1e4:  # Worked out, so cents say nothing.
            return number(value, max(digits, 4))
        if key in _ESTIMATES:
            return number(value, max(digits, 3), exact_units=False)
        return number(value, max(digits, 6))

    def amount(self, key: str, value: float, digits: int = 0) -> str:
        """Write a figure with its unit: "€1,200", "35 kW", "5.2 minutes a year"."""
        if key == "downtime_hours_per_year":
            return downtime(value / HOURS_A_YEAR, max(digits, 3))
        text, unit = self.number(key, value, digits), self.unit(key)
        if key in ("test_interval", "mission_time") and unit == "hours":
            return period(value)
        sign, _, rest = unit.partition(" ")
        if sign in _SIGNS and value >= 0:
            return f"{sign}{text} {rest}".strip()
        return f"{text} {unit}".strip() if math.isfinite(value) else text

    def cell(self, record: Mapping[str, Any], column: str) -> str:
        """Write one value of a record. Its unit is in the column's `heading`."""
        value = record.get(column)
        if column in _NEAR_ONE and isinstance(record.get(failure_label(column)), float):
            return format_dependability(record[failure_label(column)])
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str):
            return label(value) if column in _NAMED_BY_KEY else value
        if not isinstance(value, int | float) or column == "seed":
            return "" if value is None else str(value)
        if column in ("used", "most", "slack") and "limit" in record:
            return self.amount(record["limit"], value)
        return self.number(column, value)

    def grid(self, records: Records) -> list[list[str]]:
        """Return the headings, then each record's cells."""
        columns = list(dict.fromkeys(key for record in records for key in record))
        rows = ([self.cell(record, column) for column in columns] for record in records)
        return [list(map(self.heading, columns)), *rows]
