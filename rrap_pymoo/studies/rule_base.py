"""Near-optimal designs for observed reliabilities, without solving again."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pymoo.algorithms.parallel import Scheduler, Workers
from rrap_pymoo.errors import InputError, check_choice, listing
from rrap_pymoo.files.rule_file import read_rules, write_rules
from rrap_pymoo.model.arrays import Flags, Floats, Ints, hazard_of
from rrap_pymoo.model.rules import RULE_OPERATORS, Rule
from rrap_pymoo.operators.greedy import GreedyCounts
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.results.answers import Solution
from rrap_pymoo.results.layout import format_dependability, printable
from rrap_pymoo.studies.batch import Progress
from rrap_pymoo.studies.rule_check import RuleCheck, checked
from rrap_pymoo.studies.rule_text import rule_lines
from rrap_pymoo.studies.scenarios import Scenarios, check_stochastic, drawn_and_solved, takes_rules


@dataclass(frozen=True, kw_only=True)
class Inference(Solution):
    """An inferred design, with its true figures. The rules' own guess is `inferred_failure`."""

    inferred_failure: float
    repaired: bool
    _base: "RuleBase" = field(repr=False, compare=False)
    _observed: Floats = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        guess = {"inferred_reliability": 1 - self.inferred_failure, "repaired": self.repaired}
        return super().to_dict() | guess

    def lines(self) -> list[str]:
        return [
            *super().lines(),
            f"inferred reliability {format_dependability(self.inferred_failure)}",
        ]


@dataclass(frozen=True)
class Inferences:
    """A row for each case: the counts as `inferred`, and the feasible design `X` made of them."""

    inferred: Floats
    inferred_failure: Floats
    X: Floats
    failure: Floats
    repaired: Flags


@dataclass(frozen=True)
class RuleBase:
    """One rule for each count, and a last one for minus the optimal unreliability.

    `usual` is the design that was optimal most often, for the rare case that repair cannot mend.
    """

    problem: StochasticProblem
    rules: tuple[Rule, ...]
    usual: Floats
    operator: str = "mac"

    def __post_init__(self) -> None:
        check_choice("operator", self.operator, RULE_OPERATORS)

    @classmethod
    def from_scenarios(
        cls, problem: AllocationProblem, scenarios: Scenarios, operator: str = "mac"
    ) -> "RuleBase":
        """Learn the rules from the result of `solve_scenarios`."""
        problem = check_rule_goal(problem)
        solved = scenarios._source.input_names, scenarios.outputs
        if (problem.input_names, tuple(problem.vars)) != solved:
            raise InputError(
                f"The scenarios are of {scenarios.problem}, whose parts are not those of "
                f"{problem.title}; give solve_scenarios the same problem."
            )
        designs, times = np.unique(scenarios.X, axis=0, return_counts=True)
        return cls(problem, scenarios._rules, designs[times.argmax()], operator)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "RuleBase":
        return cls(*read_rules(Path(path)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write JSON that holds all that inference needs, the problem included."""
        write_rules(Path(path), self.problem, self.rules, self.usual, self.operator)

    def infer(self, reliabilities: Sequence[float]) -> Inference:
        """Infer a design from one reliability for each of `problem.input_names`."""
        start, found = time.perf_counter(), self.infer_many([reliabilities])
        scenario = self.problem.scenario(reliabilities)
        design, repaired = scenario.describe(found.X[0]), bool(found.repaired[0])
        return Inference(
            problem=self.problem.title,
            algorithm=f"rules ({self.operator})",
            seed=None,
            status="feasible",
            message="Inferred, and not proved best."
            + " The counts broke a limit, and were repaired." * repaired,
            n_eval=1,
            seconds=time.perf_counter() - start,
            design=design,
            objective=design.failure,
            notes=scenario._notes(design),
            inferred_failure=float(found.inferred_failure[0]),
            repaired=repaired,
            _base=self,
            _observed=self._observed([reliabilities])[0],
        )

    def infer_many(self, reliabilities: Sequence[Sequence[float]] | Floats) -> Inferences:
        """Infer for a (case, input) array at once."""
        problem, observed = self.problem, self._observed(reliabilities)
        p, varies = self._cumulative(observed)
        *counts, guess = (rule.at(rule.level(self.operator, p, varies)) for rule in self.rules)
        inferred = np.column_stack(counts)
        X, greedy = problem.canonical(inferred), GreedyCounts(problem)

        def breaks(X: Floats) -> Flags:
            use = problem.subsystem_use(X)[..., greedy.limited].sum(axis=1)
            return (use > greedy.budget).any(axis=1) | problem.count_breach(X).any(axis=1)

        repaired = breaks(X)
        cases, start = observed[repaired], problem.counts_in_range(X[repaired])
        q = problem.failure_given(start, cases)
        weights = problem.structure.importance(q) * (1 - q) + 1e-300

        def look(X: Floats, rows: Ints) -> tuple[Floats, Floats]:
            hazard = hazard_of(problem.failure_given(X, cases[rows])) * weights[rows]
            return hazard, problem.subsystem_use(X)[..., greedy.limited]

        if len(cases):
            mended = greedy.filled(greedy.trimmed(start, look), look)
            X[repaired] = np.where(breaks(mended)[:, None], self.usual, mended)
        return Inferences(
            inferred,
            -guess,
            X,
            problem.structure.failure(problem.failure_given(X, observed)),
            repaired,
        )

    def check(
        self,
        cases: int = 1000,
        *,
        seed: int | None = 1,
        jobs: int = 1,
        scheduler: Scheduler = None,
        progress: Progress | None = None,
    ) -> RuleCheck:
        """Set inferences beside the true optima, on scenarios that the rules have not seen."""
        fresh = drawn_and_solved(self.problem, cases, seed, 1, Workers(jobs, scheduler), progress)
        return checked(fresh, self.operator, **vars(self.infer_many(fresh.reliabilities)))

    def lines(self) -> list[str]:
        """Return the rules as if-then sentences."""
        return rule_lines(self.problem, self.rules, self.operator)

    def __str__(self) -> str:
        return "\n".join(map(printable, self.lines()))

    def _cumulative(self, observed: Floats) -> tuple[Floats, Flags]:
        """Return the (case, input) cumulative probabilities, and which inputs vary."""
        inputs = self.problem.inputs
        p = np.column_stack([each.cdf(r) for each, r in zip(inputs, observed.T, strict=True)])
        return p, np.array([each.low < each.high for each in inputs])

    def _observed(self, reliabilities: Sequence[Sequence[float]] | Floats) -> Floats:
        names = self.problem.input_names
        try:
            observed = np.array(reliabilities, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(
                f"Give each case as {len(names)} numbers, for {listing(names)}."
            ) from None
        if observed.shape[1:] != (len(names),):
            raise InputError(
                f"{observed.shape[-1]} reliabilities were given; give {len(names)}, "
                f"for {listing(names)}."
            )
        for name, distribution, column in zip(names, self.problem.inputs, observed.T, strict=True):
            outside = column[
                ~((column >= distribution.low - 1e-12) & (column <= distribution.high + 1e-12))
            ]
            if len(outside):
                raise InputError(
                    f"The reliability {outside[0]} of {name!r} is outside its distribution's "
                    f"support, {distribution.low:g} to {distribution.high:g}. Check it, or solve "
                    "that case instead."
                )
        return np.clip(observed, 0, 1)


def check_rule_goal(given: AllocationProblem) -> StochasticProblem:
    problem = check_stochastic(given)
    if not takes_rules(problem):
        raise InputError(
            "A rule base maximises reliability within resource limits; remove any other goal."
        )
    return problem
