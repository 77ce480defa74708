"""A network as nodes and links, placed so that distance on the page follows distance in links."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import FancyBboxPatch
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform

from rrap_pymoo.errors import TooLargeError, listing
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.structure.expression import Network, terminals_of
from rrap_pymoo.results.layout import text_width
from rrap_pymoo.results.wording import in_a_sentence
from rrap_pymoo.views.captions import LINE_INCHES, Caption, Line, write
from rrap_pymoo.views.style import BLUE, GREY, ORANGE, Figure, box_colours, label, lines_of, styled

MOST_LINKS = 250
_MOST_CAPTIONED, _MOST_NAMED = 16, 40
_LETTERS, _LETTER_INCHES = 20, 0.068
_ALONG = np.linspace(0, 1, 41)[:, None]


def plot_network(network: Network, captions: Mapping[str, Caption], failure: str) -> Figure:
    """Caption every link and node of a small network, and colour those that stand out in any."""
    if len(network.edges) > MOST_LINKS:
        raise TooLargeError(f"The network is past the limit of {MOST_LINKS} links for a picture.")
    at, ends = _places(network), terminals_of(network)
    is_small = len(captions) <= _MOST_CAPTIONED and len(network.edges) <= 2 * _MOST_CAPTIONED
    span = np.ptp(list(at.values()), axis=0)
    inches = 2.5 if is_small else float(np.clip(8 / span[0], 0.55, 1.6)) if span[0] else 1.6
    at = {node: inches * place for node, place in at.items()}
    boxes: list[tuple[Floats, Floats]] = []
    with styled():
        figure = Figure(constrained_layout=False)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        for node, place in at.items():
            caption = captions[node] if node in network.nodes else None
            if caption and is_small:
                style = box_colours(bool(caption.mark)) | {"lw": 2.5 if node in ends else 1.0}
                boxes.append(_box(axes, place, caption.lines(_LETTERS), style))
            elif node in ends or len(at) <= _MOST_NAMED:
                ink = {"color": "white", "weight": "bold"} if node in ends else {}
                style = (
                    box_colours(bool(caption.mark))
                    if caption
                    else {"fc": "white", "ec": GREY, "zorder": 2}
                )
                style |= {"fc": "#1c2630", "ec": "#1c2630"} if node in ends else {}
                boxes.append(_box(axes, place, [(line, ink) for line in lines_of(node, 14)], style))
            else:
                axes.plot(*place, "s" if caption else "o", color=_colour(caption), ms=4)
        curves = _curves(network, at)
        for (_, _, *name), curve in zip(network.edges, curves, strict=True):
            caption = captions[name[0]] if name else None
            _link(axes, curve, caption, network.directed)
            if caption and is_small:
                lines = caption.lines(_LETTERS)
                place = _clearest(curve, _half_size(lines), boxes)
                boxes.append(_box(axes, place, lines, box_colours(bool(caption.mark))))
        reach = np.vstack([*curves, *([c - half, c + half] for c, half in boxes)])
        low, high = reach.min(axis=0) - 0.12, reach.max(axis=0) + 0.12
        said = _legend(network, captions, is_small, failure)
        legend = [line for text in said for line in lines_of(text, int(16 * (high[0] - low[0])))]
        for text in legend:
            axes.text(low[0] + 0.05, low[1], text, va="top", fontsize=7.5, color=GREY)
            low[1] -= LINE_INCHES
        axes.set(xlim=(low[0], high[0]), ylim=(low[1] - 0.05, high[1]))
        figure.set_size_inches(high[0] - low[0], high[1] - low[1] + 0.05)
    return figure


def _places(network: Network) -> dict[str, Floats]:
    """Start from classical scaling, and lower Σ (distance / links apart - 1)² by majorisation."""
    nodes = list(dict.fromkeys(node for edge in network.edges for node in edge[:2]))
    joined = np.zeros((len(nodes), len(nodes)))
    for start, end, *_ in network.edges:
        joined[nodes.index(start), nodes.index(end)] = 1
    apart = shortest_path(joined, directed=False, unweighted=True)
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() + 1
    centring = np.eye(len(nodes)) - 1 / len(nodes)
    sizes, directions = np.linalg.eigh(-centring @ apart**2 @ centring / 2)
    places = directions[:, -2:] * np.sqrt(np.abs(sizes[-2:]))
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)  # Parts nodes that are alike.
    weights = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(200):
        pulls = weights * apart / np.maximum(squareform(pdist(places)), 1e-9)
        places = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    first, *_, last = (places[nodes.index(node)] for node in terminals_of(network))
    angle = np.arctan2(*(last - first)[::-1])
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return dict(zip(nodes, places @ turn * [1, 0.8], strict=True))


def _curves(network: Network, at: Mapping[str, Floats]) -> list[Floats]:
    """Bow apart the links that join the same two nodes."""
    pairs = [tuple(sorted(edge[:2])) for edge in network.edges]
    counts, drawn, curves = Counter(pairs), Counter[tuple[str, ...]](), []
    for (start, end, *_), pair in zip(network.edges, pairs, strict=True):
        across, up = at[pair[1]] - at[pair[0]]
        bow = 0.45 * (drawn[pair] - (counts[pair] - 1) / 2) * np.array([-up, across])
        drawn[pair] += 1
        curves.append(at[start] + _ALONG * (at[end] - at[start]) + 4 * _ALONG * (1 - _ALONG) * bow)
    return curves


def _colour(caption: Caption | None) -> str:
    return GREY if caption is None else ORANGE if caption.mark else BLUE


def _link(axes: Any, curve: Floats, caption: Caption | None, is_directed: bool) -> None:
    colour = _colour(caption)
    width = 1.3 * min(caption.count, 4) if caption and caption.count else 1.0
    is_fitted = caption is None or caption.count > 0
    axes.plot(*curve.T, color=colour, lw=width, ls="-" if is_fitted else ":", zorder=1)
    if is_directed:
        head = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 12 + 3 * width}
        axes.annotate("", curve[33], curve[30], arrowprops=head, zorder=3)


def _half_size(lines: list[Line]) -> Floats:
    letters = max(text_width(text) * (1.1 if "weight" in style else 0.9) for text, style in lines)
    return np.array([_LETTER_INCHES * letters + 0.1, LINE_INCHES * len(lines) + 0.08]) / 2


def _box(axes: Any, at: Floats, lines: list[Line], style: dict[str, Any]) -> tuple[Floats, Floats]:
    half = _half_size(lines)
    shape = "round,pad=0,rounding_size=0.05"
    axes.add_artist(FancyBboxPatch(tuple(at - half), 2 * half[0], 2 * half[1], shape, **style))
    write(axes, at[0], at[1], lines)
    return at, half


def _clearest(curve: Floats, half: Floats, boxes: list[tuple[Floats, Floats]]) -> Floats:
    """Return the point on a link, as near its middle as may be, where a box hides least."""
    points = curve[sorted(range(8, 33), key=lambda step: abs(step - 20))]
    hidden = sum(
        np.maximum(half + other + 0.04 - np.abs(points - centre), 0).prod(axis=1)
        for centre, other in boxes
    )
    return points[np.argmin(hidden)]


def _legend(
    network: Network, captions: Mapping[str, Caption], is_small: bool, failure: str
) -> list[str]:
    names = [label(node) for node in terminals_of(network)]
    return [
        f"These nodes must all stay joined: {listing(names)}."
        if network.terminals
        else f"It works while {names[0]} is joined to {names[1]}.",
        "A thicker link has more parts."
        + " A grey link cannot fail." * any(len(edge) == 2 for edge in network.edges)
        + f" The figure in grey is the subsystem's {in_a_sentence(failure)}." * is_small,
        *(
            f"In orange: {caption.name}, {caption.mark}."
            for caption in captions.values()
            if caption.mark and not is_small
        ),
    ]
