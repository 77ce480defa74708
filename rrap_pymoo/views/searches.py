"""How searches converge, and the fronts that they find."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.studies.comparison import Comparison
from rrap_pymoo.studies.scores import front_quality
from rrap_pymoo.views.fronts import upward
from rrap_pymoo.views.style import GREY, Figure, folded, legend, set_scale, styled


def plot_convergence(solution: Solution) -> Figure:
    """Draw one solve's best objective against its evaluations, with its proved bound if any."""
    if not isinstance(solution, Solution):
        raise InputError(
            f"plot_convergence takes the answer of solve, not a {type(solution).__name__}."
        )
    if solution.design is None or solution.objective is None or not solution.history:
        raise InputError(f"The solve has no history of designs to draw. {solution.message}")
    named = (
        "Z" if name == "z" else name
        for name, value in solution.design.totals().items()
        if math.isclose(value, solution.objective, rel_tol=1e-9)
    )
    runs = {solution.algorithm: [solution]}
    return _convergence(runs, next(named, "objective"), solution.bound, "proved bound")


def plot_comparison(comparison: Comparison) -> Figure:
    """Draw the algorithms' convergence, or their fronts and the spread of their hypervolumes."""
    reference = comparison.reference
    if isinstance(reference, Solution):
        return _convergence(comparison.runs, comparison.label, reference.objective, "reference")
    others = len(reference.labels) - 1 if reference.F else 0
    with styled():
        figure = Figure(figsize=(7, 3 + 3.6 * others))
        *panels, spread = figure.subplots(
            others + 1, squeeze=False, height_ratios=[3] * others + [2]
        )[:, 0]
        if panels:
            _overlay(panels, comparison, reference)
        names = [
            folded(record["algorithm"], 70 // len(comparison.summary))
            for record in comparison.summary
        ]
        spread.boxplot([record["values"] for record in comparison.summary], tick_labels=names)
        spread.set_ylabel("share of the reference\nhypervolume")
        figure.suptitle(
            folded(f"{comparison.problem}: fronts at {comparison.evals:,} evaluations", 64)
        )
    return figure


def _overlay(panels: Sequence[Any], comparison: Comparison, reference: Front) -> None:
    """Set dependability against each other objective, for each algorithm's median run."""
    names = reference.labels
    up = upward(names)
    fronts = [np.array(reference.F)]
    for runs in comparison.runs.values():
        found = [np.reshape(run.F, (-1, len(names))) for run in runs]
        volume, igd = np.transpose([front_quality(F, fronts[0]) for F in found])
        fronts.append(found[np.lexsort([-igd, volume])[len(found) // 2]])
    shown = np.vstack(fronts)
    for axes, across in zip(panels, (i for i in range(len(names)) if i != up), strict=True):
        handles = axes.plot(*fronts[0][:, [across, up]].T, ".", color=GREY, markersize=4, zorder=3)
        for F, marker in zip(fronts[1:], itertools.cycle("os^Dv")):
            handles += axes.plot(F[:, across], F[:, up], marker, fillstyle="none", markersize=5)
        set_scale(axes, "x", names[across], shown[:, across])
        set_scale(axes, "y", names[up], shown[:, up])
    legend(panels[0], handles, ["reference", *comparison.runs])
    panels[0].set_title("Each algorithm's median run", fontsize=10)


def _convergence(
    runs: Mapping[str, Sequence[Solution]], name: str, line: float | None, line_name: str
) -> Figure:
    """Draw the median best objective, called `name`, against evaluations, with its quartiles."""
    with styled():
        figure = Figure(figsize=(7, 4.4))
        axes = figure.add_subplot(xlabel="evaluations", xscale="log")
        handles, shown = [], [] if line is None else [line]
        for answers in runs.values():
            first = max(1, min((run.history[0][0] for run in answers if run.history), default=1))
            spent = np.geomspace(first, max(first + 1, *(run.n_eval for run in answers)), 200)
            best = np.array([_best_by(run, spent) for run in answers])
            median = np.median(best, axis=0)
            # A run is infinite until it has a design, so the quartiles are not interpolated.
            low = np.quantile(best, 0.25, axis=0, method="lower")
            high = np.quantile(best, 0.75, axis=0, method="higher")
            handles += axes.step(spent, median, where="post")
            axes.fill_between(
                spent, low, high, step="post", alpha=0.15, color=handles[-1].get_color()
            )
            shown += median[np.isfinite(median)].tolist()
        if line is not None:
            handles.append(axes.axhline(line, color=GREY, linestyle="--"))
        legend(axes, handles, [*runs, line_name][: len(handles)])
        left, right = axes.get_xlim()
        axes.xaxis.set(
            major_locator=ticker.LogLocator(subs=(1, 2, 5) if right < 300 * left else (1,)),
            major_formatter=ticker.StrMethodFormatter("{x:,.0f}"),
            minor_formatter=ticker.NullFormatter(),
        )
        set_scale(axes, "y", name, shown)
        axes.set_title("Best design so far")
    return figure


def _best_by(run: Solution, spent: Floats) -> Floats:
    values = np.array([np.inf, *(value for _, value in run.history)])
    return values[np.searchsorted([count for count, _ in run.history], spent * (1 + 1e-9), "right")]
