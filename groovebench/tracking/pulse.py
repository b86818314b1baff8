"""Whether there is a beat at all, and how far to trust the one that was found."""

import numpy as np
from scipy import fft
from scipy.ndimage import binary_opening, binary_propagation, uniform_filter1d
from scipy.special import expit, logsumexp

from groovebench.dataset.features import MEL_BANDS
from groovebench.decoding.decoder import DecoderSettings
from groovebench.music import Beats
from groovebench.units import FRAME_RATE, Array

# Finds the beats that `has_pulse` judges: a freer decoder would follow the syllables of speech.
STRICT_DECODER = DecoderSettings(sigma=0.1, tempo_penalty=300)
_SECOND = round(FRAME_RATE)
_WINDOW_S = 8
_LEAST_REPEATING, _LEAST_HELD, _LEAST_CONTRAST = 0.3, 0.27, 0.33
_SHORTEST_STRETCH_S = 6
_NOISE_REPEATING, _NOISE_HELD = 0.2, 0.04
# Set on the validation clips of GTZAN and of `benchmarks.speech`, leaning towards music.
_SPEECH_WEIGHTS = (4, -27, -10, 7, -7)
_SURE_MUSIC = -2
_SURE_CONTRAST = 0.45
# A logistic fit of downbeat F1 to `evidence`: `python -m benchmarks confidence_fit` repeats it.
CONFIDENCE_WEIGHTS = (-0.86, 1.18, 3.21)
_HELD_FRAMES = 10  # longer than the window of the semitone bands


