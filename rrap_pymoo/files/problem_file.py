"""Problems from problem files, parts lists and the catalogue."""

import contextlib
import dataclasses
import gc
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError, check_choice, find_name, gathered_notes, note, unknown
from rrap_pymoo.files.reading import Reading
from rrap_pymoo.files.safety_columns import ONLY_FOR_SAFETY
from rrap_pymoo.files.schema import schema_of
from rrap_pymoo.files.settings import Settings
from rrap_pymoo.files.structures import TREE_SUFFIXES, StructureReader
from rrap_pymoo.files.text import check_format, read_toml
from rrap_pymoo.files.validation import tidy_key, validated
from rrap_pymoo.files.workbooks import WORKBOOK_SUFFIXES
from rrap_pymoo.inputs.parts import Part
from rrap_pymoo.model.distributions import describe_distribution
from rrap_pymoo.model.laws import Law
from rrap_pymoo.problems.arguments import as_changes, merged
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.catalog import CatalogProblem
from rrap_pymoo.problems.fuzzy_rates import FuzzyRateProblem
from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.repairable import RepairableProblem
from rrap_pymoo.problems.risk import RiskProblem
from rrap_pymoo.problems.safety.problem import SafetyProblem
from rrap_pymoo.problems.stochastic import StochasticProblem

PROBLEM_FORMAT = 1
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", *WORKBOOK_SUFFIXES)
MODELS: dict[str, type[AllocationProblem]] = {
    "catalog": CatalogProblem,
    "redundancy": RedundancyProblem,
    "fuzzy-rates": FuzzyRateProblem,
    "risk": RiskProblem,
    "repairable": RepairableProblem,
    "multistate": MultiStateProblem,
    "stochastic": StochasticProblem,
    "safety": SafetyProblem,
}


def catalog_files() -> dict[str, Path]:
    folder = Path(__file__).parent.parent / "catalog"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def list_problems() -> list[str]:
    """List the names that `get_problem` knows."""
    return list(catalog_files())


def get_problem(name: str, /, **settings: Any) -> AllocationProblem:
    """Build a catalogue instance.

    `settings` are the keywords of its class, and replace the file's. `limits` replaces only the
    limits that it names.

    Examples
    --------
    >>> get_problem("fyffe", limits={"weight": 170}).limits
    {'cost': 130.0, 'weight': 170.0}
    """
    files = catalog_files()
    return load_problem(files[check_choice("problem", name, files)], **settings)


def load_problem(
    path: str | PathLike[str],
    /,
    *,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    **settings: Any,
) -> AllocationProblem:
    """Build a problem from a TOML problem file, a parts list or a fault tree.

    `settings` are as for `get_problem`. They may carry a unit: `mission_time="5y"`. `encoding`
    names a code page other than Windows-1252. `columns` gives headings their meanings, as in
    `{"Qty": "k"}`, and `sheet` chooses among a workbook's.
    """
    settings |= {"columns": columns, "sheet": sheet, "encoding": encoding}
    return read_problem(Path(path), settings, Reading())


