"""An answer as a decision: the pieces that the terminal and the report lay out, all in words."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KeyFigure:
    """Such as "Cost", "€412,000" and "of €420,000 allowed"."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Contribution:
    """A subsystem's part in the failures: `percent` to draw, `share` and `amount` to print."""

    name: str
    percent: float
    share: str
    amount: str


@dataclass(frozen=True)
class Section:
    """Some sentences, then a table whose first row is its headings. Either may be empty."""

    title: str
    sentences: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Decision:
    """In reading order. `contributions` come largest first, under `contributions_title`."""

    headline: tuple[str, ...]
    figures: tuple[KeyFigure, ...] = ()
    changes: Section | None = None
    """From a given design to the best one."""
    buy: Section | None = None
    contributions_title: str = ""
    contributions: tuple[Contribution, ...] = ()
    held_back: Section | None = None
    firmness: Section | None = None
