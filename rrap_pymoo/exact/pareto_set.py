"""The proved optimum or front, for pymoo's `pareto_front` and `pareto_set`."""

import traceback

import numpy as np

from rrap_pymoo.errors import TooLargeError, check_number, warn
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.solver import refusal, solve
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.base import AllocationProblem

_WORK_FOR_A_DISPLAY = 300.0


def proved_set(problem: AllocationProblem, time_limit: float) -> Floats | None:
    """Return the designs, by their first objective. If they cannot be proved, warn of why."""
    if time_limit != np.inf:
        check_number("time_limit", time_limit, 0, exclusive=True)
    # A verbose run asks for the front unbidden, and must not be held up for it.
    is_unbidden = any(
        frame.f_globals.get("__name__", "").startswith("pymoo.util.display")
        for frame, _ in traceback.walk_stack(None)
    )
    found = _set_or_reason(
        problem, Clock(time_limit, _WORK_FOR_A_DISPLAY if is_unbidden else np.inf)
    )
    if not isinstance(found, str):
        return found[np.lexsort(problem.evaluate(found, return_values_of=["F"]).T[::-1])]
    if not is_unbidden:
        warn(f"{problem.title} has no exact front to give. {found}")
    return None


def _set_or_reason(problem: AllocationProblem, clock: Clock) -> Floats | str:
    instead = f"{'solve' if problem.n_obj == 1 else 'find_front'} gives the best that is found."
    if problem._why_unprovable():
        return f"Its evaluation has been changed, which a proof cannot see; {instead}"
    if problem.n_obj > 1 and not problem.is_discrete:
        return f"With continuous variables it has no end of points; {instead}"
    if why := refusal(problem):
        return f"{why} {instead}"
    try:
        outcome = solve(problem, clock, points=2)
    except TooLargeError:
        return f"It has too many options for a proof; {instead}"
    if outcome.stop is Stop.INTERRUPTED:
        raise KeyboardInterrupt
    if outcome.status == "optimal":
        return outcome.X
    if outcome.stop is Stop.OUT_OF_TIME:
        return f"{clock.explain(outcome.stop)} Pass a longer time_limit; or {instead}"
    return outcome.message if outcome.status == "infeasible" else f"{outcome.message} {instead}"
