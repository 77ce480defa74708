"""The steady state of a k-out-of-n subsystem that is repaired.

With c repairers and i of n parts failed, one is repaired at min(i, c) μ. While the subsystem is up
(i <= n - k), one more fails at a_i = (k + (n - k - i) d)(1 - β) λ, and all fail at β λ. `d`, or
`dormant`, is 1 for active spares and 0 for cold ones. Nothing fails while it is down. As much flows
down past each state as up, which gives the states' probabilities π by sums of positive terms:

    π_{i+1} min(i + 1, c) μ = π_i a_i + β λ Σ π_j,  over the up states j <= i.

Unavailability is never taken below its value at β = 0.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rrap_pymoo.model.arrays import Floats, failure_of


def unavailability(
    n: Floats, k: int, crew: Floats, load: Floats, dormant: ArrayLike = 1.0, beta: ArrayLike = 0.0
) -> Floats:
    """Return the share of time that fewer than `k` of `n` parts work; `load` is λ/μ.

    The recurrences carry shares of the states so far, which cannot overflow.
    """
    share = np.ones(np.broadcast_shapes(n.shape, crew.shape, load.shape))
    spares, repairers = n - k, np.maximum(crew, 1)
    for failed in range(int(np.max(spares, initial=-1)) + 1):
        running = k + np.maximum(spares - failed, 0) * np.asarray(dormant)
        odds = share * running * load / np.minimum(failed + 1, repairers)
        np.divide(odds, 1 + odds, out=share, where=failed <= spares)
    if np.any(beta):
        shared = _with_shocks(n, k, repairers, load, dormant, np.asarray(beta))
        share = np.where(beta, np.maximum(share, shared), share)
    return np.where((crew < 1) & (load > 0), 1.0, share)


def _with_shocks(
    n: Floats, k: int, crew: Floats, load: Floats, dormant: ArrayLike, beta: Floats
) -> Floats:
    last = up = np.ones(np.broadcast_shapes(n.shape, crew.shape, load.shape))
    spares, down = n - k, 0 * up
    for failed in range(int(np.max(n, initial=0))):
        running = np.where(failed <= spares, k + (spares - failed) * np.asarray(dormant), 0.0)
        flow = (last * running * (1 - beta) + up * beta) * load
        new = np.where(failed < n, flow / np.minimum(failed + 1, crew), 0.0)
        is_up, total = failed < spares, 1 + new
        last, up, down = new / total, (up + new * is_up) / total, (down + new * ~is_up) / total
    return np.minimum(down, 1.0)


@dataclass(frozen=True)
class SteadyState:
    """`states` has the probability of 0, 1, ... parts failed. Times need the parts' rates."""

    states: tuple[float, ...]
    mean_up_time: float | None = None
    mean_down_time: float | None = None


def with_crews(
    n: int, k: int, crew: int, rate: float, repair_rate: float, dormant: float, beta: float
) -> SteadyState:
    """Solve one chain. Where β would lower its unavailability, that is the chain at β = 0."""
    if n < k or crew < 1:
        return SteadyState((0.0,) * n + (1.0,), 0.0, math.inf)
    first_down = n - k + 1
    recovery = min(crew, first_down) * repair_rate
    if not rate:
        return SteadyState((1.0,) + (0.0,) * first_down, math.inf, 1 / recovery)
    logs, alone = (_log_states(n, k, crew, rate / repair_rate, dormant, b) for b in (beta, 0.0))
    # With no spare and one repairer the two tie, though their mean times differ.
    if np.logaddexp.reduce(alone[first_down:]) > np.logaddexp.reduce(logs[first_down:]) + 1e-12:
        logs = alone
    # Each down spell ends by a repair in the first down state, which gives their frequency.
    spells = [np.logaddexp.reduce(side) for side in (logs[:first_down], logs[first_down:])]
    with np.errstate(over="ignore"):
        up, down = (np.exp(np.array(spells) - logs[first_down]) / recovery).tolist()
    return SteadyState(tuple(np.exp(logs).tolist()), up, down)


def _log_states(n: int, k: int, crew: int, load: float, dormant: float, beta: float) -> Floats:
    logs, up, spares = [0.0], 0.0, n - k
    for failed in range(n if beta else spares + 1):
        running = k + (spares - failed) * dormant if failed <= spares else 0.0
        flow = np.logaddexp(logs[-1] + _log(running * (1 - beta)), up + _log(beta))
        logs.append(flow + _log(load) - math.log(min(failed + 1, crew)))
        if failed < spares:
            up = np.logaddexp(up, logs[-1])
    return np.array(logs) - np.logaddexp.reduce(logs)


def _log(value: float) -> float:
    return math.log(value) if value else -math.inf


def independent_states(counts: Floats, hazards: Floats, shock: float) -> tuple[float, ...]:
    """Return the probability of 0, 1, ... failed, of parts that are up with chance exp(-hazard)."""
    states: Floats = np.ones(1)
    for n, hazard in zip(counts[counts > 0], hazards[counts > 0], strict=True):
        failed = np.arange(n + 1)
        log_ways = -np.log1p(n) - special.betaln(failed + 1, n - failed + 1)
        log_chances = special.xlogy(failed, failure_of(hazard)) - (n - failed) * hazard
        states = np.convolve(states, np.exp(log_ways + log_chances))
    states *= math.exp(-shock)
    states[-1] += failure_of(shock)
    return tuple(np.minimum(states, 1.0).tolist())


def least_unavailability(k: int, crew: float, load: float, dormant: float, beta: float) -> float:
    """Return a floor for any number of parts with at most that crew. `load` is λ / μ."""
    if load == 0:
        return 0.0
    # A shock comes at β λ while it is up, and k repairs follow, each at a rate of at most c μ.
    shocks = beta * load * k / crew
    # At β = 0, P(j spares) <= P(one fewer) × c μ / ((k + j d) λ), and those ratios never rise.
    steps = np.log(crew / (k + dormant * np.arange(1000))) - np.log(load)
    if steps[-1] >= 0:
        return shocks / (1 + shocks)
    odds = np.cumsum(steps)
    odds[-1] -= np.log(-np.expm1(steps[-1]))  # The rest lies under a geometric series.
    return max(shocks / (1 + shocks), float(np.exp(-np.logaddexp.reduce(odds, initial=0.0))))
