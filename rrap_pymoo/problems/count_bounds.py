"""How many parts a subsystem could hold in a best design, where the user gave no `max`."""

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import ALLOWANCE, with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.demands import joint_shares
from rrap_pymoo.problems.overrides import overridden
from rrap_pymoo.problems.priced_failure import priced_rooms
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.problems.worth_buying import WorthBuying
from rrap_pymoo.subsystems.base import SubsystemModel
from rrap_pymoo.subsystems.capacity import CapacityParts
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.crews import CrewedParts

_TRIAL_SPARES = np.unique(np.rint(np.geomspace(1, 512, 40)) - 1)
_FEW, _LOOSE, _MANY = 16, 40, 300
_MOST_LISTED = 2_000


class CountBounds:
    """Sets each counted subsystem's `most_of_type`. `unsolvable` says why one has no bound."""

    def __init__(self, problem: SystemProblem) -> None:
        self._models, self._goal = problem.models, problem.goal
        self._structure, names = problem.structure, problem.resource_names
        self._names = names
        self._counted = {i: m for i, m in enumerate(self._models) if isinstance(m, CountedParts)}
        self.is_open_ended = any(model.most is None for model in self._counted.values())
        self.is_guessed = False
        self.unsolvable: InputError | None = None
        self._least = np.array([model._least_use() for model in self._models])
        self.least_total = self._least.sum(axis=0)
        self._budget = np.array([with_allowance(problem.limits.get(n, np.inf)) for n in names])
        self._spare = self._budget - self.least_total
        has_target = FAILURE in self._goal.ceilings and "risk" not in self._goal.ceilings
        self._minimised = [
            i for i, name in enumerate(names) if has_target and self._goal.objectives == (name,)
        ]
        self._worth, self._least_failure = WorthBuying(problem), 0.0
        is_idle = problem._total_cost is not None and not self._worth.cheapest_in
        self._hint = " Or minimize total_cost, which needs no limit." * is_idle
        self._rooms = np.full(self._least.shape, np.inf)
        self.floor = _floor(problem, [model._least_failure() for model in self._models])
        """No design fails less."""
        self.floor_of_any_count = self.floor
        # A crew's chain takes a step for each part, so short trials come first.
        has_crews = any(isinstance(m, CrewedParts) and m.most is None for m in self._models)
        spares = _TRIAL_SPARES[_TRIAL_SPARES <= _FEW] if has_crews else _TRIAL_SPARES
        self._bound_all(spares)
        if self._most_spares() > _LOOSE and not overridden(problem):
            if (rooms := priced_rooms(problem)) is not None:
                self._rooms = rooms
            self._bound_each()
        if self._most_spares() > _LOOSE and not overridden(problem):
            self.floor = _floor(problem, list(map(_least_listed_failure, self._models)))
            self._bound_all(spares)
        if has_crews and self._most_spares() > _MANY:
            self._bound_all(_TRIAL_SPARES)

    def generous_total_cost(self) -> float:
        """Return a total cost that lets a good design spend twice as much, or inf."""
        a_spare_each = sum(m.unit_use()[m.usable].max(axis=0) for m in self._counted.values())
        trials = (self._trial(resource) for resource in self._worth.cheapest_in)
        return self._worth.generous_total(trials, np.asarray(a_spare_each))

    def _most_spares(self) -> int:
        open_ended = (model for model in self._counted.values() if model.most is None)
        return max((m.most_of_type.max() - m.fewest for m in open_ended), default=0)

    def _bound_all(self, spares: Floats) -> None:
        self._trial_spares = spares
        if self.is_open_ended:
            self._spare = np.minimum(self._spare, self._spare_of_a_trial_design())
            trials = (self._trial(resource) for resource in self._worth.cheapest_in)
            worth = self._worth.spare(self.least_total, self.floor, trials)
            self._spare = np.minimum(self._spare, worth)
            self._least_failure = self._worth.least_failure(self._spare, self._least)
            if self._goal.objectives == (FAILURE,) and not self._goal.rests_on("risk"):
                self._least_failure = max(self._least_failure, self.floor)
        self._bound_each()

    def _bound_each(self) -> None:
        target = with_allowance(self._goal.ceilings.get(FAILURE, 1.0))
        self._is_hopeless = self.floor > target or any(map(_lacks_capacity, self._models))
        self.unsolvable = None
        for index in self._counted:
            self._bound(index)

    def _trial(self, cheapest_in: int | None) -> list[Floats]:
        return [_trial_genes(model, cheapest_in, self._trial_spares) for model in self._models]

    def room(self, subsystem: int) -> Floats:
        """Return what one subsystem may use, with a margin for the rounding of the difference."""
        # Its use <= budget - the others' use <= budget - the others' least use.
        left = self._spare + self._least[subsystem] + 1e-12 * self.least_total
        return np.minimum(left, self._rooms[subsystem])

    def widen(self, *, limits_hold: bool) -> None:
        """Leave room past the bounds that were derived from figures which a subclass replaces."""
        self._spare = self._budget - self.least_total
        for index, model in self._counted.items():
            sure = self._most_that_fit(index) if limits_hold else model.most or np.inf
            guess = 3.0 * model.most_of_type + 10
            model.allow(np.full(model.n_types, sure))
            sure = model.most_of_type.astype(float)
            model.allow(np.minimum(sure, guess))
            self.is_guessed |= bool(np.any(model.most_of_type < sure))

    def _spare_of_a_trial_design(self) -> Floats:
        """No best design uses more of the minimised resource than some feasible design does."""
        # use(best) <= use(trial) for any feasible trial. Each is scored, so more parts need not
        # be better.
        spare = np.full(len(self._spare), np.inf)
        for resource in self._minimised:
            for cheapest_in in (resource, None):
                trial = self._trial(cheapest_in)
                spare[resource] = min(spare[resource], self._spare_of(trial, resource))
            if np.isinf(spare[resource]):
                trial = [
                    _soundest_of_each_size(model, self._trial_spares) for model in self._models
                ]
                spare[resource] = self._spare_of(trial, resource)
        return spare

    def _spare_of(self, trial: list[Floats], resource: int) -> float:
        pairs = list(zip(self._models, trial, strict=True))
        q = np.column_stack([model.failure(genes) for model, genes in pairs])
        use = np.sum([model.use(genes) for model, genes in pairs], axis=0)
        failure = self._structure.failure(q)
        feasible = failure <= self._goal.ceilings[FAILURE]
        figures = {FAILURE: failure} | dict(zip(self._names, use.T, strict=True))
        for key, most in self._goal.ceilings.items():
            if key not in figures:  # A total cost, which failures add to.
                feasible &= self._goal.measures[key].value(figures) <= most
        feasible &= (use <= self._budget).all(axis=1)
        feasible &= np.all([model._breach(genes) == 0 for model, genes in pairs], axis=0)
        least = with_allowance(use[feasible, resource].min(initial=np.inf))
        return float(least - self._least[:, resource].sum())

    def _most_that_fit(self, subsystem: int) -> Floats:
        return self._counted[subsystem].most_within(self.room(subsystem))

    def _bound(self, subsystem: int) -> None:
        model, most = self._counted[subsystem], self._most_that_fit(subsystem)
        if model.most is None:
            rivals = (_trial_genes(model, r, self._trial_spares) for r in self._worth.cheapest_in)
            most = np.minimum(most, self._worth.most_of_type(model, rivals, model.most_within))
            if self._is_hopeless:  # Any counts will do to prove it.
                most = np.minimum(most, model.fewest + _FEW)
        minimised = self._minimised + self._worth.minimised
        free = np.isinf(most) & ~model.unit_use()[:, minimised].any(axis=1)
        if model.most is None and most.max() > 20:
            # Past that count, more parts use more, and change nothing that a float holds.
            scale = self._goal.ceilings[FAILURE] if self._minimised else self._least_failure
            negligible = 1e-20 * scale
            if self._worth.minimised:
                negligible = self._worth.negligible(self.least_total)
            most = np.minimum(most, model.enough(negligible))
        for part in np.flatnonzero(free | (most > caps.PARTS_PER_SUBSYSTEM)):
            where = f"part {model.part_names[part]!r} in subsystem {model.name!r}"
            self.unsolvable = self.unsolvable or (
                InputError(_why_unbounded(model, where, is_free=free[part]) + self._hint)
                if free[part] or np.isinf(most[part])
                else TooLargeError(
                    f"The limits allow {most[part]:.10g} of {where}, past the limit of "
                    f"{caps.PARTS_PER_SUBSYSTEM:,} parts. Give the subsystem a max."
                )
            )
        model.allow(most)


