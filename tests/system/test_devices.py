"""What a GPU would meet, as far as torch's `meta` device and stand-ins for CUDA can show it."""

from pathlib import Path

import pytest
import torch
from torch import nn
from torch.utils._python_dispatch import TorchDispatchMode

from benchmarks.gpu import NETWORKS, gpu
from groovebench import GroovebenchError, TempoInvariantConv1d
from groovebench.layers.fast import constants
from groovebench.networks.contract import build_network, run_network
from groovebench.networks.device_check import tensors_left_on_cpu
from groovebench.system import devices, gpus

# torch has no repeatable CUDA form of these: see `torch.use_deterministic_algorithms`.
UNREPEATABLE = (
    "upsample_",
    "adaptive_",
    "reflection_pad",
    "avg_pool3d",
    "grid_sampler",
    "nll_loss",
)


@pytest.fixture
def two_gpus(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)


@pytest.mark.usefixtures("two_gpus", "tiny_params")
def test_a_gpu_that_is_not_there_stops_a_run_before_it_renders(cli, monkeypatch):
    monkeypatch.setenv("GROOVEBENCH_DEVICE", "cuda:7")
    cli("stage", "inputs", "paper", error="torch sees 2 GPU(s)")
    cli("demo", "--tiny", error="GROOVEBENCH_DEVICE")
    assert not list(Path().rglob("*.npy"))


def test_a_gpu_that_torch_cannot_use_is_not_passed_over_in_silence(monkeypatch):
    monkeypatch.setattr(devices, "present_devices", lambda: ["cpu"])
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(devices.shutil, "which", lambda name: name)
    assert "no driver new enough for CUDA 13.0" in devices.try_device("auto")
    assert devices.try_device("cpu") == "Networks run on the CPU."


@pytest.mark.usefixtures("two_gpus")
def test_workers_take_the_gpus_in_turn_and_keep_the_cores_busy(monkeypatch, tmp_path):
    monkeypatch.setattr(gpus.tempfile, "gettempdir", lambda: tmp_path)
    monkeypatch.setattr(gpus, "cpu_count", lambda: 32)
    first_of_each_worker, held = gpus._place_in_line.__wrapped__, []

    def new_worker():
        held.append(first_of_each_worker())
        return held[-1]

    monkeypatch.setattr(gpus, "_place_in_line", new_worker)
    assert [gpus.worker_device("auto").index for _ in range(3)] == [0, 1, 0]
    held[1][1].release()
    assert [gpus.worker_device(name).index for name in ("cuda", "cuda:0")] == [1, 0]
    assert (
        gpus.processes_for(torch.device("cuda")) * gpus.host_threads(torch.device("cuda:1")) == 32
    )


@pytest.mark.parametrize("name", NETWORKS)
def test_our_networks_use_only_what_cuda_can_repeat(name):
    used = set()

    class Log(TorchDispatchMode):
        def __torch_dispatch__(self, func, types, args=(), kwargs=None):
            used.add(func.__name__)
            return func(*args, **kwargs or {})

    network, features = build_network(name), torch.rand(2, 64, 40)
    with Log():
        run_network(network, features, torch.tensor([40, 9])).sum().backward()
    assert not [op for op in used if any(word in op for word in UNREPEATABLE)]
    assert any("backward" in op for op in used)
    assert tensors_left_on_cpu(network) == []


def test_a_strict_run_allows_no_unrepeatable_form():
    with devices.repeatable(torch.device("cuda"), strict=True):
        assert not torch.is_deterministic_algorithms_warn_only_enabled()


def test_denormal_numbers_are_zero_within_a_run_and_nowhere_else():
    smallest = torch.tensor(torch.finfo().tiny)
    with devices.repeatable(torch.device("cpu")):
        assert (smallest / 2).item() == 0
    assert (smallest / 2).item() > 0


def test_the_layer_uploads_its_constants_once():
    layer, x = TempoInvariantConv1d(2, 2, device="meta"), torch.empty(1, 2, 60, device="meta")
    with torch.inference_mode():
        layer(x)
    uploads = constants._cached_constant.cache_info().misses
    layer(x).sum().backward()
    assert constants._cached_constant.cache_info().misses == uploads > 0


class Net(nn.Module):
    def __init__(self, answer):
        super().__init__()
        self.conv, self.answer = nn.Conv1d(64, 1, 1), answer
        self.gain, self.listed, self.scalar = torch.ones(1), [nn.Conv1d(1, 1, 1)], torch.tensor(2.0)
        self.register_buffer("bias", torch.ones(1))

    def forward(self, x, lengths):
        return self.answer(self, self.conv(x)[:, 0], lengths)


