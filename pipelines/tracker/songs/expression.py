"""How a song is played: by which ensemble, how fast, and how freely."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator
from pydantic import Field

from groovebench.corpora.song_sets import song_set
from groovebench.dataset.song_clips import Arranger, bar_lengths
from groovebench.io.schema import Schema
from groovebench.music import (
    BASS_PROGRAMS,
    DRUMS,
    Pattern,
)
from groovebench.synthesis.arrangement import rearrange
from groovebench.units import FASTEST_BPM, Array
from pipelines.tracker.songs.loops import as_a_loop, is_in_four, on_a_riff
from pipelines.tracker.songs.timing import BARS, rubato, with_other_bars, with_periods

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
        return bool(metres) and metres <= set(BARS)


def perform(
    song: Pattern, grooves: Sequence[Pattern], variety: Variety, random: Generator
) -> Pattern:
    """Rearrange a song, and play it in one of these ways. Labels follow along."""
    kind = song_set(song.style)
    may_repeat = not kind.is_classical and is_in_four(song)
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
        song = with_other_bars(song, random)
    faster = np.exp(random.uniform(-0.15, 0.5 if is_heavy else 0.2))
    periods = np.diff(song.beats.times) / min(faster, FASTEST_BPM / max(song.bpm, 1))
    if song.bpm < 90 and random.random() < (0.15 if is_chamber else 0.08):
        periods *= song.bpm / random.uniform(32, 55)
    if random.random() < variety.free_timing * (5 if is_chamber else 1):
        periods *= np.exp(rubato(song.beats.numbers[:-1], random))
    return with_periods(song, periods)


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
