"""How many parts, and how reliable each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_choice
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.tunable import TunableSubsystem
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.model.common_cause import CommonCause
from rrap_pymoo.model.formula import Monotone
from rrap_pymoo.model.laws import ColdStandby, Law
from rrap_pymoo.model.standby import WarmStandby
from rrap_pymoo.problems.plant_notes import common_cause_note, setting_notes
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.results.design import Design, Violation
from rrap_pymoo.subsystems.base import Context, genes_of
from rrap_pymoo.subsystems.resource_formulas import ResourceFormulas
from rrap_pymoo.subsystems.strategies import STRATEGIES, running_resources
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
    common_cause, dormant, running
        Likewise. For a resource in `running`, a standby subsystem's `n` is at most `k`.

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
    _rate_scales: Mapping[str, float] = {}
    """For asking what if a subsystem's parts fail so many times as often as their `r` says."""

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
        common_cause: float | None = None,
        dormant: float | None = None,
        running: Sequence[str] | str = (),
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
        if not isinstance(strategy, Law):
            check_choice("strategy", strategy, STRATEGIES)
        context = Context(
            self.resource_names,
            mission_time=mission_time,
            strategy=strategy,
            cold=cold,
            common_cause=setting("common_cause", common_cause),
            dormant=setting("dormant", dormant),
            running=running_resources(running, self.resource_names),
        )
        scales = [self._rate_scales.get(spec.name, 1.0) for spec in subsystems]
        self._relative_hazards = self._relative_hazards_of(subsystems) * scales
        self.models = [self._model_of(spec, context) for spec in subsystems]
        self._running = np.isin(self.resource_names, context.running)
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

    def _model_of(self, spec: TunableSubsystem, context: Context) -> TunableParts:
        factor = self.hazard_factor * self._relative_hazards[self.subsystem_names.index(spec.name)]
        return TunableParts(spec, context, self.formulas, float(factor), self.goal.alpha)

    def _lay_out_genes(self) -> None:
        """Index the models' genes and laws, so that all subsystems are scored in one call."""
        self._declare_genes(genes_of(self.models))
        self.n_columns = np.array([columns.start for columns in self.gene_slices])
        self.r_columns = self.n_columns + 1
        self._index_laws()

    def _index_laws(self) -> None:
        self.laws = [model.laws for model in self.models]
        self._chooses = np.array([len(laws) > 1 for laws in self.laws])
        distinct = {_identity(law): law for laws in self.laws for law in laws}
        self._distinct_laws, keys = list(distinct.values()), list(distinct)
        self._law_table = np.array(
            [[keys.index(_identity(laws[end])) for end in (0, -1)] for laws in self.laws]
        )
        self._most_running = np.array([model.most_running[[0, -1]] for model in self.models])

    def _model_notes(self) -> list[str]:
        return [*super()._model_notes(), *setting_notes(self)]

    def _design_notes(self, design: Design) -> list[str]:
        note = common_cause_note(self, design, self._model_of, RedundancyProblem._index_laws)
        return [*super()._design_notes(design), *note]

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
        n, k, hazard = np.broadcast_arrays(n, k, hazard, choice)[:3]
        failure = np.zeros(n.shape)
        for law, applies in self.laws_at(subsystem, choice):
            if (where := np.broadcast_to(applies, n.shape)).any():
                failure[where] = law.failure_of_any_count(n[where], k[where], hazard[where])
        return failure

    def _charged(self, resource: int, subsystem: Ints, n: Floats, choice: Ints) -> Floats:
        """Return how many of `n` parts a resource is charged for."""
        is_running = self._running[resource]
        return np.minimum(n, self._most_running[subsystem, choice]) if is_running else n

    def _use_by(
        self, use_of: Callable[[Floats], Floats], subsystem: Ints, n: Floats, choice: Ints
    ) -> Floats:
        """Return `use_of` the counts, with each resource charged for its own."""
        if not self._running.any():
            return use_of(n)
        running = np.minimum(n, self._most_running[subsystem, choice])
        return np.where(self._running, use_of(running), use_of(n))

    def hazard_at(self, r: Floats) -> Floats:
        return -self.hazard_factor * np.log(r)

    def _hazard_in(self, subsystem: Ints | slice, r: Floats) -> Floats:
        return self.hazard_at(r) * self._relative_hazards[subsystem]

    def _choices(self, X: Floats) -> Ints:
        if not np.count_nonzero(self._chooses):
            return np.zeros((len(X), len(self._chooses)), dtype=int)
        return X[:, self.n_columns + 2 * self._chooses].astype(int) * self._chooses

    def _failure_with(self, X: Floats, hazard: Floats) -> Floats:
        every = np.arange(len(self.k))
        return self.failure_at(every, X[:, self.n_columns], hazard, self._choices(X))

    def canonical(self, X: Floats) -> Floats:
        X = super().canonical(X)
        if len(choices := self.n_columns[self._chooses] + 2):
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
        n, r = X[:, self.n_columns], X[:, self.r_columns]
        if not self._running.any():
            return self.formulas.of_all(n, r)
        every = np.arange(len(self.k))
        return self._use_by(lambda n: self.formulas.of_all(n, r), every, n, self._choices(X))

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


def _identity(law: Law) -> object:
    """Return what equal laws share. A user's law is known only as an object."""
    if isinstance(law, CommonCause):
        return _identity(law.law), law.beta
    return law if type(law) is WarmStandby else id(law)
