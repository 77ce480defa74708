"""Several multi-state systems, with suppliers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice, check_flag, check_names
from rrap_pymoo.inputs.demand import Demand, curve_of
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.multistate import (
    MultiStateSubsystem,
    Supplier,
    System,
)
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Floats, complement, failure_of, hazard_of
from rrap_pymoo.model.fuzzy import Limit
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem, entries_by_name
from rrap_pymoo.problems.goal import Goal, allowed_failure, excess
from rrap_pymoo.problems.multistate.market import Market
from rrap_pymoo.results.design import Design, Violation, outside_range
from rrap_pymoo.results.layout import format_dependability
from rrap_pymoo.results.order import PurchaseOrder, SubsystemOrder, SupplierTotal, SystemOrder
from rrap_pymoo.subsystems.base import Context, genes_of
from rrap_pymoo.subsystems.multistate import MultiStateParts


@dataclass(frozen=True)
class Series:
    """One system: its slots, its demand levels' shares of time, and its most unavailability."""

    name: str
    slots: range
    shares: Floats
    allowed: float

    def failure(self, shortfalls: Sequence[Floats]) -> Floats:
        """Return the system's unavailability, from its slots' (design, level) shortfalls."""
        # The shares' sum may pass 1 in its last digit.
        return np.minimum(failure_of(sum(hazard_of(q) for q in shortfalls)) @ self.shares, 1.0)


