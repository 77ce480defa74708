"""The commands that make many runs."""

import contextlib
import warnings
from typing import Any

import click

from rrap_pymoo.cli import options
from rrap_pymoo.cli.console import Meter

_SHARED = ("seed", "time_limit", "jobs", "scheduler")


@click.command()
@options.together(options.problem_options, options.objectives_option)
@click.option(
    "--algorithms",
    default="memetic,cuckoo,ica,ga-max-min",
    show_default=True,
    help="Names or recipes.",
)
@click.option("--runs", type=int, default=30, show_default=True, help="Seeds for each algorithm.")
@click.option(
    "--reference-work",
    type=int,
    default=60_000,
    show_default=True,
    help="The most work on the reference, in counted steps of about a millisecond.",
)
@options.together(options.run_options, options.output_options)
def compare(**flags: Any) -> None:
    """Compare algorithms over many seeds, at 20,000 evaluations unless --evals says otherwise."""
    from rrap_pymoo.cli.job import Outputs, picked, problem_from
    from rrap_pymoo.studies import comparison

    problem = problem_from(flags)
    outputs, names = (
        Outputs(flags, problem),
        [name.strip() for name in flags["algorithms"].split(",")],
    )
    settings = picked(
        flags, "runs", "reference_work", *_SHARED, *["evals"] * (flags["evals"] is not None)
    )
    with Meter().shown() as meter:
        found = comparison.compare(problem, names, progress=meter.of_runs, **settings)
    outputs.give(
        found,
        succeeded=any(
            run.status in ("optimal", "feasible") for runs in found.runs.values() for run in runs
        ),
    )


@click.command()
@options.problem_options
@click.option(
    "--over",
    required=True,
    metavar="NAME=VALUES",
    help="A setting or limit: alpha=0:1:0.1, or cost=100,130.",
)
@options.together(options.algorithm_option, options.run_options, options.output_options)
def sweep(**flags: Any) -> None:
    """Solve again for each value of a setting or a limit."""
    from rrap_pymoo.cli.job import Outputs, picked, problem_from
    from rrap_pymoo.errors import InputError
    from rrap_pymoo.files.reading import Reading
    from rrap_pymoo.files.settings import Settings
    from rrap_pymoo.problems.arguments import ALSO_USERS_NAMES
    from rrap_pymoo.problems.base import keywords_of
    from rrap_pymoo.problems.catalog import CatalogProblem
    from rrap_pymoo.studies import sweeps

    over, text = options.key_and_text("--over", flags["over"])
    values = options.read_range(text)
    # A file may be incomplete without the swept setting, as rates are without a mission time.
    first = [f"{over}={values[0]}"] * (over in keywords_of(CatalogProblem))
    if over in ALSO_USERS_NAMES:  # A resource of that name has its limit swept instead.
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            first *= over not in problem_from(flags, Reading(asked=(over,))).amounts
    reading = Reading(asked=(over,))
    problem = problem_from(flags | {"settings": [*flags["settings"], *first]}, reading)
    values, said = Settings(reading.units).swept(over, values)
    problem._reading_notes += said
    outputs = Outputs(flags, problem)
    with Meter().shown() as meter:
        found = sweeps.sweep(
            problem,
            over,
            values,
            progress=meter.of_runs,
            **picked(flags, "algorithm", "evals", *_SHARED),
        )
    outputs.give(found, succeeded=any(solution.design for solution in found.solutions))
