"""Puts rows of `X` into words, in bulk: a front has thousands, which share most of their parts."""

from collections.abc import Iterator
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np

from rrap_pymoo.model.arrays import Floats, distinct_rows
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.results.design import Design, SubsystemDesign, Violation

if TYPE_CHECKING:
    from rrap_pymoo.problems.system import SystemProblem

_FEWEST_COPIED = 100

Subsystems = tuple[SubsystemDesign, ...]


def _subsystem_designs(
    problem: "SystemProblem", X: Floats, violations: list[list[Violation]]
) -> list[Subsystems]:
    """Return each design's subsystems, and add the rules that they break to its `violations`."""
    distinct = [distinct_rows(X[:, columns]) for columns in problem.gene_slices]
    examples = np.unique(np.concatenate([firsts for firsts, _ in distinct]))
    q, use = problem.subsystem_failure(X[examples]), problem.subsystem_use(X[examples])
    columns = []
    for index, (firsts, kinds) in enumerate(distinct):
        name, places = problem.subsystem_names[index], examples.searchsorted(firsts)
        described = np.empty(len(firsts), dtype=object)
        for kind, place in enumerate(places):
            genes = X[examples[place], problem.gene_slices[index]]
            resources = dict(zip(problem.resource_names, use[place, index].tolist(), strict=True))
            details = problem._details(index, genes)
            described[kind] = SubsystemDesign.of(name, float(q[place, index]), resources, details)
            if broken := problem._broken_rules(index, genes):
                for other in np.flatnonzero(kinds == kind):
                    violations[other] += broken
        columns.append(described[kinds].tolist())
    return list(zip(*columns, strict=True))


def system_designs(
    problem: "SystemProblem",
    X: Floats,
    values: dict[str, Floats],
    violations: list[list[Violation]],
) -> list[Design]:
    subsystems = _subsystem_designs(problem, X, violations)

    def described(rows: slice) -> list[Design]:
        figures = _records({key: column[rows] for key, column in values.items()})
        q = problem.subsystem_failure(X[rows])
        return list(map(problem._design, X[rows], figures, q, subsystems, violations))

    if len(X) < _FEWEST_COPIED or not _is_plain(first := described(slice(1))[0]):
        return described(slice(None))
    # Copies of the first, each with its own figures, are several times as quick to make.
    shared, copies = vars(first), []
    resources = _records({name: values[name] for name in first.resources})
    for failure, used, entries, broken in zip(
        values[FAILURE].tolist(), resources, subsystems, violations, strict=True
    ):
        design = object.__new__(Design)
        vars(design).update(
            shared,
            failure=failure,
            resources=used,
            limits=first.limits.copy(),
            subsystems=entries,
            violations=tuple(broken),
            mode_risks={},
            total_cost_terms={},
        )
        copies.append(design)
    return copies


def _is_plain(design: Design) -> bool:
    """Tell whether failure and resources are all that a design has of its own."""
    has_more = design.membership or design.total_cost_terms or design.risk is not None
    return type(design) is Design and bool(design.resources) and not has_more


def _records(columns: dict[str, Floats]) -> Iterator[dict[str, float]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return map(dict, map(zip, repeat(tuple(columns)), rows))
