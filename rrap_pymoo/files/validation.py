"""Checks a document's shape with pydantic, and reports mistakes in the product's own words."""

import reprlib
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from rrap_pymoo.errors import InputError, check_number, check_whole, raise_together, unknown
from rrap_pymoo.files.numbers import read_number

_REMEDIES = {
    "string_type": "give text in quotes",
    "bool_type": "give true or false",
    "list_type": "give a list in [ ]",
    "dict_type": "give a table in { }",
    "model_type": "give a table in { }",
}


def number(value: Any) -> float:
    return check_number("The value", read_number(value) if isinstance(value, str) else value)


def _whole(value: Any) -> int:
    return check_whole("The value", read_number(value) if isinstance(value, str) else value)


Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Name = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


def tidy_key(key: str) -> str:
    return "_".join(key.casefold().replace("-", " ").split())


class Section(BaseModel):
    """A TOML table whose keys are the keywords of what it `makes`."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)
    makes: ClassVar[Callable[..., Any]] = dict

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        tidy = {tidy_key(k) if tidy_key(k) in cls.model_fields else k: v for k, v in data.items()}
        if len(tidy) < len(data):
            raise InputError("A key is given twice, in two spellings; remove one.")
        return tidy

    def given(self) -> dict[str, Any]:
        return {
            key: getattr(self, key)
            for key in type(self).model_fields
            if key in self.model_fields_set
        }

    def build(self) -> Any:
        return type(self).makes(**self.given())


Built = AfterValidator(lambda section: section.build())
AnySection = TypeVar("AnySection", bound=Section)


def validated(schema: type[AnySection], document: Any, place: object, **context: Any) -> AnySection:
    """Return the checked document, or report all of its mistakes together."""
    try:
        return schema.model_validate(document, context=context)
    except ValidationError as error:
        mistakes = [_mistake(schema, details) for details in error.errors()]
    raise_together(place, list(dict.fromkeys(mistakes)))
    raise AssertionError("A validation error lists at least one mistake.")


def _mistake(schema: type[Section], details: Mapping[str, Any]) -> str:
    path, kind = details["loc"], details["type"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
    if kind == "extra_forbidden":
        message = str(unknown("key", path[-1], _section_at(schema, path[:-1]).model_fields))
    elif kind == "missing":
        message = "It is missing; add it."
    elif kind == "value_error":
        message = str(details["ctx"]["error"])
    else:
        remedy = _REMEDIES.get(kind, details["msg"].lower())
        message = f"The value is {reprlib.repr(details['input'])}; {remedy}."
    return f"key {key.lstrip('.') or '(top)'}: {message}"


def _section_at(schema: type[Section], path: tuple[str | int, ...]) -> type[Section]:
    for step in path:
        if step in schema.model_fields:
            schema = next(_sections_in(schema.model_fields[str(step)].annotation), schema)
    return schema


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
