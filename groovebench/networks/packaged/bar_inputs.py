"""What the bar network hears: features beat by beat, so that the tempo drops out."""

from typing import NamedTuple

import numpy as np

from groovebench.dataset.features import MEL_BANDS, PITCH_BANDS
from groovebench.networks.packaged.inv_plus_numpy import pitch_peaks
from groovebench.units import FRAME_RATE, Array

BANDS, QUARTERS, HALVES = MEL_BANDS // 2, 4, 2
PITCH_CHANNELS, LIKENESS_CHANNELS = 12, 86
_LAGS = np.array([-8, -6, -4, -3, -2, -1, 1, 2, 3, 4, 6, 8])
_SPANS = (1, 2, 3, 4, 8)


class ByBeat(NamedTuple):
    """Each is (beats, divisions of a beat, bands), or has clips before that."""

    level: Array
    rise: Array
    pitch: Array
    period: Array  # in octaves from half a second; one division and one band


class BarInputs(NamedTuple):
    """Each begins with (clips, beats). `real` is 0 where a clip is padded."""

    sound: Array
    pitch: Array
    likeness: Array
    real: Array


def by_beat(features: Array, times: Array) -> ByBeat:
    """Pool (frames, 124) features over the quarters and halves of two or more beats."""
    count = len(times)
    frames = FRAME_RATE * np.r_[2 * times[0] - times[1], times, 2 * times[-1] - times[-2]]
    first = int(np.clip(frames[0] - 2, 0, len(features) - 1))
    heard = features[first : max(int(frames[-1]) + 2, first + 1)].astype(np.float32)

    def edges(divisions: int, early: float = 0) -> Array:
        places = np.interp(
            np.arange(divisions * count + 1) / divisions - early, range(-1, count + 1), frames
        )
        return np.asarray((np.rint(places).astype(int) - first).clip(0, len(heard) - 1))

    def means(values: Array, divisions: int) -> Array:
        at = edges(divisions)
        return np.asarray(np.add.reduceat(values, at)[:-1] / np.diff(at).clip(1)[:, None])

    def paired(values: Array) -> Array:
        return np.asarray((values[:, ::2] + values[:, 1::2]) / 2)

    mel = heard[:, :MEL_BANDS]
    rises = paired((mel - mel[(np.arange(len(mel)) - 2).clip(0)]).clip(0))
    pooled = (
        means(paired(mel), QUARTERS).reshape(count, QUARTERS, BANDS),
        np.maximum.reduceat(rises, edges(QUARTERS, 1 / 8))[:-1].reshape(count, QUARTERS, BANDS),
        means(heard[:, MEL_BANDS:], HALVES).reshape(count, HALVES, PITCH_BANDS),
        np.log2(2 * np.diff(frames)[1:, None, None].clip(1) / FRAME_RATE).clip(-2, 2),
    )
    return ByBeat(*(values.astype(np.float16) for values in pooled))


def stacked(clips: list[ByBeat], beats: int) -> tuple[ByBeat, Array]:
    """Pad clips to one number of beats. Also return which are real."""
    fields = [np.zeros((len(clips), beats, *field.shape[1:]), np.float16) for field in clips[0]]
    for row, clip in enumerate(clips):
        for whole, field in zip(fields, clip, strict=True):
            whole[row, : len(field)] = field
    real = np.arange(beats) < np.array([len(clip.level) for clip in clips])[:, None]
    return ByBeat(*(field.astype(np.float32) for field in fields)), real.astype(np.float32)


def bar_inputs(clips: ByBeat, real: Array) -> BarInputs:
    """Measure each clip against its mean, and say how alike its beats are."""
    shape = real.shape
    mask = real[..., None, None]

    def mean(values: Array) -> Array:
        total = (values * mask).sum((1, 2), keepdims=True)
        return np.asarray(total / (mask.sum(1, keepdims=True) * values.shape[2]))

    def scaled(values: Array, floor: float) -> Array:
        return np.asarray(values * mask / np.sqrt(mean(values**2).mean(-1, keepdims=True) + floor))

    level = scaled(clips.level - mean(clips.level), 0.01)
    rise = scaled(clips.rise - mean(clips.rise), 0.003)
    peaks = scaled(pitch_peaks(clips.pitch), 0.001)
    octaves = peaks.mean(2).reshape(*shape, -1, 12)
    bass, treble = octaves[:, :, 0] + 0.7 * octaves[:, :, 1], octaves[:, :, 1:].sum(2)
    views = (bass, treble, peaks.mean(2), level.mean(2), rise.reshape(*shape, -1))
    likeness = [measure(view, real) for view in views for measure in (_echoes, _novelty)]
    usual = np.broadcast_to(mean(peaks).reshape(len(real), 1, -1, 12), octaves.shape)
    key = [usual[:, :, :2].sum(2, keepdims=True), usual[:, :, 2:].sum(2, keepdims=True)]
    return BarInputs(
        np.concatenate([level, rise], -1),
        np.concatenate([peaks.reshape(*shape, -1, 12), *key], 2),
        np.concatenate([*likeness, clips.period[:, :, 0]], -1),
        real,
    )


def _unit(values: Array) -> Array:
    return np.asarray(values / np.sqrt(np.vecdot(values, values) + 0.01)[..., None])


def _echoes(view: Array, real: Array) -> Array:
    """The cosine between each beat and those some beats away."""
    beat = np.arange(real.shape[1])[:, None]
    unit = _unit(view)
    other = (beat + _LAGS).clip(0, len(beat) - 1)
    both = real[:, other] * real[..., None] * (other == beat + _LAGS)
    cosines = (unit @ unit.swapaxes(1, 2))[:, beat, other]
    usual = (cosines * both).sum((1, 2), keepdims=True) / both.sum((1, 2), keepdims=True)
    return np.asarray(3 * (cosines - usual) * both)


def _novelty(view: Array, real: Array) -> Array:
    """How far the beats from each one on differ from as many before it."""
    reach = _SPANS[-1]
    beats = real.shape[1]
    sums = np.pad(view, ((0, 0), (reach + 1, reach), (0, 0))).cumsum(1)
    distances = []
    for span in _SPANS:
        near = sums[:, reach - span : reach + beats + span]
        unit = _unit((near[:, span:] - near[:, :-span]) / span)
        turn = unit[:, span:] - unit[:, :beats]
        distances.append(np.sqrt(np.vecdot(turn, turn)))
    found = np.stack(distances, -1)
    known = (real * (np.arange(beats) > 0))[..., None]
    usual = (found * known).sum(1, keepdims=True) / known.sum(1, keepdims=True)
    return np.asarray(4 * (found - usual) * known)
