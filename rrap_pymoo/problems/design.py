"""A design in the user's own names and units."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal, localcontext
from typing import Any

from rrap_pymoo.model.arrays import complement


def format_dependability(failure: float, digits: int = 4) -> str:
    """Write `1 - failure` with enough decimals that a near miss never reads as 1."""
    if failure <= 0:
        return "1"
    nines = max(0, -math.floor(math.log10(failure)) - 1)
    if nines > 14:
        return f"1 - {failure:.{digits - 1}e}"
    with localcontext(prec=40):
        return f"{1 - Decimal(repr(float(failure))):.{max(6, nines + digits)}f}"


def html_table(records: Sequence[Mapping[str, Any]], caption: str) -> str:
    """Lay records out for a notebook, with every name escaped."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    rows = [[f"<th>{html.escape(column)}</th>" for column in columns]]
    rows += [[f"<td>{html.escape(cell(r, column))}</td>" for column in columns] for r in records]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    # The classes keep a notebook's MathJax from reading dollar signs in names.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{html.escape(caption)}</caption>{body}</table>"
    )


def text_table(records: Sequence[Mapping[str, Any]]) -> str:
    """Lay records out in aligned columns."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    rows = [columns, *([cell(record, column) for column in columns] for record in records)]
    rows = [[printable(text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def cell(record: Mapping[str, Any], column: str) -> str:
    """Write one value of a record for people to read."""
    value = record.get(column)
    if column in ("reliability", "availability") and f"un{column}" in record:
        return format_dependability(record[f"un{column}"])
    if column == "r" and isinstance(value, float):
        return format_dependability(complement(value))
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e5 else f"{value:.10g}"
    return "" if value is None else str(value)


@dataclass(frozen=True)
class Violation:
    """A limit, target or rule that a design breaks."""

    name: str
    value: float
    limit: float
    message: str


@dataclass(frozen=True)
class SubsystemDesign:
    """What one subsystem is made of. Fields that its model lacks are None."""

    subsystem: str
    count: int
    failure: float
    resources: dict[str, float]
    parts: dict[str, int] | None = None
    r: float | None = None
    failure_rate: float | None = None
    strategy: str | None = None
    crew: int | None = None
    mean_up_time: float | None = None
    mean_down_time: float | None = None

    def to_dict(self, dependability: str) -> dict[str, Any]:
        values = {key: value for key, value in vars(self).items() if value is not None}
        failure, resources = values.pop("failure"), values.pop("resources")
        # JSON has no infinity.
        values = {key: None if value == math.inf else value for key, value in values.items()}
        outcome = {dependability: 1 - failure, f"un{dependability}": failure}
        parts = {} if self.parts is None else {"parts": dict(self.parts)}
        return values | parts | outcome | {"resources": dict(resources)}


@dataclass(frozen=True)
class Cut:
    """The range of system unreliability at one membership level."""

    alpha: float
    most_failure: float
    least_failure: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "alpha": self.alpha,
            "reliability": [1 - self.most_failure, 1 - self.least_failure],
            "unreliability": [self.least_failure, self.most_failure],
        }


@dataclass(frozen=True, kw_only=True)
class Design:
    """A scored design.

    `dependability` is "reliability" or "availability", and `failure` is one minus it, with every
    digit kept. `to_dict()` gives the JSON form and `to_records()` one flat row per subsystem.
    """

    dependability: str
    failure: float
    resources: dict[str, float]
    limits: dict[str, float]
    subsystems: tuple[SubsystemDesign, ...]
    violations: tuple[Violation, ...] = ()
    target: float | None = None
    risk: float | None = None
    z: float | None = None
    mode_risks: dict[str, float] = field(default_factory=dict)
    membership: tuple[Cut, ...] = ()

    @property
    def reliability(self) -> float:
        """The system's reliability, or its availability if it is repaired."""
        return 1 - self.failure

    @property
    def unreliability(self) -> float:
        return self.failure

    availability, unavailability = reliability, unreliability

    @property
    def feasible(self) -> bool:
        return not self.violations

    def totals(self) -> dict[str, float]:
        """Return the system's figures as one flat record."""
        return self._outcome() | self.resources

    def to_dict(self) -> dict[str, Any]:
        extras = {
            "target": self.target,
            "failure_modes": dict(self.mode_risks),
            "membership": [cut.to_dict() for cut in self.membership],
            "violations": [asdict(violation) for violation in self.violations],
        }
        return {
            **self._outcome(),
            "resources": dict(self.resources),
            "limits": dict(self.limits),
            "design": [subsystem.to_dict(self.dependability) for subsystem in self.subsystems],
            **{key: value for key, value in extras.items() if value},
        }

    def to_records(self) -> list[dict[str, Any]]:
        records = []
        for subsystem in self.subsystems:
            record = subsystem.to_dict(self.dependability)
            if subsystem.parts is not None:
                record["parts"] = " + ".join(f"{n} × {part}" for part, n in subsystem.parts.items())
            records.append(with_resources(record, record.pop("resources")))
        return records

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Return all that a reader is shown, as records by title."""
        return {"Design": self.to_records()}

    def _outcome(self) -> dict[str, float]:
        values = {
            self.dependability: 1 - self.failure,
            f"un{self.dependability}": self.failure,
            "risk": self.risk,
            "z": self.z,
        }
        return {key: value for key, value in values.items() if value is not None}

    def _summary(self) -> str:
        totals = self.totals()
        return ", ".join(f"{name} {cell(totals, name)}" for name in totals)

    def __str__(self) -> str:
        lines = [self._summary(), *(violation.message for violation in self.violations)]
        return "\n".join(
            [*map(printable, lines), "\n\n".join(map(text_table, self.tables().values()))]
        )

    def _repr_html_(self) -> str:
        notes = "".join(f" {violation.message}" for violation in self.violations)
        tables = "".join(html_table(records, title) for title, records in self.tables().items())
        return html_table([], f"{self._summary()}.{notes}") + tables


def with_resources(record: Mapping[str, Any], resources: Mapping[str, float]) -> dict[str, Any]:
    """Add resources to a flat record, renaming any that would hide one of its keys."""
    return dict(record) | {
        f"{name} (resource)" if name in record else name: amount
        for name, amount in resources.items()
    }


def outside_range(
    subsystem: str, what: str, value: float, least: float, most: float
) -> list[Violation]:
    """Return the violation, if there is one, of a subsystem's range for a count or for `r`."""
    if least <= value <= most:
        return []
    side, limit = ("under the least", least) if value < least else ("over the most", most)
    message = f"The {what} of subsystem {subsystem!r} is {value:.15g}, {side}, {limit:.15g}."
    return [Violation(f"{subsystem} {what}", float(value), float(limit), message)]
