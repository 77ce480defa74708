"""Common cause, warm and wearing standby, and repair chains, each by another road than ours."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import gammainc, ndtr

from benchmarks.soak.oracle import laws
from benchmarks.soak.oracle.search import Json

_TERMS = 40


def hazard_of(part: Json, settings: Json) -> np.ndarray | float:
    if "gamma_shape" in part or "weibull_shape" in part:
        return -math.log1p(-_sum_of_lives(part, 1, settings["mission_time"]))
    if "lognormal_mu" in part:
        z = (math.log(settings["mission_time"]) - part["lognormal_mu"]) / part["lognormal_sigma"]
        return -math.log1p(-ndtr(z))
    if "unavailability" in part:
        return -math.log1p(-part["unavailability"])
    if "repair_rate" in part:
        return -math.log1p(-part["failure_rate"] / (part["failure_rate"] + part["repair_rate"]))
    return laws.hazard_of(part, settings)


def with_common_cause(
    law: Callable[[list], np.ndarray], hazards: Sequence, betas: Sequence[float]
) -> np.ndarray:
    """`hazards` and `betas` have an entry for each part."""
    shock = 0.0
    for hazard, beta in zip(hazards, betas, strict=True):
        shock = np.maximum(shock, beta * hazard)
    alone = law([(1 - beta) * hazard for hazard, beta in zip(hazards, betas, strict=True)])
    return np.maximum(alone + (1 - alone) * -np.expm1(-shock), law(list(hazards)))


def warm(k: int, hazards: Sequence, dormant: float, settings: Json) -> np.ndarray:
    if len(hazards) < k:
        return np.array(1.0)
    spares, rho = len(hazards) - k, settings["switch_reliability"]
    if settings["switch_model"] == "per-demand":
        return _warm_chain(k, spares, hazards[0], dormant, rho)
    unswitched = -np.expm1(-k * hazards[0])
    return rho * _warm_chain(k, spares, hazards[0], dormant, 1.0) + (1 - rho) * unswitched


def _warm_chain(k: int, spares: int, hazard: np.ndarray, dormant: float, rho: float) -> np.ndarray:
    """Follow the chain by uniformisation: its steps come at the rate of the fastest state."""
    left = np.arange(spares + 1)
    fastest = k + spares * dormant
    onward, fatal = (k * rho + left * dormant) / fastest, np.full(spares + 1, k * (1 - rho))
    onward[0], fatal[0] = 0.0, k
    state, failure = 1.0 * (left == spares), 0.0
    for step in range(1, 40 + 4 * math.ceil(fastest * np.max(hazard))):
        failure = failure + state @ fatal / fastest * gammainc(step, fastest * hazard)
        state = state * (spares - left) * dormant / fastest + np.append((state * onward)[1:], 0)
    return failure


def wearing(n: int, part: Json, settings: Json) -> float:
    """The last life ends, or an earlier one does and the switch then fails for the first time."""
    if not n:
        return 1.0
    rho, time = settings["switch_reliability"], settings["mission_time"]
    over = [_sum_of_lives(part, lives, time) for lives in range(1, n + 1)]
    if settings["switch_model"] == "once":
        return (1 - rho) * over[0] + rho * over[-1]
    return rho ** (n - 1) * over[-1] + sum(rho**j * (1 - rho) * over[j] for j in range(n - 1))


def _sum_of_lives(part: Json, lives: int, time: float) -> float:
    if "gamma_shape" in part:
        return gammainc(lives * part["gamma_shape"], part["gamma_rate"] * time)
    # Multiply the Laplace transforms as power series. That keeps its digits for hazards under 1.
    shape = part["weibull_shape"]
    hazard = (time / part["weibull_scale"]) ** shape
    one = [-((-hazard) ** m) * math.gamma(shape * m + 1) / math.factorial(m) for m in range(_TERMS)]
    one[0], product = 0.0, [1.0]
    for _ in range(lives):
        product = np.convolve(product, one)[:_TERMS]
    return math.fsum(term / math.gamma(shape * m + 1) for m, term in enumerate(product))


def crew_states(k: int, n: int, crew: int, load: float, dormant: float, beta: float) -> np.ndarray:
    """Solve the whole generator by state reduction, which never subtracts."""
    rates = np.zeros((n + 1, n + 1))
    for failed in range(n + 1):
        if failed <= n - k:
            rates[failed, failed + 1] += (k + (n - k - failed) * dormant) * (1 - beta) * load
            rates[failed, n] += beta * load
        if failed:
            rates[failed, failed - 1] = min(failed, crew)
    for last in range(n, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    states = np.ones(n + 1)
    for state in range(1, n + 1):
        states[state] = states[:state] @ rates[:state, state]
    return states / states.sum()


def crewed(k: int, n: int, crew: int, load: float, dormant: float, beta: float) -> float:
    return max(crew_states(k, n, crew, load, dormant, b)[n - k + 1 :].sum() for b in (0.0, beta))
