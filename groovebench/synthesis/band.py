"""Multi-instrument notes to audio, with a random mix or as written."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from groovebench.io.midi import DRUM_KIT, EXPRESSION, PITCH_BEND, RESET_CONTROLLERS, VOLUME
from groovebench.music import DRUMS, SHORTEST_NOTE_S
from groovebench.synthesis.drums import HitBank, render_drums, silent_keys
from groovebench.synthesis.fluid import PERCUSSION_BANK, Synth, load_soundfont
from groovebench.synthesis.kits import Font, Kit
from groovebench.units import SAMPLE_RATE, Array

_DRUM_KITS = (0, 0, 8, 16, 24, 25, 32, 40)
_KIT_KEYS = (35, 36, 37, 38, *range(40, 54), 55, 57, 59)
_VIBRATO = 1  # a MIDI controller
_VOICES = 40  # past this FluidSynth drops the faintest, which bounds the cost of dense songs


def render_band(
    notes: Array, font: Font, samples: int, random: Generator, kit: Kit | None = None
) -> Array:
    """Return `samples` of mono audio. The drums and the rest are balanced at random."""
    lead = max(round(-notes["start"].min(initial=0) * SAMPLE_RATE), 0)
    is_drum = notes["program"] == DRUMS
    on_kit = np.zeros(len(notes), bool)
    if kit:
        playable = np.setdiff1d(_KIT_KEYS, silent_keys(kit, _KIT_KEYS))
        on_kit = is_drum & np.isin(notes["key"], playable)
    drums_db = random.uniform(-15, 4)
    # What a kit lacks, such as congas, the font plays more softly beside it.
    font_drums_db = drums_db - 8 if on_kit.any() else drums_db
    mix = np.zeros(samples, np.float32)
    for chosen, decibels in ((~is_drum, 0), (is_drum & ~on_kit, font_drums_db)):
        if chosen.any():
            audio = _play(notes[chosen], font, lead, lead + samples, random)[lead:]
            mix += _at_level(audio, decibels)
    if kit and on_kit.any():
        mix += _at_level(render_drums(notes[on_kit], kit, samples), drums_db)
    return mix


def _at_level(audio: Array, decibels: float) -> Array:
    return np.asarray(audio * (10 ** (decibels / 20) / (float(audio.std()) + 1e-4)))


def _play(notes: Array, font: Font, lead: int, samples: int, random: Generator) -> Array:
    soundfont = load_soundfont(font.path())
    kits = [kit for kit in _DRUM_KITS if soundfont.preset_name(PERCUSSION_BANK, kit)]
    parts, channels = np.unique(notes["part"], return_inverse=True)
    events: list[Any] = []
    for (start, length, key, velocity, _, _), channel in zip(
        notes.tolist(), channels.tolist(), strict=True
    ):
        first = lead + round(start * SAMPLE_RATE)
        events.append((first, "noteon", (channel, key, velocity)))
        events.append(
            (first + round(max(length, SHORTEST_NOTE_S) * SAMPLE_RATE), "noteoff", (channel, key))
        )
    with Synth(soundfont, voices=_VOICES, channels=16 * (len(parts) // 16 + 1)) as synth:
        tuning = round(random.normal(0, 500))  # 4,096 is a semitone
        for channel, part in enumerate(parts):
            program = int(notes["program"][notes["part"] == part][0])
            if program == DRUMS:
                synth.select(channel, PERCUSSION_BANK, int(random.choice(kits)))
            else:
                synth.select(channel, 0, program)
            synth.midi.cc(channel, VOLUME, int(random.integers(70, 128)))
            if program != DRUMS:
                synth.midi.pitch_bend(channel, tuning + round(random.normal(0, 150)))
                sung = program >= 40 and random.random() < 0.5
                synth.midi.cc(channel, _VIBRATO, int(random.integers(128)) if sung else 0)
        return synth.play(events, samples)


def band_stems(notes: Array) -> dict[str, Array]:
    """The notes of each instrument, as a mask, under a name such as "02-acoustic-bass"."""
    from pretty_midi import program_to_instrument_name

    parts, entries = np.unique(notes["part"], return_index=True)
    programs = notes["program"][entries].tolist()
    names = (
        "drums" if program == DRUMS else program_to_instrument_name(program) for program in programs
    )
    return {
        "-".join([f"{number:02d}", *re.findall(r"\w+", name.lower())]): notes["part"] == part
        for number, (part, name) in enumerate(zip(parts, names, strict=True), 1)
    }


def has_sound(notes: Array, changes: Array, font: Font) -> Array:
    """Whether the font has a sound for each note."""
    sounds = np.ones(len(notes), bool)
    path = font.path()
    for part, preset in _presets(notes, changes, font).items():
        in_part = notes["part"] == part
        keys = np.unique(notes["key"][in_part]).tolist()
        silent = [key for key in keys if _is_silent(path, *preset, key)]
        sounds[in_part] = ~np.isin(notes["key"][in_part], silent)
    return sounds


def is_heard(notes: Array, changes: Array, font: Font) -> Array:
    """Whether the font has a sound for each note, and its part is not muted all through it."""
    heard = has_sound(notes, changes, font)
    for part in np.unique(notes["part"]):
        in_part = notes["part"] == part
        moves = changes[changes["part"] == part]
        starts, ends = notes["start"][in_part], (notes["start"] + notes["length"])[in_part]
        for controllers in ([VOLUME], [EXPRESSION, RESET_CONTROLLERS]):
            levels = moves[np.isin(moves["controller"], controllers)]
            is_up = np.r_[True, (levels["value"] > 0) | (levels["controller"] == RESET_CONTROLLERS)]
            first, last = (np.searchsorted(levels["time"], t, "right") for t in (starts, ends))
            heard[in_part] &= is_up[first] | (np.cumsum(is_up)[last] > np.cumsum(is_up)[first])
    return heard


@cache
def _is_silent(path: Path, bank: int, preset: int, key: int) -> bool:
    return HitBank(path, bank, preset).is_silent(key)


def _presets(notes: Array, changes: Array, font: Font) -> dict[int, tuple[int, int]]:
    """The bank and preset of each part. A drum kit that the font lacks becomes its standard one."""
    soundfont = load_soundfont(font.path())
    chosen = changes[changes["controller"] == DRUM_KIT]
    kits = {
        part: kit
        for part, kit in chosen[["part", "value"]].tolist()
        if soundfont.preset_name(PERCUSSION_BANK, kit)
    }
    parts, entries = np.unique(notes["part"], return_index=True)
    return {
        part: (PERCUSSION_BANK, kits.get(part, 0)) if program == DRUMS else (0, program)
        for part, program in zip(parts.tolist(), notes["program"][entries].tolist(), strict=True)
    }


def render_as_written(
    notes: Array, changes: Array, font: Font, samples: int, rate: int = SAMPLE_RATE
) -> Array:
    """Return `samples` of mono audio, with the programs and controllers of the file."""
    presets = _presets(notes, changes, font)
    channel_of = {part: channel for channel, part in enumerate(presets)}
    events: list[Any] = []
    for time, part, controller, value in changes[np.isin(changes["part"], [*presets])].tolist():
        if controller == PITCH_BEND:
            events.append((round(time * rate), "pitch_bend", (channel_of[part], value)))
        elif controller != DRUM_KIT:
            events.append((round(time * rate), "cc", (channel_of[part], controller, value)))
    next_start: dict[tuple[int, int], int] = {}
    for start, length, key, velocity, part, _ in np.sort(notes, order="start")[::-1].tolist():
        place = channel_of[part], key
        first = round(start * rate)
        last = first + round(max(length, SHORTEST_NOTE_S) * rate)
        events.append((first, "noteon", (*place, velocity)))
        # A key that is struck again releases itself; its note-off would end the new note.
        if last < next_start.get(place, samples):
            events.append((last, "noteoff", place))
        next_start[place] = first
    channels = 16 * min(len(presets) // 16 + 1, 16)
    with Synth(load_soundfont(font.path()), channels=channels, rate=rate) as synth:
        for part, preset in presets.items():
            synth.select(channel_of[part], *preset)
        return synth.play(events, samples)
