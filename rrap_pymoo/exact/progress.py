"""What one run keeps and hands back, for one objective and for a front alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.debug_solution import DebugSolution, LostOptimumError
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_options
from rrap_pymoo.results.answers import Status

Report = Callable[[float, str], None]
"""Is told the seconds spent, and how the run stands."""

_WORK_BEFORE_A_LOOK, _SHARE_BEFORE_FALLBACK = 1000.0, 0.4
_WITHDRAWN = (
    "The proof is withdrawn, because one of its bounds passed the value of a design. Unless a Law "
    "or a Monotone function of yours is not monotone, that is a bug: please report it, with this "
    "problem."
)


class Progress:
    """Counts a run's evaluations, and reports on it.

    If a proof is slow, it calls `first_look` after about a second, and `fallback` later: each once.
    """

    def __init__(self, clock: Clock, report: Report | None = None) -> None:
        self.clock, self._report, self.n_eval = clock, report, 0
        self.standing: Callable[[], str] = str
        self.fallback: Callable[[], None] | None = None
        self.first_look: Callable[[], None] | None = None
        clock.on_tick = self._on_tick

    def _on_tick(self) -> None:
        if self._report:
            self._report(self.clock.elapsed, self.standing())
        if self.first_look and self.clock.work_done > _WORK_BEFORE_A_LOOK:
            action, self.first_look = self.first_look, None
            action()
        if self.clock.work_done > _SHARE_BEFORE_FALLBACK * self.clock.nominal_work:
            self.fall_back()

    def fall_back(self) -> None:
        action, self.fallback = self.fallback, None
        if action:
            action()


@dataclass
class Outcome:
    """The designs found, one row each, and what is proved about them."""

    X: Floats
    status: Status
    message: str
    bound: float | None = None
    gap: float | None = None
    history: list[tuple[int, float]] = field(default_factory=list)
    stop: Stop = Stop.OPEN
    n_eval: int = 0
    F: Floats | None = None
    """The objectives of `X`, if they are at hand."""

    @classmethod
    def without_design(cls, problem: AllocationProblem, why: str, *, proved: bool) -> "Outcome":
        none, reason = np.empty((0, problem.n_var)), problem.why_infeasible()
        if proved:
            return cls(none, "infeasible", f"It is proved that no design is feasible. {reason}")
        return cls(
            none, "unknown", f"{why} No design was found, though one may exist." if why else reason
        )


class Best(ABC):
    """The best designs so far. Each enters through `score`, so the problem's evaluator judges it.

    A bound that passes a design's value withdraws the proof, or with a `debug` solution, raises.
    """

    def __init__(
        self, problem: AllocationProblem, progress: Progress, debug: DebugSolution | None
    ) -> None:
        self.problem, self.progress, self.clock = problem, progress, progress.clock
        self.debug, self.uses_heuristics = debug, debug is None
        self.caveat, self.is_withdrawn = "", False

    @cached_property
    def tables(self) -> OptionTables:
        """A discrete problem's options, which the engines share."""
        assert has_options(self.problem)
        tables = OptionTables(self.problem, self.clock)
        for x in self.debug.X if self.debug else ():
            tables.debug_picks(x)
        return tables

    @property
    def has_tables(self) -> bool:
        """Whether the `tables` are there already."""
        return "tables" in vars(self)

    @property
    @abstractmethod
    def has_design(self) -> bool: ...

    def withdraw(self, why: str) -> None:
        if self.debug is not None:
            raise LostOptimumError(why)
        self.is_withdrawn = True

    def _why_unproved(self, stopped: str) -> str:
        return " ".join(filter(None, [_WITHDRAWN * self.is_withdrawn, stopped, self.caveat]))

    @abstractmethod
    def score(self, X: Floats) -> Any: ...

    @abstractmethod
    def declare_infeasible(self) -> None: ...

    @abstractmethod
    def outcome(self, stopped: str = "") -> Outcome: ...
