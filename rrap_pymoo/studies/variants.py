"""A problem with one thing changed: a limit, the target, the room for parts, or failure rates."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.multistate import MARKET, MultiStateSubsystem, Version, transition
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.model.arrays import complement
from rrap_pymoo.model.fuzzy import Triangle
from rrap_pymoo.model.lives import Weibull
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.goal import AllowedFailure
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.safety.problem import SafetyProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.order import PurchaseOrder
from rrap_pymoo.subsystems.base import stated


@dataclass(frozen=True)
class Cap:
    """A subsystem's `max`, or with a `part`, the stock of that."""

    subsystem: str
    most: int
    part: str | None = None
    supplier: str = MARKET

    def taken_by(self, design: Design) -> int:
        if not isinstance(design, PurchaseOrder):
            chosen = next(
                chosen for chosen in design.subsystems if chosen.subsystem == self.subsystem
            )
            added = chosen.parts if chosen.added is None else chosen.added
            return chosen.count if self.part is None else (added or {}).get(self.part, 0)
        orders = [o for s in design.systems for o in s.subsystems if o.subsystem == self.subsystem]
        if self.part is None:
            return max(order.count for order in orders)
        bought = (purchase for order in orders for purchase in order.purchases)
        return sum(p.count for p in bought if (p.version, p.supplier) == (self.part, self.supplier))

    def __str__(self) -> str:
        if self.part is None:
            return f"the max of {self.subsystem!r}"
        source = f" at {self.supplier!r}" * (self.supplier != MARKET)
        return f"the stock of {self.part!r}{source} for {self.subsystem!r}"


def specs_of(problem: AllocationProblem) -> list[Any]:
    return list(problem.arguments["subsystems"])


def is_event(spec: Any) -> bool:
    """Tell a fault tree's own event, which is nothing that can be bought."""
    if not isinstance(spec, Subsystem) or (spec.max, spec.strategy) != (1, "active"):
        return False
    return [(part.name, dict(part.uses)) for part in spec.parts] == [(spec.name, {})]


def caps_of(problem: AllocationProblem) -> Iterator[Cap]:
    """Yield each max and stock that could be raised."""
    for index, spec in enumerate(specs_of(problem)):
        most = None if is_event(spec) else spec.max
        if isinstance(problem, SafetyProblem):  # A second channel needs a common cause.
            model = problem.models[index]
            betas = [stated("common_cause", part, spec, model.context) for part in spec.parts]
            most = None if None in betas else model.most
        if most is not None:
            yield Cap(spec.name, int(most))
        for part in getattr(spec, "parts", ()):
            if part.stock is not None:
                yield Cap(spec.name, int(part.stock), part.name)
        for version in getattr(spec, "versions", ()):
            stocked = (offer for offer in version.on_offer if offer.stock is not None)
            yield from (Cap(spec.name, int(o.stock), version.name, o.supplier) for o in stocked)


def with_room(problem: AllocationProblem, caps: Collection[Cap], more: int) -> AllocationProblem:
    """Raise each of some caps by `more` parts."""
    raised = {(cap.subsystem, cap.part, cap.supplier): cap.most + more for cap in caps}

    def stocked(item: Any, subsystem: str, part: str) -> Any:
        if getattr(item, "offers", ()):
            return replace(item, offers=[stocked(o, subsystem, part) for o in item.offers])
        stock = raised.get((subsystem, part, getattr(item, "supplier", MARKET)))
        return item if stock is None else replace(item, stock=stock)

    def roomier(spec: Any) -> Any:
        changes: dict[str, Any] = {
            kind: [stocked(item, spec.name, item.name) for item in getattr(spec, kind)]
            for kind in ("parts", "versions")
            if hasattr(spec, kind)
        }
        return replace(spec, max=raised.get((spec.name, None, MARKET), spec.max), **changes)

    names = {cap.subsystem for cap in caps}
    specs = [roomier(spec) if spec.name in names else spec for spec in specs_of(problem)]
    return problem.replace(subsystems=specs)


def with_limit(problem: AllocationProblem, name: str, most: float | None) -> AllocationProblem:
    given = problem.arguments.get("limits") or {}
    spellings = [key for key in given if key == name or key not in problem.amounts]
    spellings = [key for key in spellings if key.strip().casefold() == name.casefold()]
    changed = problem.replace(limits=dict.fromkeys([*spellings, name], most))
    if changed.limits.get(name) != most:
        raise InputError(f"Something else limits {name}, as a SIL does.")
    return changed


