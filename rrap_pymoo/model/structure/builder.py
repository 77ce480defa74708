"""Builds the diagram of a circuit that does not split, in the best of several orders.

OxiDD does the work. A circuit that takes less time than loading OxiDD does is built in Python.
"""

import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.structure.diagram import FAILS, WORKS, Diagram, from_nodes, too_large
from rrap_pymoo.model.structure.modules import Assembly
from rrap_pymoo.model.structure.orders import Gates, leaves_of, orders

_MOST_LEAVES_IN_PYTHON, _MOST_STEPS_IN_PYTHON = 100, 4_000
# Every order gets each allowance in turn. The one that comes furthest then gets all that is left.
_TRIAL_NODES = (60_000, 400_000)
_NODES_A_CALL = 4
# OxiDD would reserve 1 GB for its thread's stack.
_STACK_BYTES = 32 << 20


class _OutOfRoomError(Exception):
    pass


def build(gates: Gates, root: int, assembly: Assembly) -> Diagram:
    """Return the diagram of `root`. `gates` come after their inputs."""
    leaves = len(leaves_of(gates))
    if leaves > caps.ENTANGLED_SUBSYSTEMS:
        raise TooLargeError(
            f"The structure is past the limit of {caps.ENTANGLED_SUBSYSTEMS:,} subsystems that do "
            "not split into independent groups. Study its branches one at a time."
        )
    candidates, found = [], []
    for order in orders(gates, root):
        candidates.append(order)
        if leaves <= _MOST_LEAVES_IN_PYTHON:
            assembly.spend(_NODES_A_CALL * sum(len(inputs) for _, inputs in gates.values()))
            with suppress(_OutOfRoomError):
                found.append(_in_python(gates, root, order))
                if found[-1].size <= 2 + 2 * leaves:
                    break
    if found:
        return min(found, key=lambda diagram: diagram.size)
    for room in _TRIAL_NODES:
        best, progress = None, []
        for order in candidates:
            trial = _Trial(gates, root, order, min(room, assembly.room), assembly)
            progress.append(trial.gates_built)
            if trial.size < (best.size if best else np.inf):
                best, room = trial, min(room, 3 * trial.nodes)
        if best:
            return best.diagram()
        candidates = [candidates[index] for index in np.argsort(progress, kind="stable")[::-1]]
    last = _Trial(gates, root, candidates[0], assembly.room, assembly)
    if last.size == np.inf:
        raise too_large()
    return last.diagram()


def _at_least(k: int, inputs: Sequence[Any], choose: Callable[..., Any], *ends: Any) -> Any:
    """Take `inputs` from the deepest up, so that each step only walks the one that it adds."""
    works, fails = ends
    needing: dict[int, Any] = {}
    for seen, child in enumerate(inputs, start=1):
        needing[0] = works
        needing = {
            need: choose(child, needing[need - 1], needing.get(need, fails))
            for need in range(max(1, k - len(inputs) + seen), min(k, seen) + 1)
        }
    return needing[k]


def _in_python(gates: Gates, root: int, order: list[int]) -> Diagram:
    nodes = [(len(order), WORKS, WORKS), (len(order), FAILS, FAILS)]
    nodes += [(depth, WORKS, FAILS) for depth in range(len(order))]
    numbers = {node: number for number, node in enumerate(nodes)}
    chosen: dict[tuple[int, ...], int] = {}

    def choose(test: int, if_works: int, if_fails: int) -> int:
        if test <= FAILS or if_works == if_fails:
            return if_fails if test == FAILS else if_works
        if (key := (test, if_works, if_fails)) not in chosen:
            if len(chosen) > _MOST_STEPS_IN_PYTHON:
                raise _OutOfRoomError
            depth = min(nodes[node][0] for node in key)
            ups, downs = zip(
                *(nodes[node][1:] if nodes[node][0] == depth else (node, node) for node in key),
                strict=True,
            )
            up, down = choose(*ups), choose(*downs)
            if up != down and numbers.setdefault((depth, up, down), len(nodes)) == len(nodes):
                nodes.append((depth, up, down))
            chosen[key] = up if up == down else numbers[depth, up, down]
        return chosen[key]

    built = {leaf: 2 + depth for depth, leaf in enumerate(order)}
    for gate, (k, inputs) in gates.items():
        deepest_first = sorted((built[child] for child in inputs), key=lambda n: -nodes[n][0])
        built[gate] = _at_least(k, deepest_first, choose, WORKS, FAILS)
    kept = {WORKS: WORKS, FAILS: FAILS, built[root]: 2}
    for number in range(built[root], FAILS, -1):
        for child in nodes[number][1:] if number in kept else ():
            kept.setdefault(child, len(kept))
    rows = [(nodes[number][0], kept[nodes[number][1]], kept[nodes[number][2]]) for number in kept]
    depth, up, down = np.array(rows).T
    return from_nodes(depth, up, down, order)


class _Trial:
    """One order, built by OxiDD in at most `room` nodes. `size` is infinite if it ran out."""

    def __init__(
        self, gates: Gates, root: int, order: list[int], room: int, assembly: Assembly
    ) -> None:
        self._order, self.gates_built, self.size = order, 0, np.inf
        manager, calls = _manager(room), 0
        manager.add_vars(len(order))

        def choose(test: Any, if_works: Any, if_fails: Any) -> Any:
            nonlocal calls
            calls += _NODES_A_CALL
            if calls + manager.approx_num_inner_nodes() > room or manager.gc_count():
                raise _OutOfRoomError
            return test.ite(if_works, if_fails)

        try:
            built = {leaf: manager.var(depth) for depth, leaf in enumerate(order)}
            for gate, (k, inputs) in gates.items():
                deepest_first = sorted((built[c] for c in inputs), key=lambda f: -f.node_level())
                built[gate] = _at_least(k, deepest_first, choose, manager.true(), manager.false())
                self.gates_built += 1
            self.nodes = calls + manager.num_inner_nodes()
        except (_OutOfRoomError, MemoryError):
            self.nodes = room + 1
        if self.nodes <= room and not manager.gc_count():
            self._root, self.size = built[root], built[root].node_count()
        assembly.spend(min(self.nodes, room))

    def diagram(self) -> Diagram:
        """Read the nodes back through a file, which is many times quicker than one by one."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "diagram")
            self._root.manager.export_dddmp(path, [self._root], ascii=True)
            with path.open(encoding="ascii") as file:
                head = {}
                while (words := next(file).split()) != [".nodes"]:
                    head[words[0]] = words[1:]
                ends = dict(next(file).split()[1::-1] for _ in range(2))
                rows = np.loadtxt(file, dtype=np.intp, comments=".", ndmin=2)
        number = np.empty(len(rows) + 3, dtype=np.intp)
        number[[int(ends["T"]), int(ends["F"])]] = WORKS, FAILS
        number[rows[:, 0]] = np.arange(2, len(rows) + 2)
        depth, up, down = (
            np.concatenate([[WORKS, FAILS], column])
            for column in (rows[:, 1], number[rows[:, 2]], number[rows[:, 3]])
        )
        return from_nodes(
            depth, up, down, [self._order[int(variable)] for variable in head[".ids"]]
        )


def _manager(room: int) -> Any:
    from oxidd.bdd import BDDManager

    os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
    # It collects garbage when nearly full. The margin keeps that past the point of giving up.
    return BDDManager(int(1.12 * room) + 80_000, max(1 << 14, room // 2), 1)
