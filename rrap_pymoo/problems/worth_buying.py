"""What total cost says of how many parts a best design can hold, with no budget.

Write it as `w·use + W·failure`, with weights of 0 or more.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.allowance import ALLOWANCE, with_allowance
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.measures import FAILURE, TOTAL_COST
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.system import SystemProblem
from rrap_pymoo.subsystems.base import SubsystemModel
from rrap_pymoo.subsystems.capacity import CapacityParts
from rrap_pymoo.subsystems.counts import CountedParts

_MOST_MIXES = 5_000


class WorthBuying:
    """It bounds nothing unless total cost is limited or an objective."""

    def __init__(self, problem: SystemProblem) -> None:
        self._problem, goal, names = problem, problem.goal, problem.resource_names
        total = problem._total_cost
        self._is_in_play = total is not None and total.measure in goal.in_play
        weights = goal.measures[TOTAL_COST].weights if self._is_in_play else {}
        self._on_use = np.array([weights.get(name, 0.0) for name in names])
        self._on_failure = weights.get(FAILURE, 0.0)
        self._weighed: list[int] = np.flatnonzero(self._on_use).tolist()
        self.minimised = self._weighed if goal.objectives == (TOTAL_COST,) else []
        limited = [i for i, n in enumerate(names) if n in goal.ceilings and n not in weights]
        self.cheapest_in = [*self._weighed, *limited, None] if self._is_in_play else []
        """Where to look for trials: the type cheapest in each of these, and the soundest."""
        others = {key for m in goal.in_play if m.key != TOTAL_COST for key in m.weights}
        self._counts_alone = np.array([name in others for name in names], dtype=bool)
        self._may_tie = np.array([goal.objectives == (name,) for name in names], dtype=bool)
        """Where a must use strictly more than b, since of designs that tie the soundest is best."""
        self._bounds_each = self._is_in_play and others.isdisjoint((FAILURE, "risk"))
        """Whether failure matters only through its price, so that `most_of_type` holds."""

    def spare(self, least: Floats, floor: float, trials: Iterable[Sequence[Floats]]) -> Floats:
        """Return the most by which each resource can pass its `least` in a best design.

        No design fails less than `floor`. `trials` hold rows of genes for each subsystem. They are
        scored, so need not be feasible.
        """
        most = self._problem.goal.ceilings.get(TOTAL_COST, np.inf) if self._is_in_play else np.inf
        # total(best) <= total(any feasible trial), if that is the one objective.
        most = min([most, *(self._cheapest(trial)[0] for trial in trials if self.minimised)])
        # w[r] × (use[r] - least[r]) <= w·(use - least) <= total - w·least - W·floor.
        return self._room(with_allowance(most) - self._on_use @ least - self._on_failure * floor)

    def negligible(self, least: Floats) -> float:
        """Return a failure probability whose price no float could add to a total cost."""
        if self._problem.goal.rests_on("risk"):
            return 0.0
        priced = float(self._on_use @ least) / self._on_failure if self._on_failure else 1.0
        return 1e-20 * min(priced, self._problem.goal.ceilings.get(FAILURE, 1.0))

    def least_failure(self, spare: Floats, least: Floats) -> float:
        """Return a floor under the failure of a series that minimises it within a total cost.

        `least` is each subsystem's least use. The caller must then set the models' counts anew.
        """
        problem, floors = self._problem, []
        is_series = len(problem.structure.singles) == len(problem.models)
        applies = self._is_in_play and problem.goal.objectives == (FAILURE,) and is_series
        # A random part's hazard is here that of its worst draw, which gives no floor.
        if not applies or problem.risk or problem.models[0].context.hazards:
            return 0.0
        # Some subsystem spends at most an even share of what is spare, and the series fails too.
        compared = np.array(self._weighed[:1])
        for model, its_least in zip(problem.models, least, strict=True):
            room = np.full(len(spare), np.inf)
            room[compared] = (its_least + spare / len(least))[compared] * (1 + ALLOWANCE)
            floors.append(_least_failure_within(model, room, compared))
            if not floors[-1]:
                break
        return min(floors)

    def most_of_type(
        self, model: SubsystemModel, rivals: Iterable[Floats], fitting: Callable[[Floats], Floats]
    ) -> Floats | float:
        """Return the count of each type past which one of the `rivals` is surely the better buy.

        `rivals` are rows of genes. `fitting` gives the most of each type within some room.
        """
        # Put b in the place of a. The system's failure rises by at most q(b) - least q, in any
        # coherent structure, and whether or not more parts are better. So a is in no best design if
        # w·use(a) > w·use(b) + W (q(b) - least q), and a uses as much of all that counts alone.
        most: Floats | float = np.inf
        for genes in rivals if self._bounds_each else ():
            use = model.use(genes)
            avoidable = model.failure(genes) - model._least_failure()
            price = use @ self._on_use + self._on_failure * avoidable
            price = np.where(model._breach(genes) == 0, price, np.inf)
            best = price.argmin()
            needed = fitting(self._room(with_allowance(price[best])))
            for resource in np.flatnonzero(self._counts_alone & (use[best] > 0) | self._may_tie):
                alone = np.where(np.arange(use.shape[1]) == resource, use[best], np.inf)
                needed = np.maximum(needed, fitting(alone))
            most = np.minimum(most, needed)
        return most

    def _room(self, money: float) -> Floats:
        room = np.full(len(self._on_use), np.inf)
        room[self._weighed] = money / self._on_use[self._weighed]
        return room

    def generous_total(self, trials: Iterable[Sequence[Floats]], at_least: Floats) -> float:
        """Return the best trial's total cost, plus its spending again or that on `at_least`."""
        total, spent = min(map(self._cheapest, trials), default=(np.inf, 0.0))
        return total + max(spent, float(at_least @ self._on_use))

    def _cheapest(self, trial: Sequence[Floats]) -> tuple[float, float]:
        """Return the least total cost of a trial's feasible designs, or inf, and its w·use."""
        problem = self._problem
        pairs = list(zip(problem.models, trial, strict=True))
        q = np.column_stack([model.failure(genes) for model, genes in pairs])
        use = np.sum([model.use(genes) for model, genes in pairs], axis=0)
        # Where reliabilities are random, a model has the worst draw, so these err upwards.
        values = problem.completed(SystemProblem.measures_of(problem, q), use)
        is_feasible = np.all([model._breach(genes) == 0 for model, genes in pairs], axis=0)
        for key, most in problem.goal.ceilings.items():
            is_feasible &= excess(key, values[key], most) <= 0
        totals = np.where(is_feasible, values[TOTAL_COST], np.inf)
        return float(totals.min()), float(use[totals.argmin()] @ self._on_use)


def _least_failure_within(model: SubsystemModel, room: Floats, compared: Ints) -> float:
    """Return a floor. Mixes of capacities are never pruned, so only a few are worth listing."""
    if isinstance(model, CountedParts):
        model.allow(model.most_within(room))
    try:
        if not isinstance(model, CapacityParts):
            return float(model.failure(model.options(room, compared)).min(initial=1.0))
        genes = model.few_options(room, _MOST_MIXES)
    except TooLargeError:
        return 0.0
    return 0.0 if genes is None else float(model.failure(genes).min(initial=1.0))
