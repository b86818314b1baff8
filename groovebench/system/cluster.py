"""Running tasks on a Dask cluster whose workers may come late, and may fail."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from groovebench.errors import GroovebenchError, describe
from groovebench.progress import say
from groovebench.system.task_process import run_in_child, task_failure

_REMINDER_S = 15


def run_on_cluster(
    address: str, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield `function(*task)` for each task as it ends, and stop at the first that fails."""
    with _connect(address) as client:
        import cloudpickle
        from distributed import wait

        # As bytes, a task is opened by its worker alone, so the scheduler needs no groovebench.
        jobs = (cloudpickle.dumps(partial(function, *task)) for task in tasks)
        payloads = (pickle.dumps(partial(run_in_child, job)) for job in jobs)
        pending: set[Any] = set()
        idle_since = time.monotonic()
        reminders = 0
        try:
            while True:
                threads = sum(client.nthreads().values())
                while len(pending) < 2 * threads + 2 and (payload := next(payloads, None)):
                    pending.add(client.submit(lambda job: pickle.loads(job)(), payload, pure=False))
                if not pending:
                    return
                if threads:
                    idle_since = time.monotonic()
                    reminders = 0
                elif (waited := time.monotonic() - idle_since) >= reminders * _REMINDER_S:
                    say(f"Waiting for a worker to join {address} ({waited:.0f} s so far)")
                    reminders += 1
                try:
                    done, pending = wait(pending, timeout=1, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    continue
                yield from map(_outcome, done)
        except (OSError, CancelledError, RuntimeError) as error:
            raise GroovebenchError(
                f"Lost the Dask scheduler at {address} ({describe(error)}). Finished work is "
                "kept: start the cluster and run the command again."
            ) from error


def _outcome(future: Any) -> Any:
    if (error := future.exception()) is not None:
        raise task_failure(error)
    result = pickle.loads(future.result())
    if isinstance(result, GroovebenchError):
        raise result
    return result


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
