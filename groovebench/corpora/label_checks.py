"""Whether a song's beats and bar lines fit its notes, judged from the notes alone.

Only a doubt that is nearly always right may leave a file out. Of Groove's 503 performances, whose
labels are nearly all right, 7 would be left out for notes off the beats. Another 35 seem to start
their bars on a weak beat, so that doubt only marks a file. `python -m benchmarks.doubts` counts
them. The checks can miss a very short file, or one whose true tempo is a simple fraction of the
written one.
"""

from dataclasses import dataclass

import numpy as np

from groovebench.music import DRUMS, Pattern, beat_position
from groovebench.units import Array

_OFF_THE_BEATS = "notes off the beats"
_ALL_DOWNBEATS = "every beat is a downbeat"
_MOSTLY_DOWNBEATS = "most beats are downbeats"
_LATE_START = "the labels start late"
_GAP = "the labels have a gap"
_EARLY_END = "the labels end early"
# Sound labels hardly ever raise these. Sound reggae does raise "bars start on a weak beat".
RELIABLE_DOUBTS = {_OFF_THE_BEATS, _ALL_DOWNBEATS, _MOSTLY_DOWNBEATS, _LATE_START, _GAP, _EARLY_END}

_ON_BEAT = 1 / 8  # how many beats from a beat a note may start and still be on it
_SUBDIVISIONS = np.array([1, 2, 3, 4, 6])
# Fewer than these prove nothing.
_FEWEST_NOTES = 16
_FEWEST_BARS = 4
# How far a note may be from the nearest label.
_UNLABELLED_BEATS = 4
_UNLABELLED_BARS = 1.25  # where only downbeats are labelled


@dataclass(frozen=True)
class Caution:
    """What labels must reach to be trusted.

    `on_beats` is the share of the notes that are on beats, where chance gives 0.25. Syncopated
    music may have as little as `syncopated` if its `grid_fit` reaches `fit`. `accent` is the weight
    on beat 1 as a share of that on the heaviest beat.
    """

    on_beats: float = 0.35
    syncopated: float = 0.35
    fit: float = 0.15
    accent: float = 0.9


# Songs to train on are plenty, so a suspicion rules one out. Naming a user's file takes more.
TRAINING = Caution()
USER_FILES = Caution(on_beats=0.45, syncopated=0.12, accent=0.6)


def label_doubts(song: Pattern, caution: Caution, *, is_annotated: bool) -> list[str]:
    """Say what seems wrong. If a listener marked the bars, a syncopated song is trusted."""
    beats = song.beats
    if not len(beats.counted):
        return [] if is_annotated or len(beats.times) < 2 else [_ALL_DOWNBEATS]
    weights, numbers = _weights_on_beats(song)
    if np.count_nonzero(weights) < _FEWEST_NOTES:
        return []
    if not notes_fit_beats(song, caution):
        return [_OFF_THE_BEATS]
    if is_annotated or len(beats.downbeats) < _FEWEST_BARS:
        return []
    if np.mean(np.diff(np.flatnonzero(beats.numbers == 1)) == 1) > 0.5:
        return [_MOSTLY_DOWNBEATS]
    # Long pitched notes and the kick drum begin on beat 1 about as much as on any other beat.
    marks_bars = (song.notes["program"] != DRUMS) | (song.notes["key"] <= 36)
    accent = np.bincount(numbers, weights * marks_bars, minlength=2)
    return ["bars start on a weak beat"] if accent[1] < caution.accent * accent[1:].max() else []


def coverage_doubts(song: Pattern) -> list[str]:
    """Music that the labels leave out would teach that it has no beats."""
    times, starts = song.beats.times, song.notes["start"]
    bounds = np.r_[-np.inf, times, np.inf]
    after = np.searchsorted(times, starts)
    distance = np.minimum(starts - bounds[after], bounds[after + 1] - starts)
    period_s = 60 / song.bpm if song.bpm else 1.0
    periods = _UNLABELLED_BEATS if len(song.beats.counted) else _UNLABELLED_BARS
    far = starts[distance > period_s * periods]
    places = {
        _LATE_START: far < times[0],
        _GAP: (far > times[0]) & (far < times[-1]),
        _EARLY_END: far > times[-1],
    }
    return [doubt for doubt, unlabelled in places.items() if unlabelled.any()]


def notes_fit_beats(song: Pattern, caution: Caution = TRAINING) -> bool:
    weights, numbers = _weights_on_beats(song)
    on_beats = weights[numbers > 0].sum()
    total = weights.sum()
    if on_beats > caution.on_beats * total:
        return True
    return bool(
        on_beats > caution.syncopated * total
        and grid_fit(beat_position(song.beats, song.notes["start"]), weights) >= caution.fit
    )


def grid_fit(position: Array, weights: Array) -> float:
    """How well notes, placed in beats, sit on the best subdivision: 1 exactly, 0 not at all."""
    phases = 2 * np.pi * _SUBDIVISIONS[:, None] * position
    return float(np.average(np.cos(phases), axis=1, weights=weights).max())


def _weights_on_beats(song: Pattern) -> tuple[Array, Array]:
    """Each note's prominence, and the number of the beat that it starts on, or 0 if on none."""
    notes, times = song.notes, song.beats.times
    position = beat_position(song.beats, notes["start"])
    nearest = np.rint(position).astype(int)
    labelled = (notes["start"] > times[0] - 0.05) & (notes["start"] < times[-1])
    weights = notes["velocity"] * np.clip(notes["length"], 0.1, 2) * labelled
    return weights, song.beats.numbers[nearest] * (np.abs(position - nearest) < _ON_BEAT)
