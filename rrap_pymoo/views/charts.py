"""Membership functions, convergence, sweeps, scenarios and rule checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.measures import failure_label
from rrap_pymoo.results.answers import Solution
from rrap_pymoo.results.design import Design
from rrap_pymoo.studies.comparison import Comparison
from rrap_pymoo.studies.rule_check import RuleCheck
from rrap_pymoo.studies.scenarios import Scenarios
from rrap_pymoo.studies.sweeps import Sweep
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, label, nines, set_scale, styled

_MOST_OUTPUTS_SHOWN = 20


def _legend(axes: Any, handles: Sequence[Any], names: Sequence[str]) -> None:
    # Given outright, since matplotlib would hide a name that starts with an underscore.
    legend = axes.legend(handles, ["-"] * len(names), fontsize=9)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(label(name, 30))


def plot_membership(design: Design) -> Figure:
    """Draw the membership function of a design's reliability under fuzzy failure rates."""
    if not design.membership:
        raise InputError("The design has no fuzzy failure rate, so no membership function.")
    cuts = design.membership
    failures = [cut.most_failure for cut in cuts] + [cut.least_failure for cut in reversed(cuts)]
    levels = [cut.alpha for cut in (*cuts, *reversed(cuts))]
    with styled():
        figure = Figure(figsize=(7, 3.8))
        axes = figure.add_subplot(ylabel="membership", ylim=(0, 1.05))
        axes.fill(failures, levels, color=BLUE, alpha=0.15)
        axes.plot(failures, levels, color=BLUE)
        crisp = axes.axvline(design.failure, color=ORANGE, linestyle="--")
        _legend(axes, [crisp], ["at the crisp rates"])
        set_scale(axes, "x", failure_label(design.dependability), failures)
        axes.set_title("Membership function of system reliability")
    return figure


def plot_convergence(
    runs: Mapping[str, Sequence[Solution]], name: str, reference: float | None = None
) -> Figure:
    """Draw the median best objective, called `name`, against evaluations, with its quartiles."""
    with styled():
        figure = Figure(figsize=(7, 4.4))
        axes = figure.add_subplot(xlabel="evaluations", xscale="log")
        handles, shown = [], [] if reference is None else [reference]
        for own in runs.values():
            first = min((run.history[0][0] for run in own if run.history), default=1)
            spent = np.geomspace(first, max(first + 1, *(run.n_eval for run in own)), 200)
            low, median, high = np.quantile(
                [_best_by(run, spent) for run in own], [0.25, 0.5, 0.75], axis=0, method="nearest"
            )
            handles += axes.step(spent, median, where="post")
            axes.fill_between(
                spent, low, high, step="post", alpha=0.15, color=handles[-1].get_color()
            )
            shown += median[np.isfinite(median)].tolist()
        if reference is not None:
            handles.append(axes.axhline(reference, color=GREY, linestyle="--"))
        _legend(axes, handles, [*runs, "reference"][: len(handles)])
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        set_scale(axes, "y", name, shown)
        axes.set_title("Best design so far")
    return figure


def _best_by(run: Solution, spent: Any) -> Any:
    values = np.array([np.inf, *(value for _, value in run.history)])
    return values[np.searchsorted([count for count, _ in run.history], spent * (1 + 1e-9), "right")]


def plot_comparison(comparison: Comparison) -> Figure:
    """Draw the algorithms' convergence, or for fronts the spread of their hypervolumes."""
    if isinstance(comparison.reference, Solution):
        return plot_convergence(comparison.runs, comparison.label, comparison.reference.objective)
    with styled():
        figure = Figure(figsize=(7, 4.4))
        axes = figure.add_subplot(ylabel="share of the reference hypervolume")
        names = [label(record["algorithm"], 20) for record in comparison.summary]
        axes.boxplot([record["values"] for record in comparison.summary], tick_labels=names)
        axes.set_title(
            f"{label(comparison.problem, 40)}: fronts at {comparison.evals:,} evaluations"
        )
    return figure


