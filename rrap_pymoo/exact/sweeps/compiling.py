"""Compiles the kernels once, and without holding up a run that must stop. It loads numba."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numba

from rrap_pymoo.exact.clock import Clock
from rrap_pymoo.model.compiling import compiled, despite_the_cache


def inner(function: Callable[..., Any]) -> Any:
    """Mark a kernel that only other kernels may call, which compiles sooner."""
    return compiled(function, no_cpython_wrapper=True)


def load(calls: Sequence[tuple[Any, ...]], clock: Clock) -> None:
    """Make each kernel ready for arguments like those that follow it, watching the clock.

    Compiling takes seconds and cannot be interrupted, so a thread does it. If the run stops, that
    thread ends with the kernel in hand, and the cache keeps those that are done.
    """
    is_stopped = threading.Event()

    def compile_each() -> None:
        for kernel, *arguments in calls:
            if not is_stopped.is_set():
                despite_the_cache(kernel, kernel.compile, tuple(map(numba.typeof, arguments)))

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
