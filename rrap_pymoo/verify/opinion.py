"""Checks an answer, and says what came of it."""

import time
from collections.abc import Callable
from dataclasses import replace

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Solution, Verification
from rrap_pymoo.verify.search import Best, look

_REPORT_IT = "This is a defect in rrap-pymoo: please send a bug report, with the problem."


class _OutOfTimeError(Exception):
    pass


def verified(
    problem: AllocationProblem,
    answer: Solution,
    x: Floats | None,
    seconds: float,
    report: Callable[[float, str], None] | None = None,
) -> Solution:
    """Return the answer, whose design has the genes `x`, with its verification."""
    if problem.n_obj > 1:
        return not_checked(answer, "the problem has several objectives")
    if not problem.is_discrete:
        return not_checked(answer, "the problem has continuous variables")
    start = time.monotonic()

    def tick() -> None:
        elapsed = time.monotonic() - start
        if report:
            report(elapsed, "verifying")
        if elapsed > seconds:
            raise _OutOfTimeError

    best, stopped = Best(problem, tick), ""
    if x is not None:
        best.offer(x[None])
    given = best.found
    try:
        look(best)
    except _OutOfTimeError:
        stopped = f"its time limit of {seconds:g} s was reached"
    except KeyboardInterrupt:
        stopped = "it was interrupted"
    except TooLargeError as error:
        stopped = f"the problem is too large, as {error}"
    breaks_a_rule = x is not None and given is None
    if best.found is not given or breaks_a_rule:
        return _refuted(answer, best, breaks_a_rule)
    if stopped:
        return not_checked(answer, stopped)
    found = "feasible" if x is None else "better"
    return _noted(answer, "confirmed", f"Confirmed by a second solver: no design is {found}.")


def not_checked(answer: Solution, why: str) -> Solution:
    return _noted(answer, "not checked", f"Not checked by the second solver: {why}.")


def _noted(answer: Solution, verification: Verification, sentence: str) -> Solution:
    return replace(answer, verification=verification, message=f"{answer.message} {sentence}")


def _refuted(answer: Solution, best: Best, breaks_a_rule: bool) -> Solution:
    problem = best.problem
    design, objective = None, None
    if best.found is not None:
        design, objective = problem.describe(best.found[0]), best.found[1]
    if breaks_a_rule:
        message = f"Refuted: the design first found breaks a constraint. {_REPORT_IT}"
    elif answer.status in ("optimal", "infeasible"):
        message = (
            f"Refuted: the first answer claimed to be {answer.status}, but a second solver found "
            f"this {'better ' if answer.design else ''}design. {_REPORT_IT}"
        )
    elif answer.bound is not None and best.is_beyond(answer.bound):
        message = (
            f"Refuted: a second solver found this design, beyond the first answer's bound of "
            f"{answer.bound:.9g}. {_REPORT_IT}"
        )
    else:
        message = (
            f"A second solver found this {'better ' if answer.design else ''}design, which the "
            "search had missed. The search had claimed no proof."
        )
    return replace(
        answer,
        status="feasible" if design else "unknown",
        design=design,
        objective=objective,
        bound=None,
        gap=None,
        verification="refuted",
        message=f"{message} {problem._left_out()}".strip(),
    )