def packed(_, y, lengths):
    pack = nn.utils.rnn.pack_padded_sequence(y, lengths, batch_first=True, enforce_sorted=False)
    return y + pack.data.sum()


HONEST = [
    packed,
    lambda net, y, n: y * (torch.arange(y.shape[1], device=y.device) < n.to(y.device)[:, None]),
    lambda net, y, n: y * (torch.arange(y.shape[1]) < n[:, None]).to(y.device) / n.max(),
    lambda net, y, n: y * net.gain.to(y.device) + net.gain.type_as(y),
    lambda net, y, n: y * net.scalar + net.bias + y.new_ones(1),
    lambda net, y, n: y[:, torch.arange(y.shape[1])],
]


@pytest.mark.parametrize("answer", HONEST)
def test_honest_networks_are_not_named_and_run_on_another_device(answer):
    assert tensors_left_on_cpu(Net(answer)) == []
    if answer is not packed:  # `meta` cannot pack
        features = torch.empty(2, 64, 9, device="meta")
        assert run_network(Net(answer).to("meta"), features, torch.tensor([9, 4])).is_meta


def test_lengths_are_a_plain_tensor_on_the_cpu():
    seen = []
    network = Net(lambda net, y, lengths: seen.append(lengths) or y).to("meta")
    run_network(network, torch.empty(2, 64, 9, device="meta"), torch.tensor([9, 4]))
    assert [(type(n), n.device.type, n.tolist()) for n in seen] == [(torch.Tensor, "cpu", [9, 4])]


def test_a_mask_from_unmoved_lengths_fails_with_its_fix():
    network = Net(lambda net, y, lengths: y / lengths[:, None]).to("meta")
    with pytest.raises(GroovebenchError, match=r"use lengths\.to\(features\.device\)"):
        run_network(network, torch.empty(2, 64, 9, device="meta"), torch.tensor([9, 4]))


class PackedRnn(nn.Module):
    def __init__(self):
        super().__init__()
        self.rnn = nn.LSTM(64, 3, bidirectional=True)

    def forward(self, x, lengths):
        packed = nn.utils.rnn.pack_padded_sequence(x.mT, lengths, True, enforce_sorted=False)
        y = nn.utils.rnn.pad_packed_sequence(self.rnn(packed)[0], True, total_length=x.shape[-1])
        return y[0].sum(-1)


@pytest.mark.parametrize("device", devices.present_devices())
def test_a_packed_rnn_runs_on_each_device_and_is_not_named(device):
    assert tensors_left_on_cpu(PackedRnn()) == []
    features = torch.rand(2, 64, 9, device=device)
    logits = run_network(PackedRnn().to(device), features, torch.tensor([4, 9]))
    assert (logits[:, 0, 0] != 0).sum(-1).tolist() == [4, 9]


@pytest.mark.parametrize(
    ("answer", "named"),
    [
        (lambda net, y, n: y * net.gain.exp(), "self.gain"),
        (lambda net, y, n: y * net.gain.to(y.device) + net.gain, "self.gain"),
        (lambda net, y, n: net.listed[0](y[:, None]), "self.listed"),
        (lambda net, y, n: y + torch.arange(y.shape[1]), "a tensor that forward makes"),
        (lambda net, y, n: y * (torch.arange(y.shape[1]) < n[:, None]), "`lengths`"),
        (lambda net, y, n: y / n[:, None], "`lengths`"),
    ],
)
def test_a_tensor_that_would_stay_on_the_cpu_is_named(answer, named):
    [found] = tensors_left_on_cpu(Net(answer))
    assert found.startswith(named)


def test_the_gpu_benchmark_in_miniature_with_a_thread_beside_the_device(monkeypatch):
    plain = gpu("cpu", networks=["noinv"], steps=2, clips=2)["networks"]["noinv"]
    for module in ("training.loop", "evaluation.network_predictions"):
        monkeypatch.setattr(f"groovebench.{module}.host_threads", lambda device: 2)
    found = gpu("cpu", networks=["noinv", "inv"], steps=2, clips=2)["networks"]
    assert all(row["repeats"] and row["agrees_with_cpu"] for row in found.values())
    assert found["noinv"]["validation_loss"] == plain["validation_loss"]
    assert min(found["inv"]["steps_a_second"], found["inv"]["audio_hours_a_second"]) > 0
