"""Structures and fault trees as plain data, evaluated state by state."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np


class AtLeast(NamedTuple):
    k: int
    children: list["Tree"]


class Bridge(NamedTuple):
    children: list["Tree"]


class PathSets(NamedTuple):
    paths: list[list[str]]


class Graph(NamedTuple):
    """Edges are (node, node, subsystem), or (node, node) if sure. Nodes in `failing` fail."""

    edges: list[tuple[str, ...]]
    directed: bool
    failing: Sequence[str] = ()
    terminals: Sequence[str] = ("s", "t")


class FaultGates(NamedTuple):
    """Gates over failures, each after its inputs, and the last the top event. Houses are fixed."""

    gates: dict[str, AtLeast]
    houses: dict[str, bool]


Tree = str | AtLeast | Bridge | PathSets | Graph | FaultGates


def holds(tree: Tree, leaves: Mapping[str, np.ndarray]) -> np.ndarray:
    """Tell in which states a tree is true, given in which each name is."""
    match tree:
        case AtLeast(k, children):
            return sum(holds(child, leaves).astype(int) for child in children) >= k
        case Bridge(children):
            a, b, c, d, e = (holds(child, leaves) for child in children)
            return a & b | c & d | a & e & d | c & e & b
        case PathSets(paths):
            return np.any([np.all([leaves[name] for name in p], axis=0) for p in paths], axis=0)
        case Graph():
            return _joined(tree, leaves)
        case FaultGates(gates, houses):
            happened = {name: ~works for name, works in leaves.items()}
            happened |= {name: np.array(state) for name, state in houses.items()}
            for name, gate in gates.items():
                happened[name] = holds(gate, happened)
            return ~happened[name]
    return leaves[tree]


def _joined(graph: Graph, works: Mapping[str, np.ndarray]) -> np.ndarray:
    """Flood the graph from its first terminal, through the nodes and links that work."""
    edges, directed, failing, (first, *others) = graph
    always = np.ones_like(next(iter(works.values())))
    arcs = edges if directed else [*edges, *((b, a, *carriers) for a, b, *carriers in edges)]
    reached = {first: works[first] if first in failing else always}
    for start, end, *carriers in arcs * len(edges):
        passes = reached.get(start, ~always) & (works[carriers[0]] if carriers else always)
        passes &= works[end] if end in failing else always
        reached[end] = reached.get(end, ~always) | passes
    return np.all([reached[node] for node in others], axis=0)
