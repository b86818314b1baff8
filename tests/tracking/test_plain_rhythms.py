"""What a musician tries first: a programmed beat, a metronome, a take with the room around it."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import groovebench
from benchmarks.song import render_song
from groovebench.evaluation.metrics import f1
from groovebench.music import Beats
from groovebench.synthesis.drums import render_drums
from groovebench.tracking.confidence import support_for
from groovebench.tracking.pulse import split_into_pauses
from groovebench.tracking.timing import through_breaks
from tests.helpers import drum_notes

RATE = 22_050


def rock_beat(kits, periods, spread_s=0.0):
    """At one velocity, with a second kick after beat 3."""
    times = 0.3 + np.cumsum(periods) - periods
    random, hits = np.random.default_rng(1), []
    for beat, (time, period) in enumerate(zip(times, periods, strict=True)):
        keys = [(0, 38 if beat % 2 else 36), (0, 42), (0.5, 42)]
        keys += [(0.5, 36)] * (beat % 4 == 2) + [(0, 49)] * (beat % 8 == 0)
        hits += [(time + at * period + random.normal(0, spread_s), key, 96) for at, key in keys]
    kit = kits["fluid-standard"]
    return render_drums(drum_notes(*hits), kit, round((times[-1] + periods[-1]) * RATE)), times


@pytest.mark.parametrize("bpm", [72, 94, 116, 138])
def test_a_programmed_beat_has_its_tempo(kits, bpm):
    audio, times = rock_beat(kits, np.full(24, 60 / bpm))
    found = groovebench.track(audio, RATE)
    assert found.tempo == pytest.approx(bpm, abs=0.1)
    assert f1(times[::4], found.downbeats) > 0.9


@pytest.mark.parametrize(("sway", "spread_s"), [(0.16, 0), (0, 0.03)])
def test_drums_that_are_played_freely_are_no_speech(kits, sway, spread_s):
    audio, times = rock_beat(kits, 0.55 * np.exp(sway * np.sin(np.arange(36) / 3)), spread_s)
    assert f1(times[::4], groovebench.track(audio, RATE).downbeats) > 0.8


@pytest.mark.parametrize(
    ("metre", "bpm", "pitches"),
    [
        (2, 92, (1300, 975)),
        (3, 132, (1500, 1000)),
        (3, 44, (1200, 900)),
        (4, 84, (990, 660)),
        (5, 150, (2000, 1600)),
        (6, 108, (1760, 880)),
        (7, 126, (1400, 1100)),
    ],
)
def test_the_accent_of_a_metronome_is_its_downbeat(metre, bpm, pitches):
    count = metre * round(bpm / 3 / metre)
    times, audio = 0.3 + np.arange(count) * 60 / bpm, np.zeros(round(count * 60 / bpm * RATE))
    for beat, time in enumerate(times):
        soft, age = beat % metre > 0, np.arange(1500) / RATE
        click = np.sin(2 * np.pi * pitches[soft] * age) * np.exp(-70 * age) * (1 - 0.4 * soft)
        audio[round(time * RATE) :][:1500] = click
    free, told = (groovebench.track(audio, RATE, metre=given) for given in (None, metre))
    assert f1(times, free.beats) > 0.95
    assert f1(times[::metre], told.downbeats) > 0.9
    assert np.abs(free.downbeats[:, None] - times[::metre]).min(axis=1).max() < 0.07


@pytest.mark.parametrize("kind", ["hiss", "hum", "rumble"])
@pytest.mark.parametrize("decibels", [-32, -56])
def test_the_room_around_a_take_gets_no_beats(kind, decibels):
    song, truth = render_song(8, 97)
    audio = np.pad(song, (5 * RATE, 6 * RATE))
    noise = np.random.default_rng(2).normal(size=len(audio))
    if kind == "hum":
        noise = noise / 30 + np.sin(2 * np.pi * 60 * np.arange(len(audio)) / RATE) ** 3
    if kind == "rumble":
        noise = lfilter(*butter(2, 120, fs=RATE), noise)
    audio = audio + noise / noise.std() * song.std() * 10 ** (decibels / 20)
    beats = groovebench.track(audio, RATE).beats - 5
    is_at_the_cut = np.abs(beats - len(song) / RATE) < 0.02  # the next beat would fall there
    assert beats[~is_at_the_cut] == pytest.approx(truth.times, abs=0.02)


def test_a_soft_introduction_keeps_its_beats():
    audio, truth = render_song(12, 104)
    audio[: round(truth.downbeats[4] * RATE)] *= 10 ** (-36 / 20)
    assert groovebench.track(audio, RATE).beats == pytest.approx(truth.times, abs=0.03)


@pytest.mark.parametrize("bpm", [97, 126.5])
def test_the_beat_goes_on_through_a_break(bpm):
    audio, truth = render_song(22, bpm)
    start, end = (truth.downbeats[[7, 15]] * RATE).astype(int)
    chord = np.sin(2 * np.pi * np.outer([220, 277, 330], np.arange(end - start)) / RATE)
    audio[start:end] = chord.sum(axis=0) * audio.std() / 3
    found = groovebench.track(audio, RATE)
    assert found.beats == pytest.approx(truth.times, abs=0.04)
    assert found.numbers.tolist() == truth.numbers.tolist()


def test_no_grid_is_laid_through_a_break_after_which_the_beat_has_moved():
    even = Beats.steady(120, 16)
    index = np.arange(len(even.times))
    is_sure = (index < 24) | (index >= 40)
    drifted = even.times + 0.1 * ~is_sure
    assert through_breaks(Beats(drifted, even.numbers), is_sure).times == pytest.approx(even.times)
    moved = drifted + 0.22 * (index >= 40)
    assert through_breaks(Beats(moved, even.numbers), is_sure).times == pytest.approx(moved)


@pytest.mark.parametrize("seed", range(10))
def test_the_split_into_pauses_is_the_best_of_all(seed, monkeypatch):
    monkeypatch.setattr("groovebench.tracking.pulse._CHANGE_COST", 4)
    odds = np.random.default_rng(seed).normal(0, 4, 11)
    splits = (np.arange(2**11)[:, None] >> np.arange(11)) % 2 == 1
    scores = ~splits @ odds - 4 * np.diff(splits).sum(axis=1)
    assert split_into_pauses(odds).tolist() == splits[scores.argmax()].tolist()


def test_confidence_falls_as_far_as_the_octave_is_in_doubt():
    beats = Beats.steady(120, 16)
    logits = np.full((2, 25, 1700), -15.0)
    kinds, frames = np.minimum(beats.numbers - 1, 1), np.rint(beats.times * 50).astype(int)

    def confidence(bounds=(30, 240)):
        return support_for(beats, logits, None, bounds).expected_f1()

    logits[kinds, 8, frames] = 5  # 120 BPM
    sure = confidence()
    logits[kinds, 16, frames] = 5  # 60 BPM
    assert sure > 0.9
    assert confidence() == pytest.approx(sure / 2, abs=0.01)
    assert confidence((100, 140)) == pytest.approx(sure, abs=0.01)
