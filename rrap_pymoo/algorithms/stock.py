"""pymoo's own algorithms, with the sampling, repair and stopping rule that these problems need."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.moo import nsga2, nsga3, sms
from pymoo.algorithms.soo.nonconvex import de, ga, pso
from pymoo.core.crossover import Crossover
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import Termination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from rrap_pymoo.algorithms.contract import Checked, even_weights, repair_from
from rrap_pymoo.errors import InputError, check_whole
from rrap_pymoo.operators.ranking import stand_ins
from rrap_pymoo.operators.repair import LimitRepair, Rounding
from rrap_pymoo.operators.sampling import sampling_from
from rrap_pymoo.operators.selection import TournamentSelection
from rrap_pymoo.operators.space import allocation_of, drawn, typed, whole_type

_PATIENCE = 50
_MOST_GENERATIONS = 1000
_WORTH_NOTICING = 1e-6
_WORTH_ANOTHER_DRAW = 0.2
_MOST_TRIES = 16  # Generations' worth of offspring, after which none is taken to be left.


class Stagnation(Termination):
    """Stops once the best has not improved by a millionth of itself in 50 generations.

    pymoo's default looks at the plain difference, which stops at once if unreliability is 1e-9.
    """

    def __init__(self) -> None:
        super().__init__()
        self._best, self._since = np.array([np.inf, np.inf]), 0

    def _update(self, algorithm: Any) -> float:
        F, violation = algorithm.opt.get("F")[:1], algorithm.opt.get("CV")[0, 0]
        inner = allocation_of(algorithm.problem)
        if inner and inner is algorithm.problem:
            loss = inner.loss(F)
        else:
            loss = np.arcsinh(np.clip(F, -1e200, 1e200) * 1e100)
        now = np.array([np.log(violation + 1e-300), loss[0, 0]])
        if (now < self._best - _WORTH_NOTICING).any():
            self._best, self._since = now, algorithm.n_gen
        return max((algorithm.n_gen - self._since) / _PATIENCE, algorithm.n_gen / _MOST_GENERATIONS)


@contextlib.contextmanager
def _swapped(designs: Population, key: str, change: Callable[[Any], Any]) -> Iterator[None]:
    values = designs.get(key)
    designs.set(key, change(values))
    try:
        yield
    finally:
        designs.set(key, values)


class _BriefMating(Mating):
    """Stops drawing offspring once few are new, where pymoo would try 100 times.

    `LimitRepair` sends many designs to the same one. When it gives little that is new, the
    generation is filled with designs that are only rounded.
    """

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **kwargs: Any) -> Population:
        off, repair, tried = Population(), self.repair, 0
        while len(off) < n_offsprings and tried < _MOST_TRIES * max(n_offsprings, 100):
            count = n_offsprings - len(off)
            tries = repair(problem, self._do(problem, pop, count, **kwargs), **kwargs)
            new = self.eliminate_duplicates.do(tries, pop, off)
            off, tried = Population.merge(off, new), tried + count
            if len(new) >= _WORTH_ANOTHER_DRAW * count:
                continue
            if type(repair) is LimitRepair and count > _WORTH_ANOTHER_DRAW * n_offsprings:
                repair = Rounding()
            elif len(off):
                break
        return off[:n_offsprings]

    def _do(self, problem: Problem, pop: Population, n_offsprings: int, **kwargs: Any) -> Any:
        matings, crossover = -(-n_offsprings // self.crossover.n_offsprings), self.crossover
        parents = self.selection(problem, pop, matings, n_parents=crossover.n_parents, **kwargs)
        if type(crossover).do is not Crossover.do:
            # NoCrossover hands back the parents themselves, which the mutation would then move.
            parents = [Population([parent.copy() for parent in mating]) for mating in parents]
        off = crossover(problem, parents, **kwargs)
        if off[0].evaluated:
            off = Population.new(X=off.get("X"))
        return self.mutation(problem, off, **kwargs)


class _Stock(Checked):
    mating: Any
    pop: Any
    _has_infinities = False

    def __init__(self, *, repair: bool | Repair = True, **settings: Any) -> None:
        if "pop_size" in settings:
            settings["pop_size"] = check_whole("pop_size", settings["pop_size"], 4)
        # With operators of the user's own, the variables may be anything.
        varies = "mating" in settings or {"crossover", "mutation"} <= settings.keys()
        self._needs_bounds = not (varies and self._operators() and "sampling" in settings)
        settings["sampling"] = sampling_from(settings.get("sampling"))
        super().__init__(**self._operators() | settings, repair=repair_from(repair))
        if "mating" not in settings and type(getattr(self, "mating", None)) is Mating:
            self.mating = _BriefMating(**vars(self.mating))
        if "termination" in settings:  # Several of pymoo's constructors discard it.
            self.termination = settings["termination"]
        elif not self.takes_several_objectives:
            self.termination = Stagnation()

    def infill(self) -> Population | None:
        if self.is_initialized:
            self._evaluate_newcomers()
        with self._finite():
            infills = super().infill()
        if infills is None:
            return None
        if whole_type(self.problem) is not None:
            infills.set("X", typed(self.problem, infills.get("X")))
        return self._within_budget(infills)

    def _evaluate_newcomers(self) -> None:
        """A callback may have put designs into `pop`."""
        is_new = np.array([not member.evaluated for member in self.pop])
        if is_new.any():
            new = self._within_budget(self.pop[is_new], spare=1)
            self.evaluator.eval(self.problem, new, algorithm=self)
            self.pop = self.pop[[bool(member.evaluated) for member in self.pop]]
            self._rerank()

    def _rerank(self) -> None:
        with self._finite():
            self.pop = self.survival.do(
                self.problem, self.pop, algorithm=self, random_state=self.random_state
            )

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        with self._finite(infills):
            super()._initialize_advance(infills=infills, **kwargs)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> Any:
        with self._finite(infills):
            return super()._advance(infills=infills, **kwargs)

    def _set_optimum(self) -> None:
        with self._finite():
            super()._set_optimum()

    @contextlib.contextmanager
    def _finite(self, infills: Population | None = None) -> Iterator[None]:
        """Hide infinity and NaN from pymoo's sorting, which crashes on them or lets them win."""
        new = [] if infills is None else list(infills)
        self._has_infinities |= not np.isfinite([member.F for member in new]).all()
        if not self._has_infinities:
            yield
            return
        with _swapped(Population([*self.pop, *new]), "F", stand_ins):
            yield

    def _operators(self) -> dict[str, Any]:
        # pymoo's own comparators do not pickle, and its default mutation seldom changes a count.
        return {
            "selection": TournamentSelection(size=2),
            "crossover": SBX(eta=10, vtype=float),
            "mutation": PM(eta=8, vtype=float),
        }


