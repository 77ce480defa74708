"""Scenarios and the rule base, on stochastic-5 and stochastic-5-wide."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.measure import isolated, table, timed
from rrap_pymoo import RuleBase, get_problem, solve_scenarios


def _scenarios(count: int) -> dict[str, Any]:
    found, seconds = timed(solve_scenarios, get_problem("stochastic-5"), count)
    return {"work": f"{count:,} scenarios, {found.proved.sum():,} proved", "seconds": seconds}


def _rules(name: str = "stochastic-5") -> RuleBase:
    problem = get_problem(name)
    return RuleBase.from_scenarios(problem, solve_scenarios(problem))


def _inferences(count: int) -> dict[str, Any]:
    rules = _rules()
    observed = rules.problem.reliabilities_at(np.random.default_rng(0).random((count, 5)))
    return {
        "work": f"{count:,} inferences, with repair",
        "seconds": timed(rules.infer_many, observed, repeats=3)[1],
    }


def _accuracy(rules: RuleBase) -> dict[str, Any]:
    check = rules.check(1000)
    *counts, reliability = check.deviations.values()
    means = [count.mean() for count in counts]
    return {
        "operator": rules.operator,
        "reliability off by, mean %": float(reliability.mean()),
        "cases under 1%": f"{np.mean(reliability < 1):.1%}",
        "counts off by, mean %": f"{min(means):.1f} to {max(means):.1f}",
        "repaired": f"{check.repaired.mean():.1%}",
        "reliability really lost, mean": float(check.loss.mean()),
    }


def run() -> None:
    table(
        isolated(*job) for job in ((_scenarios, 1000), (_scenarios, 10_000), (_inferences, 100_000))
    )
    rules = _rules()
    table(
        _accuracy(replace(rules, operator=name))
        for name in ("mac", "product", "min", "mean", "cba")
    )
    table([_accuracy(_rules("stochastic-5-wide"))])
