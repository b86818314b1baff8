"""Keys: what a piece of work is made from. Stored work is reused only under the same key."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from groovebench.code.digest import Code
from groovebench.digests import digest
from groovebench.io.files import write_json
from groovebench.progress import say

_NOTE = ".made-from.json"
_require_unchanged_once = cache(Code.require_unchanged)


@dataclass(frozen=True)
class Key:
    """Each input is `Code` or a JSON-like value, under the name that a message gives it."""

    inputs: Mapping[str, object]

    def plus(self, inputs: Mapping[str, object]) -> "Key":
        return Key({**self.inputs, **inputs})

    @property
    def digest(self) -> str:
        return digest(self._digests())

    def require_same_code(self) -> None:
        """A worker calls this first, so that it stores no new code's output under an old key."""
        for value in self.inputs.values():
            if isinstance(value, Code):
                _require_unchanged_once(value)

    def note_in(self, folder: Path, work: str) -> None:
        """Write the key down, and say which inputs differ from those that `folder` had before."""
        new = self._digests()
        old = {}
        with suppress(OSError, ValueError, TypeError):
            old = dict(json.loads((folder / _NOTE).read_bytes()))
        if changed := [name for name in new if name in old and old[name] != new[name]]:
            say(f"{work} again, because {' and '.join(changed)} changed.")
        if old != new:
            write_json(folder / _NOTE, new)

    def _digests(self) -> dict[str, str]:
        return {
            name: value.digest if isinstance(value, Code) else digest(value)
            for name, value in self.inputs.items()
        }
