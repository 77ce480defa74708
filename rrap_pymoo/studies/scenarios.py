"""The distribution of the optimum, over scenarios that are each solved exactly."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.algorithms.parallel import Workers
from rrap_pymoo.algorithms.searching import search_instead
from rrap_pymoo.errors import InputError, check_whole
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.enumeration.scenarios import optima_by_listing
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.model.distributions import Fit, fit_distribution
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.results.layout import Records, Tables
from rrap_pymoo.studies.batch import Progress, Study, finished_runs, said_of

_LISTED_AT_ONCE, _SOLVED_AT_ONCE = 1000, 10
_SECONDS_A_SCENARIO = 60.0
_EVALS_A_SCENARIO = 2_000
_MOST_SCENARIOS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Scenarios(Study):
    """A row for each scenario that has a feasible design; `drawn` counts them all.

    `reliabilities` are the random parts', `X` the optimal designs, whose columns `outputs` name,
    and `failure` their unreliability. `proved` tells which are proved optimal.
    """

    drawn: int
    outputs: tuple[str, ...]
    reliabilities: Floats
    X: Floats
    failure: Floats
    proved: Flags

    @cached_property
    def fit(self) -> Fit:
        """The closest of a few families to the optimal reliability."""
        return fit_distribution(1 - self.failure)

    def count_table(self) -> Records:
        return [
            {"output": name, "value": int(value), "probability": float(times / len(column))}
            for name, column in zip(self.outputs, self.X.T, strict=True)
            for value, times in zip(*np.unique(column, return_counts=True), strict=True)
        ]

    def _reliability(self) -> dict[str, Any]:
        return {"mean": 1 - float(self.failure.mean()), "deviation": float(self.failure.std())}

    def tables(self) -> Tables:
        return {
            "Optimal counts": self.count_table(),
            "Optimal reliability": [self._reliability()],
            "Its fitted distribution": [self.fit.to_dict()],
        }

    def _summary(self) -> str:
        unsolved = self.drawn - len(self.X)
        return f"{self.drawn:,} scenarios, {self.proved.sum():,} solved to a proved optimum." + (
            f" In {unsolved:,}, no design was found." if unsolved else ""
        )

    def _findings(self) -> dict[str, Any]:
        return {
            "scenarios": self.drawn,
            "solved": len(self.X),
            "proved": int(self.proved.sum()),
            "counts": self.count_table(),
            "reliability": self._reliability() | {"fit": self.fit.to_dict()},
        }


def check_stochastic(problem: AllocationProblem) -> StochasticProblem:
    if not isinstance(problem, StochasticProblem):
        raise InputError(
            f"{problem.title} has no random reliabilities; give its parts distributions."
        )
    problem.check_solvable()
    return problem.for_one_answer()


def solve_scenarios(
    problem: AllocationProblem,
    samples: int = 1000,
    *,
    seed: int | None = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Scenarios:
    """Draw scenarios of a stochastic problem, and solve each. The parameters are as for `sweep`.

    Examples
    --------
    >>> from rrap_pymoo import get_problem
    >>> found = solve_scenarios(get_problem("stochastic-5"), 200)
    >>> round(1 - float(found.failure.mean()), 3)
    0.987
    """
    return drawn_and_solved(
        check_stochastic(problem), samples, seed, 0, Workers(jobs, scheduler), progress
    )


def drawn_and_solved(
    problem: StochasticProblem,
    samples: int,
    seed: int | None,
    stream: int,
    workers: Workers,
    progress: Progress | None,
) -> Scenarios:
    """Scenarios of different `stream`s are independent, even for one seed."""
    samples = check_whole("The number of scenarios", samples, 2, _MOST_SCENARIOS)
    seeds = np.random.SeedSequence(
        seed if seed is None else check_whole("seed", seed), spawn_key=(stream,)
    )
    reliabilities = problem.reliabilities_at(
        np.random.default_rng(seeds).random((samples, len(problem.inputs)))
    )
    is_changed = bool(problem._why_unprovable())
    can_list = (
        not is_changed and optima_by_listing(problem, reliabilities[:_SOLVED_AT_ONCE]) is not None
    )
    size = _LISTED_AT_ONCE if can_list else _SOLVED_AT_ONCE
    tasks = [
        (problem, reliabilities[start : start + size], can_list)
        for start in range(0, samples, size)
    ]
    chunks = finished_runs(_optima, tasks, workers, progress)
    X, proved = (np.concatenate(part) for part in zip(*chunks, strict=True))
    solved = np.flatnonzero(~np.isnan(X[:, 0]))
    if len(solved) < 2:
        raise InputError(
            f"Fewer than 2 scenarios have a feasible design. {problem.why_infeasible()}"
        )
    return Scenarios(
        problem=problem.title,
        seed=seed,
        interrupted=len(chunks) < len(tasks),
        **said_of(problem),
        drawn=len(X),
        outputs=tuple(problem.vars),
        reliabilities=reliabilities[solved],
        X=X[solved],
        failure=_failure(problem, X[solved], reliabilities[solved]),
        proved=proved[solved],
    )


def _failure(problem: StochasticProblem, X: Floats, reliabilities: Floats) -> Floats:
    if not problem._why_unprovable():
        return problem.structure.failure(problem.failure_given(X, reliabilities))
    scenario, failure = problem.replace(), np.empty(len(X))
    for row, own in enumerate(reliabilities):
        scenario._fix_draws(own)
        failure[row] = scenario.measures(X[row, None])[0][FAILURE][0]
    return failure


def _optima(
    problem: StochasticProblem, reliabilities: Floats, can_list: bool
) -> tuple[Floats, Flags]:
    if can_list and (X := optima_by_listing(problem, reliabilities)) is not None:
        return X, np.ones(len(X), dtype=bool)
    X, proved = (
        np.full((len(reliabilities), problem.n_var), np.nan),
        np.zeros(len(reliabilities), dtype=bool),
    )
    changed = problem.replace() if problem._why_unprovable() else None
    for row, own in enumerate(reliabilities):
        if changed is None:
            outcome = solver.solve(problem.scenario(own), Clock(_SECONDS_A_SCENARIO), points=0)
        else:
            changed._fix_draws(own)
            outcome = search_instead(
                changed, evals=_EVALS_A_SCENARIO, seed=1, seconds=_SECONDS_A_SCENARIO, report=None
            )
        if outcome.stop is Stop.INTERRUPTED:
            raise KeyboardInterrupt
        if len(outcome.X):
            X[row], proved[row] = outcome.X[0], outcome.status == "optimal"
    return X, proved
