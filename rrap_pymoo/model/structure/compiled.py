"""A coherent structure: subsystem failure probabilities in, the system's out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from rrap_pymoo.errors import InputError, listing, unknown
from rrap_pymoo.model.arrays import Floats, failure_of, hazard_of
from rrap_pymoo.model.structure.circuit import split
from rrap_pymoo.model.structure.expression import (
    Arrangement,
    Blocks,
    Bridge,
    Network,
    Node,
    Paths,
    names_in,
    nodes_in,
)
from rrap_pymoo.model.structure.modules import Assembly, Nested
from rrap_pymoo.model.structure.network import compile_network
from rrap_pymoo.model.structure.orders import Gates
from rrap_pymoo.model.structure.parser import parse_structure

_BRIDGE_PATHS = ((0, 1), (2, 3), (0, 3, 4), (1, 2, 4))
# A changed copy of a problem takes over its structure, which may have taken seconds to compile.
_in_use: "WeakValueDictionary[Any, Structure]" = WeakValueDictionary()


class Structure:
    """An arrangement compiled into independent modules.

    `modules` lists them with children first and the whole system last. The system is also in series
    `singles`, the subsystems whose failure alone is the system's, and `blocks`, the rest. A
    subsystem that makes no difference may be in none of these. Arrays of probabilities have the
    subsystem on their last axis.
    """

    def __init__(self, tree: Node, names: Sequence[str]) -> None:
        index = {name: position for position, name in enumerate(names)}
        for name in names_in(tree):
            if name not in index:
                raise unknown("subsystem", name, names)
        self.tree = tree
        self.names = tuple(names)
        self._stated: Arrangement | None = None
        assembly = Assembly(size := len(names))
        if isinstance(tree, Network):
            root = compile_network(tree, index, assembly)
        else:
            root = split(*_circuit(tree, index), assembly)
        self.modules = assembly.finished(root)
        top = self.modules[-1]
        pieces = top.children if top.is_series else [size + len(self.modules) - 1]
        self.singles = np.array([piece for piece in pieces if piece < size], dtype=int)
        self.blocks = tuple(
            Nested(self.modules, piece, size).quickest() for piece in pieces if piece >= size
        )

    @classmethod
    def of_system(cls, arrangement: Arrangement, names: Sequence[str]) -> "Structure":
        """Compile a system's structure, which must place every subsystem."""
        if not isinstance(arrangement, str | Blocks | Network | Paths):
            raise InputError(
                f"The structure is {arrangement!r}; give text, Blocks, a Network or Paths."
            )
        if isinstance(arrangement, Blocks):
            arrangement = replace(arrangement)  # A copy, which its caller cannot change.
        if (structure := _in_use.get((arrangement, tuple(names)))) is None:
            tree = _tree(arrangement, names)
            placed = set(names_in(tree))
            left_out = [repr(name) for name in names if name not in placed]
            if left_out and placed.issubset(names):
                dots = ", or end the outermost series with ..." * isinstance(arrangement, str)
                raise InputError(
                    f"The structure leaves out subsystem {listing(left_out)}; place it or remove "
                    f"it{dots or '.'}"
                )
            structure = _in_use[arrangement, tuple(names)] = cls(tree, names)
            structure._stated = arrangement
        return structure

    @cached_property
    def idle(self) -> list[int]:
        """The subsystems that are in no module, since they make no difference."""
        placed = {child for module in self.modules for child in module.children}
        return [index for index in range(len(self.names)) if index not in placed]

    def __getstate__(self) -> dict[str, Any]:
        # Named blocks can nest deeper than pickle and deepcopy can follow.
        return vars(self) | ({"tree": None} if isinstance(self._stated, Blocks) else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self._stated, Blocks):
            self.tree = _tree(self._stated, self.names)

    def __deepcopy__(self, memo: object) -> "Structure":
        return self

    def failure(self, q: Floats) -> Floats:
        """Return the system's failure probability."""
        columns = _by_subsystem(q)
        blocks = [block.failure(columns)[None] for block in self.blocks]
        pieces = np.concatenate([columns[self.singles], *blocks])
        total = pieces[0] if len(pieces) == 1 else failure_of(hazard_of(pieces).sum(axis=0))
        return total.reshape(q.shape[:-1])

    def importance(self, q: Floats) -> Floats:
        """Return each subsystem's Birnbaum importance: the slope of `failure` in its `q`."""
        columns = _by_subsystem(q)
        flows = [block.flows(columns, 1 - columns) for block in self.blocks]
        working = 1 - np.vstack([columns[self.singles], *(flow.failure for flow in flows)])
        others = np.ones_like(working)
        others[1:] = np.cumprod(working[:-1], axis=0)
        others[:-1] *= np.cumprod(working[:0:-1], axis=0)[::-1]
        importance = np.zeros_like(columns)
        importance[self.singles] = others[: len(self.singles)]
        for block, flow, rest in zip(self.blocks, flows, others[len(self.singles) :], strict=True):
            importance[block.subsystems] = flow.importance * rest
        return importance.T.reshape(q.shape)


def _by_subsystem(q: Floats) -> Floats:
    return np.ascontiguousarray(q.reshape(-1, q.shape[-1]).T, dtype=float)


def _tree(arrangement: Arrangement, names: Sequence[str]) -> Node:
    if isinstance(arrangement, Blocks):
        return parse_structure(arrangement.top, names, arrangement.blocks)
    return parse_structure(arrangement, names) if isinstance(arrangement, str) else arrangement


def _circuit(tree: Node, index: Mapping[str, int]) -> tuple[Gates, int]:
    gates: Gates = {}
    numbers, fresh = {}, count(-1, -1)

    def gate(k: int, inputs: Sequence[int]) -> int:
        gates[number := next(fresh)] = k, inputs
        return number

    def either(paths: Sequence[Sequence[int]]) -> int:
        return gate(1, [gate(len(path), path) for path in paths])

    for node in nodes_in(tree):
        assert not isinstance(node, Network)
        if isinstance(node, str):
            numbers[id(node)] = index[node]
        elif isinstance(node, Paths):
            numbers[id(node)] = either([[index[name] for name in path] for path in node.paths])
        else:
            inputs = [numbers[id(child)] for child in node.children]
            if isinstance(node, Bridge):
                numbers[id(node)] = either([[inputs[i] for i in path] for path in _BRIDGE_PATHS])
            else:
                numbers[id(node)] = gate(node.k, inputs)
    return gates, numbers[id(tree)]
