"""Tabulates, of each subsystem's mixes, those that could be in a better design.

Each subsystem has a *pool* of real mixes, and ladders that bound all its wanted ones. Beams fill
the pools, and the best design that the pools allow narrows what is wanted. A pool is complete once
a search has yielded every wanted mix. If that is slow, it is tried again on finer grids.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from rrap_pymoo.exact.archive import Archive
from rrap_pymoo.exact.capacity.accounts import ANY_FAILURE, accounts_of
from rrap_pymoo.exact.capacity.ladders import Allowed, Ladder, Surroundings
from rrap_pymoo.exact.capacity.mixes import MixSearch
from rrap_pymoo.exact.capacity.pools import Pool
from rrap_pymoo.exact.clock import Stop, StoppedError
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.tables import OptionTables
from rrap_pymoo.exact.tolerances import LAW_ROUNDING, SUM_ROUNDING
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.subsystems.capacity import CapacityParts

_FEW_MIXES = 1_000
_ROUNDS = ((150, 30.0), (400, 200.0), (1100, np.inf))
"""The side of the grids, and the work after which a search is given up."""
_BEAM_WIDTH = 64
_MOST_BEAMS = 4
_WORK_BETWEEN_DESIGNS = 30.0


class MixListing:
    """`search` is to find the best designs in the tables of what it is handed."""

    def __init__(
        self,
        problem: ListedPartsProblem,
        best: Incumbent | Archive,
        search: Callable[[Incumbent | Archive], None],
    ) -> None:
        self._problem, self._best, self._search = problem, best, search
        self._compared, self._accounts = problem.compared_resources(), accounts_of(problem, best)
        self._pools = [Pool(problem, index, best.clock) for index in range(len(problem.models))]
        self._open: dict[int, CapacityParts] = {}
        self._ladders: list[list[Ladder]] = []
        for index, (model, pool) in enumerate(zip(problem.models, self._pools, strict=True)):
            if not isinstance(model, CapacityParts):
                pool.add(problem.options(index).genes)
            elif (genes := model.few_options(pool.room, _FEW_MIXES)) is not None:
                pool.add(genes)
            else:
                self._open[index] = model
                pool.add(model.one_type_options(_FEW_MIXES // 5))
            perfect, least = np.zeros((1, len(problem._shares))), model._least_use()[None]
            figures = (perfect, least) if index in self._open else (pool.shortfall, pool.use)
            self._ladders.append(self._ladders_of(*figures))
        self._has_news = bool(self._open)

    def tabulate(self) -> bool:
        """Give `best` tables that hold the best designs, or close it if it has those already."""
        best = self._best
        if not self._fill_pools():
            best.declare_complete()
            return False
        # The bounds that engines find in the tables must hold for the design in hand as well.
        if isinstance(best, Incumbent) and best.x is not None:
            for pool, span in zip(self._pools, self._problem.gene_slices, strict=True):
                pool.add(best.x[None, span])
        best.tables = self._tables()
        return True

    def _fill_pools(self) -> bool:
        """Tell whether any design is wanted."""
        self._combine()
        for side, work in _ROUNDS:
            for turn in range(_MOST_BEAMS if np.isfinite(work) else 0):
                before = self._standing()
                if not self._sweep(side, self._beam):
                    return False
                self._combine()
                if turn and self._standing() == before:
                    break
            if not self._sweep(side, partial(self._list, work=work)):
                return False
        return True

    def _standing(self) -> object:
        return self._best.value if isinstance(self._best, Incumbent) else len(self._best.F)

    def _ladders_of(self, shortfall: Floats, use: Floats) -> list[Ladder]:
        return [Ladder(shortfall, use @ account.weights) for account in self._accounts]

    def _tables(self) -> OptionTables:
        return OptionTables(self._problem, self._best.clock, [p.options for p in self._pools])

    def _sweep(self, side: int, act: Callable[[int, MixSearch], None]) -> bool:
        """Act on each subsystem whose pool is not complete. Tell whether any design is wanted."""
        problem, best = self._problem, self._best
        if not all(len(ladder) for own in self._ladders for ladder in own):
            return False
        if not self._open:
            return True
        each = [
            Surroundings(account, problem._shares, problem.structure, ladders)
            for account, *ladders in zip(self._accounts, *self._ladders, strict=True)
        ]
        if isinstance(best, Incumbent):
            for surroundings in each:
                whole = surroundings.whole()
                failure = whole.shortfall @ problem._shares
                best.raise_bound(surroundings.account.least_objective(whole.price, failure))
        for index, model in list(self._open.items()):
            wanted = [
                (s.account.weights, partial(self._most_failure, index, s.around(index)))
                for s in each
            ]
            search = MixSearch(model, self._compared, wanted, side, best.clock)
            pool = self._pools[index]
            # A search leaves out the mixes that the pool beats, so the pool's ladders join its own.
            bounds = search.ladders(by_level=len(problem._shares) > 1)
            pairs = zip(bounds, self._ladders_of(pool.shortfall, pool.use), strict=True)
            self._ladders[index] = list(map(Ladder.joined, pairs))
            act(index, search)
            del search  # Its tables are large.
            if not all(map(len, self._ladders[index])):
                return False
            for surroundings, ladder in zip(each, self._ladders[index], strict=True):
                surroundings.update(index, ladder)
        return True

    def _most_failure(self, index: int, allowed: Allowed, price: Floats) -> Floats:
        most, pool = allowed.most_failure(price), self._pools[index]
        if len(self._compared) > 1 or len(self._problem._shares) > 1:
            return most
        # Dropped: a mix in the pool uses no more of the one resource, and fails no more.
        own = Ladder(pool.shortfall, pool.use @ allowed.account.weights).steps()
        least = np.append(ANY_FAILURE, own.shortfall[:, 0] * (1 - LAW_ROUNDING / 2))
        beaten = least[np.searchsorted(own.price, price * (1 + SUM_ROUNDING), "right")]
        return np.minimum(most, beaten)

    def _beam(self, index: int, search: MixSearch) -> None:
        self._add(index, search.beam(_BEAM_WIDTH))

    def _list(self, index: int, search: MixSearch, work: float) -> None:
        clock = self._best.clock
        until, due = clock.work_done + work, clock.work_done
        for genes in search.every():
            self._add(index, genes)
            if self._has_news and (start := clock.work_done) > due:
                self._combine()
                search.refresh()
                due = clock.work_done + max(_WORK_BETWEEN_DESIGNS, 3 * (clock.work_done - start))
            if clock.work_done > until:
                return
        del self._open[index]
        pool = self._pools[index]
        self._ladders[index] = self._ladders_of(pool.shortfall, pool.use)

    def _add(self, index: int, genes: Floats) -> None:
        self._has_news |= self._pools[index].add(genes)

    def _combine(self) -> None:
        """Score the best designs that the pools allow. Their bounds hold for the pools alone."""
        best, has_news, self._has_news = self._best, self._has_news, False
        if not has_news or not best.uses_heuristics or not all(len(p.use) for p in self._pools):
            return
        trial: Incumbent | Archive
        if isinstance(best, Incumbent):
            trial = Incumbent(self._problem, best.progress)
            if best.x is not None:
                trial.score(best.x[None])
        else:
            trial = Archive(self._problem, best.progress, best.points, None)
            trial.score(best.X)
        trial.tables = self._tables()
        try:
            self._search(trial)
        except StoppedError as error:
            if error.stop is not Stop.TOO_LARGE:
                raise
        finally:
            if isinstance(trial, Archive):
                best.score(trial.X)
            elif trial.x is not None:
                best.score(trial.x[None])
