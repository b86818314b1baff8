"""Running tasks on local cores through joblib, or on a Dask cluster."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from groovebench.errors import GroovebenchError
from groovebench.system.task_process import end_with_parent

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (all cores if None), or the Dask scheduler at `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None

    def run(
        self,
        function: Callable[..., T],
        tasks: Sequence[tuple[Any, ...]],
        *,
        threads: int = 1,
        are_long: bool = False,
    ) -> Iterator[T]:
        """Yield `function(*task)` for each task as it ends. A task keeps `threads` cores busy.

        Tasks that `are_long` share the cores, rather than leave some idle for a last round.
        """
        from joblib import Parallel, cpu_count, delayed

        from groovebench.system.cluster import run_on_cluster

        if not tasks:
            return
        if self.scheduler:
            yield from run_on_cluster(self.scheduler, function, tasks)
            return
        processes = max(cpu_count() // threads, 1)
        if are_long:
            rounds = max(len(tasks) // processes, 1)
            processes = math.ceil(len(tasks) / rounds)
        parallel = Parallel(
            (self.jobs or processes) if len(tasks) > 1 else 1,
            batch_size=1,
            return_as="generator_unordered",
            max_nbytes=None,
            initializer=end_with_parent,
            initargs=(os.getpid(),),
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")
            try:
                yield from parallel(delayed(function)(*task) for task in tasks)
            except BrokenExecutor as error:
                raise GroovebenchError(
                    "A worker process died, perhaps out of memory. Finished work is kept: "
                    "run the command again, with a smaller --jobs if it recurs."
                ) from error


def share_the_cores() -> None:
    """Let idle OpenMP threads sleep: on a busy machine, spinning ones starve those that work.

    This acts on libraries that are loaded later, and on workers. A user's setting is kept.
    """
    if not {"GOMP_SPINCOUNT", "KMP_BLOCKTIME"} & set(os.environ):
        os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")


def chosen_threads() -> int:
    """The threads of one training: OMP_NUM_THREADS if the user has set it, and else one."""
    chosen = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(int(chosen), 1) if chosen.isdecimal() else 1
