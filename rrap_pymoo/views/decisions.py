"""A design put as a decision: what to buy, what it costs, and what it achieves."""

from dataclasses import replace
from typing import Any

from rrap_pymoo.inputs.multistate import MARKET
from rrap_pymoo.model.measures import FAILURE, TOTAL_COST
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.decision import Contribution, Decision, KeyFigure, Section
from rrap_pymoo.results.design import Design, SubsystemDesign, Violation, with_resources
from rrap_pymoo.results.layout import Records, without
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.results.wording import duration, label, number, odds, percent, period
from rrap_pymoo.studies.changes import WORKED_OUT, parts_text, without_free_crews
from rrap_pymoo.studies.phrases import (
    capital,
    dependability_text,
    digits_to_tell,
    figure,
    has_downtime,
    joined,
    name_of,
)
from rrap_pymoo.studies.shares import largest_first
from rrap_pymoo.studies.variants import is_event

_LARGE_SHARE = 0.25


def decision_of(problem: AllocationProblem, design: Design) -> Decision:
    """Describe any one design, such as a point of a front. Nothing is solved."""
    (design,) = without_free_crews(problem, design)
    contributions = tuple(
        Contribution(
            row["subsystem"],
            100 * row["share"],
            percent(row["share"]),
            figure(problem, FAILURE, row[design._failure_name]),
        )
        for row in largest_first(problem, design)
    )
    buy, name = _what_to_buy(problem, design), name_of(problem, FAILURE)
    headline = [_order_in_brief(problem, design)] if buy else []
    headline += [
        outcome_of(problem, design),
        *(_broken(problem, design, violation) for violation in design.violations),
    ]
    if isinstance(design, SafetyDesign):
        headline.append(design._verdict())
    elif len(contributions) > 1:
        first, second = contributions[:2]
        if first.percent > max(100 * _LARGE_SHARE, second.percent + 1):
            headline.append(f"The largest contributor is {first.name!r}, with {first.share}.")
    title = f"Where the {name} comes from"
    if isinstance(design, PurchaseOrder) and len(design.systems) > 1:
        title += f", in system {max(design.systems, key=lambda system: system.failure).system!r}"
    return Decision(
        headline=tuple(headline),
        figures=tuple(_key_figures(problem, design)),
        buy=buy,
        contributions_title=title,
        contributions=contributions,
    )


def retitled(section: Section | None, title: str) -> Section | None:
    return section and replace(section, title=title)


def outcome_of(problem: AllocationProblem, design: Design, subject: str = "The system") -> str:
    """Say how dependable a design is."""
    words, time = problem._wording, problem.arguments.get("mission_time")
    value = figure(problem, FAILURE, design.failure)
    reached = dependability_text(problem, design.failure)
    chance = odds(design.failure, digits_to_tell(problem, FAILURE, design.failure))
    if isinstance(design, SafetyDesign):
        return f"{subject} has a {name_of(problem, FAILURE)} of {value}."
    if isinstance(design, PurchaseOrder):
        if len(design.systems) > 1:
            subject = (
                f"{subject}, at its least available,"
                if subject != "The system"
                else "The least available system"
            )
        if has_downtime(problem):
            return f"{subject} falls short of demand for {value} (availability {reached})."
        return f"{subject} meets demand at time {number(time or 0)} with availability {reached}."
    if has_downtime(problem):
        is_short = getattr(problem, "_has_demands", False)
        state = "falls short of demand for" if is_short else "is down"
        return f"{subject} {state} {value} (availability {reached})."
    if subject == "The system" and any(map(is_event, getattr(problem, "subsystems", ()))):
        return f"The top event has a probability of {chance}."
    length = f" of {words.amount('mission_time', time)}" if time and words.clock else ""
    quantile = problem.arguments.get("quantile")
    doubt = f", at the {percent(quantile)} quantile of reliability" if quantile else ""
    return f"{subject} fails its mission{length} with a chance of {chance}{doubt}."


def _broken(problem: AllocationProblem, design: Design, broken: Violation) -> str:
    if broken.name not in design.resources:
        return capital(broken.message)
    used, most = _beside_limit(problem, broken.name, broken.value, broken.limit)
    name = name_of(problem, broken.name)
    return f"Its {name} is {used}, over the {name} limit of {most}."


def _beside_limit(
    problem: AllocationProblem, key: str, value: float, limit: float
) -> tuple[str, str]:
    """Write both with the same digits, so that they compare as they should."""
    digits = digits_to_tell(problem, key, value)
    return figure(problem, key, value, digits), figure(problem, key, limit, digits)


def _bought(problem: AllocationProblem, design: Design) -> list[SubsystemDesign]:
    events = {spec.name for spec in getattr(problem, "subsystems", ()) if is_event(spec)}
    return [subsystem for subsystem in design.subsystems if subsystem.subsystem not in events]


def _order_in_brief(problem: AllocationProblem, design: Design) -> str:
    chosen: list[Any] = _bought(problem, design)
    if isinstance(design, PurchaseOrder):
        chosen = [order for system in design.systems for order in system.subsystems]
    verb, counts = "Buy", [subsystem.count for subsystem in chosen]
    if any(getattr(subsystem, "added", None) is not None for subsystem in chosen):
        verb, counts = "Add", [sum(subsystem.added.values()) for subsystem in chosen]
    total, places = sum(counts), sum(count > 0 for count in counts)
    noun = "device" if isinstance(design, SafetyDesign) else "part"
    said = f"{verb} {total:,} {noun}{'s' * (total != 1)}" if total else f"{verb} nothing"
    said += f" for {places:,} subsystems" * (places > 1)
    if crew := sum(getattr(subsystem, "crew", None) or 0 for subsystem in chosen):
        said += f", with {crew:,} repairer{'s' * (crew != 1)}"
    amounts = [
        f"a {name_of(problem, key)} of {figure(problem, key, design.resources[key])}"
        + (
            f" (of {figure(problem, key, design.limits[key])} allowed)"
            if key in design.limits
            else ""
        )
        for key in ("cost", TOTAL_COST)
        if key in design.resources
    ]
    return f"{said}, at {joined(amounts)}." if amounts else f"{said}."


