"""Kernels that numba compiles, and caches where it can. Importing this file loads numba."""

import contextlib
from collections.abc import Callable
from pickle import UnpicklingError
from typing import Any

import numba


def compiled(function: Callable[..., Any], **options: bool) -> Any:
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # No folder can be written to, so each run compiles it.
        return numba.njit(**settings)(function)


def despite_the_cache(kernel: Any, action: Callable[..., object], *arguments: Any) -> None:
    """Take an action that may compile a kernel, even if the disk is full or the cache damaged."""
    try:
        action(*arguments)
    except (OSError, EOFError, UnpicklingError):
        with contextlib.suppress(OSError):
            kernel._cache.flush()
        kernel._cache.disable()
        action(*arguments)
