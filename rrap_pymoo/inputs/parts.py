"""Part types and the subsystems that choose among them, as users state them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from rrap_pymoo.errors import InputError, TooLargeError, check_names, check_number, check_whole
from rrap_pymoo.inputs.fields import Field, Quantity, check_fields, documented, fields_of
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import CERTAIN_HAZARD, complement, hazard_of
from rrap_pymoo.model.fuzzy import Triangle
from rrap_pymoo.model.laws import Law
from rrap_pymoo.model.lives import Exponential, Life, Weibull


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
            "fpmh",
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

    def __post_init__(self) -> None:
        given = [name for name in LIFE_FIELDS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                f"Part {self.name!r} has {' and '.join(given) or 'no reliability'}; "
                f"give exactly one of {', '.join(LIFE_FIELDS)}."
            )
        if self.repair_rate is not None and self.mttr is not None:
            raise InputError(f"Part {self.name!r} has repair_rate and mttr; give only one.")
        check_fields(self, f"part {self.name!r}")
        for name, amount in self.uses.items():
            check_number(f"The {name} of part {self.name!r}", amount, 0)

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
        life = life_of(self, defuzzifier, rate_alpha)
        assert life is not None
        return min(float(life.hazard(mission_time)), CERTAIN_HAZARD)


LIFE_FIELDS = tuple(name for name, field in fields_of(Part).items() if field.is_life)


def life_of(part: Part, defuzzifier: str, rate_alpha: float | None) -> Life | None:
    """Return how a part fails over time, or None if only its chance over the mission is known."""
    rate = part.rate
    return part.weibull if rate is None else Exponential(rate.crisp(defuzzifier, rate_alpha))


@documented
@dataclass(frozen=True)
class Subsystem:
    """A subsystem built from a list of part types."""

    name: str
    parts: Sequence[Part]
    _: KW_ONLY
    k: int = Field(
        Quantity.COUNT,
        "How many parts must work. By default 1.",
        least=1,
        synonyms=("voting", "vote", "moon", "koon", "required", "needed", "min working"),
    ).default(1)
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
        "`active`, `cold`, or `choose` to leave it to the solver. By default the problem's.",
        synonyms=("redundancy type", "redundancy strategy", "standby mode"),
    ).default()
    mixing: bool | None = Field(
        Quantity.FLAG,
        "Whether active parts may be of different types. By default the problem's setting.",
        is_column=False,
    ).default()
    crew_cost: float | None = Field(
        Quantity.MONEY, "The cost of one repairer, for a `RepairableProblem`.", is_column=False
    ).default()

    def __post_init__(self) -> None:
        check_names(f"part in subsystem {self.name!r}", (part.name for part in self.parts))
        count_range(self.name, self.k, self.min, self.max)
        check_fields(self, f"subsystem {self.name!r}")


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