def read_problem(path: Path, settings: Mapping[str, Any], reading: Reading) -> AllocationProblem:
    """Load a problem, and record in `reading` how. `settings` may include the encoding."""
    settings = dict(settings)
    encoding = settings.pop("encoding", None)
    with gathered_notes() as reading.notes, _collector_paused():
        document = {"title": path.stem} | _document_of(path, encoding)
        problem = from_document(document, path, settings, encoding, reading)
    problem._reading_notes = tuple(dict.fromkeys(reading.notes))
    return problem


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """A long list makes many objects and little garbage. Looking for it takes a third longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _document_of(path: Path, encoding: str | None) -> dict[str, Any]:
    if path.suffix.lower() == ".toml":
        document = read_toml(path, encoding)
    elif path.suffix.lower() in TABLE_SUFFIXES:
        document = {"format": PROBLEM_FORMAT, "parts_list": path.name}
    elif path.suffix.lower() in TREE_SUFFIXES:
        document = {"format": PROBLEM_FORMAT, "structure": {"file": path.name}}
    else:
        suffixes = [".toml", *TABLE_SUFFIXES, *TREE_SUFFIXES]
        raise unknown(f"file type of {path}:", path.suffix, suffixes)
    return document


@cache
def _keywords_of_any_model() -> list[str]:
    return [key for model in MODELS.values() for key in model.keywords()]


def from_document(
    document: Mapping[str, Any],
    path: Path,
    settings: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    reading: Reading | None = None,
) -> AllocationProblem:
    """Build the problem that a parsed file states. Files that it names lie beside `path`."""
    reading = reading or Reading()
    document, settings = reading.take_options(document), reading.take_options(settings or {})
    head = {
        tidy_key(k): v for k, v in document.items() if tidy_key(k) in ("format", "model", "title")
    }
    body = {k: v for k, v in document.items() if tidy_key(k) not in ("format", "model", "title")}
    check_format(path, head, PROBLEM_FORMAT)
    usual = "safety" if set(map(tidy_key, body)) & {*ONLY_FOR_SAFETY} else "catalog"
    name = find_name(f"model in {path}:", head.get("model", usual), MODELS)
    sources = [path]

    def locate(name: str) -> Path:
        sources.append(path.parent / name.replace("\\", "/"))
        return sources[-1]

    model: Any = MODELS[name]
    if model is RiskProblem and "failure_modes" not in map(tidy_key, body):
        body["failure_modes"] = []  # A setting may yet give them.
    put_off = reading.put_off(body, _keywords_of_any_model())
    arguments = validated(
        schema_of(model), body | {"title": head.get("title", path.stem)}, path, locate=locate
    ).given()
    arguments = merged(arguments, put_off)
    if model is FuzzyRateProblem:
        arguments.setdefault("rate_factors", None)
    reader, links = StructureReader(arguments, settings, encoding), dict[str, tuple[str, str]]()
    if reader.has_tree and "parts_list" not in arguments:
        arguments.setdefault("subsystems", [])
    if ("parts_list" in arguments) == ("subsystems" in arguments):
        raise InputError(f"{path} needs either [[subsystems]] or a parts_list; give one of them.")
    if "parts_list" in arguments:
        asked = merged(arguments, {tidy_key(key): value for key, value in settings.items()})
        asked["model"] = name
        listed = reading.read_list(locate(arguments.pop("parts_list")), asked, encoding, reader)
        arguments["subsystems"], links = listed.subsystems, listed.links
    reading.check_options_used(path)
    if "structure" in model.keywords():
        lists_parts = issubclass(model, ListedPartsProblem)
        arguments |= reader.arguments(arguments["subsystems"], links, lists_parts)
        settings = reader.settings
    if "model" not in head and model is CatalogProblem:
        model = _model_for(
            [part for subsystem in arguments["subsystems"] for part in subsystem.parts]
        )
        for key in set(arguments) - set(model.keywords()) if model is SafetyProblem else ():
            raise InputError(f"{path.name} is a safety function, which has no {key}; omit it.")
    for key in set(settings) - {*model.keywords(), *arguments.get("constants", ())}:
        if any(key in other.keywords() for other in MODELS.values()):
            is_for_a_mission = key in CatalogProblem.keywords() and model is not SafetyProblem
            remedy = reading.without_repair() if is_for_a_mission else ""
            raise InputError(
                f"{path.name} is a {model.__name__}, which has no {key}; omit it.{remedy}"
            )
    converter = Settings(reading.units)
    for said in filter(None, [reading.units.summary(), *reader.notes]):
        note(said)
    changes = as_changes(model, arguments, settings)
    if "constants" in changes:
        changes["constants"] = converter.constants(changes["constants"])
    try:
        problem = model(**converter.converted(merged(arguments, changes)))
    except InputError as error:
        raise type(error)(f"{path.name}: {reading.with_remedies(str(error))}") from None
    problem.sources = tuple(dict.fromkeys([*sources, *reader.sources]))
    problem._setting_notes, problem._wording = converter.notes, reading.units.wording()
    return problem


def _model_for(parts: list[Part]) -> type[AllocationProblem]:
    if any(part.lambda_du is not None for part in parts):
        return SafetyProblem
    return RepairableProblem if any(part.is_repaired for part in parts) else CatalogProblem


def to_document(problem: AllocationProblem) -> dict[str, Any]:
    """State a problem as plain data that `from_document` reads, with no other file needed."""
    name = next((name for name, model in MODELS.items() if type(problem) is model), None)
    if name is None:
        raise InputError(f"A {type(problem).__name__} cannot be saved; use a built-in model.")
    document = {"format": PROBLEM_FORMAT, "model": name, **plain(problem.arguments)}
    if "objectives" in document:
        document["objectives"] = list(problem.objectives)
    return document


def _refuse(code: object) -> str:
    raise InputError(f"{code!r} is Python code and cannot be saved; use a name or a formula.")


def plain(value: Any, code: Callable[[object], str] = _refuse) -> Any:
    """Return a problem's arguments as dicts, lists and numbers. `code` stands in for functions."""
    if isinstance(value, Law) or callable(value):
        return code(value)
    if hasattr(value, "ppf"):
        return describe_distribution(value) or code(value)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        items = ((key, plain(item, code)) for key, item in value.items())
        return {key: item for key, item in items if item not in (None, math.inf, [])}
    return [plain(item, code) for item in value] if isinstance(value, list | tuple) else value
