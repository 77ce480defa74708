"""Evaluates many subsystems in one call, where they differ only in their parts' figures."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property

import numpy as np

from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.laws import Active
from rrap_pymoo.subsystems.base import SubsystemModel
from rrap_pymoo.subsystems.unrepaired import UnrepairedParts

_MOST_OPTIONS, _MOST_OPTIONS_IN_ALL = 500, 2_000_000
_MOST_DESIGNS = 250  # Past this, a call for each subsystem costs little, and repeats less.


class Groups:
    """A problem's `models`, with those that are alike in groups."""

    def __init__(self, models: Sequence[SubsystemModel], gene_slices: Sequence[slice]) -> None:
        self.models, self._slices = models, gene_slices
        self.plain: dict[str, UnrepairedParts] = {}
        kinds: dict[Hashable, dict[int, UnrepairedParts]] = defaultdict(dict)
        for index, model in enumerate(models):
            if type(model) is UnrepairedParts and _is_plain(model):
                rules = model.n_types, model.mixed, model.k, model.least, model.most
                kinds[rules, model.betas.tobytes()][index] = self.plain[model.name] = model
        self._groups = [
            _Alike(members, gene_slices) for members in kinds.values() if len(members) > 1
        ]
        self._places = {
            index: (group, place)
            for group in self._groups
            for place, index in enumerate(group.subsystems.tolist())
        }

    def save_time_on(self, X: Floats) -> bool:
        return bool(self._groups) and 0 < len(X) <= _MOST_DESIGNS

    def each(self, method: str, X: Floats) -> Floats:
        """Return every model's `failure`, `use` or `_breach`, as (design, subsystem, ...)."""
        found = [getattr(group, method)(X[:, group.columns]) for group in self._groups]
        figures = np.empty((len(X), len(self.models), *found[0].shape[2:]))
        for group, values in zip(self._groups, found, strict=True):
            figures[:, group.subsystems] = values
        for index in range(len(self.models)) - self._places.keys():
            figures[:, index] = getattr(self.models[index], method)(X[:, self._slices[index]])
        return figures

    def table(self, subsystem: int) -> tuple[Floats, Floats, Floats] | None:
        """Return all of a subsystem's options, if its group shares them: genes, failure and use."""
        group, place = self._places.get(subsystem, (None, 0))
        if group is None or group.table is None:
            return None
        genes, failure, use = group.table
        return genes, failure[:, place], use[:, place]


class _Alike:
    """Arrays are (design, subsystem, ...).

    The first model does the work for all, with each row's own hazards, so no law is written twice.
    """

    def __init__(self, members: Mapping[int, UnrepairedParts], slices: Sequence[slice]) -> None:
        models = list(members.values())
        self.subsystems, self._first = np.array(list(members)), models[0]
        self.columns = np.add.outer([slices[i].start for i in members], range(models[0].width))
        self._hazards = np.array([model.hazards for model in models])
        self._part_use = np.array([model.part_use for model in models])
        self._most_of_type = np.array([model.most_of_type for model in models])

    def failure(self, genes: Floats) -> Floats:
        hazards = np.tile(self._hazards, (len(genes), 1))
        return self._first._failure_by_row(_flat(genes), hazards).reshape(genes.shape[:2])

    def use(self, genes: Floats) -> Floats:
        counts = self._first.counts(_flat(genes)).reshape(len(genes), *self._hazards.shape)
        return (counts.swapaxes(0, 1) @ self._part_use).swapaxes(0, 1)

    def _breach(self, genes: Floats) -> Floats:
        return self._first._breach(_flat(genes)).reshape(genes.shape[:2])

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats] | None:
        """Every option's genes, failures and uses, if all have the same options, and few."""
        first, most = self._first, int(self._most_of_type.max())
        size = first.n_types * most
        if first.mixed:
            size = math.comb(first.n_types + (first.most or first.n_types * most), first.n_types)
        is_small = size <= min(_MOST_OPTIONS, _MOST_OPTIONS_IN_ALL / len(self.subsystems))
        if not is_small or (self._most_of_type != first.most_of_type).any():
            return None
        genes = first._all_options()
        of_each = np.repeat(genes[:, None], len(self.subsystems), axis=1)
        return genes, self.failure(of_each), self.use(of_each)


def _is_plain(model: UnrepairedParts) -> bool:
    """Its parts are active and all new, so each uses the same and only the count is ruled."""
    is_active = [type(law) for law in model.laws] == [Active] and not model.may_stand_by
    return is_active and not (model.has_installed or model.has_stock)


def _flat(genes: Floats) -> Floats:
    return genes.reshape(-1, genes.shape[-1])
