"""Problems made of two-state subsystems in a coherent structure."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rrap_pymoo.errors import InputError, check_names, check_number, listing
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.model.arrays import Floats, Ints, complement
from rrap_pymoo.model.fuzzy import Limit
from rrap_pymoo.model.measures import FAILURE, TOTAL_COST, tradeoff_measure
from rrap_pymoo.model.risk import FailureMode, Risk
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.model.structure.expression import Arrangement
from rrap_pymoo.problems.base import AllocationProblem, entries_by_name
from rrap_pymoo.problems.describing import system_designs
from rrap_pymoo.problems.goal import RESERVED, Goal, excess
from rrap_pymoo.problems.over_time import OverTime, has_lives
from rrap_pymoo.problems.overrides import overridden
from rrap_pymoo.problems.total_cost import TotalCost
from rrap_pymoo.results.design import Cut, Design, SubsystemDesign, Violation
from rrap_pymoo.subsystems.base import Gene, SubsystemModel

_MEMBERSHIP_LEVELS = np.arange(11) / 10


@dataclass(frozen=True)
class Options:
    """Ways to build one subsystem: its genes, failure probability and use of each resource."""

    genes: Floats
    failure: Floats
    use: Floats

    def __getitem__(self, rows: Any) -> "Options":
        return Options(self.genes[rows], self.failure[rows], self.use[rows])

    def __len__(self) -> int:
        return len(self.failure)


class SystemProblem(AllocationProblem):
    """The base of the two-state models, which holds the keywords that they share.

    Parameters
    ----------
    structure
        An expression such as `"series(a, parallel(b, c))"`, `Blocks`, a `Network` or `Paths`.
    limits
        The most of each resource, `risk` or `total_cost`: a number, a `FuzzyLimit`, or None.
    target
        The least reliability or availability.
    minimize
        The resource to use least of while meeting the target; or `total_cost`, which needs none.
    objectives
        One name or several: reliability or availability, `risk`, `total_cost`, or a resource.
    alpha
        The level, from 0 to 1, at which fuzzy limits are read. At 1 they are nominal.
    failure_modes
        FMEA failure modes, which make `risk` available.
    tradeoff
        λ in the one objective `Z = -λR + (1 - λ)(S - 1) / (risk_scale - 1)`.
    default_tradeoff
        The λ to use where one answer is asked of a reliability-risk problem.
    risk_scale
        By default, the risk when every mode is certain.
    loss
        The cost of a failed mission, for `total_cost = cost + loss × unreliability`.
    years, discount_rate, downtime_cost
        The time in service, the yearly rate (0 by default), and the cost of an hour down, for
        `total_cost = cost + A × (yearly_cost + 8760 × downtime_cost × unavailability)`.
    title, description
        The problem's name, and what it is.
    """

    models: Sequence[SubsystemModel] = ()
    _total_cost: TotalCost | None = None
    has_count_rule = False
    """Whether genes within their bounds can still break a subsystem's least or most count."""

    def __init__(
        self,
        subsystems: Sequence[Any],
        *,
        structure: Arrangement = "series",
        limits: Mapping[str, Limit | None] | None = None,
        target: Limit | None = None,
        minimize: str | None = None,
        objectives: Sequence[str] | str | None = None,
        alpha: float = 1.0,
        failure_modes: Sequence[FailureMode] = (),
        tradeoff: float | None = None,
        default_tradeoff: float = 0.5,
        risk_scale: float | None = None,
        loss: float | None = None,
        years: float | None = None,
        discount_rate: float | None = None,
        downtime_cost: float | None = None,
        title: str = "system",
        description: str = "",
    ) -> None:
        self.title, self.description = title, description
        self.subsystem_names = check_names("subsystem", (s.name for s in subsystems))
        if reserved := [repr(name) for name in self.resource_names if name in RESERVED]:
            raise InputError(f"A resource cannot be named {listing(reserved)}; rename it.")
        self.structure = Structure.of_system(structure, self.subsystem_names)
        self.risk = Risk(failure_modes, self.subsystem_names) if failure_modes else None
        self.default_tradeoff = check_number("default_tradeoff", default_tradeoff, 0, 1)
        self.tradeoff = setting("tradeoff", tradeoff)
        if risk_scale is None:
            risk_scale = float(self.risk.weights.sum()) if self.risk else 2.0
        self.risk_scale = setting("risk_scale", risk_scale)
        self._total_cost = TotalCost.read(
            self.dependability,
            self.resource_names,
            loss=loss,
            years=years,
            discount_rate=discount_rate,
            downtime_cost=downtime_cost,
        )
        goal = Goal.read(
            self.dependability,
            self.amounts,
            objectives=self._chosen_objectives(objectives, minimize, target, limits),
            limits=limits,
            target=target,
            alpha=alpha,
            derived=[self._total_cost.measure] if self._total_cost else [],
        )
        if self.risk:
            goal.measures["z"] = tradeoff_measure(*self.z_weights())
        self.goal = goal if tradeoff is None else replace(goal, objectives=("z",))

    @property
    def amounts(self) -> list[str]:
        return [*self._reported, *(["risk"] if self.risk else [])]

    @property
    def _reported(self) -> list[str]:
        """The keys of an answer's `resources`."""
        return [*self.resource_names, *([TOTAL_COST] if self._total_cost else [])]

    def _chosen_objectives(
        self,
        objectives: Sequence[str] | str | None,
        minimize: str | None,
        target: Limit | None,
        limits: Mapping[str, Limit | None] | None,
    ) -> Sequence[str] | str:
        goals = {"objectives": objectives, "minimize": minimize, "tradeoff": self.tradeoff}
        if len(given := [key for key, value in goals.items() if value is not None]) > 1:
            raise InputError(f"{' and '.join(given)} each set the goal; give only one.")
        if self.tradeoff is not None and self.risk is None:
            raise InputError("tradeoff weighs reliability against risk; add failure modes.")
        if minimize is not None:
            if target is None and self._needs_a_target(minimize, limits):
                raise InputError(f"Minimising {minimize} needs a target {self.dependability}.")
            return [minimize]
        if objectives is not None:
            return objectives
        return [self.dependability, *(["risk"] if self.risk else [])]

    def _needs_a_target(self, minimize: str, limits: Mapping[str, Limit | None] | None) -> bool:
        """Total cost puts its own price on failure."""
        given = limits.items() if isinstance(limits, Mapping) else ()
        names = [minimize, *(name for name, limit in given if limit is not None)]
        is_named = any(str(name).strip().casefold() == TOTAL_COST for name in names)
        return not is_named or TOTAL_COST in self.resource_names

    def _declare_genes(self, genes: Sequence[Gene]) -> None:
        self._declare(genes, len(self.goal.ceilings) + self.has_count_rule)

    def _is_proved_from_options(self) -> bool:
        return self.is_discrete

    def for_one_answer(self) -> Self:
        if set(self.goal.objectives) == {FAILURE, "risk"}:
            return self.replace(tradeoff=self.default_tradeoff)
        return super().for_one_answer()

    def for_front(self) -> Self:
        if self.n_obj == 1 and self.risk:
            return self.replace(objectives=(self.dependability, "risk"))
        if self.goal.objectives == (TOTAL_COST,):
            return self.replace(objectives=(self.dependability, TOTAL_COST))
        return super().for_front()

    def _model_notes(self) -> list[str]:
        notes = [*super()._model_notes(), *(self._total_cost.notes if self._total_cost else ())]
        if idle := [repr(self.subsystem_names[index]) for index in self.structure.idle]:
            notes.append(
                f"In this structure, subsystem {listing(idle)} makes no difference to whether the "
                "system works. Check the structure if it should."
            )
        return notes

    def _design_notes(self, design: Design) -> list[str]:
        notes = super()._design_notes(design)
        if design.mttf == np.inf:
            notes.append("The design may last for ever, so it has no finite mttf.")
        elif design.mttf is not None and any(subsystem.r for subsystem in design.subsystems):
            notes.append("mttf takes each chosen r to come from a constant failure rate.")
        return notes

    def _over_time(self) -> OverTime | None:
        """A subclass's own evaluation is known only at the end of the mission."""
        if not has_lives(self.models) or overridden(self):
            return None
        return OverTime(self.models, self.gene_slices, self.structure)

    def _importance(self, design: Design) -> Floats:
        """Return each subsystem's Birnbaum importance."""
        return self.structure.importance(
            np.array([subsystem.failure for subsystem in design.subsystems])
        )

    def _each(self, method: str, X: Floats) -> Floats:
        pairs = zip(self.models, self.gene_slices, strict=True)
        return np.stack([getattr(model, method)(X[:, columns]) for model, columns in pairs], axis=1)

    def subsystem_failure(self, X: Floats) -> Floats:
        return self._each("failure", X)

    def subsystem_use(self, X: Floats) -> Floats:
        """Return each subsystem's use of each resource, (designs, subsystems, resources)."""
        return self._each("use", X)

    def typical_failure(self, X: Floats) -> Floats:
        """Return `subsystem_failure`, or a quick stand-in that is good enough to guide a repair."""
        return self.subsystem_failure(X)

    def highest_genes(self) -> Floats:
        """Return bounds on the genes that the limits play no part in."""
        return self.xu

    def counts_in_range(self, X: Floats) -> Floats:
        """Return the nearest designs with no `count_breach`."""
        return X

    def count_breach(self, X: Floats) -> Floats:
        """Return by how many parts each subsystem is outside its range, (designs, subsystems)."""
        return np.zeros((len(X), len(self.subsystem_names)))

    @abstractmethod
    def options(self, subsystem: int) -> Options:
        """Tabulate one subsystem of a discrete problem, leaving out only what cannot be best."""

    def compared_resources(self) -> Ints:
        """Return the resources that matter to the goal: the limited and the minimised."""
        return np.flatnonzero([self.goal.rests_on(name) for name in self.resource_names])

    @abstractmethod
    def least_use(self) -> Floats:
        """Return the least use of each resource by the whole system, each taken alone."""

    def cut_failures(self, x: Floats, levels: Floats) -> Floats | None:
        """Return subsystem failures at both ends of each α-cut, or None if no rate is fuzzy."""
        return None

    def _details(self, subsystem: int, genes: Floats) -> dict[str, Any]:
        return self.models[subsystem].describe(genes)

    def _broken_rules(self, subsystem: int, genes: Floats) -> list[Violation]:
        return self.models[subsystem]._violations(genes)

    def _genes(self, subsystem: int, entry: Mapping[str, Any]) -> Sequence[float]:
        try:
            return self.models[subsystem].encode(entry)
        except KeyError as key:
            raise InputError(f"The design of {entry['subsystem']!r} lacks {key}; add it.") from None

    def dependability_measures(self, X: Floats) -> dict[str, Floats]:
        """Return the measures that come from failure probabilities."""
        return self.measures_of(self.subsystem_failure(X))

    def measures_of(self, q: Floats) -> dict[str, Floats]:
        """Return those measures from the subsystems' failure probabilities."""
        values = {FAILURE: self.structure.failure(q)}
        if self.risk:
            values["risk"] = self.risk.by_mode(q).sum(axis=-1)
        return values

    def z_weights(self) -> tuple[float, float, float]:
        """Return Z's constant, and its weights on unreliability and on risk."""
        weight = self.default_tradeoff if self.tradeoff is None else self.tradeoff
        per_risk = (1 - weight) / (self.risk_scale - 1)
        return -weight - per_risk, weight, per_risk

    def measures(self, X: Floats) -> tuple[dict[str, Floats], Floats]:
        values = self.completed(self.dependability_measures(X), self.subsystem_use(X).sum(axis=1))
        columns = [excess(key, values[key], most) for key, most in self.goal.ceilings.items()]
        if self.has_count_rule:
            columns.append(self.count_breach(X).sum(axis=1))
        return values, np.column_stack(columns) if columns else np.empty((len(X), 0))

    def completed(self, values: dict[str, Floats], use: Floats) -> dict[str, Floats]:
        """Add the resources and the derived measures to those that come from failure."""
        figures = values | dict(zip(self.resource_names, use.T, strict=True))
        derived = (m for key, m in self.goal.measures.items() if key not in figures)
        return figures | {measure.key: measure.value(figures) for measure in derived}

    def membership(self, x: Any, levels: Sequence[float] | Floats) -> tuple[Cut, ...]:
        """Return the α-cuts of a design's reliability, or none if no rate is fuzzy."""
        alphas = np.array([check_number("alpha", level, 0, 1) for level in levels])
        row = (
            self.encode(x.to_dict()) if isinstance(x, Design) else self.canonical(self.matrix(x))[0]
        )
        return self._cuts(row, alphas)

    def _cuts(self, x: Floats, alphas: Floats) -> tuple[Cut, ...]:
        q = self.cut_failures(x, alphas)
        if q is None:
            return ()
        ends = self.structure.failure(q).tolist()
        return tuple(Cut(alpha, *end) for alpha, end in zip(alphas.tolist(), ends, strict=True))

    def encode(self, design: Any) -> Floats:
        entries = design.get("design") if isinstance(design, Mapping) else design
        by_name = entries_by_name("subsystem", entries, self.subsystem_names)
        genes = [self._genes(i, by_name[name]) for i, name in enumerate(self.subsystem_names)]
        return np.concatenate(genes, dtype=float)

    def why_infeasible(self) -> str:
        floors = dict(zip(self.resource_names, self.least_use(), strict=True))
        reasons = [
            f"The least possible {name} is {self._wording.amount(name, _rounded(least, limit), 10)}"
            f", over its limit of {self._wording.amount(name, limit, 10)}."
            for name, least in floors.items()
            if (limit := self.limits.get(name)) is not None and excess(name, least, limit) > 0
        ]
        if self._total_cost and (limit := self.limits.get(TOTAL_COST)) is not None:
            least = self._total_cost.measure.value(floors | {FAILURE: np.zeros(())})
            if excess(TOTAL_COST, least, limit) > 0:
                reasons.append(
                    f"Even with no failures, total_cost is at least {least:.10g}, over its limit "
                    f"of {limit:.10g}."
                )
        if reasons:
            return " ".join([*reasons, "Raise the limit."])
        return super().why_infeasible()

    def _designs(self, X: Floats) -> list[Design]:
        values = self.measures(X)[0]
        designs = system_designs(self, X, values, self._broken_ceilings(values))
        if (course := self._over_time()) is None:
            return designs
        return [replace(d, mttf=t) for d, t in zip(designs, course.mean_lives(X), strict=True)]

    def _design(
        self,
        x: Floats,
        values: dict[str, float],
        q: Floats,
        subsystems: tuple[SubsystemDesign, ...],
        violations: list[Violation],
    ) -> Design:
        modes = (
            zip(self.risk.names, self.risk.by_mode(q).tolist(), strict=True) if self.risk else ()
        )
        allowed = self.goal.ceilings.get(FAILURE)
        return Design(
            dependability=self.dependability,
            failure=values[FAILURE],
            resources={name: values[name] for name in self._reported},
            limits=self.limits,
            subsystems=subsystems,
            violations=tuple(violations),
            target=None if allowed is None else complement(allowed),
            risk=values.get("risk"),
            z=values.get("z"),
            mode_risks=dict(modes),
            membership=self._cuts(x, _MEMBERSHIP_LEVELS),
            total_cost_terms=self._total_cost.apart(values) if self._total_cost else {},
        )


def _rounded(least: float, limit: float) -> float:
    """Drop a floor's margin for rounding, unless that hides how it passes the limit."""
    return short if (short := float(f"{least:.8g}")) > limit else least
