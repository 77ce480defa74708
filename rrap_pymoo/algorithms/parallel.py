"""Runs independent tasks through joblib, here or on a Dask cluster."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from multiprocessing import current_process
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from rrap_pymoo.errors import InputError, check_whole

if TYPE_CHECKING:
    from distributed import Client

Outcome = TypeVar("Outcome")
Scheduler: TypeAlias = "str | Client | None"
_WAIT_FOR_A_WORKER = 10.0


def seeds_from(seed: int | None, count: int) -> list[int]:
    """Return independent seeds, the same ones however many workers share them."""
    root = np.random.SeedSequence(seed if seed is None else check_whole("seed", seed))
    return [int(child.generate_state(1)[0]) for child in root.spawn(count)]


@dataclass(frozen=True)
class Workers:
    """`jobs` processes on this machine (-1 for every core), or the Dask cluster at `scheduler`."""

    jobs: int = 1
    scheduler: Scheduler = None

    def __post_init__(self) -> None:
        if self.jobs != -1:
            check_whole("jobs", self.jobs, 1)
        if self.scheduler is not None and self._address is None:
            raise InputError(
                f"scheduler is {self.scheduler!r}; give an address, or an open Dask Client "
                "or cluster."
            )

    @property
    def _address(self) -> str | None:
        given = self.scheduler
        if isinstance(given, str):
            return given
        of_client = getattr(getattr(given, "scheduler", None), "address", None)
        return getattr(given, "scheduler_address", of_client)

    # A client can be neither copied nor pickled, and algorithms that hold one are both.
    def __deepcopy__(self, memo: Any) -> "Workers":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self.jobs, self._address)

    def map(
        self, task: Callable[..., Outcome], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[Outcome]:
        """Yield the tasks' outcomes in order, as they finish."""
        if self.jobs == 1 and self.scheduler is None:
            yield from (task(*given) for given in arguments)
            return
        from joblib import Parallel, delayed

        with self._backend() as settings:
            parallel = Parallel(return_as="generator", **settings)
            yield from parallel(delayed(task)(*given) for given in arguments)

    @contextlib.contextmanager
    def _backend(self) -> Iterator[dict[str, Any]]:
        if self.scheduler is None:
            yield {"n_jobs": self.jobs, "initializer": _end_with, "initargs": (os.getpid(),)}
            return
        from joblib import parallel_config

        with self._client() as client:
            try:
                if not client.nthreads():  # A task makes an adaptive cluster start a worker.
                    client.submit(int, pure=False).result(timeout=_WAIT_FOR_A_WORKER)
            except TimeoutError:
                raise InputError(
                    f"The Dask scheduler at {self._address} has no workers. "
                    f"Start one with 'dask worker {self._address}', or use jobs instead."
                ) from None
            with parallel_config(backend="dask", client=client):
                yield {"n_jobs": -1}

    def _client(self) -> contextlib.AbstractContextManager[Any]:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler needs Dask; install the extra: rrap-pymoo[dask]."
            ) from None
        if isinstance(self.scheduler, Client):
            if self.scheduler.status != "running":
                raise InputError(f"The Dask Client is {self.scheduler.status}; give an open one.")
            return contextlib.nullcontext(self.scheduler)  # It is the user's to close.
        try:
            return Client(self.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"Cannot reach the Dask scheduler {self.scheduler!r}: {error}"
            ) from None


def _end_with(owner: int) -> None:
    """Have this worker end when its owner does, even if the owner is killed."""
    # Only joblib's own workers are sure to be the owner's children.
    if os.name != "posix" or not type(current_process()).__name__.startswith("Loky"):
        return

    def watch() -> None:
        while os.getppid() == owner:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
