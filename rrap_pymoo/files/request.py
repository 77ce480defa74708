"""What the user asks of a parts list, which bears on how its columns are read."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rrap_pymoo.errors import InputError


@dataclass(frozen=True)
class Request:
    """`settings` are the problem's keywords, from its file and its caller together."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    also_asked: tuple[str, ...] = ()
    in_hours: bool = False
    """Whether another file, such as a fault tree, fixes the unit of time."""
    life_of: Callable[[str], dict[str, float]] | None = None
    """How such a file has a subsystem fail, as a part's keyword, for rows that do not say."""

    def __post_init__(self) -> None:
        pairs = self.columns.items() if isinstance(self.columns, Mapping) else [(None, None)]
        if not all(isinstance(text, str) and text.strip() for pair in pairs for text in pair):
            raise InputError(
                f"columns is {self.columns!r}; give headings and meanings: {{'Qty': 'k'}}."
            )

    def has(self, key: str) -> bool:
        return self.settings.get(key) is not None

    @property
    def asked(self) -> set[str]:
        """The names of whatever is limited, minimised or an objective, in lower case."""
        limits = self.settings.get("limits")
        names = [*self.also_asked, *(limits if isinstance(limits, Mapping) else ())]
        for key in ("minimize", "objectives", "running"):
            value = self.settings.get(key)
            if isinstance(value, str):
                names += [value, *value.split(",")]
            elif isinstance(value, list | tuple):
                names += value
        return {str(name).strip().casefold() for name in names}

    def places(self, name: str) -> bool:
        """Tell whether the structure or a failure mode has a subsystem in just this spelling."""
        pattern = re.compile(rf"""(?:^|[(,"'])\s*{re.escape(name)}\s*(?:$|[),"'])""")
        stated = [self.settings.get("structure"), self.settings.get("failure_modes")]
        while stated:
            value = stated.pop()
            if isinstance(value, str):
                if pattern.search(value):
                    return True
            elif isinstance(value, list | tuple):
                stated += value
            else:
                stated += (
                    value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
                ).values()
        return False
