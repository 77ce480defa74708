"""How a search orders its designs: the feasible first, or by a penalised objective."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.selection import Selection

from rrap_pymoo.algorithms.array_search import ArraySearch
from rrap_pymoo.algorithms.designs import Designs
from rrap_pymoo.errors import check_number
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.operators.ranking import best_first
from rrap_pymoo.operators.selection import RankSelection


class PenaltySearch(ArraySearch):
    """With a `penalty`, designs compete on `objective + penalty * violation`.

    The penalty only steers the search. The answer is still the best feasible design met, with
    its true objective.
    """

    def __init__(self, pop_size: int, *, penalty: float | None = None, **options: Any) -> None:
        super().__init__(pop_size, **options)
        self.penalty = (
            None if penalty is None else check_number("penalty", penalty, 0, exclusive=True)
        )

    def _standing(self, designs: Designs) -> tuple[Floats, Floats]:
        """Return the objectives and the violations by which designs compete."""
        if self.penalty is None:
            return designs.F, designs.violation
        with np.errstate(over="ignore"):
            charge = self.penalty * designs.violation
        unscored = np.isinf(charge)
        return designs.F + np.where(unscored, 0, charge)[:, None], np.where(unscored, np.inf, 0)

    def _order(self, designs: Designs) -> Ints:
        return best_first(*self._standing(designs))

    def _fittest(self, designs: Designs, count: int) -> Designs:
        return designs[self._order(designs)[:count]]

    def _selected(self, selection: Selection, count: int) -> Floats:
        F, violation = self._standing(self.members)
        if isinstance(selection, RankSelection):
            return self.members.X[selection._choose(F, violation, count, self.random_state)]
        if self.penalty is None:
            return super()._selected(selection, count)
        # pymoo's selections put the feasible first, so they are shown no constraint.
        none = np.empty((len(F), 0))
        shown = replace(self.members, F=F, G=violation[:, None], H=none)
        return self._chosen_from(shown.population(self.problem), selection, count)
