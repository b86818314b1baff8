"""Audio that was rendered on demand, kept on disk for later passes. The oldest makes room."""

import math
import os
import shutil
import sqlite3
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import diskcache
import numpy as np

from groovebench import limits
from groovebench.errors import GroovebenchError
from groovebench.system.paths import cache_folder
from groovebench.units import Array

_SETTING = "GROOVEBENCH_AUDIO_CACHE_GB"
_FAILURES = (OSError, sqlite3.Error, diskcache.Timeout)  # a cache that fails only costs time


class _BytesOnly(diskcache.Disk):  # type: ignore[misc]
    """Never unpickle, whatever the cache's index says of an entry."""

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> Any:
        is_bytes = mode == diskcache.core.MODE_BINARY
        return super().fetch(mode, filename, value, read) if is_bytes else b""


class AudioCache:
    """An entry is float32 samples and then their CRC-32, since a crash can leave a torn file."""

    def __init__(self) -> None:
        self._folder = cache_folder("groovebench/audio")
        self._limit_bytes = _limit_bytes()

    @cached_property
    def _cache(self) -> diskcache.Cache:
        return diskcache.Cache(
            self._folder, disk=_BytesOnly, size_limit=self._limit_bytes, disk_min_file_size=0
        )

    def fetch(self, key: str, render: Callable[[], Array]) -> Array:
        """Return the same samples, whether they are stored or rendered."""
        if not self._limit_bytes:
            return render().astype("<f4")
        with suppress(*_FAILURES):
            entry = self._cache.get(key, b"")
            if entry[-4:] == _checksum(key, entry[:-4]):
                return np.frombuffer(entry[:-4], "<f4").copy()
        samples = render().astype("<f4")
        with suppress(*_FAILURES):
            if shutil.disk_usage(self._folder).free > limits.SPARE_DISK_BYTES + samples.nbytes:
                self._cache.set(key, samples.tobytes() + _checksum(key, samples.tobytes()))
                self._cache.cull()
        return samples


def _checksum(key: str, samples: bytes) -> bytes:
    return zlib.crc32(samples, zlib.crc32(key.encode())).to_bytes(4)


def _limit_bytes() -> int:
    text = os.environ.get(_SETTING) or str(limits.AUDIO_CACHE_GB)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return round(float(text) * 1e9)
    raise GroovebenchError(f"{_SETTING} is '{text}'. Give gigabytes, or 0 to keep no audio.")
