"""What each subsystem of a design is made of, in words, and how two designs differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.plant_notes import has_free_crews
from rrap_pymoo.results.design import Design, SubsystemDesign
from rrap_pymoo.results.order import PurchaseOrder, SubsystemOrder
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.results.wording import Wording, in_a_sentence, number

WORKED_OUT = ("k", "pfd", "pfh", "highest_sil")


@dataclass(frozen=True)
class Change:
    """One subsystem `before` and `after`, and the system's `failure` with that change alone."""

    subsystem: str
    before: str
    after: str
    failure: float
    resources: dict[str, float]
    """How much more of each it uses."""

    def to_dict(self, today: Design) -> dict[str, Any]:
        percent = 100 * (self.failure / today.failure - 1) if today.failure else None
        head = {"subsystem": self.subsystem, "before": self.before, "after": self.after}
        return head | {"failure_percent": percent, "resources": dict(self.resources)}


def without_free_crews(problem: AllocationProblem, *designs: Design) -> tuple[Design, ...]:
    """Leave the repairers out where they are no decision: all free, and as many as can be busy."""
    if not has_free_crews(problem):
        return designs
    plain = tuple(
        replace(design, subsystems=tuple(replace(s, crew=None) for s in design.subsystems))
        for design in designs
    )
    given, ample = ([problem.encode(d.to_dict()) for d in group] for group in (designs, plain))
    return plain if np.array_equal(given, ample) else designs


def parts_text(parts: dict[str, int], subsystem: str = "") -> str:
    """A part that has only its subsystem's name is not named again."""
    if list(parts) == [subsystem]:
        return str(parts[subsystem])
    return " + ".join(f"{count} × {part}" for part, count in parts.items()) or "none"


def makeups(design: Design, *, exact: bool = True) -> dict[str, str]:
    """Describe each subsystem's decisions: the continuous ones only if `exact`."""
    if not isinstance(design, PurchaseOrder):
        return {subsystem.subsystem: _makeup(subsystem, exact) for subsystem in design.subsystems}
    return {
        f"{system.system}: " * (len(design.systems) > 1) + order.subsystem: _order(order, exact)
        for system in design.systems
        for order in system.subsystems
    }


def _makeup(subsystem: SubsystemDesign, exact: bool) -> str:
    words = [f"{subsystem.count} part{'s' * (subsystem.count != 1)}"]
    if subsystem.parts is not None and list(subsystem.parts) != [subsystem.subsystem]:
        words = [parts_text(subsystem.parts)]
    if subsystem.r is not None and exact:
        words[0] += f" of reliability {Wording().number('r', subsystem.r)}"
    if subsystem.strategy not in (None, "active"):
        words.append(
            f"{subsystem.strategy} standby"
            if subsystem.strategy in ("cold", "warm")
            else subsystem.strategy
        )
    if subsystem.crew is not None:
        words.append(f"{subsystem.crew} repairer{'s' * (subsystem.crew != 1)}")
    for key, value in (subsystem.others or {}).items():
        if key not in WORKED_OUT:
            text = Wording().amount(key, value) if isinstance(value, float) else value
            name = "tested every" if key == "test_interval" else in_a_sentence(key)
            words.append(f"{name} {text}")
    return ", ".join(words)


def _order(order: SubsystemOrder, exact: bool) -> str:
    bought = " + ".join(f"{p.count} × {p.version} from {p.supplier}" for p in order.purchases)
    activities = [
        use.activity + f" on {use.version}" * bool(use.version) + f" at {number(use.intensity, 3)}"
        for use in order.activities
    ]
    return ", ".join([bought or "none", *(activities if exact else ())])


def changes_between(problem: AllocationProblem, today: Design, best: Design) -> list[Change]:
    """List the subsystems that differ, those that prevent most failures first."""
    old, new = (problem.encode(design.to_dict()) for design in (today, best))
    before, after = map(makeups, without_free_crews(problem, today, best))
    changed = [(i, name) for i, name in enumerate(before) if before[name] != after[name]]
    if not changed:
        return []
    X = np.array([np.where(problem.gene_subsystem == i, new, old) for i, _ in changed])
    values, used = problem.measures(X)[0], problem.measures(old[None])[0]
    failures = values[today._failure_name if isinstance(today, SafetyDesign) else FAILURE]
    changes = [
        Change(
            name,
            before[name],
            after[name],
            float(failures[row]),
            {k: float(f"{values[k][row] - used[k][0]:.9g}") for k in today.resources},
        )
        for row, (_, name) in enumerate(changed)
    ]
    return sorted(changes, key=lambda change: change.failure)
