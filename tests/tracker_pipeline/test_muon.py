import pytest
import torch

from pipelines.tracker import muon

pytestmark = pytest.mark.skipif(not hasattr(torch.optim, "Muon"), reason="torch's came in 2.9")


def moves(optimiser):
    """How far eight steps take a wide, a tall and a square matrix, and a row."""
    torch.manual_seed(0)
    weights = [torch.randn(shape) for shape in ((16, 48), (40, 8), (16, 16), (1, 12))]
    start, stepper = torch.cat([w.flatten() for w in weights]), optimiser(weights)
    for step in range(8):
        stepper.param_groups[0]["lr"] = 0.004 * (step + 1)
        for weight in weights:
            weight.grad = torch.randn_like(weight)
        stepper.step()
    return torch.cat([w.flatten() for w in weights]) - start


def torchs(weights):
    return torch.optim.Muon(weights, adjust_lr_fn="match_rms_adamw")


def test_in_bfloat16_it_is_torchs_to_the_bit(monkeypatch):
    monkeypatch.setattr(muon, "has_native_bfloat16", lambda _: True)
    assert torch.equal(moves(muon.Muon), moves(torchs))


def test_in_float32_it_differs_by_rounding_alone(monkeypatch):
    monkeypatch.setattr(muon, "has_native_bfloat16", lambda _: False)
    ours, theirs = moves(muon.Muon), moves(torchs)
    assert 0 < (ours - theirs).norm() / theirs.norm() < 0.03
