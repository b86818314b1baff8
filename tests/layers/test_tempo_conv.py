import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from groovebench import GroovebenchError, TempoInvariantConv1d
from groovebench.layers.scaling import TempoGrid, scaling_tensor


def test_the_default_shapes():
    layer = TempoInvariantConv1d(3, 2)
    assert layer.weight.shape == (2, 3, 64)
    assert layer(torch.zeros(4, 3, 77)).shape == (4, 2, 25, 77)
    assert layer(torch.zeros(4, 3, 25, 77)).shape == (4, 2, 25, 77)
    with pytest.raises(GroovebenchError, match=r"takes \(batch, 3, frames\)"):
        layer(torch.zeros(4, 77, 3))


def test_the_scaling_tensor_is_the_papers_integral():
    grid, j, m = TempoGrid(alpha=2), 9, 50
    tilde_j = np.linspace(j - 0.5, j + 0.5, 4001)
    kappa_s = 2 * np.cos(2 * (j - tilde_j) * np.pi / 2) ** 2
    s = 50 * 0.25 * 2 ** (tilde_j / 8) * 4 / 64
    integrand = np.sinc(np.arange(-200, 201)[:, None] - s * (m - 32)) * kappa_s
    assert scaling_tensor(grid)[j, :, m] == pytest.approx(
        np.trapezoid(integrand, tilde_j), abs=1e-4
    )


def values_and_gradients(layer, x):
    y = layer(x)
    weights = torch.cos(torch.arange(y.numel(), dtype=y.dtype)).view(y.shape)
    return y, *torch.autograd.grad((y * weights).sum(), [x, *layer.parameters()])


def assert_methods_agree(layer, x):
    fast = values_and_gradients(layer, x)
    layer.method = "direct"
    for a, b in zip(fast, values_and_gradients(layer, x), strict=True):
        torch.testing.assert_close(a, b, atol=1e-4, rtol=1e-5)


@given(
    st.fixed_dictionaries(
        {
            "tempi_per_octave": st.sampled_from([2, 4.5, 8]),
            "shortest_beat_s": st.sampled_from([0.05, 0.25]),
            "tempi": st.integers(1, 4),
            "pattern_samples": st.integers(1, 9),
            "beats": st.sampled_from([1, 3]),
            "alpha": st.sampled_from([0.5, 1, 3]),
        }
    ),
    st.integers(1, 400),
    st.booleans(),
)
def test_fast_and_direct_agree_in_values_and_gradients(grid, frames, stacked):
    torch.manual_seed(0)
    x = torch.randn(
        2, 3, *[grid["tempi"]] * stacked, frames, dtype=torch.double, requires_grad=True
    )
    assert_methods_agree(TempoInvariantConv1d(3, 2, **grid).double(), x)


@pytest.mark.parametrize("shape", [(2, 3, 600), (1, 3, 25, 1900), (11, 3, 25, 20)])
def test_fast_and_direct_agree_at_the_papers_size(shape):
    torch.manual_seed(0)
    x = torch.randn(shape, dtype=torch.double, requires_grad=True)
    assert_methods_agree(TempoInvariantConv1d(3, 2).double(), x)


def test_fast_and_direct_agree_past_the_width_of_a_register():
    torch.manual_seed(0)
    x = torch.randn(17, 19, 50, dtype=torch.double, requires_grad=True)
    assert_methods_agree(TempoInvariantConv1d(19, 7, tempi=2, pattern_samples=6).double(), x)


@pytest.mark.parametrize("layers", [1, 2])
def test_stretching_by_one_step_moves_the_output_one_tempo_bin(layers):
    torch.manual_seed(0)
    network = torch.nn.Sequential(*(TempoInvariantConv1d(2, 2, bias=False) for _ in range(layers)))
    onsets = torch.rand(2, 60, 1) * 800 - 400

    def at_centre(stretch):
        time = torch.arange(-700, 701) / stretch
        return network(torch.exp(-(((time - onsets) / 3) ** 2)).sum(1)[None])[0, :, :, 700].detach()

    plain, stretched = at_centre(1), at_centre(2 ** (1 / 8))
    torch.testing.assert_close(stretched[:, 1:-1], plain[:, :-2], atol=2e-3, rtol=0)
    assert (stretched - plain).abs().max() > 0.02


def test_inference_follows_the_weights_and_does_not_block_training():
    layer, x = TempoInvariantConv1d(2, 2, bias=False), torch.randn(1, 2, 53)
    with torch.inference_mode():
        before = layer(x)
    layer.weight.data *= 2
    with torch.no_grad():
        torch.testing.assert_close(layer(x), 2 * before)
    layer(x).sum().backward()
    assert layer.weight.grad.abs().sum() > 0
