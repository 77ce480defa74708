"""How many parts a subsystem could hold in a best design, where the user gave no `max`."""

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.priced_target import rooms_at_a_target
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.problems.worth_buying import WorthBuying
from rrap_pymoo.subsystems.base import SubsystemModel
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.crews import CrewedParts

_TRIAL_SPARES = np.unique(np.rint(np.geomspace(1, 512, 40)) - 1)
_FEW, _MANY = 16, 300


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
        self._rooms = np.full(self._least.shape, np.inf)
        # A crew's chain takes a step for each part, so short trials come first.
        has_crews = any(isinstance(m, CrewedParts) and m.most is None for m in self._models)
        if has_crews and (rooms := rooms_at_a_target(problem)) is not None:
            self._rooms = rooms
        for spares in [_TRIAL_SPARES[_TRIAL_SPARES <= _FEW]] * has_crews + [_TRIAL_SPARES]:
            self._bound_all(spares)
            if all(model.most_of_type.max() <= _MANY for model in self._counted.values()):
                break

    def _bound_all(self, spares: Floats) -> None:
        self._trial_spares, self.unsolvable = spares, None
        if self.is_open_ended:
            self._spare = np.minimum(self._spare, self._spare_of_a_trial_design())
            trials = (self._trial(resource) for resource in self._worth.cheapest_in)
            self._spare = np.minimum(self._spare, self._worth.spare(self.least_total, trials))
            self._least_failure = self._worth.least_failure(self._spare, self._least)
        for index in self._counted:
            self._bound(index)

    def _trial(self, cheapest_in: int | None) -> list[Floats]:
        return [_trial_genes(model, cheapest_in, self._trial_spares) for model in self._models]

    def room(self, subsystem: int) -> Floats:
        """Return what one subsystem may use, with a margin for the rounding of the difference."""
        # Its use <= budget - the others' use <= budget - the others' least use.
        return self._spare + self._least[subsystem] + 1e-12 * self.least_total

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
            most = np.minimum(most, model.most_within(self._rooms[subsystem]))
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
                InputError(_why_unbounded(model, where, is_free=free[part]))
                if free[part] or np.isinf(most[part])
                else TooLargeError(
                    f"The limits allow {most[part]:.0f} of {where}, past the limit of "
                    f"{caps.PARTS_PER_SUBSYSTEM:,} parts. Give the subsystem a max."
                )
            )
        model.allow(most)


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
            "meets the target. A common_cause or too few repairers may put that out of reach. "
            "Give the subsystem a max."
        )
    waits = " while it waits" * (model.may_stand_by and bool(model.context.running))
    return (
        f"The problem is unbounded: {where} uses nothing that is limited{waits}, and has no "
        "max. Limit a resource that it uses, or give the subsystem a max."
    )
