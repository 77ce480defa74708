"""Branch and bound over cells, for any structure, any goal, and continuous `r`."""

import numpy as np

from rrap_pymoo.exact.branching import children
from rrap_pymoo.exact.candidates import Candidates
from rrap_pymoo.exact.cells import Cells
from rrap_pymoo.exact.nodes import Nodes, Pool
from rrap_pymoo.exact.relaxation import relaxed, shrunk
from rrap_pymoo.exact.rows import Rows
from rrap_pymoo.exact.search import Search
from rrap_pymoo.model.arrays import CERTAIN_HAZARD
from rrap_pymoo.problems.system import SystemProblem

_CELLS_IN_A_SMALL_BATCH = 3_000


def branch_and_bound(
    problem: SystemProblem,
    cells: Cells,
    search: Search,
    *,
    proves: bool = True,
    most_batches: float = np.inf,
) -> None:
    """Search until no node is open. Unless it `proves`, its bounds only guide it."""
    rows, pool, candidates = Rows(problem), Pool(), Candidates(cells, search)
    pool.add(_root(cells, rows))
    search.score(np.linspace(problem.xl, problem.xu, 20))
    undivided, batches = np.inf, 0
    while pool and batches < most_batches and not search.is_closed:
        search.clock.tick()
        nodes = pool.pop()
        batches += max(1, len(nodes.cells) // _CELLS_IN_A_SMALL_BATCH)
        nodes = nodes.take(np.flatnonzero(nodes.bound < search.cutoff))
        for _ in range(2):
            nodes = shrunk(nodes, cells, rows, search.cutoff)
        if len(nodes):
            cutoff = search.cutoff
            found = relaxed(nodes, cells, rows, cutoff)
            candidates.offer(found)
            with np.errstate(invalid="ignore"):
                advanced = cutoff - found.nodes.bound < 0.5 * (cutoff - nodes.bound)
            divided, stuck = children(found, cells, rows, advanced | (search.cutoff < cutoff))
            # A node of single options is one design, which has just been scored.
            undivided = min(undivided, np.inf if problem.is_discrete else stuck)
            pool.add(divided)
        if proves:
            search.raise_bound(min(pool.bound, undivided, search.cutoff))


def _root(cells: Cells, rows: Rows) -> Nodes:
    sizes = np.bincount(cells.subsystem[cells.roots])[None]
    terms = np.zeros((1, len(rows.terms)))
    return Nodes(
        cells=cells.roots,
        sizes=sizes,
        bound=np.array([-np.inf]),
        prices=np.ones((1, len(rows.keys) - 1)),
        reference=np.multiply.outer([[np.log(0.01), 0.01]], np.ones(sizes.size)),
        stride=np.array([0.3]),
        lowest=terms,
        highest=terms + CERTAIN_HAZARD,
    )
