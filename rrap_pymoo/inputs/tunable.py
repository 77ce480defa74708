"""A subsystem whose parts' reliability is a decision, as users state it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from rrap_pymoo.errors import InputError, check_number, check_whole
from rrap_pymoo.inputs.parts import count_range
from rrap_pymoo.model.fuzzy import FuzzyLimit, Triangle, as_factors
from rrap_pymoo.model.laws import Law

_HIGHEST_R = 1 - 1e-12


@dataclass(frozen=True)
class TunableSubsystem:
    """A subsystem of like parts whose reliability `r` is a decision.

    Parameters
    ----------
    k, min, max
        How many parts must work, and the least (by default `k`) and most there may be.
    r_min, r_max
        The range of `r`, strictly between 0 and 1. Make them equal to fix `r`.
    strategy
        "active", "cold", "warm", "choose" or a `Law`. By default the problem's.
    common_cause, dormant
        β, and a warm spare's failure rate over a running part's. By default the problem's.
    constants
        This subsystem's values for the names in the resource formulas.
    rate_factors
        In a `FuzzyRateProblem`, this subsystem's `(low, 1, high)`. By default the problem's.
    """

    name: str
    _: KW_ONLY
    k: int = 1
    min: int | None = None
    max: int = 10
    r_min: float = 0.5
    r_max: float | FuzzyLimit = 0.999999
    strategy: str | Law | None = None
    constants: Mapping[str, float] = field(default_factory=dict)
    common_cause: float | None = None
    dormant: float | None = None
    rate_factors: Sequence[float] | Triangle | None = None

    def __post_init__(self) -> None:
        check_whole(f"max of subsystem {self.name!r}", self.max, 1)
        count_range(self.name, self.k, self.min, self.max)
        self.r_range(1.0)
        for name in ("common_cause", "dormant"):
            if (share := getattr(self, name)) is not None:
                check_number(f"The {name} of subsystem {self.name!r}", share, 0, 1)
        if self.rate_factors is not None:
            as_factors(f"rate_factors of subsystem {self.name!r}", self.rate_factors)

    def r_range(self, alpha: float) -> tuple[float, float]:
        fuzzy = self.r_max if isinstance(self.r_max, FuzzyLimit) else None
        ends = {"r_min": self.r_min, "r_max": fuzzy.nominal if fuzzy else self.r_max}
        low, high = (
            check_number(f"{end} of subsystem {self.name!r}", value, 0, 1, exclusive=True)
            for end, value in ends.items()
        )
        if low > high:
            raise InputError(
                f"Subsystem {self.name!r} has r_min {low} above r_max {high}; swap them."
            )
        return low, max(high, min(fuzzy.ceiling(alpha), _HIGHEST_R)) if fuzzy else high
