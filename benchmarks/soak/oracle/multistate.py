"""Every way to buy the parts of several multi-state systems."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from benchmarks.soak.oracle.search import ALLOWANCE, FAILURE, BrokenRuleError, Json, Measures

_INTENSITIES = (0.0, 0.3, 0.7, 1.0)


def state_chances(
    version: Json, effects: Sequence[tuple[Json, float]], time: float | None
) -> Sequence[float]:
    """Return a part's distribution, under `(effects by transition, intensity)` pairs."""
    if "probabilities" in version:
        return version["probabilities"]
    states = len(version["performance"])
    generator = np.zeros((states, states))
    for text, rate in version["rates"].items():
        start, end = map(int, text.split("->"))
        sign = 1 if end > start else -1
        rate *= math.prod(1 + sign * effect.get(text, 0) * level for effect, level in effects)
        generator[start, end] += rate
        generator[start, start] -= rate
    if time is not None:
        return _after(generator * time)
    # States are folded away from the top, which needs no subtraction and so keeps small chances.
    for last in range(states - 1, 0, -1):
        generator[:last, last] /= generator[last, :last].sum()
        generator[:last, :last] += np.outer(generator[:last, last], generator[last, :last])
    weights = [1.0]
    for state in range(1, states):
        weights.append(float(np.dot(weights, generator[:state, state])))
    return [weight / sum(weights) for weight in weights]


def _after(generator: np.ndarray) -> list[float]:
    """Sum exp(Q + cI), which has no negative term: scipy's expm loses the small chances' digits."""
    shift = -generator.diagonal().min()
    shifted = generator + shift * np.eye(len(generator))
    total = term = np.eye(len(generator))[-1]
    for power in range(1, 40 + int(3 * shift)):
        term = term @ shifted / power
        total = total + term
    return (total / total.sum()).tolist()


def count_of_entries(subsystem: Json) -> int:
    activities = sum(len(owner["activities"]) for owner in [subsystem, *subsystem["versions"]])
    return len(_purchases(subsystem)) * len(_INTENSITIES) ** activities


def _purchases(subsystem: Json) -> list[list[Json]]:
    ways: list[tuple[int, list[Json]]] = [(0, [])]
    for version in subsystem["versions"]:
        for offer in version["offers"]:
            line = {"version": version["name"], "supplier": offer["supplier"]}
            ways = [
                (total + n, [*lines, line | {"count": n}] if n else lines)
                for total, lines in ways
                for n in range(min(subsystem["max"] - total, offer.get("stock", math.inf)) + 1)
            ]
    return [lines for _, lines in ways]


def _entries(subsystem: Json) -> list[Json]:
    def settings(owner: Json) -> list[dict[str, float]]:
        names = [activity["name"] for activity in owner["activities"]]
        grid = itertools.product(_INTENSITIES, repeat=len(names))
        return [dict(zip(names, levels, strict=True)) for levels in grid]

    owners = {version["name"]: version for version in subsystem["versions"]}
    return [
        {
            "subsystem": subsystem["name"],
            "purchases": lines,
            "subsystem_activities": shared,
            "part_activities": dict(zip(owners, own, strict=True)),
        }
        for lines, shared, *own in itertools.product(
            _purchases(subsystem), settings(subsystem), *map(settings, owners.values())
        )
    ]


class Slot:
    """One subsystem of one system."""

    def __init__(self, system: Json, subsystem: Json, time: float | None) -> None:
        self.system, self.subsystem, self.time = system["name"], subsystem, time
        self.levels = [level for level, _ in system["demand"]]
        self.versions = {version["name"]: version for version in subsystem["versions"]}
        self.entries = _entries(subsystem)
        self._shortfalls: dict[tuple, list[float]] = {}
        self._parts: dict[tuple, list[tuple[float, float]]] = {}

    def figures(self, entry: Json) -> dict[tuple, float]:
        """Return what an entry spends and takes, and its chance of missing each demand level."""
        figures, counts = defaultdict(float), Counter()
        for line in entry["purchases"]:
            name, supplier, n = line["version"], line["supplier"], line["count"]
            offer = next(o for o in self.versions[name]["offers"] if o["supplier"] == supplier)
            figures["bill", supplier] += offer["unit_price"] * n + offer["order_price"]
            if "stock" in offer:
                figures["shelf", self.subsystem["name"], name, supplier, offer["stock"]] += n
            counts[name] += n
        if counts.total() > self.subsystem["max"]:
            raise BrokenRuleError(f"{self.subsystem['name']} has {counts.total()} parts")
        shared = [
            entry["subsystem_activities"].get(a["name"], 0) for a in self.subsystem["activities"]
        ]
        for activity, level in zip(self.subsystem["activities"], shared, strict=True):
            figures["work",] += level * activity["cost"]
        parts = []
        for name, n in counts.items():
            activities = self.versions[name]["activities"]
            own = [entry["part_activities"].get(name, {}).get(a["name"], 0) for a in activities]
            if not all(0 <= level <= 1 for level in shared + own):
                raise BrokenRuleError(f"the intensities are {shared + own}")
            for activity, level in zip(activities, own, strict=True):
                figures["work",] += level * (activity["fixed_cost"] + activity["unit_cost"] * n)
            parts += [(name, *shared, *own)] * n
        for index, chance in enumerate(self._shortfall(tuple(parts))):
            figures["short", index] = chance
        return figures

    def _part(self, name: str, *levels: float) -> list[tuple[float, float]]:
        if (name, levels) not in self._parts:
            version = self.versions[name]
            effects = [a["effects"].get(name, {}) for a in self.subsystem["activities"]]
            effects += [activity["effects"] for activity in version["activities"]]
            chances = state_chances(version, list(zip(effects, levels, strict=True)), self.time)
            self._parts[name, levels] = list(zip(version["performance"], chances, strict=True))
        return self._parts[name, levels]

    def _shortfall(self, parts: tuple) -> list[float]:
        if parts not in self._shortfalls:
            totals = {0.0: 1.0}
            for part in parts:
                before, totals = totals, defaultdict(float)
                for performance, chance in self._part(*part):
                    for total, so_far in before.items():
                        totals[total + performance] += so_far * chance
            self._shortfalls[parts] = [
                min(sum(p for total, p in totals.items() if total < level * (1 - ALLOWANCE)), 1.0)
                for level in self.levels
            ]
        return self._shortfalls[parts]


