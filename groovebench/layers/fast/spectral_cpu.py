"""`spectral.circular` for a CPU, one tempo at a time, so that the work stays in the cache.

`lanes.py` has the transforms and products.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache, reduce
from typing import Any

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor
from torch.utils.weak import WeakIdKeyDictionary

from groovebench.layers.fast import lanes, spectral
from groovebench.layers.fast.constants import is_untraced, tap_spectra
from groovebench.layers.scaling import TempoGrid
from groovebench.units import Array

_KEPT_BYTES = 2**27  # a layer whose kernels have larger spectra computes them on each use
_KEPT: Any = WeakIdKeyDictionary()  # for each weight, its values then and its latest spectra


def is_plain(*tensors: Tensor) -> bool:
    """Whether these hold numbers that NumPy may read, with no transform of torch's watching."""
    return is_untraced(*tensors) and not any(tensor.is_meta for tensor in tensors)


def circular(x: Tensor, weight: Tensor, grid: TempoGrid, size: int, keep: slice) -> Tensor:
    y: Tensor = _Circular.apply(x, weight, grid, size, keep)  # type: ignore[no-untyped-call]
    return y


class _Circular(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, weight: Tensor, grid: TempoGrid, size: int, keep: slice
    ) -> Tensor:
        signal = x.detach().contiguous().numpy()
        kernels = _kernels_of(weight, grid, size)
        y = x.new_empty(len(x), len(weight), grid.tempi, keep.stop - keep.start)
        out = y.numpy()
        plan = lanes.plan(size, signal.dtype)
        learning = ctx.needs_input_grad[1]
        common = lanes.spectra_of(signal, 0, 0, plan) if x.shape[2] == 1 else None

        def one_tempo(tempo: int) -> Array | None:
            spectra = lanes.spectra_of(signal, tempo, 0, plan) if common is None else common
            mixed = lanes.products(spectra, kernels(tempo), False)
            lanes.write_signal(mixed, out, tempo, keep.start, plan)
            return spectra if learning else None

        ctx.spectra = _each_tempo(one_tempo, grid)
        ctx.layout = grid, size, keep
        ctx.kernels = kernels
        ctx.save_for_backward(x, weight)
        return y

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        x, weight = ctx.saved_tensors
        grid, size, keep = ctx.layout
        if torch.is_grad_enabled() or not is_plain(gradient):  # a gradient of this gradient
            return *_through_torch(x, weight, gradient, ctx.layout), None, None, None
        upstream = gradient.contiguous().numpy()
        taps = _taps(weight, grid, size)
        wants_x, wants_weight = ctx.needs_input_grad[:2]
        shared = x.shape[2] == 1  # all tempi read the same input
        plan = lanes.plan(size, upstream.dtype)
        for_x = torch.empty(x.shape, dtype=x.dtype)
        # The inverse transform counts all bins but the two at the ends twice.
        counts = np.full(taps.shape[-1], 2 / size, taps.dtype)
        counts[[0, -1]] /= 2

        def one_tempo(tempo: int) -> tuple[Any, Any]:
            error = lanes.spectra_of(upstream, tempo, keep.start, plan)
            for_input = for_taps = None
            if wants_x:
                for_input = lanes.products(error, ctx.kernels(tempo).swapaxes(2, 3), True)
            if for_input is not None and not shared:
                for_input = lanes.write_signal(for_input, for_x.numpy(), tempo, 0, plan)
            if wants_weight:
                both = lanes.cross_spectra(error, ctx.spectra[tempo]).reshape(2, len(counts), -1)
                for_taps = (taps[tempo] * counts) @ both
            return for_input, for_taps

        for_inputs, for_all_taps = zip(*_each_tempo(one_tempo, grid), strict=True)
        if wants_x and shared:
            lanes.write_signal(reduce(np.add, for_inputs), for_x.numpy(), 0, 0, plan)
        for_weight = None
        if wants_weight:
            with torch.enable_grad():
                leaf = weight.detach().requires_grad_()
                folded = spectral.fold(leaf).flatten(1, 2)
            (for_weight,) = torch.autograd.grad(
                folded, leaf, torch.from_numpy(sum(for_all_taps)).mT
            )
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


def _taps(weight: Tensor, grid: TempoGrid, size: int) -> Array:
    return tap_spectra(grid, size, weight.dtype == torch.float64)


def _kernels_of(weight: Tensor, grid: TempoGrid, size: int) -> Callable[[int], Array]:
    """The kernels' spectra (2, bins, out, in) by tempo, kept while weights and size stay."""
    key = grid, size, weight.shape, weight.detach().numpy().tobytes()
    old_key, kernels = _KEPT.pop(weight, (None, None))
    if old_key != key:
        taps = _taps(weight, grid, size)
        shape = 2, -1, *weight.shape[:2]
        folded = spectral.fold(weight.detach()).flatten(1, 2).mT.contiguous().numpy()
        fits = folded[:, 0].nbytes * grid.tempi * taps.shape[-1] <= _KEPT_BYTES
        kernels = lru_cache(None if fits else 0)(
            lambda tempo: (taps[tempo].mT @ folded).reshape(shape)
        )
    _KEPT[weight] = key, kernels
    return kernels  # type: ignore[no-any-return]
