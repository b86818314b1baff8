"""Exact tempi, pauses, hints and files for other programs."""

import json
import subprocess
from pathlib import Path

import jams
import mido
import numpy as np
import pretty_midi
import pytest
import soundfile

import groovebench
from benchmarks.song import render_song
from benchmarks.speech import VOICES, spoken
from groovebench.evaluation.metrics import f1
from groovebench.io.audio import read_audio
from groovebench.io.midi_tempo_map import tempo_map
from groovebench.music import Beats
from groovebench.synthesis.effects import in_a_room
from groovebench.tracking.hints import counted_from, on_one_grid
from tests.helpers import GROOVEBENCH, run

RATE = 22_050
WORDS = (
    "Good evening and welcome. Before we begin, I would like to thank everyone who came out in "
    "this weather, and especially the people who carried the piano up three flights of stairs. "
    "The first piece was written last winter on a train."
)


@pytest.fixture(scope="module")
def song():
    return render_song(14, 117.3)


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    path = tmp_path_factory.mktemp("speech") / "words.wav"
    run("espeak-ng", "-v", "en-gb-scotland", "-w", path, WORDS)
    return read_audio(path)


@pytest.mark.parametrize("bpm", [87.25, 139.9])
def test_music_played_to_a_click_has_its_tempo_and_beats(bpm):
    audio, truth = render_song(14, bpm)
    found = groovebench.track(audio, RATE)
    assert (found.tempo, found.steady) == (pytest.approx(bpm, abs=0.03), True)
    assert found.beats == pytest.approx(truth.times, abs=0.01)


def test_a_tempo_that_drifts_is_not_steady_unless_one_grid_is_asked_for():
    audio, truth = render_song(14, 118, final_bpm=122)
    free, grid = (groovebench.track(audio, RATE, steady=steady) for steady in (False, True))
    assert free.beats == pytest.approx(truth.times, abs=0.01)
    assert not free.steady
    assert np.diff(grid.beats) == pytest.approx(60 / grid.tempo, abs=2e-4)
    assert grid.downbeats == pytest.approx(truth.downbeats, abs=0.2)


def test_one_grid_goes_on_through_a_break():
    whole = Beats.steady(126, 40)
    kept = (whole.times < 20) | (whole.times > 41)
    grid = on_one_grid(Beats(whole.times[kept][1:], whole.numbers[kept][1:]), 4)
    assert grid.downbeats == pytest.approx(whole.downbeats[1:])


def test_noise_and_speech_get_no_beats(speech):
    rumble = np.convolve(np.random.default_rng(3).normal(size=14 * RATE), np.ones(30) / 99)
    for audio in (rumble, speech):
        found = groovebench.track(audio, RATE)
        assert (len(found.beats), found.tempo, found.confidence) == (0, None, 0)


def test_a_spoken_introduction_gets_no_beats(song, speech):
    audio, truth = song
    found = groovebench.track(np.concatenate([speech, audio]), RATE)
    assert f1(truth.times + len(speech) / RATE, found.beats) > 0.95
    assert found.confidence > 0.8


def test_recorded_speech_gets_no_beats_and_seldom_any_in_a_room():
    random, heard = np.random.default_rng(7), []
    for words in spoken(VOICES["validation"][1], random):
        versions = words, in_a_room(words, 0.8, random)
        heard.append([len(groovebench.track(audio, RATE).beats) > 0 for audio in versions])
    dry, reverberant = np.mean(heard, axis=0)
    assert dry == 0
    assert reverberant <= 0.2


def test_a_short_tune_after_a_long_talk_keeps_its_beats(speech):
    talk, (audio, truth) = np.tile(speech, 14), render_song(6, 104)
    found = groovebench.track(np.concatenate([talk, audio]), RATE)
    assert len(talk) > 10 * len(audio)
    assert f1(truth.times + len(talk) / RATE, found.beats) > 0.9


def test_confidence_is_low_where_no_beat_starts_the_bar():
    clicks = np.tile(np.random.default_rng(0).normal(size=10_000) * 0.995 ** np.arange(10_000), 40)
    assert 0 < groovebench.track(clicks, RATE).confidence < 0.6


def test_a_true_tempo_changes_nothing_and_a_very_slow_one_works(song):
    free, told = (groovebench.track(song[0], RATE, tempo=tempo) for tempo in (None, 117))
    assert told.beats.tolist() == free.beats.tolist()
    audio, truth = render_song(7, 33)
    assert f1(truth.downbeats, groovebench.track(audio, RATE, tempo=33).downbeats) > 0.9