class Purchases:
    """A `Space`. The measures are `cost`, `failure`, and each system's failure under its name.

    `discounts` gives `(from_total, factor)` pairs by supplier, and may be set at any time.
    """

    def __init__(self, subsystems: list[Json], systems: list[Json], time: float | None) -> None:
        by_name = {subsystem["name"]: subsystem for subsystem in subsystems}
        self.systems = systems
        self.slots = [Slot(s, by_name[name], time) for s in systems for name in s["subsystems"]]
        self.discounts: dict[str, list[tuple[float, float]]] = {}
        self.is_exhaustive = not any(
            owner["activities"] for s in subsystems for owner in [s, *s["versions"]]
        )

    def blocks(self, ceilings: Mapping[str, float]) -> Iterator[tuple[np.ndarray, Measures]]:
        numbers, measures = self._all
        yield numbers, self._priced(measures)

    def design(self, number: int) -> Json:
        picks = np.unravel_index(number, [len(slot.entries) for slot in self.slots])
        chosen = defaultdict(list)
        for slot, pick in zip(self.slots, picks, strict=True):
            chosen[slot.system].append(slot.entries[pick])
        return {"systems": [{"system": name, "design": mix} for name, mix in chosen.items()]}

    def score(self, design: Json) -> dict[str, float]:
        given = {(s["system"], e["subsystem"]): e for s in design["systems"] for e in s["design"]}
        numbers, measures = self._combined(
            [[given[slot.system, slot.subsystem["name"]]] for slot in self.slots]
        )
        if not len(numbers):
            raise BrokenRuleError("it takes more than a supplier's stock")
        return {key: float(values[0]) for key, values in self._priced(measures).items()}

    @cached_property
    def _all(self) -> tuple[np.ndarray, Measures]:
        return self._combined([slot.entries for slot in self.slots])

    def _combined(self, entries: list[list[Json]]) -> tuple[np.ndarray, Measures]:
        """Measure every choice of one entry for each slot, with an axis for each slot."""
        shape = [len(entry) for entry in entries]
        sums, short = defaultdict(float, {("work",): 0.0}), defaultdict(float)
        for axis, (slot, own) in enumerate(zip(self.slots, entries, strict=True)):
            rows = [slot.figures(entry) for entry in own]
            for key in dict.fromkeys(key for row in rows for key in row):
                column = np.array([row.get(key, 0.0) for row in rows])
                column = column.reshape(-1, *[1] * (len(shape) - 1 - axis))
                if key[0] == "short":
                    so_far = short[slot.system, key[1]]
                    short[slot.system, key[1]] = so_far + (1 - so_far) * column
                else:
                    sums[key] = sums[key] + column
        in_stock = np.ones(shape, dtype=bool)
        for key in [key for key in sums if key[0] == "shelf"]:
            in_stock &= sums.pop(key) <= key[-1]
        measures = {" ".join(key): total for key, total in sums.items()}
        for system in self.systems:
            measures[system["name"]] = sum(
                share * short[system["name"], index]
                for index, (_, share) in enumerate(system["demand"])
            )
        measures = {
            key: np.broadcast_to(column, shape)[in_stock] for key, column in measures.items()
        }
        measures[FAILURE] = np.max([measures[system["name"]] for system in self.systems], axis=0)
        return np.flatnonzero(in_stock), measures

    def _priced(self, measures: Measures) -> Measures:
        cost = measures["work"]
        for key in [key for key in measures if key.startswith("bill ")]:
            total = paid = measures[key]
            for start, factor in self.discounts.get(key.removeprefix("bill "), []):
                paid = np.where(total >= start * (1 - ALLOWANCE), total * factor, paid)
            cost = cost + paid
        return measures | {"cost": cost}
