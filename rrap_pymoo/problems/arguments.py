"""A problem's arguments, which it keeps so that it can be built again with others."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from rrap_pymoo.errors import find_name
from rrap_pymoo.introspection import is_ours

_UNCHANGING = {type(None), str, float, int, bool}
ALSO_USERS_NAMES = (
    *("loss", "years", "discount_rate", "downtime_cost"),
    *("common_cause", "dormant", "running", "repair", "max_crew", "demand"),
)
"""Keywords that give way to a resource or a constant of their name, which release 1.0.0 allowed."""


def snapshot(value: Any) -> Any:
    """Copy every container, so that a caller who reuses one does not change the problem."""
    kind: Any = type(value)
    if kind in _UNCHANGING:
        return value
    if kind in (list, tuple):
        return kind(map(snapshot, value))
    if kind is dict or isinstance(value, Mapping):
        return {k: v if type(v) in _UNCHANGING else snapshot(v) for k, v in value.items()}
    if _is_our_record(kind):
        twin = object.__new__(kind)
        vars(twin).update(vars(value))
        for name, item in vars(value).items():
            if item is not None and type(item) not in _UNCHANGING:
                vars(twin)[name] = snapshot(item)
        return twin
    return value.copy() if isinstance(value, np.ndarray) else value


@lru_cache(maxsize=256)
def _is_our_record(kind: Any) -> bool:
    return is_ours(kind) and dataclasses.is_dataclass(kind)


def as_changes(
    model: Any,
    arguments: Mapping[str, Any],
    settings: Mapping[str, Any],
    amounts: Sequence[str] = (),
) -> dict[str, Any]:
    """Sort settings into a model's keywords, its shared constants and limits on `amounts`."""
    keywords, constants = model.keywords(), dict(arguments.get("constants") or {})
    changes: dict[str, Any] = {}
    for given, value in settings.items():
        name = find_name("keyword", given, dict.fromkeys([*keywords, *amounts, *constants]))
        is_users = name in ALSO_USERS_NAMES and name in (*amounts, *constants)
        if name in keywords and not is_users:
            changes[name] = value
        elif name in amounts:
            changes.setdefault("limits", {})[name] = value
        else:
            changes.setdefault("constants", constants)[name] = value
    return changes


def merged(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay changed settings over a problem's, where a new goal replaces the old one whole."""
    goals = ("objectives", "minimize", "tradeoff")
    has_new_goal = any(changes.get(key) is not None for key in goals)
    kept = {key: value for key, value in arguments.items() if not (has_new_goal and key in goals)}
    result = kept | dict(changes)
    if isinstance(changes.get("limits", ...), Mapping | None):
        result["limits"] = {**(arguments.get("limits") or {}), **(changes["limits"] or {})}
    return result
