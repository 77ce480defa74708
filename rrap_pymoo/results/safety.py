"""The design of a safety function."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from rrap_pymoo.model.safety import DEMAND_MODES, HIGHEST_SIL, band_edge, sil_by_probability
from rrap_pymoo.results.design import Design, SubsystemDesign, with_resources
from rrap_pymoo.results.layout import Tables, without
from rrap_pymoo.results.wording import chance, label, percent


@dataclass(frozen=True, kw_only=True)
class SafetyDesign(Design):
    """A scored safety function. Its `failure`, and each subsystem's, is the demand mode's figure.

    A subsystem's `others` hold its `k`, `vote`, `test_interval`, `pfd` and `pfh`, and
    `highest_sil`: the highest that its fault tolerance allows.
    """

    pfd: float
    pfh: float
    demand_mode: str
    route: str

    @property
    def reliability(self) -> float:
        """The chance that it acts on a demand. In high demand too, as `pfh` is no probability."""
        return 1 - self.pfd

    @property
    def unreliability(self) -> float:
        return self.pfd

    availability, unavailability = reliability, unreliability

    @property
    def risk_reduction_factor(self) -> float:
        return 1 / self.pfd if self.pfd else math.inf

    @property
    def sil_by_probability(self) -> int:
        return sil_by_probability(self.failure, self.demand_mode)

    @property
    def sil_by_fault_tolerance(self) -> int:
        return int(min(_of(subsystem)["highest_sil"] for subsystem in self.subsystems))

    @property
    def sil(self) -> int:
        """The level reached, from 0 for none to 4."""
        return min(self.sil_by_probability, self.sil_by_fault_tolerance)

    @property
    def sil_limited_by(self) -> list[str]:
        """What holds the level there: "probability", "fault tolerance", both, or at 4 none."""
        levels = {
            "probability": self.sil_by_probability,
            "fault tolerance": self.sil_by_fault_tolerance,
        }
        return [cause for cause, level in levels.items() if level == self.sil < HIGHEST_SIL]

    @property
    def _failure_name(self) -> str:
        return DEMAND_MODES[self.demand_mode]

    def to_dict(self) -> dict[str, Any]:
        extras = {
            "total_cost_terms": dict(self.total_cost_terms),
            "violations": [asdict(violation) for violation in self.violations],
        }
        # JSON has no infinity.
        outcome = {k: None if value == math.inf else value for k, value in self._outcome().items()}
        return {
            **outcome,
            "sil_by_probability": self.sil_by_probability,
            "sil_by_fault_tolerance": self.sil_by_fault_tolerance,
            "sil_limited_by": self.sil_limited_by,
            "demand_mode": self.demand_mode,
            "route": self.route,
            "resources": dict(self.resources),
            "limits": dict(self.limits),
            "design": [self._entry(subsystem) for subsystem in self.subsystems],
            **{key: value for key, value in extras.items() if value},
        }

    def to_records(self) -> list[dict[str, Any]]:
        records = []
        for subsystem in self.subsystems:
            parts = " + ".join(f"{n} × {part}" for part, n in (subsystem.parts or {}).items())
            record = without(self._entry(subsystem), "resources") | {"parts": parts}
            records.append(with_resources(record, subsystem.resources))
        return records

    def tables(self) -> Tables:
        hidden = ("count", "k", "share", *(set(DEMAND_MODES.values()) - {self._failure_name}))
        return {"Design": [without(row, *hidden) for row in self.to_records()]} | self._cost_table()

    def lines(self) -> list[str]:
        figures, *violations = super().lines()
        return [figures, self._verdict(), *violations]

    def _verdict(self) -> str:
        """Say which level is reached, and what the next one would need."""
        reached = f"It reaches {f'SIL {self.sil}' if self.sil else 'no SIL'}"
        reached += f" in {self.demand_mode} demand, by route {self.route}."
        name, needs = self._failure_name, []
        if "probability" in self.sil_limited_by:
            edge, worst = band_edge(self.sil + 1, self.demand_mode), self._worst()
            share = f"{percent(self._share(worst), 3)} of its {chance(self.failure)}"
            needs.append(f"{label(name)} below {edge:g} ({worst.subsystem!r} has {share})")
        if "fault tolerance" in self.sil_limited_by:
            weak = [repr(s.subsystem) for s in self.subsystems if _of(s)["highest_sil"] == self.sil]
            other = " or a higher safe failure fraction" * (self.route == "1H")
            needs.append(f"more fault tolerance{other} in {', '.join(weak)}")
        return f"{reached} SIL {self.sil + 1} needs {', and '.join(needs)}." if needs else reached

    def _worst(self) -> SubsystemDesign:
        return max(self.subsystems, key=lambda subsystem: subsystem.failure)

    def _share(self, subsystem: SubsystemDesign) -> float:
        return subsystem.failure / (self.failure or 1.0)

    def _entry(self, subsystem: SubsystemDesign) -> dict[str, Any]:
        return {
            "subsystem": subsystem.subsystem,
            "count": subsystem.count,
            "parts": dict(subsystem.parts or {}),
            **_of(subsystem),
            "share": self._share(subsystem),
            "resources": dict(subsystem.resources),
        }

    def _outcome(self) -> dict[str, float]:
        figures = {self._failure_name: self.failure, "pfd": self.pfd, "pfh": self.pfh}
        return figures | {"risk_reduction_factor": self.risk_reduction_factor, "sil": self.sil}


def _of(subsystem: SubsystemDesign) -> dict[str, Any]:
    return subsystem.others or {}
