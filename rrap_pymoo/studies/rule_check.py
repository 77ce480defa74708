"""How far a rule base's inferences are from the true optima."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.results.layout import Records, Tables
from rrap_pymoo.studies.batch import Study
from rrap_pymoo.studies.scenarios import Scenarios

_CURVE_PERCENTS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)


@dataclass(frozen=True, kw_only=True)
class RuleCheck(Study):
    """`deviations` are each output's distances from the optimum's, in percent, by case.

    `loss` is the reliability that the feasible, repaired designs really give up, and
    `extra_failures` that loss as a percentage of the optimum's unreliability.
    """

    operator: str
    deviations: dict[str, Floats]
    loss: Floats
    extra_failures: Floats
    repaired: Flags

    def _outputs(self) -> Records:
        return [
            {
                "output": name,
                "mean_percent": float(percents.mean()),
                "most_percent": float(percents.max()),
                "share_under_1_percent": float((percents < 1).mean()),
            }
            for name, percents in self.deviations.items()
        ]

    def _curve(self) -> Records:
        return [
            {"percent": percent}
            | {
                name: float((percents <= percent).mean())
                for name, percents in self.deviations.items()
            }
            for percent in _CURVE_PERCENTS
        ]

    def _designs(self) -> dict[str, float]:
        return {
            "share_repaired": float(self.repaired.mean()),
            "mean_reliability_loss": float(self.loss.mean()),
            "most_reliability_loss": float(self.loss.max()),
            "mean_extra_failures_percent": float(self.extra_failures.mean()),
        }

    def tables(self) -> Tables:
        return {
            "Deviation from the optimum": self._outputs(),
            "Share of cases within each deviation": self._curve(),
            "The designs, all feasible": [self._designs()],
        }

    def _summary(self) -> str:
        return f"operator {self.operator}, on {len(self.loss):,} fresh scenarios."

    def _findings(self) -> dict[str, Any]:
        head = {"operator": self.operator, "cases": len(self.loss)}
        return head | {"outputs": self._outputs(), "curve": self._curve()} | self._designs()


def checked(
    fresh: Scenarios,
    operator: str,
    inferred: Floats,
    inferred_failure: Floats,
    failure: Floats,
    repaired: Flags,
    **_: Any,
) -> RuleCheck:
    counts = 100 * np.abs(inferred - fresh.X) / np.maximum(fresh.X, 1)
    reliability = (
        100 * np.abs(inferred_failure - fresh.failure) / np.maximum(1 - fresh.failure, 1e-300)
    )
    return RuleCheck(
        problem=fresh.problem,
        seed=fresh.seed,
        interrupted=fresh.interrupted,
        operator=operator,
        deviations=dict(zip(fresh.outputs, counts.T, strict=True)) | {"reliability": reliability},
        loss=failure - fresh.failure,
        extra_failures=100 * (failure - fresh.failure) / np.maximum(fresh.failure, 1e-300),
        repaired=repaired,
    )
