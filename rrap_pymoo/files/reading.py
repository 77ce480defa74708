"""How one problem's files were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError
from rrap_pymoo.files.conversion import Units
from rrap_pymoo.files.parts_list import PartsList
from rrap_pymoo.files.request import Request
from rrap_pymoo.files.settings import without_units
from rrap_pymoo.files.structures import StructureReader
from rrap_pymoo.files.validation import tidy_key
from rrap_pymoo.inputs.fields import SETTINGS

_OF_THE_LIST = ("columns", "sheet")


@dataclass
class Reading:
    """A caller may keep one, to learn what was read even if the problem is then refused.

    `asked` names resources that it will limit or trade off later.
    """

    asked: tuple[str, ...] = ()
    units: Units = field(default_factory=Units)
    parts_list: PartsList | None = None
    notes: list[str] = field(default_factory=list)
    _options: dict[str, Any] = field(default_factory=dict)

    def take_options(self, stated: Mapping[str, Any]) -> dict[str, Any]:
        """Keep the keys that are about reading the list, and return the others."""
        for key, value in stated.items():
            if (name := tidy_key(key)) in _OF_THE_LIST and value is not None:
                earlier = self._options.get(name)
                are_tables = isinstance(earlier, dict) and isinstance(value, dict)
                self._options[name] = self._options[name] | value if are_tables else value
        return {key: value for key, value in stated.items() if tidy_key(key) not in _OF_THE_LIST}

    def put_off(self, body: dict[str, Any], keywords: list[str]) -> dict[str, Any]:
        """Take out of a file's keys those that must wait for the list's units, and return them."""
        later: dict[str, Any] = {}
        for key, value in list(body.items()):
            name = tidy_key(key)
            items = value if isinstance(value, list) else [value]
            if name in ("subsystems", "every_subsystem"):
                body[key] = without_units(value, self.units)
            elif name == "limits" and isinstance(value, dict):
                later[name] = {k: v for k, v in value.items() if isinstance(v, str)}
                body[key] = {k: v for k, v in value.items() if k not in later[name]}
            elif name in SETTINGS and name in keywords and any(isinstance(v, str) for v in items):
                later[name] = body.pop(key)
        return later

    def read_list(
        self,
        path: Path,
        settings: Mapping[str, Any],
        encoding: str | None,
        structure: StructureReader,
    ) -> PartsList:
        sheet = self._options.pop("sheet", None)
        request = Request(
            settings,
            self._options.pop("columns", {}),
            None if sheet is None else str(sheet),
            encoding,
            self.asked,
            structure.has_tree,
            structure.life_of if structure.has_tree else None,
        )
        self.parts_list = PartsList(path, request)
        self.units = self.parts_list.units
        return self.parts_list

    def check_options_used(self, path: Path) -> None:
        for key, value in self._options.items():
            if value:
                raise InputError(f"{key} is about a parts list, and {path.name} has none; omit it.")

    def without_repair(self) -> str:
        flags = self.parts_list.flags_without_repair() if self.parts_list else ""
        return flags and f" To leave repair out instead, add {flags}."

    def with_remedies(self, message: str) -> str:
        return " ".join([message, *(self.parts_list.remedies(message) if self.parts_list else ())])
