"""Problems whose subsystems choose from lists of part types."""

from collections.abc import Sequence

import numpy as np

from rrap_pymoo.errors import InputError, listing
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.dominance import coarsened, undominated
from rrap_pymoo.problems.count_bounds import CountBounds
from rrap_pymoo.problems.overrides import overridden
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.subsystems.base import Context, SubsystemModel, genes_of
from rrap_pymoo.subsystems.kinds import model_of


def resources_of(subsystems: Sequence[Subsystem]) -> tuple[str, ...]:
    """List every resource that a part uses, in order of first mention."""
    for subsystem in subsystems:
        if not isinstance(subsystem, Subsystem):
            raise InputError(f"A subsystem is {subsystem!r}; give a Subsystem(name, parts).")
    return tuple(dict.fromkeys(n for s in subsystems for part in s.parts for n in part.uses))


class ListedPartsProblem(SystemProblem):
    """The base of the catalogue, repairable and stochastic models."""

    def _adopt(self, subsystems: Sequence[Subsystem], context: Context) -> None:
        """Give each subsystem its model, bound its counts by the limits, and lay the genes out."""
        self.subsystems, self._context = tuple(subsystems), context
        self.models = [model_of(spec, context) for spec in subsystems]
        self._bounds = CountBounds(self)
        self.unsolvable = self._bounds.unsolvable
        if changed := overridden(self):
            self._bounds.widen(limits_hold=changed == ["subsystem_failure"])
        self.has_count_rule = any(model._has_count_rule for model in self.models)
        self._declare_genes(genes_of(self.models))

    @property
    def codings(self) -> Sequence[SubsystemModel]:
        """Another name for `models`."""
        return self.models

    def _why_unprovable(self) -> str:
        why = super()._why_unprovable()
        if self._bounds.is_guessed and not why:
            why = (
                f"{type(self).__name__} has its own {listing(overridden(self))}, so its counts "
                "cannot be bounded for a proof, and it was searched instead."
            )
        if why and self._bounds.is_open_ended:
            why += " Where a subsystem has no max, counts were tried only up to the problem's xu."
        return why

    def canonical(self, X: Floats) -> Floats:
        X = np.maximum(super().canonical(X), np.minimum(self.xl, 0.0))
        for model, columns in zip(self.models, self.gene_slices, strict=True):
            model._canonicalise(X[:, columns])
        return X

    def highest_genes(self) -> Floats:
        return np.where([gene.kind == "count" for gene in self.genes], np.inf, self.xu)

    def counts_in_range(self, X: Floats) -> Floats:
        X = X.copy()
        for model, columns in zip(self.models, self.gene_slices, strict=True):
            model._bring_into_range(X[:, columns])
        return self.canonical(np.minimum(X, self.xu))

    def count_breach(self, X: Floats) -> Floats:
        return self._each("_breach", X)

    def least_use(self) -> Floats:
        return self._bounds.least_total

    def fitting_options(self, subsystem: int, compared: Ints | None = None) -> Options:
        """Tabulate what fits the limits. Without `compared`, nothing is dropped as dominated."""
        model, room = self.models[subsystem], self._bounds.room(subsystem)
        genes = model.options(room, compared)
        genes = genes[(model.use(genes) <= room).all(axis=1)]
        return Options(genes, model.failure(genes), model.use(genes))

    def options(self, subsystem: int) -> Options:
        compared = self.compared_resources()
        options = self.fitting_options(subsystem, compared)
        # Of options that tie, the first stays: let that be the one using least of the rest.
        options = options[np.lexsort([options.genes.sum(axis=1), *options.use.T[::-1]])]
        # a goes if some b has failure(b) <= failure(a) and use(b) <= use(a): failure, risk and Z
        # never fall as a subsystem's failure rises, so b in a's place is no worse in any design.
        merits = np.column_stack([options.failure, coarsened(options.use[:, compared])])
        return options[undominated(merits)]
