"""A demand: one level, or a curve of levels with their shares of time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_number
from rrap_pymoo.model.arrays import Floats

Demand = float | Sequence[tuple[float, float]]


def check_shares(what: str, shares: Sequence[float]) -> None:
    total = math.fsum(check_number(f"One of {what}", share, 0, 1) for share in shares)
    if abs(total - 1) > 1e-9:
        raise InputError(f"The sum of {what} is {total:.12g}; make it 1.")


def curve_of(demand: Demand | None, where: str) -> tuple[Floats, Floats]:
    """Check a demand, and return the levels that last some time, and their shares."""
    curve: Any = demand if isinstance(demand, Sequence | np.ndarray) else [(demand, 1.0)]
    if not all(isinstance(pair, Sequence | np.ndarray) and len(pair) == 2 for pair in curve):
        raise InputError(
            f"The demand {where} is {demand!r}; give a level, or (level, share) pairs "
            "such as [[100, 0.2], [60, 0.8]]."
        )
    check_shares(f"the demand's shares {where}", [share for _, share in curve])
    checked = [(check_number(f"The demand {where}", level, 0), share) for level, share in curve]
    levels, shares = np.array([pair for pair in checked if pair[1] > 0], dtype=float).T
    return levels, shares / shares.sum()
