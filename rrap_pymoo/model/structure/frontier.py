"""Builds a network's diagram by a frontier sweep (Hardy, Lucet and Limnios, 2007).

Links are decided one at a time. The frontier is the nodes that have both decided and undecided
links. The future depends only on which of them reach each other, and on which are joined to a
terminal, so all the pasts that agree on this share a node of the diagram.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from rrap_pymoo.errors import TooLargeError
from rrap_pymoo.model import caps
from rrap_pymoo.model.arrays import Flags, Ints
from rrap_pymoo.model.structure.diagram import FAILS, WORKS, Diagram
from rrap_pymoo.model.structure.modules import Assembly

# A state is a column of bit masks over the frontier's slots. After these rows comes one for each
# slot, of the slots that it reaches. In an undirected network, `_FED` is joined to any terminal.
_FED, _FEEDING, _WORKING, _REACH = range(4)
_OPEN = -1
_STEPS_TO_CHOOSE_AN_ORDER = 400_000
# The work of a level, and of one more slot in a state, in nodes.
_NODES_A_LEVEL, _SLOTS_A_NODE = 300, 12


class Link(NamedTuple):
    start: str
    end: str
    needs: frozenset[int]


def sweep(
    links: Sequence[Link], terminals: Sequence[str], directed: bool, assembly: Assembly
) -> Diagram | None:
    """Return the diagram, or None if the terminals are always joined."""
    links = _in_order(links, terminals)
    node_slots = _slots([link[:2] for link in links])
    need_slots = _slots([sorted(link.needs) for link in links])
    width, remembered = (
        1 + max((slot for slot, _ in slots.values()), default=0)
        for slots in (node_slots, need_slots)
    )
    if max(width, remembered) > caps.FRONTIER:
        raise TooLargeError(
            f"The network is past the limit of {caps.FRONTIER} nodes, or shared subsystems, across "
            "its narrowest sweep. Merge nodes, or study its regions one at a time."
        )
    kind = np.min_scalar_type((1 << max(width, remembered)) - 1).type
    states, outcome = np.zeros((_REACH + width, 1), dtype=kind), np.array([_OPEN])
    unseen, decided = set(terminals), dict[int, None]()
    entered: set[str] = set()
    routes = []
    for step, link in enumerate(links):
        for need in sorted(need for need in link.needs if need not in decided):
            states, route = _distinct(states, outcome)
            routes.append(route)
            decided[need], size = None, states.shape[1]
            assembly.spend(_NODES_A_LEVEL + size * max(width, _SLOTS_A_NODE) // _SLOTS_A_NODE)
            states, outcome = np.hstack([states, states]), np.full(2 * size, _OPEN)
            states[_WORKING, :size] |= kind(1 << need_slots[need][0])
        for node in link[:2]:
            if node not in entered:
                entered.add(node)
                unseen.discard(node)
                slot = node_slots[node][0]
                states[_REACH + slot] = kind(1 << slot)
                if node in terminals:
                    is_sink = directed and node == terminals[1]
                    states[_FEEDING if is_sink else _FED] |= kind(1 << slot)
        needed = kind(sum(1 << need_slots[need][0] for need in link.needs))
        start, end = node_slots[link.start][0], node_slots[link.end][0]
        works = states[_WORKING] & needed == needed
        joined = (_lead if directed else _join)(states, works, start, end)
        if not unseen:
            outcome[joined & (outcome == _OPEN)] = WORKS
        for node in link[:2]:
            if node_slots[node][1] == step:
                lost = _leave(states, node_slots[node][0], directed)
                outcome[lost & (outcome == _OPEN)] = FAILS
        done = sum(1 << need_slots[need][0] for need in link.needs if need_slots[need][1] == step)
        states[_WORKING] &= ~kind(done)
    routes.append(np.where(outcome == WORKS, WORKS, FAILS))
    return _reduced(list(decided), routes[1:])


def _join(states: Any, works: Flags, start: int, end: int) -> Flags:
    """Add an undirected link where it works. Say where it joins all that is fed."""
    reach = states[_REACH:]
    merged = (reach[start] | reach[end]) * works
    reach |= merged * (reach & merged != 0)
    states[_FED] |= merged * (states[_FED] & merged != 0)
    return works & (states[_FED] == merged)


def _lead(states: Any, works: Flags, start: int, end: int) -> Flags:
    """Add a directed link where it works. Say where the source then reaches the sink."""
    reach, kind = states[_REACH:], states.dtype.type
    bits = (kind(1) << np.arange(len(reach), dtype=kind))[:, None]
    onward, before = reach[end] * works, (reach & bits[start] != 0) & works
    states[_FED] |= onward * (states[_FED] & bits[start] != 0)
    leading = np.bitwise_or.reduce(bits * before, axis=0)
    states[_FEEDING] |= leading * (states[_FEEDING] & bits[end] != 0)
    reach |= onward * before
    # Routes to and from a node no longer matter once it is fed or feeding.
    settled = states[_FED] | states[_FEEDING]
    reach[:] = (reach & ~settled) * (settled & bits == 0) | reach & bits
    return states[_FED] & states[_FEEDING] != 0


def _leave(states: Any, slot: int, directed: bool) -> Flags:
    """Take a node off the frontier. Say where that cuts a terminal off."""
    bit = states.dtype.type(1 << slot)
    if directed:
        lost = (states[_FED] == bit) | (states[_FEEDING] == bit)
    else:
        lost = (states[_FED] & bit != 0) & (states[_REACH + slot] == bit)
    states[_REACH + slot] = 0
    states[:_WORKING] &= ~bit
    states[_REACH:] &= ~bit
    return lost


def _distinct(states: Any, outcome: Ints) -> tuple[Any, Ints]:
    """Return the different open states, and for each old one its terminal, or 2 + its new place."""
    still = np.flatnonzero(outcome == _OPEN)
    key = np.zeros(states.shape[1], dtype=np.uint64)
    for row in states:
        key = (key ^ key >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15) + row
    # The hash only brings equal states together. They are merged on their contents.
    still = still[np.argsort(key[still])]
    states = states.take(still, axis=1)
    is_new = np.ones(len(still), dtype=bool)
    is_new[1:] = (states[:, 1:] != states[:, :-1]).any(axis=0)
    outcome[still] = 1 + np.cumsum(is_new)
    return states.compress(is_new, axis=1), outcome


def _reduced(subsystems: list[int], routes: list[Ints]) -> Diagram | None:
    """From the bottom up, skip the tests that decide nothing, and merge nodes that lead alike."""
    levels, number, size = [], np.array([WORKS, FAILS]), 2
    for subsystem in reversed(subsystems):
        up, down = number[routes.pop()].reshape(2, -1)
        matters = up != down
        pairs, place = np.unique(up[matters] * size + down[matters], return_inverse=True)
        up[matters] = size + place
        number = np.concatenate([[WORKS, FAILS], up])
        if len(pairs):
            levels.append((subsystem, *np.divmod(pairs, size)))
            size += len(pairs)
    return Diagram.of(levels) if levels else None


def _slots(steps: Sequence[Sequence[Any]]) -> dict[Any, tuple[int, int]]:
    """Give each item a slot from its first step to its last. Return the slot and that last step."""
    last = {item: step for step, items in enumerate(steps) for item in items}
    slots: dict[Any, tuple[int, int]] = {}
    free, fresh = list[int](), count()
    for step, items in enumerate(steps):
        for item in items:
            if item not in slots:
                slots[item] = free.pop() if free else next(fresh), last[item]
        free += [slots[item][0] for item in items if last[item] == step]
    return slots


def _in_order(links: Sequence[Link], terminals: Sequence[str]) -> list[Link]:
    """Order the links for a narrow frontier, whatever order they were listed in."""
    around: dict[str, dict[str, None]] = defaultdict(dict)
    for start, end, _ in sorted(links, key=lambda link: link[:2]):
        around[start][end] = around[end][start] = None
    starts = list(dict.fromkeys([*terminals[:2], *sorted(around, key=lambda n: len(around[n]))]))
    best, least, steps = {}, np.inf, 0
    for first in starts:
        for newest_first in (False, True):
            place, work, taken = _grown(around, first, newest_first, set(terminals), least)
            steps += taken
            if work < least:
                best, least = place, work
        # A small diagram is built sooner than a better order is found.
        if steps > min(_STEPS_TO_CHOOSE_AN_ORDER, 5 * least):
            break
    return sorted(
        (link for link in links if link.start in best),
        key=lambda link: sorted((best[link.start], best[link.end]), reverse=True),
    )


def _grown(
    around: dict[str, dict[str, None]],
    first: str,
    newest_first: bool,
    terminals: set[str],
    enough: float,
) -> tuple[dict[str, int], float, int]:
    """Keep adding the node that widens the frontier least. Estimate the diagram's size too."""
    place: dict[str, int] = {}
    waiting = {node: len(others) for node, others in around.items()}
    closes = Counter[str]()
    near, width, work, steps, marks = {first: None}, 0, 0.0, 0, 0
    while near and work < enough:
        steps += len(near) + 10
        node = min(
            reversed(near) if newest_first else near,
            key=lambda n: ((waiting[n] > 0) - closes[n], waiting[n] - len(around[n])),
        )
        del near[node]
        place[node] = len(place)
        width += (waiting[node] > 0) - closes[node]
        for other in around[node]:
            waiting[other] -= 1
            if other not in place:
                near[other] = None
        for other in (node, *around[node]):
            if other in place and waiting[other] == 1:
                closes[next(n for n in around[other] if n not in place)] += 1
        marks += node in terminals
        work += 3.0 ** min(width, 99) * (1 + min(marks, 2))
        if width > caps.FRONTIER or len(near) > 1_000:
            # Past any hope of a good order, so the rest go in as they come.
            place |= {n: len(around) + i for i, n in enumerate(around) if n not in place}
            return place, 1e60, steps
    return place, work, steps
