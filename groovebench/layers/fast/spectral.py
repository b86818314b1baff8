"""The tempo-invariant correlation in the frequency domain, in plain torch operations.

It runs on any device and under torch's transforms. `spectral_cpu.py` is the faster twin.
"""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from groovebench.layers.fast.constants import tap_spectra_like
from groovebench.layers.scaling import TempoGrid

# Correlates a signal, padded with zeros to a size, around a circle, and keeps some of the frames.
Circular = Callable[[Tensor, Tensor, TempoGrid, int, slice], Tensor]


def overlap_save(x: Tensor, weight: Tensor, grid: TempoGrid, circular: Circular) -> Tensor:
    """Take (batch, in, 1 or tempi, frames) to (batch, out, tempi, frames)."""
    frames = x.shape[-1]
    reach = grid.reach
    # A compiled graph serves many lengths, so its blocks must not depend on the length.
    if not torch.compiler.is_compiling() and frames <= 8 * reach:
        # One side's zeros serve the other side too, as the transform is circular.
        size = _fft_size(max(frames, reach + 1) + reach)
        return circular(x, weight, grid, size, slice(0, frames))
    size = _fft_size(6 * reach)
    hop = size - 2 * reach
    blocks = functional.pad(x, (reach, reach + hop - 1)).unfold(-1, size, hop)
    y = circular(blocks.movedim(-2, 1).flatten(0, 1), weight, grid, size, slice(reach, reach + hop))
    return torch.unflatten(y, 0, (x.shape[0], -1)).movedim(1, -2).flatten(-2)[..., :frames]


def circular(x: Tensor, weight: Tensor, grid: TempoGrid, size: int, keep: slice) -> Tensor:
    """One (batch, in) by (in, out) product for each tempo and bin."""
    taps = tap_spectra_like(weight, grid, size)
    real, imaginary = torch.einsum("spmf,poim->psfio", taps, fold(weight)).unbind()
    spectrum = torch.fft.rfft(x, size).permute(2, 3, 0, 1).contiguous()
    product = spectrum @ torch.complex(real, imaginary)
    y: Tensor = torch.fft.irfft(product.permute(2, 3, 0, 1), size)
    return y[..., keep]


def fold(weight: Tensor) -> Tensor:
    """Return the even and odd components (2, out, in, taps) of the patterns about their centre.

    Taps on either side of the centre have conjugate spectra, which halves the work.
    """
    taps = functional.pad(weight, (0, 1))
    half = weight.shape[-1] // 2 + 1
    early, late = taps[..., :half], taps.flip(-1)[..., :half]
    return torch.stack([early + late, early - late])


def _fft_size(least: int) -> int:
    """The next multiple of four with no factors but 2 and 3: fast, and few enough to cache."""
    units = [4, 12, 36, 108, 324, 972]
    return min([unit << (-(-least // unit) - 1).bit_length() for unit in units])
