"""Time to a proof, with building the problem included."""

from typing import Any

from benchmarks.measure import CLASSICS, KNOWN, isolated, random_series, table, timed
from rrap_pymoo import find_front, get_problem, solve


def _group(title: str, cases: list[tuple[str, dict[str, Any], float]]) -> dict[str, Any]:
    runs = [
        timed(lambda n=name, s=settings: solve(get_problem(n, **s), "exact"), repeats=3)
        for name, settings, _ in cases
    ]
    matches = [
        answer.objective <= best * (1 + 1e-6)
        for (answer, _), (*_, best) in zip(runs, cases, strict=True)
    ]
    return _record(title, runs) | {"as good as known": sum(matches)}


def _record(title: str, runs: list[tuple[Any, float]]) -> dict[str, Any]:
    return {
        "problems": title,
        "proved": f"{sum(answer.status == 'optimal' for answer, _ in runs)} of {len(runs)}",
        "slowest, s": max(seconds for _, seconds in runs),
        "as good as known": "",
    }


def _long_series() -> dict[str, Any]:
    cases = [(seed, 12 + 2 * (seed % 5)) for seed in range(10)]
    runs = [timed(lambda c=case: solve(random_series(200, 3, *c), "exact")) for case in cases]
    return _record("200 subsystems, 3 types, 3 resources", runs)


def _front() -> dict[str, Any]:
    run = timed(
        lambda: find_front(get_problem("fyffe", objectives="reliability,cost,weight")), repeats=3
    )
    return _record(f"fyffe's front of three objectives, {len(run[0].F):,} points", [run])


def _wing(name: str, alpha: float, tradeoff: float, z: float) -> dict[str, Any]:
    answer, seconds = timed(
        solve, get_problem(name, alpha=alpha, tradeoff=tradeoff), "exact", time_limit=60
    )
    return {
        "problem": f"{name}, α {alpha}, λ {tradeoff}",
        "status": answer.status,
        "Z less best known": answer.objective - z,
        "gap": answer.gap,
        "seconds": seconds,
    }


def run() -> None:
    def known(*names: str) -> list[tuple[str, dict[str, Any], float]]:
        return [
            (c["name"], {"strategy": c["strategy"]}, c["unreliability"])
            for c in KNOWN["redundancy"]
            if c["name"] in names
        ]

    fyffe = [
        ("fyffe", {"limits": {"weight": weight}, "mixing": mixing}, 1 - best)
        for weight, *optima in KNOWN["fyffe"]
        for mixing, best in zip((True, False), optima, strict=True)
    ]
    jobs = [
        (_group, "fyffe, 33 weights, with and without mixing", fyffe),
        (
            _group,
            "repairable-3, repairable-4",
            [("repairable-3", {}, 0.0765267676182), ("repairable-4", {}, 0.3429085359016)],
        ),
        (_group, "the four classics, active and cold", known(*CLASSICS)),
        (
            _group,
            "the three fuzzy ones, active and cold",
            known(*(f"fuzzy-{name}" for name in CLASSICS)),
        ),
        (_group, "pharma, series-20", known("pharma", "series-20")),
        (_long_series,),
        (_front,),
    ]
    table(isolated(*job) for job in jobs)
    table(isolated(_wing, *case) for case in KNOWN["wing"])
