"""Fronts, drawn by pymoo's visualizers."""

from typing import Any, cast

import numpy as np
from matplotlib import pyplot, ticker
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.result import Result
from pymoo.visualization.pcp import PCP
from pymoo.visualization.scatter import Scatter

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Front
from rrap_pymoo.studies.phrases import has_downtime
from rrap_pymoo.views.style import (
    BLUE,
    GREY,
    ORANGE,
    Figure,
    add_downtime,
    axis_name,
    folded,
    nines,
    restyle,
    set_scale,
    spans_decades,
    styled,
    tick,
)

_MOST_LINES, _MOST_DOTS = 300, 10_000


def plot_front(
    front: Front | Result, *, chosen: int | None = None, parallel: bool = False
) -> Figure:
    """Draw a front with pymoo's Scatter, or its PCP if `parallel` or past three objectives.

    It may be the result of pymoo's `minimize`, on any problem. A third objective is shown by
    colour. `chosen` is the index of a point to mark.
    """
    F, names, title = _contents(front)
    if chosen is not None and not -len(F) <= chosen < len(F):
        raise InputError(f"chosen is {chosen}, and the front has {len(F)} points; count from 0.")
    with styled():
        # pymoo's PCP draws on pyplot's current figure, whatever axes it is given.
        figure = pyplot.figure(figsize=(7, 4.6), FigureClass=Figure)
        axes = figure.subplots()
        try:
            if parallel or F.shape[1] > 3:
                _parallel(axes, F, names, chosen)
            else:
                _scatter(axes, F, names, chosen, _has_downtime(front))
        finally:
            pyplot.close(figure)
        is_complete = getattr(front, "status", None) == "optimal"
        state = "complete" if is_complete else "not proved complete"
        points = f"{len(F):,} point{'s' * (len(F) != 1)}"
        axes.set_title(folded(f"{title}: {points}, {state}", 64))
    return cast(Figure, figure)


def plot_for_pointing(front: Front, chosen: int) -> tuple[Figure, Floats]:
    """Draw a front for its report, on two axes however many objectives, and return the points."""
    F, names, _ = _contents(front)
    with styled():
        figure = Figure(figsize=(5.8, 4.4))
        axes = figure.subplots()
        _scatter(axes, F, names, chosen, _has_downtime(front))
    return figure, np.asarray(axes.collections[0].get_offsets())


def _contents(front: Front | Result) -> tuple[Floats, tuple[str, ...], str]:
    """Return the objectives, their names and the problem's."""
    if not isinstance(front, Front | Result):
        raise InputError(
            f"The front is a {type(front).__name__}; give what find_front or minimize returns."
        )
    if front.F is None or not len(front.F):
        why = front.message or "No feasible point was found."
        raise InputError(f"The front has no point to draw. {why}")
    F, problem = np.array(front.F, dtype=float, ndmin=2), front.problem
    if isinstance(front, Front):
        return F, front.labels, front.problem
    if F.shape[1] < 2:
        raise InputError("The result has one objective, so no front; minimize several.")
    if not np.isfinite(F).all():
        raise InputError("The front has infinite objectives, which cannot be drawn; bound them.")
    names = tuple(getattr(problem, "objective_labels", ()))
    if isinstance(problem, ConstraintsAsObjective):
        names = ("violation", *names)
    if len(names) != F.shape[1]:
        names = tuple(f"f{index + 1}" for index in range(F.shape[1]))
    return F, names, getattr(problem, "title", type(problem).__name__)


def upward(names: tuple[str, ...]) -> int:
    """Choose the objective that goes up the page: dependability, against what it costs."""
    failures = ("unreliability", "unavailability", "pfd", "pfh")
    return next((index for index, name in enumerate(names) if name in failures), 1)


def _has_downtime(front: Front | Result) -> bool:
    if isinstance(front, Front):
        return "downtime_hours_per_year" in front.points[0].totals()
    return isinstance(front.problem, AllocationProblem) and has_downtime(front.problem)


def _scatter(
    axes: Any, F: Floats, names: tuple[str, ...], chosen: int | None, with_downtime: bool
) -> None:
    up = upward(names)
    across, *rest = (index for index in range(len(names)) if index != up)
    plot = Scatter(ax=axes, labels=[names[across], names[up]], close_on_destroy=False)
    restyle()
    plot.add(F[:, [across, up]], s=22 if len(F) < 300 else 6, color=BLUE)
    if chosen is not None:
        plot.add(
            F[[chosen]][:, [across, up]],
            s=130,
            facecolor="none",
            edgecolor=ORANGE,
            linewidth=2,
            label="suggested",
        )
    plot.do()
    axes.collections[0].set_rasterized(len(F) > _MOST_DOTS)
    if rest:
        points = axes.collections[0]
        points.set(array=F[:, rest[0]], facecolor=None, linewidth=0)
        points.autoscale()
        axes.figure.colorbar(
            points, label=folded(axis_name(names[rest[0]]), 40), format=ticker.FuncFormatter(tick)
        )
    if chosen is not None:
        axes.legend(loc="lower right" if names[up].startswith("un") else "upper right")
    set_scale(axes, "x", names[across], F[:, across])
    set_scale(axes, "y", names[up], F[:, up])
    if with_downtime and names[up] == "unavailability" and not rest:
        add_downtime(axes)


def _parallel(axes: Any, F: Floats, names: tuple[str, ...], chosen: int | None) -> None:
    is_failure = [name in ("unreliability", "unavailability") for name in names]
    heights = np.column_stack(
        [
            (-np.log(v) if spans_decades(v) else -v) if flips else v
            for v, flips in zip(F.T, is_failure, strict=True)
        ]
    )
    spread = np.ptp(heights, axis=0)
    heights = (heights - heights.min(axis=0)) / np.where(spread > 0, spread, 1.0)
    titles = [
        name[2:] if flips else folded(axis_name(name), 70 // len(names))
        for name, flips in zip(names, is_failure, strict=True)
    ]
    plot = PCP(
        ax=axes,
        labels=titles,
        bounds=[np.zeros(len(names)), np.ones(len(names))],
        axis_style={"color": GREY},
        show_bounds=False,
        n_ticks=0,
        close_on_destroy=False,
    )
    restyle()
    plot.add(heights[:: len(F) // _MOST_LINES + 1], color=BLUE, alpha=0.3, linewidth=0.8)
    if chosen is not None:
        plot.add(heights[[chosen]], color=ORANGE, linewidth=2.5)
        axes.set_xlabel("The suggested point is in orange.")
    plot.do()
    for column, flips in enumerate(is_failure):
        for row, height in (
            (heights[:, column].argmin(), -0.06),
            (heights[:, column].argmax(), 1.04),
        ):
            value = F[row, column]
            text = (
                nines(float(f"{value:.3g}"))
                if flips
                else tick(value, digits=5 if value < 1e5 else 9)
            )
            axes.text(column, height, text, ha="center", bbox={"color": "white", "pad": 1})
    axes.set(xlim=(-0.25, len(names) - 0.75), ylim=(-0.12, 1.12), yticks=[])
    axes.grid(False)
