"""What every algorithm here adds to pymoo's contract: checked settings, and a status."""

import math
import warnings
from typing import Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import calc_cv
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.core.termination import TerminateIfAll, TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from rrap_pymoo.errors import InputError, NoDesignWarning, check_choice, check_kind
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.repair import LimitRepair, Rounding
from rrap_pymoo.operators.space import allocation_of, has_bounds
from rrap_pymoo.problems.base import keywords_of

FOUND_BY_SEARCH = "Found by search, and not proved best."
BREAKS_RELAXED_LIMITS = (
    "The best that was found breaks the constraints that the wrapper relaxes. Raise the penalty, "
    "search for longer, or solve the problem unwrapped."
)
PYMOO_OPTIONS = (
    "termination",
    "seed",
    "verbose",
    "callback",
    "save_history",
    "output",
    "display",
    "archive",
    "evaluator",
    "return_least_infeasible",
)


def repair_from(setting: bool | Repair) -> Repair:
    if isinstance(setting, bool):
        return LimitRepair() if setting else Rounding()
    check_kind("repair", setting, Repair)
    return setting


def even_weights(objectives: int, most: int) -> Floats:
    """Return the finest even grid of weights that has no more than `most` points."""
    from pymoo.util.ref_dirs import get_reference_directions

    partitions = 1
    while math.comb(partitions + objectives, objectives - 1) <= most:
        partitions += 1
    return get_reference_directions("das-dennis", objectives, n_partitions=partitions)


def budget_of(termination: Termination) -> float:
    """Return the evaluations at which a termination is sure to end the run."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return termination.n_max_evals or np.inf
    if isinstance(termination, TerminationCollection):
        return min(map(budget_of, termination.terminations), default=np.inf)
    if isinstance(termination, TerminateIfAny | DefaultTermination):
        return min(map(budget_of, termination.criteria), default=np.inf)
    if isinstance(termination, TerminateIfAll):
        return max(map(budget_of, termination.criteria), default=np.inf)
    return np.inf


def breaks_relaxed_limits(designs: Population) -> bool:
    """Tell whether every design breaks a constraint that one of pymoo's wrappers took away."""
    return all(
        design.get("__G__") is not None
        and calc_cv(G=design.get("__G__"), H=design.get("__H__")) > 0
        for design in designs
    )


class Checked(Algorithm):
    """Refuses senseless settings by name, and says in its result how sure it is."""

    name = ""
    output: Any
    opt: Any
    takes_one_objective = takes_several_objectives = True
    _needs_bounds = True

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        valid = dict.fromkeys([*keywords_of(cls), *PYMOO_OPTIONS])
        for keyword in kwargs:
            check_choice(f"setting of {cls.name}:", keyword, valid)
        return super().__new__(cls)

    def setup(
        self, problem: Problem, verbose: bool = False, progress: bool = False, **kwargs: Any
    ) -> Any:
        for keyword in kwargs:
            check_choice("option of minimize:", keyword, [*PYMOO_OPTIONS, "progress", "pf"])
        self._check(problem)
        self._prepare(problem)
        if self.output is None and (verbose or self.verbose):
            from pymoo.util.display.multi import MultiObjectiveOutput
            from pymoo.util.display.single import SingleObjectiveOutput

            self.output = SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
        return super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)

    def _prepare(self, problem: Problem) -> None:
        """Stands in for `_setup`, which pymoo's wrappers of algorithms replace and never call."""

    def _check(self, problem: Problem) -> None:
        if problem.n_obj > 1 and isinstance(problem, ConstraintsAsPenalty):
            raise InputError(
                f"pymoo's ConstraintsAsPenalty takes one objective, and the problem has "
                f"{problem.n_obj}. Give it one, or use ConstraintsAsObjective."
            )
        if problem.n_obj > 1 and not self.takes_several_objectives:
            if isinstance(problem, ConstraintsAsObjective):
                raise InputError(
                    f"{self.name!r} takes one objective, and ConstraintsAsObjective adds the "
                    "violation as another. Use ConstraintsAsPenalty, or 'nsga2'."
                )
            raise InputError(
                f"{self.name!r} takes one objective, and the problem has {problem.n_obj}. Give it "
                "one (by objectives= or tradeoff=), or use 'nsga2' or 'weighted-sum'."
            )
        if problem.n_obj == 1 and not self.takes_one_objective:
            raise InputError(
                f"{self.name!r} needs several objectives, and the problem has 1. Give it more "
                "(by objectives=), or use 'ga' or 'auto'."
            )
        if self._needs_bounds and not has_bounds(problem):
            other = " For vars alone, use pymoo's MixedVariableGA." * hasattr(problem, "vars")
            raise InputError(
                f"{self.name!r} needs bounds; give the problem finite arrays xl and xu.{other}"
            )
        if inner := allocation_of(problem):
            inner.check_solvable()

    @property
    def evals_left(self) -> float:
        """What remains of a budget of evaluations, if the run has one."""
        return budget_of(self.termination) - self.evaluator.n_eval

    def _within_budget(self, designs: Population, spare: int = 0) -> Population:
        """Keep the evaluated designs, and as many of the others as can be paid for."""
        room = max(self.evals_left, 1) - spare
        if len(designs) <= room:
            return designs
        is_new = np.array([not design.evaluated for design in designs])
        return designs[~is_new | (np.cumsum(is_new) <= room)]

    @property
    def n_partial_eval(self) -> int:
        """How many calls on resources or single subsystems the operators have made."""
        owners = [self, getattr(self, "mating", self)]
        operators = {id(value): value for owner in owners for value in vars(owner).values()}
        return sum(getattr(operator, "n_partial_eval", 0) for operator in operators.values())

    def _verdict(self) -> dict[str, Any]:
        if self.opt is not None and len(self.opt) and self.opt.get("FEAS").any():
            return {"status": "feasible", "message": FOUND_BY_SEARCH}
        inner = allocation_of(self.problem)
        return {
            "status": "unknown",
            "message": inner.why_infeasible() if inner else "No feasible point was found.",
        }

    def _judged(self) -> dict[str, Any]:
        """To a wrapper that relaxes the constraints, every design seems feasible."""
        verdict = self._verdict()
        if verdict["status"] == "feasible" and breaks_relaxed_limits(self.opt):
            return verdict | {"status": "unknown", "message": BREAKS_RELAXED_LIMITS}
        return verdict

    def result(self) -> Result:
        result = super().result()
        vars(result).update({"bound": None, "gap": None} | self._judged())
        if inner := allocation_of(self.problem):
            result.message = f"{result.message} {inner._left_out()}".strip()
        result.success = result.status in ("optimal", "feasible")
        result.n_partial_eval = self.n_partial_eval
        return result

    def _finalize(self) -> None:
        verdict = self._judged()
        if verdict["status"] in ("unknown", "infeasible"):
            warnings.warn(verdict["message"], NoDesignWarning, stacklevel=2)
