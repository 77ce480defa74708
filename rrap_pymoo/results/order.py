"""A multi-state design, which reads as a purchase order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_number, check_whole
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Tables
from rrap_pymoo.subsystems.multistate import Slot


@dataclass(frozen=True)
class Purchase:
    """`price` is before the supplier's discount."""

    supplier: str
    version: str
    count: int
    price: float


@dataclass(frozen=True)
class ActivityUse:
    """`version` is None for an activity of the whole subsystem."""

    activity: str
    version: str | None
    intensity: float
    cost: float


@dataclass(frozen=True)
class SubsystemOrder:
    subsystem: str
    failure: float
    importance: float
    purchases: tuple[Purchase, ...]
    activities: tuple[ActivityUse, ...]

    @property
    def count(self) -> int:
        return sum(purchase.count for purchase in self.purchases)

    def to_dict(self) -> dict[str, Any]:
        by_version: dict[str | None, dict[str, float]] = {}
        for use in self.activities:
            by_version.setdefault(use.version, {})[use.activity] = use.intensity
        return {
            "subsystem": self.subsystem,
            "count": self.count,
            "purchases": [asdict(purchase) for purchase in self.purchases],
            "subsystem_activities": by_version.pop(None, {}),
            "part_activities": by_version,
            "activity_cost": sum(use.cost for use in self.activities),
            **_availability(self.failure),
        }


@dataclass(frozen=True)
class SystemOrder:
    system: str
    failure: float
    floor: float | None
    subsystems: tuple[SubsystemOrder, ...]

    def to_record(self) -> dict[str, Any]:
        return {"system": self.system, **_availability(self.failure), "floor": self.floor}


@dataclass(frozen=True)
class SupplierTotal:
    supplier: str
    before_discount: float
    factor: float
    total: float


@dataclass(frozen=True, kw_only=True)
class PurchaseOrder(Design):
    """A design of the multi-state model. Its availability is the lowest of its systems'."""

    systems: tuple[SystemOrder, ...]
    suppliers: tuple[SupplierTotal, ...]

    def to_dict(self) -> dict[str, Any]:
        shared = {key: value for key, value in super().to_dict().items() if key != "design"}
        return shared | {
            "systems": [
                system.to_record() | {"design": [own.to_dict() for own in system.subsystems]}
                for system in self.systems
            ],
            "suppliers": [asdict(supplier) for supplier in self.suppliers],
        }

    def to_records(self) -> list[dict[str, Any]]:
        return self._lines("purchases")

    def tables(self) -> Tables:
        tables = {
            "Purchases": self.to_records(),
            "Suppliers": [asdict(supplier) for supplier in self.suppliers],
            "Activities": self._lines("activities"),
            "Systems": [system.to_record() for system in self.systems],
        }
        return {title: records for title, records in tables.items() if records}

    def _lines(self, kind: str) -> list[dict[str, Any]]:
        return [
            {"system": system.system, "subsystem": own.subsystem} | asdict(line)
            for system in self.systems
            for own in system.subsystems
            for line in getattr(own, kind)
        ]


def _availability(failure: float) -> dict[str, float]:
    return {"availability": 1 - failure, "unavailability": failure}


def order_of(slot: Slot, genes: Floats, failure: float, importance: float) -> SubsystemOrder:
    """Put one subsystem's genes into words."""
    names = [version.name for version in slot.spec.versions]
    counts, intensities = slot.split(genes[None])
    purchases = [
        Purchase(offer.supplier, names[version], int(n), offer.unit_price * n + offer.order_price)
        for (version, offer), n in zip(slot.offers, genes.tolist(), strict=False)
        if n > 0
    ]
    prices = slot.activity_prices(counts)[0].tolist()
    activities = [
        ActivityUse(a.name, None if a.version is None else names[a.version], level, level * price)
        for a, level, price in zip(slot.activities, intensities[0].tolist(), prices, strict=True)
        if level > 0
    ]
    return SubsystemOrder(slot.spec.name, failure, importance, tuple(purchases), tuple(activities))


def genes_of(slot: Slot, entry: Mapping[str, Any]) -> Floats:
    """Read one subsystem's entry. Intensities are by activity's name, or a list in their order."""
    where, names = f"in subsystem {slot.spec.name!r}", [v.name for v in slot.spec.versions]
    genes = np.zeros(len(slot.offers) + len(slot.activities))
    purchases, by_version = entry.get("purchases", []), entry.get("part_activities", {})
    if not isinstance(purchases, Sequence) or not all(
        isinstance(p, Mapping) for p in [*purchases, by_version]
    ):
        raise InputError(f"The design {where} needs a list of purchases, and activities by name.")
    for purchase in purchases:
        version = names.index(
            check_choice(f"version {where}:", str(purchase.get("version")), names)
        )
        columns = {o.supplier: i for i, (v, o) in enumerate(slot.offers) if v == version}
        given = purchase.get("supplier") or (next(iter(columns)) if len(columns) == 1 else None)
        column = columns[check_choice(f"supplier {where}:", str(given), columns)]
        count = purchase.get("count")
        genes[column] += check_whole(f"A count {where}", count, 0, caps.PARTS_PER_SUBSYSTEM)
    for name, levels in [(None, entry.get("subsystem_activities", {})), *by_version.items()]:
        owner = (
            None
            if name is None
            else names.index(check_choice(f"version {where}:", str(name), names))
        )
        columns = {
            a.name: i for i, a in enumerate(slot.activities, len(slot.offers)) if a.version == owner
        }
        if isinstance(levels, Sequence) and len(levels) == len(columns):
            levels = dict(zip(columns, levels, strict=True))
        if not isinstance(levels, Mapping):
            raise InputError(f"The intensities {where} are {levels!r}; give them by name.")
        for activity, level in levels.items():
            column = columns[check_choice(f"activity {where}:", activity, columns)]
            genes[column] = check_number(f"The intensity of {activity!r} {where}", level, 0, 1)
    return genes
