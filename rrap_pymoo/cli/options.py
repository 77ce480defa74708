"""The flags that commands share, and how their values are read."""

import contextlib
import re
import tomllib
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

import click

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.files.numbers import read_number, readings

_MOST_VALUES_SWEPT = 10_000
_WORDS = {"true": True, "false": False, "none": None}
PICTURES = (
    "diagram",
    "convergence",
    "membership",
    "fault-tree",
    "parallel",
    "life",
    "sil",
    "contributions",
)
_FILE = click.Path(path_type=Path, readable=False)


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


problem_options = together(
    click.argument("problem"),
    click.option(
        "--limit",
        multiple=True,
        metavar="NAME=VALUE",
        help="A limit, or NAME=none to lift one. Repeatable.",
    ),
    click.option("--target", metavar="P", help="The least reliability or availability."),
    click.option("--minimize", metavar="RESOURCE", help="Use least of this, and meet the target."),
    click.option(
        "--structure",
        help='How subsystems are arranged: "parallel(a, b), ...", or an Open-PSA TREE.xml.',
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Such as alpha, tradeoff, strategy, demand, sheet or mission_time=5y. Repeatable.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="HEADING=MEANING",
        help="What a column is: a field such as k, a resource's name, or note. Repeatable.",
    ),
)
objectives_option = click.option(
    "--objectives", metavar="A,B", help="Such as reliability,cost,weight."
)
algorithm_option = click.option(
    "--algorithm",
    default="auto",
    show_default=True,
    help="A name from `rrap list`, or a .toml recipe.",
)
seed_option = click.option(
    "--seed", type=int, default=1, show_default=True, help="The random seed."
)
worker_options = together(
    click.option(
        "--jobs", type=int, default=1, help="Processes to share many runs; -1 for every core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to share them instead."),
)
run_options = together(
    seed_option,
    click.option("--evals", type=int, help="A search's budget of evaluations."),
    click.option(
        "--time-limit",
        type=float,
        default=60.0,
        show_default=True,
        metavar="SECONDS",
        help="For each solve.",
    ),
    worker_options,
)
output_options = together(
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    click.option(
        "--out", type=_FILE, metavar="FILE", help="Save the result: .json, .csv or .xlsx."
    ),
    click.option("--plot", type=_FILE, metavar="FILE", help="Save a picture: .png, .svg or .pdf."),
    click.option(
        "--picture",
        type=click.Choice(PICTURES),
        help="Which picture --plot saves, if not the main.",
    ),
    click.option("--report", type=_FILE, metavar="FILE", help="Save a self-contained .html page."),
)


def key_and_text(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals and value.strip()):
        raise InputError(f"{flag} is {text!r}; write it as NAME=VALUE.")
    return key.strip(), value.strip()


def heading_and_meaning(text: str) -> tuple[str, str]:
    heading, _, meaning = text.rpartition("=")
    if not (heading.strip() and meaning.strip()):
        raise InputError(f"--column is {text!r}; write it as HEADING=MEANING, such as Qty=k.")
    return heading.strip(), meaning.strip()


def read_value(text: str) -> Any:
    """Read true, false, none, a number, a list in [ ], or else a word."""
    if text.casefold() in _WORDS:
        return _WORDS[text.casefold()]
    if readings(text):
        number = read_number(text)
        return int(number) if text.isdigit() and len(text) < 16 else number
    if text.startswith("["):
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {text}")["value"]
    return text


def read_numbers(text: str) -> list[float]:
    return [read_number(item.strip()) for item in text.split(",")]


def read_range(text: str) -> list[Any]:
    """Read START:STOP:STEP, which includes both ends, or a list with commas.

    Values with a unit, as in 1y:5y:1y, stay texts.
    """
    if re.search(r"[0-9],0[0-9]{2}\b", text):
        raise InputError(f"The values {text!r} are ambiguous; write no thousands separators.")
    if ":" not in text:
        return [read_value(item.strip()) for item in text.split(",")]
    ends = [re.fullmatch(r"(?s)(.*?[\d.]|)([^\d.]*)", end.strip()) for end in text.split(":")]
    units = {end[2].strip() for end in ends if end} - {""}
    try:
        start, stop, step = (Decimal(end[1]) for end in ends if end and len(units) < 2)
        steps = int(((stop - start) / step).to_integral_value("ROUND_FLOOR"))
    except (ValueError, ArithmeticError, InvalidOperation):
        steps = -1
    if steps < 0:
        raise InputError(f"The range {text!r} is empty; write START:STOP:STEP, such as 0:1:0.1.")
    if steps >= _MOST_VALUES_SWEPT:
        raise TooLargeError(
            f"The range {text!r} is past the limit of {_MOST_VALUES_SWEPT:,} values."
        )
    values = [start + index * step for index in range(steps + 1)]
    return [f"{value}{unit}" for unit in units for value in values] or list(map(float, values))
