"""The bytes of a Standard MIDI File, as a table of events.

Only an event's length is needed to pass over it, so none that is unknown or odd can lose time or
spoil the file. mido does both, and symusic keeps no channels, system-exclusive messages or notes
without a note-off.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numba import njit

from groovebench import limits
from groovebench.errors import GroovebenchError
from groovebench.io.files import require_file
from groovebench.units import Array

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, BEND, SYSEX, META = 0x80, 0x90, 0xB0, 0xC0, 0xE0, 0xF0, 0xFF
_END_OF_TRACK = 0x2F


@dataclass(frozen=True, eq=False)
class Events:
    """Columns in the order of time. A meta event's `channel` is its type.

    `first` and `second` are data bytes, or for META and SYSEX the span of `raw` that holds them.
    """

    raw: bytes
    resolution: int
    tick: Array
    kind: Array
    channel: Array
    first: Array
    second: Array
    track: Array

    def data(self, index: int) -> bytes:
        return self.raw[self.first[index] : self.second[index]]

    def metas(self, kind: int, size: int) -> list[tuple[int, bytes]]:
        """The tick and data of each meta event of a type that has at least `size` bytes."""
        found = (self.kind == META) & (self.channel == kind) & (self.second - self.first >= size)
        return [(int(self.tick[index]), self.data(int(index))) for index in np.flatnonzero(found)]


def read_events(path: Path) -> Events:
    require_file(path, "a MIDI file", limits.MIDI_BYTES)
    raw = path.read_bytes()
    if raw.startswith(b"RIFF") and raw[8:12] == b"RMID":
        raw = raw[max(raw.find(b"MThd"), 0) :]
    if not raw.startswith(b"MThd"):
        cause = "is not a MIDI file" if raw else "is empty"
        raise GroovebenchError(f"{path} {cause}. Export it as a Standard MIDI File.")
    if len(raw) < 14:
        raise _damaged(path)
    size, kind, tracks, resolution = struct.unpack_from(">IHHh", raw, 4)
    if kind not in (0, 1) or resolution <= 0:
        raise GroovebenchError(
            f"{path} is of type 2 or timed in SMPTE frames, so it has no single grid of bars. "
            "Export it as type 0 or 1 with ticks per quarter note."
        )
    table = np.empty((min(len(raw) // 2, limits.MIDI_EVENTS) + 1, 6), np.int64)
    values = np.frombuffer(raw, np.uint8).astype(np.int32)
    place = 8 + size
    count = track = 0
    while track < tracks:
        name = raw[place : place + 4]
        start = place + 8
        place = start + int.from_bytes(raw[place + 4 : start])
        if place > len(raw):
            raise _damaged(path)
        if name == b"MTrk":  # readers must pass over other chunks
            before = count
            count = _scan(values, start, place, table, count)
            table[before:count, 5] = track
            track += 1
        if count < 0:
            raise _damaged(path)
        if count > limits.MIDI_EVENTS:
            raise GroovebenchError(
                f"{path} has more than the limit of {limits.MIDI_EVENTS:,} events. Split it."
            )
    in_order = table[np.argsort(table[:count, 0], kind="stable")]
    return Events(raw, resolution, *np.ascontiguousarray(in_order.T))


def _damaged(path: Path) -> GroovebenchError:
    return GroovebenchError(f"{path} is cut off or damaged. Export it again.")


@njit(cache=True)  # type: ignore[untyped-decorator]
def _number(raw: Array, place: int, end: int) -> tuple[int, int]:
    """A number of up to four bytes and the place after it, which is past `end` if there is none."""
    value = 0
    for index in range(place, min(place + 4, end)):
        value = value << 7 | raw[index] & 127
        if raw[index] < 128:
            return value, index + 1
    return 0, end + 1


@njit(cache=True)  # type: ignore[untyped-decorator]
def _scan(raw: Array, place: int, end: int, table: Array, count: int) -> int:
    """Add a track's events to `table` from row `count` on. Return the new count; -1 if damaged."""
    tick = running = 0
    closed = False
    while place < end and count < len(table):
        delta, place = _number(raw, place, end)
        status = raw[place] if place < end else 0
        if status < 128:
            status = running
        else:
            place += 1
        channel, first, second = 0, 0, 0
        if status in (META, SYSEX, 0xF7):
            if status == META:
                channel = raw[min(place, end - 1)]
                place += 1
            size, first = _number(raw, place, end)
            second = place = first + size
        else:
            if status < SYSEX:
                running = status
                channel = status & 15
                status &= 0xF0
            size = 0 if status > 0xF3 else 1 if status in (PROGRAM, 0xD0, 0xF1, 0xF3) else 2
            place += size
            if size and place <= end:
                first, second = min(raw[place - size], 127), min(raw[place - 1], 127)
        if place > end or not status:
            return count if closed else -1  # padding after the end of a track is harmless
        tick += delta
        closed = closed or (status == META and channel == _END_OF_TRACK)
        table[count, 0], table[count, 1], table[count, 2] = tick, status, channel
        table[count, 3], table[count, 4] = first, second
        count += 1
    return count
