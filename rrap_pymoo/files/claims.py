"""A column's claim to a meaning."""

import re
from dataclasses import dataclass

from rrap_pymoo.files.column import Column
from rrap_pymoo.files.headings import COLUMNS, NAMES, Rank

LIVES = tuple(name for name, field in COLUMNS.items() if field.is_life)
NOTE = "note"
FIRST_LIVES = ("reliability", "unreliability", "failure_rate", "mtbf")
REPAIRS = ("mttr", "repair_rate")
FIRST_COLUMNS = (*NAMES, *FIRST_LIVES, *REPAIRS, "crew_cost", "k", "min", "max", "strategy")
"""Release 1.0.0 knew these, and read any other column of numbers as a resource."""


@dataclass
class Claim:
    column: Column
    meaning: str
    rank: Rank
    order: int = 0


def settle(column: Column, meaning: str) -> str:
    """Return the flag that would give a column a meaning."""
    return flag(column.heading, meaning)


def flag(heading: str, meaning: str) -> str:
    text = f"{heading}={meaning}"
    return f"--column {text}" if re.fullmatch(r"[\w=.]+", text) else f'--column "{text}"'
