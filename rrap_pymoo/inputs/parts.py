"""Part types and the subsystems that choose among them, as users state them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from rrap_pymoo.errors import (
    InputError,
    TooLargeError,
    check_choice,
    check_names,
    check_number,
    check_whole,
)
from rrap_pymoo.inputs import devices
from rrap_pymoo.inputs.fields import Field, Quantity, check_fields, documented, fields_of
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import LONGEST_HAZARD, complement, hazard_of
from rrap_pymoo.model.fuzzy import Triangle
from rrap_pymoo.model.laws import Law
from rrap_pymoo.model.lives import Exponential, Gamma, Life, Lognormal, Weibull

REPAIRS = ("crews", "independent")
_SHAPE_OF = {
    "weibull_scale": "weibull_shape",
    "gamma_rate": "gamma_shape",
    "lognormal_mu": "lognormal_sigma",
}


@documented
@dataclass(frozen=True)
class Part:
    """A part type. State how it fails in exactly one way.

    Parameters
    ----------
    uses
        What one part takes of each resource, such as `{"cost": 1200}`.
    """

    name: str
    _: KW_ONLY
    uses: Mapping[str, float] = field(default_factory=dict)
    reliability: float | None = Field(
        Quantity.PROBABILITY,
        "The chance of lasting the mission.",
        is_life=True,
        synonyms=("mission reliability", "survival probability", "probability of success"),
    ).default()
    unreliability: float | None = Field(
        Quantity.PROBABILITY,
        "The chance of failing in it.",
        is_life=True,
        synonyms=("failure probability", "probability of failure", "pof"),
    ).default()
    failure_rate: float | Triangle | None = Field(
        Quantity.RATE,
        "Needs `mission_time`, unless the part is repaired.",
        is_life=True,
        synonyms=(
            "lambda",
            "lambda p",
            "fit",
            "fits",
            "fit rate",
            "fpmh",
            "afr",
            "hazard rate",
            "failure frequency",
            "failures",
        ),
    ).default()
    mtbf: float | None = Field(
        Quantity.TIME,
        "One over the failure rate.",
        is_life=True,
        exclusive=True,
        synonyms=("mttf", "mean time between failures", "mean time to failure", "mean life"),
    ).default()
    weibull: Weibull | None = Field(
        Quantity.OBJECT, "A life that wears. Needs `mission_time`.", is_life=True, is_column=False
    ).default()
    distribution: Any = Field(
        Quantity.OBJECT,
        "A frozen `scipy.stats` distribution of the reliability, for a `StochasticProblem`.",
        is_life=True,
        is_column=False,
    ).default()
    repair_rate: float | None = Field(
        Quantity.RATE,
        "Makes it the repairable model.",
        exclusive=True,
        synonyms=("restoration rate",),
    ).default()
    mttr: float | None = Field(
        Quantity.TIME,
        "One over the repair rate.",
        exclusive=True,
        synonyms=(
            "mdt",
            "mean down time",
            "repair time",
            "mean time to repair",
            "mean time to restore",
        ),
    ).default()
    crew_cost: float | None = Field(
        Quantity.MONEY,
        "The cost of one repairer. By default the subsystem's.",
        synonyms=("repairer cost", "cost per crew"),
    ).default()
    availability: float | None = Field(
        Quantity.PROBABILITY,
        "The share of time that it works. Makes it the repairable model, with independent repair.",
        is_life=True,
    ).default()
    unavailability: float | None = Field(
        Quantity.PROBABILITY, "The share of time that it does not.", is_life=True
    ).default()
    weibull_shape: float | None = Field(
        Quantity.NUMBER,
        "With `weibull_scale`, a Weibull life. Beside any shape or sigma, `mtbf` is the mean life.",
        exclusive=True,
        synonyms=("shape", "shape parameter", "weibull beta", "weibull slope"),
    ).default()
    weibull_scale: float | None = Field(
        Quantity.TIME,
        "The age by which 63% have failed.",
        is_life=True,
        exclusive=True,
        synonyms=("eta", "characteristic life", "weibull eta", "scale parameter", "scale"),
    ).default()
    gamma_shape: float | None = Field(
        Quantity.NUMBER,
        "With `gamma_rate`, a gamma life: Erlang, if it is whole.",
        exclusive=True,
        synonyms=("erlang shape",),
    ).default()
    gamma_rate: float | None = Field(
        Quantity.RATE,
        "The shape over the mean life.",
        is_life=True,
        exclusive=True,
        synonyms=("erlang rate",),
    ).default()
    lognormal_mu: float | None = Field(
        Quantity.LOG_TIME, "The mean of the natural logarithm of a lognormal life.", is_life=True
    ).default()
    lognormal_sigma: float | None = Field(
        Quantity.NUMBER, "That logarithm's standard deviation.", exclusive=True
    ).default()
    common_cause: float | None = Field(
        Quantity.PROBABILITY,
        "β: the share of its failures that fail the whole subsystem. By default the subsystem's, "
        "the problem's, or 0.",
        synonyms=("beta factor", "ccf", "common cause factor", "ccf beta"),
    ).default()
    dormant: float | None = Field(
        Quantity.PROBABILITY,
        "A warm spare's failure rate over a running part's. By default the subsystem's or the "
        "problem's.",
        synonyms=("dormancy", "dormancy factor", "dormant factor"),
    ).default()
    installed: int | None = Field(
        Quantity.COUNT,
        "How many are there already. They stay, and use every resource but `cost`.",
        synonyms=("already installed",),
    ).default()
    stock: int | None = Field(
        Quantity.COUNT,
        "The most that can be added. By default any number.",
        synonyms=("in stock",),
    ).default()
    capacity: float | None = Field(
        Quantity.SIZE, "What it gives towards a `demand`. Without one, a resource."
    ).default()
    lambda_du: float | None = devices.LAMBDA_DU.default()
    lambda_dd: float | None = devices.LAMBDA_DD.default()
    lambda_s: float | None = devices.LAMBDA_S.default()
    common_cause_detected: float | None = devices.COMMON_CAUSE_DETECTED.default()
    test_coverage: float | None = devices.TEST_COVERAGE.default()
    test_interval: float | None = devices.TEST_INTERVAL.default()
    test_cost: float | None = devices.TEST_COST.default()
    device_type: str | None = devices.DEVICE_TYPE.default()

    def __post_init__(self) -> None:
        devices.check_device(self)
        _check_shapes(self)
        given = [name for name in LIFE_FIELDS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                f"Part {self.name!r} has {' and '.join(given) or 'no reliability'}; "
                f"give exactly one of {', '.join(LIFE_FIELDS)}."
            )
        if self.repair_rate is not None and self.mttr is not None:
            raise InputError(f"Part {self.name!r} has repair_rate and mttr; give only one.")
        check_fields(self, f"part {self.name!r}", () if self.lambda_du is None else ("mttr",))
        for name, amount in self.uses.items():
            if not (type(amount) is float and 0 <= amount < 1e308):
                check_number(f"The {name} of part {self.name!r}", amount, 0)

    @property
    def is_repaired(self) -> bool:
        figures = self.repair_rate, self.mttr, self.availability, self.unavailability
        return figures.count(None) < len(figures)

    @property
    def rate(self) -> Triangle | None:
        """The constant failure rate, crisp or fuzzy, if the part is given by one."""
        if wearing_life(self) is not None:
            return None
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
        if (life := life_of(self, defuzzifier, rate_alpha)) is None:
            raise InputError(f"Part {self.name!r} has an availability; use the repairable model.")
        if mission_time is None:
            raise InputError(f"Part {self.name!r} is given by a rate or a life; set mission_time.")
        return min(float(life.hazard(mission_time)), LONGEST_HAZARD)


LIFE_FIELDS = tuple(name for name, field in fields_of(Part).items() if field.is_life)


def life_of(part: Part, defuzzifier: str, rate_alpha: float | None) -> Life | None:
    """Return how a part fails over time, or None if only its chance over the mission is known."""
    rate = part.rate
    return wearing_life(part) if rate is None else Exponential(rate.crisp(defuzzifier, rate_alpha))


def wearing_life(part: Part) -> Weibull | Gamma | Lognormal | None:
    """Return a part's life, if it is given by a shape."""
    mean = part.mtbf or math.nan
    if shape := part.weibull_shape:
        return Weibull(shape, part.weibull_scale or mean * math.exp(-math.lgamma(1 + 1 / shape)))
    if shape := part.gamma_shape:
        return Gamma(shape, part.gamma_rate or shape / mean)
    if sigma := part.lognormal_sigma:
        mu = math.log(mean) - sigma**2 / 2 if part.lognormal_mu is None else part.lognormal_mu
        return Lognormal(mu, sigma)
    return part.weibull


