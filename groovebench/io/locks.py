"""Keeping a run out of a work folder whose music and clips another run relies on."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from groovebench.errors import GroovebenchError

_HELD = ContextVar("held", default=frozenset[Path]())


@contextmanager
def holding(folder: Path, *, shared: bool = False) -> Iterator[None]:
    """Hold `folder` alone, or `shared` with other runs that each write a place of their own in it.

    A run may hold a folder again. The operating system drops the lock when the process dies.
    """
    folder = folder.resolve()
    if folder in _HELD.get():
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".groovebench.lock").open("a+") as lock:
        try:
            fcntl.flock(lock, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise GroovebenchError(
                f"Another groovebench run is writing to {folder}. Wait for it, or give this run "
                "another folder with --work."
            ) from None
        token = _HELD.set(_HELD.get() | {folder})
        try:
            yield
        finally:
            _HELD.reset(token)
            fcntl.flock(lock, fcntl.LOCK_UN)  # a forked child would keep it
