"""The same problem solved again over one setting."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rrap_pymoo.algorithms.parallel import Scheduler, Workers, seeds_from
from rrap_pymoo.errors import InputError
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Solution
from rrap_pymoo.results.design import with_resources
from rrap_pymoo.results.layout import Tables
from rrap_pymoo.studies.batch import Progress, Study, finished_runs, said_of
from rrap_pymoo.studies.runs import AlgorithmLike, as_algorithm, checked_problem, run_seeded, solve


@dataclass(frozen=True, kw_only=True)
class Sweep(Study):
    """One solution for each value of the setting `over`."""

    over: str
    values: tuple[Any, ...]
    solutions: tuple[Solution, ...]
    _is_limit: bool = field(default=False, repr=False, compare=False)

    @property
    def _column(self) -> str:
        """Name the swept value apart from what the designs use or reach."""
        totals = (solution.design.totals() for solution in self.solutions if solution.design)
        is_taken = self._is_limit or any(self.over in figures for figures in totals)
        return f"{self.over} limit" if is_taken else self.over

    def tables(self) -> Tables:
        records, name = [], self._column
        for value, solution in zip(self.values, self.solutions, strict=True):
            head = {name: value, "status": solution.status, "gap": solution.gap}
            records.append(
                with_resources(head, solution.design.totals() if solution.design else {})
            )
        return {"Sweep": records}

    def _summary(self) -> str:
        return f"a sweep over {self.over}."

    def _findings(self) -> dict[str, Any]:
        pairs = zip(self.values, self.solutions, strict=True)
        return {"over": self.over, "points": [{"value": v} | s.to_dict() for v, s in pairs]}


def sweep(
    problem: AllocationProblem,
    over: str,
    values: Iterable[Any],
    *,
    algorithm: AlgorithmLike = "auto",
    seed: int | None = 1,
    evals: int | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve again for each value of a keyword, a limit or a formula's constant.

    `evals` and `time_limit` are for each solve. `jobs` processes, or the Dask cluster at
    `scheduler`, share the work, with the same result. `progress` is told the runs done and in all.

    Examples
    --------
    >>> from rrap_pymoo import get_problem
    >>> found = sweep(get_problem("fyffe"), "weight", [159, 191])
    >>> [round(solution.design.reliability, 4) for solution in found.solutions]
    [0.9546, 0.9868]
    """
    values = [value.item() if hasattr(value, "item") else value for value in values]
    if not values:
        raise InputError(f"There is no value of {over} to sweep; give at least one.")
    problems = [
        checked_problem(problem).with_value(over, value).for_one_answer() for value in values
    ]
    task = partial(run_seeded, solve, evals=evals, time_limit=time_limit)
    built = as_algorithm(algorithm)
    runs = [
        (variant, built, s)
        for variant, s in zip(problems, seeds_from(seed, len(values)), strict=True)
    ]
    solutions = finished_runs(task, runs, Workers(jobs, scheduler), progress)
    return Sweep(
        problem=problem.title,
        seed=seed,
        interrupted=len(solutions) < len(values),
        **said_of(*problems),
        over=over,
        _is_limit=over in problem.amounts,
        values=tuple(values[: len(solutions)]),
        solutions=tuple(solutions),
    )
