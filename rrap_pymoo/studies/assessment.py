"""Today's design, scored and set beside the best one."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual

from rrap_pymoo.errors import listing
from rrap_pymoo.exact.incumbent import gap_of
from rrap_pymoo.exact.tolerances import OPTIMAL_GAP
from rrap_pymoo.model.arrays import mpi
from rrap_pymoo.model.measures import failure_label
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.plant_notes import has_free_crews
from rrap_pymoo.results.answers import Solution
from rrap_pymoo.results.design import Design, Violation
from rrap_pymoo.results.layout import Tables, cell
from rrap_pymoo.studies.changes import Change, changes_between
from rrap_pymoo.studies.trials import is_better, objective_of


@dataclass(frozen=True, kw_only=True)
class Assessment(Solution):
    """A given design. Its `status` is `infeasible` if this design breaks a rule."""

    design: Design
    best: Solution | None = None
    _changes: tuple[Change, ...] = field(default=(), repr=False, compare=False)
    _can_improve: bool = field(default=False, repr=False, compare=False)
    """Whether `best` has a design that is better, or that keeps the limits which this breaks."""

    @property
    def mpi(self) -> float | None:
        """The percentage of this design's failures that the best design would prevent."""
        best = self.best and self.best.design
        return mpi(best.failure, self.design.failure) if best else None

    def change(self) -> dict[str, float]:
        """Return the best design's figures less this one's."""
        if not (self.best and self.best.design):
            return {}
        mine, name = self.design.totals(), self.design.dependability
        change = {key: value - mine[key] for key, value in self.best.design.totals().items()}
        return change | {name: 0.0 - change[failure_label(name)]} if name in change else change

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "violations": [asdict(violation) for violation in self.design.violations],
            "optimum": self.best and self.best.to_dict(),
            "change": self.change(),
            "mpi": self.mpi,
            "changes": [step.to_dict(self.design) for step in self._changes],
        }

    def tables(self) -> Tables:
        if not (self.best and self.best.design):
            return super().tables()
        mine, best = self.design.totals(), self.best.design.totals()
        rows = [
            {
                "figure": key,
                "this design": cell(mine, key),
                "best": cell(best, key),
                "change": change,
            }
            for key, change in self.change().items()
        ]
        title = f"Beside the best design ({self.best.status}; MPI {self.mpi:.4g}%)"
        better = {f"Best {name.lower()}": rows for name, rows in self.best.tables().items()}
        return super().tables() | {title: rows} | better


def _by_own_evaluation(problem: AllocationProblem, design: Design) -> tuple[Design, float]:
    """Judge a design by a subclass's constraints and objective, which `score` does not call."""
    scored = Evaluator().eval(problem, Individual(X=problem.encode(design.to_dict())))
    if not scored.feas:
        message = f"It breaks a constraint of {type(problem).__name__}."
        broken = Violation("constraint", float(scored.cv), 0.0, message)
        design = replace(design, violations=(broken,))
    return design, float(scored.F[0])


def _crews(design: Any, scored: Design) -> list[str]:
    """Say where a design left its repairers to be assumed."""
    entries = design.get("design") if isinstance(design, Mapping) else design
    if not isinstance(entries, list | tuple):
        return []
    left_open = {str(entry["subsystem"]) for entry in entries if entry.get("crew") is None}
    assumed = [
        f"{entry['crew']} for {entry['subsystem']!r}"
        for entry in scored.to_dict().get("design", ())
        if entry["subsystem"] in left_open and entry.get("crew") is not None
    ]
    return [
        "The design gives no crew, so it was taken to have enough repairers that no failed part "
        f"waits, within any max_crew, and to pay for them: {listing(assumed)}. A column crew says "
        "otherwise."
    ] * bool(assumed)


def _idle_crews(design: Any, scored: Design) -> list[str]:
    """Say where a design names repairers that its subsystem's model has no use for."""
    entries = design.get("design") if isinstance(design, Mapping) else design
    if not isinstance(entries, list | tuple):
        return []
    named = {str(entry.get("subsystem")) for entry in entries if entry.get("crew") is not None}
    idle = [repr(s.subsystem) for s in scored.subsystems if s.subsystem in named and s.crew is None]
    why = (
        "nothing is repaired"
        if scored.dependability == "reliability"
        else "each part there is repaired independently, as soon as it fails"
    )
    return [f"The crew given for subsystem {listing(idle)} has no effect, since {why}."] * bool(
        idle
    )


def _unused_rates(given: Any, scored: Design) -> list[str]:
    """Say where an entry's `r` overruled its `failure_rate`, by more than printing's rounding."""
    entries = given.get("design") if isinstance(given, Mapping) else given
    if isinstance(given, Design) or not entries:
        return []
    stated = {str(entry["subsystem"]): entry.get("failure_rate") for entry in entries}
    names = [
        repr(subsystem.subsystem)
        for subsystem in scored.subsystems
        if subsystem.failure_rate is not None
        and isinstance(rate := stated.get(subsystem.subsystem), int | float)
        and not math.isclose(rate, subsystem.failure_rate, rel_tol=1e-3)
    ]
    if not names:
        return []
    return [
        f"The r and the failure_rate of subsystem {listing(names)} disagree at this mission_time. "
        "The r was used; omit it to use the rate."
    ]


def assess(problem: AllocationProblem, design: Any, best: Solution | None = None) -> Assessment:
    """Score a design in its JSON form, and compare it with `best`, the result of `solve`."""
    problem = problem.for_one_answer()
    scored = problem.score(design.to_dict() if isinstance(design, Design) else design)
    (key,), objective = problem.goal.objectives, objective_of(problem, scored)
    if problem._why_unprovable() and scored.feasible:
        scored, objective = _by_own_evaluation(problem, scored)
    bound = best.bound if best and scored.feasible else None
    gap = None if bound is None else max(gap_of(problem.goal.measures[key], objective, bound), 0.0)
    is_optimal = gap is not None and gap <= OPTIMAL_GAP
    other = best.design if best else None
    can_improve = (
        best is not None
        and other is not None
        and (not scored.feasible or is_better(problem, best.objective or 0.0, objective))
    )
    crews = [] if has_free_crews(problem) else _crews(design, scored)
    notes = *_unused_rates(design, scored), *crews, *_idle_crews(design, scored)
    return Assessment(
        problem=problem.title,
        algorithm="given",
        seed=None,
        status="optimal" if is_optimal else "feasible" if scored.feasible else "infeasible",
        message="The design meets every limit."
        if scored.feasible
        else "The design breaks a limit.",
        notes=(*problem._notes(scored), *notes),
        n_eval=1,
        design=scored,
        objective=objective,
        bound=bound,
        gap=gap,
        best=best,
        _changes=tuple(changes_between(problem, scored, other) if other and can_improve else ()),
        _can_improve=can_improve,
    )
