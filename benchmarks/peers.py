"""Beside the tools of the extra `peers`. Their designs are scored by our evaluator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from niapy.algorithms.basic import CuckooSearch
from niapy.problems import Problem
from niapy.task import Task
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA

from benchmarks import peer_repyability, peer_scip
from benchmarks.measure import CLASSICS, table, timed, warm_up
from benchmarks.searches import objectives
from rrap_pymoo import find_front, get_problem, solve
from rrap_pymoo.algorithms.parallel import Workers

_EVALS, _RUNS, _SCIP_SECONDS = 20_000, 10, 25


def _repyability() -> Iterator[dict[str, Any]]:
    for name in ("fyffe", "fyffe's front", *CLASSICS):
        is_front = name.endswith("front")
        problem = (
            get_problem("fyffe", objectives="reliability,cost,weight")
            if is_front
            else get_problem(name)
        )
        ours, seconds = timed(find_front if is_front else solve, problem, repeats=3)
        designs, theirs = timed(peer_repyability.designs, problem)
        if is_front:
            both = [
                {(f"{p.failure:.9e}", *p.resources.values()) for p in points}
                for points in (ours.points, map(problem.score, designs))
            ]
            shared, mine, others = len(both[0] & both[1]), *map(len, both)
            agreement = f"{shared:,} points in common, of our {mine:,} and its {others:,}"
        else:
            ratio = problem.score(designs[0]).failure / ours.objective
            agreement = f"unreliability within {abs(ratio - 1):.0e}"
        yield {
            "problem": name,
            "agreement": agreement,
            "RePyability, s": theirs,
            "ours, s": seconds,
            "times as fast": theirs / seconds,
        }


def _scip() -> Iterator[dict[str, Any]]:
    for name in (*CLASSICS, "wing"):
        problem = get_problem(name).for_one_answer()
        ours, seconds = timed(solve, problem, repeats=3)
        (x, bound), theirs = timed(peer_scip.design_and_bound, problem, _SCIP_SECONDS)
        value = None if x is None else problem.evaluate(x)[0][0]
        yield {
            "problem": name,
            "SCIP's objective": value and f"{value:.8g}",
            "its gap": value and float((value - bound) / (1 if problem.risk else value)),
            "SCIP, s": theirs,
            "our objective": f"{ours.objective:.8g}",
            "our gap": ours.gap,
            "ours, s": seconds,
            "times as fast": theirs / seconds,
        }


class _Penalised(Problem):
    """niapy has no constraints, so any infeasible design scores worse than every feasible one."""

    def __init__(self, problem: Any) -> None:
        super().__init__(problem.n_var, problem.xl, problem.xu)
        self.problem = problem

    def _evaluate(self, x: Any) -> float:
        values, G = self.problem.measures(self.problem.canonical(x[None]))
        return float(1 + G.clip(0).sum() if (G > 0).any() else values["failure"][0])


def _niapy(problem: Any, seed: int) -> float:
    _, value = CuckooSearch(seed=seed).run(Task(_Penalised(problem), max_evals=_EVALS))
    return value if value < 1 else np.inf


def _heuristics() -> Iterator[dict[str, Any]]:
    problems = {name: get_problem(name) for name in CLASSICS}
    optima = {name: solve(problem).bound for name, problem in problems.items()}
    ours = {name: name for name in ("memetic", "cuckoo", "ica", "ga-max-min")}
    for title, algorithm in (
        ours
        | {
            "stock GA": GA(),
            "stock DE": DE(),
            "stock NSGA-II": NSGA2(),
            "niapy's cuckoo search": None,
        }
    ).items():
        record = {"median, % above the proved bound": title}
        for name, problem in problems.items():
            seeds = [(problem, seed) for seed in range(1, _RUNS + 1)]
            found = (
                objectives(problem, algorithm, _EVALS, _RUNS)
                if algorithm
                else list(Workers(-1).map(_niapy, seeds))
            )
            record[name] = float(100 * (np.median(found) / optima[name] - 1))
        yield record


def run() -> None:
    warm_up()
    for section in (_repyability, _scip, _heuristics):
        table(section())
