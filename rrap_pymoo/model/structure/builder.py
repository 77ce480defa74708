"""Turns an arrangement of subsystems into a reduced, ordered binary decision diagram."""

from collections import defaultdict, deque
from collections.abc import Sequence

from rrap_pymoo.errors import InputError, TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.structure.expression import Bridge, Gate, Network, Node, Paths, names_in

WORKS, FAILS = 0, 1


class DiagramBuilder:
    """Holds nodes as `(level, node if the subsystem works, node if it fails)`."""

    def __init__(self, tree: Node, names: Sequence[str]) -> None:
        self.order = _variable_order(tree, names)
        self._level = {name: level for level, name in enumerate(self.order)}
        bottom = len(self.order)
        self.nodes = [(bottom, WORKS, WORKS), (bottom, FAILS, FAILS)]
        self._ids: dict[tuple[int, int, int], int] = {}
        self._joined: dict[tuple[int, int, int], int] = {}
        self._steps = 0
        self.root = self._build(tree)

    def _build(self, tree: Node) -> int:
        if isinstance(tree, str):
            return self._node(self._level[tree], WORKS, FAILS)
        if isinstance(tree, Network):
            return self._network(tree)
        if isinstance(tree, Paths):
            return self._paths([[self._build(name) for name in path] for path in tree.paths])
        children = [self._build(child) for child in tree.children]
        if isinstance(tree, Bridge):
            a, b, c, d, e = children
            return self._paths([[a, b], [c, d], [a, d, e], [b, c, e]])
        assert isinstance(tree, Gate)
        return self._at_least(tree.k, children)

    def _paths(self, paths: list[list[int]]) -> int:
        return self._at_least(1, [self._at_least(len(path), path) for path in paths])

    def _at_least(self, k: int, children: list[int]) -> int:
        # From the deepest child up, so that each step only walks the child that it adds.
        children = sorted(children, key=lambda child: -self.nodes[child][0])
        needing: dict[int, int] = {}
        for seen, child in enumerate(children, start=1):
            needing[0] = WORKS
            needing = {
                need: self._either(
                    self._both(child, needing.get(need - 1, FAILS)), needing.get(need, FAILS)
                )
                for need in range(max(1, k - len(children) + seen), min(k, seen) + 1)
            }
        return needing[k]

    def _network(self, network: Network) -> int:
        links = _links(network)
        reached: dict[str, int] = defaultdict(lambda: FAILS, {network.source: WORKS})
        changed = deque([network.source])
        while changed:
            here = changed.popleft()
            for there, name in links[here]:
                grown = self._either(reached[there], self._both(reached[here], self._build(name)))
                if grown != reached[there] and there != network.sink and there not in changed:
                    changed.append(there)
                reached[there] = grown
        if reached[network.sink] == FAILS:
            raise InputError(
                f"No edges lead from {network.source!r} to {network.sink!r}; add the missing edge."
            )
        return reached[network.sink]

    def _both(self, first: int, second: int) -> int:
        return self._join(FAILS, first, second)

    def _either(self, first: int, second: int) -> int:
        return self._join(WORKS, first, second)

    def _join(self, deciding: int, first: int, second: int) -> int:
        """Combine two diagrams, where either one reaching `deciding` settles the result."""

        def known(a: int, b: int) -> int | None:
            if deciding in (a, b):
                return deciding
            if a <= FAILS or a == b:
                return b
            return a if b <= FAILS else self._joined.get((deciding, a, b))

        self._step()
        # A stack, since a long chain of subsystems is deeper than Python's recursion allows.
        pending = [(first, second)]
        while (result := known(first, second)) is None:
            self._step()
            a, b = pending[-1]
            (level_a, *next_a), (level_b, *next_b) = self.nodes[a], self.nodes[b]
            level = min(level_a, level_b)
            a_up, a_down = next_a if level_a == level else (a, a)
            b_up, b_down = next_b if level_b == level else (b, b)
            if (up := known(a_up, b_up)) is None:
                pending.append((a_up, b_up))
            elif (down := known(a_down, b_down)) is None:
                pending.append((a_down, b_down))
            else:
                self._joined[deciding, a, b] = self._node(level, up, down)
                pending.pop()
        return result

    def _step(self) -> None:
        self._steps += 1
        if self._steps > caps.DIAGRAM_STEPS:
            raise TooLargeError(
                f"The structure's decision diagram is past the limit of {caps.DIAGRAM_STEPS:,} "
                "building steps. Merge subsystems, or list those that work together side by side."
            )

    def _node(self, level: int, up: int, down: int) -> int:
        if up == down:
            return up
        key = (level, up, down)
        if key not in self._ids:
            self._ids[key] = len(self.nodes)
            self.nodes.append(key)
        return self._ids[key]


def _links(network: Network) -> dict[str, list[tuple[str, str]]]:
    links = defaultdict(list)
    for start, end, name in network.edges:
        links[start].append((end, name))
        if not network.directed:
            links[end].append((start, name))
    return links


def _variable_order(tree: Node, names: Sequence[str]) -> list[str]:
    """Keep neighbours together, which keeps the diagram narrow."""
    if isinstance(tree, Paths):
        return list(names)
    nearest_first = []
    if isinstance(tree, Network):
        links, seen, queue = _links(tree), {tree.source}, [tree.source]
        for here in queue:
            for there, name in links[here]:
                nearest_first.append(name)
                if there not in seen:
                    seen.add(there)
                    queue.append(there)
    return list(dict.fromkeys([*nearest_first, *names_in(tree)]))
