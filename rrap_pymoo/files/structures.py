"""A structure as files and settings state it, and what it takes from trees and parts lists."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrap_pymoo.errors import InputError, check_choice, check_flag, listing
from rrap_pymoo.files.links import is_one_chain
from rrap_pymoo.files.validation import number, tidy_key
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.model.structure.expression import Blocks, Network, Paths

if TYPE_CHECKING:
    from rrap_pymoo.files.fault_tree import FaultTree

TREE_SUFFIXES = (".xml", ".opsa")
_ENDS = ("source", "sink", "terminals")
_OF_A_NETWORK = (*_ENDS, "nodes", "directed")
NAMING_KEYS = (*_ENDS, "nodes", "top")
"""Settings whose values are names, even where they look like numbers."""
_KEYS = {
    "file": ["top"],
    "paths": [],
    "blocks": ["top"],
    "edges": _OF_A_NETWORK,
    "top": [],
    **dict.fromkeys(_ENDS, _OF_A_NETWORK),
}
"""The key that tells each form of table, and the others that it may have."""

Links = Mapping[str, tuple[str, str]]
"""The nodes that a parts list gives each subsystem under `from` and `to`."""


@dataclass(frozen=True)
class TreeFile:
    path: Path
    top: str | None = None


def stated_structure(value: Any, locate: Callable[[str], Path]) -> Any:
    """Read the key `structure`. A network whose edges are in the parts list stays a table."""
    if isinstance(value, str | PathLike):
        text = fspath(value)
        is_tree = isinstance(value, PathLike) or text.strip().casefold().endswith(TREE_SUFFIXES)
        return TreeFile(locate(text.strip())) if is_tree else text
    if not isinstance(value, Mapping):
        raise InputError(
            f"The value is {value!r}; give an expression, or a table of edges, paths, blocks or "
            "a file."
        )
    table = {tidy_key(key): item for key, item in value.items()}
    form = next((key for key in _KEYS if key in table), None)
    for key in table:
        check_choice("key", key, dict.fromkeys([form, *_KEYS[form]] if form else [*_KEYS, "nodes"]))
    if form == "file":
        return TreeFile(locate(str(table["file"])), table.get("top"))
    if form == "paths":
        return Paths(lists_under("paths", table["paths"]))
    if form in ("blocks", "top"):
        if "top" not in table:
            raise InputError("It has no top; give the system's expression over the blocks.")
        return Blocks(**table)
    return _network(table) if form == "edges" else table


def lists_under(key: str, value: Any) -> list[list[Any]]:
    if not isinstance(value, list) or not all(isinstance(item, list | tuple) for item in value):
        raise InputError(f"{key} is {value!r}; give a list of lists.")
    return value


def _network(table: Mapping[str, Any]) -> Network:
    lists_under("edges", list(edges) if isinstance(edges := table["edges"], tuple) else edges)
    check_flag("directed", table.get("directed", False))
    return Network(**table)


class StructureReader:
    """Takes the settings that concern the structure. `settings` are the rest."""

    def __init__(
        self, arguments: Mapping[str, Any], settings: Mapping[str, Any], encoding: str | None
    ) -> None:
        keys = {"structure", "top", *_OF_A_NETWORK} - set(arguments.get("constants", ()))
        self._own = {tidy_key(key): item for key, item in settings.items() if tidy_key(key) in keys}
        self.settings = {key: item for key, item in settings.items() if tidy_key(key) not in keys}
        for key in self.settings.keys() & set(NAMING_KEYS):  # A formula's constant of that name.
            self.settings[key] = number(self.settings[key])
        self.notes: list[str] = []
        self.sources: list[Path] = []
        given = self._own.pop("structure", None)
        self._structure = arguments.get("structure") if given is None else given
        if isinstance(self._structure, str | PathLike | Mapping):
            self._structure = stated_structure(self._structure, Path)
        self._tree: FaultTree | None = None
        self._borrowed: dict[str, dict[str, float]] = {}
        if isinstance(file := self._structure, TreeFile):
            from rrap_pymoo.files import fault_tree

            top = self._own.pop("top", file.top)
            self._tree = fault_tree.FaultTree(
                file.path, None if top is None else str(top), encoding
            )

    @property
    def has_tree(self) -> bool:
        return self._tree is not None

    def life_of(self, event: str) -> dict[str, float]:
        """Return the tree's figure for an event, for a row that gives none."""
        assert self._tree
        self._tree.check_event(event)
        self._borrowed[event] = self._tree.life(event)
        return self._borrowed[event]

    def arguments(
        self, subsystems: Sequence[Any], links: Links, lists_parts: bool
    ) -> dict[str, Any]:
        """Return `subsystems` and `structure`. Only a model that `lists_parts` can add events."""
        structure = self._structure
        is_unstated = structure is None and not self._own and len(links) == len(subsystems)
        if links and is_unstated and is_one_chain(links):
            self.notes.append("The columns from and to make one chain, so all is in series.")
        elif isinstance(structure, dict) or (links and structure is None):
            structure = self._listed_network(structure or {}, subsystems, links)
        elif links:
            self.notes.append("The columns from and to were not used, since a structure is given.")
        if isinstance(structure, Network) and self._own.keys() & set(_OF_A_NETWORK):
            structure = _network(self._changed(asdict(structure)))
        if self._tree:
            structure = self._tree.structure
            subsystems = self._with_events(self._tree, subsystems, lists_parts)
        for key in self._own:
            owner = "a fault tree" if key == "top" else "a network"
            way = "--structure TREE.xml" if key == "top" else "the columns from and to, or edges"
            raise InputError(f"{key} is a setting of {owner}, and there is none; give {way}.")
        return {"subsystems": subsystems} | ({} if structure is None else {"structure": structure})

    def _changed(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """Lay the settings over a network's keys. Terminals replace ends, and ends terminals."""
        changes = {key: self._own.pop(key) for key in _OF_A_NETWORK if key in self._own}
        for key in ("terminals", "nodes"):
            if not isinstance(given := changes.get(key, ()), list | tuple):
                names = "" if given is None else str(given).strip("[]")
                changes[key] = [name.strip() for name in names.split(",") if name.strip()]
        replaced = _ENDS if "terminals" in changes else ["terminals"] * bool({*_ENDS} & {*changes})
        return {key: item for key, item in table.items() if key not in replaced} | changes

    def _listed_network(
        self, table: Mapping[str, Any], subsystems: Sequence[Any], links: Links
    ) -> Network:
        if not links:
            raise InputError("The network has no edges; give them, or the columns from and to.")
        table = self._changed(table)
        if not table.keys() & set(_ENDS):
            raise InputError(
                "The columns from and to make the list a network; say what must stay joined, with "
                "--set source=NODE --set sink=NODE, or --set terminals=NODE,NODE,NODE. If the "
                "subsystems are in series, give --structure series."
            )
        known = {node for ends in links.values() for node in ends}
        nodes = [subsystem.name for subsystem in subsystems if subsystem.name not in links]
        if strange := [repr(name) for name in nodes if name not in known]:
            raise InputError(
                f"Subsystem {listing(strange)} has no from and to, and no link meets a node of "
                "that name; give a link both ends, or name a node as its links do."
            )
        if nodes:
            self.notes.append(f"Rows with no from and to are nodes that fail: {listing(nodes)}.")
        if "directed" not in table:
            self.notes.append("Each link works both ways; set directed=true if it does not.")
        edges = [(*ends, name) for name, ends in links.items()]
        return _network({**table, "edges": edges, "nodes": [*nodes, *table.get("nodes", ())]})

    def _with_events(self, tree: "FaultTree", rows: Sequence[Any], lists_parts: bool) -> list[Any]:
        self.sources.append(tree.path)
        under, name = set(tree.events), tree.path.name
        for row in rows:
            tree.check_event(row.name)
        if self._borrowed:
            self.notes.append(
                f"Rows that do not say how their part fails take that from {name}: "
                f"{listing(self._borrowed)}."
            )
        if outside := [row.name for row in rows if row.name not in under]:
            self.notes.append(
                f"The top event does not rest on {listing(outside)}, so those subsystems and what "
                "they use were left out."
            )
        rows, listed = [row for row in rows if row.name in under], {row.name for row in rows}
        fixed = [event for event in tree.events if event not in listed]
        if fixed and not lists_parts:
            raise InputError(
                f"Basic event {listing(fixed)} of {name} has no subsystem, and this model cannot "
                "take one from the tree; add one for each."
            )
        is_repaired = lists_parts and any(part.is_repaired for row in rows for part in row.parts)
        lives = {event: tree.life(event) for event in fixed}
        self.notes += tree.notes
        if is_repaired and any("failure_rate" in life for life in lives.values()):
            raise InputError(
                f"{name} uses the mission time, which a repairable system has none of; give "
                "those events rows with a repair time, or constant unavailabilities."
            )
        if any("failure_rate" in life for life in (*lives.values(), *self._borrowed.values())):
            self.notes.append(f"The rates in {name} are taken to be per hour.")
        if not rows:
            self.notes.append(
                "Each basic event is one part, so there is nothing to choose. To find which to "
                f"duplicate or upgrade, list their options and solve that with --structure {name}."
            )
        elif fixed:
            self.notes.append(
                f"{len(fixed)} of the {len(under)} basic events have no row, and stay as {name} "
                f"has them{', as unavailabilities' * is_repaired}."
            )
        return [*rows, *(_event(*life, is_repaired) for life in lives.items())]


def _event(name: str, life: Mapping[str, Any], is_repaired: bool) -> Subsystem:
    """Return a subsystem of exactly one part, which uses nothing."""
    if not is_repaired:
        return Subsystem(name, [Part(name, **life)], max=1, strategy="active")
    part = Part(name, unavailability=life["unreliability"])
    return Subsystem(name, [part], max=1, strategy="active", repair="independent")
