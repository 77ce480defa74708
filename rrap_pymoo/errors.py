"""The product's own error, and the checks that raise it."""

import contextlib
import difflib
import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Real
from typing import Any, cast

_MOST_NAMES_LISTED = 40
_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_UNHEARD: list[str] = []
STRATEGY_WORDS = {
    **dict.fromkeys(["passive", "standby", "spare", "duty", "inactive", "offline"], "cold"),
    **dict.fromkeys(["hot", "parallel", "online"], "active"),
}
"""Other words for the strategies."""


class InputError(ValueError):
    """Bad input. The message names the value and the way out."""


class TooLargeError(InputError):
    """Input past one of the stated size limits."""


class InputWarning(UserWarning):
    """Input that could be read in more than one way. The message says which way was taken."""


class NoDesignWarning(UserWarning):
    """A run ended with no feasible design. The message says what is in the way."""


@contextlib.contextmanager
def gathered_notes() -> Iterator[list[str]]:
    """Collect what is noted, or warned of, while files are read."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
        for message in notes:
            note(message)


@contextlib.contextmanager
def unheard() -> Iterator[None]:
    """Drop the notes and warnings of a reading that is only tried."""
    token = _NOTES.set(_UNHEARD)
    try:
        yield
    finally:
        _NOTES.reset(token)


def note(message: str) -> None:
    """Say in the answer how some input was read."""
    if (notes := _NOTES.get()) is not None and notes is not _UNHEARD:
        notes.append(message)


def warn(message: str) -> None:
    """Note a doubtful reading, and warn of it too."""
    note(message)
    if _NOTES.get() is not _UNHEARD:
        warnings.warn(message, InputWarning, stacklevel=2)


def raise_together(place: object, mistakes: Sequence[str]) -> None:
    """Report every mistake found in a file at once, if there are any."""
    if mistakes:
        lines = [f"{place}, {mistake}" for mistake in mistakes[:_MOST_NAMES_LISTED]]
        if (extra := len(mistakes) - len(lines)) > 0:
            lines.append(f"{place} has {extra} more mistakes.")
        raise InputError("\n".join(lines))


def listing(names: Iterable[object]) -> str:
    """Join names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    extra = len(texts) - _MOST_NAMES_LISTED
    return ", ".join(texts[:_MOST_NAMES_LISTED]) + (f" and {extra} more" if extra > 0 else "")


def misspelt(name: object, valid: Iterable[str]) -> str | None:
    """Return the valid name that this is a slip for, and never one of another meaning."""
    word = str(name).casefold()[:200]
    by_folded = {known.casefold(): known for known in valid}
    if word in by_folded:
        return by_folded[word]
    if meant := (STRATEGY_WORDS | {"mttf": "mtbf"}).get(word):
        return by_folded.get(meant)
    for close in difflib.get_close_matches(word, by_folded, n=3):
        is_slip = word in close or close in word or sorted(word) == sorted(close)
        is_slip = is_slip or word == close.replace("ph", "f")  # Spelt by ear.
        is_slip = is_slip or difflib.SequenceMatcher(None, word, close).ratio() >= 0.7
        if is_slip and _polarity(word) == _polarity(close):
            return by_folded[close]
    return None


def _polarity(word: str) -> list[str]:
    """Return what sets a word apart from an opposite that is spelt nearly alike."""
    return re.findall(r"^(?:un|non)(?=[-_ ]?(?:rel|avail|rep|det))|^m(?:ax|in)(?=im|[-_ ])", word)


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """Build the error for a name that is not among the valid ones."""
    names = list(valid)
    close = misspelt(name, names)
    hint = f" Did you mean {close!r}?" if close else ""
    choices = f"Valid: {listing(names)}." if names else "There are none."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def check_choice(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return `name` if it is one of `valid`."""
    names = list(valid)
    if not isinstance(name, str) or name not in names:
        raise unknown(kind, name, names)
    return name


def folded(name: str) -> str:
    """Return what is left of a name without its case, its spaces and its Unicode form."""
    return re.sub("[\\s\u200b\ufeff\u00ad]", "", unicodedata.normalize("NFKC", name).casefold())


def find_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return the one of `valid` that `name` spells, in any case, spacing or Unicode form."""
    names = list(valid)
    alike = [known for known in names if known.casefold() == str(name).strip().casefold()]
    alike = alike or [known for known in names if folded(known) == folded(str(name))]
    return alike[0] if len(alike) == 1 else check_choice(kind, name, names)


def check_number(
    what: str,
    value: object,
    least: float = -math.inf,
    most: float = math.inf,
    *,
    exclusive: bool = False,
) -> float:
    """Return `value` as a finite float between `least` and `most`."""
    number = _as_float(value)
    if least < number < most or (not exclusive and number in (least, most)):
        return number
    raise InputError(f"{what} is {value!r}; give a number{_range(least, most, exclusive)}.")


def check_whole(what: str, value: object, least: int = 0, most: float = math.inf) -> int:
    """Return `value` as an int between `least` and `most`."""
    if (number := _as_float(value)).is_integer() and least <= number <= most:
        return value if isinstance(value, int) else int(number)
    raise InputError(f"{what} is {value!r}; give a whole number{_range(least, most, False)}.")


def check_flag(what: str, value: object) -> bool:
    """Return `value` if it is true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{what} is {value!r}; give true or false.")
    return value


def check_kind(what: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{what} is {value!r}; give a pymoo {kind.__name__}.")


def check_names(kind: str, names: Iterable[object]) -> tuple[str, ...]:
    """Return the names, which must be at least one, all text and all different."""
    texts = []
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A {kind} is named {name!r}; give its name as text.")
        texts.append(name)
    if not texts:
        raise InputError(f"There is no {kind}; give at least one.")
    repeated = [repr(name) for name, count in Counter(texts).items() if count > 1]
    if repeated:
        raise InputError(f"More than one {kind} is named {listing(repeated)}; rename one.")
    return tuple(texts)


def _as_float(value: Any) -> float:
    """Return NaN for all but a finite number."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        return math.nan
    return float(value) if abs(cast(float, value)) < 1e308 else math.nan


def _range(least: float, most: float, exclusive: bool) -> str:
    if least == -math.inf:
        return "" if most == math.inf else f" {'below' if exclusive else 'of at most'} {most:g}"
    if most == math.inf:
        return f" {'above' if exclusive else 'of at least'} {least:g}"
    return f" above {least:g} and below {most:g}" if exclusive else f" from {least:g} to {most:g}"
