"""Tracked beats as a MIDI file for a DAW: a tempo map, time signatures and a click."""

import io
from itertools import pairwise

import mido
import numpy as np

from groovebench.music import Beats
from groovebench.units import Array

_TICKS = 480  # in a beat, which is a quarter note
_LONGEST_BAR = 12
# Ableton Live takes 20 to 999 BPM, and no note shorter than a sixteenth in a time signature.
_LONGEST_BEAT_S, _SHORTEST_SIXTEENTH_S = 2.99, 0.016
_HIGH_BLOCK, _LOW_BLOCK = 76, 77


def tempo_map(beats: Beats, metre: int) -> bytes:
    """Each beat has its own tempo, so the file lines up with a recording that starts with it.

    Silent beats fill the time before the first one, and any break.
    """
    times, numbers = _filled(beats)
    events: list[tuple[int, mido.Message | mido.MetaMessage]] = []
    ticks = _TICKS * np.arange(len(times))
    if len(times) and (share := times[0] * (beats.bpm or 120) / 60) * _TICKS >= 1:
        # Less than half a beat before the first: a bar of one short note keeps the tempo sane.
        count, note = 1, 8 if share > 0.25 else 16
        lead = 4 * _TICKS // note
        if times[0] < _SHORTEST_SIXTEENTH_S:  # no bar is that short, so one is broken off
            count, note, lead = metre, 4, round(share * _TICKS)
        events.append((0, mido.MetaMessage("time_signature", numerator=count, denominator=note)))
        times, numbers, ticks = np.r_[0, times], np.r_[-1, numbers], np.r_[0, ticks + lead]
    microseconds = np.diff(np.rint(times * 1e6)) * _TICKS / np.diff(ticks)
    for tick, tempo in zip(ticks.tolist(), microseconds.tolist(), strict=False):
        events.append((tick, mido.MetaMessage("set_tempo", tempo=round(tempo))))
    before = 0
    for index, count in _bars(numbers, metre):
        if count != before:
            events.append((int(ticks[index]), mido.MetaMessage("time_signature", numerator=count)))
        before = count
    click = []
    for tick, number in zip(ticks[numbers > 0].tolist(), numbers[numbers > 0], strict=True):
        key, velocity = (_HIGH_BLOCK, 120) if number == 1 else (_LOW_BLOCK, 90)
        click.append((tick, mido.Message("note_on", channel=9, note=key, velocity=velocity)))
        click.append((tick + _TICKS // 8, mido.Message("note_off", channel=9, note=key)))
    file, buffer = mido.MidiFile(ticks_per_beat=_TICKS), io.BytesIO()
    for name, timed in (("Tempo", events), ("Click", click)):
        track, now = file.add_track(name), 0
        for tick, message in sorted(timed, key=lambda event: event[0]):
            track.append(message.copy(time=tick - now))
            now = tick
    file.save(file=buffer)
    return buffer.getvalue()


def _filled(beats: Beats) -> tuple[Array, Array]:
    """Add beats of the number 0 at about the usual tempo, back to time 0 and through breaks."""
    period, times, numbers = 60 / (beats.bpm or 120), list[float](), list[int]()
    for time, number in zip(beats.times.tolist(), beats.numbers.tolist(), strict=True):
        since = times[-1] if times else 0
        count, is_long = round((time - since) / period), time - since > _LONGEST_BEAT_S
        if count > 2 or is_long or not times:
            count = max(count, 2 * is_long)
            added = np.linspace(since, time, count, endpoint=False)[bool(times) :].tolist()
            times, numbers = times + added, numbers + [0] * len(added)
        times.append(time)
        numbers.append(number)
    return np.array(times), np.array(numbers, int)


def _bars(numbers: Array, metre: int) -> list[tuple[int, int]]:
    """The first beat and length of each bar. A lead-in starts with its odd bar; a break ends so."""
    first, downbeats = int((numbers < 0).sum()), np.flatnonzero(numbers == 1).tolist()
    starts = [first, *range(downbeats[0], first, -metre)[::-1]] if downbeats else []
    for start, end in pairwise(downbeats):
        starts += [*range(start + metre, end, metre)] * (end - start > _LONGEST_BAR) + [end]
    lengths = [end - start for start, end in pairwise(starts)]
    return list(zip(starts, [*lengths, metre], strict=False))
