"""Checking a device's Fourier transforms, on which the tempo-invariant layer relies."""

from collections.abc import Callable

import torch
from torch import Tensor

from groovebench.errors import GroovebenchError, describe
from groovebench.layers.fast.dispatch import correlate_by_fft
from groovebench.layers.scaling import TempoGrid
from groovebench.layers.tempo_conv import correlate_directly
from groovebench.system.devices import device_fault

_GRID = TempoGrid(tempi=3, pattern_samples=8)
_INPUT_SHAPES = (2, 3, 90), (2, 3, _GRID.tempi, 400)  # one transform, and several blocks
_TOLERANCE = 0.01  # of the largest value
_ADVICE = 'Update torch, use another device, or give the layer method="direct".'


def check_layer_on(device: torch.device) -> None:
    """Raise unless the fast form on `device` agrees with the direct form on the CPU."""
    for shape in _INPUT_SHAPES:
        try:
            found = _values_and_gradients(correlate_by_fft, shape, device)
        except (RuntimeError, TypeError) as error:
            raise device_fault(error) or GroovebenchError(
                f"TempoInvariantConv1d fails on {device} ({describe(error)}). {_ADVICE}"
            ) from error
        wanted = _values_and_gradients(correlate_directly, shape, torch.device("cpu"))
        for name, right in wanted.items():
            if not (found[name].cpu() - right).abs().max() <= _TOLERANCE * right.abs().max():
                raise GroovebenchError(
                    f"TempoInvariantConv1d gives wrong {name} on {device}. {_ADVICE}"
                )


def _values_and_gradients(
    correlate: Callable[[Tensor, Tensor, TempoGrid], Tensor],
    shape: tuple[int, ...],
    device: torch.device,
) -> dict[str, Tensor]:
    random = torch.Generator().manual_seed(0)
    x = torch.randn(shape, generator=random).to(device).requires_grad_()
    weight = torch.randn(4, 3, _GRID.pattern_samples, generator=random).to(device).requires_grad_()
    y = correlate(x, weight, _GRID)
    upstream = torch.randn(y.shape, generator=random).to(device)
    for_x, for_weight = torch.autograd.grad(y, [x, weight], upstream)
    return {"values": y, "gradients of its input": for_x, "gradients of its weights": for_weight}