def _floor(problem: SystemProblem, floors: list[float]) -> float:
    """Return a floor under the system's failure, from one under each subsystem's."""
    # Subsystems that follow a demand curve fail together, so then only the worst counts.
    if not any(floors) or len(joint_shares(problem.models)) > 1:
        return max(floors)
    return float(problem.structure.failure(np.array(floors)))


def _least_listed_failure(model: SubsystemModel) -> float:
    """Try every design of a subsystem that its own `max` or stock keeps small."""
    if not isinstance(model, CountedParts) or model.context.hazards:
        return model._least_failure()
    room = np.full(len(model.context.resources), np.inf)
    most = model.most_within(room)
    if most.max() > _LOOSE or np.prod(most + 1) > _MOST_LISTED:
        return model._least_failure()
    model.allow(most)
    return float(model.failure(model.options(room, None)).min(initial=1.0)) * (1 - 1e-12)


def _lacks_capacity(model: SubsystemModel) -> bool:
    if not isinstance(model, CapacityParts):
        return False
    return model.most_capacity() < model.needed * (1 - ALLOWANCE)


def _trial_genes(model: SubsystemModel, cheapest_in: int | None, spares: Floats) -> Floats:
    """Return ever more of the type that is cheapest in a resource, or else of the soundest."""
    if not isinstance(model, CountedParts):
        ends = np.array([(gene.low, gene.high) for gene in model.genes()], dtype=float).T
        return np.tile(ends[model.failure(ends).argmin()], (len(spares), 1))
    types = np.flatnonzero(model.usable).tolist()
    if cheapest_in is None:
        each = [model.like_parts(part, np.array([float(model.k)])) for part in types]
        part = types[model.failure(np.vstack(each)).argmin()]
    else:
        part = types[model.part_use[types, cheapest_in].argmin()]
    return model.favouring(part, model.fewest + spares)


def _soundest_of_each_size(model: SubsystemModel, spares: Floats) -> Floats:
    """With a common cause or a stock, the soundest part need not make the soundest subsystem."""
    if not isinstance(model, CountedParts):
        return _trial_genes(model, None, spares)
    types = np.flatnonzero(model.usable).tolist()
    genes = np.array([model.favouring(part, model.fewest + spares) for part in types])
    failure = model.failure(np.vstack(list(genes))).reshape(len(types), -1)
    return genes[failure.argmin(axis=0), np.arange(len(spares))]


def _why_unbounded(model: CountedParts, where: str, *, is_free: bool) -> str:
    if not is_free:
        return (
            f"The count of {where} is unbounded: it has no max, and no design that was tried "
            "meets the target and the limits. A common_cause or too few repairers may put those "
            "out of reach. Give the subsystem a max."
        )
    waits = " while it waits" * (model.may_stand_by and bool(model.context.running))
    return (
        f"The problem is unbounded: {where} uses nothing that is limited{waits}, and has no "
        "max. Limit a resource that it uses, or give the subsystem a max."
    )
