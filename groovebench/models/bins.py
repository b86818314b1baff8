"""Fourier transforms from (batch, channels, tempi, frames) to (tempi, bins, batch, channels).

Autograd would get these gradients right by itself, but in a memory layout that sends the batched
matrix product between them down a much slower path.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional


def to_bins(signal: Tensor, size: int) -> Tensor:
    """Transform a signal padded with zeros to an even `size`."""
    spectrum: Tensor = _ToBins.apply(signal, size)  # type: ignore[no-untyped-call]
    return spectrum


def from_bins(spectrum: Tensor, keep: slice) -> Tensor:
    """Transform back, and return the frames in `keep`."""
    signal: Tensor = _FromBins.apply(spectrum, keep)  # type: ignore[no-untyped-call]
    return signal


def _forward(signal: Tensor, size: int, norm: str) -> Tensor:
    spectrum: Tensor = torch.fft.rfft(signal, size, norm=norm)
    return spectrum.permute(2, 3, 0, 1).contiguous()


def _inverse(spectrum: Tensor, norm: str) -> Tensor:
    signal: Tensor = torch.fft.irfft(spectrum.permute(2, 3, 0, 1).contiguous(), norm=norm)
    return signal


class _ToBins(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, signal: Tensor, size: int) -> Tensor:
        ctx.frames = signal.shape[-1]
        return _forward(signal, size, "backward")

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        halved = gradient.clone()
        # The inverse counts these bins twice, for their mirror images.
        torch.view_as_real(halved)[:, 1:-1] *= 0.5
        return _inverse(halved, "forward")[..., : ctx.frames], None


class _FromBins(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, spectrum: Tensor, keep: slice) -> Tensor:
        ctx.size, ctx.start = 2 * (spectrum.shape[1] - 1), keep.start
        return _inverse(spectrum, "backward")[..., keep]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        padded = functional.pad(gradient, (ctx.start, ctx.size - ctx.start - gradient.shape[-1]))
        spectrum = _forward(padded, ctx.size, "forward")
        torch.view_as_real(spectrum)[:, 1:-1] *= 2
        return spectrum, None
