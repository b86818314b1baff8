"""Audio that was rendered on demand, kept on disk for later passes.

A file holds a clip's float32 samples, then their CRC-32. The oldest files make room for new ones.
"""

import math
import os
import shutil
import zlib
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from groovebench import limits
from groovebench.errors import GroovebenchError
from groovebench.io.files import write_bytes
from groovebench.system.paths import cache_folder
from groovebench.units import Array

_SETTING = "GROOVEBENCH_AUDIO_CACHE_GB"
# Each process makes room for itself before it writes a share of the limit, so that the workers of
# a data loader need not talk to each other. The limit holds for this many of them.
_SHARES, _WRITERS = 256, 32


class AudioCache:
    def __init__(self) -> None:
        self._folder = cache_folder("groovebench/audio")
        self._limit = _limit_bytes()
        self._process, self._room = 0, 0

    def fetch(self, key: str, render: Callable[[], Array]) -> Array:
        """Return the same samples, whether they are stored or rendered."""
        path = self._folder / f"{key}.f32"
        try:
            raw = path.read_bytes()
        except OSError:
            raw = b""
        if raw[-4:] != _checksum(raw[:-4]):
            raw = render().astype("<f4").tobytes()
            raw += _checksum(raw)
            with suppress(GroovebenchError, OSError):  # a cache that fails only costs time
                if self._reserve(len(raw)):
                    write_bytes(path, raw)
        return np.frombuffer(raw, "<f4")[:-1].copy()

    def _reserve(self, size: int) -> bool:
        share = self._limit // _SHARES
        if size > _WRITERS * share:
            return False
        if self._process != os.getpid() or size > self._room:
            self._process, self._room = os.getpid(), 0
            self._shrink_to(self._limit - _WRITERS * share - size)
            if shutil.disk_usage(self._folder).free < limits.SPARE_DISK_BYTES + share:
                return False
            self._room = share
        self._room -= size
        return True

    def _shrink_to(self, wanted: int) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        files = []
        for path in self._folder.glob("*.f32"):
            with suppress(FileNotFoundError):
                facts = path.stat()
                files.append((facts.st_mtime_ns, facts.st_size, path))
        for _, size, path in sorted(files, reverse=True):
            wanted -= size
            if wanted < 0:
                path.unlink(missing_ok=True)


def _checksum(raw: bytes) -> bytes:
    return zlib.crc32(raw).to_bytes(4)


def _limit_bytes() -> int:
    text = os.environ.get(_SETTING) or str(limits.AUDIO_CACHE_GB)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return round(float(text) * 1e9)
    raise GroovebenchError(f"{_SETTING} is '{text}'. Give gigabytes, or 0 to keep no audio.")
