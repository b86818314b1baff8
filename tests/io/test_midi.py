import struct
from pathlib import Path

import mido
import numpy as np
import pretty_midi
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench import GroovebenchError, limits
from groovebench.io.midi import read_midi
from groovebench.music import DRUMS
from tests.helpers import hits, metre, tempo, write_midi

FILE = Path("song.mid")


@pytest.mark.parametrize("resolution", [24, 96, 1000, 30720])
@pytest.mark.parametrize("kind", [0, 1])
def test_any_type_and_resolution_give_the_same_times(kind, resolution):
    events = [tempo(0, 100), *hits(range(0, 8 * resolution, resolution), length=resolution // 4)]
    midi = read_midi(write_midi(FILE, events, resolution=resolution, kind=kind))
    assert midi.notes["start"] == pytest.approx(np.arange(8) * 0.6)
    assert midi.notes["length"] == pytest.approx(0.15)
    assert midi.beats.downbeats == pytest.approx([0, 2.4])
    assert not midi.has_metre


def test_a_tempo_change_counts_outside_the_first_track():
    midi = read_midi(write_midi(FILE, [metre(0, 4, 4)], [tempo(1920, 60), *hits([0, 1920, 3840])]))
    assert midi.beats.downbeats == pytest.approx([0, 2, 6])
    assert midi.notes["start"] == pytest.approx([0, 2, 6])


@pytest.mark.parametrize(
    ("signature", "beats", "bar_s"),
    [((3, 4), 3, 1.5), ((6, 8), 2, 1.5), ((12, 8), 4, 3), ((5, 4), 5, 2.5), ((7, 8), 7, 1.75)],
)
def test_metres(signature, beats, bar_s):
    midi = read_midi(write_midi(FILE, [metre(0, *signature), *hits([0, round(bar_s * 2 * 960)])]))
    assert midi.beats.downbeats == pytest.approx(np.arange(3) * bar_s)
    assert midi.beats.numbers.tolist() == list(range(1, beats + 1)) * 3
    assert midi.duration_s == pytest.approx(3 * bar_s)


def test_a_change_of_metre():
    midi = read_midi(write_midi(FILE, [metre(0, 3, 4), metre(2880, 4, 4), *hits([0, 4800])]))
    assert midi.beats.downbeats == pytest.approx([0, 1.5, 3, 5])


@pytest.mark.parametrize(
    ("opening", "ticks", "numbers"),
    [((1, 4), 480, [4, 1]), ((4, 4), 960, [3, 4]), ((1, 8), 240, [1, 2])],
)
def test_a_pick_up_bar_has_no_downbeat(opening, ticks, numbers):
    events = [metre(0, *opening), metre(ticks, 4, 4), *hits([0, ticks + 1920])]
    beats = read_midi(write_midi(FILE, events)).beats
    assert beats.numbers[:2].tolist() == numbers
    assert beats.downbeats == pytest.approx([ticks / 960, ticks / 960 + 2])


def test_notes_without_a_note_off_are_kept():
    notes = read_midi(write_midi(FILE, hits([0, 480, 960], length=0))).notes
    assert notes["start"] == pytest.approx([0, 0.5, 1])
    assert (notes["length"] > 0).all()


def test_the_sustain_pedal_holds_pitched_notes():
    pedal = [
        (tick, mido.Message("control_change", control=64, value=value))
        for tick, value in ((0, 127), (960, 0))
    ]
    notes = read_midi(write_midi(FILE, [*pedal, *hits([0], 60, channel=0)])).notes
    assert notes["length"] == pytest.approx([1.0])


def test_drums_can_be_on_another_channel():
    write_midi(FILE, hits([0], channel=2))
    assert read_midi(FILE).notes["program"].tolist() == [0]
    assert read_midi(FILE, drum_channel=3).notes["program"].tolist() == [DRUMS]


@given(st.dictionaries(st.integers(0, 15_000), st.integers(40, 220), max_size=8), st.integers(2, 5))
def test_times_agree_with_pretty_midi(changes, beats):
    conductor = [metre(0, beats, 4), *(tempo(*change) for change in changes.items())]
    midi = read_midi(write_midi(FILE, conductor, hits(range(0, 20_000, 700))))
    peer = pretty_midi.PrettyMIDI(str(FILE))
    assert midi.notes["start"] == pytest.approx([n.start for n in peer.instruments[0].notes])
    bar_ticks = range(0, 19_601, 480 * beats)
    assert midi.beats.downbeats == pytest.approx([peer.tick_to_time(t) for t in bar_ticks])


@given(st.integers(0, 90), st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused_by_name(place, junk):
    whole = write_midi(
        FILE, [tempo(0, 90), metre(0, 3, 4), *hits(range(0, 4000, 480))]
    ).read_bytes()
    FILE.write_bytes(whole[:place] + junk + whole[place + len(junk) :])
    try:
        outcome = read_midi(FILE)
    except GroovebenchError as error:
        outcome = str(error)
    assert outcome.startswith("song.mid") if isinstance(outcome, str) else len(outcome.notes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda whole: b"", "is empty"),
        (lambda whole: whole[:-9], "cut off"),
        (lambda whole: b"time,beat\n", "not a MIDI file"),
        (lambda whole: whole + bytes(limits.MIDI_BYTES), "larger than 16 MiB"),
    ],
)
def test_bad_files(spoil, message):
    FILE.write_bytes(spoil(write_midi(FILE, hits([0, 480])).read_bytes()))
    with pytest.raises(GroovebenchError, match=message):
        read_midi(FILE)


def test_limits_on_length_and_events(monkeypatch):
    with pytest.raises(GroovebenchError, match="limit of 2 hours"):
        read_midi(write_midi(FILE, hits([0, 2**27])))
    monkeypatch.setattr(limits, "MIDI_EVENTS", 10)
    with pytest.raises(GroovebenchError, match="limit of 10 events"):
        read_midi(write_midi(FILE, hits(range(0, 4800, 480))))


def raw_file(events, between=b""):
    track = events + b"\x00\xff\x2f\x00"
    header = b"MThd" + struct.pack(">IHHH", 6, 0, 1, 100)
    FILE.write_bytes(header + between + b"MTrk" + struct.pack(">I", len(track)) + track)
    return FILE


@pytest.mark.parametrize(
    "oddity",
    [
        b"\xff\x09\x04Port",
        b"\xff\x60\x00",
        b"\xff\x59\x02\x40\x07",  # no such key
        b"\xff\x54\x05\xff\xff\xff\xff\xff",  # no such time code
        b"\xff\x51\x00",  # a tempo with no value
        b"\xf0\x03\x99\xff\xf7",
        b"\xf7\x01\xf8",
    ],
)
def test_an_event_that_is_never_used_takes_its_time_and_nothing_else(oddity):
    events = b"\x00\x99\x24\x64\x1e" + oddity + b"\x46\x26\x64"  # with running status
    notes = read_midi(raw_file(events, between=b"XFIH\0\0\0\2ab")).notes
    assert list(zip(notes["start"], notes["key"], strict=True)) == [(0, 36), (0.5, 38)]


def sysex(*data):
    return mido.Message("sysex", data=data)


def bank(channel, number):
    return mido.Message("control_change", channel=channel, control=0, value=number)


GS_RESET, XG_ON = (
    sysex(0x41, 16, 0x42, 0x12, 0x40, 0, 0x7F, 0, 0x41),
    sysex(0x43, 16, 0x4C, 0, 0, 0x7E, 0),
)


@pytest.mark.parametrize(
    ("messages", "drums"),
    [
        ([], [9]),
        ([bank(9, 0)], [9]),
        ([bank(3, 120), bank(9, 121)], [3]),
        ([bank(10, 127)], [9, 10]),
        ([XG_ON, bank(10, 127), bank(9, 0)], [10]),
        ([XG_ON, sysex(0x43, 16, 0x4C, 8, 2, 7, 2)], [2, 9]),
        ([GS_RESET, bank(10, 127)], [9]),
        ([GS_RESET, sysex(0x41, 16, 0x42, 0x12, 0x40, 0x1A, 0x15, 2, 0x0F)], [9, 10]),
        ([sysex(0x41, 16, 0x42, 0x12, 0x40, 0x19, 0x15, 1, 0x11)], [8, 9]),
        ([sysex(0x41, 16, 0x42, 0x12, 0x40, 0x10, 0x15, 0, 0x1B)], []),
    ],
)
def test_drum_channels_by_each_convention(messages, drums):
    played = [event for channel in range(16) for event in hits([10 + channel], channel=channel)]
    notes = read_midi(write_midi(FILE, [*enumerate(messages), *played])).notes
    assert np.flatnonzero(notes["program"] == DRUMS).tolist() == drums


def control(tick, number, value=0):
    return tick, mido.Message("control_change", control=number, value=value)


def program(number, channel=0, tick=0):
    return tick, mido.Message("program_change", program=number, channel=channel)


@pytest.mark.parametrize(
    ("controls", "ends_s"),
    [
        ([control(700, 123)], [0.25, 700 / 960]),
        ([control(700, 125)], [0.25, 700 / 960]),
        ([control(0, 64, 127), control(700, 123), control(960, 64)], [1, 1]),
        ([control(0, 64, 127), control(720, 120), control(960, 64)], [0.75, 0.75]),
        ([control(0, 64, 127), control(720, 121)], [0.75, 1.5]),
        ([control(0, 64, 127)], [2, 2]),
        ([control(480, 123)], [0.25, 1.5]),
    ],
)
def test_what_ends_notes_besides_their_note_off(controls, ends_s):
    played = [*hits([0], 60, 0, 240), *hits([480], 64, 0, 960)]
    midi = read_midi(write_midi(FILE, played + controls), ring_out=True)
    assert midi.notes["start"] + midi.notes["length"] == pytest.approx(ends_s)
    assert midi.duration_s == 2


@pytest.mark.parametrize(("held", "bars"), [(1440, 2), (1460, 2), (4400, 5), (10**6, 41)])
def test_a_last_chord_rings_out_over_labelled_bars(held, bars):
    write_midi(FILE, [metre(0, 3, 4), *hits([0], 60, 0), *hits([1440], 48, 0, held)])
    midi = read_midi(FILE, ring_out=True)
    assert (midi.duration_s, len(midi.beats.downbeats)) == (pytest.approx(1.5 * bars), bars)
    assert read_midi(FILE).duration_s == 3


@pytest.mark.parametrize(
    "names",
    [
        [mido.MetaMessage("midi_port", port=port) for port in (2, 5)],
        [mido.MetaMessage("device_name", name=name) for name in "AB"],
    ],
)
def test_a_channel_of_another_port_is_another_instrument(names):
    first = [(0, names[0]), program(40), control(0, 64, 127), *hits([0], 60, 0, 96)]
    second = [(0, names[1]), control(0, 7, 30), *hits([48], 60, 0, 480), *hits([960])]
    midi = read_midi(write_midi(FILE, first, second))
    assert midi.notes[["program", "part"]].tolist() == [(40, 0), (0, 1), (DRUMS, 2)]
    assert midi.notes["length"][:2] == pytest.approx([2, 0.5])
    assert midi.changes["part"][midi.changes["controller"] == 7].tolist() == [1]


def test_tracks_on_one_channel_keep_their_programs_as_in_pretty_midi():
    tracks = [[program(n), *hits([n, 480 + n], n, 0)] for n in (24, 56, 71)]
    notes = read_midi(write_midi(FILE, [metre(0, 4, 4)], *tracks)).notes
    peer = pretty_midi.PrettyMIDI(str(FILE)).instruments
    wanted = sorted((note.pitch, part.program) for part in peer for note in part.notes)
    assert sorted(notes[["key", "program"]].tolist()) == wanted


def test_a_track_of_settings_still_sets_the_program_of_other_tracks():
    hands = [[program(4), *hits([0, 960], key, 0)] for key in (48, 72)]
    notes = read_midi(write_midi(FILE, [program(19, tick=480)], *hands)).notes
    assert notes[["program", "part"]].tolist() == [(4, 0), (4, 0), (19, 1), (19, 1)]
