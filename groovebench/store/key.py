"""What stored work was made from, so that a step can say why it does that work again."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from groovebench.digests import digest
from groovebench.io.files import write_json
from groovebench.progress import say

_NOTE = ".made-from.json"


def note_inputs(folder: Path, work: str, inputs: Mapping[str, object]) -> str:
    """Return a digest of `inputs`, and name those that differ from the last ones in `folder`."""
    new, old = {name: digest(value) for name, value in inputs.items()}, {}
    with suppress(OSError, ValueError, TypeError):
        old = dict(json.loads((folder / _NOTE).read_bytes()))
    if old != new:
        if changed := [name for name in new if old.get(name, new[name]) != new[name]]:
            say(f"{work} again, because {' and '.join(changed)} changed.")
        write_json(folder / _NOTE, new)
    return digest(new)
