"""One self-contained HTML page for a result."""

import base64
import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.files.output import REPORT_SUFFIXES, check_output, write_whole
from rrap_pymoo.files.problem_file import plain
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.layout import Records, Tables, grid, printable
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.studies.comparison import Comparison
from rrap_pymoo.studies.explanation import compromise
from rrap_pymoo.studies.rule_base import Inference
from rrap_pymoo.studies.rule_check import RuleCheck
from rrap_pymoo.studies.scenarios import Scenarios
from rrap_pymoo.studies.sweeps import Sweep
from rrap_pymoo.views import charts
from rrap_pymoo.views.contents import Shown, contents_of
from rrap_pymoo.views.diagram import plot_diagram
from rrap_pymoo.views.fault_trees import plot_fault_trees
from rrap_pymoo.views.fronts import plot_front
from rrap_pymoo.views.inference import plot_inference
from rrap_pymoo.views.life import plot_life
from rrap_pymoo.views.safety import plot_safety
from rrap_pymoo.views.searches import plot_comparison, plot_convergence
from rrap_pymoo.views.style import rendered

_MOST_ROWS = 500
_STUDY_PLOTS: dict[type, tuple[str, Any]] = {
    Comparison: ("Comparison", plot_comparison),
    Inference: ("The inference", plot_inference),
    Sweep: ("Sweep", charts.plot_sweep),
    Scenarios: ("The optimum over the scenarios", charts.plot_scenarios),
    RuleCheck: ("Cumulative deviation", charts.plot_rule_check),
}
_MEANINGS = {
    "optimal": "Proved: under this model and these data, nothing within the limits is better.",
    "feasible": "Not proved: this meets every limit, but something better may exist.",
    "infeasible": "The limits are not met.",
    "unknown": "No feasible design was found, and none was proved impossible.",
}


def pictures(
    problem: AllocationProblem, result: Shown, chosen: int | None = None, only: str | None = None
) -> Iterator[tuple[str, Figure]]:
    """Yield a result's pictures with their titles, the main one first, or `only` that one."""
    for name, title, draw in _on_offer(problem, result, chosen, only == "convergence"):
        if only in (None, name):
            with contextlib.suppress(TooLargeError):
                yield title, draw()


def _on_offer(
    problem: AllocationProblem, result: Shown, chosen: int | None, wants_convergence: bool
) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
    if type(result) in _STUDY_PLOTS:
        title, plot = _STUDY_PLOTS[type(result)]
        converges = isinstance(result, Comparison) and isinstance(result.reference, Solution)
        if not isinstance(result, Sweep) or any(solution.design for solution in result.solutions):
            yield "convergence" if converges else "main", title, partial(plot, result)
    design = result.design if isinstance(result, Solution) else None
    if isinstance(result, Front) and chosen is not None:
        design, front = result.points[chosen], partial(plot_front, result, chosen=chosen)
        yield "main" if len(result.labels) <= 3 else "parallel", "Front", front
        if len(result.labels) == 3:
            yield "parallel", "Front, on parallel axes", partial(front, parallel=True)
    if isinstance(design, SafetyDesign):
        yield "sil", "Safety integrity level", partial(plot_safety, design)
    if design and design.membership:
        yield "membership", "Membership function", partial(charts.plot_membership, design)
    if design:
        yield "diagram", "Block diagram", partial(plot_diagram, problem, design)
    if design and isinstance(problem, SystemProblem) and problem._over_time():
        yield "life", "Reliability against time", partial(plot_life, problem, design)
    if design and design.mode_risks:
        yield "fault-tree", "Fault trees", partial(plot_fault_trees, problem, design)
    if isinstance(result, Solution) and design and result.history:
        is_telling = result.status == "feasible" and len(result.history) > 2
        if is_telling or wants_convergence:
            yield "convergence", "Convergence", partial(plot_convergence, result)


def save_report(
    problem: AllocationProblem,
    result: Shown,
    path: str | PathLike[str],
    *,
    command: str = "",
    chosen: int | None = None,
) -> None:
    """Write a page with the problem, the result, its explanation and its pictures.

    `command` is what reproduces it, and `chosen` the point to suggest on a front.
    """
    path = Path(path)
    check_output(path, REPORT_SUFFIXES, problem.sources)
    if isinstance(result, Front) and result.points and chosen is None:
        chosen = compromise(result)
    contents = contents_of(problem, result, chosen)
    states = contents.design._state_tables() if contents.design else {}
    status = getattr(result, "status", "")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rrap_pymoo.views", "."),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    run = {
        key: getattr(result, key, None)
        for key in ("algorithm", "seed", "bound", "gap", "n_eval", "seconds")
    }
    page = environment.get_template("report.html").render(
        title=problem.title,
        description=" ".join(problem.description.split()),
        status=status,
        meaning=_MEANINGS.get(status, ""),
        lines=contents.lines,
        notes=contents.notes,
        tables=_grids(contents.tables | states),
        pictures=[
            (
                title,
                base64.b64encode(rendered(figure, "svg")).decode(),
                round(96 * figure.get_figwidth()),
            )
            for title, figure in pictures(problem, result, chosen)
        ],
        inputs=_grids(_inputs(problem)),
        run=_grids({"Run": [{key: value for key, value in run.items() if value is not None}]}),
        command=command,
        version=metadata.version("rrap-pymoo"),
    )
    write_whole(path, page)


def _grids(tables: Tables) -> dict[str, list[list[str]]]:
    return {
        title
        + (
            f" (the first {_MOST_ROWS} of {len(records):,} rows)"
            if len(records) > _MOST_ROWS
            else ""
        ): grid(records[:_MOST_ROWS])
        for title, records in tables.items()
    }


def _inputs(problem: AllocationProblem) -> Tables:
    """Set out all that the problem was built from."""
    stated = plain(problem.arguments, code=repr)
    settings = {"model": type(problem).__name__, "objectives": list(problem.objectives)} | stated
    tables = {
        key: own
        for key, own in stated.items()
        if isinstance(own, list) and own and isinstance(own[0], dict)
    }
    shown = {
        key: own
        for key, own in settings.items()
        if key not in (*tables, "title", "description") and own != {}
    }
    return {
        "Settings": [{"setting": key, "value": _in_words(value)} for key, value in shown.items()]
    } | {key.replace("_", " ").capitalize(): _flat(entries) for key, entries in tables.items()}


def _flat(entries: list[dict[str, Any]]) -> Records:
    """Give each part or version a row of its own."""
    records = []
    for entry in entries:
        kind = "parts" if "parts" in entry else "versions"
        shared = {key: value for key, value in entry.items() if key != kind}
        for part in entry.get(kind, [{}]):
            own = {
                kind[:-1] if key == "name" else f"{kind[:-1]} {key}" * (key in shared) or key: v
                for key, v in part.items()
            }
            records.append(
                {
                    key: v if isinstance(v, float) else _in_words(v)
                    for key, v in (shared | own).items()
                }
            )
    return records


def _in_words(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{key} {_in_words(item, True)}" for key, item in value.items())
    elif isinstance(value, list):
        text = ", ".join(_in_words(item, True) for item in value)
    else:
        return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
    return f"({text})" if nested else text
