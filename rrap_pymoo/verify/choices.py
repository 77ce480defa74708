"""Each subsystem's choices, listed from its genes' bounds and scored by the problem's evaluator.

Each model is put in the form that `search` needs, in which no figure falls as a subsystem's failure
or the sum of the uses rises.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.allowance import ALLOWANCE, with_allowance
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.offers import has_curve, has_draws, has_market, has_options
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.subsystems.capacity import CapacityParts

MOST_ROWS = 2_000_000
_MOST_VALUES = 30_000_000
_ROWS_AT_ONCE = 5_000
_REACHED = 1 - 2 * ALLOWANCE
_TOO_MANY = "a subsystem has too many choices to list"


@dataclass(frozen=True)
class Choices:
    """A row for each choice. `failure` has a column for each draw or demand level, or just one."""

    genes: Floats
    failure: Floats
    use: Floats

    def __getitem__(self, rows: Any) -> "Choices":
        return Choices(self.genes[rows], self.failure[rows], self.use[rows])


@dataclass(frozen=True)
class Listing:
    """`uses` names the columns of `use`; `figures` gives the rest, from each subsystem's failure.

    The `objective` and the `ceilings` name figures of either kind, or measures that weigh them.
    """

    choices: list[Choices]
    uses: list[str]
    figures: Callable[[Sequence[Floats]], dict[str, Floats]]
    objective: str
    ceilings: dict[str, float]
    is_series: bool = False


def listing_of(
    problem: AllocationProblem, to_beat: float, tick: Callable[[], None]
) -> Listing | None:
    """Return None for a problem whose evaluation is not known to be of that form."""
    if problem._why_unprovable():
        return None
    if has_options(problem):
        return _of_two_states(problem, to_beat, tick)
    return _of_orders(problem, to_beat, tick) if has_market(problem) else None


def axes_of(problem: AllocationProblem) -> list[Floats]:
    """Return each gene's values. One that is not whole is fixed, since the problem is discrete."""
    return [
        np.arange(np.ceil(low), np.floor(high) + 1) if is_whole else np.array([low])
        for low, high, is_whole in zip(problem.xl, problem.xu, problem.is_integer, strict=True)
    ]


def _genes_of(
    problem: AllocationProblem,
    most_parts: Sequence[float],
    fits: Callable[[int, Floats], Flags | slice] = lambda subsystem, rows: slice(None),
) -> list[Floats]:
    """List each subsystem's genes in every combination whose counts add up to no more than that.

    Of its first genes, only the rows that `fits` picks go on.
    """
    axes, tables = axes_of(problem), list[Floats]()
    for index, (span, most) in enumerate(zip(problem.gene_slices, most_parts, strict=True)):
        rows, parts = np.empty((1, 0)), np.zeros(1)
        for gene, axis in zip(problem.genes[span], axes[span], strict=True):
            if len(rows) * len(axis) > MOST_ROWS:
                raise TooLargeError(_TOO_MANY)
            totals = parts[:, None] + axis * (gene.kind == "count")
            row, value = np.nonzero(totals <= most)
            rows, parts = np.column_stack([rows[row], axis[value]]), totals[row, value]
            rows, parts = rows[kept := fits(index, rows)], parts[kept]
        tables.append(rows)
    return tables


def _affordable(problem: SystemProblem, to_beat: float) -> Callable[[int, Floats], Flags | slice]:
    """Against a demand, counts run high. But a mix uses no less than its first types do."""
    goal = problem.goal
    caps = [*goal.ceilings.items(), (goal.objectives[0], to_beat)]

    def fits(subsystem: int, rows: Floats) -> Flags | slice:
        model = problem.models[subsystem]
        if not (isinstance(model, CapacityParts) and model.mixed):
            return slice(None)
        rest = np.tile(model.installed[rows.shape[1] :], (len(rows), 1))
        use = model.use(np.hstack([rows, rest])) + problem.least_use() - model._least_use()
        floors = dict(zip(problem.resource_names, use.T, strict=True))
        floors |= dict.fromkeys([FAILURE, "risk"], np.zeros(len(rows)))
        within = [goal.measures[key].value(floors) <= cap + 1e-8 * abs(cap) for key, cap in caps]
        return np.all(within, axis=0)

    return fits