class MultiStateProblem(AllocationProblem):
    """Choose parts, suppliers and improvement activities for the least cost.

    Parameters
    ----------
    systems
        By default there is one, with every subsystem in series.
    suppliers
        Needed only for their discounts.
    demand
        One level, or `(level, share of time)` pairs, for the systems that give none.
    mission_time, steady_state
        Availability is taken at `mission_time`, or in steady state if there is none or
        `steady_state` is set.
    target
        A floor for every system, beside its own.
    limits, minimize, objectives, alpha
        As for `CatalogProblem`. The one resource is `cost`, and the objective `availability` is
        the lowest of the systems'.
    title, description
        The problem's name, and what it is.

    Examples
    --------
    >>> from rrap_pymoo import Version
    >>> diesel = Version("diesel", [0, 50], probabilities=[0.1, 0.9], price=20)
    >>> power = MultiStateSubsystem("power", [diesel])
    >>> problem = MultiStateProblem([power], demand=100, target=0.9)
    >>> round(problem.describe([3]).availability, 6)
    0.972
    """

    dependability = "availability"
    resource_names = ("cost",)

    def __init__(
        self,
        subsystems: Sequence[MultiStateSubsystem],
        *,
        systems: Sequence[System] | None = None,
        suppliers: Sequence[Supplier] = (),
        demand: Demand | None = None,
        mission_time: float | None = None,
        steady_state: bool = False,
        target: Limit | None = None,
        limits: Mapping[str, Limit | None] | None = None,
        minimize: str | None = None,
        objectives: Sequence[str] | str | None = None,
        alpha: float = 1.0,
        title: str = "system",
        description: str = "",
    ) -> None:
        self.title, self.description = title, description
        specs = dict(
            zip(check_names("subsystem", (s.name for s in subsystems)), subsystems, strict=True)
        )
        systems = [System("system")] if systems is None else systems
        check_names("system", (system.name for system in systems))
        if minimize is not None and objectives is not None:
            raise InputError("objectives and minimize each set the goal; give only one.")
        if objectives is None:
            has_floor = target is not None or any(s.floor is not None for s in systems)
            objectives = minimize or ("cost" if has_floor else "availability")
        self.goal = Goal.read(
            self.dependability,
            self.amounts,
            objectives=objectives,
            limits=limits,
            target=target,
            alpha=alpha,
        )
        mission_time = setting("mission_time", mission_time)
        time = None if check_flag("steady_state", steady_state) else mission_time
        self._is_steady = time is None
        self.slots: list[MultiStateParts] = []
        self.systems = [self._add_system(system, specs, demand, time) for system in systems]
        if unused := specs.keys() - {slot.spec.name for slot in self.slots}:
            raise InputError(f"No system has subsystem {min(unused)!r}; place it or remove it.")
        self.market = Market(self.slots, suppliers)
        self.models = self.slots
        self._declare(genes_of(self.slots), len(self.systems) + len(self.limits) + 1)

    def _add_system(
        self,
        system: System,
        specs: Mapping[str, MultiStateSubsystem],
        demand: Demand | None,
        time: float | None,
    ) -> Series:
        where = f"of system {system.name!r}"
        levels, shares = curve_of(demand if system.demand is None else system.demand, where)
        first, context = len(self.slots), Context(self.resource_names, mission_time=time)
        for name in check_names(
            f"subsystem {where}", specs if system.subsystems is None else system.subsystems
        ):
            spec = specs[check_choice(f"subsystem {where}:", name, specs)]
            self.slots.append(
                MultiStateParts(spec, context, system.name, np.array([levels, shares]))
            )
        allowed = self.goal.ceilings.get(FAILURE, 1.0)
        if system.floor is not None:
            allowed = min(
                allowed, allowed_failure(f"The floor {where}", system.floor, self.goal.alpha)
            )
        return Series(system.name, range(first, len(self.slots)), shares, allowed)

    def canonical(self, X: Floats) -> Floats:
        X = np.clip(super().canonical(X), self.xl, self.xu)
        for slot, columns in zip(self.slots, self.gene_slices, strict=True):
            slot._canonicalise(X[:, columns])
        return X

    def margins(self) -> Floats:
        spendable = [s.allowed < 1 for s in self.systems] + [True] * len(self.limits) + [False]
        return ALLOWANCE * np.array(spendable) * (not self.is_discrete)

    def shortfalls(self, X: Floats) -> list[Floats]:
        """Return each slot's chance of missing each demand level, (design, level)."""
        return [
            s.shortfall(*s.split(X[:, columns]))
            for s, columns in zip(self.slots, self.gene_slices, strict=True)
        ]

    def subsystem_failure(self, X: Floats) -> Floats:
        shortfalls = self.shortfalls(X)
        return np.column_stack([shortfalls[i] @ s.shares for s in self.systems for i in s.slots])

    def system_failures(self, X: Floats) -> Floats:
        shortfalls = self.shortfalls(X)
        return np.column_stack([s.failure([shortfalls[i] for i in s.slots]) for s in self.systems])

    def cost(self, X: Floats) -> Floats:
        totals, factors = self.market.totals(X[:, self.is_integer])
        cost = (totals * factors).sum(axis=1)
        for slot, columns in zip(self.slots, self.gene_slices, strict=True):
            cost += slot.activity_cost(X[:, columns])
        return cost

    def measures(self, X: Floats) -> tuple[dict[str, Floats], Floats]:
        failures = self.system_failures(X)
        values = {FAILURE: failures.max(axis=1), "cost": self.cost(X)}
        columns = [
            excess(FAILURE, f, s.allowed) for f, s in zip(failures.T, self.systems, strict=True)
        ]
        columns += [excess(key, values[key], most) for key, most in self.limits.items()]
        over = np.maximum(self.market.taken(X[:, self.is_integer]) - self.market.stock, 0)
        return values, np.column_stack([*columns, over.sum(axis=1)])

    def encode(self, design: Any) -> Floats:
        entries = design.get("systems") if isinstance(design, Mapping) else design
        systems = entries_by_name("system", entries, [system.name for system in self.systems])
        genes = []
        for system in self.systems:
            names = [self.slots[i].spec.name for i in system.slots]
            by_name = entries_by_name("subsystem", systems[system.name].get("design"), names)
            genes += [self.slots[i].encode(by_name[self.slots[i].name]) for i in system.slots]
        return np.concatenate(genes)

    def why_infeasible(self) -> str:
        for system in self.systems:
            for index in system.slots:
                slot, columns = self.slots[index], self.gene_slices[index]
                most = slot.split(self.xu[None, columns])[0][0]
                peaks = np.repeat([version.performance[-1] for version in slot.spec.versions], most)
                peak = np.sort(peaks)[::-1][: slot.most].sum()
                unmet = slot.demands * (1 - ALLOWANCE) > peak
                if system.shares[unmet].sum() > system.allowed:
                    return (
                        f"Subsystem {slot.spec.name!r} of system {system.name!r} gives at most "
                        f"{peak:g} with the stock on offer and its max of {slot.most} parts, under "
                        f"the demand of {slot.demands[unmet].min():g}. Lower the demand, or "
                        "raise those."
                    )
        floors = [f"{complement(s.allowed)} for {s.name!r}" for s in self.systems if s.allowed < 1]
        within = "".join(f", {self.ceiling_text(key)}" for key in self.limits)
        return (
            f"No design was found that meets the demand at the availability floors "
            f"({', '.join(floors)}) within the suppliers' shared stock{within} and each "
            "subsystem's max. Relax one of them."
        )

    def _designs(self, X: Floats) -> list[Design]:
        return [self._design(x) for x in X]

    def _design(self, x: Floats) -> PurchaseOrder:
        X, shortfalls = x[None], self.shortfalls(x[None])
        cost = float(self.cost(X)[0])
        # Each system is held to the target below, with its own floor.
        (violations,) = self._broken_ceilings({"cost": np.array([cost]), FAILURE: np.zeros(1)})
        systems = [self._system_order(s, x, shortfalls, violations) for s in self.systems]
        market, purchases = self.market, X[:, self.is_integer]
        taken = market.taken(purchases)[0]
        for shelf in np.flatnonzero(taken > market.stock):
            name, count, stock = market.shelf_names[shelf], taken[shelf], market.stock[shelf]
            message = f"The design takes {count:g} of {name}, over the stock of {stock:g}."
            violations.append(Violation("stock", float(count), float(stock), message))
        totals, factors = (row[0].tolist() for row in market.totals(purchases))
        allowed = self.goal.ceilings.get(FAILURE)
        return PurchaseOrder(
            dependability=self.dependability,
            failure=max(system.failure for system in systems),
            resources={"cost": cost},
            limits=self.limits,
            subsystems=(),
            violations=tuple(violations),
            target=None if allowed is None else complement(allowed),
            systems=tuple(systems),
            _is_steady=self._is_steady,
            suppliers=tuple(
                SupplierTotal(supplier.name, total, factor, total * factor)
                for supplier, total, factor in zip(market.suppliers, totals, factors, strict=True)
            ),
        )

    def _system_order(
        self, system: Series, x: Floats, shortfalls: list[Floats], violations: list[Violation]
    ) -> SystemOrder:
        orders = []
        for index in system.slots:
            slot, others = self.slots[index], [shortfalls[i] for i in system.slots if i != index]
            alone = float(shortfalls[index][0] @ system.shares)
            importance = 1 - float(system.failure([0 * shortfalls[index], *others])[0])
            details = slot.describe(x[self.gene_slices[index]])
            orders.append(SubsystemOrder(slot.name, alone, importance, **details))
            name = f"{system.name}.{slot.spec.name}"
            violations += outside_range(name, "count", orders[-1].count, 0, slot.most)
        failure = float(system.failure([shortfalls[i] for i in system.slots])[0])
        floor = complement(system.allowed)
        if excess(FAILURE, np.array(failure), system.allowed) > 0:
            reached = format_dependability(failure, 8)
            message = (
                f"System {system.name!r} has availability {reached}, under its floor of {floor}."
            )
            violations.append(Violation(f"{system.name} availability", 1 - failure, floor, message))
        return SystemOrder(system.name, failure, floor or None, tuple(orders))
