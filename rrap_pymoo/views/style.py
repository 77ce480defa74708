"""What all pictures share: names as plain text, a scale of nines, and saving."""

import contextlib
import functools
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from decimal import Decimal, localcontext
from os import PathLike
from pathlib import Path
from typing import Any, cast

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib import ticker

from rrap_pymoo.files.output import PLOT_SUFFIXES, check_output, write_whole
from rrap_pymoo.model.measures import HOURS_A_YEAR
from rrap_pymoo.results.layout import printable, text_width
from rrap_pymoo.results.wording import Wording, in_a_sentence
from rrap_pymoo.views.fonts import USUAL_FONT, give_fonts, texts_of, warn_of_missing_fonts

BLUE, ORANGE, GREY = "#1f5f99", "#d9600f", "#666666"
DARK_ORANGE = "#a84400"
_LONGEST_NAME = 160
# A number stays with its unit.
_WORD = re.compile(r"(?:\d[\d.,]* [A-Za-z]{1,3}\b|[^\s_/-]+)[\s_/-]*|[\s_/-]+")
_WORDING: ContextVar[Wording | None] = ContextVar("wording", default=None)
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: dict[Any, Any] = {
    # The second is for a browser that shows an SVG and lacks the first.
    "font.family": [USUAL_FONT, "sans-serif"],
    "font.sans-serif": [USUAL_FONT, "Verdana"],
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.edgecolor": "#9aa5b1",
    "grid.alpha": 0.3,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-99, 99),
    "figure.constrained_layout.use": True,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Also undoes pymoo's change to matplotlib's global font."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


@contextlib.contextmanager
def in_units_of(wording: Wording) -> Iterator[None]:
    """Lend a problem's units to pictures of its results, which do not hold them."""
    token = _WORDING.set(wording)
    try:
        yield
    finally:
        _WORDING.reset(token)


def axis_name(key: str, after: str = "") -> str:
    """Put a key into words, with its unit if that is known."""
    unit = (_WORDING.get() or Wording()).unit(key)
    words = in_a_sentence(key)
    if key == "z" or key.startswith("_") or words == key.capitalize():
        words = "Z" if key == "z" else key
    return label(f"{words}{after} ({unit})" if unit else f"{words}{after}")


class Figure(matplotlib.figure.Figure):
    """A figure that pyplot does not hold on to, and that can be shown all the same."""

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window or a notebook, as pymoo's plots do."""
        from matplotlib import pyplot

        manager = self.canvas.manager
        is_open = manager and pyplot.fignum_exists(manager.num)
        if not (manager and is_open and pyplot.figure(manager.num) is self):
            pyplot.figure(FigureClass=cast(Any, lambda **_: self))
        warn_of_missing_fonts(texts_of(self))
        give_fonts(self)
        with styled():
            pyplot.show()

    def _repr_png_(self) -> bytes:
        warn_of_missing_fonts(texts_of(self))
        return rendered(self, "png")


def restyle() -> None:
    """Call after building one of pymoo's plots, within `styled`."""
    matplotlib.rcParams.update(_SETTINGS)


def label(text: object, most: int = _LONGEST_NAME) -> str:
    shown = printable(str(text))
    return shown if len(shown) <= most else f"{shown[: most - 1]}…"


