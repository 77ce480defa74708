"""How a problem reads capacities and demands, and what its answers say of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, listing
from rrap_pymoo.inputs.demand import Demand, curve_of
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, failure_of, hazard_of
from rrap_pymoo.model.fuzzy import Triangle
from rrap_pymoo.problems.overrides import overridden
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.subsystems.base import Context, SubsystemModel
from rrap_pymoo.subsystems.capacity import CapacityParts

CAPACITY = "capacity"


def with_capacities(
    subsystems: Sequence[Subsystem], demand: Demand | None, goal: Mapping[str, Any]
) -> Sequence[Subsystem]:
    """Make capacity a resource if there is no demand, or if the `goal`'s keywords name it.

    Against a demand, a resource of that name serves as the capacity too.
    """
    if not all(isinstance(spec, Subsystem) for spec in subsystems):
        return subsystems
    has_demand = demand is not None or any(spec.demand is not None for spec in subsystems)
    is_resource = not has_demand or _names_capacity(goal)

    def read(part: Part) -> Part:
        used = next((n for name, n in part.uses.items() if name.casefold() == CAPACITY), None)
        if part.capacity is None:
            return replace(part, capacity=used) if has_demand and used is not None else part
        if used not in (None, part.capacity):
            raise InputError(f"Part {part.name!r} has capacity in uses too; give it only once.")
        if is_resource and used is None:
            return replace(part, uses={**part.uses, CAPACITY: part.capacity})
        return part

    if not has_demand and all(p.capacity is None for spec in subsystems for p in spec.parts):
        return subsystems
    return [replace(spec, parts=list(map(read, spec.parts))) for spec in subsystems]


def _names_capacity(goal: Mapping[str, Any]) -> bool:
    objectives, limits = goal.get("objectives"), goal.get("limits")
    names = [goal.get("minimize"), *(limits if isinstance(limits, Mapping) else ())]
    if isinstance(objectives, Sequence):
        names += objectives.split(",") if isinstance(objectives, str) else objectives
    return CAPACITY in (str(name).strip().casefold() for name in names)


def with_demand(problem: SystemProblem, context: Context, demand: Demand | None) -> Context:
    """Check the setting `demand`, and tell the subsystems of it."""
    names = [problem.subsystem_names[index] for index in problem.structure.singles]
    context, specs = replace(context, in_series=frozenset(names)), problem.subsystems
    if demand is None:
        return context
    levels, shares = curve_of(demand, "of the problem")
    if not levels.any():
        raise InputError("The demand is 0, which needs no parts; give one above 0.")
    with_capacity = [spec for spec in specs if any(p.capacity is not None for p in spec.parts)]
    if not with_capacity:
        raise InputError("A demand is set, but no part has a capacity; give them, or omit it.")
    if all(spec.demand is not None for spec in with_capacity):
        return replace(context, demands=(float(levels.max()),))
    levels, level_of = np.unique(levels, return_inverse=True)
    if len(levels) > 1:
        _check_curve(problem, len(names))
    shares = np.bincount(level_of, shares).astype(float) if len(levels) > 1 else np.ones(1)
    return replace(context, demands=tuple(levels.tolist()), shares=tuple(shares.tolist()))


def _check_curve(problem: SystemProblem, in_series: int) -> None:
    rates = (part.failure_rate for spec in problem.subsystems for part in spec.parts)
    undefined = {
        "a structure other than a series": in_series < len(problem.subsystem_names),
        "failure modes": problem.risk is not None,
        "fuzzy rates": any(isinstance(rate, Triangle) for rate in rates),
        "a subsystem_failure of your own": "subsystem_failure" in overridden(problem),
    }
    for what in filter(undefined.get, undefined):
        raise InputError(f"A demand curve is not defined with {what}; give one level of demand.")


def joint_shares(models: Sequence[SubsystemModel]) -> Floats:
    """Return the shares of the demand's levels, if those tie subsystems' failures together.

    Where only one subsystem follows the curve, its mean over the levels says all.
    """
    following = [m for m in models if isinstance(m, CapacityParts) and np.ptp(m.demands)]
    return following[0].shares if len(following) > 1 else np.ones(1)


def series_failure(shortfalls: Sequence[Floats], shares: Floats) -> Floats:
    """Return Σ_d share_d (1 - Π_j (1 - q_jd)), from each subsystem's (design, level)."""
    return np.minimum(failure_of(hazard_of(shortfalls).sum(axis=0)) @ shares, 1.0)


def series_importance(shortfalls: Floats, shares: Floats) -> Floats:
    """Return the chance that all other subsystems meet the demand, from (subsystem, level)."""
    hazards = hazard_of(shortfalls)
    return np.exp(hazards - hazards.sum(axis=0)) @ shares


def demand_notes(problem: SystemProblem) -> list[str]:
    """Say how capacities were read, and where they or the demand have no effect."""
    models = problem.models
    meeting = [model for model in models if isinstance(model, CapacityParts)]
    if not meeting:
        return [
            "capacity is a plain resource here. With a demand, a subsystem would work only while "
            "its working parts' capacities add up to that."
        ] * (CAPACITY in map(str.casefold, problem.resource_names))
    notes = [
        f"In subsystem {listing(repr(model.name) for model in meeting)}, the working parts' "
        "capacities must add up to the demand. A failed part gives none."
    ]
    if len(meeting[0].shares) > 1:
        notes.append(
            f"Each {problem.dependability} is the mean over the demand's levels, by their shares. "
            "A subsystem's demand is given at its highest."
        )
    others = (model for model in models if model not in meeting)
    if idle := [repr(m.name) for m in others if any(part.capacity for part in m.spec.parts)]:
        notes.append(
            f"Subsystem {listing(idle)} has no demand, so it works while k of its parts do, "
            "whatever their capacity."
        )
    if models[0].context.demands and all(model.spec.demand for model in meeting):
        notes.append("The setting demand has no effect, since every subsystem gives its own.")
    return notes


def unmet_demand_notes(design: Design) -> list[str]:
    """Name each subsystem that falls short of a level even with every part working."""
    return [
        f"Subsystem {subsystem.subsystem!r} has a capacity of {subsystem.capacity:.10g}, so it "
        f"never meets a demand of {subsystem.demand:.10g}."
        for subsystem in design.subsystems
        if subsystem.capacity is not None
        and subsystem.demand is not None
        and subsystem.capacity < subsystem.demand * (1 - ALLOWANCE)
    ]


def why_demand_is_unmet(problem: SystemProblem) -> tuple[list[str], bool]:
    """Say how the demands stand in a design's way, and whether that alone rules all out."""
    meeting = [model for model in problem.models if isinstance(model, CapacityParts)]
    reasons, is_decisive = [], False
    for model in meeting:
        most = model.most_capacity()
        if (unmet := model.demands * (1 - ALLOWANCE) > most).any():
            is_decisive |= bool(unmet.all()) and model.needed > 0
            share = "" if unmet.all() else f" for {model.shares @ unmet:.3g} of the time"
            reasons.append(
                f"The parts of subsystem {model.name!r} give a capacity of at most {most:.10g}, "
                f"under the demand of {model.demands[unmet].min():.10g}{share}. Lower the demand, "
                "or raise its max or its stock."
            )
    needs = [f"{model.name!r} its {model.demand_text()}" for model in meeting if model.needed]
    if needs and problem.limits and not reasons:
        reasons.append(f"Capacities must give subsystem {listing(needs)}.")
    return reasons, is_decisive
