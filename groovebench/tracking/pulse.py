"""Which seconds of a recording hold music, and which hold only speech or noise."""

import numpy as np
from scipy import fft
from scipy.ndimage import binary_dilation, uniform_filter1d
from scipy.special import expit, logsumexp

from groovebench.dataset.features import MEL_BANDS, mel_amplitudes, mel_centres_hz
from groovebench.tracking.confidence import sure_beats
from groovebench.units import FRAME_RATE, Array

# Logistic fits that tell music from each, given `signs_of_music`.
# `python -m benchmarks pulse_fit` repeats them.
MUSIC_WEIGHTS = {
    "speech": (1.8, 13.2, 12.4, -6.8, 14.7, -9.4),
    "noise": (-11.1, 17.5, 19.8, 2.1, 22.8, 0.8),
}
_CHANGE_COST = 20  # in log odds, of going from music to a pause or back
_SECOND = round(FRAME_RATE)
_WINDOW_S = 8
_HELD_FRAMES = 10  # longer than the window of the semitone bands
_VOICE_HZ = 120, 3000
_PEAK = 0.97  # the quantile of the frames that stands for the beats


def signs_of_music(features: Array, logits: Array) -> Array:
    """A constant 1 and five measures of the 8 s around each second, as (seconds, 6).

    Most music repeats its onsets or holds its pitches. Drums that are played freely do neither, but
    the network is sure of their beats. In speech the pitch glides, the level dips between words,
    and little lies outside the range of the voice. Noise has no repeats, pitches or beats.
    """
    size = min(_WINDOW_S * _SECOND, len(features))
    centres = np.arange(_SECOND // 2, len(features), _SECOND)
    windows = (centres - size // 2).clip(0, len(features) - size)[:, None] + np.arange(size)
    mel = features[:, :MEL_BANDS].astype(np.float32)
    soft, loud = np.quantile(mel.max(axis=1)[windows], [0.1, 0.75], axis=1)
    beat = expit(logsumexp(logits, axis=(0, 1)))
    usual, sure = np.quantile(beat[windows], [0.5, _PEAK], axis=1)
    return np.column_stack(
        [
            np.ones(len(windows)),
            _repetition(mel, windows),
            _holding(features[:, MEL_BANDS:].astype(np.float32), windows),
            np.minimum(loud - soft, 1),
            sure - usual,
            _in_the_voices_range(features, windows),
        ]
    )


def _repetition(mel: Array, windows: Array) -> Array:
    """The highest autocorrelation of the onsets."""
    rises = uniform_filter1d(np.diff(mel, axis=0, prepend=mel[:1]).clip(0).sum(axis=1), 2)
    rises -= uniform_filter1d(rises, _SECOND // 4)
    size = windows.shape[1]
    echoes = fft.irfft(np.abs(fft.rfft(rises[windows], 2 * size)) ** 2)
    return np.asarray(echoes[:, _SECOND // 4 : size // 2].max(axis=1) / (echoes[:, 0] + 1e-9))


def _holding(semitones: Array, windows: Array) -> Array:
    """The correlation of the spectral peaks with those a moment later.

    It is squared, because the echo of speech gives a little, and only music gives much.
    """
    peaks = semitones - uniform_filter1d(semitones, 3, axis=1)
    # What never changes, such as hum or the shape of the filters, is no note.
    peaks -= uniform_filter1d(peaks, _WINDOW_S * _SECOND, axis=0)
    held = np.pad(np.vecdot(peaks[_HELD_FRAMES:], peaks[:-_HELD_FRAMES]), _HELD_FRAMES // 2)
    power = np.vecdot(peaks, peaks)
    correlation = held[windows].sum(axis=1) / (power[windows].sum(axis=1) + 1e-9)
    return np.asarray(correlation.clip(0) ** 2)


def _in_the_voices_range(features: Array, windows: Array) -> Array:
    """The share of the sound that lies there. Most of a drum kit's lies below or above."""
    amplitudes = mel_amplitudes(features)
    centres = mel_centres_hz()
    within = amplitudes @ ((centres > _VOICE_HZ[0]) & (centres < _VOICE_HZ[1]))
    whole = amplitudes.sum(axis=1)
    return np.asarray(within[windows].sum(axis=1) / (whole[windows].sum(axis=1) + 1e-9))


def pauses(features: Array, logits: Array) -> Array:
    """Whether each second lies in a stretch of speech or noise."""
    signs = signs_of_music(features, logits)
    return split_into_pauses(np.min([signs @ weights for weights in MUSIC_WEIGHTS.values()], 0))


def split_into_pauses(music_odds: Array) -> Array:
    """The likeliest split of the seconds, given each one's log odds, if every change has a cost."""
    # How far the best split that ends in music leads over the best that ends in a pause.
    leads = np.empty(len(music_odds))
    lead = 0.0
    for second, odds in enumerate(music_odds.tolist()):
        lead = leads[second] = min(max(lead, -_CHANGE_COST), _CHANGE_COST) + odds
    is_pause = leads < 0
    for second in reversed(range(len(leads) - 1)):
        if abs(leads[second]) < _CHANGE_COST:
            is_pause[second] = is_pause[second + 1]
    return is_pause


def in_music(times: Array, is_pause: Array, logits: Array) -> Array:
    """Which of these beats to keep. Windows blur a pause's edges, so there a beat must be sure."""
    seconds = times.astype(int).clip(0, len(is_pause) - 1)
    near = np.ones(_WINDOW_S - 1)
    near_a_pause, near_music = (binary_dilation(kind, near) for kind in (is_pause, ~is_pause))
    return np.asarray(~near_a_pause[seconds] | (sure_beats(logits, times) & near_music[seconds]))
