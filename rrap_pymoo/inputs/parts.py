"""Part types and the subsystems that choose among them, as users state them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from rrap_pymoo.errors import (
    InputError,
    TooLargeError,
    check_choice,
    check_flag,
    check_names,
    check_number,
    check_whole,
)
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import CERTAIN_HAZARD, Floats, complement, hazard_of
from rrap_pymoo.model.fuzzy import Triangle
from rrap_pymoo.model.laws import Active, ColdStandby, Law
from rrap_pymoo.problems.overrides import depth_of

STRATEGIES = ("active", "cold", "choose")
LIFE_FIELDS = ("reliability", "unreliability", "failure_rate", "mtbf", "weibull", "distribution")


@dataclass(frozen=True)
class Weibull:
    """A life with reliability `exp(-(t / scale) ** shape)`."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        check_number("A Weibull shape", self.shape, 0, exclusive=True)
        check_number("A Weibull scale", self.scale, 0, exclusive=True)


@dataclass(frozen=True)
class Part:
    """A part type. State how it fails in exactly one way.

    Parameters
    ----------
    uses
        What one part takes of each resource, such as `{"cost": 1200}`.
    reliability, unreliability
        Over the mission.
    failure_rate, mtbf, weibull
        These need the problem's `mission_time`, unless the part is repaired. A `Triangle` makes
        the rate fuzzy.
    distribution
        A frozen `scipy.stats` distribution of the reliability, for a `StochasticProblem`.
    repair_rate, mttr
        One of them, for a `RepairableProblem`.
    crew_cost
        The cost of one repairer of this type, where it differs from the subsystem's.
    """

    name: str
    _: KW_ONLY
    uses: Mapping[str, float] = field(default_factory=dict)
    reliability: float | None = None
    unreliability: float | None = None
    failure_rate: float | Triangle | None = None
    mtbf: float | None = None
    weibull: Weibull | None = None
    distribution: Any = None
    repair_rate: float | None = None
    mttr: float | None = None
    crew_cost: float | None = None

    def __post_init__(self) -> None:
        given = [name for name in LIFE_FIELDS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                f"Part {self.name!r} has {' and '.join(given) or 'no reliability'}; "
                f"give exactly one of {', '.join(LIFE_FIELDS)}."
            )
        if self.repair_rate is not None and self.mttr is not None:
            raise InputError(f"Part {self.name!r} has repair_rate and mttr; give only one.")
        for name in ("reliability", "unreliability"):
            self._check(name, 0, 1)
        if not isinstance(self.failure_rate, Triangle):
            self._check("failure_rate", 0)
        for name in ("mtbf", "repair_rate", "mttr"):
            self._check(name, 0, exclusive=True)
        self._check("crew_cost", 0)
        for name, amount in self.uses.items():
            check_number(f"The {name} of part {self.name!r}", amount, 0)

    def _check(self, name: str, *bounds: float, exclusive: bool = False) -> None:
        if (value := getattr(self, name)) is not None:
            check_number(f"The {name} of part {self.name!r}", value, *bounds, exclusive=exclusive)

    @property
    def is_repaired(self) -> bool:
        return self.repair_rate is not None or self.mttr is not None

    @property
    def rate(self) -> Triangle | None:
        """The constant failure rate, crisp or fuzzy, if the part is given by one."""
        rate = self.failure_rate if self.mtbf is None else 1 / self.mtbf
        return rate if isinstance(rate, Triangle | None) else Triangle(rate, rate, rate)

    def hazard(
        self, mission_time: float | None, defuzzifier: str, rate_alpha: float | None
    ) -> float:
        """Return `-ln r` over the mission."""
        if self.reliability is not None:
            return float(hazard_of(complement(self.reliability)))
        if self.unreliability is not None:
            return float(hazard_of(self.unreliability))
        if self.distribution is not None:
            raise InputError(f"Part {self.name!r} has a distribution; use the stochastic model.")
        if mission_time is None:
            raise InputError(f"Part {self.name!r} is given by a rate or a life; set mission_time.")
        if self.weibull is not None:
            try:
                hazard = (mission_time / self.weibull.scale) ** self.weibull.shape
            except OverflowError:
                hazard = CERTAIN_HAZARD
        else:
            assert self.rate is not None
            hazard = self.rate.crisp(defuzzifier, rate_alpha) * mission_time
        return min(hazard, CERTAIN_HAZARD)


