"""A trained `inv_plus` for music in NumPy, because importing torch takes longer than a song does.

`inv_plus.py` is the reference, and a test holds the two equal. Arrays here are float32
(frames, channels) or (tempi, frames, channels), and layers go by their names in the checkpoint.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from groovebench.dataset.features import MEL_BANDS
from groovebench.layers.scaling import TempoGrid, scaling_tensor
from groovebench.networks import inv_plus_layout as layout
from groovebench.networks.chunks import round_up
from groovebench.units import Array

_NORM_EPSILON = 1e-5  # torch's default


class NumpyPlus:
    """(frames, 124) features to (2, 25, frames) logits."""

    def __init__(self, weights: dict[str, Array], spans: Sequence[float], tempi: int) -> None:
        self._weights = weights
        self._spans = spans
        self._tempi = tempi
        self._spectra: dict[str, Array] = {}
        self.context_frames = layout.context_frames(spans, tempi)

    def __call__(self, features: Array) -> Array:
        frames = len(features)
        last = len(self._spans) - 1
        padding = round_up(round_up(frames), layout.STRIDE) - frames
        features = _pad(features.astype(np.float32), 0, padding)
        onsets = self._active("onsets.1", self._conv("onsets.0", _with_rises(features)))
        onsets = self._active("onsets.4", self._conv("onsets.3", onsets))
        halved = self._active("halve.1", self._conv("halve.0", onsets, stride=2))
        rhythms = self._rhythm("first", halved[None], layout.FIRST_BEATS, stride=2)
        x = self._norm("norm", _pooled(rhythms, 2))
        x += self._mix("change", _changes(_pooled(features, layout.STRIDE), self._tempi))
        x += self._weights["prior"].transpose(1, 2, 0)
        for index, beats in enumerate(self._spans[:last]):
            x += self._block(f"blocks.{index}", x, beats)
        x += self._summary(f"blocks.{last}", x)
        x += self._block(f"blocks.{last + 1}", x, self._spans[last])
        coarse = _doubled(self._mix("head.1", _relu(x))) + self._mix("near", rhythms)
        modelled = _doubled(coarse) + self._conv("timing", onsets)
        logits = np.full((2, TempoGrid.tempi, frames), layout.NEVER, np.float32)
        logits[:, : self._tempi] = modelled[:, :frames].transpose(2, 0, 1)
        return logits

    def _block(self, name: str, x: Array, beats: float) -> Array:
        x = self._active(f"{name}.squeeze.1", self._mix(f"{name}.squeeze.0", x))
        x = self._rhythm(f"{name}.rhythm", x, beats, layout.STRIDE)
        return self._mix(f"{name}.expand.3", self._active(f"{name}.expand.0", x))

    def _summary(self, name: str, x: Array) -> Array:
        frames = x.shape[1]
        step, reach = layout.SUMMARY_STEP, layout.SUMMARY_REACH
        seconds = _pooled(_pad(_relu(x), 0, -frames % step), step)
        nearby = sliding_window_view(_pad(seconds, reach, reach), 2 * reach + 1, 1).mean(-1)
        both = 3 * np.concatenate([nearby, nearby - nearby.max(0)], -1)
        summary = self._mix(f"{name}.mix.2", _relu(self._mix(f"{name}.mix.0", both)))
        return summary.repeat(step, 1)[:, :frames]

    def _rhythm(self, name: str, x: Array, beats: float, stride: int) -> Array:
        """The tempo-invariant layer, by overlap-save."""
        grid = layout.rhythm_grid(beats, self._tempi, stride)
        weight = self._weights[f"{name}.weight"]
        frames = x.shape[1]
        size = fft.next_fast_len(8 * grid.reach, real=True)
        hop = size - 2 * grid.reach
        padded = _pad(x, grid.reach, grid.reach + -frames % hop)
        blocks = sliding_window_view(padded, size, 1)[:, ::hop].transpose(0, 3, 1, 2)
        if name not in self._spectra:
            taps = fft.rfft(scaling_tensor(grid).astype(np.float32), size, axis=1)
            self._spectra[name] = np.tensordot(taps.conj(), weight.T, 1)
        y = fft.irfft(fft.rfft(blocks, axis=1) @ self._spectra[name], size, axis=1)[:, :hop]
        return np.asarray(y.swapaxes(1, 2).reshape(self._tempi, -1, len(weight))[:, :frames])

    def _conv(self, name: str, x: Array, stride: int = 1) -> Array:
        weight, bias = self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]
        taps = np.ascontiguousarray(weight.T)
        padded = _pad(x, (len(taps) - 1) // 2, (len(taps) - 1) // 2)
        count = len(padded) - len(taps) + 1
        return np.asarray(
            sum((padded[at : at + count : stride] @ tap for at, tap in enumerate(taps)), bias)
        )

    def _mix(self, name: str, x: Array) -> Array:
        mixed: Array = x @ np.ascontiguousarray(self._weights[f"{name}.weight"].T)
        mixed += self._weights[f"{name}.bias"]
        return mixed

    def _norm(self, name: str, x: Array) -> Array:
        """Overwrites `x`."""
        fields = ("weight", "bias", "running_mean", "running_var")
        weight, bias, mean, variance = (self._weights[f"{name}.{field}"] for field in fields)
        gain = weight / np.sqrt(variance + _NORM_EPSILON)
        x *= gain
        x += bias - mean * gain
        return x

    def _active(self, name: str, x: Array) -> Array:
        return np.asarray(np.maximum(self._norm(name, x), 0, out=x))


def _with_rises(features: Array) -> Array:
    mel, semitones = features[:, :MEL_BANDS], _pad(features[:, MEL_BANDS:], 2, 2)
    pitch_rise = _relu(semitones[4:] - semitones[:-4]).reshape(len(mel), 10, -1).mean(-1)
    return np.concatenate([mel / 2, 3 * _relu(mel - _pad(mel, 1, 0)[:-1]), 6 * pitch_rise], -1)


def _changes(features: Array, tempi: int) -> Array:
    frames = len(features)
    bands = layout.LOUDNESS_BANDS
    loudness = features[:, :MEL_BANDS].reshape(frames, bands, -1).mean(-1)
    profile = np.concatenate([loudness, _pitch_classes(features[:, MEL_BANDS:])], -1)
    spans = layout.change_spans(layout.beat_steps(tempi))
    longest = spans[-1][-1]
    sums = _pad(profile, longest + 1, longest).cumsum(0, np.float64)
    by_span = {}
    for span in {span for row in spans for span in row}:
        near = sums[longest - span : longest + frames + span]
        means = (near[span:] - near[:-span]).astype(np.float32) / span
        classes = means[:, bands:].reshape(-1, 2, 12)
        unit = classes / np.sqrt(np.vecdot(classes, classes) + 0.01)[..., None]
        turn = unit[span:] - unit[:frames]
        louder = means[span:, :bands] - means[:frames, :bands]
        by_span[span] = np.concatenate([2 * louder, np.sqrt(np.vecdot(turn, turn))], -1)
    return np.concatenate([np.stack([by_span[span] for span in row]) for row in spans], -1)


def pitch_peaks(semitones: Array) -> Array:
    """What stands out from the bands around it, on the last axis."""
    pitches = np.arange(semitones.shape[-1])
    near = (np.abs(pitches[:, None] - pitches) <= 3).astype(np.float32)
    rows = semitones.reshape(-1, len(pitches))
    return np.asarray((_relu(rows - rows @ (near / near.sum(0))) * rows).reshape(semitones.shape))


def _pitch_classes(semitones: Array) -> Array:
    octaves = pitch_peaks(semitones).reshape(len(semitones), -1, 12)
    return np.concatenate([octaves[:, 0] + 0.7 * octaves[:, 1], octaves[:, 1:].sum(1)], -1)


def _relu(x: Array) -> Array:
    return np.asarray(np.maximum(x, 0))


def _pad(x: Array, before: int, after: int) -> Array:
    return np.pad(x, [(0, 0)] * (x.ndim - 2) + [(before, after), (0, 0)])


def _pooled(x: Array, step: int) -> Array:
    return np.asarray(
        np.einsum("...ij->...j", x.reshape(*x.shape[:-2], -1, step, x.shape[-1])) / step
    )


def _doubled(x: Array) -> Array:
    """Interpolate linearly to twice the frame rate."""
    padded = np.concatenate([x[:, :1], x, x[:, -1:]], 1)
    pairs = np.stack([3 * x + padded[:, :-2], 3 * x + padded[:, 2:]], 2) / 4
    return np.asarray(pairs.reshape(len(x), -1, x.shape[-1]))
