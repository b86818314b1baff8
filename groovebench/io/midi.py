"""Standard MIDI files to notes and beats.

pretty_midi ignores tempo changes outside the first track, drops notes that have no note-off, and
refuses long files of high resolution. On other files, tests hold our times equal to its times.
"""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from groovebench import limits
from groovebench.errors import GroovebenchError
from groovebench.io.midi_channels import DRUM_CHANNEL, instrument, players, transposition
from groovebench.io.midi_events import BEND, CONTROL, NOTE_OFF, NOTE_ON, Events, read_events
from groovebench.io.time_signatures import beat_grid, sections_of
from groovebench.music import DRUMS, EARLY, NOTE, Beats
from groovebench.units import Array

MIDI_SUFFIXES = (".mid", ".midi", ".smf", ".kar", ".rmi")
# A change sets a controller of one part. PITCH_BEND and DRUM_KIT count as controllers.
CHANGE = np.dtype([("time", "<f8"), ("part", "<u2"), ("controller", "u1"), ("value", "<i2")])
PITCH_BEND, DRUM_KIT = 128, 129
VOLUME, EXPRESSION, RESET_CONTROLLERS = 7, 11, 121
# The numbers are vibrato, and the controllers that choose and set a parameter such as bend range.
_PLAYED_CONTROLLERS = (VOLUME, EXPRESSION, RESET_CONTROLLERS, 1, 98, 99, 100, 101, 6, 38)
_SUSTAIN_PEDAL, _ALL_SOUND_OFF, _ALL_NOTES_OFF = 64, 120, 123
_COPYRIGHT, _TEMPO, _METRE = 0x02, 0x51, 0x58
_UNENDED_NOTE_S = 0.1
_LONGEST_ENDING_S = 60  # after the last onset


@dataclass(frozen=True, eq=False)
class MidiFile:
    """A file's notes by start, and its beats up to the end of the last bar that has a note.

    The sustain pedal is in the lengths of the notes; `changes` has the other controllers.
    `doubts` are those that the time signatures raise, and `notice` is the file's copyright line.
    """

    notes: Array
    beats: Beats
    duration_s: float
    has_metre: bool
    changes: Array
    doubts: list[str]
    notice: bytes


def read_midi(path: Path, *, drum_channel: int = DRUM_CHANNEL, ring_out: bool = False) -> MidiFile:
    """Read a type 0 or 1 file. `drum_channel` counts from 1. With no time signature it is 4/4.

    Pitched notes get the keys that sound under the file's transpositions. With `ring_out`, the
    bars over which a pitched note is held count too.
    """
    events = read_events(path)
    onsets = events.tick[(events.kind == NOTE_ON) & (events.second > 0)]
    if not len(onsets):
        raise GroovebenchError(f"{path} has no notes. Export it again with its notes.")
    clock = _TempoMap(events)
    last = float(onsets[-1])
    if clock.seconds(last) > limits.MIDI_SECONDS:
        raise GroovebenchError(
            f"{path} lasts longer than the limit of {limits.MIDI_SECONDS // 3600} hours. Split it."
        )
    notes, changes = _parts(path, events, clock.seconds(events.tick), drum_channel)
    latest_s = float(clock.seconds(last)) + _LONGEST_ENDING_S
    unlifted = np.isinf(notes["length"])
    notes["length"][unlifted] = clock.seconds(events.tick[-1]) - notes["start"][unlifted]
    if ring_out:
        released_s = (notes["start"] + notes["length"])[notes["program"] != DRUMS].max(initial=0)
        last = max(last, clock.tick(min(released_s, latest_s)) - EARLY * events.resolution)
    metres = {
        tick: beats_and_quarters(data[0], 2 ** data[1])
        for tick, data in events.metas(_METRE, 2)
        if data[0]
    }
    sections, doubts = sections_of(metres, events.resolution, last)
    ticks, numbers, end = beat_grid(path, sections, last)
    duration_s = min(float(clock.seconds(end)), latest_s)
    # Under a pedal that is never lifted, notes ring on past the file's last event.
    to_the_end = duration_s - notes["start"]
    notes["length"][unlifted] = np.maximum(notes["length"], to_the_end)[unlifted]
    beats = Beats(clock.seconds(ticks), np.array(numbers))
    has_metre = any(tick <= last for tick in metres)
    notice = next((data for _, data in events.metas(_COPYRIGHT, 1)), b"")
    return MidiFile(notes, beats, duration_s, has_metre, changes, doubts, notice)


def beats_and_quarters(numerator: int, denominator: int) -> tuple[int, float]:
    """Beats in a bar, and quarter notes in a beat. 6/8, 9/8 and 12/8 count dotted quarters."""
    if numerator > 3 and numerator % 3 == 0 and denominator >= 8:
        return numerator // 3, 12 / denominator
    return numerator, 4 / denominator


