"""Writing among a user's own files, and replacing only what groovebench wrote.

The user's cache keeps an empty file named after each output's checksum. So the user's folders get
no file of ours besides the outputs, and may be moved.
"""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.io.files import write_bytes
from groovebench.system.paths import cache_folder


class Writer:
    """`force` replaces any file but one of the `inputs`."""

    def __init__(self, inputs: Iterable[Path], *, force: bool) -> None:
        self._inputs, self._force = {_identity(path) for path in inputs} - {None}, force
        self._marks = cache_folder("groovebench/written")

    def write(self, path: Path, content: bytes) -> None:
        checksum = hashlib.sha256(content).hexdigest()
        if _identity(path) in self._inputs:
            raise GroovebenchError(f"{path} is an input, so it is kept. Give another --out.")
        if os.path.lexists(path) and not self._force and not self._is_ours(path, checksum):
            raise GroovebenchError(
                f"{path} is kept: it has changed, or groovebench did not write it. Give another "
                "--out, or --force to replace it."
            )
        # Without the mark, a later run only asks for --force.
        with suppress(OSError):
            self._marks.mkdir(parents=True, exist_ok=True)
            (self._marks / checksum).touch()
        write_bytes(path, content)

    def _is_ours(self, path: Path, new_checksum: str) -> bool:
        if not path.is_file():
            return False
        found = file_sha256(path)
        return found == new_checksum or (self._marks / found).exists()


def _identity(path: Path) -> tuple[int, int] | None:
    """The same through any link, and in any letter case that the file system ignores."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
