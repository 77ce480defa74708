"""State probabilities of many small Markov chains at once."""

import math

import numpy as np

from rrap_pymoo.model.arrays import Floats

_SERIES_TERMS = 14
_SQUARINGS_TO_STEADY_STATE = 70


def state_probabilities(rates: Floats, time: float | None, fastest: float) -> Floats:
    """Return the last row of `expm(Q * time)`, or its limit if `time` is None.

    `rates` is (from, to, chain), and no state is left faster than `fastest`. The result is
    (state, chain). Unlike `scipy.linalg.expm`, this works on all chains in each numpy call, and
    adds only positive numbers, so the smallest probabilities keep their digits.
    """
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
    for _ in range(squarings):
        step = step / step.sum(axis=1, keepdims=True)
        step = _product(step, step)
    return step[-1] / step[-1].sum(axis=0)


def _product(first: Floats, second: Floats) -> Floats:
    return np.einsum("ijc,jkc->ikc", first, second)


def dominating_rates(rates: Floats) -> Floats:
    """Return a chain that is never in a worse state than any with more failure or less repair.

    The chain itself need not be: one failure can lead to a state that is safer from another,
    and one repair to a state from which the next goes less far. So each state is given the least
    rate of falling to or below each level of all the states at or under it, and the greatest rate
    of rising to or above each.
    """
    falls = np.cumsum(np.tril(rates, -1), axis=1)
    below = np.tri(len(rates), k=-1, dtype=bool)
    least = np.minimum.accumulate(np.where(below, falls, np.inf), axis=0)
    steps = np.diff(np.where(below, least, 0.0), axis=1, prepend=0.0)
    rises = np.cumsum(np.triu(rates, 1)[:, ::-1], axis=1)[:, ::-1]
    climbs = -np.diff(np.maximum.accumulate(rises, axis=0), axis=1, append=0.0)
    return np.where(below, steps, np.triu(climbs, 1))
