"""Choosing the tempo-invariant layer's fastest form under autocast, tracing and torch.func."""

import torch
from torch import Tensor

from groovebench.errors import GroovebenchError
from groovebench.layers.fast import spectral, spectral_cpu
from groovebench.layers.scaling import TempoGrid


def is_tracing() -> bool:
    """Whether `torch.jit.trace` is running. It warns of every test of a shape."""
    return bool(torch.jit.is_tracing())  # type: ignore[attr-defined, no-untyped-call]


def _is_saving_graph() -> bool:
    return is_tracing() or torch.compiler.is_exporting()


def can_use_fft(x: Tensor) -> bool:
    """A saved graph must serve any length, and runtimes that have no complex numbers."""
    return not _is_saving_graph() and x.numel() > 0


def output_dtype(x: Tensor, weight: Tensor) -> torch.dtype:
    """The type that torch's convolutions would return."""
    device = x.device.type
    if device != "meta" and torch.is_autocast_enabled(device) and weight.dtype != torch.float64:
        return torch.get_autocast_dtype(device)
    if x.dtype != weight.dtype:
        raise GroovebenchError(
            f"TempoInvariantConv1d has {weight.dtype} weights and got {x.dtype}. "
            "Convert one of them."
        )
    return weight.dtype


def correlate_by_fft(x: Tensor, weight: Tensor, grid: TempoGrid) -> Tensor:
    """The values of `tempo_conv.correlate_directly`, in at least single precision."""
    if output_dtype(x, weight) in (torch.float16, torch.bfloat16) and not x.is_meta:
        with torch.autocast(x.device.type, enabled=False):
            return correlate_by_fft(x.float(), weight.float(), grid)
    if x.ndim == 3:
        x = x[:, :, None]
    on_cpu = x.device.type == "cpu" and spectral_cpu.is_plain(x, weight)
    circular = spectral_cpu.circular if on_cpu else spectral.circular
    return spectral.overlap_save(x, weight, grid, circular)


def add_bias(y: Tensor, bias: Tensor) -> Tensor:
    """In place where nothing else needs `y`: a copy would cost a tenth of the layer's time."""
    if not _is_saving_graph() and not y.requires_grad and spectral_cpu.is_plain(y, bias):
        return y.add_(bias[:, None, None])
    return y + bias[:, None, None]
