"""The main loop, which hands batches of nodes to the kernels. Importing this file loads numba."""

from dataclasses import replace

import numpy as np

from rrap_pymoo.exact.branch.engine import cutoff_of
from rrap_pymoo.exact.branch.nodes import Nodes, Pool
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.sweeps import bounds, descent, exchange, passes
from rrap_pymoo.exact.sweeps.compiling import load
from rrap_pymoo.exact.sweeps.pieces import Pieces
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, STAGE_ROUNDING, UNDERFLOW
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Ints, failure_of, hazard_of
from rrap_pymoo.model.measures import FAILURE

_SWEEPS_AT_THE_ROOT, _SWEEPS = 100, 30
_WORK_OF_A_CALL = 100.0
_KICKS = 20
_FIRST_GUESSING, _SHARE_GUESSING, _SHARE_FROM_THE_BEST = 10.0, 0.1, 0.3


class Search:
    """A node's `reference` has three rows: each piece's `sound` cell, `weak` cell and `share`."""

    def __init__(self, pieces: Pieces, incumbent: Incumbent) -> None:
        self.pieces, self.incumbent, self.layout = pieces, incumbent, pieces.layout
        layout, names = self.layout, pieces.source.names
        self._saved = -1 if incumbent.key == FAILURE else names.index(incumbent.key)
        self._node, self._point = descent.Node.for_(layout), passes.Point.for_(layout)
        self._excess = np.zeros(len(layout.q))
        self._most_use = np.maximum.reduceat(layout.use, layout.firsts[:-1]).sum(axis=0)
        self._is_whole = (layout.use % 1 == 0).all(axis=0)
        self._work_a_pass = 1e-6 * (1.5 * len(layout.up) + 70 * len(layout.firsts) + len(layout.q))
        self._pool, self._random = Pool(), np.random.default_rng(0)
        self._guessing, self._unsettled = _FIRST_GUESSING, np.inf
        self._best: Ints | None = None

    def run(self) -> None:
        incumbent, pool, sweeps = self.incumbent, self._pool, _SWEEPS_AT_THE_ROOT
        debug = self.pieces.debug_cells(incumbent.debug.x) if incumbent.debug else np.empty(0, int)
        pool.add(root := self._root())
        self._load(root)
        while pool and not incumbent.is_closed:
            cutoff = cutoff_of(incumbent)
            children, work = self._divided(self._batch(cutoff), cutoff, sweeps)
            pool.add(children)
            sweeps = _SWEEPS
            if incumbent.debug and incumbent.lacks(incumbent.debug.F[0]):
                self._check_held(debug, incumbent.debug.value)
            # A design is in a node, or was dropped at a cutoff, or was scored as a leaf.
            incumbent.raise_bound(min(pool.bound, self._unsettled, cutoff, incumbent.cutoff))
            incumbent.clock.tick(work)
            self._guessing += _SHARE_GUESSING * work
            while len(children) and incumbent.uses_heuristics and self._guessing > 0:
                self._guess(children)

    def _batch(self, cutoff: float) -> Nodes:
        nodes = self._pool.pop()
        # Dropped: objective >= bound >= cutoff.
        rows = np.flatnonzero(nodes.bound < cutoff)
        most = 1 + int(_WORK_OF_A_CALL / (20 * self._work_a_pass))
        if len(rows) > most:
            self._pool.add(nodes.take(rows[most:]))
        return nodes.take(rows[:most])

    def _divided(self, nodes: Nodes, cutoff: float, sweeps: int) -> tuple[Nodes, float]:
        """Bound the nodes and score the leaves. Return the others' children, and the work done."""
        sides, found = np.zeros(len(nodes.cells), dtype=np.int8), np.empty(len(nodes))
        made = bounds.divide(
            *(self.layout, self._node, self._point, self._ceilings(cutoff)),
            *(nodes.cells, nodes.sizes, nodes.reference, nodes.prices),
            *(found, sides, self._excess, sweeps),
        )
        least = failure_of(np.maximum(found, 0)) if self._saved < 0 else found
        nodes = replace(nodes, bound=np.fmax(nodes.bound, least))
        if len(leaves := nodes.cells[sides == bounds.LEAF].reshape(-1, nodes.sizes.shape[1])):
            # One that is over a limit by its last digit may have displaced a feasible design.
            self._unsettled = min(self._unsettled, self._score(leaves))
        children = [nodes.keeping(sides & side > 0) for side in (bounds.LEFT, bounds.RIGHT)]
        return Nodes.joined(children), 0.5 + made * self._work_a_pass

    def _root(self) -> Nodes:
        layout = self.layout
        weakest, no_terms = layout.firsts[1:] - 1.0, np.empty((1, 0))
        least_use = np.minimum.reduceat(layout.use, layout.firsts[:-1]).sum(axis=0)
        least = 0.0 if self._saved < 0 else least_use[self._saved]
        return Nodes(
            cells=np.arange(len(layout.q)),
            sizes=np.diff(layout.firsts)[None],
            bound=np.array([least - LAW_ROUNDING * abs(least)]),
            prices=np.zeros((1, len(layout.step))),
            reference=np.array([[weakest, weakest, 0 * weakest]]),
            stride=np.zeros(1),
            lowest=no_terms,
            highest=no_terms,
        )

    def _ceilings(self, cutoff: float) -> bounds.Ceilings:
        allowed = with_allowance(self.incumbent.problem.goal.ceilings.get(FAILURE, 1.0))
        # No design reaches the second, which stands in for no limit.
        budget = np.minimum(self.pieces.source.budget, self._most_use + 1 + self.layout.step)
        if self._saved < 0:
            allowed = min(allowed, cutoff)
        else:
            budget[self._saved] = min(budget[self._saved], cutoff)
        # A sum of whole numbers <= budget is <= its whole part.
        budget = np.where(self._is_whole, np.floor(budget), budget)
        allowed *= 1 + STAGE_ROUNDING
        hazard = float(hazard_of(allowed)) if allowed < 1 else np.inf
        return bounds.Ceilings(hazard, budget, self._saved, LAW_ROUNDING, UNDERFLOW)

    def _score(self, cells: Ints) -> float:
        """Return the least objective among those that are over a limit only by rounding."""
        before = self.incumbent.value
        objective, G = self.incumbent.score(self.pieces.designs_of(cells))
        fits = (G <= 0).all(axis=1)
        if self.incumbent.value < before:
            self._best = cells[np.where(fits, objective, np.inf).argmin()]
        return float(objective[~fits & (G <= STAGE_ROUNDING).all(axis=1)].min(initial=np.inf))

    def _guess(self, nodes: Nodes) -> None:
        """Search locally from a node's reference, rounded at random, or from the best design."""
        layout, random, incumbent = self.layout, self._random, self.incumbent
        row, cutoff = random.integers(len(nodes)), incumbent.cutoff
        sound, weak, share = nodes.reference[row]
        picks = np.where(random.random(len(share)) < share, weak, sound).astype(np.intp)
        if self._best is not None and random.random() < _SHARE_FROM_THE_BEST:
            picks = self._best.copy()
        kicked = random.integers(len(picks), size=(_KICKS, 2))
        kicks = random.integers(layout.firsts[kicked], layout.firsts[kicked + 1])
        ceilings = self._ceilings(cutoff)
        if self._saved >= 0:  # The search fills a budget, so try one between bound and cutoff.
            spare = max(ceilings.budget[self._saved] - nodes.bound[row], 0.0)
            ceilings.budget[self._saved] -= spare * random.random() ** 2
        hazard, made = exchange.explore(
            *(layout, self._point, ceilings, picks, kicks, picks.copy(), ceilings.budget.copy()),
            int(_WORK_OF_A_CALL / self._work_a_pass),
        )
        if hazard < ceilings.hazard:
            self._score(picks[None])
        if incumbent.cutoff < cutoff and incumbent.passes(cutoff, incumbent.value):
            self._check_held(picks, incumbent.value)
        if incumbent.x is not None:  # A general search would only take time from this one.
            incumbent.progress.fallback = None
        work = 0.1 + made * (self._work_a_pass + 2e-6 * layout.use.size)
        self._guessing -= work
        incumbent.clock.tick(work)

    def _check_held(self, cells: Ints, value: float) -> None:
        """Require an open node with bound <= value, for a design below every cutoff so far."""
        holds = np.zeros(len(self.layout.q), dtype=bool)
        holds[cells] = True
        for nodes in self._pool:
            inside = nodes.reduce(np.logical_or, holds[nodes.cells]).all(axis=1)
            if not self.incumbent.passes(nodes.bound[inside], value).all():
                return
        self.incumbent.withdraw(f"No open node holds a design of {value!r} with a bound below it.")

    def _load(self, root: Nodes) -> None:
        """Callees come first, so that no one step is long."""
        layout, node, point, ceilings = self.layout, self._node, self._point, self._ceilings(np.inf)
        floats, ints, whole = self._excess, root.cells, (layout, node, point)
        batch = ints, root.sizes, root.reference, root.prices, floats, ints.astype(np.int8)
        calls = [
            (passes.pass_down, layout, point),
            (passes.pass_up, layout, point, 0.0),
            (descent.place, *whole),
            (descent.sweep, *whole, floats, 0.0),
            (bounds.drop_unaffordable, layout, node, ceilings, floats),
            (bounds.drop_too_weak, *whole, ceilings),
            (bounds.take_floor, *whole),
            (bounds.drop_by_prices, *whole, 0.0, ceilings, floats),
            (bounds.bound_node, *whole, ceilings, floats, 0),
            (bounds.chosen_cut, *whole),
            (bounds.divide, *whole, ceilings, *batch, floats, 0),
            (exchange.settle, layout, point, ceilings, ints, 0, floats, 0),
            (exchange.explore, layout, point, ceilings, ints, root.sizes, ints, floats, 0),
        ]
        load(calls, self.incumbent.clock)
