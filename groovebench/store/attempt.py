"""One run of an entry whose code cannot be trusted to be unchanged.

A user's code may read weights, variables and a notebook's objects, and no digest sees all that. So
a finished run is never reused. Each run works in a separate folder until it is whole.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from groovebench.digests import digest
from groovebench.io.files import write_text
from groovebench.progress import say

_FIRST_ANSWER = "first-answer.txt"


@contextmanager
def attempt(folder: Path, first_answer: object, *, may_resume: bool) -> Iterator[None]:
    """Give the block `folder` to work in, and remove it when the block ends without an error.

    What a stopped run left there is kept only if the entry still gives the same `first_answer`.
    """
    note = folder / _FIRST_ANSWER
    answer = digest(first_answer)
    is_same = note.is_file() and note.read_bytes() == answer.encode()
    if is_same and may_resume:
        say("Resuming the run that was stopped.")
    elif folder.exists():
        reason = "--resume would have continued it" if is_same else "the entry has changed since"
        say(f"Starting afresh. An earlier run was stopped, but {reason}.")
        shutil.rmtree(folder)
    write_text(note, answer)
    yield
    shutil.rmtree(folder)
