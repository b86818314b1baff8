"""The stretches of a recording that are decoded, each on its own."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from groovebench.dataset.features import MEL_BANDS, mel_amplitudes
from groovebench.units import FRAME_RATE, Array

Spans = list[tuple[int, int]]  # ranges of frames

# Amplitudes are in the features' unit, in which the recording's RMS is 100.
_SILENT = 0.8  # in the loudest mel band
_FAINT = 15  # the RMS of a frame
_ONSET_RATIO = 3  # steady noise hardly ever rises so far above its mean
_SECOND = round(FRAME_RATE)
_LONG_SILENCE = round(2.5 * FRAME_RATE)  # longer than any beat
_EDGE = 4  # frames kept around each sounding stretch
_SMEAR = 2  # frames whose window still reaches a sound that has stopped
_FEWEST_BEATS = 4


def sounding_spans(features: Array) -> Spans:
    """Frame ranges between long silences. Faint hiss, hum and rumble count as silence."""
    level = features[:, :MEL_BANDS].max(axis=1)
    sounding = np.flatnonzero(_is_sounding(features))
    spans = []
    for run in np.split(sounding, np.flatnonzero(np.diff(sounding) > _LONG_SILENCE) + 1):
        if len(run) and run[-1] - run[0] >= FRAME_RATE:
            end = run[-1] + 1
            # The last frames only hear what went before them, unless something is struck there.
            is_struck = level[end - _SMEAR : end].max() > level[end - _SMEAR - 1]
            spans.append((max(run[0] - _EDGE, 0), end if is_struck else end - _SMEAR))
    return spans


def _is_sounding(features: Array) -> Array:
    """A faint frame sounds only if some band stands out from the second before it."""
    amplitudes = mel_amplitudes(features)
    before = uniform_filter1d(amplitudes, _SECOND, axis=0, origin=(_SECOND - 1) // 2)
    is_onset = (amplitudes > np.maximum(_ONSET_RATIO * before, _SILENT)).any(axis=1)
    return np.asarray(is_onset | (np.vecdot(amplitudes, amplitudes) > MEL_BANDS * _FAINT**2))


def narrowed(spans: Spans, times: Array, kept: Array) -> Spans:
    """Cut the beats that are not kept out of the spans."""
    frames = np.rint(times * FRAME_RATE).astype(int)
    pieces = []
    for start, end in spans:
        dropped = frames[~kept & (frames >= start - _EDGE) & (frames <= end)].tolist()
        for first, last in zip([start - _EDGE, *dropped], [*dropped, end + _EDGE], strict=True):
            if not dropped or (kept & (frames > first) & (frames < last)).sum() >= _FEWEST_BEATS:
                pieces.append((first + _EDGE, last - _EDGE))
    return pieces
