"""Parts whose reliabilities are random."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_whole
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model.arrays import Floats, hazard_of
from rrap_pymoo.model.distributions import Truncated
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.catalog import CatalogProblem
from rrap_pymoo.problems.listed import resources_of
from rrap_pymoo.problems.system import Options
from rrap_pymoo.subsystems.base import Context

_MOST_DRAWS = 1_000_000
_MOST_VALUES_AT_ONCE = 2_000_000


class StochasticProblem(CatalogProblem):
    """A `CatalogProblem` in which a part may have a `distribution` of its reliability.

    Distributions are truncated to [0, 1], and parts of one type share one draw. Reliability is
    taken over a fixed Latin hypercube of draws; a subsystem's own figure is its mean.

    Parameters
    ----------
    quantile
        Use this lower quantile of system reliability, such as 0.05, instead of its mean.
    draws, draw_seed
        How many draws there are, and their seed.

    Attributes
    ----------
    input_names, inputs
        The random part types, in the order in which observed reliabilities are given.
    """

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        *,
        quantile: float | None = None,
        draws: int = 1000,
        draw_seed: int = 0,
        **shared: Any,
    ) -> None:
        resources_of(subsystems)
        self.quantile = setting("quantile", quantile)
        self.draws = check_whole("draws", draws, 1, _MOST_DRAWS)
        random = {
            (i, j): (spec.name if len(spec.parts) == 1 else f"{spec.name}.{part.name}", part)
            for i, spec in enumerate(subsystems)
            for j, part in enumerate(spec.parts)
            if part.distribution is not None
        }
        if not random:
            raise InputError("No part has a distribution; give one, or use the catalog model.")
        self._column = {place: column for column, place in enumerate(random)}
        self.input_names = tuple(name for name, _ in random.values())
        self.inputs = [
            Truncated(part.distribution, f"The distribution of {name!r}")
            for name, part in random.values()
        ]
        generator = np.random.default_rng(check_whole("draw_seed", draw_seed))
        strata = generator.permuted(np.tile(np.arange(self.draws), (len(random), 1)), axis=1)
        self._drawn = self.reliabilities_at((strata.T + 0.5) / self.draws)
        super().__init__(subsystems, **shared)

    def reliabilities_at(self, levels: Floats) -> Floats:
        """Turn uniform numbers into the random parts' reliabilities, both (scenario, input)."""
        return np.column_stack([d.ppf(p) for d, p in zip(self.inputs, levels.T, strict=True)])

    def hazards_at(self, subsystem: int, reliabilities: Floats) -> Floats:
        """Return one subsystem's part hazards, (scenario, type)."""
        settings = self._context.mission_time, self._context.defuzzifier, self._context.rate_alpha
        columns = [
            np.full(len(reliabilities), part.hazard(*settings))
            if part.distribution is None
            else hazard_of(1 - reliabilities[:, self._column[subsystem, index]])
            for index, part in enumerate(self.subsystems[subsystem].parts)
        ]
        return np.column_stack(columns)

    def scenario(self, reliabilities: Sequence[float] | Floats) -> CatalogProblem:
        """Return the problem in which the random parts have these reliabilities."""
        subsystems = list(self.subsystems)
        for (i, j), value in zip(self._column, reliabilities, strict=True):
            parts = list(subsystems[i].parts)
            parts[j] = dataclasses.replace(parts[j], distribution=None, reliability=float(value))
            subsystems[i] = dataclasses.replace(subsystems[i], parts=parts)
        shared = {k: v for k, v in self.arguments.items() if k in CatalogProblem.keywords()}
        shared["subsystems"] = subsystems
        return CatalogProblem(**shared)

    def _adopt(self, subsystems: Sequence[Subsystem], context: Context) -> None:
        self.subsystems, self._context = tuple(subsystems), context
        # The worst draw: failure(any draw) <= failure(worst hazards), so a trial design that meets
        # the target here meets it in the mean and at every quantile.
        worst = {
            s.name: self.hazards_at(i, self._drawn).max(axis=0) for i, s in enumerate(subsystems)
        }
        super()._adopt(subsystems, dataclasses.replace(context, hazards=worst))

    def _is_proved_from_options(self) -> bool:
        return False

    def _fix_draws(self, reliabilities: Floats) -> None:
        """Make one scenario the only draw. Unlike `scenario`, this keeps a subclass's evaluator."""
        self._drawn, self.draws = reliabilities[None], 1

    def drawn_failures(self, subsystem: int, genes: Floats) -> Floats:
        """Return one subsystem's failure probability, (design, draw)."""
        hazards = self.hazards_at(subsystem, self._drawn)
        distinct, rows = np.unique(genes, axis=0, return_inverse=True)
        return self.models[subsystem]._failure_given(distinct, hazards).T[rows.ravel()]

    def options(self, subsystem: int) -> Options:
        # None can be dropped, since which of two is the sounder depends on the draw.
        options = self.fitting_options(subsystem)
        size = max(1, _MOST_VALUES_AT_ONCE // self.draws)
        chunks = np.array_split(options.genes, len(options) // size + 1)
        means = [self.drawn_failures(subsystem, genes).mean(axis=1) for genes in chunks]
        return dataclasses.replace(options, failure=np.concatenate(means))

    def measures_of(self, q: Floats) -> dict[str, Floats]:
        values = super().measures_of(q)
        if self.quantile is not None:
            failure = np.quantile(values[FAILURE], 1 - self.quantile, axis=-1, method="higher")
            values[FAILURE] = failure[..., None]
        return {key: per_draw.mean(axis=-1) for key, per_draw in values.items()}

    def _by_draw(self, X: Floats) -> Floats:
        each = [self.drawn_failures(i, X[:, span]) for i, span in enumerate(self.gene_slices)]
        return np.stack(each, axis=-1)

    def _chunks(self, X: Floats) -> list[Floats]:
        size = max(1, _MOST_VALUES_AT_ONCE // (self.draws * len(self.models)))
        return [X[start : start + size] for start in range(0, max(len(X), 1), size)]

    def failure_given(self, X: Floats, reliabilities: Floats) -> Floats:
        """Return subsystem failures for designs that each have their own row of reliabilities."""
        each = [
            model._failure_by_row(X[:, self.gene_slices[i]], self.hazards_at(i, reliabilities))
            for i, model in enumerate(self.models)
        ]
        return np.column_stack(each)

    def typical_failure(self, X: Floats) -> Floats:
        return self.failure_given(X, np.tile(self._drawn.mean(axis=0), (len(X), 1)))

    def subsystem_failure(self, X: Floats) -> Floats:
        return np.vstack([self._by_draw(chunk).mean(axis=1) for chunk in self._chunks(X)])

    def dependability_measures(self, X: Floats) -> dict[str, Floats]:
        parts = [self.measures_of(self._by_draw(chunk)) for chunk in self._chunks(X)]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def cut_failures(self, x: Floats, levels: Floats) -> None:
        return None
