"""The tempo-invariant convolution of Di Giorgi, Mauch and Levy (ISMIR 2020)."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Literal, NoReturn

import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.errors import GroovebenchError, describe
from groovebench.layers.fast import spectral, spectral_cpu
from groovebench.layers.fast.constants import psi_like
from groovebench.layers.scaling import TempoGrid
from groovebench.system.devices import device_fault

_HALVES = (torch.float16, torch.bfloat16)


class TempoInvariantConv1d(nn.Module):
    """Learn patterns in musical time, and correlate the input with them at every tempo.

    The input is (batch, in, frames), or (batch, in, tempi, frames) when layers are stacked, and the
    output is (batch, out, tempi, frames). `weight` is (out, in, pattern_samples): it spans `beats`
    beats, centred on the output frame. Tempo j has the beat period
    `shortest_beat_s * 2 ** (j / tempi_per_octave)`; a larger `alpha` smooths less across tempi.
    `method="direct"` gives the same values through `conv1d`, far more slowly.

    >>> TempoInvariantConv1d(32, 16)(torch.zeros(2, 32, 600)).shape
    torch.Size([2, 16, 25, 600])
    """

    def __init__(
        self,
        in_channels: int,
        out_channels: int,
        *,
        tempi_per_octave: float = TempoGrid.tempi_per_octave,
        shortest_beat_s: float = TempoGrid.shortest_beat_s,
        tempi: int = TempoGrid.tempi,
        pattern_samples: int = TempoGrid.pattern_samples,
        beats: float = TempoGrid.beats,
        alpha: float = TempoGrid.alpha,
        frame_rate: float = TempoGrid.frame_rate,
        bias: bool = True,
        method: Literal["fft", "direct"] = "fft",
        device: torch.device | str | None = None,
        dtype: torch.dtype | None = None,
    ) -> None:
        super().__init__()
        self.grid = TempoGrid(
            tempi_per_octave, shortest_beat_s, tempi, pattern_samples, beats, alpha, frame_rate
        )
        if min(in_channels, out_channels, *self.grid.measures) <= 0:
            raise GroovebenchError(f"Channels and all of {self.grid} must be positive.")
        if method not in ("fft", "direct"):
            raise GroovebenchError(f"method must be 'fft' or 'direct', not {method!r}.")
        self.in_channels, self.out_channels, self.method = in_channels, out_channels, method
        kind: dict[str, Any] = {"device": device, "dtype": dtype}
        self.weight = nn.Parameter(torch.empty(out_channels, in_channels, pattern_samples, **kind))
        self.bias = nn.Parameter(torch.empty(out_channels, **kind)) if bias else None
        self.reset_parameters()

    def reset_parameters(self) -> None:
        bound = 1 / math.sqrt(self.in_channels * self.grid.pattern_samples)
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -bound, bound)

    def extra_repr(self) -> str:
        return f"{self.in_channels}, {self.out_channels}, {self.grid}"

    def kernels(self) -> Tensor:
        """The pattern at every tempo, in frames: (tempi, out, in, 2 * reach + 1)."""
        return _kernels(self.weight, self.grid)

    def forward(self, x: Tensor) -> Tensor:
        return _tempo_conv(x, self.weight, self.bias, self.grid.measures, self.method)

    def __prepare_scriptable__(self) -> NoReturn:
        raise GroovebenchError(
            "torch.jit.script cannot read TempoInvariantConv1d, whose scaling tensor comes from "
            "NumPy. Use torch.export, torch.jit.trace or torch.compile."
        )


def _tempo_conv(
    x: Tensor, weight: Tensor, bias: Tensor | None, measures: tuple[Any, ...], method: str
) -> Tensor:
    grid, traced = TempoGrid(*measures), torch.jit.is_tracing()  # type: ignore[attr-defined, no-untyped-call]
    if x.ndim == 2:
        return _tempo_conv(x[None], weight, bias, measures, method)[0]
    channels = weight.shape[1]
    if not traced and tuple(x.shape[1:-1]) not in ((channels,), (channels, grid.tempi)):
        raise GroovebenchError(
            f"TempoInvariantConv1d takes (batch, {channels}, frames) or "
            f"(batch, {channels}, {grid.tempi}, frames), not {tuple(x.shape)}."
        )
    device, dtype = x.device.type, weight.dtype
    if device != "meta" and torch.is_autocast_enabled(device) and dtype != torch.float64:
        dtype = torch.get_autocast_dtype(device)
    elif x.dtype != dtype:
        raise GroovebenchError(
            f"TempoInvariantConv1d has {dtype} weights and got {x.dtype}. Convert one of them."
        )
    # A saved graph must serve any length, and runtimes that have no complex numbers.
    saved = traced or torch.compiler.is_exporting()
    if method == "direct" or saved or not x.numel() or not _fast_path_works(str(x.device)):
        y = _direct(x, weight, grid)
    elif dtype in _HALVES and device != "meta":  # Fourier transforms need single precision
        with torch.autocast(device, enabled=False):
            y = _fast(x.float(), weight.float(), grid)
    else:
        y = _fast(x, weight, grid)
    if bias is not None:
        # A second output would cost a tenth of the layer's time.
        is_spare = not saved and not y.requires_grad and spectral_cpu.is_plain(y, bias)
        y = y.add_(bias[:, None, None]) if is_spare else y + bias[:, None, None]
    return y.to(dtype)


torch.fx.wrap("_tempo_conv")


def _kernels(weight: Tensor, grid: TempoGrid) -> Tensor:
    return torch.einsum("snm,oim->soin", psi_like(weight, grid), weight)


def _direct(x: Tensor, weight: Tensor, grid: TempoGrid) -> Tensor:
    groups = 1 if x.ndim == 3 else grid.tempi
    rows = x if x.ndim == 3 else x.transpose(1, 2).flatten(1, 2)
    kernels = _kernels(weight, grid).flatten(0, 1)
    y = functional.conv1d(rows, kernels, padding=grid.reach, groups=groups)
    return torch.unflatten(y, 1, (grid.tempi, weight.shape[0])).transpose(1, 2)


def _fast(x: Tensor, weight: Tensor, grid: TempoGrid) -> Tensor:
    on_cpu = x.device.type == "cpu" and spectral_cpu.is_plain(x, weight)
    circular = spectral_cpu.circular if on_cpu else spectral.circular
    return spectral.overlap_save(x if x.ndim == 4 else x[:, :, None], weight, grid, circular)


def _fast_path_works(device: str) -> bool:
    return device in ("cpu", "meta") or _passes_once(device)


# What `torch.compiler.assume_constant_result` does, without its slow import.
_fast_path_works._dynamo_marked_constant = True  # type: ignore[attr-defined]


@cache
def _passes_once(device: str) -> bool:
    # A new thread is free of the caller's autocast, inference mode and transforms.
    with ThreadPoolExecutor(1) as pool:
        problem = pool.submit(fast_path_problem, torch.device(device)).result()
    if problem:
        warnings.warn(f"{problem}, so the layer uses its slow, plain form there.", stacklevel=2)
    return not problem


def fast_path_problem(device: torch.device) -> str | None:
    """Compare the fast path's values and gradients on `device` with the plain form's on the CPU."""
    grid, random = TempoGrid(tempi=3, pattern_samples=8), torch.Generator().manual_seed(0)

    def outcome(form: Any, place: torch.device, *tensors: Tensor) -> list[Tensor]:
        x, weight, upstream = (tensor.detach().to(place).requires_grad_() for tensor in tensors)
        y = form(x, weight, grid)
        return [part.cpu() for part in (y, *torch.autograd.grad(y, [x, weight], upstream))]

    for shape in ((2, 3, 90), (2, 3, grid.tempi, 400)):
        sizes = shape, (4, 3, grid.pattern_samples), (2, 4, grid.tempi, shape[-1])
        tensors = [torch.randn(size, generator=random, dtype=torch.float32) for size in sizes]
        try:
            found = outcome(_fast, device, *tensors)
        except (RuntimeError, TypeError) as error:
            if fault := device_fault(error):
                raise fault from error
            return f"TempoInvariantConv1d's fast path fails on {device} ({describe(error)})"
        wanted = outcome(_direct, torch.device("cpu"), *tensors)
        for name, a, b in zip(("values", "gradients", "gradients"), found, wanted, strict=True):
            if not (a - b).abs().max() <= 0.01 * b.abs().max():
                return f"TempoInvariantConv1d's fast path gives wrong {name} on {device}"
    return None
