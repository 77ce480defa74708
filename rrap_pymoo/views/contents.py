"""What is shown of each kind of result, in the terminal and in a report alike."""

from dataclasses import dataclass, field

from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.decision import Decision
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Tables, format_dependability, text_tables
from rrap_pymoo.results.wording import Wording
from rrap_pymoo.studies.batch import Study
from rrap_pymoo.studies.explanation import explain
from rrap_pymoo.views.decisions import decision_of, verdict_of

Shown = Solution | Front | Study
_MOST_POINTS_LISTED = 60


@dataclass(frozen=True)
class Contents:
    """`design` is the one to draw: the solution's, or the point suggested on a front.

    The `decision` leads, where there is one. `verdict` is the banner: what the status means here.
    `tables` are the details, as records of keys and numbers, for `wording.grid`.
    """

    lines: list[str]
    tables: Tables
    notes: tuple[str, ...]
    design: Design | None = None
    decision: Decision | None = None
    verdict: str = ""
    wording: Wording = field(default_factory=Wording)

    def __str__(self) -> str:
        return text_tables(self.lines, self.tables, self.notes)


def contents_of(problem: AllocationProblem, result: Shown, chosen: int | None = None) -> Contents:
    if isinstance(result, Study):
        return Contents(
            [result.headline()], result.tables(), result.notes, wording=problem._wording
        )
    lines, tables = result.lines(), result.tables()
    design = result.design if isinstance(result, Solution) else None
    if isinstance(result, Front) and chosen is not None:
        design, points = result.points[chosen], tables.pop("Front")
        step = -(-len(points) // _MOST_POINTS_LISTED)
        listed = [
            points[index]
            for index in sorted({*range(0, len(points), step), chosen, len(points) - 1})
        ]
        title = (
            "Front" if step == 1 else f"Front: {len(listed)} of its points (--out saves them all)"
        )
        lines.append(f"Suggested: point {chosen + 1}, with {design.lines()[0]}")
        tables = {title: listed} | {
            f"Suggested {name.lower()}": own for name, own in design.tables().items()
        }
    if design is None:
        return Contents(
            lines, tables, result.notes, None, None, verdict_of(result), problem._wording
        )
    tables |= explain(problem, design).tables()
    if design.membership:
        tables["Reliability at each α-cut of the rates"] = [
            {
                "alpha": cut.alpha,
                "from": format_dependability(cut.most_failure),
                "to": format_dependability(cut.least_failure),
            }
            for cut in design.membership
        ]
    decision = decision_of(problem, design)
    return Contents(
        lines, tables, result.notes, design, decision, verdict_of(result), problem._wording
    )
