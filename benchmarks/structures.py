"""Scoring grids and fault trees, and refusing those past the limits, under a 2 GB cap on memory.

The trees are the Aralia set (doi 10.5281/zenodo.20160659). Their folder has a `cases.json` that
lists each `file` with its `failure`.
"""

import itertools
import json
import resource
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import (
    AllocationProblem,
    CatalogProblem,
    InputError,
    Network,
    Part,
    Paths,
    Subsystem,
    load_problem,
    solve,
)

_KNOWN_GRIDS = {(8, False): 0.024338735517928, (8, True): 0.074971783470062}


def _scored(build: Callable[[], AllocationProblem], known: float | None = None) -> dict[str, Any]:
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    def attempt() -> tuple[str, float | None]:
        try:
            failure = solve(build()).design.failure
        except InputError as error:
            causes = (cause for cause in ("not coherent", "past the limit") if cause in str(error))
            return f"refused: {next(causes, error)}", None
        return f"{failure:.12g}", None if known is None else abs(failure / known - 1)

    (answer, error), seconds = timed(attempt)
    return {"failure": answer, "relative error": error, "seconds": seconds}


def _system(structure: Network | Paths, names: list[str]) -> AllocationProblem:
    subsystems = [Subsystem(name, [Part(name, reliability=0.9)], max=1) for name in names]
    return CatalogProblem(subsystems, structure=structure)


def _network(links: list[tuple[int, int]], **ends: Any) -> AllocationProblem:
    edges = [(*link, f"e{i}") for i, link in enumerate(Random(0).sample(links, len(links)))]
    return _system(Network(edges, **ends), [edge[2] for edge in edges])


def _grid(side: int, joins_all: bool) -> dict[str, Any]:
    links = [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    links += [(i, i + side) for i in range(side * side - side)]
    ends = {"terminals": range(side**2)} if joins_all else {"source": 0, "sink": side**2 - 1}
    return {
        "grid, links shuffled": f"{side} × {side}",
        "joining": "all nodes" if joins_all else "corners",
    } | _scored(lambda: _network(links, **ends), _KNOWN_GRIDS.get((side, joins_all)))


def _tangle(kind: str) -> dict[str, Any]:
    def paths(size: int) -> AllocationProblem:
        names, random = [f"s{i}" for i in range(size)], Random(0)
        sets = [[name, *random.sample(names, 2)] for name in names * 3]
        return _system(Paths(sets), names)

    builders = {
        "complete network of 30 nodes": lambda: _network(
            list(itertools.combinations(range(30), 2)), source=0, sink=1
        ),
        "600 random paths": lambda: paths(200),
        "15,000 random paths": lambda: paths(5_000),
    }
    return {"structure": kind} | _scored(builders[kind])


def _tree(path: Path, known: float | None) -> dict[str, Any]:
    return {"fault tree": path.stem} | _scored(lambda: load_problem(path), known)


def run(trees: Path | None = None) -> None:
    table(isolated(_grid, *case) for case in itertools.product((5, 8, 10, 12, 40), (False, True)))
    kinds = ("complete network of 30 nodes", "600 random paths", "15,000 random paths")
    table(isolated(_tangle, kind) for kind in kinds)
    if trees is None:
        print("Fault trees skipped: give their folder with --trees.\n")
        return
    known = {c["file"]: c.get("failure") for c in json.loads((trees / "cases.json").read_text())}
    table(isolated(_tree, path, known.get(path.name)) for path in sorted(trees.glob("*.xml")))
