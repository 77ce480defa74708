"""Writes files whole or not at all."""

import csv
import io
import json
import math
import os
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError, listing

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")

# A spreadsheet runs a cell that starts with one of these. A leading quote keeps it text.
_NEEDS_QUOTE = re.compile(r"'*[=+\-@\s#]")


def check_output(path: Path, suffixes: Sequence[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Find out before any long work whether a file can be written, and harms no input."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}; end its name with one of {listing(suffixes)}.")
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path} is not a file; give a file's name.")
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError(
                    f"{path} is an input, and is never overwritten; choose another name."
                )
        probe = _beside(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_whole(path: Path, content: str | bytes) -> None:
    target = path.resolve()
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if draft.exists():
            draft.unlink()


def json_text(document: Any, indent: int | None = 2) -> str:
    return json.dumps(_finite(document), indent=indent, allow_nan=False) + "\n"


def csv_text(records: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for record in records for key in record))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(record.get(key)) for key in columns] for record in records)
    # Without the mark, Excel misreads names that are not ASCII.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def without_quote(text: str) -> str:
    """Undo what `csv_text` does to keep a name from being a formula."""
    return text[1:] if text.startswith("'") and _NEEDS_QUOTE.match(text) else text


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NEEDS_QUOTE.match(value) else value


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _beside(path: Path) -> Path:
    return path.with_name(f".rrap-{secrets.token_hex(6)}.tmp")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another name or folder.")
