"""The ways to build one subsystem of a real plant: with common cause, standby, stock and so on."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from benchmarks.soak.oracle import laws, plant_laws
from benchmarks.soak.oracle.search import Json
from benchmarks.soak.oracle.subsystems import (
    FORMULAS,
    Figures,
    Tunable,
    _counts,
    _parts,
    _require,
    _strategies,
)


def _unrepaired(
    strategy: str, k: int, hazards: list, owners: list[Json], settings: Json
) -> np.ndarray:
    """`owners` has all that is stated of each part."""

    def law(own: list) -> np.ndarray:
        if strategy == "warm" and own:
            return plant_laws.warm(k, own, owners[0]["dormant"], settings)
        return laws.active(k, own) if strategy == "active" else laws.cold(k, own, settings)

    if strategy == "cold" and owners and {"gamma_shape", "weibull_shape"} & set(owners[0]):
        return np.array(plant_laws.wearing(len(owners), owners[0], settings))
    return plant_laws.with_common_cause(law, hazards, [o.get("common_cause", 0) for o in owners])


@dataclass
class Plant:
    """Listed parts, unrepaired or with either kind of repair."""

    spec: Json
    settings: Json
    is_exhaustive: ClassVar[bool] = True
    _known: dict[tuple, Figures] = field(default_factory=dict)

    def _stated(self, part: Json) -> Json:
        return self.settings | self.spec | part

    def _allows(self, entry: Json) -> bool:
        spec, strategy = self.spec, entry.get("strategy") or "active"
        mixes = spec["mixing"] and strategy == "active"
        added = [
            (entry["parts"].get(p["name"], 0) - p.get("installed", 0), p) for p in spec["parts"]
        ]
        return (
            strategy in _strategies(spec)
            and (mixes or len(entry["parts"]) < 2)
            and all(0 <= count <= part.get("stock", count) for count, part in added)
        )

    def _crews(self, parts: list[Json]) -> list[int | None]:
        if self.spec.get("repair") != "crews":
            return [None]
        n, stated = len(parts), self._stated(parts[0])
        most = n if stated.get("common_cause") else n - stated["k"] + 1
        return list(range(1, min(most, stated.get("max_crew", n)) + 1))

    def entries(self) -> Iterator[Json]:
        for n, strategy in itertools.product(_counts(self.spec), _strategies(self.spec)):
            for parts in itertools.combinations_with_replacement(self.spec["parts"], n):
                entry = {"parts": Counter(part["name"] for part in parts), "strategy": strategy}
                if self._allows(entry):
                    yield from (entry | {"crew": crew} for crew in self._crews(list(parts)))

    def figures(self, entry: Json) -> Figures:
        parts, crew = _parts(self.spec, entry), entry.get("crew")
        _require(self._allows(entry) and crew in self._crews(parts), entry)
        strategy = entry.get("strategy") or "active"
        key = (strategy, crew, *entry["parts"].items())
        if key not in self._known:
            self._known[key] = (
                self._failure(parts, strategy, crew),
                self._uses(parts, strategy, crew),
            )
        return self._known[key]

    def _failure(self, parts: list[Json], strategy: str, crew: int | None) -> np.ndarray | float:
        k, owners = self.spec["k"], [self._stated(part) for part in parts]
        if crew is None:
            hazards = [plant_laws.hazard_of(part, self.settings) for part in parts]
            return _unrepaired(strategy, k, hazards, owners, self.settings)
        own = owners[0]
        dormant = own["dormant"] if strategy == "warm" else 1 * (strategy == "active")
        load = own["failure_rate"] / own["repair_rate"]
        return plant_laws.crewed(k, len(parts), crew, load, dormant, own.get("common_cause", 0))

    def _uses(self, parts: list[Json], strategy: str, crew: int | None) -> dict[str, float]:
        bought = list(parts)
        for part in self.spec["parts"]:
            for _ in range(part.get("installed", 0)):
                del bought[[lot["name"] for lot in bought].index(part["name"])]
        running = parts if strategy == "active" else parts[: self.spec["k"]]
        charged = {"cost": bought} | dict.fromkeys(self.settings.get("running", ()), running)
        uses = {
            key: sum(part["uses"][key] for part in charged.get(key, parts))
            for key in self.spec["parts"][0]["uses"]
        }
        return uses | {"cost": uses["cost"] + (crew or 0) * self.spec.get("crew_cost", 0)}


class TunablePlant(Tunable):
    def figures(self, entry: Json) -> Figures:
        spec, settings, n, r = self.spec, self.settings, entry["count"], entry["r"]
        _require(n in _counts(spec) and spec["r_min"] <= r <= spec["r_max"], entry)
        _require((strategy := entry["strategy"]) in _strategies(spec), entry)
        hazard = -np.log(r) * laws.crisp(settings.get("rate_factors", (1, 1, 1)), settings)
        running = n if strategy == "active" else min(n, spec["k"])
        uses = {
            key: FORMULAS[text](
                running if key in settings.get("running", ()) else n, r, spec["constants"]["a"]
            )
            for key, text in settings["resources"].items()
        }
        return _unrepaired(strategy, spec["k"], [hazard] * n, [settings | spec] * n, settings), uses