def lines_of(text: object, width: int) -> list[str]:
    """Break a name into lines of so many letters, where a wide character counts as two."""
    lines = [""]
    for word in re.findall(_WORD, label(text)):
        for piece in [word] if text_width(word.rstrip()) <= width else word:
            if lines[-1] and text_width((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def folded(text: object, width: int) -> str:
    return "\n".join(lines_of(text, width))


def tick(value: float, _: Any = None, digits: int = 9) -> str:
    """Write a number with separators, or if it is very small or large, with a power of ten."""
    if value and not 1e-4 <= float(f"{abs(value):.{digits}g}") < 1e12 and np.isfinite(value):
        leading, power = f"{value:.{digits - 1}e}".split("e")
        leading = f"{float(leading):.{digits}g}×" * (float(leading) != 1)
        return f"{leading}10{str(int(power)).translate(_RAISED)}"
    return f"{float(f'{value:.{digits}g}') + 0.0:,.12g}"


def box_colours(is_marked: bool) -> dict[str, Any]:
    """A marked box has a heavier edge too, for a page printed in grey."""
    fill, edge = ("#ffe9d6", ORANGE) if is_marked else ("#eef4fa", BLUE)
    return {"fc": fill, "ec": edge, "lw": 1.8 if is_marked else 0.9, "zorder": 2}


def legend(axes: Any, handles: Sequence[Any], names: Sequence[str]) -> None:
    # Given outright, since matplotlib would hide a name that starts with an underscore.
    box = axes.legend(handles, ["-"] * len(names), fontsize=9)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(folded(name, 36))


def nines(failure: float, _: Any = None, *, briefly: bool = False) -> str:
    if failure > 0 and (briefly or failure < 1e-7):
        return f"1 − {tick(failure, digits=3)}"
    with localcontext(prec=40):
        return (
            f"{(1 - Decimal(f'{failure:.6g}')).normalize():f}"
            if -1e-12 < failure <= 1 + 1e-12
            else ""
        )


def spans_decades(values: Any, ratio: float = 20.0) -> bool:
    return bool(np.size(values) and np.min(values) > 0 and np.max(values) > ratio * np.min(values))


def set_scale(axes: Any, side: str, name: str, values: Any) -> None:
    """Name an axis. Unreliability is shown as reliability, in nines if it ranges widely."""
    axis, is_failure = getattr(axes, f"{side}axis"), name in ("unreliability", "unavailability")
    axis.set_major_formatter(ticker.FuncFormatter(tick))
    if spans_decades(
        values, 20.0 if is_failure or name in ("risk", "pfd", "pfh", "spurious_trips") else 1000.0
    ):
        getattr(axes, f"set_{side}scale")("log")
        is_short = not spans_decades(values, 300.0)
        # Nines are long, and few fit side by side.
        steps = (1, 3) if is_failure and side == "x" else (1, 2, 5)
        axis.set_major_locator(
            ticker.LogLocator(subs=steps if is_short else (1,), numticks=12 if is_short else 6)
        )
        axis.set_minor_formatter(ticker.NullFormatter())
        axis.set_major_formatter(ticker.FuncFormatter(tick))
    elif is_failure or (side == "x" and np.max(values, initial=0) >= 1e4):
        axis.set_major_locator(
            ticker.MaxNLocator(4 if side == "x" else 5, steps=[1, 2, 2.5, 5, 10])
        )
    if is_failure:
        briefly = np.min(values, initial=1) < 1e-7 and np.max(values, initial=0) < 1e-3
        axis.set_major_formatter(ticker.FuncFormatter(functools.partial(nines, briefly=briefly)))
        axis.set_inverted(True)
    axis.set_label_text(
        name[2:] if is_failure else folded(axis_name(name), 60 if side == "x" else 26)
    )


def add_downtime(axes: Any) -> None:
    """Give an axis of availability a second scale, in the unit that suits the worst design."""
    worst = HOURS_A_YEAR * max(axes.get_ylim())
    per_hour, unit = (1, "hours") if worst >= 2 else (60, "minutes")
    factor = HOURS_A_YEAR * per_hour
    second = axes.secondary_yaxis(
        "right", functions=(lambda q: q * factor, lambda time: time / factor)
    )
    second.set_ylabel(f"downtime ({unit} a year)")
    if axes.get_yscale() == "log":
        is_short = not spans_decades(axes.get_ylim(), 300.0)
        second.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if is_short else (1,)))
    second.yaxis.set(major_formatter=tick, minor_formatter=ticker.NullFormatter())


def rendered(figure: matplotlib.figure.Figure, kind: str) -> bytes:
    content = io.BytesIO()
    give_fonts(figure)
    # Saving would otherwise give a layout engine to a figure that was made without one.
    with styled(), matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def save_plot(figure: matplotlib.figure.Figure, path: str | PathLike[str]) -> None:
    """Write a picture as `.png`, `.svg` or `.pdf`, whole or not at all."""
    path = Path(path)
    check_output(path, PLOT_SUFFIXES)
    warn_of_missing_fonts(texts_of(figure))
    write_whole(path, rendered(figure, path.suffix[1:].lower()))