def _check_shapes(part: Part) -> None:
    shapes = [shape for shape in _SHAPE_OF.values() if getattr(part, shape) is not None]
    if len(shapes) > 1:
        raise InputError(f"Part {part.name!r} has {' and '.join(shapes)}; give only one.")
    for scale, shape in _SHAPE_OF.items():
        if getattr(part, scale) is not None and shape not in shapes:
            raise InputError(f"Part {part.name!r} has {scale} but no {shape}; give both.")
        if shape in shapes and getattr(part, scale) is None and part.mtbf is None:
            raise InputError(
                f"Part {part.name!r} has {shape} but no {scale}; give that, or the mean life as "
                "mtbf."
            )


@documented
@dataclass(frozen=True)
class Subsystem:
    """A subsystem built from a list of part types."""

    name: str
    parts: Sequence[Part]
    _: KW_ONLY
    k: int = Field(
        Quantity.COUNT,
        "How many parts must work. By default 1, or in a safety function, free.",
        least=1,
        synonyms=("voting", "vote", "moon", "koon", "required", "needed", "min working"),
    ).default(devices.Unstated(1))
    min: int | None = Field(
        Quantity.COUNT, "The fewest parts in all. By default `k`.", synonyms=("minimum", "n min")
    ).default()
    max: int | None = Field(
        Quantity.COUNT,
        "The most parts in all. By default what the limits allow.",
        least=1,
        synonyms=("maximum", "n max"),
    ).default()
    strategy: str | Law | None = Field(
        Quantity.WORD,
        "`active`, `cold`, `warm`, or `choose` between the first two. By default the problem's.",
        synonyms=("redundancy", "redundancy type", "redundancy strategy", "standby mode"),
    ).default()
    mixing: bool | None = Field(
        Quantity.FLAG,
        "Whether active parts may be of different types. By default the problem's setting.",
        is_column=False,
    ).default()
    crew_cost: float | None = Field(
        Quantity.MONEY, "The cost of one repairer, for a `RepairableProblem`.", is_column=False
    ).default()
    max_crew: int | None = Field(
        Quantity.COUNT,
        "The most repairers. By default the problem's, or as many as could be busy.",
        least=1,
        synonyms=("max crews", "max repairers"),
    ).default()
    repair: str | None = Field(
        Quantity.WORD, "`crews` or `independent`. By default the problem's.", words=REPAIRS
    ).default()
    common_cause: float | None = Field(
        Quantity.PROBABILITY, "β, for the parts that give none.", is_column=False
    ).default()
    dormant: float | None = Field(
        Quantity.PROBABILITY, "Likewise, for warm spares.", is_column=False
    ).default()
    demand: float | None = Field(
        Quantity.SIZE,
        "What the working parts' capacities must add up to, in place of `k`. By default the "
        "problem's.",
        exclusive=True,
    ).default()
    test_interval: float | None = devices.SHARED_TEST_INTERVAL.default()

    def __post_init__(self) -> None:
        check_names(f"part in subsystem {self.name!r}", (part.name for part in self.parts))
        # Only a safety function leaves k open, and so only there can it stay None.
        votes = any(part.lambda_du is not None for part in self.parts)
        if isinstance(self.k, devices.Unstated):
            object.__setattr__(self, "k", None if votes else 1)
        if self.test_interval is not None and not votes:
            raise InputError(f"Subsystem {self.name!r} has test_interval, but no lambda_du.")
        count_range(self.name, 1 if votes and self.k is None else self.k, self.min, self.max)
        check_fields(self, f"subsystem {self.name!r}")
        if self.repair is not None:
            check_choice(f"repair of subsystem {self.name!r}:", self.repair, REPAIRS)
        installed = sum(int(part.installed or 0) for part in self.parts)
        if self.max is not None and installed > self.max:
            raise InputError(
                f"Subsystem {self.name!r} has {installed} parts installed, above max = "
                f"{self.max:g}. They count towards it; raise max."
            )
        if installed > caps.PARTS_PER_SUBSYSTEM:
            raise TooLargeError(
                f"Subsystem {self.name!r} has {installed} parts installed, past the limit of "
                f"{caps.PARTS_PER_SUBSYSTEM:,} parts."
            )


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
