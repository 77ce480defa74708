"""A rule base as JSON."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice
from rrap_pymoo.files.output import check_output, json_text, write_whole
from rrap_pymoo.files.problem_file import from_document, to_document
from rrap_pymoo.files.text import check_format, read_json
from rrap_pymoo.files.validation import Built, Number, Section, Whole, validated
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.rules import RULE_OPERATORS, Rule
from rrap_pymoo.problems.stochastic import StochasticProblem

RULES_FORMAT = 1
_MOST_QUANTILES = 20_000


class RuleSection(Section):
    output: str
    correlations: list[Number]
    values: list[Number]
    cumulative: list[Number]

    def build(self) -> Rule:
        rule = Rule(self.output, *map(np.array, (self.correlations, self.values, self.cumulative)))
        if not (
            len(rule.values) == len(rule.cumulative) > 0
            and (np.diff(rule.values) > 0).all()
            and (np.diff(rule.cumulative, prepend=0) > 0).all()
            and rule.cumulative[-1] == 1
            and (np.abs(rule.correlations) <= 1).all()
        ):
            raise InputError(
                "Its values, cumulative probabilities or correlations are out of order."
            )
        return rule


class RuleFile(Section):
    format: Whole
    operator: str
    problem: dict[str, Any]
    usual_design: list[Whole]
    rules: list[Annotated[RuleSection, Built]]


def write_rules(
    path: Path, problem: StochasticProblem, rules: Sequence[Rule], usual: Floats, operator: str
) -> None:
    check_output(path, [".json"], problem.sources)
    document = {
        "format": RULES_FORMAT,
        "operator": operator,
        "problem": to_document(problem),
        "usual_design": usual.astype(int).tolist(),
        "rules": [_plain(rule) for rule in rules],
    }
    write_whole(path, json_text(document, indent=1))


def _plain(rule: Rule) -> dict[str, Any]:
    # Thinned evenly from the top, so that a file from very many scenarios stays readable.
    kept = slice(None, None, -(1 + len(rule.values) // _MOST_QUANTILES))
    return {
        "output": rule.output,
        "correlations": rule.correlations.tolist(),
        "values": rule.values[kept][::-1].tolist(),
        "cumulative": rule.cumulative[kept][::-1].tolist(),
    }


def read_rules(path: Path) -> tuple[StochasticProblem, tuple[Rule, ...], Floats, str]:
    document = read_json(path)
    check_format(path, document, RULES_FORMAT)
    try:
        found = validated(RuleFile, document, path).given()
        problem, rules = from_document(found["problem"], path), tuple(found["rules"])
        usual = np.array(found["usual_design"], dtype=float)
        if not isinstance(problem, StochasticProblem) or not _fit(problem, rules, usual):
            raise InputError("Its rules do not fit its problem.")
        return problem, rules, usual, check_choice("operator", found["operator"], RULE_OPERATORS)
    except InputError as error:
        raise InputError(
            f"{path} is damaged, or is no rule base; build it again.\n{error}"
        ) from None


def _fit(problem: StochasticProblem, rules: Sequence[Rule], usual: Floats) -> bool:
    ranges = zip(rules, [*problem.xl, -1.0], [*problem.xu, 0.0], strict=False)
    return (
        [rule.output for rule in rules] == [*problem.vars, "reliability"]
        and all(len(rule.correlations) == len(problem.inputs) for rule in rules)
        and all(low <= rule.values[0] and rule.values[-1] <= high for rule, low, high in ranges)
        and len(usual) == problem.n_var
        and problem.describe(usual).feasible
    )
