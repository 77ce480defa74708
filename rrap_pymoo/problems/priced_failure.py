"""What each subsystem can spend in a best design, from a price on failure.

A budget, or one trial design, lets any one subsystem spend all that the others might save. That is
too loose for a long list with no `max`.

A best design keeps every limit, and its objective is at most a feasible trial's. Each of these
reads `w·use + W·failure <= B`, with weights of 0 or more, and so does any mixture of them. Let F be
the most failure that they allow, H its hazard, and S the sum of the hazards h_i of the subsystems
whose failure alone is the system's. Then S <= H, and failure >= S F / H by the chord. So for any
price b >= W F / H,

    Σ_i (w·use_i + b h_i) <= B + (b - W F / H) H.

Let m_i be a floor under the term of subsystem i, f_i one under h_i, and G the right side less Σ m.
Then w·use_i <= m_i - b f_i + G. More parts need not be better.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, hazard_of
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.goal import excess
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.subsystems.base import SubsystemModel
from rrap_pymoo.subsystems.capacity import CapacityParts
from rrap_pymoo.subsystems.counts import CountedParts
from rrap_pymoo.subsystems.crews import CrewedParts

_MOST_MIXES = 5_000
_TRIAL_SPARES = np.append(np.arange(24.0), np.arange(24.0, 65, 4))
_SPARES_LISTED = np.array([40, 100, 250])
_MORE_TRIAL_SPARES = np.rint(np.geomspace(72, 2_000, 30))
_MORE_SPARES_LISTED = np.array([700, 2_000, 6_000])
_PRICES = np.geomspace(1e-3, 1e45, 160)
"""b, over the least that can be spent."""
_NEARBY = np.geomspace(0.4, 2.5, 120)
_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class _Trial:
    """The best feasible design in which each subsystem takes its least `w·use + b h`."""

    objective: float
    price: float
    mixture: Floats


def priced_rooms(problem: SystemProblem) -> Floats | None:
    """Return the most of each resource in a best design, (subsystem, resource), if known.

    The caller must then set the models' counts anew.
    """
    goal = problem.goal
    # A random part's hazard is here that of its worst draw, which gives no floor.
    if len(goal.objectives) > 1 or goal.rests_on("risk") or problem.models[0].context.hazards:
        return None
    try:
        return _Pricing(problem).rooms()
    except TooLargeError:
        return None


class _Pricing:
    """The rows of `on_use`, `on_failure` and a mixture are the objective, then the limits."""

    def __init__(self, problem: SystemProblem) -> None:
        self.problem, measures = problem, problem.goal.in_play
        names = problem.resource_names
        self.on_use = np.array([[m.weights.get(name, 0.0) for name in names] for m in measures])
        self.on_failure = np.array([m.weights.get(FAILURE, 0.0) for m in measures])
        self.tables = [_like_options(model) for model in problem.models]
        # Under a demand curve subsystems fail together, so their mean hazards do not add.
        self.adds = np.array(
            [not (isinstance(m, CapacityParts) and np.ptp(m.demands)) for m in problem.models]
        ) & np.isin(range(len(problem.models)), problem.structure.singles)
        floors = np.array([model._least_failure() for model in problem.models])
        self.least_hazards = hazard_of(floors) * self.adds

    def rooms(self) -> Floats | None:
        if not all(map(len, self.tables)) or (trial := self._first_trial()) is None:
            return None
        weights, price = trial.mixture @ self.on_use, trial.price
        floors = np.array([self._least_term(i, weights, price) for i in range(len(self.tables))])
        best = min(trial.objective, self._trial(trial.mixture, price * _NEARBY).objective)
        most = np.array([with_allowance(b) for b in (best, *self.problem.goal.ceilings.values())])
        with np.errstate(divide="ignore", invalid="ignore"):
            failure = np.min(most / self.on_failure, where=self.on_failure > 0, initial=1.0)
        if not 0 < failure < 1:  # With no price, w·use_i <= B - the others' least.
            least = np.array([model._least_use() for model in self.problem.models]) @ self.on_use[0]
            return _room(least + most[0] * (1 + _ROUNDING) - least.sum(), self.on_use[0])
        # Below the chord's slope, the right side is greatest at S = 0, where it is B.
        charged = price * float(hazard_of(failure))
        allowed = trial.mixture @ most + max(charged - trial.mixture @ self.on_failure * failure, 0)
        slack = allowed - floors.sum() + _ROUNDING * (allowed + charged)
        return _room(floors - price * self.least_hazards + slack, weights)

    def _first_trial(self) -> _Trial | None:
        """Try each measure that weighs a resource, and mixtures of two, scaled alike."""
        spent = self.on_use @ sum(table.use.min(axis=0) + table.use[0] for table in self.tables)
        spent = np.where(spent > 0, spent, self.on_use.sum(axis=1))
        alone = [np.eye(len(spent))[row] / spent[row] for row in np.flatnonzero(spent)]
        pairs = [s * a + (1 - s) * b for a, b in combinations(alone[:4], 2) for s in _SHARES]
        rough = [self._trial(mixture, _PRICES) for mixture in (*alone, *pairs)]
        trials = [self._trial(own.mixture, own.price * _NEARBY) for own in rough] + rough
        feasible = [trial for trial in trials if np.isfinite(trial.objective)]
        return min(feasible, key=lambda trial: trial.objective, default=None)

    def _trial(self, mixture: Floats, prices: Floats) -> _Trial:
        """If no price gives a feasible design, keep the one that comes nearest."""
        problem, weights = self.problem, mixture @ self.on_use
        picked = [
            table[(table.use @ weights + np.outer(prices, hazard_of(table.failure))).argmin(axis=1)]
            for table in self.tables
        ]
        # Under a demand curve this errs upwards, as every shortfall rises with the same level.
        failures = problem.measures_of(np.column_stack([own.failure for own in picked]))
        values = problem.completed(failures, np.sum([own.use for own in picked], axis=0))
        over = [excess(key, values[key], most) for key, most in problem.goal.ceilings.items()]
        worst = np.max([np.zeros(len(prices)), *over], axis=0)
        objective = np.where(worst <= 0, values[problem.goal.objectives[0]], np.inf)
        best = np.lexsort([objective, worst])[0]
        return _Trial(float(objective[best]), float(prices[best]), mixture)

    def _least_term(self, index: int, weights: Floats, price: float) -> float:
        """Return m_i, and add the options that were listed for it to the subsystem's table."""
        model, table = self.problem.models[index], self.tables[index]
        least = float(model._least_use() @ weights)
        if not self.adds[index]:
            return least

        def least_of(options: Options) -> float:
            terms = options.use @ weights + price * hazard_of(options.failure)
            return float(terms.min(initial=np.inf))

        if not isinstance(model, CountedParts):
            return least_of(table)
        unavoidable = price * self.least_hazards[index]
        floor = least + unavoidable
        more = _MORE_SPARES_LISTED[: None if _gains_slowly(model) else 0]
        for most in model.fewest + np.append(_SPARES_LISTED, more):
            # An option with w·use > `money` has a term above the least one that is known.
            money = least_of(table) * (1 + _ROUNDING) - unavoidable
            room = _room(np.array([money]), weights)[0]
            fitting = model.most_within(room)
            model.allow(np.minimum(fitting, most))
            if (genes := self._listed(model, room)) is None:
                break
            self.tables[index] = table = _tabulated(model, np.vstack([table.genes, genes]))
            past_the_most = (most + 1 - model.installed) * (model.unit_use() @ weights)
            unlisted = past_the_most[fitting > most].min(initial=np.inf)
            floor = max(unlisted, least) + unavoidable
            # Mixes are too many to list further, and free parts would raise no floor.
            if floor >= least_of(table) or model.mixed or unlisted == 0:
                break
        return min(least_of(table), floor)

    def _listed(self, model: CountedParts, room: Floats) -> Floats | None:
        if isinstance(model, CapacityParts):
            return model.few_options(room, _MOST_MIXES)
        try:
            genes = model.options(room, self.problem.compared_resources())
        except TooLargeError:
            return None
        return genes[(model.use(genes) <= room).all(axis=1)]


def _room(money: Floats, weights: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(weights > 0, money[:, None] / weights, np.inf)


def _gains_slowly(model: CountedParts) -> bool:
    """After a common cause, c repairers shorten the outage only as 1 / c."""
    is_crewed = isinstance(model, CrewedParts) and model.max_crew > _TRIAL_SPARES[-1]
    return bool(is_crewed and model.most is None and model.betas[model.usable].all())


def _like_options(model: SubsystemModel) -> Options:
    """List a few spares of each type, or every option of a kind that has no counts."""
    if not isinstance(model, CountedParts):
        return _tabulated(model, model._all_options())
    more = _MORE_TRIAL_SPARES[: None if _gains_slowly(model) else 0]
    totals = model.fewest + np.append(_TRIAL_SPARES, more)
    types = np.flatnonzero(model.usable).tolist()
    genes = np.vstack([model.favouring(part, totals) for part in types])
    return _tabulated(model, model.variants(genes))


def _tabulated(model: SubsystemModel, genes: Floats) -> Options:
    genes = genes[model._breach(genes) == 0]
    return Options(genes, model.failure(genes), model.use(genes))
