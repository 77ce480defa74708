"""Reads the text that states a structure or a failure mode."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from rrap_pymoo.errors import InputError, TooLargeError, check_choice, check_whole, listing, unknown
from rrap_pymoo.model import caps
from rrap_pymoo.model.structure.expression import Bridge, Gate, Node, names_in

_STRUCTURE_GATES = ("series", "parallel", "kofn", "bridge")
_FAULT_GATES = ("or", "and", "kofn")
_OTHERS = "..."
_OTHERS_AT_THE_END = re.compile(r"\s*(?:,\s*)?(?:\.\.\.|…)$")
_OTHERS_IN_SERIES = re.compile(r"\s*(?:\.\.\.|…)\s*\)$")
_TOKEN = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([(),])|([^(),"'\s][^(),]*))""")


def parse_structure(
    text: str, names: Sequence[str], blocks: Mapping[str, str] | None = None
) -> Node:
    """Read `series(a, parallel(b, c))`, or a bare arrangement's name that takes all `names`.

    A block's name stands for its expression, and every use of it is the same object.
    """
    word, blocks = text.strip().casefold(), blocks or {}
    if text.strip() not in names and not blocks:
        if word in ("series", "parallel", "bridge"):
            return _structure_gate(word, list(names))
        if word == "series-parallel":
            if len(names) != 5:
                raise InputError(f"'series-parallel' takes 5 subsystems, not {len(names)}.")
            a, b, c, d, e = names
            return Gate(1, (Gate(2, (a, b)), Gate(2, (Gate(1, (c, d)), e))))
    parser = _Parser(text, fault_tree=False, allows_others=_OTHERS not in names)
    tree = parser.parse()
    if blocks:
        tree = _with_blocks(tree, blocks, names)
    if parser.has_others:
        placed = set(names_in(tree))
        first = tree.children if isinstance(tree, Gate) and tree.k == len(tree.children) else [tree]
        return _structure_gate("series", [*first, *(name for name in names if name not in placed)])
    return tree


def quoted(name: str) -> str:
    """Return a name as an expression must write it."""
    if re.fullmatch(r"[^\W\d][\w.-]*", name):
        return name
    if '"' in name and "'" in name:
        raise InputError(f"The name {name!r} holds both kinds of quotation mark; rename it.")
    return f"'{name}'" if '"' in name else f'"{name}"'


def _with_blocks(top: Node, blocks: Mapping[str, str], names: Sequence[str]) -> Node:
    if both := [repr(name) for name in names if name in blocks]:
        raise InputError(f"A block and a subsystem are both named {listing(both)}; rename one.")
    if sum(map(len, blocks.values())) > caps.STRUCTURE_CHARACTERS:
        raise _too_long()
    trees, known = {}, {*names, *blocks}
    for name, text in blocks.items():
        try:
            trees[name] = _Parser(text, fault_tree=False).parse()
        except InputError as error:
            raise type(error)(f"Block {name!r}: {error}") from None
    used = {name: None for tree in (top, *trees.values()) for name in names_in(tree)}
    if strange := [name for name in used if name not in known]:
        raise unknown("subsystem or block", strange[0], [*names, *blocks])
    inner = {
        name: [used for used in names_in(tree) if used in trees] for name, tree in trees.items()
    }
    order = inner_first("Block", inner)
    if unused := [repr(name) for name in blocks if name not in used]:
        raise InputError(f"The structure never uses block {listing(unused)}; use it or remove it.")

    def filled(node: Node) -> Node:
        if isinstance(node, Gate | Bridge):
            return replace(node, children=tuple(map(filled, node.children)))
        return trees.get(node, node) if isinstance(node, str) else node

    for name in order:
        trees[name] = filled(trees[name])
    return filled(top)


def inner_first(kind: str, inner: Mapping[str, Sequence[str]]) -> list[str]:
    """Order names so that each comes after those that it uses."""
    try:
        return list(TopologicalSorter(inner).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{kind} {cycle[0]!r} uses itself, in the cycle {listing(cycle)}; break the cycle."
        ) from None


