"""A safety function against the SIL bands."""

from typing import Any

import numpy as np
from matplotlib import ticker

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.safety import HIGHEST_SIL, band_edge
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.results.wording import chance, percent
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, Figure, axis_name, folded, styled, tick

_MOST_SUBSYSTEMS = 60


def plot_safety(design: SafetyDesign) -> Figure:
    """Draw each subsystem's figure on the bands, beside the level that its fault tolerance allows.

    What holds the level where it is comes in orange.
    """
    entries = design.to_dict()["design"]
    if len(entries) > _MOST_SUBSYSTEMS:
        raise TooLargeError(f"The picture is past the limit of {_MOST_SUBSYSTEMS} subsystems.")
    names = [folded(f"{entry['subsystem']}, {entry['vote']}", 30) for entry in entries]
    held_by = " and the ".join(design.sil_limited_by)
    row = 0.36 + 0.16 * max(name.count("\n") for name in names)
    with styled():
        figure = Figure(figsize=(8.5, 2.1 + row * len(entries)))
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=(5, 2))
        _probabilities(left, design, entries)
        _tolerances(right, design, entries)
        left.set_yticks(range(len(names) + 1), [*names, "whole function"])
        left.get_yticklabels()[-1].set_weight("bold")
        left.set_ylim(len(names) + 0.6, -1.2)
        right.tick_params(axis="y", left=False)
        reached = f"SIL {design.sil}" if design.sil else "No SIL"
        figure.suptitle(reached + (f", held there by the {held_by} (orange)" if held_by else ""))
    return figure


def _probabilities(axes: Any, design: SafetyDesign, entries: list[dict[str, Any]]) -> None:
    name = design._failure_name
    edges = [band_edge(sil, design.demand_mode) for sil in range(HIGHEST_SIL + 2)]
    values = np.array([*(entry[name] for entry in entries), design.failure])
    low = np.clip(values.min() / 2, edges[-1] / 100, edges[-1])
    high = max(edges[0], 30 * values.max())
    for sil in range(HIGHEST_SIL + 1):
        start, end = (low if sil == HIGHEST_SIL else edges[sil + 1]), edges[sil] if sil else high
        axes.axvspan(start, end, color=BLUE, alpha=0.045 * sil, linewidth=0)
        text = f"SIL {sil}" if sil else "no SIL"
        axes.text(np.sqrt(start) * np.sqrt(end), -0.8, text, ha="center", va="center", color=GREY)
    colours = [BLUE] * len(entries) + [ORANGE if "probability" in design.sil_limited_by else GREY]
    bars = axes.barh(range(len(values)), np.maximum(values - low, 0), 0.6, low, color=colours)
    shares = [f"{chance(entry[name], 2)} ({percent(entry['share'])})" for entry in entries]
    axes.bar_label(bars, [*shares, chance(design.failure)], padding=3, fontsize=9)
    axes.set(xscale="log", xlim=(low, high), xlabel=axis_name(name))
    axes.xaxis.set_major_formatter(tick)
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(False, axis="y")


def _tolerances(axes: Any, design: SafetyDesign, entries: list[dict[str, Any]]) -> None:
    axes.set(xlim=(0, HIGHEST_SIL + 0.2), xticks=range(HIGHEST_SIL + 1))
    axes.set_xlabel(f"highest SIL by fault\ntolerance, route {design.route}")
    axes.grid(False, axis="y")
    if design.route == "none":
        axes.text(0.5, 0.5, "not checked", ha="center", color=GREY, transform=axes.transAxes)
        return
    levels = [*(entry["highest_sil"] for entry in entries), design.sil_by_fault_tolerance]
    holds = "fault tolerance" in design.sil_limited_by
    usual = [BLUE] * len(entries) + [GREY]
    colours = [
        ORANGE if holds and s == design.sil else c for s, c in zip(levels, usual, strict=True)
    ]
    axes.barh(range(len(levels)), np.maximum(levels, 0.06), 0.6, color=colours)
