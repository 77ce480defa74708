"""What every kind of subsystem gives the problems, the searches and the proofs."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError, check_choice
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.laws import ColdStandby, Law
from rrap_pymoo.results.design import Violation, outside_range

REGISTERED: dict[str, type["SubsystemModel"]] = {}
"""Users' kinds, by their `strategy`."""


@dataclass(frozen=True)
class Gene:
    """One column of `X`. A `choice` picks among kinds, so its neighbours are not alike."""

    name: str
    subsystem: int
    low: float
    high: float
    kind: str = "count"  # or "choice" or "real"


@dataclass(frozen=True)
class Context:
    """What a problem tells all of its subsystems. `hazards`, by subsystem, replace the parts'."""

    resources: tuple[str, ...]
    is_repaired: bool = False
    mission_time: float | None = None
    strategy: str | Law = "active"
    mixing: bool = False
    cold: ColdStandby = field(default_factory=ColdStandby)
    defuzzifier: str = "max-mean"
    rate_alpha: float | None = None
    hazards: Mapping[str, Floats] = field(default_factory=dict)
    common_cause: float | None = None
    dormant: float | None = None
    running: tuple[str, ...] = ()
    repair: str = "crews"
    max_crew: int | None = None
    has_installed: bool = False
    demands: tuple[float, ...] = ()
    shares: tuple[float, ...] = (1.0,)
    in_series: frozenset[str] = frozenset()


def stated(name: str, *owners: Any) -> Any:
    """Return a field as the first to give it does: of a part, its subsystem and the context."""
    return next((value for own in owners if (value := getattr(own, name, None)) is not None), None)


