"""All that a problem was built from, set out in words and with every digit that was given."""

from typing import Any

from rrap_pymoo.files.problem_file import plain
from rrap_pymoo.model.structure.expression import Network
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.results.wording import Wording, in_a_sentence, label, number
from rrap_pymoo.views.events import has_fault_tree

Rows = list[list[str]]
_DIGITS = 12
_LONGEST_SETTING = 3000
_KEYED_BY_NAMES = ("limits", "uses", "constants", "blocks", "resources")


def model_name(problem: AllocationProblem) -> str:
    return "Fault tree" if has_fault_tree(problem) else label(type(problem).__name__)


def stated_tables(problem: AllocationProblem) -> dict[str, Rows]:
    words, stated = problem._wording, plain(problem.arguments, code=repr)
    lists = {
        key: entries
        for key, entries in stated.items()
        if isinstance(entries, list) and entries and isinstance(entries[0], dict)
    }
    settings = [
        ["Setting", "Value"],
        ["Model", model_name(problem)],
        ["Optimised for", ", ".join(map(in_a_sentence, problem.objectives))],
    ]
    tables = {"Settings": settings}
    if isinstance(problem, SystemProblem) and isinstance(tree := problem.structure.tree, Network):
        links = ([*edge, "(cannot fail)"][:3] for edge in stated["structure"].pop("edges"))
        tables["Links"] = [["From" if tree.directed else "Between", "To", "Subsystem"], *links]
        tables["Links"][0][1] = "To" if tree.directed else "And"
    if has_fault_tree(problem):
        stated["structure"] = f"the fault tree of {stated['structure']['top']}"
    for key, value in stated.items():
        if key == "limits":
            settings += [[f"Most {_heading(words, n)}", _text(v)] for n, v in value.items()]
        elif key not in (*lists, "title", "description", "objectives", "minimize") and value != {}:
            text = _text(value, key)
            cut = f"… ({len(text):,} characters in all)" * (len(text) > _LONGEST_SETTING)
            settings.append([words.heading(key), text[:_LONGEST_SETTING] + cut])
    return tables | {label(key): _rows(words, key, entries) for key, entries in lists.items()}


def _heading(words: Wording, key: str) -> str:
    return in_a_sentence(key) + (f" ({words.unit(key)})" if words.unit(key) else "")


def _rows(words: Wording, title: str, entries: list[dict[str, Any]]) -> Rows:
    """Give each part or version a row of its own, and each resource a column."""
    records = []
    for entry in entries:
        kind = "parts" if "parts" in entry else "versions"
        shared = {key: value for key, value in entry.items() if key != kind}
        head = {label(title).removesuffix("s"): shared.pop("name")} if "name" in shared else {}
        for part in entry.get(kind, [{}]):
            record = dict(head)
            for key, value in part.items():
                if key == "uses" and isinstance(value, dict):
                    for name, amount in value.items():
                        heading = words.heading(name)
                        record[f"{heading}, used" if name in (*part, *shared) else heading] = amount
                elif key == "name":
                    record[label(kind[:-1])] = value
                else:
                    whose = f" of the {kind[:-1]}" * (key in shared)
                    record[_stated_heading(words, key) + whose] = value
            records.append(record | {_stated_heading(words, k): v for k, v in shared.items()})
    columns = list(dict.fromkeys(key for record in records for key in record))
    return [columns, *([_text(record.get(key, "")) for key in columns] for record in records)]


def _stated_heading(words: Wording, key: str) -> str:
    return "Unreliability" if key == "unreliability" else words.heading(key)


def _text(value: Any, key: str = "", is_nested: bool = False) -> str:
    if isinstance(value, dict):
        named = str if key in _KEYED_BY_NAMES else in_a_sentence
        text = "; ".join(f"{named(name)} {_text(item, name, True)}" for name, item in value.items())
    elif isinstance(value, list):
        text = ", ".join(_text(item, key, True) for item in value)
    elif isinstance(value, bool):
        return "yes" if value else "no"
    elif isinstance(value, int | float):
        return str(value) if key == "seed" else number(value, _DIGITS)
    else:
        return " ".join(str(value).split())
    return f"({text})" if is_nested else text
