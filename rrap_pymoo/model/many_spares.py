"""What the first few spares say of a repaired subsystem that has many.

The chain is that of `repairable`, with time in repairs, so that λ is the load ρ. With j working
spares, one is gained at b_j = min(n - k - j, c), one is lost at d_j = (k + j d)(1 - β) ρ, and a
shock comes at s = β ρ. Let p_j be the chance of j spares, given at least j. The flows balance if

    p_j = (d_{j+1} p_{j+1} + s) / (d_{j+1} p_{j+1} + s + b_j).

A shock is followed by k repairs and any other outage by one, so the odds of being down are

    s Σ_{i<k} 1 / min(n - i, c) + d_0 p_0 / min(n - k + 1, c).

p_j rises with p_{j+1} and falls with b_j, so for one type more parts or repairers are never worse.
As b never rises with j and d never falls, 1 - b_m / d_{m+1} <= p_m <= 1, by induction from the top.
Those two ends, carried down m levels, bracket the odds. The bracket for n = inf holds for every
n >= k + c + m - 1, since these chains have the same rates below level m.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.repairable import unavailability

_LAST_DIGIT = 1e-15
"""A bracket this narrow is within the rounding of the chain's own solution."""
_FEW_LEVELS, _MOST_LEVELS = 32, 600


def long_unavailability(
    n: Floats, k: int, crew: Floats, load: Floats, dormant: Floats, beta: Floats
) -> Floats:
    """Return `unavailability` for arrays of one length, in a few steps where those settle it."""
    is_open = (n - k <= _FEW_LEVELS) | (crew < 1) | (beta == 0)
    if is_open.all():
        return unavailability(n, k, crew, load, dormant, beta)
    share, chains = np.empty(len(n)), np.array([n, crew, load, dormant, beta])
    (rows,) = (~is_open).nonzero()
    for levels in (_FEW_LEVELS // 4, _FEW_LEVELS):
        if len(rows):
            n, crew, load, dormant, beta = chains[:, rows]
            low, high = next(_brackets(k, n, crew, load, dormant, beta, first=levels))
            share[rows] = high / (1 + high)
            rows = rows[~_is_settled(low, high)]
    is_open[rows] = True
    n, crew, load, dormant, beta = chains[:, is_open]
    share[is_open] = unavailability(n, k, crew, load, dormant, beta)
    return share


def enough_parts(
    k: int, crew: Floats, load: Floats, dormant: Floats, beta: Floats, negligible: float = 0.0
) -> Floats:
    """Return a count past which parts gain at most `negligible` or the last digit, or else inf."""
    crew, load, dormant, beta = np.broadcast_arrays(crew, load, dormant, beta)
    enough = np.where(load > 0, np.inf, k + crew)
    brackets = _brackets(k, np.full(crew.shape, np.inf), crew, load, dormant, beta)
    for level, (low, high) in enumerate(islice(brackets, _MOST_LEVELS), 1):
        # Unavailability moves by less than its odds do, both in amount and as a share.
        is_enough = _is_settled(low, high) | (high - low <= negligible)
        enough = np.where(is_enough, np.minimum(enough, k + crew + level - 1), enough)
        if np.isfinite(enough).all():
            break
    return enough


def _is_settled(low: Floats, high: Floats) -> Flags:
    return high - low <= _LAST_DIGIT * low


def _brackets(
    k: int, n: Floats, crew: Floats, load: Floats, dormant: Floats, beta: Floats, first: int = 1
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the least and the most odds from `first` levels, then from one more, and so on."""
    beta = np.array([beta, 0 * beta])  # Unavailability is the greater of the two.
    shock, own = beta * load, (1 - beta) * load
    after_shock = shock * sum(1 / np.minimum(n - i, crew) for i in range(k))
    after_failure = k * own / np.minimum(n - k + 1, crew)
    # p_0 = (top p_m + top_at_0) / (bottom p_m + bottom_at_0), scaled so that the divisor is <= 1.
    top, top_at_0, bottom_at_0 = np.ones(beta.shape), np.zeros(beta.shape), np.ones(beta.shape)
    for level in count(1):
        gained, lost = np.clip(n - k - level + 1, 0, crew), (k + level * dormant) * own
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            most, bottom_at_0 = top + top_at_0, shock + bottom_at_0 * gained
            scale = lost + bottom_at_0
            top, top_at_0 = most * lost / scale, (most * shock + top_at_0 * gained) / scale
            bottom, bottom_at_0 = lost / scale, bottom_at_0 / scale
            if level < first:
                continue
            least = np.maximum(1 - gained / lost, 0)  # b_m / d_{m+1} <= b_{m-1} / d_m.
            ends = (top * least + top_at_0) / (bottom * least + bottom_at_0), top + top_at_0
            low, high = ((after_shock + after_failure * p).max(axis=0) for p in ends)
        yield low, high
