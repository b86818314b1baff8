"""Excerpts of rhythm with little else: drums alone, dance loops and metronomes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.random import Generator

from groovebench.dataset.song_clips import bar_lengths
from groovebench.digests import generator_for
from groovebench.errors import GroovebenchError
from groovebench.music import DRUMS, EARLY, Beats, Pattern, in_beats
from groovebench.units import FASTEST_BPM, SLOWEST_BPM, Array
from pipelines.tracker.songs import machines
from pipelines.tracker.songs.loops import cut_beats, repeated
from pipelines.tracker.songs.timing import rubato, with_other_bars, with_periods

# Groove's drummers as they played, their bars and the songs' on a drum machine, and `machines.py`.
Kind = Literal["played", "programmed", "backbeat", "dance", "clicks"]
KINDS = get_args(Kind)
CLICKS = "clicks"

_CLICK_METRES = {2: 0.2, 3: 0.2, 4: 0.25, 5: 0.13, 6: 0.11, 7: 0.11}
_GHOST_VELOCITY = 45
_LEAST_HITS_IN_A_BAR = 4


def rhythm_excerpts(
    counts: Mapping[Kind, int],
    grooves: Sequence[Pattern],
    songs: Sequence[Pattern],
    length_s: float,
    seed: int,
) -> list[Pattern]:
    """Training excerpts whose `style` is their kind."""
    drummers = [part for part in map(_drum_part, grooves) if part]
    parts = drummers + [part for part in map(_drum_part, songs) if part]
    if not drummers and (counts.get("played") or counts.get("programmed")):
        raise GroovebenchError("Groove has too few performances. Use the whole data set.")
    # Enough at the fastest tempo, also if half of each bar is cut.
    beats = 32 * round(length_s * FASTEST_BPM / 60 / 12 + 1)
    excerpts = []
    for kind, count in counts.items():
        for number in range(count):
            random = generator_for(seed, kind, number)
            notes, metre, bpm = _draw(kind, drummers, parts, beats, random)
            index = np.arange(beats + 1)
            counted = Beats(index.astype(float), index % metre + 1)
            name = f"{kind}-{number:04d}"
            song = Pattern(name, name, kind, notes, counted, beats, "train")
            excerpts.append(_cut(_performed(song, bpm, random), length_s, random))
    return excerpts


def _drum_part(song: Pattern) -> Pattern | None:
    """A song's drums, if they play in most of its bars and those are all in four."""
    bars = bar_lengths(song)
    drums = song.notes[song.notes["program"] == DRUMS]
    if len(bars) < 6 or set(bars) != {4}:
        return None
    hits = np.histogram(drums["start"], song.beats.downbeats)[0]
    return replace(song, notes=drums) if np.mean(hits >= _LEAST_HITS_IN_A_BAR) > 0.8 else None


def _draw(
    kind: Kind, drummers: list[Pattern], parts: list[Pattern], beats: int, random: Generator
) -> tuple[Array, int, float]:
    """Notes that are counted in beats, their metre, and a tempo for them."""
    if kind == "clicks":
        bpm = _between(SLOWEST_BPM + 2, 220, random)
        metre = int(random.choice(list(_CLICK_METRES), p=list(_CLICK_METRES.values())))
        length = random.uniform(0.03, 0.1) * bpm / 60
        return machines.clicks(beats, metre, length, random), metre, bpm
    if kind == "dance":
        return machines.dance(beats, random), 4, random.uniform(112, 155)
    if kind == "backbeat":
        return machines.backbeat(beats, random), 4, _varied_tempo(_between(75, 150, random), random)
    pool = drummers if kind == "played" or random.random() < 0.4 else parts
    part = pool[random.integers(len(pool))]
    if kind == "played":
        notes = _some_bars(part, 16, beats, random)
    else:
        notes = _programmed(_some_bars(part, random.choice([1, 2, 2, 4, 8]), beats, random), random)
    return notes, 4, _varied_tempo(part.bpm, random)


def _between(low: float, high: float, random: Generator) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _varied_tempo(bpm: float, random: Generator) -> float:
    """Most often near `bpm`, and otherwise up to twice as fast or slow."""
    reach = 1.2 if random.random() < 0.65 else 2
    return _between(max(bpm / reach, 36), min(bpm * reach, 220), random) if 45 < bpm < 220 else 100


def _some_bars(part: Pattern, most: int, beats: int, random: Generator) -> Array:
    """Up to `most` consecutive bars in which the drums play, repeated to fill `beats`."""
    bar_lines = np.flatnonzero(part.beats.numbers == 1)
    bars = min(most, len(bar_lines) - 2)
    notes = in_beats(part.notes, part.beats)
    hits = np.histogram(notes["start"] + EARLY, bar_lines)[0]
    sounding = np.convolve(hits >= _LEAST_HITS_IN_A_BAR, np.ones(bars), "valid")
    first = random.choice(np.flatnonzero(sounding >= 0.9 * sounding.max()))
    return repeated(cut_beats(notes, bar_lines[first], 4 * bars), 4 * bars, 0, beats)


def _programmed(notes: Array, random: Generator) -> Array:
    """Quantised to sixteenths or triplets, with one velocity in all or one for each drum."""
    notes = notes[notes["velocity"] >= min(_GHOST_VELOCITY, np.median(notes["velocity"]))]
    grids = [np.rint(notes["start"] * steps) / steps for steps in (4, 3)]
    notes["start"] = min(grids, key=lambda grid: np.abs(grid - notes["start"]).mean())
    notes = notes[np.unique(notes[["start", "key"]], return_index=True)[1]]
    one_for_each = random.integers(70, 128, 128)[notes["key"]]
    notes["velocity"] = one_for_each if random.random() < 0.4 else random.integers(80, 128)
    return notes


def _performed(song: Pattern, bpm: float, random: Generator) -> Pattern:
    """Give the beats their tempo. Drummers may also change the metre, sway, or play loosely."""
    is_drummer = song.style not in (CLICKS, "dance")
    if is_drummer and random.random() < 0.15:
        song = with_other_bars(song, random)
    numbers = song.beats.numbers[:-1]
    periods = np.full(len(numbers), 60 / bpm)
    if is_drummer and random.random() < 0.25:
        sway = np.sin(np.arange(len(numbers)) / random.uniform(2, 8) + random.uniform(0, 7))
        is_wave = random.random() < 0.6
        periods *= np.exp(random.uniform(0, 0.25) * sway if is_wave else rubato(numbers, random))
    song = with_periods(song, periods.clip(60 / FASTEST_BPM, 60 / SLOWEST_BPM))
    if is_drummer and random.random() < 0.15:
        song.notes["start"] += random.normal(0, random.uniform(0.005, 0.04), len(song.notes))
    return song


def _cut(song: Pattern, length_s: float, random: Generator) -> Pattern:
    """One excerpt in five has the silence before the first bar."""
    is_opening = random.random() < 0.2
    start = -random.uniform(0, 2.5) if is_opening else random.uniform(0, song.beats.times[16])
    return song.excerpt(song.name, start, start + length_s, ring_s=1)
