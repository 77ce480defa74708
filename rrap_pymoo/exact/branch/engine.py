"""The main loop, which bounds and divides a batch of nodes at a time."""

from dataclasses import replace

import numpy as np

from rrap_pymoo.errors import listing
from rrap_pymoo.exact.branch.allowance import CAVEAT, Stalls
from rrap_pymoo.exact.branch.audit import Audit, Place
from rrap_pymoo.exact.branch.branching import children
from rrap_pymoo.exact.branch.candidates import Candidates
from rrap_pymoo.exact.branch.cells import Cells, OptionCells, RangeCells, log_failure
from rrap_pymoo.exact.branch.linear_form import LinearForm
from rrap_pymoo.exact.branch.nodes import Nodes, Pool
from rrap_pymoo.exact.branch.ranges import narrowed
from rrap_pymoo.exact.branch.relaxation import propagated, relaxed
from rrap_pymoo.exact.engine import Engine, why_no_tables
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.model.arrays import CERTAIN_HAZARD, hazard_of
from rrap_pymoo.model.formula import Function
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_draws, has_options, has_ranges
from rrap_pymoo.problems.redundancy import RedundancyProblem

_CELLS_IN_A_SMALL_BATCH = 3_000
_BATCHES_WITHOUT_PROOF, _BATCHES_AN_EFFORT = 40, 10
_CELLS_OF_A_ROOT, _PIECES_OF_A_ROOT = (500, 1_500), 12
_GAP_OF_A_START = 1e-3
_ABOVE_A_DEBUG_SOLUTION, _LEAST_DEBUG_UNIT = 1e-5, 1e-250


class BranchAndBound(Engine):
    def refusal(self, problem: AllocationProblem) -> str | None:
        if has_draws(problem):
            return "its reliabilities are random"
        if has_options(problem) and not (problem.is_discrete or has_ranges(problem)):
            return "its continuous variables are not ranges of r"
        return None if has_ranges(problem) else why_no_tables(problem)

    def _search(self, problem: RedundancyProblem, incumbent: Incumbent) -> None:
        if problem.is_discrete:
            branch_and_bound(OptionCells(incumbent.tables), incumbent)
            return
        batches = incumbent.effort * _BATCHES_AN_EFFORT if incumbent.effort else np.inf
        if opaque := _opaque_resources(problem):
            incumbent.caveat = (
                f"A proof cannot look inside the Python function for {listing(opaque)}: "
                "write it as a formula, or declare it Monotone."
            )
            batches = min(batches, _BATCHES_WITHOUT_PROOF)
        branch_and_bound(RangeCells(problem), incumbent, batches, proves=not opaque)


def _opaque_resources(problem: RedundancyProblem) -> list[str]:
    return [
        name
        for name, rule in zip(problem.resource_names, problem.formulas.rules, strict=True)
        if isinstance(rule, Function) and "r" in rule.names and not rule.is_monotone
        if problem.goal.rests_on(name)
    ]


def start_from_the_means(incumbent: Incumbent) -> None:
    """The means give a good start, though their bounds prove nothing about the draws."""
    guide = Incumbent(incumbent.problem, incumbent.progress, tolerance=_GAP_OF_A_START)
    try:
        branch_and_bound(OptionCells(incumbent.tables), guide, _BATCHES_WITHOUT_PROOF, proves=False)
    finally:
        if guide.x is not None:
            incumbent.score(guide.x[None])


