"""The steady state of a k-out-of-n subsystem with repair crews."""

import numpy as np

from rrap_pymoo.model.arrays import Floats


def unavailability(n: Floats, k: int, crew: Floats, load: Floats) -> Floats:
    """Return the share of time that fewer than `k` of `n` parts work; `load` is λ/μ.

    The recurrence carries the last state's share of the states so far, which cannot overflow.
    """
    share = np.ones(np.broadcast_shapes(n.shape, crew.shape, load.shape))
    last = n - k + 1
    repairers = np.maximum(crew, 1)
    for failed in range(1, int(np.max(last, initial=0)) + 1):
        odds = share * (n - failed + 1) * load / np.minimum(failed, repairers)
        np.divide(odds, 1 + odds, out=share, where=failed <= last)
    return np.where((crew < 1) & (load > 0), 1.0, share)


def mean_times(n: int, k: int, crew: int, rate: float, repair_rate: float) -> tuple[float, float]:
    """Return the mean up time and the mean down time."""
    if n < k or crew < 1:
        return 0.0, np.inf
    # An up spell is the passage from the last working state to the failed one.
    passage = 0.0
    for failed in range(n - k + 1):
        repairs = min(failed, crew) * repair_rate
        passage = (1 + repairs * passage) / ((n - failed) * rate) if rate else np.inf
    return passage, 1 / (min(crew, n - k + 1) * repair_rate)