def _key_figures(problem: AllocationProblem, design: Design) -> list[KeyFigure]:
    words, name = problem._wording, capital(name_of(problem, FAILURE))
    value, remarks = figure(problem, FAILURE, design.failure), []
    if design.installed_failure is not None:
        remarks.append(f"today {figure(problem, FAILURE, design.installed_failure)}")
    if design.target is not None:
        _, most = _beside_limit(problem, FAILURE, design.failure, problem.goal.ceilings[FAILURE])
        remarks.append(f"the target allows {most}")
    if isinstance(design, SafetyDesign):
        if (limit := design.limits.get(design._failure_name)) is not None:
            remarks.append(f"limit {_beside_limit(problem, FAILURE, design.failure, limit)[1]}")
        level = f"SIL {design.sil}" if design.sil else "none"
        figures = [
            KeyFigure("Level reached", level, f"{design.demand_mode} demand"),
            KeyFigure(name, value, "; ".join(remarks)),
        ]
        if design.demand_mode == "low":
            key = "risk_reduction_factor"
            figures.append(KeyFigure(label(key), words.number(key, design.risk_reduction_factor)))
    else:
        target = "" if design.target is None else f"target {number(design.target, 15)}"
        reached = dependability_text(problem, design.failure)
        figures = [
            KeyFigure(name, value, "; ".join(remarks)),
            KeyFigure(label(design.dependability), reached, target),
        ]
    others = {"risk": design.risk, "z": design.z} | design.resources
    for key in sorted(
        others, key=lambda key: (key not in ("cost", TOTAL_COST), key not in design.limits)
    ):
        if (amount := others[key]) is not None and (
            amount or key in design.limits or key == "cost"
        ):
            used, most = _beside_limit(problem, key, amount, design.limits.get(key, amount))
            figures.append(
                KeyFigure(label(key), used, f"of {most} allowed" * (key in design.limits))
            )
    if design.mttf is not None and "mttf" not in design.resources:
        is_long = words.clock == "hour" and 1e5 < design.mttf < float("inf")
        remark = duration(design.mttf) if is_long else ""
        figures.append(KeyFigure(label("mttf"), words.amount("mttf", design.mttf), remark))
    return figures


def _what_to_buy(problem: AllocationProblem, design: Design) -> Section | None:
    sentences: tuple[str, ...] = ()
    if isinstance(design, PurchaseOrder):
        usual = {"supplier": MARKET, "system": design.systems[0].system}
        lines = [without(line, "price") | {"cost": line["price"]} for line in design.to_records()]
        records, sentences = _without_usual(lines, usual), _beyond_prices(problem, design)
    else:
        shown = [
            k for k in design.resources if k == "cost" or k in design.limits
        ] or design.resources
        records = [
            with_resources(
                _decisions(subsystem),
                {k: subsystem.resources[k] for k in shown if k in subsystem.resources},
            )
            for subsystem in _bought(problem, design)
        ]
        records = _without_usual(records, {"strategy": "active"})
    if not records:
        return None
    return Section("What to buy", sentences, tuple(map(tuple, problem._wording.grid(records))))


def _beyond_prices(problem: AllocationProblem, order: PurchaseOrder) -> tuple[str, ...]:
    """Say why the rows do not add up to the cost."""
    orders = [subsystem for system in order.systems for subsystem in system.subsystems]
    amounts = {
        "Discounts take {} off these.": sum(s.before_discount - s.total for s in order.suppliers),
        "Improvement activities add {}.": sum(use.cost for o in orders for use in o.activities),
    }
    return tuple(
        words.format(problem._wording.amount("cost", amount))
        for words, amount in amounts.items()
        if amount > 0
    )


def _decisions(subsystem: SubsystemDesign) -> dict[str, Any]:
    others = {
        key: value for key, value in (subsystem.others or {}).items() if key not in WORKED_OUT
    }
    if "test_interval" in others:
        others["tested every"] = period(others.pop("test_interval"))
    return {
        "subsystem": subsystem.subsystem,
        "added": None
        if subsystem.added is None
        else parts_text(subsystem.added, subsystem.subsystem),
        "parts" if subsystem.added is None else "parts in all": subsystem.count
        if subsystem.parts is None
        else parts_text(subsystem.parts, subsystem.subsystem),
        "r": subsystem.r,
        "failure_rate": subsystem.failure_rate,
        "strategy": subsystem.strategy,
        "crew": subsystem.crew,
        "capacity": subsystem.capacity,
        "demand": subsystem.demand,
    } | others


def _without_usual(records: Records, usual: dict[str, Any]) -> Records:
    """Drop the columns that are empty, or that say the usual thing throughout."""
    keys = dict.fromkeys(key for record in records for key in record)
    kept = [k for k in keys if any(r.get(k) not in (None, usual.get(k)) for r in records)]
    return [{key: record.get(key) for key in kept} for record in records]
