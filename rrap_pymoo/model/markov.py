"""State probabilities of many small Markov chains at once."""

import math
from typing import Any

import numpy as np

from rrap_pymoo.model.arrays import Flags, Floats

_SERIES_TERMS = 14
_SQUARINGS_TO_STEADY_STATE = 70
_SAME_RATE = 1e-9


def state_probabilities(rates: Floats, time: float | None, fastest: float) -> Floats:
    """Return the last row of `expm(Q * time)`, or its limit if `time` is None.

    `rates` is (from, to, chain), and no state is left faster than `fastest`. The result is
    (state, chain). Unlike `scipy.linalg.expm`, this works on all chains in each numpy call, and
    adds only positive numbers, so the smallest probabilities keep their digits.
    """
    step, squarings = _first_step(rates, time, fastest)
    for _ in range(squarings):
        step = step / step.sum(axis=1, keepdims=True)
        step = _product(step, step)
    return step[-1] / step[-1].sum(axis=0)


def _first_step(rates: Floats, time: float | None, fastest: float) -> tuple[Floats, int]:
    """Return the transition matrix of a short time, and how often to square it."""
    states = len(rates)
    identity = np.eye(states)[..., None]
    speed = 2 * fastest or 1.0
    jump = rates / speed + identity * (1 - rates.sum(axis=1) / speed)[:, None]
    squarings = _SQUARINGS_TO_STEADY_STATE
    step = jump
    if time is not None:
        squarings = max(0, math.ceil(math.log2(speed) + math.log2(time)) + 1)
        jumps = speed * math.ldexp(time, -squarings)
        for term in range(_SERIES_TERMS + states, 0, -1):
            step = identity + _product(jump, step) * (jumps / term)
    return step, squarings


def _product(first: Floats, second: Floats) -> Floats:
    return np.einsum("ijc,jkc->ikc", first, second)


def dominating_rates(rates: Floats) -> Floats:
    """Return a chain that is never in a worse state than any with more failure or less repair.

    The chain itself need not be: one failure can lead to a state that is safer from another,
    and one repair to a state from which the next goes less far. So each state is given the least
    rate of falling to or below each level of all the states at or under it, and the greatest rate
    of rising to or above each.
    """
    below = np.tri(len(rates), k=-1, dtype=bool).reshape(rates.shape[:2] + (1,) * (rates.ndim - 2))
    above = below.swapaxes(0, 1)
    falls = np.cumsum(rates * below, axis=1)
    least = np.minimum.accumulate(np.where(below, falls, np.inf), axis=0)
    steps = np.diff(np.where(below, least, 0.0), axis=1, prepend=0.0)
    rises = np.cumsum((rates * above)[:, ::-1], axis=1)[:, ::-1]
    climbs = -np.diff(np.maximum.accumulate(rises, axis=0), axis=1, append=0.0)
    return np.where(below, steps, climbs * above)


def utmost_probabilities(
    worst: Floats, best: Floats, time: float | None, fastest: float
) -> tuple[Floats, Flags]:
    """Return a distribution that is at or below each state no more often than any chain between.

    `worst` has the most failure and the least repair. The flags tell where `best` attains it. Where
    it does not, the dominating chain stays apart however near the two are, so a second bound joins.
    """
    utmost = dominating_rates(best)
    result = state_probabilities(utmost, time, max(fastest, float(utmost.sum(axis=1).max())))
    is_attained: Any = (np.abs(utmost - best) <= _SAME_RATE * best).all(axis=(0, 1))
    if len(rows := np.flatnonzero(~is_attained)):
        ends = worst[..., rows], best[..., rows]
        least = _least_probabilities(np.minimum(*ends), np.maximum(*ends), time, fastest)
        at_or_below = np.maximum(least.cumsum(axis=0), result[:, rows].cumsum(axis=0))
        result[:, rows] = np.diff(np.minimum(at_or_below[:-1], 1), axis=0, prepend=0.0, append=1.0)
    return result, is_attained


def _least_probabilities(low: Floats, high: Floats, time: float | None, fastest: float) -> Floats:
    """Bound each state's probability from below, for all rates from `low` to `high`.

    What may or may not flow goes to an added state, so the rest is some L <= P, the true matrix.
    The share d that a row lacks is in some state, and so P² >= L² + d · (L's column minima).
    """
    rates = np.pad(low, ((0, 1), (0, 1), (0, 0)))
    rates[:-1, -1] = (high - low).sum(axis=1)
    step, squarings = _first_step(rates, time, fastest)
    for _ in range(squarings):
        step = step / step.sum(axis=1, keepdims=True)
        step[-1, :-1] = step[:-1, :-1].min(axis=0)
        step[-1, -1] = np.maximum(1 - step[-1, :-1].sum(axis=0), 0)
        step = _product(step, step)
    return step[-2, :-1] / step[-2].sum(axis=0)
