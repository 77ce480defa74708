"""From a subsystem's `strategy` to its redundancy laws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rrap_pymoo.errors import InputError, check_choice, find_name
from rrap_pymoo.inputs.parts import Part, wearing_life
from rrap_pymoo.introspection import depth_of
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.laws import Active, Law, Standby
from rrap_pymoo.model.lives import Lognormal
from rrap_pymoo.model.standby import WarmStandby, WearingStandby
from rrap_pymoo.subsystems.base import Context, stated

STRATEGIES = {
    "active": ("active",),
    "cold": ("cold",),
    "warm": ("warm",),
    "choose": ("active", "cold"),
}
"""The laws that each strategy allows."""
ACTIVE = Active()


class _AlteredLaw(Law):
    """A law whose `failure` a subclass has replaced, less what it inherits about the old one."""

    def __init__(self, law: Law, *, keeps_slope: bool) -> None:
        self.law, self.name, self.keeps_slope = law, law.name, keeps_slope

    def failure(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        return self.law.failure(n, k, hazard)

    def failure_of_any_count(self, n: Floats, k: Any, hazard: Floats) -> Floats:
        return self.law.failure_of_any_count(n, k, hazard)

    def slope(self, n: Floats, k: Any, hazard: Floats) -> Floats | None:
        return self.law.slope(n, k, hazard) if self.keeps_slope else None


def _as_it_is(law: Law) -> Law:
    """Keep an altered law from passing for the one that it inherits from."""
    altered = min(depth_of(law, name) for name in ("failure", "failure_of_any_count", "_lost"))
    slope = depth_of(law, "slope")
    if altered < math.inf and (isinstance(law, Active | Standby) or altered < slope < math.inf):
        return _AlteredLaw(law, keeps_slope=slope <= altered)
    return law


def laws_for(spec: Any, context: Context, part: Part | None = None) -> tuple[Law, ...]:
    """Return the laws that a subsystem's strategy allows for like parts, less any common cause."""
    strategy = spec.strategy or context.strategy
    if isinstance(strategy, Law):
        return (_as_it_is(strategy),)
    names = STRATEGIES[check_choice("strategy", strategy, STRATEGIES)]
    return tuple(ACTIVE if n == "active" else _standby(n, spec, context, part) for n in names)


def _standby(name: str, spec: Any, context: Context, part: Part | None) -> Law:
    cold, life = context.cold, wearing_life(part) if part else None
    if cold.mission_time != context.mission_time:
        cold = replace(cold, mission_time=context.mission_time)
    if part is not None and life is not None and getattr(life, "shape", None) != 1:
        where = f"Part {part.name!r} in subsystem {spec.name!r} wears"
        if isinstance(life, Lognormal):
            raise InputError(
                f"{where} with a lognormal life, which only active parts may have. Make the "
                "subsystem active, or give a Weibull or gamma life."
            )
        obstacles = {
            "warm spares; make the subsystem cold or active": name == "warm",
            f"k = {spec.k}; make the subsystem active": spec.k != 1,
            "a common_cause; make the subsystem active, or give the part a common_cause of 0": (
                stated("common_cause", part, spec, context)
            ),
            "a continuous switch; set switch_model to 'once' or 'per-demand'": (
                cold.switch_model == "continuous"
            ),
        }
        for obstacle in filter(obstacles.get, obstacles):
            raise InputError(f"{where}, but standby needs a constant failure rate with {obstacle}.")
        return WearingStandby(**vars(cold), life=life)
    if name == "cold":
        return cold
    if cold.switch_model == "continuous":
        raise InputError(
            f"Subsystem {spec.name!r} has warm spares, which have no continuous switch; set "
            "switch_model to 'once' or 'per-demand'."
        )
    return WarmStandby(dormant_of(spec, context, part), cold.switch_model, cold.switch_reliability)


def dormant_of(spec: Any, context: Context, part: Part | None) -> float:
    if (dormant := stated("dormant", part, spec, context)) is None:
        raise InputError(
            f"Subsystem {spec.name!r} has warm spares but no dormant"
            + (f" for part {part.name!r}" if part else "")
            + ". Give a waiting spare's failure rate over a running part's, from 0 to 1."
        )
    return float(dormant)


def running_resources(running: Sequence[str] | str, resources: Sequence[str]) -> tuple[str, ...]:
    """Check the setting that lists the resources which only running parts use."""
    if isinstance(running, str):
        running = running.split(",")
    if not isinstance(running, Sequence):
        raise InputError(f"running is {running!r}; give names of resources, such as ['power'].")
    names = tuple(find_name("resource in running:", name, resources) for name in running)
    if "cost" in names:
        raise InputError("running lists cost, but a spare is paid for too; remove it.")
    return names


def strategy_index(subsystem: str, names: Sequence[str], entry: Mapping[str, Any]) -> int:
    """Return which of a subsystem's strategies a design's entry names."""
    kind = f"strategy for subsystem {subsystem!r}:"
    return names.index(check_choice(kind, entry.get("strategy") or names[0], names))


def law_index(subsystem: str, laws: Sequence[Law], entry: Mapping[str, Any]) -> int:
    return strategy_index(subsystem, [law.name for law in laws], entry)
