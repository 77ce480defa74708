"""Looks at every design that could beat a given value, and at as few others as is easy.

A design picks one choice for each subsystem i, with failure probabilities q_i and uses u_i. It is
wanted if every figure is within its ceiling, where the objective's ceiling is the value to beat.
Only one fact is used:

    no figure falls when some q_i rises, or when the sum of the u_i does.                     (M)

It allows four ways to leave designs out.

1. Dominance. If choices a and b of one subsystem have q_b <= q_a and u_b <= u_a, then by (M) b
   does as well as a in any design, so a goes.
2. The bound. Take a design with its first subsystems chosen. A later subsystem j uses at least
   least_j, and at most least_j + spare, where spare = ceiling - chosen uses - sum of later least.
   Give each j the use least_j, and the lowest q_j of its choices that fit in that room. By (M), no
   completion has a lower figure. So if one is over its ceiling, all the completions go.
3. A series. Its failure is 1 - exp(-sum of h_i), with h = -ln(1 - q), so it is built stage by
   stage. Of two ways to choose the first subsystems, one goes if the other has no greater sum of h
   and no greater uses. One also goes if it fails too often even with the least sum of h that the
   later subsystems can have, within what is left of any one use.
4. A series with a total cost, w·use + W (1 - exp(-H)). That must be below its ceiling, so H is at
   most some H', and up to there 1 - exp(-H) >= s H, for s = (1 - exp(-H')) / H'. Then total cost is
   at least the sum of each choice's w·u_i + W s h_i. A choice goes if that sum is over the ceiling
   even with the least of every other subsystem.

A series is solved with 1, 3 and 4, and anything else depth-first with 1 and 2.
Whatever is left is judged by pymoo's `problem.evaluate`, and by nothing here.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.arrays import Floats, Ints, failure_of, hazard_of
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.verify.choices import MOST_ROWS, Choices, Listing, axes_of, listing_of

GAP = 1e-6
"""By how much a design must be better: a share, or with no scale, a difference."""

_ROUNDING = 1e-12
_VALUES_AT_ONCE = 400_000
_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_TOO_MANY = "it has too many partial designs to hold"

Ladder = tuple[Floats, Floats]
"""Uses in rising order, and in row n the lowest value among the first n of them."""


class Best:
    """The best design that the evaluator has accepted. A new one must be below `to_beat`."""

    def __init__(self, problem: AllocationProblem, tick: Callable[[], None]) -> None:
        self.problem, self.tick = problem, tick
        self.found: tuple[Floats, float] | None = None

    @property
    def to_beat(self) -> float:
        return np.inf if self.found is None else self._clearly_under(self.found[1])

    def is_beyond(self, bound: float) -> bool:
        return self.found is not None and self.found[1] < self._clearly_under(bound)

    def _clearly_under(self, value: float) -> float:
        return value - GAP * (abs(value) if self.problem.goal.in_play[0].has_scale else 1.0)

    def offer(self, X: Floats) -> None:
        F, G, H = self.problem.evaluate(X, return_values_of=["F", "G", "H"])
        is_feasible = (G <= 0).all(axis=1) & (np.abs(H) <= _EQUALITY_TOLERANCE).all(axis=1)
        rows = np.flatnonzero(is_feasible & (F[:, 0] < self.to_beat))
        if len(rows):
            row = rows[F[rows, 0].argmin()]
            self.found = X[row], float(F[row, 0])


def look(best: Best) -> None:
    """Offer `best` every design that could beat it."""
    listing = listing_of(best.problem, best.to_beat, best.tick)
    if listing is None:
        _try_all(best)
        return
    if not all(len(table.genes) for table in listing.choices):
        return
    least = np.array([table.use.min(axis=0) for table in listing.choices])
    spare, choices = _spare(listing, best, least.sum(axis=0)), []
    for table, its_least in zip(listing.choices, least, strict=True):
        table = table[(table.use <= its_least + spare).all(axis=1)]
        choices.append(table[_undominated(np.hstack([table.use, table.failure]), best.tick)])
    for measure in best.problem.goal.in_play:
        if listing.is_series and not measure.is_basic and all(len(c.genes) for c in choices):
            most = _ceiling(listing, best, measure.key)
            choices = _worth_their_price(choices, listing.uses, measure.weights, most)
    if all(len(table.genes) for table in choices):
        (_by_stages if listing.is_series else _depth_first)(replace(listing, choices=choices), best)


def _worth_their_price(
    choices: list[Choices], uses: list[str], weights: Mapping[str, float], most: float
) -> list[Choices]:
    spent = [table.use @ [weights.get(name, 0.0) for name in uses] for table in choices]
    loss, left = weights.get(FAILURE, 0.0), most * (1 + _ROUNDING) - sum(map(np.min, spent))
    slope = left / float(hazard_of(left / loss)) if 0 < left < loss else 0.0
    priced = [s + slope * hazard_of(t.failure[:, 0]) for s, t in zip(spent, choices, strict=True)]
    spare = most * (1 + _ROUNDING) - sum(map(np.min, priced))
    return [table[p - p.min() <= spare] for table, p in zip(choices, priced, strict=True)]


def _try_all(best: Best) -> None:
    """Where (M) is not known to hold, nothing can be left out."""
    problem = best.problem
    axes = axes_of(problem)
    count = math.prod(map(len, axes))
    if count > MOST_ROWS:
        raise TooLargeError("it has its own evaluation, and too many designs to try them all")
    for rows in _batches(np.arange(count), 1000):
        best.tick()
        X = np.empty((len(rows), len(axes)))
        for column, axis in enumerate(axes):
            X[:, column], rows = axis[rows % len(axis)], rows // len(axis)
        X = X[(problem.canonical(X) == X).all(axis=1)]
        if len(X):
            best.offer(X)


def _depth_first(listing: Listing, best: Best) -> None:
    """A partial design is a row of `picks`: the number of the choice in each first subsystem."""
    choices = listing.choices
    least = np.array([table.use.min(axis=0) for table in choices])
    ladders = [[_ladder(use, table.failure) for use in table.use.T] for table in choices]
    width = sum(table.failure.shape[1] for table in choices) * max(
        len(table.genes) for table in choices
    )
    stack: list[Ints] = [np.empty((1, 0), dtype=int)]
    while stack:
        best.tick()
        parents = stack.pop()
        depth = parents.shape[1]
        if depth == len(choices):
            best.offer(_genes(choices, parents))
            continue

        # Choose the next subsystem in every way that leaves the later ones their least use.
        use = np.tile(least[depth + 1 :].sum(axis=0), (len(parents), 1))
        for table, pick in zip(choices, parents.T, strict=False):
            use += table.use[pick]
        use = use[:, None] + choices[depth].use
        spare = _spare(listing, best, use)
        fits = (spare >= 0).all(axis=-1)
        parent, choice = np.nonzero(fits)
        picks, use, spare = np.column_stack([parents[parent], choice]), use[fits], spare[fits]
        if not len(picks):
            continue

        failures = [table.failure[pick] for table, pick in zip(choices, picks.T, strict=False)]
        for later in range(depth + 1, len(choices)):
            lowest = np.tile(choices[later].failure.min(axis=0), (len(picks), 1))
            failures.append(_lowest_within(ladders[later], least[later] + spare, lowest))
        floors = listing.figures(failures) | dict(zip(listing.uses, use.T, strict=True))
        floors |= {m.key: m.value(floors) for m in best.problem.goal.in_play if not m.is_basic}
        is_open = floors[listing.objective] < best.to_beat
        for name, ceiling in listing.ceilings.items():
            is_open &= floors[name] - _ROUNDING * np.abs(floors[name]) <= ceiling
        lowest_first = picks[is_open][np.argsort(floors[listing.objective][is_open])]
        stack += reversed(_batches(lowest_first, _VALUES_AT_ONCE // width))


def _by_stages(listing: Listing, best: Best) -> None:
    """A row of `sums` holds the uses, then the sum of h, of the same row of `picks`."""
    steps = [np.hstack([table.use, hazard_of(table.failure)]) for table in listing.choices]
    # Backwards first: tails[i] has a ladder of the sums after subsystem i, for each use alone.
    tails = [[_ladder(np.zeros(1), np.zeros((1, 1))) for _ in listing.uses]]
    for step in steps[:0:-1]:
        best.tick()
        tails.insert(0, [_longer(tail, step[:, [r, -1]]) for r, tail in enumerate(tails[0])])

    most_failure = _ceiling(listing, best, FAILURE) * (1 + _ROUNDING)
    picks: Ints = np.empty((1, 0), dtype=int)
    sums = np.zeros((1, steps[0].shape[1]))
    for step, tail in zip(steps, tails, strict=True):
        grown, held = [], 0
        for parents in _batches(np.arange(len(picks)), _VALUES_AT_ONCE // len(step)):
            best.tick()
            parent, choice = np.repeat(parents, len(step)), np.tile(range(len(step)), len(parents))
            new = sums[parent] + step[choice]
            room = _spare(listing, best, new[:, :-1])
            hazard = new[:, -1] + _lowest_within(tail, room, np.zeros((len(new), 1)))[:, 0]
            is_open = np.isfinite(hazard) & (failure_of(hazard) <= most_failure)
            grown.append((parent[is_open], choice[is_open], new[is_open]))
            if (held := held + is_open.sum()) > MOST_ROWS:
                raise TooLargeError(_TOO_MANY)
        if not held:
            return
        parent, choice, sums = map(np.concatenate, zip(*grown, strict=True))
        kept = _undominated(sums, best.tick)
        picks, sums = np.column_stack([picks[parent[kept]], choice[kept]]), sums[kept]
    for leaves in _batches(picks, 1000):
        best.tick()
        best.offer(_genes(listing.choices, leaves))


def _genes(choices: list[Choices], picks: Ints) -> Floats:
    return np.hstack([table.genes[pick] for table, pick in zip(choices, picks.T, strict=True)])


def _ceiling(listing: Listing, best: Best, name: str) -> float:
    to_beat = best.to_beat if name == listing.objective else np.inf
    return min(listing.ceilings.get(name, np.inf), to_beat)


def _spare(listing: Listing, best: Best, use: Floats) -> Floats:
    """Return what is left of each use's ceiling, erring on the side of more."""
    most = np.array([_ceiling(listing, best, name) for name in listing.uses])
    return most - use + _ROUNDING * (np.abs(most) + np.abs(use))


