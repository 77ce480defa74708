"""A problem's figures as they read in a sentence."""

import math
from collections.abc import Iterable

import numpy as np

from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.safety.problem import SafetyProblem
from rrap_pymoo.results.layout import format_dependability
from rrap_pymoo.results.wording import chance, downtime, in_a_sentence, number, percent
from rrap_pymoo.studies.variants import allowed_failures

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
    return problem.dependability == "availability" and getattr(problem, "_is_steady", True)


def name_of(problem: AllocationProblem, key: str) -> str:
    """Name a measure: "downtime", "the chance of failure", "cost"."""
    if key != FAILURE:
        return in_a_sentence(key)
    if isinstance(problem, SafetyProblem):
        return in_a_sentence(problem._figure)
    if problem.dependability == "reliability":
        return "chance of failure"
    return "downtime" if has_downtime(problem) else "unavailability"


def digits_to_tell(problem: AllocationProblem, key: str, value: float) -> int:
    """Return how many digits show that a value is over its limit, if it is. At least 3."""
    limits = allowed_failures(problem) if key == FAILURE else [problem.limits.get(key, math.inf)]
    limit = min(limits, default=math.inf)
    if not 0 < limit < value < math.inf or excess(key, np.array(value), limit) <= 0:
        return 3
    return max(3, 1 + math.ceil(-math.log10(1 - limit / value)))


def figure(problem: AllocationProblem, key: str, value: float, digits: int = 0) -> str:
    """Write a value of that measure, with its unit. A near miss never reads as its limit."""
    digits = digits or digits_to_tell(problem, key, value)
    if key != FAILURE:
        return problem._wording.amount(key, value, digits)
    if isinstance(problem, SafetyProblem):
        return problem._wording.amount(problem._figure, value, digits)
    return downtime(value, digits) if has_downtime(problem) else chance(value, digits)


def dependability_text(problem: AllocationProblem, failure: float) -> str:
    """Write a reliability or an availability, which never reads as a target that it misses."""
    return format_dependability(failure, max(4, digits_to_tell(problem, FAILURE, failure)))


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
