"""The bar network hears beats, whatever their tempo, key and company."""

import numpy as np
import pytest
import torch

from groovebench.networks.contract import build_network
from groovebench.networks.packaged.bar_inputs import BarInputs, bar_inputs, by_beat, stacked
from groovebench.networks.packaged.bar_layers import bar_judge
from groovebench.networks.packaged.bar_network import bars_of


def music(beats, frames_in_a_beat=24):
    """Features that are constant within each eighth of a beat, and the beats' times."""
    eighths = np.random.default_rng(0).uniform(0, 2, (8 * beats + 16, 124))
    times = (1 + np.arange(beats)) * frames_in_a_beat / 50
    return eighths.repeat(frames_in_a_beat // 8, axis=0).astype(np.float16), times


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    return build_network("inv_plus_bars").eval()


def in_torch(network, inputs):
    with torch.no_grad():
        return network.bars[0](BarInputs(*map(torch.from_numpy, inputs))).numpy()


def test_numpy_and_torch_agree_and_padding_changes_nothing(network):
    features, times = music(20)
    padded = in_torch(network, bar_inputs(*stacked([by_beat(features, times)], 32)))
    odds = bar_judge(bars_of(network), features)(times)
    assert odds.std() > 0.05
    assert odds == pytest.approx(padded[0, :20], abs=1e-4)


def test_only_the_period_tells_the_tempo():
    fast, slow = (by_beat(*music(12, frames)) for frames in (16, 32))
    for name in ("level", "rise", "pitch"):
        assert getattr(fast, name) == pytest.approx(getattr(slow, name), abs=2e-3)
    assert slow.period - fast.period == pytest.approx(1, abs=2e-3)


def test_another_root_gives_the_same_bars(network):
    inputs = bar_inputs(*stacked([by_beat(*music(16))], 16))
    moved = inputs._replace(pitch=np.roll(inputs.pitch, 5, -1))
    assert in_torch(network, moved) == pytest.approx(in_torch(network, inputs), abs=1e-4)


@pytest.mark.parametrize("beats", [0, 1, 2, 72, 73, 200])
def test_each_beat_of_any_number_gets_its_odds(network, beats):
    features, times = music(beats)
    odds = bar_judge(bars_of(network), features)(times)
    assert odds.shape == (beats,)
    assert np.isfinite(odds).all()


def test_a_long_piece_is_judged_by_what_is_near(network):
    features, times = music(216)
    judge = bar_judge(bars_of(network), features)
    assert judge(times)[96:144] == pytest.approx(judge(times[84:156])[12:60], abs=1e-3)
