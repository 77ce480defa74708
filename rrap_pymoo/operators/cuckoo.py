"""The steps of cuckoo optimisation. Distances are in variables scaled to [0, 1]."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from rrap_pymoo.errors import check_number, check_whole
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.operators.selection import population_ranks
from rrap_pymoo.operators.space import landed, span


class EggLaying(Mutation):
    """Lays an egg within a radius: `coefficient` times the cuckoo's share of all eggs.

    The direction is uniform, and the distance is the radius times `U(0, 1) ** focus`, so that
    both far and very near nests are tried. Without `shares`, every row has an equal one.
    """

    def __init__(self, *, coefficient: float = 20.0, focus: float = 3.0, prob: float = 1.0) -> None:
        super().__init__(prob=check_number("The laying's prob", prob, 0, 1))
        self.coefficient = check_number("The laying coefficient", coefficient, 0, exclusive=True)
        self.focus = check_number("The laying's focus", focus, 0, exclusive=True)

    def _do(
        self,
        problem: Problem,
        X: Floats,
        *,
        random_state: Any,
        shares: Floats | None = None,
        **kwargs: Any,
    ) -> Floats:
        radius = self.coefficient * (1 / max(len(X), 1) if shares is None else shares)
        direction = random_state.standard_normal(X.shape)
        length = (
            radius * random_state.random(len(X)) ** self.focus / np.linalg.norm(direction, axis=1)
        )
        return landed(problem, X + direction * length[:, None] * span(problem), random_state)


class KMeansGrouping(Selection):
    """Clusters a population by k-means. The group with the best mean rank is the goal group.

    As a pymoo selection it pairs a member of another group with the goal group's best.
    """

    def __init__(self, *, groups: int = 3) -> None:
        super().__init__()
        self.groups = check_whole("groups", groups, 1)

    def goal_group(
        self, problem: Problem, X: Floats, ranks: Ints, random: np.random.Generator
    ) -> Flags:
        from scipy.cluster.vq import kmeans2

        points = (X - problem.xl) / np.where(span(problem) > 0, span(problem), 1.0)
        seeds = points[random.permutation(len(X))[: self.groups]]
        with warnings.catch_warnings(action="ignore"):  # A collapsed population has empty groups.
            _, labels = kmeans2(points, seeds, iter=5, minit="matrix", check_finite=False)
        sizes = np.bincount(labels)
        means = np.where(sizes > 0, np.bincount(labels, ranks) / np.maximum(sizes, 1), np.inf)
        return labels == means.argmin()

    def _do(
        self,
        problem: Problem,
        pop: Population,
        n_select: int,
        n_parents: int,
        *,
        random_state: Any,
        **kwargs: Any,
    ) -> Ints:
        ranks = population_ranks(pop)
        in_goal = self.goal_group(problem, pop.get("X").astype(float), ranks, random_state)
        parents = np.full((n_select, n_parents), np.where(in_goal, ranks, len(pop)).argmin())
        parents[:, 0] = random_state.choice(np.flatnonzero(~in_goal | in_goal.all()), n_select)
        return parents


class Migration(Crossover):
    """The first parent flies a random part of the way, up to `reach`, to the second.

    It strays to the side by up to `deviation` times the distance flown.
    """

    def __init__(self, *, reach: float = 1.0, deviation: float = 0.5, prob: float = 1.0) -> None:
        super().__init__(2, 1, prob=check_number("The migration's prob", prob, 0, 1))
        self.reach = check_number("The migration's reach", reach, 0, exclusive=True)
        self.deviation = check_number("The migration's deviation", deviation, 0)

    def _do(self, problem: Problem, X: Floats, *, random_state: Any, **kwargs: Any) -> Floats:
        start, goal = X.astype(float)
        flight = self.reach * random_state.random((len(start), 1)) * (goal - start)
        stray = self.deviation * random_state.uniform(-1, 1, start.shape) * flight
        return landed(problem, start + flight + stray, random_state)[None]
