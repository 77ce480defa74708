"""The `rrap` command. Whatever is slow to import is imported by the command that needs it."""

import click

from rrap_pymoo.cli.catalog import list_command, new
from rrap_pymoo.cli.checking import check
from rrap_pymoo.cli.console import Application
from rrap_pymoo.cli.rules import rules
from rrap_pymoo.cli.solving import evaluate, front, solve
from rrap_pymoo.cli.studies import compare, sweep


@click.group(
    cls=Application,
    commands=[list_command, check, solve, front, evaluate, compare, sweep, rules, new],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="rrap-pymoo")
def main() -> None:
    """Decide which parts to use, and how many, for the most dependable system within budgets.

    PROBLEM is a name from `rrap list`, a .toml problem file, or a parts list in CSV or a workbook.
    Try: rrap solve bridge

    Exit status: 0 with a design, 1 with none feasible or found, 2 for bad input.
    """
