"""Runs independent tasks through joblib, here or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from rrap_pymoo.errors import InputError, check_whole

Outcome = TypeVar("Outcome")


def seeds_from(seed: int | None, count: int) -> list[int]:
    """Return independent seeds, the same ones however many workers share them."""
    root = np.random.SeedSequence(seed if seed is None else check_whole("seed", seed))
    return [int(child.generate_state(1)[0]) for child in root.spawn(count)]


@dataclass(frozen=True)
class Workers:
    """`jobs` processes on this machine (-1 for every core), or the Dask cluster at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs != -1:
            check_whole("jobs", self.jobs, 1)

    def map(
        self, task: Callable[..., Outcome], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[Outcome]:
        """Yield the tasks' outcomes in order, as they finish."""
        if self.jobs == 1 and self.scheduler is None:
            yield from (task(*own) for own in arguments)
            return
        from joblib import Parallel, delayed

        with self._backend():
            parallel = Parallel(n_jobs=-1 if self.scheduler else self.jobs, return_as="generator")
            yield from parallel(delayed(task)(*own) for own in arguments)

    @contextlib.contextmanager
    def _backend(self) -> Iterator[None]:
        if self.scheduler is None:
            yield
            return
        from joblib import parallel_config

        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler needs Dask; install the extra: rrap-pymoo[dask]."
            ) from None
        try:
            client = Client(self.scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach the Dask scheduler {self.scheduler!r}: {error}"
            ) from None
        with client, parallel_config(backend="dask"):
            yield
