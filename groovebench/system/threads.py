"""Sharing one recording's work among threads, which beats BLAS's own on small products."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
_MOST = 4
_COUNT = ContextVar("threads", default=1)


class _Loan:
    """BLAS's threads. The limit holds for the whole process, so the last borrower lifts it."""

    def __init__(self) -> None:
        self._lock, self._limit = threading.Lock(), ExitStack()
        self._borrowers, self._count = 0, 1

    def __enter__(self) -> int:
        with self._lock:
            if not self._borrowers:
                allowed = [pool["num_threads"] for pool in _blas().info()]
                self._count = min([_MOST, *allowed])
                self._limit.enter_context(_blas().limit(limits=1))
            self._borrowers += 1
            return self._count

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._borrowers -= 1
            if not self._borrowers:
                self._limit.close()


_LOAN = _Loan()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def borrowed_threads() -> Iterator[None]:
    """Let `spread` use as many threads as BLAS may, so that OMP_NUM_THREADS holds for it too."""
    with _LOAN as count:
        token = _COUNT.set(count)
        try:
            yield
        finally:
            _COUNT.reset(token)


def thread_count() -> int:
    return _COUNT.get()


def spread(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Apply `function` to each item: side by side under `borrowed_threads`, or else in turn."""
    if thread_count() == 1:
        return list(map(function, items))
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, items))
