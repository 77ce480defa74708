"""The command that shows how a problem is read."""

from typing import Any

import click

from rrap_pymoo.cli import options
from rrap_pymoo.cli.console import release_warnings
from rrap_pymoo.errors import InputError


@click.command()
@options.problem_options
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
def check(**flags: Any) -> None:
    """Show how a problem and each of its columns are read, and solve nothing."""
    from rrap_pymoo.cli.job import problem_from
    from rrap_pymoo.files.reading import Reading

    reading = Reading()
    try:
        problem = problem_from(flags, reading)
    except InputError as error:
        if reading.parts_list is None:
            raise
        # The list is sound, and a mission time is seldom given before there is a question.
        is_incomplete = "set mission_time" in str(error)
        lack = ["To solve it, set mission_time."] * is_incomplete
        _show(flags, reading, reading.parts_list.subsystems, {}, [*reading.notes, *lack])
        if is_incomplete:
            return
        raise
    found = {
        "problem": problem.title,
        "objectives": list(problem.objectives),
        "limits": problem.limits,
    }
    lack = [f"It cannot be solved yet. {problem.unsolvable}"] * bool(problem.unsolvable)
    _show(flags, reading, problem.arguments["subsystems"], found, [*problem._notes(), *lack])


def _rules_of(subsystem: Any) -> tuple[str, ...]:
    """A demand takes the place of `k`."""
    is_sized = any(getattr(part, "capacity", None) for part in getattr(subsystem, "parts", ()))
    return "demand" if is_sized and subsystem.k in (None, 1) else "k", "min", "max"


def _show(
    flags: dict[str, Any], reading: Any, subsystems: Any, found: dict[str, Any], notes: list[str]
) -> None:
    from rrap_pymoo.files.output import json_text
    from rrap_pymoo.results.answers import RESULT_FORMAT
    from rrap_pymoo.results.layout import text_tables

    columns = reading.parts_list.columns() if reading.parts_list else []
    entries = [
        {"subsystem": subsystem.name}
        | {key: value for key in _rules_of(subsystem) if (value := getattr(subsystem, key, None))}
        | (
            {"parts": [part.name for part in subsystem.parts]}
            if hasattr(subsystem, "parts")
            else {}
        )
        for subsystem in subsystems
    ]
    notes = list(dict.fromkeys(notes))
    release_warnings(said=notes)
    if flags["as_json"]:
        keyed = [{key.replace(" ", "_"): value for key, value in c.items()} for c in columns]
        document = found | {"columns": keyed, "subsystems": entries, "notes": notes}
        click.echo(
            json_text({"format": RESULT_FORMAT, "problem": flags["problem"]} | document), nl=False
        )
        return
    lines = [f"{found.get('problem', flags['problem'])}: read, and not solved."]
    if found:
        limits = ", ".join(f"{name} {limit:.10g}" for name, limit in found["limits"].items())
        lines.append(f"Objective: {', '.join(found['objectives'])}. Limits: {limits or 'none'}.")
    listed = [e | {"parts": ", ".join(e["parts"])} if "parts" in e else e for e in entries]
    tables = ({"Columns": columns} if columns else {}) | {"Subsystems": listed}
    click.echo(text_tables(lines, tables, notes))
