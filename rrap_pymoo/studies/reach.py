"""How near a design can come to a target that none meets, and what keeps it from there."""

from dataclasses import replace

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.exact.tolerances import OPTIMAL_GAP
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.problems.offers import has_draws
from rrap_pymoo.problems.safety.problem import SafetyProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.results.wording import percent
from rrap_pymoo.studies import variants
from rrap_pymoo.studies.phrases import dependability_text, figure, has_downtime, joined, name_of
from rrap_pymoo.studies.shares import largest_first
from rrap_pymoo.studies.trials import Trial, Trials, can_be_varied
from rrap_pymoo.subsystems.counts import CountedParts

_SPARES_TRIED, _MOST_NAMED = 8, 5


def nearest(problem: AllocationProblem, trials: Trials) -> Trial | None:
    """Find the most dependable design within the limits, if it misses the target."""
    allowed = variants.allowed_failures(problem)
    if not allowed or not can_be_varied(problem):
        return None
    trial = trials.run(lambda: variants.most_dependable(problem))
    if trial is None and (specs := _with_a_max_each(problem)):
        trial = trials.run(lambda: variants.most_dependable(problem, subsystems=specs))
        if trial and trial.best:
            floor = _least_at_any_count(problem)
            trial = replace(trial, proved=trial.best.failure <= floor * (1 + OPTIMAL_GAP))
    return trial if trial and trial.best and trial.best.failure > min(allowed) else None


def _with_a_max_each(problem: AllocationProblem) -> list[object]:
    """Without a target, nothing may bound the subsystems that have no max."""
    if not isinstance(problem, ListedPartsProblem):
        return []
    specs = zip(variants.specs_of(problem), problem.models, strict=True)
    return [
        replace(spec, max=2 * model.fewest + _SPARES_TRIED)
        if isinstance(model, CountedParts) and spec.max is None
        else spec
        for spec, model in specs
    ]


def is_beyond_any_count(problem: AllocationProblem) -> bool:
    """Tell whether the target is missed however many parts the subsystems with no max get."""
    if FAILURE not in problem.goal.ceilings or not can_be_varied(problem):
        return False
    least = np.array(_least_at_any_count(problem) * (1 - OPTIMAL_GAP))
    return bool(excess(FAILURE, least, problem.goal.ceilings[FAILURE]) > 0)


def _least_at_any_count(problem: AllocationProblem) -> float:
    """Return a floor under the system's failure probability: 0 if none is known."""
    if not isinstance(problem, ListedPartsProblem) or problem._has_demands or has_draws(problem):
        return 0.0
    try:
        floors = [
            model.least_failure()
            if isinstance(model, CountedParts) and model.most is None
            else problem.options(index).failure.min(initial=1.0)
            for index, model in enumerate(problem.models)
        ]
    except InputError:
        return 0.0
    # failure(any design) >= failure(each subsystem at its floor), as the structure is coherent.
    return float(problem.structure.failure(np.array(floors)))


def how_near(problem: AllocationProblem, trial: Trial) -> str:
    """Give the best attainable value, and the subsystems that cap it."""
    design, name = trial.best, problem.dependability
    assert design
    value = f"{name} is {dependability_text(problem, design.failure)}"
    if isinstance(problem, SafetyProblem):
        value = f"{name_of(problem, FAILURE)} is {figure(problem, FAILURE, design.failure)}"
    elif has_downtime(problem):
        value += f" (down {figure(problem, FAILURE, design.failure)})"
    if isinstance(design, PurchaseOrder) and len(design.systems) > 1:
        value += " in the least available system"
    within = "Within the limits, the" if trial.problem.limits else "The"
    best = "best attainable" if trial.proved else "best found"
    doubt = "" if trial.proved else ", which is not proved the best attainable"
    capping = joined(_capping(problem, design))
    return f"{within} {best} {value}{doubt}. It is capped by {capping}."


def _capping(problem: AllocationProblem, design: Design) -> list[str]:
    """Name the largest contributors, until the rest would meet the target."""
    rest, allowed = design.failure, min(variants.allowed_failures(problem))
    caps, named = list(variants.caps_of(problem)), []
    for row in largest_first(problem, design)[:_MOST_NAMED]:
        full = [c for c in caps if c.subsystem == row["subsystem"] and c.taken_by(design) >= c.most]
        why = [f"at its max of {cap.most}" for cap in full if cap.part is None]
        why += ["out of stock"] * any(cap.part for cap in full)
        share = f"{percent(row['share'])} of the {name_of(problem, FAILURE)}"
        named.append(f"{row['subsystem']!r} ({', '.join([share, *why])})")
        if (rest := rest - row["share"] * design.failure) < allowed:
            break
    return named
