"""The scaling tensor and its spectra as torch tensors.

A tensor that is made while torch traces a model is no real one, so then only arrays are cached.
"""

import warnings
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from groovebench.layers.scaling import TempoGrid, scaling_tensor
from groovebench.units import Array


def is_untraced(*tensors: Tensor) -> bool:
    """Whether these are ordinary tensors, with no transform of torch's watching."""
    return (
        not torch.compiler.is_compiling()
        and not torch._C._are_functorch_transforms_active()
        and not torch._C._len_torch_dispatch_stack()
        and torch.autograd.forward_ad._current_level < 0
        and all(
            type(tensor) in (Tensor, torch.nn.Parameter)
            and not torch._C._functorch.is_legacy_batchedtensor(tensor)
            for tensor in tensors
        )
    )


def scaling_tensor_like(weight: Tensor, grid: TempoGrid) -> Tensor:
    return _like(weight, grid, size=0)


def tap_spectra_like(weight: Tensor, grid: TempoGrid, size: int) -> Tensor:
    return _like(weight, grid, size)


@lru_cache(maxsize=32)
def tap_spectra(grid: TempoGrid, size: int, double: bool) -> Array:
    """Real and imaginary spectra (tempi, 2, taps, bins) of the taps up to the centre."""
    psi = scaling_tensor(grid)[:, :, : grid.pattern_samples // 2 + 1].swapaxes(1, 2)
    padded = np.pad(psi, ((0, 0), (0, 0), (0, size - psi.shape[2])))
    spectra = np.fft.rfft(np.roll(padded, -grid.reach, axis=2)).conj()
    if grid.pattern_samples % 2 == 0:
        spectra[:, -1] /= 2  # the centre mirrors onto itself, so it is counted twice
    stacked = np.stack([spectra.real, spectra.imag], axis=1)
    return np.ascontiguousarray(stacked, np.float64 if double else np.float32)


def _like(weight: Tensor, grid: TempoGrid, size: int) -> Tensor:
    """With `size` 0 the scaling tensor, and else its spectra for a transform of that size."""
    if torch.compiler.is_dynamo_compiling():
        found: Tensor = _opaque(weight.detach(), [float(n) for n in grid.values], size)
        return found
    make = _cached_constant if not weight.is_cpu and is_untraced(weight) else _constant
    return make(grid, size, weight.dtype, weight.device)


def _constant(grid: TempoGrid, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    double = dtype == torch.float64
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", torch.jit.TracerWarning)  # type: ignore[attr-defined]
        array = tap_spectra(grid, size, double) if size else scaling_tensor(grid)
        tensor = torch.from_numpy(array)
    return tensor.to(dtype).to(device)


# Uploaded once, and outside inference mode, so that training may use it too.
_cached_constant = lru_cache(maxsize=64)(torch.inference_mode(False)(_constant))


def _grid(values: Sequence[float]) -> TempoGrid:
    return TempoGrid(*(int(n) if n == int(n) else n for n in values))  # type: ignore[arg-type]


@torch.library.custom_op("groovebench::constant", mutates_args=())
def _opaque(weight: Tensor, values: list[float], size: int) -> Tensor:
    """One step of a compiled graph, so that torch does not try to compile the NumPy."""
    return _like(weight, _grid(values), size).clone(memory_format=torch.contiguous_format)


@_opaque.register_fake
def _shape(weight: Tensor, values: list[float], size: int) -> Tensor:
    grid = _grid(values)
    if size:
        return weight.new_empty(grid.tempi, 2, grid.pattern_samples // 2 + 1, size // 2 + 1)
    return weight.new_empty(grid.tempi, 2 * grid.reach + 1, grid.pattern_samples)
