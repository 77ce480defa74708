"""Multi-state parts, their suppliers and their improvement activities, as users state them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

from rrap_pymoo.errors import InputError, check_choice, check_names, check_number, check_whole
from rrap_pymoo.inputs.demand import Demand, check_shares
from rrap_pymoo.model import caps
from rrap_pymoo.model.fuzzy import Limit

"""One level, or `(level, share of time)` pairs."""

MARKET = "market"
"""The supplier of a version that has a plain `price`."""


def transition(text: str, states: int, where: str) -> tuple[int, int]:
    """Read `"2->0"`: a failure drops any number of states, and a repair raises any number."""
    if match := re.fullmatch(r"\s*([0-9]{1,6})\s*->\s*([0-9]{1,6})\s*", str(text)):
        start, end = int(match[1]), int(match[2])
        if max(start, end) < states and start != end:
            return start, end
    raise InputError(
        f"{where} has the transition {text!r}; write 'from->to' with two different states "
        f"from 0 to {states - 1}."
    )


@dataclass(frozen=True)
class Discount:
    """Once a supplier's total reaches `from_total`, all of it is multiplied by `factor`."""

    from_total: float
    factor: float

    def __post_init__(self) -> None:
        check_number("A discount's from_total", self.from_total, 0)
        check_number("A discount's factor", self.factor, 0, 1)


@dataclass(frozen=True)
class Supplier:
    """A supplier, with its discount levels from the lowest total up."""

    name: str
    discounts: Sequence[Discount] = ()

    def __post_init__(self) -> None:
        for lower, higher in pairwise(self.discounts):
            if higher.from_total <= lower.from_total or higher.factor > lower.factor:
                raise InputError(
                    f"The discount levels of supplier {self.name!r} are out of order: {higher} "
                    f"follows {lower}. Totals must rise, and factors must not."
                )


@dataclass(frozen=True)
class Offer:
    """A supplier's terms for one version. `order_price` is paid once a purchase."""

    supplier: str
    unit_price: float
    order_price: float = 0.0
    stock: int | None = None

    def __post_init__(self) -> None:
        check_number(f"The unit_price from {self.supplier!r}", self.unit_price, 0)
        check_number(f"The order_price from {self.supplier!r}", self.order_price, 0)
        if self.stock is not None:
            check_whole(f"The stock at {self.supplier!r}", self.stock)


@dataclass(frozen=True)
class PartActivity:
    """Improves one version's rates, for `intensity * (fixed_cost + unit_cost * parts)`.

    `effects` maps a transition to `e`: a failure rate is multiplied by `1 - e * intensity`, and
    a repair rate by `1 + e * intensity`.
    """

    name: str
    effects: Mapping[str, float]
    fixed_cost: float = 0.0
    unit_cost: float = 0.0

    def __post_init__(self) -> None:
        check_number(f"The fixed_cost of activity {self.name!r}", self.fixed_cost, 0)
        check_number(f"The unit_cost of activity {self.name!r}", self.unit_cost, 0)


@dataclass(frozen=True)
class SubsystemActivity:
    """Improves a subsystem's versions, for `intensity * cost`. `effects` are by version's name."""

    name: str
    cost: float
    effects: Mapping[str, Mapping[str, float]]

    def __post_init__(self) -> None:
        check_number(f"The cost of activity {self.name!r}", self.cost, 0)


@dataclass(frozen=True)
class Version:
    """A kind of multi-state part.

    Parameters
    ----------
    performance
        In each state, from the worst (state 0) to the best, in which it starts.
    rates, probabilities
        One of them: the rate of each transition, as `{"1->0": 0.05, "0->1": 0.3}`, or the
        probability of each state.
    price, stock, offers
        A plain price, with an optional stock; or the suppliers' offers.
    """

    name: str
    performance: Sequence[float]
    _: KW_ONLY
    rates: Mapping[str, float] | None = None
    probabilities: Sequence[float] | None = None
    price: float | None = None
    stock: int | None = None
    offers: Sequence[Offer] = ()
    activities: Sequence[PartActivity] = ()

    def __post_init__(self) -> None:
        where, states = f"Version {self.name!r}", len(self.performance)
        check_whole(
            f"The number of states of version {self.name!r}", states, 1, caps.STATES_PER_PART
        )
        levels = [check_number(f"A performance of {self.name!r}", p, 0) for p in self.performance]
        if levels != sorted(levels):
            raise InputError(f"{where} has performance {levels}; list it from the worst state up.")
        if (self.rates is None) == (self.probabilities is None):
            raise InputError(f"{where} needs either rates or probabilities; give one of them.")
        if self.probabilities is not None:
            if len(self.probabilities) != states:
                raise InputError(f"{where} has {states} states; give as many probabilities.")
            check_shares(f"the probabilities of version {self.name!r}", self.probabilities)
        for text, rate in (self.rates or {}).items():
            transition(text, states, where)
            check_number(f"The rate {text} of version {self.name!r}", rate, 0)
        if (self.price is None) == (not self.offers) or (self.offers and self.stock is not None):
            raise InputError(f"{where} needs either a price and stock, or offers; give one form.")
        check_names(f"supplier of version {self.name!r}", (o.supplier for o in self.on_offer))
        if self.activities:
            check_names(f"activity of version {self.name!r}", (a.name for a in self.activities))
        for activity in self.activities:
            self.read_effects(activity.name, activity.effects)

    @property
    def on_offer(self) -> Sequence[Offer]:
        return self.offers if self.price is None else [Offer(MARKET, self.price, stock=self.stock)]

    def read_effects(
        self, activity: str, effects: Mapping[str, float]
    ) -> dict[tuple[int, int], float]:
        """Return, by transition, the change in its rate at full intensity, as a share of it."""
        where, changes = f"Activity {activity!r} on version {self.name!r}", {}
        known = {transition(text, len(self.performance), where) for text in self.rates or ()}
        for text, effect in effects.items():
            start, end = transition(text, len(self.performance), where)
            check_number(f"The effect of activity {activity!r} on {text}", effect, 0)
            if effect and (start, end) not in known:
                raise InputError(f"{where} acts on {text}, which has no rate; give it one.")
            if end < start and effect > 1:
                raise InputError(
                    f"{where} has effect {effect} on {text}, which would make that failure rate "
                    "negative; give at most 1."
                )
            changes[start, end] = effect if end > start else -effect
        return changes


@dataclass(frozen=True)
class MultiStateSubsystem:
    """Up to `max` parts of any mix of versions, whose performances add."""

    name: str
    versions: Sequence[Version]
    _: KW_ONLY
    max: int = 10
    activities: Sequence[SubsystemActivity] = ()

    def __post_init__(self) -> None:
        where = f"of subsystem {self.name!r}"
        names = check_names(f"version {where}", (version.name for version in self.versions))
        check_whole(f"max {where}", self.max, 1, caps.PARTS_PER_SUBSYSTEM)
        if self.activities:
            check_names(f"activity {where}", (activity.name for activity in self.activities))
        for activity in self.activities:
            for name, effects in activity.effects.items():
                version = self.versions[names.index(check_choice(f"version {where}:", name, names))]
                version.read_effects(activity.name, effects)


@dataclass(frozen=True)
class System:
    """A series of the named subsystems (by default all), with its least availability.

    `demand` is by default the problem's.
    """

    name: str
    _: KW_ONLY
    subsystems: Sequence[str] | None = None
    floor: Limit | None = None
    demand: Demand | None = None
