"""Cuts a system's fault tree into trees that fit a page, following the largest contributors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Literal

from rrap_pymoo.files.structures import TREE_SUFFIXES
from rrap_pymoo.model.structure.expression import Blocks, Gate, Node, names_in
from rrap_pymoo.model.structure.parser import inner_first, parse_structure
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.design import Design
from rrap_pymoo.results.wording import chance, in_a_sentence
from rrap_pymoo.views.captions import captions_of
from rrap_pymoo.views.contributions import shares_by_system

_MOST_ACROSS, _MOST_DEEP, _MOST_TREES = 9, 4, 3


@dataclass
class Event:
    """A gate's event happens once `needed` of its inputs have, of `out_of` if not all are drawn."""

    kind: Literal["top", "gate", "basic", "transfer", "undeveloped"]
    name: str = ""
    facts: list[str] = field(default_factory=list)
    inputs: list["Event"] = field(default_factory=list)
    needed: int = 1
    out_of: int = 0
    is_marked: bool = False


def has_fault_tree(problem: AllocationProblem) -> bool:
    is_named = isinstance(getattr(problem, "arguments", {}).get("structure"), Blocks)
    return is_named and any(
        Path(source).suffix.lower() in TREE_SUFFIXES for source in problem.sources
    )


def _formula(text: str) -> Node:
    """Read one gate's formula alone, so that the gates under it stay names."""
    return parse_structure(text, [text.strip()])


def _needed(gate: Gate) -> int:
    # A gate is stored as what must work: it fails once this many of its inputs have failed.
    return len(gate.children) - gate.k + 1


def plain_event(node: Node, failures: Mapping[str, float]) -> Event:
    """Develop a tree whose gates have no names, in full."""
    if isinstance(node, Gate):
        inputs = [plain_event(child, failures) for child in node.children]
        return Event("gate", inputs=inputs, needed=_needed(node))
    name = str(node)
    return Event("basic", name, [chance(failures[name])] if name in failures else [])


def system_trees(
    problem: AllocationProblem, design: Design | None
) -> tuple[list[Event], list[str]]:
    """Return the top event's tree and those that continue it, and what to say under them."""
    cutter, structure = _Cutter(problem, design), problem.arguments["structure"]
    tops = [cutter.tree(_formula(structure.top))]
    if design:
        figure = f"{in_a_sentence(design._failure_name)} {chance(design.failure)}"
        tops[0].facts.append(figure)
    while len(tops) < _MOST_TREES and (waiting := cutter.waiting()):
        tops.append(cutter.tree(max(waiting, key=cutter.weight)))
    for event, node in cutter.open:
        if node not in cutter.developed:
            size = len(cutter.under(node))
            event.kind, event.facts = "undeveloped", [f"{size:,} event{'s' * (size != 1)}"]
    kinds = {event.kind for event, _ in cutter.open}
    said = ["Under a basic event are its parts, if it has a choice, and its probability."]
    said *= design is not None
    said += ["A triangle is a gate that is drawn elsewhere here."] * ("transfer" in kinds)
    if "undeveloped" in kinds or cutter.is_cut:
        said.append(
            "A diamond stands for a branch that is left out. The whole tree has "
            f"{len(structure.blocks):,} gates and {len(problem.gene_slices):,} basic events."
        )
    return tops, said


class _Cutter:
    """`open` pairs each gate that is only referred to with its name."""

    def __init__(self, problem: AllocationProblem, design: Design | None) -> None:
        blocks = problem.arguments["structure"].blocks
        self.gates = {name: _formula(text) for name, text in blocks.items()}
        self._under: dict[str, frozenset[str]] = {}
        inner = {name: [n for n in names_in(g) if n in blocks] for name, g in self.gates.items()}
        for name in inner_first("Gate", inner):
            self._under[name] = self.under(self.gates[name])
        self._captions = captions_of(problem, design) if design else {}
        self._shares = shares_by_system(problem, design)[""] if design else {}
        self.developed: set[str] = set()
        self.open: list[tuple[Event, str]] = []
        self.is_cut = False

    def under(self, node: Node) -> frozenset[str]:
        return frozenset().union(*(self._under.get(name, {name}) for name in names_in(node)))

    def weight(self, node: Node) -> float:
        return sum(sorted(self._shares.get(name, 1e-9) for name in self.under(node)))

    def waiting(self) -> list[str]:
        return [gate for _, gate in self.open if gate not in self.developed]

    def tree(self, top: Node) -> Event:
        """Develop gates, the weightiest first, while there is room across the page."""
        root, across = Event("transfer"), 1
        queue = [(root, top, 0)]
        while queue:
            event, node, depth = queue.pop(
                max(range(len(queue)), key=lambda index: self.weight(queue[index][1]))
            )
            formula = self.gates[node] if isinstance(node, str) else node
            gate = formula if isinstance(formula, Gate) else Gate(1, (formula,))
            shown = self._inputs(gate)
            more = len(shown) + (len(shown) < len(gate.children)) - 1
            is_drawn = isinstance(node, str) and node in self.developed
            if is_drawn or across + more > _MOST_ACROSS or depth >= _MOST_DEEP:
                self.open.append((event, self._named(event, node)))
                continue
            across += more
            self.developed.update([node] if isinstance(node, str) else [])
            event.kind, event.needed, event.out_of = "gate", _needed(gate), len(gate.children)
            for child in shown:
                event.inputs.append(below := self._event(child))
                queue += [(below, child, depth + 1)] * (below.kind == "transfer")
            if left := len(gate.children) - len(shown):
                event.inputs.append(Event("undeveloped", facts=[f"{left:,} more inputs"]))
                self.is_cut = True
        return Event("top", str(top), inputs=[root])

    def _named(self, event: Event, node: Node) -> str:
        """Name a gate that the file left unnamed, so that it can be continued."""
        if not isinstance(node, str):
            taken = {*self.gates, *self._captions}
            event.name = next(name for n in count(1) if (name := f"branch {n}") not in taken)
            self.gates[event.name], self._under[event.name] = node, self.under(node)
        return event.name or str(node)

    def _inputs(self, gate: Gate) -> list[Node]:
        if len(gate.children) <= _MOST_ACROSS:
            return list(gate.children)
        return sorted(gate.children, key=self.weight, reverse=True)[: _MOST_ACROSS - 1]

    def _event(self, node: Node) -> Event:
        if not isinstance(node, str) or node in self.gates:
            return Event("transfer", node if isinstance(node, str) else "")
        if not (caption := self._captions.get(node)):
            return Event("basic", node)
        facts = [*caption.facts, chance(caption.failure), *([caption.mark] if caption.mark else [])]
        return Event("basic", node, facts, is_marked=bool(caption.mark))
