"""Why a SIL cannot be reached at any price, and which can."""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.model.safety import band_edge, sil_by_probability
from rrap_pymoo.results.wording import chance
from rrap_pymoo.subsystems.channels import VotedChannels, level_text


def why_out_of_reach(models: Sequence[VotedChannels], sil: int) -> str:
    """Return "" if some design reaches the level, whatever it uses."""
    context, figure = models[0].context, models[0].figure

    def least(level: int) -> list[float]:
        return [_least_figure(model, level) for model in models]

    levels = range(sil, 0, -1)
    best = next(
        (s for s in levels if sil_by_probability(sum(least(s)), context.demand_mode) >= s), 0
    )
    if best == sil:
        return ""
    each, edge = np.array(least(sil)), band_edge(sil, context.demand_mode)
    reasons = [
        f"Subsystem {model.name!r} lacks the fault tolerance: by route {context.route}, its votes "
        f"allow {level_text(int(model.highest_sil(model.every_way).max(initial=0)))} at best. "
        + "Raise its max"
        + ", or lower its k" * (model.spec.k is not None)
        + ", or offer a device with a higher safe failure fraction" * (context.route == "1H")
        + "."
        for model, lowest in zip(models, each, strict=True)
        if lowest == np.inf
    ]
    each = np.where(each == np.inf, least(0), each)
    if sil_by_probability(each.sum(), context.demand_mode) < sil:
        # Name those that are too much alone, or else the one with most.
        worst = np.flatnonzero((each >= edge) | (each == each.max())).tolist()
        shares = ", ".join(f"subsystem {models[i].name!r} has {chance(each[i])}" for i in worst)
        reasons.append(
            f"It needs {figure} below {edge:g}, but the least is {chance(each.sum())}, of which "
            f"{shares}. Offer a better device there, a lower common_cause, more channels or more "
            "frequent tests."
        )
    reachable = f"SIL {best} can be reached, limits aside." if best else "No SIL can be reached."
    return " ".join([f"SIL {sil} is out of reach.", *reasons, reachable])


def _least_figure(model: VotedChannels, level: int) -> float:
    """Return the least `pfd` or `pfh` of the ways whose fault tolerance allows a level."""
    ways = model.every_way[model.highest_sil(model.every_way) >= level]
    return float(model.figures(ways)[model.figure].min(initial=np.inf))
