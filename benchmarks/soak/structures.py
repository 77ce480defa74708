"""Random structures and fault trees, and how the package is told of them."""

from itertools import pairwise
from random import Random

from benchmarks.soak.case import weighted
from benchmarks.soak.oracle.structures import AtLeast, Bridge, Graph, PathSets, Tree
from rrap_pymoo import Network, Paths


def any_structure(random: Random, names: list[str]) -> Tree:
    kind = weighted(random, {"series": 3, "nested": 4, "shared": 1, "network": 2})
    if kind == "series" or len(names) == 1:
        return AtLeast(len(names), names)
    if kind == "network" and len(names) > 3:
        return paths(random, names, 2) if random.random() < 0.5 else graph(random, names)
    leaves = names + random.choices(names, k=2 * (kind == "shared"))
    return nested(random, random.sample(leaves, len(leaves)), bridges=True)


def nested(random: Random, leaves: list[str], *, bridges: bool) -> Tree:
    if len(leaves) == 1:
        return leaves[0]
    is_bridge = bridges and len(leaves) >= 5 and random.random() < 0.5
    count = 5 if is_bridge else random.randint(2, min(3, len(leaves)))
    cuts = [0, *sorted(random.sample(range(1, len(leaves)), count - 1)), len(leaves)]
    children = [nested(random, leaves[a:b], bridges=bridges) for a, b in pairwise(cuts)]
    return Bridge(children) if is_bridge else AtLeast(random.randint(1, count), children)


def paths(random: Random, names: list[str], least: int) -> PathSets:
    """Return sets of which none holds another, so that every subsystem matters."""
    sets: list[list[str]] = []
    while len(sets) < least or len({name for path in sets for name in path}) < len(names):
        new = random.sample(names, min(random.choice([2, 3, 3, 3, 4, 4]), len(names) - 1))
        sets = [old for old in sets if not (set(old) <= set(new) or set(new) <= set(old))]
        sets.append(new)
    return PathSets(sets)


def graph(random: Random, names: list[str]) -> Graph:
    """Return a chain from `s` to `t`, with edges that skip some of its nodes."""
    nodes = ["s", *(f"n{i}" for i in range(len(names) // 2)), "t"]
    skips = list(zip(nodes, nodes[2:], strict=False))
    further = list(zip(nodes, nodes[3:], strict=False))
    pairs = list(pairwise(nodes))
    pairs += random.sample(skips + further[: random.randint(0, 2)], len(names) - len(pairs))
    shuffled = random.sample(names, len(names))
    edges = [(*pair, name) for pair, name in zip(pairs, shuffled, strict=True)]
    return Graph(edges, random.random() < 0.25)


def failure_modes(random: Random, names: list[str]) -> list[tuple[int, int, Tree]]:
    return [
        (
            random.randint(1, 10),
            random.randint(1, 10),
            nested(random, random.choices(names, k=random.randint(1, 5)), bridges=False),
        )
        for _ in range(random.randint(1, 3))
    ]


def stated(tree: Tree, every: str = "series", some: str = "parallel") -> str | Network | Paths:
    match tree:
        case AtLeast(k, children):
            gate = {1: f"{some}(", len(children): f"{every}("}.get(k, f"kofn({k}, ")
            return f"{gate}{', '.join(stated(child, every, some) for child in children)})"
        case Bridge(children):
            return f"bridge({', '.join(map(stated, children))})"
        case PathSets(sets):
            return Paths(sets)
        case Graph(edges, directed):
            return Network(edges, "s", "t", directed)
    return tree
