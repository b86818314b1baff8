from dataclasses import asdict, replace

import numpy as np
import pytest
import torch
from torch import nn

from groovebench import (
    GroovebenchError,
    TempoInvariantConv1d,
    TempoInvariantOnsets,
    pool_tempi,
    set_oversampling,
)
from groovebench.board.fairness import fairness_checks
from groovebench.layers.scaling import TempoGrid
from groovebench.networks.check import check_network
from tests.layers.test_tempo_onsets import error, in_beats, played


def test_training_keeps_the_papers_grid_and_so_does_the_default():
    x = torch.randn(1, 2, 90)
    plain, finer = TempoInvariantConv1d(2, 3), TempoInvariantConv1d(2, 3, oversampling=3)
    finer.load_state_dict(plain.state_dict())
    assert torch.equal(finer(x), plain.eval()(x))
    assert finer.eval()(x).shape == (1, 3, 75, 90)


@pytest.mark.parametrize(("times", "method"), [(2, "fft"), (3, "fft"), (3, "direct"), (5, "fft")])
def test_the_finer_grid_is_the_usual_one_moved_by_parts_of_a_step(times, method):
    torch.manual_seed(times)
    grid = TempoGrid(tempi=4, pattern_samples=16)
    layer = TempoInvariantConv1d(2, 3, oversampling=times, method=method, **asdict(grid)).eval()
    x = torch.randn(1, 2, 200)
    for part in range(times):
        shortest_beat_s = grid.beat_period_s((part + 0.5) / times - 0.5)
        moved = TempoInvariantConv1d(2, 3, **asdict(replace(grid, shortest_beat_s=shortest_beat_s)))
        moved.load_state_dict(layer.state_dict())
        # The two cut the faint tails of the slowest kernel at different lengths.
        assert error(layer(x)[:, :, part::times].detach(), moved(x).detach()) < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_a_tempo_between_two_steps_gives_the_same_output_at_another_place(kits, seed):
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    steps = random.integers(-6, 7) + random.uniform(0.3, 0.7)
    layers = nn.Sequential(TempoInvariantOnsets(4), TempoInvariantConv1d(4, 4, bias=False)).eval()
    tempi = 240 / 2 ** (10 / 8), 240 / 2 ** ((10 + steps) / 8)
    features = {bpm: played(kits["fluid-standard"], seed, bpm) for bpm in tempi}

    def errors(times):
        set_oversampling(layers, times)
        on_grid, between = (in_beats(layers(features[bpm]), bpm) for bpm in tempi)
        wanted = on_grid[:, 10 * times + times // 2]
        return [error(between[:, place], wanted) for place in range(25 * times)]

    coarse, fine = errors(1), errors(3)
    assert (np.argmin(fine) - 1) / 3 == pytest.approx(10 + steps, abs=0.25)
    assert min(fine) < 0.8 * min(coarse)


def test_pooling_takes_each_steps_maximum_and_leaves_the_usual_grid_alone():
    logits = torch.randn(2, 75, 9)
    assert torch.equal(pool_tempi(logits)[:, 4], logits[:, 12:15].amax(1))
    assert torch.equal(pool_tempi(logits[:, :25]), logits[:, :25])


@pytest.mark.parametrize("times", [0, 1.5])
def test_it_must_be_a_whole_number(times):
    with pytest.raises(GroovebenchError, match="whole number"):
        TempoInvariantOnsets(3, oversampling=times)


def test_it_is_no_augmentation():
    assert "downbeats and beats at 25 tempi" in check_network("inv_dense")
    assert not any(fairness_checks("inv_dense").values())
