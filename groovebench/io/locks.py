"""Keeping a second run out of a folder that one is writing to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from groovebench.errors import GroovebenchError
from groovebench.io.files import sweep


@contextmanager
def locked(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold `folder`. If another run does, refuse, or `wait` for it.

    A run may lock a folder again. The system drops the lock when the process dies.
    """
    if folder.exists() and not folder.is_dir():
        raise GroovebenchError(f"{folder} is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.resolve() / ".groovebench.lock", is_singleton=True)
    try:
        lock.acquire(blocking=wait)
    except Timeout:
        raise GroovebenchError(
            f"Another groovebench run is writing to {folder}. Wait for it or choose another folder."
        ) from None
    try:
        yield
        sweep(folder)
    finally:
        lock.release()
