"""Orders in which a circuit's diagram may test its leaves.

The order decides the diagram's size, and no one rule is best: on industrial fault trees each of
these is at times several times better than the others.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

Gates = dict[int, tuple[int, Sequence[int]]]
"""Each gate's `k` and inputs. Gates have negative numbers; leaves are subsystems and modules."""

_MOST_STEPS = 1_000_000


def walk(gates: Gates, root: int, skipped: Container[int] = ()) -> Iterator[int]:
    """Yield each gate under `root` once, after its inputs."""
    seen, stack = {root}, [(root, iter(gates[root][1]))] if root < 0 else []
    while stack:
        for child in stack[-1][1]:
            if child < 0 and child not in seen and child not in skipped:
                seen.add(child)
                stack.append((child, iter(gates[child][1])))
                break
        else:
            yield stack.pop()[0]


def leaves_of(gates: Gates) -> list[int]:
    return list(dict.fromkeys(c for _, inputs in gates.values() for c in inputs if c >= 0))


def orders(gates: Gates, root: int) -> Iterator[list[int]]:
    """Yield different orders, the one as written first. `gates` come after their inputs."""
    seen = []
    for rule in (_as_written, _by_weight, _by_forces, _shared_first, _fewest_new, _as_listed):
        if (order := rule(gates, root)) and order not in seen:
            seen.append(order)
            yield order


def _as_written(gates: Gates, root: int) -> list[int]:
    return _depth_first(gates, root, lambda child: 0)


def _as_listed(gates: Gates, root: int) -> list[int]:
    return sorted(leaves_of(gates))


def _shared_first(gates: Gates, root: int) -> list[int]:
    uses = Counter(child for _, inputs in gates.values() for child in inputs)
    size = _sizes(gates)
    return _depth_first(gates, root, lambda child: (-uses[child], -size.get(child, 1)))


def _by_weight(gates: Gates, root: int) -> list[int]:
    """Share a weight from the root down, take out the heaviest leaf, and repeat (Minato, 1990)."""
    live = {gate: inputs for gate, (_, inputs) in gates.items()}
    at_once = 1 + len(leaves_of(gates)) * sum(map(len, live.values())) // _MOST_STEPS
    order: list[int] = []
    while live:
        weight = {root: 1.0}
        for gate, inputs in reversed(live.items()):
            for child in inputs:
                weight[child] = weight.get(child, 0.0) + weight[gate] / len(inputs)
        heaviest = sorted((c for c in weight if c >= 0), key=lambda c: -weight[c])[:at_once]
        order += heaviest
        gone = set(heaviest)
        for gate, inputs in list(live.items()):
            live[gate] = [child for child in inputs if child not in gone]
            if not live[gate]:
                gone.add(gate)
                del live[gate]
    return order


def _by_forces(gates: Gates, root: int) -> list[int]:
    """Move everything towards the centres of the gates that it touches (Aloul's FORCE, 2003)."""
    size = _sizes(gates)
    order = _depth_first(gates, root, lambda child: -size.get(child, 1))
    start = {leaf: float(place) for place, leaf in enumerate(order)}
    for gate, (_, inputs) in gates.items():
        start[gate] = sum(start[child] for child in inputs) / len(inputs)
    index = {node: position for position, node in enumerate(start)}
    groups, members = np.array(
        [(row, index[c]) for row, gate in enumerate(gates) for c in (gate, *gates[gate][1])]
    ).T
    places = np.array(list(start.values()))
    for _ in range(40):
        centres = np.bincount(groups, places[members]) / np.bincount(groups)
        pulled = np.bincount(members, centres[groups]) / np.bincount(members)
        places = pulled.argsort(kind="stable").argsort().astype(float)
    return sorted(order, key=lambda leaf: places[index[leaf]])


def _fewest_new(gates: Gates, root: int) -> list[int]:
    """Go down into the input that has the fewest leaves still to place."""
    leaves = leaves_of(gates)
    pairs = sum(len(inputs) ** 2 for _, inputs in gates.values())
    if pairs * (1 + len(leaves) // 500) > _MOST_STEPS:
        return []
    uses = Counter(child for _, inputs in gates.values() for child in inputs)
    below = {leaf: 1 << bit for bit, leaf in enumerate(leaves)}
    for gate, (_, inputs) in gates.items():
        below[gate] = reduce(or_, (below[child] for child in inputs))
    order, unplaced, stack = [], below[root], [[root]]
    while stack:
        if rest := [child for child in stack.pop() if below[child] & unplaced]:
            best = min(rest, key=lambda c: ((below[c] & unplaced).bit_count(), -uses[c]))
            stack.append(rest)
            if best < 0:
                stack.append(list(gates[best][1]))
            else:
                order.append(best)
                unplaced ^= below[best]
    return order


def _sizes(gates: Gates) -> dict[int, float]:
    """Count the leaves under each gate, with repeats."""
    size: dict[int, float] = {}
    for gate, (_, inputs) in gates.items():
        size[gate] = min(1e300, sum(size.get(child, 1.0) for child in inputs))
    return size


def _depth_first(gates: Gates, root: int, key: Callable[[int], Any]) -> list[int]:
    seen: dict[int, None] = {}
    waiting = [root]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen[node] = None
            waiting += sorted(gates[node][1], key=key)[::-1] if node < 0 else ()
    return [node for node in seen if node >= 0]
