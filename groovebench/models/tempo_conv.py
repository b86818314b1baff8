"""The tempo-invariant convolution of Di Giorgi, Mauch and Levy (ISMIR 2020)."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from functools import lru_cache
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from groovebench.base.errors import GroovebenchError
from groovebench.models.bins import from_bins, to_bins
from groovebench.models.scaling import TempoGrid, scaling_tensor

_CACHE_VALUES = 2**17  # on a CPU, tempi are taken in groups of this size, which stay in its cache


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
    ) -> None:
        super().__init__()
        self.grid = TempoGrid(
            tempi_per_octave, shortest_beat_s, tempi, pattern_samples, beats, alpha, frame_rate
        )
        if min(in_channels, out_channels, *astuple(self.grid)) <= 0:
            raise GroovebenchError(f"Channels and all of {self.grid} must be positive.")
        if method not in ("fft", "direct"):
            raise GroovebenchError(f"method must be 'fft' or 'direct', not {method!r}.")
        self.in_channels, self.out_channels, self.method = in_channels, out_channels, method
        self.weight = nn.Parameter(torch.empty(out_channels, in_channels, pattern_samples))
        self.bias = nn.Parameter(torch.empty(out_channels)) if bias else None
        self._cached: tuple[tuple[object, ...], Tensor, list[Tensor]] | None = None
        self.reset_parameters()

    def reset_parameters(self) -> None:
        bound = 1 / math.sqrt(self.in_channels * self.grid.pattern_samples)
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -bound, bound)

    def extra_repr(self) -> str:
        return f"{self.in_channels}, {self.out_channels}, {self.grid}"

    def kernels(self) -> Tensor:
        """The pattern at every tempo, in frames: (tempi, out, in, 2 * reach + 1)."""
        psi = torch.from_numpy(scaling_tensor(self.grid)).to(self.weight.dtype)
        return torch.einsum("snm,oim->soin", psi.to(self.weight.device), self.weight)

    def forward(self, x: Tensor) -> Tensor:
        middle = tuple(x.shape[1:-1])
        if middle not in ((self.in_channels,), (self.in_channels, self.grid.tempi)):
            raise GroovebenchError(
                f"TempoInvariantConv1d takes (batch, {self.in_channels}, frames) or "
                f"(batch, {self.in_channels}, {self.grid.tempi}, frames), not {tuple(x.shape)}."
            )
        y = self._direct(x) if self.method == "direct" else self._overlap_save(x)
        return y if self.bias is None else y + self.bias[:, None, None]

    def _direct(self, x: Tensor) -> Tensor:
        groups = 1 if x.ndim == 3 else self.grid.tempi
        rows = x if x.ndim == 3 else x.transpose(1, 2).flatten(1, 2)
        kernels = self.kernels().flatten(0, 1)
        y = functional.conv1d(rows, kernels, padding=self.grid.reach, groups=groups)
        return y.reshape(len(x), self.grid.tempi, self.out_channels, -1).transpose(1, 2)

    def _overlap_save(self, x: Tensor) -> Tensor:
        frames, reach = x.shape[-1], self.grid.reach
        if frames <= 8 * reach:
            # One side's zeros serve the other side too, as the transform is circular.
            return self._circular(x, _fft_size(max(frames, reach + 1) + reach), slice(0, frames))
        size = _fft_size(6 * reach)
        hop = size - 2 * reach
        blocks = functional.pad(x, (reach, reach + -frames % hop)).unfold(-1, size, hop)
        y = self._circular(blocks.movedim(-2, 1).flatten(0, 1), size, slice(reach, reach + hop))
        return torch.unflatten(y, 0, (len(x), -1)).movedim(1, -2).flatten(-2)[..., :frames]

    def _circular(self, x: Tensor, size: int, keep: slice) -> Tensor:
        """Correlate in the frequency domain: one (batch, in) by (in, out) product for each bin."""
        group = self.grid.tempi
        if x.device.type == "cpu":
            group = max(1, _CACHE_VALUES // (max(len(x), 8) * self.out_channels * size))

        shared = to_bins(x[:, :, None], size) if x.ndim == 3 else None
        inputs = x.split(group, dim=2) if shared is None else ()
        outputs = []
        for index, kernel in enumerate(self._spectra(size, group)):
            spectrum = to_bins(inputs[index], size) if shared is None else shared
            outputs.append(from_bins(spectrum @ kernel, keep))
        return torch.cat(outputs, dim=2)

    def _spectra(self, size: int, group: int) -> Iterator[Tensor] | list[Tensor]:
        """Kernel spectra, (group, bins, in, out) at a time; kept while no gradient is wanted."""
        if torch.is_grad_enabled() or self.weight.is_meta:
            self._cached = None
            return self._compute_spectra(size, group)
        key = (size, group, self.weight.device, self.weight.dtype)
        if not (self._cached and self._cached[0] == key and self._cached[1].equal(self.weight)):
            self._cached = None  # free the old spectra first
            self._cached = key, self.weight.clone(), list(self._compute_spectra(size, group))
        return self._cached[2]

    def _compute_spectra(self, size: int, group: int) -> Iterator[Tensor]:
        cosines, sines = _tap_spectra(self.grid, size, self.weight.device, self.weight.dtype)
        # Taps on either side of the anchor have conjugate spectra, which halves the work.
        taps = functional.pad(self.weight, (0, 1)).permute(2, 1, 0).flatten(1)
        early, late = taps[: cosines.shape[-1]], taps.flip(0)[: cosines.shape[-1]]
        even, odd = early + late, early - late
        for real, imaginary in zip(cosines.split(group), sines.split(group), strict=True):
            spectrum = torch.complex(real @ even, imaginary @ odd)
            yield spectrum.unflatten(-1, (self.in_channels, self.out_channels))


def _fft_size(least: int) -> int:
    """The next of four sizes to an octave: fast to transform, and few enough to cache."""
    step = 1 << max(least.bit_length() - 3, 1)
    return -(-least // step) * step


@lru_cache(maxsize=24)
def _tap_spectra(
    grid: TempoGrid, size: int, device: torch.device, dtype: torch.dtype
) -> tuple[Tensor, Tensor]:
    """Real and imaginary spectra (tempi, bins, taps) of the taps up to the anchor."""
    psi = scaling_tensor(grid)[:, :, : grid.pattern_samples // 2 + 1]
    padded = np.pad(psi, ((0, 0), (0, size - psi.shape[1]), (0, 0)))
    spectra = np.fft.rfft(np.roll(padded, -grid.reach, axis=1), axis=1).conj()
    if grid.pattern_samples % 2 == 0:
        spectra[:, :, -1] /= 2  # the anchor is its own mirror image, so it is counted twice
    with torch.inference_mode(False):
        real, imaginary = (torch.tensor(part, dtype=dtype) for part in (spectra.real, spectra.imag))
        return real.contiguous().to(device), imaginary.contiguous().to(device)
