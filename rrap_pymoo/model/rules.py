"""A rule that infers one output of the optimum from how good each input turned out."""

from dataclasses import dataclass

import numpy as np

from rrap_pymoo.model.arrays import Flags, Floats

RULE_OPERATORS = ("mac", "product", "min", "mean", "cba")


@dataclass(frozen=True)
class Rule:
    """An output's correlation with each input, and its empirical distribution.

    `values` rise, and `cumulative` is the share of scenarios at or below each.
    """

    output: str
    correlations: Floats
    values: Floats
    cumulative: Floats

    @classmethod
    def learn(cls, output: str, inputs: Floats, observed: Floats) -> "Rule":
        x, y = inputs - inputs.mean(axis=0), observed - observed.mean()
        x, y = x / (np.abs(x).max(axis=0) + 1e-300), y / (np.abs(y).max() + 1e-300)
        varies = (np.ptp(inputs, axis=0) > 0) & (np.ptp(observed) > 0)
        size = np.sqrt((x**2).sum(axis=0) * (y @ y))
        correlations = np.divide(y @ x, size, out=np.zeros(len(size)), where=varies)
        values, times = np.unique(observed, return_counts=True)
        return cls(output, np.clip(correlations, -1, 1), values, times.cumsum() / len(observed))

    def level(self, operator: str, p: Floats, varies: Flags) -> Floats:
        """Return the quantile to read the output at. `p` is (case, input), and cumulative."""
        state, rises = self.state(operator, p, varies)
        return np.where(rises, state, 1 - state)

    def state(self, operator: str, p: Floats, varies: Flags) -> tuple[Floats, Flags]:
        """Return each case's state probability, and whether its pooled correlation is positive.

        An input that never varies says nothing, and is left out.
        """
        p, rho = p[:, varies], self.correlations[varies]
        if not rho.any():
            return np.full(len(p), 0.5), np.ones(len(p), dtype=bool)
        pooled: Floats | float = float(rho.sum())
        if operator == "mac":
            state, pooled = p[:, np.abs(rho).argmax()], rho[np.abs(rho).argmax()]
        elif operator == "min":
            state, pooled = p.min(axis=1), rho[p.argmin(axis=1)]
        elif operator == "cba":
            state = p @ np.abs(rho) / np.abs(rho).sum()
        else:
            state = p.prod(axis=1) if operator == "product" else p.mean(axis=1)
        return state, np.broadcast_to(np.greater(pooled, 0), state.shape)

    def at(self, level: Floats) -> Floats:
        """Return the least value whose cumulative probability reaches each level."""
        return self.values[
            np.minimum(np.searchsorted(self.cumulative, level), len(self.values) - 1)
        ]
