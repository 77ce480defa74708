"""The chance that the working parts' capacities fall short of a demand.

Each part gives its whole capacity or none, independently of the others. Where the totals below the
demand are few, one generating function serves a whole population. Otherwise each design is split
into two halves, whose totals are listed apart:

    P(A + B < demand) = Σ_a P(A = a) P(B < demand - a).

So 30 unlike parts take two lists of 2^15 totals, not one of 2^30. Only positive terms are summed.
"""

import contextlib

import numpy as np
from scipy import special

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, Ints, failure_of
from rrap_pymoo.model.generating import GeneratingFunction, unit_of

_FEW_LEVELS = 1_500
_WORTH_MERGING = 2_000
_MOST_TOTALS = 4_000_000


class Shortfall:
    """Capacities by type against demand levels. Totals from `met_at` up meet a level."""

    def __init__(self, capacities: Floats, demands: Floats) -> None:
        self.met_at = demands * (1 - ALLOWANCE)
        highest = float(self.met_at.max())
        self._unit = unit_of(highest)
        self._steps = np.rint(np.minimum(capacities, 2 * highest) / self._unit).astype(int)
        self._needed = np.ceil(self.met_at / self._unit).astype(int)
        self._highest, self._generating = int(self._needed.max()), None
        with contextlib.suppress(TooLargeError):
            states = [(0.0, capacity) for capacity in capacities]
            self._generating = GeneratingFunction(
                states, self.met_at, caps.PARTS_PER_SUBSYSTEM, _FEW_LEVELS
            )

    def of(self, counts: Floats, hazards: Floats) -> Floats:
        """Return the chance of missing each level, (design, level). Both are (design, type)."""
        if self._generating is not None:
            chances = np.stack([failure_of(hazards.T), np.exp(-hazards.T)], axis=1)
            return self._generating.shortfall(counts.astype(int), list(chances))
        distinct, rows = np.unique(np.hstack([counts, hazards]), axis=0, return_inverse=True)
        each = [self._by_halves(*np.split(row, 2)) for row in distinct]
        return np.reshape(each, (-1, len(self._needed)))[rows.ravel()]

    def _by_halves(self, counts: Floats, hazards: Floats) -> Floats:
        halves: list[tuple[Ints, Floats]] = [(np.zeros(1, dtype=int), np.ones(1))] * 2
        # The first half is looked up once for each level, so it is kept the shorter.
        ratio = min(max(len(self._needed) / 2, 1), 64)
        for part in np.flatnonzero(counts * self._steps):
            smaller = int(len(halves[1][0]) < len(halves[0][0]) * ratio)
            working = _working(int(counts[part]), float(hazards[part]))
            halves[smaller] = self._with(*halves[smaller], self._steps[part], working)
        (first, its_mass), (second, mass) = halves[0], _merged(*halves[1])
        below = np.append(0.0, mass.cumsum())
        short = below[np.searchsorted(second, self._needed[:, None] - first)] @ its_mass
        return np.minimum(short, 1.0)

    def _with(self, totals: Ints, mass: Floats, step: int, working: Floats) -> tuple[Ints, Floats]:
        highest = self._highest
        working = working[: highest // step + 1]
        if len(totals) * len(working) > _MOST_TOTALS:
            raise TooLargeError(
                "A subsystem's capacities add up in too many different ways. Round them to three "
                "or four digits, or lower its max."
            )
        totals = (step * np.arange(len(working))[:, None] + totals).ravel()
        mass = (working[:, None] * mass).ravel()
        if len(totals) < _WORTH_MERGING:
            return totals, mass
        return _merged(totals[totals < highest], mass[totals < highest])


def _working(count: int, hazard: float) -> Floats:
    """Return the chance that 0, 1, 2 ... of `count` like parts work."""
    failure = -np.expm1(-hazard)
    if count == 1:
        return np.array([failure, np.exp(-hazard)])
    up = np.arange(count + 1)
    ways = -np.log1p(count) - special.betaln(up + 1, count - up + 1)
    return np.exp(ways - up * hazard + special.xlogy(count - up, failure))


def _merged(totals: Ints, mass: Floats) -> tuple[Ints, Floats]:
    order = np.argsort(totals, kind="stable")
    starts = np.flatnonzero(np.diff(totals[order], prepend=-1))
    return totals[order[starts]], np.add.reduceat(mass[order], starts)
