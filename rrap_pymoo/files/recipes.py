"""Algorithms by name, or from a recipe: a TOML file of settings and operators."""

from os import PathLike
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm

from rrap_pymoo.algorithms.registry import ALGORITHMS, build_algorithm
from rrap_pymoo.errors import InputError
from rrap_pymoo.files.text import check_format, read_toml
from rrap_pymoo.files.validation import tidy_key

RECIPE_FORMAT = 1
_CASE_MATTERS = ("F", "CR")


def list_algorithms() -> list[str]:
    """List the names that `get_algorithm` knows."""
    return list(ALGORITHMS)


def is_recipe(name: str | PathLike[str]) -> bool:
    return isinstance(name, PathLike) or str(name).lower().endswith(".toml")


def get_algorithm(name: str | PathLike[str], **settings: Any) -> Algorithm:
    """Build a pymoo algorithm from its name, or from the path of a recipe.

    `settings` are the keywords of its class, and replace the recipe's. An operator may be given
    as an object, by its name, or as a dict with its `name` and settings.

    Examples
    --------
    >>> get_algorithm("ga-max-min", pop_size=100, selection="roulette").pop_size
    100
    """
    if not is_recipe(name):
        return build_algorithm(name, settings)
    path = Path(name)
    recipe = _tidied(read_toml(path))
    check_format(path, recipe, RECIPE_FORMAT)
    del recipe["format"]
    try:
        return build_algorithm(recipe.pop("name", None), recipe | settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (TypeError, ValueError, AttributeError) as error:  # From pymoo's own constructors.
        raise InputError(f"{path}: a setting has the wrong kind of value ({error}).") from None


def _tidied(value: Any) -> Any:
    if isinstance(value, list):
        return [_tidied(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key if key in _CASE_MATTERS else tidy_key(key): _tidied(item) for key, item in value.items()
    }
