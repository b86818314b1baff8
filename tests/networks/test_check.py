from pathlib import Path

import pytest

from groovebench.board.fairness import uses_randomness

NETWORK = """
import torch

class Net(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.conv = torch.nn.Conv1d(64, 1, 5, padding=2)

    def forward(self, x, lengths):
        y = self.conv(x)[:, 0]
        return {}
"""
MASKED_MEAN = "(y * (torch.arange(y.shape[1]) < lengths[:, None])).sum(1, True) / lengths[:, None]"


@pytest.mark.parametrize("answer", ["y", "y[:, None].expand(-1, 25, -1)", f"y - {MASKED_MEAN}"])
def test_sound_networks_pass(cli, answer):
    Path("net.py").write_text(NETWORK.format(answer))
    assert "is ready: 321 parameters" in cli("check", "net.py:Net").out


def test_a_mask_that_would_stay_on_the_cpu_comes_with_its_fix(cli):
    Path("net.py").write_text(NETWORK.format(f"y - {MASKED_MEAN}"))
    assert "Make masks from lengths.to(features.device)" in cli("check", "net.py:Net").out
    Path("moved.py").write_text(NETWORK.format("y / lengths.to(x.device)[:, None]"))
    assert "GPU" not in cli("check", "moved.py:Net").out


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        ("y[:, ::2]", "pad convolutions"),
        ("y[:, :, None]", "keep time last"),
        ("y, y", "returned tuple"),
        ("y + x.log().mean(1)", "NaN or infinity"),
        ("y + (y * 0).sqrt()", "NaN or infinite gradient"),
        ("y - y.mean(1, True)", "padding"),
        ("y - y.mean(0)", "others in its batch"),
        ("y + torch.rand_like(y)", "different answers"),
        ("y.detach()", "nothing to train"),
        ("y.view(len(y), 560)", "any number of frames"),
        ("y +", "fails on import"),
    ],
)
def test_faults_come_with_their_fix(cli, answer, advice):
    Path("net.py").write_text(NETWORK.format(answer))
    cli("check", "net.py:Net", error=advice)


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        ("[[1, 2, 3]]", "flat list"),
        ("[[1, 0.5]]", "seconds first"),
        ("[44100]", "seconds"),
        ("1 / 0", "ZeroDiv"),
    ],
)
def test_faulty_trackers(cli, answer, advice):
    Path("t.py").write_text(f"def track(audio, rate):\n    return {answer}")
    cli("check", "t.py:track", error=advice)


@pytest.mark.parametrize("name", ["inv", "noinv", "tcn", "transformer", "inv_plus", "noinv_plus"])
def test_the_built_in_networks_pass_and_are_fair(cli, name):
    assert "Division: one_tempo" in cli("check", name).out


@pytest.mark.parametrize(
    ("answer", "division"),
    [
        ("torch.nn.functional.dropout(y, 0.5, self.training)", "one_tempo"),
        ("torch.nn.functional.dropout1d(y[:, None], 0.5, self.training)", "one_tempo"),
        ("y + self.training * torch.randn_like(y)", "open"),
        ("y.flip(1) if self.training and torch.rand(()) < 1e-9 else y", "open"),
        ("y.flip(1) if self.training and __import__('random').random() < 1e-9 else y", "open"),
        ("y + self.training * __import__('numpy').random.default_rng().normal(0, 9)", "open"),
    ],
)
def test_randomness_other_than_dropout_leads_to_open(cli, answer, division):
    Path("net.py").write_text(NETWORK.format(answer))
    told = cli("check", "net.py:Net").out.splitlines()[-1]
    assert told.startswith(f"Division: {division}")
    assert ("open" in told) == (division == "open")


@pytest.mark.parametrize(
    ("layer", "pick"),
    [("GRU(64, 64, 2, dropout=0.5", "[0]"), ("TransformerEncoderLayer(64, 2, 8, 0.5", "")],
)
def test_dropout_inside_torch_layers_is_dropout(layer, pick):
    text = NETWORK.format(f"self.conv(self.inner(x.mT){pick}.mT)")
    inner = f"self.inner = torch.nn.{layer}, batch_first=True)\n        self.conv ="
    Path("net.py").write_text(text.replace("self.conv =", inner))
    assert not uses_randomness("net.py:Net")


def test_wrong_names_get_suggestions(cli):
    Path("net.py").write_text(NETWORK.format("y"))
    cli("check", "net.py:net", error="Did you mean 'Net'")
    cli("check", "no_inv", error="Did you mean 'noinv'")
    cli("check", "gone.py:Net", error="gone.py does not exist")


def test_an_installed_package_can_register_a_model(cli, monkeypatch, tmp_path):
    Path("their_nets.py").write_text(NETWORK.format("y"))
    Path("their-1.dist-info").mkdir()
    Path("their-1.dist-info/METADATA").write_text("Name: their\nVersion: 1\n")
    Path("their-1.dist-info/entry_points.txt").write_text(
        "[groovebench.models]\nt = their_nets:Net"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "is ready" in cli("check", "t").out
