"""Whose music a pattern or a MIDI file is, as far as that is known."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from charset_normalizer import from_bytes

from groovebench.corpora.demo_grooves import demo_grooves
from groovebench.corpora.groove import is_within_groove
from groovebench.corpora.song_sets import SongSet, recognise, song_set

UNKNOWN = "unknown"


class Credit(NamedTuple):
    source: str
    licence: str = UNKNOWN
    authors: str = UNKNOWN


GROOVE = Credit(
    "Groove MIDI Dataset 1.0.0", "CC BY 4.0", "Gillick, Roberts, Engel, Eck and Bamman (2019)"
)
DEMO = Credit("groovebench's demo grooves", "MIT", "the groovebench authors")


def credits_of(performances: list[tuple[str, str]]) -> list[Credit]:
    """The sources of a track's music, from the name and style of each performance."""
    demos = {(groove.name, groove.style) for groove in demo_grooves()}

    def credit(name: str, style: str) -> Credit:
        if re.match(r"drummer\d+-(eval_session|session\d+)-", name):
            return GROOVE
        return DEMO if (name, style) in demos else _of_set(style) or Credit(style)

    return sorted({credit(*performance) for performance in performances})


def credit_of_file(path: Path, name: str, notice: bytes) -> Credit:
    """A file of no known set has no known licence. Its copyright line, if any, is its credit."""
    if is_within_groove(path):
        return GROOVE
    line = from_bytes(notice, cp_isolation=["utf_8", "cp1252"], threshold=math.inf).best()
    authors = str(line or "").strip("\0 \n") or UNKNOWN
    return _of_set(recognise(path.resolve()) or "") or Credit(name, authors=authors)


def _of_set(style: str) -> Credit | None:
    licence, _, authors = song_set(style).licence.partition("; ")
    return None if song_set(style) == SongSet() else Credit(style, licence, authors or UNKNOWN)
