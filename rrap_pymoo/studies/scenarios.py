"""The distribution of the optimum, over scenarios that are each solved exactly."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.algorithms.parallel import Scheduler, Workers
from rrap_pymoo.algorithms.searching import search_instead
from rrap_pymoo.errors import InputError, check_number, check_whole
from rrap_pymoo.exact import solver
from rrap_pymoo.exact.clock import Clock, Stop
from rrap_pymoo.exact.enumeration.scenarios import optima_by_listing
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Flags, Floats, complement
from rrap_pymoo.model.distributions import Fit, fit_distribution
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.model.rules import Rule
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.results.layout import Records, Tables
from rrap_pymoo.studies.batch import Progress, Study, finished_runs, said_of
from rrap_pymoo.studies.rule_text import rule_lines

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
    _source: StochasticProblem = field(repr=False, compare=False)
    _reach: tuple[float, ...] = ()
    _operator: str = "mac"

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

    def expected_counts(self) -> dict[str, float]:
        """Return the mean of each optimal count."""
        return dict(zip(self.outputs, self.X.mean(axis=0).tolist(), strict=True))

    def chance_of_reaching(self, reliability: float) -> float:
        """Return the share of all scenarios whose optimal reliability is at least this.

        A scenario with no feasible design does not reach it.
        """
        allowed = complement(_checked_reach(reliability))
        return float(np.sum(self.failure <= with_allowance(allowed)) / self.drawn)

    @cached_property
    def _rules(self) -> tuple[Rule, ...]:
        """One rule for each count, and a last one for minus the optimal unreliability."""
        outputs = zip([*self.outputs, "reliability"], [*self.X.T, -self.failure], strict=True)
        return tuple(Rule.learn(name, self.reliabilities, values) for name, values in outputs)

    def _expected(self) -> Records:
        return [
            {"output": name, "mean": mean, "deviation": float(column.std())}
            for (name, mean), column in zip(self.expected_counts().items(), self.X.T, strict=True)
        ]

    def _chances(self) -> Records:
        shares = {value: self.chance_of_reaching(value) for value in self._reach}
        return [
            {
                "at_least": value,
                "probability": share,
                "standard_error": (share * (1 - share) / self.drawn) ** 0.5,
            }
            for value, share in shares.items()
        ]

    def _correlations(self) -> Records:
        return [
            {"output": rule.output, "input": name, "correlation": value}
            for rule in self._rules
            for name, value in zip(
                self._source.input_names, rule.correlations.tolist(), strict=True
            )
        ]

    def _sentences(self) -> list[str]:
        if not takes_rules(self._source):
            return []
        return rule_lines(self._source, self._rules, self._operator)

    def _reliability(self) -> dict[str, Any]:
        return {"mean": 1 - float(self.failure.mean()), "deviation": float(self.failure.std())}

    def tables(self) -> Tables:
        inputs = [f"r({name})" for name in self._source.input_names]
        tables = {
            "Optimal counts": self.count_table(),
            "Expected counts": self._expected(),
            "Optimal reliability": [self._reliability()],
            "Its fitted distribution": [self.fit.to_dict()],
            "Its chance of reaching a value": self._chances(),
            "Correlations with the inputs": [
                {"output": rule.output}
                | dict(zip(inputs, (rule.correlations.round(3) + 0.0).tolist(), strict=True))
                for rule in self._rules
            ],
            "Rules": [{f"operator {self._operator}": line} for line in self._sentences()],
        }
        return {title: records for title, records in tables.items() if records}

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
            "expected_counts": self._expected(),
            "chances": self._chances(),
            "correlations": self._correlations(),
            "operator": self._operator,
            "rules": self._sentences(),
        }


def _checked_reach(reliability: float) -> float:
    return check_number("The reliability to reach", reliability, 0, 1)


def takes_rules(problem: StochasticProblem) -> bool:
    """Tell whether the goal is the most reliability within resource limits, and no other."""
    goal = problem.goal
    return goal.objectives == (FAILURE,) and set(goal.ceilings) <= set(problem.resource_names)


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
    reach: float | Sequence[float] = (),
    seed: int | None = 1,
    jobs: int = 1,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Scenarios:
    """Draw scenarios of a stochastic problem, and solve each.

    The tables and the JSON give the chance that the optimal reliability is at least each value of
    `reach`. The other parameters are as for `sweep`.

    Examples
    --------
    >>> from rrap_pymoo import get_problem
    >>> found = solve_scenarios(get_problem("stochastic-5"), 200)
    >>> round(1 - float(found.failure.mean()), 3)
    0.987
    """
    values = tuple(map(_checked_reach, np.atleast_1d(np.array(reach, dtype=object)).tolist()))
    found = drawn_and_solved(
        check_stochastic(problem), samples, seed, 0, Workers(jobs, scheduler), progress
    )
    return replace(found, _reach=values)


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
        _source=problem,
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
    for row, drawn in enumerate(reliabilities):
        scenario._fix_draws(drawn)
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
    for row, drawn in enumerate(reliabilities):
        if changed is None:
            outcome = solver.solve(problem.scenario(drawn), Clock(_SECONDS_A_SCENARIO), points=0)
        else:
            changed._fix_draws(drawn)
            outcome = search_instead(
                changed, evals=_EVALS_A_SCENARIO, seed=1, seconds=_SECONDS_A_SCENARIO, report=None
            )
        if outcome.stop is Stop.INTERRUPTED:
            raise KeyboardInterrupt
        if len(outcome.X):
            X[row], proved[row] = outcome.X[0], outcome.status == "optimal"
    return X, proved
