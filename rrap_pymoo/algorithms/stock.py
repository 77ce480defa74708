"""pymoo's own algorithms, with the sampling, repair and stopping rule that these problems need."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo import nsga2, nsga3, sms
from pymoo.algorithms.soo.nonconvex import de, ga, pso
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import Termination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from rrap_pymoo.algorithms.contract import Checked, even_weights, repair_from
from rrap_pymoo.errors import check_whole
from rrap_pymoo.operators.sampling import UniformSampling
from rrap_pymoo.operators.selection import TournamentSelection
from rrap_pymoo.operators.space import allocation_of

_PATIENCE = 50
_MOST_GENERATIONS = 1000
_WORTH_NOTICING = 1e-6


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
        loss = inner.loss(F) if inner is algorithm.problem else np.arcsinh(F * 1e100)
        now = np.array([np.log(violation + 1e-300), loss[0, 0]])
        if (now < self._best - _WORTH_NOTICING).any():
            self._best, self._since = now, algorithm.n_gen
        return max((algorithm.n_gen - self._since) / _PATIENCE, algorithm.n_gen / _MOST_GENERATIONS)


class _Stock(Checked):
    def __init__(self, *, repair: bool | Repair = True, **settings: Any) -> None:
        if "pop_size" in settings:
            settings["pop_size"] = check_whole("pop_size", settings["pop_size"], 4)
        super().__init__(
            **{"sampling": UniformSampling(), **self._operators(), **settings},
            repair=repair_from(repair),
        )
        if "termination" in settings:  # Several of pymoo's constructors discard it.
            self.termination = settings["termination"]
        elif not self.takes_several_objectives:
            self.termination = Stagnation()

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


class DE(_Stock, de.DE):
    name = "de"
    takes_several_objectives = False

    def __init__(
        self, *, F: float = 0.5, CR: float = 0.7, variant: str = "DE/rand/1/bin", **settings: Any
    ) -> None:
        super().__init__(F=F, CR=CR, variant=variant, **settings)

    def _operators(self) -> dict[str, Any]:
        return {}


class PSO(_Stock, pso.PSO):
    name = "pso"
    takes_several_objectives = False

    def _operators(self) -> dict[str, Any]:
        return {}

    def _initialize_infill(self) -> Any:
        return self.repair(self.problem, super()._initialize_infill())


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

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if self.ref_dirs is None:
            self.ref_dirs = even_weights(problem.n_obj, self.pop_size)
            self.survival = self.survival or nsga3.ReferenceDirectionSurvival(self.ref_dirs)
        super()._setup(problem, **kwargs)


class SMSEMOA(_Stock, sms.SMSEMOA):
    name = "sms-emoa"
    takes_one_objective = False
