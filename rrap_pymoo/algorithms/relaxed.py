"""Answers for a problem inside ConstraintsAsPenalty or ConstraintsAsObjective.

The wrapper steers the search. The answer is still the best design met that keeps the limits.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from rrap_pymoo.algorithms.contract import FOUND_BY_SEARCH
from rrap_pymoo.algorithms.designs import Designs
from rrap_pymoo.exact.progress import Outcome
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.wrappers import rewrapped


class Witness:
    """Sees each evaluation of `wrapper`, and keeps the best by the problem's own standards."""

    def __init__(self, like: Problem, problem: AllocationProblem) -> None:
        self.problem = problem
        self.best: Designs | None = None
        self._history, self._seen = list[tuple[int, float]](), 0
        self.wrapper = rewrapped(like, problem)
        self.wrapper.callback = self

    def __deepcopy__(self, memo: Any) -> "Witness":
        return self

    def __call__(self, X: Any, out: dict[str, Any]) -> None:
        if self.problem.callback:
            self.problem.callback(X, out)
        X = self.problem.canonical(self.problem.matrix(X))
        self._seen += len(X)
        self._keep(Designs.of(X, *(out.get(f"__{key}__", np.empty(0)) for key in "FGH")))

    def _keep(self, new: Designs) -> None:
        self.best = best = (new if self.best is None else self.best + new).optimum()
        least = self._history[-1][1] if self._history else np.inf
        if self.problem.n_obj == 1 and best.violation[0] <= 0 and best.F.item() < least:
            self._history.append((self._seen, best.F.item()))

    def _scored(self, X: Floats) -> Designs:
        return Designs.of(X, *self.problem.evaluate(X, return_values_of=["F", "G", "H"]))

    def within_limits(self, found: Outcome) -> Outcome:
        """Turn the outcome of a search of the wrapper into one for the problem."""
        if not len(found.X):
            return found
        # They may have been evaluated in other processes.
        self._keep(last := self._scored(self.problem.canonical(found.X)))
        why = found.message.removeprefix(FOUND_BY_SEARCH)
        if (last.violation > 0).all() and hasattr(self.wrapper, "penalty"):
            why += (
                f" At a penalty of {self.wrapper.penalty:g}, a design that breaks the limits "
                "scores best. Raise the penalty, or call pymoo's minimize to see that design."
            )
        if self.best is None or self.best.violation[0] > 0:
            none = Outcome.without_design(self.problem, why.strip(), proved=False)
            return replace(none, stop=found.stop)
        return replace(found, X=self.best.X, message=FOUND_BY_SEARCH + why, history=self._history)


def without_claim(proved: Outcome, wrapper: Problem) -> Outcome:
    """A proof for the problem within says nothing of the wrapper's own objectives."""
    message = (
        f"{type(wrapper).__name__} was set aside, since proofs keep the limits, and nothing is "
        f"proved of its own objective. Within the limits: {proved.message}"
    )
    status = "feasible" if proved.status == "optimal" else proved.status
    return replace(proved, status=status, message=message, bound=None, gap=None)