def plot_sweep(sweep: Sweep) -> Figure:
    """Draw dependability, and risk or what the designs use, against the swept setting."""
    solved = [
        (value, s.design)
        for value, s in zip(sweep.values, sweep.solutions, strict=True)
        if s.design
    ]
    if not solved:
        raise InputError(f"No value of {sweep.over} gave a design, so there is nothing to draw.")
    is_numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) for value, _ in solved
    )
    positions = [value if is_numeric else label(value, 20) for value, _ in solved]
    first = solved[0][1]
    names = [
        failure_label(first.dependability),
        *(["risk", "z"] if first.z is not None else list(first.resources)[:2]),
    ]
    with styled():
        figure = Figure(figsize=(7, 1.2 + 1.8 * len(names)))
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            values = [design.totals()[name] for _, design in solved]
            axes.plot(
                positions,
                [float(f"{v:.7g}") for v in values],
                "o-" if is_numeric else "o",
                color=BLUE,
            )
            set_scale(axes, "y", "Z" if name == "z" else name, values)
        panels[0].set_title(
            f"{label(sweep.problem, 40)}: the best design at each {label(sweep.over, 20)}"
        )
        panels[-1].set_xlabel(label(sweep.over))
    return figure


def plot_scenarios(scenarios: Scenarios) -> Figure:
    """Draw the optimal reliability with its fitted distribution, and the optimal counts."""
    with styled():
        figure = Figure(figsize=(7, 6.6))
        top, bottom = figure.subplots(2)
        fitted, failure = scenarios.fit.distribution, scenarios.failure
        top.hist(
            failure,
            bins=40 if np.ptp(failure) > 1e-12 * failure.max() else 1,
            density=True,
            color=BLUE,
            alpha=0.5,
        )
        if hasattr(fitted, "pdf"):
            points = np.linspace(failure.min(), failure.max(), 200)
            _legend(
                top,
                top.plot(points, fitted.pdf(1 - points), color=ORANGE),
                [f"fitted {fitted.dist.name}"],
            )
        top.set(xlabel="optimal reliability", ylabel="density")
        top.set_title(
            f"{label(scenarios.problem, 40)}: the optimum over {len(failure):,} scenarios"
        )
        top.xaxis.set(
            major_formatter=ticker.FuncFormatter(nines),
            major_locator=ticker.MaxNLocator(5),
            inverted=True,
        )
        shown = scenarios.outputs[:_MOST_OUTPUTS_SHOWN]
        for record in (r for r in scenarios.count_table() if r["output"] in shown):
            place = shown.index(record["output"]), record["value"]
            bottom.scatter(*place, s=10 + 500 * record["probability"], color=BLUE, alpha=0.5)
            bottom.annotate(
                f"{record['probability']:.1%}",
                place,
                (14, -3),
                textcoords="offset points",
                fontsize=8,
            )
        bottom.set_xticks(
            range(len(shown)), [label(name, 16) for name in shown], rotation=30, ha="right"
        )
        bottom.set(ylabel="optimal count", xlim=(-0.5, len(shown) - 0.3), ymargin=0.12)
        bottom.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return figure


def plot_rule_check(check: RuleCheck) -> Figure:
    """Draw, for each output, the share of cases within a deviation from the optimum."""
    shown = dict(list(check.deviations.items())[-_MOST_OUTPUTS_SHOWN:])
    percents = np.geomspace(1e-3, 100, 400)
    with styled():
        figure = Figure(figsize=(7, 4.4))
        axes = figure.add_subplot(xscale="log", ylim=(0, 1.03))
        lines = [
            axes.plot(percents, np.searchsorted(np.sort(own), percents, "right") / len(own))[0]
            for own in shown.values()
        ]
        _legend(axes, lines, list(shown))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}%"))
        axes.set(xlabel="deviation from the optimum", ylabel="share of cases within it")
        axes.set_title(f"{label(check.problem, 40)}: rules with operator {check.operator}")
    return figure
