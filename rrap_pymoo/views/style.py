"""What all pictures share: names as plain text, a scale of nines, and saving."""

import contextlib
import functools
import io
import warnings
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from os import PathLike
from pathlib import Path
from typing import Any, cast

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib import font_manager, ticker

from rrap_pymoo.files.output import PLOT_SUFFIXES, check_output, write_whole
from rrap_pymoo.results.layout import printable

BLUE, ORANGE, GREY = "#1f5f99", "#d9600f", "#666666"
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Arial Unicode MS",
    "Noto Sans",
)


@functools.cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.alpha": 0.3,
        "axes.formatter.useoffset": False,
        "figure.constrained_layout.use": True,
    }


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Also undoes pymoo's change to matplotlib's global font."""
    with matplotlib.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


class Figure(matplotlib.figure.Figure):
    """A figure that pyplot does not hold on to, and that can be shown all the same."""

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window or a notebook, as pymoo's plots do."""
        from matplotlib import pyplot

        manager = self.canvas.manager
        is_open = manager and pyplot.fignum_exists(manager.num)
        if not (manager and is_open and pyplot.figure(manager.num) is self):
            pyplot.figure(FigureClass=cast(Any, lambda **_: self))
        with styled():
            pyplot.show()

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def restyle() -> None:
    """Call after building one of pymoo's plots, within `styled`."""
    matplotlib.rcParams.update(_settings())


def label(text: object, most: int = 60) -> str:
    shown = printable(str(text))
    return shown if len(shown) <= most else f"{shown[: most - 1]}…"


def legend(axes: Any, handles: Sequence[Any], names: Sequence[str]) -> None:
    # Given outright, since matplotlib would hide a name that starts with an underscore.
    box = axes.legend(handles, ["-"] * len(names), fontsize=9)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(label(name, 30))


def nines(failure: float, _: Any = None, *, briefly: bool = False) -> str:
    if failure > 0 and (briefly or failure < 1e-7):
        return f"1 - {failure:.3g}"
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
    if spans_decades(
        values, 20.0 if is_failure or name in ("risk", "pfd", "pfh", "spurious_trips") else 1000.0
    ):
        getattr(axes, f"set_{side}scale")("log")
        is_short = not spans_decades(values, 300.0)
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if is_short else (1,), numticks=12 if is_short else 6)
        )
        axis.set_minor_formatter(ticker.NullFormatter())
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    elif is_failure:
        axis.set_major_locator(ticker.MaxNLocator(5))
    if is_failure:
        briefly = np.min(values, initial=1) < 1e-7 and np.max(values, initial=0) < 1e-3
        axis.set_major_formatter(ticker.FuncFormatter(functools.partial(nines, briefly=briefly)))
        axis.set_inverted(True)
    axis.set_label_text(name[2:] if is_failure else label(name))


def rendered(figure: matplotlib.figure.Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def save_plot(figure: matplotlib.figure.Figure, path: str | PathLike[str]) -> None:
    """Write a picture as `.png`, `.svg` or `.pdf`, whole or not at all."""
    path = Path(path)
    check_output(path, PLOT_SUFFIXES)
    write_whole(path, rendered(figure, path.suffix[1:].lower()))
