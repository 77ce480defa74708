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

    def where(self, nodes: Nodes, chosen: Flags, other: "Priced") -> "Priced":
        if (count := np.count_nonzero(chosen)) in (0, len(chosen)):
            return self if count else other
        excess = np.where(nodes.of_node(chosen), self.excess, other.excess)
        return Priced(np.where(chosen, self.bound, other.bound), excess)


@dataclass(frozen=True)
class Smoothed:
    """Each point's share in its group's soft minimum, and each node's smoothed `dual`."""

    priced: Priced
    shares: Floats
    dual: Floats

    def where(self, nodes: Nodes, chosen: Flags, other: "Smoothed") -> "Smoothed":
        if (count := np.count_nonzero(chosen)) in (0, len(chosen)):
            return self if count else other
        return Smoothed(
            self.priced.where(nodes, chosen, other.priced),
            np.where(nodes.of_node(chosen), self.shares, other.shares),
            np.where(chosen, self.dual, other.dual),
        )


class Lagrangian:
    """`values` are (row, end, cell), and `constants` (row, node) include minus each limit."""

    def __init__(self, nodes: Nodes, values: Floats, constants: Floats) -> None:
        self.nodes, self.values, self.constants = nodes, values, constants

    def where(self, chosen: Flags, other: "Lagrangian") -> "Lagrangian":
        """Return this for the chosen nodes, and `other` for the rest."""
        if (count := np.count_nonzero(chosen)) in (0, len(chosen)):
            return self if count else other
        values = np.where(self.nodes.of_node(chosen), self.values, other.values)
        return Lagrangian(self.nodes, values, np.where(chosen, self.constants, other.constants))

    def at(self, prices: Floats, on_objective: float = 1.0) -> Priced:
        """Within the limits, objective >= objective + Σ price * (row - limit) >= the bound."""
        nodes = self.nodes
        priced = self.values[0] * on_objective
        for price, row in zip(prices.T, self.values[1:], strict=True):
            if np.count_nonzero(price):
                priced += nodes.of_node(price) * row
        least = nodes.reduce(np.minimum, priced.min(axis=0))
        fixed = np.concatenate([on_objective * self.constants[:1], prices.T * self.constants[1:]])
        rounding = SUM_ROUNDING * (np.abs(least).sum(axis=1) + np.abs(fixed).sum(axis=0))
        priced -= nodes.of_group(least)
        return Priced(least.sum(axis=1) + fixed.sum(axis=0) - rounding, priced * (1 - SUM_ROUNDING))

    def overrun(self) -> Floats:
        least = self.nodes.reduce(np.minimum, self.values[1:].min(axis=1))
        return np.asarray(least.sum(axis=-1) + self.constants[1:])

    def smoothed(self, priced: Priced, softness: Floats) -> Smoothed:
        weights = np.exp(np.maximum(priced.excess * self.nodes.of_node(-1 / softness), -60))
        totals = self.nodes.reduce(np.add, weights.sum(axis=0))
        weights *= self.nodes.of_group(1 / totals)
        return Smoothed(priced, weights, priced.bound - softness * np.log(totals).sum(axis=1))

    def improved(
        self, prices: Floats, here: Smoothed, softness: Floats, radius: Floats
    ) -> tuple[Floats, Smoothed]:
        """Take one step where it helps, within a trust `radius` that is updated in place."""
        if not prices.shape[1]:
            return prices, here
        gradient, curvature = self._slopes(here.shares, softness)
        free = (prices > 0) | (gradient > 0)
        ascent = gradient * free
        steepness = np.hypot.reduce(ascent, axis=1, initial=0)
        damping = steepness / radius + 1e-10 * curvature.trace(0, 1, 2)
        system = curvature * (free[:, None] & free[:, :, None])
        system += (damping + 1e-30)[:, None, None] * np.eye(prices.shape[1])
        step = np.linalg.solve(system, ascent[..., None])[..., 0]
        trial = (prices + np.where(np.isnan(step), 0, step)).clip(0, _HIGHEST_PRICE)
        there = self.smoothed(self.at(trial), softness)
        rose = there.dual >= here.dual
        length = np.hypot.reduce(trial - prices, axis=1, initial=0)
        radius[:] = np.where(rose, np.maximum(radius, 2.5 * length), length / 4 + 1e-14)
        return np.where(rose[:, None], trial, prices), there.where(self.nodes, rose, here)

    def _slopes(self, shares: Floats, softness: Floats) -> tuple[Floats, Floats]:
        nodes, limits = self.nodes, self.values[1:]
        means = nodes.reduce(np.add, (shares * limits).sum(axis=1))
        centred = limits - nodes.of_group(means)[:, None]
        weighted = centred * shares
        firsts = nodes.starts[:: nodes.sizes.shape[1]]
        curvature = np.empty((len(limits), len(limits), len(nodes)))
        for a, row in enumerate(weighted):
            products = np.add.reduceat(row * centred[: a + 1], firsts, axis=-1).sum(axis=1)
            curvature[a, : a + 1] = curvature[: a + 1, a] = products
        return (means.sum(axis=-1) + self.constants[1:]).T, (curvature / softness).T
