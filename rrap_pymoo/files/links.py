"""The columns `from` and `to`, which make a parts list a network."""

import re
from collections.abc import Iterable, Mapping, Sequence

from rrap_pymoo.errors import folded, warn
from rrap_pymoo.files.column import Column
from rrap_pymoo.files.names import checked_names
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.table import Table

_HEADING = re.compile(r"(from|to)(?:[ _-]?(?:node|bus))?")
_DATE = re.compile(r"(19|20)\d\d(-\d\d-\d\d.*)?|\d\d?[./]\d\d?[./]\d{2,4}")
_NO_NODE = ("", "-", "–", "—", "n/a", "nan", "null")


def end_columns(columns: Iterable[Column], request: Request) -> list[Column]:
    """Return the columns `from` and `to`, or none unless there are both and they are no dates."""
    found = {match[1]: column for column in columns if (match := _HEADING.fullmatch(column.name))}
    texts = [column.texts()[index] for column in found.values() for index in column.given()]
    is_meant = any(map(request.has, ("source", "sink", "terminals", "structure")))
    are_dates = not is_meant and texts and all(map(_DATE.fullmatch, texts))
    return [found["from"], found["to"]] if len(found) == 2 and not are_dates else []


def is_one_chain(links: Mapping[str, tuple[str, str]]) -> bool:
    """Tell whether each link starts where the one before it ends, with no node met twice."""
    ends = list(links.values())
    nodes = [ends[0][0], *(end for _, end in ends)]
    return [start for start, _ in ends] == nodes[:-1] and len(set(nodes)) == len(nodes)


def links_of(
    table: Table, columns: Sequence[Column], rows: Mapping[str, Sequence[int]]
) -> dict[str, tuple[str, str]]:
    """Return the ends of each subsystem that has them. One of its `rows` is enough to give them."""
    links: dict[str, tuple[str, str]] = {}
    if not columns:
        return links
    starts, ends = (_nodes(table, column) for column in columns)
    spellings: dict[str, str] = {}
    for node in dict.fromkeys([*starts, *ends]):
        if (first := spellings.setdefault(folded(node), node)) != node:
            warn(
                f"{node!r} and {first!r} were read as two nodes. Spell them alike if they are one."
            )
    for name, indices in rows.items():
        for index in indices:
            pair = starts[index], ends[index]
            if any(pair) and not all(pair):
                message = "The link has only one end; give both, or neither for a node."
                table.mistake(index, message, columns[pair.index("")])
            elif any(pair) and pair[0] == pair[1]:
                message = f"Both ends are {pair[0]!r}; give two nodes, or neither for a node."
                table.mistake(index, message, columns[1])
            elif any(pair) and links.setdefault(name, pair) != pair:
                table.mistake(
                    index,
                    f"Subsystem {name!r} already runs from {links[name][0]!r} to "
                    f"{links[name][1]!r}; give each link a subsystem of its own.",
                )
    return links


def _nodes(table: Table, column: Column) -> list[str]:
    names = ["" if folded(text) in _NO_NODE else text for text in checked_names(table, column)]
    # pandas writes whole numbers so, in a column that has blanks.
    if all(re.fullmatch(r"([0-9]+\.0)?", name) for name in names):
        return [name.removesuffix(".0") for name in names]
    return names
