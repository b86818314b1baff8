"""Notes and beats as a Standard MIDI File, in which a beat is a quarter note."""

import io
from collections.abc import Iterable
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

Track = list[tuple[int, mido.Message | mido.MetaMessage]]  # each message with its tick


def midi_bytes(song: Pattern) -> bytes:
    """A track of tempi and time signatures, then one for each part, on further ports if need be."""
    conductor, seconds, ticks = _conductor(song.beats, song.duration_s)
    notes = song.notes[song.notes["start"] < song.duration_s]
    tracks = [conductor]
    drum_parts, pitched_parts = count(), count()
    for part in np.unique(notes["part"]):
        played = np.sort(notes[notes["part"] == part], order=["key", "start"])
        program = int(played["program"][0])
        if program == DRUMS:
            port = next(drum_parts)
            channel = DRUM_CHANNEL - 1
            program = 0
        else:
            port, place = divmod(next(pitched_parts), len(_PITCHED_CHANNELS))
            channel = _PITCHED_CHANNELS[place]
        times = played["start"], played["start"] + played["length"]
        starts, ends = np.rint(np.interp(times, seconds, ticks)).astype(int)
        setting = mido.Message("program_change", channel=channel, program=program)
        opening: Track = [(0, mido.MetaMessage("midi_port", port=port)), (0, setting)]
        tracks.append(opening + _notes(played, starts, ends, channel))
    return file_bytes(tracks, _TICKS)


def file_bytes(tracks: Iterable[Track], ticks_per_quarter: int) -> bytes:
    """A file of type 1. Messages of one tick keep their order."""
    file = mido.MidiFile(ticks_per_beat=ticks_per_quarter)
    for events in tracks:
        track = file.add_track()
        now = 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            message.time = tick - now
            track.append(message)
            now = tick
    buffer = io.BytesIO()
    file.save(file=buffer)
    return buffer.getvalue()


def tempo_events(ticks: Iterable[int], microseconds: Iterable[int]) -> Track:
    """At each tick, a quarter note begins to last that many microseconds."""
    pairs = zip(ticks, microseconds, strict=True)
    return [(int(tick), mido.MetaMessage("set_tempo", tempo=int(tempo))) for tick, tempo in pairs]


def metre_events(bars: Iterable[tuple[int, int]]) -> Track:
    """A time signature wherever the metre changes, for bars given as (tick, quarter notes)."""
    events: Track = []
    previous = 0
    for tick, quarters in bars:
        numerator = min(quarters, _LONGEST_BAR)
        if numerator != previous:
            events.append((tick, mido.MetaMessage("time_signature", numerator=numerator)))
        previous = quarters
    return events


def _notes(notes: Array, starts: Array, ends: Array, channel: int) -> Track:
    """Notes come by key and start. One ends when its key is struck again."""
    again = np.where(notes["key"][1:] == notes["key"][:-1], starts[1:], np.iinfo(int).max)
    ends = np.minimum(np.maximum(ends, starts + 1), np.r_[again, np.iinfo(int).max])
    rows = np.c_[starts, ends, notes["key"], notes["velocity"]][ends > starts].tolist()
    return [
        (tick, mido.Message("note_on", skip_checks=True, channel=channel, note=key, velocity=force))
        for start, end, key, velocity in rows
        for tick, force in ((start, velocity), (end, 0))
    ]


def _conductor(beats: Beats, duration_s: float) -> tuple[Track, Array, Array]:
    """Return the events, and the seconds and ticks of the points between which tempo is steady.

    What comes before the first downbeat is one bar, so every later bar line is a downbeat.
    """
    times, first = np.unique(np.maximum(beats.times, 0), return_index=True)
    period_s = min(60 / (beats.bpm or 120), _LONGEST_QUARTER_S)
    has_lead_in = times[0] > 1e-4
    gaps = np.diff(times, prepend=0) if has_lead_in else np.diff(times)
    gaps = np.r_[gaps, gaps[-1] if len(times) > 1 else period_s]
    quarters = np.ceil(gaps / _LONGEST_QUARTER_S).astype(int)
    if has_lead_in:
        quarters[0] = max(quarters[0], round(gaps[0] / period_s))
    tempi = np.maximum(np.rint((gaps / quarters * 1e6).round(3)), 1).astype(int)
    places = np.r_[0, np.cumsum(quarters)]
    changes = np.flatnonzero(np.diff(tempi, prepend=0))
    events = tempo_events(_TICKS * places[changes], tempi[changes])
    beat_places = places[1:-1] if has_lead_in else places[:-1]
    bar_lines = np.unique([0, *beat_places[beats.numbers[first] == 1], places[-1]]).tolist()
    events += metre_events((_TICKS * start, end - start) for start, end in pairwise(bar_lines))
    seconds = np.r_[0, np.cumsum(tempi * quarters)] / 1e6
    # The last tempo goes on to the end, and a note that is held longer ends there.
    end = places[-1] + (duration_s - seconds[-1]) * 1e6 / tempi[-1]
    inside = seconds < duration_s
    return events, np.r_[seconds[inside], duration_s], _TICKS * np.r_[places[inside], end]
