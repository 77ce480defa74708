"""Prices for the knapsack's limits. Any that are >= 0 give a valid bound, so none can be wrong.

The best are the linear relaxation's. It is solved by Dantzig and Wolfe's method: a tiny programme
mixes whole solutions to meet the limits, and its prices choose the next solution, stage by stage.
A general solver takes far longer on a long series, and longer to import than a short one to prove.
"""

import numpy as np

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.exact.stages.rows import Rows
from rrap_pymoo.model.arrays import Floats

_SPREADS = (0.01, 0.04, 0.15, 0.6)
_ROUNDS_A_LIMIT, _PIVOTS_A_ROUND = 150, 50
_PRICE_OF_EXCESS = 1e7
_SETTLED, _LEAST_PIVOT = 1e-12, 1e-11


def best_prices(rows: Rows, budget: Floats, clock: Clock) -> Floats:
    """Return a price for each column. Column 0 is minimised, and has the price 1."""
    prices = np.zeros(len(budget))
    prices[0] = 1.0
    least = rows.least(rows.values)
    spans = (-rows.least(-rows.values) - least).sum(axis=0)
    room = budget - least.sum(axis=0)
    limited = 1 + np.flatnonzero(((room < spans) & (spans > 0))[1:])
    if not len(limited) or not spans[0] > 0:
        return prices
    # Each limit becomes about 1. The objective is left alone: its optimum may be 1e-30 of its span.
    scales = np.append(1.0, np.maximum(room, 1e-6 * spans)[limited])
    columns = np.ascontiguousarray(((rows.values - least[rows.stage])[:, [0, *limited]] / scales).T)
    mix = _Mix(room[limited] / scales[1:], _PRICE_OF_EXCESS * spans[0])
    trial, best, highest = np.append(1.0, np.zeros(len(limited))), prices[limited], -np.inf
    for _ in range(_ROUNDS_A_LIMIT * len(limited)):
        clock.tick(0.1 + 6e-6 * len(rows))
        solution = columns[:, rows.cheapest(trial @ columns)].sum(axis=1)
        if (bound := trial @ solution - trial[1:] @ mix.room) >= highest:
            best, highest = trial[1:], bound
        if not mix.improved_by(solution):
            break
        trial = np.append(1.0, mix.prices)
    prices[limited] = best / scales[1:]
    return prices


def spread_round(prices: Floats, budget: Floats) -> Floats:
    """Return the prices, then others near them, which bound a state that strays from its share."""
    limited = 1 + np.flatnonzero(np.isfinite(budget[1:]))
    scales = np.abs(budget[limited]) + (budget[limited] == 0)
    typical = (prices[limited] @ scales) / scales
    # These only need to be varied, and the same every time.
    noise = np.random.default_rng(0).standard_normal((2 * len(limited), len(limited)))
    shifts = np.vstack([sign * s * noise for s in _SPREADS for sign in (1, -1)])
    spread = np.tile(prices, (len(shifts), 1))
    spread[:, limited] = np.maximum(prices[limited] * np.exp(shifts), 0.1 * typical * shifts)
    return np.vstack([prices, spread])


class _Mix:
    """The least objective of a mix of solutions within `room`, by the simplex method.

    The rows are the limits, and that the shares add up to 1. The columns are a slack for each
    limit, a dear stand-in that meets every limit, and the solutions.
    """

    def __init__(self, room: Floats, dear: float) -> None:
        self.room, self.prices = room, np.zeros(len(room))
        self._sides = np.append(room, 1.0)
        self._columns = np.eye(len(room) + 1)
        self._columns[:-1, -1] = room - 1
        self._costs = np.append(np.zeros(len(room)), dear)
        self._basis = np.arange(len(room) + 1)

    def improved_by(self, solution: Floats) -> bool:
        """Add a solution's sums, and tell whether that led to new prices."""
        self._columns = np.column_stack([self._columns, np.append(solution[1:], 1.0)])
        self._costs = np.append(self._costs, solution[0])
        pivots = 0
        try:
            while pivots < _PIVOTS_A_ROUND and self._pivot():
                pivots += 1
        except np.linalg.LinAlgError:
            return False
        return pivots > 0 and bool(np.isfinite(self.prices).all())

    def _pivot(self) -> bool:
        basis = self._basis
        inverse = np.linalg.inv(self._columns[:, basis])
        duals = self._costs[basis] @ inverse
        self.prices = np.maximum(-duals[:-1], 0.0)
        reduced = self._costs - duals @ self._columns
        reduced[basis] = 0.0
        entering = reduced.argmin()
        if not reduced[entering] < -_SETTLED * np.abs(duals).sum():
            return False
        direction = inverse @ self._columns[:, entering]
        falling = np.flatnonzero(direction > _LEAST_PIVOT)
        if not len(falling):
            return False
        shares = np.maximum(inverse @ self._sides, 0.0)
        basis[falling[(shares[falling] / direction[falling]).argmin()]] = entering
        return True
