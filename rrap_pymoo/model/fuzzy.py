"""Triangular fuzzy numbers and fuzzy limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_number
from rrap_pymoo.model.arrays import Floats

DEFUZZIFIERS = ("max-mean", "centroid", "bisector", "mom", "som", "lom")


@dataclass(frozen=True)
class Triangle:
    """A triangular fuzzy number: its least, most likely and greatest value."""

    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        corners = (self.low, self.mode, self.high)
        for corner in corners:
            if not (type(corner) is float and 0 <= corner < 1e308):  # The message is slow to write.
                check_number(f"A corner of the triangle {corners}", corner, 0)
        if not self.low <= self.mode <= self.high:
            raise InputError(f"The triangle {corners} is out of order; give (low, mode, high).")

    def cut(self, alpha: Floats) -> Floats:
        """Return the upper and the lower end of each α-cut, on a new last axis."""
        return self.mode + np.multiply.outer(1 - alpha, [self.high, self.low] - np.array(self.mode))

    def crisp(self, defuzzifier: str = "max-mean", rate_alpha: float | None = None) -> float:
        """Return the one rate that stands for the triangle; `rate_alpha` takes precedence."""
        low, mode, high = self.low, self.mode, self.high
        if rate_alpha is not None:
            return mode + (1 - rate_alpha) * (high - mode)
        if low == high:
            return mode
        if defuzzifier == "max-mean":
            return max((low + weight * mode + high) / (weight + 2) for weight in (1, 2, 4))
        import skfuzzy

        # On its own corners, scaled to unit width, the answer is exact at any scale.
        corners = np.array([0.0, (mode - low) / (high - low), 1.0])
        universe = np.unique(corners)
        position = skfuzzy.defuzz(universe, skfuzzy.trimf(universe, corners), defuzzifier)
        return low + float(position) * (high - low)


def as_factors(what: str, given: object) -> Triangle:
    """Return a triangle's corners over its mode."""
    corners = given.tolist() if isinstance(given, np.ndarray) else given
    try:
        if isinstance(corners, Sequence) and len(corners) == 3:
            corners = Triangle(*corners)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if not isinstance(corners, Triangle) or corners.mode != 1:
        raise InputError(f"{what} is {corners!r}; give (low, 1, high).")
    return corners


def check_defuzzifier(defuzzifier: str, rate_alpha: float | None) -> None:
    """Refuse an unknown way to make rates crisp, or two ways at once."""
    check_choice("defuzzifier", defuzzifier, DEFUZZIFIERS)
    if rate_alpha is not None:
        check_number("rate_alpha", rate_alpha, 0, 1)
        if defuzzifier != "max-mean":
            raise InputError(f"Give rate_alpha or the defuzzifier {defuzzifier!r}, not both.")


@dataclass(frozen=True)
class FuzzyLimit:
    """A limit that gives way by `tolerance * (1 - alpha)`."""

    nominal: float
    tolerance: float

    def __post_init__(self) -> None:
        check_number("A fuzzy limit's nominal value", self.nominal)
        check_number("A fuzzy limit's tolerance", self.tolerance, 0)

    def ceiling(self, alpha: float) -> float:
        return self.nominal + self.tolerance * (1 - alpha)


Limit = float | FuzzyLimit
