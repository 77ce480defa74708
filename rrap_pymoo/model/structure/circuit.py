"""Gates that may share inputs, and their splitting into modules.

A gate is a module when a depth-first walk meets all that lies below it only while it is inside that
gate (Dutuit and Rauzy, IEEE Transactions on Reliability 45, 1996).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_, or_

from rrap_pymoo.model.structure.builder import build
from rrap_pymoo.model.structure.modules import Assembly
from rrap_pymoo.model.structure.orders import Gates, leaves_of, walk

# Splitting is only an economy, so it ends after this much work, or this deep.
_MOST_INPUTS_VISITED, _DEEPEST = 600_000, 60
_MOST_BITS = 500_000_000


def split(gates: Gates, root: int, assembly: Assembly) -> int:
    """Add the modules of a circuit, and return the number of the top one."""
    return _Splitter(assembly).modules(gates, root, 0)


class _Splitter:
    def __init__(self, assembly: Assembly) -> None:
        self.assembly, self._visited = assembly, 0

    def modules(self, gates: Gates, root: int, depth: int) -> int:
        gates, root = _tidied(gates, root)
        if root >= 0:
            return root
        done: dict[int, int] = {}
        for top in _module_gates(gates, root):
            own: Gates = {}
            for gate in walk(gates, top, done):
                k, inputs = gates[gate]
                own[gate] = k, [done.get(child, child) for child in inputs]
            done[top] = self._module(own, top, depth + 1)
        return done[root]

    def _module(self, gates: Gates, root: int, depth: int) -> int:
        k, inputs = gates[root]
        if len(gates) == 1 and len(set(inputs)) == len(inputs):
            return self.assembly.gate(k, inputs)
        self._visited += sum(len(children) for _, children in gates.values())
        if self._visited > _MOST_INPUTS_VISITED or depth > _DEEPEST:
            return self.assembly.diagram(build(gates, root, self.assembly))
        if k in (1, len(inputs)) and len(groups := _unconnected(gates, inputs)) > 1:
            each = [
                self.modules(_under(gates, root, (1 if k == 1 else len(group), group)), root, depth)
                for group in groups
            ]
            return self.assembly.gate(1 if k == 1 else len(each), each)
        for in_series in (True, False):
            if alone := _decisive(gates, root, in_series):
                # f = x and f(x works) if x's failure alone fails f; dually for parallel.
                rest = _given(gates, set(alone), in_series)
                alone += [self.modules(rest, root, depth)] if root in rest else []
                return self.assembly.gate(len(alone) if in_series else 1, alone)
        if merged := self._twins_merged(gates):
            return self.modules(merged, root, depth)
        return self.assembly.diagram(build(gates, root, self.assembly))

    def _twins_merged(self, gates: Gates) -> Gates | None:
        """Make a module of leaves that feed just the same gates, all series or all parallel."""
        parents, twins = defaultdict(list), defaultdict(list)
        for gate, (_, inputs) in gates.items():
            for child in inputs:
                parents[child].append(gate)
        for child, users in parents.items():
            if child >= 0:
                twins[tuple(users)].append(child)
        renamed: dict[int, int] = {}
        for fed, leaves in twins.items():
            in_series = all(gates[gate][0] == len(gates[gate][1]) for gate in fed)
            if len(leaves) > 1 and (in_series or all(gates[gate][0] == 1 for gate in fed)):
                module = self.assembly.gate(len(leaves) if in_series else 1, leaves)
                renamed |= dict.fromkeys(leaves, module)
        if not renamed:
            return None
        return {
            gate: (k, [renamed.get(c, c) for c in children])
            for gate, (k, children) in gates.items()
        }


def _under(gates: Gates, root: int, top: tuple[int, Sequence[int]]) -> Gates:
    gates[root] = top  # In place, since a copy for each of many groups would take too long.
    return {gate: gates[gate] for gate in walk(gates, root)}


def _tidied(gates: Gates, root: int) -> tuple[Gates, int]:
    """Drop repeated inputs, gates of one input and copies of gates; merge a series in a series."""
    same: dict[int, int] = {}
    first: dict[tuple[int, ...], int] = {}
    plain: Gates = {}
    for gate in walk(gates, root):
        k, inputs = gates[gate]
        k, inputs = _without_repeats(k, [same.get(child, child) for child in inputs])
        same[gate] = inputs[0] if len(inputs) == 1 else first.setdefault((k, *sorted(inputs)), gate)
        if same[gate] == gate:
            plain[gate] = k, inputs
    if (root := same.get(root, root)) >= 0:
        return {}, root
    uses = Counter(child for _, inputs in plain.values() for child in inputs)
    merged: Gates = {}
    waiting = [root]
    for gate in waiting:
        if gate in merged:
            continue
        k, inputs = plain[gate]
        if k in (1, len(inputs)):
            found, rest = [], list(inputs[::-1])
            while rest:
                child = rest.pop()
                need, inner = plain.get(child, (-1, ()))
                if uses[child] == 1 and need == (1 if k == 1 else len(inner)):
                    rest += inner[::-1]
                else:
                    found.append(child)
            k, inputs = _without_repeats(1 if k == 1 else len(found), found)
        merged[gate] = k, inputs
        waiting += [child for child in inputs if child < 0]
    return merged, root


def _without_repeats(k: int, inputs: Sequence[int]) -> tuple[int, Sequence[int]]:
    if k not in (1, len(inputs)):
        return k, inputs
    distinct = list(dict.fromkeys(inputs))
    return 1 if k == 1 else len(distinct), distinct


def _module_gates(gates: Gates, root: int) -> Iterator[int]:
    """Yield the gates that are modules, inner ones first."""
    first, last, left, time = {root: 0}, {}, {}, 0
    stack = [(root, iter(gates[root][1]))]
    while stack:
        time += 1
        if (child := next(stack[-1][1], None)) is None:
            left[stack.pop()[0]] = time
            continue
        last[child] = time
        if first.setdefault(child, time) == time and child < 0:
            stack.append((child, iter(gates[child][1])))
    for gate, end in left.items():
        inputs = gates[gate][1]
        earliest, latest = min(first[c] for c in inputs), max(last[c] for c in inputs)
        if first[gate] < earliest and latest < end:
            yield gate
        # From here on, the dates of a gate span those of all that lies below it.
        first[gate], last[gate] = min(first[gate], earliest), max(last.get(gate, 0), latest)


def _unconnected(gates: Gates, inputs: Sequence[int]) -> list[list[int]]:
    """Group the inputs so that no two groups have anything below them in common."""
    leader = list(range(len(inputs)))

    def found(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    owner: dict[int, int] = {}
    for index, top in enumerate(inputs):
        waiting = [top]
        for node in waiting:
            if node in owner:
                leader[found(owner[node])] = index
            else:
                owner[node] = index
                waiting += gates[node][1] if node < 0 else ()
    groups = defaultdict(list)
    for index, top in enumerate(inputs):
        groups[found(index)].append(top)
    return list(groups.values())


def _decisive(gates: Gates, root: int, in_series: bool) -> list[int]:
    """Return leaves that fail the root alone, or else that alone keep it working."""
    leaves = leaves_of(gates)
    if len(leaves) * (len(leaves) + len(gates)) > _MOST_BITS:
        return []
    deciding = {leaf: 1 << bit for bit, leaf in enumerate(leaves)}
    for gate, (k, inputs) in gates.items():
        needed = len(inputs) - k + 1 if in_series else k
        # A leaf that decides only some inputs of a vote is missed, and is left to the diagram.
        deciding[gate] = reduce(or_ if needed == 1 else and_, (deciding[c] for c in inputs))
    return [leaf for leaf in leaves if deciding[leaf] & deciding[root]]


def _given(gates: Gates, known: set[int], works: bool) -> Gates:
    """Return the gates that stay open when all the `known` leaves work, or all fail."""
    rest: Gates = {}
    for gate, (k, inputs) in gates.items():
        unknown = [child for child in inputs if child not in known]
        k -= works * (len(inputs) - len(unknown))
        if 0 < k <= len(unknown):
            rest[gate] = k, unknown
        else:
            known.add(gate)
    return rest
