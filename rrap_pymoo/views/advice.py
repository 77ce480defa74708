"""The sections that say what holds a design back, how firm it is, and what to change."""

from collections.abc import Sequence

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.advice import Advice, Firmness
from rrap_pymoo.results.decision import Section
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.studies.assessment import Assessment
from rrap_pymoo.studies.phrases import capital, change, figure, joined, name_of
from rrap_pymoo.studies.trials import objective_of

_UNPROVED = " (best found, not proved)"
_MOST_NAMED = 2


def held_back(problem: AllocationProblem, advice: Advice) -> Section | None:
    if not advice.held_back or advice.design is None:
        return None
    key, title = advice.key, "What holds it back"
    now = advice.design.failure if key == FAILURE else advice.design.totals()[key]
    sentences = (*advice.findings, *filter(None, [advice.caveat]))
    # The sentences give one step in raising the room. A table sets the others beside it.
    steps = [relief for relief in advice.held_back if relief.subsystems]
    if len(steps) < 2:
        return Section(title, sentences)
    rows = [
        (
            capital(step.brief or step.change),
            figure(problem, key, step.objective),
            change(key, now, step.objective) + _UNPROVED * (not step.proved),
        )
        for step in steps
    ]
    headings = "Step by step", capital(name_of(problem, key)), "Gain"
    return Section(title, sentences, (headings, *rows))


def firmness(problem: AllocationProblem, advice: Advice) -> Section | None:
    if not (cases := advice.firmness):
        return None
    assert advice.design
    key, now = advice.key, objective_of(problem, advice.design)
    # A price does not change with a rate, so it needs no column.
    is_apart = key not in (FAILURE, advice.design._failure_name)
    varies = is_apart and any(objective_of(problem, case.kept) != now for case in cases)
    rows = [
        (
            case.subsystem,
            _how(case),
            figure(problem, FAILURE, case.kept.failure) + _level(case.kept),
            *[figure(problem, key, objective_of(problem, case.kept))] * varies,
            _still_best(problem, key, case),
        )
        for case in cases
    ]
    names = f"This design's {name_of(problem, FAILURE)}", *[f"Its {name_of(problem, key)}"] * varies
    headings = "Subsystem", "Failure rate", *names, "Is it still the best?"
    sentences = (*_in_sum(problem, advice), *_levels_lost(advice.design, cases))
    return Section("How firm it is", sentences, (headings, *rows))


def _level(design: Design) -> str:
    if not isinstance(design, SafetyDesign):
        return ""
    return f" (SIL {design.sil})" if design.sil else " (no SIL)"


def _levels_lost(design: Design, cases: Sequence[Firmness]) -> list[str]:
    """A design can stay the best, and still fall from a SIL that nobody asked for."""
    names = [
        repr(case.subsystem)
        for case in cases
        if case.objective is not None and getattr(case.kept, "sil", 0) < getattr(design, "sil", 0)
    ]
    return [f"Its SIL falls if the rate of {' or '.join(names)} is doubled."] * bool(names)


def _how(case: Firmness) -> str:
    return "doubled" if case.rate_factor > 1 else "halved"


def _in_sum(problem: AllocationProblem, advice: Advice) -> list[str]:
    cases, key, said = advice.firmness, advice.key, []
    if all(case.stays_best for case in cases):
        return ["The same design stays best in each of these cases."]
    for how in ("doubled", "halved"):
        broken = [repr(c.subsystem) for c in cases if c.objective is None and _how(c) == how]
        if names := " or ".join(broken):
            said.append(f"It no longer meets {_demands(problem)} if the rate of {names} is {how}.")
    losses = [
        (case.objective, case.best_objective, case)
        for case in cases
        if case.stays_best is False
        and case.objective is not None
        and case.best_objective is not None
    ]
    if losses:
        kept, best, worst = max(losses, key=lambda c: (c[0] - c[1]) / (abs(c[0]) or 1))
        said.append(
            f"Of these cases, keeping it loses most if the rate of {worst.subsystem!r} is "
            f"{_how(worst)}: another design's {name_of(problem, key)} is then "
            f"{change(key, kept, best)}."
        )
    return said or ["No better design was found in these cases, though not all were proved."]


def _demands(problem: AllocationProblem) -> str:
    if sil := problem.arguments.get("sil"):
        return f"SIL {sil} within the limits" if len(problem.limits) > 1 else f"SIL {sil}"
    rests_on_failure = (
        set(problem.limits) - set(problem.resource_names) or problem.dependability == "safety"
    )
    return "its requirements" if rests_on_failure else "the target"


def _still_best(problem: AllocationProblem, key: str, case: Firmness) -> str:
    if case.stays_best is not False:
        return "yes" if case.stays_best else "none better found (not proved)"
    misses = f"no, it misses {_demands(problem)}" if case.objective is None else "no"
    if case.best_objective is None:
        return f"{misses}, {'as every design does' if case.proved else 'and no other was found'}"
    names = list(case.differs_in)
    what = "the same parts, tuned anew,"
    if names:
        what = "changing " + (
            joined(map(repr, names)) if len(names) <= _MOST_NAMED else f"{len(names)} subsystems"
        )
    said = f"{misses}: {what} {'gives' if names else 'give'} "
    remarks = [] if case.objective is None else [change(key, case.objective, case.best_objective)]
    remarks += ["best found, not proved"] * (not case.proved)
    is_named = case.objective is None or key not in (FAILURE, case.kept._failure_name)
    said += f"a {name_of(problem, key)} of " * is_named
    return (
        said
        + figure(problem, key, case.best_objective)
        + f" ({'; '.join(remarks)})" * bool(remarks)
    )


def changes(problem: AllocationProblem, result: Assessment) -> Section | None:
    """List the changes from a given design to a better one, each with its effect if made alone."""
    if not result._changes:
        return None
    today, words = result.design, problem._wording
    at_stake = {"cost", *problem.goal.objectives, *today.limits}
    shown = [key for key in today.resources if key in at_stake]
    alone = f"{capital(name_of(problem, FAILURE))}, with this change alone"
    rows = [
        (
            step.subsystem,
            step.before,
            step.after,
            change(FAILURE, today.failure, step.failure),
            *(
                "+" * (step.resources[key] > 0) + words.number(key, step.resources[key])
                for key in shown
            ),
        )
        for step in result._changes
    ]
    headings = ("Subsystem", "Today", "Change to", alone, *map(words.heading, shown))
    return Section("What to change", rows=(headings, *rows))


def effect_of_changes(problem: AllocationProblem, result: Assessment) -> str:
    """Say in one sentence what the best design would do, beside the given one."""
    assert result.best and result.best.design
    today, best = result.design, result.best.design
    pairs = {FAILURE: (today.failure, best.failure)}
    key = problem.goal.objectives[0]
    if key not in (FAILURE, today._failure_name):
        pairs[key] = objective_of(problem, today), objective_of(problem, best)
    for name in today.resources:
        if name == "cost" or name in today.limits:
            pairs[name] = today.resources[name], best.resources[name]
    effects = [
        f"{name_of(problem, name)} from {figure(problem, name, old)} to "
        f"{figure(problem, name, new)}" + f" ({change(name, old, new)})" * (old > 0 or name == "z")
        for name, (old, new) in pairs.items()
        if old != new
    ]
    count = len(result._changes)
    changing = f"Changing {count} subsystem{'s' * (count != 1)}"
    return f"{changing} takes {joined(effects)}." if effects else f"{changing} mends it."
