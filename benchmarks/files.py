"""Loading long parts lists, and refusing oversized input under a 1 GB cap on memory."""

import resource
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import InputError, InputWarning, get_problem, load_problem, solve


def _parts_list(rows: int, types: int = 5, tail: str = "1,6") -> str:
    values = np.random.default_rng(0).uniform([0.5, 1, 1], [0.99, 9, 9], (rows, 3))
    lines = (
        f"s{i // types},p{i},{r:.4f},{c:.2f},{w:.2f},{tail}\n" for i, (r, c, w) in enumerate(values)
    )
    return "subsystem,part,reliability,cost,weight,k,max\n" + "".join(lines)


def _load(rows: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "parts.csv")).write_text(_parts_list(rows))
        return {
            "parts list, rows": rows,
            "seconds to load": timed(load_problem, path, limits={"cost": 3.0 * rows})[1],
        }


def _load_sheet(suffix: str, types: int, rows: int = 10_000) -> dict[str, Any]:
    """Load a list with everyday headings, in which every figure is converted."""
    warnings.simplefilter("ignore", InputWarning)  # One column is left out, on purpose.
    values = np.random.default_rng(0).uniform([100, 1, 1], [9000, 9, 99], (rows, 3)).round(2)
    lines = [["Function", "Component", "λ (FIT)", "MDT", "Cost (k€)", "Voting", "Max", "Size"]]
    for i, (fit, days, cost) in enumerate(values.tolist()):
        lines.append(
            [f"feed pump {i // types}", f"p{i}", fit, f"{days} d", cost, "1oo2", 4, f"{i} GB"]
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"parts{suffix}")
        if suffix == ".csv":
            path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), "utf-8")
        else:
            book = Workbook(write_only=True)
            sheet = book.create_sheet()
            for line in lines:
                sheet.append(line)
            book.save(path)
        seconds = timed(load_problem, path, limits={"cost": 30.0 * rows})[1]
    return {
        "10,000 rows with units, as": suffix,
        "subsystems": rows // types,
        "seconds to load": seconds,
    }


def _oversized(kind: str) -> tuple[str, dict[str, Any]]:
    triples = np.random.default_rng(0).integers(200, size=(600, 3))
    tangled = ", ".join("series(s{}, s{}, s{})".format(*triple) for triple in triples)
    return {
        "file size": lambda: ("x" * 30_000_000, {}),
        "rows": lambda: (_parts_list(5) + "a,b,0.5,1,1,1,6\n" * 300_000, {}),
        "nesting": lambda: (_parts_list(5), {"structure": "series(" * 9999 + "s0" + ")" * 9999}),
        "decision diagram": lambda: (
            _parts_list(200, 1),
            {"structure": f"parallel({tangled}), ..."},
        ),
        "option table": lambda: (_parts_list(30, 30, "40,5000"), {}),
        "formula 9**9**9": lambda: ("", {}),
    }[kind]()


def _refusal(kind: str) -> dict[str, Any]:
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    text, settings = _oversized(kind)

    def attempt(path: Path) -> bool:
        try:
            solve(
                load_problem(path, **settings)
                if text
                else get_problem(
                    "bridge", resources=dict.fromkeys(("volume", "cost", "weight"), "9**9**9")
                ),
                "exact",
            )
        except InputError as error:
            return "limit of" in str(error)
        return False

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "parts.csv")).write_text(text)
        is_named, seconds = timed(attempt, path)
    return {
        "past the limit on": kind,
        "refused by name": "yes" if is_named else "no",
        "seconds": seconds,
    }


def run() -> None:
    table(isolated(_load, rows) for rows in (10_000, 100_000))
    table(isolated(_load_sheet, suffix, types) for suffix in (".csv", ".xlsx") for types in (5, 1))
    kinds = ("file size", "rows", "nesting", "decision diagram", "option table", "formula 9**9**9")
    table(isolated(_refusal, kind) for kind in kinds)
