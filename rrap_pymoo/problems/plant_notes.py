"""What an answer says about common cause, standby, repair and installed parts."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from rrap_pymoo.errors import InputError, listing
from rrap_pymoo.inputs.parts import life_of
from rrap_pymoo.introspection import is_ours
from rrap_pymoo.model.fuzzy import Triangle
from rrap_pymoo.model.measures import FAILURE, failure_label
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.wording import downtime
from rrap_pymoo.subsystems.base import Context, SubsystemModel, stated
from rrap_pymoo.subsystems.capacity import CapacityParts
from rrap_pymoo.subsystems.crews import CrewedParts

ILLUSTRATIVE_BETA = 0.05
_DRAWN_WHILE_RUNNING = re.compile(r"power|watt|\b[km]?w\b|current|heat|fuel|energy", re.IGNORECASE)


def setting_notes(problem: SystemProblem) -> list[str]:
    """Name each setting that has no effect, and each limit that charges spares as if they ran."""
    models = problem.models
    if not all(is_ours(type(model)) for model in models):
        return []  # A user's kind may read any of them.
    standby = [model for model in models if getattr(model, "may_stand_by", False)]
    notes = [f"{name} has no effect, since {why}." for name, why in _idle(problem, bool(standby))]
    if has_free_crews(problem):
        notes.append(
            "No crew_cost or max_crew is given, so repairers are free. Unless a design names its "
            "crew, it has so many that no failed part waits."
        )
    for index, resource in enumerate(problem.resource_names):
        is_charged = problem.goal.rests_on(resource) and resource not in models[0].context.running
        if is_charged and _DRAWN_WHILE_RUNNING.search(resource.replace("_", " ")):
            names = [repr(model.name) for model in standby if _uses(model, index)]
            notes += [
                f"The waiting spares of subsystem {listing(names)} are charged for {resource}. If "
                f"only running parts use it, set running={resource}."
            ] * bool(names)
    return notes


def has_free_crews(problem: object) -> bool:
    """Tell whether there are repairers, and nothing prices or limits them."""
    crewed = [model for model in getattr(problem, "models", ()) if isinstance(model, CrewedParts)]
    return bool(crewed) and not any(m.crew_use.any() or m.max_crew < math.inf for m in crewed)


def _uses(model: SubsystemModel, resource: int) -> bool:
    return not hasattr(model.spec, "parts") or bool(model.part_use[:, resource].any())


def _idle(problem: SystemProblem, has_standby: bool) -> Iterator[tuple[str, str]]:
    """Yield the settings that change nothing, with the reason."""
    models, context = problem.models, problem.models[0].context
    specs, cold = [model.spec for model in models], context.cold
    owners = [(part, spec) for spec in specs for part in getattr(spec, "parts", [None])]
    if not has_standby:
        given = {
            "switch_model": cold.switch_model != "once",
            "switch_reliability": cold.switch_reliability != 1,
            "switch_rate": cold.switch_rate is not None,
            "running": bool(context.running),
        }
        yield from ((name, "no subsystem has standby spares") for name in given if given[name])
    elif cold.switch_rate is not None and cold.switch_reliability != 1:
        yield "switch_reliability", "switch_rate takes its place"
    warm = {spec.name for spec in specs if (spec.strategy or context.strategy) == "warm"}
    if context.dormant is not None and not warm:
        yield "dormant", "no subsystem has warm spares"
    elif idle := {s.name: 0 for p, s in owners if s.name not in warm and stated("dormant", p, s)}:
        yield f"dormant of subsystem {listing(map(repr, idle))}", "its strategy is not warm"
    for name in ("common_cause", "dormant"):
        is_replaced = all(stated(name, part, spec) is not None for part, spec in owners)
        if getattr(context, name) is not None and is_replaced:
            yield f"The setting {name}", "every subsystem gives its own"
    if context.strategy != "active" and all(spec.strategy for spec in specs):
        yield "The setting strategy", "every subsystem gives its own"
    if context.is_repaired:
        yield from _idle_in_repair(problem, context)
    elif hasattr(specs[0], "parts"):
        yield from _idle_in_a_catalogue([part for part, _ in owners], context)


def _idle_in_repair(problem: SystemProblem, context: Context) -> Iterator[tuple[str, str]]:
    crewless = [m.spec for m in problem.models if (m.spec.repair or context.repair) != "crews"]
    everywhere = len(crewless) == len(problem.models)
    if any(stated("crew_cost", part, spec) for spec in crewless for part in spec.parts):
        yield "crew_cost", "independent repair has no crews"
    if any(spec.max_crew for spec in crewless) or (context.max_crew and everywhere):
        yield "max_crew", "independent repair has no crews"
    if problem.arguments.get("mixing") and not crewless:
        yield "mixing", "a subsystem with crews holds one type; set repair=independent"


def _idle_in_a_catalogue(parts: Sequence[Any], context: Context) -> Iterator[tuple[str, str]]:
    is_timed = context.cold.switch_rate is not None or any(
        life_of(part, context.defuzzifier, context.rate_alpha) for part in parts
    )
    if context.mission_time is not None and not is_timed:
        yield "mission_time", "every part's chance is given for the whole mission"
    if not any(isinstance(part.failure_rate, Triangle) for part in parts):
        given = {
            "defuzzifier": context.defuzzifier != "max-mean",
            "rate_alpha": context.rate_alpha is not None,
        }
        yield from ((name, "no rate is fuzzy") for name in given if given[name])


def common_cause_note(
    problem: SystemProblem,
    design: Design,
    rebuilt: Callable[[Any, Context], SubsystemModel],
    adopt: Callable[[Any], None] = lambda twin: None,
) -> list[str]:
    """Show what a modest common cause would do, if the design has spares and none was given.

    `rebuilt` makes a subsystem's model in another context. `adopt` readies a copy of the problem
    whose models were changed.
    """
    if problem._why_unprovable() or any(map(_states_common_cause, problem.models)):
        return []
    twin, models, left_out = copy(problem), list(problem.models), []
    context = replace(models[0].context, common_cause=ILLUSTRATIVE_BETA)
    x = problem.encode(design.to_dict())
    redundant = [
        i
        for i, (model, entry) in enumerate(zip(models, design.subsystems, strict=True))
        if (
            model.has_spare(x[problem.gene_slices[i]])
            if isinstance(model, CapacityParts)
            else entry.count > model.spec.k
        )
    ]
    for index in redundant:
        try:
            models[index] = rebuilt(models[index].spec, context)
        except InputError:
            left_out.append(repr(models[index].name))
    if len(left_out) == len(redundant):
        return []
    twin.models = models
    adopt(twin)
    failure = twin.dependability_measures(x[None])[FAILURE][0]
    hours = ""
    if design.dependability == "availability":
        hours = f" That is {downtime(failure)} of downtime, against {downtime(design.failure)}."
    where = f" in all but subsystem {listing(left_out)}" * bool(left_out)
    return [
        "Redundant parts are taken to fail independently. As an illustration, with common_cause = "
        f"{ILLUSTRATIVE_BETA}{where} this design's {failure_label(design.dependability)} would be "
        f"{failure:.3g}, against {design.failure:.3g}.{hours}"
    ]


def _states_common_cause(model: SubsystemModel) -> bool:
    parts = getattr(model.spec, "parts", ())
    return stated("common_cause", *parts, model.spec, model.context) is not None


def upgrade_notes(problem: SystemProblem, design: Design) -> list[str]:
    """Say what to add to the installed parts, and what those alone give."""
    additions = [
        " and ".join(f"{n} × {part}" for part, n in entry.added.items()) + f" to {entry.subsystem}"
        for entry in design.subsystems
        if entry.added
    ]
    notes = [f"Add {listing(additions)}." if additions else "Add nothing to the installed parts."]
    if design.installed_failure is None:
        notes.append("The installed parts alone are not a working design.")
    else:
        assumed = {
            "with as many repairers as could be busy": any(
                entry.crew for entry in design.subsystems
            ),
            "active where there is a choice": any(
                getattr(model, "chooses", False) for model in problem.models
            ),
        }
        how = "".join(f", {words}" for words in assumed if assumed[words])
        notes.append(
            f"Today, with the installed parts alone{how}, {failure_label(design.dependability)} is "
            f"{design.installed_failure:.6g}. With this design it is {design.failure:.6g}."
        )
    if problem.resource_names and "cost" not in problem.resource_names:
        notes.append(
            f"Installed parts count towards {listing(problem.resource_names)}. Only a resource "
            "named cost is charged on the added parts alone."
        )
    return notes
