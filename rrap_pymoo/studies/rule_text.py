"""Rules as if-then sentences."""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.model.rules import Rule
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.results.layout import cell, format_dependability

_RELIABILITY_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_POOLED = {
    "product": "the product of the inputs' cumulative probabilities",
    "mean": "the mean of the inputs' cumulative probabilities",
    "cba": "the mean of the inputs' cumulative probabilities, weighted by their correlations",
    "min": "the least of the inputs' cumulative probabilities, or 1 minus it if that input's "
    "correlation with the output is not positive",
}


def rule_lines(problem: StochasticProblem, rules: Sequence[Rule], operator: str) -> list[str]:
    lines = [] if operator == "mac" else [f"p is {_POOLED[operator]}."]
    for rule in rules:
        lines += _sentences(problem, rule, operator, is_count=rule is not rules[-1])
    return lines


def _sentences(
    problem: StochasticProblem, rule: Rule, operator: str, *, is_count: bool
) -> list[str]:
    def outcome(value: float) -> str:
        return (
            f"{rule.output} = {value:g}"
            if is_count
            else f"reliability = {format_dependability(-value)}"
        )

    if len(rule.values) == 1 or not rule.correlations.any():
        return [f"ALWAYS {outcome(rule.at(np.array([0.5]))[0])}"]
    leading = int(np.abs(rule.correlations).argmax())
    pooled = {"mac": rule.correlations[leading], "min": 1.0}.get(operator, rule.correlations.sum())
    subject = f"r({problem.input_names[leading]})" if operator == "mac" else "p"
    levels = rule.cumulative[:-1] if is_count else _RELIABILITY_LEVELS
    states = levels if pooled > 0 else 1 - levels
    marks = problem.inputs[leading].ppf(states) if operator == "mac" else states
    texts = [cell({"mark": mark}, "mark") for mark in marks.tolist()]
    if not is_count:
        return [
            f"IF {subject} = {text} THEN {outcome(value)}"
            for text, value in zip(texts, rule.at(levels), strict=True)
        ]
    sign = "<=" if pooled > 0 else ">="
    return [
        f"{'ELSE ' * bool(index)}IF {subject} {sign} {text} THEN {outcome(value)}"
        for index, (text, value) in enumerate(zip(texts, rule.values, strict=False))
    ] + [f"ELSE {outcome(rule.values[-1])}"]
