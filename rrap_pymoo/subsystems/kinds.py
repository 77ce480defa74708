"""The choice among the kinds of subsystem that are built from listed parts."""

from typing import TypeVar

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.subsystems.base import REGISTERED, Context, SubsystemModel, stated
from rrap_pymoo.subsystems.capacity import CapacityParts, RepairedCapacityParts, has_demand
from rrap_pymoo.subsystems.channels import VotedChannels
from rrap_pymoo.subsystems.crews import CrewedParts
from rrap_pymoo.subsystems.independent import IndependentParts
from rrap_pymoo.subsystems.strategies import STRATEGIES
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts

Kind = TypeVar("Kind", bound=type[SubsystemModel])

BUILT_IN: tuple[type[SubsystemModel], ...] = (
    VotedChannels,
    CapacityParts,
    RepairedCapacityParts,
    IndependentParts,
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
    kind = next(kind for kind in kinds if kind._takes(spec, context))
    if kind not in BUILT_IN:
        _refuse_what_a_kind_would_ignore(spec, context)
    return kind(spec, context)


def _refuse_what_a_kind_would_ignore(spec: Subsystem, context: Context) -> None:
    for part in spec.parts:
        given = {
            "common_cause": stated("common_cause", part, spec, context),
            "installed": part.installed,
            "stock": part.stock is not None,
            "capacity": has_demand(spec, context),
        }
        for name in filter(given.get, given):
            raise InputError(
                f"Subsystem {spec.name!r} is of your own kind, for which {name} is not defined. "
                + ("Give it a common_cause of 0." if name == "common_cause" else "Remove that.")
            )
