"""Fitting a MIDI file and the beats that listeners marked in its recording to each other.

RWC needs this twice over. Most of its swing is marked on beats 1 and 3 alone, which would teach a
network to hear jazz at half its tempo. And a program aligned its notes, which lie about 20 ms
before the marked beats and drift around them by up to a sixth of a beat.
"""

from dataclasses import replace

import numpy as np

from groovebench.corpora.song_sets import song_set
from groovebench.music import DRUMS, Beats, Pattern, beat_position, beat_time
from groovebench.units import FASTEST_BPM, Array

_LAGS = np.linspace(-0.18, 0.18, 37)  # in beats; any more could reach the next sixteenth
_SPREAD = 0.025
_TURN_COST, _LAG_COST = 12.0, 1.5  # for each beat of lag, where a full hit scores 1


def mended(song: Pattern) -> Pattern:
    """Both mends, for a song whose beats were marked in a recording."""
    return on_its_beats(with_every_beat(song)) if song_set(song.style).is_annotated else song


def with_every_beat(song: Pattern) -> Pattern:
    """If only the odd beats are marked, add the even ones half way between them."""
    numbers = song.beats.numbers
    if np.mean(numbers % 2) < 0.9 or np.mean(numbers == 3) < 0.25 or 2 * song.bpm > FASTEST_BPM:
        return song
    times = beat_time(song.beats, np.arange(2 * len(numbers) - 1) / 2)
    return replace(song, beats=Beats(times, np.c_[numbers, numbers + 1].ravel()[:-1]))


def on_its_beats(song: Pattern) -> Pattern:
    """Bend the notes' time smoothly, so that the strongest onsets near the beats fall on them."""
    times = song.beats.times
    lags_s = _LAGS[_best_lags(_hits(song))] * np.gradient(times)
    notes = song.notes.copy()
    notes["start"] -= np.interp(notes["start"], times + lags_s, lags_s)
    return replace(song, notes=notes)


def _hits(song: Pattern) -> Array:
    """(beats, lags): how much is struck there, from 0 to 1."""
    notes = song.notes
    position = beat_position(song.beats, notes["start"])
    nearest = np.rint(position).astype(int)
    held = np.where(notes["program"] == DRUMS, 0.3, notes["length"].clip(0.1, 1))
    near = np.exp(-0.5 * (((position - nearest)[:, None] - _LAGS) / _SPREAD) ** 2)
    hits = np.zeros((len(song.beats.times), len(_LAGS)))
    np.add.at(hits, nearest, near * (held * notes["velocity"])[:, None])
    return np.asarray(hits / (hits.max(axis=1, keepdims=True) + 10))


def _best_lags(hits: Array) -> Array:
    """Viterbi's path through the lags."""
    turns = _TURN_COST * np.abs(_LAGS[:, None] - _LAGS)
    gains = hits - _LAG_COST * np.abs(_LAGS)
    score = gains[0]
    before = []
    for gain in gains[1:]:
        before.append((score - turns).argmax(axis=1))
        score = gain + (score - turns).max(axis=1)
    path = [int(score.argmax())]
    for step in reversed(before):
        path.append(step[path[-1]])
    return np.array(path[::-1])
