"""How one part fails over time."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rrap_pymoo.errors import check_number
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.weibull_sums import weibull_sums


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

    def used_up(self, lives: ArrayLike, t: ArrayLike) -> Floats:
        """Return the chance that so many lives, one after another, are over by `t`."""
        counts = np.asarray(lives).astype(int)
        with np.errstate(divide="ignore"):
            log_hazards = self.shape * (np.log(np.ravel(t)) - math.log(self.scale))
        chances = weibull_sums(float(self.shape), log_hazards, int(counts.max(initial=1)))
        return chances[np.arange(len(chances)).reshape(np.shape(t)), counts - 1]


@dataclass(frozen=True)
class Gamma(Life):
    """A life of mean `shape / rate`. It is Erlang if the shape is whole."""

    shape: float
    rate: float

    def hazard(self, t: ArrayLike) -> Floats:
        failed = self.used_up(1, t)
        lasts = special.gammaincc(self.shape, np.multiply(t, self.rate))
        with np.errstate(divide="ignore"):
            return np.where(failed < lasts, -np.log1p(-failed), -np.log(lasts))

    def used_up(self, lives: ArrayLike, t: ArrayLike) -> Floats:
        """Return the chance that so many lives, one after another, are over by `t`."""
        return special.gammainc(np.multiply(lives, self.shape), np.multiply(t, self.rate))


@dataclass(frozen=True)
class Lognormal(Life):
    """A life whose natural logarithm is normal."""

    mu: float
    sigma: float

    def hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return 0.0 - special.log_ndtr((self.mu - np.log(t)) / self.sigma)
