"""Runs the benchmarks, and prints their tables in Markdown."""

import os
from importlib import import_module
from pathlib import Path

import click

SECTIONS = (
    "evaluation",
    "proofs",
    "long_series",
    "networks",
    "structures",
    "allocation",
    "multistate",
    "capacity",
    "total_cost",
    "plants",
    "safety",
    "uncertainty",
    "files",
    "growth",
    "searches",
    "recipes",
    "peers",
)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(SECTIONS))
@click.option(
    "--networks",
    type=click.Path(exists=True, path_type=Path),
    help="The JSON file of network cases.",
)
@click.option(
    "--trees",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of Open-PSA fault trees.",
)
def main(sections: tuple[str, ...], networks: Path | None, trees: Path | None) -> None:
    """Run the named sections, or all of them."""
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    for name in sections or SECTIONS:
        print(f"## {name.capitalize()}\n", flush=True)
        if name == "networks" and networks is None:
            print("Skipped: give the cases with --networks.\n")
            continue
        inputs = {"networks": [networks], "structures": [trees], "allocation": [trees]}.get(
            name, []
        )
        import_module(f"benchmarks.{name}").run(*inputs)


if __name__ == "__main__":
    main()
