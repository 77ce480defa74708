"""The imperialist competitive algorithm."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation

from rrap_pymoo.algorithms.designs import Designs
from rrap_pymoo.algorithms.penalty import PenaltySearch
from rrap_pymoo.errors import InputError, check_kind, check_number, check_whole
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.operators.imperialist import Assimilation, Revolution


class ICA(PenaltySearch):
    """Empires draw their colonies in and compete for them. It runs on any bounded problem.

    Cost and power come from ranks, so objectives may be negative, or several.

    Parameters
    ----------
    pop_size, empires
        The countries, and how many of them start as imperialists.
    colony_weight
        The weight of its colonies' mean in an empire's cost.
    pressure
        The selection pressure: an empire draws colonies with the weight
        `exp(-pressure * rank / empires)`. By default the weight falls evenly with its rank.
    iterations
        When to stop, unless `minimize` is given a termination.
    assimilation, revolution, sampling, repair
        The operators. The source study has no repair.
    penalty
        Rank by `objective + penalty * violation`, in place of putting the feasible first.

    Attributes
    ----------
    ruler
        For each country, the country that rules it. An imperialist rules itself.
    """

    name = "ica"
    ruler: Ints

    def __init__(
        self,
        *,
        pop_size: int = 70,
        empires: int = 10,
        colony_weight: float = 0.1,
        pressure: float | None = None,
        iterations: int = 100,
        assimilation: Crossover | None = None,
        revolution: Mutation | None = None,
        **options: Any,
    ) -> None:
        options.setdefault("termination", ("n_gen", check_whole("iterations", iterations, 1)))
        super().__init__(check_whole("pop_size", pop_size, 2), **options)
        self.empires = check_whole("empires", empires, 1)
        if self.empires >= self.pop_size:
            raise InputError(
                f"empires is {empires}, which leaves no colony among {pop_size} countries; "
                "lower empires or raise pop_size."
            )
        self.colony_weight = check_number("colony_weight", colony_weight, 0)
        self.pressure = None if pressure is None else check_number("pressure", pressure, 0)
        self.assimilation, self.revolution = (
            assimilation or Assimilation(),
            revolution or Revolution(),
        )
        check_kind("assimilation", self.assimilation, Crossover)
        check_kind("revolution", self.revolution, Mutation)

    def _start(self, first: Designs) -> None:
        self.members = self._fittest(first, len(first))
        power = np.arange(min(self.empires, len(first)), 0, -1)
        colonies = self.random_state.choice(
            len(power), len(first) - len(power), p=self._chances(power)
        )
        self.ruler = np.append(np.arange(len(power)), colonies)

    def _propose(self) -> Floats:
        X = self.members.X
        rules = self.ruler == np.arange(len(X))
        moved = self._crossed(self.assimilation, np.array([X, X[self.ruler]]))[0]
        return self._repaired(
            self._mutated(self.revolution, np.where(rules[:, None], X, moved), always=rules)
        )

    def _absorb(self, new: Designs) -> bool:
        count, both = len(self.members), self.members + new
        old, ranks = np.arange(count), self._order(both).argsort()
        tried = np.where(old < len(new), old + count, old)
        rows = np.where((self.ruler != old) | (ranks[tried] < ranks[old]), tried, old)
        self.members, ranks = both[rows], ranks[rows].argsort().argsort()
        # Each empire's best country rules it.
        best_rank = np.full(count, count)
        np.minimum.at(best_rank, self.ruler, ranks)
        self.ruler = ranks.argsort()[best_rank[self.ruler]]
        self._compete(ranks)
        return True

    def _compete(self, ranks: Ints) -> None:
        is_colony = self.ruler != np.arange(len(ranks))
        empires = np.flatnonzero(~is_colony)
        if len(empires) < 2:
            return
        sizes = np.bincount(self.ruler, is_colony, len(ranks))[empires]
        totals = np.bincount(self.ruler, ranks * is_colony, len(ranks))[empires]
        cost = ranks[empires] + self.colony_weight * totals / np.maximum(sizes, 1)
        power = (-cost).argsort().argsort()
        weakest = power.argmin()
        if sizes[weakest]:
            lost = np.where(is_colony & (self.ruler == empires[weakest]), ranks, -1).argmax()
            winner = self.random_state.choice(len(empires), p=self._chances(power))
            self.ruler[lost] = empires[winner]
            sizes[weakest] -= 1
            sizes[winner] += 1
        for fallen in empires[sizes == 0]:
            standing = (power + 1) * (sizes > 0)
            self.ruler[fallen] = self.random_state.choice(empires, p=self._chances(standing))

    def _chances(self, power: Ints) -> Floats:
        """Return each empire's chance of a colony. Power rises by 1 a rank, and 0 wins none."""
        weights = power.astype(float)
        if self.pressure is not None:
            weights = (power > 0) * np.exp(-self.pressure * (power.max() - power) / len(power))
        return weights / weights.sum()
