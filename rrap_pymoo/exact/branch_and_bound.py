"""Branch and bound over cells, for any structure, any goal, and continuous `r`."""

import numpy as np

from rrap_pymoo.exact.audit import Audit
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
_ABOVE_A_DEBUG_SOLUTION = 1e-5


def branch_and_bound(
    problem: SystemProblem,
    cells: Cells,
    search: Search,
    *,
    proves: bool = True,
    most_batches: float = np.inf,
) -> None:
    """Search until no node is open. Unless it `proves`, its bounds only guide it.

    Every feasible design below the cutoff is in an open node, whose bound is at most its value.
    """
    rows, candidates = Rows(problem), Candidates(cells, search)
    pool, too_narrow, audit = Pool(), Pool(), Audit(search, cells, rows)
    pool.add(_root(cells, rows))
    if search.uses_heuristics:
        search.score(np.linspace(problem.xl, problem.xu, 20))
    batches = 0
    while pool and batches < most_batches and not search.is_closed:
        nodes, cutoff = pool.pop(), _cutoff(search)
        batches += max(1, len(nodes.cells) // _CELLS_IN_A_SMALL_BATCH)
        # Dropped: objective >= bound >= cutoff.
        nodes = nodes.take(np.flatnonzero(nodes.bound < cutoff))
        work = _work(nodes, cells, rows)
        for _ in range(2):
            nodes = shrunk(nodes, cells, rows, cutoff)
        newest: list[Nodes] = []
        if len(nodes):
            found = relaxed(nodes, cells, rows, cutoff)
            candidates.offer(found)
            if proves:
                audit.check_relaxation(found)
            with np.errstate(invalid="ignore"):
                advanced = cutoff - found.nodes.bound < 0.5 * (cutoff - nodes.bound)
            divided, undivided = children(found, cells, rows, advanced | (search.cutoff < cutoff))
            pool.add(divided)
            if problem.is_discrete:
                _score_leaves(undivided, cells, search)
            else:
                too_narrow.add(undivided)
            newest = [divided, undivided]
        if proves:
            audit.check_open_nodes(cutoff, [pool, too_narrow], newest)
            # A design is in a node, or was dropped at a cutoff, or was scored as a leaf.
            search.raise_bound(min(pool.bound, too_narrow.bound, cutoff, search.cutoff))
        search.clock.tick(work)


def _cutoff(search: Search) -> float:
    """In the test mode, prune from the start as hard as the best of heuristics would allow."""
    if search.debug is None:
        return search.cutoff
    value = search.debug.value
    unit = 1.0 if search.key == "z" else max(abs(value), 1e-250)
    return min(search.cutoff, value + _ABOVE_A_DEBUG_SOLUTION * unit)


def _score_leaves(leaves: Nodes, cells: Cells, search: Search) -> None:
    """A node of single options is one design, and is done with only once that is scored."""
    if len(leaves):
        picks = leaves.cells.reshape(leaves.sizes.shape)
        search.score(cells.designs(picks, np.zeros(picks.shape)))


def _work(nodes: Nodes, cells: Cells, rows: Rows) -> float:
    """Estimate a batch's milliseconds, from its points and its passes through the diagrams."""
    blocks = [block for term in rows.terms for block in term.blocks]
    steps = sum(block.size for block in blocks)
    return 7 + 1.4e-3 * len(nodes.cells) * len(cells.hazard) + steps * (0.15 + 5e-4 * len(nodes))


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
