"""The packaged tracker on odd bars, other metres and a band that slows down."""

import io

import numpy as np
import pretty_midi
import pytest

import groovebench
from benchmarks.song import render_bars
from groovebench.dataset.features import compute_features
from groovebench.evaluation.metrics import f1
from groovebench.io.midi_tempo_map import tempo_map
from groovebench.music import Beats
from groovebench.tracking.loading import PACKAGED_MODEL
from groovebench.tracking.timing import on_lone_onsets, on_soft_attacks
from tests.helpers import ROOT

RATE = 22_050


@pytest.mark.parametrize(
    ("metres", "bpm"),
    [
        ([4] * 7 + [3] + [4] * 7, 96),
        ([4] * 7 + [5] + [4] * 7, 124),
        ([3] * 9 + [2] + [3] * 9, 124),
        ([4] * 9 + [2] + [4] * 9, 96),
        ([4] * 8 + [6] + [4] * 9, 124),
        ([4] * 8 + [3] * 10, 96),
        ([5] * 12, 124),
        ([7] * 9, 96),
    ],
)
def test_each_bar_has_its_metre_in_the_answer_and_the_tempo_map(metres, bpm):
    audio, truth = render_bars(metres, bpm)
    found = groovebench.track(audio, RATE)
    assert found.numbers.tolist() == truth.numbers.tolist()
    assert found.beats == pytest.approx(truth.times, abs=0.02)
    assert found.metre == max(metres, key=metres.count)
    file = io.BytesIO(tempo_map(Beats(found.beats, found.numbers), found.metre))
    lines = pretty_midi.PrettyMIDI(file).get_downbeats()
    assert lines[lines > 0.4] == pytest.approx(truth.downbeats, abs=0.02)


def test_bar_lines_follow_a_ritardando_at_the_end_of_each_phrase():
    audio, truth = render_bars([4] * 16, np.tile([110] * 12 + [104, 96, 88, 80], 4))
    assert f1(truth.downbeats, groovebench.track(audio, RATE).downbeats) > 0.95


@pytest.mark.parametrize("bar", [(96, 100, 92, 76), (126, 120, 98), (118, 128, 112, 87)])
def test_beats_follow_players_who_lean_into_each_bar_line(bar):
    audio, truth = render_bars([len(bar)] * 13, np.tile(bar, 13), drums=False)
    assert f1(truth.times, groovebench.track(audio, RATE).beats) > 0.9


def test_syncopation_over_a_ticking_hi_hat_moves_no_beat():
    even, features = Beats.steady(100, 8), np.zeros((1000, 124), np.float16)
    pushed = even.times - np.array([0, 0.04, 0.1, 0.12])[even.numbers - 1]
    features[np.rint(50 * pushed).astype(int)] = 2
    assert on_lone_onsets(features, even).times[8:28] == pytest.approx(pushed[8:28], abs=0.04)
    features[np.rint(50 * (even.times + 0.3)).astype(int)] = 1
    assert on_lone_onsets(features, even).times.tolist() == even.times.tolist()


@pytest.mark.parametrize(("attack_s", "least_s", "most_s"), [(0.002, 0, 0.015), (0.15, 0.03, 0.05)])
def test_a_beat_is_delayed_to_where_its_attack_is_heard(attack_s, least_s, most_s):
    beats, time = Beats.steady(100, 5).within(0.5, 9.9), np.arange(10 * RATE) / RATE
    level = np.minimum(time % 0.6 / attack_s, 1) ** 2 * np.exp(-4 * (time % 0.6)) + 0.15
    features = compute_features(level * np.random.default_rng(0).normal(size=len(time)))
    delays = on_soft_attacks(features, beats).times - beats.times
    assert least_s <= delays.min() <= delays.max() <= most_s + 1e-9
    assert not len(on_soft_attacks(features, beats.within(0, 0)).times)


def test_a_checkpoint_keeps_the_decoder_that_it_was_tuned_with():
    audio, _ = render_bars([5] * 8, 124)
    assert groovebench.track(audio, RATE, checkpoint=PACKAGED_MODEL).metre == 5
    earlier = ROOT / "tests/stored/v1/inv_plus.safetensors"
    assert groovebench.track(audio, RATE, checkpoint=earlier).metre in (3, 4)
