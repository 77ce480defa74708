"""Array types, and conversions between forms of a probability that keep every digit."""

from decimal import Decimal
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

# exp(-800) is 0.0, so this stands for certain failure without the NaNs that infinity breeds.
CERTAIN_HAZARD = 800.0
# One part's hazard may pass that and still matter, if enough cold spares stand behind it.
LONGEST_HAZARD = 1e6


def complement(probability: float) -> float:
    """Return `1 - probability`, taken in decimal: 0.999 gives exactly 0.001."""
    return float(1 - Decimal(repr(float(probability))))


def hazard_of(failure: ArrayLike) -> Floats:
    """Return the cumulative hazard `-ln(1 - q)`, which adds along a series."""
    if type(failure) is float and failure < 1:  # Several times faster, for long lists.
        return cast(Floats, -np.log1p(-failure))
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(failure, 1.0)), CERTAIN_HAZARD)


def failure_of(hazard: ArrayLike) -> Floats:
    """Return the failure probability `1 - exp(-hazard)`."""
    return 0.0 - np.expm1(np.negative(hazard))


def scaled_into_range(counts: Floats, least: float, most: float) -> Floats:
    """Scale each row of whole counts, keeping its proportions, so that its sum is in range."""
    running = counts.cumsum(axis=1)
    total = running[:, -1:]
    shares = np.where(total > 0, running / np.maximum(total, 1), 1.0)
    return np.diff(np.floor(shares * np.clip(total, least, most) + 0.5), axis=1, prepend=0.0)


def distinct_rows(rows: Floats) -> tuple[Ints, Ints]:
    """Return one row of each kind, by its number, and each row's kind."""
    if len(rows) < 2:
        return np.arange(len(rows)), np.arange(len(rows))
    # One number for each row sorts far quicker than rows do, and is seldom shared by unlike ones.
    keys = rows @ np.pi ** -np.arange(rows.shape[1])
    distinct, kinds = np.unique(keys, return_inverse=True)
    examples = np.empty(len(distinct), dtype=int)
    examples[kinds] = np.arange(len(rows))
    if np.array_equal(rows[examples[kinds]], rows):
        return examples, kinds
    _, examples, kinds = np.unique(rows, return_index=True, return_inverse=True, axis=0)
    return examples, kinds.ravel()


def mpi(new_failure: float, old_failure: float) -> float:
    """Return the maximum possible improvement, in percent, from two failure probabilities.

    `MPI = 100 (R_new - R_old) / (1 - R_old)`. It is NaN if only the new design can fail.
    """
    if old_failure == 0:
        return 0.0 if new_failure == 0 else float("nan")
    return 100 * (old_failure - new_failure) / old_failure
