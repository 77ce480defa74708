"""The universal generating function of parts whose performances add."""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints

_MOST_VALUES_AT_ONCE = 2_000_000


def unit_of(highest: float) -> float:
    """Return a power of ten in whose whole multiples 0.1 + 0.2 and 0.3 are one level."""
    return 10.0 ** (math.floor(math.log10(highest or 1.0)) - 12)


class GeneratingFunction:
    """Holds every total performance that up to `parts` parts can reach below the highest demand.

    Totals at or above it are pooled, by being left out: only a shortfall is ever summed.
    """

    def __init__(
        self,
        performances: Sequence[Sequence[float]],
        demands: Floats,
        parts: int,
        most_levels: int = caps.PERFORMANCE_LEVELS,
    ) -> None:
        highest = float(demands.max()) or 1.0
        unit = unit_of(highest)
        steps = [
            np.rint(np.minimum(performance, 2 * highest) / unit).astype(int)
            for performance in performances
        ]
        distinct = np.unique(np.concatenate(steps))
        levels = newest = np.zeros(1, dtype=int)
        for _ in range(parts):
            if not len(newest):
                break
            if max(len(levels), len(newest) * len(distinct) / 50) > most_levels:
                raise TooLargeError(
                    f"A subsystem is past the limit of {most_levels:,} performance "
                    "levels. Round its performances, or lower its max."
                )
            newest = np.setdiff1d(np.add.outer(newest, distinct), levels)
            newest = newest[newest * unit < highest]
            levels = np.union1d(levels, newest)
        # Evenly spaced levels move by slices, which is much quicker than by indices.
        spacing = np.gcd.reduce(levels) or 1
        if levels[-1] < 2 * len(levels) * spacing:
            levels = np.arange(0, levels[-1] + 1, spacing)
        self._short = (levels * unit < demands[:, None]).astype(float)
        self._moves = [[_move(levels, step) for step in own] for own in steps]

    def __len__(self) -> int:
        return self._short.shape[1]

    def shortfall(self, counts: Ints, probabilities: Sequence[Floats]) -> Floats:
        """Return the chance of missing each demand, (design, demand).

        `counts` is (design, version), and each version's `probabilities` are (state, design).
        """
        size = max(1, _MOST_VALUES_AT_ONCE // len(self))
        chunks = (slice(start, start + size) for start in range(0, max(len(counts), 1), size))
        return np.vstack([self._chunk(counts[c], [p[:, c] for p in probabilities]) for c in chunks])

    def _chunk(self, counts: Ints, probabilities: Sequence[Floats]) -> Floats:
        mass = np.zeros((len(self), len(counts)))
        mass[0] = 1.0
        for count, chances, moves in zip(counts.T, probabilities, self._moves, strict=True):
            # With the most parts first, the designs that take one more are always a prefix.
            order = np.argsort(-count)[: np.count_nonzero(count)]
            own, chances = mass[:, order], chances[:, order]
            for added in range(count.max(initial=0)):
                more = np.count_nonzero(count > added)
                grown = np.zeros((len(own), more))
                for chance, (sources, targets) in zip(chances, moves, strict=True):
                    grown[targets] += own[sources, :more] * chance[:more]
                own[:, :more] = grown
            mass[:, order] = own
        return np.minimum(self._short @ mass, 1.0).T


def _move(levels: Ints, step: int) -> tuple[Ints | slice, Ints | slice]:
    _, sources, targets = np.intersect1d(levels + step, levels, True, return_indices=True)
    if len(sources) and sources[-1] - sources[0] == targets[-1] - targets[0] == len(sources) - 1:
        return slice(sources[0], sources[-1] + 1), slice(targets[0], targets[-1] + 1)
    return sources, targets
