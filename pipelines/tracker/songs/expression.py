"""What players do to a song: other metres, odd bars, free timing, and small ensembles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.signal import lfilter

from groovebench.corpora.song_sets import song_set
from groovebench.dataset.song_clips import Arranger, bar_lengths
from groovebench.io.schema import Schema
from groovebench.music import (
    BASS_PROGRAMS,
    DRUMS,
    EARLY,
    Beats,
    Pattern,
    beat_position,
    beat_time,
    in_beats,
    in_seconds,
)
from groovebench.synthesis.arrangement import rearrange
from groovebench.units import FASTEST_BPM, Array
from pipelines.tracker.songs.loops import as_a_loop, is_in_four, on_a_riff

# The beats of a bar of four that make a bar of another length. The first marks the bar.
_BARS: dict[int, list[tuple[int, ...]]] = {
    2: [(1, 2), (1, 4)],
    3: [(1, 2, 4), (1, 2, 3)],
    4: [(1, 2, 3, 4)],
    5: [(1, 2, 3, 4, 4), (1, 2, 2, 3, 4), (1, 2, 4, 3, 4)],
    6: [(1, 2, 3, 4, 3, 4), (1, 2, 2, 3, 4, 4)],
    7: [(1, 2, 3, 4, 2, 3, 4), (1, 2, 3, 4, 3, 4, 4)],
}
_METRE_SHARES = {2: 0.08, 3: 0.3, 5: 0.35, 6: 0.1, 7: 0.17}
_ODD_BAR_SHARES = {2: 0.5, 3: 0.2, 5: 0.15, 6: 0.15}
# General MIDI programs: a piano, strings, an orchestra, a guitar, a harpsichord.
_ENSEMBLES = ((0,), (0,), (0,), (40, 41, 42), (48, 49), (40, 45, 48, 48, 49, 60, 68, 71, 73),
              (0, 40, 42), (24, 25), (6, 48))  # fmt: skip
_GUITARS = ((25,), (24, 25))
_SOLO_BLUES, _HEAVY = 0.35, 0.08  # shares of the blues, and of the songs with a band
_SOLO_RIFFS, _HEAVY_RIFFS = 0.18, 0.4
_POWER_CHORD = (0, 7, 12)
_ADDED_GUITAR = 1002  # the number of a part
_DISTORTED = 30


class Variety(Schema):
    """The share of songs that are played without a band, freely, with other bars, or in loops."""

    unaccompanied: float = Field(ge=0, le=1)
    free_timing: float = Field(ge=0, le=1)  # five times as many of those without a band
    other_metres: float = Field(ge=0, le=1)
    riffs: float = Field(0, ge=0, le=1)
    loops: float = Field(0, ge=0, le=1)


@dataclass(frozen=True)
class Performer(Arranger):
    """`favours` multiplies the weight of the styles that begin with its keys."""

    variety: Variety
    favours: Mapping[str, float] = field(default_factory=dict)
    margin = 3  # beats may be cut

    def weight(self, song: Pattern) -> float:
        favours = (favour for start, favour in self.favours.items() if song.style.startswith(start))
        return math.prod(favours, start=super().weight(song))

    def takes(self, stretch: Pattern) -> bool:
        # Where no listener counted, a bar of two or six is most often a fault of the labels.
        kind = song_set(stretch.style)
        is_counted = kind.is_made_by_rule or kind.is_annotated
        return super().takes(stretch) and (is_counted or super().keeps(stretch))

    def play(self, stretch: Pattern, grooves: Sequence[Pattern], random: Generator) -> Pattern:
        return perform(stretch, grooves, self.variety, random)

    def keeps(self, excerpt: Pattern) -> bool:
        metres = set(bar_lengths(excerpt))
        return bool(metres) and metres <= set(_BARS)


def perform(
    song: Pattern, grooves: Sequence[Pattern], variety: Variety, random: Generator
) -> Pattern:
    """Rearrange a song, and play it in one of these ways. Labels follow along."""
    kind = song_set(song.style)
    may_repeat = not kind.is_classical and kind.may_loop and is_in_four(song)
    is_riff = may_repeat and random.random() < variety.riffs
    if is_riff:
        song = on_a_riff(song, random)
    elif may_repeat and random.random() < variety.loops:
        arranged = rearrange(song, grooves, random, kind)
        return as_a_loop(arranged, random) if is_in_four(arranged) else arranged
    pitched = song.notes[song.notes["program"] != DRUMS]
    if is_riff:
        solos, heavies = _SOLO_RIFFS, _HEAVY_RIFFS
    else:
        solos = _SOLO_BLUES if "blues" in song.style else 0
        heavies = _HEAVY
    is_solo = random.random() < solos
    is_chamber = kind.is_classical or is_solo or random.random() < variety.unaccompanied
    if kind.idiom:
        kind = replace(kind, drummers=(kind.idiom,), is_made_by_rule=True)
    if is_chamber and len(pitched):
        song = replace(song, notes=pitched)
        kind = replace(kind, is_classical=True)
    song = rearrange(song, grooves, random, kind)
    if is_chamber:
        ensembles = _GUITARS if is_solo else _ENSEMBLES
        song = replace(song, notes=_for_an_ensemble(song.notes, ensembles, random))
    is_heavy = not (is_chamber or kind.drummers) and random.random() < heavies
    if is_heavy:
        song = replace(song, notes=_with_power_chords(song.notes, random))
    if random.random() < variety.other_metres:
        song = _with_other_bars(song, random)
    faster = np.exp(random.uniform(-0.1, 0.5 if is_heavy else 0.2))
    periods = np.diff(song.beats.times) / min(faster, FASTEST_BPM / max(song.bpm, 1))
    if is_chamber and song.bpm < 90 and random.random() < 0.15:
        periods *= song.bpm / random.uniform(30, 55)
    if random.random() < variety.free_timing * (5 if is_chamber else 1):
        periods *= np.exp(_rubato(song.beats.numbers[:-1], random))
    return _with_periods(song, periods)


def _with_power_chords(notes: Array, random: Generator) -> Array:
    """A distorted guitar doubles the bass, in place of about half of the other instruments."""
    is_bass = np.isin(notes["program"], BASS_PROGRAMS)
    guitar = notes[is_bass]
    guitar["key"] = 40 + (guitar["key"].astype(int) - 40) % 12
    guitar["part"], guitar["program"] = _ADDED_GUITAR, _DISTORTED
    chords = guitar.repeat(len(_POWER_CHORD))
    chords["key"] += np.tile(np.array(_POWER_CHORD, np.uint8), len(guitar))
    parts = np.unique(notes["part"])
    stays = np.isin(notes["part"], parts[random.random(len(parts)) < 0.4])
    return np.concatenate([notes[is_bass | stays | (notes["program"] == DRUMS)], chords])


def _for_an_ensemble(notes: Array, ensembles: Sequence[Sequence[int]], random: Generator) -> Array:
    """Other instruments, which swell and fade together and are not quite together in time."""
    notes = notes.copy()
    programs = ensembles[int(random.integers(len(ensembles)))]
    keeps_instruments = random.random() < 0.3
    for part in np.unique(notes["part"][notes["program"] != DRUMS]):
        in_part = notes["part"] == part
        notes["start"][in_part] += random.normal(0, random.uniform(0, 0.02), in_part.sum())
        if not keeps_instruments:
            notes["program"][in_part] = random.choice(programs)
    swell = np.interp(notes["start"], np.arange(0, 120, 3), random.normal(0, 0.2, 40))
    notes["velocity"] = np.clip(notes["velocity"] * np.exp(swell), 15, 127)
    return notes


def _with_other_bars(song: Pattern, random: Generator) -> Pattern:
    """Turn bars of four into another metre: all of them, those from some point on, or a few."""
    if not is_in_four(song):
        return song
    bars = list(pairwise(np.flatnonzero(song.beats.numbers == 1).tolist()))
    way = random.choice(["all", "change", "odd"], p=[0.5, 0.1, 0.4])
    index = np.arange(len(bars))
    shares = _ODD_BAR_SHARES if way == "odd" else _METRE_SHARES
    metre = int(random.choice(list(shares), p=list(shares.values())))
    other = _BARS[metre][random.integers(len(_BARS[metre]))]
    turn = random.integers(1, 6)
    changed = {"all": index >= 0, "change": (index >= turn) == (turn % 2), "odd": index % 8 == turn}
    plans = [other if is_changed else _BARS[4][0] for is_changed in changed[way]]
    sources = [first + n - 1 for (first, _), plan in zip(bars, plans, strict=True) for n in plan]
    numbers = [n for plan in plans for n in range(1, len(plan) + 1)]
    return _from_beats(song, np.array(sources), np.array([*numbers, 1]))


def _from_beats(song: Pattern, sources: Array, numbers: Array) -> Pattern:
    """Play these beats of a song one after another."""
    notes, old = song.notes, song.beats
    start = beat_position(old, notes["start"])
    end = beat_position(old, notes["start"] + notes["length"])
    beats = Beats(np.r_[0, np.cumsum(np.diff(old.times)[sources])], numbers)
    # A long note ends in the last playing of its last beat, or where that beat was cut out.
    played, backwards = np.unique(sources[::-1], return_index=True)
    lasts = len(sources) - backwards
    edges = np.c_[played, played + 1].ravel(), np.c_[lasts - 1, lasts].ravel()
    pieces = []
    for place, source in enumerate(sources):
        in_beat = np.floor(start + EARLY) == source
        is_short = end[in_beat] < source + 1 + EARLY
        ends = np.where(is_short, end[in_beat] - source + place, np.interp(end[in_beat], *edges))
        piece = notes[in_beat]
        piece["start"] = beat_time(beats, start[in_beat] - source + place)
        piece["length"] = np.maximum(beat_time(beats, ends) - piece["start"], 0.03)
        pieces.append(piece)
    return replace(song, notes=np.concatenate(pieces), beats=beats, duration_s=beats.times[-1])


def _rubato(numbers: Array, random: Generator) -> Array:
    """The logarithm of each beat's stretch: a drift, a shape to each bar, and slow phrase ends."""
    count = len(numbers)
    bar = np.cumsum(numbers == 1)
    through = numbers / numbers.max()
    drift = lfilter([1], [1, -0.9], random.normal(0, random.uniform(0.005, 0.04), count))
    shape = random.normal(0, random.uniform(0, 0.06), numbers.max() + 1)[numbers]
    lean = random.choice([0, random.uniform(0, 0.3)]) * through**4
    closing = (bar + random.integers(4)) % random.choice([2, 4, 4]) == 0
    ends = closing * through**2 * random.uniform(0, 0.35, bar[-1] + 1)[bar]
    trend = random.choice([0, 0, 0, random.normal(0, 0.008)]) * np.arange(count)
    stretch = drift + shape + lean + ends + trend + random.normal(0, random.uniform(0, 0.03), count)
    return np.asarray(stretch - stretch.mean())


def _with_periods(song: Pattern, periods: Array) -> Pattern:
    beats = Beats(np.r_[0, np.cumsum(periods)], song.beats.numbers)
    notes = in_seconds(in_beats(song.notes, song.beats), beats)
    return replace(song, notes=notes, beats=beats, duration_s=float(beats.times[-1]))
