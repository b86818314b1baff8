"""Running a Dask worker's tasks in child processes, one for each of its threads.

A task needs a process to itself, as it has under joblib: it is charged the CPU time of its whole
process, only a main thread can be interrupted, and Python 3.11 cannot parse code in two threads at
once. A task that crashes or must be killed also leaves the worker alive to say why.

Dask's workers are daemons, in which `multiprocessing` and joblib refuse to start a process.
"""

import os
import select
import signal
import subprocess
import sys
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

from groovebench.errors import GroovebenchError, describe
from groovebench.system import watchdog

_CHILD_PROGRAM = f"""
import sys
sys.path[:] = sys.argv[4:]
from {__name__} import _serve
_serve(*map(int, sys.argv[1:4]))
"""
_LAST_WORDS_WAIT_S = 5
_THIS_THREAD = threading.local()


def run_in_child(job: bytes) -> bytes:
    """Call a pickled function. Return, pickled, its result or the `GroovebenchError` to raise."""
    # A job queue that ends a worker signals its children too. The second try then ends with the
    # worker, and Dask gives the task to another.
    for _ in range(2):
        if not hasattr(_THIS_THREAD, "child"):
            _THIS_THREAD.child = _Child()
        child: _Child = _THIS_THREAD.child
        with suppress(EOFError, OSError):
            return child.run(job)
        del _THIS_THREAD.child
        if last_words := child.end():
            raise GroovebenchError(last_words.removeprefix("Error: "))
    raise GroovebenchError(
        "A task's process died twice on a Dask worker, perhaps out of memory. Finished work is "
        "kept: run the command again, with fewer threads or more memory for each worker."
    )


def task_failure(error: BaseException) -> GroovebenchError:
    if isinstance(error, GroovebenchError):
        return error
    return GroovebenchError(
        f"A task failed on a Dask worker ({describe(error)}). Workers need enough memory, this "
        "release of groovebench, and the same files under the same paths."
    )


def end_with_parent(parent: int) -> None:
    """A parent that gets SIGKILL cannot stop its workers, so each watches for itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Child:
    """A process that is kept from task to task, since importing torch takes seconds."""

    def __init__(self) -> None:
        self._jobs, far_jobs = Pipe()
        self._last_words, far_last_words = Pipe(duplex=False)
        with far_jobs, far_last_words:
            descriptors = [far_jobs.fileno(), far_last_words.fileno()]
            arguments = map(str, [os.getpid(), *descriptors, *sys.path])
            command = [sys.executable, "-c", _CHILD_PROGRAM, *arguments]
            self._process = subprocess.Popen(command, pass_fds=descriptors)

    def run(self, job: bytes) -> bytes:
        self._jobs.send_bytes(job)
        # Processes that the task forked keep the pipe open after the child has died.
        while not self._jobs.poll(1):
            if self._process.poll() is not None:
                raise EOFError
        return self._jobs.recv_bytes()

    def end(self) -> str:
        """Return what the child's watchdog said of its death, if it had one."""
        self._process.kill()
        self._process.wait()
        with self._jobs, self._last_words:
            if not select.select([self._last_words], [], [], _LAST_WORDS_WAIT_S)[0]:
                return ""
            return os.read(self._last_words.fileno(), 1 << 16).decode(errors="replace").strip()


def _serve(parent: int, jobs_descriptor: int, last_words_descriptor: int) -> None:
    import cloudpickle

    end_with_parent(parent)
    watchdog.report_to = last_words_descriptor
    with Connection(jobs_descriptor) as jobs, suppress(EOFError, ConnectionError):
        while True:
            job = jobs.recv_bytes()
            try:
                reply = cloudpickle.dumps(cloudpickle.loads(job)())
            except (Exception, SystemExit) as error:
                traceback.print_exc()  # for the worker's log
                reply = cloudpickle.dumps(task_failure(error))
            jobs.send_bytes(reply)
