"""Decides when a problem repays the compiled search."""

from rrap_pymoo.exact.branch.cells import OptionCells
from rrap_pymoo.exact.branch.engine import branch_and_bound
from rrap_pymoo.exact.engine import Engine
from rrap_pymoo.exact.incumbent import Incumbent
from rrap_pymoo.exact.stages.engine import StageProgramme
from rrap_pymoo.exact.sweeps.greedy import upgrade_greedily
from rrap_pymoo.exact.sweeps.pieces import Pieces
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.offers import has_options
from rrap_pymoo.problems.system import SystemProblem

# The general branch and bound goes first. On a small structure it gets as long as numba takes to
# load, and on a large one, long enough for a design and a bound.
_MOST_IN_SMALL_BLOCKS = 20
_WORK_IF_SMALL, _WORK_IF_LARGE = 1_000.0, 150.0


class Sweeps(Engine):
    def refusal(self, problem: AllocationProblem) -> str | None:
        if why := StageProgramme().refusal(problem):
            return why
        return None if has_options(problem) and problem.structure.blocks else "it is a plain series"

    def _search(self, problem: SystemProblem, incumbent: Incumbent) -> None:
        if incumbent.effort:
            return
        in_blocks = sum(len(block.subsystems) for block in problem.structure.blocks)
        if in_blocks > _MOST_IN_SMALL_BLOCKS and incumbent.uses_heuristics:
            upgrade_greedily(problem, incumbent)
        if work := _WORK_IF_SMALL if in_blocks <= _MOST_IN_SMALL_BLOCKS else _WORK_IF_LARGE:
            branch_and_bound(OptionCells(incumbent.tables), incumbent, most_work=work)
        if incumbent.is_closed:
            return
        pieces = Pieces(incumbent.tables, incumbent.clock)
        if not all(map(len, pieces.tables)):
            incumbent.declare_infeasible()
            return
        from rrap_pymoo.exact.sweeps.search import Search

        Search(pieces, incumbent).run()
