"""One subsystem of one multi-state system: its genes, its shortfall and its activities' cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.inputs.multistate import MultiStateSubsystem, Version, transition
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.generating import GeneratingFunction
from rrap_pymoo.model.markov import dominating_rates, state_probabilities
from rrap_pymoo.problems.base import Gene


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
            self.utmost = self._solved(dominating_rates(best)[..., None])

    def probabilities(self, counts: Ints, intensities: Floats) -> Floats:
        result = np.repeat(self.untouched, len(counts), axis=1)
        rows = np.flatnonzero((counts > 0) & intensities[:, list(self.changes)].any(axis=1))
        if len(rows):
            rates = self.rates[..., None]
            for index, change in self.changes.items():
                rates = rates * (1 + change[..., None] * intensities[rows, index])
            result[:, rows] = self._solved(rates)
        return result

    def _solved(self, rates: Floats) -> Floats:
        return state_probabilities(rates, self.time, self.fastest)


class Slot:
    """Genes are a count for each offer of each version, then an intensity for each activity."""

    def __init__(self, spec: MultiStateSubsystem, demands: Floats, time: float | None) -> None:
        self.spec, self.demands, self.most = spec, demands, int(spec.max)
        self.offers = [(v, offer) for v, own in enumerate(spec.versions) for offer in own.on_offer]
        self.offer_version = np.array([version for version, _ in self.offers])
        self.activities = [
            Activity(a.name, index, a.fixed_cost, a.unit_cost, {version.name: a.effects})
            for index, version in enumerate(spec.versions)
            for a in version.activities
        ] + [Activity(a.name, None, a.cost, 0.0, a.effects) for a in spec.activities]
        self.chains = [Chain(version, self.activities, time) for version in spec.versions]
        self._functions: dict[int, GeneratingFunction] = {}
        self.n_levels = len(self._function(self.most))
        self._of_version = np.eye(len(spec.versions))[self.offer_version]
        self._acts_on: Any = np.array(
            [
                [index in chain.changes for index in range(len(self.activities))]
                for chain in self.chains
            ]
        )

    def genes(self, system: str, index: int) -> list[Gene]:
        place, names = f"{system}.{self.spec.name}", [v.name for v in self.spec.versions]
        counts = [
            Gene(
                f"{place}.{names[version]}.{offer.supplier}",
                index,
                0,
                self.most if offer.stock is None else min(self.most, offer.stock),
            )
            for version, offer in self.offers
        ]
        owners = [
            place if a.version is None else f"{place}.{names[a.version]}" for a in self.activities
        ]
        return counts + [
            Gene(f"{owner}.{activity.name}.intensity", index, 0, float(acts), "real")
            for owner, activity, acts in zip(
                owners, self.activities, self._acts_on.any(axis=0), strict=True
            )
        ]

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

    def _shortfall(self, counts: Ints, probabilities: list[Floats]) -> Floats:
        parts = int(counts.sum(axis=1).max(initial=self.most))
        return self._function(parts).shortfall(counts, probabilities)

    def _function(self, parts: int) -> GeneratingFunction:
        if parts not in self._functions:
            performances = [version.performance for version in self.spec.versions]
            met_at = self.demands * (1 - ALLOWANCE)
            self._functions[parts] = GeneratingFunction(performances, met_at, parts)
        return self._functions[parts]
