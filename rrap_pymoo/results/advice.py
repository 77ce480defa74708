"""What solving again with one thing changed has shown."""

from dataclasses import dataclass, field
from typing import Any

from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import without


@dataclass(frozen=True)
class Relief:
    """The best objective after a `change`: to a `limit`, or to the room in some `subsystems`.

    Unless it is `proved`, a better one may exist. `gain` is the share of the objective saved.
    """

    change: str
    objective: float
    gain: float
    proved: bool
    limit: str | None = None
    subsystems: tuple[str, ...] = ()
    brief: str = ""
    """The change in fewer words, if it names many subsystems."""

    def to_dict(self) -> dict[str, Any]:
        return without(vars(self), "brief") | {"subsystems": list(self.subsystems)}


@dataclass(frozen=True)
class Firmness:
    """What follows if one subsystem's parts fail `rate_factor` times as often.

    `objective` is then the design's, or None if it breaks a limit or the target. `best_objective`
    is that of the best one found. `stays_best` is None if no better was found, with no proof.
    """

    subsystem: str
    rate_factor: float
    stays_best: bool | None
    objective: float | None
    best_objective: float | None
    proved: bool
    differs_in: tuple[str, ...]
    kept: Design = field(repr=False)
    """The answer's design, as it scores at that rate."""

    def to_dict(self) -> dict[str, Any]:
        outcome = {"differs_in": list(self.differs_in), "failure": self.kept.failure}
        return without(vars(self), "kept") | outcome


@dataclass(frozen=True)
class Advice:
    """It is about `design`: the answer's, or the nearest to a target that none meets.

    `key` names the objective, and `findings` are the sentences that join the answer's notes.
    """

    design: Design | None = None
    key: str = ""
    held_back: tuple[Relief, ...] = ()
    firmness: tuple[Firmness, ...] = ()
    findings: tuple[str, ...] = ()
    caveat: str = ""
    """What was not worked out, and why."""
