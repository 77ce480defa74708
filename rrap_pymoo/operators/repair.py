"""The repair operator."""

from typing import Any

from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.order_repair import OrderRepair
from rrap_pymoo.operators.space import allocation_of, relaxes_limits, rounded
from rrap_pymoo.operators.system_repair import SystemRepair, TuningRepair
from rrap_pymoo.problems.offers import has_market, has_options, has_ranges


class Rounding(Repair):
    """Makes counts whole and keeps every gene within its bounds, and nothing more."""

    def _do(self, problem: Problem, X: Floats, **kwargs: Any) -> Floats:
        return rounded(problem, X)


class LimitRepair(Rounding):
    """Brings a design within its limits, and spends what is left.

    It drops the parts that give least for what they use, adds those that give most, and moves
    any continuous reliabilities together until a limit is just met. Nothing is spent where a
    resource is an objective. A multi-state design is brought within stock and up to its floors.
    On a problem of another kind it only rounds and clips. Inside pymoo's ConstraintsAsPenalty or
    ConstraintsAsObjective it does no more than that to every second design.

    It never evaluates the objective. `n_partial_eval` counts its calls on resources and subsystems.
    """

    def __init__(self) -> None:
        super().__init__()
        self._mender: SystemRepair | OrderRepair | None = None
        self.n_partial_eval = 0

    def _do(self, problem: Problem, X: Floats, **kwargs: Any) -> Floats:
        X, inner = super()._do(problem, X), allocation_of(problem)
        if inner is None or not (has_options(inner) or has_market(inner)) or not len(X):
            return X
        if self._mender is None or self._mender.problem is not inner:
            inner.check_solvable()
            mender: Any = SystemRepair if has_options(inner) else OrderRepair
            self._mender = (TuningRepair if has_ranges(inner) else mender)(inner)
        self._mender.n_calls = 0
        # The point of relaxing the limits is that a search may cross them.
        rows = slice(None, None, 2 if relaxes_limits(problem) else 1)
        X[rows] = self._mender(X[rows])
        self.n_partial_eval += self._mender.n_calls
        return X
