"""FMEA risk: failure modes as fault trees over subsystem failures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pymoo.errors import InputError, check_names, check_number
from rrap_pymoo.model.arrays import Floats, failure_of, hazard_of
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.model.structure.parser import parse_fault_tree


@dataclass(frozen=True)
class FailureMode:
    """A failure mode, whose risk is `severity * detection * 10 * P(when)`.

    Parameters
    ----------
    severity, detection
        Scores from 1 to 10.
    when
        A fault tree over subsystem failures, of `or(...)`, `and(...)` and `kofn(k, ...)`.
    """

    name: str
    severity: float
    detection: float
    when: str

    def __post_init__(self) -> None:
        check_number(f"The severity of {self.name!r}", self.severity, 1, 10)
        check_number(f"The detection of {self.name!r}", self.detection, 1, 10)
        if not isinstance(self.when, str):
            raise InputError(f"'when' of {self.name!r} is {self.when!r}; give text: 'or(a, b)'.")


class Risk:
    """Failure modes compiled over a system's subsystems."""

    def __init__(self, modes: Sequence[FailureMode], subsystems: Sequence[str]) -> None:
        self.names = check_names("failure mode", (mode.name for mode in modes))
        self.weights = np.array([10.0 * mode.severity * mode.detection for mode in modes])
        self.trees = []
        for mode in modes:
            try:
                self.trees.append(Structure(parse_fault_tree(mode.when), subsystems))
            except InputError as error:
                raise type(error)(f"Failure mode {mode.name!r}: {error}") from None
        self._causes_alone = np.zeros((len(subsystems), len(modes)))
        for index, tree in enumerate(self.trees):
            self._causes_alone[tree.singles, index] = 1.0

    def by_mode(self, q: Floats) -> Floats:
        """Return each mode's risk, on the last axis."""
        chances = failure_of(hazard_of(q) @ self._causes_alone)
        for index, tree in enumerate(self.trees):
            if tree.blocks:
                chances[..., index] = tree.failure(q)
        return chances * self.weights
