"""How one part fails over time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rrap_pymoo.errors import check_number
from rrap_pymoo.model.arrays import Floats


class Life(ABC):
    @abstractmethod
    def hazard(self, t: ArrayLike) -> Floats:
        """Return the cumulative hazard, `-ln` of the chance of outlasting `t`."""


@dataclass(frozen=True)
class Exponential(Life):
    rate: float

    def hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.multiply(t, float(self.rate))


@dataclass(frozen=True)
class Weibull(Life):
    """A life with reliability `exp(-(t / scale) ** shape)`."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        check_number("A Weibull shape", self.shape, 0, exclusive=True)
        check_number("A Weibull scale", self.scale, 0, exclusive=True)

    def hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.divide(t, self.scale) ** self.shape