@dataclass(frozen=True)
class Subsystem:
    """A subsystem built from a list of part types.

    Parameters
    ----------
    k
        How many parts must work.
    min, max
        The least and most parts in all. By default `k`, and what the limits allow.
    strategy
        "active", "cold", "choose" (left to the optimiser) or a `Law`. By default the problem's.
    mixing
        Whether active parts may be of different types. By default the problem's setting.
    crew_cost
        The cost of one repairer, for a `RepairableProblem`.
    """

    name: str
    parts: Sequence[Part]
    _: KW_ONLY
    k: int = 1
    min: int | None = None
    max: int | None = None
    strategy: str | Law | None = None
    mixing: bool | None = None
    crew_cost: float | None = None

    def __post_init__(self) -> None:
        check_names(f"part in subsystem {self.name!r}", (part.name for part in self.parts))
        count_range(self.name, self.k, self.min, self.max)
        if self.mixing is not None:
            check_flag(f"mixing in subsystem {self.name!r}", self.mixing)
        if self.crew_cost is not None:
            check_number(f"The crew_cost of subsystem {self.name!r}", self.crew_cost, 0)


def count_range(name: str, k: int, least: int | None, most: int | None) -> tuple[int, int | None]:
    """Check a subsystem's `k`, `min` and `max`, and return the last two."""
    k = check_whole(f"k of subsystem {name!r}", k, 1)
    least = k if least is None else check_whole(f"min of subsystem {name!r}", least)
    most = None if most is None else check_whole(f"max of subsystem {name!r}", most, 1)
    for what, count in (("k", k), ("min", least), ("max", most or 0)):
        if count > caps.PARTS_PER_SUBSYSTEM:
            raise TooLargeError(
                f"{what} of subsystem {name!r} is {count}, past the limit of "
                f"{caps.PARTS_PER_SUBSYSTEM:,} parts."
            )
        if most is not None and count > most:
            raise InputError(
                f"Subsystem {name!r} has {what} = {count} above max = {most}; "
                f"lower {what} or raise max."
            )
    return least, most


_ACTIVE = Active()


class _AlteredLaw(Law):
    """A law whose `failure` a subclass has replaced, less what it inherits about the old one."""

    def __init__(self, law: Law, *, keeps_slope: bool) -> None:
        self.law, self.name, self.keeps_slope = law, law.name, keeps_slope

    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        return self.law.failure(n, k, hazard)

    def failure_of_any_count(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        return self.law.failure_of_any_count(n, k, hazard)

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats | None:
        return self.law.slope(n, k, hazard) if self.keeps_slope else None


def _as_it_is(law: Law) -> Law:
    """Keep an altered law from passing for the one that it inherits from."""
    altered = min(depth_of(law, name) for name in ("failure", "failure_of_any_count", "_lost"))
    slope = depth_of(law, "slope")
    if altered < math.inf and (isinstance(law, Active | ColdStandby) or altered < slope < math.inf):
        return _AlteredLaw(law, keeps_slope=slope <= altered)
    return law


def laws_for(strategy: str | Law, cold: ColdStandby) -> tuple[Law, ...]:
    """Return the redundancy laws that a strategy allows."""
    if isinstance(strategy, Law):
        return (_as_it_is(strategy),)
    laws = {"active": (_ACTIVE,), "cold": (cold,), "choose": (_ACTIVE, cold)}
    return laws[check_choice("strategy", strategy, STRATEGIES)]


def law_index(subsystem: str, laws: Sequence[Law], entry: Mapping[str, Any]) -> int:
    """Return which of a subsystem's laws a design's entry names."""
    names = [law.name for law in laws]
    kind = f"strategy for subsystem {subsystem!r}:"
    return names.index(check_choice(kind, entry.get("strategy") or names[0], names))
