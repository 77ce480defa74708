"""Every design of a system of two-state subsystems.

Failure and risk are sums over all states of the subsystems. The subsystems are parted in two
halves, so that one product of matrices gives those sums for every pair of half-designs.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.soak.oracle.search import ALLOWANCE, FAILURE, Json, Measures, undominated
from benchmarks.soak.oracle.structures import Tree, holds
from benchmarks.soak.oracle.subsystems import Choices

TOTAL = "total_cost"
_PAIRS_AT_ONCE = 60_000


@dataclass(frozen=True)
class Table:
    """Ways to build some subsystems: `chances` of their states as (draw, way, state), and uses."""

    chances: np.ndarray
    uses: Measures

    def __len__(self) -> int:
        return self.chances.shape[1]

    def take(self, rows: np.ndarray | slice) -> "Table":
        return Table(
            self.chances[:, rows], {key: column[rows] for key, column in self.uses.items()}
        )

    def times(self, other: "Table") -> "Table":
        chances = self.chances[:, :, None, :, None] * other.chances[:, None, :, None, :]
        uses = {
            key: np.add.outer(column, other.uses[key]).ravel() for key, column in self.uses.items()
        }
        return Table(chances.reshape(len(chances), len(self) * len(other), -1), uses)


def table_of(choices: Choices, entries: Sequence[Json]) -> Table:
    failures, uses = zip(*map(choices.figures, entries), strict=True)
    q = np.empty((max(map(np.size, failures)), len(failures)))
    for column, failure in enumerate(failures):
        q[:, column] = failure
    columns = {key: np.array([use[key] for use in uses], dtype=float) for key in uses[0]}
    return Table(np.stack([q, 1 - q], axis=-1), columns)


def worth_listing(choices: Choices) -> tuple[list[Json], Table]:
    """Leave out a way only if another fails no more in any draw, and uses no more of anything."""
    entries = list(choices.entries())
    table = table_of(choices, entries)
    rows = undominated(np.column_stack([*table.chances[..., 0], *table.uses.values()]))
    return [entries[row] for row in rows], table.take(rows)


class Designs:
    """A `Space`. Its measures are `failure`, the resources, and with modes `risk` and `z`.

    `modes` are (severity, detection, fault tree). `tradeoff` may be set at any time, and so may
    `prices`, the settings that add the measure `total_cost`.
    """

    def __init__(
        self,
        subsystems: Sequence[Choices],
        structure: Tree,
        modes: Sequence[tuple[int, int, Tree]] = (),
        quantile: float | None = None,
    ) -> None:
        self.subsystems, self.quantile, self.tradeoff = subsystems, quantile, 0.5
        self.prices: Json = {}
        self.is_exhaustive = all(subsystem.is_exhaustive for subsystem in subsystems)
        self.names, self._cut = (
            [subsystem.spec["name"] for subsystem in subsystems],
            len(subsystems) // 2,
        )
        self._entries, self._tables = zip(*map(worth_listing, subsystems), strict=True)
        self._shape = [len(entries) for entries in self._entries]
        self.size = math.prod(self._shape)
        states = np.array(list(itertools.product([False, True], repeat=len(subsystems))))
        up, down = (dict(zip(self.names, state.T, strict=True)) for state in (states, ~states))
        by_state = {FAILURE: 1.0 * ~holds(structure, up)}
        if modes:
            by_state["risk"] = sum(10.0 * s * d * holds(tree, down) for s, d, tree in modes)
        self._by_state = {key: column.reshape(2**self._cut, -1) for key, column in by_state.items()}
        self._risk_scale = sum(10 * s * d for s, d, _ in modes)

    def blocks(self, ceilings: Mapping[str, float]) -> Iterator[tuple[np.ndarray, Measures]]:
        def most(key: str) -> float:
            return (limit := ceilings.get(key, math.inf)) + 2 * ALLOWANCE * abs(limit)

        (first, left), (second, right) = self._by_cost
        start = 0
        while start < len(left):
            affordable = np.sum(left.uses["cost"][start] + right.uses["cost"] <= most("cost"))
            if not affordable:
                return
            rows = left.take(slice(start, start + 1 + _PAIRS_AT_ONCE // affordable))
            values = self._dependability(rows, right.take(slice(affordable)))
            fits = np.logical_and.reduce([column <= most(key) for key, column in values.items()])
            a, b = np.divmod(np.flatnonzero(fits), affordable)
            measures = {key: column[a, b] for key, column in values.items()}
            measures |= {key: column[a] + right.uses[key][b] for key, column in rows.uses.items()}
            yield first[start + a] * len(right) + second[b], self._priced(measures)
            start += len(rows)

    def design(self, number: int) -> Json:
        picks = zip(self.names, self._entries, np.unravel_index(number, self._shape), strict=True)
        return {"design": [{"subsystem": name, **entries[pick]} for name, entries, pick in picks]}

    def score(self, design: Json) -> dict[str, float]:
        given = {entry["subsystem"]: entry for entry in design["design"]}
        left, right = self._halves([table_of(s, [given[s.spec["name"]]]) for s in self.subsystems])
        uses = {key: column + right.uses[key] for key, column in left.uses.items()}
        measures = self._priced(self._dependability(left, right) | uses)
        return {key: column.item() for key, column in measures.items()}

    def _priced(self, measures: Measures) -> Measures:
        prices, total = self.prices, measures["cost"]
        if "loss" in prices:
            total = total + prices["loss"] * measures[FAILURE]
        for year in range(1, prices.get("years", 0) + 1):
            hours_down = 365 * 24 * measures[FAILURE]
            bill = measures["yearly_cost"] + hours_down * prices["downtime_cost"]
            total = total + bill / (1 + prices["discount_rate"]) ** year
        return measures | {TOTAL: total} if prices else measures

    def _halves(self, tables: Sequence[Table]) -> list[Table]:
        halves = [Table(np.ones((1, 1, 1)), dict.fromkeys(tables[0].uses, np.zeros(1)))] * 2
        for index, table in enumerate(tables):
            halves[index >= self._cut] = halves[index >= self._cut].times(table)
        return halves

    @cached_property
    def _by_cost(self) -> list[tuple[np.ndarray, Table]]:
        halves = self._halves(self._tables)
        orders = [np.argsort(half.uses["cost"], kind="stable") for half in halves]
        return [(order, half.take(order)) for order, half in zip(orders, halves, strict=True)]

    def _dependability(self, left: Table, right: Table) -> Measures:
        values = {}
        for key, by_state in self._by_state.items():
            by_draw = left.chances @ by_state @ right.chances.transpose(0, 2, 1)
            if key == FAILURE and self.quantile is not None:
                worse = math.floor(self.quantile * (len(by_draw) - 1))
                values[key] = np.sort(by_draw, axis=0)[-1 - worse]
            else:
                values[key] = by_draw.mean(axis=0) if len(by_draw) > 1 else by_draw[0]
        if "risk" in values:
            risk = (values["risk"] - 1) / (self._risk_scale - 1)
            values["z"] = -self.tradeoff * (1 - values[FAILURE]) + (1 - self.tradeoff) * risk
        return values
