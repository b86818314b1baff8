"""Beat times that are finer than a frame, and the tempo that fits them."""

from itertools import pairwise

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import binary_opening, maximum_filter1d, uniform_filter1d

from groovebench.dataset.features import MEL_BANDS
from groovebench.music import Beats
from groovebench.units import FRAME_RATE, SAMPLE_RATE, Array

_BLOCK = 32  # samples: 1.5 ms
_REACH, _BEFORE, _AFTER = 44, 12, 8  # blocks: how far to look, and the spans that a rise compares
_DECODER_ERROR_S, _PLAYER_ERROR_S, _BEND_S = 0.035, 0.012, 0.006
_AGREEMENT = (0.75, 0.9)
_STIFFNESS = 20.0
_STEADY_S = 0.02  # the most that nine beats in ten of a steady piece are off one grid
_CLEAR_ONSET = 0.1  # as a share of the strongest onset in its bar
_FARTHEST_BEATS = 0.35  # from an onset to the beat that it replaces
_MOST_CHANGE = 1.5  # the ratio of a bar's longest beat to its shortest
_LEAST_BARS = 3
_SAME_S = 0.05
_ATTACK = np.arange(-3, 6)  # frames around a beat
_ATTACK_BEATS = 65  # whose attacks are averaged
_SHARP_LEAD_S = 0.01  # a frame's window shows a sharp onset this early
_LATEST_S = 0.05
_SHORTEST_BREAK = 4  # beats
_FLANK = 16  # the sure beats on each side of a break that must fit one grid


def on_lone_onsets(features: Array, beats: Beats) -> Beats:
    """Where a player sounds the beats and nothing between them, those onsets are the beats.

    The network takes a lean into every bar line for syncopation, and keeps its beats even. So this
    moves them, in a run of bars that each hold one clear onset near each beat and no other.
    """
    bars = list(pairwise(np.flatnonzero(beats.numbers == 1).tolist()))
    if len(bars) < _LEAST_BARS:
        return beats
    first = max(round((beats.times[0] - 1) * FRAME_RATE), 0)
    mel = features[first : round((beats.times[-1] + 1) * FRAME_RATE), :MEL_BANDS].astype("f4")
    rise = (mel[2:] - mel[:-2]).clip(0).sum(axis=1)
    peaks = np.flatnonzero(rise == maximum_filter1d(rise, 9))
    onsets = (first + 1 + peaks) / FRAME_RATE
    times = beats.times.copy()

    def played(start: int, end: int) -> Array | None:
        even = beats.times[start : end + 1]
        reach = _FARTHEST_BEATS * np.diff(even).mean()
        inside = slice(*np.searchsorted(onsets, [even[0] - reach, even[-1] + reach]))
        strength = rise[peaks[inside]]
        clear = onsets[inside][strength > _CLEAR_ONSET * strength.max(initial=0)]
        if len(clear) != len(even) or np.abs(clear - even).max() > reach:
            return None
        frames = np.diff(clear) * FRAME_RATE  # each may be one off
        return clear if frames.max() - 1 < _MOST_CHANGE * (frames.min() + 1) else None

    found = [played(*bar) for bar in bars]
    in_a_run = binary_opening([clear is not None for clear in found], np.ones(_LEAST_BARS))
    for (start, end), clear, is_kept in zip(bars, found, in_a_run, strict=True):
        if is_kept and np.abs(clear - beats.times[start : end + 1]).max() > _SAME_S:
            times[start : end + 1] = clear
    return Beats(times, beats.numbers)


def on_soft_attacks(features: Array, beats: Beats) -> Beats:
    """Delay beats to where slow attacks are heard.

    The networks learnt from MIDI, whose beat is where a note begins to swell. With bowed strings,
    listeners put it up to 50 ms later. The mean rise around the nearby beats shows how much: its
    centre lies about half way there.
    """
    frames = np.rint(beats.times * FRAME_RATE).astype(int)[:, None] + _ATTACK
    after, before = (features[(frames + k).clip(0, len(features) - 1), :MEL_BANDS] for k in (1, -1))
    rises = (after.astype(np.float32) - before).clip(0).mean(axis=-1)
    usual = uniform_filter1d(rises, _ATTACK_BEATS, axis=0)
    weights = (usual - usual.min(axis=1, keepdims=True)) ** 2
    centre_s = weights @ _ATTACK / (weights.sum(axis=1) + 1e-12) / FRAME_RATE
    return Beats(beats.times + (2 * (centre_s + _SHARP_LEAD_S)).clip(0, _LATEST_S), beats.numbers)