class SubsystemModel(ABC):
    """A kind of subsystem: from its few genes to a failure probability and a use of resources.

    Give a subclass a `strategy` and the five abstract methods, and pass it to `register_subsystem`.
    A `Subsystem` with that strategy is then of your kind. If its genes are whole, it is proved.
    Arrays of genes have a row for each design.

    Attributes
    ----------
    spec, name
        The `Subsystem` that the user stated, and its name.
    context
        Has the problem's `mission_time`, and `resources`: the names of the columns of `use`.
    """

    strategy: ClassVar[str | None] = None

    def __init__(self, spec: Any, context: Context) -> None:
        self.spec, self.name, self.context = spec, spec.name, context

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A worker process has not run the user's line of registration.
        vars(self).update(state)
        if self.strategy:
            REGISTERED.setdefault(self.strategy, type(self))

    @abstractmethod
    def genes(self) -> list[Gene]:
        """List the decisions, each made by `gene`."""

    @abstractmethod
    def failure(self, genes: Floats) -> Floats:
        """Return each design's failure probability."""

    @abstractmethod
    def use(self, genes: Floats) -> Floats:
        """Return what each design uses, (design, resource). No amount is below 0."""

    @abstractmethod
    def describe(self, genes: Floats) -> dict[str, Any]:
        """Return one design's keys for the answer: its `count` of parts, and any others."""

    @abstractmethod
    def encode(self, entry: Mapping[str, Any]) -> Sequence[float]:
        """Undo `describe`."""

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        """List the genes that a proof must consider: by default, all that are allowed.

        One may be left out if it uses more than `room`. Unless `compared` is None, so may one for
        which a listed option fails no more, and uses no more of those resources.
        """
        genes = self.genes()
        if math.prod(g.high - g.low + 1 for g in genes) * len(genes) > caps.OPTION_TABLE_CELLS:
            raise self._too_many_options(f"{caps.OPTION_TABLE_CELLS:,} cells")
        axes = np.meshgrid(*(np.arange(g.low, g.high + 0.5) for g in genes), indexing="ij")
        rows = np.column_stack([axis.ravel() for axis in axes])
        return rows[self._breach(rows) == 0]

    def gene(self, name: str, low: float, high: float, kind: str = "count") -> Gene:
        """Make a gene with its bounds: a "count", a "choice" among whole numbers, or a "real"."""
        if low is None or high is None or not low <= high < math.inf:
            raise InputError(
                f"The {name} of subsystem {self.name!r} runs from {low} to {high}; it needs "
                "finite bounds, such as a min and a max."
            )
        where = f"the {name} of subsystem {self.name!r}"
        check_choice(f"kind of gene for {where}:", kind, ("count", "choice", "real"))
        if kind != "real" and (low % 1 or high % 1):
            raise InputError(
                f"The bounds of {where} are {low} and {high}; give whole ones, or make it 'real'."
            )
        return Gene(f"{self.name}.{name}", 0, low, high, kind)

    @cached_property
    def hazards(self) -> Floats:
        """Each part type's `-ln r` over the mission. Read it here, as it may be random or fuzzy."""
        context = self.context
        if self.name in context.hazards:
            return context.hazards[self.name]
        settings = context.mission_time, context.defuzzifier, context.rate_alpha
        return np.array([part.hazard(*settings) for part in self.spec.parts])

    @cached_property
    def part_use(self) -> Floats:
        """What one part uses, (type, resource)."""
        parts, resources = self.spec.parts, self.context.resources
        return np.array([[p.uses.get(name, 0.0) for name in resources] for p in parts], dtype=float)

    # The rest is for the package's own kinds to refine, and is not public.

    @classmethod
    def _takes(cls, spec: Any, context: Context) -> bool:
        return (spec.strategy or context.strategy) == cls.strategy

    @property
    def _has_count_rule(self) -> bool:
        """Whether genes within their bounds can still have a `_breach`."""
        return False

    def _canonicalise(self, genes: Floats) -> None:
        """Bring whole genes in line with one another, in place."""
        return

    def _bring_into_range(self, genes: Floats) -> None:
        """Mend a breach of the count rule, in place."""
        return

    def _breach(self, genes: Floats) -> Floats:
        """Return how far each design is outside what the subsystem allows."""
        low, high = np.array([(gene.low, gene.high) for gene in self.genes()]).T
        return np.abs(genes - np.clip(genes, low, high)).sum(axis=1)

    def _violations(self, genes: Floats) -> list[Violation]:
        """Put one design's breaches into words."""
        names = (gene.name.removeprefix(f"{self.name}.") for gene in self.genes())
        return [
            violation
            for name, gene, value in zip(names, self.genes(), genes, strict=True)
            for violation in outside_range(self.name, name, value, gene.low, gene.high)
        ]

    def _all_options(self) -> Floats:
        return self.options(np.full(len(self.context.resources), np.inf), None)

    def _least_use(self) -> Floats:
        """Return a floor under each resource."""
        if all(gene.kind != "real" for gene in self.genes()):
            with contextlib.suppress(TooLargeError):
                return self.use(self._all_options()).min(axis=0)
        return np.zeros(len(self.context.resources))

    def _least_failure(self) -> float:
        """Return a floor under the failure probability of any design, less some for rounding."""
        return 0.0

    def _failure_given(self, genes: Floats, hazards: Floats) -> Floats:
        """Take other `hazards` as (..., type), and give failure probabilities as (..., design)."""
        distinct, rows = np.unique(hazards.reshape(-1, hazards.shape[-1]), False, True, axis=0)
        contexts = (replace(self.context, hazards={self.name: row}) for row in distinct)
        each = np.array([type(self)(self.spec, context).failure(genes) for context in contexts])
        return each[rows.ravel()].reshape(*hazards.shape[:-1], len(genes))

    def _failure_by_row(self, genes: Floats, hazards: Floats) -> Floats:
        """Take other `hazards` as (design, type)."""
        distinct, rows = np.unique(genes, axis=0, return_inverse=True)
        return self._failure_given(distinct, hazards)[np.arange(len(genes)), rows.ravel()]

    def _too_many_options(self, limit: str) -> TooLargeError:
        return TooLargeError(
            f"The option table of subsystem {self.name!r} is past the limit of {limit}. "
            "Give it a lower max or fewer part types."
        )


def genes_of(models: Sequence[SubsystemModel]) -> list[Gene]:
    """Return the columns of `X`."""
    return [Gene(g.name, i, g.low, g.high, g.kind) for i, m in enumerate(models) for g in m.genes()]
