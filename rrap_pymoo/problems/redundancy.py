"""How many parts, and how reliable each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.tunable import TunableSubsystem
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.model.formula import Monotone
from rrap_pymoo.model.laws import ColdStandby, Law
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.results.design import Violation
from rrap_pymoo.subsystems.base import Context, genes_of
from rrap_pymoo.subsystems.resource_formulas import ResourceFormulas
from rrap_pymoo.subsystems.strategies import laws_for
from rrap_pymoo.subsystems.tunable import TunableParts


class RedundancyProblem(SystemProblem):
    """Choose each subsystem's count `n` and part reliability `r` together.

    Parameters
    ----------
    resources
        For each resource, what one subsystem uses: a formula in `n`, `r`, `T` (the mission
        time) and constants; a number, which is charged per part; or a Python function of arrays
        whose parameters have those names. Only formulas and `Monotone` functions allow a proof.
    constants
        Values that all subsystems share.
    mission_time, strategy, switch_model, switch_reliability, switch_rate
        As for `CatalogProblem`.

    Examples
    --------
    >>> valve = TunableSubsystem("valve", max=4, constants={"a": 2})
    >>> problem = RedundancyProblem([valve], resources={"cost": "a * n / (1 - r)"})
    >>> round(problem.describe([2, 0.9]).resources["cost"], 6)
    40.0
    """

    models: Sequence[TunableParts]
    hazard_factor = 1.0
    """The hazard that the objective uses, over `-ln r`, where a subsystem has no factors."""

    def __init__(
        self,
        subsystems: Sequence[TunableSubsystem],
        *,
        resources: Mapping[str, str | float | Callable[..., Any] | Monotone],
        constants: Mapping[str, float] | None = None,
        mission_time: float | None = None,
        strategy: str | Law = "active",
        switch_model: str = "once",
        switch_reliability: float = 1.0,
        switch_rate: float | None = None,
        **shared: Any,
    ) -> None:
        for spec in subsystems:
            if not isinstance(spec, TunableSubsystem):
                raise InputError(f"A subsystem is {spec!r}; give a TunableSubsystem.")
        self.resource_names = tuple(resources)
        super().__init__(subsystems, **shared)
        self.subsystems = tuple(subsystems)
        self.mission_time = mission_time = setting("mission_time", mission_time)
        common = {**({} if mission_time is None else {"T": mission_time}), **(constants or {})}
        self.formulas = ResourceFormulas(
            resources, {spec.name: {**common, **spec.constants} for spec in subsystems}
        )
        cold = ColdStandby(switch_model, switch_reliability, switch_rate, mission_time)
        laws_for(strategy, cold)
        context = Context(
            self.resource_names, mission_time=mission_time, strategy=strategy, cold=cold
        )
        self._relative_hazards = self._relative_hazards_of(subsystems)
        factors = (self.hazard_factor * self._relative_hazards).tolist()
        self.models = [
            TunableParts(spec, context, self.formulas, factor, self.goal.alpha)
            for spec, factor in zip(subsystems, factors, strict=True)
        ]
        self.laws = [model.laws for model in self.models]
        self.k = np.array([int(spec.k) for spec in subsystems])
        self._lay_out_genes()
        self._check_formulas()

    def _relative_hazards_of(self, subsystems: Sequence[TunableSubsystem]) -> Floats:
        """Return each subsystem's hazard over `hazard_at`."""
        for spec in subsystems:
            if spec.rate_factors is not None:
                raise InputError(
                    f"Subsystem {spec.name!r} has rate_factors, but this model's rates are crisp; "
                    "omit them, or use the model 'fuzzy-rates' (FuzzyRateProblem)."
                )
        return np.ones(len(subsystems))

    def _lay_out_genes(self) -> None:
        """Index the models' genes and laws, so that all subsystems are scored in one call."""
        self._declare_genes(genes_of(self.models))
        self.n_columns = np.array([columns.start for columns in self.gene_slices])
        self.r_columns = self.n_columns + 1
        self._chooses = np.array([len(laws) > 1 for laws in self.laws])
        self._distinct_laws = list({id(law): law for laws in self.laws for law in laws}.values())
        ids = [id(law) for law in self._distinct_laws]
        self._law_table = np.array([[ids.index(id(L[end])) for end in (0, -1)] for L in self.laws])

    def _check_formulas(self) -> None:
        for model in self.models:
            genes = model.grid(9)
            use = model.use(genes)
            for row, resource in np.argwhere(~np.isfinite(use))[:1]:
                n, r = genes[row, :2]
                raise InputError(
                    f"The {self.resource_names[resource]} of subsystem {model.name!r} is "
                    f"{use[row, resource]} at n = {n:g}, r = {r:g}. "
                    "Change the formula, or narrow the range of n or r."
                )

    def laws_at(self, subsystem: Ints, choice: Ints) -> list[tuple[Law, Flags]]:
        """Pair each law with where it applies, for subsystems and their strategy genes."""
        chosen = self._law_table[subsystem, choice]
        return [(law, chosen == index) for index, law in enumerate(self._distinct_laws)]

    def failure_at(self, subsystem: Ints, n: Floats, hazard: Floats, choice: Ints) -> Floats:
        """Return failure probabilities, for arrays that broadcast."""
        k = self.k[subsystem]
        if len(self._distinct_laws) == 1:
            return self._distinct_laws[0].failure_of_any_count(n, k, hazard)
        laws = self.laws_at(subsystem, choice)
        return np.sum(
            [law.failure_of_any_count(n, k, hazard) * where for law, where in laws], axis=0
        )

    def hazard_at(self, r: Floats) -> Floats:
        return -self.hazard_factor * np.log(r)

    def _hazard_in(self, subsystem: Ints | slice, r: Floats) -> Floats:
        return self.hazard_at(r) * self._relative_hazards[subsystem]

    def _choices(self, X: Floats) -> Ints:
        return X[:, self.n_columns + 2 * self._chooses].astype(int) * self._chooses

    def _failure_with(self, X: Floats, hazard: Floats) -> Floats:
        every = np.arange(len(self.k))
        return self.failure_at(every, X[:, self.n_columns], hazard, self._choices(X))

    def canonical(self, X: Floats) -> Floats:
        X = super().canonical(X)
        choices = self.n_columns[self._chooses] + 2
        X[:, choices] = np.clip(X[:, choices], 0, 1)
        return X

    def margins(self) -> Floats:
        fixed = [
            n
            for n, varies in zip(self.resource_names, self.formulas.uses_r, strict=True)
            if not varies
        ]
        spendable = [key not in fixed and most > 0 for key, most in self.goal.ceilings.items()]
        return ALLOWANCE * np.array(spendable) * (not self.is_discrete)

    def unfolded(self, values: Floats) -> Floats:
        return -np.log(-np.log(values))

    def folded(self, values: Floats) -> Floats:
        return np.exp(-np.exp(-values))

    def subsystem_failure(self, X: Floats) -> Floats:
        return self._failure_with(X, self._hazard_in(slice(None), X[:, self.r_columns]))

    def subsystem_use(self, X: Floats) -> Floats:
        return self.formulas.of_all(X[:, self.n_columns], X[:, self.r_columns])

    def options(self, subsystem: int) -> Options:
        model = self.models[subsystem]
        genes = model.grid(1)
        n, r, choice = genes[:, 0], genes[:, 1], genes[:, -1].astype(int) * self._chooses[subsystem]
        owner = np.full(len(n), subsystem)
        failure = self.failure_at(owner, n, self._hazard_in(owner, r), choice)
        return Options(genes, failure, model.use(genes))

    def least_use(self) -> Floats:
        return np.sum([model._least_use() for model in self.models], axis=0)

    def _broken_rules(self, subsystem: int, genes: Floats) -> list[Violation]:
        columns = self.gene_slices[subsystem]
        return self.models[subsystem].outside(genes, self.xl[columns], self.xu[columns])
