"""Standard MIDI files to notes and beats.

This reads events with mido, the parser under pretty_midi. pretty_midi itself ignores tempo changes
outside the first track, drops notes that have no note-off, and refuses long files of high
resolution.
"""

import io
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mido
import numpy as np

from groovebench.base import limits
from groovebench.base.arrays import Array
from groovebench.base.errors import GroovebenchError, describe
from groovebench.base.files import require_file
from groovebench.sources.music import DRUMS, NOTE, Beats

MIDI_SUFFIXES = (".mid", ".midi", ".smf", ".kar")
DRUM_CHANNEL = 10
_UNENDED_NOTE_S = 0.1
_SUSTAIN_PEDAL = 64

Event = tuple[int, Any]


@dataclass(frozen=True, eq=False)
class MidiFile:
    """A file's notes by start, and its beats up to the end of the last bar that has a note."""

    notes: Array
    beats: Beats
    duration_s: float
    has_metre: bool


def read_midi(path: Path, *, drum_channel: int = DRUM_CHANNEL) -> MidiFile:
    """Read a type 0 or 1 file. `drum_channel` counts from 1. With no time signature it is 4/4."""
    resolution, events = _read_events(path)
    onsets = [tick for tick, message in events if message.type == "note_on" and message.velocity]
    if not onsets:
        raise GroovebenchError(f"{path} has no notes. Export it again with its notes.")
    seconds = _tempo_map(events, resolution)
    if seconds(onsets[-1]) > limits.MIDI_SECONDS:
        raise GroovebenchError(
            f"{path} lasts longer than the limit of {limits.MIDI_SECONDS // 3600} hours. Split it."
        )
    metres = {
        tick: (message.numerator, message.denominator)
        for tick, message in events
        if message.type == "time_signature" and message.numerator and tick <= onsets[-1]
    }
    ticks, numbers, end = _beat_grid(path, metres, resolution, onsets[-1])
    return MidiFile(
        notes=_pair_notes(events, seconds([tick for tick, _ in events]), drum_channel - 1),
        beats=Beats(seconds(ticks), np.array(numbers)),
        duration_s=min(float(seconds(end)), float(seconds(onsets[-1])) + 60),
        has_metre=bool(metres),
    )


def _read_events(path: Path) -> tuple[int, list[Event]]:
    require_file(path, "a MIDI file", limits.MIDI_BYTES)
    raw = path.read_bytes()
    if raw.startswith(b"RIFF") and raw[8:12] == b"RMID":
        raw = raw[max(raw.find(b"MThd"), 0) :]
    if not raw.startswith(b"MThd"):
        cause = "is not a MIDI file" if raw else "is empty"
        raise GroovebenchError(f"{path} {cause}. Export it as a Standard MIDI File.")
    try:
        file = mido.MidiFile(file=io.BytesIO(raw), clip=True)
    except Exception as error:  # mido raises several unrelated types for damaged files
        raise GroovebenchError(
            f"{path} is cut off or damaged ({describe(error)}). Export it again."
        ) from error
    if file.type not in (0, 1) or file.ticks_per_beat <= 0:
        raise GroovebenchError(
            f"{path} is of type 2 or timed in SMPTE frames, so it has no single grid of bars. "
            "Export it as type 0 or 1 with ticks per quarter note."
        )
    if sum(map(len, file.tracks)) > limits.MIDI_EVENTS:
        raise GroovebenchError(
            f"{path} has more than the limit of {limits.MIDI_EVENTS:,} events. Split it."
        )
    events = []
    for track in file.tracks:
        tick = 0
        for message in track:
            tick += message.time
            events.append((tick, message))
    return file.ticks_per_beat, sorted(events, key=lambda event: event[0])


