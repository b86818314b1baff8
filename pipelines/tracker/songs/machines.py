"""What a musician programs first: a backbeat, a dance loop and a metronome.

Each function returns notes whose times are counted in beats, for `beats` beats from a bar line.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from groovebench.music import DRUMS, NOTE
from groovebench.units import Array

_KICKS, _SNARES, _CRASHES = (35, 36, 36), (38, 38, 38, 40, 40, 37, 39), (49, 49, 57)
_TIME_KEEPERS = (42, 42, 42, 42, 42, 44, 46, 51, 51, 54)
_TOMS = (38, 38, 50, 48, 47, 45, 43, 41)
# Where in a bar a kick is added to those on beats 1 and 3.
_FURTHER_KICKS = (0.5, 0.75, 1.5, 1.5, 1.75, 2.5, 2.5, 2.5, 2.75, 3.5, 3.5)
# Where in each beat the bass of a dance loop plays.
_DANCE_BASS_LINES = ((0.5,), (0.5,), (0.25, 0.5, 0.75), (0.5, 0.75), (0, 0.25, 0.5, 0.75), (0, 0.5))
_SYNTH_BASSES, _PADS = (38, 38, 39, 39, 81, 87, 33), (50, 62, 81, 89, 90, 4, 17)
# Pairs of drum keys, with the accent first, and pitched instruments that can click.
_CLICK_KEYS = ((76, 77), (76, 77), (34, 33), (67, 68), (56, 37), (75, 31), (75, 77), (60, 61))
_CLICK_PROGRAMS = (9, 10, 11, 12, 13, 78, 79, 79, 80, 108, 113, 115, 115)


def _line(
    starts: Array,
    key: ArrayLike,
    velocity: ArrayLike,
    program: int = DRUMS,
    length: float = 0.2,
) -> Array:
    notes = np.zeros(len(starts), NOTE)
    notes["start"], notes["length"] = starts, length
    notes["key"], notes["velocity"] = key, velocity
    notes["part"] = notes["program"] = program
    return notes


def _every(period: float, places: tuple[float, ...] | Array, beats: int) -> Array:
    """These places in each stretch of `period` beats."""
    return np.ravel(np.add.outer(np.arange(0, beats, period), np.unique(places)))


def backbeat(beats: int, random: Generator) -> Array:
    """Kick on 1 and 3, snare on 2 and 4, and a cymbal that keeps time. Fills end some phrases."""
    kicks = (0, 2, *random.choice(_FURTHER_KICKS, random.choice([0, 0, 1, 1, 2, 3])))
    ticks = [(0,), (0, 0.5), (0, 0.5), (0, 0.5), (0, 0.25, 0.5, 0.75)][random.integers(5)]
    phrase = 4 * random.choice([2, 4, 4, 8])
    lines = [
        _line(_every(4, kicks, beats), random.choice(_KICKS), 110),
        _line(_every(2, (1,), beats), random.choice(_SNARES), random.integers(90, 127)),
        _line(_every(1, ticks, beats), random.choice(_TIME_KEEPERS), random.integers(60, 120)),
    ]
    if random.random() < 0.7:
        lines.append(_line(_every(phrase, (0,), beats), random.choice(_CRASHES), 105))
    if random.random() < 0.3:
        strokes = random.choice([2, 4, 8])
        fills = _every(phrase, phrase - np.arange(1, strokes + 1) / 4, beats)
        lines.append(_line(fills, np.resize(random.choice(_TOMS, strokes), len(fills)), 100))
    notes = np.concatenate(lines)
    if len(ticks) == 2 and random.random() < 0.2:  # a shuffle
        whole, within = np.divmod(notes["start"], 1)
        notes["start"] = whole + np.interp(within, [0, 0.5, 1], [0, 2 / 3, 1])
    return notes


def dance(beats: int, random: Generator) -> Array:
    """A kick on every beat, with hi-hats and a bass between, which may well be louder."""
    roots = random.integers(28, 44) + random.choice([0, 0, 0, 3, 5, -2, -4], 4)
    chord_beats = 4 * random.choice([1, 1, 2, 4])

    def root_at(starts: Array) -> Array:
        return np.asarray(roots[(starts // chord_beats).astype(int) % len(roots)])

    def level() -> int:
        return int(random.integers(70, 128))

    bass = _every(1, _DANCE_BASS_LINES[random.integers(len(_DANCE_BASS_LINES))], beats)
    chords = _every(chord_beats, (0,), beats).repeat(3)
    triads = root_at(chords) + 24 + np.resize([0, 3, 7], len(chords))
    optional = [
        (0.9, _line(_every(1, (0.5,), beats), random.choice([42, 44, 46, 46, 46, 70]), level())),
        (0.3, _line(_every(0.5, (0.25,), beats), 42, level() - 30)),
        (0.5, _line(_every(2, (1,), beats), random.choice([38, 39, 39, 40]), level() - 15)),
        (0.5, _line(_every(4 * random.choice([4, 8]), (0,), beats), 49, level())),
        (0.8, _line(bass, root_at(bass), level(), random.choice(_SYNTH_BASSES))),
        (0.4, _line(chords, triads, level() - 25, random.choice(_PADS), chord_beats - 0.1)),
    ]
    kicks = _line(np.arange(beats), random.choice(_KICKS), random.integers(100, 128))
    return np.concatenate([kicks, *(line for chance, line in optional if random.random() < chance)])


def clicks(beats: int, metre: int, length: float, random: Generator) -> Array:
    """A metronome whose first click in each bar is higher, louder, or both."""
    starts = np.arange(beats)
    if random.random() < 0.35:
        program = DRUMS
        high, low = _CLICK_KEYS[random.integers(len(_CLICK_KEYS))]
    else:
        program, low = random.choice(_CLICK_PROGRAMS), int(random.integers(64, 92))
        high = low + random.choice([0, 2, 3, 4, 5, 7, 7, 12, 12, 12])
    soft = random.integers(55, 95 if high == low else 121)
    is_accent = starts % metre == 0
    keys, velocities = np.where(is_accent, high, low), np.where(is_accent, 120, soft)
    return _line(starts, keys, velocities, program, length)
