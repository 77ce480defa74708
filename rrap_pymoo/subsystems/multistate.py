"""One subsystem of one multi-state system: its genes, its shortfall and its activities' cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_number, check_whole
from rrap_pymoo.inputs.multistate import MultiStateSubsystem, Version, transition
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Flags, Floats, Ints, scaled_into_range
from rrap_pymoo.model.generating import GeneratingFunction
from rrap_pymoo.model.markov import state_probabilities, utmost_probabilities
from rrap_pymoo.results.order import ActivityUse, Purchase
from rrap_pymoo.subsystems.base import Context, Gene, SubsystemModel

_ROWS_FOR_A_FUNCTION = 100


@dataclass(frozen=True)
class Activity:
    """An activity of either kind. `version` is None if it is the whole subsystem's."""

    name: str
    version: int | None
    fixed_cost: float
    unit_cost: float
    effects: Mapping[str, Mapping[str, float]]


class Chain:
    """One version's state probabilities, given the intensities of its subsystem's activities."""

    def __init__(self, version: Version, activities: list[Activity], time: float | None) -> None:
        states, self.time = len(version.performance), time
        self.rates = np.zeros((states, states))
        for text, rate in (version.rates or {}).items():
            self.rates[transition(text, states, version.name)] += rate
        self.changes: dict[int, Floats] = {}
        for index, activity in enumerate(activities):
            change = np.zeros_like(self.rates)
            effects = version.read_effects(activity.name, activity.effects.get(version.name, {}))
            for place, share in effects.items():
                change[place] = share
            if (change * self.rates).any():
                self.changes[index] = change
        best = self.rates * np.prod([1 + change for change in self.changes.values()], axis=0)
        self.fastest = float(np.maximum(best, self.rates).sum(axis=1).max())
        if version.probabilities is not None:
            self.untouched = self.utmost = np.array(version.probabilities, dtype=float)[:, None]
            return
        self.untouched = self.utmost = self._solved(self.rates[..., None])
        if self.changes:
            ends = self.rates[..., None], best[..., None]
            self.utmost, _ = utmost_probabilities(*ends, time, self.fastest)

    def probabilities(self, counts: Ints, intensities: Floats) -> Floats:
        result = np.repeat(self.untouched, len(counts), axis=1)
        rows = self._changed(counts, intensities)
        if len(rows):
            result[:, rows] = self._solved(self._rates_at(intensities[rows]))
        return result

    def utmost_within(self, counts: Ints, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        """Bound the probabilities over ranges of intensities, and tell where `high` attains it."""
        result = np.repeat(self.untouched, len(counts), axis=1)
        is_attained, rows = np.ones(len(counts), dtype=bool), self._changed(counts, high)
        if len(rows):
            ends = self._rates_at(low[rows]), self._rates_at(high[rows])
            result[:, rows], is_attained[rows] = utmost_probabilities(
                *ends, self.time, self.fastest
            )
        return result, is_attained

    def _changed(self, counts: Ints, intensities: Floats) -> Ints:
        return np.flatnonzero((counts > 0) & intensities[:, list(self.changes)].any(axis=1))

    def _rates_at(self, intensities: Floats) -> Floats:
        rates = np.repeat(self.rates[..., None], len(intensities), axis=2)
        for index, change in self.changes.items():
            places = np.nonzero(change)
            rates[places] *= 1 + change[places][:, None] * intensities[:, index]
        return rates

    def _solved(self, rates: Floats) -> Floats:
        return state_probabilities(rates, self.time, self.fastest)


class MultiStateParts(SubsystemModel):
    """Genes are a count for each offer of each version, then an intensity for each activity."""

    spec: MultiStateSubsystem

    def __init__(
        self, spec: MultiStateSubsystem, context: Context, system: str, curve: Floats
    ) -> None:
        super().__init__(spec, context)
        self.system, (self.demands, self.shares), self.most = system, curve, int(spec.max)
        self.offers = [(i, offer) for i, v in enumerate(spec.versions) for offer in v.on_offer]
        self.offer_version = np.array([version for version, _ in self.offers])
        self.activities = [
            Activity(a.name, index, a.fixed_cost, a.unit_cost, {version.name: a.effects})
            for index, version in enumerate(spec.versions)
            for a in version.activities
        ] + [Activity(a.name, None, a.cost, 0.0, a.effects) for a in spec.activities]
        self.chains = [
            Chain(version, self.activities, context.mission_time) for version in spec.versions
        ]
        self._functions: dict[tuple[int, tuple[int, ...]], GeneratingFunction] = {}
        self.n_levels = len(self._function(self.most))
        self._of_version = np.eye(len(spec.versions))[self.offer_version]
        self._acts_on: Any = np.array(
            [
                [index in chain.changes for index in range(len(self.activities))]
                for chain in self.chains
            ]
        )

    def genes(self) -> list[Gene]:
        place, names = f"{self.system}.{self.name}", [v.name for v in self.spec.versions]
        counts = [
            Gene(
                f"{place}.{names[version]}.{offer.supplier}",
                0,
                0,
                self.most if offer.stock is None else min(self.most, offer.stock),
            )
            for version, offer in self.offers
        ]
        owners = [
            place if a.version is None else f"{place}.{names[a.version]}" for a in self.activities
        ]
        return counts + [
            Gene(f"{owner}.{activity.name}.intensity", 0, 0, float(acts), "real")
            for owner, activity, acts in zip(
                owners, self.activities, self._acts_on.any(axis=0), strict=True
            )
        ]

    def failure(self, genes: Floats) -> Floats:
        return np.minimum(self.shortfall(*self.split(genes)) @ self.shares, 1.0)

    def use(self, genes: Floats) -> Floats:
        """Return the cost before discounts, which depend on the whole order."""
        unit, order = np.array([(o.unit_price, o.order_price) for _, o in self.offers]).T
        bought = genes[:, : len(self.offers)]
        return (bought @ unit + (bought > 0) @ order + self.activity_cost(genes))[:, None]

    def activity_cost(self, genes: Floats) -> Floats:
        counts, intensities = self.split(genes)
        return (self.activity_prices(counts) * intensities).sum(axis=1)

    def _canonicalise(self, genes: Floats) -> None:
        bought = genes[:, : len(self.offers)]
        bought[:] = scaled_into_range(bought, 0, self.most)

    def _breach(self, genes: Floats) -> Floats:
        return np.maximum(genes[:, : len(self.offers)].sum(axis=1) - self.most, 0)

    def describe(self, genes: Floats) -> dict[str, Any]:
        names = [version.name for version in self.spec.versions]
        counts, intensities = self.split(genes[None])
        purchases = [
            Purchase(
                offer.supplier, names[version], int(n), offer.unit_price * n + offer.order_price
            )
            for (version, offer), n in zip(self.offers, genes.tolist(), strict=False)
            if n > 0
        ]
        prices = self.activity_prices(counts)[0].tolist()
        activities = [
            ActivityUse(
                a.name, None if a.version is None else names[a.version], level, level * price
            )
            for a, level, price in zip(
                self.activities, intensities[0].tolist(), prices, strict=True
            )
            if level > 0
        ]
        return {"purchases": tuple(purchases), "activities": tuple(activities)}

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        """Intensities are by activity's name, or a list in their order."""
        where, names = f"in subsystem {self.name!r}", [v.name for v in self.spec.versions]
        genes = np.zeros(len(self.offers) + len(self.activities))
        purchases, by_version = entry.get("purchases", []), entry.get("part_activities", {})
        if not isinstance(purchases, Sequence) or not all(
            isinstance(p, Mapping) for p in [*purchases, by_version]
        ):
            raise InputError(
                f"The design {where} needs a list of purchases, and activities by name."
            )
        for purchase in purchases:
            version = names.index(
                check_choice(f"version {where}:", str(purchase.get("version")), names)
            )
            columns = {o.supplier: i for i, (v, o) in enumerate(self.offers) if v == version}
            given = purchase.get("supplier") or (next(iter(columns)) if len(columns) == 1 else None)
            column = columns[check_choice(f"supplier {where}:", str(given), columns)]
            count = purchase.get("count")
            genes[column] += check_whole(f"A count {where}", count, 0, caps.PARTS_PER_SUBSYSTEM)
        for name, levels in [(None, entry.get("subsystem_activities", {})), *by_version.items()]:
            owner = (
                None
                if name is None
                else names.index(check_choice(f"version {where}:", str(name), names))
            )
            columns = {
                a.name: i
                for i, a in enumerate(self.activities, len(self.offers))
                if a.version == owner
            }
            if isinstance(levels, Sequence) and len(levels) == len(columns):
                levels = dict(zip(columns, levels, strict=True))
            if not isinstance(levels, Mapping):
                raise InputError(f"The intensities {where} are {levels!r}; give them by name.")
            for activity, level in levels.items():
                column = columns[check_choice(f"activity {where}:", activity, columns)]
                genes[column] = check_number(f"The intensity of {activity!r} {where}", level, 0, 1)
        return genes.tolist()

    def split(self, genes: Floats) -> tuple[Ints, Floats]:
        """Return the count of each version, and the intensities."""
        purchases, intensities = np.hsplit(genes, [len(self.offers)])
        return (purchases @ self._of_version).astype(int), intensities

    def useful(self, counts: Ints) -> Floats:
        """Return 1 for each activity that acts on a part in use, else 0."""
        return ((counts > 0) @ self._acts_on).astype(float)

    def activity_prices(self, counts: Ints) -> Floats:
        """Return each activity's cost at full intensity, (design, activity)."""
        prices = np.empty((len(counts), len(self.activities)))
        for index, a in enumerate(self.activities):
            parts = 1 if a.version is None else counts[:, a.version]
            prices[:, index] = (a.fixed_cost + a.unit_cost * parts) * (parts > 0)
        return prices

    def shortfall(self, counts: Ints, intensities: Floats) -> Floats:
        """Return the chance of missing each demand level, (design, level)."""
        pairs = zip(self.chains, counts.T, strict=True)
        return self._shortfall(counts, [c.probabilities(count, intensities) for c, count in pairs])

    def least_shortfall(self, counts: Ints) -> Floats:
        """Return a lower bound on `shortfall` over all intensities."""
        return self._shortfall(
            counts, [np.repeat(c.utmost, len(counts), axis=1) for c in self.chains]
        )

    def shortfall_within(self, counts: Ints, low: Floats, high: Floats) -> tuple[Floats, Flags]:
        """Bound `shortfall` over ranges of intensities, and tell where `high` attains the bound.

        Performance rises with the state, so parts that are low less often fall short less.
        """
        bounds = [c.utmost_within(n, low, high) for c, n in zip(self.chains, counts.T, strict=True)]
        probabilities, is_attained = zip(*bounds, strict=True)
        shortfall, is_left = np.empty((len(counts), len(self.demands))), np.ones(len(counts), bool)
        # Few versions reach far fewer totals than all do, so a set that is much used goes alone.
        packed = np.ascontiguousarray(np.packbits(counts > 0, axis=1))
        sets = packed.view(f"S{packed.shape[1]}")[:, 0]
        _, firsts, members, sizes = np.unique(sets, True, True, True)
        for number in np.flatnonzero(sizes >= _ROWS_FOR_A_FUNCTION):
            rows, used = members == number, np.flatnonzero(counts[firsts[number]])
            own = [probabilities[version][:, rows] for version in used]
            function = self._function(self.most, tuple(used.tolist()))
            shortfall[rows], is_left[rows] = function.shortfall(counts[rows][:, used], own), False
        shortfall[is_left] = self._shortfall(
            counts[is_left], [p[:, is_left] for p in probabilities]
        )
        return shortfall, np.all(is_attained, axis=0)

    def _shortfall(self, counts: Ints, probabilities: list[Floats]) -> Floats:
        parts = int(counts.sum(axis=1).max(initial=self.most))
        return self._function(parts).shortfall(counts, probabilities)

    def _function(self, parts: int, versions: tuple[int, ...] = ()) -> GeneratingFunction:
        """Return the function for some versions, by default all."""
        if (parts, versions) not in self._functions:
            used = [self.spec.versions[index] for index in versions] or self.spec.versions
            performances, met_at = [v.performance for v in used], self.demands * (1 - ALLOWANCE)
            self._functions[parts, versions] = GeneratingFunction(performances, met_at, parts)
        return self._functions[parts, versions]
