"""Multi-instrument MIDI songs with beats, for training on music without recordings."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from groovebench.corpora.label_checks import TRAINING, label_doubts
from groovebench.corpora.song_sets import is_draft, look_up, song_set
from groovebench.errors import GroovebenchError
from groovebench.io.files import files_under
from groovebench.io.midi import MIDI_SUFFIXES, read_midi
from groovebench.music import Pattern
from groovebench.progress import progress


@dataclass(frozen=True)
class SongCollection:
    songs: list[Pattern]
    left_out: Counter[str]


def load_songs(
    folders: list[Path], mend: Callable[[Pattern], Pattern] = lambda song: song
) -> SongCollection:
    """Read every MIDI file below `folders`. A song's `style` is the collection that it is from.

    Each song passes through `mend` before it is screened.
    """
    files = [
        (folder, path)
        for folder in folders
        for path in files_under(folder, MIDI_SUFFIXES)
        if not is_draft(path)
    ]
    if not files:
        raise GroovebenchError(
            f"There is no MIDI file in {' or '.join(map(str, folders))}. docs/reference.md says "
            "where the songs come from."
        )
    collection = SongCollection([], Counter())
    with progress("Reading songs", len(files), "song") as bar:
        for folder, path in files:
            try:
                song = mend(_read_song(folder, path))
                reason = rejection_reason(song)
            except GroovebenchError:
                reason = "unreadable or without bars"
            if reason:
                collection.left_out[reason] += 1
            else:
                collection.songs.append(song)
            bar.update()
    return collection


def _read_song(folder: Path, path: Path) -> Pattern:
    midi = read_midi(path)
    listed = look_up(folder, path)
    if listed.beats is None and not midi.has_metre:
        raise GroovebenchError(f"{path} has no time signature.")
    beats = listed.beats or midi.beats
    end_s = float(midi.notes["start"].max())
    return Pattern(listed.name, listed.song, listed.style, midi.notes, beats, end_s)


def rejection_reason(song: Pattern) -> str | None:
    """Say why a song's labels do not fit its notes, or return None."""
    if len(song.beats.downbeats) < 8 or not 40 <= song.beats.bpm <= 240:
        return "too short, or outside 40-240 BPM"
    doubts = label_doubts(song, TRAINING, is_annotated=song_set(song.style).is_annotated)
    return next(iter(doubts), None)
