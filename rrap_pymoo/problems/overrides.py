"""What a user has changed in a problem's evaluation.

A proof reasons about the model as it was declared, and never calls pymoo's `evaluate`. So it holds
only while the two agree. Code cannot be compared, so any override counts as a change.
"""

from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.introspection import depth_of, is_ours

SIZES = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr")

# Every method on the way from `evaluate` to a subsystem's figures.
_OF_A_SUBSYSTEM = (
    *("canonical", "subsystem_failure", "subsystem_use", "count_breach", "_each", "_alike"),
    *("failure_at", "hazard_at", "_hazard_in", "laws_at", "_failure_with", "_choices", "_use_by"),
)
_OF_THE_WHOLE = (
    *("evaluate", "do", "_evaluate", "_evaluate_vectorized", "_evaluate_elementwise"),
    *("_format_dict", "matrix", "limits"),
    *("measures", "dependability_measures", "measures_of", "completed", "z_weights"),
    *("_shortfall", "_shortfalls"),
    *("drawn_failures", "hazards_at", "_by_draw", "_chunks"),
    *("cost", "shortfalls", "system_failures"),
)
EVALUATOR = (*_OF_THE_WHOLE, *_OF_A_SUBSYSTEM)


def overridden(problem: Any) -> list[str]:
    """List the evaluator's methods that a subclass or the instance replaces."""
    # A name that is new in the subclass, such as `cost` in a parts list, replaces nothing.
    ours = [cls for cls in type(problem).__mro__ if is_ours(cls)]
    return [
        name
        for name in EVALUATOR
        if depth_of(problem, name) < np.inf and any(hasattr(cls, name) for cls in ours)
    ]


def unseen_changes(problem: Any) -> list[str]:
    """List the changes that the proving engines would not see."""
    names = overridden(problem)
    if names and problem._is_proved_from_options():
        # The documented way to add a model: `options` written with, or after, what it tabulates.
        options = depth_of(problem, "options")
        names = [n for n in names if n not in _OF_A_SUBSYSTEM or depth_of(problem, n) < options]
    names += ["callback"] * (problem.callback is not None)
    declared = problem._declared
    return names + [n for n in declared if not np.array_equal(getattr(problem, n), declared[n])]


def carry_over(problem: Any, rebuilt: Any) -> None:
    """Give `rebuilt` the bounds that were set on `problem` after it was built.

    A function set on the instance may hold on to the old problem, so that is refused.
    """
    if not unseen_changes(problem) and not any(name in vars(problem) for name in EVALUATOR):
        return
    fresh = type(problem)(**problem.arguments)
    late = [name for name in EVALUATOR if name in vars(problem) and name not in vars(fresh)]
    late += [name for name in SIZES if getattr(problem, name) != getattr(fresh, name)]
    late += ["callback"] * (problem.callback is not None and fresh.callback is None)
    for end in ("xl", "xu"):
        changed, usual = getattr(problem, end), getattr(fresh, end)
        if late or np.array_equal(changed, usual):
            continue
        new = getattr(rebuilt, end)
        if list(rebuilt.vars) != list(problem.vars):
            late.append(end)
            continue
        setattr(rebuilt, end, np.where(changed == usual, new, changed))
    if late:
        raise InputError(
            f"This needs the problem built again with other settings, which would lose the "
            f"{' and '.join(late)} set on it since. Make that change in a subclass."
        )
