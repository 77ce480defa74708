"""A multi-state design, which reads as a purchase order."""

from dataclasses import asdict, dataclass, field
from typing import Any

from rrap_pymoo.results.design import Design
from rrap_pymoo.results.layout import Tables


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
    _is_steady: bool = field(default=True, repr=False, compare=False)

    def _downtime(self, failure: float) -> dict[str, float]:
        """An availability at one moment says nothing of a year."""
        return super()._downtime(failure) if self._is_steady else {}

    def to_dict(self) -> dict[str, Any]:
        shared = {key: value for key, value in super().to_dict().items() if key != "design"}
        return shared | {
            "systems": [
                system.to_record() | {"design": [order.to_dict() for order in system.subsystems]}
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
            {"system": system.system, "subsystem": order.subsystem} | asdict(line)
            for system in self.systems
            for order in system.subsystems
            for line in getattr(order, kind)
        ]


def _availability(failure: float) -> dict[str, float]:
    return {"availability": 1 - failure, "unavailability": failure}
