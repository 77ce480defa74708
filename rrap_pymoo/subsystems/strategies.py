"""From a subsystem's `strategy` to its redundancy laws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rrap_pymoo.errors import check_choice
from rrap_pymoo.introspection import depth_of
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.laws import Active, ColdStandby, Law

STRATEGIES = ("active", "cold", "choose")
_ACTIVE = Active()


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
    if altered < math.inf and (isinstance(law, Active | ColdStandby) or altered < slope < math.inf):
        return _AlteredLaw(law, keeps_slope=slope <= altered)
    return law


def laws_for(strategy: str | Law, cold: ColdStandby) -> tuple[Law, ...]:
    """Return the redundancy laws that a strategy allows."""
    if isinstance(strategy, Law):
        return (_as_it_is(strategy),)
    laws = {"active": (_ACTIVE,), "cold": (cold,), "choose": (_ACTIVE, cold)}
    return laws[check_choice("strategy", strategy, STRATEGIES)]


def law_index(subsystem: str, laws: Sequence[Law], entry: Mapping[str, Any]) -> int:
    """Return which of a subsystem's laws a design's entry names."""
    names = [law.name for law in laws]
    kind = f"strategy for subsystem {subsystem!r}:"
    return names.index(check_choice(kind, entry.get("strategy") or names[0], names))
