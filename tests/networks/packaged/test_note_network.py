"""The note network in NumPy and in torch, and what it does to the beat network's logits."""

import numpy as np
import pytest
import torch
from scipy.special import logsumexp, softmax

from groovebench.networks.contract import build_network
from groovebench.networks.packaged import note_layers as layers


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    return build_network("note_network").eval()


@pytest.fixture(scope="module")
def weights(network):
    return {name: tensor.numpy() for name, tensor in network.state_dict().items()}


def features(frames):
    return np.random.default_rng(0).uniform(0, 2, (1, frames, 124)).astype(np.float32)


@pytest.mark.parametrize("blocks", [1, 4])
def test_numpy_and_torch_agree(network, weights, blocks):
    heard = features(blocks * layers.BLOCK_FRAMES)
    with torch.no_grad():
        reference = network(torch.from_numpy(heard))
    for fast, plain in zip(
        layers.note_logits(layers.NUMPY, weights, heard), reference, strict=True
    ):
        assert fast.std() > 0.1
        np.testing.assert_allclose(fast, plain.numpy(), atol=1e-4, strict=True)


def test_a_frame_depends_on_its_context_alone(weights):
    heard = features(20 * layers.BLOCK_FRAMES)
    other = heard.copy()
    other[:, :1000] = 0
    first, second = (layers.note_logits(layers.NUMPY, weights, x)[1][0] for x in (heard, other))
    far = 1000 + layers.CONTEXT_FRAMES
    assert np.abs(first - second)[1200:1400].max() > 1e-3
    assert first[far:] == pytest.approx(second[far:], abs=1e-4)


def test_the_second_opinion_keeps_each_beat_s_tempo_and_gives_the_bar_lines(weights):
    heard = features(123)
    first = np.random.default_rng(1).normal(-4, 3, (1, 2, 25, heard.shape[1])).astype(np.float32)
    opinion = layers.beat_logits(layers.NUMPY, weights, heard)
    [revised], (beat, bar) = layers.fuse(np, first, opinion), opinion[0].T
    tempi = [softmax(logsumexp(logits, axis=0), axis=0) for logits in (first[0], revised)]
    assert tempi[1] == pytest.approx(tempi[0], abs=1e-5)
    assert revised[0] - revised[1] == pytest.approx(np.tile(bar, (25, 1)), abs=1e-4)
    before, after = (logsumexp(logits, axis=(0, 1)) for logits in (first[0], revised))
    assert after == pytest.approx(0.6 * before + 0.4 * beat, abs=1e-4)
