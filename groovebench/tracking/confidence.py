"""How far to trust the beats that were found."""

import numpy as np
from scipy.ndimage import binary_opening
from scipy.special import expit, logsumexp

from groovebench.music import Beats
from groovebench.units import FRAME_RATE, Array

# A logistic fit of downbeat F1 to `evidence`: `python -m benchmarks confidence_fit` repeats it.
CONFIDENCE_WEIGHTS = (-0.86, 1.18, 3.21)
_SURE_CONTRAST = 0.45
_SURE_RUN = 4  # beats


def evidence(logits: Array, beats: Beats, odds: Array | None) -> Array | None:
    """The three inputs of `expected_f1`, or None if there are too few beats.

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


def expected_f1(evidence: Array | None) -> float:
    """The confidence, which is the downbeat F1 to expect."""
    return 0.0 if evidence is None else round(float(expit(evidence @ CONFIDENCE_WEIGHTS)), 3)


def _lead(downbeat: Array, numbers: Array) -> float:
    by_number = [downbeat[numbers == n].mean() for n in np.unique(numbers)]
    return float(by_number[0] - max(by_number[1:], default=0)) if 1 in numbers else 0.0


def _probabilities(logits: Array, times: Array) -> Array:
    frames = np.rint(times * FRAME_RATE).astype(int).clip(0, logits.shape[-1] - 1)
    by_kind = logsumexp(logits[..., frames], axis=1)
    return np.asarray(np.exp(by_kind - np.logaddexp(0, logsumexp(by_kind, axis=0))))


def sure_beats(logits: Array, times: Array) -> Array:
    """Which beats lie in a run that the network hears clearly."""
    if len(times) < 2:
        return np.zeros(len(times), bool)
    is_clear = _contrast(logits, times) > _SURE_CONTRAST
    return np.asarray(binary_opening(is_clear, np.ones(_SURE_RUN)))


def _contrast(logits: Array, times: Array) -> Array:
    """How much likelier a beat is on each one than half way to the next."""
    between = times + np.pad(np.diff(times), (0, 1), mode="edge") / 2
    return np.asarray((_probabilities(logits, times) - _probabilities(logits, between)).sum(axis=0))
