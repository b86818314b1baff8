from pathlib import Path

import mido
import numpy as np
import pretty_midi
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groovebench import GroovebenchError
from groovebench.base import limits
from groovebench.sources.midi import read_midi
from groovebench.sources.music import DRUMS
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
