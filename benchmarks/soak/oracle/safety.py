"""Every design of a safety function, scored one way at a time from the published equations."""

import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from benchmarks.soak.oracle.search import BrokenRuleError, Json, Measures

# The least fault tolerance for SIL 1 to 4. None is "never".
_BY_61511 = {"low": (0, 0, 1, 2), "high": (0, 1, 1, 2)}
_BY_1H = {
    "A": {0: (0, 1, 2, None), 60: (0, 0, 1, 2), 90: (0, 0, 0, 1)},
    "B": {0: (1, 2, None, None), 60: (0, 1, 2, None), 90: (0, 0, 1, 2), 99: (0, 0, 0, 1)},
}


def least_tolerance(part: Json, settings: Json) -> int | None:
    sil, route = settings.get("sil"), settings["route"]
    if sil is None or route == "none":
        return 0
    if route == "61511":
        return _BY_61511[settings["demand_mode"]][sil - 1]
    du, dd, safe = (Fraction(repr(part[f"lambda_{kind}"])) for kind in ("du", "dd", "s"))
    rows, percent = _BY_1H[part["device_type"]], 100 * (dd + safe) / (du + dd + safe)
    return rows[max(least for least in rows if least <= percent)][sil - 1]


def figures(part: Json, k: int, n: int, interval: float, settings: Json) -> dict[str, float]:
    du, dd, safe, mttr = (part[key] for key in ("lambda_du", "lambda_dd", "lambda_s", "mttr"))
    beta, coverage, years = part["common_cause"], part["test_coverage"], settings["years"]
    beta_d, m = part.get("common_cause_detected", beta / 2), n - k + 1
    waits = coverage * interval + (1 - coverage) * 8760 * years
    u = [waits / (i + 1) + mttr for i in range(1, m + 1)]
    t = [(du * term + dd * mttr) / (du + dd) for term in u]
    alone, orders = (1 - beta) * du + (1 - beta_d) * dd, math.perm(n, m)
    if k == n:
        pfd, pfh = n * (du + dd) * t[0], n * du
    else:
        pfd = orders * alone**m * math.prod(t) + beta * du * u[0] + beta_d * dd * mttr
        pfh = orders * alone ** (m - 1) * (1 - beta) * du * math.prod(t[:-1]) + beta * du
    trips = k * math.comb(n, k) * ((1 - beta) * safe) ** k * mttr ** (k - 1) + beta * safe
    trips = n * safe if k == 1 else trips
    if k == n and settings["demand_mode"] == "high":
        trips += n * dd
    cost, yearly = n * part["uses"]["cost"], n * part["test_cost"] * 8760 / interval
    bill = yearly + settings["trip_cost"] * 8760 * trips
    total = cost + sum(bill / (1 + settings["discount_rate"]) ** (y + 1) for y in range(years))
    amounts = {"cost": cost, "yearly_cost": yearly, "total_cost": total}
    return {"pfd": pfd, "pfh": pfh, "spurious_trips": 8760 * trips, **amounts}


class Functions:
    """A `Space`. A way is a device's name, k, n and a test interval."""

    is_exhaustive = True

    def __init__(self, specs: list[Json], settings: Json) -> None:
        self._names = [spec["name"] for spec in specs]
        self._ways = [dict(_ways(spec, settings)) for spec in specs]
        self._shape = [len(ways) for ways in self._ways]
        self.size = math.prod(self._shape)

    def blocks(self, ceilings: Mapping[str, float]) -> Iterator[tuple[np.ndarray, Measures]]:
        if not self.size:
            return
        measures = dict.fromkeys(next(iter(self._ways[0].values())), np.zeros(1))
        for ways in self._ways:
            for key, sums in measures.items():
                measures[key] = np.add.outer(
                    sums, [choices[key] for choices in ways.values()]
                ).ravel()
        yield np.arange(self.size), measures

    def design(self, number: int) -> Json:
        picks = zip(self._ways, np.unravel_index(number, self._shape), strict=True)
        chosen = zip(self._names, (list(ways)[pick] for ways, pick in picks), strict=True)
        return {
            "design": [
                {"subsystem": name, "parts": {part: n}, "vote": f"{k}oo{n}", "test_interval": hours}
                for name, (part, k, n, hours) in chosen
            ]
        }

    def score(self, design: Json) -> dict[str, float]:
        given, each = {entry["subsystem"]: entry for entry in design["design"]}, []
        for name, ways in zip(self._names, self._ways, strict=True):
            entry = given[name]
            way = (*entry["parts"], *map(int, entry["vote"].split("oo")), entry["test_interval"])
            if way not in ways:
                raise BrokenRuleError(f"the model does not allow {entry}")
            each.append(ways[way])
        return {key: math.fsum(figures[key] for figures in each) for key in each[0]}


def _ways(spec: Json, settings: Json) -> Iterator[tuple[tuple, dict[str, float]]]:
    for part, n in itertools.product(spec["parts"], range(1, spec["max"] + 1)):
        intervals = (
            [part["test_interval"]] if "test_interval" in part else settings["test_intervals"]
        )
        needed = least_tolerance(part, settings)
        for k, hours in itertools.product(range(1, n + 1), intervals):
            tolerates = needed is not None and n - k >= needed
            if tolerates and spec.get("k", k) == k and hours <= 8760 * settings["years"]:
                yield (part["name"], k, n, hours), figures(part, k, n, hours, settings)
