"""The ways to build a subsystem whose parts' capacities must meet a demand."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

import numpy as np

from benchmarks.soak.oracle.search import BrokenRuleError, Json
from benchmarks.soak.oracle.subsystems import Figures


def exactly(number: float) -> Fraction:
    return Fraction(repr(number))


def shortfall(parts: list[tuple[Fraction, float]], demand: Fraction) -> float:
    """Return the chance that parts, each a capacity and a hazard, give less than the demand."""
    totals = {Fraction(0): 1.0} if demand > 0 else {}
    for capacity, hazard in parts:
        grown: dict[Fraction, float] = defaultdict(float)
        for total, chance in totals.items():
            grown[total] += chance * -math.expm1(-hazard)
            if total + capacity < demand:
                grown[total + capacity] += chance * math.exp(-hazard)
        totals = grown
    return math.fsum(totals.values())


@dataclass
class Sized:
    """`levels` are equally likely, so a curve's shares are told by repeating them.

    One that `is_vital` fails the system alone, so it must be able to meet its lowest level.
    """

    spec: Json
    levels: list[float]
    is_vital: bool = False
    is_exhaustive: ClassVar[bool] = True
    _known: dict[tuple, Figures] = field(default_factory=dict)

    def _counts(self) -> list[range]:
        installed = (part.get("installed", 0) for part in self.spec["parts"])
        return [
            range(least, min(least + part.get("stock", math.inf), self.spec["max"]) + 1)
            for least, part in zip(installed, self.spec["parts"], strict=True)
        ]

    def _is_allowed(self, counts: tuple[int, ...]) -> bool:
        return (
            self.spec["min"] <= sum(counts) <= self.spec["max"]
            and (self.spec["mixing"] or sum(map(bool, counts)) < 2)
            and all(n in allowed for n, allowed in zip(counts, self._counts(), strict=True))
            and not (self.is_vital and self.spec["min"] and not self.can_work(counts))
        )

    def can_work(self, counts: tuple[int, ...]) -> bool:
        pairs = zip(counts, self.spec["parts"], strict=True)
        return sum(n * exactly(part["capacity"]) for n, part in pairs) >= exactly(min(self.levels))

    def mixes(self) -> Iterator[tuple[int, ...]]:
        return filter(self._is_allowed, itertools.product(*self._counts()))

    def entries(self) -> Iterator[Json]:
        for counts in self.mixes():
            pairs = zip(self.spec["parts"], counts, strict=True)
            yield {"parts": {part["name"]: n for part, n in pairs if n}}

    def figures(self, entry: Json) -> Figures:
        counts = tuple(entry["parts"].get(part["name"], 0) for part in self.spec["parts"])
        if counts not in self._known:
            if not self._is_allowed(counts):
                raise BrokenRuleError(f"the model does not allow {entry}")
            self._known[counts] = self._figures(list(zip(counts, self.spec["parts"], strict=True)))
        return self._known[counts]

    def _figures(self, held: list[tuple[int, Json]]) -> Figures:
        parts = [part for n, part in held for _ in range(n)]
        each = [
            (exactly(part["capacity"]), -math.log1p(-part["q"]), part.get("common_cause", 0))
            for part in parts
        ]
        shock, by_level = max((beta * hazard for _, hazard, beta in each), default=0), {}
        for level in set(self.levels):
            by_level[level] = shortfall([(c, hazard) for c, hazard, _ in each], exactly(level))
            if shock and level:
                alone = shortfall([(c, (1 - b) * hazard) for c, hazard, b in each], exactly(level))
                struck = -math.expm1(-shock) + math.exp(-shock) * alone
                by_level[level] = max(by_level[level], struck)
        uses = {
            key: sum(
                (n - p.get("installed", 0) * (key == "cost")) * p["uses"][key] for n, p in held
            )
            for key in held[0][1]["uses"]
        }
        return np.minimum([by_level[level] for level in self.levels], 1.0), uses
