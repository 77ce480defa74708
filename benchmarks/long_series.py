"""Long series of listed parts, beside a plain integer programme solved by HiGHS."""

import random
from typing import Any

from benchmarks import peer_highs
from benchmarks.measure import isolated, table, timed
from rrap_pymoo import CatalogProblem, Part, Subsystem, solve

_RESOURCES = ("cost", "weight", "volume")
_SEEDS, _SECONDS = range(1, 6), 60


def long_series(size: int, seed: int) -> CatalogProblem:
    """Three part types and up to 6 parts each, within three limits that allow about three."""
    chance = random.Random(seed)

    def part(name: str) -> Part:
        reliability = round(chance.uniform(0.8, 0.99), 3)
        uses = {key: round(chance.uniform(1, 9), 2) for key in _RESOURCES}
        return Part(name, reliability=reliability, uses=uses)

    listed = [Subsystem(f"s{i}", [part(name) for name in "abc"], max=6) for i in range(size)]
    return CatalogProblem(listed, limits=dict.fromkeys(_RESOURCES, 14 * size))


def _gap(objective: float | None, bound: float | None) -> float | None:
    return None if objective is None or bound is None else max(1 - bound / objective, 0.0)


def _beside_highs(size: int, seed: int) -> dict[str, Any]:
    problem = long_series(size, seed)
    ours, seconds = timed(solve, problem)
    (x, bound), theirs = timed(peer_highs.design_and_bound, problem, _SECONDS, 1e-6)
    value = None if x is None else float(problem.evaluate(x)[0][0])
    return {
        "subsystems": size,
        "seed": seed,
        "ours": ours.status,
        "ours, s": seconds,
        "HiGHS's design is worse by": value and f"{value / ours.objective - 1:.0e}",
        "its gap": _gap(value, bound),
        "HiGHS, s": theirs,
        "times as fast": theirs / seconds,
    }


def _stopped(size: int, seed: int) -> dict[str, Any]:
    record: dict[str, Any] = {"subsystems": size, "seed": seed}
    for limit in (1, 2, 10):
        answer, seconds = timed(solve, long_series(size, seed), time_limit=limit)
        record |= {f"gap at {limit} s": answer.gap, f"back from {limit} s in": seconds}
    return record


def run() -> None:
    table(isolated(_beside_highs, size, seed) for size in (200, 2000) for seed in _SEEDS)
    table(isolated(_stopped, 2000, seed) for seed in _SEEDS)
