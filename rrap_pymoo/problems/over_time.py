"""A design's failure probability at other times than the end of its mission."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from rrap_pymoo.inputs.parts import life_of
from rrap_pymoo.introspection import is_ours
from rrap_pymoo.model.arrays import LONGEST_HAZARD, Floats, complement, hazard_of
from rrap_pymoo.model.lives import Life
from rrap_pymoo.model.mean_life import FailureByTime, mean_life
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.subsystems.base import Context, SubsystemModel
from rrap_pymoo.subsystems.tunable import TunableParts
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts

_VALUES_AT_ONCE = 2_000_000
_MOST_WORK = 50_000
"""Designs times the size of their structure. A larger front goes without mean lives."""


class OverTime:
    """For systems of which `has_lives` holds."""

    def __init__(
        self, models: Sequence[SubsystemModel], gene_slices: Sequence[slice], structure: Structure
    ) -> None:
        self._models, self._slices, self._structure = models, gene_slices, structure
        self._size = len(models) + sum(block.size for block in structure.blocks)
        self.mission_time = float(models[0].context.mission_time or 0.0)

    def failure(self, X: Floats) -> FailureByTime:
        each = []
        for model, span in zip(self._models, self._slices, strict=True):
            genes, rows = X[:, span], np.zeros(1, dtype=int)
            if len(X) > 1:
                genes, rows = np.unique(genes, axis=0, return_inverse=True)
            each.append((_by_time(model, genes), rows.ravel()))

        def at(times: Floats) -> Floats:
            count = min(len(times), len(times) * len(X) * self._size // _VALUES_AT_ONCE + 1)
            q = [(of(times), rows) for of, rows in each]
            return np.vstack(
                [
                    self._structure.failure(np.stack([a[some][:, rows] for a, rows in q], axis=-1))
                    for some in np.array_split(np.arange(len(times)), count)
                ]
            )

        return at

    def mean_lives(self, X: Floats) -> Sequence[float | None]:
        if len(X) > 1 and len(X) * self._size > _MOST_WORK:
            return [None] * len(X)
        return list(mean_life(self.failure(X), self.mission_time).tolist())


def has_lives(models: Sequence[SubsystemModel]) -> bool:
    """Tell whether every part has a rate or a life, and none is repaired."""
    if not models or any(m.context.is_repaired or not m.context.mission_time for m in models):
        return False
    return all(isinstance(m, TunableParts) or None not in _lives(m) for m in models)


def _lives(model: SubsystemModel) -> list[Life | None]:
    context = model.context
    return [life_of(part, context.defuzzifier, context.rate_alpha) for part in model.spec.parts]


def _by_time(model: SubsystemModel, genes: Floats) -> Callable[[Floats], Floats]:
    """Return a function from times to one subsystem's failure probability, (time, design)."""
    context, cold = model.context, model.context.cold
    is_active = all(model.describe(row).get("strategy") == "active" for row in genes)
    is_clocked = cold.switch_model == "continuous" and not is_active
    if isinstance(model, TunableParts):
        return lambda times: _tuned(model, genes, times, is_clocked=is_clocked)
    lives = [life for life in _lives(model) if life is not None]
    if isinstance(model, UnrepairedParts) and is_ours(type(model)) and not is_clocked:

        def hazards(times: Floats) -> Floats:
            each = [life.hazard(times) for life in lives]
            return np.minimum(np.column_stack(each), LONGEST_HAZARD)

        return lambda times: model.failure_at_times(genes, hazards(times), times)
    return lambda times: np.array(
        [type(model)(model.spec, _at(context, time)).failure(genes) for time in times.tolist()]
    )


def _tuned(model: TunableParts, genes: Floats, times: Floats, *, is_clocked: bool) -> Floats:
    """A chosen `r` stands for the constant rate that gives it over the mission."""
    shares = times / (model.context.mission_time or 1.0)
    if not is_clocked:
        return model.failure_after(genes, shares[:, None])
    twin, rows = copy(model), []
    for time, share in zip(times.tolist(), shares, strict=True):
        twin.laws = model.laws_in(_at(model.context, time))
        rows.append(twin.failure_after(genes, share))
    return np.array(rows)


def _at(context: Context, time: float) -> Context:
    """Give the mission another length. A switch that fails at its own rate keeps that rate."""
    cold = context.cold
    if cold.switch_model == "continuous":
        rate = cold.switch_rate
        if rate is None:
            rate = float(hazard_of(complement(cold.switch_reliability))) / (cold.mission_time or 1)
        cold = replace(cold, switch_rate=rate)
    return replace(context, mission_time=time, cold=replace(cold, mission_time=time))
