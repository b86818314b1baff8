"""Which events of a MIDI file reach each instrument, and what it plays as the file goes on.

Programs, drums and transpositions follow the General MIDI, GS and XG conventions.

Drums are on channel 10, and wherever a drum bank or a GS or XG message puts them. Other banks are
not played, so an instrument gets its General MIDI program. Each port has its own 16 channels, and
tracks that begin with different programs on one channel keep them.
"""

import re
from collections.abc import Iterator

import numpy as np

from groovebench.io.midi_events import CONTROL, META, NOTE_ON, PROGRAM, SYSEX, Events
from groovebench.units import Array

DRUM_CHANNEL = 10
_DEVICE_NAME, _PORT = 0x09, 0x21
_RESETS = {
    "gm": re.compile(rb"\x7e.\x09[\x01\x03]", re.S),
    "gs": re.compile(rb"\x41.\x42\x12[\x00\x40]\x00\x7f", re.S),
    "xg": re.compile(rb"\x43.\x4c\x00\x00\x7e", re.S),
}
_GS_RHYTHM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.S)
_XG_PART_MODE = re.compile(rb"\x43.\x4c\x08([\x00-\x0f])\x07(.)", re.S)
# Each holds a transposition in semitones, plus 64.
_MASTER_SHIFT = re.compile(
    rb"(?:\x7f.\x04\x04.|\x41.\x42\x12\x40\x00\x05|\x43.\x4c\x00\x00\x06)(.)", re.S
)  # General MIDI 2, GS, XG
_GS_PART_SHIFT = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x16(.)", re.S)
_XG_PART_SHIFT = re.compile(rb"\x43.\x4c\x08([\x00-\x0f])\x08(.)", re.S)
_COARSE_TUNING = {101: 0, 100: 2}  # the controllers and values that select this parameter
_DATA_ENTRY = 6  # the controller that then sets it
_DESELECT = (98, 99, 121)
_GS_CHANNELS = (9, *range(9), *range(10, 16))  # GS counts the drum part first


def players(events: Events) -> Iterator[tuple[int, Array]]:
    """Yield each channel of each port that has notes, and the indices of the events that reach it.

    Some libraries write every track, whatever its program, to one channel. Each such track is
    then a separate player, as it is in the library.
    """
    is_note = (events.kind == NOTE_ON) & (events.second > 0)
    ports = _ports(events, is_note)
    for place in np.unique((16 * ports + events.channel)[is_note]).tolist():
        port, channel = divmod(place, 16)
        on_channel = (events.kind < SYSEX) & (events.channel == channel)
        indices = np.flatnonzero((ports == port) & (on_channel | (events.kind == SYSEX)))
        tracks = events.track[indices]
        playing = np.unique(tracks[is_note[indices]])
        chosen = indices[(events.kind[indices] == PROGRAM) & np.isin(tracks, playing)]
        # Backwards, so that each track is left with its first program.
        programs = {int(events.track[index]): events.first[index] for index in chosen[::-1]}
        if len(set(programs.values())) < 2:
            yield channel, indices
            continue
        for_all = ~np.isin(tracks, playing) | (events.kind[indices] == SYSEX)
        # A track that names no program plays with the one before it.
        owners = np.array(sorted(programs))
        owner = owners[np.maximum(np.searchsorted(owners, tracks, side="right") - 1, 0)]
        for track in owners:
            yield channel, indices[for_all | (owner == track)]


def _ports(events: Events, is_note: Array) -> Array:
    """Number each event's port: the first that its track names, by number or else by device."""
    names = dict.fromkeys(np.unique(events.track[is_note]).tolist(), b"\0")
    for kind in (_DEVICE_NAME, _PORT):
        for index in np.flatnonzero((events.kind == META) & (events.channel == kind))[::-1]:
            names[int(events.track[index])] = events.data(int(index)) or b"\0"
    # A track of settings alone that names no port is meant for the first one in use.
    used = [names[track] for track in np.unique(events.track[is_note]).tolist()]
    numbers = {name: number for number, name in enumerate(sorted(set(used)))}
    of_track = np.zeros(events.track.max() + 1, int)
    of_track[list(names)] = [numbers.get(name, len(numbers)) for name in names.values()]
    return np.asarray(of_track[events.track])


