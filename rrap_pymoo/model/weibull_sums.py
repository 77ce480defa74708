"""The chance F_j(t) that j Weibull lives of scale 1, one after another, are over by time t.

    F_{j+1}(t) = ∫ F_j(t - x) f(x) dx,  over 0 < x < t.

With x = t / (1 + exp(-y)) the integrand is smooth and falls away exponentially at both ends, so
the trapezoid rule in y converges geometrically. Every term is positive and is held as a logarithm,
so a tiny F_j keeps its digits. With u = t^shape, ln(F_j / u^j) is smooth down to u = 0: it is kept
as a spline in ln(1 + u), in which its narrowest bend is about 1 / √j wide.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.arrays import Floats

_MOST_LIVES = 600
_LEAST_LOG = -700.0
_TAIL = 26.0
"""The integral leaves out a share of about exp(-_TAIL)."""
_STEP, _KNOT_SPACING, _DEGREE = 0.4, 0.15, 7
_LEAST_LOG_U = -40.0
"""Below this, F_j / u^j is constant to a float."""


def weibull_sums(shape: float, log_u: Floats, most: int) -> Floats:
    """Return F_1 … F_most, on a last axis, at times when one life's hazard is exp(`log_u`)."""
    # Tables reach to a power of 2, so that one serves many times.
    reach = 2.0 ** math.ceil(math.log2(np.logaddexp(0.0, np.max(log_u, initial=0.0))))
    chances = np.zeros((*np.shape(log_u), most))
    for lives in range(1, most + 1):
        if lives > _MOST_LIVES:
            raise TooLargeError(
                f"A sum of {most} Weibull lives is past the limit of {_MOST_LIVES}. Give the "
                "standby subsystem a lower max."
            )
        log_chance = _log_chance(shape, reach, lives, log_u)
        if (log_chance < _LEAST_LOG).all():  # F_{j+1} <= F_j, which no float holds.
            break
        chances[..., lives - 1] = np.exp(log_chance)
    return np.minimum.accumulate(chances, axis=-1)


def _log_chance(shape: float, reach: float, lives: int, log_u: Floats) -> Floats:
    # 1 - F_j(t) <= P(some life passes t / j) <= j exp(-(t / j)^shape), which is exp(-40) here.
    certain = shape * math.log(lives) + math.log(40 + math.log(lives))
    clipped = np.clip(log_u, _LEAST_LOG_U, certain)
    if lives == 1:
        log_chance = np.log(-np.expm1(-np.exp(clipped)))
    else:
        table = _table(shape, min(reach, float(np.logaddexp(0.0, certain))), lives)
        log_chance = table(np.logaddexp(0.0, clipped)) + lives * clipped
    log_chance += lives * np.minimum(log_u - _LEAST_LOG_U, 0.0)
    return np.where(log_u < certain, np.minimum(log_chance, 0.0), 0.0)


@lru_cache(maxsize=4096)
def _table(shape: float, reach: float, lives: int) -> Any:
    from scipy.interpolate import make_interp_spline

    knots = np.linspace(0.0, reach, math.ceil(reach * math.sqrt(lives) / _KNOT_SPACING) + _DEGREE)
    log_u = np.append(_LEAST_LOG_U, knots[1:] + np.log(-np.expm1(-knots[1:])))
    # The last life's likely lengths are about the lesser of 1 and t / j.
    shortest = max(log_u[-1] / shape, math.log(lives)) + _TAIL / shape + 1
    step = _STEP / max(shape, 1.0)
    y = np.arange(-shortest, _TAIL / (shape + 1) + 2, step)
    log_share, log_rest = special.log_expit(y), special.log_expit(-y)
    of_last = log_u[:, None] + shape * log_share
    # f(x) dx = shape x^shape exp(-x^shape) (1 - x / t) dy
    terms = of_last - np.exp(np.minimum(of_last, -_LEAST_LOG)) + log_rest
    terms += _log_chance(shape, reach, lives - 1, log_u[:, None] + shape * log_rest)
    largest = terms.max(axis=1)
    log_chance = largest + np.log(shape * step * np.exp(terms - largest[:, None]).sum(axis=1))
    return make_interp_spline(knots, log_chance - lives * log_u, k=_DEGREE)
