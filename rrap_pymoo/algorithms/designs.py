"""A population as arrays, and the way to and from pymoo's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.operators.ranking import best_first, ranks
from rrap_pymoo.operators.space import typed

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_MOST_ON_A_FRONT = 200
_DERIVATIVES = ("dF", "dG", "dH", "ddF", "ddG", "ddH")


def violation_of(G: Floats, H: Floats) -> Floats:
    violation = np.maximum(G, 0).sum(axis=1)
    if H.size:
        violation += np.maximum(np.abs(H) - _EQUALITY_TOLERANCE, 0).sum(axis=1)
    return violation


@dataclass(frozen=True)
class Designs:
    """Evaluated designs, a row each. `extra` holds whatever else is known of each, by key."""

    X: Floats
    F: Floats
    G: Floats
    H: Floats
    violation: Floats
    extra: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, X: Floats, F: Floats, G: Floats, H: Floats, /, **extra: Any) -> "Designs":
        F, G, H = (values.reshape(len(X), -1) for values in (F, G, H))
        violation = violation_of(G, H)
        # pymoo lets NaN win comparisons.
        violation[np.isnan(violation) | np.isnan(F).any(axis=1)] = np.inf
        return cls(X, F, G, H, violation, extra)

    @classmethod
    def from_outputs(cls, X: Floats, out: Mapping[str, Any]) -> "Designs":
        """Take what `problem.evaluate` gave. As in pymoo, a lone value stands for every row."""
        extra = {
            key: values if np.ndim(values) else np.full(len(X), values)
            for key, values in out.items()
            if key not in ("X", "F", "G", "H")
        }
        G, H = (out.get(key, np.empty(0)) for key in "GH")  # pymoo's wrappers delete them.
        return cls.of(np.asarray(out.get("X", X), float), out["F"], G, H, **extra)

    @classmethod
    def from_population(cls, population: Population) -> "Designs":
        keys = dict.fromkeys(key for individual in population for key in individual.data)
        extra = {
            key: _boxed([individual.data.get(key) for individual in population]) for key in keys
        }
        for key in _DERIVATIVES:
            if any(key in individual.evaluated for individual in population):
                extra[key] = _boxed([individual.get(key) for individual in population])
        return cls.of(
            *(values.astype(float) for values in population.get("X", "F", "G", "H")), **extra
        )

    def _arrays(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self.X, self.F, self.G, self.H, self.violation

    def __getitem__(self, rows: Any) -> "Designs":
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":  # The same, but quicker.
            X, F, G, H, violation = [values.take(rows, axis=0) for values in self._arrays()]
        else:
            X, F, G, H, violation = [values[rows] for values in self._arrays()]
        return Designs(
            X, F, G, H, violation, {key: values[rows] for key, values in self.extra.items()}
        )

    def __add__(self, other: "Designs") -> "Designs":
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        X, F, G, H, violation = map(np.concatenate, pairs)
        extra = {
            key: _joined(self._column(key), other._column(key))
            for key in {**self.extra, **other.extra}
        }
        return Designs(X, F, G, H, violation, extra)

    def _column(self, key: str) -> Any:
        return self.extra[key] if key in self.extra else np.full(len(self), None)

    def __len__(self) -> int:
        return len(self.X)

    def ranks(self) -> Ints:
        return ranks(self.F, self.violation)

    def best(self, count: int) -> "Designs":
        return self[best_first(self.F, self.violation)[:count]]

    def optimum(self) -> "Designs":
        feasible = self[self.violation <= 0] if self.F.shape[1] > 1 else None
        return (
            feasible[undominated(feasible.F)].best(_MOST_ON_A_FRONT) if feasible else self.best(1)
        )

    def forgiving(self, tolerance: float) -> "Designs":
        """Count a violation up to the tolerance as none."""
        violation = Designs.of(self.X, self.F, self.G, self.H).violation
        return replace(self, violation=np.where(violation <= tolerance, 0.0, violation))

    def population(self, problem: Problem) -> Population:
        population = Population.new(X=typed(problem, self.X), F=self.F, G=self.G, H=self.H)
        for key, values in self.extra.items():
            population.set(key, values)
        for individual in population:
            individual.evaluated.update("FGH", self.extra.keys() & _DERIVATIVES)
        return population


def distinct(X: Floats) -> Ints:
    """Return the first of each set of equal rows."""
    first = {row.tobytes(): i for i, row in reversed(list(enumerate(X)))}
    return np.fromiter(first.values(), int)[::-1]


def _boxed(values: Any) -> Any:
    """Return one object for each row, whatever its shape."""
    return np.fromiter(values, dtype=object, count=len(values))


def _joined(first: Any, second: Any) -> Any:
    if first.shape[1:] != second.shape[1:] or first.dtype.kind != second.dtype.kind:
        first, second = _boxed(first), _boxed(second)
    return np.concatenate([first, second])
