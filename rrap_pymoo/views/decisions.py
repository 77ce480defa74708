"""A design put as a decision: what to buy, what it costs, and what it achieves."""

from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Answer
from rrap_pymoo.results.decision import Contribution, Decision, KeyFigure, Section
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.wording import chance, label, percent
from rrap_pymoo.studies.explanation import explain

_VERDICTS = {
    "optimal": "Proved: under this model and these data, nothing within the limits is better.",
    "feasible": "Not proved: this meets every limit, but something better may exist.",
    "infeasible": "The limits are not met.",
    "unknown": "No feasible design was found, and none was proved impossible.",
}


def verdict_of(answer: Answer) -> str:
    return _VERDICTS[answer.status]


def decision_of(problem: AllocationProblem, design: Design) -> Decision:
    """Describe any one design, such as a point of a front. Nothing is solved."""
    words, totals = problem._wording, design.totals()
    shares = sorted(explain(problem, design).subsystems, key=lambda row: -row["share"])
    return Decision(
        headline=tuple(design.lines()),
        figures=tuple(KeyFigure(label(key), words.amount(key, totals[key])) for key in totals),
        buy=Section("What to buy", rows=tuple(map(tuple, words.grid(design.to_records())))),
        contributions_title="Where failures come from",
        contributions=tuple(
            Contribution(
                row["subsystem"],
                100 * row["share"],
                percent(row["share"]),
                chance(row[design._failure_name]),
            )
            for row in shares
        ),
    )
