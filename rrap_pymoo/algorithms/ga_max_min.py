"""A genetic algorithm with Max-Min mutation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection

from rrap_pymoo.algorithms.designs import Designs, distinct
from rrap_pymoo.algorithms.penalty import PenaltySearch
from rrap_pymoo.errors import InputError, check_kind, check_number, check_whole
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.crossover import TwoPointSubsystemCrossover
from rrap_pymoo.operators.mutation import MaxMinMutation
from rrap_pymoo.operators.selection import TournamentSelection


class MaxMinGA(PenaltySearch):
    """Each generation adds children and mutants to the population, and keeps the best.

    Parameters
    ----------
    crossover_share, mutation_share
        The children and the mutants, as shares of `pop_size`.
    generations
        When to stop, unless `minimize` is given a termination.
    selection, crossover, mutation, sampling, repair
        The operators: by default a tournament of 5, two-point subsystem crossover and Max-Min
        mutation. Of a list of crossovers, one is drawn for each mating. The selection picks the
        parents of children; those of mutants are drawn uniformly. The source study has no repair.
    penalty
        Rank by `objective + penalty * violation`, in place of putting the feasible first.
    """

    name = "ga-max-min"

    def __init__(
        self,
        *,
        pop_size: int = 500,
        crossover_share: float = 0.8,
        mutation_share: float = 0.4,
        generations: int = 100,
        selection: Selection | None = None,
        crossover: Crossover | Sequence[Crossover] | None = None,
        mutation: Mutation | None = None,
        **options: Any,
    ) -> None:
        options.setdefault("termination", ("n_gen", check_whole("generations", generations, 1)))
        super().__init__(check_whole("pop_size", pop_size, 2), **options)
        self.n_children = round(
            self.pop_size * check_number("crossover_share", crossover_share, 0, 10)
        )
        self.n_mutants = round(
            self.pop_size * check_number("mutation_share", mutation_share, 0, 10)
        )
        if not self.n_children + self.n_mutants:
            raise InputError("crossover_share and mutation_share give no offspring; raise one.")
        self.selection = selection or TournamentSelection()
        self.crossover = TwoPointSubsystemCrossover() if crossover is None else crossover
        self.mutation = mutation or MaxMinMutation()
        check_kind("selection", self.selection, Selection)
        if not self._crossovers():
            raise InputError("crossover is an empty list; give at least one.")
        for each in self._crossovers():
            check_kind("crossover", each, Crossover)
        check_kind("mutation", self.mutation, Mutation)

    def _crossovers(self) -> Sequence[Any]:
        return self.crossover if isinstance(self.crossover, list | tuple) else [self.crossover]

    def _propose(self) -> Floats:
        offspring = [self._children()] if self.n_children else []
        if self.n_mutants:
            parents = self.random_state.integers(len(self.members), size=self.n_mutants)
            offspring.append(self._mutated(self.mutation, self.members.X[parents]))
        return self._repaired(np.vstack(offspring))

    def _children(self) -> Floats:
        crossovers, children = self._crossovers(), []
        drawn = self.random_state.integers(len(crossovers), size=self.n_children)
        born = np.array([crossover.n_offsprings for crossover in crossovers])[drawn].cumsum()
        needed = drawn[: np.searchsorted(born, self.n_children) + 1]
        for crossover, matings in zip(crossovers, np.bincount(needed), strict=False):
            if matings:
                parents = self._selected(self.selection, crossover.n_parents * matings)
                parents = parents.reshape(crossover.n_parents, matings, -1)
                children.append(np.concatenate(self._crossed(crossover, parents)))
        return np.vstack(children)[: self.n_children]

    def _absorb(self, new: Designs) -> bool:
        everyone = self.members + new
        self.members = self._fittest(everyone[distinct(everyone.X)], self.pop_size)
        return True
