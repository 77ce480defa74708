"""How subsystems are arranged: what users state, and the tree that it is read into."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rrap_pymoo.errors import InputError, check_names, unknown


@dataclass(frozen=True)
class Gate:
    """Works when at least `k` of its children work."""

    k: int
    children: tuple["Node", ...]


@dataclass(frozen=True)
class Network:
    """A network that works while `source` is joined to `sink`, or all `terminals` to each other.

    Parameters
    ----------
    edges
        `(node, node, subsystem)` for each link, or `(node, node)` for one that cannot fail.
    directed
        Whether a link only leads from its first node to its second.
    nodes
        The nodes that can fail, each the subsystem of its name.
    terminals
        In place of `source` and `sink`, the nodes that must all stay joined.
    """

    edges: Sequence[Sequence[str]]
    source: str | None = None
    sink: str | None = None
    directed: bool = False
    nodes: Sequence[str] = ()
    terminals: Sequence[str] = ()

    def __post_init__(self) -> None:
        for edge in self.edges:
            if isinstance(edge, str) or len(edge) not in (2, 3):
                raise InputError(
                    f"A network edge is {edge!r}; give (node, node, subsystem), or (node, node) "
                    "for a link that cannot fail."
                )
        object.__setattr__(self, "edges", tuple(tuple(map(str, edge)) for edge in self.edges))
        object.__setattr__(self, "directed", bool(self.directed))
        known = dict.fromkeys(node for edge in self.edges for node in edge[:2])

        def checked(kind: str, node: object) -> str:
            if str(node) not in known:
                raise unknown(kind, str(node), known)
            return str(node)

        for key, kind in (("nodes", "node"), ("terminals", "terminal")):
            if not isinstance(given := getattr(self, key), list | tuple | range):
                raise InputError(f"The network's {key} are {given!r}; give a list of nodes.")
            object.__setattr__(self, key, tuple(dict.fromkeys(checked(kind, n) for n in given)))
        if self.terminals:
            self._check_terminals()
            return
        for end in ("source", "sink"):
            if getattr(self, end) is None:
                raise InputError(f"The network has no {end}; give source and sink, or terminals.")
            object.__setattr__(self, end, checked(f"{end} node", getattr(self, end)))
        if self.source == self.sink:
            raise InputError(f"The network's source and sink are both {self.sink!r}; change one.")

    def _check_terminals(self) -> None:
        if self.source is not None or self.sink is not None:
            raise InputError("terminals stand in place of source and sink; give one or the other.")
        if len(self.terminals) < 2:
            raise InputError(f"The only terminal is {self.terminals[0]!r}; give at least two.")
        if self.directed:
            raise InputError("A directed network needs a source and a sink, not terminals.")


@dataclass(frozen=True)
class Blocks:
    """A structure written with named blocks, each of which may be used many times.

    Parameters
    ----------
    top
        The system's expression, over subsystems and blocks.
    blocks
        Each block's expression, over subsystems and other blocks.
    """

    top: str
    blocks: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.blocks, Mapping):
            raise InputError(f"The blocks are {self.blocks!r}; give an expression for each name.")
        if self.blocks:
            check_names("block", self.blocks)
        for name, text in [("top", self.top), *self.blocks.items()]:
            if not isinstance(text, str):
                raise InputError(f"{name!r} is {text!r}; give an expression, as text.")
        object.__setattr__(self, "blocks", dict(self.blocks))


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
Arrangement = str | Blocks | Network | Paths


def terminals_of(network: Network) -> tuple[str, ...]:
    """Return the nodes that must stay joined, a source before its sink."""
    return tuple(network.terminals) or (str(network.source), str(network.sink))


def nodes_in(tree: Node) -> Iterator[Node]:
    """Yield each node after its children, in reading order. A shared gate comes only once."""
    seen: set[int] = set()
    waiting = [(tree, False)]
    while waiting:
        node, is_done = waiting.pop()
        if is_done or not isinstance(node, Gate | Bridge):
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            waiting += [(node, True), *((child, False) for child in reversed(node.children))]


def names_in(tree: Node) -> Iterator[str]:
    """Yield the subsystem names in reading order, with repeats but for those of shared gates."""
    for node in nodes_in(tree):
        if isinstance(node, str):
            yield node
        elif isinstance(node, Network):
            yield from (name for edge in node.edges for name in edge[2:])
            yield from node.nodes
        elif isinstance(node, Paths):
            yield from (name for path in node.paths for name in path)
