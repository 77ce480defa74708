"""Each subsystem's part in a design's failures."""

from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Records
from rrap_pymoo.results.order import PurchaseOrder


def shares_of(problem: AllocationProblem, design: Design) -> Records:
    """Return records in the problem's order. The shares of each system add up to 1."""
    label = design._failure_name
    if isinstance(design, PurchaseOrder):
        return [
            {"system": system.system} | row
            for system in design.systems
            for row in _rows(
                label, [(o.subsystem, o.failure, o.importance) for o in system.subsystems]
            )
        ]
    if not isinstance(problem, SystemProblem):
        return []
    pairs = zip(design.subsystems, problem._importance(design).tolist(), strict=True)
    return _rows(
        label,
        [(subsystem.subsystem, subsystem.failure, importance) for subsystem, importance in pairs],
    )


def largest_first(problem: AllocationProblem, design: Design) -> Records:
    """Of several systems, take the least available, since its figure is the design's."""
    rows = shares_of(problem, design)
    if isinstance(design, PurchaseOrder):
        worst = max(design.systems, key=lambda system: system.failure).system
        rows = [row for row in rows if row["system"] == worst]
    return sorted(rows, key=lambda row: -row["share"])


def _rows(label: str, parts: list[tuple[str, float, float]]) -> Records:
    total = sum(q * importance for _, q, importance in parts) or 1.0
    return [
        {"subsystem": name, label: q, "share": q * importance / total, "importance": importance}
        for name, q, importance in parts
    ]
