"""What studies of many runs share: running them, and showing their tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from rrap_pymoo.algorithms.parallel import Workers
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import RESULT_FORMAT
from rrap_pymoo.results.layout import Tables, html_tables, text_tables

Outcome = TypeVar("Outcome")
Progress = Callable[[int, int], None]
"""Is told how many runs are done, and how many there are."""


def finished_runs(
    task: Callable[..., Outcome],
    arguments: Sequence[tuple[Any, ...]],
    workers: Workers,
    progress: Progress | None,
) -> list[Outcome]:
    """Return the outcomes in order: all of them, or on Ctrl-C those that had finished."""
    outcomes: list[Outcome] = []
    try:
        for outcome in workers.map(task, arguments):
            if getattr(outcome, "_interrupted", False):
                break
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes), len(arguments))
    except KeyboardInterrupt:
        pass
    if arguments and not outcomes:
        raise KeyboardInterrupt
    return outcomes


def said_of(*problems: AllocationProblem) -> dict[str, Any]:
    """Return what every run's message and notes say of these problems, as a study's fields."""
    said = (
        text for problem in problems for text in (problem._why_unprovable(), problem._left_out())
    )
    notes = (note for problem in problems for note in problem._notes())
    return {
        "_caveat": " ".join(filter(None, dict.fromkeys(said))),
        "notes": tuple(dict.fromkeys(notes)),
    }


@dataclass(frozen=True, kw_only=True)
class Study(ABC):
    """An `interrupted` study holds the runs that had finished."""

    problem: str
    seed: int | None
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    _caveat: str = ""

    @abstractmethod
    def tables(self) -> Tables: ...

    @abstractmethod
    def _summary(self) -> str: ...

    @abstractmethod
    def _findings(self) -> dict[str, Any]: ...

    def headline(self) -> str:
        cut_short = " It was interrupted; these are the finished runs." * self.interrupted
        return f"{self.problem}: {self._summary()}{cut_short} {self._caveat}".strip()

    def to_dict(self) -> dict[str, Any]:
        head = {"format": RESULT_FORMAT, "problem": self.problem, "seed": self.seed}
        said = {"interrupted": self.interrupted, "notes": list(self.notes)}
        return head | said | self._findings()

    def to_records(self) -> list[dict[str, Any]]:
        return next(iter(self.tables().values()))

    def __str__(self) -> str:
        return text_tables([self.headline()], self.tables(), self.notes)

    def _repr_html_(self) -> str:
        return html_tables([self.headline()], self.tables(), self.notes)
