"""Finding the usual faults of a new network in seconds, before an hour is spent training it."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.errors import GroovebenchError, describe
from groovebench.networks.contract import bands_of, build_network, count_parameters, run_network
from groovebench.networks.device_check import LENGTHS, tensors_left_on_cpu
from groovebench.system.devices import device_fault

_FRAMES = 560
_SILENCE = 3000  # frames: more than any local network sees
_TOLERANCE = 1e-3


def check_network(spec: str) -> str:
    """Return a line that describes the network, or raise with the fault and its fix."""
    torch.manual_seed(0)
    network = build_network(spec)
    features = 3 * torch.rand(3, bands_of(network), _FRAMES) ** 3
    features[2] = 0

    def logits(batch: Tensor, length: int | None = None) -> Tensor:
        values = run_network(network, batch, torch.full((len(batch),), length or batch.shape[-1]))
        if not values.isfinite().all():
            raise GroovebenchError(
                f"{spec} returns NaN or infinity. Features are 0 in silence: add a small number "
                "before any logarithm, root or division."
            )
        return values

    shape = logits(features).shape
    _check_gradients(spec, network, logits(features))
    network.eval()
    with torch.no_grad():
        logits(features[:1, :, :150])  # it must take other lengths too
        together = logits(features)[:1]
        alone = logits(features[:1])
        if _differ(alone, logits(features[:1]), alone):
            raise GroovebenchError(
                f"{spec} gives different answers for the same input. Use randomness, such as "
                "dropout, only while `self.training` is true."
            )
        if _differ(alone, together, alone):
            raise GroovebenchError(
                f"{spec} lets one clip's answer depend on others in its batch. Take no statistics "
                "over dimension 0, and give recurrent layers batch_first=True."
            )
        short, long = (
            logits(functional.pad(features[:1], (0, extra)), _FRAMES)[..., :_FRAMES]
            for extra in (_SILENCE, 2 * _SILENCE)
        )
        if _differ(short, long, alone):
            raise GroovebenchError(
                f"{spec} depends on how much padding follows a clip, as a mean or attention over "
                "all frames does. Use local operations, or take `lengths` in forward(features, "
                "lengths) and mask the frames past each of lengths.to(features.device)."
            )
    outputs = "downbeats and beats" if shape[1] == 2 else "downbeats"
    axis = f"at {shape[2]} tempi" if shape[2] > 1 else "with no tempo axis"
    verdict = (
        f"{Path(spec).name} is ready: {count_parameters(network):,} parameters, {outputs} {axis}."
    )
    stranded = tensors_left_on_cpu(build_network(spec))
    if LENGTHS in stranded:
        verdict += (
            "\nIt will fail on a GPU, because `lengths` is always on the CPU. "
            "Make masks from lengths.to(features.device)."
        )
    if others := [name for name in stranded if name != LENGTHS]:
        verdict += (
            f"\nIt will fail on a GPU, because `.to()` leaves behind {' and '.join(others)}. "
            "Use register_buffer or nn.ModuleList, or move it to the device of the features."
        )
    return verdict


def _differ(first: Tensor, second: Tensor, typical: Tensor) -> bool:
    """An untrained network's output varies little, so differences count against that variation."""
    allowed = _TOLERANCE * typical.std(-1).max() + 1e-5 * typical.abs().max()
    return bool((first - second).abs().max() > allowed)


def _check_gradients(spec: str, network: nn.Module, logits: Tensor) -> None:
    if not count_parameters(network) or not logits.requires_grad:
        raise GroovebenchError(
            f"{spec} has nothing to train. Keep its layers as attributes, and do not detach its "
            "output. A finished tracker is a function of (audio, sample_rate)."
        )
    try:
        logits.square().mean().backward()
    except RuntimeError as error:
        raise device_fault(error) or GroovebenchError(
            f"{spec} fails in the backward pass ({describe(error)}). Avoid in-place operations."
        ) from error
    for name, parameter in network.named_parameters():
        if parameter.grad is not None and not parameter.grad.isfinite().all():
            raise GroovebenchError(
                f"{spec} has a NaN or infinite gradient in {name}. Add a small number before any "
                "root or division."
            )