def _too_long() -> TooLargeError:
    return TooLargeError(
        f"The structure is past the limit of {caps.STRUCTURE_CHARACTERS:,} characters."
    )


def parse_fault_tree(text: str) -> Node:
    """Read `or(a, and(b, c))` over failures, as the structure that works while it is false."""
    return _Parser(text, fault_tree=True).parse()


def _structure_gate(word: str, arguments: list[Node]) -> Node:
    if word == "bridge":
        if len(arguments) != 5:
            raise InputError(f"bridge(a, b, c, d, e) takes 5 subsystems, not {len(arguments)}.")
        return Bridge(tuple(arguments))
    if word == "kofn":
        first, *children = arguments
        k = int(first) if isinstance(first, str) and re.fullmatch("[0-9]{1,9}", first) else first
        return Gate(check_whole("k in kofn(k, ...)", k, 1, len(children)), tuple(children))
    return Gate(len(arguments) if word == "series" else 1, tuple(arguments))


def _fault_gate(word: str, arguments: list[Node]) -> Node:
    gate = _structure_gate({"or": "parallel", "and": "series"}.get(word, word), arguments)
    assert isinstance(gate, Gate)
    return Gate(len(gate.children) - gate.k + 1, gate.children)


class _Parser:
    def __init__(self, text: str, *, fault_tree: bool, allows_others: bool = False) -> None:
        if len(text) > caps.STRUCTURE_CHARACTERS:
            raise _too_long()
        self.text = text.rstrip()
        self.allows_others, self.has_others = allows_others, False
        self.position = 0
        self.gates = _FAULT_GATES if fault_tree else _STRUCTURE_GATES
        self.build = _fault_gate if fault_tree else _structure_gate

    def parse(self) -> Node:
        nodes = [self._node(0)]
        is_list = self.allows_others and self.text.endswith((_OTHERS, "…"))
        while is_list and self.position < len(self.text):
            if others := _OTHERS_AT_THE_END.match(self.text, self.position):
                self.position, self.has_others = others.end(), True
            elif self._take(","):
                nodes.append(self._node(1))
            else:
                break
        if self.position < len(self.text):
            raise self._expected("nothing more")
        if len(nodes) > 1 and not self.has_others:
            raise self._expected("a comma before ...")
        return self.build("series", nodes) if len(nodes) > 1 else nodes[0]

    def _node(self, depth: int) -> Node:
        if depth > caps.NESTING:
            raise TooLargeError(f"The structure's nesting is past the limit of {caps.NESTING}.")
        token = _TOKEN.match(self.text, self.position)
        if token is None or token[3]:
            raise self._expected("a subsystem's name")
        self.position = token.end()
        if token[4] is None:
            return token[1] or token[2] or ""
        word = token[4].strip()
        if word in (_OTHERS, "…") and self.allows_others:
            raise InputError(
                "... stands for the other subsystems, in series, so it must come last: write "
                "'series(parallel(a, b), ...)' or 'parallel(a, b), ...'."
            )
        if not self._take("("):
            return word
        gate = check_choice("gate", word.casefold(), self.gates)
        arguments = [self._node(depth + 1)]
        while self._take(","):
            may_end = self.allows_others and depth == 0 and gate == "series"
            if may_end and (others := _OTHERS_IN_SERIES.match(self.text, self.position)):
                self.position, self.has_others = others.end(), True
                return self.build(gate, arguments)
            arguments.append(self._node(depth + 1))
        if not self._take(")"):
            raise self._expected("',' or ')'")
        return self.build(gate, arguments)

    def _take(self, mark: str) -> bool:
        token = _TOKEN.match(self.text, self.position)
        if token is None or token[3] != mark:
            return False
        self.position = token.end()
        return True

    def _expected(self, what: str) -> InputError:
        before = self.text[max(0, self.position - 40) : self.position]
        place = f"after {before!r}" if before else "at its start"
        return InputError(
            f"The structure needs {what} {place}. Quote a name that holds a comma or a bracket."
        )
