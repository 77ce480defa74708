"""One command's problem, algorithm and outputs, from its flags."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from rrap_pymoo.algorithms.parallel import Workers
from rrap_pymoo.cli.console import NO_DESIGN, complain, release_warnings, reproducing_command
from rrap_pymoo.cli.options import heading_and_meaning, key_and_text, read_value
from rrap_pymoo.errors import InputError, unknown
from rrap_pymoo.files.numbers import read_number
from rrap_pymoo.files.output import PLOT_SUFFIXES, REPORT_SUFFIXES, check_output, json_text
from rrap_pymoo.files.problem_file import catalog_files, read_problem
from rrap_pymoo.files.reading import Reading
from rrap_pymoo.files.recipes import get_algorithm, is_recipe
from rrap_pymoo.files.results import RESULT_SUFFIXES, is_workbook, save_document, save_workbook
from rrap_pymoo.files.structures import NAMING_KEYS
from rrap_pymoo.files.validation import tidy_key
from rrap_pymoo.inputs.fields import SETTINGS
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Solution
from rrap_pymoo.studies.explanation import explain
from rrap_pymoo.views.contents import Shown, contents_of


def problem_from(flags: dict[str, Any], reading: Reading | None = None) -> AllocationProblem:
    settings = {
        key: read_setting(key, text)
        for key, text in (key_and_text("--set", s) for s in flags["settings"])
    }
    limits = dict(key_and_text("--limit", limit) for limit in flags["limit"])
    if limits:
        settings["limits"] = {
            name: None if text.casefold() in ("none", "inf") else text
            for name, text in limits.items()
        }
    if flags["columns"]:
        settings["columns"] = dict(map(heading_and_meaning, flags["columns"]))
    if flags["target"] is not None:
        settings["target"] = read_number(flags["target"])
    settings |= {
        key: flags[key]
        for key in ("minimize", "structure", "objectives")
        if flags.get(key) is not None
    }
    name, known = flags["problem"], catalog_files()
    if name not in known and not Path(name).suffix:
        raise InputError(
            f"{unknown('problem', name, known)} Or give a .toml, .csv, .xlsx or .xml file."
        )
    return read_problem(Path(known.get(name, name)), settings, reading or Reading())


def read_setting(key: str, text: str) -> Any:
    """A name stays text, and so does an amount until the problem's units are known."""
    name = tidy_key(key)
    if name == "sheet" or (name in NAMING_KEYS and text[:1] != "["):
        return text
    is_amount = name in SETTINGS and text[:1] != "[" and any(map(str.isdigit, text))
    return text if is_amount else read_value(text)


def algorithm_from(flags: dict[str, Any]) -> Any:
    from rrap_pymoo.algorithms.weighted_sum import WeightedSum

    algorithm, workers = (
        get_algorithm(flags["algorithm"]),
        Workers(flags["jobs"], flags["scheduler"]),
    )
    if isinstance(algorithm, WeightedSum) and workers != Workers():
        algorithm.workers = workers
    return algorithm


def picked(flags: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: flags[key] for key in keys}


class Outputs:
    """Checks every output path first, so that no long solve ends in a failed write."""

    def __init__(
        self, flags: dict[str, Any], problem: AllocationProblem, inputs: Iterable[Path] = ()
    ) -> None:
        self.flags, self.problem = flags, problem
        if flags["picture"] and not flags["plot"]:
            raise InputError("--picture chooses what --plot saves; add --plot FILE.")
        names = [flags.get("algorithm", ""), *flags.get("algorithms", "").split(",")]
        sources = [
            *problem.sources,
            *inputs,
            *(Path(name.strip()) for name in names if is_recipe(name)),
        ]
        for key, suffixes in (
            ("out", RESULT_SUFFIXES),
            ("plot", PLOT_SUFFIXES),
            ("report", REPORT_SUFFIXES),
        ):
            if flags[key] is not None:
                check_output(flags[key], suffixes, sources)

    def give(
        self,
        result: Shown,
        *,
        succeeded: bool = True,
        chosen: int | None = None,
    ) -> None:
        """Save first, as a reader of a pipe may leave; print even if a file cannot be written."""
        flags, document = self.flags, {}
        # JSON on its way to a file or a program tells the person at the terminal nothing.
        is_seen = not flags["as_json"] or sys.stdout.isatty()
        release_warnings(said=result.notes if is_seen else ())
        if flags["as_json"] or flags["out"]:
            document = result.to_dict() | ({} if chosen is None else {"suggested": chosen})
            if isinstance(result, Solution) and result.design:
                document["explanation"] = explain(self.problem, result).to_dict()
        try:
            if flags["out"] and is_workbook(flags["out"]):
                shown = contents_of(self.problem, result, chosen)
                save_workbook(
                    result, flags["out"], shown.wording, shown.decision, chosen, shown.lines
                )
            elif flags["out"]:
                save_document(document, result.to_records(), flags["out"])
            if flags["plot"] or flags["report"]:
                self._draw(result, chosen)
        finally:
            if flags["as_json"]:
                click.echo(json_text(document, None if "points" in document else 2), nl=False)
            else:
                click.echo(str(contents_of(self.problem, result, chosen)))
        if not succeeded:
            if flags["as_json"]:
                complain("note", document.get("message", "No design was found."))
            click.get_current_context().exit(NO_DESIGN)

    def _draw(self, result: Shown, chosen: int | None) -> None:
        from rrap_pymoo.views.pictures import pictures
        from rrap_pymoo.views.report import save_report
        from rrap_pymoo.views.style import save_plot

        if self.flags["plot"]:
            wanted = self.flags["picture"]
            if main := next(pictures(self.problem, result, chosen, wanted), None):
                save_plot(main[1], self.flags["plot"])
            else:
                lack = f"this result has no {wanted} picture" if wanted else "there is no design"
                complain("warning", f"No picture was saved: {lack}, or it is too large to draw.")
        if self.flags["report"]:
            save_report(
                self.problem,
                result,
                self.flags["report"],
                command=reproducing_command(),
                chosen=chosen,
            )
