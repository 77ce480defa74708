"""What a picture says of each subsystem."""

from dataclasses import dataclass
from typing import Any

from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.design import Design, SubsystemDesign
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.results.wording import chance, number, period
from rrap_pymoo.studies.changes import without_free_crews
from rrap_pymoo.views.contributions import marked
from rrap_pymoo.views.style import DARK_ORANGE, GREY, lines_of

FONT_SIZE = 7.5
LINE_INCHES = 0.135
_MOST_TYPES = 3

Line = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Caption:
    """`mark` is the subsystem's share of the failures, if that stands out."""

    name: str
    count: int
    facts: list[str]
    failure: float
    mark: str

    def lines(self, width: int) -> list[Line]:
        """Return each line with its style. `width` is in letters, of which bold ones are wider."""
        bold = round(0.88 * width)
        groups: list[tuple[list[str], int, dict[str, Any]]] = [
            ([self.name], bold, {"weight": "bold"}),
            (self.facts, width, {}),
            ([chance(self.failure)], width, {"color": GREY}),
            ([self.mark] * bool(self.mark), bold, {"weight": "bold", "color": DARK_ORANGE}),
        ]
        return [
            (line, style)
            for texts, letters, style in groups
            for text in texts
            for line in lines_of(text, letters)
        ]


def write(axes: Any, x: float, y: float, lines: list[Line]) -> None:
    """Centre lines on a point."""
    for row, (text, style) in enumerate(lines):
        axes.annotate(
            text,
            (x, y),
            (0, 72 * LINE_INCHES * ((len(lines) - 1) / 2 - row)),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=FONT_SIZE,
            zorder=4,
            **style,
        )


def captions_of(problem: AllocationProblem, design: Design) -> dict[str, Caption]:
    """Caption a system's subsystems by name, or those of several systems by their order."""
    marks, (design,) = marked(problem, design), without_free_crews(problem, design)
    if not isinstance(design, PurchaseOrder):
        return {
            subsystem.subsystem: Caption(
                subsystem.subsystem,
                subsystem.count,
                _facts(subsystem, spec.k),
                subsystem.failure,
                marks.get(("", subsystem.subsystem), ""),
            )
            for subsystem, spec in zip(
                design.subsystems, problem.arguments["subsystems"], strict=True
            )
        }
    captions: dict[str, Caption] = {}
    for system in design.systems:
        for order in system.subsystems:
            parts: dict[str, int] = {}
            for purchase in order.purchases:
                parts[purchase.version] = parts.get(purchase.version, 0) + purchase.count
            captions[str(len(captions))] = Caption(
                f"{system.system}: " * (len(design.systems) > 1) + order.subsystem,
                order.count,
                _parts(parts),
                order.failure,
                marks.get((system.system, order.subsystem), ""),
            )
    return captions


def _parts(parts: dict[str, int]) -> list[str]:
    lines = [f"{count} × {name}" for name, count in parts.items()]
    return lines if len(lines) <= _MOST_TYPES else [f"{sum(parts.values())} of {len(parts)} types"]


def _facts(subsystem: SubsystemDesign, k: int) -> list[str]:
    if subsystem.parts is not None:
        parts = _parts(subsystem.parts) if subsystem.parts != {subsystem.subsystem: 1} else []
    else:
        parts = [
            f"{subsystem.count} parts"
            if subsystem.r is None
            else f"{subsystem.count} × r {number(subsystem.r)}"
        ]
    if subsystem.others and {"vote", "test_interval"} <= subsystem.others.keys():
        tested = f"tested every {period(subsystem.others['test_interval'])}"
        return [*parts, f"voting {subsystem.others['vote']}", tested]
    facts = [f"needs {k}"] * (k > 1)
    facts += [f"demand {number(subsystem.demand)}"] if subsystem.demand is not None else []
    facts += [f"{subsystem.crew} repairer{'s' * (subsystem.crew != 1)}"] * bool(subsystem.crew)
    if subsystem.strategy not in (None, "active"):
        facts.append(f"{subsystem.strategy}{' standby' * (subsystem.strategy in ('cold', 'warm'))}")
    return parts + ["; ".join(facts)] * bool(facts)
