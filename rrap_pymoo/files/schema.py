"""The keys of a problem file, which follow from the keywords of the classes that it builds."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cache
from types import UnionType
from typing import Annotated, Any, get_args, get_origin

from pydantic import BeforeValidator, create_model, model_validator

from rrap_pymoo.files.validation import Built, Name, Number, Section, Whole, tidy_key
from rrap_pymoo.files.values import Arrangement, Demand, Distribution, Limit, Rate
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.introspection import parameters_of

_PLAIN = {float: Number, int: Whole, str: Name, bool: bool}
_WITH_SEVERAL_FORMS = {
    "limits": dict[str, Limit],
    **dict.fromkeys(["target", "floor", "r_max"], Limit),
    **dict.fromkeys(["failure_rate", "rate_factors"], Rate),
    "structure": Arrangement,
    "demand": Demand,
    "test_intervals": Any,
    "route": Any,
    "distribution": Distribution,
    "resources": dict[str, Any],
    "running": Annotated[
        list[str], BeforeValidator(lambda v: v.split(",") if type(v) is str else v)
    ],
}


class ProblemFile(Section):
    @model_validator(mode="before")
    @classmethod
    def _spread_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Give each subsystem what `every_subsystem` says, unless it says otherwise."""
        keys = {tidy_key(key): key for key in data}
        defaults, subsystems = (data.get(keys.get(k, k)) for k in ("every_subsystem", "subsystems"))
        if not isinstance(defaults, dict) or not isinstance(subsystems, list):
            return data
        spread = [defaults | one if isinstance(one, dict) else one for one in subsystems]
        rest = {key: value for key, value in data.items() if key != keys["every_subsystem"]}
        return rest | {keys["subsystems"]: spread}


@cache
def schema_of(model: Any) -> type[Section]:
    """Return the top level of a model's file."""
    keys = _keys_of(model)
    if parameters_of(model)["subsystems"].annotation == Sequence[Subsystem]:
        keys |= {"subsystems": (keys["subsystems"][0], None), "parts_list": (str, None)}
    if "rate_factors" in keys:  # Each subsystem may have its own.
        keys["rate_factors"] = (Rate, None)
    return create_model(model.__name__, __base__=ProblemFile, **keys)


def _table_of(cls: Any) -> Any:
    section = create_model(cls.__name__, __base__=Section, **_keys_of(cls))
    section.makes = cls
    return Annotated[section, Built]


def _keys_of(cls: type) -> dict[str, Any]:
    """Return each keyword's type in a file, and `...` if it must be given."""
    return {
        name: (
            _WITH_SEVERAL_FORMS.get(name) or _in_a_file(parameter.annotation),
            ... if parameter.default is parameter.empty else None,
        )
        for name, parameter in parameters_of(cls).items()
    }


def _in_a_file(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is UnionType:  # The first of its forms is the one that a file can hold.
        return _in_a_file(arguments[0])
    if origin is Sequence:
        return list.__class_getitem__(_in_a_file(arguments[0]))
    if origin is Mapping:
        return dict.__class_getitem__((str, _in_a_file(arguments[1])))
    return _table_of(annotation) if dataclasses.is_dataclass(annotation) else _PLAIN[annotation]
