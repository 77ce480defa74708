"""Parent selection by rank, for one objective or several."""

from abc import abstractmethod
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from rrap_pymoo.errors import check_number, check_whole
from rrap_pymoo.model.arrays import Ints
from rrap_pymoo.operators.ranking import ranks


def population_ranks(pop: Population) -> Ints:
    return ranks(pop.get("F"), pop.get("CV")[:, 0])


class RankSelection(Selection):
    """A selection that needs nothing but the ranks."""

    @abstractmethod
    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        """Return `count` indices into `ranks`."""

    def _do(
        self,
        problem: Problem,
        pop: Population,
        n_select: int,
        n_parents: int,
        *,
        random_state: Any,
        **kwargs: Any,
    ) -> Ints:
        return self.pick(population_ranks(pop), n_select * n_parents, random_state).reshape(
            n_select, n_parents
        )


class TournamentSelection(RankSelection):
    """Takes the best of `size` designs drawn at random."""

    def __init__(self, *, size: int = 5) -> None:
        super().__init__()
        self.size = check_whole("The tournament's size", size, 1)

    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        entrants = random.integers(len(ranks), size=(count, self.size))
        return entrants[np.arange(count), ranks[entrants].argmin(axis=1)]


class RouletteSelection(RankSelection):
    """Draws with weights `exp(-pressure * rank / population)`."""

    def __init__(self, *, pressure: float = 5.0) -> None:
        super().__init__()
        self.pressure = check_number("The roulette wheel's pressure", pressure, 0)

    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        weights = np.exp(-self.pressure * ranks / len(ranks))
        return random.choice(len(ranks), size=count, p=weights / weights.sum())


class RandomSelection(RankSelection):
    """Draws every design with the same chance."""

    def __init__(self) -> None:
        super().__init__()

    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        return random.integers(len(ranks), size=count)