def _tempo_map(events: list[Event], resolution: int) -> Callable[[Any], Array]:
    """Return the function from ticks to seconds."""
    tempi = {0: 500_000} | {t: m.tempo for t, m in events if m.type == "set_tempo" and m.tempo}
    changes = np.array(list(tempi), float)
    tick_s = np.array(list(tempi.values())) / 1e6 / resolution
    change_s = np.concatenate([[0], np.cumsum(np.diff(changes) * tick_s[:-1])])

    def seconds(ticks: Any) -> Array:
        last = np.searchsorted(changes, ticks, side="right") - 1
        return np.asarray(change_s[last] + (np.asarray(ticks) - changes[last]) * tick_s[last])

    return seconds


def _beats_and_quarters(numerator: int, denominator: int) -> tuple[int, float]:
    """Beats in a bar, and quarter notes in a beat. 6/8, 9/8 and 12/8 count dotted quarters."""
    if numerator > 3 and numerator % 3 == 0 and denominator >= 8:
        return numerator // 3, 12 / denominator
    return numerator, 4 / denominator


def _beat_grid(
    path: Path, metres: dict[int, tuple[int, int]], resolution: int, last_onset: int
) -> tuple[list[float], list[int], float]:
    """Return beat ticks, beat numbers and the last bar's end. Each time signature starts a bar."""
    sections = [
        (float(tick), *_beats_and_quarters(*metre))
        for tick, metre in ({0: (4, 4)} | metres).items()
    ]
    if len(sections) > 1:
        (_, count, quarters), (second, next_count, next_quarters) = sections[:2]
        next_bar = next_count * next_quarters * resolution
        if second <= count * quarters * resolution and second < 0.99 * next_bar:
            # One short opening bar is a pick-up: it holds the last beats of the metre after it.
            sections[:2] = [(second - next_bar, next_count, next_quarters)]
    ticks: list[float] = []
    numbers: list[int] = []
    start, count, quarters = sections[-1]
    bar = count * quarters * resolution
    end = start + ((last_onset - start) // bar + 1) * bar
    stops = [section[0] for section in sections[1:]] + [end]
    for (start, count, quarters), stop in zip(sections, stops, strict=True):
        beats = int(np.ceil((stop - start) / (quarters * resolution) - 1e-9))
        if len(ticks) + beats > limits.MIDI_BEATS:
            raise GroovebenchError(
                f"{path} has more than the limit of {limits.MIDI_BEATS:,} beats. "
                "Check its tempo and time signatures."
            )
        for index in range(beats):
            if (tick := start + index * quarters * resolution) >= 0:
                ticks.append(tick)
                numbers.append(index % count + 1)
    return ticks, numbers, end


def _pair_notes(events: list[Event], times: Array, drum_channel: int) -> Array:
    programs: dict[int, int] = defaultdict(int)
    parts: dict[tuple[int, int], int] = {}
    rows: list[list[float]] = []
    sounding: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    pedalled: dict[int, list[list[float]]] = {}
    for (_, message), time in zip(events, times.tolist(), strict=True):
        ended = []
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.type == "note_on" and message.velocity:
            program = DRUMS if message.channel == drum_channel else programs[message.channel]
            part = parts.setdefault((message.channel, program), len(parts))
            rows.append([time, _UNENDED_NOTE_S, message.note, message.velocity, part, program])
            sounding[message.channel, message.note].append(rows[-1])
        elif message.type in ("note_on", "note_off"):
            held = sounding[message.channel, message.note]
            # A note that starts at this very moment belongs to the next note-off.
            ended = [row for row in held if row[0] < time] or held[:1]
            del held[: len(ended)]
            pedalled.get(message.channel, []).extend(ended)
        elif message.type == "control_change" and message.control == _SUSTAIN_PEDAL:
            if message.value < 64:
                ended = pedalled.pop(message.channel, [])
            elif message.channel != drum_channel:
                pedalled.setdefault(message.channel, [])
        for row in ended:
            row[1] = time - row[0]
    return np.array([tuple(row) for row in rows], NOTE)
