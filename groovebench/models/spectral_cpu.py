"""`spectral.circular` for a CPU, one tempo at a time, so that the work stays in the cache.

Spectra are planar, (2, rows, columns, bins): products run along the bins, with no transposes.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce
from typing import Any

import numpy as np
import torch
from numba import njit
from scipy import fft
from threadpoolctl import ThreadpoolController
from torch import Tensor

from groovebench.base.arrays import Array
from groovebench.models import spectral
from groovebench.models.constants import tap_spectra
from groovebench.models.scaling import TempoGrid

_LANES = 16  # rows are padded to a multiple of this many bins, which the compiled loops take whole


def is_plain(*tensors: Tensor) -> bool:
    """Whether these hold numbers that NumPy may read, with no transform of torch's watching."""
    return (
        not torch.compiler.is_compiling()
        and not torch._C._are_functorch_transforms_active()
        and not torch._C._len_torch_dispatch_stack()
        and torch.autograd.forward_ad._current_level < 0
        and all(
            type(tensor) in (Tensor, torch.nn.Parameter)
            and not tensor.is_meta
            and not torch._C._functorch.is_legacy_batchedtensor(tensor)
            for tensor in tensors
        )
    )


def circular(x: Tensor, weight: Tensor, grid: TempoGrid, size: int, keep: slice) -> Tensor:
    y: Tensor = _Circular.apply(x, weight, grid, size, keep)  # type: ignore[no-untyped-call]
    return y


