"""What a run found, and how sure it is."""

from dataclasses import dataclass, field
from typing import Any, Literal

from rrap_pymoo.results.advice import Advice
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Tables, Tabulated

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Verification = Literal["confirmed", "refuted", "not checked"]


@dataclass(frozen=True, kw_only=True)
class Answer(Tabulated):
    """What every run reports.

    `notes` has a sentence for each assumption, conversion and hint. `history` pairs evaluations
    spent with the best objective by then.
    """

    problem: str
    algorithm: str
    seed: int | None
    status: Status
    message: str = ""
    n_eval: int = 0
    n_partial_eval: int = 0
    seconds: float = 0.0
    history: tuple[tuple[int, float], ...] = ()
    notes: tuple[str, ...] = ()
    _interrupted: bool = field(default=False, repr=False, compare=False)
    _work: float | None = field(default=None, repr=False, compare=False)
    """The proving engines' effort, if they ran."""

    def _to_dict(self, found: dict[str, Any]) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "problem": self.problem,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "status": self.status,
            **found,
            "message": self.message,
            "notes": list(self.notes),
            "n_eval": self.n_eval,
            "n_partial_eval": self.n_partial_eval,
            "seconds": self.seconds,
        }

    def headline(self) -> str:
        return f"{self.problem}: {self.status}. {self.message}".strip()

    def lines(self) -> list[str]:
        return [self.headline()]

    def _notes(self) -> tuple[str, ...]:
        return self.notes


@dataclass(frozen=True, kw_only=True)
class Solution(Answer):
    """One best design, or none. `bound` is a proved lower bound on the minimised `objective`.

    `verification` is the second solver's verdict, if one was asked for.
    """

    design: Design | None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    verification: Verification | None = None
    _advice: Advice | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        design = self.design.to_dict() if self.design else {"design": None}
        verdict = {"verification": self.verification} if self.verification else {}
        return self._to_dict({**verdict, "bound": self.bound, "gap": self.gap, **design})

    def to_records(self) -> list[dict[str, Any]]:
        return self.design.to_records() if self.design else []

    def lines(self) -> list[str]:
        return [self.headline(), *(self.design.lines() if self.design else [])]

    def tables(self) -> Tables:
        return self.design.tables() if self.design else {}


@dataclass(frozen=True, kw_only=True)
class Front(Answer):
    """Non-dominated designs. `F` holds their minimised objectives, which `labels` name."""

    objectives: tuple[str, ...]
    labels: tuple[str, ...]
    points: tuple[Design, ...]
    F: tuple[tuple[float, ...], ...]

    def to_dict(self) -> dict[str, Any]:
        points = [point.to_dict() for point in self.points]
        return self._to_dict({"objectives": list(self.objectives), "points": points})

    def to_records(self) -> list[dict[str, Any]]:
        return [point.totals() for point in self.points]

    def tables(self) -> Tables:
        numbered = [{"point": index} | record for index, record in enumerate(self.to_records(), 1)]
        return {"Front": numbered} if numbered else {}