def signs_of_music(features: Array) -> Array:
    """For each second, (3, seconds): how far the 8 s around it repeat, hold pitches, and dip.

    Most music does one or the other. Noise does neither, and in speech the pitch glides and
    the level dips between words.
    """
    mel = features[:, :MEL_BANDS].astype(np.float32)
    semitones = features[:, MEL_BANDS:].astype(np.float32)
    rises = uniform_filter1d(np.diff(mel, axis=0, prepend=mel[:1]).clip(0).sum(axis=1), 2)
    rises -= uniform_filter1d(rises, _SECOND // 4)
    peaks = semitones - uniform_filter1d(semitones, 3, axis=1)
    # What never changes, such as hum or the shape of the filters, is no note.
    peaks -= uniform_filter1d(peaks, _WINDOW_S * _SECOND, axis=0)
    held = np.pad(
        np.einsum("ij,ij->i", peaks[_HELD_FRAMES:], peaks[:-_HELD_FRAMES]), _HELD_FRAMES // 2
    )
    size = min(_WINDOW_S * _SECOND, len(features))
    centres = np.arange(_SECOND // 2, len(features), _SECOND)
    starts = (centres - size // 2).clip(0, len(features) - size)
    windows = starts[:, None] + np.arange(size)
    echoes = fft.irfft(np.abs(fft.rfft(rises[windows], 2 * size)) ** 2)
    repeating = echoes[:, _SECOND // 4 : size // 2].max(axis=1) / (echoes[:, 0] + 1e-9)
    power = np.einsum("ij,ij->i", peaks, peaks)
    holding = held[windows].sum(axis=1) / (power[windows].sum(axis=1) + 1e-9)
    soft, loud = np.quantile(mel.max(axis=1)[windows], [0.1, 0.75], axis=1)
    return np.array([repeating, holding, loud - soft])


def in_doubt(signs: Array) -> Array:
    """The seconds that may hold no music, unless their beats are clear."""
    return np.asarray(_is_vague(signs) | (_speech_odds(signs, 0) > 0))


def _is_vague(signs: Array) -> Array:
    return np.asarray((signs[0] < _LEAST_REPEATING) & (signs[1] < _LEAST_HELD))


def _speech_odds(signs: Array, contrast: Array | float) -> Array:
    """Log odds of speech against music. Signs are weighed together: an echo holds pitches too."""
    repeating, held, dips = signs
    terms = np.broadcast_arrays(1, repeating, held, np.minimum(dips, 1), contrast)
    return np.asarray(np.dot(_SPEECH_WEIGHTS, terms))


def has_pulse(signs: Array, logits: Array, beats: Beats) -> Array:
    """Tell which beats lie in music: not in a long stretch of speech or noise."""
    if len(beats.times) < 2:
        return np.ones(len(beats.times), bool)
    contrast = _contrast(logits, beats.times)
    seconds = signs.shape[1]
    second = np.minimum(beats.times.astype(int), seconds - 1)
    sums, counts = (
        uniform_filter1d(np.bincount(second, values, seconds), _WINDOW_S)
        for values in (contrast, np.ones(len(second)))
    )
    lacking = _pauses(signs, sums / np.maximum(counts, 1e-3))
    if lacking.all():
        return np.zeros(len(second), bool)
    # Windows blur the edges, so a pause also takes the unsure beats next to it.
    near = uniform_filter1d(lacking.astype(float), _WINDOW_S - 1)[second] > 0.01
    return np.asarray(binary_opening(contrast > _SURE_CONTRAST, np.ones(4)) | ~near)


def _pauses(signs: Array, contrast: Array) -> Array:
    """The seconds without music."""
    repeating, held, _ = signs
    stretch = np.ones(_SHORTEST_STRETCH_S)
    vague = _is_vague(signs) & (contrast <= _LEAST_CONTRAST)
    speech = _speech_odds(signs, contrast)
    doubted = vague | (speech > 0)
    if doubted.mean() > 0.9:
        music = binary_opening(~doubted, stretch)
    else:
        # A song has its vague passages, so here a pause must be like speech or noise.
        noise = vague & (repeating < _NOISE_REPEATING) & (held < _NOISE_HELD)
        music = ~binary_opening(noise | (speech > 0), stretch)
    if music.all():
        return np.asarray(~music)
    # Beside a pause, a stretch must be clearly music at some point.
    return np.asarray(~binary_propagation(music & (speech < _SURE_MUSIC), mask=music))


def evidence(logits: Array, beats: Beats, odds: Array | None) -> Array | None:
    """The three inputs of `confidence`, or None if there are too few beats.

    The first is a constant 1. The others say how far these bar lines lead over the next best: in
    the logits, and in the odds that numbered the beats, weighted by how clear the beats are.
    """
    if len(beats.times) < 2:
        return None
    heard = _probabilities(logits, beats.times)[0]
    judged = heard if odds is None else expit(odds)
    marked = beats.times if len(logits) > 1 else beats.downbeats
    clarity = _contrast(logits, marked).mean() if len(marked) > 1 else 0
    return np.array([1, _lead(heard, beats.numbers), _lead(judged, beats.numbers) * clarity])


def confidence(evidence: Array | None) -> float:
    """The downbeat F1 to expect."""
    return 0.0 if evidence is None else round(float(expit(evidence @ CONFIDENCE_WEIGHTS)), 3)


def _lead(downbeat: Array, numbers: Array) -> float:
    by_number = [downbeat[numbers == n].mean() for n in np.unique(numbers)]
    return float(by_number[0] - max(by_number[1:], default=0)) if 1 in numbers else 0.0


def _probabilities(logits: Array, times: Array) -> Array:
    frames = np.rint(times * FRAME_RATE).astype(int).clip(0, logits.shape[-1] - 1)
    by_kind = logsumexp(logits[..., frames], axis=1)
    return np.asarray(np.exp(by_kind - np.logaddexp(0, logsumexp(by_kind, axis=0))))


def _contrast(logits: Array, times: Array) -> Array:
    """How much likelier a beat is on each one than half way to the next."""
    between = times + np.pad(np.diff(times), (0, 1), mode="edge") / 2
    return np.asarray((_probabilities(logits, times) - _probabilities(logits, between)).sum(axis=0))
