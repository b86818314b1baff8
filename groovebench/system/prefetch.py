"""Preparing the next items in threads, while a GPU works on this one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def prefetch_map(function: Callable[[Any], T], items: Iterable[Any], threads: int) -> Iterator[T]:
    """Map in order. With `threads`, they work a little ahead of whoever takes the results."""
    if not threads:
        yield from map(function, items)
        return
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
