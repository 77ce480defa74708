"""The mean time to failure: the integral of reliability over all time.

Time is written as `middle × exp(u - exp(-u))`, so that the integrand dies away fast at both ends.
The trapezium rule in u then doubles its correct digits each time that the step is halved.
"""

from collections.abc import Callable

import numpy as np

from rrap_pymoo.model.arrays import Floats

FailureByTime = Callable[[Floats], Floats]
"""Takes times, and returns failure probabilities as (time, design)."""

_GONE = 1e-13  # A reliability below this is mostly the rounding of a failure probability.
_AGREED = 1e-7
_FIRST_U, _FIRST_STEPS, _MOST_STEPS = -3.2, 24, 6144
_DECADES_AT_ONCE, _MOST_DECADES = 3, 60


def mean_life(failure: FailureByTime, typical: float) -> Floats:
    """Return each design's mean life, which is inf if it may last for ever.

    `typical` is any time from which to look for those at which the designs fail.
    """
    times, working = _decades(failure, typical)
    ends = working[-1] <= _GONE
    counted = ends & (working[0] > _GONE)
    lives = np.where(ends, 0.0, np.inf)
    if not counted.any():
        return lives
    working = working[:, counted]
    middle = times[(working >= working[0] / 2).all(axis=1)].max()
    last_u = np.log(times[(working <= _GONE).all(axis=1)].min() / middle) + 0.5

    def summed(u: Floats) -> Floats:
        t = middle * np.exp(u - np.exp(-u))
        working = 1 - failure(t)[:, counted]
        return (t * (1 + np.exp(-u))) @ np.where(working > _GONE, working, 0.0)

    steps, width = _FIRST_STEPS, (last_u - _FIRST_U) / _FIRST_STEPS
    area = width * summed(_FIRST_U + width * np.arange(steps + 1.0))
    while steps < _MOST_STEPS:
        rougher, area = (
            area,
            (area + width * summed(_FIRST_U + width * (np.arange(steps) + 0.5))) / 2,
        )
        steps, width = 2 * steps, width / 2
        if steps > 2 * _FIRST_STEPS and np.allclose(area, rougher, rtol=_AGREED, atol=0):
            break
    lives[counted] = area
    return lives


def _decades(failure: FailureByTime, typical: float) -> tuple[Floats, Floats]:
    """Return times a decade apart, from before the designs fail to after, and their reliability."""
    factors = 10.0 ** np.arange(1, _DECADES_AT_ONCE + 1)
    times = typical / 100 * np.append(1.0, factors)
    working = 1 - failure(times)
    while (working[-1] > _GONE).any() and times[-1] < typical * 10.0**_MOST_DECADES:
        later = times[-1] * factors
        times, working = np.append(times, later), np.vstack([working, 1 - failure(later)])
    while (working[0] < 0.5).any() and times[0] > typical / 10.0**_MOST_DECADES:
        earlier = times[0] / factors[::-1]
        times, working = np.append(earlier, times), np.vstack([1 - failure(earlier), working])
    return times, working
