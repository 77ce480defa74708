"""The sections that say what holds a design back, how firm it is, and what to change."""

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.advice import Advice, Firmness, Relief
from rrap_pymoo.results.decision import Section
from rrap_pymoo.results.wording import number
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
    rows = [
        (
            _in_brief(own),
            figure(problem, key, own.objective),
            (change(key, now, own.objective) if own.gain else "none")
            + _UNPROVED * (not own.proved),
        )
        for own in advice.held_back
    ]
    sentences = (*advice.findings, *filter(None, [advice.caveat]))
    # A table is for what the sentences leave out.
    said = " ".join(sentences).casefold()
    if all(
        own.change.casefold() in said or (own.proved and not own.gain) for own in advice.held_back
    ):
        return Section(title, sentences)
    return Section(title, sentences, (("Change", capital(name_of(problem, key)), "Gain"), *rows))


def _in_brief(relief: Relief) -> str:
    names = relief.subsystems
    if not names:
        return capital(relief.change)
    kinds = " and ".join(kind for kind in ("max", "stock") if f"the {kind} of " in relief.change)
    where = joined(names) if len(names) <= _MOST_NAMED else f"{len(names)} subsystems"
    return f"Raising the {kinds} of {where}"


def firmness(problem: AllocationProblem, advice: Advice) -> Section | None:
    if not (cases := advice.firmness):
        return None
    name = name_of(problem, advice.key)
    headings = "Subsystem", "Failure rate", f"This design's {name}", "Is it still the best?"
    rows = [
        (
            own.subsystem,
            _how(own),
            "" if own.objective is None else figure(problem, advice.key, own.objective),
            _still_best(problem, advice.key, own),
        )
        for own in cases
    ]
    return Section("How firm it is", tuple(_in_sum(problem, advice)), (headings, *rows))


def _how(case: Firmness) -> str:
    return "doubled" if case.rate_factor > 1 else "halved"


def _in_sum(problem: AllocationProblem, advice: Advice) -> list[str]:
    cases, key, said = advice.firmness, advice.key, []
    if all(own.stays_best for own in cases):
        return ["The same design stays best in each of these cases."]
    for how in ("doubled", "halved"):
        broken = [repr(c.subsystem) for c in cases if c.objective is None and _how(c) == how]
        if names := " or ".join(broken):
            said.append(f"It no longer meets {_demands(problem)} if the rate of {names} is {how}.")
    losses = [
        (own.objective, own.best_objective, own)
        for own in cases
        if own.stays_best is False and own.objective is not None and own.best_objective is not None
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
        what = (
            f"changing {joined(names) if len(names) <= _MOST_NAMED else f'{len(names)} subsystems'}"
        )
    said = f"{misses}: {what} {'gives' if names else 'give'} "
    remarks = [] if case.objective is None else [change(key, case.objective, case.best_objective)]
    remarks += ["best found, not proved"] * (not case.proved)
    said += f"{name_of(problem, key)} " * (case.objective is None)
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
    shown = [key for key in today.resources if key == "cost" or key in today.limits]
    alone = f"{capital(name_of(problem, FAILURE))}, with this change alone"
    rows = [
        (
            own.subsystem,
            own.before,
            own.after,
            change(FAILURE, today.failure, own.failure),
            *("+" * (own.resources[key] > 0) + number(own.resources[key]) for key in shown),
        )
        for own in result._changes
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
