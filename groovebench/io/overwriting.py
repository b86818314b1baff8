"""The one rule for replacing a file: groovebench wrote it, and nobody has changed it since.

What is costly to lose must also have the same *origin*, such as the recording that some beats are
of. Each folder lists what groovebench wrote there in a hidden file, which moves with the folder.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from groovebench.digests import file_sha256
from groovebench.errors import GroovebenchError
from groovebench.io.files import write_bytes, writing_errors

WRITTEN = ".groovebench-written"  # a line of JSON for each write: name, SHA-256 and origin

FOREIGN = "groovebench did not write it"
CHANGED = "it has been changed since groovebench wrote it"


def kept(path: Path, cause: str) -> GroovebenchError:
    return GroovebenchError(
        f"{path} is kept, because {cause}. Move it, choose another place, or give --force to "
        "replace it."
    )


class Outputs:
    """The files of one command. With `force` it replaces any.

    `recognise` may vouch for a file that its folder does not list, such as an earlier release's.
    """

    def __init__(
        self, *, force: bool, recognise: Callable[[Path], bool] = lambda path: False
    ) -> None:
        self._force = force
        self._recognise = recognise
        self._lists: dict[Path, dict[str, set[tuple[str, str]]]] = {}

    def require_replaceable(self, paths: Iterable[Path], origin: str = "") -> None:
        """Call this before any work, so that a refusal costs none."""
        for path in paths:
            if self._force or not os.path.lexists(path):
                continue
            written = self._written(path)
            if not path.is_file() or not (written or self._recognise(path)):
                raise kept(path, FOREIGN)
            checksum = file_sha256(path)
            origins = {other for listed, other in written if listed == checksum}
            if written and not origins:
                raise kept(path, CHANGED)
            if written and origin not in origins:
                raise kept(path, "it was made from another input")

    def write(self, files: Mapping[Path, bytes], origin: str = "") -> None:
        """Write all the files, or none if one may not be replaced."""
        new = [path for path, content in files.items() if not _holds(path, content)]
        self.require_replaceable(new, origin)
        for path, content in files.items():
            self.note(path, hashlib.sha256(content).hexdigest(), origin)
        for path in new:
            write_bytes(path, files[path])

    def note(self, path: Path, checksum: str, origin: str = "") -> None:
        """List a file as ours. That comes before it is written, so a crash leaves none unlisted."""
        if (checksum, origin) not in (written := self._written(path)):
            with writing_errors(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.with_name(WRITTEN).open("a", encoding="ascii") as file:
                    print(json.dumps([path.name, checksum, origin]), file=file)
            written.add((checksum, origin))

    def _written(self, path: Path) -> set[tuple[str, str]]:
        """The checksum and origin of all that groovebench has written under this name."""
        if path.parent not in self._lists:
            listed = self._lists.setdefault(path.parent, {})
            record = path.with_name(WRITTEN)
            for line in record.read_bytes().splitlines() if record.is_file() else ():
                with suppress(ValueError, TypeError):  # a damaged line only costs a --force
                    name, checksum, origin = json.loads(line)
                    listed.setdefault(name, set()).add((checksum, origin))
        return self._lists[path.parent].setdefault(path.name, set())


def origin_of(path: Path, checksum: str) -> str | None:
    """What groovebench made the file with this checksum from, if it ever wrote one at `path`."""
    written = Outputs(force=False)._written(path)
    return min((origin for listed, origin in written if listed == checksum), default=None)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
