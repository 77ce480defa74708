"""Time and memory at ten times the subsystems and the part types."""

from typing import Any

from benchmarks.measure import isolated, random_series, table, timed
from rrap_pymoo import TunableSubsystem, get_problem, solve


def _record(title: str, problem: Any) -> dict[str, Any]:
    answer, seconds = timed(solve, problem, "exact")
    return {"problem": title, "status": answer.status, "gap": answer.gap, "seconds": seconds}


def _listed(subsystems: int, types: int) -> dict[str, Any]:
    return _record(
        f"{subsystems:,} subsystems, {types} part types", random_series(subsystems, types, 0)
    )


def _tunable(copies: int) -> dict[str, Any]:
    base = get_problem("series-20")
    subsystems = [
        TunableSubsystem(
            f"{subsystem.name}.{copy}",
            constants={k: v * (1 + copy / 37) for k, v in subsystem.constants.items()},
        )
        for copy in range(copies)
        for subsystem in base.subsystems
    ]
    limits = {name: copies * limit for name, limit in base.limits.items()}
    return _record(
        f"{len(subsystems)} subsystems with continuous r",
        base.replace(subsystems=subsystems, limits=limits),
    )


def run() -> None:
    jobs = [
        (_listed, 20, 3),
        (_listed, 200, 3),
        (_listed, 2000, 3),
        (_listed, 20, 30),
        (_tunable, 1),
        (_tunable, 10),
    ]
    table(isolated(*job) for job in jobs)
