"""The collections of songs: how each is laid out and labelled, its weight, and its licence."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from groovebench.errors import GroovebenchError
from groovebench.io.annotation_labels import count_from
from groovebench.io.annotations import read_annotation
from groovebench.music import Beats


@dataclass(frozen=True)
class SongSet:
    licence: str = "its owner's"
    weight: float = 0.5  # how often one of its songs is drawn
    is_classical: bool = False  # rearranged for an orchestra, with no rhythm section
    is_straight: bool = False  # in even eighths, so that swing may be added
    is_annotated: bool = False  # listeners labelled its bars, so syncopated songs are trusted
    is_free: bool = True  # a model that learnt from it may be used for any purpose
    is_made_by_rule: bool = False  # its labels are exact, and its instruments make its style
    drummers: tuple[str, ...] = ()  # the styles of Groove that may lend it drums; by default all
    idiom: str = ""  # the style of Groove that a performance of it keeps to, on its instruments


_RWC = partial(
    SongSet,
    "CC BY-NC 4.0; Goto et al. (2002), Balke et al. (2026)",
    is_annotated=True,
    is_free=False,
)
_MMA = partial(SongSet, "made by rule; accompanied by MMA (GPL-2.0)", 0.3, is_made_by_rule=True)
# POP909 is large but all of one kind; RWC's genre set is varied.
_SETS = {
    "POP909": SongSet("MIT; Wang et al. (2020)", 0.14, is_straight=True),
    "RWC-C": _RWC(weight=0.6, is_classical=True),
    "RWC-G": _RWC(weight=1.8),
    "RWC-J": _RWC(weight=1.0, idiom="jazz"),
    "RWC-P": _RWC(weight=1.2),
    "RWC-R": _RWC(weight=1.0),
    "MMA-jazz": _MMA(drummers=("jazz",)),
    "MMA-blues": _MMA(drummers=("blues", "neworleans")),
    "MMA-latin": _MMA(drummers=("latin", "afrocuban")),
    "MMA-folk": _MMA(drummers=("country",)),
    "MMA-reggae": _MMA(drummers=("reggae",)),
    "MMA-pop": _MMA(),
    "MMA-classical": _MMA(is_classical=True),
    "music21": SongSet(
        "each encoder's, some non-commercial; the music21 corpus",
        is_classical=True,
        is_free=False,
    ),
    "freedoom": SongSet("BSD-3-Clause; the Freedoom project"),
    "OpenMSX": SongSet("GPL-2.0; the OpenMSX authors"),
    "CC0-midis": SongSet("CC0"),
}


@dataclass(frozen=True)
class Listing:
    """A file's name, the song that it belongs to, its set, and its labels if a file has them."""

    name: str
    song: str
    style: str
    beats: Beats | None


def song_set(style: str) -> SongSet:
    return _SETS.get(style, SongSet())


def is_draft(path: Path) -> bool:
    """POP909 keeps earlier versions of each song beside it."""
    return path.parent.name == "versions"


def recognise(path: Path) -> str | None:
    """The set that a MIDI file belongs to, if the files around it show that."""
    if "MIDI_aligned" in path.parts:
        return path.parent.name
    return "POP909" if (path.parent / "beat_midi.txt").exists() else None


def look_up(folder: Path, path: Path) -> Listing:
    """Recognise a MIDI file below `folder` by the files around it."""
    if "MIDI_aligned" in path.parts:
        labels = path.parents[2] / "beats" / path.parent.name / f"{path.stem}.csv"
        # RWC splits some works into movements or variations A, B, C, which are one song.
        song = path.stem.rstrip("ABCDE")
        return Listing(path.stem, song, path.parent.name, read_annotation(labels).beats)
    if (labels := path.parent / "beat_midi.txt").exists():
        name = f"POP909-{path.stem}"
        return Listing(name, name, "POP909", _pop909_beats(labels))
    steps = path.relative_to(folder).with_suffix("").parts
    name = "-".join(steps)
    style = steps[0] if len(steps) > 1 else folder.name
    labels = path.with_suffix(".beats")
    return Listing(name, name, style, read_annotation(labels).beats if labels.exists() else None)


def _pop909_beats(path: Path) -> Beats:
    """The columns are the time, a flag on every second beat, and a flag on downbeats."""
    try:
        times, _, flags = np.loadtxt(path, ndmin=2).T
    except ValueError as error:
        raise GroovebenchError(f"{path} is not a POP909 beat file.") from error
    return Beats(times, count_from((flags > 0).tolist()))
