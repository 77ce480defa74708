"""The choice among the kinds of subsystem that are built from listed parts."""

from typing import TypeVar

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.subsystems.base import REGISTERED, Context, SubsystemModel
from rrap_pymoo.subsystems.crews import CrewedParts
from rrap_pymoo.subsystems.strategies import STRATEGIES
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts

Kind = TypeVar("Kind", bound=type[SubsystemModel])

BUILT_IN: tuple[type[SubsystemModel], ...] = (
    CrewedParts,
    UnrepairedParts,
)
"""The first that takes a subsystem gets it."""


def register_subsystem(kind: Kind) -> Kind:
    """Let a subsystem name a `SubsystemModel` of yours as its strategy. It is a decorator."""
    if not isinstance(kind, type) or not issubclass(kind, SubsystemModel):
        raise InputError(f"{kind!r} is no kind of subsystem; give a subclass of SubsystemModel.")
    if not isinstance(kind.strategy, str) or kind.strategy in ("", *STRATEGIES):
        raise InputError(f"{kind.__name__}.strategy is {kind.strategy!r}; give it a new name.")
    REGISTERED[kind.strategy] = kind
    return kind


def strategies() -> list[str]:
    return [*STRATEGIES, *REGISTERED]


def model_of(spec: Subsystem, context: Context) -> SubsystemModel:
    kinds = (*REGISTERED.values(), *BUILT_IN)
    return next(kind for kind in kinds if kind._takes(spec, context))(spec, context)