class _Circular(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, weight: Tensor, grid: TempoGrid, size: int, keep: slice
    ) -> Tensor:
        signal, (taps, parts) = x.detach().numpy(), _factors(weight, grid, size)
        y = x.new_empty(len(x), len(weight), grid.tempi, keep.stop - keep.start)
        out, shared = y.numpy(), x.shape[2] == 1
        common = _to_planes(signal[:, :, 0], size) if shared else None
        learning = ctx.needs_input_grad[1]

        def one_tempo(tempo: int) -> Array | None:
            heard = _to_planes(signal[:, :, tempo], size) if common is None else common
            kernels = _kernels(parts, taps[tempo], weight)
            out[:, :, tempo] = _from_planes(_products(heard, kernels, False), size)[..., keep]
            return heard if learning else None

        ctx.heard, ctx.layout = _each_tempo(one_tempo, grid), (grid, size, keep)
        ctx.save_for_backward(x, weight)
        return y

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        (x, weight), (grid, size, keep) = ctx.saved_tensors, ctx.layout
        if torch.is_grad_enabled() or not is_plain(gradient):  # a gradient of this gradient
            return *_through_torch(x, weight, gradient, ctx.layout), None, None, None
        upstream, (taps, parts) = gradient.numpy(), _factors(weight, grid, size)
        wants_x, wants_weight = ctx.needs_input_grad[:2]
        shared, frames = x.shape[2] == 1, x.shape[-1]
        for_x = torch.empty(x.shape, dtype=x.dtype)
        # The inverse transform counts all bins but the two at the ends twice.
        counts = np.full(taps.shape[-1], 2 / size, taps.dtype)
        counts[[0, size // 2]] /= 2

        def one_tempo(tempo: int) -> tuple[Any, Any]:
            error, back, learnt = _to_planes(upstream[:, :, tempo], size, keep.start), None, None
            if wants_x:
                kernels = _kernels(parts, taps[tempo], weight)
                back = _products(error, kernels, True, swap_second=True)
            if back is not None and not shared:
                for_x.numpy()[:, :, tempo], back = _from_planes(back, size)[..., :frames], None
            if wants_weight:
                both = _products(error, ctx.heard[tempo], True, swap_first=True, swap_second=True)
                learnt = both.reshape(2, -1, len(counts)) @ (taps[tempo] * counts).swapaxes(1, 2)
            return back, learnt

        backs, learnts = zip(*_each_tempo(one_tempo, grid), strict=True)
        if wants_x and shared:
            for_x.numpy()[:, :, 0] = _from_planes(reduce(np.add, backs), size)[..., :frames]
        for_weight = None
        if wants_weight:
            with torch.enable_grad():
                leaf = weight.detach().requires_grad_()
                folded = spectral.fold(leaf).flatten(1, 2)
            (for_weight,) = torch.autograd.grad(folded, leaf, torch.from_numpy(sum(learnts)))
        return for_x if wants_x else None, for_weight, None, None, None


def _through_torch(
    x: Tensor, weight: Tensor, gradient: Tensor, layout: tuple[TempoGrid, int, slice]
) -> list[Tensor | None]:
    again = torch.is_grad_enabled()
    with torch.enable_grad():
        # Views keep the two apart, where x itself was made with this weight.
        inputs = [tensor.view_as(tensor) for tensor in (x, weight)]
        y = spectral.circular(inputs[0], inputs[1], *layout)
    wanted = [tensor for tensor in inputs if tensor.requires_grad]
    found = iter(torch.autograd.grad(y, wanted, gradient, create_graph=again))
    return [next(found) if tensor.requires_grad else None for tensor in inputs]


_libraries = cache(ThreadpoolController)


def _each_tempo(function: Callable[[int], Any], grid: TempoGrid) -> list[Any]:
    """Tempi are independent, so the result is the same with any number of threads."""
    threads = torch.get_num_threads()
    with _libraries().limit(limits=1, user_api="blas"), ThreadPoolExecutor(threads) as pool:
        return list((pool.map if threads > 1 else map)(function, range(grid.tempi)))


def _factors(weight: Tensor, grid: TempoGrid, size: int) -> tuple[Array, Array]:
    """Tap spectra (tempi, 2, taps, bins) and the patterns' parts (2, out * in, taps)."""
    taps = tap_spectra(grid, size, weight.dtype == torch.float64, _LANES)
    return taps, spectral.fold(weight.detach()).flatten(1, 2).numpy()


def _kernels(parts: Array, taps: Array, weight: Tensor) -> Array:
    return np.asarray(parts @ taps).reshape(2, *weight.shape[:2], -1)


def _to_planes(signal: Array, size: int, start: int = 0) -> Array:
    padded = np.zeros((*signal.shape[:2], size), signal.dtype)
    padded[..., start : start + signal.shape[-1]] = signal
    return np.asarray(_split(fft.rfft(padded, workers=1).view(signal.dtype)))


def _from_planes(planes: Array, size: int) -> Array:
    pairs = _join(planes, size // 2 + 1).view(np.result_type(planes.dtype, np.complex64))
    return np.asarray(fft.irfft(pairs, size, workers=1))


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _split(pairs: Array) -> Array:
    rows, columns, bins = pairs.shape[0], pairs.shape[1], pairs.shape[2] // 2
    planes = np.zeros((2, rows, columns, bins + -bins % _LANES), pairs.dtype)
    for row in range(rows):
        for column in range(columns):
            both, real, imaginary = (
                pairs[row, column],
                planes[0, row, column],
                planes[1, row, column],
            )
            for f in range(bins):
                real[f], imaginary[f] = both[2 * f], both[2 * f + 1]
    return planes


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _join(planes: Array, bins: int) -> Array:
    _, rows, columns, _ = planes.shape
    pairs = np.empty((rows, columns, 2 * bins), planes.dtype)
    for row in range(rows):
        for column in range(columns):
            both, real, imaginary = (
                pairs[row, column],
                planes[0, row, column],
                planes[1, row, column],
            )
            for f in range(bins):
                both[2 * f], both[2 * f + 1] = real[f], imaginary[f]
    return pairs


@njit(cache=True, nogil=True, fastmath={"contract"})  # type: ignore[untyped-decorator]
def _products(
    a: Array, b: Array, conjugate: bool, swap_first: bool = False, swap_second: bool = False
) -> Array:
    """For each bin, out[p, q] = the sum over j of a[p, j] * b[q, j], or of b's conjugate.

    A swapped factor is stored with j first.
    """
    rows, inner = (a.shape[2], a.shape[1]) if swap_first else (a.shape[1], a.shape[2])
    columns, bins = b.shape[2 if swap_second else 1], a.shape[3]
    out = np.zeros((2, rows, columns, bins), a.dtype)
    for q in range(columns):
        for p in range(rows):
            real, imaginary = out[0, p, q], out[1, p, q]
            for j in range(inner):
                a1, a2 = (j, p) if swap_first else (p, j)
                b1, b2 = (j, q) if swap_second else (q, j)
                ar, ai, br, bi = a[0, a1, a2], a[1, a1, a2], b[0, b1, b2], b[1, b1, b2]
                if conjugate:
                    for f in range(bins):
                        u = real[f] + ar[f] * br[f] + ai[f] * bi[f]
                        v = imaginary[f] + ai[f] * br[f] - ar[f] * bi[f]
                        real[f], imaginary[f] = u, v
                else:
                    for f in range(bins):
                        u = real[f] + ar[f] * br[f] - ai[f] * bi[f]
                        v = imaginary[f] + ai[f] * br[f] + ar[f] * bi[f]
                        real[f], imaginary[f] = u, v
    return out
