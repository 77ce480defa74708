"""Cuckoo optimisation by egg laying, with k-means grouping."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation

from rrap_pymoo.algorithms.designs import Designs, distinct
from rrap_pymoo.algorithms.penalty import PenaltySearch
from rrap_pymoo.errors import InputError, check_kind, check_whole
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.operators.cuckoo import EggLaying, KMeansGrouping, Migration


class Cuckoo(PenaltySearch):
    """Rajabioun's cuckoo optimisation algorithm, for any bounded problem.

    Each iteration, cuckoos lay eggs nearby, the worst birds die, k-means finds the best group,
    and the other groups fly towards its best member.

    Parameters
    ----------
    pop_size, max_pop_size
        The cuckoos at the start, and the most there may be.
    min_eggs, max_eggs
        The eggs that one cuckoo lays.
    groups
        The number of k-means groups: short for `grouping=KMeansGrouping(groups=...)`.
    iterations
        When to stop, unless `minimize` is given a termination.
    laying, grouping, migration, sampling, repair
        The operators. The source study has no repair.
    penalty
        Rank by `objective + penalty * violation`, in place of putting the feasible first.
    """

    name = "cuckoo"

    def __init__(
        self,
        *,
        pop_size: int = 50,
        max_pop_size: int = 80,
        min_eggs: int = 2,
        max_eggs: int = 5,
        groups: int = 3,
        iterations: int = 500,
        laying: Mutation | None = None,
        grouping: KMeansGrouping | None = None,
        migration: Crossover | None = None,
        **options: Any,
    ) -> None:
        options.setdefault("termination", ("n_gen", check_whole("iterations", iterations, 1)))
        super().__init__(check_whole("pop_size", pop_size, 1), **options)
        self.max_pop_size = check_whole("max_pop_size", max_pop_size, self.pop_size)
        self.min_eggs = check_whole("min_eggs", min_eggs, 1)
        self.max_eggs = check_whole("max_eggs", max_eggs, self.min_eggs)
        self.laying, self.migration = laying or EggLaying(), migration or Migration()
        self.grouping = grouping or KMeansGrouping(groups=groups)
        check_kind("laying", self.laying, Mutation)
        check_kind("migration", self.migration, Crossover)
        check_kind("grouping", self.grouping, KMeansGrouping)
        if self.grouping.groups > self.pop_size:
            raise InputError(
                f"groups is {self.grouping.groups}, more than the {self.pop_size} cuckoos; "
                "lower groups or raise pop_size."
            )
        self._goal: Designs | None = None
        self._migrants: Ints = np.empty(0, dtype=int)

    def _start(self, first: Designs) -> None:
        self.members, self._migrants = first, self._migrants[:0]

    def _propose(self) -> Floats:
        X = self.members.X
        if len(self._migrants):
            assert self._goal is not None
            flights = np.stack(np.broadcast_arrays(X[self._migrants], self._goal.X))
            return self._repaired(self._crossed(self.migration, flights)[0])
        counts = self.random_state.integers(self.min_eggs, self.max_eggs + 1, len(X))
        shares = np.repeat(counts / counts.sum(), counts)
        eggs = self._repaired(
            self._mutated(self.laying, np.repeat(X, counts, axis=0), shares=shares)
        )
        return eggs[distinct(eggs)]

    def _absorb(self, new: Designs) -> bool:
        if len(self._migrants):
            stayed = np.delete(np.arange(len(self.members)), self._migrants[: len(new)])
            self.members, self._migrants = self.members[stayed] + new, self._migrants[:0]
            return True
        flock = self.members + new
        self.members = self._fittest(flock[distinct(flock.X)], self.max_pop_size)
        ranks = np.arange(len(self.members))
        in_goal = self.grouping.goal_group(self.problem, self.members.X, ranks, self.random_state)
        leader = self.members[in_goal.argmax(), None]
        self._goal = leader if self._goal is None else self._fittest(leader + self._goal, 1)
        in_goal[0] = True  # The best cuckoo stays where it is.
        self._migrants = np.flatnonzero(~in_goal)
        return not len(self._migrants)
