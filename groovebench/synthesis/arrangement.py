"""Random rearrangements of a song, towards the variety of real records. Labels follow along."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from groovebench.corpora.song_sets import SongSet, song_set
from groovebench.music import (
    BASS_PROGRAMS,
    DRUMS,
    EARLY,
    NOTE,
    Beats,
    Pattern,
    beat_position,
    beat_time,
)
from groovebench.units import Array

# General MIDI programs by the job that they do.
_BASSES = (32, 32, 33, 33, 34, 35, 36, 38, 39, 43)
_CHORDS = (0, 1, 2, 4, 5, 7, 16, 18, 21, 24, 25, 25, 26, 27, 27, 28, 29, 30, 30, 48, 49, 50, 61, 89)
_LEADS = (22, 29, 30, 40, 52, 53, 53, 54, 54, 56, 59, 65, 66, 71, 73, 80, 81, 85)
_ORCHESTRA = (6, 40, 41, 42, 45, 48, 48, 49, 60, 68, 70, 71, 73)
_BASS_LINES = ((0,), (0, 2), (0, 1.5, 2), (0, 1, 2, 3), (0, 2.5, 3), tuple(np.arange(8) / 2))
_LOWEST_BASS = 31
_ADDED_BASS, _ADDED_DRUMS = 1000, 1001  # numbers of parts


def rearrange(
    song: Pattern, grooves: Sequence[Pattern], random: Generator, kind: SongSet | None = None
) -> Pattern:
    """Vary the rhythm section, metre, instruments, parts, key and timing, as suits its `kind`."""
    kind = kind or song_set(song.style)
    notes, beats = song.notes, song.beats
    notes = notes[(notes["start"] > beats.times[0] - 0.05) & (notes["start"] < beats.times[-1])]
    in_four = beats.numbers.max() == 4 and np.mean(beats.numbers == 4) > 0.2
    is_classical = kind.is_classical
    has_drums = (notes["program"] == DRUMS).mean() > 0.03 if len(notes) else False
    has_bass = np.isin(notes["program"], BASS_PROGRAMS).any()
    if not (has_bass or is_classical or kind.is_made_by_rule) and random.random() < 0.75:
        notes = np.concatenate([notes, _bass_line(notes, beats, random)])
    if in_four and kind.is_straight and random.random() < 0.2:
        notes = _swing(notes, beats, random.uniform(0.6, 0.7))
    if in_four and not is_classical and random.random() < (0.25 if has_drums else 0.65):
        fitting = [g for g in grooves if not kind.drummers or g.style in kind.drummers]
        drums = _borrowed_drums(beats, fitting, random)
        if len(drums):
            notes = np.concatenate([notes[notes["program"] != DRUMS], drums])
    song = replace(song, notes=notes)
    if in_four and random.random() < 0.07:
        song = _into_three(song)
    song = replace(song, notes=_vary_parts(song.notes, kind, random))
    return _vary_timing(song, random)


def _bass_line(notes: Array, beats: Beats, random: Generator) -> Array:
    """Play the lowest sounding pitch in a fixed rhythm, sometimes with its fifth."""
    pitched = notes[notes["program"] != DRUMS]
    rhythm = _BASS_LINES[random.integers(len(_BASS_LINES))]
    plays_fifths = random.random() < 0.4
    rows = []
    bars = np.flatnonzero(beats.numbers == 1)
    for bar, next_bar in pairwise(bars):
        steps = [step for step in rhythm if step < next_bar - bar]
        times = beat_time(beats, bar + np.array([*steps, next_bar - bar]))
        for step, start, end in zip(steps, times, times[1:], strict=False):
            began = pitched["start"] < start + 0.05
            held = pitched["key"][began & (pitched["start"] + pitched["length"] > start + 0.05)]
            if len(held):
                interval = 7 if plays_fifths and step == 2 else 0
                key = _LOWEST_BASS + (int(held.min()) + interval - _LOWEST_BASS) % 12
                rows.append((start, 0.85 * (end - start), key, 95, _ADDED_BASS, _BASSES[0]))
    return np.array(rows, NOTE)


def _swing(notes: Array, beats: Beats, share: float) -> Array:
    position = beat_position(beats, notes["start"])
    swung = notes.copy()
    late = np.interp(position % 1, [0, 0.5, 1], [0, share, 1])
    swung["start"] = beat_time(beats, position // 1 + late)
    return swung


def _borrowed_drums(beats: Beats, grooves: Sequence[Pattern], random: Generator) -> Array:
    """Lay a drummer's bars, played at a similar tempo, over the bars of the song."""
    near = [groove for groove in grooves if 0.8 < groove.bpm / beats.bpm < 1.25]
    if not near:
        return np.empty(0, NOTE)
    groove = near[random.integers(len(near))]
    position = groove.notes["start"] * groove.bpm / 60
    bar_of_note = (position + EARLY) // 4
    bars = max(int(bar_of_note.max()), 1)
    first = random.integers(1000)
    laid = []
    for count, downbeat in enumerate(np.flatnonzero(beats.numbers[:-4] == 1)):
        bar = (first + count) % bars
        drums = groove.notes[bar_of_note == bar]
        drums["start"] = beat_time(beats, downbeat + position[bar_of_note == bar] - 4 * bar)
        drums["part"] = _ADDED_DRUMS
        laid.append(drums)
    return np.concatenate(laid) if laid else np.empty(0, NOTE)


