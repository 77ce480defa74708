"""pymoo's wrappers that relax constraints. Each poses as the problem that it wraps."""

import copy
from typing import Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty

from rrap_pymoo.errors import InputError

_RELAXING = (ConstraintsAsPenalty, ConstraintsAsObjective)


def is_relaxed(problem: object) -> bool:
    return isinstance(problem, _RELAXING)


def unwrapped(wrapper: Any) -> Any:
    """Return the problem within, with any bounds or callback that were set on the wrapper."""
    inner = wrapper.__object__
    # pymoo makes a class for each wrapper, whose first base is the class that was called.
    if type(wrapper).__bases__[0] not in _RELAXING or is_relaxed(inner):
        raise InputError(
            f"This {type(wrapper).__name__} is more than one of pymoo's own wrappers round a "
            "problem; call pymoo's minimize on it."
        )
    is_same = all(
        np.array_equal(*ends) for ends in zip(wrapper.bounds(), inner.bounds(), strict=True)
    )
    if is_same and wrapper.callback in (None, inner.callback):
        return inner
    inner = copy.copy(inner)
    inner.xl, inner.xu = np.maximum(inner.xl, wrapper.xl), np.minimum(inner.xu, wrapper.xu)
    inner.callback = wrapper.callback or inner.callback
    return inner


def rewrapped(wrapper: Any, problem: Any) -> Any:
    """Wrap another problem in the same way."""
    if isinstance(wrapper, ConstraintsAsPenalty):
        return ConstraintsAsPenalty(problem, wrapper.penalty)
    return ConstraintsAsObjective(problem, wrapper.config, wrapper.append)
