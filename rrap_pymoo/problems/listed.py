"""Problems whose subsystems choose from lists of part types."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from rrap_pymoo.errors import InputError, listing
from rrap_pymoo.inputs.demand import Demand
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated
from rrap_pymoo.model.measures import FAILURE, TOTAL_COST, failure_label
from rrap_pymoo.problems import demands
from rrap_pymoo.problems.count_bounds import CountBounds
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.over_time import OverTime
from rrap_pymoo.problems.overrides import overridden
from rrap_pymoo.problems.plant_notes import common_cause_note, setting_notes, upgrade_notes
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.subsystems.alike import Groups
from rrap_pymoo.subsystems.base import Context, SubsystemModel, genes_of
from rrap_pymoo.subsystems.capacity import CapacityParts
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.kinds import model_of


def resources_of(subsystems: Sequence[Subsystem]) -> tuple[str, ...]:
    """List every resource that a part uses, in order of first mention."""
    for subsystem in subsystems:
        if not isinstance(subsystem, Subsystem):
            raise InputError(f"A subsystem is {subsystem!r}; give a Subsystem(name, parts).")
    return tuple(dict.fromkeys(n for s in subsystems for part in s.parts for n in part.uses))


class ListedPartsProblem(SystemProblem):
    """The base of the catalogue, repairable and stochastic models."""

    _demand: Demand | None = None
    _groups: Groups | None = None

    def _adopt(self, subsystems: Sequence[Subsystem], context: Context) -> None:
        """Give each subsystem its model, bound its counts by the limits, and lay the genes out."""
        has_installed = any(part.installed for spec in subsystems for part in spec.parts)
        context = replace(context, has_installed=has_installed)
        self.subsystems = tuple(subsystems)
        self._context = context = demands.with_demand(self, context, self._demand)
        self.models = [model_of(spec, context) for spec in subsystems]
        self._shares = demands.joint_shares(self.models)
        self._bounds = CountBounds(self)
        self.unsolvable = self._bounds.unsolvable
        if changed := overridden(self):
            self._bounds.widen(limits_hold=changed == ["subsystem_failure"])
        self.has_count_rule = any(model._has_count_rule for model in self.models)
        self._declare_genes(genes_of(self.models))

    @property
    def codings(self) -> Sequence[SubsystemModel]:
        """Another name for `models`."""
        return self.models

    def for_front(self) -> Self:
        """Total cost needs no budget, so a front of it that would have no end is given one."""
        front = super().for_front()
        if front.unsolvable is None or TOTAL_COST not in front.goal.objectives:
            return front
        end = front._bounds.generous_total_cost()
        if TOTAL_COST in front.goal.ceilings or not 0 < end < np.inf:
            return front
        end = float(f"{end * 1.0005:.4g}")  # Rounded upwards.
        front = front.replace(limits={TOTAL_COST: end})
        note = (
            "With no max and no budget this front would have no end, so it stops at a total_cost "
            f"of {end:g}, which leaves room to spend twice what a good design does. Limit "
            "total_cost to move that."
        )
        front._setting_notes = {**front._setting_notes, TOTAL_COST: note}
        return front

    def _why_unprovable(self) -> str:
        why = super()._why_unprovable()
        if self._bounds.is_guessed and not why:
            why = (
                f"{type(self).__name__} has its own {listing(overridden(self))}, so its counts "
                "cannot be bounded for a proof, and it was searched instead."
            )
        if why and self._bounds.is_open_ended:
            why += " Where a subsystem has no max, counts were tried only up to the problem's xu."
        return why

    def _model_notes(self) -> list[str]:
        return [*super()._model_notes(), *setting_notes(self), *demands.demand_notes(self)]

    def _design_notes(self, design: Design) -> list[str]:
        upgrade = upgrade_notes(self, design) if self._context.has_installed else []
        return [
            *upgrade,
            *demands.unmet_demand_notes(design),
            *super()._design_notes(design),
            *common_cause_note(self, design, self._model_in),
        ]

    def _model_in(self, spec: Subsystem, context: Context) -> SubsystemModel:
        """Return a subsystem's model in a context that has another common cause."""
        model = self._alike().plain.get(spec.name)
        return model.with_common_cause(context) if model else model_of(spec, context)

    def _designs(self, X: Floats) -> list[Design]:
        designs, today = super()._designs(X), self._installed_failure()
        return designs if today is None else [replace(d, installed_failure=today) for d in designs]

    def _installed_failure(self) -> float | None:
        """Return the failure probability of the installed parts alone, if they can work."""
        counted = [model for model in self.models if isinstance(model, CountedParts)]
        if not self._context.has_installed or len(counted) < len(self.models):
            return None
        X = np.hstack([model.installed_only() for model in counted])
        failure = float(self.dependability_measures(X)[FAILURE][0])
        return failure if failure < 1 else None

    def why_infeasible(self) -> str:
        unmet, is_decisive = demands.why_demand_is_unmet(self)
        if is_decisive:
            return " ".join(unmet)
        reasons = [super().why_infeasible(), *unmet]
        counted = [model for model in self.models if isinstance(model, CountedParts)]
        if self._context.has_installed and "least possible" in reasons[0]:
            reasons.append("The installed parts count towards every resource but cost.")
        if FAILURE not in self.goal.ceilings:
            return " ".join(reasons)
        holding = {
            "the common cause": [m for m in counted if m.betas.any()],
            "max_crew": [m for m in counted if getattr(m, "max_crew", np.inf) < np.inf],
        }
        if causes := [
            f"{cause} in subsystem {listing(repr(m.name) for m in models)}"
            for cause, models in holding.items()
            if models
        ]:
            floor = self._bounds.floor_of_any_count
            reasons.append(
                f"However many parts there are, {' with '.join(causes)} "
                + (
                    f"keeps {failure_label(self.dependability)} at {floor:.6g} or more."
                    if excess(FAILURE, np.array(floor), self.goal.ceilings[FAILURE]) > 0
                    else "limits what redundancy can give."
                )
            )
        if scarce := [repr(m.name) for m in counted if np.isfinite(m.obtainable).all()]:
            reasons.append(f"The stock limits the parts in subsystem {listing(scarce)}.")
        return " ".join(reasons)

    def _is_proved_from_options(self) -> bool:
        return super()._is_proved_from_options() and not self._has_demands

    @property
    def _has_demands(self) -> bool:
        return any(isinstance(model, CapacityParts) for model in self.models)

    def _shortfall(self, subsystem: int, genes: Floats) -> Floats:
        """Return one subsystem's failure probability at each level that `_shares` weighs."""
        if isinstance(model := self.models[subsystem], CapacityParts) and len(self._shares) > 1:
            return model.shortfall(genes)
        return np.tile(model.failure(genes)[:, None], len(self._shares))

    def _shortfalls(self, X: Floats) -> list[Floats]:
        return [self._shortfall(i, X[:, span]) for i, span in enumerate(self.gene_slices)]

    def _importance(self, design: Design) -> Floats:
        if len(self._shares) == 1:
            return super()._importance(design)
        shortfalls = self._shortfalls(self.encode(design.to_dict())[None])
        return demands.series_importance(np.vstack(shortfalls), self._shares)

    def _over_time(self) -> OverTime | None:
        """A curve does not say when in a life each level comes."""
        return None if len(self._context.shares) > 1 else super()._over_time()

    def dependability_measures(self, X: Floats) -> dict[str, Floats]:
        if len(self._shares) == 1:
            return super().dependability_measures(X)
        return {FAILURE: demands.series_failure(self._shortfalls(X), self._shares)}

    def _alike(self) -> Groups:
        # A copy of the problem may be given other models.
        if self._groups is None or self._groups.models is not self.models:
            self._groups = Groups(self.models, self.gene_slices)
        return self._groups

    def _each(self, method: str, X: Floats) -> Floats:
        groups = self._alike()
        return groups.each(method, X) if groups.save_time_on(X) else super()._each(method, X)

    def canonical(self, X: Floats) -> Floats:
        X = np.maximum(super().canonical(X), np.minimum(self.xl, 0.0))
        for model, columns in zip(self.models, self.gene_slices, strict=True):
            model._canonicalise(X[:, columns])
        return X

    def highest_genes(self) -> Floats:
        return np.where([gene.kind == "count" for gene in self.genes], np.inf, self.xu)

    def counts_in_range(self, X: Floats) -> Floats:
        X = X.copy()
        for model, columns in zip(self.models, self.gene_slices, strict=True):
            model._bring_into_range(X[:, columns])
        return self.canonical(np.minimum(X, self.xu))

    def count_breach(self, X: Floats) -> Floats:
        return self._each("_breach", X)

    def least_use(self) -> Floats:
        return self._bounds.least_total

    def fitting_options(self, subsystem: int, compared: Ints | None = None) -> Options:
        """Tabulate what fits the limits. Without `compared`, nothing is dropped as dominated."""
        model, room = self.models[subsystem], self._bounds.room(subsystem)
        if table := self._alike().table(subsystem):
            options = Options(*table)
            return options[(options.use <= room).all(axis=1)]
        genes = model.options(room, compared)
        genes = genes[(model.use(genes) <= room).all(axis=1)]
        return Options(genes, model.failure(genes), model.use(genes))

    def options(self, subsystem: int) -> Options:
        compared = self.compared_resources()
        options = self.fitting_options(subsystem, compared)
        # Of options that tie, the first stays: let that be the one using least of the rest.
        options = options[np.lexsort([options.genes.sum(axis=1), *options.use.T[::-1]])]
        # a goes if some b has failure(b) <= failure(a) and use(b) <= use(a): failure, risk and Z
        # never fall as a subsystem's failure rises, so b in a's place is no worse in any design.
        merits = np.column_stack([options.failure, coarsened(options.use[:, compared])])
        return options[undominated(merits)]