def instrument(
    events: Events, channel: int, indices: Array, drum_channel: int
) -> tuple[Array, Array]:
    """Return, at each of a player's events, its program and whether it plays drums.

    `drum_channel` counts from 1. A channel other than 10 that is named so is always drums.
    """
    kinds = events.kind[indices]
    is_bank = (kinds == CONTROL) & (events.first[indices] == 0)
    changes = indices[is_bank | (kinds == PROGRAM) | (kinds == SYSEX)]
    usual = channel == drum_channel - 1
    program = 0
    drums = usual
    mode = ""
    states = [(program, drums)]
    for index in changes.tolist():
        if events.kind[index] == PROGRAM:
            program = int(events.first[index])
        elif events.kind[index] == CONTROL:
            drums = _bank_is_drums(int(events.second[index]), mode, drums)
        else:
            data = events.data(index)
            if found := _GS_RHYTHM_PART.match(data):
                if _GS_CHANNELS[found[1][0] & 15] == channel:
                    drums = found[2] != b"\0"
            elif found := _XG_PART_MODE.match(data):
                if found[1][0] == channel:
                    drums = found[2] != b"\0"
            elif reset := next((name for name, form in _RESETS.items() if form.match(data)), None):
                mode = reset
                # Tracks that start together merge in any order, so an opening reset undoes nothing.
                if events.tick[index]:
                    drums = usual
        drums |= usual and drum_channel != DRUM_CHANNEL
        states.append((program, drums))
    by_event = np.array(states, np.uint8)[np.searchsorted(changes, indices, side="right")]
    return by_event[:, 0], by_event[:, 1].astype(bool)


def transposition(events: Events, channel: int, indices: Array) -> tuple[Array, list[int]]:
    """Return the semitones by which a player is transposed at each of its events.

    Also return the controller events that transpose it, which a synthesiser must not obey again.
    """
    kinds = events.kind[indices]
    controllers = [*_COARSE_TUNING, _DATA_ENTRY, *_DESELECT]
    is_control = (kinds == CONTROL) & np.isin(events.first[indices], controllers)
    changes = indices[is_control | (kinds == SYSEX)]
    selected: dict[int, int] = {}
    shifts: dict[str, int] = {}
    semitones = [0]
    obeyed = []
    for index in changes.tolist():
        if events.kind[index] == CONTROL:
            controller, value = int(events.first[index]), int(events.second[index])
            if controller in _COARSE_TUNING:
                selected[controller] = value
            elif controller in _DESELECT:
                selected.clear()
            elif selected == _COARSE_TUNING:
                shifts["channel"] = value - 64
                if shifts["channel"]:
                    obeyed.append(index)
        else:
            data = events.data(index)
            if found := _MASTER_SHIFT.match(data):
                shifts["master"] = found[1][0] - 64
            elif found := _GS_PART_SHIFT.match(data):
                if _GS_CHANNELS[found[1][0] & 15] == channel:
                    shifts["part"] = found[2][0] - 64
            elif found := _XG_PART_SHIFT.match(data):
                if found[1][0] == channel:
                    shifts["part"] = found[2][0] - 64
            elif events.tick[index] and any(form.match(data) for form in _RESETS.values()):
                shifts.clear()
        semitones.append(sum(shifts.values()))
    return np.array(semitones)[np.searchsorted(changes, indices, side="right")], obeyed


def _bank_is_drums(bank: int, mode: str, before: bool) -> bool:
    if bank in (120, 121):  # General MIDI 2
        return bank == 120
    if bank in (126, 127) and mode != "gs":  # XG; in GS they hold the sounds of older modules
        return True
    return before and mode != "xg"