def _into_three(song: Pattern) -> Pattern:
    """Cut the third beat out of each bar of four: the songs hold few waltzes."""
    beats, notes = song.beats, song.notes
    cut = beats.numbers == 3
    beat_of_note = (beat_position(beats, notes["start"]) + EARLY).astype(int)
    new_times = beats.times[0] + np.cumsum([0, *(np.diff(beats.times) * ~cut[:-1])])
    kept = notes[~cut[beat_of_note]]
    kept["start"] += (new_times - beats.times)[beat_of_note[~cut[beat_of_note]]]
    kept["length"] *= 0.75
    shorter = Beats(new_times[~cut], np.minimum(beats.numbers[~cut], 3))
    return replace(song, notes=kept, beats=shorter, duration_s=float(new_times[-1]))


def _vary_parts(notes: Array, kind: SongSet, random: Generator) -> Array:
    """Transpose the song. Give each part another instrument and looser timing, or drop it."""
    transposition = random.integers(-4, 5)
    swap_chance = random.choice([0.2, 0.9])
    if kind.is_made_by_rule:
        swap_chance /= 3
    if kind.is_classical:
        swap_chance /= 2
    parts = []
    for number in np.unique(notes["part"]):
        part = notes[notes["part"] == number]
        loose_s = random.uniform(0, 0.012)
        if part["program"][0] != DRUMS:
            choices = _programs_for(part)
            if random.random() < swap_chance or number == _ADDED_BASS:
                part["program"] = random.choice(_ORCHESTRA if kind.is_classical else choices)
            if choices is _LEADS:
                loose_s = random.uniform(0.005, 0.04)  # singers and soloists float over the beat
            part["key"] = np.clip(part["key"].astype(int) + transposition, 12, 120)
            part["length"] *= random.choice([1, 1, 1, 0.6])
        part["start"] += random.normal(0, loose_s, len(part)) + random.normal(0, loose_s / 2)
        velocity = part["velocity"] * random.normal(1, random.uniform(0, 0.15), len(part))
        part["velocity"] = np.clip(velocity, 1, 127)
        if random.random() > 0.12:
            parts.append(part)
    return np.concatenate(parts) if parts else notes


def _programs_for(part: Array) -> tuple[int, ...]:
    """The instruments that could take over a pitched part's job."""
    if int(part["program"][0]) in BASS_PROGRAMS or np.median(part["key"]) < 43:
        return _BASSES
    plays_chords = len(part) > 1 and np.mean(np.diff(np.sort(part["start"])) < 0.03) > 0.15
    return _CHORDS if plays_chords else _LEADS


def _vary_timing(song: Pattern, random: Generator) -> Pattern:
    """A slightly different tempo, which also wanders as a band's does without a click."""
    old = np.arange(-5, song.duration_s + 10, 2.0)
    wander = random.normal(0, random.choice([0, 0.01, 0.025]), len(old))
    new = np.cumsum(2.0 * np.exp(random.uniform(-0.12, 0.12) + wander))
    return song.retimed(lambda times: np.interp(times, old, new))
