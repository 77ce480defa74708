"""A genetic algorithm with Max-Min mutation."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.selection import Selection

from rrap_pymoo.algorithms.array_search import ArraySearch, Designs, distinct
from rrap_pymoo.errors import InputError, check_kind, check_number, check_whole
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.crossover import TwoPointSubsystemCrossover
from rrap_pymoo.operators.mutation import MaxMinMutation
from rrap_pymoo.operators.selection import TournamentSelection


class MaxMinGA(ArraySearch):
    """Each generation adds children and mutants to the population, and keeps the best.

    Parameters
    ----------
    crossover_share, mutation_share
        The children and the mutants, as shares of `pop_size`.
    generations
        When to stop, unless `minimize` is given a termination.
    selection, crossover, mutation, sampling, repair
        The operators: by default a tournament of 5, two-point subsystem crossover and Max-Min
        mutation. `repair=False` gives the algorithm as published.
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
        crossover: Crossover | None = None,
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
        self.crossover = crossover or TwoPointSubsystemCrossover()
        self.mutation = mutation or MaxMinMutation()
        check_kind("selection", self.selection, Selection)
        check_kind("crossover", self.crossover, Crossover)
        check_kind("mutation", self.mutation, Mutation)

    def _propose(self) -> Floats:
        offspring = []
        if self.n_children:
            matings, n_parents = (
                -(-self.n_children // self.crossover.n_offsprings),
                self.crossover.n_parents,
            )
            parents = self._selected(self.selection, n_parents * matings).reshape(
                n_parents, matings, -1
            )
            offspring.append(
                np.concatenate(self._crossed(self.crossover, parents))[: self.n_children]
            )
        if self.n_mutants:
            offspring.append(
                self._mutated(self.mutation, self._selected(self.selection, self.n_mutants))
            )
        return self._repaired(np.vstack(offspring))

    def _absorb(self, new: Designs) -> bool:
        everyone = self.members + new
        self.members = everyone[distinct(everyone.X)].best(self.pop_size)
        return True
