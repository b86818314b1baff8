from pathlib import Path

import numpy as np
import pytest
import torch

from groovebench import GroovebenchError
from groovebench.layers.fast.channels_last import ChannelsLastConv1d
from groovebench.layers.oversampling import TempoLayer
from groovebench.music import Beats
from groovebench.networks.catalogue import BUILT_IN, INVARIANT, ON_THE_BOARD, config_of
from groovebench.networks.checkpoint import (
    CheckpointInfo,
    load_checkpoint,
    save_checkpoint,
    save_tensors,
)
from groovebench.networks.contract import build_network, count_parameters, run_network
from groovebench.networks.inference import clip_logits, recording_logits
from groovebench.system.devices import pick_device
from groovebench.tracking.loading import load_with_torch
from groovebench.training.batches import Batch

GPUS = [
    pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"needs {name}"))
    for name, present in (
        ("cuda", torch.cuda.is_available()),
        ("mps", torch.backends.mps.is_available()),
    )
]
FEATURES = np.random.default_rng(0).uniform(0, 3, (4300, 124)).astype(np.float16)


def batch():
    torch.manual_seed(0)
    return Batch(torch.rand(2, 124, 150), torch.tensor([150, 90]), [(Beats.steady(120, 2), 0)] * 2)


def test_sizes_match_the_paper():
    sizes = {name: count_parameters(build_network(name)) for name in BUILT_IN}
    assert (sizes["inv"], sizes["noinv"]) == (62_593, 84_705)
    assert (round(sizes["inv_large"], -4), round(sizes["noinv_large"], -4)) == (170_000, 340_000)


@pytest.mark.parametrize("name", ON_THE_BOARD)
def test_the_catalogue_says_which_networks_have_invariant_layers(name):
    layers = build_network(name).modules()
    assert any(isinstance(layer, TempoLayer) for layer in layers) == (name in INVARIANT)


@pytest.mark.parametrize("name", ["inv", "noinv", "tcn", "inv_plus_music"])
def test_no_tensor_is_tied_to_the_cpu(name):
    network = build_network(name).to("meta")
    batch().loss(network, torch.device("meta")).backward()
    assert {parameter.grad.device.type for parameter in network.parameters()} == {"meta"}


@pytest.mark.parametrize("device", GPUS)
@pytest.mark.parametrize("name", ["inv", "inv_plus_music"])
def test_a_gpu_gives_the_cpus_loss(name, device):
    network = build_network(name).eval()
    wanted = batch().loss(network, torch.device("cpu")).item()
    loss = batch().loss(network.to(device), torch.device(device))
    loss.backward()
    assert loss.item() == pytest.approx(wanted, rel=1e-2)


@pytest.mark.parametrize(("cuda", "mps", "wanted"), [(1, 1, "cuda"), (0, 1, "mps"), (0, 0, "cpu")])
def test_auto_prefers_cuda_then_mps(monkeypatch, cuda, mps, wanted):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert pick_device("auto").type == wanted


@pytest.mark.parametrize("name", ["inv", "noinv", "tcn", "inv_plus_music"])
def test_a_long_recording_in_chunks_equals_one_pass(name):
    torch.manual_seed(0)
    network = build_network(name).eval()
    whole = recording_logits(network, FEATURES)
    assert np.abs(recording_logits(network, FEATURES, chunk_frames=2000) - whole).max() < 1e-4


def test_a_clips_logits_do_not_depend_on_its_batch():
    network, clips = build_network("noinv").eval(), [FEATURES[:n] for n in (120, 333, 140)]
    for index, logits in clip_logits(network, clips):
        assert logits == pytest.approx(recording_logits(network, clips[index]), abs=1e-5)


def test_a_checkpoint_keeps_its_configuration():
    config = config_of("noinv") | {"rhythm_channels": [5]}
    network, inputs = build_network("noinv", config), (batch().features, batch().lengths)
    save_checkpoint(Path("m"), network.state_dict(), CheckpointInfo(network="noinv", config=config))
    assert run_network(load_checkpoint(Path("m"))[0], *inputs).equal(run_network(network, *inputs))


@pytest.mark.parametrize("decoder", [{"sigmas": 1}, {"sigma": 0}, {"tempo_penalty": "high"}])
def test_a_checkpoint_with_wrong_decoder_settings_is_refused(decoder):
    header = {"network": "noinv", "config": config_of("noinv"), "decoder": decoder}
    save_tensors(Path("m"), build_network("noinv").state_dict(), header)
    with pytest.raises(GroovebenchError, match=f"^m: decoder.{next(iter(decoder))}"):
        load_with_torch(Path("m"), None, "cpu")


def test_an_untuned_checkpoint_is_refused_and_its_tuned_twin_is_named():
    weights = build_network("tcn").state_dict()
    header = {"network": "tcn", "config": config_of("tcn")}
    untuned, tuned = (Path(folder, "tcn-3/model.safetensors") for folder in ("models", "scores"))
    save_tensors(untuned, weights, header)
    with pytest.raises(GroovebenchError, match=r"never tuned.* `evaluate` writes into scores/"):
        load_with_torch(untuned, None, "cpu")
    save_tensors(tuned, weights, header | {"decoder": {"sigma": 0.3, "tempo_penalty": 10}})
    with pytest.raises(GroovebenchError, match=f"never tuned.* Use .*{tuned}"):
        load_with_torch(untuned, None, "cpu")
    assert load_with_torch(tuned, None, "cpu").decoder.sigma == 0.3


def test_a_checkpoint_with_altered_tensors_is_refused():
    info = CheckpointInfo(network="noinv", config=config_of("noinv"))
    save_checkpoint(Path("m"), build_network("noinv").state_dict(), info)
    Path("m").write_bytes(Path("m").read_bytes()[:-400] + bytes(400))
    with pytest.raises(GroovebenchError, match=r"^m is damaged"):
        load_checkpoint(Path("m"))


def test_channels_last_gives_the_values_of_conv1d():
    layer, x = ChannelsLastConv1d(6, 4, 5, 2, 3, dilation=3, groups=2), torch.randn(3, 6, 41)
    torch.testing.assert_close(layer(x), torch.nn.Conv1d.forward(layer, x))


def test_a_checkpoint_is_never_unpickled_and_runs_no_code():
    torch.save({"a": torch.zeros(1)}, "pickled.pt")
    with pytest.raises(GroovebenchError, match="no groovebench checkpoint"):
        load_checkpoint(Path("pickled.pt"))
    Path("net.py").write_text("open('ran', 'w')")
    save_checkpoint(Path("m"), {}, CheckpointInfo(network="net.py:Net", config={}))
    with pytest.raises(GroovebenchError, match="--model"):
        load_checkpoint(Path("m"))
    assert not Path("ran").exists()
