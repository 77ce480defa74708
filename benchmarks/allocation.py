"""Allocating on grids and on industrial fault trees, and the wing's hardest settings.

The trees are of the Aralia set (doi 10.5281/zenodo.20160659). For a shorter run:

    python -m benchmarks.allocation --trees FOLDER --seeds 1 --time-limit 10
"""

import os
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

import click
from defusedxml import ElementTree

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import (
    AllocationProblem,
    CatalogProblem,
    Network,
    Part,
    Subsystem,
    get_problem,
    load_problem,
    solve,
)

_TREES = (
    *("baobab1", "baobab2", "baobab3", "chinese", "das9201", "das9202", "das9205", "das9206"),
    *("das9207", "das9208", "edf9205", "edfpa15r", "ftr10", "isp9601", "isp9602", "isp9603"),
    *("isp9605", "isp9606", "isp9607", "jbd9601"),
)


def grid(rows: int, columns: int, seed: int) -> CatalogProblem:
    """Corner to corner, with up to 3 parts of two types a link, and limits for about 1.6."""
    chance, nodes, resources = Random(seed), rows * columns, ("cost", "weight")
    links = [(i, i + 1) for i in range(nodes) if (i + 1) % columns]
    links += [(i, i + columns) for i in range(nodes - columns)]
    edges = [(*link, f"e{i}") for i, link in enumerate(links)]

    def part(name: str) -> Part:
        reliability = round(chance.uniform(0.7, 0.95), 3)
        uses = {key: round(chance.uniform(1, 9), 2) for key in resources}
        return Part(name, reliability=reliability, uses=uses)

    return CatalogProblem(
        [Subsystem(edge[2], [part("a"), part("b")], max=3) for edge in edges],
        structure=Network(edges, 0, nodes - 1),
        limits=dict.fromkeys(resources, 8 * len(links)),
    )


def tree(path: Path, seed: int) -> CatalogProblem:
    """Each basic event may be doubled or tripled, for a quarter more than one of each costs."""
    chance, as_built = Random(seed), load_problem(path)
    parts = [
        Part(
            event.get("name"),
            unreliability=float(event.find("float").get("value")),
            uses={"cost": chance.randint(1, 20)},
        )
        for event in ElementTree.parse(path).iter("define-basic-event")
        if event.get("name") in as_built.subsystem_names
    ]
    return as_built.replace(
        subsystems=[Subsystem(part.name, [part], max=3) for part in parts],
        limits={"cost": round(1.25 * sum(part.uses["cost"] for part in parts))},
    )


def _record(
    title: str, build: Callable[..., AllocationProblem], arguments: Any, seeds: int, limit: float
) -> dict[str, Any]:
    problems = (build(*arguments, seed) for seed in range(1, seeds + 1))
    answers, seconds = zip(
        *(timed(solve, problem, time_limit=limit) for problem in problems), strict=True
    )
    return {
        "problem": title,
        "proved": f"{sum(answer.status == 'optimal' for answer in answers)} of {seeds}",
        "seconds": ", ".join(f"{taken:.1f}" for taken in seconds),
        "gaps": ", ".join("none" if a.gap is None else f"{a.gap:.1g}" for a in answers),
    }


def _wing(name: str, tradeoff: float, _seed: int) -> AllocationProblem:
    return get_problem(name, tradeoff=tradeoff)


def run(trees: Path | None = None, seeds: int = 5, limit: float = 60.0) -> None:
    solve(grid(4, 5, 0))  # Compiles the kernels, if they are not cached.
    rows = [("grid of 31 links", grid, (4, 5), seeds), ("grid of 40 links", grid, (5, 5), seeds)]
    rows += [(name, tree, (trees / f"{name}.xml",), seeds) for name in _TREES if trees]
    rows += [("wing-tight", _wing, ("wing-tight", 0.6), 1), ("wing, λ 1", _wing, ("wing", 1), 1)]
    table(isolated(_record, *row, limit) for row in rows)
    if trees is None:
        print("Fault trees skipped: give their folder with --trees.\n")


@click.command()
@click.option("--trees", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seeds", default=5, type=click.IntRange(1), help="How many of each problem.")
@click.option("--time-limit", default=60.0, help="In seconds, for each.")
def main(trees: Path | None, seeds: int, time_limit: float) -> None:
    """Allocate on grids, on the fault trees in a folder, and on the wing."""
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    run(trees, seeds, time_limit)


if __name__ == "__main__":
    main()
