"""The ways to build one two-state subsystem, in each model."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from benchmarks.soak.oracle import laws
from benchmarks.soak.oracle.search import BrokenRuleError, Json

Figures = tuple[np.ndarray | float, dict[str, float]]

LAWS = {"active": lambda k, hazards, settings: laws.active(k, hazards), "cold": laws.cold}

FORMULAS: dict[str, Callable[[int, float, float], float]] = {
    "a * (-1 / ln(r))^1.5 * (n + exp(n / 4))": lambda n, r, a: (
        a * (-1 / math.log(r)) ** 1.5 * (n + math.exp(n / 4))
    ),
    "a * n / (1 - r)": lambda n, r, a: a * n / (1 - r),
    "a * n * exp(3 * r)": lambda n, r, a: a * n * math.exp(3 * r),
    "a * n * sqrt(r)": lambda n, r, a: a * n * math.sqrt(r),
    "a * n * (1 + 20 * (r - 0.7)^2)": lambda n, r, a: a * n * (1 + 20 * (r - 0.7) ** 2),
    "a * n * exp(n / 4)": lambda n, r, a: a * n * math.exp(n / 4),
    "a * n^2": lambda n, r, a: a * n * n,
}
"""Resource formulas as the package reads them, each with its meaning."""


class Choices(Protocol):
    spec: Json
    is_exhaustive: bool

    def entries(self) -> Iterator[Json]:
        """Yield each way, as an entry of a design's JSON form."""

    def figures(self, entry: Json) -> Figures:
        """Return an entry's chance of failing, in each draw if there are any, and its uses."""


def _require(holds: bool, entry: Json) -> None:
    if not holds:
        raise BrokenRuleError(f"the model does not allow {entry}")


def _strategies(spec: Json) -> list[str]:
    return ["active", "cold"] if spec["strategy"] == "choose" else [spec["strategy"]]


def _counts(spec: Json) -> range:
    return range(spec["min"], spec["max"] + 1)


def _uses(parts: list[Json], spec: Json) -> dict[str, float]:
    return {key: sum(part["uses"][key] for part in parts) for key in spec["parts"][0]["uses"]}


def _parts(spec: Json, entry: Json) -> list[Json]:
    parts = [part for part in spec["parts"] for _ in range(entry["parts"].get(part["name"], 0))]
    _require(len(parts) in _counts(spec), entry)
    return parts


@dataclass
class Listed:
    """Parts from a catalogue."""

    spec: Json
    settings: Json
    is_exhaustive: ClassVar[bool] = True
    _known: dict[tuple, Figures] = field(default_factory=dict)

    def _allows(self, entry: Json) -> bool:
        mixes = self.spec["mixing"] and entry["strategy"] == "active"
        return entry["strategy"] in _strategies(self.spec) and (mixes or len(entry["parts"]) < 2)

    def entries(self) -> Iterator[Json]:
        names = [part["name"] for part in self.spec["parts"]]
        for n, strategy in itertools.product(_counts(self.spec), _strategies(self.spec)):
            for chosen in itertools.combinations_with_replacement(names, n):
                if self._allows(entry := {"parts": Counter(chosen), "strategy": strategy}):
                    yield entry

    def figures(self, entry: Json) -> Figures:
        _require(self._allows(entry), entry)
        parts = _parts(self.spec, entry)
        key = (entry["strategy"], *entry["parts"].items())
        if key not in self._known:
            hazards = [laws.hazard_of(part, self.settings) for part in parts]
            failure = LAWS[entry["strategy"]](self.spec["k"], hazards, self.settings)
            self._known[key] = failure, _uses(parts, self.spec)
        return self._known[key]


@dataclass
class Repaired:
    """Like parts with a repair crew."""

    spec: Json
    is_exhaustive: ClassVar[bool] = True

    def entries(self) -> Iterator[Json]:
        for part, n in itertools.product(self.spec["parts"], _counts(self.spec)):
            for crew in range(1, n - self.spec["k"] + 2):
                yield {"parts": {part["name"]: n}, "crew": crew}

    def figures(self, entry: Json) -> Figures:
        parts, k, crew = _parts(self.spec, entry), self.spec["k"], entry["crew"]
        _require(len(entry["parts"]) == 1 and 1 <= crew <= len(parts) - k + 1, entry)
        uses = _uses(parts, self.spec)
        uses["cost"] += crew * self.spec["crew_cost"]
        rates = parts[0]["failure_rate"], parts[0]["repair_rate"]
        return laws.repaired(k, len(parts), crew, *rates), uses


@dataclass
class Tunable:
    """Like parts whose reliability is chosen, here from a grid of `points`."""

    spec: Json
    settings: Json
    points: int

    @property
    def is_exhaustive(self) -> bool:
        return self.spec["r_min"] == self.spec["r_max"]

    def entries(self) -> Iterator[Json]:
        low, high = self.spec["r_min"], self.spec["r_max"]
        inside = 1 - np.geomspace(1 - low, 1 - high, self.points)[1:-1]
        grid = sorted({low, high, *inside.clip(low, high).tolist()})
        for n, r, strategy in itertools.product(_counts(self.spec), grid, _strategies(self.spec)):
            yield {"count": n, "r": r, "strategy": strategy}

    def figures(self, entry: Json) -> Figures:
        spec, settings, n, r = self.spec, self.settings, entry["count"], entry["r"]
        _require(n in _counts(spec) and spec["r_min"] <= r <= spec["r_max"], entry)
        _require(entry["strategy"] in _strategies(spec), entry)
        factors = (settings | spec).get("rate_factors", (1, 1, 1))
        hazard = -math.log(r) * laws.crisp(factors, settings)
        a = spec["constants"]["a"]
        uses = {key: FORMULAS[text](n, r, a) for key, text in settings["resources"].items()}
        return LAWS[entry["strategy"]](spec["k"], [hazard] * n, settings), uses
