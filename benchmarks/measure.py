"""Timing, memory and tables."""

import json
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pymoo import CatalogProblem, Part, Subsystem, get_problem, solve

KNOWN = json.loads((Path(__file__).parent.parent / "tests/fixtures/known-values.json").read_text())
CLASSICS = ("series", "series-parallel", "bridge", "overspeed")


def timed(
    action: Callable[..., Any], *arguments: Any, repeats: int = 1, **settings: Any
) -> tuple[Any, float]:
    """Return the result, and the median seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = action(*arguments, **settings)
        seconds.append(time.perf_counter() - start)
    return result, float(np.median(seconds))


def warm_up() -> None:
    """Load what is imported on first use, so that it is not timed."""
    for name in ("repairable-3", "overspeed"):
        solve(get_problem(name))


def _with_peak(action: Callable[..., dict[str, Any]], arguments: tuple[Any, ...]) -> dict[str, Any]:
    warm_up()
    record = action(*arguments)
    return record | {"peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}


def isolated(action: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """Make one record in a process of its own, and add that process's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, action, arguments).result()


def table(records: Iterable[dict[str, Any]]) -> None:
    """Print each row as soon as it is measured."""
    for index, record in enumerate(records):
        if not index:
            print(f"| {' | '.join(record)} |\n|{'---|' * len(record)}")
        print(f"| {' | '.join(map(_text, record.values()))} |", flush=True)
    print(flush=True)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else "none" if value is None else str(value)


def random_series(subsystems: int, types: int, seed: int, budget: float = 14.0) -> CatalogProblem:
    """Up to 6 parts each, with 3 real-valued resources whose limits allow about three."""
    chance = np.random.default_rng(seed)

    def part(name: int) -> Part:
        return Part(
            str(name),
            reliability=chance.uniform(0.7, 0.99),
            uses={key: chance.uniform(1, 10) for key in "abc"},
        )

    listed = [Subsystem(str(i), [part(j) for j in range(types)], max=6) for i in range(subsystems)]
    return CatalogProblem(listed, limits=dict.fromkeys("abc", budget * subsystems))
