"""Which pictures a result has."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.structure.expression import Network
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.studies.comparison import Comparison
from rrap_pymoo.studies.rule_base import Inference
from rrap_pymoo.studies.rule_check import RuleCheck
from rrap_pymoo.studies.scenarios import Scenarios
from rrap_pymoo.studies.sweeps import Sweep
from rrap_pymoo.views import charts
from rrap_pymoo.views.contents import Shown
from rrap_pymoo.views.contributions import plot_contributions
from rrap_pymoo.views.decisions import decision_of
from rrap_pymoo.views.diagram import plot_diagram
from rrap_pymoo.views.events import has_fault_tree
from rrap_pymoo.views.fault_trees import plot_fault_trees, plot_system_tree
from rrap_pymoo.views.fronts import plot_front
from rrap_pymoo.views.inference import plot_inference
from rrap_pymoo.views.life import plot_life
from rrap_pymoo.views.safety import plot_safety
from rrap_pymoo.views.searches import plot_comparison, plot_convergence
from rrap_pymoo.views.style import Figure, in_units_of

_STUDY_PLOTS: dict[type, tuple[str, Any]] = {
    Comparison: ("Comparison", plot_comparison),
    Inference: ("The inference", plot_inference),
    Sweep: ("The best design at each value", charts.plot_sweep),
    Scenarios: ("The optimum over the scenarios", charts.plot_scenarios),
    RuleCheck: ("Cumulative deviation", charts.plot_rule_check),
}


@dataclass(frozen=True)
class Picture:
    """`name` is what `--picture` calls it. One that is `on_request` is not in a report."""

    name: str
    title: str
    draw: Callable[[], Figure]
    on_request: bool = False


def pictures(
    problem: AllocationProblem, result: Shown, chosen: int | None = None, only: str | None = None
) -> Iterator[tuple[str, Figure]]:
    """Yield a result's pictures with their titles, the main one first, or `only` that one."""
    for picture in on_offer(problem, result, chosen):
        if only == picture.name or not (only or picture.on_request):
            with contextlib.suppress(TooLargeError):
                with in_units_of(problem._wording):
                    figure = picture.draw()
                yield picture.title, figure


def on_offer(problem: AllocationProblem, result: Shown, chosen: int | None) -> Iterator[Picture]:
    if type(result) in _STUDY_PLOTS:
        title, plot = _STUDY_PLOTS[type(result)]
        converges = isinstance(result, Comparison) and isinstance(result.reference, Solution)
        if not isinstance(result, Sweep) or any(solution.design for solution in result.solutions):
            yield Picture("convergence" if converges else "main", title, partial(plot, result))
    if isinstance(result, Front) and chosen is not None:
        front = partial(plot_front, result, chosen=chosen)
        if len(result.labels) <= 3:
            yield Picture("front", "Front", front)
        if len(result.labels) >= 3:
            yield Picture("parallel", "Front, on parallel axes", partial(front, parallel=True))
        yield from _of_design(problem, result.points[chosen])
    if isinstance(result, Solution) and result.design:
        yield from _of_design(problem, result.design)
        if result.history:
            is_telling = result.status == "feasible" and len(result.history) > 2
            draw = partial(plot_convergence, result)
            yield Picture("convergence", "Convergence", draw, not is_telling)


def _of_design(problem: AllocationProblem, design: Design) -> Iterator[Picture]:
    if isinstance(design, SafetyDesign):
        yield Picture("sil", "Safety integrity level", partial(plot_safety, design))
    if design.membership:
        yield Picture("membership", "Membership function", partial(charts.plot_membership, design))
    if is_tree := has_fault_tree(problem):
        yield Picture("fault-tree", "Fault tree", partial(plot_system_tree, problem, design))
    is_network = isinstance(problem, SystemProblem) and isinstance(problem.structure.tree, Network)
    title = "Network" if is_network else "Block diagram"
    yield Picture("diagram", title, partial(plot_diagram, problem, design), is_tree)
    if isinstance(problem, SystemProblem) and problem._over_time():
        yield Picture("life", "Reliability against time", partial(plot_life, problem, design))
    if design.mode_risks:
        yield Picture("fault-tree", "Fault trees", partial(plot_fault_trees, problem, design))
    yield Picture(
        "contributions",
        "Contributions",
        lambda: plot_contributions(decision_of(problem, design)),
        on_request=True,
    )
