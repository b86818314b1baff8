"""The packaged tracker on odd bars, other metres and a band that slows down."""

import io

import numpy as np
import pretty_midi
import pytest

import groovebench
from benchmarks.song import render_bars
from groovebench.evaluation.metrics import f1
from groovebench.sources.music import Beats
from groovebench.tracking.loading import PACKAGED_MODEL
from groovebench.tracking.tempo_map import tempo_map

RATE = 22_050


@pytest.mark.parametrize(
    ("metres", "bpm"),
    [
        ([4] * 7 + [3] + [4] * 7, 96),
        ([4] * 7 + [5] + [4] * 7, 124),
        ([3] * 9 + [2] + [3] * 9, 124),
        ([4] * 8 + [3] * 10, 96),
        ([5] * 12, 124),
        ([7] * 9, 96),
    ],
)
def test_each_bar_has_its_own_metre_in_the_answer_and_the_tempo_map(metres, bpm):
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


def test_a_checkpoint_keeps_the_decoder_that_it_was_tuned_with():
    audio, _ = render_bars([5] * 8, 124)
    assert groovebench.track(audio, RATE, checkpoint=PACKAGED_MODEL).metre in (3, 4)
