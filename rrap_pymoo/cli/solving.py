"""The commands that solve or score one problem."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from rrap_pymoo.cli import options
from rrap_pymoo.cli.console import Meter, complain

_RUN = ("seed", "evals", "time_limit")


def _found(find: Any, problem: Any, flags: dict[str, Any]) -> Any:
    from rrap_pymoo.cli.job import algorithm_from, picked

    with Meter(flags["time_limit"]).shown() as meter:
        return find(problem, algorithm_from(flags), report=meter.of_time, **picked(flags, *_RUN))


@click.command()
@options.together(options.problem_options, options.algorithm_option, options.run_options)
@click.option("--verify", is_flag=True, help="Have a second solver look for a better design.")
@options.output_options
def solve(**flags: Any) -> None:
    """Find one best design, with a proof where one can be had."""
    from rrap_pymoo.cli.job import Outputs, problem_from
    from rrap_pymoo.studies import runs
    from rrap_pymoo.studies.advice import advised

    problem = problem_from(flags).for_one_answer()
    outputs = Outputs(flags, problem)
    solution = _found(partial(runs.solve, verify=flags["verify"]), problem, flags)
    outputs.give(advised(problem, solution), succeeded=solution.design is not None)


@click.command()
@options.together(options.problem_options, options.objectives_option)
@click.option("--weights", metavar="A,B", help="Suggest the best point at these weights.")
@options.together(options.algorithm_option, options.run_options, options.output_options)
def front(**flags: Any) -> None:
    """Find the designs that trade objectives off, and suggest one."""
    from rrap_pymoo.cli.job import Outputs, problem_from
    from rrap_pymoo.errors import InputError
    from rrap_pymoo.files.reading import Reading
    from rrap_pymoo.studies.explanation import checked_weights, compromise
    from rrap_pymoo.studies.runs import find_front

    problem = problem_from(flags, Reading(asked=() if flags["objectives"] else ("cost",)))
    if flags["objectives"] and problem.n_obj < 2:
        raise InputError(
            "A front needs two objectives or more, such as --objectives reliability,cost."
        )
    problem = problem.for_front()
    outputs, weights = Outputs(flags, problem), None
    if flags["weights"]:
        weights = checked_weights(
            options.read_numbers(flags["weights"]), problem.objectives
        ).tolist()
    found = _found(find_front, problem, flags)
    outputs.give(
        found,
        succeeded=bool(found.points),
        chosen=compromise(found, weights) if found.points else None,
    )


@click.command()
@options.problem_options
@click.argument("design_file", type=click.Path(path_type=Path, readable=False))
@click.option("--no-compare", is_flag=True, help="Only score it; do not solve for the optimum.")
@options.together(options.algorithm_option, options.run_options, options.output_options)
def evaluate(**flags: Any) -> None:
    """Score an existing design, and compare it with the optimum.

    DESIGN_FILE is a saved result, or a table with the columns subsystem, part and count.
    Where the parts' reliability is a decision, r or failure_rate takes the place of part.
    The exit status is 1 if the design breaks a limit.
    """
    from rrap_pymoo.cli.job import Outputs, problem_from
    from rrap_pymoo.errors import InputError, gathered_notes
    from rrap_pymoo.files.results import load_design
    from rrap_pymoo.studies import runs
    from rrap_pymoo.studies.assessment import assess

    problem, path = problem_from(flags).for_one_answer(), flags["design_file"]
    outputs, best = Outputs(flags, problem, [path]), None
    with gathered_notes() as notes:
        design = load_design(path)
    problem._reading_notes += tuple(notes)
    try:
        scored = problem.score(design)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if problem.unsolvable and not flags["no_compare"]:
        complain("warning", f"There is no optimum to compare with. {problem.unsolvable}")
    elif not flags["no_compare"]:
        best = _found(runs.solve, problem, flags)
    outputs.give(assess(problem, design, best), succeeded=scored.feasible)
