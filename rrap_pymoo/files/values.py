"""Values of a problem file that may be written in more than one form."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, ValidationInfo

from rrap_pymoo.errors import InputError, check_choice
from rrap_pymoo.files.structures import lists_under, stated_structure
from rrap_pymoo.files.table import Table
from rrap_pymoo.files.validation import number, tidy_key
from rrap_pymoo.model.distributions import fit_distribution, named_distribution
from rrap_pymoo.model.fuzzy import FuzzyLimit, Triangle


def _entries(
    table: dict[str, Any], needed: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    found = {check_choice("key", tidy_key(k), [*needed, *optional]): v for k, v in table.items()}
    if missing := [key for key in needed if key not in found]:
        raise InputError(f"It has no {' or '.join(missing)}; give {', '.join(needed)}.")
    return found


def _number_or(make: Callable[..., Any], *keys: str) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if isinstance(value, list) and len(value) == len(keys):
            return make(*map(number, value))
        if isinstance(value, dict):
            return make(**{key: number(item) for key, item in _entries(value, keys).items()})
        return value if value == float("inf") else number(value)

    return read


def _structure(value: Any, info: ValidationInfo) -> Any:
    assert info.context is not None
    return stated_structure(value, info.context["locate"])


def _distribution(value: dict[str, Any], info: ValidationInfo) -> Any:
    if "observations" not in value and "file" not in value:
        parameters = {key: number(item) for key, item in value.items() if key != "family"}
        return named_distribution(value.get("family"), parameters)
    if "file" in value:
        found = _entries(value, ["file", "column"], ["family"])
        assert info.context is not None
        table = Table(info.context["locate"](str(found["file"])), str(found["column"]))
        observed = [item for item in table.numbers(table.key_column) if item is not None]
        table.check()
    else:
        found = _entries(value, ["observations"], ["family"])
        observed = [
            number(item) for item in lists_under("observations", [found["observations"]])[0]
        ]
    return fit_distribution(observed, found.get("family")).distribution


def _demand(value: Any) -> Any:
    if not isinstance(value, list):
        return number(value)
    return list(map(_number_or(lambda level, share: (level, share), "level", "share"), value))


Limit = Annotated[Any, AfterValidator(_number_or(FuzzyLimit, "nominal", "tolerance"))]
Rate = Annotated[Any, AfterValidator(_number_or(Triangle, "low", "mode", "high"))]
Arrangement = Annotated[Any, AfterValidator(_structure)]
Distribution = Annotated[dict[str, Any], AfterValidator(_distribution)]
Demand = Annotated[Any, AfterValidator(_demand)]
