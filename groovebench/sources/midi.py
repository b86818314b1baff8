"""Standard MIDI files to notes and beats.

pretty_midi ignores tempo changes outside the first track, drops notes that have no note-off, and
refuses long files of high resolution. Tests hold the times equal to its own elsewhere.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from groovebench.base import limits
from groovebench.base.arrays import Array
from groovebench.base.errors import GroovebenchError
from groovebench.sources.channels import DRUM_CHANNEL, instruments
from groovebench.sources.music import DRUMS, NOTE, Beats
from groovebench.sources.smf import BEND, CONTROL, NOTE_OFF, NOTE_ON, Events, read_events

MIDI_SUFFIXES = (".mid", ".midi", ".smf", ".kar")
# A part's controller, or PITCH_BEND, takes a value at a time.
CHANGE = np.dtype([("time", "<f8"), ("part", "<u2"), ("controller", "u1"), ("value", "<i2")])
PITCH_BEND, DRUM_KIT = 128, 129
# Vibrato, volume, expression, the choice and setting of the bend range, and the reset of these.
_PLAYED_CONTROLLERS = (1, 7, 11, 98, 99, 100, 101, 6, 38, 121)
_SUSTAIN_PEDAL, _TEMPO, _METRE = 64, 0x51, 0x58
_UNENDED_NOTE_S = 0.1


@dataclass(frozen=True, eq=False)
class MidiFile:
    """A file's notes by start, and its beats up to the end of the last bar that has a note.

    The sustain pedal is in the lengths of the notes; `changes` has the other controllers.
    """

    notes: Array
    beats: Beats
    duration_s: float
    has_metre: bool
    changes: Array


def read_midi(path: Path, *, drum_channel: int = DRUM_CHANNEL) -> MidiFile:
    """Read a type 0 or 1 file. `drum_channel` counts from 1. With no time signature it is 4/4."""
    events = read_events(path)
    onsets = np.flatnonzero((events.kind == NOTE_ON) & (events.second > 0))
    if not len(onsets):
        raise GroovebenchError(f"{path} has no notes. Export it again with its notes.")
    seconds, last = _tempo_map(events), int(events.tick[onsets[-1]])
    if seconds(last) > limits.MIDI_SECONDS:
        raise GroovebenchError(
            f"{path} lasts longer than the limit of {limits.MIDI_SECONDS // 3600} hours. Split it."
        )
    metres = {
        tick: (data[0], 2 ** data[1])
        for tick, data in events.metas(_METRE, 2)
        if data[0] and tick <= last
    }
    ticks, numbers, end = _beat_grid(path, metres, events.resolution, last)
    notes, changes = _parts(events, seconds(events.tick), onsets, drum_channel)
    duration_s = min(float(seconds(end)), float(seconds(last)) + 60)
    return MidiFile(
        notes, Beats(seconds(ticks), np.array(numbers)), duration_s, bool(metres), changes
    )


def _tempo_map(events: Events) -> Callable[[Any], Array]:
    """Return the function from ticks to seconds."""
    found = ((tick, int.from_bytes(data[:3])) for tick, data in events.metas(_TEMPO, 3))
    tempi = {0: 500_000} | {tick: tempo for tick, tempo in found if tempo}
    changes = np.array(list(tempi), float)
    tick_s = np.array(list(tempi.values())) / 1e6 / events.resolution
    change_s = np.concatenate([[0], np.cumsum(np.diff(changes) * tick_s[:-1])])

    def seconds(ticks: Any) -> Array:
        last = np.searchsorted(changes, ticks, side="right") - 1
        return np.asarray(change_s[last] + (np.asarray(ticks) - changes[last]) * tick_s[last])

    return seconds


def beats_and_quarters(numerator: int, denominator: int) -> tuple[int, float]:
    """Beats in a bar, and quarter notes in a beat. 6/8, 9/8 and 12/8 count dotted quarters."""
    if numerator > 3 and numerator % 3 == 0 and denominator >= 8:
        return numerator // 3, 12 / denominator
    return numerator, 4 / denominator


def _beat_grid(
    path: Path, metres: dict[int, tuple[int, int]], resolution: int, last_onset: int
) -> tuple[list[float], list[int], float]:
    """Return beat ticks, beat numbers and the last bar's end. Each time signature starts a bar."""
    sections = [
        (float(tick), *beats_and_quarters(*metre)) for tick, metre in ({0: (4, 4)} | metres).items()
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


def _parts(events: Events, times: Array, onsets: Array, drum_channel: int) -> tuple[Array, Array]:
    """Return the notes and changes. A part is a channel with one program, numbered as it enters."""
    programs, is_drums = instruments(events, drum_channel)
    notes = np.empty(len(onsets), NOTE)
    notes["start"], notes["key"] = times[onsets], events.first[onsets]
    notes["velocity"] = events.second[onsets]
    notes["program"] = np.where(is_drums[onsets], DRUMS, programs[onsets])
    columns = events.kind, events.channel, events.first, events.second
    notes["length"] = _lengths(times, *columns, is_drums)[onsets]
    players = 256 * events.channel[onsets] + notes["program"]
    _, entries, player = np.unique(players, return_index=True, return_inverse=True)
    notes["part"] = entries.argsort().argsort()[player]
    is_bend = events.kind == BEND
    played = is_bend | (events.kind == CONTROL) & np.isin(events.first, _PLAYED_CONTROLLERS)
    changes = []
    for part, entry in enumerate(onsets[np.sort(entries)]):
        if is_drums[entry]:
            changes.append(np.array([(0, part, DRUM_KIT, programs[entry])], CHANGE))
        own = np.flatnonzero(played & (events.channel == events.channel[entry]))
        first, second, rows = events.first[own], events.second[own], np.empty(len(own), CHANGE)
        rows["time"], rows["part"] = times[own], part
        rows["controller"] = np.where(is_bend[own], PITCH_BEND, first)
        rows["value"] = np.where(is_bend[own], first + 128 * second - 8192, second)
        changes.append(rows)
    return notes, np.concatenate(changes)


@njit(cache=True)  # type: ignore[untyped-decorator]
def _lengths(
    times: Array, kinds: Array, channels: Array, firsts: Array, seconds: Array, is_drums: Array
) -> Array:
    """The length of the note that each event starts. `behind` links the events of each list."""
    lengths, behind = np.full(len(times), _UNENDED_NOTE_S), np.full(len(times), -1)
    oldest, newest = np.full((16, 128), -1), np.full((16, 128), -1)
    pedal_down, pedalled = np.zeros(16, np.bool_), np.full(16, -1)
    for index, time in enumerate(times):
        kind, channel, key = kinds[index], channels[index], firsts[index]
        if kind == NOTE_ON and seconds[index]:
            if oldest[channel, key] < 0:
                oldest[channel, key] = index
            else:
                behind[newest[channel, key]] = index
            newest[channel, key] = index
        elif kind in (NOTE_ON, NOTE_OFF):
            while oldest[channel, key] >= 0:
                note = oldest[channel, key]
                lengths[note], oldest[channel, key] = time - times[note], behind[note]
                if pedal_down[channel]:
                    behind[note], pedalled[channel] = pedalled[channel], note
                # A note that starts at this very moment belongs to the next note-off.
                if times[oldest[channel, key]] >= time:
                    break
        elif kind == CONTROL and key == _SUSTAIN_PEDAL:
            pedal_down[channel] = seconds[index] >= 64 and not is_drums[index]
            while not pedal_down[channel] and pedalled[channel] >= 0:
                note = pedalled[channel]
                lengths[note], pedalled[channel] = time - times[note], behind[note]
    return lengths
