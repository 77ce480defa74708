"""Structures and fault trees as plain data, evaluated state by state."""

from collections.abc import Mapping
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
    """Edges are (node, node, subsystem), and the terminals are `s` and `t`."""

    edges: list[tuple[str, str, str]]
    directed: bool


Tree = str | AtLeast | Bridge | PathSets | Graph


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
        case Graph(edges, directed):
            arcs = edges if directed else [*edges, *((b, a, name) for a, b, name in edges)]
            reached = {"s": True}
            for start, end, name in arcs * len(edges):
                reached[end] = reached.get(end, False) | reached.get(start, False) & leaves[name]
            return reached["t"]
    return leaves[tree]
