"""Holds an answer against the oracle's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.soak.case import Case
from benchmarks.soak.oracle.search import FAILURE, SURELY_IN, SURELY_OUT, BrokenRuleError
from rrap_pymoo import Design

GAP = 1e-6
_ROUNDING = 1e-9
_EQUAL = 1e-13


class Fault(NamedTuple):
    kind: str
    detail: str


@dataclass(frozen=True)
class Claim:
    """What a solver said."""

    status: str
    designs: tuple[Design, ...]
    bound: float | None = None
    message: str = ""

    @property
    def is_proof(self) -> bool:
        return self.status in ("optimal", "infeasible")


def judge(case: Case, claim: Claim) -> list[Fault]:
    faults, points, on_edge = [], [], []
    for design in claim.designs:
        try:
            scored = case.space.score(design.to_dict())
        except BrokenRuleError as error:
            return [Fault("wrong design", str(error))]
        faults += _design_faults(case, design, scored)
        points.append([scored[key] for key in case.goal.objectives])
        on_edge.append(any(scored[k] > most * SURELY_IN for k, most in case.goal.ceilings.items()))
    if "withdrawn" in claim.message:
        faults.append(Fault("withdrawn proof", claim.message))
    if bool(points) != (claim.status in ("optimal", "feasible")):
        return [*faults, Fault("false status", f"{claim.status}, with {len(points)} designs")]
    found = np.array(points).reshape(-1, len(case.goal.objectives))
    if case.space.is_exhaustive and not faults:
        # The oracle is checked too: it must know of something as good as each design returned.
        # It leaves out those on the very edge of the allowance.
        inside = found[~np.array(on_edge, dtype=bool)]
        for point in _uncovered(case, inside, case.best.points, GAP)[:1]:
            faults.append(Fault("oracle beaten", f"it has nothing as good as {point}"))
    return [*faults, *_proof_faults(case, claim, found)]


def _design_faults(case: Case, design: Design, scored: dict[str, float]) -> Iterator[Fault]:
    stated = {FAILURE: design.failure, "risk": design.risk, "z": design.z, **design.resources}
    stated |= {key: getattr(design, key) for key in ("pfd", "pfh") if key in scored}
    for key in [key for key in stated if key in scored]:
        slack = _EQUAL if key == "z" else 0.0
        if not math.isclose(stated[key], scored[key], rel_tol=_ROUNDING, abs_tol=slack):
            yield Fault("wrong design", f"its {key} is {scored[key]!r}, not {stated[key]!r}")
    for key, most in case.goal.ceilings.items():
        if scored[key] > most * SURELY_OUT:
            yield Fault("wrong design", f"its {key} is {scored[key]!r}, over {most!r}")


def _proof_faults(case: Case, claim: Claim, found: np.ndarray) -> Iterator[Fault]:
    best = case.best.points
    if not len(best):
        return
    if claim.status == "infeasible":
        yield Fault("false status", f"infeasible, but a design has {best[0].tolist()}")
    if claim.status == "optimal":
        for point in _uncovered(case, best, found, GAP)[:1]:
            said = "the front misses" if case.is_front else f"{found[0].tolist()} is beaten by"
            yield Fault("false status", f"optimal, but {said} {point}")
    if claim.status == "optimal" and case.is_front:
        for point in found:
            no_worse = (best <= _eased(case, point, _EQUAL)).all(axis=1)
            if (best[no_worse] < _eased(case, point, -GAP)).any():
                yield Fault("false status", f"optimal, but {point.tolist()} is dominated")
                break
    if claim.bound is not None and not claim.bound <= _eased(case, best[0], _ROUNDING)[0]:
        yield Fault("false bound", f"{claim.bound!r}, but a design has {float(best[0, 0])!r}")


def _eased(case: Case, point: np.ndarray, share: float) -> np.ndarray:
    """Move a point by a share of itself; gaps in Z are plain differences."""
    return point + share * (1.0 if case.goal.objectives == ("z",) else np.abs(point))


def _uncovered(case: Case, points: np.ndarray, by: np.ndarray, share: float) -> list[list[float]]:
    """Return the points that no row of `by` comes within a share of, in every objective."""
    # A gap is a share of the worse value.
    reach = _eased(case, by, -share)
    return [point.tolist() for point in points if not (reach <= point).all(axis=1).any()]
