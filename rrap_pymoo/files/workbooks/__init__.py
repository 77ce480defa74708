"""The cells of a workbook as it shows them: xlsx, xls or ods."""

import importlib
from pathlib import Path

from rrap_pymoo.errors import InputError
from rrap_pymoo.files.text import read_bytes
from rrap_pymoo.files.workbooks.cells import Sheet

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OLE_MARK = b"\xd0\xcf\x11\xe0"


def read_sheets(path: Path) -> list[Sheet] | None:
    """Return a workbook's sheets, or None for text. Programs export text and xlsx as `.xls`."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return None
    content = read_bytes(path)
    if content.startswith(_OLE_MARK):
        kind = "xls"
    elif path.suffix.lower() == ".xls" and not content.lstrip().startswith((b"PK", b"<")):
        return None
    else:
        kind = "ods" if path.suffix.lower() == ".ods" else "xlsx"
    try:
        sheets: list[Sheet] = importlib.import_module(f"{__name__}.{kind}").sheets_of(path, content)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in too many ways to list.
        raise InputError(
            f"{path} is not a readable workbook ({error}); save it again, with no password."
        ) from None
    return sheets
