"""Compiles the kernels once, and without holding up a run that must stop. It loads numba."""

import contextlib
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pickle import UnpicklingError
from typing import Any

import numba

from rrap_pymoo.exact.clock import Clock


def compiled(function: Callable[..., Any], **options: bool) -> Any:
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # No folder can be written to, so each run compiles it.
        return numba.njit(**settings)(function)


def inner(function: Callable[..., Any]) -> Any:
    """Mark a kernel that only other kernels may call, which compiles sooner."""
    return compiled(function, no_cpython_wrapper=True)


def _compile(kernel: Any, signature: tuple[Any, ...]) -> None:
    try:
        kernel.compile(signature)
    except (OSError, EOFError, UnpicklingError):  # The disk is full, or the cache is damaged.
        with contextlib.suppress(OSError):
            kernel._cache.flush()
        kernel._cache.disable()
        kernel.compile(signature)


def load(calls: Sequence[tuple[Any, ...]], clock: Clock) -> None:
    """Make each kernel ready for arguments like those that follow it, watching the clock.

    Compiling takes seconds and cannot be interrupted, so a thread does it. If the run stops, that
    thread ends with the kernel in hand, and the cache keeps those that are done.
    """
    is_stopped = threading.Event()

    def compile_each() -> None:
        for kernel, *arguments in calls:
            if not is_stopped.is_set():
                _compile(kernel, tuple(map(numba.typeof, arguments)))

    if numba.config.DISABLE_JIT or all(kernel.signatures for kernel, *_ in calls):
        return
    worker = ThreadPoolExecutor(1)
    try:
        done = worker.submit(compile_each)
        while wait([done], timeout=0.05).not_done:
            clock.tick(0.0)
        done.result()
    finally:
        is_stopped.set()
        worker.shutdown(wait=False)
