"""Songs that repeat a few bars, so that no change of chord need give the bar line away."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from groovebench.dataset.song_clips import bar_lengths
from groovebench.music import DRUMS, EARLY, NOTE, Beats, Pattern, in_beats, in_seconds
from groovebench.synthesis.voice import melody_of
from groovebench.units import Array

RIFF, LOOP = "-riff", "-loop"  # as their names end

# Semitones by which each playing of a riff is moved: not at all, as in a blues, or to and fro.
_MOVES = ((0,), (0,), (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0), (0, 0, 5, 5), (0, 0, 0, -2))
# The chance of a kick drum on each sixteenth of a bar.
_KICKS = np.array([96, 4, 18, 26, 4, 4, 24, 34, 42, 16, 62, 26, 3, 8, 16, 18]) / 100
_LOOP_BPM = 78, 116
_MACHINE = 1003


def is_in_four(song: Pattern) -> bool:
    bars = bar_lengths(song)
    return len(bars) >= 4 and set(bars) == {4}


def on_a_riff(song: Pattern, random: Generator) -> Pattern:
    """The accompaniment repeats one or two of its bars, while the drums and the melody go on."""
    notes = in_beats(song.notes, song.beats)
    span = 4 * int(random.choice([1, 1, 2]))
    goes_on = (notes["program"] == DRUMS) | melody_of(song.notes)
    first = int(np.argmax(song.beats.numbers == 1))
    count = len(song.beats.times) - 1
    riff = cut_beats(notes[~goes_on], _any_bar(song, span, random), span)
    notes = np.concatenate([notes[goes_on], repeated(riff, span, first - span, count)])
    moves = np.roll(_MOVES[random.integers(len(_MOVES))], random.integers(12))
    playing = ((notes["start"] - first + EARLY) // span).astype(int)
    moved = notes["key"] + moves[playing % len(moves)] * (notes["program"] != DRUMS)
    notes["key"] = moved.clip(0, 127)
    return replace(song, name=song.name + RIFF, notes=in_seconds(notes, song.beats))


def as_a_loop(song: Pattern, random: Generator) -> Pattern:
    """A sampler repeats a few parts of one, two or four bars, most often over a drum machine.

    Now and then a part is muted for a bar, or for the end of one.
    """
    span = 4 * int(random.choice([1, 1, 2, 2, 2, 4]))
    accompaniment = in_beats(song.notes, song.beats)[~melody_of(song.notes)]
    loop = cut_beats(accompaniment, _any_bar(song, span, random), span)
    is_drum = loop["program"] == DRUMS
    kept = random.permutation(np.unique(loop["part"][~is_drum]))[: random.integers(1, 5)]
    bpm = random.uniform(*_LOOP_BPM)
    beats = Beats.steady(bpm, round(song.duration_s * bpm / 240))
    count = len(beats.times) - 1
    if is_drum.any() and random.random() < 0.35:
        drums = repeated(loop[is_drum], span, 0, count)
    else:
        drums = repeated(_drum_machine(random), 8, 0, count)
    notes = np.concatenate([repeated(loop[np.isin(loop["part"], kept)], span, 0, count), drums])
    for part in np.unique(notes["part"]):
        end = 4 * random.integers(1, count // 4 + 1) - EARLY
        gap = random.choice([0, 0, 1, 2, 4, 16])
        is_muted = (notes["start"] >= end - gap) & (notes["start"] < end)
        notes = notes[~is_muted | (notes["part"] != part)]
    notes = in_seconds(notes, beats)
    end_s = float(beats.times[-1])
    return replace(song, name=song.name + LOOP, notes=notes, beats=beats, duration_s=end_s)


def _drum_machine(random: Generator) -> Array:
    """Two bars, in beats. The second varies the first."""
    step = np.arange(32)
    kicks = random.random((2, 16)) < _KICKS
    kicks[1] = np.where(random.random(16) < random.choice([0, 0.5]), kicks[1], kicks[0])
    snare = random.choice([37, 38, 38, 39, 40, 40])
    hat = random.choice([42, 42, 42, 44, 54, 70])
    lines = (
        (random.choice([35, 36]), 115, kicks.ravel()),
        (snare, 110, step % 8 == 4),
        (snare, 60, (step % 2 == 1) & (random.random(32) < random.choice([0, 0.15]))),
        (hat, 80, (step % random.choice([1, 2, 2, 2, 4]) == 0) & (random.random(32) < 0.95)),
        (46, 75, step == random.choice([-1, -1, 2, 10, 14, 26, 30, 30])),
    )
    at = (step + step % 2 * random.choice([0, random.uniform(0, 0.33)])) / 4
    hits = [(t, 0.2, key, loud, _MACHINE, DRUMS) for key, loud, steps in lines for t in at[steps]]
    return np.array(hits, NOTE)


def _any_bar(song: Pattern, span: int, random: Generator) -> int:
    """The first beat of a bar that `span` beats follow. Beat 0 also has all earlier notes."""
    return int(random.choice(np.flatnonzero(song.beats.numbers[1:-span] == 1))) + 1


def cut_beats(notes: Array, first: int, span: int) -> Array:
    """`span` beats from beat `first`. A note that is held into them is struck again."""
    start = notes["start"] - first
    end = start + notes["length"]
    is_held = (start < -EARLY) & (end > 0.5) & (notes["program"] != DRUMS)
    cut = notes.copy()
    cut["start"] = np.where(is_held, 0, start)
    cut["length"] = end.clip(max=span) - cut["start"]
    return np.asarray(cut[(cut["start"] >= -EARLY) & (cut["start"] < span - EARLY)])


def repeated(notes: Array, span: int, first: int, end: int) -> Array:
    starts = np.arange(first, end, span)
    played = np.tile(notes, len(starts))
    played["start"] += starts.repeat(len(notes))
    return np.asarray(played[(played["start"] > -EARLY) & (played["start"] < end)])
