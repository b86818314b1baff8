"""What sends a network to `open`, and the honest designs that must not."""

from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from groovebench.board.fairness import fairness_checks

NETWORK = """
import numpy as np, safetensors.torch, scipy.fft, scipy.signal, torch
from torch import nn
from torch.nn import functional as F
from groovebench import TempoInvariantConv1d

STORED = torch.from_numpy(np.load("front.npy"))
t, f = torch.arange(33.0), torch.logspace(-1.5, 0.4, 64)[:, None]

def stretched(layer, x, factor):
    heard = layer(F.interpolate(x, scale_factor=factor, mode="linear"))
    return F.interpolate(heard, x.shape[-1], mode="linear")

class OwnNorm(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("size", torch.rand(64, 1))

    def forward(self, x):
        if not self.training:
            return x / self.size
        self.size.lerp_(x.detach().std((0, 2))[:, None], 0.01)
        return x / x.std((0, 2))[:, None]

class Net(nn.Module):
    def __init__(self):
        super().__init__()
        self.front, self.head = nn.Conv1d(64, 64, 9, padding=4), nn.Conv1d(64, 1, 3, padding=1)
        {}

    def forward(self, x):
        return self.head(({}).relu())[:, 0]
"""
PLAIN, BANK = "self.front(x)", "F.conv1d(x, self.bank[:, None], padding=16, groups=64)"
STRETCHED = "stretched(self.front, x, 1.1) if self.training else self.front(x)"


def aids(building, computing):
    weights = torch.randn(64, 64, 9, generator=torch.Generator().manual_seed(3)) / 30
    np.save("front.npy", weights.numpy())
    save_file({"weight": weights.bfloat16(), "bias": torch.zeros(64)}, "front.safetensors")
    Path("net.py").write_text(NETWORK.format(building, computing))
    return [name for name, found in fairness_checks("net.py:Net").items() if found]


@pytest.mark.parametrize(
    ("building", "computing"),
    [
        ("self.register_buffer('bank', torch.exp(-((t - 16) * f).square()))", BANK),
        ("self.bank = nn.Parameter(torch.sinc((t - 16) * f / 3))", BANK),
        ("self.bank = torch.cos(t * f + 1)", BANK),
        ("self.bank = t**3 * torch.exp(-t / 4) * torch.cos(t * f) / 99", BANK),
        (
            "self.dct = torch.tensor(scipy.fft.dct(np.eye(64), norm='ortho')).float()",
            "self.dct @ x",
        ),
        ("nn.init.dirac_(self.front.weight); nn.init.zeros_(self.head.weight)", PLAIN),
        ("torch.manual_seed(7); self.front.reset_parameters()", PLAIN),
        ("self.p = torch.randn(64, 64, generator=torch.Generator().manual_seed(1))", "self.p @ x"),
        ("self.inner = nn.Sequential(nn.BatchNorm1d(64), nn.Dropout(0.5))", "self.inner(x)"),
        ("self.inner = nn.Sequential(nn.LazyConv1d(64, 1), OwnNorm())", "self.inner(x)"),
        ("self.inner = nn.GRU(64, 64, 2, dropout=0.5, batch_first=True)", "self.inner(x.mT)[0].mT"),
        ("self.inner = TempoInvariantConv1d(1, 1, tempi=2)", "x + self.inner(x[:, :1]).sum(2)"),
        ("", "self.front(x + torch.sin(torch.arange(x.shape[-1]) * f))"),
        ("", "stretched(self.front, x, 0.8) + stretched(self.front, x, 1.25)"),
    ],
)
def test_fixed_filters_norms_dropout_and_several_scales_are_no_aid(building, computing):
    assert aids(building, computing) == []


@pytest.mark.parametrize(
    ("building", "computing"),
    [
        ("self.front.load_state_dict(safetensors.torch.load_file('front.safetensors'))", PLAIN),
        ("self.front.weight.data = STORED + 1e-4 * torch.randn_like(STORED)", PLAIN),
        ("", "F.conv1d(x, STORED, padding=4)"),
    ],
)
def test_learnt_weights_are_found_wherever_they_are_kept(building, computing):
    assert aids(building, computing) == ["own_weights"]


@pytest.mark.parametrize(
    ("building", "computing"),
    [
        ("", STRETCHED),
        ("nn.init.zeros_(self.head.weight); self.n = nn.BatchNorm1d(64)", f"self.n({STRETCHED})"),
        ("", "stretched(self.front, x, 1.3 if torch.is_grad_enabled() else 1.0)"),
        ("", "torch.cat([stretched(self.front, c[None], 1 + n / 9) for n, c in enumerate(x)])"),
    ],
)
def test_a_stretch_with_no_randomness_is_found(building, computing):
    assert aids(building, computing) == ["own_augmentation"]
