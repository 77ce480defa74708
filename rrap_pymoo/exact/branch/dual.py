"""Prices for the limits, for many nodes at once.

Any prices give a valid Lagrangian bound. Good ones are found by damped Newton steps on a
smoothed dual, in which each subsystem's least priced point is replaced by a soft minimum.
"""

from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.branch.nodes import Nodes
from rrap_pymoo.exact.tolerances import SUM_ROUNDING
from rrap_pymoo.model.arrays import Flags, Floats

_HIGHEST_PRICE = 1e7


@dataclass(frozen=True)
class Priced:
    """The Lagrangian at some prices: its `bound` by node, and each (end, cell)'s `excess` on it."""

    bound: Floats
    excess: Floats

    def by_cell(self, nodes: Nodes) -> Floats:
        """Return the bound on the designs that use each cell: the Lagrangian with it forced."""
        return nodes.of_node(self.bound) + self.excess.min(axis=0)


class Lagrangian:
    """`values` are (row, end, cell), and `constants` (row, node) include minus each limit."""

    def __init__(self, nodes: Nodes, values: Floats, constants: Floats) -> None:
        self.nodes, self.values, self.constants = nodes, values, constants

    def where(self, chosen: Flags, other: "Lagrangian") -> "Lagrangian":
        """Return this for the chosen nodes, and `other` for the rest."""
        values = np.where(self.nodes.of_node(chosen), self.values, other.values)
        return Lagrangian(self.nodes, values, np.where(chosen, self.constants, other.constants))

    def at(self, prices: Floats, on_objective: float = 1.0) -> Priced:
        """Within the limits, objective >= objective + Σ price * (row - limit) >= the bound."""
        nodes = self.nodes
        priced = self.values[0] * on_objective
        for price, row in zip(nodes.of_node(prices.T), self.values[1:], strict=True):
            priced += price * row
        least = nodes.reduce(np.minimum, priced.min(axis=0))
        fixed = np.vstack([on_objective * self.constants[:1], prices.T * self.constants[1:]])
        rounding = SUM_ROUNDING * (np.abs(least).sum(axis=1) + np.abs(fixed).sum(axis=0))
        priced -= nodes.of_group(least)
        return Priced(least.sum(axis=1) + fixed.sum(axis=0) - rounding, priced * (1 - SUM_ROUNDING))

    def overrun(self) -> Floats:
        least = self.nodes.reduce(np.minimum, self.values[1:].min(axis=1))
        return np.asarray(least.sum(axis=-1) + self.constants[1:])

    def shares(self, priced: Priced, softness: Floats) -> tuple[Floats, Floats]:
        """Return each point's share in its group's soft minimum, and the smoothed dual."""
        weights = np.exp(np.maximum(priced.excess * self.nodes.of_node(-1 / softness), -60))
        totals = self.nodes.reduce(np.add, weights.sum(axis=0))
        weights *= self.nodes.of_group(1 / totals)
        return weights, priced.bound - softness * np.log(totals).sum(axis=1)

    def improved(self, prices: Floats, softness: Floats, radius: Floats) -> tuple[Floats, Priced]:
        """Take one step where it helps, within a trust `radius` that is updated in place."""
        priced = self.at(prices)
        if not prices.shape[1]:
            return prices, priced
        shares, before = self.shares(priced, softness)
        gradient, curvature = self._slopes(shares, softness)
        free = (prices > 0) | (gradient > 0)
        ascent = gradient * free
        damping = np.linalg.norm(ascent, axis=1) / radius + 1e-10 * np.einsum("nkk->n", curvature)
        system = curvature * (free[:, None] & free[:, :, None])
        system += (damping + 1e-30)[:, None, None] * np.eye(prices.shape[1])
        step = np.linalg.solve(system, ascent[..., None])[..., 0]
        trial = np.clip(prices + np.nan_to_num(step), 0, _HIGHEST_PRICE)
        new = self.at(trial)
        rose = self.shares(new, softness)[1] >= before
        length = np.linalg.norm(trial - prices, axis=1)
        radius[:] = np.where(rose, np.maximum(radius, 2.5 * length), length / 4 + 1e-14)
        excess = np.where(self.nodes.of_node(rose), new.excess, priced.excess)
        bound = np.where(rose, new.bound, priced.bound)
        return np.where(rose[:, None], trial, prices), Priced(bound, excess)

    def _slopes(self, shares: Floats, softness: Floats) -> tuple[Floats, Floats]:
        nodes, limits = self.nodes, self.values[1:]
        means = nodes.reduce(np.add, (shares * limits).sum(axis=1))
        centred = limits - nodes.of_group(means)[:, None]
        weighted = centred * shares
        firsts = nodes.starts[:: nodes.sizes.shape[1]]
        curvature = np.empty((len(nodes), len(limits), len(limits)))
        for a in range(len(limits)):
            for b in range(a + 1):
                products = np.add.reduceat(weighted[a] * centred[b], firsts, axis=-1)
                curvature[:, a, b] = curvature[:, b, a] = products.sum(axis=0) / softness
        return (means.sum(axis=-1) + self.constants[1:]).T, curvature
