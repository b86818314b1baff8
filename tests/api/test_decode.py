import numpy as np
import pytest
import torch

import groovebench
from groovebench.decoding.decoder import DecoderSettings, Evidence
from groovebench.evaluation.metrics import f1
from groovebench.evaluation.tracker_predictions import call_tracker

BEATS = 0.37 + 0.55 * np.arange(24)


def logits_at(times, frame_rate):
    distance = np.abs(np.arange(round(13.4 * frame_rate))[:, None] / frame_rate - times).min(axis=1)
    return np.where(distance < 0.045, 4.0, -7.0)


@pytest.mark.parametrize("shape", [(300,), (1, 300), (25, 300), (2, 25, 300), (1, 2, 25, 300)])
def test_it_is_the_tracks_decoder_for_any_shape_of_tensor(shape):
    logits = torch.randn(shape, generator=torch.Generator().manual_seed(1), requires_grad=True)
    kinds = 2 if len(shape) > 2 else 1
    evidence = Evidence(logits.detach().numpy().reshape(kinds, -1, 300))
    wanted = evidence.decode(DecoderSettings(2, 30))
    found = groovebench.decode(logits, sigma=2, tempo_penalty=30)
    assert found.T.tolist() == [wanted.times.tolist(), wanted.numbers.tolist()]


@pytest.mark.parametrize("frame_rate", [22050 / 512, 50, 100, 22050 / 128])
def test_a_tracker_can_return_it_at_any_frame_rate_and_metre(frame_rate):
    both = [logits_at(BEATS[::3], frame_rate), logits_at(np.delete(BEATS, np.s_[::3]), frame_rate)]
    rows = groovebench.decode(both, frame_rate, metres=(3, 4))
    found = call_tracker("mine", lambda audio, rate: rows, np.ones(300_000, np.float32))
    assert f1(BEATS[::3], found.downbeats) == 1
    assert found.times == pytest.approx(BEATS, abs=0.03)


def test_no_frames_give_no_beats():
    assert groovebench.decode([]).shape == (0, 2)


@pytest.mark.parametrize(
    ("logits", "options", "message"),
    [
        (np.zeros((200, 2)), {}, "time last"),
        (np.zeros((4, 25, 200)), {}, "one clip"),
        (0.5, {}, "shape"),
        ({"downbeat": 1}, {}, "this dict"),
        ([0, np.nan], {}, "NaN"),
        (np.zeros(200), {"frame_rate": 0}, "above zero"),
        (np.zeros(200), {"metres": "34"}, "beats in a bar"),
        (np.zeros(200), {"min_bpm": 150, "max_bpm": 90}, "rising range"),
    ],
)
def test_bad_input_is_explained(logits, options, message):
    with pytest.raises(groovebench.GroovebenchError, match=message):
        groovebench.decode(logits, **options)
