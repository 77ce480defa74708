"""Reliability against failure risk."""

from collections.abc import Sequence
from typing import Any

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.tunable import TunableSubsystem
from rrap_pymoo.model.risk import FailureMode
from rrap_pymoo.problems.redundancy import RedundancyProblem


class RiskProblem(RedundancyProblem):
    """A `RedundancyProblem` with two objectives: unreliability and the FMEA risk.

    `tradeoff` makes it one objective, and `alpha` sets the level of its fuzzy limits.
    """

    def __init__(
        self,
        subsystems: Sequence[TunableSubsystem],
        *,
        failure_modes: Sequence[FailureMode],
        **shared: Any,
    ) -> None:
        if not failure_modes:
            raise InputError("The risk model has no failure mode; give at least one.")
        super().__init__(subsystems, failure_modes=failure_modes, **shared)
