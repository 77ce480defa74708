"""What every algorithm here adds to pymoo's contract: checked settings, and a status."""

import math
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from rrap_pymoo.errors import InputError, NoDesignWarning, check_choice, check_kind
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.repair import LimitRepair, Rounding
from rrap_pymoo.operators.space import allocation_of
from rrap_pymoo.problems.base import keywords_of

FOUND_BY_SEARCH = "Found by search, and not proved best."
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


class Checked(Algorithm):
    """Refuses senseless settings by name, and says in its result how sure it is."""

    name = ""
    output: Any
    opt: Any
    takes_one_objective = takes_several_objectives = True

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
        if self.output is None and (verbose or self.verbose):
            from pymoo.util.display.multi import MultiObjectiveOutput
            from pymoo.util.display.single import SingleObjectiveOutput

            self.output = SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
        return super().setup(problem, verbose=verbose or self.verbose, progress=progress, **kwargs)

    def _check(self, problem: Problem) -> None:
        if problem.n_obj > 1 and not self.takes_several_objectives:
            raise InputError(
                f"{self.name!r} takes one objective, and the problem has {problem.n_obj}. Give it "
                "one (by objectives= or tradeoff=), or use 'nsga2' or 'weighted-sum'."
            )
        if problem.n_obj == 1 and not self.takes_one_objective:
            raise InputError(
                f"{self.name!r} needs several objectives, and the problem has 1. Give it more "
                "(by objectives=), or use 'ga' or 'auto'."
            )
        bounds = [getattr(problem, end) for end in ("xl", "xu")]
        if not all(isinstance(end, np.ndarray) and np.isfinite(end).all() for end in bounds):
            raise InputError(
                f"{self.name!r} needs bounds; give the problem finite arrays xl and xu."
            )
        if inner := allocation_of(problem):
            inner.check_solvable()

    @property
    def evals_left(self) -> float:
        """What remains of a budget of evaluations, if that is how the run ends."""
        if not isinstance(self.termination, MaximumFunctionCallTermination):
            return np.inf
        return (self.termination.n_max_evals or np.inf) - self.evaluator.n_eval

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

    def result(self) -> Result:
        result = super().result()
        vars(result).update({"bound": None, "gap": None} | self._verdict())
        if inner := allocation_of(self.problem):
            result.message = f"{result.message} {inner._left_out()}".strip()
        result.success = result.status in ("optimal", "feasible")
        result.n_partial_eval = self.n_partial_eval
        return result

    def _finalize(self) -> None:
        verdict = self._verdict()
        if verdict["status"] in ("unknown", "infeasible"):
            warnings.warn(verdict["message"], NoDesignWarning, stacklevel=2)
