"""What each MIDI channel plays as a file goes on, by the General MIDI, GS and XG conventions."""

import re

import numpy as np

from groovebench.base.arrays import Array
from groovebench.sources.smf import CONTROL, PROGRAM, SYSEX, Events

DRUM_CHANNEL = 10
_RESETS = {
    "gm": re.compile(rb"\x7e.\x09[\x01\x03]", re.S),
    "gs": re.compile(rb"\x41.\x42\x12[\x00\x40]\x00\x7f", re.S),
    "xg": re.compile(rb"\x43.\x4c\x00\x00\x7e", re.S),
}
_GS_RHYTHM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.S)
_XG_PART_MODE = re.compile(rb"\x43.\x4c\x08([\x00-\x0f])\x07(.)", re.S)
_GS_CHANNELS = (9, *range(9), *range(10, 16))  # GS counts the drum part first


def instruments(events: Events, drum_channel: int) -> tuple[Array, Array]:
    """Return, for each event, its channel's program and whether that channel plays drums.

    `drum_channel` counts from 1. A channel other than 10 that is named so is always drums.
    """
    is_bank = (events.kind == CONTROL) & (events.first == 0)
    changes = np.flatnonzero(is_bank | (events.kind == PROGRAM) | (events.kind == SYSEX))
    usual = [channel == drum_channel - 1 for channel in range(16)]
    programs, drums, mode = [0] * 16, usual.copy(), ""
    states = [programs + drums]
    for index in changes.tolist():
        channel = int(events.channel[index])
        if events.kind[index] == PROGRAM:
            programs[channel] = int(events.first[index])
        elif is_bank[index]:
            drums[channel] = _bank_is_drums(int(events.second[index]), mode, drums[channel])
        elif part := _GS_RHYTHM_PART.match(data := events.data(index)):
            drums[_GS_CHANNELS[part[1][0] & 15]] = part[2] != b"\0"
        elif part := _XG_PART_MODE.match(data):
            drums[part[1][0]] = part[2] != b"\0"
        elif reset := next((name for name, form in _RESETS.items() if form.match(data)), None):
            # Tracks that start together merge in any order, so an opening reset undoes nothing.
            mode, drums = reset, usual.copy() if events.tick[index] else drums
        drums[drum_channel - 1] |= drum_channel != DRUM_CHANNEL
        states.append(programs + drums)
    table = np.array(states, np.uint8).reshape(-1, 2, 16)
    latest = np.searchsorted(changes, np.arange(len(events.tick)), side="right")
    found = table[latest, :, events.channel & 15]
    return found[:, 0], found[:, 1].astype(bool)


def _bank_is_drums(bank: int, mode: str, before: bool) -> bool:
    if bank in (120, 121):  # General MIDI 2
        return bank == 120
    if bank in (126, 127) and mode != "gs":  # XG; in GS they hold the sounds of older modules
        return True
    return before and mode != "xg"
