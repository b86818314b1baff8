"""Multi-instrument notes to audio, with a random mix or as written."""

from typing import Any

import numpy as np
from numpy.random import Generator

from groovebench.base.arrays import SAMPLE_RATE, Array
from groovebench.sources.midi import DRUM_KIT, PITCH_BEND
from groovebench.sources.music import DRUMS
from groovebench.synthesis.drums import render_drums, silent_keys
from groovebench.synthesis.fluid import PERCUSSION_BANK, Synth, load_soundfont
from groovebench.synthesis.kits import Font, Kit

_DRUM_KITS = (0, 0, 8, 16, 24, 25, 32, 40)
_KIT_KEYS = (35, 36, 37, 38, *range(40, 54), 55, 57, 59)
_VIBRATO, _VOLUME = 1, 7  # MIDI controllers
_VOICES = 40  # past this FluidSynth drops the faintest, which bounds the cost of dense songs


def render_band(
    notes: Array, font: Font, samples: int, random: Generator, kit: Kit | None = None
) -> Array:
    """Return `samples` of mono audio. The drums and the rest are balanced at random."""
    lead = max(round(-notes["start"].min(initial=0) * SAMPLE_RATE), 0)
    is_drum = notes["program"] == DRUMS
    on_kit = is_drum & (kit is not None)
    if kit:
        on_kit &= np.isin(notes["key"], np.setdiff1d(_KIT_KEYS, silent_keys(kit, _KIT_KEYS)))
    mix, drums = np.zeros(samples, np.float32), random.uniform(-15, 4)
    # What a kit lacks, such as congas, the font plays more softly beside it.
    rest = drums - 8 * bool(on_kit.any())
    for chosen, decibels in ((~is_drum, 0), (is_drum & ~on_kit, rest), (on_kit, drums)):
        if len(stem := notes[chosen]):
            if kit and chosen is on_kit:
                audio = render_drums(stem, kit, samples)
            else:
                audio = _play(stem, font, lead, lead + samples, random)[lead:]
            mix += audio * (10 ** (decibels / 20) / (float(audio.std()) + 1e-4))
    return mix


def _play(notes: Array, font: Font, lead: int, samples: int, random: Generator) -> Array:
    soundfont = load_soundfont(font.path())
    kits = [kit for kit in _DRUM_KITS if soundfont.preset_name(128, kit)]
    parts, channels = np.unique(notes["part"], return_inverse=True)
    events: list[Any] = []
    for (start, length, key, velocity, _, _), channel in zip(
        notes.tolist(), channels.tolist(), strict=True
    ):
        first = lead + round(start * SAMPLE_RATE)
        events.append((first, "noteon", (channel, key, velocity)))
        events.append((first + round(max(length, 0.03) * SAMPLE_RATE), "noteoff", (channel, key)))
    with Synth(soundfont, voices=_VOICES, channels=16 * (len(parts) // 16 + 1)) as synth:
        tuning = round(random.normal(0, 500))  # 4,096 is a semitone
        for channel, part in enumerate(parts):
            program = int(notes["program"][notes["part"] == part][0])
            preset = (128, int(random.choice(kits))) if program == DRUMS else (0, program)
            synth.select(channel, *preset)
            synth.midi.cc(channel, _VOLUME, int(random.integers(70, 128)))
            if program != DRUMS:
                synth.midi.pitch_bend(channel, tuning + round(random.normal(0, 150)))
                sung = program >= 40 and random.random() < 0.5
                synth.midi.cc(channel, _VIBRATO, int(random.integers(128)) if sung else 0)
        return synth.play(events, samples)


def render_as_written(notes: Array, changes: Array, font: Font, samples: int) -> Array:
    """Return `samples` of mono audio, with the file's own programs and controllers."""
    soundfont = load_soundfont(font.path())
    parts, entries = np.unique(notes["part"], return_index=True)
    channel_of = {part: channel for channel, part in enumerate(parts.tolist())}
    kits: dict[int, int] = {}
    events: list[Any] = []
    for time, part, controller, value in changes[np.isin(changes["part"], parts)].tolist():
        if controller == DRUM_KIT:
            kits[part] = value if soundfont.preset_name(PERCUSSION_BANK, value) else 0
        elif controller == PITCH_BEND:
            events.append((round(time * SAMPLE_RATE), "pitch_bend", (channel_of[part], value)))
        else:
            events.append((round(time * SAMPLE_RATE), "cc", (channel_of[part], controller, value)))
    next_start: dict[tuple[int, int], int] = {}
    for start, length, key, velocity, part, _ in np.sort(notes, order="start")[::-1].tolist():
        first, place = round(start * SAMPLE_RATE), (channel_of[part], key)
        last = first + round(max(length, 0.03) * SAMPLE_RATE)
        events.append((first, "noteon", (*place, velocity)))
        # A key that is struck again releases itself; its note-off would end the new note.
        if last < next_start.get(place, samples):
            events.append((last, "noteoff", place))
        next_start[place] = first
    with Synth(soundfont, channels=16 * min(len(parts) // 16 + 1, 16)) as synth:
        for part, program in zip(channel_of, notes["program"][entries].tolist(), strict=True):
            preset = (PERCUSSION_BANK, kits.get(part, 0)) if program == DRUMS else (0, program)
            synth.select(channel_of[part], *preset)
        return synth.play(events, samples)
