"""Real Fourier transforms and spectral products of eight clips at once, one in each SIMD lane.

A library transforms one row at a time, and leaves its spectra in an order that products must undo.
Here a value is eight complex numbers: one AVX-512 register, or two of AVX2. numba has no such type,
so the first half of this file teaches it one. The second reads like scalar code. They share a file
because numba's cache notices no edit to another.

Spectra are (groups of eight clips, channels, bins, 16): eight real parts, then the imaginary ones.
"""

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from groovebench.units import Array

LANES = 8


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, real: Any) -> None:
        self.real = real
        super().__init__(f"Lanes({real})")


@register_model(_Lanes)
class _InRegisters(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        real = manager.lookup(lanes.real).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(real, 2 * LANES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[0], cgutils.unpack_tuple(builder, arguments[1])
    array = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(
        context, builder, kind, array, [*index, context.get_constant(types.intp, 0)]
    )
    return builder.bitcast(first, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=1)

    return _Lanes(array.dtype)(array, index), emit


@intrinsic  # type: ignore[untyped-decorator]
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)

    return types.void(array, index, value), emit


def _shuffled(builder: Any, first: Any, second: Any, order: Any) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), 2 * LANES), list(order))
    return builder.shuffle_vector(first, second, mask)


def _with_signs(order: list[int]) -> Any:
    """A function that picks from a value's 16 numbers, followed by their negatives."""

    def emit(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffled(builder, arguments[0], builder.fneg(arguments[0]), order)

    return intrinsic(lambda _, value: (value(value), emit))


_conjugate = _with_signs([*range(LANES), *range(3 * LANES, 4 * LANES)])
_times_i = _with_signs([*range(3 * LANES, 4 * LANES), *range(LANES)])


def _teach(operation: Callable[..., Any], instruction: str, second: Any) -> None:
    """Add or subtract two values, or multiply one by a real number."""

    def result(a: Any, b: Any) -> Any:
        return a if isinstance(a, _Lanes) and isinstance(b, second) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (a, b), (lanes, kind) = arguments, signature.args
        if second is not _Lanes:
            b = context.cast(builder, b, kind, lanes.real)
            b = _shuffled(builder, builder.insert_element(a, b, ir.IntType(32)(0)), a, [0] * 16)
        return getattr(builder, instruction)(a, b, flags=["contract"])

    type_callable(operation)(lambda _: result)
    lower_builtin(operation, _Lanes, second)(emit)


_teach(operator.add, "fadd", _Lanes)
_teach(operator.sub, "fsub", _Lanes)
_teach(operator.mul, "fmul", types.Float)


@njit(inline="always")  # type: ignore[untyped-decorator]
def _times(value: Any, factor: Any) -> Any:
    return value * factor.real + _times_i(value) * factor.imag


@njit(inline="always")  # type: ignore[untyped-decorator]
def _butterfly(work: Array, radix: int, at: int, step: int, roots: Array, turn: int) -> None:
    a, b = _load(work, (at,)), _load(work, (at + step,))
    if radix == 2:
        _store(work, (at,), a + b)
        _store(work, (at + step,), _times(a - b, roots[turn]))
        return
    c = _load(work, (at + 2 * step,))
    if radix == 3:
        even, odd = a - (b + c) * 0.5, _times_i(b - c) * np.sin(2 * np.pi / 3)
        _store(work, (at,), a + (b + c))
        _store(work, (at + step,), _times(even - odd, roots[turn]))
        _store(work, (at + 2 * step,), _times(even + odd, roots[2 * turn]))
        return
    d = _load(work, (at + 3 * step,))
    _store(work, (at,), (a + c) + (b + d))
    _store(work, (at + step,), _times((a - c) - _times_i(b - d), roots[turn]))
    _store(work, (at + 2 * step,), _times((a + c) - (b + d), roots[2 * turn]))
    _store(work, (at + 3 * step,), _times((a - c) + _times_i(b - d), roots[3 * turn]))


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _transform(work: Array, radices: Array, roots: Array) -> None:
    """The complex transform, by decimation in frequency: in place, and in digit-reversed order."""
    span = size = len(work)
    for radix in radices:
        step, turns = span // radix, size // span
        for block in range(turns):
            for offset in range(step):
                _butterfly(
                    work, radix, block * span + offset, step, roots, np.uint64(offset * turns)
                )
        span = step


@lru_cache(maxsize=64)
def plan(size: int, real: np.dtype[Any]) -> tuple[Array, Array, Array, Array]:
    """For `size` real samples, taken in pairs as complex ones. Its only factors are 2 and 3.

    Returns the radices, the roots of unity, where each bin lands, and the weights that separate the
    spectra of the even and the odd samples.
    """
    half = size // 2
    kind = np.result_type(real, np.complex64)
    radices = []
    span = half
    digits = np.arange(half + 1)
    places = np.zeros(half + 1, np.int64)
    while span > 1:
        radix = next(radix for radix in (4, 3, 2) if span % radix == 0)
        radices.append(radix)
        span //= radix
        places += digits % radix * span
        digits //= radix
    roots = np.exp(-2j * np.pi * np.arange(half + 1) / size)
    weights = (1 + np.outer(roots, [-1j, 1j])) / 2
    return np.array(radices, np.int64), (roots**2).astype(kind), places, weights.astype(kind)


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def spectra_of(signal: Array, tempo: int, start: int, planned: Any) -> Array:
    """Transform one tempo of (clips, channels, tempi, frames), placed at `start` among zeros."""
    clips, channels, _, frames = signal.shape
    radices, roots, places, weights = planned
    half = len(places) - 1
    spectra = np.empty((-(-clips // LANES), channels, half + 1, 2 * LANES), signal.dtype)
    work = np.empty((half, 2 * LANES), signal.dtype)
    samples = work.reshape(2 * half, LANES)[start:]
    for group in range(len(spectra)):
        for channel in range(channels):
            work[:] = 0
            for clip in range(group * LANES, min((group + 1) * LANES, clips)):
                row, lane = signal[clip, channel, tempo], np.uint64(clip - group * LANES)
                for frame in range(frames):
                    samples[frame, lane] = row[frame]
            _transform(work, radices, roots)
            for f in range(half + 1):
                ahead, mirror = _load(work, (places[f],)), _load(work, (places[half - f],))
                value = _times(ahead, weights[f, 0]) + _times(_conjugate(mirror), weights[f, 1])
                _store(spectra, (group, channel, f), value)
    return spectra


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def write_signal(spectra: Array, signal: Array, tempo: int, start: int, planned: Any) -> None:
    """The inverse of `spectra_of`."""
    clips, channels, _, frames = signal.shape
    radices, roots, places, weights = planned
    half = len(places) - 1
    work = np.empty((half, 2 * LANES), signal.dtype)
    inverse = weights.conj()
    samples = work.reshape(2 * half, LANES)
    sources = np.empty(frames, np.uint64)
    for frame in range(frames):  # the forward transform, read backwards, is the inverse one
        sources[frame] = 2 * places[half - (start + frame) // 2] + (start + frame) % 2
    for group in range(len(spectra)):
        for channel in range(channels):
            for f in range(half):
                ahead = _load(spectra, (group, channel, f))
                mirror = _conjugate(_load(spectra, (group, channel, half - f)))
                value = _times(ahead, inverse[f, 0]) + _times(mirror, inverse[f, 1])
                _store(work, (f,), value * (1 / half))
            _transform(work, radices, roots)
            for clip in range(group * LANES, min((group + 1) * LANES, clips)):
                row, lane = signal[clip, channel, tempo], np.uint64(clip - group * LANES)
                for frame in range(frames):
                    row[frame] = samples[sources[frame], lane]


@njit(inline="always")  # type: ignore[untyped-decorator]
def _plus(total: Any, value: Any, turned: Any, kernels: Array, f: int, q: int, j: int) -> Any:
    return total + value * kernels[0, f, q, j] + turned * kernels[1, f, q, j]


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def products(spectra: Array, kernels: Array, conjugate: bool) -> Array:
    """For each bin, mix the channels by `kernels` (2, bins, out, in), or by their conjugates."""
    groups, inputs, bins, _ = spectra.shape
    outputs = kernels.shape[2]
    mixed = np.empty((groups, outputs, bins, 2 * LANES), spectra.dtype)
    zeros = np.zeros((1, 2 * LANES), spectra.dtype)
    last = outputs - 1
    for f in range(bins):
        for group in range(groups):
            for p in range(0, outputs, 4):  # four sums fill the registers
                q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
                a = b = c = d = _load(zeros, (0,))
                for j in range(inputs):
                    value = _load(spectra, (group, j, f))
                    value = _conjugate(value) if conjugate else value
                    turned = _times_i(value)
                    a = _plus(a, value, turned, kernels, f, np.uint64(p), j)
                    b = _plus(b, value, turned, kernels, f, np.uint64(q), j)
                    c = _plus(c, value, turned, kernels, f, np.uint64(r), j)
                    d = _plus(d, value, turned, kernels, f, np.uint64(s), j)
                for output, total in ((p, a), (q, b), (r, c), (s, d)):
                    _store(mixed, (group, output, f), _conjugate(total) if conjugate else total)
    return mixed


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def cross_spectra(first: Array, second: Array) -> Array:
    """Each channel of one times the conjugate of each of the other, summed over the clips.

    Returns (2, bins, channels, channels). Here the lanes hold 16 of the second's channels.
    """
    groups, rows, bins, width = first.shape
    columns = second.shape[1]
    blocks = -(-columns // width)
    sums = np.zeros((2, bins, rows, blocks, width), first.dtype)
    across = np.zeros((blocks, width, width), first.dtype)
    for group in range(groups):
        for f in range(bins):
            for column in range(columns):
                block, place = column // (2 * LANES), column % (2 * LANES)
                for lane in range(2 * LANES):
                    across[block, lane, place] = second[group, column, f, lane]
            for row in range(rows):
                for block in range(blocks):
                    real, imaginary = (
                        _load(sums, (0, f, row, block)),
                        _load(sums, (1, f, row, block)),
                    )
                    for lane in range(LANES):
                        a, b = first[group, row, f, lane], first[group, row, f, LANES + lane]
                        c, d = _load(across, (block, lane)), _load(across, (block, LANES + lane))
                        real, imaginary = real + (c * a + d * b), imaginary + (c * b - d * a)
                    _store(sums, (0, f, row, block), real)
                    _store(sums, (1, f, row, block), imaginary)
    return sums.reshape(2, bins, rows, -1)[..., :columns]
