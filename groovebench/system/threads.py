"""Sharing one recording's work among threads, which is faster than BLAS's threading."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
_MOST_THREADS = 4
_THREAD_COUNT = ContextVar("threads", default=1)


class _BlasThreads:
    """Lends out BLAS's threads, and keeps BLAS to one until the last borrower has finished."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limit = ExitStack()
        self._borrowers = 0
        self._count = 1

    def __enter__(self) -> int:
        with self._lock:
            if not self._borrowers:
                allowed = [pool["num_threads"] for pool in _blas().info()]
                self._count = min([_MOST_THREADS, *allowed])
                self._limit.enter_context(_blas().limit(limits=1))
            self._borrowers += 1
            return self._count

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._borrowers -= 1
            if not self._borrowers:
                self._limit.close()


_BLAS_THREADS = _BlasThreads()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def borrowed_threads() -> Iterator[None]:
    """Let `spread` use as many threads as BLAS may, so that OMP_NUM_THREADS holds for it too."""
    with _BLAS_THREADS as count:
        token = _THREAD_COUNT.set(count)
        try:
            yield
        finally:
            _THREAD_COUNT.reset(token)


def thread_count() -> int:
    return _THREAD_COUNT.get()


def spread(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Apply `function` to each item: side by side under `borrowed_threads`, or else in turn."""
    if thread_count() == 1:
        return list(map(function, items))
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))
