"""The network cases of Feng, Chen, Che and Chu (doi 10.1287/ijoc.2024.0842), read from a file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import CatalogProblem, Part, Paths, Subsystem, solve


def _solved(case: dict[str, Any], paths: list[list[str]]) -> Any:
    names, use = [f"resource {k}" for k in range(len(case["limits"]))], np.array(case["use"])
    subsystems = [
        Subsystem(
            str(i + 1),
            [
                Part(str(j), reliability=r, uses=dict(zip(names, use[:, i, j], strict=True)))
                for j, r in enumerate(chances)
            ],
        )
        for i, chances in enumerate(case["reliability"])
    ]
    limits = dict(zip(names, case["limits"], strict=True))
    return solve(CatalogProblem(subsystems, structure=Paths(paths), limits=limits), "exact")


def _group(path: Path, title: str, sizes: range) -> dict[str, Any]:
    data = json.loads(path.read_text())
    cases = [case for case in data["cases"] if len(case["reliability"]) in sizes]
    answers, seconds = zip(
        *(timed(_solved, c, data["minimal_paths"][str(c["network"])]) for c in cases), strict=True
    )
    pairs = zip(answers, cases, strict=True)
    return {
        "subsystems": title,
        "proved": f"{sum(answer.status == 'optimal' for answer in answers)} of {len(cases)}",
        "equal to published": sum(
            abs(a.design.reliability - c["optimum"]) < 1e-12 for a, c in pairs
        ),
        "median, s": float(np.median(seconds)),
        "slowest, s": max(seconds),
        "published median, s": float(np.median([case["published_seconds"] for case in cases])),
    }


def run(path: Path) -> None:
    table(
        isolated(_group, path, *group) for group in (("5 to 10", range(11)), ("12", range(11, 100)))
    )
