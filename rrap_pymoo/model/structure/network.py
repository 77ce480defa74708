"""Reduces a network by its series, parallel and dangling links, and sweeps what is left.

A link needs some subsystems to work: its own, and those of its end nodes if they can fail. One that
needs none cannot fail. Subsystems that only one link needs are merged into a module.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from rrap_pymoo.errors import InputError, listing
from rrap_pymoo.model.structure.expression import Network, terminals_of
from rrap_pymoo.model.structure.frontier import Link, sweep
from rrap_pymoo.model.structure.modules import Assembly


def compile_network(network: Network, index: Mapping[str, int], assembly: Assembly) -> int:
    """Add the network's modules, and return the number of the top one."""
    terminals = terminals_of(network)
    failing = set(network.nodes)
    # The system fails with any of these, so the rest is worked out given that they work.
    vital = [index[node] for node in terminals if node in failing]
    links = []
    for start, end, *carriers in network.edges:
        names = [*carriers, *(node for node in (start, end) if node in failing)]
        links.append(Link(start, end, frozenset(index[name] for name in names)))
    graph = _Graph(_reached(links, network), terminals, network.directed, vital, assembly)
    pieces = list(graph.vital)
    if len(graph.terminals) > 1:
        diagram = sweep(graph.remaining(), list(graph.terminals), network.directed, assembly)
        pieces += [assembly.diagram(diagram)] if diagram else []
    if not pieces:
        raise InputError(
            f"Links that cannot fail join {listing(map(repr, terminals))}, so the network never "
            "fails; give one of them a subsystem."
        )
    return assembly.series(pieces)


def _reached(links: list[Link], network: Network) -> list[Link]:
    """Return the links that can be reached from the first terminal, as the others must be."""
    first, *others = terminals_of(network)
    onward = defaultdict(list)
    for start, end, _ in links:
        onward[start].append(end)
        if not network.directed:
            onward[end].append(start)
    if network.directed:
        # No route goes on from the sink. What lies only beyond it would be cut off from the rest.
        onward[others[0]] = []
    seen, queue = {first}, [first]
    for here in queue:
        for there in onward[here]:
            if there not in seen:
                seen.add(there)
                queue.append(there)
    if apart := [repr(node) for node in others if node not in seen]:
        raise InputError(f"No edges lead from {first!r} to {listing(apart)}; add the missing edge.")
    links = [link for link in links if link.start in seen]
    if network.directed:
        return [link for link in links if link.end != first and link.start != others[0]]
    return links


class _Graph:
    def __init__(
        self,
        links: list[Link],
        terminals: tuple[str, ...],
        directed: bool,
        vital: list[int],
        assembly: Assembly,
    ) -> None:
        self.terminals, self.vital = dict.fromkeys(terminals), dict.fromkeys(vital)
        self._directed, self._assembly = directed, assembly
        self._at: dict[str, dict[Link, None]] = defaultdict(dict)
        self._between: dict[tuple[object, ...], Link] = {}
        self._uses = Counter(need for link in links for need in link.needs)
        for link in links:
            self._add(link)
        waiting = list(self._at)
        for node in waiting:
            waiting += self._reduce(node)

    def remaining(self) -> list[Link]:
        links = dict.fromkeys(link for at_node in self._at.values() for link in at_node)
        return [self._merged(link) for link in links]

    def _reduce(self, node: str) -> list[str]:
        """Take out a node that has one link or two, and return the neighbours that this affects."""
        if len(self._at[node]) > 2 or len(self.terminals) == 1:
            return []
        links = list(self._at[node])
        others = [link.end if link.start == node else link.start for link in links]
        if node in self.terminals:
            if len(links) != 1 or self._directed:
                return []
            self._take(links[0])
            self.vital |= dict.fromkeys(sorted(links[0].needs))
            del self.terminals[node]
            self.terminals[others[0]] = None
            return others
        for link in links:
            self._take(link)
        if len(links) == 2 and not (self._directed and sum(o.end == node for o in links) != 1):
            ends = others[::-1] if links[0].start == node else others
            self._uses.subtract(links[0].needs & links[1].needs)
            self._add(Link(ends[0], ends[1], links[0].needs | links[1].needs))
        else:
            self._uses.subtract(need for link in links for need in link.needs)
        return others

    def _add(self, link: Link) -> None:
        if link.start == link.end:
            self._uses.subtract(link.needs)
            return
        link = self._merged(link)
        shared = frozenset(need for need in link.needs if self._uses[need] > 1)
        ends = link[:2] if self._directed else sorted(link[:2])
        twin = self._between.get((*ends, shared))
        if twin is not None and twin in self._at[twin.start]:
            self._take(twin)
            self._uses.subtract(shared)
            own = [*(twin.needs - shared), *(link.needs - shared)]
            # Beside a link that needs nothing more, the other makes no difference.
            either = [self._assembly.gate(1, own)] if len(own) == 2 else []
            self._uses.update(either)
            link = link._replace(needs=shared.union(either))
        self._between[*ends, shared] = link
        self._at[link.start][link] = self._at[link.end][link] = None

    def _take(self, link: Link) -> None:
        del self._at[link.start][link], self._at[link.end][link]

    def _merged(self, link: Link) -> Link:
        needs = frozenset(need for need in link.needs if need not in self.vital)
        if len(own := sorted(need for need in needs if self._uses[need] == 1)) > 1:
            module = self._assembly.series(own)
            self._uses[module] = 1
            needs = needs.difference(own) | {module}
        return link._replace(needs=needs)
