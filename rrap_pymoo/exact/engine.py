"""What every way to prove has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.clock import Stop, StoppedError
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_curve, has_options

FOR_ANOTHER_MODEL = ""
"""A refusal that would tell the user nothing."""


class Engine(ABC):
    """Improves an `Incumbent` and its bound, or for a front, an `Archive`."""

    @abstractmethod
    def refusal(self, problem: AllocationProblem) -> str | None:
        """Say what the problem lacks for this engine, if anything."""

    def run(self, problem: AllocationProblem, incumbent: Any) -> Stop:
        """Work on a problem that is not refused, and of whose option tables none is empty."""
        if stop := cut_short(lambda: self._search(problem, incumbent)):
            return stop
        return Stop.CLOSED if incumbent.is_closed else Stop.OPEN

    @abstractmethod
    def _search(self, problem: Any, incumbent: Any, /) -> None: ...


class WithOutline(Engine):
    """If the whole front takes too long, `outline` is to give some of it to show."""

    def __init__(self, outline: Callable[[Archive], None]) -> None:
        self._outline = outline

    def run(self, problem: AllocationProblem, archive: Archive) -> Stop:
        if archive.uses_heuristics:
            archive.progress.fallback = lambda: self._outline(archive)
        stop = super().run(problem, archive)
        if stop not in (Stop.OUT_OF_TIME, Stop.OUT_OF_WORK):
            archive.progress.fallback = None
        return stop


def cut_short(action: Callable[[], None]) -> Stop | None:
    """Take an action, and return why it did not end, if it did not."""
    try:
        action()
    except StoppedError as error:
        return error.stop
    except KeyboardInterrupt:
        return Stop.INTERRUPTED
    return None


def why_no_tables(problem: AllocationProblem) -> str | None:
    if not has_options(problem):
        return "it has no options to tabulate"
    if has_curve(problem):
        return "it has a demand curve"
    return None if problem.is_discrete else "it has a continuous variable"
