"""Tracked beats as a MIDI file for a DAW: a tempo map, time signatures and a click."""

from itertools import pairwise

import mido
import numpy as np

from groovebench.io.midi_writer import Track, file_bytes, metre_events, tempo_events
from groovebench.music import Beats
from groovebench.units import Array

_TICKS = 480  # in a beat, which is a quarter note
_LONGEST_BAR = 12
# Ableton Live takes 20 to 999 BPM, and no note shorter than a sixteenth in a time signature.
_LONGEST_BEAT_S, _SHORTEST_SIXTEENTH_S = 2.99, 0.016
_HIGH_BLOCK, _LOW_BLOCK = 76, 77
_SILENT, _SHORT_BAR = 0, -1  # in place of a beat's number


def tempo_map(beats: Beats, metre: int) -> bytes:
    """The tempo is set at each beat, so the file lines up with a recording that starts with it.

    Silent beats fill the time before the first one, and any break.
    """
    times, numbers = _with_silent_beats(beats)
    conductor: Track = [(0, mido.MetaMessage("track_name", name="Tempo"))]
    ticks = _TICKS * np.arange(len(times))
    beats_before = times[0] * (beats.bpm or 120) / 60 if len(times) else 0
    if beats_before * _TICKS >= 1:
        signature, lead = _short_bar(times[0], beats_before, metre)
        conductor.append((0, signature))
        times = np.r_[0, times]
        numbers = np.r_[_SHORT_BAR, numbers]
        ticks = np.r_[0, ticks + lead]
    microseconds = np.diff(np.rint(times * 1e6)) * _TICKS / np.diff(ticks)
    conductor += tempo_events(ticks[:-1], np.rint(microseconds))
    conductor += metre_events((int(ticks[first]), size) for first, size in _bars(numbers, metre))
    return file_bytes([conductor, _click(ticks, numbers)], _TICKS)


def _short_bar(seconds: float, beats: float, metre: int) -> tuple[mido.MetaMessage, int]:
    """The time signature and the ticks of less than half a beat before the first one.

    A bar of one short note keeps its tempo within what a DAW takes.
    """
    if seconds < _SHORTEST_SIXTEENTH_S:  # no bar is that short, so a whole one is broken off
        return mido.MetaMessage("time_signature", numerator=metre), round(beats * _TICKS)
    note = 8 if beats > 0.25 else 16
    return mido.MetaMessage("time_signature", numerator=1, denominator=note), 4 * _TICKS // note


def _click(ticks: Array, numbers: Array) -> Track:
    track: Track = [(0, mido.MetaMessage("track_name", name="Click"))]
    heard = numbers > _SILENT
    for tick, number in zip(ticks[heard].tolist(), numbers[heard], strict=True):
        key, velocity = (_HIGH_BLOCK, 120) if number == 1 else (_LOW_BLOCK, 90)
        track.append((tick, mido.Message("note_on", channel=9, note=key, velocity=velocity)))
        track.append((tick + _TICKS // 8, mido.Message("note_off", channel=9, note=key)))
    return track


def _with_silent_beats(beats: Beats) -> tuple[Array, Array]:
    """Add silent beats at about the usual tempo, back to time 0 and through breaks."""
    period = 60 / (beats.bpm or 120)
    times: list[float] = []
    numbers: list[int] = []
    for time, number in zip(beats.times.tolist(), beats.numbers.tolist(), strict=True):
        since = times[-1] if times else 0
        count = round((time - since) / period)
        is_long = time - since > _LONGEST_BEAT_S
        if is_long:
            count = max(count, 2)
        if count > 2 or is_long or not times:
            added = np.linspace(since, time, count, endpoint=False).tolist()
            if times:
                added = added[1:]  # the first is the previous beat
            times += added
            numbers += [_SILENT] * len(added)
        times.append(time)
        numbers.append(number)
    return np.array(times), np.array(numbers, int)


def _bars(numbers: Array, metre: int) -> list[tuple[int, int]]:
    """The first beat and the length of each bar.

    Silent beats make whole bars. The odd beats come first in a lead-in, and last in a break.
    """
    downbeats = np.flatnonzero(numbers == 1).tolist()
    if not downbeats:
        return []
    first = int((numbers == _SHORT_BAR).sum())
    starts = [first, *reversed(range(downbeats[0], first, -metre))]
    for start, end in pairwise(downbeats):
        if end - start > _LONGEST_BAR:
            starts += range(start + metre, end, metre)
        starts.append(end)
    lengths = [end - start for start, end in pairwise(starts)]
    return list(zip(starts, [*lengths, metre], strict=True))
