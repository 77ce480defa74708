"""Solves many scenarios of one stochastic problem at once, by listing its designs once."""

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.exact.clock import Clock, Stop, StoppedError
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.stochastic import StochasticProblem

_MOST_PAIRS = 3_000_000
_MOST_OPTIONS = 300
_MOST_CONTENDERS = 40_000
_VALUES_AT_ONCE = 500_000


def optima_by_listing(problem: StochasticProblem, reliabilities: Floats) -> Floats | None:
    """Return each scenario's most reliable design, or None if the designs are too many to list.

    Which designs fit does not depend on the scenario. Of those, one is left out if a subsystem
    could be changed, within the limits, to an option that is sounder in all these scenarios.
    """
    goal = problem.goal
    if goal.objectives != (FAILURE,) or set(goal.ceilings) - set(problem.resource_names):
        return None
    try:
        source = OptionTables(problem, Clock())
        if source.is_empty or max(map(len, source.options)) > _MOST_OPTIONS:
            return None
        picks, room = _fitting_designs(source)
    except (StoppedError, TooLargeError):
        return None
    failures = [
        coding._failure_given(options.genes, problem.hazards_at(index, reliabilities))
        for index, (coding, options) in enumerate(zip(problem.codings, source.options, strict=True))
    ]
    for index, (q, options) in enumerate(zip(failures, source.options, strict=True)):
        for option, use in enumerate(options.use):
            beaten = ((lead := q - q[:, [option]]).min(axis=0) >= 0) & (lead.max(axis=0) > 0)
            # Dropped: with `option`, q is <= in every scenario and < in one, and the design fits.
            picked = picks[:, index]
            stays = ~(beaten[picked] & (use - options.use[picked] <= room).all(axis=1))
            picks, room = picks[stays], room[stays]
    if not 0 < len(picks) <= _MOST_CONTENDERS:
        return None
    best = []
    batches = len(reliabilities) * picks.size // _VALUES_AT_ONCE + 1
    for rows in np.array_split(np.arange(len(reliabilities)), batches):
        by_subsystem = np.array([q[rows][:, p] for q, p in zip(failures, picks.T, strict=True)])
        best.append(problem.structure.failure(np.moveaxis(by_subsystem, 0, -1)).argmin(axis=1))
    return source.designs(picks[np.concatenate(best)])


def _fitting_designs(source: OptionTables) -> tuple[Ints, Floats]:
    """Return every design within the limits, and the room that it leaves."""
    least = [options.use.min(axis=0) for options in source.options]
    picks, room = np.empty((1, 0), dtype=int), source.budget[None] - sum(least)
    for options, lowest in zip(source.options, least, strict=True):
        if len(picks) * len(options) > _MOST_PAIRS:
            raise StoppedError(Stop.TOO_LARGE)
        left = room[:, None] - (options.use - lowest)
        # Dropped: use >= what is picked + the least of the rest > budget.
        rows, added = np.nonzero((left >= 0).all(axis=-1))
        picks, room = np.column_stack([picks[rows], added]), left[rows, added]
    return picks, room
