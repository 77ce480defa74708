"""The passes through the diagram, for one point at a time."""

from typing import NamedTuple

import numpy as np

from rrap_pymoo.exact.sweeps.compiling import inner
from rrap_pymoo.exact.sweeps.pieces import Layout
from rrap_pymoo.model.arrays import Floats


class Point(NamedTuple):
    """A `q` and `p` for each piece, with the diagram's `values`, `reach` and slopes there.

    `lift` is what a node adds to its value on failing, once a floor has been taken from F.
    """

    q: Floats
    p: Floats
    values: Floats
    reach: Floats
    lift: Floats
    on_q: Floats
    on_p: Floats

    @classmethod
    def for_(cls, layout: Layout) -> "Point":
        n, size = len(layout.firsts) - 1, len(layout.up)
        return cls(*(np.zeros(length) for length in (n, n, size, size, size, n, n)))


@inner
def pass_down(layout: Layout, point: Point) -> None:
    """Find the chance of reaching each node."""
    starts, up, down, reach = layout.starts, layout.up, layout.down, point.reach
    for node in range(len(reach)):
        reach[node] = 0.0
    reach[-1] = 1.0
    for level in range(len(starts) - 2, -1, -1):
        q, p = point.q[level], point.p[level]
        for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
            here = reach[node]
            reach[down[node]] += here * q
            reach[up[node]] += here * p


@inner
def pass_up(layout: Layout, point: Point, lifted: float) -> float:
    """Return F, or if `lifted` is 1 and not 0, F less its floor.

    If `reach` is up to date, `on_q` and `on_p` become the slopes of that.
    """
    starts, up, down = layout.starts, layout.up, layout.down
    values, reach, lift = point.values, point.reach, point.lift
    values[0], values[1] = 0.0, 1.0 - lifted
    for level in range(len(starts) - 1):
        q, p, on_q, on_p = point.q[level], point.p[level], 0.0, 0.0
        for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
            failed, working = values[down[node]] + lifted * lift[node], values[up[node]]
            values[node] = q * failed + p * working
            on_q += reach[node] * failed
            on_p += reach[node] * working
        point.on_q[level], point.on_p[level] = on_q, on_p
    return values[-1] if len(starts) > 1 else 0.0