def refined(audio: Array, beats: Array) -> Array:
    """Draw a smooth line through the onsets near the beats. It may bend where the player does."""
    if len(beats) < 3:
        return beats
    chunks = [_onsets(audio, beats[first : first + 256]) for first in range(0, len(beats), 256)]
    onsets, strength = np.concatenate(chunks, axis=1)
    strength = np.minimum(strength / (np.median(strength) + 1e-6), 2) + 1e-6
    times, trust = beats, strength
    for _ in range(4):
        # The decoder's beats count a little, and hold the line where there are no onsets.
        stiffness = _STIFFNESS / (1 + (np.diff(times, 2) / _BEND_S) ** 2)
        bands = np.zeros((3, len(beats)))
        for row, factors in enumerate(((0, 0, 1), (0, -2, -2), (1, 4, 1))):
            bands[row] = np.convolve(stiffness, factors)
        bands[2] += trust + 0.02
        times = solveh_banded(bands, trust * onsets + 0.02 * beats)
        trust = strength / (1 + ((onsets - times) / _PLAYER_ERROR_S) ** 2)
    # Where the onsets scatter about the line they are not the beat's, and the decoder knows better.
    agreement = uniform_filter1d(trust, 9) / uniform_filter1d(strength, 9)
    farthest = _REACH * _BLOCK / SAMPLE_RATE
    moves = np.clip(times - beats, -farthest, farthest)
    return np.asarray(beats + moves * np.interp(agreement, _AGREEMENT, (0, 1)))


def _onsets(audio: Array, beats: Array) -> Array:
    """The time and strength of the sharpest rise near each beat, in the whole and in the treble."""
    blocks = np.arange(-_REACH - _BEFORE, _REACH + _AFTER)
    centres = np.rint(beats * SAMPLE_RATE).astype(int)
    places = centres[:, None] + np.arange(_BLOCK * blocks[0] - 1, _BLOCK * (blocks[-1] + 1))
    near = audio.take(places, mode="clip")
    rise = np.zeros((len(beats), 2 * _REACH + 1))
    for band in (near[:, 1:], np.diff(near)):
        power = np.square(band).reshape(len(beats), -1, _BLOCK).mean(axis=2, dtype=float)
        sums = np.pad(power + 0.05 * power.mean(axis=1, keepdims=True) + 1e-20, ((0, 0), (1, 0)))
        sums = sums.cumsum(axis=1)
        now = sums[:, _BEFORE:-_AFTER]
        after, before = sums[:, _BEFORE + _AFTER :] - now, now - sums[:, : -_BEFORE - _AFTER]
        rise += np.maximum(np.log(after * _BEFORE / (before * _AFTER)), 0)
    offsets = np.arange(-_REACH, _REACH + 1) * _BLOCK / SAMPLE_RATE
    rise *= np.exp(-0.5 * (offsets / _DECODER_ERROR_S) ** 2)
    return np.array([centres / SAMPLE_RATE + offsets[rise.argmax(axis=1)], rise.max(axis=1)])


def fitted_grid(beats: Array) -> tuple[Array, float, float]:
    """Return each beat's count on the best constant grid, and that grid's start and period.

    Counts pass over breaks, and over beats that were missed or doubled.
    """
    steps = np.diff(beats)
    usual = np.abs(steps / np.quantile(steps, 0.5, method="lower") - 1) < 0.1
    counts = np.concatenate([[0], np.cumsum(steps / steps[usual].mean())])
    whole = np.concatenate([[0], np.cumsum(np.where(usual, 1, np.diff(counts)))]).round()
    weights = np.ones(len(beats))
    for _ in range(5):
        period, start = np.polyfit(whole, beats, 1, w=weights)
        errors = np.abs(beats - start - period * whole)
        weights = 1 / np.hypot(errors, max(np.median(errors), 0.002))
    return whole.astype(int), float(start), float(period)


def through_breaks(beats: Beats, is_sure: Array) -> Beats:
    """Carry a constant grid through each run of unsure beats, if it fits the music on both sides.

    With nothing to follow, as in a dance track's break, the decoder drifts or slows down.
    """
    sure = np.flatnonzero(is_sure)
    times, numbers = beats.times, beats.numbers
    for gap in np.flatnonzero(np.diff(sure) > _SHORTEST_BREAK)[::-1] + 1:
        flanks = beats.times[sure[max(gap - _FLANK, 0) : gap + _FLANK]]
        if len(flanks) < 2 * _FLANK or not tempo_of(flanks)[1]:
            continue
        before, after = sure[gap - 1 : gap + 1]
        counts = fitted_grid(flanks)[0]
        steps = np.arange(counts[_FLANK] - counts[_FLANK - 1])
        even = np.linspace(times[before], times[after], len(steps), endpoint=False)
        counted = numbers[before:after]
        if len(steps) != len(counted):
            metre = numbers[sure[gap - _FLANK : gap]].max()
            counted = (numbers[before] - 1 + steps) % metre + 1
        times = np.concatenate([times[:before], even, times[after:]])
        numbers = np.concatenate([numbers[:before], counted, numbers[after:]])
    return Beats(times, numbers)


def tempo_of(beats: Array) -> tuple[float | None, bool]:
    """The tempo in BPM, and whether it is steady. If it is not, this is the median."""
    if len(beats) < 2:
        return None, False
    counts, start, period = fitted_grid(beats)
    is_steady = np.quantile(np.abs(beats - start - period * counts), 0.9) < _STEADY_S
    if not is_steady:
        period = float(np.median(np.diff(beats)))
    return round(60 / period, 2), bool(is_steady)
