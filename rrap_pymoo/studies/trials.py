"""Further solves of changed problems, which share one budget of work."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

from rrap_pymoo.errors import InputError
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.incumbent import gap_of
from rrap_pymoo.exact.tolerances import OPTIMAL_GAP
from rrap_pymoo.introspection import is_ours
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.design import Design

LEAST_BUDGET = 1000.0
"""About a second."""

# Work decides. The clock stops only a solve that is this much slower than its work says.
_SECONDS_A_UNIT, _LEAST_SECONDS = 0.02, 10.0
_WORK_TO_BUILD_A_SUBSYSTEM = 0.5


def objective_of(problem: AllocationProblem, design: Design) -> float:
    """Return what a problem of one objective minimises."""
    (key,), (label,) = problem.goal.objectives, problem.objective_labels
    return design.totals()["z" if key == "z" else label]


def is_better(problem: AllocationProblem, value: float, than: float) -> bool:
    """Tell whether two objectives differ by more than a proof resolves."""
    return gap_of(problem.goal.measures[problem.goal.objectives[0]], than, value) > OPTIMAL_GAP


@dataclass(frozen=True)
class Trial:
    """The `best` design found for a changed problem, and the answer's own as it scores there.

    If it is `proved`, none is better, or with no `best`, none is feasible.
    """

    problem: AllocationProblem
    best: Design | None
    kept: Design | None
    proved: bool

    @property
    def is_new(self) -> bool:
        return self.best is not None and self.best is not self.kept


class Trials:
    """They get as much work in all as the first solve took, or about a second's."""

    def __init__(self, work_of_the_solve: float) -> None:
        self.left = max(work_of_the_solve, LEAST_BUDGET)
        self._usual = work_of_the_solve

    def run(
        self,
        build: Callable[[], AllocationProblem],
        design: Design | None = None,
        waiting: int = 0,
    ) -> Trial | None:
        """Return None if the budget is spent, or the changed problem cannot be put.

        `waiting` is how many more trials are wanted. `design` stays unless one is better.
        """
        if self.left <= 0:
            return None
        # One proof is worth more than several near misses, but must leave the others something.
        work = max(self.left / (waiting + 1), min(3 * self._usual + 50, self.left / 2))
        clock = Clock(max(_LEAST_SECONDS, _SECONDS_A_UNIT * work), work)
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._solved(build, design, clock)
        except InputError:
            return None
        except KeyboardInterrupt:
            self.left = 0
            return None
        finally:
            self.left -= clock.work_done

    def _solved(
        self, build: Callable[[], AllocationProblem], design: Design | None, clock: Clock
    ) -> Trial:
        problem = build()
        self.left -= 2 + _WORK_TO_BUILD_A_SUBSYSTEM * len(problem.gene_slices)
        outcome = solver.solve(problem, clock, points=0)
        if outcome.stop is Stop.INTERRUPTED:
            self.left = 0
        best = problem.describe(outcome.X[0]) if len(outcome.X) else None
        kept = problem.score(design.to_dict()) if design else None
        if kept and kept.feasible:
            value = objective_of(problem, kept)
            if best is None or not is_better(problem, objective_of(problem, best), value):
                proved = outcome.bound is not None and not is_better(problem, outcome.bound, value)
                return Trial(problem, kept, kept, proved)
        return Trial(problem, best, kept, outcome.status in ("optimal", "infeasible"))


def can_be_varied(problem: AllocationProblem) -> bool:
    """A subclass may build or score itself in ways that a changed copy would not follow."""
    builders = (cls for cls in type(problem).__mro__ if "__init__" in vars(cls))
    return is_ours(next(builders)) and not problem._why_unprovable() and not solver.refusal(problem)