class GA(_Stock, ga.GA):
    name = "ga"
    takes_several_objectives = False


class _Arithmetic(_Stock):
    """Moves each member of a full population by differences, which need real numbers."""

    takes_several_objectives = False

    def _operators(self) -> dict[str, Any]:
        return {}

    def _initialize_infill(self) -> Population:
        self.initialization.repair = self.repair
        return self._filled(super()._initialize_infill())

    def _filled(self, designs: Population) -> Population:
        if len(designs) >= self.pop_size:
            return designs
        X = drawn(self.problem, self.pop_size - len(designs), self.random_state)
        more = self.repair(self.problem, Population.new(X=X), random_state=self.random_state)
        return Population.merge(designs, more)

    def _infill(self) -> Population:
        with self._real():
            return super()._infill()

    def _real(self, *more: Population) -> contextlib.AbstractContextManager[None]:
        if self.pop[0].X.dtype.kind == "f":
            return contextlib.nullcontext()
        groups = [self.pop, getattr(self, "particles", ()), self.opt, *more]
        everyone = Population([member for group in groups for member in group])
        return _swapped(everyone, "X", lambda X: X.astype(float))


class DE(_Arithmetic, de.DE):
    name = "de"

    def __init__(
        self, *, F: float = 0.5, CR: float = 0.7, variant: str = "DE/rand/1/bin", **settings: Any
    ) -> None:
        if "eliminate_duplicates" in settings:
            raise InputError("'de' keeps duplicates; leave out eliminate_duplicates, or use 'ga'.")
        super().__init__(F=F, CR=CR, variant=variant, **settings)

    def _infill(self) -> Population:
        if self.n_offsprings == self.pop_size:  # A start or a callback may have set the size.
            self.n_offsprings: int = len(self.pop)
        self.pop_size: int = len(self.pop)
        return super()._infill()

    def _rerank(self) -> None:
        with self._finite():
            ga.FitnessSurvival().do(self.problem, self.pop)


class PSO(_Arithmetic, pso.PSO):
    name = "pso"
    problem: Any

    def _prepare(self, problem: Problem) -> None:
        pso.PSO._setup(self, problem)

    def _adapt(self) -> None:
        # It divides by each variable's range, and a fixed variable has none.
        problem, (low, high) = self.problem, self.problem.bounds()
        self.problem = Problem(n_var=len(low), xl=low, xu=high + (high == low))
        try:
            super()._adapt()
        finally:
            self.problem = problem

    def _infill(self) -> Population:
        if len(self.particles) != len(self.pop):  # A callback has changed the size.
            self._initialize_advance(self.pop)
        return super()._infill()

    def _rerank(self) -> None:
        self._set_optimum()

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> Any:
        # Particles that the budget did not pay for stay where they were.
        assert infills is not None
        infills = Population.merge(infills, self.particles[len(infills) :])
        with self._real(infills):
            return super()._advance(infills, **kwargs)


class NSGA2(_Stock, nsga2.NSGA2):
    name = "nsga2"


class NSGA3(_Stock, nsga3.NSGA3):
    """Without `ref_dirs`, it spreads about one direction for each member of the population."""

    name = "nsga3"
    ref_dirs: Any
    survival: Any
    takes_one_objective = False

    def __init__(self, *, ref_dirs: Any = None, pop_size: int = 100, **settings: Any) -> None:
        if ref_dirs is None:
            settings.setdefault("survival", None)
        super().__init__(ref_dirs=ref_dirs, pop_size=pop_size, **settings)

    def _prepare(self, problem: Problem) -> None:
        if self.ref_dirs is None:
            self.ref_dirs = even_weights(problem.n_obj, self.pop_size)
            self.survival = self.survival or nsga3.ReferenceDirectionSurvival(self.ref_dirs)


class SMSEMOA(_Stock, sms.SMSEMOA):
    name = "sms-emoa"
    takes_one_objective = False
