"""Model 2: how many parts, and how reliable each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_number, check_whole
from rrap_pymoo.inputs.parts import count_range, law_index, laws_for
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import ALLOWANCE
from rrap_pymoo.model.arrays import Flags, Floats, Ints
from rrap_pymoo.model.formula import Monotone
from rrap_pymoo.model.fuzzy import FuzzyLimit
from rrap_pymoo.model.laws import ColdStandby, Law
from rrap_pymoo.problems.base import Gene
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.resource_formulas import ResourceFormulas

_HIGHEST_R = 1 - 1e-12


@dataclass(frozen=True)
class TunableSubsystem:
    """A subsystem of like parts whose reliability `r` is a decision.

    Parameters
    ----------
    k, min, max
        How many parts must work, and the least (by default `k`) and most there may be.
    r_min, r_max
        The range of `r`, strictly between 0 and 1. Make them equal to fix `r`.
    strategy
        "active", "cold", "choose" or a `Law`. By default the problem's.
    constants
        This subsystem's values for the names in the resource formulas.
    """

    name: str
    _: KW_ONLY
    k: int = 1
    min: int | None = None
    max: int = 10
    r_min: float = 0.5
    r_max: float | FuzzyLimit = 0.999999
    strategy: str | Law | None = None
    constants: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_whole(f"max of subsystem {self.name!r}", self.max, 1)
        count_range(self.name, self.k, self.min, self.max)
        self.r_range(1.0)

    def r_range(self, alpha: float) -> tuple[float, float]:
        fuzzy = self.r_max if isinstance(self.r_max, FuzzyLimit) else None
        ends = {"r_min": self.r_min, "r_max": fuzzy.nominal if fuzzy else self.r_max}
        low, high = (
            check_number(f"{end} of subsystem {self.name!r}", value, 0, 1, exclusive=True)
            for end, value in ends.items()
        )
        if low > high:
            raise InputError(
                f"Subsystem {self.name!r} has r_min {low} above r_max {high}; swap them."
            )
        return low, max(high, min(fuzzy.ceiling(alpha), _HIGHEST_R)) if fuzzy else high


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
    **shared
        `structure`, `limits`, `target` and the rest: see `SystemProblem`.

    Examples
    --------
    >>> valve = TunableSubsystem("valve", max=4, constants={"a": 2})
    >>> problem = RedundancyProblem([valve], resources={"cost": "a * n / (1 - r)"})
    >>> round(problem.describe([2, 0.9]).resources["cost"], 6)
    40.0
    """

    hazard_factor = 1.0
    """The hazard that the objective uses, over `-ln r`."""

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
        if mission_time is not None:
            mission_time = check_number("mission_time", mission_time, 0, exclusive=True)
        self.mission_time = mission_time
        common = {**({} if mission_time is None else {"T": mission_time}), **(constants or {})}
        self.formulas = ResourceFormulas(
            resources, {spec.name: {**common, **spec.constants} for spec in subsystems}
        )
        cold = ColdStandby(switch_model, switch_reliability, switch_rate, mission_time)
        usual = laws_for(strategy, cold)
        self.laws = [laws_for(s.strategy, cold) if s.strategy else usual for s in subsystems]
        self.k = np.array([int(spec.k) for spec in subsystems])
        self._lay_out_genes()
        self._check_formulas()

    def _lay_out_genes(self) -> None:
        genes: list[Gene] = []
        starts = []
        for index, (spec, laws) in enumerate(zip(self.subsystems, self.laws, strict=True)):
            starts.append(len(genes))
            least, _ = count_range(spec.name, spec.k, spec.min, spec.max)
            genes.append(Gene(f"{spec.name}.count", index, least, spec.max))
            genes.append(Gene(f"{spec.name}.r", index, *spec.r_range(self.goal.alpha), "real"))
            if len(laws) > 1:
                genes.append(Gene(f"{spec.name}.strategy", index, 0, len(laws) - 1, "choice"))
        self._declare_genes(genes)
        self.n_columns = np.array(starts)
        self.r_columns = self.n_columns + 1
        self._chooses = np.array([len(laws) > 1 for laws in self.laws])
        self._distinct_laws = list({id(law): law for laws in self.laws for law in laws}.values())
        ids = [id(law) for law in self._distinct_laws]
        self._law_table = np.array([[ids.index(id(L[end])) for end in (0, -1)] for L in self.laws])

    def _check_formulas(self) -> None:
        for index, name in enumerate(self.subsystem_names):
            options = self._grid(index, 9)
            for row, resource in np.argwhere(~np.isfinite(options.use))[:1]:
                n, r = options.genes[row, :2]
                raise InputError(
                    f"The {self.resource_names[resource]} of subsystem {name!r} is "
                    f"{options.use[row, resource]} at n = {n:g}, r = {r:g}. "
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
        return self._failure_with(X, self.hazard_at(X[:, self.r_columns]))

    def subsystem_use(self, X: Floats) -> Floats:
        return self.formulas.of_all(X[:, self.n_columns], X[:, self.r_columns])

    def options(self, subsystem: int) -> Options:
        return self._grid(subsystem, 1)

    def _grid(self, subsystem: int, r_points: int) -> Options:
        own = self.gene_slices[subsystem]
        (least, low, *_), (most, high, *_) = self.xl[own], self.xu[own]
        axes = (
            np.arange(least, most + 1),
            np.linspace(low, high, r_points),
            range(len(self.laws[subsystem])),
        )
        n, r, choice = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
        where = np.full(len(n), subsystem)
        return Options(
            np.column_stack([n, r, choice])[:, : own.stop - own.start],
            self.failure_at(where, n, self.hazard_at(r), choice),
            self.formulas.at(where, n, r),
        )

    def least_use(self) -> Floats:
        return np.sum([self._grid(i, 65).use.min(axis=0) for i in range(len(self.k))], axis=0)

    def _details(self, subsystem: int, genes: Floats) -> dict[str, Any]:
        law = self.laws[subsystem][int(genes[2]) if len(genes) > 2 else 0]
        rate = float(-np.log(genes[1]) / self.mission_time) if self.mission_time else None
        return {
            "count": int(genes[0]),
            "r": float(genes[1]),
            "failure_rate": rate,
            "strategy": law.name,
        }

    def _broken_rules(self, subsystem: int, genes: Floats) -> list[Violation]:
        name, own = self.subsystem_names[subsystem], self.gene_slices[subsystem]
        (least, low, *_), (most, high, *_) = self.xl[own], self.xu[own]
        # A fuzzy bound is a sum, whose last digit is rounding.
        r = float(np.clip(genes[1], low, high)) if abs(genes[1] - high) < 1e-15 else genes[1]
        return outside_range(name, "count", genes[0], least, most) + outside_range(
            name, "r", r, low, high
        )

    def _genes(self, subsystem: int, entry: Mapping[str, Any]) -> Sequence[float]:
        name, laws = self.subsystem_names[subsystem], self.laws[subsystem]
        where = f"of subsystem {name!r}"
        genes = [
            check_whole(f"The count {where}", entry.get("count"), 0, caps.PARTS_PER_SUBSYSTEM),
            check_number(f"The r {where}", entry.get("r"), 0, 1, exclusive=True),
            law_index(name, laws, entry),
        ]
        return genes[: 2 + (len(laws) > 1)]
