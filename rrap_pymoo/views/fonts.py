"""Finds installed fonts for names in any script, and warns where there is none."""

import contextlib
import functools
import unicodedata
import warnings
from collections.abc import Iterable, Iterator

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from rrap_pymoo.errors import InputWarning

USUAL_FONT = "DejaVu Sans"
_MOST_NAMES = 3


def _installed() -> Iterator[font_manager.FontEntry]:
    """Yield plain faces first, and last those installed since matplotlib made its list."""
    known = font_manager.fontManager.ttflist
    yield from sorted(
        known,
        key=lambda font: (font.style != "normal", font.weight != 400, "Sans" not in font.name),
    )
    listed = len(known)
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in known}):
        with contextlib.suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            font_manager.fontManager.addfont(path)
    yield from known[listed:]


def _lacking(path: str, characters: Iterable[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset(characters)
    return frozenset(letter for letter in characters if not font.get_char_index(ord(letter)))


@functools.lru_cache(maxsize=64)
def _cover(characters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Return the fonts to add to the usual one, and the characters that are then still missing."""
    missing, families = _lacking(font_manager.findfont(USUAL_FONT), characters), []
    for font in _installed() if missing else ():
        # A font of last resort has a box for every character.
        if font.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            continue
        if _lacking(font.fname, missing) == missing:
            continue
        # What counts is the face that matplotlib takes for the family.
        face = font_manager.findfont(font_manager.FontProperties(family=[font.name]))
        if (left := _lacking(face, missing)) != missing:
            missing = left
            families.append(font.name)
        if not missing:
            break
    return tuple(families), missing


def _unusual(texts: Iterable[str]) -> frozenset[str]:
    characters = {letter for text in texts if not text.isascii() for letter in text}
    return frozenset(letter for letter in characters if unicodedata.category(letter)[0] not in "CZ")


def texts_of(figure: Figure) -> list[str]:
    return [text.get_text() for text in figure.findobj(Text)]


def give_fonts(figure: Figure) -> None:
    """Let each text fall back on installed fonts that have its characters."""
    families = _cover(_unusual(texts_of(figure)))[0]
    for text in figure.findobj(Text):
        characters = _unusual([text.get_text()])
        if characters and _lacking(font_manager.findfont(text.get_fontproperties()), characters):
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            text.set_fontweight("normal")  # A bold face may lack what the plain one has.


def warn_of_missing_fonts(texts: Iterable[str]) -> None:
    texts = list(dict.fromkeys(texts))
    if missing := _cover(_unusual(texts))[1]:
        names = sorted((text for text in texts if missing.intersection(text)), key=len)
        shown = ", ".join(repr(name[:40]) for name in names[:_MOST_NAMES])
        warnings.warn(
            f"No installed font can draw {shown}{' and others' * (len(names) > _MOST_NAMES)}, "
            "which will show as boxes. Install a font for that script, such as one of Noto's "
            "(fonts-noto-cjk for Chinese, Japanese and Korean), and save again. A report or an "
            ".svg keeps names as text, so it reads well wherever there is such a font.",
            InputWarning,
            stacklevel=3,
        )