def allowed_failures(problem: AllocationProblem) -> list[float]:
    """Return what the target allows: one figure, one for each system with a floor, or none."""
    if isinstance(problem, MultiStateProblem):
        return [system.allowed for system in problem.systems if system.allowed < 1]
    key = problem._figure if isinstance(problem, SafetyProblem) else FAILURE
    return [problem.goal.ceilings[key]] if key in problem.goal.ceilings else []


def with_target_eased(problem: AllocationProblem, factor: float) -> AllocationProblem:
    """Let the target, and each system's floor, allow `factor` times the failures."""

    def eased(allowed: float) -> AllowedFailure | None:
        return AllowedFailure(factor * allowed) if factor * allowed < 1 else None

    changes: dict[str, Any] = {"target": eased(problem.goal.ceilings.get(FAILURE, 1.0))}
    if isinstance(problem, MultiStateProblem) and problem.arguments.get("systems"):
        pairs = zip(problem.arguments["systems"], problem.systems, strict=True)
        changes["systems"] = [replace(spec, floor=eased(system.allowed)) for spec, system in pairs]
    return problem.replace(objectives=problem.objectives, **changes)


def most_dependable(problem: AllocationProblem, **changes: Any) -> AllocationProblem:
    """Drop the target, and ask for the fewest failures within the limits."""
    if isinstance(problem, SafetyProblem):
        figure, given = problem._figure, problem.arguments.get("limits") or {}
        lifted = {key: None for key in given if key.strip().casefold() == figure}
        return problem.replace(sil=None, limits=lifted, objectives=[figure], **changes)
    if systems := problem.arguments.get("systems"):
        changes["systems"] = [replace(system, floor=None) for system in systems]
    return problem.replace(target=None, objectives=[problem.dependability], **changes)


def with_rates(problem: AllocationProblem, subsystem: str, factor: float) -> AllocationProblem:
    """Have every part type of one subsystem fail `factor` times as often."""
    if isinstance(problem, RedundancyProblem):
        # A part is still bought and paid for by its r, so only the hazard that counts changes.
        twin = type(problem).__new__(type(problem), **problem.arguments)
        twin._rate_scales = {subsystem: factor}
        type(twin).__init__(twin, **problem.arguments)
        return twin

    def changed(spec: Any) -> Any:
        if isinstance(spec, MultiStateSubsystem):
            return replace(spec, versions=[_version(version, factor) for version in spec.versions])
        return replace(spec, parts=[_part(part, factor) for part in spec.parts])

    specs = [changed(spec) if spec.name == subsystem else spec for spec in specs_of(problem)]
    return problem.replace(subsystems=specs)


def _part(part: Part, factor: float) -> Part:
    """Multiply the hazard. A gamma or lognormal life has no such form, so its time is divided."""
    if part.distribution is not None:
        raise InputError(f"Part {part.name!r} has no one failure rate.")
    shape = part.weibull.shape if part.weibull else part.weibull_shape or 1.0
    stretch = factor ** (-1 / shape)

    def rate(value: Any) -> Any:
        if isinstance(value, Triangle):
            return Triangle(factor * value.low, factor * value.mode, factor * value.high)
        return factor * value

    ways: dict[str, Any] = {
        **dict.fromkeys(["failure_rate", "gamma_rate", "lambda_du", "lambda_dd", "lambda_s"], rate),
        **dict.fromkeys(["mtbf", "weibull_scale"], lambda time: stretch * time),
        "weibull": lambda life: Weibull(life.shape, stretch * life.scale),
        "lognormal_mu": lambda mu: mu - math.log(factor),
        "unreliability": lambda q: -math.expm1(factor * math.log1p(-q)) if q < 1 else q,
        "reliability": lambda r: r**factor,
        "unavailability": lambda u: factor * u / (1 - u + factor * u),
        "availability": lambda a: a / (a + factor * complement(a)),
    }
    given = {name: getattr(part, name) for name in ways}
    return replace(part, **{k: ways[k](value) for k, value in given.items() if value is not None})


def _version(version: Version, factor: float) -> Version:
    if version.rates is None:  # As for two states, the odds of each lesser state are multiplied.
        *lesser, best = version.probabilities or ()
        weights = [*(factor * p for p in lesser), best]
        return replace(version, probabilities=[weight / sum(weights) for weight in weights])
    steps = {text: transition(text, len(version.performance), "") for text in version.rates}
    rates = {
        text: rate * (factor if steps[text][1] < steps[text][0] else 1)
        for text, rate in version.rates.items()
    }
    return replace(version, rates=rates)
