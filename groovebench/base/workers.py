"""Running tasks on local cores or on a Dask cluster, through joblib."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from groovebench.base.errors import GroovebenchError, describe

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (all cores if None), or the Dask scheduler at `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None

    def run(self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Yield `function(*task)` for each task, in the order of the tasks."""
        from joblib import Parallel, delayed, parallel_config

        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module="joblib")
            if self.scheduler:
                stack.enter_context(_connect(self.scheduler))
                stack.enter_context(parallel_config("dask"))
                options: dict[str, Any] = {"n_jobs": -1}
            else:
                options = {
                    "n_jobs": self.jobs or -1,
                    "initializer": _end_with_parent,
                    "initargs": (os.getpid(),),
                }
            parallel = Parallel(batch_size=1, return_as="generator", max_nbytes=None, **options)
            try:
                yield from parallel(delayed(function)(*task) for task in tasks)
            except BrokenExecutor as error:
                raise GroovebenchError(
                    "A worker process died, perhaps out of memory. Finished work is kept: "
                    "run the command again, with a smaller --jobs if it recurs."
                ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GroovebenchError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise GroovebenchError(
            f"No Dask scheduler answers at {address} ({describe(error)}). "
            "Start one with `dask scheduler`, or leave --scheduler out."
        ) from error


def _end_with_parent(parent: int) -> None:
    """A parent that gets SIGKILL cannot stop its workers, so each watches for itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
