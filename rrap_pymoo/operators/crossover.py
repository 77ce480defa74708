"""Crossovers in which a subsystem's genes travel together."""

from abc import abstractmethod
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.problem import Problem

from rrap_pymoo.errors import check_number
from rrap_pymoo.model.arrays import Flags, Floats
from rrap_pymoo.operators.space import gene_groups


class SubsystemCrossover(Crossover):
    """Two parents exchange whole subsystems, with probability `prob`."""

    def __init__(self, *, prob: float = 1.0) -> None:
        super().__init__(2, 2, prob=check_number("The crossover's prob", prob, 0, 1))

    @abstractmethod
    def exchanged(self, matings: int, subsystems: int, random: np.random.Generator) -> Flags: ...

    def _do(self, problem: Problem, X: Floats, *, random_state: Any, **kwargs: Any) -> Floats:
        groups = gene_groups(problem)
        exchanged = self.exchanged(X.shape[1], int(groups.max()) + 1, random_state)
        return np.where(exchanged[:, groups], X[::-1], X)


class TwoPointSubsystemCrossover(SubsystemCrossover):
    """Exchanges the subsystems between two cuts."""

    def exchanged(self, matings: int, subsystems: int, random: np.random.Generator) -> Flags:
        first = random.integers(subsystems, size=(matings, 1))
        second = (first + random.integers(1, max(subsystems, 2), size=(matings, 1))) % subsystems
        position = np.arange(subsystems)
        return (np.minimum(first, second) <= position) & (position < np.maximum(first, second))


class UniformSubsystemCrossover(SubsystemCrossover):
    """Exchanges each subsystem with probability one half."""

    def exchanged(self, matings: int, subsystems: int, random: np.random.Generator) -> Flags:
        return random.random((matings, subsystems)) < 0.5
