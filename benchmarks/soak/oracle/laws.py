"""A subsystem's chance of failing. Each is a sum of positive terms, so tiny ones keep digits."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammainc

from benchmarks.soak.oracle.search import Json

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def active(k: int, hazards: Sequence[np.ndarray]) -> np.ndarray:
    """Return the chance that fewer than k work, of parts with these values of `-ln r`."""
    working = [1.0] + [0.0] * (k - 1)
    for hazard in hazards:
        r, q = np.exp(-hazard), -np.expm1(-hazard)
        working = [
            q * same + r * fewer for same, fewer in zip(working, [0, *working], strict=False)
        ]
    return np.minimum(sum(working), 1.0)


def cold(k: int, hazards: Sequence[np.ndarray], settings: Json) -> np.ndarray:
    """The spares run out, or j failures come and the switch does not manage them all."""
    if len(hazards) < k:
        return np.array(1.0)
    x, spares = k * hazards[0], len(hazards) - k
    switched = range(1, spares + 1)
    lost = sum(np.exp(-x) * x**j / math.factorial(j) * _lost(j, settings) for j in switched)
    return gammainc(spares + 1, x) + lost


def _lost(j: int, settings: Json) -> float:
    if settings["switch_model"] == "continuous":
        # Given j failures in the mission, the last falls at a share u of it with density j u^(j-1).
        u, wear = (_NODES + 1) / 2, settings["switch_rate"] * settings["mission_time"]
        return float(_WEIGHTS / 2 @ (j * u ** (j - 1) * -np.expm1(-wear * u)))
    rho = settings["switch_reliability"]
    return (1 - rho) * (1 if settings["switch_model"] == "once" else sum(rho**i for i in range(j)))


def repaired(k: int, n: int, crew: int, rate: float, repair_rate: float) -> float:
    weights = [1.0]
    for failed in range(n - k + 1):
        weights.append(weights[-1] * (n - failed) * rate / (min(failed + 1, crew) * repair_rate))
    return weights[-1] / sum(weights)


def crisp(triangle: Sequence[float], settings: Json) -> float:
    low, mode, high = triangle
    if "rate_alpha" in settings:
        return high - settings["rate_alpha"] * (high - mode)
    if settings.get("defuzzifier") == "centroid":
        return (low + mode + high) / 3
    return max((low + mode + high) / 3, (low + 2 * mode + high) / 4, (low + 4 * mode + high) / 6)


def hazard_of(part: Json, settings: Json) -> np.ndarray | float:
    """Return `-ln r` over the mission: one value, or one for each of the part's `draws`."""
    if "draws" in part:
        return -np.log(part["draws"])
    if "reliability" in part:
        return -math.log(part["reliability"])
    if "unreliability" in part:
        return -math.log1p(-part["unreliability"])
    time = settings["mission_time"]
    if "weibull" in part:
        shape, scale = part["weibull"]
        return (time / scale) ** shape
    rate = part["failure_rate"]
    return time * (crisp(rate, settings) if isinstance(rate, tuple) else rate)
