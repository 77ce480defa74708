"""Random structures and fault trees, and how the package is told of them."""

from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.soak.case import weighted
from benchmarks.soak.oracle.structures import AtLeast, Bridge, FaultGates, Graph, PathSets, Tree
from rrap_pymoo import Network, Paths, load_problem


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


def mesh(random: Random, names: list[str]) -> Graph:
    """Return a network with some of: failing nodes, sure links, shared links, more terminals."""
    failing = random.sample(names, random.choice([0, 1, 2, 3, len(names) // 2, len(names)]))
    links = [name for name in names if name not in failing]
    nodes = [*failing, *(f"n{i}" for i in range(max(2 * (not links), 5 - len(failing))))]
    random.shuffle(nodes)
    pairs = [(random.choice(nodes[max(0, i - 2) : i]), nodes[i]) for i in range(1, len(nodes))]
    while len(pairs) < max(len(links), 2 * len(nodes) - random.randint(1, 3)):
        pairs.append(tuple(random.sample(nodes, 2)))
    edges = []
    for index, pair in enumerate(random.sample(pairs, len(pairs))):
        # A link is sure only beside a node that fails, so that the network still can.
        is_sure = not links or (set(pair) & set(failing) and random.random() < 0.8)
        carriers = links[index : index + 1] or ([] if is_sure else [random.choice(links)])
        edges.append((*pair, *carriers))
    directed = random.random() < 0.2
    terminals = [nodes[0], nodes[-1]]
    if not directed and random.random() < 0.7:
        terminals = random.sample(nodes, random.choice([3, 3, 4, len(nodes)]))
    if not links and not set(terminals) & set(failing):
        edges = [(*edge, random.choice(failing)) for edge in edges]
    return Graph(edges, directed, failing, terminals)


def fault_gates(random: Random, names: list[str]) -> FaultGates:
    """Return gates that share events and each other, with nested formulas and house events."""
    gates: dict[str, AtLeast] = {}
    unused, sharing = random.sample(names, len(names)), random.choice([1, 2, 2, 3])
    while len(unused) > 1:
        inputs: list[Tree] = [unused.pop(0) for _ in range(min(len(unused), random.randint(1, 3)))]
        others = [name for name in (*names, *gates) if name not in inputs]
        inputs += random.sample(others, random.randint(len(inputs) == 1, sharing))
        if random.random() < 0.2:
            inputs.append(AtLeast(random.randint(1, 2), random.sample(names, 2)))
        k = random.choice([1, 2, len(inputs), random.randint(1, len(inputs))])
        if random.random() < 0.15:
            inputs.append(house := random.choice(["on", "off"]))
            k += house == "on"
        gates[name := f"g{len(gates)}"] = AtLeast(k, inputs)
        unused.insert(random.randint(len(unused) // 2, len(unused)), name)
    return FaultGates(gates, {"on": True, "off": False})


def open_psa(tree: FaultGates) -> str:
    """Write the tree out, with a probability of 0.1 for each basic event."""
    events: dict[Tree, str] = {}

    def formula(node: Tree) -> str:
        if not isinstance(node, AtLeast):
            if node in tree.gates or node in tree.houses:
                return f'<{"gate" if node in tree.gates else "house-event"} name="{node}"/>'
            events[node] = f'<define-basic-event name="{node}"><float value="0.1"/>'
            return f'<basic-event name="{node}"/>'
        tag = {1: "or", len(node.children): "and"}.get(node.k, f'atleast min="{node.k}"')
        return f"<{tag}>{''.join(map(formula, node.children))}</{tag.split()[0]}>"

    gates = [f'<define-gate name="{n}">{formula(g)}</define-gate>' for n, g in tree.gates.items()]
    basics = (f"{text}</define-basic-event>" for text in events.values())
    houses = (
        f'<define-house-event name="{n}"><constant value="{str(on).lower()}"/></define-house-event>'
        for n, on in tree.houses.items()
    )
    return (
        f'<opsa-mef><define-fault-tree name="random">{"".join(gates)}</define-fault-tree>'
        f"<model-data>{''.join([*houses, *basics])}</model-data></opsa-mef>"
    )


def failure_modes(random: Random, names: list[str]) -> list[tuple[int, int, Tree]]:
    return [
        (
            random.randint(1, 10),
            random.randint(1, 10),
            nested(random, random.choices(names, k=random.randint(1, 5)), bridges=False),
        )
        for _ in range(random.randint(1, 3))
    ]


def stated(tree: Tree, every: str = "series", some: str = "parallel") -> Any:
    match tree:
        case AtLeast(k, children):
            gate = {1: f"{some}(", len(children): f"{every}("}.get(k, f"kofn({k}, ")
            return f"{gate}{', '.join(stated(child, every, some) for child in children)})"
        case Bridge(children):
            return f"bridge({', '.join(map(stated, children))})"
        case PathSets(sets):
            return Paths(sets)
        case Graph(edges, directed, failing, (source, sink)):
            return Network(edges, source, sink, directed, failing)
        case Graph(edges, _, failing, terminals):
            return Network(edges, nodes=failing, terminals=terminals)
        case FaultGates():
            with TemporaryDirectory() as folder:
                (path := Path(folder, "tree.xml")).write_text(open_psa(tree))
                return load_problem(path).arguments["structure"]
    return tree
