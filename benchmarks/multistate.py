"""The multi-state instance under `auto`."""

from typing import Any

from benchmarks.measure import KNOWN, isolated, table, timed
from rrap_pymoo import find_front, get_problem, solve

_TIME_LIMIT = 30


def _demand(demand: int, best: float) -> dict[str, Any]:
    problem = get_problem("multistate", demand=demand)
    answer, seconds = timed(solve, problem, time_limit=_TIME_LIMIT)
    return {
        "demand": demand,
        "cost": f"{answer.objective:.2f}",
        "best known": f"{best:.2f}",
        "proved bound": f"{answer.bound:.2f}",
        "gap": f"{answer.gap:.2%}",
        "seconds": seconds,
    }


def _front(name: str) -> dict[str, Any]:
    front, seconds = timed(find_front, get_problem(name))
    return {"front by auto": name, "points": len(front.F), "seconds": seconds}


def run() -> None:
    table(
        isolated(_demand, c["demand"], c["cost"])
        for c in KNOWN["multistate"]
        if c["kind"] == "best_known"
    )
    table(isolated(_front, name) for name in ("multistate", "wing"))