def _of_two_states(problem: SystemProblem, to_beat: float, tick: Callable[[], None]) -> Listing:
    """The structure and the fault trees are coherent, and a measure weighs them by 0 or more.

    A mean or a quantile over draws does not fall if no draw does.
    """
    goal = problem.goal
    columns = [i for i, name in enumerate(problem.resource_names) if goal.rests_on(name)]
    most_parts = [np.inf] * len(problem.gene_slices)
    for i, model in enumerate(problem.models):
        if getattr(model, "mixed", False):  # Only then is every count a count of parts.
            most_parts[i] = model.spec.max or np.inf
    tables = _genes_of(problem, most_parts, _affordable(problem, to_beat))
    if not all(map(len, tables)):
        return Listing([Choices(t, t, t) for t in tables], [], lambda failures: {}, FAILURE, {})
    is_random = has_draws(problem)
    if sum(map(len, tables)) * getattr(problem, "draws", 1) > _MOST_VALUES:
        raise TooLargeError(_TOO_MANY)

    # Subsystems are independent, so one design tries a choice of each. Short lists go round again.
    pieces: list[list[Choices]] = [[] for _ in tables]
    longest = max(map(len, tables))
    for start in range(0, longest, _ROWS_AT_ONCE):
        tick()
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, longest))
        X = problem.canonical(np.hstack([table[rows % len(table)] for table in tables]))
        use, breach = problem.subsystem_use(X)[..., columns], problem.count_breach(X)
        q = np.empty((len(X), len(tables))) if is_random else problem.subsystem_failure(X)
        for i, span in enumerate(problem.gene_slices):
            if start >= len(tables[i]):
                continue
            new = Choices(X[:, span], q[:, [i]], use[:, i])
            if has_draws(problem):
                new = Choices(new.genes, problem.drawn_failures(i, new.genes), new.use)
            elif has_curve(problem):
                new = Choices(new.genes, problem._shortfall(i, new.genes), new.use)
            is_new, is_a_number = rows < len(tables[i]), ~np.isnan(new.failure).any(axis=1)
            pieces[i].append(new[is_new & is_a_number & (breach[:, i] == 0)])

    def figures(failures: Sequence[Floats]) -> dict[str, Floats]:
        q = np.stack(failures, axis=-1)
        if has_curve(problem):
            return {FAILURE: problem.measures_of(q)[FAILURE] @ problem._shares}
        return problem.measures_of(q if is_random else q[:, 0])

    in_series = len(problem.structure.singles) == len(tables) and not has_curve(problem)
    return Listing(
        list(map(_joined, pieces)),
        [problem.resource_names[i] for i in columns],
        figures,
        goal.objectives[0],
        {name: with_allowance(most) for name, most in goal.ceilings.items()},
        is_series=in_series and not is_random and not goal.rests_on("risk"),
    )


def _joined(pieces: Sequence[Choices]) -> Choices:
    return Choices(*map(np.vstack, zip(*(vars(piece).values() for piece in pieces), strict=True)))


def _of_orders(problem: MultiStateProblem, to_beat: float, tick: Callable[[], None]) -> Listing:
    """Cost can fall as more is bought, so the use `cost` is a floor: all at the deepest discount.

    A choice may stand in for another only if it spends the same with each supplier who gives
    discounts. So each such total is a use twice, once negated. Shared stock is a use too.
    """
    (objective,), market = problem.goal.objectives, problem.market
    ceilings = {name: with_allowance(most) for name, most in problem.limits.items()}
    ceilings |= {f"system {s.name}": with_allowance(s.allowed) for s in problem.systems}
    most_cost = min(ceilings.get("cost", np.inf), to_beat if objective == "cost" else np.inf)
    # A design that reaches a level costs at least from_total * factor, which may be too much.
    deepest = [
        min(
            (d.factor for d in s.discounts if d.from_total * d.factor * _REACHED <= most_cost),
            default=1.0,
        )
        for s in market.suppliers
    ]
    discounting = [index for index, supplier in enumerate(market.suppliers) if supplier.discounts]
    scarce = np.flatnonzero(market.taken(problem.xu[None, problem.is_integer])[0] > market.stock)
    shelves = {f"shelf {index}": float(market.stock[index]) for index in scarce}

    choices = []
    tables = _genes_of(problem, [slot.most for slot in problem.slots])
    for slot, span, table in zip(problem.slots, problem.gene_slices, tables, strict=True):
        pieces = []
        for genes in np.array_split(table, len(table) // _ROWS_AT_ONCE + 1):
            tick()
            alone = np.zeros((len(genes), problem.n_var))
            alone[:, span] = genes
            counts = alone[:, problem.is_integer]
            totals, taken = market.totals(counts)[0], market.taken(counts)
            spent = totals[:, discounting]
            use = np.column_stack([totals @ deepest, taken[:, scarce], spent, -spent])
            pieces.append(Choices(genes, slot.shortfall(*slot.split(genes)), use))
        choices.append(_joined(pieces))

    def figures(failures: Sequence[Floats]) -> dict[str, Floats]:
        each = {
            f"system {s.name}": s.failure([failures[i] for i in s.slots]) for s in problem.systems
        }
        return each | {FAILURE: np.max(list(each.values()), axis=0)}

    uses = ["cost", *shelves, *["spent"] * (2 * len(discounting))]
    return Listing(choices, uses, figures, objective, ceilings | shelves)
