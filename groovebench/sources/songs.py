"""Multi-instrument MIDI songs with beats, for training on music without recordings."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groovebench.base.arrays import Array
from groovebench.base.errors import GroovebenchError
from groovebench.base.files import files_under
from groovebench.base.progress import progress
from groovebench.sources.midi import MIDI_SUFFIXES, read_midi
from groovebench.sources.music import DRUMS, Pattern, beat_position
from groovebench.sources.song_sets import is_draft, look_up, song_set

_ON_BEAT = 1 / 8
_LEAST_ON_BEAT = 0.35  # notes at random would give 0.25
_LEAST_BAR_ACCENT = 0.9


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
            f"There is no MIDI file in {' or '.join(map(str, folders))}. docs/tracks.md says "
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
    beats, end_s = listed.beats or midi.beats, float(midi.notes["start"].max())
    return Pattern(listed.name, listed.song, listed.style, midi.notes, beats, end_s)


def rejection_reason(song: Pattern) -> str | None:
    """Say why a song's labels do not fit its notes, or return None."""
    if len(song.beats.downbeats) < 8 or not 40 <= song.beats.bpm <= 240:
        return "too short, or outside 40-240 BPM"
    if not notes_fit_beats(song):
        return "notes off the beats"
    # Long pitched notes and the kick drum begin on beat 1 about as much as on any other beat.
    weights, numbers = _weights_on_beats(song)
    marks_bars = (song.notes["program"] != DRUMS) | (song.notes["key"] <= 36)
    accent = np.bincount(numbers, weights * marks_bars, minlength=2)
    weak = (
        accent[1] < _LEAST_BAR_ACCENT * accent[1:].max() and not song_set(song.style).is_annotated
    )
    return "bars start on a weak beat" if weak else None


def notes_fit_beats(song: Pattern) -> bool:
    weights, numbers = _weights_on_beats(song)
    return bool(weights[numbers > 0].sum() > _LEAST_ON_BEAT * weights.sum())


def _weights_on_beats(song: Pattern) -> tuple[Array, Array]:
    """Each note's prominence, and the number of the beat that it starts on, or 0 if on none."""
    notes, times = song.notes, song.beats.times
    position = beat_position(song.beats, notes["start"])
    nearest = np.rint(position).astype(int)
    labelled = (notes["start"] > times[0] - 0.05) & (notes["start"] < times[-1])
    weights = notes["velocity"] * np.clip(notes["length"], 0.1, 2) * labelled
    return weights, song.beats.numbers[nearest] * (np.abs(position - nearest) < _ON_BEAT)
