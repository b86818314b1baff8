"""The layer under torch's tools, and on each device that is here."""

import copy
import io
import pickle

import pytest
import torch
from torch import func

from groovebench import GroovebenchError, TempoInvariantConv1d
from groovebench.layers.fast import lanes
from groovebench.layers.fft_check import check_layer_on
from groovebench.networks.contract import run_network
from groovebench.system.devices import present_devices, repeatable

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def network():
    torch.manual_seed(1)
    small = {"tempi": 3, "pattern_samples": 10}
    layers = TempoInvariantConv1d(3, 4, **small), TempoInvariantConv1d(4, 2, **small)
    return torch.nn.Sequential(layers[0], torch.nn.Tanh(), layers[1])


def plain(network):
    twin = copy.deepcopy(network)
    twin[0].method = twin[2].method = "direct"
    return twin


def close(found, wanted, share=1e-4):
    torch.testing.assert_close(found, wanted, rtol=0, atol=share * wanted.abs().max().item())


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_autocast_and_half_precision(network, dtype):
    x = torch.randn(2, 3, 130)
    with torch.autocast("cpu", dtype):
        mixed = network(x)
    mixed.sum().backward()
    halved = copy.deepcopy(network).to(dtype)(x.to(dtype))
    assert (mixed.dtype, halved.dtype, network[0].weight.grad.dtype) == (dtype, dtype, x.dtype)
    close(mixed.float(), network(x), 0.03)
    close(halved.float(), network(x), 0.03)


@pytest.mark.parametrize("frames", [70, 500])
def test_gradients_for_each_sample_by_vmap(network, frames):
    x, weights = torch.randn(3, 3, frames), dict(network.named_parameters())

    def by_sample(model):
        gradient = func.grad(
            lambda w, one: func.functional_call(model, w, one[None]).square().sum()
        )
        return func.vmap(gradient, (None, 0))(weights, x)["0.weight"]

    close(by_sample(network), by_sample(plain(network)))


def test_forward_mode_batched_and_second_derivatives(network):
    x = torch.randn(1, 3, 12, dtype=torch.double, requires_grad=True)
    options = {"fast_mode": True, "check_batched_grad": True}
    assert torch.autograd.gradcheck(network.double(), x, check_forward_ad=True, **options)
    assert torch.autograd.gradgradcheck(network, x, fast_mode=True)


def test_a_frozen_layer_passes_gradients_on(network):
    x = torch.randn(2, 3, 50, requires_grad=True)
    network.requires_grad_(False)
    close(*(torch.autograd.grad(model(x).sum(), x)[0] for model in (network, plain(network))))


def test_saved_graphs_serve_other_sizes_and_leave_the_layer_whole(network):
    x, other, file = torch.randn(2, 3, 333), torch.randn(5, 3, 61), io.BytesIO()
    torch.jit.save(torch.jit.trace(network, x), file)
    free = {0: torch.export.Dim("batch", max=64), 2: torch.export.Dim("frames", min=2)}
    graphs = [
        torch.jit.load(io.BytesIO(file.getvalue())),
        torch.export.export(network, (x,), dynamic_shapes=(free,)).module(),
        torch.fx.symbolic_trace(network),
    ]
    assert type(network(x)) is torch.Tensor
    for graph in graphs:
        close(graph(other), network(other))
    with pytest.raises(GroovebenchError, match=r"Use torch\.export"):
        torch.jit.script(network)


def test_it_compiles_into_one_graph(network):
    compiled = torch.compile(network, fullgraph=True, backend="aot_eager")
    for frames in (90, 301):
        x = torch.randn(2, 3, frames, requires_grad=True)
        close(*(torch.autograd.grad(m(x).square().sum(), x)[0] for m in (compiled, network)))


def test_use_adds_nothing_to_a_pickle(network):
    before = pickle.dumps(network)
    with torch.no_grad():
        network(torch.randn(1, 3, 200))
    assert len(pickle.dumps(network)) == pytest.approx(len(before), abs=100)


def test_no_batch_an_empty_batch_and_the_wrong_type(network):
    x = torch.randn(3, 40)
    close(network[0](x), network[0](x[None])[0])
    assert network(torch.zeros(0, 3, 40)).shape == (0, 2, 3, 40)
    with pytest.raises(GroovebenchError, match="float64"):
        network(x[None].double())


def test_threads_change_no_bit(network):
    x, found = torch.randn(2, 3, 140), []
    for threads in (1, 3):
        with repeatable(x.device, threads):
            y = network[0](x)
            found.append(torch.autograd.grad(y, network[0].weight, y.detach())[0])
    assert found[0].equal(found[1])


@pytest.mark.parametrize("device", present_devices())
def test_the_fast_form_is_right_on_each_device(network, device):
    x = torch.randn(2, 3, 700)
    wanted = plain(network)(x)
    close(network.to(device)(x.to(device)).cpu(), wanted, 0.01)
    check_layer_on(torch.device(device))


def test_doctor_fails_on_a_device_that_drops_the_conjugate(cli, monkeypatch):
    products = lanes.products
    monkeypatch.setattr(lanes, "products", lambda a, b, _: products(a, b, False))
    said = cli("doctor", code=1).out
    assert "MISSING  torch on cpu: TempoInvariantConv1d gives wrong gradients" in said


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (torch.cuda.OutOfMemoryError("CUDA out of memory."), "^Out of memory"),
        (RuntimeError("CUDA error: no kernel image is available"), "no kernels for this GPU"),
        (None, "^Out of memory"),
    ],
)
def test_the_machines_faults_are_not_blamed_on_the_network(error, message):
    class Net(torch.nn.Module):
        def forward(self, x):
            if error:
                raise error
            return torch.empty(2**50)

    with pytest.raises(GroovebenchError, match=message):
        run_network(Net(), torch.zeros(1, 64, 9), torch.tensor([9]))


def test_cudas_determinism_flags_hold_for_a_run_and_no_longer():
    def flags():
        return torch.backends.cudnn.deterministic, torch.are_deterministic_algorithms_enabled()

    with repeatable(torch.device("cuda")):
        assert flags() == (True, True)
    assert flags() == (False, False)
