"""What a class takes, and which of its members a user has replaced."""

import inspect
import math
import textwrap

_PARAMETERS = "Parameters\n----------\n"


def parameters_of(cls: type) -> dict[str, inspect.Parameter]:
    """Return a constructor's parameters, with those that it passes on to its bases."""
    found: dict[str, inspect.Parameter] = {}
    for owner in cls.__mro__:
        if "__init__" not in vars(owner) or owner is object:
            continue
        parameters = list(inspect.signature(vars(owner)["__init__"]).parameters.values())[1:]
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        found |= {p.name: p for p in named if p.name not in found}
        if len(named) == len(parameters):  # Nothing is passed on to the base class.
            break
    return found


def keywords_of(cls: type) -> list[str]:
    return list(parameters_of(cls))


def parameters_text(cls: type) -> str:
    """Return the entries of the Parameters section of a class's own docstring."""
    return inspect.cleandoc(cls.__doc__ or "").partition(_PARAMETERS)[2].split("\n\n")[0]


def add_parameters(cls: type, entries: str) -> None:
    """Extend that section, so that `help` shows keywords which are described elsewhere."""
    text, present = inspect.cleandoc(cls.__doc__ or ""), parameters_text(cls)
    if present:
        cls.__doc__ = text.replace(present, f"{present}\n{entries}")
    elif entries:
        opening, heading, examples = text.partition("\n\nExamples\n")
        cls.__doc__ = f"{opening}\n\n{_PARAMETERS}{entries}{heading}{examples}"


def parameter_entry(name: str, meaning: str) -> str:
    return f"{name}\n{textwrap.indent(textwrap.fill(meaning, 88), '    ')}"


def is_ours(cls: type) -> bool:
    return cls.__module__.startswith("rrap_pymoo.")


def depth_of(thing: object, name: str) -> float:
    """Return how early the user's `name` is found: 0 on the instance, inf if it is not theirs."""
    if name in vars(thing):
        return 0
    for depth, owner in enumerate(type(thing).__mro__, start=1):
        if name in vars(owner):
            return math.inf if is_ours(owner) or owner.__module__ == "pymoo.core.problem" else depth
    return math.inf
