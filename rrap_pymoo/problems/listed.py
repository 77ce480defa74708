"""Problems whose subsystems choose from lists of part types."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError, listing
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model import caps
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats, Ints, scaled_into_range
from rrap_pymoo.model.dominance import coarsened, undominated
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.overrides import overridden
from rrap_pymoo.problems.system import Options, SystemProblem
from rrap_pymoo.results.design import Violation
from rrap_pymoo.subsystems.counts import Coding

_TRIAL_SPARES = np.unique(np.rint(np.geomspace(1, 512, 40)) - 1)


def resources_of(subsystems: Sequence[Subsystem]) -> tuple[str, ...]:
    """List every resource that a part uses, in order of first mention."""
    for subsystem in subsystems:
        if not isinstance(subsystem, Subsystem):
            raise InputError(f"A subsystem is {subsystem!r}; give a Subsystem(name, parts).")
    return tuple(dict.fromkeys(n for s in subsystems for part in s.parts for n in part.uses))


class ListedPartsProblem(SystemProblem):
    """The base of the catalogue, repairable and stochastic models."""

    codings: Sequence[Coding]

    def _adopt(self, codings: Sequence[Coding]) -> None:
        """Bound each count by the limits, and lay the genes out."""
        self.codings = codings
        self._least = np.array([coding.least_use() for coding in codings])
        self._budget = np.array(
            [with_allowance(self.limits.get(name, np.inf)) for name in self.resource_names]
        )
        self._least_total = self._least.sum(axis=0)
        self._spare = self._budget - self._least_total
        by_limits = self._spare
        if any(coding.most is None for coding in codings):
            self._spare = np.minimum(self._spare, self._spare_of_a_trial_design())
        for index, coding in enumerate(codings):
            coding.most_of_type = self._most_of_each_type(index)
        self._guesses_bounds = False
        if changed := overridden(self):
            self._spare = by_limits
            self._widen_counts(limits_hold=changed == ["subsystem_failure"])
        self.has_count_rule = any(coding.mixed for coding in codings)
        self._declare_genes([gene for i, c in enumerate(codings) for gene in c.genes(i)])

    def _widen_counts(self, *, limits_hold: bool) -> None:
        """Leave room past the bounds that were derived from figures which a subclass replaces."""
        for index, coding in enumerate(self.codings):
            sure = self._most_that_fit(index) if limits_hold else coding.most or np.inf
            sure = np.clip(sure, coding.least, caps.PARTS_PER_SUBSYSTEM)
            coding.most_of_type = np.minimum(sure, 3 * coding.most_of_type + 10).astype(int)
            self._guesses_bounds |= bool(np.any(coding.most_of_type < sure))

    def _why_unprovable(self) -> str:
        why = super()._why_unprovable()
        if self._guesses_bounds and not why:
            why = (
                f"{type(self).__name__} has its own {listing(overridden(self))}, so its counts "
                "cannot be bounded for a proof, and it was searched instead."
            )
        if why and any(coding.most is None for coding in self.codings):
            why += " Where a subsystem has no max, counts were tried only up to the problem's xu."
        return why

    def _room(self, subsystem: int) -> Floats:
        """Return what one subsystem may use, with a margin for the rounding of the difference."""
        # own use <= budget - the others' use <= budget - the others' least use.
        return self._spare + self._least[subsystem] + 1e-12 * self._least_total

    def _minimised(self) -> list[int]:
        """Return the resource that is minimised for a target, as a list of none or one."""
        names, goal = self.resource_names, self.goal
        wanted = FAILURE in goal.ceilings and "risk" not in goal.ceilings
        return [i for i, name in enumerate(names) if wanted and goal.objectives == (name,)]

    def _spare_of_a_trial_design(self) -> Floats:
        """No best design uses more of the minimised resource than some feasible design does."""
        # use(best) <= use(trial) for any feasible trial. Each is scored, so more parts need not
        # be better.
        spare = np.full(len(self.resource_names), np.inf)
        for resource in self._minimised():
            cheapest = [int(c.part_use[:, resource].argmin()) for c in self.codings]
            soundest = [self._soundest_part(coding) for coding in self.codings]
            for parts in (cheapest, soundest):
                q, use = [], np.zeros((len(_TRIAL_SPARES), len(spare)))
                for coding, part in zip(self.codings, parts, strict=True):
                    counts = np.minimum(coding.least + _TRIAL_SPARES, coding.most or np.inf)
                    genes = coding.like_parts(part, counts)
                    q.append(coding.failure(genes))
                    use += coding.use(genes)
                feasible = self.structure.failure(np.column_stack(q)) <= self.goal.ceilings[FAILURE]
                feasible &= (use <= self._budget).all(axis=1)
                least = with_allowance(use[feasible, resource].min(initial=np.inf))
                spare[resource] = min(spare[resource], least - self._least[:, resource].sum())
        return spare

    @staticmethod
    def _soundest_part(coding: Coding) -> int:
        designs = [coding.like_parts(p, np.array([float(coding.k)])) for p in range(coding.n_types)]
        return int(coding.failure(np.vstack(designs)).argmin())

    def _most_that_fit(self, subsystem: int) -> Floats:
        # count * one part's use <= the subsystem's use <= room, as nothing uses less than 0.
        coding = self.codings[subsystem]
        with np.errstate(divide="ignore", invalid="ignore"):
            fits = np.where(coding.part_use > 0, self._room(subsystem) / coding.part_use, np.inf)
        return np.floor(fits.min(axis=1, initial=coding.most or np.inf) + 1e-9)

    def _most_of_each_type(self, subsystem: int) -> Ints:
        coding, most = self.codings[subsystem], self._most_that_fit(subsystem)
        free = np.isinf(most) & ~coding.part_use[:, self._minimised()].any(axis=1)
        if coding.most is None and most.max() > 20:
            most = np.minimum(most, self._enough(coding))
        for part in np.flatnonzero(free | (most > caps.PARTS_PER_SUBSYSTEM)):
            where = f"part {coding.part_names[part]!r} in subsystem {coding.name!r}"
            self.unsolvable = self.unsolvable or (
                InputError(
                    f"The problem is unbounded: {where} uses nothing that is limited, and has no "
                    "max. Limit a resource that it uses, or give the subsystem a max."
                )
                if free[part] or np.isinf(most[part])
                else TooLargeError(
                    f"The limits allow {most[part]:.0f} of {where}, past the limit of "
                    f"{caps.PARTS_PER_SUBSYSTEM:,} parts. Give the subsystem a max."
                )
            )
        return np.clip(most, coding.least, caps.PARTS_PER_SUBSYSTEM).astype(int)

    def _enough(self, coding: Any) -> Floats:
        """Return the count of each type past which more changes nothing that a float holds."""
        return np.full(coding.n_types, np.inf)

    def canonical(self, X: Floats) -> Floats:
        X = np.maximum(np.rint(X), 0.0)
        for coding, own in zip(self.codings, self.gene_slices, strict=True):
            coding.canonicalise(X[:, own])
        return X

    def _each(self, method: str, X: Floats) -> Floats:
        pairs = zip(self.codings, self.gene_slices, strict=True)
        return np.stack([getattr(coding, method)(X[:, own]) for coding, own in pairs], axis=1)

    def subsystem_failure(self, X: Floats) -> Floats:
        return self._each("failure", X)

    def subsystem_use(self, X: Floats) -> Floats:
        return self._each("use", X)

    def highest_genes(self) -> Floats:
        return np.where([gene.kind == "count" for gene in self.genes], np.inf, self.xu)

    def counts_in_range(self, X: Floats) -> Floats:
        X = X.copy()
        for coding, own in zip(self.codings, self.gene_slices, strict=True):
            if coding.mixed:
                counts = X[:, own][:, : coding.width]
                counts[:] = scaled_into_range(counts, coding.least, coding.most or np.inf)
        return self.canonical(np.minimum(X, self.xu))

    def count_breach(self, X: Floats) -> Floats:
        return self._each("breach", X)

    def least_use(self) -> Floats:
        return self._least_total

    def fitting_options(self, subsystem: int, compared: Ints | None = None) -> Options:
        """Tabulate what fits the limits. Without `compared`, nothing is dropped as dominated."""
        coding, room = self.codings[subsystem], self._room(subsystem)
        genes = coding.candidates(room, compared)
        genes = genes[(coding.use(genes) <= room).all(axis=1)]
        return Options(genes, coding.failure(genes), coding.use(genes))

    def options(self, subsystem: int) -> Options:
        compared = self.compared_resources()
        options = self.fitting_options(subsystem, compared)
        # Of options that tie, the first stays: let that be the one using least of the rest.
        options = options[np.lexsort([options.genes.sum(axis=1), *options.use.T[::-1]])]
        # a goes if some b has failure(b) <= failure(a) and use(b) <= use(a): failure, risk and Z
        # never fall as a subsystem's failure rises, so b in a's place is no worse in any design.
        merits = np.column_stack([options.failure, coarsened(options.use[:, compared])])
        return options[undominated(merits)]

    def _details(self, subsystem: int, genes: Floats) -> dict[str, Any]:
        return self.codings[subsystem].details(genes)

    def _broken_rules(self, subsystem: int, genes: Floats) -> list[Violation]:
        return self.codings[subsystem].broken_rules(genes)

    def _genes(self, subsystem: int, entry: Mapping[str, Any]) -> Sequence[float]:
        return self.codings[subsystem].encode(entry)
