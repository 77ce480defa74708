"""The choice among the kinds of subsystem that are built from listed parts."""

from typing import TypeVar

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.subsystems.base import REGISTERED, Context, SubsystemModel, stated
from rrap_pymoo.subsystems.capacity import CapacityParts, RepairedCapacityParts, has_demand
from rrap_pymoo.subsystems.channels import VotedChannels
from rrap_pymoo.subsystems.crews import CrewedParts
from rrap_pymoo.subsystems.independent import IndependentParts
from rrap_pymoo.subsystems.strategies import STRATEGIES
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts

Kind = TypeVar("Kind", bound=type[SubsystemModel])
_DESIGNS_TRIED = 100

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
    if kind in BUILT_IN:
        return kind(spec, context)
    _refuse_what_a_kind_would_ignore(spec, context)
    model = kind(spec, context)
    if fault := _broken_promise(model):
        raise InputError(f"In subsystem {spec.name!r}, {kind.__name__}.{fault}.")
    return model


def _broken_promise(model: SubsystemModel) -> str | None:
    """Try a user's kind on a sample of designs, since proofs rest on what it promises."""
    genes = model.genes()
    low, high = np.array([(gene.low, gene.high) for gene in genes], dtype=float).T
    rows = np.random.default_rng(0).uniform(low, high, (_DESIGNS_TRIED, len(genes)))
    rows = np.vstack([low, high, np.where([g.kind == "real" for g in genes], rows, rows.round())])
    failure, use = model.failure(rows), model.use(rows)
    if np.shape(failure) != (len(rows),):
        return f"failure gave the shape {np.shape(failure)} for {len(rows)} designs; give one each"
    if np.shape(use) != (shape := (len(rows), len(model.context.resources))):
        return f"use gave the shape {np.shape(use)}; give (design, resource), here {shape}"
    if (wrong := np.flatnonzero((failure < -ALLOWANCE) | (failure > 1 + ALLOWANCE))).size:
        genes_shown = rows[wrong[0]].tolist()
        return f"failure is {failure[wrong[0]]:g} for the genes {genes_shown}; give 0 to 1"
    if (wrong := np.flatnonzero((use < -ALLOWANCE).any(axis=1))).size:
        return f"use is below 0 for the genes {rows[wrong[0]].tolist()}; give 0 or more"
    entries = [model.describe(row) for row in np.unique(rows, axis=0)]
    if any("count" not in entry for entry in entries):
        return "describe gives no 'count'; give the number of parts"
    if (fewest := min(entry["count"] for entry in entries)) < (model.spec.min or 0):
        return f"genes allow a count of {fewest}, under the min; bound them by spec.min"
    return None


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