def _ladder(use: Floats, values: Floats) -> Ladder:
    order = np.argsort(use)
    none_fits = np.full(values.shape[1], np.inf)
    return use[order], np.minimum.accumulate(np.vstack([none_fits, values[order]]))


def _longer(ladder: Ladder, step: Floats) -> Ladder:
    """Put one more subsystem, whose rows are a use and h, in series with a ladder of sums."""
    if len(ladder[0]) * len(step) > 5 * MOST_ROWS:
        raise TooLargeError(_TOO_MANY)
    use, hazard = np.add.outer(step[:, 0], ladder[0]), np.add.outer(step[:, 1], ladder[1][1:, 0])
    use, lowest = _ladder(use.ravel(), hazard.reshape(-1, 1))
    falls = lowest[1:, 0] < lowest[:-1, 0]
    return _ladder(use[falls], lowest[1:][falls])


def _lowest_within(ladders: list[Ladder], room: Floats, lowest: Floats) -> Floats:
    """What fits in every use fits in each, so the lowest value within any one is a bound."""
    for (uses, values), most in zip(ladders, room.T, strict=True):
        lowest = np.maximum(lowest, values[np.searchsorted(uses, most, side="right")])
    return lowest


def _undominated(points: Floats, tick: Callable[[], None]) -> Ints:
    """Return some rows, such that every row is at or above one of them in all columns."""
    rows = np.lexsort(points.T[::-1])
    # In this order a row can only be beaten from above. A quick pass tries the row just above.
    is_beaten = np.zeros(len(rows), dtype=bool)
    is_beaten[1:] = (points[rows[1:]] >= points[rows[:-1]]).all(axis=1)
    rows, kept = rows[~is_beaten], []
    columns = np.ascontiguousarray(points[rows].T)
    while len(rows):
        tick()
        kept.append(rows[0])
        stays = (columns < columns[:, :1]).any(axis=0)
        rows, columns = rows[stays], columns.compress(stays, axis=1)
    return np.array(kept, dtype=int)


def _batches(rows: Ints, size: int) -> list[Ints]:
    size = max(size, 1)
    return [rows[start : start + size] for start in range(0, len(rows), size)]