class _TempoMap:
    def __init__(self, events: Events) -> None:
        found = ((tick, int.from_bytes(data[:3])) for tick, data in events.metas(_TEMPO, 3))
        tempi = {0: 500_000} | {tick: tempo for tick, tempo in found if tempo}
        self._changes = np.array(list(tempi), float)
        self._tick_s = np.array(list(tempi.values())) / 1e6 / events.resolution
        self._change_s = np.r_[0, np.cumsum(np.diff(self._changes) * self._tick_s[:-1])]

    def seconds(self, ticks: Any) -> Array:
        last = np.searchsorted(self._changes, ticks, side="right") - 1
        since = np.asarray(ticks) - self._changes[last]
        return np.asarray(self._change_s[last] + since * self._tick_s[last])

    def tick(self, time_s: float) -> float:
        last = np.searchsorted(self._change_s, time_s, side="right") - 1
        return float(self._changes[last] + (time_s - self._change_s[last]) / self._tick_s[last])


def _parts(path: Path, events: Events, times: Array, drum_channel: int) -> tuple[Array, Array]:
    """Return the notes and changes. A part is a player with one program, numbered as it enters."""
    playing = list(islice(players(events), limits.MIDI_PARTS + 1))
    if len(playing) > limits.MIDI_PARTS:
        raise GroovebenchError(
            f"{path} has more than the limit of {limits.MIDI_PARTS} instruments. Merge some."
        )
    is_onset = (events.kind == NOTE_ON) & (events.second > 0)
    is_bend = events.kind == BEND
    played = is_bend | (events.kind == CONTROL) & np.isin(events.first, _PLAYED_CONTROLLERS)
    lengths = np.zeros(len(times))
    keys = events.first.copy()
    player, program, kit = np.zeros((3, len(times)), int)
    for number, (channel, indices) in enumerate(playing):
        programs, is_drums = instrument(events, channel, indices, drum_channel)
        columns = events.kind[indices], events.first[indices], events.second[indices]
        lengths[indices] = _lengths(times[indices], *columns, is_drums)
        player[indices] = number
        program[indices] = np.where(is_drums, DRUMS, programs)
        kit[indices] = programs
        semitones, obeyed = transposition(events, channel, indices)
        pitched = indices[~is_drums]
        keys[pitched] = events.first[pitched] + semitones[~is_drums]
        played[np.intersect1d(pitched, np.array(obeyed, int))] = False
    onsets = np.flatnonzero(is_onset)
    notes = np.empty(len(onsets), NOTE)
    notes["start"] = times[onsets]
    notes["length"] = lengths[onsets]
    notes["key"] = _within_range(keys[onsets])
    notes["velocity"] = events.second[onsets]
    notes["program"] = program[onsets]
    parts = 256 * player[onsets] + program[onsets]
    _, entries, part_of_note = np.unique(parts, return_index=True, return_inverse=True)
    notes["part"] = entries.argsort().argsort()[part_of_note]
    changes = []
    for part, entry in enumerate(onsets[np.sort(entries)]):
        if program[entry] == DRUMS:
            changes.append(np.array([(0, part, DRUM_KIT, kit[entry])], CHANGE))
        indices = playing[player[entry]][1]
        indices = indices[played[indices]]
        first, second = events.first[indices], events.second[indices]
        rows = np.empty(len(indices), CHANGE)
        rows["time"] = times[indices]
        rows["part"] = part
        rows["controller"] = np.where(is_bend[indices], PITCH_BEND, first)
        rows["value"] = np.where(is_bend[indices], first + 128 * second - 8192, second)
        changes.append(rows)
    return notes, np.concatenate(changes)


def _within_range(keys: Array) -> Array:
    """Bring keys that were transposed off the keyboard back onto it, by whole octaves."""
    return np.asarray(keys.clip(keys % 12, 127 - (127 - keys) % 12))


@njit(cache=True)  # type: ignore[untyped-decorator]
def _lengths(times: Array, kinds: Array, firsts: Array, seconds: Array, is_drums: Array) -> Array:
    """The length of the note that each of a player's events starts; endless under the pedal.

    `behind` links the events of each list: the held notes of a key, and the pedalled notes.
    """
    lengths = np.full(len(times), _UNENDED_NOTE_S)
    behind = np.full(len(times), -1)
    oldest, newest = np.full(128, -1), np.full(128, -1)
    pedal_down = False
    pedalled = -1
    for index, time in enumerate(times):
        kind, key = kinds[index], firsts[index]
        if kind == NOTE_ON and seconds[index]:
            if oldest[key] < 0:
                oldest[key] = index
            else:
                behind[newest[key]] = index
            newest[key] = index
            continue
        control = key if kind == CONTROL else -1
        is_off = kind in (NOTE_ON, NOTE_OFF)
        stops_all = control == _ALL_SOUND_OFF or control >= _ALL_NOTES_OFF  # mode changes do too
        released = range(key, key + 1) if is_off else range(128 if stops_all else 0)
        for held in released:
            # A note that starts at this very moment ends only if it is the note-off's only choice.
            must_end = is_off
            while oldest[held] >= 0 and (must_end or times[oldest[held]] < time):
                must_end = False
                note = oldest[held]
                oldest[held] = behind[note]
                lengths[note] = time - times[note]
                if pedal_down:
                    lengths[note] = np.inf
                    behind[note] = pedalled
                    pedalled = note
        if control in (_SUSTAIN_PEDAL, RESET_CONTROLLERS):
            pedal_down = control == _SUSTAIN_PEDAL and seconds[index] >= 64 and not is_drums[index]
        while pedalled >= 0 and (not pedal_down or control == _ALL_SOUND_OFF):
            lengths[pedalled] = time - times[pedalled]
            pedalled = behind[pedalled]
    return lengths
