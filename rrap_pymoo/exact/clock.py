"""The limits on time and work, and the reasons for which a run stops."""

import time
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

_WORK_A_SECOND = 1000.0


class Stop(Enum):
    CLOSED = auto()  # The bound has met the incumbent, or the front is complete.
    OPEN = auto()  # The engine has done all that it can, short of that.
    TOO_LARGE = auto()
    OUT_OF_TIME = auto()
    OUT_OF_WORK = auto()
    INTERRUPTED = auto()


class StoppedError(Exception):
    """Leaves an engine from any depth. What was found by then stands."""

    def __init__(self, stop: Stop) -> None:
        self.stop = stop


class Clock:
    """Engines call `tick` often, and each tick within the limits calls `on_tick`.

    `work` is a budget that is the same on every machine, in units of about a millisecond on an
    ordinary core. Engines decide by work alone, so seconds change an answer only by ending the run.
    """

    def __init__(self, seconds: float = np.inf, work: float = np.inf) -> None:
        self.seconds, self.work, self.work_done = seconds, work, 0.0
        self.on_tick: Callable[[], None] = lambda: None
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def nominal_work(self) -> float:
        """The work that the limits would allow an ordinary core."""
        return min(self.work, _WORK_A_SECOND * self.seconds)

    def tick(self, work: float = 1.0) -> None:
        self.work_done += work
        if self.work_done > self.work:
            raise StoppedError(Stop.OUT_OF_WORK)
        if self.elapsed >= self.seconds:
            raise StoppedError(Stop.OUT_OF_TIME)
        self.on_tick()

    def explain(self, stop: Stop) -> str:
        """Say what cut a run short, if anything did."""
        return {
            Stop.OUT_OF_TIME: f"The time limit of {self.seconds:g} s was reached.",
            Stop.OUT_OF_WORK: f"The budget of {self.work:g} units of work was spent.",
            Stop.INTERRUPTED: "The search was interrupted.",
        }.get(stop, "")
