"""Membership functions, sweeps, scenarios and rule checks."""

import numpy as np
from matplotlib import ticker

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.measures import failure_label
from rrap_pymoo.results.design import Design
from rrap_pymoo.studies.rule_check import RuleCheck
from rrap_pymoo.studies.scenarios import Scenarios
from rrap_pymoo.studies.sweeps import Sweep
from rrap_pymoo.views.style import BLUE, ORANGE, Figure, label, legend, nines, set_scale, styled

_MOST_OUTPUTS_SHOWN = 20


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
        legend(axes, [crisp], ["at the crisp rates"])
        set_scale(axes, "x", failure_label(design.dependability), failures)
        axes.set_title("Membership function of system reliability")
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
        first._failure_name,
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
            legend(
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
        legend(axes, lines, list(shown))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}%"))
        axes.set(xlabel="deviation from the optimum", ylabel="share of cases within it")
        axes.set_title(f"{label(check.problem, 40)}: rules with operator {check.operator}")
    return figure
