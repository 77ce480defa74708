"""One self-contained HTML page for a result."""

import base64
import hashlib
import html
import re
from dataclasses import dataclass, replace
from importlib import metadata, resources
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.files.output import REPORT_SUFFIXES, check_output, write_whole
from rrap_pymoo.model.structure.expression import Network
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.answers import Front
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import printable
from rrap_pymoo.results.wording import chance
from rrap_pymoo.studies.explanation import compromise
from rrap_pymoo.views.blocks import boxes_in
from rrap_pymoo.views.contents import PROVED_INFEASIBLE, Contents, Shown, contents_of
from rrap_pymoo.views.contributions import bars_of
from rrap_pymoo.views.explorer import explorer_of
from rrap_pymoo.views.fonts import warn_of_missing_fonts
from rrap_pymoo.views.page_tables import page_tables
from rrap_pymoo.views.pictures import Picture, on_offer
from rrap_pymoo.views.stated import Rows, model_name, stated_tables
from rrap_pymoo.views.style import Figure, in_units_of, rendered

_MOST_BARS, _MOST_BOXES, _MOST_STATES = 7, 64, 12
_REPEATS = ("Proved best.", PROVED_INFEASIBLE)
_RUN = ("algorithm", "seed", "bound", "gap", "n_eval", "seconds")


@dataclass(frozen=True)
class _Image:
    """A picture as it is embedded, or the `summary` that stands for one too large."""

    title: str
    content: str = ""
    width: int = 0
    height: int = 0
    summary: str = ""
    is_dense: bool = False


def save_report(
    problem: AllocationProblem,
    result: Shown,
    path: str | PathLike[str],
    *,
    command: str = "",
    chosen: int | None = None,
) -> None:
    """Write a page with the decision, its explanation, its pictures and the problem.

    `command` is what reproduces it, and `chosen` the point to suggest on a front.
    """
    path = Path(path)
    check_output(path, REPORT_SUFFIXES, problem.sources)
    if isinstance(result, Front) and result.points and chosen is None:
        chosen = compromise(result)
    contents = contents_of(problem, result, chosen)
    words, decision = contents.wording, contents.decision
    with in_units_of(words):
        images = [
            _image(problem, picture)
            for picture in on_offer(problem, result, chosen)
            if not picture.on_request and picture.name != "front"
        ]
        explorer = None
        if isinstance(result, Front) and chosen is not None:
            explorer = explorer_of(problem, result, chosen)
    details = {title: words.grid(records) for title, records in contents.tables.items()}
    run = {key: value for key in _RUN if (value := getattr(result, key, None)) is not None}
    script = _asset("explorer.js") if explorer else ""
    page = _template().render(
        title=problem.title,
        model=model_name(problem),
        description=" ".join(problem.description.split()),
        status=getattr(result, "status", ""),
        said=_said(problem, result, contents),
        contents=contents,
        decision=decision,
        bars=bars_of(decision, _MOST_BARS) if decision else [],
        explorer=explorer and explorer.data,
        front=explorer and _embedded("The front", explorer.figure, explorer.svg),
        images=images,
        details=details | (_states(contents.design) if contents.design else {}),
        stated=stated_tables(problem),
        run=words.grid([run]) if run else [],
        command=command,
        version=metadata.version("rrap-pymoo"),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    warn_of_missing_fonts(html.unescape(text).strip() for text in re.findall(">([^<]+)", page))
    write_whole(path, page)


def _said(problem: AllocationProblem, result: Shown, contents: Contents) -> list[str]:
    """Return the terminal's first lines, less what the page's title and verdict already say."""
    first, *others = contents.lines
    first = first.removeprefix(f"{problem.title}: ")
    for said in (f"{getattr(result, 'status', '')}.", *_REPEATS, contents.verdict):
        first = first.removeprefix(said).strip()
    first = first.replace("Not proved best: the gap", "The gap", 1)
    return list(filter(None, [first[:1].upper() + first[1:], *others]))


def _asset(name: str) -> str:
    return resources.files("rrap_pymoo.views").joinpath(name).read_text(encoding="utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        finalize=_as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("report.html"), {"page_tables": page_tables})


def _as_text(value: Any) -> Any:
    return value if hasattr(value, "__html__") else printable(str(value))


def _embedded(title: str, figure: Figure, svg: bytes) -> _Image:
    width, height = (round(96 * inches) for inches in figure.get_size_inches())
    return _Image(title, base64.b64encode(svg).decode(), width, height)


def _image(problem: AllocationProblem, picture: Picture) -> _Image:
    tree = problem.structure.tree if isinstance(problem, SystemProblem) else None
    is_diagram = picture.name == "diagram" and tree is not None
    if is_diagram and tree and not isinstance(tree, Network) and boxes_in(tree) > _MOST_BOXES:
        return _Image(picture.title, summary=_in_outline(problem))
    try:
        figure = picture.draw()
    except TooLargeError as error:
        return _Image(picture.title, summary=_in_outline(problem) if is_diagram else str(error))
    image = _embedded(picture.title, figure, rendered(figure, "svg"))
    return replace(image, is_dense=picture.name in ("diagram", "fault-tree"))


def _in_outline(problem: AllocationProblem) -> str:
    """Describe a structure that no page could show legibly."""
    assert isinstance(problem, SystemProblem)
    structure = problem.structure
    size, alone = len(structure.names), len(structure.singles)
    said = f"The system has {size:,} subsystems, and is too large to draw on a page."
    if isinstance(tree := structure.tree, Network):
        nodes = {node for edge in tree.edges for node in edge[:2]}
        said += f" It is a network of {len(nodes):,} nodes and {len(tree.edges):,} links."
    if alone == size:
        return f"{said} All are in series: the failure of any one stops it."
    groups = len(structure.blocks)
    return (
        f"{said} Subsystems whose failure alone stops it: {alone:,}. "
        f"Redundant groups, each of which must work: {groups:,}."
    )


def _states(design: Design) -> dict[str, Rows]:
    """Give each repaired subsystem a row, with its share of time at each number of failures."""
    shares = {
        subsystem.subsystem: subsystem.state_probabilities or () for subsystem in design.subsystems
    }
    most = min(max(map(len, shares.values()), default=0), _MOST_STATES)
    headings = [f"{failed} failed" for failed in range(most)]
    if any(len(states) > most for states in shares.values()):
        headings[-1] = f"{most - 1} or more"
    rows = [
        [name, *map(chance, [*states[: most - 1], sum(states[most - 1 :])][: len(states)])]
        + [""] * (most - len(states))
        for name, states in shares.items()
        if states
    ]
    title = "State probabilities: the share of time with so many parts failed"
    return {title: [["Subsystem", *headings], *rows]} if rows else {}
