"""The columns `from` and `to`, which make a parts list a network."""

import re
from collections.abc import Iterable, Mapping, Sequence

from rrap_pymoo.files.column import Column
from rrap_pymoo.files.names import checked_names
from rrap_pymoo.files.table import Table

_HEADING = re.compile(r"(from|to)(?:[ _-]?(?:node|bus))?")


def end_columns(columns: Iterable[Column]) -> list[Column]:
    """Return the columns `from` and `to`, or none unless there are both."""
    found = {match[1]: own for own in columns if (match := _HEADING.fullmatch(own.name))}
    return [found["from"], found["to"]] if len(found) == 2 else []


def links_of(
    table: Table, columns: Sequence[Column], rows: Mapping[str, Sequence[int]]
) -> dict[str, tuple[str, str]]:
    """Return the ends of each subsystem that has them. One of its `rows` is enough to give them."""
    links: dict[str, tuple[str, str]] = {}
    if not columns:
        return links
    starts, ends = (checked_names(table, column) for column in columns)
    for name, indices in rows.items():
        for index in indices:
            pair = starts[index], ends[index]
            if any(pair) and not all(pair):
                message = "The link has only one end; give both, or neither for a node."
                table.mistake(index, message, columns[pair.index("")])
            elif any(pair) and links.setdefault(name, pair) != pair:
                table.mistake(
                    index,
                    f"Subsystem {name!r} already runs from {links[name][0]!r} to "
                    f"{links[name][1]!r}; give each link a subsystem of its own.",
                )
    return links