def test_the_rest_follows_a_known_bar_line(cli, song):
    audio, truth = song
    found = groovebench.track(audio, RATE, downbeat=truth.times[22])
    assert found.downbeats == pytest.approx(truth.times[2::4], abs=0.01)
    soundfile.write("a.wav", audio, RATE)
    hints = [f"--downbeat={truth.times[4]}", f"--downbeat=0:{truth.times[18]}"]
    report = json.loads(cli("track", "a.wav", "--format=json", *hints).out)
    assert report["downbeats"] == pytest.approx(truth.times[np.r_[:18:4, 18:56:4]], abs=0.01)
    cli("track", "a.wav", "--downbeat=2:00", error="past the end")


@pytest.mark.parametrize(
    ("known", "downbeats"),
    [([3.25], [1.25, 3.25, 5.25]), ([3.06], [1, 3.06, 5]), ([0.5], [0.5, 2.5, 4.5, 6.5])],
)
def test_a_bar_line_off_the_tracked_beats(known, downbeats):
    tracked = Beats(1 + np.arange(12) / 2, np.arange(12) % 4 + 1)
    assert counted_from(tracked, np.array(known), 4).downbeats == pytest.approx(downbeats)


@pytest.mark.parametrize("known", [0.4, 4, 22, 29.2, 49])
def test_a_bar_line_in_silence_is_carried_into_the_music(known):
    times = np.r_[9.4 + 0.6 * np.arange(15), 32.8 + 0.6 * np.arange(15)]
    tracked = Beats(times, np.tile([1, 2, 3], 10))
    assert counted_from(tracked, np.array([known]), 3) is tracked
    moved = counted_from(tracked, np.array([known + 0.6]), 3)
    assert moved.downbeats == pytest.approx(times[1::3])


@pytest.mark.parametrize("bpm", [31, 48, 133, 238])
def test_a_tempo_map_is_within_what_ableton_live_takes(bpm):
    for start_s in (0.0003, 0.004, 0.017, 0.04, 0.11, 0.3, 2.8, 3.2):
        times = start_s + 60 / bpm * np.r_[:8, 9.4:17]
        Path("map.mid").write_bytes(tempo_map(Beats(times, np.arange(16) % 4 + 1), 4))
        events = list(mido.MidiFile("map.mid"))
        assert all(20 <= 6e7 / e.tempo <= 999 for e in events if e.type == "set_tempo")
        assert all(e.denominator <= 16 for e in events if e.type == "time_signature")
        lines = pretty_midi.PrettyMIDI("map.mid").get_downbeats()
        assert np.abs(lines[:, None] - times[::4]).min(axis=0).max() < 0.005


@pytest.mark.parametrize(("start_s", "pick_up"), [(0, 0), (0.01, 0), (0.2, 2), (0.9, 1), (41, 0)])
def test_a_tempo_map_lines_up_after_ten_minutes(start_s, pick_up):
    random = np.random.default_rng(pick_up)
    bars = [4] * 150 + [3, 2] + [3] * 40 + [4] * 130
    numbers = np.concatenate([np.arange(5 - pick_up, 5), *(np.arange(n) + 1 for n in bars)])
    periods = random.uniform(0.45, 0.55, len(numbers))
    periods[800] = 33  # a break
    beats = Beats(start_s + np.cumsum(periods) - periods, numbers)
    Path("map.mid").write_bytes(tempo_map(beats, 4))
    read = pretty_midi.PrettyMIDI("map.mid")
    assert beats.times[-1] > 600
    assert [note.start for note in read.instruments[0].notes] == pytest.approx(
        beats.times, abs=1e-3
    )
    lines = read.get_downbeats()
    assert np.abs(lines[:, None] - beats.downbeats).min(axis=0).max() < 0.002
    assert ((lines >= beats.downbeats[0] - 0.002) & (lines < beats.times[800])).sum() == (
        numbers[:800] == 1
    ).sum()


def test_files_for_other_programs_from_standard_input(song):
    soundfile.write("a.flac", song[0], RATE)
    command = [*GROOVEBENCH, "track", "-", "--out=.", "--format=jams,midi,json"]
    subprocess.run(command, input=Path("a.flac").read_bytes(), check=True)
    report, annotated = json.loads(Path("stdin.json").read_text()), jams.load("stdin.jams")
    beats, tempo = annotated.annotations
    assert [[b.time for b in beats], [b.value for b in beats]] == [
        report["beats"],
        report["numbers"],
    ]
    assert tempo.data[0].value == report["tempo"]
    lines = pretty_midi.PrettyMIDI("stdin.mid").get_downbeats()
    assert lines[1:] == pytest.approx(report["downbeats"], abs=0.002)
