"""Fronts by ε-constraint: one objective is minimised while ceilings on the others move."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.debug_solution import DebugSolution, passes
from rrap_pymoo.exact.engine import Engine, why_no_tables
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.tolerances import FRONT_STEP, LEAST_FAILURE, TINY
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.goal import AllowedFailure
from rrap_pymoo.problems.offers import has_draws, has_ranges

_ANCHOR_ROOM = 1e-6
_EFFORT_AT_AN_END = 30
_CONTINUOUS_POINT_GAP = 1e-4


class EpsilonConstraint(Engine):
    """Has `prove` find each point. With two discrete objectives, that can complete the front."""

    def __init__(self, prove: Callable[[Incumbent], None]) -> None:
        self._prove = prove

    def refusal(self, problem: AllocationProblem) -> str | None:
        return None if has_ranges(problem) else why_no_tables(problem)

    def outline(self, archive: Archive, points: float | None = None) -> None:
        keys = archive.problem.goal.objectives
        minimised = next((key for key in (FAILURE, "risk") if key in keys), keys[0])
        gap = None if archive.problem.is_discrete else _CONTINUOUS_POINT_GAP
        EpsilonFront(archive, self._prove, minimised, gap).fill(points or archive.points)

    def _search(self, problem: AllocationProblem, archive: Archive) -> None:
        if archive.uses_heuristics or not problem.is_discrete:
            self.outline(archive)
        can_close = problem.is_discrete and problem.n_obj == 2 and not has_draws(problem)
        if can_close and not archive.is_closed:
            self.outline(archive, np.inf)


@dataclass(frozen=True)
class _Stretch:
    """A part of the front not yet explored, between the points `low` and `high`.

    Each is (limited objective, minimised objective).
    """

    low: Floats
    high: Floats
    seems_empty: bool = False


class EpsilonFront:
    """`solve` runs an engine on one point. It is best at `minimised`."""

    def __init__(
        self,
        archive: Archive,
        solve: Callable[[Incumbent], None],
        minimised: str,
        tolerance: float | None,
    ) -> None:
        self.archive, self._solve, self._tolerance = archive, solve, tolerance
        self._keys = list(archive.problem.goal.objectives)
        self._minimised = minimised
        self._limited = [key for key in self._keys if key != minimised]
        self._all_proved = True
        # For each point solved: its objective's column, its bound, and the ceilings it holds under.
        self._claims = np.empty((0, 2 + len(self._keys)))

    def fill(self, points: float) -> None:
        """Find the ends, then up to `points` more. With two objectives, that may be all."""
        for key in [self._minimised, *self._limited]:
            end = self._point(key, {})
            if end is None and not len(self.archive.X):
                if self._all_proved:
                    self.archive.declare_complete()
                return
            if end is not None and key != self._minimised:
                room = 0.0 if self.archive.problem.is_discrete else _ANCHOR_ROOM
                self._point(self._minimised, {key: end[key] + room * abs(end[key])})
        if len(self._limited) == 1:
            self._split_stretches(points)
            return
        from scipy.stats import qmc

        ends = self.archive.F[:, [self._keys.index(key) for key in self._limited]]
        shares = qmc.Halton(len(self._limited), scramble=False).random(int(min(points, 500)) + 1)
        for share in shares[1:]:
            ceilings = ends.min(axis=0) + share * np.ptp(ends, axis=0)
            self._point(self._minimised, dict(zip(self._limited, ceilings.tolist(), strict=True)))

    def _split_stretches(self, points: float) -> None:
        (key,), is_discrete = self._limited, self.archive.problem.is_discrete
        known = self.archive.F[:, [self._keys.index(key), self._keys.index(self._minimised)]]
        ends = known[known[:, 0].argmin()], known[known[:, 0].argmax()]
        stretches = [_Stretch(*ends)] if len(known) > 1 else []
        solved = 0
        while stretches and solved < points:
            solved += 1
            lengths = np.array([_lengths(stretch, ends) for stretch in stretches])
            row, on_log_scale = np.unravel_index(lengths.argmax(), lengths.shape)
            stretch = stretches.pop(row)
            low, high = stretch.low[0], stretch.high[0]
            top = high - FRONT_STEP * abs(high)
            ceiling = np.sqrt(low * high) if on_log_scale and low > 0 else (low + high) / 2
            ceiling = top if is_discrete and stretch.seems_empty else min(ceiling, top)
            found = self._point(self._minimised, {key: float(ceiling)}) if ceiling > low else None
            point = stretch.low if found is None else np.array([found[key], found[self._minimised]])
            if point[0] > max(ceiling, low) + FRONT_STEP * abs(ceiling):
                # No limit can be set so low, as for a use below zero, so the stretch stays unknown.
                self._all_proved = False
                continue
            # Done with: from the point up to the ceiling, limited >= the point's and minimised >=
            # the point's. Within a step of either end, a design counts as that end's equal.
            is_new = point[0] > low + FRONT_STEP * abs(low)
            if is_new:
                stretches.append(_Stretch(stretch.low, point))
            if ceiling < top:
                stretches.append(_Stretch(np.array([ceiling, point[1]]), stretch.high, not is_new))
        if is_discrete and self._all_proved and not stretches:
            # No ceiling parts two points within a step, so the dearer may be dominated unseen.
            self.archive.thin(self._keys.index(key), FRONT_STEP)
            self.archive.declare_complete()

    def _point(self, objective: str, ceilings: Mapping[str, float]) -> dict[str, float] | None:
        problem = self.archive.problem
        tighter = {k: min(v, problem.goal.ceilings.get(k, np.inf)) for k, v in ceilings.items()}
        allowed = tighter.pop(FAILURE, 1.0)
        target = {"target": AllowedFailure(max(allowed, LEAST_FAILURE))} if allowed < 1 else {}
        limits = {key: max(most, 0.0) for key, most in tighter.items()}
        single = problem.replace(
            objectives=[problem.goal.measures[objective].name], limits=limits, **target
        )
        debug, effort = self._debug_solution(single), 1 if ceilings else _EFFORT_AT_AN_END
        incumbent = Incumbent(single, self.archive.progress, debug, self._tolerance, effort)
        try:
            if len(self.archive.X) and incumbent.uses_heuristics:
                incumbent.score(self.archive.X)
            self._solve(incumbent)
        finally:
            self.archive.is_withdrawn |= incumbent.is_withdrawn
            if incumbent.x is not None:
                self._check_claims(self.archive.score(incumbent.x[None])[0])
        within = [ceilings.get(key, np.inf) for key in self._keys]
        claim = [self._keys.index(objective), incumbent.bound, *within]
        self._claims = np.vstack([self._claims, claim])
        self._all_proved &= incumbent.outcome().status in ("optimal", "infeasible")
        if incumbent.x is None:
            return None
        values, _ = single.measures(incumbent.x[None])
        return {key: float(values[key][0]) for key in self._keys}

    def _debug_solution(self, single: AllocationProblem) -> DebugSolution | None:
        """The best of the true front within some ceilings is the optimum within them."""
        if self.archive.debug is None:
            return None
        X, (key,) = self.archive.debug.X, single.goal.objectives
        values, G = single.measures(X)
        rows = np.flatnonzero((G <= 0).all(axis=1))
        return DebugSolution(single, X[rows[values[key][rows].argmin()]]) if len(rows) else None

    def _check_claims(self, point: Floats) -> None:
        """Hold a new design against every earlier bound whose ceilings it meets."""
        claims = self._claims[(point <= self._claims[:, 2:]).all(axis=1)]
        if passes(claims[:, 1], point[claims[:, 0].astype(int)]).any():
            self.archive.withdraw("The bound at one point passes a later point's design.")


def _lengths(stretch: _Stretch, ends: tuple[Floats, Floats]) -> list[float]:
    """Return a stretch's length as a share of the front's, on a linear and on a log scale."""
    corners = np.array([stretch.low, stretch.high, *ends])
    lengths = []
    for low, high, first, last in (corners, np.log(np.maximum(corners, TINY))):
        shares = np.abs(high - low) / (np.abs(last - first) + TINY)
        lengths.append(float(np.sqrt(shares.prod()) + 0.3 * shares[0]))
    return lengths
