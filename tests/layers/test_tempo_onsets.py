import numpy as np
import pytest
import torch
from torch import nn

from groovebench import GroovebenchError, TempoInvariantConv1d
from groovebench.board.fairness import fairness_checks
from groovebench.dataset.features import compute_features
from groovebench.layers.tempo_onsets import TempoInvariantOnsets
from groovebench.networks.check import check_network
from groovebench.synthesis.drums import render_drums
from groovebench.units import FRAME_RATE, sample_count
from tests.helpers import drum_notes

BEATS = 12


def played(kit, seed, bpm):
    """The features of random eighth notes. A drum rings as long at any tempo."""
    random = np.random.default_rng(seed)
    eighths = np.flatnonzero(random.random(2 * BEATS - 2) < 0.7) + 1
    hits = [(n * 30 / bpm, random.choice([36, 38, 42]), random.integers(80, 120)) for n in eighths]
    audio = render_drums(drum_notes(*hits), kit, sample_count(BEATS * 60 / bpm))
    return torch.from_numpy(compute_features(audio)).float().T[None]


def in_beats(output, bpm):
    """(1, channels, tempi, frames) as (channels, tempi, 16 steps a beat)."""
    frames = np.arange(16 * BEATS) / 16 * 60 / bpm * FRAME_RATE
    values = output[0].detach().numpy()
    return np.apply_along_axis(lambda row: np.interp(frames, np.arange(len(row)), row), 2, values)


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize(("seed", "steps"), [(0, 3), (1, 8), (2, 13), (3, 16)])
def test_the_same_notes_at_another_tempo_move_the_output_along_the_tempo_axis(kits, seed, steps):
    torch.manual_seed(seed)
    layers = nn.Sequential(TempoInvariantOnsets(4), TempoInvariantConv1d(4, 4, bias=False))
    slow, fast = (
        in_beats(layers(played(kits["fluid-standard"], seed, bpm)), bpm)
        for bpm in (50, 50 * 2 ** (steps / 8))
    )
    errors = [error(fast[:, 18 - n : 25 - n], slow[:, 18:]) for n in range(19)]
    assert np.argmin(errors) == steps
    assert errors[steps] < 0.3


def test_noise_and_the_ring_of_a_cymbal_count_for_little(kits):
    audio = render_drums(drum_notes((1, 49, 110), (3, 36, 110)), kits["fluid-standard"], 110_250)
    audio += 0.1 * audio.std() * np.random.default_rng(0).standard_normal(len(audio))
    features = torch.from_numpy(compute_features(audio)).float().T[None]
    added = TempoInvariantOnsets(1).onsets(features)[0][0].sum(0)
    added[:2] = 0  # the noise sets in
    strongest = added.topk(2)
    assert sorted(strongest.indices.tolist()) == pytest.approx([50, 150], abs=1)
    assert strongest.values.sum() > 0.9 * added.sum()


@pytest.mark.parametrize("frames", [1, 2, 40])
def test_silence_gives_zeros(frames):
    output = TempoInvariantOnsets(3, tempi=5)(torch.zeros(2, 64, frames))
    assert output.equal(torch.zeros(2, 3, 5, frames))


def test_wrong_sizes_are_refused():
    with pytest.raises(GroovebenchError, match=r"\(batch, 64, frames\), not \(2, 50, 64\)"):
        TempoInvariantOnsets(3)(torch.zeros(2, 50, 64))
    with pytest.raises(GroovebenchError, match="positive"):
        TempoInvariantOnsets(3, width_beats=0)


def test_the_network_is_fit_for_one_tempo():
    assert "downbeats and beats at 25 tempi" in check_network("inv_onsets")
    assert not any(fairness_checks("inv_onsets").values())
