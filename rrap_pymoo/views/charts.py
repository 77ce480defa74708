"""Membership functions, sweeps, scenarios and rule checks."""

from functools import partial

import numpy as np
from matplotlib import ticker

from rrap_pymoo.errors import InputError
from rrap_pymoo.model.measures import failure_label
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.wording import in_a_sentence
from rrap_pymoo.studies.rule_check import RuleCheck
from rrap_pymoo.studies.scenarios import Scenarios
from rrap_pymoo.studies.sweeps import Sweep
from rrap_pymoo.views.style import (
    BLUE,
    ORANGE,
    Figure,
    add_downtime,
    axis_name,
    folded,
    legend,
    nines,
    set_scale,
    styled,
    tick,
)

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
        isinstance(value, int | float) and not isinstance(value, bool) for value in sweep.values
    )
    first = solved[0][1]
    is_limit = sweep.over in first.totals() and sweep.over != "sil"
    others = ["risk", "z"] if first.z is not None else list(first.resources)
    names = [first._failure_name, *[name for name in others if name != sweep.over][:2]]
    places = [value if is_numeric else index for index, value in enumerate(sweep.values)]
    designs = [solution.design for solution in sweep.solutions]
    with styled():
        figure = Figure(figsize=(7, 1.4 + 1.8 * len(names)))
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            values = [float(f"{design.totals()[name]:.7g}") for _, design in solved]
            at = [place for place, design in zip(places, designs, strict=True) if design]
            axes.plot(at, values, "o-" if is_numeric else "o", color=BLUE)
            set_scale(axes, "y", name, values)
        if lacking := [place for place, design in zip(places, designs, strict=True) if not design]:
            foot = panels[0].get_xaxis_transform()
            crosses = panels[0].plot(lacking, [0.05] * len(lacking), "x", c=ORANGE, transform=foot)
            legend(panels[0], crosses, ["no design"])
        if "downtime_hours_per_year" in first.totals():
            add_downtime(panels[0])
        over = in_a_sentence(sweep.over) + " limit" * is_limit
        panels[0].set_title(folded(f"{sweep.problem}: the best design at each {over}", 64))
        panels[-1].set_xlabel(axis_name(sweep.over, " limit" * is_limit))
        if is_numeric:
            is_whole = all(float(place).is_integer() for place in places)
            panels[-1].xaxis.set_major_formatter(partial(tick, digits=12))
            panels[-1].xaxis.set_major_locator(
                ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=is_whole)
            )
        else:
            shown = [
                {True: "yes", False: "no"}[v] if isinstance(v, bool) else v for v in sweep.values
            ]
            panels[-1].set_xticks(places, [folded(v, max(8, 60 // len(places))) for v in shown])
            panels[-1].set_xlim(-0.5, len(places) - 0.5)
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
            folded(f"{scenarios.problem}: the optimum over {len(failure):,} scenarios", 64)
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
            range(len(shown)),
            [folded(in_a_sentence(name), 24) for name in shown],
            rotation=30,
            ha="right",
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
            axes.plot(
                percents, np.searchsorted(np.sort(deviations), percents, "right") / len(deviations)
            )[0]
            for deviations in shown.values()
        ]
        legend(axes, lines, list(map(in_a_sentence, shown)))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}%"))
        axes.set(xlabel="deviation from the optimum", ylabel="share of cases within it")
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
        axes.set_title(folded(f"{check.problem}: rules with operator {check.operator}", 64))
    return figure
