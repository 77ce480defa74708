"""Parent selection by rank, for one objective or several."""

from abc import abstractmethod
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from rrap_pymoo.errors import check_choice, check_number, check_whole, warn
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.operators.ranking import ranks


def population_ranks(pop: Population) -> Ints:
    return ranks(pop.get("F"), pop.get("CV")[:, 0])


class RankSelection(Selection):
    """A selection that needs nothing but the ranks."""

    @abstractmethod
    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        """Return `count` indices into `ranks`."""

    def _choose(
        self, F: Floats, violation: Floats, count: int, random: np.random.Generator
    ) -> Ints:
        return self.pick(ranks(F, violation), count, random)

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
        rows = self._choose(pop.get("F"), pop.get("CV")[:, 0], n_select * n_parents, random_state)
        return rows.reshape(n_select, n_parents)


class TournamentSelection(RankSelection):
    """Takes the best of `size` designs drawn at random."""

    def __init__(self, *, size: int = 5) -> None:
        super().__init__()
        self.size = check_whole("The tournament's size", size, 1)

    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        entrants = random.integers(len(ranks), size=(count, self.size))
        return entrants[np.arange(count), ranks[entrants].argmin(axis=1)]


class RouletteSelection(RankSelection):
    """Draws with weights `exp(-pressure * rank / population)`.

    With `on="objective"` they are `exp(-pressure * f / f_worst)`, for one objective. If any `f`
    is negative, which would reverse that, all are measured from the best. An infeasible design
    counts as the worst feasible one, times one plus its violation.
    """

    _has_warned = False

    def __init__(self, *, pressure: float = 5.0, on: str = "rank") -> None:
        super().__init__()
        self.pressure = check_number("The roulette wheel's pressure", pressure, 0)
        self.on = check_choice("basis of the roulette wheel", on, ("rank", "objective"))

    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        return self._spun(ranks / len(ranks), count, random)

    def _choose(
        self, F: Floats, violation: Floats, count: int, random: np.random.Generator
    ) -> Ints:
        if self.on == "objective" and F.shape[1] > 1 and not self._has_warned:
            self._has_warned = True
            warn(f"With {F.shape[1]} objectives, the roulette wheel goes by rank instead.")
        if self.on == "rank" or F.shape[1] > 1:
            return super()._choose(F, violation, count, random)
        return self._spun(_shares_of_worst(F[:, 0], violation), count, random)

    def _spun(self, shares: Floats, count: int, random: np.random.Generator) -> Ints:
        weights = np.exp(-self.pressure * (shares - shares.min()))
        return random.choice(len(shares), size=count, p=weights / weights.sum())


def _shares_of_worst(f: Floats, violation: Floats) -> Floats:
    """Return `f / f_worst`. A design that has no finite score counts as the worst."""
    scored = np.isfinite(f) & np.isfinite(violation)
    feasible = scored & (violation <= 0)
    values = np.where(feasible, f - f[feasible].min(initial=0), 0)
    values /= values.max() or 1.0
    values = np.where(feasible, values, feasible.any() + violation)
    return np.where(scored, values / (values[scored].max(initial=0) or 1.0), 1.0)


class RandomSelection(RankSelection):
    """Draws every design with the same chance."""

    def __init__(self) -> None:
        super().__init__()

    def pick(self, ranks: Ints, count: int, random: np.random.Generator) -> Ints:
        return random.integers(len(ranks), size=count)
