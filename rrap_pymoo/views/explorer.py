"""What a front's report needs to show any of its designs: where each point is, and its words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.plant_notes import has_free_crews
from rrap_pymoo.results.answers import Front
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import printable
from rrap_pymoo.results.wording import label
from rrap_pymoo.views.fronts import plot_for_pointing
from rrap_pymoo.views.page_tables import MOST_ROWS, kinds_of
from rrap_pymoo.views.style import Figure, rendered

_MOST_POINTS, _MOST_ROWS_IN_ALL = 5000, 100_000
_OUTCOMES = (
    *("reliability", "unreliability", "availability", "unavailability"),
    *("mean_up_time", "mean_down_time", "pfd", "pfh", "k", "share", "highest_sil"),
)


@dataclass(frozen=True)
class Explorer:
    """`data` is for the page's script. Rows that designs share are in it once."""

    figure: Figure
    svg: bytes
    data: dict[str, Any]


def explorer_of(problem: AllocationProblem, front: Front, chosen: int) -> Explorer:
    figure, points = plot_for_pointing(front, chosen)
    svg = rendered(figure, "svg")  # This settles the layout.
    places = (figure.axes[0].transData + figure.transFigure.inverted()).transform(points)
    size = len(front.points[chosen].to_records())
    count = min(len(points), _MOST_POINTS, max(2, _MOST_ROWS_IN_ALL // size))
    across = np.lexsort(points.T[::-1])
    kept = {chosen, *across[np.linspace(0, len(points) - 1, count).round().astype(int)].tolist()}
    order = [index for index in across.tolist() if index in kept]
    words, records = problem._wording, dict[tuple[Any, ...], int]()
    keys = [key for key in front.points[chosen].totals() if key != "unavailability"]
    listed, hidden = [], _hidden(front, chosen)
    # On a proved front, free repairers are always as many as can be busy.
    if front.status == "optimal" and has_free_crews(problem):
        hidden.add("crew")
    for index in order:
        totals = (design := front.points[index]).totals()
        rows = [
            records.setdefault(tuple(row.items()), len(records)) for row in _records(design, hidden)
        ]
        listed.append(
            {
                "number": index + 1,
                "x": round(float(places[index, 0]), 5),
                "y": round(1 - float(places[index, 1]), 5),
                "figures": [
                    words.cell(totals, key)
                    if key == design.dependability
                    else printable(words.amount(key, totals[key]))
                    for key in keys
                ],
                "rows": rows,
            }
        )
    grid = [list(map(printable, row)) for row in words.grid(list(map(dict, records)))]
    return Explorer(
        figure,
        svg,
        {
            "labels": [printable(label(key)) for key in keys],
            "headings": grid[0],
            "kinds": kinds_of(grid),
            "rows": grid[1:],
            "points": listed,
            "suggested": order.index(chosen),
            "total": len(points),
        },
    )


def _records(design: Design, hidden: set[str]) -> list[dict[str, Any]]:
    """Return a design's decisions and what they use, with values that can be a key."""
    return [
        {
            key: str(value) if isinstance(value, list | dict) else value
            for key, value in record.items()
            if key not in hidden and not (key == "count" and "parts" in record)
        }
        for record in design.to_records()[:MOST_ROWS]
    ]


def _hidden(front: Front, chosen: int) -> set[str]:
    """Name the columns that follow from the decisions, but for the resources at stake."""
    design = front.points[chosen]
    at_stake = {"cost", *front.objectives, *design.limits}
    hidden = {*_OUTCOMES, *(key for key in design.resources if key not in at_stake)}
    strategies = {subsystem.strategy for point in front.points for subsystem in point.subsystems}
    return hidden | ({"strategy"} if strategies <= {None, "active"} else set())
