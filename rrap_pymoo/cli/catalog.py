"""The commands that show and copy the catalogue."""

from pathlib import Path

import click

from rrap_pymoo.errors import InputError, check_choice


@click.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print the lists as JSON.")
def list_command(as_json: bool) -> None:
    """List the catalogue's problems, and the algorithms."""
    from rrap_pymoo.algorithms.registry import ALGORITHMS
    from rrap_pymoo.files.output import json_text
    from rrap_pymoo.files.problem_file import catalog_files
    from rrap_pymoo.files.text import read_toml
    from rrap_pymoo.results.answers import RESULT_FORMAT
    from rrap_pymoo.results.layout import text_tables

    problems = [
        {"name": name} | {key: read_toml(path)[key] for key in ("model", "description")}
        for name, path in catalog_files().items()
    ]
    if as_json:
        click.echo(
            json_text(
                {"format": RESULT_FORMAT, "problems": problems, "algorithms": list(ALGORITHMS)}
            ),
            nl=False,
        )
        return
    brief = [
        entry | {"description": entry["description"].split(". ")[0].rstrip(".")}
        for entry in problems
    ]
    click.echo(f"{text_tables([], {'Problems': brief})}\n\nAlgorithms\n  {', '.join(ALGORITHMS)}")


@click.command()
@click.argument("name", required=False)
@click.argument("file", type=click.Path(path_type=Path, readable=False), required=False)
@click.option(
    "--template",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE.xlsx",
    help="Instead, write a workbook to fill in with your parts.",
)
def new(name: str | None, file: Path | None, template: Path | None) -> None:
    """Write the catalogue problem NAME to a new .toml FILE, to edit."""
    from rrap_pymoo.files.output import check_output, write_whole
    from rrap_pymoo.files.problem_file import catalog_files

    if template and name is None:
        from rrap_pymoo.files.template import template as workbook

        file, suffix, content = template, ".xlsx", workbook(template.name)
    elif file and not template:
        source = catalog_files()[check_choice("problem", name, catalog_files())]
        suffix, content = ".toml", source.read_bytes()
    else:
        raise InputError("Give either NAME and FILE.toml, or --template FILE.xlsx.")
    check_output(file, [suffix])
    if file.exists():
        raise InputError(f"{file} exists already, and may hold your edits; choose another name.")
    write_whole(file, content)
    click.echo(f"Wrote {click.format_filename(file)}. Edit it, then pass it to `rrap solve`.")
