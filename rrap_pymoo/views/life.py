"""Reliability against time."""

import numpy as np
from matplotlib import ticker

from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import format_dependability
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, Figure, legend, styled, tick

_POINTS = 120


def plot_life(problem: SystemProblem, design: Design) -> Figure:
    """Draw the whole life of a design whose parts have lives, and its mission on a finer scale."""
    course = problem._over_time()
    assert course is not None
    X = problem.encode(design.to_dict())[None]
    failure, mission, mttf = course.failure(X), course.mission_time, course.mean_lives(X)[0] or 0.0
    is_finite = 0 < mttf < np.inf
    last = max(1.2 * mission, 3 * (mttf if is_finite else mission))
    times = last * np.linspace(1e-3, 1, _POINTS) ** 2
    early = mission * np.geomspace(0.01, 3, _POINTS // 3)
    words = problem._wording
    time = f"time ({words.unit('mttf')})" if words.unit("mttf") else "time"
    with styled():
        figure = Figure(figsize=(8, 3.6))
        whole, near = figure.subplots(1, 2, width_ratios=(3, 2))
        whole.plot(times, 1 - failure(times)[:, 0], color=BLUE)
        whole.set(xlabel=time, ylabel="reliability", xlim=(0, last), ylim=(0, 1.03))
        whole.locator_params(axis="x", nbins=4)
        whole.set_title("Reliability against time")
        marks = [whole.axvline(mission, color=ORANGE, linestyle="--")]
        names = [f"mission: {format_dependability(design.failure, 2)}"]
        if is_finite:
            marks.append(whole.axvline(mttf, color=GREY, linestyle=":"))
            names.append(f"MTTF: {words.amount('mttf', mttf)}")
        legend(whole, marks, names)
        q = failure(early)[:, 0]
        near.plot(early, q, color=BLUE)
        near.axvline(mission, color=ORANGE, linestyle="--")
        near.set(xlabel=time, ylabel="chance of failure", xscale="log", title="Around the mission")
        if q.min() > 0:
            near.set_yscale("log")
        for axis in (whole.xaxis, near.xaxis, near.yaxis):
            axis.set_major_formatter(tick)
            axis.set_minor_formatter(ticker.NullFormatter())
    return figure
