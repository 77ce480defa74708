"""Distributions of a reliability: named, truncated to [0, 1], and fitted."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_number, listing
from rrap_pymoo.model.arrays import Floats

FITTED_FAMILIES = ("normal", "beta", "logistic", "gumbel_l")
_SCIPY_NAMES = {"normal": "norm", "mean": "loc", "sd": "scale"}


@dataclass(frozen=True)
class Constant:
    """A reliability that never varies."""

    value: float

    def cdf(self, x: Any) -> Any:
        return np.greater_equal(x, self.value) * 1.0

    def ppf(self, p: Any) -> Any:
        return np.full(np.shape(p), self.value)

    def support(self) -> tuple[float, float]:
        return self.value, self.value


def named_distribution(family: Any, parameters: Mapping[str, float]) -> Any:
    """Freeze a `scipy.stats` family. `normal` also takes `mean` and `sd`; `constant`, `value`."""
    from scipy import stats

    families = [n for n, d in vars(stats).items() if isinstance(d, stats.rv_continuous)]
    check_choice("distribution family", family, ["normal", "constant", *families])
    if family == "constant":
        return Constant(check_number("A constant's value", parameters.get("value"), 0, 1))
    generic = getattr(stats, _SCIPY_NAMES.get(family, family))
    shapes = _shape_names(generic)
    valid = [*shapes, "loc", "scale", *(["mean", "sd"] if generic is stats.norm else [])]
    given = {
        _SCIPY_NAMES.get(check_choice(f"parameter of {family}:", key, valid), key): value
        for key, value in parameters.items()
    }
    needed = ["loc", "scale"] if generic is stats.norm else shapes
    if not set(needed) <= set(given):
        names = ["mean", "sd"] if generic is stats.norm else shapes
        raise InputError(f"The {family} distribution needs {listing(names)}; give each.")
    return Constant(given.get("loc", 0.0)) if given.get("scale") == 0 else generic(**given)


def describe_distribution(distribution: Any) -> dict[str, Any]:
    """Return the family and parameters that `named_distribution` builds it from, if it can."""
    from scipy import stats

    if isinstance(distribution, Constant):
        return {"family": "constant", "value": distribution.value}
    generic = distribution.dist if hasattr(distribution, "dist") else distribution
    family = getattr(generic, "name", "")
    if not hasattr(distribution, "args") or not isinstance(
        getattr(stats, family, 0), type(generic)
    ):
        return {}
    given = dict(zip([*_shape_names(generic), "loc", "scale"], distribution.args, strict=False))
    return {"family": family} | {k: float(v) for k, v in (given | distribution.kwds).items()}


def _shape_names(generic: Any) -> list[str]:
    return (generic.shapes or "").replace(",", " ").split()


class Truncated:
    """A distribution, given that its value lies in [0, 1]."""

    def __init__(self, distribution: Any, what: str) -> None:
        if not all(hasattr(distribution, method) for method in ("cdf", "ppf", "support")):
            raise InputError(f"{what} is {distribution!r}; give a frozen scipy.stats distribution.")
        if getattr(distribution, "kwds", {}).get("scale") == 0 or (
            getattr(getattr(distribution, "dist", None), "name", "") == "norm"
            and distribution.args[1:] == (0,)
        ):
            distribution = Constant(describe_distribution(distribution).get("loc", 0.0))
        self.distribution = distribution
        self._below, upto = distribution.cdf(np.array([-1e-300, 1.0]))
        self._within = upto - self._below
        if not self._within > 1e-9:
            raise InputError(f"{what} has invalid parameters or no weight in [0, 1]; check them.")
        self.low, self.high = np.clip(distribution.support(), 0, 1).tolist()

    def cdf(self, x: Floats) -> Floats:
        return np.clip((self.distribution.cdf(x) - self._below) / self._within, 0, 1)

    def ppf(self, p: Floats) -> Floats:
        return np.clip(self.distribution.ppf(self._below + p * self._within), self.low, self.high)


@dataclass(frozen=True)
class Fit:
    """A fitted distribution, with its Kolmogorov-Smirnov distance from the observations.

    The p-value is optimistic, since the parameters come from the same observations.
    """

    distribution: Any
    ks_statistic: float
    p_value: float

    def to_dict(self) -> dict[str, Any]:
        fit = {"ks_statistic": self.ks_statistic, "p_value": self.p_value}
        return describe_distribution(self.distribution) | fit


def fit_distribution(observations: Sequence[float] | Floats, family: str | None = None) -> Fit:
    """Fit observed reliabilities by maximum likelihood, in one family or the closest of a few.

    Examples
    --------
    >>> fit = fit_distribution([0.90, 0.92, 0.94], "normal")
    >>> round(float(fit.distribution.mean()), 6)
    0.92
    """
    values = np.array([check_number("An observed reliability", v, 0, 1) for v in observations])
    if len(values) < 2:
        raise InputError(f"A fit needs at least 2 observations, not {len(values)}; give more.")
    names = FITTED_FAMILIES if family is None else [check_choice("family", family, FITTED_FAMILIES)]
    if np.ptp(values) == 0:
        return Fit(Constant(float(values[0])), 0.0, 1.0)
    fits = [fit for name in names if (fit := _fit(values, name))]
    if not fits:
        raise InputError(f"The {family} family does not fit these observations; choose another.")
    return min(fits, key=lambda fit: fit.ks_statistic)


def _fit(values: Floats, family: str) -> Fit | None:
    from scipy import stats

    generic = getattr(stats, _SCIPY_NAMES.get(family, family))
    with warnings.catch_warnings(action="ignore"):
        try:
            if family == "beta":
                fitted = generic(*generic.fit(values, floc=0, fscale=1))
            else:  # On a unit scale, since reliabilities can differ only in their last digits.
                centre, spread = values.mean(), values.std()
                loc, scale = generic.fit((values - centre) / spread)
                fitted = generic(centre + loc * spread, scale * spread)
        except (ValueError, RuntimeError):
            return None
        test = stats.kstest(values, fitted.cdf)
    return Fit(fitted, float(test.statistic), float(test.pvalue)) if test.statistic >= 0 else None
