"""Reads a file's bytes and text, however it was saved."""

import codecs
import json
import tomllib
from pathlib import Path
from typing import Any

from rrap_pymoo.errors import InputError, TooLargeError, unknown, warn
from rrap_pymoo.model import caps

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int = caps.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}; check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > most:
        raise TooLargeError(f"{path} is past the file size limit of {most:,} bytes.")
    return content


def read_text(path: Path, encoding: str | None = None, most: int = caps.FILE_BYTES) -> str:
    """Return a file's text with plain line ends. Without a mark it is UTF-8, else Windows-1252."""
    content = read_bytes(path, most)
    encoding = encoding or _evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise unknown("encoding", encoding, ["utf-8", "utf-16", "cp1251", "cp1252"]) from None
    except UnicodeError:
        if encoding or b"\0" in content:
            raise InputError(
                f"{path} is not {encoding or 'plain'} text; save it as UTF-8."
            ) from None
        warn(
            f"{path} is not UTF-8, and was read as Windows-1252. If its names look wrong, "
            "save it as UTF-8 or set its encoding, such as encoding=cp1251."
        )
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not plain text; save it as UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    text = read_text(path, encoding, caps.TOML_BYTES)
    # The parser's time grows with the square of a dotted key's length.
    if any(line.partition("=")[0].count(".") > 50 * caps.NESTING for line in text.split("\n")):
        raise TooLargeError(f"{path} is past the nesting limit of {caps.NESTING}.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise TooLargeError(f"{path} is past the nesting limit of {caps.NESTING}.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and write numbers "
            "with a decimal point."
        ) from None


def read_json(path: Path, most: int = caps.FILE_BYTES) -> Any:
    text = read_text(path, most=most)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or is not JSON: {error}. Write it again.") from None


def check_format(place: object, document: Any, newest: int) -> None:
    """Refuse a document whose `format` this release does not know."""
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is int and version > newest:
        raise InputError(
            f"{place} has format {version}, which is newer than this release reads ({newest}); "
            "upgrade rrap-pymoo."
        )
    if type(version) is not int or version < 1:
        found = "no format" if version is None else f"format {version!r}"
        raise InputError(f"{place} has {found}; it needs format = {newest}.")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