def branch_and_bound(
    cells: Cells,
    incumbent: Incumbent,
    most_batches: float = np.inf,
    *,
    most_work: float = np.inf,
    proves: bool = True,
) -> None:
    """Search until no node is open. Unless it `proves`, its bounds only guide it."""
    problem, until = cells.problem, incumbent.clock.work_done + most_work
    form, candidates = LinearForm(problem), Candidates(cells, incumbent, until)
    pool, too_narrow, audit = Pool(), Pool(), Audit(incumbent, cells, form)
    stalls = Stalls(incumbent)
    pool.add(_presplit(_root(cells, form), cells, form))
    if incumbent.uses_heuristics:
        incumbent.score(np.linspace(problem.xl, problem.xu, 20))
    batches = 0
    while pool and batches < most_batches and not incumbent.is_closed:
        if incumbent.clock.work_done > until or too_narrow.is_full:
            break
        nodes, cutoff = pool.pop(), cutoff_of(incumbent)
        batches += max(1, len(nodes.cells) // _CELLS_IN_A_SMALL_BATCH)
        # Dropped: objective >= bound >= cutoff.
        nodes = nodes.take(np.flatnonzero(nodes.bound < cutoff))
        work = _work(nodes, cells, form)
        held, nodes = len(nodes.cells), propagated(nodes, cells, form, cutoff)
        if _CELLS_IN_A_SMALL_BATCH < len(nodes.cells) < held:
            nodes = propagated(nodes, cells, form, cutoff)
        newest: list[Nodes] = []
        if len(nodes):
            if form.in_block.any() and incumbent.x is not None:
                nodes = _anchored(nodes, audit.place(incumbent.x))
            found = relaxed(nodes, cells, form, cutoff)
            candidates.offer(found)
            if proves:
                audit.check_relaxation(found)
            found, stalled = stalls.parted(narrowed(found, cells, form, cutoff), work)
            with np.errstate(invalid="ignore"):
                advanced = cutoff - found.nodes.bound < 0.5 * (cutoff - nodes.bound)
            divided, undivided = children(
                found, cells, form, advanced | (incumbent.cutoff < cutoff)
            )
            pool.add(divided)
            if problem.is_discrete:
                _score_leaves(undivided, cells, incumbent)
            else:
                too_narrow.add(undivided := Nodes.joined([undivided, *stalled]))
            newest = [divided, undivided]
        if proves:
            audit.check_open_nodes(cutoff, [pool, too_narrow], newest)
            # A design is in a node, or was dropped at a cutoff, or was scored as a leaf.
            incumbent.raise_bound(min(pool.bound, too_narrow.bound, cutoff, incumbent.cutoff))
        incumbent.clock.tick(work)
        if stalls.is_futile(too_narrow.bound, pool.bound):
            break
    if proves and too_narrow and stalls.has_given_up and not incumbent.is_closed:
        incumbent.caveat = CAVEAT


def cutoff_of(incumbent: Incumbent) -> float:
    """In the test mode, prune from the start as hard as the best of heuristics would allow."""
    if incumbent.debug is None:
        return incumbent.cutoff
    value = incumbent.debug.value
    unit = max(abs(value), _LEAST_DEBUG_UNIT) if incumbent.measure.has_scale else 1.0
    return min(incumbent.cutoff, value + _ABOVE_A_DEBUG_SOLUTION * unit)


def _score_leaves(leaves: Nodes, cells: Cells, incumbent: Incumbent) -> None:
    """A node of single options is one design, and is done with only once that is scored."""
    if len(leaves):
        picks = leaves.cells.reshape(leaves.sizes.shape)
        incumbent.score(cells.designs(picks, np.zeros(picks.shape)))


def _work(nodes: Nodes, cells: Cells, form: LinearForm) -> float:
    """Estimate a batch's milliseconds, from its points and its passes through the diagrams."""
    blocks = [block for term in form.terms for block in term.blocks]
    steps = sum(block.size for block in blocks)
    # A large diagram's levels are wide, so each of its nodes costs fewer calls.
    calls = min(0.15 * steps, 75 + 0.01 * steps)
    return 7 + 1.4e-3 * len(nodes.cells) * len(cells.hazard) + calls + 5e-4 * steps * len(nodes)


def _anchored(nodes: Nodes, place: Place | None) -> Nodes:
    """Where a node holds the incumbent, start from the minorants that are exact there."""
    if place is None:
        return nodes
    inside = nodes.reduce(np.logical_or, place.holds(nodes.cells)).all(axis=1)
    point = np.array([log_failure(place.failures), hazard_of(place.failures)])
    return replace(nodes, reference=np.where(inside[:, None, None], point, nodes.reference))


def _presplit(root: Nodes, cells: Cells, form: LinearForm) -> Nodes:
    """Split a root of few cells at once: whole ranges of r are too loose to be worth a bound."""
    for room in _CELLS_OF_A_ROOT:
        loose = cells.can_split(root.cells)
        if not loose.any() or (pieces := min(room // len(root.cells), _PIECES_OF_A_ROOT)) < 2:
            break
        root = root.with_pieces(*cells.split(root.cells, loose, pieces))
        if room < _CELLS_OF_A_ROOT[-1]:
            # A root with no design is left for the search, which alone makes claims.
            root = propagated(root, cells, form, np.inf) or root
    return root


def _root(cells: Cells, form: LinearForm) -> Nodes:
    sizes = np.bincount(cells.subsystem[cells.roots])[None]
    terms = np.zeros((1, len(form.terms)))
    return Nodes(
        cells=cells.roots,
        sizes=sizes,
        bound=np.array([-np.inf]),
        prices=np.ones((1, len(form.on_use) - 1)),
        reference=np.multiply.outer([[np.log(0.01), 0.01]], np.ones(sizes.size)),
        stride=np.array([0.3]),
        lowest=terms,
        highest=terms + CERTAIN_HAZARD,
    )
