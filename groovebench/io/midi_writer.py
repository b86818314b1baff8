"""Notes and beats as a Standard MIDI File, in which a beat is a quarter note."""

import io
from itertools import count, pairwise

import mido
import numpy as np

from groovebench.io.midi_channels import DRUM_CHANNEL
from groovebench.music import DRUMS, Beats, Pattern
from groovebench.units import Array

_TICKS = 960  # in a quarter note
_LONGEST_QUARTER_S = 16  # that a tempo event can state
_LONGEST_BAR = 255
_PITCHED_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL - 1]

Timed = list[tuple[int, mido.Message | mido.MetaMessage]]


def midi_bytes(song: Pattern) -> bytes:
    """A track of tempi and time signatures, then one for each part, on further ports if need be."""
    conductor, seconds, ticks = _conductor(song.beats, song.duration_s)
    notes = song.notes[song.notes["start"] < song.duration_s]
    tracks, drum_parts, pitched_parts = [conductor], count(), count()
    for part in np.unique(notes["part"]):
        own = np.sort(notes[notes["part"] == part], order=["key", "start"])
        program = int(own["program"][0])
        if program == DRUMS:
            port, channel, program = next(drum_parts), DRUM_CHANNEL - 1, 0
        else:
            port, place = divmod(next(pitched_parts), len(_PITCHED_CHANNELS))
            channel = _PITCHED_CHANNELS[place]
        starts, ends = (
            np.rint(np.interp(own["start"] + held, seconds, ticks)).astype(int)
            for held in (0, own["length"])
        )
        setting = mido.Message("program_change", channel=channel, program=program)
        opening: Timed = [(0, mido.MetaMessage("midi_port", port=port)), (0, setting)]
        tracks.append(opening + _notes(own, starts, ends, channel))
    file, buffer = mido.MidiFile(ticks_per_beat=_TICKS), io.BytesIO()
    for events in tracks:
        track, now = file.add_track(), 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            message.time, now = tick - now, tick
            track.append(message)
    file.save(file=buffer)
    return buffer.getvalue()


def _notes(notes: Array, starts: Array, ends: Array, channel: int) -> Timed:
    """Notes come by key and start. One ends when its key is struck again."""
    again = np.where(notes["key"][1:] == notes["key"][:-1], starts[1:], np.iinfo(int).max)
    ends = np.minimum(np.maximum(ends, starts + 1), np.r_[again, np.iinfo(int).max])
    rows = np.c_[starts, ends, notes["key"], notes["velocity"]][ends > starts].tolist()
    return [
        (tick, mido.Message("note_on", skip_checks=True, channel=channel, note=key, velocity=force))
        for start, end, key, velocity in rows
        for tick, force in ((start, velocity), (end, 0))
    ]


def _conductor(beats: Beats, duration_s: float) -> tuple[Timed, Array, Array]:
    """Return the events, and the seconds and ticks of the points between which tempo is steady.

    What comes before the first downbeat is one bar, so every later bar line is a downbeat.
    """
    times, first = np.unique(np.maximum(beats.times, 0), return_index=True)
    period_s = min(60 / (beats.bpm or 120), _LONGEST_QUARTER_S)
    lead = int(times[0] > 1e-4)  # a silence before the first beat
    gaps = np.diff(np.r_[[0] * lead, times])
    gaps = np.r_[gaps, gaps[-1] if len(times) > 1 else period_s]
    quarters = np.ceil(gaps / _LONGEST_QUARTER_S).astype(int)
    quarters[:lead] = max(quarters[0], round(gaps[0] / period_s))
    tempi = np.maximum(np.rint((gaps / quarters * 1e6).round(3)), 1).astype(int)
    places = np.r_[0, np.cumsum(quarters)]
    events: Timed = [
        (_TICKS * int(places[index]), mido.MetaMessage("set_tempo", tempo=int(tempi[index])))
        for index in np.flatnonzero(np.diff(tempi, prepend=0))
    ]
    bar_lines = np.unique([0, *places[lead:-1][beats.numbers[first] == 1], places[-1]]).tolist()
    before = 0
    for start, end in pairwise(bar_lines):
        if (length := min(end - start, _LONGEST_BAR)) != before:
            events.append((_TICKS * start, mido.MetaMessage("time_signature", numerator=length)))
        before = end - start
    seconds = np.r_[0, np.cumsum(tempi * quarters)] / 1e6
    # The last tempo goes on to the end, and a note that is held longer ends there.
    end = places[-1] + (duration_s - seconds[-1]) * 1e6 / tempi[-1]
    inside = seconds < duration_s
    return events, np.r_[seconds[inside], duration_s], _TICKS * np.r_[places[inside], end]
