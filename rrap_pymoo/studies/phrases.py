"""A problem's figures as they read in a sentence."""

from collections.abc import Iterable

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.safety.problem import SafetyProblem
from rrap_pymoo.results.wording import chance, downtime, in_a_sentence, number, percent

_MOST_NAMED = 6


def joined(texts: Iterable[str]) -> str:
    items = list(texts)
    if len(items) > _MOST_NAMED + 1:
        items[_MOST_NAMED:] = [f"{len(items) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def has_downtime(problem: AllocationProblem) -> bool:
    """An availability at one moment says nothing of a year."""
    given = problem.arguments
    is_steady = given.get("mission_time") is None or bool(given.get("steady_state"))
    return problem.dependability == "availability" and is_steady


def name_of(problem: AllocationProblem, key: str) -> str:
    """Name a measure: "downtime", "the chance of failure", "cost"."""
    if key != FAILURE:
        return in_a_sentence(key)
    if isinstance(problem, SafetyProblem):
        return in_a_sentence(problem._figure)
    if problem.dependability == "reliability":
        return "chance of failure"
    return "downtime" if has_downtime(problem) else "unavailability"


def figure(problem: AllocationProblem, key: str, value: float) -> str:
    """Write a value of that measure, with its unit."""
    if key != FAILURE:
        return problem._wording.amount(key, value)
    if isinstance(problem, SafetyProblem):
        return problem._wording.amount(problem._figure, value)
    return downtime(value) if has_downtime(problem) else chance(value)


def change(key: str, old: float, new: float) -> str:
    """Compare two values: "12% less", "6.1 times less". Z has no scale, so it has no percent."""
    if old == new:
        return "the same"
    word = "less" if new < old else "more"
    if key == "z" or old <= 0:
        return f"{number(abs(new - old), 3)} {word}"
    if new > 3 * old:
        return f"{number(new / old, 2, exact_units=False)} times as much"
    factor = f", a factor of {number(old / new, 2, exact_units=False)}" if 0 < 2 * new < old else ""
    return f"{percent(abs(new - old) / old)} {word}{factor}"
