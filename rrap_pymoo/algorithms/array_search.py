"""A pymoo algorithm that works on arrays, and builds a Population only when one is asked for."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.evaluator import Evaluator
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.core.variable import get

from rrap_pymoo.algorithms.contract import Checked, repair_from
from rrap_pymoo.errors import check_kind
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.operators.ranking import best_first, ranks
from rrap_pymoo.operators.sampling import UniformSampling
from rrap_pymoo.operators.selection import RankSelection

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_MOST_ON_A_FRONT = 200


@dataclass(frozen=True)
class Designs:
    """Evaluated designs, a row each."""

    X: Floats
    F: Floats
    G: Floats
    H: Floats
    violation: Floats

    @classmethod
    def of(cls, X: Floats, F: Floats, G: Floats, H: Floats) -> "Designs":
        G, H = G.reshape(len(X), -1), H.reshape(len(X), -1)
        violation = np.maximum(G, 0).sum(axis=1) + np.maximum(
            np.abs(H) - _EQUALITY_TOLERANCE, 0
        ).sum(axis=1)
        # pymoo lets NaN win comparisons.
        return cls(
            X, F, G, H, np.where(np.isnan(violation) | np.isnan(F).any(axis=1), np.inf, violation)
        )

    def __getitem__(self, rows: Any) -> "Designs":
        return Designs(*(values[rows] for values in vars(self).values()))

    def __add__(self, other: "Designs") -> "Designs":
        return Designs(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __len__(self) -> int:
        return len(self.X)

    def ranks(self) -> Ints:
        return ranks(self.F, self.violation)

    def best(self, count: int) -> "Designs":
        return self[best_first(self.F, self.violation)[:count]]

    def optimum(self) -> "Designs":
        feasible = self[self.violation <= 0] if self.F.shape[1] > 1 else None
        return (
            feasible[undominated(feasible.F)].best(_MOST_ON_A_FRONT) if feasible else self.best(1)
        )

    def population(self) -> Population:
        population = Population.new(X=self.X, F=self.F, G=self.G, H=self.H)
        for individual in population:
            individual.evaluated.update("FGH")
        return population


def distinct(X: Floats) -> Ints:
    """Return the first of each set of equal rows."""
    return np.fromiter({row.tobytes(): i for i, row in reversed(list(enumerate(X)))}.values(), int)[
        ::-1
    ]


class ArraySearch(Checked):
    """Subclasses `_propose` designs and `_absorb` them, and keep their population in `members`.

    The best design so far, or the front, is never lost. A budget of evaluations is never passed,
    so `_absorb` may get only the first of the designs proposed.
    """

    members: Designs
    _pop: Population | None
    _opt_X: Floats

    def __init__(
        self,
        pop_size: int,
        *,
        sampling: Sampling | None = None,
        repair: bool | Repair = True,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.pop_size = pop_size
        self.sampling = sampling or UniformSampling()
        check_kind("sampling", self.sampling, Sampling)
        self.repair = repair_from(repair)
        self.best: Designs | None = None

    @property
    def pop(self) -> Population | None:
        if self._pop is None and self.is_initialized:
            self._pop = self.members.population()
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    def _start(self, first: Designs) -> None:
        self.members = first

    @abstractmethod
    def _propose(self) -> Floats: ...

    @abstractmethod
    def _absorb(self, new: Designs) -> bool:
        """Take evaluated designs in, and tell whether that ends an iteration."""

    def next(self) -> None:
        is_plain = (
            type(self.evaluator) is Evaluator
            and not self.evaluator.callback
            and self.archive is None
        )
        if not self.is_initialized or not is_plain:
            super().next()
            return
        while not self._take(self._evaluated(self._affordable(self._propose()))):
            pass
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _initialize_infill(self) -> Population:
        X = self.sampling.do(self.problem, self.pop_size, random_state=self.random_state).get("X")
        return Population.new(X=self._affordable(self._repaired(X.astype(float))))

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        first = self._read(infills)
        self.best, self.pop = first.optimum(), None
        self._start(first)

    def _infill(self) -> Population:
        return Population.new(X=self._affordable(self._propose()))

    def _advance(self, infills: Population, **kwargs: Any) -> bool:
        return self._take(self._read(infills))

    def _set_optimum(self) -> None:
        assert self.best is not None
        if self.opt is None or not np.array_equal(self.best.X, self._opt_X):
            self.opt, self._opt_X = self.best.population(), self.best.X

    def _take(self, new: Designs) -> bool:
        self._remember(new)
        self.pop = None
        return self._absorb(new) or self.evals_left <= 0

    def _remember(self, new: Designs) -> None:
        assert self.best is not None
        self.best = (self.best + new).optimum()

    @staticmethod
    def _read(infills: Population) -> Designs:
        return Designs.of(*(values.astype(float) for values in infills.get("X", "F", "G", "H")))

    def _evaluated(self, X: Floats) -> Designs:
        out = self.problem.evaluate(
            X, return_values_of=["F", "G", "H"], return_as_dictionary=True, algorithm=self
        )
        self.evaluator.n_eval += len(X)
        return Designs.of(out.get("X", X), out["F"], out["G"], out["H"])

    def _affordable(self, X: Floats) -> Floats:
        return X[: int(min(len(X), max(self.evals_left, 1)))]

    def _repaired(self, X: Floats) -> Floats:
        X = np.minimum(np.maximum(X, self.problem.xl), self.problem.xu)
        return self.repair._do(self.problem, X, random_state=self.random_state, algorithm=self)

    def _selected(self, selection: Selection, count: int) -> Floats:
        """Return the genes of that many parents."""
        if isinstance(selection, RankSelection):
            return self.members.X[selection.pick(self.members.ranks(), count, self.random_state)]
        rows = selection.do(
            self.problem,
            self.pop,
            count,
            1,
            to_pop=False,
            algorithm=self,
            random_state=self.random_state,
        )
        return self.members.X[np.ravel(rows)]

    def _mutated(
        self, mutation: Mutation, X: Floats, *, always: Any = False, **extra: Any
    ) -> Floats:
        random = self.random_state
        changed = mutation._do(self.problem, X.copy(), random_state=random, algorithm=self, **extra)
        return np.where(
            (always | (random.random(len(X)) < get(mutation.prob)))[:, None], changed, X
        )

    def _crossed(self, crossover: Crossover, parents: Floats) -> Floats:
        """Take (parent, mating, gene), and return (child, mating, gene)."""
        random = self.random_state
        children = crossover._do(self.problem, parents, random_state=random, algorithm=self)
        crossed = random.random((parents.shape[1], 1)) < get(crossover.prob)
        return np.where(crossed, children, parents[np.arange(len(children)) % len(parents)])
