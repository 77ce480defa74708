"""Compiled structures against a sum over every state of their subsystems."""

import copy
import itertools
import pickle
from random import Random

import numpy as np
import pytest

from benchmarks.soak.oracle.structures import Graph, holds
from rrap_pymoo import Blocks, InputError, Network
from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.structure import builder, diagram, modules
from rrap_pymoo.model.structure.compiled import Structure


def close(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def all_states(names):
    states = np.array(list(itertools.product([True, False], repeat=len(names))))
    return states, dict(zip(names, states.T, strict=True))


def random_blocks(random):
    names = [f"x{i}" for i in range(random.randint(2, 11))]
    states, works = all_states(names)
    blocks, unused = {}, random.sample(names, len(names))
    while len(unused) > 1 or not blocks:
        inputs = [unused.pop(0) for _ in range(min(len(unused), random.randint(1, 3)))]
        inputs += random.choices(list(works), k=random.choice([0, 0, 1, 1, 2]))
        k = random.choice([1, len(inputs), random.randint(1, len(inputs))])
        name = f"g{len(blocks)}"
        blocks[name] = f"kofn({k}, {', '.join(inputs)})"
        works[name] = sum(works[own].astype(int) for own in inputs) >= k
        unused.insert(random.randint(0, len(unused)), name)
    return Blocks(name, blocks), names, states, works[name]


def random_network(random):
    nodes = [f"n{i}" for i in range(random.randint(2, 7))]
    failing = random.sample(nodes, min(len(nodes), random.choice([0, 0, 1, 3])))
    pairs = [(random.choice(nodes[:i]), nodes[i]) for i in range(1, len(nodes))]
    pairs += [random.choices(nodes, k=2) for _ in range(random.randint(0, 9))]
    pool = [f"e{i}" for i in range(11 - len(failing))]
    edges = []
    for index, pair in enumerate(random.sample(pairs, len(pairs))):
        own = random.choice([[], [random.choice(pool + failing)], *[[pool[index % len(pool)]]] * 8])
        edges.append((*pair, *own))
    directed = random.random() < 0.35
    if directed or random.random() < 0.4:
        ends = [nodes[0], nodes[-1]]
        network = Network(edges, *ends, directed, failing)
    else:
        ends = random.sample(nodes, random.randint(2, len(nodes)))
        network = Network(edges, nodes=failing, terminals=ends)
    names = list(dict.fromkeys([*(name for edge in edges for name in edge[2:]), *failing]))
    states, up = all_states(names)
    sound = {node: up[node] if node in failing else np.ones(len(states), bool) for node in nodes}
    reached = dict.fromkeys(nodes, np.zeros(len(states), bool)) | {ends[0]: sound[ends[0]]}
    arcs = edges if directed else edges + [(b, a, *own) for a, b, *own in edges]
    for start, end, *own in arcs * len(nodes):
        reached[end] = reached[end] | reached[start] & sound[end] & (up[own[0]] if own else True)
    return network, names, states, np.all([reached[end] for end in ends], axis=0)


def check(make, seed):
    random = Random(seed)
    arrangement, names, states, works = make(random)
    if works.all():
        with pytest.raises(InputError, match="never fails"):
            Structure.of_system(arrangement, names)
        return
    structure = Structure.of_system(arrangement, names)

    def summed(q):
        return np.where(states, 1 - q, q)[~works].prod(axis=1).sum()

    q = np.array([[random.random() * scale for _ in names] for scale in (1, 1e-20)])
    assert structure.failure(q) == close([summed(own) for own in q])
    forced = np.eye(len(names), dtype=bool)
    slopes = [summed(np.where(f, 1, q[0])) - summed(np.where(f, 0, q[0])) for f in forced]
    assert structure.importance(q)[0] == pytest.approx(slopes, abs=1e-13)
    assert all(abs(slopes[own]) < 1e-15 for own in structure.idle)

    values = list(q[0])
    for module in structure.modules:
        values.append(module.diagram.failure(np.array(values)[:, None])[0])
    assert values[-1] == close(summed(q[0]))
    children = [child for module in structure.modules for child in module.children]
    assert sorted(children + structure.idle) == list(range(len(values) - 1))


@pytest.mark.parametrize("make", [random_blocks, random_network])
def test_failure_importance_and_modules_match_a_sum_over_states(make):
    for seed in range(400):
        check(make, seed)


def test_networks_too_large_to_sum_over_fail_where_a_flood_does():
    for seed in range(60):
        random, nodes = Random(seed), [f"n{i}" for i in range(20)]
        pairs = [(random.choice(nodes[max(0, i - 4) : i]), nodes[i]) for i in range(1, 20)]
        pairs += [random.sample(nodes[i : i + 5], 2) for i in random.choices(range(16), k=18)]
        edges = [(*pair, f"e{i}") for i, pair in enumerate(pairs)]
        failing, directed = random.sample(nodes, seed % 5), seed % 3 == 0
        if directed:
            ends = [nodes[0], random.choice(nodes[8:])]
            network = Network(edges, *ends, True, failing)
        else:
            ends = random.sample(nodes, random.choice([2, 5, 20]))
            network = Network(edges, nodes=failing, terminals=ends)
        names = [*(edge[2] for edge in edges), *failing]
        up = np.random.default_rng(seed).random((300, len(names))) > 0.15
        works = holds(Graph(edges, directed, failing, ends), dict(zip(names, up.T, strict=True)))
        assert Structure.of_system(network, names).failure(1.0 * ~up) == pytest.approx(1.0 * ~works)


def test_the_library_builds_what_python_does(monkeypatch):
    monkeypatch.setattr(builder, "_MOST_LEAVES_IN_PYTHON", 0)
    for seed in range(40):
        check(random_blocks, seed)
    monkeypatch.setattr(builder, "_TRIAL_NODES", (10,))
    for seed in range(40, 60):
        check(random_blocks, seed)


def test_nested_modules_flow_as_their_one_diagram_does(monkeypatch):
    monkeypatch.setattr(modules.Nested, "quickest", lambda self: self)
    for seed in range(100):
        check(random_blocks, seed)
        arrangement, names, *_ = random_blocks(Random(seed))
        q, p = np.random.default_rng(seed).random((2, len(names), 3))
        for block in Structure.of_system(arrangement, names).blocks:
            flat = diagram.Diagram.of((own.subsystem, own.up, own.down) for own in block.levels)
            nested, plain = block.flows(q, p), flat.flows(q, p)
            rows = [flat.subsystems.index(own) for own in block.subsystems]
            assert nested.failure == close(plain.failure)
            assert nested.through_failed == close(plain.through_failed[rows])
            assert nested.through_working == close(plain.through_working[rows])


def grid(side, **ends):
    links = [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    links += [(i, i + side) for i in range(side * side - side)]
    Random(side).shuffle(links)
    edges = [(*link, f"e{i}") for i, link in enumerate(links)]
    return Structure.of_system(Network(edges, **ends), [edge[2] for edge in edges])


def test_a_shuffled_grid_has_its_known_values():
    q = np.full(112, 0.1)
    assert grid(8, source=0, sink=63).failure(q) == close(0.024338735517928)
    assert grid(8, terminals=range(64)).failure(q) == close(0.074971783470062)
    # Only the two links at either corner cut it, to second order.
    assert grid(8, source=0, sink=63).failure(np.full(112, 1e-20)) == close(2e-40)


@pytest.mark.parametrize("designs", [1, 5, 70])
def test_the_compiled_kernel_changes_no_digit(designs, monkeypatch):
    (block,) = grid(5, source=0, sink=24).blocks
    q, p = np.random.default_rng(0).random((2, 40, designs))
    found = []
    for seconds in (np.inf, 0):
        monkeypatch.setattr(diagram, "_SECONDS_TO_LOAD", seconds)
        found.append(np.vstack([block.failure(q), *vars(block.flows(q, p)).values()]))
    assert (found[0] == found[1]).all()


def test_series_and_parallel_links_become_gates():
    edges = ["sa1", "ab2", "ab3", "bt4", "bx5"]
    structure = Structure.of_system(Network(list(map(tuple, edges)), "s", "t"), "12345")
    pair, whole = structure.modules
    assert pair.is_parallel and sorted(pair.children) == [1, 2]
    assert whole.is_series and sorted(structure.singles) == [0, 3] and structure.idle == [4]


def test_what_lies_beyond_a_directed_sink_makes_no_difference():
    near = list(itertools.permutations(["s", *"abcde", "t"], 2))
    failures = []
    for links in (near, [*near, ("t", "x"), *itertools.permutations("xyz", 2)]):
        edges = [(*link, "".join(link)) for link in links]
        structure = Structure.of_system(Network(edges, "s", "t", True), [e[2] for e in edges])
        failures.append(structure.failure(np.full(len(edges), 0.5)))
    assert failures[1] == close(failures[0])


def test_changed_blocks_are_compiled_again():
    blocks = Blocks("pair", {"pair": "series(a, b)"})
    before = Structure.of_system(blocks, "ab")
    blocks.blocks["pair"] = "parallel(a, b)"
    q = np.full(2, 0.1)
    assert [before.failure(q), Structure.of_system(blocks, "ab").failure(q)] == close([0.19, 0.01])


def test_blocks_may_nest_deeply_and_double_at_each_step():
    names = [f"x{i}" for i in range(1501)]
    blocks = {
        f"g{i}": f"{('series', 'parallel')[i % 2]}(x{i}, g{i + 1}, g{i + 1})" for i in range(1500)
    }
    structure = Structure.of_system(Blocks("g0", blocks | {"g1500": "x1500"}), names)
    # The fixed point of q = 0.1 + 0.9 * 0.1 * q.
    for own in (structure, copy.deepcopy(structure), pickle.loads(pickle.dumps(structure))):
        assert own.failure(np.full(1501, 0.1)) == close(0.1 / 0.91)


@pytest.mark.parametrize(
    "text",
    [
        "series(parallel(a, b), ...)",
        "parallel(a, b), ...",
        "c, parallel(a, b), series(d), ...",
        "parallel(a, b) …",
        "series(c, parallel(a, b), d, ... )",
        Blocks("series(pair, ...)", {"pair": "parallel(a, b)"}),
    ],
)
def test_dots_put_the_other_subsystems_in_series(text):
    failure = Structure.of_system(text, "abcd").failure(np.full(4, 0.1))
    assert failure == close(1 - 0.99 * 0.81)


LINE = [("s", "m", "a"), ("m", "t", "b")]


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        (lambda: "parallel(a, ...)", "must come last"),
        (lambda: "series(..., a)", "must come last"),
        (lambda: "series(a)", "leaves out subsystem 'b'"),
        (lambda: Blocks("x", {"x": "series(a, y)", "y": "parallel(b, x)"}), "uses itself"),
        (lambda: Blocks("series(a, b)", {"x": "a"}), "never uses block 'x'"),
        (lambda: Blocks("series(a, b)", {"a": "b"}), "both named 'a'"),
        (lambda: Blocks("pear", {"pair": "series(a, b)"}), "Did you mean 'pair'"),
        (lambda: Blocks("x", {"x": "series(a, b"}), "Block 'x'"),
        (lambda: Blocks("x", {"x": 3}), "as text"),
        (lambda: Network(LINE, "s"), "no sink"),
        (lambda: Network(LINE, "s", "t", terminals=["s", "t"]), "one or the other"),
        (lambda: Network(LINE, terminals=["s"]), "at least two"),
        (lambda: Network(LINE, terminals="st"), "list of nodes"),
        (lambda: Network(LINE, directed=True, terminals=["s", "t"]), "source and a sink"),
        (lambda: Network(LINE, "s", "t", nodes=["q"]), "Unknown node 'q'"),
        (lambda: Network(LINE, "s", "t", nodes=["m"]), "Unknown subsystem 'm'"),
        (lambda: Network(LINE, "t", "s", directed=True), "No edges lead"),
    ],
)
def test_mistakes_are_named(stated, words):
    with pytest.raises(InputError, match=words):
        Structure.of_system(stated(), "ab")


def test_structures_past_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(caps, "DIAGRAM_NODES", 100_000)
    with pytest.raises(TooLargeError, match="100,000 nodes"):
        grid(10, source=0, sink=99)
    names, random = [f"x{i}" for i in range(120)], Random(0)
    paths = [f"series({', '.join(random.sample(names, 3))})" for _ in range(400)]
    with pytest.raises(TooLargeError, match="100,000 nodes"):
        Structure.of_system(f"parallel({', '.join(paths)}), ...", names)
    edges = [(a, b, f"{a}-{b}") for a, b in itertools.combinations(range(70), 2)]
    with pytest.raises(TooLargeError, match="64 nodes"):
        Structure.of_system(Network(edges, 0, 1), [edge[2] for edge in edges])
