"""How subsystems are arranged, as a tree, and the text that states one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rrap_pymoo.errors import InputError, TooLargeError, check_choice, check_whole
from rrap_pymoo.model import caps


@dataclass(frozen=True)
class Gate:
    """Works when at least `k` of its children work."""

    k: int
    children: tuple["Node", ...]


@dataclass(frozen=True)
class Network:
    """A two-terminal network that works while `source` is joined to `sink`.

    Parameters
    ----------
    edges
        `(node, node, subsystem)` for each link. Nodes never fail.
    directed
        Whether a link only leads from its first node to its second.
    """

    edges: Sequence[tuple[str, str, str]]
    source: str
    sink: str
    directed: bool = False

    def __post_init__(self) -> None:
        for edge in self.edges:
            if isinstance(edge, str) or len(edge) != 3:
                raise InputError(f"A network edge is {edge!r}; give (node, node, subsystem).")
        object.__setattr__(self, "edges", tuple(tuple(map(str, edge)) for edge in self.edges))
        nodes = dict.fromkeys(node for edge in self.edges for node in edge[:2])
        for end in ("source", "sink"):
            object.__setattr__(
                self, end, check_choice(f"{end} node", str(getattr(self, end)), nodes)
            )
        if self.source == self.sink:
            raise InputError(f"The network's source and sink are both {self.sink!r}; change one.")


@dataclass(frozen=True)
class Paths:
    """A structure that works while every subsystem on at least one of its `paths` works."""

    paths: Sequence[Sequence[str]]

    def __post_init__(self) -> None:
        if not self.paths or any(isinstance(path, str) or not path for path in self.paths):
            raise InputError(f"The paths are {self.paths!r}; give lists of subsystem names.")
        object.__setattr__(self, "paths", tuple(tuple(map(str, path)) for path in self.paths))


@dataclass(frozen=True)
class Bridge:
    """Paths a-b and c-d, with e across their middles."""

    children: tuple["Node", ...]


Node = str | Gate | Bridge | Network | Paths

_STRUCTURE_GATES = ("series", "parallel", "kofn", "bridge")
_FAULT_GATES = ("or", "and", "kofn")
_TOKEN = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([(),])|([^(),"'\s][^(),]*))""")


def parse_structure(text: str, names: Sequence[str]) -> Node:
    """Read `series(a, parallel(b, c))`, or a bare arrangement's name that takes all `names`."""
    word = text.strip().casefold()
    if text.strip() not in names:
        if word in ("series", "parallel", "bridge"):
            return _structure_gate(word, list(names))
        if word == "series-parallel":
            if len(names) != 5:
                raise InputError(f"'series-parallel' takes 5 subsystems, not {len(names)}.")
            a, b, c, d, e = names
            return Gate(1, (Gate(2, (a, b)), Gate(2, (Gate(1, (c, d)), e))))
    return _Parser(text, fault_tree=False).parse()


def parse_fault_tree(text: str) -> Node:
    """Read `or(a, and(b, c))` over failures, as the structure that works while it is false."""
    return _Parser(text, fault_tree=True).parse()


def names_in(node: Node) -> Iterator[str]:
    """Yield the subsystem names in reading order, with repeats."""
    if isinstance(node, str):
        yield node
    elif isinstance(node, Network):
        yield from (name for _, _, name in node.edges)
    elif isinstance(node, Paths):
        yield from (name for path in node.paths for name in path)
    else:
        for child in node.children:
            yield from names_in(child)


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
    def __init__(self, text: str, *, fault_tree: bool) -> None:
        if len(text) > caps.STRUCTURE_CHARACTERS:
            raise TooLargeError(
                f"The structure is past the limit of {caps.STRUCTURE_CHARACTERS:,} characters."
            )
        self.text = text.rstrip()
        self.position = 0
        self.gates = _FAULT_GATES if fault_tree else _STRUCTURE_GATES
        self.build = _fault_gate if fault_tree else _structure_gate

    def parse(self) -> Node:
        node = self._node(0)
        if self.position < len(self.text):
            raise self._expected("nothing more")
        return node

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
        if not self._take("("):
            return word
        gate = check_choice("gate", word.casefold(), self.gates)
        arguments = [self._node(depth + 1)]
        while self._take(","):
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
