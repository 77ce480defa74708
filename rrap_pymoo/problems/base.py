"""What every model has in common as a pymoo Problem."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Integer, Real

from rrap_pymoo.errors import InputError, check_choice, check_names, find_name, listing
from rrap_pymoo.introspection import (
    add_parameters,
    is_ours,
    keywords_of,
    parameters_of,
    parameters_text,
)
from rrap_pymoo.model.arrays import Floats, complement
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.arguments import as_changes, merged, snapshot
from rrap_pymoo.problems.goal import Goal, excess
from rrap_pymoo.problems.overrides import SIZES, carry_over, unseen_changes
from rrap_pymoo.problems.pareto import WithProvedFront
from rrap_pymoo.problems.slips import slips
from rrap_pymoo.problems.wrappers import is_relaxed, rewrapped, unwrapped
from rrap_pymoo.results.design import Design, Violation
from rrap_pymoo.results.layout import format_dependability
from rrap_pymoo.results.wording import Wording
from rrap_pymoo.subsystems.base import Gene

# pymoo lets NaN win a comparison, and infinity breaks its crowding distances.
_WORST = 1e300


class AllocationProblem(WithProvedFront):
    """The base of every model.

    Attributes
    ----------
    title, description
        The problem's name and what it is.
    objectives, objective_labels
        The objectives as the user names them, and what each column of `F` holds.
    limits
        The crisp limits in force.
    gene_subsystem, is_integer
        For each column of `X`, the subsystem that it belongs to and whether it is whole.
    """

    dependability = "reliability"
    title: str
    description: str
    goal: Goal
    resource_names: tuple[str, ...]
    unsolvable: InputError | None = None
    sources: tuple[Path, ...] = ()
    arguments: dict[str, Any]
    _declared: Mapping[str, Any] = {}
    _reading_notes: tuple[str, ...] = ()
    """How the problem's files were read. Their reader sets it."""
    _setting_notes: Mapping[str, str] = {}
    """How each setting or limit was read, which holds until it is replaced."""
    _wording = Wording()
    """Writes figures in the units of the problem's files."""

    def __init_subclass__(cls, **options: Any) -> None:
        """Let `help` show the keywords that a model passes on to its base."""
        super().__init_subclass__(**options)
        cls.__signature__ = None
        if is_ours(cls):
            cls.__signature__ = inspect.Signature(list(parameters_of(cls).values()))
            add_parameters(cls, parameters_text(cls.__mro__[1]))

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        keywords = cls.keywords()
        for keyword in kwargs:
            check_choice("keyword", keyword, keywords)
        problem = super().__new__(cls)
        problem.arguments = snapshot(dict(zip(keywords, args, strict=False)) | kwargs)
        return problem

    @classmethod
    def keywords(cls) -> list[str]:
        """List the keywords that the class takes."""
        return keywords_of(cls)

    def _declare(self, genes: Sequence[Gene], n_constraints: int) -> None:
        """Set the pymoo side up, for array and mixed-variable algorithms alike."""
        Problem.__init__(
            self,
            n_var=len(genes),
            n_obj=len(self.goal.objectives),
            n_ieq_constr=n_constraints,
            xl=np.array([gene.low for gene in genes], dtype=float),
            xu=np.array([gene.high for gene in genes], dtype=float),
        )
        self.genes = tuple(genes)
        self.gene_subsystem = np.array([gene.subsystem for gene in genes])
        ends = np.cumsum(np.bincount(self.gene_subsystem)).tolist()
        self.gene_slices = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        self.is_integer = np.array([gene.kind != "real" for gene in genes])
        self.vars: dict[str, Any] = {}
        for column, gene in enumerate(genes):
            name = gene.name if gene.name not in self.vars else f"{gene.name}#{column}"
            self.vars[name] = (
                Real(bounds=(gene.low, gene.high))
                if gene.kind == "real"
                else Integer(bounds=(int(gene.low), int(gene.high)))
            )
        self._declared = {name: np.copy(getattr(self, name)) for name in (*SIZES, "xl", "xu")}

    def _why_unprovable(self) -> str:
        """Say what a user has changed that a proof would not see, if anything."""
        if not (changes := unseen_changes(self)):
            return ""
        return (
            f"{type(self).__name__} has its own {listing(changes)}, which a proof cannot see, "
            "so it was searched instead."
        )

    def _is_proved_from_options(self) -> bool:
        """Tell whether the engines know a subsystem only by its `options`."""
        return False

    def _left_out(self) -> str:
        """Say which designs were asked for and have no genes, if any."""
        return ""

    def _notes(self, design: Design | None = None) -> tuple[str, ...]:
        """Return an answer's notes: on the files, on the model, and on its one design."""
        said = [*self._reading_notes, *self._setting_notes.values(), *slips(self)]
        said += self._model_notes()
        return tuple(dict.fromkeys(said + (self._design_notes(design) if design else [])))

    def _model_notes(self) -> list[str]:
        """Name each assumption, and each setting that has no effect."""
        return []

    def _design_notes(self, design: Design) -> list[str]:
        """Say what a reader of this design must know."""
        return []

    @property
    def objectives(self) -> tuple[str, ...]:
        return tuple(self.goal.measures[key].name for key in self.goal.objectives)

    @property
    def objective_labels(self) -> list[str]:
        return [self.goal.measures[key].label for key in self.goal.objectives]

    @property
    def limits(self) -> dict[str, float]:
        return {key: limit for key, limit in self.goal.ceilings.items() if key != FAILURE}

    @property
    def is_discrete(self) -> bool:
        return bool(np.all(self.is_integer | (self.xl == self.xu)))

    def least_conceivable(self, key: str) -> float:
        """Return the value that an objective nears as a design nears perfection."""
        return self.goal.measures[key].constant if key in self.goal.measures else 0.0

    def loss(self, F: Floats, unit: float = 1e-300) -> Floats:
        """Return objectives on a scale of ratios that keeps their order, linear below `unit`."""
        above = F - [self.least_conceivable(key) for key in self.goal.objectives]
        return np.sign(above) * (np.log(np.abs(above) + unit) - np.log(unit))

    def margins(self) -> Floats:
        """Return, for each column of `G`, the allowance that continuous genes must not spend."""
        return np.zeros(self.n_ieq_constr)

    def unfolded(self, values: Floats) -> Floats:
        """Return continuous genes on a scale on which equal steps matter about equally."""
        return values

    def folded(self, values: Floats) -> Floats:
        """Undo `unfolded`."""
        return values

    def replace(self, **changes: Any) -> Self:
        """Build the same problem with other settings. `limits` replaces only those it names."""
        if is_relaxed(self):
            return rewrapped(self, unwrapped(self).replace(**changes))
        try:
            rebuilt = type(self)(**merged(self.arguments, changes))
        except (TypeError, InputError) as error:
            if is_ours(type(self)) or "keyword" not in str(error):
                raise
            raise InputError(
                f"{type(self).__name__} must be built again with another {listing(changes)}, but "
                f"refuses: {error} Let its __init__ take **settings, and pass them on."
            ) from None
        carry_over(self, rebuilt)
        rebuilt._reading_notes, rebuilt._wording = self._reading_notes, self._wording
        stale = {*changes, *(changes.get("limits") or ())}
        rebuilt._setting_notes = {k: v for k, v in self._setting_notes.items() if k not in stale}
        return rebuilt

    def with_value(self, name: str, value: Any) -> Self:
        """Build the same problem with one keyword, limit or formula constant changed."""
        model = type(unwrapped(self) if is_relaxed(self) else self)
        return self.replace(**as_changes(model, self.arguments, {name: value}, self.amounts))

    @property
    def amounts(self) -> list[str]:
        """All that can be limited."""
        return list(self.resource_names)

    def for_one_answer(self) -> Self:
        """Return the problem with one objective: itself, or its first objective alone."""
        return self if self.n_obj == 1 else self.replace(objectives=self.objectives[:1])

    def for_front(self) -> Self:
        """Return the problem with several objectives: itself, or dependability against cost."""
        if self.n_obj > 1:
            return self
        if not self.resource_names:
            raise InputError("A front needs a second objective; add a resource such as cost.")
        amounts = [*self.goal.objectives, "cost", *self.limits, *self.resource_names]
        second = next(name for name in amounts if name in self.resource_names)
        return self.replace(objectives=(self.dependability, second))

    def check_solvable(self) -> None:
        """Refuse to optimise without bounds. Such a problem can still score a design."""
        if self.unsolvable is not None:
            raise type(self.unsolvable)(*self.unsolvable.args)

    def matrix(self, X: Any) -> Floats:
        """Return designs given as rows, one row or MixedVariableGA's dicts as a float matrix."""
        if X is None:
            raise InputError(f"There is no design to describe. {self.why_infeasible()}")
        rows = [X] if isinstance(X, Mapping) else X
        if len(rows) and isinstance(rows[0], Mapping):
            rows = [[row[name] for name in self.vars] for row in rows]
        matrix = np.atleast_2d(np.asarray(rows, dtype=float))
        if matrix.shape[1] != self.n_var or not np.isfinite(matrix).all():
            raise InputError(
                f"A design needs {self.n_var} finite values; got shape {matrix.shape}"
                + ("." if np.isfinite(matrix).all() else " with NaN or infinity.")
            )
        return matrix

    def canonical(self, X: Floats) -> Floats:
        """Return the designs that rows stand for: counts whole, and dependent genes in line."""
        return np.where(self.is_integer, np.rint(X), X)

    def describe(self, x: Any) -> Design:
        """Return one row of `X` as a design in the user's own names and units."""
        X = self.matrix(x)
        if len(X) != 1:
            raise InputError(f"describe takes one design, not {len(X)}; pass a row: res.X[0].")
        return self.describe_all(X)[0]

    def describe_all(self, X: Any) -> list[Design]:
        """Return every row of `X` as a design."""
        return self._designs(self.canonical(self.matrix(X))) if X is None or len(X) else []

    def score(self, design: Any) -> Design:
        """Score a design given as the `design` of a result's JSON, or as that whole JSON."""
        return self._designs(self.encode(design)[None])[0]

    @abstractmethod
    def encode(self, design: Any) -> Floats:
        """Return the row of `X` for a design in its JSON form."""

    @abstractmethod
    def subsystem_failure(self, X: Floats) -> Floats:
        """Return each subsystem's failure probability, (designs, subsystems)."""

    @abstractmethod
    def measures(self, X: Floats) -> tuple[dict[str, Floats], Floats]:
        """Return all that can be an objective, by key, and `G`, for canonical rows."""

    def why_infeasible(self) -> str:
        """Say which limit is in the way, once no feasible design has been found."""
        demands = " and ".join(self.ceiling_text(key) for key in self.goal.ceilings)
        return f"No design was found that meets {demands or 'the rules'}. Relax what you can."

    def ceiling_text(self, key: str) -> str:
        """Name a limit or the target, with its value."""
        ceiling = self.goal.ceilings[key]
        if key == FAILURE:
            return f"the {self.dependability} target of {complement(ceiling)}"
        words = self._wording
        most = words.amount(key, ceiling, 10) if words.unit(key) else f"{ceiling:.10g}"
        return f"the {key} limit of {most}"

    def _broken_ceilings(self, values: Mapping[str, Floats]) -> list[list[Violation]]:
        """Return each design's violations of the limits and the target."""
        broken: list[list[Violation]] = [[] for _ in values[FAILURE]]
        for key, most in self.goal.ceilings.items():
            for row in np.flatnonzero(~(excess(key, values[key], most) <= 0)):
                broken[row].append(self._violation(key, float(values[key][row])))
        return broken

    def _violation(self, key: str, value: float) -> Violation:
        ceiling, demand = self.goal.ceilings[key], self.ceiling_text(key)
        if key != FAILURE:
            return Violation(key, value, ceiling, f"{key} is {value:.10g}, over {demand}.")
        message = f"{self.dependability} is {format_dependability(value, 8)}, under {demand}."
        return Violation(self.dependability, 1 - value, complement(ceiling), message)

    @abstractmethod
    def _designs(self, X: Floats) -> list[Design]: ...

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        self.check_solvable()
        designs = self.canonical(self.matrix(X))
        measures, G = self.measures(designs)
        out["F"] = _finite(np.column_stack([measures[key] for key in self.goal.objectives]))
        if self.n_ieq_constr:
            out["G"] = _finite(G)
        for key, count in (("G", self.n_ieq_constr), ("H", self.n_eq_constr)):
            if not count:  # pymoo's wrappers of constraints fail unless both are there.
                out.setdefault(key, np.empty((len(designs), 0)))
        if getattr(X, "dtype", object) != np.dtype(object):
            out["X"] = designs


def entries_by_name(kind: str, entries: Any, names: Sequence[str]) -> dict[str, Mapping[str, Any]]:
    """Check that a design's JSON has one entry for each subsystem, or each system."""
    if not isinstance(entries, Sequence) or not all(isinstance(e, Mapping) for e in entries):
        raise InputError(f"A design is a list with one entry per {kind}; this has none.")
    known, written = set(names), (str(entry.get(kind)) for entry in entries)
    given = check_names(kind, (n if n in known else find_name(kind, n, names) for n in written))
    by_name = dict(zip(given, entries, strict=True))
    if missing := [repr(name) for name in names if name not in by_name]:
        raise InputError(f"The design leaves out {kind} {listing(missing)}; add it.")
    return by_name


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, _WORST)
