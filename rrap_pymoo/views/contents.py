"""What is shown of each kind of result, in the terminal and in a report alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rrap_pymoo.inputs.multistate import MARKET
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.decision import Decision, KeyFigure
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Tables, format_dependability, grid, text_blocks, without
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.results.wording import Wording, percent
from rrap_pymoo.studies.advice import advised
from rrap_pymoo.studies.assessment import Assessment
from rrap_pymoo.studies.batch import Study
from rrap_pymoo.studies.explanation import mode_shares
from rrap_pymoo.studies.shares import shares_of
from rrap_pymoo.studies.sweeps import Sweep
from rrap_pymoo.views import advice
from rrap_pymoo.views.decisions import decision_of, outcome_of, retitled

Shown = Solution | Front | Study
_MOST_POINTS_LISTED, _MOST_CONTRIBUTIONS_LISTED = 60, 8
_VERDICTS = {
    "optimal": "Proved: under this model and these data, nothing within the limits is better.",
    "feasible": "Not proved: this meets every limit, but something better may exist.",
    "infeasible": "Proved: no design meets all that is asked.",
    "unknown": "No feasible design was found, and none was proved impossible.",
}
_FRONT_VERDICTS = _VERDICTS | {
    "optimal": "Proved: no design beats one of these in an objective without losing in another.",
    "feasible": "Not proved: each of these meets every limit, but better ones may exist.",
}
_NO_CHOICE = "There is nothing to choose, so the tree was scored as it stands."
PROVED_INFEASIBLE = "It is proved that no design is feasible."
_DETAILS = ("highest_sil", "mean_up_time", "mean_down_time")


@dataclass(frozen=True)
class Contents:
    """`design` is the one to draw: the solution's, or the point suggested on a front.

    `lines` give the status and the message, and `verdict` is the banner: what that status means
    here. Then comes the `decision`, if there is one. `tables` are the details, as records of keys
    and numbers, for `wording.grid`. A note that the decision states is not among the `notes` again.
    """

    lines: list[str]
    tables: Tables
    notes: tuple[str, ...]
    design: Design | None = None
    decision: Decision | None = None
    verdict: str = ""
    wording: Wording = field(default_factory=Wording)
    is_worded: bool = True
    """A study of algorithms keeps its keys and its digits in the terminal."""

    def __str__(self) -> str:
        decision = self.decision or Decision(headline=())
        figures = [(figure.label, figure.value, figure.remark) for figure in decision.figures]
        shares = [(bar.name, bar.share, bar.amount) for bar in decision.contributions]
        if len(shares) > _MOST_CONTRIBUTIONS_LISTED + 1:
            rest = decision.contributions[_MOST_CONTRIBUTIONS_LISTED:]
            share = percent(sum(bar.percent for bar in rest) / 100)
            shares[_MOST_CONTRIBUTIONS_LISTED:] = [(f"{len(rest):,} others", share, "")]
        first, last = (
            [(section.title, section.sentences, section.rows) for section in sections if section]
            for sections in (
                (decision.changes, decision.buy),
                (decision.held_back, decision.firmness),
            )
        )
        shared = [("Subsystem", "Share", "On its own"), *shares] if len(shares) > 1 else []
        cells = self.wording.grid if self.is_worded else grid
        return text_blocks(
            [*self.lines, *decision.headline],
            [
                *first[: bool(decision.changes)],
                ("Key figures", (), figures),
                *first[bool(decision.changes) :],
                (decision.contributions_title, (), shared),
                *last,
                *((title, (), cells(records)) for title, records in self.tables.items()),
            ],
            self.notes,
        )


def contents_of(problem: AllocationProblem, result: Shown, chosen: int | None = None) -> Contents:
    """A solution that has no advice yet gets it here, by further solves."""
    if isinstance(result, Study):
        contents = Contents([result.headline()], result.tables(), result.notes)
        return replace(contents, wording=problem._wording, is_worded=isinstance(result, Sweep))
    if isinstance(result, Front):
        contents = _of_front(problem, result, chosen)
    elif isinstance(result, Assessment):
        contents = _of_assessment(problem, result)
    else:
        contents = _of_solution(problem, advised(problem, result))
    verdicts = _FRONT_VERDICTS if isinstance(result, Front) else _VERDICTS
    held_back = contents.decision and contents.decision.held_back
    return replace(
        contents,
        notes=tuple(n for n in contents.notes if not (held_back and n in held_back.sentences)),
        verdict=contents.verdict or verdicts[result.status],
        wording=problem._wording,
    )


def _of_solution(problem: AllocationProblem, result: Solution) -> Contents:
    found, design = result._advice, result.design
    assert found is not None
    held_back, firmness = advice.held_back(problem, found), advice.firmness(problem, found)
    if design is not None:
        lines = [result.headline(), *result.lines()[1 + len(design.lines()) :]]
        decision = replace(decision_of(problem, design), held_back=held_back, firmness=firmness)
        verdict = _NO_CHOICE if design.subsystems and decision.buy is None else ""
        return Contents(lines, _details(problem, design), result.notes, design, decision, verdict)
    opening, reasons = _why_none(result)
    if found.design is None:
        return Contents([opening], {}, result.notes, None, Decision(headline=reasons))
    near = decision_of(problem, found.design)
    decision = replace(
        near,
        headline=reasons,
        # With no limit it is merely the most of everything.
        figures=near.figures if problem.limits else (),
        buy=retitled(near.buy, "The nearest design found") if problem.limits else None,
        held_back=held_back,
    )
    return Contents([opening], {}, result.notes, None, decision)


def _why_none(result: Solution) -> tuple[str, tuple[str, ...]]:
    """Part a proof that no design will do from its reasons, of which the first leads."""
    opening, proof, reasons = result.headline().rpartition(PROVED_INFEASIBLE)
    if not proof:
        return result.headline(), ()
    reasons = reasons.strip().replace("No design was found that meets", "No design meets", 1)
    first, stop, rest = reasons.partition(". ")
    return opening + proof, tuple(filter(None, [first + stop.strip(), rest]))


def _of_assessment(problem: AllocationProblem, result: Assessment) -> Contents:
    today, problem = result.design, problem.for_one_answer()
    decision = decision_of(problem, replace(today, installed_failure=None))
    headline = [outcome_of(problem, today, "Today's design")]
    headline += decision.headline[decision.headline.index(outcome_of(problem, today)) + 1 :]
    tables = _details(problem, today)
    if changes := advice.changes(problem, result):
        assert result.best and result.best.design
        headline.insert(0, advice.effect_of_changes(problem, result))
        better = decision_of(problem, result.best.design)
        if best := better.buy:
            records = [dict(zip(best.rows[0], row, strict=True)) for row in best.rows[1:]]
            tables = {"The design after the changes": records} | tables
        decision = replace(
            decision,
            figures=_before_and_after(decision.figures, better.figures),
            contributions_title=decision.contributions_title.replace("the", "today's", 1),
        )
    decision = replace(
        decision,
        headline=tuple(headline),
        changes=changes,
        buy=retitled(decision.buy, "Today's design"),
    )
    verdict = _verdict_on(result)
    lines = [f"{result.problem}: {result.status}. {verdict}"]
    return Contents(lines, tables, result.notes, today, decision, verdict)


def _before_and_after(
    today: Sequence[KeyFigure], better: Sequence[KeyFigure]
) -> tuple[KeyFigure, ...]:
    after = {figure.label: f"{figure.value} after the changes" for figure in better}
    return tuple(
        KeyFigure(
            f"{figure.label} today",
            figure.value,
            "; ".join(filter(None, [figure.remark, after.get(figure.label)])),
        )
        for figure in today
    )


def _verdict_on(result: Assessment) -> str:
    best = result.best
    if result.status == "optimal":
        return "Proved: this design meets every limit, and nothing within them is better."
    given = f"This design {'meets every' if result.design.feasible else 'breaks a'} limit"
    if best and result._can_improve:
        proof = "is proved best" if best.status == "optimal" else "is not proved best"
        other = ", but a better one exists" if result.design.feasible else ", but another does not"
        return f"{given}{other}. That one {proof}."
    if best is None:
        return f"{given}. It was not compared with any other."
    if best.status == "infeasible":
        return f"{given}, as every design does."
    return f"{given}. No better one was found, but one may exist."


def _of_front(problem: AllocationProblem, front: Front, chosen: int | None) -> Contents:
    if chosen is None:
        return Contents(front.lines(), front.tables(), front.notes)
    design, points = front.points[chosen], front.tables()["Front"]
    step = -(-len(points) // _MOST_POINTS_LISTED)
    listed = [points[i] for i in sorted({*range(0, len(points), step), chosen, len(points) - 1})]
    title = "Front" if step == 1 else f"Front: {len(listed)} of its points (--out saves them all)"
    decision = decision_of(problem, design)
    suggested = f"Suggested: point {chosen + 1:,} of {len(points):,}."
    lead, *rest = decision.headline
    decision = replace(decision, headline=(f"{suggested} {lead}", *rest))
    tables = {title: listed} | _details(problem, design)
    return Contents(front.lines(), tables, front.notes, design, decision)


def _details(problem: AllocationProblem, design: Design) -> Tables:
    """Return what the decision leaves out."""
    tables = {
        k: rows
        for k, rows in design.tables().items()
        if k not in ("Design", "Purchases", "Mean life")
    }
    records = shares_of(problem, design)
    if isinstance(design, PurchaseOrder):
        if [total.supplier for total in design.suppliers] == [MARKET]:
            tables.pop("Suppliers")
        if len(design.systems) == 1:
            tables.pop("Systems")
    else:
        for record, details in zip(records, design.to_records(), strict=False):
            unlimited = [k for k in design.resources if k != "cost" and k not in design.limits]
            record |= {
                key: details[key]
                for key in (*_DETAILS, *unlimited)
                if key in details and key not in record
            }
    records.sort(key=lambda record: -record["share"])
    hidden = ["importance"] * isinstance(design, SafetyDesign)
    hidden += ["system"] * (isinstance(design, PurchaseOrder) and len(design.systems) == 1)
    tables["Subsystems in detail"] = [without(record, *hidden) for record in records]
    tables["Failure modes"] = sorted(mode_shares(design), key=lambda row: -row["risk"])
    tables["Reliability at each α-cut of the rates"] = [
        {
            "alpha": cut.alpha,
            "from": format_dependability(cut.most_failure),
            "to": format_dependability(cut.least_failure),
        }
        for cut in design.membership
    ]
    return {title: rows for title, rows in tables.items() if rows}
