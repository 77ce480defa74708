"""The commands of the rule base."""

from pathlib import Path
from typing import Any

import click

from rrap_pymoo.cli import options
from rrap_pymoo.cli.console import Meter

_OPERATOR_HELP = "mac, product, min, mean or cba."
_saved_rules = options.together(
    click.argument("rule_file", type=click.Path(path_type=Path, readable=False)),
    click.option("--operator", help=f"{_OPERATOR_HELP} By default, the one saved."),
)


def _loaded(flags: dict[str, Any]) -> Any:
    from dataclasses import replace

    from rrap_pymoo.studies.rule_base import RuleBase

    base = RuleBase.load(flags["rule_file"])
    return replace(base, operator=flags["operator"] or base.operator)


@click.group()
def rules() -> None:
    """Build, use and check a rule base for random reliabilities."""


@rules.command()
@options.problem_options
@click.option("--samples", type=int, default=1000, show_default=True, help="Scenarios to solve.")
@click.option("--operator", default="mac", show_default=True, help=_OPERATOR_HELP)
@click.option(
    "--reach",
    multiple=True,
    metavar="P",
    help="Give the chance that the optimal reliability is at least this. Repeatable.",
)
@options.together(options.seed_option, options.worker_options, options.output_options)
def build(**flags: Any) -> None:
    """Solve many scenarios, show the distribution of the optimum, and learn rules from it.

    --out saves the rule base, as .json.
    """
    from dataclasses import replace

    from rrap_pymoo.cli.job import Outputs, picked, problem_from
    from rrap_pymoo.errors import check_choice
    from rrap_pymoo.files.output import check_output
    from rrap_pymoo.model.rules import RULE_OPERATORS
    from rrap_pymoo.studies.rule_base import RuleBase, check_rule_goal
    from rrap_pymoo.studies.scenarios import solve_scenarios

    problem = check_rule_goal(problem_from(flags))
    check_choice("operator", flags["operator"], RULE_OPERATORS)
    outputs = Outputs(flags | {"out": None}, problem)
    if flags["out"]:
        check_output(flags["out"], [".json"], problem.sources)
    with Meter().shown() as meter:
        settings = picked(flags, "samples", "seed", "jobs", "scheduler")
        reach = [value for text in flags["reach"] for value in options.read_numbers(text)]
        scenarios = solve_scenarios(problem, reach=reach, progress=meter.of_runs, **settings)
    base = RuleBase.from_scenarios(problem, scenarios, flags["operator"])
    if flags["out"]:
        base.save(flags["out"])
    outputs.give(replace(scenarios, _operator=base.operator))


@rules.command()
@_saved_rules
@click.option(
    "--reliabilities", required=True, metavar="R1,R2", help="One for each random part, in order."
)
@options.output_options
def infer(**flags: Any) -> None:
    """Infer a near-optimal design for observed reliabilities, without solving."""
    from rrap_pymoo.cli.job import Outputs

    base, observed = _loaded(flags), options.read_numbers(flags["reliabilities"])
    inference = base.infer(observed)
    Outputs(flags, base.problem.scenario(observed), [flags["rule_file"]]).give(inference)


@rules.command()
@_saved_rules
@click.option("--cases", type=int, default=1000, show_default=True, help="Fresh scenarios to try.")
@options.together(options.seed_option, options.worker_options, options.output_options)
def check(**flags: Any) -> None:
    """Measure how far the rules are from the true optima, on fresh scenarios."""
    from rrap_pymoo.cli.job import Outputs, picked

    base = _loaded(flags)
    outputs = Outputs(flags, base.problem)
    with Meter().shown() as meter:
        found = base.check(
            progress=meter.of_runs, **picked(flags, "cases", "seed", "jobs", "scheduler")
        )
    outputs.give(found)
