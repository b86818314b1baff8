"""Notes, beats, and a labelled stretch of music."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groovebench.units import Array

# `part` numbers the instruments of a song; `program` is a General MIDI program, or DRUMS.
NOTE = np.dtype(
    [
        ("start", "<f8"),
        ("length", "<f4"),
        ("key", "u1"),
        ("velocity", "u1"),
        ("part", "<u2"),
        ("program", "u1"),
    ]
)
DRUMS = 128
BASS_PROGRAMS = range(32, 40)
SHORTEST_NOTE_S = 0.03
EARLY = 1 / 8  # a note this many beats early belongs to the next beat


@dataclass(frozen=True, eq=False)
class Beats:
    """Beat times in seconds, and each beat's number in its bar, from 1."""

    times: Array
    numbers: Array

    @classmethod
    def steady(cls, bpm: float, bars: int) -> "Beats":
        """Bars of 4/4 from time 0."""
        index = np.arange(4 * bars)
        return cls(index * 60 / bpm, index % 4 + 1)

    @classmethod
    def of_downbeats(cls, times: Array) -> "Beats":
        return cls(times, np.ones(len(times), int))

    @property
    def downbeats(self) -> Array:
        return np.asarray(self.times[self.numbers == 1])

    @property
    def counted(self) -> Array:
        """The times of all beats, or none if only downbeats are marked."""
        return self.times if (self.numbers != 1).any() else self.times[:0]

    @property
    def bpm(self) -> float:
        """The median tempo; 0 if there are too few beats to tell."""
        periods = np.diff(self.times)
        periods = periods[periods > 0]
        return float(60 / np.median(periods)) if len(periods) else 0.0

    def within(self, start_s: float, end_s: float) -> "Beats":
        keep = (self.times >= start_s) & (self.times < end_s)
        return Beats(self.times[keep], self.numbers[keep])

    def as_text(self) -> str:
        """The `.beats` format: seconds, a tab, the beat number."""
        return "".join(f"{t:.4f}\t{n}\n" for t, n in zip(self.times, self.numbers, strict=True))


@dataclass(frozen=True, eq=False)
class Pattern:
    """A stretch of music: its notes, and its exact beats.

    `notes` is an array of `NOTE`, in seconds. Notes before time 0 may still ring into the pattern.
    `performance` names the take or song that it was cut from. Patterns of one performance are not
    independent, so confidence intervals resample whole performances.
    """

    name: str
    performance: str
    style: str
    notes: Array
    beats: Beats
    duration_s: float
    split: str = ""
    doubt: str = ""  # why the labels may be wrong

    @cached_property
    def bpm(self) -> float:
        return self.beats.bpm

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content. Times are rounded to 10 microseconds, so all platforms agree."""
        notes = self.notes
        seconds = (notes["start"], notes["length"], self.beats.times, [self.duration_s])
        # The small offset keeps times on a tick grid away from the rounding edge.
        steps = [np.floor(np.asarray(values, float) * 1e5 + 0.4871) for values in seconds]
        counts = [notes[field] for field in ("key", "velocity", "part", "program")]
        content = np.concatenate([*steps, *counts, self.beats.numbers]).astype("<i8")
        return hashlib.sha256(content.tobytes()).hexdigest()[:24]

    def retimed(self, new_time: Callable[[Array], Array]) -> "Pattern":
        """Move every note and beat through a rising function of time. Notes keep their length."""
        notes = self.notes.copy()
        notes["start"] = new_time(notes["start"])
        return replace(
            self,
            notes=notes,
            beats=Beats(new_time(self.beats.times), self.beats.numbers),
            duration_s=float(new_time(np.array([self.duration_s]))[0]),
        )

    def excerpt(self, name: str, start_s: float, end_s: float, *, ring_s: float = 2.0) -> "Pattern":
        """Cut out a stretch, with the notes of the `ring_s` seconds before it."""
        starts = self.notes["start"]
        notes = self.notes[(starts >= start_s - ring_s) & (starts < end_s)]
        beats = self.beats.within(start_s, end_s)
        cut = replace(self, name=name, notes=notes, beats=beats, duration_s=end_s)
        return cut.retimed(lambda times: times - start_s)


def beat_position(beats: Beats, times: Array) -> Array:
    """Seconds to beats, counted from 0 at the first."""
    return np.asarray(np.interp(times, beats.times, np.arange(len(beats.times))))


def beat_time(beats: Beats, position: Array) -> Array:
    """The inverse of `beat_position`."""
    return np.asarray(np.interp(position, np.arange(len(beats.times)), beats.times))


def in_beats(notes: Array, beats: Beats) -> Array:
    """The notes with their starts and lengths counted in beats."""
    start = beat_position(beats, notes["start"])
    end = beat_position(beats, notes["start"] + notes["length"])
    counted = notes.copy()
    counted["start"] = start
    counted["length"] = end - start
    return counted


def in_seconds(notes: Array, beats: Beats) -> Array:
    """The inverse of `in_beats`. No note becomes too short to sound."""
    start = beat_time(beats, notes["start"])
    end = beat_time(beats, notes["start"] + notes["length"])
    timed = notes.copy()
    timed["start"] = start
    timed["length"] = np.maximum(end - start, SHORTEST_NOTE_S)
    return timed


def remap_keys(notes: Array, key_map: dict[int, int]) -> Array:
    table = np.arange(128, dtype=np.uint8)
    table[list(key_map)] = list(key_map.values())
    mapped = notes.copy()
    mapped["key"] = table[notes["key"]]
    return mapped
