"""The options of each subsystem of a discrete problem."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.debug_solution import LostOptimumError, no_worse
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, STAGE_ROUNDING
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.problems.offers import has_draws
from rrap_pymoo.problems.system import Options, SystemProblem


class OptionTables:
    """Every subsystem's options, with the resources that matter to the goal and their budget."""

    def __init__(
        self, problem: SystemProblem, clock: Clock, listed: Sequence[Options] = ()
    ) -> None:
        self.problem = problem
        self.compared = problem.compared_resources()
        self.names = [problem.resource_names[index] for index in self.compared]
        self.budget = np.array([with_allowance(problem.limits.get(n, np.inf)) for n in self.names])
        self.draws = problem.draws if has_draws(problem) else 1
        self.options: list[Options] = []
        for subsystem in range(len(problem.subsystem_names)):
            options = listed[subsystem] if listed else problem.options(subsystem)
            self.options.append(
                Options(options.genes, options.failure, options.use[:, self.compared])
            )
            clock.tick(0.15 + 2e-3 * len(options))

    @property
    def is_empty(self) -> bool:
        return not all(map(len, self.options))

    def ideal(self, key: str) -> float:
        """Bound a measure by giving each subsystem its least failure and its least uses at once."""
        if self.is_empty:
            return np.inf
        problem = self.problem
        q = np.array([[ways.failure.min() for ways in self.options]])
        use = np.zeros((1, len(problem.resource_names)))
        use[:, self.compared] = sum(ways.use.min(axis=0) for ways in self.options)
        # No measure falls as a subsystem fails more or uses more.
        value = float(problem.completed(problem.measures_of(q), use)[key][0])
        return value - STAGE_ROUNDING * abs(value)

    def designs(self, picks: Ints) -> Floats:
        """Return the rows of `X` for an option of each subsystem."""
        return np.hstack([ways.genes[p] for ways, p in zip(self.options, picks.T, strict=True)])

    def no_worse_than(self, x: Floats) -> Ints | None:
        """Return each subsystem's option in `x`, or one no worse; None if there is neither."""
        problem, picks = self.problem, []
        use = problem.subsystem_use(x[None])[0][:, self.compared]
        figures = np.column_stack([problem.subsystem_failure(x[None])[0], use])
        for options, genes, row in zip(self.options, problem.gene_slices, figures, strict=True):
            serves = (options.genes == x[genes]).all(axis=1)
            # A mean that is no worse says nothing of the draws.
            if not serves.any() and not has_draws(problem):
                table = np.column_stack([options.failure, options.use])
                serves = no_worse(table, row, LAW_ROUNDING)
            if not serves.any():
                return None
            picks.append(serves.argmax())
        return np.array(picks)

    def debug_picks(self, x: Floats) -> Ints:
        """Return `no_worse_than` for a design that the tables must not have lost."""
        if (picks := self.no_worse_than(x)) is None:
            raise LostOptimumError("An option table has nothing as good as the debug solution's.")
        return picks

    def only(self, picks: Ints) -> "OptionTables":
        """Return the tables of one design."""
        single = copy(self)
        single.options = [ways[[pick]] for ways, pick in zip(self.options, picks, strict=True)]
        return single
