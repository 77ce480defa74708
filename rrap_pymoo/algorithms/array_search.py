"""A pymoo algorithm that works on arrays, and builds a Population only when one is asked for."""

import functools
import operator
from abc import abstractmethod
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.evaluator import Evaluator
from pymoo.core.initialization import Initialization
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.core.selection import Selection

from rrap_pymoo.algorithms import variation
from rrap_pymoo.algorithms.contract import Checked, repair_from
from rrap_pymoo.algorithms.designs import Designs
from rrap_pymoo.errors import InputError
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.sampling import Start, genes_of, sampling_from
from rrap_pymoo.operators.selection import RankSelection
from rrap_pymoo.operators.space import drawn, typed


class ArraySearch(Checked):
    """Subclasses `_propose` designs and `_absorb` them, and keep their population in `members`.

    The best design so far, or the front, is never lost. A budget of evaluations is never passed,
    so `_absorb` may get only the first of the designs proposed.

    `pop` and `off` are built when they are read. Whatever is then done to `pop`, or assigned to
    it, is taken into `members` before the next step.
    """

    members: Designs
    _opt_X: Floats
    _pop: Population | None = None
    _off: Population | None = None
    _lent: tuple[Any, ...] = ()  # The individuals that were built for `members`, in order.
    _batches: tuple[Designs, ...] = ()  # The offspring of generation `_batches_of`.
    _batches_of = 0
    _lacking = 0
    _is_forgiving = False

    def __init__(
        self,
        pop_size: int,
        *,
        sampling: Start | None = None,
        repair: bool | Repair = True,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.pop_size = pop_size
        self.sampling = sampling_from(sampling)
        self.repair = repair_from(repair)
        self.best: Designs | None = None

    @property
    def pop(self) -> Population | None:
        if self._pop is None and self.is_initialized:
            self._pop = self.members.population(self.problem)
            self._lent = tuple(self._pop)
        return self._pop

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._pop = population

    @property
    def off(self) -> Population | None:
        if self._off is None and self._batches:
            self._off = functools.reduce(operator.add, self._batches).population(self.problem)
        return self._off

    @off.setter
    def off(self, population: Population | None) -> None:
        self._off = population

    def _start(self, first: Designs) -> None:
        self.members = first

    def _adopt(self, members: Designs) -> None:
        """Go on from a population that the user has changed."""
        if len(members) == len(self.members):
            self.members = members
        else:
            self._start(members)

    @abstractmethod
    def _propose(self) -> Floats: ...

    @abstractmethod
    def _absorb(self, new: Designs) -> bool:
        """Take evaluated designs in, and tell whether that ends an iteration."""

    def next(self) -> None:
        generation = self.n_iter
        if not self.is_initialized or not self._is_unwatched():
            while self.n_iter == generation:
                super().next()
            return
        while not self._take(self._evaluated(self._next_designs())):
            pass
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _is_unwatched(self) -> bool:
        """Tell whether nobody would miss the individuals that pymoo builds for an evaluation."""
        evaluator = self.evaluator
        return (
            type(evaluator) is Evaluator
            and not evaluator.callback
            and evaluator.evaluate_values_of == ["F", "G", "H"]
            and self.archive is None
        )

    def _initialize_infill(self) -> Population:
        first = Initialization(self.sampling).do(
            self.problem, self.pop_size, random_state=self.random_state, algorithm=self
        )
        is_new = np.array([not individual.evaluated for individual in first])
        if is_new.any():
            X = self._repaired(first[is_new].get("X").astype(float))
            if len(X) == is_new.sum():
                first[is_new].set("X", typed(self.problem, X))
            else:  # A repair may drop designs.
                first = Population.merge(first[~is_new], self._unevaluated(X))
        self._lacking = max(self.pop_size - len(is_new), 0)
        return self._within_budget(first)

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        first = Designs.from_population(infills)
        self.best, self._pop = first.optimum(), None
        self._start(first)

    def _infill(self) -> Population:
        return self._unevaluated(self._next_designs())

    def _advance(self, infills: Population, **kwargs: Any) -> bool:
        # pymoo's ε-constraint handling sets its tolerance on the individuals.
        return self._take(Designs.from_population(infills), infills[0].config.get("cv_eps", 0.0))

    def _set_optimum(self) -> None:
        assert self.best is not None
        if self.opt is None or not np.array_equal(self.best.X, self._opt_X):
            self.opt, self._opt_X = self.best.population(self.problem), self.best.X

    def _next_designs(self) -> Floats:
        if self._pop is not None:
            self._read_back(self._pop)
        if self._lacking:  # A start with few designs is made up to `pop_size`.
            X = self._repaired(drawn(self.problem, self._lacking, self.random_state))
        else:
            X = self._propose()
        return X[: int(min(len(X), max(self.evals_left, 1)))]

    def _read_back(self, population: Population) -> None:
        if not isinstance(population, Population) or not len(population):
            raise InputError("pop was set to no designs; give it a pymoo Population with some.")
        old = self.members
        for individual, x, f in zip(self._lent, typed(self.problem, old.X), old.F, strict=False):
            if not np.array_equal(individual.X, x) and np.array_equal(individual.F, f):
                individual.evaluated.clear()  # It was moved, and still has the old place's figures.
        new = population[[not individual.evaluated for individual in population]]
        if len(new):
            new.set("X", typed(self.problem, genes_of(self.problem, new, "pop")))
            for individual in new:
                individual.CV = None
            self.evaluator.eval(self.problem, self._within_budget(new, spare=1), algorithm=self)
        population = population[[bool(individual.evaluated) for individual in population]]
        self._pop, self._lent = None, ()
        if len(population):
            members = Designs.from_population(population)
            if not np.array_equal(members.X, old.X):
                self._remember(members)
            self._adopt(members)

    def _take(self, new: Designs, tolerance: float = 0.0) -> bool:
        earlier = self._batches if self._batches_of == self.n_iter else ()
        self._batches, self._batches_of = (*earlier, new), self.n_iter
        self._remember(new)
        self._is_forgiving |= bool(tolerance > 0)
        if self._is_forgiving:
            self.members, new = self.members.forgiving(tolerance), new.forgiving(tolerance)
        if self._lacking:
            self._start(self.members + new)
            self._lacking, is_done = 0, False
        else:
            is_done = self._absorb(new)
        self._pop, self._off, self._lent = None, None, ()
        return is_done or self.evals_left <= 0

    def _remember(self, new: Designs) -> None:
        assert self.best is not None
        F = self.best.F
        if F.shape[1] == 1 and self.best.violation[0] <= 0 and not (F[0] > new.F).any():
            return
        self.best = (self.best + (new.forgiving(0.0) if self._is_forgiving else new)).optimum()

    def _unevaluated(self, X: Floats) -> Population:
        return Population.new(X=typed(self.problem, X))

    def _evaluated(self, X: Floats) -> Designs:
        if not self._is_unwatched():
            new = self.evaluator.eval(self.problem, self._unevaluated(X), algorithm=self)
            if self.archive is not None:
                self.archive: Any = self.archive.add(new)
            return Designs.from_population(new)
        X = typed(self.problem, X)
        out = self.problem.evaluate(
            X, return_values_of=["F", "G", "H"], return_as_dictionary=True, algorithm=self
        )
        self.evaluator.n_eval += len(X)
        out["n_gen"] = out["n_iter"] = np.full(len(X), self.n_iter)
        return Designs.from_outputs(X, out)

    def _repaired(self, X: Floats) -> Floats:
        X = np.minimum(np.maximum(X, self.problem.xl), self.problem.xu)
        return variation.repaired(self.repair, self, X)

    def _selected(self, selection: Selection, count: int) -> Floats:
        """Return the genes of that many parents."""
        if isinstance(selection, RankSelection):
            return self.members.X[selection.pick(self.members.ranks(), count, self.random_state)]
        return self._chosen_from(self.members.population(self.problem), selection, count)

    def _chosen_from(self, pop: Population, selection: Selection, count: int) -> Floats:
        context = {"algorithm": self, "random_state": self.random_state}
        chosen = np.ravel(selection.do(self.problem, pop, count, 1, to_pop=False, **context))
        if chosen.dtype == object:  # A selection may give individuals in place of their rows.
            return np.array([individual.X for individual in chosen], dtype=float)
        return self.members.X[chosen]

    def _mutated(
        self, mutation: Mutation, X: Floats, *, always: Any = False, **extra: Any
    ) -> Floats:
        return variation.mutated(mutation, self, X, always, **extra)

    def _crossed(self, crossover: Crossover, parents: Floats) -> Floats:
        """Take (parent, mating, gene), and return (child, mating, gene).

        A crossover that wants fewer parents gets the first. Any more are drawn from `members`.
        """
        if (more := crossover.n_parents - len(parents)) > 0:
            rows = self.random_state.integers(len(self.members), size=(more, parents.shape[1]))
            parents = np.concatenate([parents, self.members.X[rows]])
        return variation.crossed(crossover, self, parents[: crossover.n_parents])
