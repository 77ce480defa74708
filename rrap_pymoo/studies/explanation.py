"""Why a design is as it is, and which design on a front to take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_number
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.advice import Advice
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Records, Tables, Tabulated
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.studies.advice import advised
from rrap_pymoo.studies.shares import shares_of

_USED_UP = 1e-5
_ADVICE = {"held_back": "What holds it back", "firmness": "How firm it is"}


@dataclass(frozen=True)
class Explanation(Tabulated):
    """Records of the limits, the subsystems and the failure modes.

    A limit `binds` if it is used up, or rules out adding or upgrading some one part.
    A target binds if it keeps the minimised resource above its least.
    A subsystem's `importance` is Birnbaum's: how much likelier the system is to fail once it has
    failed. Its `share` is that times its own failure probability, over the sum of all such.
    `held_back` and `firmness` come from solving again, as the manual's command line page says.
    """

    limits: Records
    subsystems: Records
    failure_modes: Records
    held_back: Records = field(default_factory=list)
    firmness: Records = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {key: rows for key, rows in vars(self).items() if rows or key not in _ADVICE}

    def tables(self) -> Tables:
        titles = ("Limits", "Where failures come from", "Failure modes", *_ADVICE.values())
        return {
            title: rows for title, rows in zip(titles, vars(self).values(), strict=True) if rows
        }


def explain(problem: AllocationProblem, design: Design | Solution) -> Explanation:
    """Give each limit's slack, each subsystem's part in failures, and each mode's risk.

    Given the whole answer of `solve`, it also solves again to find what holds the design back and
    how firm it is. That takes about as long as the solve did, or a second.

    Examples
    --------
    >>> from rrap_pymoo import get_problem, solve
    >>> problem = get_problem("repairable-4")
    >>> [row["limit"] for row in explain(problem, solve(problem).design).limits if row["binds"]]
    ['volume']
    """
    advice = Advice()
    if isinstance(design, Solution):
        if design.design is None:
            raise InputError(f"There is no design to explain. {design.message}")
        advice, design = advised(problem, design)._advice or advice, design.design
    label, values = design._failure_name, design.totals()
    ceilings = [
        (label if key == FAILURE else key, most) for key, most in problem.goal.ceilings.items()
    ]
    blocked = []
    if isinstance(problem, MultiStateProblem) and isinstance(design, PurchaseOrder):
        for series, system in zip(problem.systems, design.systems, strict=True):
            values[name := f"{label} of {system.system}"] = system.failure
            ceilings += [(name, series.allowed)] * (series.allowed < 1)
    elif isinstance(problem, SystemProblem):
        blocked = _in_the_way(problem, design)
        least = dict(zip(problem.resource_names, problem.least_use(), strict=True))
        if all(key in least and key != label for key in problem.goal.objectives):
            spends = any(
                values[key] > least[key] * (1 + _USED_UP) for key in problem.goal.objectives
            )
            blocked += [label] * spends
    return Explanation(
        limits=[
            {
                "limit": name,
                "used": values[name],
                "most": most,
                "slack": float(f"{most - values[name]:.9g}")
                if abs(most - values[name]) > 1e-7 * most
                else 0.0,
                "binds": most - values[name] <= _USED_UP * most or name in blocked,
            }
            for name, most in ceilings
        ],
        subsystems=shares_of(problem, design),
        failure_modes=mode_shares(design),
        held_back=[relief.to_dict() for relief in advice.held_back],
        firmness=[case.to_dict() for case in advice.firmness],
    )


def mode_shares(design: Design) -> Records:
    return [
        {"mode": mode, "risk": risk, "share": risk / (design.risk or 1.0)}
        for mode, risk in design.mode_risks.items()
    ]


def _in_the_way(problem: SystemProblem, design: Design) -> list[str]:
    """List the limits that rule out some one-step improvement of a subsystem."""
    x, owner = problem.encode(design.to_dict()), problem.gene_subsystem
    kinds = np.array([gene.kind for gene in problem.genes])
    position = np.arange(problem.n_var) - [problem.gene_slices[i].start for i in owner]
    commonest = np.zeros(problem.n_var)
    commonest[
        [genes.start + (x * (kinds == "count"))[genes].argmax() for genes in problem.gene_slices]
    ] = 1
    q, use = problem.typical_failure(x[None]), problem.subsystem_use(x[None])
    most, totals = np.zeros(len(problem.resource_names)), design.totals()
    # Subsystems are independent, so one row can make a step in each: add, swap, or choose anew.
    for place in np.unique(position[kinds != "real"]):
        step, is_choice = (
            (position == place) & (kinds == "count"),
            (position == place) & (kinds == "choice"),
        )
        choices = [
            np.where(is_choice, value, x)
            for value in range(int(problem.xu[is_choice].max(initial=-1)) + 1)
        ]
        X = problem.canonical(
            np.clip([x + step, x + step - commonest, *choices], problem.xl, problem.highest_genes())
        )
        improves = (problem.typical_failure(X) < q) & (problem.count_breach(X) == 0)
        most = np.maximum(most, (problem.subsystem_use(X) - use)[improves].max(axis=0, initial=0))
    return [
        name
        for name, more in zip(problem.resource_names, most, strict=True)
        if name in problem.limits
        and excess(name, np.add(totals[name], more), problem.limits[name]) > 0
    ]


def compromise(front: Front, weights: Sequence[float] | None = None) -> int:
    """Return the index of the point to suggest, by pymoo's decomposition methods.

    Each objective is scaled to its range on the front, with reliability and risk on a log scale.
    Without `weights`, the point is the one whose worst objective is best. With them, it is the
    best weighted sum.
    """
    from pymoo.decomposition.asf import ASF
    from pymoo.decomposition.weighted_sum import WeightedSum

    if not front.points:
        raise InputError(f"The front has no point to choose. {front.message}")
    F: Floats = np.array(front.F)
    for column, name in enumerate(front.objectives):
        if name in ("reliability", "availability", "risk", "pfd", "pfh") and F[:, column].min() > 0:
            F[:, column] = np.log(F[:, column])
    F = (F - F.min(axis=0)) / np.where(np.ptp(F, axis=0) > 0, np.ptp(F, axis=0), 1.0)
    if weights is None:
        return int(ASF().do(F, np.ones(F.shape[1])).argmin())
    return int(WeightedSum().do(F, checked_weights(weights, front.objectives)).argmin())


def checked_weights(weights: Sequence[float], objectives: Sequence[str]) -> Floats:
    checked = np.array([check_number("A weight", weight, 0) for weight in weights])
    if len(checked) != len(objectives) or not checked.any():
        raise InputError(
            f"The weights are {list(weights)}; give one for each of {', '.join(objectives)}, "
            "not all 0."
        )
    return checked
