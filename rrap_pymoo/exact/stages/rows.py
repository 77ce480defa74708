"""The rows of all stages in one array, so that a long series takes few calls."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats, Ints


class Rows:
    """`values` is (row, column). Each row has a `stage`, in rising order, and a `number` there."""

    def __init__(self, values: Floats, stage: Ints, number: Ints) -> None:
        self.values, self.stage, self.number = values, stage, number
        self.starts = np.flatnonzero(np.diff(stage, prepend=-1))

    @classmethod
    def of(cls, stages: Sequence[Floats]) -> Self:
        sizes = np.array([len(table) for table in stages])
        stage = np.repeat(np.arange(len(stages)), sizes)
        return cls(
            np.vstack(stages), stage, np.arange(len(stage)) - (sizes.cumsum() - sizes)[stage]
        )

    def __getitem__(self, kept: Flags) -> Self:
        return type(self)(self.values[kept], self.stage[kept], self.number[kept])

    def __len__(self) -> int:
        return len(self.stage)

    def least(self, figures: Floats) -> Floats:
        """Return each stage's least of some figures of the rows."""
        return np.minimum.reduceat(figures, self.starts)

    def above_least(self, figures: Floats) -> Floats:
        return figures - self.least(figures)[self.stage]

    def cheapest(self, costs: Floats) -> Ints:
        """Return each stage's first row of least cost."""
        ties = np.flatnonzero(costs == self.least(costs)[self.stage])
        return ties[np.searchsorted(ties, self.starts)]

    def fitting(self, budget: Floats, n_stages: int) -> Self | None:
        """Keep the rows that leave room for the least of the rest. None if a stage loses all."""
        rows = self
        while len(rows.starts) == n_stages:
            least = rows.least(rows.values)
            spare = budget - least.sum(axis=0) + SUM_ROUNDING * np.abs(least).sum(axis=0)
            # Dropped: sum >= this row + the least of every other stage > budget.
            fits = (rows.values - least[rows.stage] <= spare).all(axis=1)
            if fits.all():
                return rows
            rows = rows[fits]
        return None
