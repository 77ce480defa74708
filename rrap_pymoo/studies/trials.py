"""Further solves of changed problems, which share one budget of work."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rrap_pymoo.errors import InputError
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.incumbent import Incumbent, gap_of
from rrap_pymoo.exact.progress import Progress
from rrap_pymoo.exact.tolerances import OPTIMAL_GAP
from rrap_pymoo.introspection import is_ours
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.refinement import refine
from rrap_pymoo.results.design import Design

LEAST_BUDGET = 1000.0
"""About a second."""

# Work decides. The clock stops only a solve that is this much slower than its work says.
_SECONDS_A_UNIT, _LEAST_SECONDS = 0.02, 10.0
_WORK_TO_BUILD_A_SUBSYSTEM, _WORK_TO_TUNE = 0.5, 40.0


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
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._tried(build(), design, waiting)
        except InputError:
            return None
        except KeyboardInterrupt:
            self.left = 0
            return None

    def _tried(self, problem: AllocationProblem, design: Design | None, waiting: int) -> Trial:
        self.left -= 2 + _WORK_TO_BUILD_A_SUBSYSTEM * len(problem.gene_slices)
        # A design's mean life takes longer than many a proof, and is not asked for.
        problem.__dict__["_over_time"] = lambda: None
        kept = problem.score(design.to_dict()) if design else None
        rows = [self._tuned(problem, kept)] if kept and not problem.is_discrete else []
        bound, is_infeasible = None, False
        if work := self._share(waiting, may_skip=bool(rows)):
            clock = _clock(work)
            try:
                outcome = solver.solve(problem, clock, points=0)
            finally:
                self.left -= clock.work_done
            if outcome.stop is Stop.INTERRUPTED:
                self.left = 0
            rows += outcome.X.tolist()
            bound, is_infeasible = outcome.bound, outcome.status == "infeasible"
        found = problem.describe_all([row for row in rows if row])
        best = kept if kept and kept.feasible else None
        for other in sorted(found, key=partial(objective_of, problem))[:1]:
            value = objective_of(problem, other)
            if best is None or is_better(problem, value, objective_of(problem, best)):
                best = other
        if best is None:
            return Trial(problem, None, kept, is_infeasible)
        value = objective_of(problem, best)
        # A bound above a design's value is no bound.
        meets = bound is not None and not is_better(problem, min(bound, value), max(bound, value))
        return Trial(problem, best, kept, meets)

    def _share(self, waiting: int, *, may_skip: bool) -> float:
        """One proof is worth more than several near misses, but must leave the others something."""
        if not may_skip:
            return max(self.left / (waiting + 1), min(3 * self._usual + 50, self.left / 2), 1.0)
        # A search over ranges that is stopped early finds less than tuning has.
        work = min(2 * self._usual + 50, self.left - _WORK_TO_TUNE * waiting)
        return work if work > self._usual else 0.0

    def _tuned(self, problem: AllocationProblem, design: Design) -> list[float]:
        """Suit a design's continuous genes to the changed problem. Return it, if feasible."""
        clock = _clock(2 * _WORK_TO_TUNE)
        best = Incumbent(problem, Progress(clock))

        def score(X: Floats) -> tuple[Floats, Floats]:
            scored = best.score(X)
            clock.tick(0.6 + 1e-3 * X.size)
            return scored

        with contextlib.suppress(StoppedError):
            refine(problem, problem.encode(design.to_dict()), score)
        self.left -= clock.work_done
        return [] if best.x is None else best.x.tolist()


def _clock(work: float) -> Clock:
    return Clock(max(_LEAST_SECONDS, _SECONDS_A_UNIT * work), work)


def can_be_varied(problem: AllocationProblem) -> bool:
    """A subclass may build or score itself in ways that a changed copy would not follow."""
    builders = (cls for cls in type(problem).__mro__ if "__init__" in vars(cls))
    return is_ours(next(builders)) and not problem._why_unprovable() and not solver.refusal(problem)
