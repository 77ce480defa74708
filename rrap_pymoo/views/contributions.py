"""Each subsystem's share of the failures, the largest first."""

from collections.abc import Sequence

from matplotlib import ticker

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.decision import Contribution, Decision
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.results.wording import label, percent
from rrap_pymoo.studies.phrases import name_of
from rrap_pymoo.studies.shares import shares_of
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, Figure, folded, styled

_MOST_MARKED, _CLEARLY_MORE = 3, 1.05


def standing_out(shares: Sequence[float]) -> float:
    """Return what a share must pass to be marked. One that is like the rest is not."""
    ranked = sorted(shares, reverse=True)
    return max(ranked[min(_MOST_MARKED, len(ranked) - 1)] * _CLEARLY_MORE, ranked[0] / 2)


def shares_by_system(problem: AllocationProblem, design: Design) -> dict[str, dict[str, float]]:
    """Return the shares by system and subsystem. A lone system has no name."""
    systems: dict[str, dict[str, float]] = {}
    for row in shares_of(problem, design):
        systems.setdefault(row.get("system", ""), {})[row["subsystem"]] = row["share"]
    return systems


def marked(problem: AllocationProblem, design: Design) -> dict[tuple[str, str], str]:
    """Word the shares that stand out, by system and subsystem."""
    whole = "failures" if design.dependability == "reliability" else name_of(problem, FAILURE)
    whole = label(design._failure_name) if isinstance(design, SafetyDesign) else whole
    marks: dict[tuple[str, str], str] = {}
    for system, shares in shares_by_system(problem, design).items():
        least = standing_out(list(shares.values()))
        marks |= {(system, n): f"{percent(s)} of {whole}" for n, s in shares.items() if s > least}
    return marks


def bars_of(decision: Decision, most: int) -> list[tuple[Contribution, bool]]:
    """Keep the largest and add the others up. Each comes with whether it is marked."""
    rows = decision.contributions
    least = standing_out([bar.percent for bar in rows]) if rows else 0.0
    bars = [(bar, bar.percent > least) for bar in rows]
    if len(rows) <= most:
        return bars
    rest = sum(bar.percent for bar in rows[most - 1 :])
    name = f"The other {len(rows) - most + 1:,} together"
    return [*bars[: most - 1], (Contribution(name, rest, percent(rest / 100), ""), False)]


def plot_contributions(decision: Decision) -> Figure:
    bars = bars_of(decision, 12)
    names = [folded(bar.name, 44) for bar, _ in bars]
    with styled():
        row = 0.28 + 0.14 * max(name.count("\n") for name in names)
        figure = Figure(figsize=(7.5, 1.0 + row * len(bars)))
        axes = figure.add_subplot(xlabel="share", xmargin=0.16, ylim=(len(bars) - 0.4, -0.6))
        colours = [ORANGE if is_marked else BLUE if bar.amount else GREY for bar, is_marked in bars]
        drawn = axes.barh(range(len(bars)), [bar.percent for bar, _ in bars], color=colours)
        axes.bar_label(drawn, [bar.share for bar, _ in bars], padding=3, fontsize=9)
        axes.set_yticks(range(len(bars)), names, fontsize=9)
        axes.xaxis.set_major_formatter(ticker.PercentFormatter())
        axes.grid(False, axis="y")
        figure.suptitle(decision.contributions_title)
    return figure
