"""A design in the user's own names and units."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from rrap_pymoo.model.measures import HOURS_A_YEAR, failure_label
from rrap_pymoo.results.layout import Tables, Tabulated, cell, without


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
    others: dict[str, Any] | None = None
    added: dict[str, int] | None = None
    """The parts beyond those installed, if the system has any installed."""
    state_probabilities: tuple[float, ...] | None = None
    """The share of time with 0, 1, ... of a repaired subsystem's parts failed."""
    capacity: float | None = None
    """What its parts give when all work, if it has a `demand`: with a curve, the highest level."""
    demand: float | None = None

    @classmethod
    def of(
        cls, name: str, failure: float, resources: dict[str, float], details: Mapping[str, Any]
    ) -> Self:
        """Take a subsystem model's description. Keys that are no field are kept in `others`."""
        known = {key: value for key, value in details.items() if key in cls.__dataclass_fields__}
        others = {key: np.asarray(details[key]).tolist() for key in details if key not in known}
        return cls(name, failure=failure, resources=resources, others=others or None, **known)

    def to_dict(self, dependability: str) -> dict[str, Any]:
        values = {key: value for key, value in vars(self).items() if value is not None}
        failure, resources = values.pop("failure"), values.pop("resources")
        values |= values.pop("others", {})
        # JSON has no infinity.
        values = {key: None if value == math.inf else value for key, value in values.items()}
        outcome = {dependability: 1 - failure, failure_label(dependability): failure}
        copies: dict[str, Any] = {k: dict(values[k]) for k in ("parts", "added") if k in values}
        if self.state_probabilities is not None:
            copies["state_probabilities"] = list(self.state_probabilities)
        return values | copies | outcome | {"resources": dict(resources)}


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
class Design(Tabulated):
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
    mttf: float | None = None
    total_cost_terms: dict[str, float] = field(default_factory=dict)
    installed_failure: float | None = None
    """Today's figure: that of the installed parts alone, if they are a working design."""

    @property
    def reliability(self) -> float:
        """The system's reliability, or its availability if it is repaired."""
        return 1 - self.failure

    @property
    def unreliability(self) -> float:
        return self.failure

    availability, unavailability = reliability, unreliability

    @property
    def _failure_name(self) -> str:
        """The key of `failure` among the `totals`."""
        return failure_label(self.dependability)

    @property
    def feasible(self) -> bool:
        return not self.violations

    def totals(self) -> dict[str, float]:
        """Return the system's figures as one flat record."""
        life = {} if self.mttf is None or "mttf" in self.resources else {"mttf": self.mttf}
        return self._outcome() | self.resources | life | self._downtime(self.failure)

    def to_dict(self) -> dict[str, Any]:
        extras = {
            "target": self.target,
            "total_cost_terms": dict(self.total_cost_terms),
            "today": self._today(),
            "failure_modes": dict(self.mode_risks),
            "membership": [cut.to_dict() for cut in self.membership],
            "violations": [asdict(violation) for violation in self.violations],
        }
        return {
            **self._outcome(),
            # JSON has no infinity.
            **({} if self.mttf is None else {"mttf": self.mttf if self.mttf < math.inf else None}),
            **self._downtime(self.failure),
            "resources": dict(self.resources),
            "limits": dict(self.limits),
            "design": [subsystem.to_dict(self.dependability) for subsystem in self.subsystems],
            **{key: value for key, value in extras.items() if value},
        }

    def to_records(self) -> list[dict[str, Any]]:
        records = []
        for subsystem in self.subsystems:
            record = without(subsystem.to_dict(self.dependability), "state_probabilities")
            for key in {"parts", "added"} & set(record):
                record[key] = " + ".join(f"{n} × {part}" for part, n in record[key].items())
            records.append(with_resources(record, record.pop("resources")))
        return records

    def tables(self) -> Tables:
        """Return all that a reader is shown, as records by title."""
        records = [without(record, "reliability", "availability") for record in self.to_records()]
        if all(record.get("strategy") == "active" for record in records):
            records = [without(record, "strategy") for record in records]
        life = {} if self.mttf is None else {"Mean life": [{"mttf": self.mttf}]}
        if len({tuple(record) for record in records}) > 1:  # The fullest row orders the columns.
            fullest = max(records, key=len)
            records = [dict.fromkeys(fullest) | record for record in records]
        return {"Design": records} | self._cost_table() | life

    def _cost_table(self) -> Tables:
        total = sum(self.total_cost_terms.values()) or 1.0
        terms = [
            {"term": term, "adds": amount, "share": amount / total}
            for term, amount in self.total_cost_terms.items()
        ]
        return {"Total cost": terms} if terms else {}

    def _downtime(self, failure: float) -> dict[str, float]:
        is_repaired = self.dependability == "availability"
        return {"downtime_hours_per_year": HOURS_A_YEAR * failure} if is_repaired else {}

    def _today(self) -> dict[str, float]:
        if (failure := self.installed_failure) is None:
            return {}
        outcome = {self.dependability: 1 - failure, failure_label(self.dependability): failure}
        return outcome | self._downtime(failure)

    def _outcome(self) -> dict[str, float]:
        values = {
            self.dependability: 1 - self.failure,
            failure_label(self.dependability): self.failure,
            "risk": self.risk,
            "z": self.z,
        }
        return {key: value for key, value in values.items() if value is not None}

    def lines(self) -> list[str]:
        """Return the system's figures in words, then each violation."""
        totals = self.totals() if self.mttf is None else self._outcome() | self.resources
        figures = ", ".join(f"{name} {cell(totals, name)}" for name in totals)
        return [figures, *(violation.message for violation in self.violations)]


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
